"""The makespan of a job shop, on its disjunctive graph."""
