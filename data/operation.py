"""One row of a schedule."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from shopbound.data.errors import InputError, brief
from shopbound.data.names import as_name
from shopbound.data.numbers import Number

NO_ITEM = -1


class Operation(NamedTuple):
    """A scheduled operation. `item` counts a flexible order's items, or the places of a job shop's route, from 0.

    Examples:
        >>> sb.Operation("table", "saw", 0, 6).end
        6
    """

    job: str
    machine: str
    start: Number
    end: Number
    item: int | None = None


class DatedOperation(Operation):
    """With a calendar, a row also has its two ends as ISO local times. It still unpacks into five."""

    starts_at: str
    ends_at: str

    @classmethod
    def of(cls, row: Operation, starts_at: str, ends_at: str) -> "DatedOperation":
        dated = cls(*row)
        dated.starts_at, dated.ends_at = starts_at, ends_at
        return dated


def as_operation(row: Any, place: str) -> Operation:
    if isinstance(row, Mapping):
        for key in Operation._fields[:4]:
            if key not in row:
                raise InputError(f"{place} has no {key!r}")
        row = [row.get(key) for key in Operation._fields]
    if not isinstance(row, list | tuple) or len(row) not in (4, 5):
        raise InputError(f"{place} must have a job, a machine, a start and an end, not {brief(row)}")
    cells: list[Any] = [*row, None]
    job, machine, start, end, item = cells[:5]
    is_index = isinstance(item, int | np.integer) and not isinstance(item, bool) and 0 <= item < 2**31
    if item is not None and not is_index:
        raise InputError(f"the item in {place} is {brief(item)}; items count from 0")
    return Operation(as_name(job, f"the job in {place}"), as_name(machine, f"the machine in {place}"), start, end, item)
