"""How `auto` is steered: declared components, one planner and one executor."""
