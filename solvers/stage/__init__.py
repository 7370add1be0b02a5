"""Bounds, provers and a search for shops of one stage."""
