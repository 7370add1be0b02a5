"""Pooled resources, such as crews: their capacities and absences, and what each operation needs of them."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from itertools import pairwise
from typing import TYPE_CHECKING, Any

import numpy as np

from shopbound.data import limits
from shopbound.data.calendars.calendar import Calendar
from shopbound.data.calendars.dates import as_time
from shopbound.data.errors import InputError, brief, counted, suggest
from shopbound.data.instances.rules.common.per_job import by_position
from shopbound.data.instances.rules.common.record import (
    Arguments,
    Cause,
    Fields,
    Given,
    SideConstraint,
    never,
    stays_as_it_is,
)
from shopbound.data.instances.rules.common.windows import as_table_rows, few_windows, flattened
from shopbound.data.instances.steps import Steps
from shopbound.data.names import Names, as_name
from shopbound.data.numbers import Array, as_numbers, is_list, plain

if TYPE_CHECKING:
    from numpy.random import Generator

    from shopbound.data.instances.shops import Shop
    from shopbound.data.schedules.checker.timeline import Timeline
    from shopbound.data.schedules.rest import Leftover

CREW = "crew"
# The share of the operations that need one of a crew that is drawn at random.
_MANNED = 0.7
_NAMED_ROWS = 4


def as_capacities(given: Any) -> dict[str, int]:
    capacities: dict[str, int] = {}
    for pool, units in as_table_rows(given, "capacities", ("pool", "units")):
        name = as_name(pool, "the name of a resource")
        if name in capacities:
            raise InputError(f"the capacity of {name!r} is given twice")
        capacities[name] = _units(units, f"the capacity of {name!r}")
    return capacities


def _as_needs(given: Any, capacities: dict[str, int], steps: Steps, listed: Array, jobs: Names) -> Array | None:
    """A table of steps by pools; None if nothing is needed. A job has one mapping for all its steps, or a list."""
    if len(steps.job) * len(capacities) > limits.OPERATIONS:
        raise InputError(f"operations times resources are more than the limit of {limits.OPERATIONS:,}")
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
                units = needed_units(f"job {name!r}", pool, stated, capacities)
                table[step, column[str(pool)]] = units
    return table if table.any() else None


def needed_units(subject: str, pool: Any, stated: Any, capacities: Mapping[str, int]) -> int:
    require_pool(pool, capacities, f"{subject} needs")
    units = _units(stated, f"what {subject} needs of {pool!r}")
    if units > capacities[str(pool)]:
        raise InputError(f"{subject} needs {units} of {pool!r}, whose capacity is {capacities[str(pool)]}")
    return units


def listed_needs(table: Array | None, pools: tuple[str, ...], steps: Steps) -> tuple[Any, ...] | None:
    """As the constructor takes them. For each job: None, or a mapping for each operation."""
    if table is None:
        return None
    rows: list[dict[str, int]] = [{} for _ in table]
    for step, pool in np.argwhere(table).tolist():
        rows[step][pools[pool]] = int(table[step, pool])
    return tuple(rows[first:last] if any(rows[first:last]) else None for first, last in pairwise(steps.first.tolist()))


def _as_absences(given: Any, capacities: dict[str, int], calendar: Calendar | None) -> dict[str, list[list[Any]]]:
    """By pool: from, to and units, in order of time."""
    absences: dict[str, list[list[Any]]] = {pool: [] for pool in capacities}
    for pool, begin, end, stated in as_table_rows(given, "absences", ("pool", "from", "to", "units")):
        require_pool(pool, capacities, "an absence names")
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


def require_pool(pool: Any, capacities: Mapping[str, int], subject: str) -> None:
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


def _finish_needs(shop: Shop, given: Given) -> Fields:
    if given.values["needs"] is None:
        return {}
    capacities = dict(shop.capacities)
    return {"need_table": _as_needs(given.values["needs"], capacities, shop.steps, shop.listed_steps, given.jobs)}


def _overloads(rows: Timeline) -> Iterator[str]:
    """Setups and mounted tools count too."""
    shop: Any = rows.instance
    if shop.need_table is None and shop.setup_need_table is None:
        return
    absent = np.zeros((0, 2)) if shop.absence_windows is None else rows.steps(shop.absence_windows)
    for pool, (name, capacity) in enumerate(shop.capacities.items()):
        holds, is_own = rows.layout.holds.among(rows.layout.holds.pool == pool), shop.absence_pools == pool
        holds = holds.among(holds.end - holds.begin > 2 * rows.slack[holds.row])
        slack, taken = rows.slack[holds.row], np.append(holds.units, shop.absence_units[is_own])
        moments = np.concatenate((holds.end - slack, absent[is_own, 1], holds.begin + slack, absent[is_own, 0]))
        order = np.argsort(moments, kind="stable")
        load = np.cumsum(np.append(-taken, taken)[order])
        is_over = load > capacity
        for moment in moments[order][is_over & ~np.append(False, is_over[:-1])]:
            users = np.flatnonzero((holds.begin <= moment + slack) & (moment < holds.end - slack))
            lacking = shop.absence_units[is_own & (absent[:, 0] <= moment) & (moment < absent[:, 1])].sum()
            named = ", ".join(rows.holder_name(holds.row[at], holds.reason[at], moment) for at in users[:_NAMED_ROWS])
            more = ", ..." if len(users) > _NAMED_ROWS else ""
            at = rows.time(np.round(moment, 3))
            yield f"at {at}, {name!r} has {capacity - lacking} but {holds.units[users].sum()} are needed: {named}{more}"


def _needs_left(rest: Leftover) -> Arguments:
    """A stub needs nothing."""
    whole = rest.whole
    if whole.need_table is None:
        return {}
    needs = (whole.need_table * rest.past.is_open[:, None])[rest.is_kept]
    return {"needs": [*(listed_needs(needs, tuple(whole.capacities), rest.steps) or ()), *rest.blanks]}


def drawn_needs(rng: Generator, shop: Shop) -> list[Any]:
    is_manned = (rng.random(len(shop.steps.job)) < _MANNED).tolist()
    return [[{CREW: int(own)} for own in is_manned[first:last]] for first, last in pairwise(shop.steps.first.tolist())]


def _drawn_crew(rng: Generator, shop: Shop) -> Arguments:
    return {"capacities": {CREW: 1}, "needs": drawn_needs(rng, shop)}


NEEDS = SideConstraint(
    name="needs",
    words="needs",
    can_forbid=False,
    key="needs",
    form="steps",
    headers="need",
    finish=_finish_needs,
    violation="capacity",
    check=_overloads,
    left=_needs_left,
    draw=_drawn_crew,
)


def _pools_as_causes(shop: Shop) -> Iterator[Cause]:
    for pool, units in shop.capacities.items() if shop.needs else ():
        yield Cause(pool, f"{pool!r} is needed, and has {units}", pool)


def _needing_only(shop: Shop, pools: list[str]) -> Arguments:
    def kept(needs: dict[str, int]) -> dict[str, int]:
        return {pool: units for pool, units in needs.items() if pool in pools}

    return {"needs": [steps and list(map(kept, steps)) for steps in shop.needs or ()]}


CAPACITIES = SideConstraint(
    name="capacities",
    words="capacities",
    binds=never,  # They act through the needs, and so do the absences.
    can_forbid=False,
    key="capacities",
    form="sheet",
    headers="capacity, pools, crews",
    columns=("pool: resource, crew, name", "#units: capacity, size"),
    parse=lambda shop, given: {"capacities": as_capacities(given.values["capacities"])},
    left=stays_as_it_is,
    causes=_pools_as_causes,
    with_only=_needing_only,
    draw=_drawn_crew,
)


def _parse_absences(shop: Shop, given: Given) -> Fields:
    """The arrays follow in `own_hours.py`, together with those of the calendar."""
    return {"stated_absences": _as_absences(given.values["absences"], dict(shop.capacities), given.calendar)}


def _absences_left(rest: Leftover) -> Arguments:
    """What the facts hold is absent for so long."""
    return {"absences": [*flattened(rest.whole.absences), *rest.held_by_facts()]}


def _absences_as_causes(shop: Shop) -> Iterator[Cause]:
    for number, (pool, start, end, units) in enumerate(flattened(shop.absences), 1):
        yield Cause(f"{number}", f"{pool!r} lacks {units} from {start} to {end}", (pool, start, end, units))


def _drawn_absence(rng: Generator, shop: Shop) -> Arguments:
    ((window,),) = few_windows(rng, shop, 1)
    return _drawn_crew(rng, shop) | {"absences": {CREW: [[*window, 1]]}}


ABSENCES = SideConstraint(
    name="absences",
    words="absences",
    binds=never,
    can_forbid=False,
    key="absences",
    form="sheet",
    headers="absence",
    columns=("pool: resource, crew, name", "#start: from", "#end: to, until", "#units: absent, missing"),
    parse=_parse_absences,
    time_fields=("absence_windows",),
    dates=lambda shop: shop.absence_windows,
    left=_absences_left,
    causes=_absences_as_causes,
    draw=_drawn_absence,
)
