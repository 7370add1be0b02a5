"""Sequences of a permutation flow shop, and inserting a job at all places at once (Taillard 1990).

Here a job starts only after every earlier job that it conflicts with has ended. The makespan of a sequence is then a
longest path, and inserting a job adds only paths through that job.
"""

from typing import NamedTuple

import numpy as np

from shopbound.data.numbers import Array
from shopbound.solvers.search.compiling import lean_kernel
from shopbound.solvers.search.primitives import HUGE, is_over, joined, move
from shopbound.solvers.shops.arrays import ShopArrays


class Paths(NamedTuple):
    """Longest paths of a sequence, by position q.

    Attributes:
        heads, tails: When each machine is free of the jobs before q; how long it takes from its next start to the end.
        ends, leads: When the job at q ends; how long it takes from its start to the end. -1 for a job without work.
        latest_end, longest_lead: The greatest of those before q, and from q on.
        through: Set by `price_insertions`: the longest path through a job that is inserted at q.
    """

    heads: Array
    tails: Array
    ends: Array
    leads: Array
    latest_end: Array
    longest_lead: Array
    through: Array

    @classmethod
    def of(cls, shop: ShopArrays) -> "Paths":
        jobs, machines = shop.times.shape
        tables = (np.zeros((jobs + 1, machines), dtype=np.int64) for _ in range(2))
        return cls(*tables, *(np.zeros(jobs + 1, dtype=np.int64) for _ in range(5)))


@lean_kernel
def forward(shop: ShopArrays, paths: Paths, sequence: Array, first: int, count: int) -> int:
    """Brings the heads up to date from position `first`, and returns the makespan of the first `count` jobs."""
    times, conflicts, heads, ends, latest_end = shop.times, shop.conflicts, paths.heads, paths.ends, paths.latest_end
    for place in range(first, count):
        job = sequence[place]
        time = shop.release[job]
        if len(conflicts):
            earlier = place - 1
            while earlier >= 0 and latest_end[earlier + 1] > time:
                time = max(time, ends[earlier] * joined(conflicts, job, sequence[earlier]))
                earlier -= 1
        end = -1
        for machine in range(times.shape[1]):
            free = heads[place, machine]
            if times[job, machine]:
                end = free = time = max(time, free) + times[job, machine]
            heads[place + 1, machine] = free
        ends[place] = end
        latest_end[place + 1] = max(latest_end[place], end)
    return int(latest_end[count])


@lean_kernel
def backward(shop: ShopArrays, paths: Paths, sequence: Array, last: int, count: int) -> None:
    """Brings the tails up to date for the positions below `last`; those from there to `count` must be right."""
    times, conflicts, tails, leads, longest = shop.times, shop.conflicts, paths.tails, paths.leads, paths.longest_lead
    longest[count] = 0
    for machine in range(times.shape[1]):
        tails[count, machine] = 0
    for place in range(last - 1, -1, -1):
        job = sequence[place]
        time = 0
        if len(conflicts):
            later = place + 1
            while later < count and longest[later] > time:
                time = max(time, leads[later] * joined(conflicts, job, sequence[later]))
                later += 1
        lead = -1
        for machine in range(times.shape[1] - 1, -1, -1):
            rest = tails[place + 1, machine]
            if times[job, machine]:
                lead = rest = time = max(time, rest) + times[job, machine]
            tails[place, machine] = rest
        leads[place] = lead
        longest[place] = max(longest[place + 1], lead)


@lean_kernel
def price_insertions(shop: ShopArrays, paths: Paths, sequence: Array, count: int, job: int) -> None:
    """Fills `through` for inserting `job` into the first `count` jobs, whose heads and tails are up to date."""
    times, conflicts, heads, tails, through = shop.times, shop.conflicts, paths.heads, paths.tails, paths.through
    through[count] = 0
    for place in range(count - 1, -1, -1):
        waits = len(conflicts) > 0 and joined(conflicts, job, sequence[place])
        through[place] = max(through[place + 1], paths.leads[place] * waits)
    ready = shop.release[job]
    for place in range(count + 1):
        time, longest = ready, 0
        for machine in range(times.shape[1]):
            if times[job, machine]:
                time = max(time, heads[place, machine]) + times[job, machine]
                longest = max(longest, time + tails[place, machine])
        through[place] = max(longest, time + through[place]) if longest else 0
        if place < count and len(conflicts):
            ready = max(ready, paths.ends[place] * joined(conflicts, job, sequence[place]))


@lean_kernel
def insert_all(shop: ShopArrays, paths: Paths, sequence: Array, placed: int, stop: Array) -> int:
    """NEH: inserts each job from position `placed` on at the first best place. When stopped, the rest stay behind."""
    makespan = forward(shop, paths, sequence, 0, placed)
    for count in range(placed, len(sequence)):
        if is_over(stop, 5 * count * (shop.times.shape[1] + 2)):
            break
        backward(shop, paths, sequence, count, count)
        price_insertions(shop, paths, sequence, count, sequence[count])
        best, best_place = HUGE, 0
        for place in range(count + 1):
            if max(makespan, paths.through[place]) < best:
                best, best_place = max(makespan, paths.through[place]), place
        move(sequence, count, best_place)
        makespan = forward(shop, paths, sequence, best_place, count + 1)
    return forward(shop, paths, sequence, 0, len(sequence))


def neh(shop: ShopArrays, jobs: Array, stop: Array) -> tuple[Array, int]:
    """The NEH sequence of these jobs, and its makespan."""
    sequence = np.array(jobs[np.argsort(-shop.times[jobs].sum(axis=1), kind="stable")], dtype=np.int64)
    return sequence, insert_all(shop, Paths.of(shop), sequence, 0, stop)


def sequence_starts(shop: ShopArrays, sequence: Array) -> Array:
    paths = Paths.of(shop)
    forward(shop, paths, np.array(sequence, dtype=np.int64), 0, len(sequence))
    starts = np.zeros_like(shop.times)
    starts[sequence] = paths.heads[1:] - shop.times[sequence]
    return starts
