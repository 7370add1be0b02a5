"""What takes a machine's time besides free operations and setups: downtime, breaks and fixed rows, as arrays."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from shopbound.data.calendars.calendar import Calendar
from shopbound.data.calendars.dates import as_time
from shopbound.data.errors import InputError, brief
from shopbound.data.instances.rules.pauses import Pauses
from shopbound.data.instances.steps import Steps
from shopbound.data.names import Names
from shopbound.data.numbers import EPSILON, Array, Number, as_numbers, is_list, plain, plain_list
from shopbound.data.operation import NO_ITEM, Operation, as_operation


def as_windows(given: Any, machines: Names, calendar: Calendar | None, noun: str) -> tuple[Array, Array | None]:
    """Each window's machine, and its two ends. They are sorted, and merged where they touch."""
    rows = as_table_rows(given, noun, ("machine", "from", "to"))
    noun = "the downtime" if noun == "downtime" else "a break"
    ends = as_numbers(
        [as_time(row[side], calendar, side == 2) for row in rows for side in (1, 2)],
        lambda at: f"{noun} of {rows[at // 2][0]!r}",
        negative=True,
    )
    positions = [machines.position(row[0], noun.removeprefix("the ")) for row in rows]
    merged: list[list[Any]] = []
    for machine, (start, end) in sorted(zip(positions, ends.reshape(-1, 2).tolist())):
        if end < start:
            raise InputError(f"{noun} of {machines.names[machine]!r} ends at {end}, before its start at {start}")
        if merged and merged[-1][0] == machine and start <= merged[-1][2]:
            merged[-1][2] = max(merged[-1][2], end)
        elif end > max(start, 0):
            merged.append([machine, max(start, 0), end])
    windows = np.array([row[1:] for row in merged]) if merged else None
    return np.array([row[0] for row in merged], dtype=np.int64), windows


def windows_by_name(names: tuple[str, ...], owners: Array, windows: Array | None) -> dict[str, list[list[Number]]]:
    listed: dict[str, list[list[Number]]] = {}
    for owner, window in zip(owners.tolist(), () if windows is None else plain_list(windows)):
        listed.setdefault(names[owner], []).append(window)
    return listed


def fixed_rows(given: Any, calendar: Calendar | None) -> list[Operation]:
    """With numbers in place of dates."""
    given = given.to_dict("records") if hasattr(given, "iloc") else getattr(given, "schedule", given)
    if given is not None and not is_list(given):
        raise InputError(f"the fixed rows must be a list, not {brief(given)}")
    rows = [as_operation(row, f"fixed row {number}") for number, row in enumerate(() if given is None else given, 1)]
    spans = [as_time(row[side], calendar, side == 3) for row in rows for side in (2, 3)]
    times = as_numbers(spans, lambda at: f"a time in fixed row {at // 2 + 1}").reshape(-1, 2).tolist()
    return [Operation(row.job, row.machine, start, end, row.item) for row, (start, end) in zip(rows, times)]


def as_fixed(
    rows: list[Operation], steps: Steps, jobs: Names, machines: Names, pauses: dict[int, Pauses]
) -> tuple[Array, Array | None]:
    """Each fixed row's option, and its start and end. A row needs no `item` if only one step can be meant."""
    times = np.array([(row.start, row.end) for row in rows])
    owner, options = steps.owner, dict[int, int]()
    for number, (row, (start, end)) in enumerate(zip(rows, times.reshape(-1, 2).tolist()), 1):
        place = f"fixed row {number}"
        job, machine = jobs.position(row.job, place), machines.position(row.machine, place)
        own = np.arange(*steps.first_option[steps.first[job : job + 2]])
        own = own[
            (steps.machine[own] == machine)
            & ((row.item is None) | np.isin(steps.item[owner[own]], (row.item or 0, NO_ITEM)))
        ]
        if len(own) != 1:
            problem = "several steps, so it needs an item" if len(own) else "no such operation"
            raise InputError(f"{place}: job {row.job!r} on {row.machine!r} has {problem}")
        worked = np.diff(pauses[machine].worked(np.array([start, end])))[0] if machine in pauses else end - start
        if abs(worked - steps.time[own[0]]) > (64 if machine in pauses else 4) * EPSILON * end:
            lasts = f"{worked:.12g}" + (" without its breaks" if worked < end - start else "")
            raise InputError(f"{place} lasts {lasts}, but the operation takes {plain(steps.time[own[0]])}")
        if int(owner[own[0]]) in options:
            raise InputError(f"{place} fixes an operation of job {row.job!r} that an earlier row has fixed")
        options[int(owner[own[0]])] = int(own[0])
    listed = np.array(list(options.values()), dtype=np.int64)
    return np.sort(listed), times.reshape(-1, 2)[np.argsort(listed)] if rows else None


def flattened(value: Any) -> list[tuple[Any, ...]]:
    """Nested mappings and lists as rows, each starting with its keys."""
    if isinstance(value, Mapping):
        return [(key, *rest) for key, inner in value.items() for rest in flattened(inner)]
    if not is_list(value):
        return [(value,)]
    return [tuple(row) if is_list(row) else (row,) for row in value]


def as_table_rows(given: Any, noun: str, columns: tuple[str, ...]) -> list[tuple[Any, ...]]:
    rows = [] if given is None else flattened(given.to_numpy().tolist() if hasattr(given, "iloc") else given)
    for row in rows:
        if len(row) != len(columns):
            raise InputError(f"each entry of the {noun} must give {', '.join(columns)}; one gives {brief(row)}")
    return rows
