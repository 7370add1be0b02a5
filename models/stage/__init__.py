"""One stage as arrays, which the builders and the solvers share."""
