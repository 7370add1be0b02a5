"""Annealing in which every move also justifies the schedule (Valls, Ballestín and Quintanilla 2005).

A schedule's steps are listed from the last end to the first, and placed again with time running the other way. That
never makes it longer. A move changes that list a little before it is placed.

All that is free in one tick is one integer: a field for each pool and machine, with a guard bit on top. A need that is
too large borrows from its guard.
"""

import math
from typing import NamedTuple

import numpy as np

from shopbound.data.numbers import Array
from shopbound.solvers.search.primitives import below, copy, is_over, lean_kernel, move, natural, uniform
from shopbound.solvers.shops.network.form import Network, whole

_MOST_SHIFTS = 3


class Project(NamedTuple):
    """By direction of time, the arcs into each step, as in `Arcs`. `needs` and `full` are packed."""

    time: Array
    needs: Array
    first_arc: Array
    neighbour: Array
    gap: Array
    full: int
    guards: int

    @classmethod
    def of(cls, network: Network) -> "Project":
        shared_machines = np.flatnonzero(np.bincount(network.machine) > 1)
        table = np.column_stack((network.pools.needs, network.machine[:, None] == shared_machines))
        capacities = [*network.pools.levels[-1].tolist(), *[1] * len(shared_machines)]
        tops = np.cumsum([capacity.bit_length() + 1 for capacity in capacities])
        units, guards = 1 << np.append(0, tops[:-1]), int((1 << (tops - 1)).sum())
        arcs = network.arcs
        return cls(
            time=network.time,
            needs=whole(table @ units),
            first_arc=whole([arcs.first_in, arcs.first_out]),
            neighbour=whole([arcs.earlier, arcs.later]),
            gap=whole([arcs.gap, arcs.gap_out]),
            full=guards + int(units @ capacities),
            guards=guards,
        )


class Work(NamedTuple):
    """`kept` and `trial` are ends, in the direction in which they were placed. `best` are starts in true time."""

    order: Array
    listed: Array
    place: Array
    kept: Array
    trial: Array
    best: Array
    free: Array
    counts: Array

    @classmethod
    def of(cls, network: Network) -> "Work":
        horizon = int(network.time.sum() + network.arcs.gap.sum()) + 1
        by_step = (np.zeros(len(network.job), dtype=np.int64) for _ in range(6))
        return cls(*by_step, free=np.zeros(horizon + 1, np.int64), counts=np.zeros(horizon + 2, np.int64))  # type: ignore[misc]


@lean_kernel
def anneal_justified(project: Project, work: Work, moves: int, hot: float, state: Array, stop: Array) -> int:
    """From the list in `work.order`, cooling to nothing. Returns the least makespan, which `work.best` then has."""
    count, direction = len(work.order), 0
    makespan = record = _place(project, work, direction, len(work.free) - 1)
    _keep(project, work, makespan)
    for step in range(count):
        work.best[step] = work.kept[step] - project.time[step]
    for left in range(moves, 0, -1):
        if is_over(stop, 60 * count):
            break
        copy(work.listed, work.order, count)
        for _ in range(1 + below(state, _MOST_SHIFTS)):
            _shift(project, work, 1 - direction, state)
        limit = min(len(work.free) - 1, makespan - int(hot * left / moves * math.log(uniform(state))))
        found = _place(project, work, 1 - direction, limit)
        if found > limit:
            continue
        makespan, direction = found, 1 - direction
        _keep(project, work, makespan)
        if makespan <= record:
            record = makespan
            for step in range(count):
                work.best[step] = makespan - work.kept[step] if direction else work.kept[step] - project.time[step]
    return record


@lean_kernel
def _place(project: Project, work: Work, direction: int, limit: int) -> int:
    """Each step of the list at its first fit. Returns the makespan, or any time beyond the limit."""
    free, ends, guards, makespan = work.free, work.trial, project.guards, 0
    first_arc, neighbour, gap = project.first_arc[direction], project.neighbour[direction], project.gap[direction]
    for tick in range(limit):
        free[tick] = project.full
    for listed in work.order:
        step, start = natural(listed), 0
        length, need = project.time[step], project.needs[step]
        for arc in range(first_arc[step], first_arc[step + 1]):
            start = max(start, ends[natural(neighbour[natural(arc)])] + gap[natural(arc)])
        # From the window's end backwards, so that a tick without room rules out every start up to it.
        tick, unchecked = start + length - 1, start
        while tick >= unchecked and start + length <= limit:
            if (free[natural(tick)] - need) & guards == guards:
                tick -= 1
            else:
                unchecked = start + length
                start = tick + 1
                tick = start + length - 1
        if start + length > limit:
            return limit + 1
        for tick in range(start, start + length):
            free[natural(tick)] -= need
        ends[step] = start + length
        makespan = max(makespan, start + length)
    return makespan


@lean_kernel
def _keep(project: Project, work: Work, makespan: int) -> None:
    """Takes the trial, and lists it from the last end to the first, by counting."""
    counts, ends = work.counts, work.trial
    copy(ends, work.kept, len(ends))
    for tick in range(makespan + 2):
        counts[tick] = 0
    for end in ends:
        counts[natural(makespan - end + 1)] += 1
    for tick in range(makespan):
        counts[tick + 1] += counts[tick]
    for step in work.order:
        rank = natural(makespan - ends[natural(step)])
        work.listed[natural(counts[rank])] = step
        counts[rank] += 1


@lean_kernel
def _shift(project: Project, work: Work, direction: int, state: Array) -> None:
    """Moves a step to any place between its neighbours along the arcs."""
    order, count = work.order, len(work.order)
    for place in range(count):
        work.place[natural(order[place])] = place
    step, low, high = below(state, count), 0, count - 1
    for arc in range(project.first_arc[direction, step], project.first_arc[direction, step + 1]):
        low = max(low, work.place[project.neighbour[direction, arc]] + 1)
    for arc in range(project.first_arc[1 - direction, step], project.first_arc[1 - direction, step + 1]):
        high = min(high, work.place[project.neighbour[1 - direction, arc]] - 1)
    move(order, work.place[step], low + below(state, high - low + 1))
