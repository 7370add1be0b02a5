"""Pairs of jobs, of which the second begins only when the first is complete."""

from __future__ import annotations

from collections.abc import Iterator
from typing import TYPE_CHECKING, Any

import numpy as np

from shopbound.data.errors import InputError
from shopbound.data.instances.rules.common.record import Arguments, Cause, Fields, Given, SideConstraint
from shopbound.data.names import Names

if TYPE_CHECKING:
    from numpy.random import Generator

    from shopbound.data.instances.shops import Shop
    from shopbound.data.schedules.checker.timeline import Timeline
    from shopbound.data.schedules.rest import Leftover


_NAMED_IN_A_CIRCLE = 8


def job_levels(count: int, pairs: tuple[tuple[int, int], ...]) -> list[int]:
    """The jobs in an order that keeps the pairs. Those on or behind a circle are missing."""
    waiting, successors = [0] * count, [list[int]() for _ in range(count)]
    for earlier, later in pairs:
        waiting[later] += 1
        successors[earlier].append(later)
    order = [job for job in range(count) if not waiting[job]]
    for job in order:
        for later in successors[job]:
            waiting[later] -= 1
            if not waiting[later]:
                order.append(later)
    return order


def _require_no_circle(pairs: tuple[tuple[int, int], ...], jobs: Names) -> None:
    ordered = set(job_levels(len(jobs), pairs)) if pairs else set(range(len(jobs)))
    if len(ordered) == len(jobs):
        return
    # Every job left waits for another job left, so walking backwards must close a circle.
    waits_for = {later: earlier for earlier, later in pairs if earlier not in ordered}
    walk: dict[int, None] = {}
    job = next(iter(waits_for))
    while job not in walk:
        walk[job] = None
        job = waits_for[job]
    circle = [job, *reversed(list(walk)[list(walk).index(job) :])]
    names = [repr(jobs.names[member]) for member in circle[:_NAMED_IN_A_CIRCLE]]
    more = " before ..." if len(circle) > _NAMED_IN_A_CIRCLE else ""
    raise InputError(f"the precedence goes round in a circle: {' before '.join(names)}{more}")


def _parse(shop: Shop, given: Given) -> Fields:
    stated = given.values["precedence"]
    pairs = [] if stated is None else given.jobs.pairs(stated, "precedence pair").tolist()
    precedence = tuple(sorted({(earlier, later) for earlier, later in pairs}))
    _require_no_circle(precedence, given.jobs)
    return {"precedence": precedence}


def _check(rows: Timeline) -> Iterator[str]:
    """A job without work is complete at its release date, and passes on what it waits for itself."""
    shop: Any = rows.instance
    if not shop.precedence:
        return
    earlier, later = np.array(shop.precedence).T
    first_row = np.full(len(shop.jobs), -1)
    first_row[rows.job[::-1]] = np.arange(len(rows.job))[::-1]
    complete, is_idle = rows.completion(), first_row[later] < 0
    while np.any(complete[earlier[is_idle]] > complete[later[is_idle]]):
        np.maximum.at(complete, later[is_idle], complete[earlier[is_idle]])
    for job, row in zip(earlier[~is_idle].tolist(), first_row[later[~is_idle]].tolist()):
        if rows.start[row] < complete[job] - rows.slack[row]:
            at = rows.time(complete[job])
            yield f"{rows.row_name(row)} starts before job {shop.jobs[job]!r} is complete, at {at}"


def _left(rest: Leftover) -> Arguments:
    past = rest.past

    def still_waits(job: int) -> bool:
        """A started job waits for its parts with what is left of it. Those that are complete are in its ready time."""
        return job not in past.last_of_job or bool(past.has_work[job] and past.parts_done[job] == np.inf)

    return {"precedence": [pair for pair in rest.whole.precedence if still_waits(pair[1])]}


def _causes(shop: Shop) -> Iterator[Cause]:
    for a, b in ((shop.jobs[earlier], shop.jobs[later]) for earlier, later in shop.precedence):
        yield Cause(f"{a},{b}", f"job {b!r} waits for job {a!r}", (a, b))


def drawn_assemblies(rng: Generator, shop: Shop, count: int, independent: list[int]) -> list[tuple[int, int]]:
    """So many jobs are each a part of one other job. The `independent` ones are made of no others."""
    order = [*independent, *np.setdiff1d(np.arange(len(shop.jobs)), independent).tolist()]
    order[len(independent) :] = rng.permutation(order[len(independent) :]).tolist()
    parts = rng.permutation(len(order) - 1)[:count].tolist() if len(independent) < len(order) else []
    return [(order[part], order[rng.integers(max(part + 1, len(independent)), len(order))]) for part in parts]


PRECEDENCE = SideConstraint(
    name="precedence",
    words="precedence",
    can_forbid=False,
    key="precedence",
    form="pairs",
    headers="after, predecessor, predecessors",
    parse=_parse,
    violation="precedence",
    check=_check,
    left=_left,
    causes=_causes,
    draw=lambda rng, shop: {"precedence": drawn_assemblies(rng, shop, 2, [])},
)
