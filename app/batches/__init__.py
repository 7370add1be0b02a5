"""Batches of runs: instances times methods times seeds."""

from shopbound.batches.batch import Batch, read_batch
from shopbound.batches.runner import bench
from shopbound.batches.study import Study, compare

__all__ = ["Batch", "Study", "bench", "compare", "read_batch"]
