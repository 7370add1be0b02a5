"""Release dates on two machines: the branch and bound of Cheng, Steiner and Stephenson (1999)."""

from itertools import pairwise

import numpy as np

from shopbound.data import FlowShop
from shopbound.data.numbers import Array
from shopbound.models.plans import plain_flow_schedule
from shopbound.solvers.engine import Budget, Run
from shopbound.solvers.search.compiling import kernel
from shopbound.solvers.search.primitives import HUGE, copy, is_over, sort_by
from shopbound.solvers.two_machines.release.ready_johnson import (
    Jobs,
    critical_path,
    potts,
    ready_johnson,
    settled_prefix,
)

# A node's state: when machines 1 and 2 are free of the front; how long the back takes from its start on each; and the
# longest path from a release date into the back.
ONE, TWO, TAIL_ONE, TAIL_TWO, FLOOR = range(5)
# What the bounds need of a set of jobs: its makespan in Johnson's order without release dates; its end on machine 1
# alone, and on machine 2 alone; its work on each machine; and its least time on machine 2.
JOHNSON, FIRST_ONLY, SECOND_ONLY, WORK_ONE, WORK_TWO, SHORTEST = range(6)


def dominance_order(jobs: Jobs) -> Array:
    """Definition 5 of the source: entry [k, m] is true if k precedes m. Some optimal sequence keeps all of them."""
    rank = np.arange(len(jobs.release))
    arrival = np.argsort(jobs.by_release())
    adjacent = (arrival[:, None] < arrival) & (rank[:, None] < rank)
    precedes = adjacent & (jobs.first <= jobs.second)[:, None] & (jobs.first[:, None] <= jobs.first)
    # A corner job arrives after every job before it in Johnson's order. A diagonal point lies between two corners.
    corners = np.flatnonzero(arrival == np.maximum.accumulate(arrival))
    for earlier, later in pairwise(corners):
        precedes |= (
            ((arrival <= arrival[earlier]) & (rank <= later))[:, None] & (arrival >= arrival[earlier]) & (rank >= later)
        )
    order: Array = precedes & adjacent
    return order


def branch_and_bound(run: Run[FlowShop], budget: Budget, variant: str = "A1", node_limit: int = 0) -> dict[str, int]:
    """Seeks a schedule below the run's best. Returns the figures that the source reports."""
    everyone = Jobs.of(run.instance)
    fixed, free = np.split(everyone.by_release(), [settled_prefix(everyone)])
    jobs = everyone.only(free)
    best = np.arange(len(free))
    potts(jobs, jobs.by_release(), best, run.target, budget.flag)
    precedes = dominance_order(jobs) if variant != "A3" else np.zeros((len(free), len(free)), dtype=bool)
    orders = np.array([np.arange(len(free)), jobs.by_release(), np.argsort(jobs.release + jobs.first, kind="stable")])
    nodes, bound = _search(
        jobs, orders, precedes, variant == "A1", best, int(run.incumbent[0]), node_limit or HUGE, budget.flag
    )
    sequence = np.concatenate((everyone.original[fixed], jobs.original[best]))
    run.offer(plain_flow_schedule(run.instance, sequence), "release-bb")
    run.prove(bound, "release-bb")
    return {"nodes": nodes, "fixed_by_decomposition": len(fixed)}


@kernel
def _search(
    jobs: Jobs, orders: Array, precedes: Array, by_size: bool, best: Array, cutoff: int, limit: int, stop: Array
) -> tuple[int, int]:
    """Depth first, from both ends; `sides[depth]` is fixed on the first visit. Returns the nodes and a bound.

    `related[0, j]` counts the open jobs that precede j, and `related[1, j]` those that follow it. The children of the
    node at a depth are sorted by bound, and `taken[depth]` of them have been tried.
    """
    count = len(best)
    record = min(cutoff, critical_path(jobs, jobs.release, best)[0])
    is_open, related = np.ones(count, dtype=np.bool_), np.zeros((2, count), dtype=np.int64)
    for job in range(count):
        _count_relations(precedes, related, job, 1)
    states, sequence, trial = np.zeros((count + 1, 5), np.int64), best.copy(), best.copy()
    children, bounds = np.empty((count, count), np.int64), np.empty((count, count), np.int64)
    sizes, taken, sides = np.zeros(count, np.int64), np.zeros(count, np.int64), np.full(count, -1)
    lists, keys = np.empty((3, count + 1), np.int64), np.empty(count)
    rests = np.empty((count + 1, 6), np.int64)
    _summarise(jobs, orders, count, rests)
    root, depth, front, nodes = _bound(rests, count, states[0]), 0, 0, 0
    while True:
        nodes, left = nodes + 1, count - depth
        for row in range(3):
            filled = 0
            for job in orders[row]:
                lists[row, filled] = job
                filled += is_open[job]
        if nodes <= count or left == 1:
            copy(sequence, trial, count)
            ready_johnson(jobs, jobs.release, lists[1, :left], states[depth, ONE], trial[front : front + left])
            if critical_path(jobs, jobs.release, trial)[0] < record:
                record = critical_path(jobs, jobs.release, trial)[0]
                copy(trial, best, count)
        sizes[depth] = taken[depth] = 0
        if (
            left > 1
            and (bounds[depth - 1, sequence[_slot(sides, depth - 1, front, count)]] if depth else root) < record
        ):
            _summarise(jobs, lists, left, rests)
            open_jobs, here, listed = lists[0, :left], states[depth:], children[depth]
            if sides[depth] < 0:
                ties = _branch(jobs, open_jobs, rests, related, 0, here, record, listed, bounds[depth])[1]
                ties -= _branch(jobs, open_jobs, rests, related, 1, here, record, listed, bounds[depth])[1]
                sides[depth] = int(ties > 0) if ties or not depth else sides[depth - 1]
            side = sides[depth]
            sizes[depth] = _branch(jobs, open_jobs, rests, related, side, here, record, listed, bounds[depth])[0]
            for job in children[depth, : sizes[depth]]:
                tie = (count - related[1 - side, job] * by_size) * count + (count - 1 - job if side else job)
                keys[job] = bounds[depth, job] - root + tie / (count + 1) ** 2
            sort_by(children[depth], sizes[depth], keys)
        while taken[depth] == sizes[depth] or _least(bounds, children, sizes, taken, depth) >= record:
            if not depth:
                return nodes, record
            depth -= 1
            job = children[depth, taken[depth] - 1]
            is_open[job], front = True, front - 1 + sides[depth]
            _count_relations(precedes, related, job, 1)
        if record <= root or nodes >= limit or is_over(stop, 60 * len(is_open)):
            least = record
            for level in range(depth + 1):
                least = min(least, _least(bounds, children, sizes, taken, level))
            return nodes, max(least, root)
        job = children[depth, taken[depth]]
        taken[depth] += 1
        is_open[job], front = False, front + 1 - sides[depth]
        _count_relations(precedes, related, job, -1)
        _fix(jobs, job, sides[depth], states[depth], states[depth + 1])
        sequence[_slot(sides, depth, front, count)] = job
        depth += 1


@kernel
def _slot(sides: Array, depth: int, front: int, count: int) -> int:
    """The position of the job fixed at `depth`, if `front` jobs are at the front once it is."""
    return count - (depth + 1 - front) if sides[depth] else front - 1


@kernel
def _least(bounds: Array, children: Array, sizes: Array, taken: Array, depth: int) -> int:
    least = HUGE
    for index in range(taken[depth], sizes[depth]):
        least = min(least, bounds[depth, children[depth, index]])
    return least


@kernel
def _count_relations(precedes: Array, related: Array, job: int, change: int) -> None:
    for other in range(len(precedes)):
        related[0, other] += change * precedes[job, other]
    for other in range(job):
        related[1, other] += change * precedes[other, job]


@kernel
def _branch(
    jobs: Jobs,
    open_jobs: Array,
    rests: Array,
    related: Array,
    side: int,
    states: Array,
    record: int,
    children: Array,
    bounds: Array,
) -> tuple[int, int]:
    """Lists the minimal or maximal jobs with a bound below `record`. Returns their number, and the ties for the least.

    They come in the order that breaks ties, which leaves little to sort.
    """
    size, least, ties, state, after = 0, HUGE, 0, states[0], states[1]
    for index in range(len(open_jobs)):
        job = open_jobs[len(open_jobs) - 1 - index if side else index]
        if not related[side, job]:
            _fix(jobs, job, side, state, after)
            children[size], bounds[job] = job, _bound(rests, job, after)
            size += bounds[job] < record
            ties = 1 if bounds[job] < least else ties + (bounds[job] == least)
            least = min(least, bounds[job])
    return size, ties


@kernel
def _fix(jobs: Jobs, job: int, side: int, state: Array, after: Array) -> None:
    copy(state, after, 5)
    if side:
        after[TAIL_TWO] += jobs.second[job]
        after[TAIL_ONE] = max(state[TAIL_ONE], after[TAIL_TWO]) + jobs.first[job]
        after[FLOOR] = max(state[FLOOR], jobs.release[job] + after[TAIL_ONE])
    else:
        after[ONE] = max(state[ONE], jobs.release[job]) + jobs.first[job]
        after[TWO] = max(state[TWO], after[ONE]) + jobs.second[job]


@kernel
def _summarise(jobs: Jobs, lists: Array, left: int, rests: Array) -> None:
    """`rests[j]` describes the open jobs without j, and the last row all of them.

    `lists` holds them in Johnson's order, by r, and by r + a. Each figure is a longest path along one list, so a pass
    forwards and a pass backwards give it for every j.
    """
    release, first, second = jobs.release, jobs.first, jobs.second
    one = two = johnson = first_only = second_only = 0
    shortest = runner_up = HUGE
    for index in range(left):
        job = lists[0, index]
        rests[job, JOHNSON], rests[job, WORK_ONE] = johnson, one
        one, two = one + first[job], two + second[job]
        johnson = max(johnson, one) + second[job]
        shortest, runner_up = min(shortest, second[job]), min(runner_up, max(shortest, second[job]))
        job = lists[1, index]
        rests[job, FIRST_ONLY], first_only = first_only, max(first_only, release[job]) + first[job]
        job = lists[2, index]
        rests[job, SECOND_ONLY], second_only = second_only, max(second_only, release[job] + first[job]) + second[job]
    for column, value in enumerate((johnson, first_only, second_only, one, two, shortest)):
        rests[-1, column] = value
    johnson = first_only = second_only = after_johnson = after_first = after_second = 0
    for index in range(left - 1, -1, -1):
        job = lists[0, index]
        rests[job, JOHNSON] = max(rests[job, JOHNSON] + after_johnson, rests[job, WORK_ONE] + johnson)
        after_johnson += second[job]
        johnson = max(johnson, after_johnson) + first[job]
        rests[job, WORK_ONE], rests[job, WORK_TWO] = one - first[job], two - second[job]
        rests[job, SHORTEST] = runner_up if second[job] == shortest else shortest
        job = lists[1, index]
        rests[job, FIRST_ONLY] = max(rests[job, FIRST_ONLY] + after_first, first_only)
        after_first += first[job]
        first_only = max(first_only, release[job] + after_first)
        job = lists[2, index]
        rests[job, SECOND_ONLY] = max(rests[job, SECOND_ONLY] + after_second, second_only)
        after_second += second[job]
        second_only = max(second_only, release[job] + first[job] + after_second)


@kernel
def _bound(rests: Array, row: int, state: Array) -> int:
    """LB1 to LB4 for the jobs of one row of `rests`, placed between the front and the back.

    Each drops the release dates or one machine, and solves what is left exactly, so no sequence beats it.
    """
    first_only = max(state[ONE] + rests[row, WORK_ONE], rests[row, FIRST_ONLY])
    johnson = max(state[ONE] + rests[row, JOHNSON], state[TWO] + rests[row, WORK_TWO])
    through_second = max(johnson, first_only + rests[row, SHORTEST], rests[row, SECOND_ONLY]) + state[TAIL_TWO]
    return int(max(through_second, first_only + state[TAIL_ONE], state[FLOOR]))
