"""CP-SAT on the network: the interval model, whole or on neighbourhoods of a solution."""
