"""Release dates on two machines: the ready-Johnson rule and Potts' heuristic."""

from typing import NamedTuple

import numpy as np

from shopbound.data import FlowShop
from shopbound.data.numbers import Array
from shopbound.models.plans import johnson_order
from shopbound.solvers.search.compiling import kernel
from shopbound.solvers.search.primitives import HUGE, bit, copy, ints, is_over, lowest_bit, shared, sort_by


class Jobs(NamedTuple):
    """Release dates and the times on both machines, in Johnson's order. `original` maps back to the instance."""

    release: Array
    first: Array
    second: Array
    original: Array

    @classmethod
    def of(cls, shop: FlowShop) -> "Jobs":
        first, second = shop.times.T
        by_release = np.argsort(shop.release, kind="stable")
        order = by_release[johnson_order(first[by_release], second[by_release])]
        return cls(ints(shop.release[order]), ints(first[order]), ints(second[order]), ints(order))

    def only(self, kept: Array) -> "Jobs":
        return Jobs(*(column[np.sort(kept)] for column in self))

    def by_release(self) -> Array:
        return np.argsort(self.release, kind="stable")


@kernel
def ready_johnson(jobs: Jobs, release: Array, by_release: Array, time: int, sequence: Array) -> None:
    """Sequences `by_release` from `time`: whenever machine 1 is free, the first ready job in Johnson's order."""
    ready, released, word = np.zeros(len(release) // 64 + 1, dtype=np.uint64), 0, 0
    for place in range(len(by_release)):
        if released == place:
            time = max(time, release[by_release[released]])
        while released < len(by_release) and release[by_release[released]] <= time:
            ready[by_release[released] >> 6] |= bit(by_release[released])
            word, released = min(word, by_release[released] >> 6), released + 1
        while not ready[word]:
            word += 1
        sequence[place] = job = 64 * word + lowest_bit(ready[word])
        ready[word] &= ~bit(job)
        time += jobs.first[job]


@kernel
def critical_path(jobs: Jobs, release: Array, sequence: Array) -> tuple[int, int, int]:
    """The makespan, and the positions at which a longest path enters machine 1 and crosses to machine 2."""
    one = two = block = enters = crosses = 0
    for place, job in enumerate(sequence):
        if release[job] > one:
            one, block = release[job], place
        one += jobs.first[job]
        if one > two:
            two, enters, crosses = one, block, place
        two += jobs.second[job]
    return two, enters, crosses


@kernel
def potts(jobs: Jobs, by_release: Array, best: Array, target: Array, stop: Array) -> None:
    """Potts' (1985) RJ'. A job that is longer on machine 1 and, near the crossing, runs just before one that is not,
    gets that job's release date, and the rule runs again."""
    release, sequence, record = jobs.release.copy(), best.copy(), HUGE
    while True:
        ready_johnson(jobs, release, by_release, 0, sequence)
        makespan = critical_path(jobs, jobs.release, sequence)[0]
        if makespan < record:
            record = makespan
            copy(sequence, best, len(best))
        _, enters, place = critical_path(jobs, release, sequence)
        while place < len(sequence) and jobs.first[sequence[place]] > jobs.second[sequence[place]]:
            place += 1
        if place == len(sequence) or record <= shared(target):
            return
        while place >= enters and jobs.first[sequence[place]] <= jobs.second[sequence[place]]:
            place -= 1
        if place < enters or is_over(stop, 30 * len(sequence)):
            return
        release[sequence[place]] = release[sequence[place + 1]]
        sort_by(by_release, len(by_release), release)


def settled_prefix(jobs: Jobs) -> int:
    """How many jobs, in order of release, can be done before they could delay any other (Cheng et al. 1999, 4.3)."""
    order = jobs.by_release()
    release, first, second = jobs.release[order], jobs.first[order], jobs.second[order]
    one = np.cumsum(first) + np.maximum.accumulate(release - np.cumsum(first) + first)
    two = np.cumsum(second) + np.maximum.accumulate(one - np.cumsum(second) + second)
    arrival = np.minimum.accumulate((release + first)[::-1])[::-1]
    return int(np.flatnonzero((release[1:] >= one[:-1]) & (arrival[1:] >= two[:-1])).max(initial=-1)) + 1
