"""Minimum and maximum time lags between a job's operations: its least and greatest waits."""

from __future__ import annotations

import math
from collections.abc import Iterator
from itertools import pairwise
from typing import TYPE_CHECKING, Any

import numpy as np

from shopbound.data.errors import InputError, counted
from shopbound.data.instances.rules.common.per_job import by_position
from shopbound.data.instances.rules.common.record import Arguments, Cause, Fields, Given, SideConstraint
from shopbound.data.instances.steps import Steps
from shopbound.data.names import Names
from shopbound.data.numbers import Array, as_numbers, common_unit, is_list, plain, plain_list

if TYPE_CHECKING:
    from numpy.random import Generator

    from shopbound.data.instances.shops import Shop
    from shopbound.data.schedules.checker.timeline import Timeline
    from shopbound.data.schedules.rest import Leftover


def _as_waits(given: Any, steps: Steps, listed: Array, jobs: Names, noun: str, default: float) -> Array | None:
    """The wait after each step; `default` after a job's last. None if all are the default.

    `listed` counts each job's steps as the user wrote them. A list may follow those, with the steps of time 0.
    """
    if given is None:
        return None
    entries = by_position(given, jobs, f"{noun}s") if is_list(given) or isinstance(given, dict) else [given] * len(jobs)
    waits = np.full(len(steps.job), float(default))
    for job, (first, last) in enumerate(pairwise(steps.first.tolist())):
        entry, gaps = entries[job], max(0, last - first - 1)
        if entry is None:
            continue
        cells = list(entry) if is_list(entry) else [entry]
        values = as_numbers(cells, lambda _, job=job: f"a {noun} of job {jobs.names[job]!r}", missing=default)  # type: ignore[misc]
        if is_list(entry) and len(cells) != gaps:
            if len(cells) != listed[job] - 1:
                raise InputError(
                    f"job {jobs.names[job]!r} has {counted(len(cells), noun)}, but {counted(gaps, 'gap')} between its "
                    "operations"
                )
            # The waits on both sides of a step without time add up.
            values = np.array([values[a:b].sum() for a, b in pairwise(steps.listed_places(first, last))])
        waits[first : first + gaps] = values
    return None if np.all(waits == default) else as_numbers(waits, lambda _: f"a {noun}", missing=default)


def _require_waits_in_order(least: Array | None, most: Array | None, steps: Steps, jobs: Names) -> None:
    if least is None or most is None:
        return
    for step in np.flatnonzero(least > most):
        job = steps.job[step]
        raise InputError(
            f"job {jobs.names[job]!r} has a minimum time lag of {plain(least[step])} after its operation "
            f"{step - steps.first[job] + 1}, which is above the maximum, {plain(most[step])}"
        )


def listed_waits(waits: Array | None, steps: Steps, default: float) -> tuple[Any, ...] | None:
    """As the constructor takes them. For each job: None, one number for all its gaps, or a list."""
    if waits is None:
        return None
    values = [None if wait == math.inf else wait for wait in plain_list(waits)]
    neutral = None if default == math.inf else default

    def entries() -> Iterator[Any]:
        for first, last in pairwise(steps.first.tolist()):
            own = values[first : max(first, last - 1)]
            if set(own) <= {neutral}:
                yield None
            else:
                yield own[0] if len(set(own)) == 1 else own

    return tuple(entries())


def require_routes(shop: Shop) -> None:
    if not shop.has_routes:
        raise InputError("an open shop has no routes, so it cannot have waits or blocking")


def _parsed(shop: Shop, stated: Any, jobs: Names, noun: str, default: float) -> Array | None:
    waits = None if stated is None else _as_waits(stated, shop.steps, shop.listed_steps, jobs, noun, default)
    if waits is not None:
        require_routes(shop)
    return waits


def _parse_least(shop: Shop, given: Given) -> Fields:
    return {"least_waits": _parsed(shop, given.values["min_wait"], given.jobs, "minimum time lag", 0)}


def _parse_greatest(shop: Shop, given: Given) -> Fields:
    greatest = _parsed(shop, given.values["max_wait"], given.jobs, "maximum time lag", np.inf)
    if greatest is not None:
        _require_waits_in_order(shop.least_waits, greatest, shop.steps, given.jobs)
    return {"greatest_waits": greatest}


def _wrong_waits(rows: Timeline, is_greatest: bool) -> Iterator[str]:
    shop: Any = rows.instance
    limits, sign, words = (shop.greatest_waits, 1, "maximum") if is_greatest else (shop.least_waits, -1, "minimum")
    if limits is None:
        return
    before, after = rows.route_pairs()
    wait, limit = rows.start[after] - rows.end[before], rows.steps(limits)[rows.step[before]]
    are_neighbours = (rows.step[before] >= 0) & (rows.step[after] == rows.step[before] + 1)
    for at in np.flatnonzero(are_neighbours & (wait >= 0) & (sign * (wait - limit) > rows.slack[after])):
        yield (
            f"{rows.row_name(after[at])} starts {rows.time(wait[at])} after {rows.row_name(before[at])}, "
            f"but the {words} time lag is {rows.time(limit[at])}"
        )


def _least_left(rest: Leftover) -> Arguments:
    """From a stub it counts from its end, and not from its fact's."""
    least = rest.whole.wait_limits[0].astype(float)
    for fact, row, _ in rest.stubs.ties:
        least[fact.step] = _difference(rest.past.ready[fact.job], row.end) if rest.leads_on(fact) else 0
    if not least.any():
        return {"min_wait": None}
    return {"min_wait": [*(listed_waits(least[rest.is_kept], rest.steps, 0) or ()), *rest.blanks]}


def _greatest_left(rest: Leftover) -> Arguments:
    if rest.whole.greatest_waits is None:
        return {}
    greatest = rest.whole.greatest_waits.astype(float)
    for fact, row, _ in rest.stubs.ties:
        if not rest.leads_on(fact) or fact.job in rest.stubs.waived:
            greatest[fact.step] = np.inf
        elif greatest[fact.step] < np.inf:
            greatest[fact.step] = rest.past.exact(greatest[fact.step] + fact.end - row.end)
    # A maximum lag is between two steps, and does not reach across one that was done out of turn.
    greatest[:-1][~rest.is_kept[1:]] = np.inf
    return {"max_wait": [*(listed_waits(greatest[rest.is_kept], rest.steps, np.inf) or ()), *rest.blanks]}


def _difference(later: float, earlier: float) -> float:
    """Without the noise that a float's difference has when the times are much larger than it."""
    unit = common_unit([np.array([later, earlier])])
    return float(round((later - earlier) / unit) * unit)


def _causes(shop: Shop, listed: tuple[Any, ...] | None, words: str) -> Iterator[Cause]:
    for job, waits in zip(shop.jobs, listed or ()):
        if waits is not None:
            yield Cause(job, f"job {job!r} {words} {waits} between its operations", (job, waits))


def drawn_waits(rng: Generator, shop: Shop, least: int, slack: int | None) -> dict[str, Any]:
    """Least waits up to `least`, and greatest ones `slack` above them."""
    waits = [rng.integers(least, size=max(0, count - 1), endpoint=True) for count in np.diff(shop.steps.first)]
    greatest = None if slack is None else [(own + slack).tolist() for own in waits]
    return {"min_wait": [own.tolist() for own in waits], "max_wait": greatest}


MIN_WAIT = SideConstraint(
    name="min_wait",
    words="minimum time lags",
    can_forbid=False,
    key="min_wait",
    form="steps",
    holds="duration",
    headers="min wait, minimum wait, least wait, min lag, minimum lag",
    parse=_parse_least,
    time_fields=("least_waits",),
    delay=lambda shop: 0 if shop.least_waits is None else shop.least_waits.sum(dtype=float),
    violation="wait",
    check=lambda rows: _wrong_waits(rows, is_greatest=False),
    left=_least_left,
    causes=lambda shop: _causes(shop, shop.min_wait, "must wait at least"),
    with_only=lambda shop, entries: {"min_wait": dict(entries)},
    draw=lambda rng, shop: drawn_waits(rng, shop, 3, None),
)

MAX_WAIT = SideConstraint(
    name="max_wait",
    words="maximum time lags",
    can_forbid=True,
    key="max_wait",
    form="steps",
    holds="duration",
    headers="max wait, maximum wait, greatest wait, max lag, maximum lag",
    parse=_parse_greatest,
    time_fields=("greatest_waits",),
    minds_early_ends=True,
    violation="wait",
    check=lambda rows: _wrong_waits(rows, is_greatest=True),
    left=_greatest_left,
    causes=lambda shop: _causes(shop, shop.max_wait, "may wait at most"),
    with_only=lambda shop, entries: {"max_wait": dict(entries)},
    draw=lambda rng, shop: drawn_waits(rng, shop, 0, 1),
)
