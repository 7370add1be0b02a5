"""Beam search for the total completion time of a permutation flow shop (Libralesso et al. 2022).

Early in the sequence a node is ranked mostly by the idle time that it has caused, which all later jobs will pay for;
later, by the completion times so far.
"""

from functools import partial
from typing import NamedTuple

import numpy as np

from shopbound.data.numbers import Array
from shopbound.solvers.engine import Budget
from shopbound.solvers.search.beam import best_children, traced
from shopbound.solvers.search.compiling import lean_kernel
from shopbound.solvers.search.primitives import is_over
from shopbound.solvers.shops.arrays import ShopArrays

# How much idle time counts beside completion times, and how much more on the first machine than on the last.
IDLE_WEIGHTS = (0.55, 0.35, 0.7)
_EARLY_MACHINES = 0.25


class Level(NamedTuple):
    """A row per node: the jobs still to place, when each machine is free, and its completion and idle time so far."""

    jobs: Array
    free: Array
    figures: Array


def beam_sequence(shop: ShopArrays, width: int, idle_weight: float, budget: Budget) -> Array | None:
    """The best sequence of one pass, or None if time ran out."""
    count, machines = shop.times.shape
    level, history = (
        Level(np.arange(count, dtype=np.int32)[None], np.zeros((1, machines), np.int64), np.zeros((1, 2))),
        [],
    )

    # Ranks only guide the search, so single precision will do, and prices twice as many jobs an instruction.
    columns = np.array([shop.release, *shop.times.T], dtype=np.float32)
    work = np.zeros((2, count), dtype=np.float32)

    def select(children: Array, ranks: Array) -> Array:
        return np.argpartition(ranks, width)[:width] if len(ranks) > width else np.arange(len(ranks))

    for placed in range(1, count + 1):
        progress = placed / count
        costs = 1 + _EARLY_MACHINES * (1 - progress) * np.arange(machines - 1, -1, -1)
        weight = (1 - progress) / progress * idle_weight * count / costs.sum()
        expand = partial(_expand, columns, level, (weight * costs).astype(np.float32), weight, work, budget.flag)
        children = best_children(len(level.jobs), width, (count, 2), expand, select, budget.flag)
        if children is None:
            return None
        history.append((children[:, 0].astype(np.int32), level.jobs[children[:, 0], children[:, 1]]))
        nodes, parents = len(children), level
        level = Level(
            np.empty((nodes, count - placed), np.int32), np.empty((nodes, machines), np.int64), np.empty((nodes, 2))
        )
        _grow(shop, parents, costs, children, level)
    return traced(history, int(level.figures[:, 0].argmin()))


@lean_kernel
def _expand(
    columns: Array,
    level: Level,
    costs: Array,
    weight: float,
    work: Array,
    stop: Array,
    first: int,
    children: Array,
    ranks: Array,
    found: int,
    cutoff: float,
) -> tuple[int, int]:
    """`columns` has the release dates, then each machine's times. All jobs are priced, placed or not, in one sweep."""
    left, ends, idle = level.jobs.shape[1], work[0], work[1]
    for parent in range(first, len(level.jobs)):
        if found + left > len(ranks) or is_over(stop, 200 + len(ends) * (len(costs) // 4 + 4)):
            return parent, found
        for job in range(len(ends)):
            ends[job], idle[job] = columns[0, job], 0
        for machine in range(len(costs)):
            free, cost, times = np.float32(level.free[parent, machine]), costs[machine], columns[machine + 1]
            for job in range(len(ends)):
                start = ends[job] if ends[job] > free else free
                ends[job], idle[job] = start + times[job], idle[job] + cost * (start - free)
        so_far = level.figures[parent, 0] + weight * level.figures[parent, 1]
        for place in range(left):
            chosen = np.uint64(level.jobs[parent, place])
            rank = so_far + ends[chosen] + idle[chosen]
            if rank < cutoff:
                ranks[found], children[found, 0], children[found, 1], found = rank, parent, place, found + 1
    return len(level.jobs), found


@lean_kernel
def _grow(shop: ShopArrays, parents: Level, costs: Array, children: Array, level: Level) -> None:
    for node in range(len(level.jobs)):
        parent, place = children[node, 0], children[node, 1]
        job = parents.jobs[parent, place]
        time, idle = shop.release[job], 0.0
        for machine in range(len(costs)):
            idle += costs[machine] * max(0, time - parents.free[parent, machine])
            level.free[node, machine] = time = max(time, parents.free[parent, machine]) + shop.times[job, machine]
        level.figures[node, 0], level.figures[node, 1] = (
            parents.figures[parent, 0] + time,
            parents.figures[parent, 1] + idle,
        )
        for index in range(level.jobs.shape[1]):
            level.jobs[node, index] = parents.jobs[parent, index + (index >= place)]
