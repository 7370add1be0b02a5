"""What ties a job's operations together, and jobs to each other: waits, blocking and precedence."""

import math
from collections.abc import Iterator
from itertools import pairwise
from typing import Any

import numpy as np

from shopbound.data.errors import InputError, brief, counted
from shopbound.data.instances.arguments import by_position
from shopbound.data.instances.steps import Steps
from shopbound.data.names import Names
from shopbound.data.numbers import Array, as_numbers, is_list, plain, plain_list

_NAMED_IN_A_CIRCLE = 8


def as_waits(given: Any, steps: Steps, listed: Array, jobs: Names, noun: str, default: float) -> Array | None:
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
            values = np.array([values[a:b].sum() for a, b in pairwise(steps.listed_places()[first:last])])
        waits[first : first + gaps] = values
    return None if np.all(waits == default) else as_numbers(waits, lambda _: f"a {noun}", missing=default)


def require_waits_in_order(least: Array | None, most: Array | None, steps: Steps, jobs: Names) -> None:
    if least is None or most is None:
        return
    for step in np.flatnonzero(least > most):
        job = steps.job[step]
        raise InputError(
            f"job {jobs.names[job]!r} has a least wait of {plain(least[step])} after its operation "
            f"{step - steps.first[job] + 1}, which is above the greatest, {plain(most[step])}"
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


def as_blocking(given: Any, machines: Names) -> bool | tuple[str, ...]:
    """True for all machines, False for none, and else their names."""
    if given is None or isinstance(given, bool | np.bool_):
        return bool(given)
    if not (is_list(given) or isinstance(given, str)):
        raise InputError(f"blocking must be true, false or a list of machines, not {brief(given)}")
    listed = {machines.position(machine, "blocking") for machine in (given if is_list(given) else [given])}
    if len(listed) in (0, len(machines)):
        return bool(listed)
    return tuple(machines.names[machine] for machine in sorted(listed))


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


def require_no_circle(pairs: tuple[tuple[int, int], ...], jobs: Names) -> None:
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
