"""Hybrid flow shops: every job passes the same stages, each of parallel machines."""
