"""Gaps between the operations of a machine as an instance's setups.

Rows keep a gap between any two operations in one order, and a setup lies only between neighbours. So the setups follow
from the rows. A row follows from the setups in turn if no operations in between make the way shorter.
"""

from typing import Any, NamedTuple

import numpy as np

from shopbound.data.numbers import Array


class Gaps(NamedTuple):
    """On one machine: the least time from the end of each of its `operations` to the start of each other."""

    machine: str
    operations: list[int]
    table: Array

    def kept_by_setups(self, times: Array) -> Array:
        """For each pair. `times` are those of the operations."""
        ways = self.table
        for between, time in enumerate(times.tolist()):
            ways = np.minimum(ways, ways[:, [between]] + time + ways[between])
        kept: Array = ways >= self.table
        return kept


def as_setups(job_of: list[int], machines: list[Gaps]) -> dict[str, Any]:
    """An instance's `families` and `setups`, if each job has operations. `job_of` has the job of each.

    A job is one family, unless one of them comes to a machine twice.
    """
    is_by_job = all(len({job_of[step] for step in own.operations}) == len(own.operations) for own in machines)
    names = [f"F{job + 1}" if is_by_job else f"F{step + 1}" for step, job in enumerate(job_of)]
    families: list[list[str]] = [[] for _ in range(max(job_of) + 1)]
    for name, job in zip(names, job_of):
        families[job].append(name)
    setups = [
        (machine, names[operations[before]], names[operations[after]], float(table[before, after]))
        for machine, operations, table in machines
        for before, after in zip(*np.nonzero(table))
    ]
    return {"families": [own[0] for own in families] if is_by_job else families, "setups": setups}
