"""Release dates, due dates, deadlines and weights. Orders have them as shops do."""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import TYPE_CHECKING, Any

import numpy as np

from shopbound.data.calendars.calendar import Calendar
from shopbound.data.calendars.dates import as_times
from shopbound.data.instances.objectives import DATED_TERMS, SUMS, lack_of_due_dates
from shopbound.data.instances.rules.common.per_job import per_job
from shopbound.data.instances.rules.common.record import Arguments, Cause, Fields, Given, SideConstraint, never
from shopbound.data.names import Names
from shopbound.data.numbers import Array, narrowed, plain_list

if TYPE_CHECKING:
    from numpy.random import Generator

    from shopbound.data.instances.shops import Shop
    from shopbound.data.schedules.checker.timeline import Timeline
    from shopbound.data.schedules.rest import Leftover


def _release(given: Any, jobs: Names, calendar: Calendar | None) -> Array:
    return per_job(as_times(given, calendar, False), jobs, "release date", 0)


def _due(given: Any, jobs: Names, calendar: Calendar | None) -> Array | None:
    return None if given is None else per_job(as_times(given, calendar, True), jobs, "due date", None, negative=True)


def _weights(given: Any, jobs: Names) -> Array:
    return per_job(given, jobs, "weight", 1)


def _deadline(given: Any, jobs: Names, calendar: Calendar | None) -> Array | None:
    deadlines = per_job(as_times(given, calendar, True), jobs, "deadline", math.inf)
    return deadlines if np.isfinite(deadlines).any() else None


def dates_and_weights(
    jobs: Names, release: Any, due: Any, deadline: Any, weights: Any, calendar: Calendar | None
) -> dict[str, Array | None]:
    """The fields of orders."""
    return {
        "deadline": _deadline(deadline, jobs, calendar),
        "weights": _weights(weights, jobs),
        "release": _release(release, jobs, calendar),
        "due": _due(due, jobs, calendar),
    }


def _early_starts(rows: Timeline) -> Iterator[str]:
    instance = rows.instance
    waits = not getattr(instance, "preproduction", False)
    release = rows.steps(instance.release)[rows.job] * waits
    for row in np.flatnonzero(rows.start < release - rows.slack):
        limit = f"its release date, {rows.time(release[row])}" if release[row] else "time 0"
        yield f"{rows.row_name(row)} starts before {limit}"


def _release_left(rest: Leftover) -> Arguments:
    release = np.maximum(rest.ready, 0)
    for fact, row, _ in reversed(rest.stubs.ties):
        release[fact.job] = row.start
    return {"release": rest.with_anchors(release, 0)}


def _drawn_times(rng: Generator, shop: Shop) -> Array:
    """Up to all the work, for each job."""
    return rng.integers(1, int(shop.job_work.sum()) + 1, len(shop.jobs), endpoint=True)


RELEASE = SideConstraint(
    name="release",
    words="release dates",
    is_stated=np.any,
    can_forbid=False,
    key="release",
    form="number",
    holds="release",
    headers="releases, release date, release dates, release time, ready, ready time, arrival, arrival time, "
    "earliest start, freigabe",
    parse=lambda shop, given: {"release": _release(given.values["release"], given.jobs, given.calendar)},
    time_fields=("release",),
    dates=lambda shop: shop.release,
    violation="release",
    check=_early_starts,
    left=_release_left,
    draw=lambda rng, shop: {"release": _drawn_times(rng, shop)},
)


def _parse_due(shop: Shop, given: Given) -> Fields:
    if given.values["due"] is None and shop.ranks(*DATED_TERMS):
        raise lack_of_due_dates(", then ".join(shop.ranking), "job")
    return {"due": _due(given.values["due"], given.jobs, given.calendar)}


def _due_left(rest: Leftover) -> Arguments:
    """An anchor is less late than any job."""
    if rest.whole.due is None:
        return {}
    # A job that ended before time 0 completes at 0 here, and keeps its lateness.
    due = rest.whole.due - np.minimum(rest.ready, 0)
    return {"due": np.append(due, [due.max() + stub.row.end for stub in rest.stubs.anchors])}


DUE = SideConstraint(
    name="due",
    words="due dates",
    is_stated=len,
    binds=never,  # They act through the objective.
    can_forbid=False,
    key="due",
    form="number",
    holds="end",
    headers="due date, due dates, due time, duedate, delivery date, termin, liefertermin, fällig, échéance",
    parse=_parse_due,
    time_fields=("due",),
    dates=lambda shop: shop.due if shop.minimises("total-earliness") else None,
    left=_due_left,
    draw=lambda rng, shop: {"due": _drawn_times(rng, shop)},
)


def _missed_deadlines(rows: Timeline) -> Iterator[str]:
    instance = rows.instance
    if instance.deadline is not None:
        completion, deadline = rows.completion(), rows.steps(instance.deadline)
        for job in np.flatnonzero(completion > deadline):
            ends, limit = rows.time(completion[job]), rows.time(deadline[job])
            yield f"job {instance.jobs[job]!r} completes at {ends}, after its deadline, {limit}"


def _deadlines_left(rest: Leftover) -> Arguments:
    if rest.whole.deadline is None:
        return {}
    return {"deadline": rest.with_anchors(np.where(rest.past.has_work, rest.whole.deadline, np.inf), np.inf)}


def _deadlines_as_causes(shop: Shop) -> Iterator[Cause]:
    for job, deadline in zip(shop.jobs, () if shop.deadline is None else plain_list(shop.deadline)):
        if deadline < math.inf:
            yield Cause(job, f"job {job!r} must end by {deadline}", (job, deadline))


DEADLINE = SideConstraint(
    name="deadline",
    words="deadlines",
    is_stated=len,
    can_forbid=True,
    key="deadline",
    form="number",
    holds="end",
    headers="deadlines",
    parse=lambda shop, given: {"deadline": _deadline(given.values["deadline"], given.jobs, given.calendar)},
    time_fields=("deadline",),
    violation="deadline",
    check=_missed_deadlines,
    left=_deadlines_left,
    causes=_deadlines_as_causes,
    with_only=lambda shop, entries: {"deadline": dict(entries)},
    draw=lambda rng, shop: {"deadline": shop.job_work + _drawn_times(rng, shop)},
)

WEIGHTS = SideConstraint(
    name="weights",
    words="weights",
    is_stated=lambda weights: np.any(weights != 1),
    binds=lambda instance: instance.minimises(*SUMS) and np.ptp(instance.weights),
    can_forbid=False,
    key="weight",
    form="number",
    headers="weights, gewicht",
    parse=lambda shop, given: {"weights": _weights(given.values["weights"], given.jobs)},
    left=lambda rest: {"weights": rest.with_anchors(rest.whole.weights, 0)},
    draw=lambda rng, shop: {"weights": 1 + rng.permutation(len(shop.jobs))},
)


def _parse_earliness_weights(shop: Shop, given: Given) -> Fields:
    if given.values["earliness_weights"] is None:
        return {}
    stated = per_job(given.values["earliness_weights"], given.jobs, "earliness weight", np.inf)
    return {"earliness_weights": narrowed(np.where(np.isinf(stated), shop.weights, stated))}


def _earliness_weights_left(rest: Leftover) -> Arguments:
    weights = rest.whole.earliness_weights
    return {} if weights is None else {"earliness_weights": rest.with_anchors(weights, 0)}


EARLINESS_WEIGHTS = SideConstraint(
    name="earliness_weights",
    words="earliness weights",
    is_stated=len,
    binds=never,
    can_forbid=False,
    key="earliness_weight",
    form="number",
    headers="earliness weight, earliness weights, earliness cost, holding cost",
    parse=_parse_earliness_weights,
    left=_earliness_weights_left,
    draw=lambda rng, shop: {"earliness_weights": rng.permutation(len(shop.jobs))},
)
