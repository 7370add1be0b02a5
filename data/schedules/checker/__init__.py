"""The checker, in exact arithmetic. It shares no code with the solvers. Each side constraint brings its own check."""
