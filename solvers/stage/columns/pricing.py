"""The pricing problem of column generation: the cheapest schedule of one machine, if each job brings a *credit*.

A schedule is a path through time. To keep the search polynomial a path may take a job more than once: but not twice in
a row, and if two jobs each have a family of their own, not one of them again just after the other. Every true schedule
is such a path. All sums are in integers.
"""

from typing import NamedTuple

import numpy as np

from shopbound.data.numbers import Array
from shopbound.solvers.search.compiling import lean_kernel
from shopbound.solvers.search.primitives import ints, natural

# The length of no path. Anything above half of it counts as that.
FAR = 2**60
NO_JOB = -1


class Machine(NamedTuple):
    """Time counts in cells. Each job takes at least one.

    Attributes:
        costs: By cell in which a job ends, and job; `FAR` where it may not.
        setups, setup_costs: By family after and before.
        nearest: For each family, each family with its setup before it, the shortest first.
        sole: For each family its job, if it has only one.
    """

    costs: Array
    times: Array
    family: Array
    setups: Array
    setup_costs: Array
    nearest: Array
    sole: Array

    @classmethod
    def of(cls, start_costs: Array, times: Array, family: Array, setups: Array, setup_costs: Array) -> "Machine":
        """From costs by the cell in which a job starts, and setups by family before and after."""
        start, job = np.nonzero(start_costs < FAR)
        costs = np.full(((start + times[job]).max(initial=0) + 1, len(times)), FAR)
        costs[start + times[job], job] = start_costs[start, job]
        sole = np.full(len(setups), NO_JOB)
        sole[family] = np.where(np.bincount(family)[family] == 1, np.arange(len(family)), NO_JOB)
        return cls(costs, ints(times), ints(family), *_by_family_after(setups, setup_costs), sole)

    @property
    def last(self) -> int:
        return len(self.costs) - 1

    def mirrored(self) -> "Machine":
        """With time running backwards from the last cell."""
        end, job = np.nonzero(self.costs < FAR)
        costs = np.full(self.costs.shape, FAR)
        costs[self.last - end + self.times[job], job] = self.costs[end, job]
        return Machine(costs, self.times, self.family, *_by_family_after(self.setups, self.setup_costs), self.sole)


def _by_family_after(setups: Array, costs: Array) -> tuple[Array, Array, Array]:
    nearest = np.stack((np.argsort(setups.T, kind="stable"), np.sort(setups.T)), axis=2)
    return ints(setups.T), ints(costs.T), ints(nearest)


class Labels(NamedTuple):
    """A machine may wait, so only the shortest paths so far count: two, so that each job finds one that it may follow.

    Attributes:
        lengths, jobs: By cell, family and rank, the paths after which the family can start, and their last jobs.
        done, barred: Likewise the paths that have ended with the family, and the job that may not come next. They go
            back only as far as a setup does, in a ring.
        best: By cell, the shortest path that has ended; its last end; and its last job.
    """

    lengths: Array
    jobs: Array
    done: Array
    barred: Array
    best: Array

    @classmethod
    def of(cls, machine: Machine) -> "Labels":
        cells, ring = len(machine.costs), 2 ** int(min(machine.setups.max(), machine.last) + 1).bit_length()
        by_cell, by_end = ((size, len(machine.setups), 2) for size in (cells, ring))
        return cls(
            lengths=np.empty(by_cell, np.int64),
            jobs=np.empty(by_cell, np.int32),
            done=np.empty(by_end, np.int64),
            barred=np.empty(by_end, np.int32),
            best=np.empty((cells, 3), np.int64),
        )

    def before(self, machine: Machine, starts: Array, jobs: Array) -> Array:
        """The shortest paths that these jobs may follow."""
        family = machine.family[jobs]
        lengths: Array = self.lengths[starts, family, 1 * (self.jobs[starts, family, 0] == jobs)]
        return lengths


@lean_kernel
def shortest_paths(machine: Machine, credits: Array, labels: Labels) -> None:
    """Fills in the labels."""
    for family in range(len(machine.setups)):
        for rank in range(2):
            labels.lengths[0, family, rank], labels.jobs[0, family, rank] = FAR * rank, NO_JOB
            labels.done[0, family, rank], labels.barred[0, family, rank] = FAR, NO_JOB
    labels.best[0, 0], labels.best[0, 1], labels.best[0, 2] = 0, 0, NO_JOB
    for cell in range(1, len(machine.costs)):
        _end_jobs(machine, credits, labels, cell)
        _set_up(machine, labels, cell)


@lean_kernel
def _end_jobs(machine: Machine, credits: Array, labels: Labels, end: int) -> None:
    now, earlier = natural(end & (len(labels.done) - 1)), natural((end - 1) & (len(labels.done) - 1))
    done, barred = labels.done[now], labels.barred[now]
    for family in range(len(done)):
        for rank in range(2):
            done[family, rank], barred[family, rank] = (
                labels.done[earlier, family, rank],
                labels.barred[earlier, family, rank],
            )
    best, best_end, best_job = labels.best[end - 1, 0], labels.best[end - 1, 1], labels.best[end - 1, 2]
    for job in range(len(credits)):
        if machine.costs[end, job] < FAR:
            family, start = natural(machine.family[job]), natural(end - machine.times[job])
            for rank in range(2):
                length = labels.lengths[start, family, rank] + machine.costs[end, job] - credits[job]
                if length >= min(done[family, 1], FAR // 2):
                    break
                before = labels.jobs[start, family, rank]
                if before != job:
                    _keep(done[family], barred[family], length, before if machine.sole[family] == job else job)
                    if length < best:
                        best, best_end, best_job = length, end, job
    labels.best[end, 0], labels.best[end, 1], labels.best[end, 2] = best, best_end, best_job


@lean_kernel
def _set_up(machine: Machine, labels: Labels, cell: int) -> None:
    for family in range(len(machine.setups)):
        lengths, jobs, own = labels.lengths[cell, family], labels.jobs[cell, family], machine.sole[family]
        for rank in range(2):
            lengths[rank], jobs[rank] = labels.lengths[cell - 1, family, rank], labels.jobs[cell - 1, family, rank]
        to_beat = lengths[1]
        for place in range(len(machine.setups)):
            end = cell - machine.nearest[family, place, 1]
            # The longer setups begin sooner still, when no path was shorter.
            if end <= 0 or labels.best[natural(end), 0] >= to_beat:
                break
            then, before = natural(end & (len(labels.done) - 1)), natural(machine.nearest[family, place, 0])
            if labels.done[then, before, 0] < to_beat:
                done, barred = labels.done[then, before], labels.barred[then, before]
                other, cost = machine.sole[before], machine.setup_costs[family, before]
                if other == NO_JOB:
                    for rank in range(2):
                        _keep(lengths, jobs, done[rank] + cost, barred[rank])
                elif other != own:
                    _keep(lengths, jobs, done[int(own != NO_JOB and barred[0] == own)] + cost, other)
                to_beat = lengths[1]


@lean_kernel
def _keep(lengths: Array, keys: Array, length: int, key: int) -> None:
    """Keeps the two shortest with different keys."""
    if length < lengths[0]:
        if keys[0] != key:
            lengths[1], keys[1] = lengths[0], keys[0]
        lengths[0], keys[0] = length, key
    elif length < lengths[1] and keys[0] != key:
        lengths[1], keys[1] = length, key


@lean_kernel
def trace(machine: Machine, credits: Array, labels: Labels, until: int, path: Array) -> int:
    """Writes the jobs and ends of the shortest path that has ended by this cell, last first. Returns their number."""
    length, end, job, count = labels.best[until, 0], labels.best[until, 1], labels.best[until, 2], 0
    while job != NO_JOB:
        path[count, 0], path[count, 1], count = job, end, count + 1
        family, ready = machine.family[job], end - machine.times[job]
        length -= machine.costs[end, job] - credits[job]
        rank = int(labels.lengths[ready, family, 0] != length or labels.jobs[ready, family, 0] == job)
        job = labels.jobs[ready, family, rank]
        if job != NO_JOB:
            while _has(labels, family, ready - 1, length, job):
                ready -= 1
            end = ready - machine.setups[family, machine.family[job]]
            length -= machine.setup_costs[family, machine.family[job]]
    return count


@lean_kernel
def _has(labels: Labels, family: int, cell: int, length: int, job: int) -> bool:
    is_first = labels.lengths[cell, family, 0] == length and labels.jobs[cell, family, 0] == job
    return bool(is_first or (labels.lengths[cell, family, 1] == length and labels.jobs[cell, family, 1] == job))
