"""Lagrangian bounds on any shop, from prices on time."""
