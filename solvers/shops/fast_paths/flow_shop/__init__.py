"""Searches on the one job order of a flow shop."""
