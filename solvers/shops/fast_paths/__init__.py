"""Special methods, each for a scope on which a benchmark shows that it beats the general ones."""
