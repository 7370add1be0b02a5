"""Projects: short steps that share pools."""
