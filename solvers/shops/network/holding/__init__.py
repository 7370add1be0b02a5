"""Kernels for what is held outside the operations: the crews of setups, and mounted tools."""
