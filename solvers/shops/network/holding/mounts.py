"""What is free of each tool over time. A plant has hundreds of tools and a step needs one, so each has its own rows."""

from typing import NamedTuple

import numpy as np

from shopbound.data.numbers import Array
from shopbound.solvers.search.primitives import lean_kernel, natural
from shopbound.solvers.shops.network.form import Network, whole

# Columns of a row: when it begins, the units that are there, those that are held, and a step that ends then or -1.
_MOMENT, _PRESENT, _HELD, _ENDING_STEP = range(4)
_COLUMNS = 4


class Mounts(NamedTuple):
    """Tool t has the rows from `first[t]` up to `last[t]`, in order of time. `blank` has its absences alone."""

    rows: Array
    first: Array
    last: Array
    blank: Array
    first_blank: Array

    @classmethod
    def of(cls, network: Network) -> "Mounts":
        pools, levels = network.pools, network.pools.levels[:, network.pools.shared :].T
        tool, at = np.nonzero(np.diff(levels, prepend=-1))
        blank = np.column_stack((pools.moments[at], levels[tool, at], np.zeros_like(at), np.full_like(at, -1)))
        first_blank = np.searchsorted(tool, np.arange(len(levels) + 1))
        room = np.diff(first_blank) + 2 * np.count_nonzero(pools.needs[:, pools.shared :], axis=0)
        first = np.append(0, np.cumsum(room))
        return cls(np.zeros((first[-1], _COLUMNS), np.int64), *map(whole, (first, first, blank, first_blank)))


@lean_kernel
def clear(mounts: Mounts) -> None:
    for tool in range(len(mounts.first) - 1):
        row = mounts.first[tool]
        for blank in range(mounts.first_blank[tool], mounts.first_blank[tool + 1]):
            for column in range(_COLUMNS):
                mounts.rows[natural(row), column] = mounts.blank[natural(blank), column]
            row += 1
        mounts.last[tool] = row


@lean_kernel
def free_from(mounts: Mounts, tool: int, units: int, begin: int, end: int, may_stay: bool) -> tuple[int, int]:
    """When it can be mounted for this span: `begin`, or the end of a shortage. And a step that is waited for, or -1.

    If it may have to stay for a step that is still to follow, it is not mounted in a gap before another step's turn.
    """
    rows, row = mounts.rows, natural(mounts.last[tool] - 1)
    capacity = rows[row, _PRESENT]
    while row > mounts.first[tool] and rows[row, _MOMENT] > begin:
        row = natural(row - 1)
        there = rows[row, _PRESENT] if rows[row, _MOMENT] < end else capacity
        if rows[row, _HELD] + units > there and (may_stay or rows[row, _MOMENT] < end):
            return rows[row + 1, _MOMENT], rows[row + 1, _ENDING_STEP]
    return begin, -1


@lean_kernel
def shortage(mounts: Mounts, tool: int, units: int, begin: int, end: int) -> tuple[int, int]:
    """For how long within this span the units are lacking. And the end of the last absence that is to blame, or -1."""
    rows, row = mounts.rows, natural(mounts.last[tool] - 1)
    capacity, lacking, back_at = rows[row, _PRESENT], 0, -1
    while row > mounts.first[tool] and rows[row, _MOMENT] > begin:
        row = natural(row - 1)
        if rows[row, _MOMENT] < end and rows[row, _HELD] + units > rows[row, _PRESENT]:
            lacking += min(end, rows[row + 1, _MOMENT]) - max(begin, rows[row, _MOMENT])
            if rows[row, _HELD] + units <= capacity:
                back_at = max(back_at, rows[row + 1, _MOMENT])
    return lacking, back_at


@lean_kernel
def overload(mounts: Mounts) -> int:
    """For how long more of a tool is held than is there, summed over the tools."""
    rows, total = mounts.rows, 0
    for tool in range(len(mounts.first) - 1):
        for row in range(mounts.first[tool], mounts.last[tool] - 1):
            if rows[row, _HELD] > rows[row, _PRESENT]:
                total += rows[row + 1, _MOMENT] - rows[row, _MOMENT]
    return total


@lean_kernel
def take(mounts: Mounts, tool: int, units: int, begin: int, end: int, step: int) -> None:
    """Negative units are given back."""
    first_row = _split_at(mounts, tool, begin)
    end_row = _split_at(mounts, tool, end)
    mounts.rows[end_row, _ENDING_STEP] = step
    for row in range(first_row, end_row):
        mounts.rows[natural(row), _HELD] += units
    if units < 0:
        _merge(mounts, tool)


@lean_kernel
def _split_at(mounts: Mounts, tool: int, time: int) -> int:
    """The row that begins at this moment, which is made if there is none."""
    rows, row = mounts.rows, natural(mounts.last[tool] - 1)
    while rows[row, _MOMENT] > time:
        row = natural(row - 1)
    if rows[row, _MOMENT] == time:
        return row
    for later in range(mounts.last[tool], row, -1):
        for column in range(_COLUMNS):
            rows[natural(later), column] = rows[natural(later - 1), column]
    mounts.last[tool] += 1
    rows[row + 1, _MOMENT], rows[row + 1, _ENDING_STEP] = time, -1
    return row + 1


@lean_kernel
def _merge(mounts: Mounts, tool: int) -> None:
    """Drops the rows at which nothing changes, so that taking and giving back never uses up the room."""
    rows, kept = mounts.rows, natural(mounts.first[tool])
    for row in range(kept + 1, mounts.last[tool]):
        if rows[row, _PRESENT] != rows[kept, _PRESENT] or rows[row, _HELD] != rows[kept, _HELD]:
            kept += 1
            for column in range(_COLUMNS):
                rows[kept, column] = rows[row, column]
    mounts.last[tool] = kept + 1
