"""A specialised search on a shop without the few side constraints that it lacks, and the repair of its schedule."""
