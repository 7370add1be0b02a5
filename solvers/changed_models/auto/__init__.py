"""How `auto` is steered for a changed model: the ways that are open, their components, and the kits."""
