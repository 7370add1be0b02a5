"""Compiling all search code ahead of its use."""
