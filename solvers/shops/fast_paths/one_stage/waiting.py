"""With earliness a machine may wait. The best times for a list take one pass (Garey, Tarjan and Wilfong 1988).

A job's *delay* is all the waiting before it, and never falls along the list. The least cost of the first jobs is convex
in the last one's delay, and a heap keeps its kinks. A deadline, a late job and the greatest lateness are not weighed.
"""

from typing import NamedTuple

import numpy as np

from shopbound.data.numbers import Array
from shopbound.solvers.search.primitives import large_kernel, lean_kernel, natural
from shopbound.solvers.shops.fast_paths.one_stage.exchanges import Block
from shopbound.solvers.shops.fast_paths.one_stage.line import (
    Line,
    Lists,
    end_cost,
    job_cost,
    list_cost,
    setup_of,
    sum_up,
)
from shopbound.solvers.shops.network.form import NEVER


class Waiting(NamedTuple):
    """Work space, by place: a list's jobs, their ends without any waiting, and their delays. The rest is the heap."""

    jobs: Array
    ends: Array
    delays: Array
    kinks: Array
    rises: Array

    @classmethod
    def of(cls, jobs: int) -> "Waiting":
        listed, ends, delays = (np.zeros(jobs + 1, np.int64) for _ in range(3))
        # A job has a kink at its due date, and one at its release date.
        return cls(listed, ends, delays, np.zeros(2 * jobs + 1, np.int64), np.zeros(2 * jobs + 1))


@lean_kernel
def rise_with_waiting(line: Line, lists: Lists, waiting: Waiting, one: Block, other: Block) -> float:
    """As `exchanges.rise`. The whole of each list may move, so no summary helps."""
    if one.machine == other.machine:
        length = _gather(lists, Block(one.machine, 0, one.first), waiting, 0)
        length = _gather(lists, other, waiting, length)
        length = _gather(lists, Block(one.machine, one.last, other.first), waiting, length)
        length = _gather(lists, one, waiting, length)
        length = _gather(lists, Block(one.machine, other.last, lists.lengths[one.machine]), waiting, length)
        return _best_cost(line, lists, waiting, one.machine, length) - list_cost(line, lists, one.machine)
    return _rise_of_one(line, lists, waiting, one, other) + _rise_of_one(line, lists, waiting, other, one)


@large_kernel
def sum_up_with_waiting(line: Line, lists: Lists, waiting: Waiting, machine: int) -> None:
    length = _gather(lists, Block(machine, 0, lists.lengths[machine]), waiting, 0)
    _best_cost(line, lists, waiting, machine, length)
    for place in range(length):
        job = natural(waiting.jobs[place])
        line.soonest[job] = waiting.ends[place] + waiting.delays[place] - line.times[machine, job]
    sum_up(line, lists, machine, 0)


@lean_kernel
def _rise_of_one(line: Line, lists: Lists, waiting: Waiting, leaving: Block, coming: Block) -> float:
    machine = leaving.machine
    length = _gather(lists, Block(machine, 0, leaving.first), waiting, 0)
    length = _gather(lists, coming, waiting, length)
    length = _gather(lists, Block(machine, leaving.last, lists.lengths[machine]), waiting, length)
    return _best_cost(line, lists, waiting, machine, length) - list_cost(line, lists, machine)


@lean_kernel
def _gather(lists: Lists, block: Block, waiting: Waiting, length: int) -> int:
    for place in range(block.first, block.last):
        waiting.jobs[natural(length + place - block.first)] = lists.jobs[natural(block.machine), natural(place)]
    return length + block.last - block.first


@large_kernel
def _best_cost(line: Line, lists: Lists, waiting: Waiting, machine: int, length: int) -> float:
    """Of the gathered jobs; infinite if they are not allowed. It leaves their ends and delays."""
    family, end, kinks, cost = lists.family[machine, 0], lists.end[machine, 0], 0, 0.0
    for place in range(length):
        job = natural(waiting.jobs[place])
        if not line.times[machine, job]:
            return np.inf
        setup = setup_of(line, machine, family, line.machines.family[job])
        family, end = line.machines.family[job], end + setup + line.times[machine, job]
        cost += line.prices.setup * setup
        slope = line.completion[job] + line.tardiness[job] + line.prices.late_end * (place + 1 == length)
        released = line.earliest[job] + line.times[machine, job] - end
        if released > 0:
            _push(waiting, kinks, released, float(NEVER))
            kinks += 1
        _push(waiting, kinks, line.due[job] - end, line.earliness[job] + line.tardiness[job])
        kinks = _flatten(waiting, kinks + 1, slope)
        waiting.ends[place] = end
        waiting.delays[place] = min(waiting.kinks[0] if kinks else 0, line.latest[job] - end)
    delay = NEVER
    for place in range(length - 1, -1, -1):
        waiting.delays[natural(place)] = delay = min(delay, waiting.delays[natural(place)])
    delay = 0
    for place in range(length):
        job = natural(waiting.jobs[place])
        released = line.earliest[job] + line.times[machine, job] - waiting.ends[place]
        waiting.delays[place] = delay = max(delay, max(released, waiting.delays[place]))
        end = waiting.ends[place] + delay
        cost += job_cost(line, job, end) if end <= line.latest[job] else np.inf
    return cost + end_cost(line, end)


@lean_kernel
def _push(waiting: Waiting, size: int, kink: int, rise: float) -> None:
    at = natural(size)
    while at and waiting.kinks[(at - 1) >> 1] < kink:
        parent = natural((at - 1) >> 1)
        waiting.kinks[at], waiting.rises[at], at = waiting.kinks[parent], waiting.rises[parent], parent
    waiting.kinks[at], waiting.rises[at] = kink, rise


@lean_kernel
def _flatten(waiting: Waiting, size: int, slope: float) -> int:
    """Takes the greatest kinks off until the cost no longer rises beyond the last. Returns how many are left."""
    while size and waiting.rises[0] <= slope:
        slope -= waiting.rises[0]
        size, at = natural(size - 1), 0
        kink, rise = waiting.kinks[size], waiting.rises[size]
        while 2 * at + 1 < size:
            child = natural(2 * at + 1 + (2 * at + 2 < size and waiting.kinks[2 * at + 2] > waiting.kinks[2 * at + 1]))
            if waiting.kinks[child] <= kink:
                break
            waiting.kinks[at], waiting.rises[at], at = waiting.kinks[child], waiting.rises[child], child
        waiting.kinks[at], waiting.rises[at] = kink, rise
    waiting.rises[0] -= slope
    return size
