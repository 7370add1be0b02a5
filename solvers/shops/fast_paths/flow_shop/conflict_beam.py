"""Beam search over the job sequence of a flow shop with conflicts.

Good sequences are long chains in which each job agrees with the few before it. Moving one job rarely keeps such a
chain whole, but extending many chains side by side finds them. A node's rank estimates the makespan from four parts:
how far its machines have got; a running mean of its jobs' ends, which later jobs may have to wait for; less a *credit*
for each job placed, its share of the makespan; and less a *relief* for each conflict that the jobs still to place no
longer have among them. A *code* is a Zobrist hash; of the nodes with the same jobs and last job, only the best stays.
Ranks only guide the search, so single precision will do.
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

_PLACED = np.float32(1e30)
# Jobs that every node has placed are dropped from the tables this often.
_LEVELS_PER_CLEARING = 16
# Keeps the relief from soaring for the last few jobs.
_RELIEF_OFFSET = 3
# A job is urged from about so many places before its latest start, and there by so many mean credits.
_URGING_JOBS, _URGENCY = 6, 2.0
# A node's figures.
CREDIT, MEAN_END, CONFLICTS_GONE = range(3)


class Ranking(NamedTuple):
    """`ends_share` is the running mean's share of the rank; `memory`, that of the earlier jobs in the mean.

    `relief` is what a conflict is worth, in mean credits over the number of jobs left.
    """

    ends_share: float
    memory: float
    relief: float


# The first suits most shops; the second those that their machines hold back; the others, many machines.
RANKINGS = (Ranking(0.2, 0.8, 4.0), Ranking(0.0, 0.8, 3.0), Ranking(0.5, 0.85, 4.0), Ranking(0.35, 0.8, 6.5))


class Jobs(NamedTuple):
    """Those that some node has still to place. `mean_done` is a job's time up to a machine, on average."""

    number: Array
    times: Array
    credits: Array
    mean_done: Array
    length: Array
    codes: Array
    conflicts: Array

    def only(self, kept: Array) -> "Jobs":
        return Jobs._make((*(column[kept] for column in self[:-1]), self.conflicts[kept].take(kept, axis=1)))


class Level(NamedTuple):
    """A row per node: when conflicts let each job start, its open conflicts, and when each machine is free."""

    ready: Array
    degrees: Array
    free: Array
    figures: Array
    code: Array

    @classmethod
    def empty(cls, nodes: int, jobs: int, machines: int) -> "Level":
        ready, free = np.empty((nodes, jobs), np.float32), np.empty((nodes, machines), np.float32)
        return cls(ready, np.empty((nodes, jobs), np.int16), free, np.empty((nodes, 3)), np.empty(nodes, np.int64))


def beam_sequence(
    shop: ShopArrays,
    conflicts: Array,
    makespan: float,
    ranking: Ranking,
    width: int,
    budget: Budget,
    latest_starts: Array | None = None,
) -> Array | None:
    """The best sequence of one pass, or None if time ran out. `makespan` is that of a good schedule.

    It tries to keep the jobs' `latest_starts`, and may miss them a little.
    """
    (count, machines), done = shop.times.shape, shop.times.cumsum(axis=1)
    columns = (shop.times, done[:, -1] * makespan / done[:, -1].sum(), done.mean(axis=1), done[:, -1])
    codes = np.random.default_rng(0).integers(0, 2**62, (count, 2))
    jobs = Jobs._make((np.arange(count), *(c.astype(np.float32) for c in columns), codes, conflicts.view(np.uint8)))
    level, history = Level(*map(np.zeros_like, Level.empty(1, count, machines))), []
    level.ready[0], level.degrees[0] = shop.release, conflicts.sum(axis=1)
    seen, floors = np.empty(8 * width + 1, dtype=np.int64), np.empty(count, dtype=np.float32)

    def select(children: Array, ranks: Array) -> Array:
        budget.spend(40_000 + 60 * len(ranks))
        order = np.argsort(ranks)
        return order[: _first_of_each(children, order, seen, width)]

    urged = np.zeros(count)
    for left in range(count, 0, -1):
        if latest_starts is not None:
            _urge(jobs, level, latest_starts, makespan / count, urged)
        weights = ranking._replace(relief=ranking.relief * makespan / count / (left + _RELIEF_OFFSET))
        expand = partial(_expand, jobs, level, weights, floors, budget.flag)
        children = best_children(len(level.free), width, (len(jobs.number), 3), expand, select, budget.flag)
        if children is None:
            return None
        history.append((children[:, 0].astype(np.int32), jobs.number[children[:, 1]].astype(np.int16)))
        level, parents = Level.empty(len(children), len(jobs.number), machines), level
        _grow(jobs, parents, ranking.memory, children, level)
        if not left % max(_LEVELS_PER_CLEARING, count // _LEVELS_PER_CLEARING):
            kept = np.flatnonzero(level.ready.min(axis=0) < _PLACED)
            jobs = jobs.only(kept)
            level = level._replace(ready=level.ready.take(kept, axis=1), degrees=level.degrees.take(kept, axis=1))
    return traced(history, int(level.free.max(axis=1).argmin()))


def _urge(jobs: Jobs, level: Level, latest_starts: Array, pace: float, urged: Array) -> None:
    """A job's credit grows as its latest start draws near, also for the nodes that have placed it already."""
    nearness = 1 + (np.median(level.free[:, 0]) - latest_starts[jobs.number]) / (_URGING_JOBS * pace)
    rise = np.maximum(0, _URGENCY * pace * np.maximum(0, nearness) ** 2 - urged[jobs.number])
    own = np.flatnonzero(rise)
    urged[jobs.number] += rise
    jobs.credits[own] += rise[own]
    level.figures[:, CREDIT] += (level.ready[:, own] >= _PLACED) @ rise[own]


@lean_kernel
def _expand(
    jobs: Jobs,
    level: Level,
    ranking: Ranking,
    floors: Array,
    stop: Array,
    first: int,
    children: Array,
    ranks: Array,
    found: int,
    cutoff: float,
) -> tuple[int, int]:
    """Adds (parent, job, code) for children below the cutoff, until the arrays are full.

    One vectorised sweep finds each child's `floor`, its rank if it never waits for a machine. Few are below the cutoff.
    """
    count, machines = jobs.times.shape
    by_end, by_free = np.float32(ranking.ends_share * (1 - ranking.memory)), np.float32(1 - ranking.ends_share)
    relief = np.float32(ranking.relief)
    for parent in range(first, len(level.free)):
        if found + count > len(ranks) or is_over(stop, 400 + count * (3 + machines // 8)):
            return parent, found
        ready, degrees, free, figures = (
            level.ready[parent],
            level.degrees[parent],
            level.free[parent],
            level.figures[parent],
        )
        so_far = ranking.ends_share * ranking.memory * figures[MEAN_END] - figures[CREDIT]
        so_far -= ranking.relief * figures[CONFLICTS_GONE]
        first_free, limit = free[0], np.float32(min(cutoff - so_far, _PLACED / 100))
        for job in range(count):
            start = ready[job] if ready[job] > first_free else first_free
            floors[job] = (
                by_free * (start + jobs.mean_done[job])
                + by_end * (start + jobs.length[job])
                - (jobs.credits[job] + relief * np.float32(degrees[job]))
            )
        for job in range(count):
            if floors[job] >= limit:
                continue
            time, total, times = ready[job], np.float32(0), jobs.times[job]
            for machine in range(machines):
                time = (time if time > free[machine] else free[machine]) + times[machine]
                total += time
            ranks[found] = (
                so_far + by_free * total / machines + by_end * time - jobs.credits[job] - relief * degrees[job]
            )
            if ranks[found] < cutoff:
                children[found, 0], children[found, 1] = parent, job
                children[found, 2], found = level.code[parent] ^ jobs.codes[job, 1], found + 1
    return len(level.free), found


@lean_kernel
def _first_of_each(children: Array, order: Array, seen: Array, width: int) -> int:
    """Moves the first `width` children of `order` with distinct codes to its front. A clash only keeps a duplicate."""
    for slot in range(len(seen)):
        seen[slot] = -1
    count = 0
    for child in order:
        code = children[child, 2]
        slot = (code & 0xFFFFFFFF) * len(seen) >> 32
        if seen[slot] != code and count < width:
            seen[slot], order[count], count = code, child, count + 1
    return count


@lean_kernel
def _grow(jobs: Jobs, parents: Level, memory: float, children: Array, level: Level) -> None:
    for node in range(len(level.free)):
        parent, job = children[node, 0], children[node, 1]
        time = parents.ready[parent, job]
        for machine in range(jobs.times.shape[1]):
            level.free[node, machine] = free = parents.free[parent, machine]
            if jobs.times[job, machine]:
                level.free[node, machine] = time = (time if time > free else free) + jobs.times[job, machine]
        rivals, was_ready, ready = jobs.conflicts[job], parents.ready[parent], level.ready[node]
        for other in range(len(rivals)):
            waits_until = time * np.float32(rivals[other])
            ready[other] = waits_until if waits_until > was_ready[other] else was_ready[other]
        had, degrees, before = parents.degrees[parent], level.degrees[node], parents.figures[parent]
        for other in range(len(rivals)):
            degrees[other] = had[other] - rivals[other]
        ready[job], level.code[node] = _PLACED, parents.code[parent] ^ jobs.codes[job, 0]
        level.figures[node, CREDIT] = before[CREDIT] + jobs.credits[job]
        level.figures[node, MEAN_END] = memory * before[MEAN_END] + (1 - memory) * time
        level.figures[node, CONFLICTS_GONE] = before[CONFLICTS_GONE] + had[job]
