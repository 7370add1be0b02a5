"""What it costs to exchange two blocks of neighbours, within a list or between two. One block may be empty.

A changed list is made of stretches of the old ones. A stretch that stays on its machine only shifts in time, and the
cost of its jobs is convex in that shift but for being late. So its summary gives a lower bound on its new cost at once.
Only the few exchanges that pass this estimate are timed job by job.
"""

from typing import NamedTuple

import numpy as np

from shopbound.data.numbers import Array
from shopbound.solvers.search.primitives import copy, large_kernel, lean_kernel, natural
from shopbound.solvers.shops.fast_paths.one_stage.line import (
    Line,
    Lists,
    end_cost,
    end_of,
    job_cost,
    list_cost,
    setup_of,
)


class Block(NamedTuple):
    """The places of a machine's list from `first` up to `last`."""

    machine: int
    first: int
    last: int


class Front(NamedTuple):
    """A list so far: the family and the end of its last job, and its cost. That is infinite if it is not allowed."""

    family: int
    end: int
    cost: float


@large_kernel
def rise(line: Line, lists: Lists, one: Block, other: Block, is_exact: bool, allowed: float) -> float:
    """By how much the cost changes, or anything above what is `allowed`. Within a list, `one` comes first."""
    before = list_cost(line, lists, one.machine)
    if one.machine == other.machine:
        between = Block(one.machine, one.last, other.first)
        front = _followed(line, lists, _front(lists, one), one.machine, other, is_exact, before + allowed)
        front = _followed(line, lists, front, one.machine, between, is_exact, before + allowed)
        front = _followed(line, lists, front, one.machine, one, is_exact, before + allowed)
        return _closed(line, lists, front, other, is_exact, before + allowed) - before
    before += list_cost(line, lists, other.machine)
    front = _followed(line, lists, _front(lists, other), other.machine, one, is_exact, before + allowed)
    after = _closed(line, lists, front, other, is_exact, before + allowed)
    front = _followed(line, lists, _front(lists, one), one.machine, other, is_exact, before + allowed - after)
    return after + _closed(line, lists, front, one, is_exact, before + allowed - after) - before


@lean_kernel
def _front(lists: Lists, block: Block) -> Front:
    machine, place = natural(block.machine), natural(block.first)
    return Front(lists.family[machine, place], lists.end[machine, place], lists.cost[machine, place])


@large_kernel
def _closed(line: Line, lists: Lists, front: Front, block: Block, is_exact: bool, limit: float) -> float:
    """The cost of a list that goes on with all that stands behind the block."""
    rest = Block(block.machine, block.last, lists.lengths[block.machine])
    front = _followed(line, lists, front, block.machine, rest, is_exact, limit)
    return front.cost + end_cost(line, front.end)


@large_kernel
def _followed(
    line: Line, lists: Lists, front: Front, machine: int, block: Block, is_exact: bool, limit: float
) -> Front:
    family, end, cost = front
    source, last = natural(block.machine), natural(block.last)
    for index in range(block.first, last):
        place, job = natural(index), natural(lists.jobs[source, natural(index)])
        setup = setup_of(line, natural(machine), family, lists.family[source, place + 1])
        end = end_of(line, natural(machine), job, end, setup)
        family = lists.family[source, place + 1]
        cost += job_cost(line, job, end) + line.prices.setup * setup
        if cost > limit or end > line.latest[job] or not line.times[natural(machine), job]:
            return Front(family, end, np.inf)
        shift = end - lists.end[source, place + 1]
        if source == machine and not (is_exact and shift):
            return _shifted(lists, Block(source, place + 1, last), shift, cost)
    return Front(family, end, cost)


@lean_kernel
def _shifted(lists: Lists, block: Block, shift: int, cost: float) -> Front:
    """A delay is at least passed on as far as the block's idle time does not take it up."""
    machine, first, last = natural(block.machine), natural(block.first), natural(block.last)
    cost += lists.cost[machine, last] - lists.cost[machine, first]
    if shift > 0:
        shift = max(0, shift - lists.idle[machine, last] + lists.idle[machine, first])
    elif shift < 0:
        cost -= lists.lates[machine, last] - lists.lates[machine, first]
    cost += shift * (lists.slope[machine, last] - lists.slope[machine, first])
    return Front(lists.family[machine, last], lists.end[machine, last] + shift, cost)


@lean_kernel
def exchange(lists: Lists, one: Block, other: Block, spare: Array) -> None:
    """Changes the jobs and the lengths. The lists are then to be summed up again."""
    jobs, others = lists.jobs[one.machine], lists.jobs[other.machine]
    size, other_size = one.last - one.first, other.last - other.first
    if one.machine == other.machine:
        between = other.first - one.last
        copy(jobs[one.first :], spare, size + between)
        copy(jobs[other.first :], jobs[one.first :], other_size)
        copy(spare[size:], jobs[one.first + other_size :], between)
        copy(spare, jobs[other.last - size :], size)
        return
    rest, other_rest = lists.lengths[one.machine] - one.last, lists.lengths[other.machine] - other.last
    copy(jobs[one.first :], spare, size + rest)
    copy(others[other.first :], jobs[one.first :], other_size)
    copy(spare[size:], jobs[one.first + other_size :], rest)
    copy(others[other.last :], spare[size:], other_rest)
    copy(spare, others[other.first :], size + other_rest)
    lists.lengths[one.machine] += other_size - size
    lists.lengths[other.machine] += size - other_size
