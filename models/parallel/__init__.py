"""The builders for one stage."""
