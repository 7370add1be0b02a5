"""Certificates of lower bounds: making them, and the checker that anyone can run."""
