"""Ranked objectives, and the least of one objective while others stay within limits."""
