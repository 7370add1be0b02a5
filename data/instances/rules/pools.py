"""Pooled resources, such as crews: their capacities and absences, and what each operation needs of them."""

from collections.abc import Mapping
from itertools import pairwise
from typing import Any

import numpy as np

from shopbound.data import limits
from shopbound.data.calendars.calendar import Calendar
from shopbound.data.calendars.dates import as_time
from shopbound.data.errors import InputError, brief, counted, suggest
from shopbound.data.instances.arguments import by_position
from shopbound.data.instances.rules.machine_time import as_table_rows
from shopbound.data.instances.steps import Steps
from shopbound.data.names import Names, as_name
from shopbound.data.numbers import Array, as_numbers, is_list, plain


def as_capacities(given: Any) -> dict[str, int]:
    capacities: dict[str, int] = {}
    for pool, units in as_table_rows(given, "capacities", ("pool", "units")):
        name = as_name(pool, "the name of a pool")
        if name in capacities:
            raise InputError(f"the capacity of {name!r} is given twice")
        capacities[name] = _units(units, f"the capacity of {name!r}")
    return capacities


def as_needs(given: Any, capacities: dict[str, int], steps: Steps, listed: Array, jobs: Names) -> Array | None:
    """A table of steps by pools; None if nothing is needed. A job has one mapping for all its steps, or a list."""
    if given is None:
        return None
    if len(steps.job) * len(capacities) > limits.OPERATIONS:
        raise InputError(f"operations times pools are more than the limit of {limits.OPERATIONS:,}")
    if isinstance(given, Mapping) and not any(isinstance(v, Mapping) or is_list(v) for v in given.values()):
        given = [given] * len(jobs)
    entries, places = by_position(given, jobs, "needs"), steps.listed_places()
    column = {pool: at for at, pool in enumerate(capacities)}
    table = np.zeros((len(steps.job), len(capacities)), dtype=np.int64)
    for job, (first, last) in enumerate(pairwise(steps.first.tolist())):
        name, entry = jobs.names[job], entries[job]
        own = list(entry) if is_list(entry) else [entry] * (last - first)
        if len(own) != last - first:
            if len(own) != listed[job]:
                count = counted(last - first, "operation")
                raise InputError(f"job {name!r} has {count}, but its list of needs has {len(own)} entries")
            own = [own[place] for place in places[first:last]]
        for step, needs in enumerate(own, first):
            if needs is not None and not isinstance(needs, Mapping):
                raise InputError(f"the needs of job {name!r} must be like {{'crew': 1}}, not {brief(needs)}")
            for pool, stated in (needs or {}).items():
                _require_pool(pool, capacities, f"job {name!r} needs")
                units = _units(stated, f"what job {name!r} needs of {pool!r}")
                if units > capacities[str(pool)]:
                    raise InputError(
                        f"job {name!r} needs {units} of {pool!r}, whose capacity is {capacities[str(pool)]}"
                    )
                table[step, column[str(pool)]] = units
    return table if table.any() else None


def listed_needs(table: Array | None, pools: tuple[str, ...], steps: Steps) -> tuple[Any, ...] | None:
    """As the constructor takes them. For each job: None, or a mapping for each operation."""
    if table is None:
        return None
    rows = [{pool: units for pool, units in zip(pools, row) if units} for row in table.tolist()]
    return tuple(rows[first:last] if any(rows[first:last]) else None for first, last in pairwise(steps.first.tolist()))


def as_absences(given: Any, capacities: dict[str, int], calendar: Calendar | None) -> dict[str, list[list[Any]]]:
    """By pool: from, to and units, in order of time."""
    absences: dict[str, list[list[Any]]] = {pool: [] for pool in capacities}
    for pool, begin, end, stated in as_table_rows(given, "absences", ("pool", "from", "to", "units")):
        _require_pool(pool, capacities, "an absence names")
        place = f"an absence of {pool!r}"
        ends = [as_time(begin, calendar, False), as_time(end, calendar, True)]
        begin, end = map(plain, as_numbers(ends, lambda _, place=place: place, negative=True).tolist())  # type: ignore[misc]
        units = _units(stated, f"the units in {place}")
        if end < begin:
            raise InputError(f"{place} ends at {end}, before its start at {begin}")
        if units > capacities[str(pool)]:
            raise InputError(f"{place} takes {units} units away, but its capacity is {capacities[str(pool)]}")
        if units and end > max(begin, 0):
            absences[str(pool)].append([max(begin, 0), end, units])
    return {pool: sorted(rows) for pool, rows in absences.items() if rows}


def absence_arrays(absences: Mapping[str, list[list[Any]]], capacities: dict[str, int]) -> dict[str, Array | None]:
    """Windows that do not overlap. Absences that do add up, but never to more than the capacity."""
    pools, windows, lacking = [], [], []
    for position, (pool, capacity) in enumerate(capacities.items()):
        rows = np.array(absences.get(pool, []), dtype=float).reshape(-1, 3)
        moments, at = np.unique(rows[:, :2].T.ravel(), return_inverse=True)
        absent = np.cumsum(np.bincount(at, np.append(rows[:, 2], -rows[:, 2]), len(moments)))
        for index in np.flatnonzero(absent[:-1]).tolist():
            pools.append(position)
            windows.append(moments[index : index + 2])
            lacking.append(min(capacity, int(absent[index])))
    return {
        "absence_pools": np.array(pools, dtype=np.int64),
        "absence_windows": as_numbers(np.array(windows), lambda _: "an absence").reshape(-1, 2) if windows else None,
        "absence_units": np.array(lacking, dtype=np.int64),
    }


def _require_pool(pool: Any, capacities: dict[str, int], subject: str) -> None:
    if str(pool) not in capacities:
        hint = suggest(pool, capacities) if capacities else "give its units under `capacities`"
        raise InputError(f"{subject} {brief(pool)}, which has no capacity; {hint}")


def _units(given: Any, place: str) -> int:
    if type(given) is int and 0 <= given <= limits.POOL_UNITS:
        return given
    units = as_numbers([given], lambda _: place)[0]
    if units != int(units) or units > limits.POOL_UNITS:
        raise InputError(f"{place} is {plain(units)}, but must be a whole number up to {limits.POOL_UNITS:,}")
    return int(units)
