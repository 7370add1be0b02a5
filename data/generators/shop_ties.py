"""Random waits, blocking, assemblies, crews and breaks for a generated shop."""

from collections.abc import Iterator
from itertools import pairwise
from typing import Any

import numpy as np
from numpy.random import Generator

from shopbound.data.instances.rules.machine_time import flattened
from shopbound.data.instances.shops import Shop
from shopbound.data.operation import NO_ITEM, Operation

CREW = "crew"
# The share of the operations that need one of the crew.
_MANNED = 0.7


def drawn_windows(rng: Generator, shape: tuple[int, int], span: int, step_time: int) -> list[Any]:
    starts = rng.integers(span, size=shape)
    windows: list[Any] = np.stack((starts, starts + rng.integers(step_time, 3 * step_time, shape)), axis=2).tolist()
    return windows


def drawn_waits(rng: Generator, shop: Shop, least: int, slack: int | None) -> dict[str, Any]:
    """Least waits up to `least`, and greatest ones `slack` above them."""
    waits = [rng.integers(least, size=max(0, count - 1), endpoint=True) for count in np.diff(shop.steps.first)]
    greatest = None if slack is None else [(own + slack).tolist() for own in waits]
    return {"min_wait": [own.tolist() for own in waits], "max_wait": greatest}


def drawn_assemblies(rng: Generator, shop: Shop, count: int, independent: list[int]) -> list[tuple[int, int]]:
    """So many jobs are each a part of one other job. The `independent` ones are made of no others."""
    order = [*independent, *np.setdiff1d(np.arange(len(shop.jobs)), independent).tolist()]
    order[len(independent) :] = rng.permutation(order[len(independent) :]).tolist()
    parts = rng.permutation(len(order) - 1)[:count].tolist() if len(independent) < len(order) else []
    return [(order[part], order[rng.integers(max(part + 1, len(independent)), len(order))]) for part in parts]


def drawn_needs(rng: Generator, shop: Shop) -> list[Any]:
    is_manned = (rng.random(len(shop.steps.job)) < _MANNED).tolist()
    return [[{CREW: int(own)} for own in is_manned[first:last]] for first, last in pairwise(shop.steps.first.tolist())]


def one_job_at_a_time(shop: Shop, jobs: list[int]) -> Iterator[list[Operation]]:
    """The rows of each job: alone in the shop, with its least waits, and clear of every window."""
    steps, time = shop.steps, 0
    windows = sorted(row[1:3] for kind in (shop.downtime, shop.breaks, shop.absences) for row in flattened(kind))
    waits, _ = shop.wait_limits
    longest_setup = int(shop.setup_table.max())
    for job in jobs:
        own, rows = np.arange(*steps.first[job : job + 2]), []
        length = int(steps.time[steps.first_option[own]].sum() + waits[own].sum()) + longest_setup
        time = max(time, int(shop.release[job]))
        for begin, end in windows:
            time = end if begin < time + length and time < end else time
        time += longest_setup
        for step in own:
            machine, end = steps.machine[steps.first_option[step]], time + int(steps.time[steps.first_option[step]])
            item = None if steps.item[step] == NO_ITEM else int(steps.item[step])
            rows.append(Operation(shop.jobs[job], shop.machines[machine], time, end, item))
            time = end + int(waits[step])
        yield rows
