"""What works on any network: dispatching, the list search, and CP-SAT on intervals and on neighbourhoods."""
