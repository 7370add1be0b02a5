"""Changeovers: families, the setups between them, and what a setup begins from and holds."""
