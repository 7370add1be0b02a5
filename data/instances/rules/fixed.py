"""Operations that the schedule must contain as they are."""

from __future__ import annotations

from collections.abc import Iterator
from itertools import compress
from typing import TYPE_CHECKING, Any

import numpy as np

from shopbound.data.calendars.calendar import Calendar
from shopbound.data.calendars.dates import as_time
from shopbound.data.errors import InputError, brief
from shopbound.data.instances.rules.common.record import Arguments, Cause, Fields, Given, SideConstraint
from shopbound.data.names import Names
from shopbound.data.numbers import EPSILON, Array, as_numbers, is_list, plain
from shopbound.data.operation import NO_ITEM, Operation, as_operation

if TYPE_CHECKING:
    from numpy.random import Generator

    from shopbound.data.instances.shops import Shop
    from shopbound.data.schedules.checker.timeline import Timeline
    from shopbound.data.schedules.rest import Leftover


def _as_rows(given: Any, calendar: Calendar | None) -> list[Operation]:
    """With numbers in place of dates."""
    given = given.to_dict("records") if hasattr(given, "iloc") else getattr(given, "schedule", given)
    if given is None:
        return []
    if not is_list(given):
        raise InputError(f"the fixed operations must be a list, not {brief(given)}")
    rows = [as_operation(row, f"fixed operation {number}") for number, row in enumerate(given, 1)]
    spans = [as_time(row[side], calendar, side == 3) for row in rows for side in (2, 3)]
    times = as_numbers(spans, lambda at: f"a time in fixed operation {at // 2 + 1}").reshape(-1, 2).tolist()
    return [Operation(row.job, row.machine, start, end, row.item) for row, (start, end) in zip(rows, times)]


def _options(rows: list[Operation], shop: Shop, jobs: Names, machines: Names) -> Array:
    """Each fixed row's option. A row needs no `item` if only one step can be meant."""
    steps, pauses = shop.steps, shop.pauses()
    owner, options = steps.owner, dict[int, int]()
    for number, row in enumerate(rows, 1):
        place, start, end = f"fixed operation {number}", row.start, row.end
        job, machine = jobs.position(row.job, place), machines.position(row.machine, place)
        own = np.arange(*steps.first_option[steps.first[job : job + 2]])
        own = own[
            (steps.machine[own] == machine)
            & ((row.item is None) | np.isin(steps.item[owner[own]], (row.item or 0, NO_ITEM)))
        ]
        if len(own) != 1:
            problem = "several operations, so it needs an item" if len(own) else "no such operation"
            raise InputError(f"{place}: job {row.job!r} on {row.machine!r} has {problem}")
        worked = np.diff(pauses[machine].worked(np.array([start, end])))[0] if machine in pauses else end - start
        if abs(worked - steps.time[own[0]]) > (64 if machine in pauses else 4) * EPSILON * end:
            lasts = f"{worked:.12g}" + (" without its breaks" if worked < end - start else "")
            raise InputError(f"{place} lasts {lasts}, but the operation takes {plain(steps.time[own[0]])}")
        if int(owner[own[0]]) in options:
            raise InputError(f"{place} fixes an operation of job {row.job!r} that is fixed already")
        options[int(owner[own[0]])] = int(own[0])
    return np.array(list(options.values()), dtype=np.int64)


def _parse(shop: Shop, given: Given) -> Fields:
    """Only their times, up to which the own hours are needed. Their lengths can then be held against the breaks."""
    rows = _as_rows(given.values["fixed"], given.calendar)
    return {"fixed_times": np.array([(row.start, row.end) for row in rows])} if rows else {}


def _finish(shop: Shop, given: Given) -> Fields:
    """The times are put in the order of the options."""
    if shop.fixed_times is None:
        return {}
    options = _options(_as_rows(given.values["fixed"], given.calendar), shop, given.jobs, given.machines)
    return {"fixed_options": np.sort(options), "fixed_times": shop.fixed_times[np.argsort(options)]}


def _check(rows: Timeline) -> Iterator[str]:
    shop: Any = rows.instance
    if shop.fixed_times is None:
        return
    present = set(zip(rows.task.tolist(), rows.machine.tolist(), rows.start.tolist()))
    wanted = rows.beside(shop.fixed)
    for row, key in enumerate(zip(wanted.task.tolist(), wanted.machine.tolist(), wanted.start.tolist())):
        if key not in present:
            yield f"{wanted.row_name(row)} is fixed, but is not in the schedule like that"


def _left(rest: Leftover) -> Arguments:
    whole = rest.whole
    is_open = rest.past.is_open[whole.steps.owner[whole.fixed_options]]
    return {"fixed": [*compress(whole.fixed, is_open), *rest.stubs.rows]}


def _causes(shop: Shop) -> Iterator[Cause]:
    for row in shop.fixed:
        key = f"{row.job},{row.machine if row.item is None else row.item}"
        yield Cause(key, f"job {row.job!r} is fixed on {row.machine!r} from {row.start} to {row.end}", row)


def _draw(rng: Generator, shop: Shop) -> Arguments:
    steps = shop.steps
    option, start = rng.integers(len(steps.time)), int(rng.integers(shop.job_work.sum()))
    job, item = steps.job[steps.owner[option]], int(steps.item[steps.owner[option]])
    machine, end = shop.machines[steps.machine[option]], start + int(steps.time[option])
    return {"fixed": [Operation(shop.jobs[job], machine, start, end, None if item == NO_ITEM else item)]}


FIXED = SideConstraint(
    name="fixed",
    words="fixed operations",
    can_forbid=True,
    key="fixed",
    form="sheet",
    headers="fixed rows, frozen",
    columns=("job", "machine", "#start: from", "#end: to", "#item: step"),
    optional_columns=("item",),
    as_json=lambda rows: [{key: cell for key, cell in row._asdict().items() if cell is not None} for row in rows],
    parse=_parse,
    finish=_finish,
    time_fields=("fixed_times",),
    dates=lambda shop: shop.fixed_times,
    violation="fixed",
    check=_check,
    left=_left,
    causes=_causes,
    draw=_draw,
)
