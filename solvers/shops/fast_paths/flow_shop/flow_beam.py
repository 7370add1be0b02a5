"""Beam search from both ends of the sequence, for flow shops without conflicts or skipped machines.

The bound is each machine's load between the two ends. Each node grows at the end that has fewer children, and nodes
are ranked by their bound and idle time (Libralesso et al. 2022). A pass that drops no node is a proof.
"""

from collections.abc import Iterator
from functools import partial
from typing import NamedTuple

import numpy as np

from shopbound.data.numbers import Array
from shopbound.solvers.engine import Budget
from shopbound.solvers.search.beam import best_children
from shopbound.solvers.search.compiling import kernel
from shopbound.solvers.search.primitives import HUGE, copy, is_over, shared
from shopbound.solvers.shops.arrays import ShopArrays

_MOST_BYTES = 400_000_000
_IDLE_WEIGHT = 0.25
_WIDENING = 3
PARENT, SIDE, PLACE, BOUND = range(4)


class Level(NamedTuple):
    """A row per node. `jobs` starts with the `fronts` jobs fixed at the front, and ends with those fixed at the back.

    `free[node, side, k]` is when the k-th machine from that side is free, `work` the time of that side's jobs on it.
    `bounds` includes the paths from release dates into the back.
    """

    jobs: Array
    fronts: Array
    free: Array
    work: Array
    bounds: Array


class Pass(NamedTuple):
    """A better sequence if one was found, and a bound for all sequences that beat the incumbent."""

    sequence: Array | None
    bound: int


def passes(shop: ShopArrays, incumbent: Array, budget: Budget) -> Iterator[Pass]:
    """Ever wider passes, as long as time and memory last."""
    jobs, machines = shop.times.shape
    width = 1
    while width * (8 * jobs + 64 * machines + 200) < _MOST_BYTES and not budget.expired:
        found = _one_pass(shop, width, incumbent, budget)
        if found:
            yield found
        width *= _WIDENING


def _one_pass(shop: ShopArrays, width: int, incumbent: Array, budget: Budget) -> Pass | None:
    jobs, machines = shop.times.shape
    sides = np.ascontiguousarray([shop.times, shop.times[:, ::-1]])
    loads = sides.sum(axis=1)
    level = _level(1, jobs, machines)
    level.jobs[0], level.fronts[0], level.free[0], level.work[0], level.bounds[0] = np.arange(jobs), 0, 0, 0, 0
    # A better sequence that the pass misses extends a dropped node, so the least dropped bound is a bound.
    dropped = np.full(1, HUGE)

    def select(children: Array, ranks: Array) -> Array:
        order = np.argpartition(ranks, width) if len(ranks) > width else np.arange(len(ranks))
        dropped[0] = children[order[width:], BOUND].min(initial=dropped[0])
        return order[:width]

    for depth in range(jobs):
        expand = partial(_expand, sides, loads, shop.release, level, depth, incumbent, dropped, budget.flag)
        children = best_children(len(level.jobs), width, (jobs, 4), expand, select, budget.flag)
        if children is None:
            return None
        if not len(children):
            return Pass(None, int(min(dropped[0], incumbent[0])))
        level, parents = _level(len(children), jobs, machines), level
        _grow(sides, shop.release, parents, depth, children, level)
    best = int(level.bounds.argmin())
    return Pass(level.jobs[best].astype(np.int64), int(min(dropped[0], level.bounds[best], incumbent[0])))


def _level(count: int, jobs: int, machines: int) -> Level:
    fronts, bounds = (np.empty(count, dtype=np.int64) for _ in range(2))
    free, work = (np.empty((count, 2, machines), dtype=np.int64) for _ in range(2))
    return Level(np.empty((count, jobs), dtype=np.int32), fronts, free, work, bounds)


@kernel
def _expand(
    sides: Array,
    loads: Array,
    release: Array,
    level: Level,
    depth: int,
    incumbent: Array,
    dropped: Array,
    stop: Array,
    first: int,
    children: Array,
    ranks: Array,
    count: int,
    cutoff: float,
) -> tuple[int, int]:
    """A machine must still do all the work between the front and the back, which gives each child's bound."""
    jobs, machines = sides.shape[1:]
    open_jobs, progress = jobs - depth, (depth + 1) / jobs
    bounds, rest = np.empty((2, jobs), dtype=np.int64), np.empty(machines, dtype=np.int64)
    for parent in range(first, len(level.bounds)):
        if count + open_jobs > len(ranks) or is_over(stop, 200 + 4 * open_jobs * machines):
            return parent, count
        limit, front = shared(incumbent), level.fronts[parent]
        free, work = level.free[parent], level.work[parent]
        side, best_alive, best_total = 0, HUGE, 0.0
        for end in range(2):
            for k in range(machines):
                rest[k] = (
                    loads[end, k] - work[end, k] - work[1 - end, machines - 1 - k] + free[1 - end, machines - 1 - k]
                )
            alive, total = 0, 0.0
            for place in range(front, front + open_jobs):
                job, bound = level.jobs[parent, place], level.bounds[parent]
                time = 0 if end else release[job]
                for k in range(machines):
                    time = max(time, free[end, k])
                    bound = max(bound, time + rest[k])
                    time += sides[end, job, k]
                bounds[end, place] = bound = max(bound, time + release[job] * end)
                alive += bound < limit
                total += bound if bound < limit else 0
            if alive < best_alive or (alive == best_alive and total > best_total):
                side, best_alive, best_total = end, alive, total
        other_idle = 0.0
        for k in range(machines):
            other_idle += 1 - work[1 - side, k] / max(1, free[1 - side, k])
        for place in range(front, front + open_jobs):
            job, bound = level.jobs[parent, place], bounds[side, place]
            if bound >= limit:
                continue
            idle, time = other_idle, 0 if side else release[job]
            if bound * (progress + (1 - progress) * idle * _IDLE_WEIGHT / machines) < cutoff:
                for k in range(machines):
                    time = max(time, free[side, k]) + sides[side, job, k]
                    idle += 1 - (work[side, k] + sides[side, job, k]) / time
            ranks[count] = bound * (progress + (1 - progress) * idle * _IDLE_WEIGHT / machines)
            if ranks[count] < cutoff:
                children[count, PARENT], children[count, SIDE] = parent, side
                children[count, PLACE], children[count, BOUND] = place, bound
                count += 1
            else:
                dropped[0] = min(dropped[0], bound)
    return len(level.bounds), count


@kernel
def _grow(sides: Array, release: Array, parents: Level, depth: int, children: Array, level: Level) -> None:
    jobs, machines = sides.shape[1:]
    for node in range(len(level.bounds)):
        parent, side, place, bound = children[node, 0], children[node, 1], children[node, 2], children[node, 3]
        row, front = level.jobs[node], parents.fronts[parent]
        copy(parents.jobs[parent], row, jobs)
        job, slot = row[place], front + jobs - depth - 1 if side else front
        row[place], row[slot] = row[slot], job
        level.fronts[node], level.bounds[node] = front + 1 - side, bound
        time = 0 if side else release[job]
        for k in range(machines):
            time = max(time, parents.free[parent, side, k]) + sides[side, job, k]
            level.free[node, side, k], level.work[node, side, k] = (
                time,
                parents.work[parent, side, k] + sides[side, job, k],
            )
            level.free[node, 1 - side, k] = parents.free[parent, 1 - side, k]
            level.work[node, 1 - side, k] = parents.work[parent, 1 - side, k]
