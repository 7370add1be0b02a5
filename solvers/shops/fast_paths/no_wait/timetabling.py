"""Job shops without waits. A job is one rigid block, so two jobs only rule out some distances between their starts.

A move cuts the schedule into runs of jobs, puts these in another order, and gives each its first fit as one block. What
dovetails within a run so stays as it is. On every other stream time runs backwards. A few side
constraints are not fitted but priced: the walk may break them, and a record may not.
"""

import math
from itertools import product
from typing import NamedTuple

import numpy as np

from shopbound.data.instances.shops import Shop
from shopbound.data.numbers import Array
from shopbound.solvers.engine import Run
from shopbound.solvers.search.cooling import Cooling, Walker, anneal
from shopbound.solvers.search.primitives import (
    below,
    copy,
    is_over,
    lean_kernel,
    natural,
    random_state,
    shared,
    sort_by,
    uniform,
)
from shopbound.solvers.shops.fast_paths.no_wait.distances import count_forbidden, forbidden_distances
from shopbound.solvers.shops.general import fitting
from shopbound.solvers.shops.network.form import Network, Solution, whole
from shopbound.solvers.shops.network.lowering import network_of, schedule_of, solution_of
from shopbound.solvers.shops.network.solutions import rigid_offsets
from shopbound.solvers.steering.components import Turn

NAME = "timetabling"
# The first temperature in typical steps, how far a round cools, and its seconds for each job cubed.
_HEAT, _COOLING, _SECONDS, _CAUTION = 1.0, 2.5, 2e-4, 0.1
# Full heat would melt a sequence that was packed by best fit.
_FITTED_WARMTH = 0.1
# A run may start ahead of so many jobs before it in the order. Next to a cut, up to so many come loose.
_OVERTAKEN, _LOOSENED = 2, 1
# What a broken side constraint costs, in typical steps.
_PENALTY = 3


class Blocks(NamedTuple):
    """`push[j, k, d + longest]` is how much later k must start to be clear of j, if it would start d after it."""

    length: Array
    push: Array
    longest: int
    overtaken: int
    loosened: int

    @classmethod
    def of(cls, network: Network, offsets: Array) -> "Blocks":
        length = np.maximum.reduceat(offsets + network.time, network.first[:-1])
        longest = int(length.max())
        changes = np.zeros((network.jobs, network.jobs, 2 * longest + 2), dtype=np.int32)
        for machine in range(network.machines.count):
            a, b = whole(list(product(np.flatnonzero(network.machine == machine), repeat=2))).reshape(-1, 2).T
            level = offsets[a] - offsets[b] + longest
            np.add.at(changes, (network.job[a], network.job[b], level - network.time[b] + 1), 1)
            np.add.at(changes, (network.job[a], network.job[b], level + network.time[a]), -1)
        distances = np.arange(changes.shape[2], dtype=np.int32)
        clear = np.where(np.cumsum(changes, axis=2, dtype=np.int32) > 0, distances[-1], distances)
        next_clear = np.minimum.accumulate(clear[..., ::-1], axis=2)[..., ::-1]
        return cls(
            whole(length), np.ascontiguousarray(next_clear - distances, dtype=np.int32), longest, _OVERTAKEN, _LOOSENED
        )


class Limits(NamedTuple):
    """The forbidden distances, what each costs, and whether the search has time running backwards."""

    rows: Array
    penalty: int
    is_mirrored: bool


class Timetable(NamedTuple):
    """By position: the job, whether a run begins with it, and the last end up to it. `starts` are by job."""

    order: Array
    is_cut: Array
    reach: Array
    starts: Array

    @classmethod
    def of(cls, blocks: Blocks) -> "Timetable":
        """One job after another."""
        reach = np.cumsum(blocks.length)
        return cls(np.arange(len(reach)), np.zeros_like(reach), reach, reach - blocks.length)


def _both_ways(run: Run[Shop]) -> tuple[Blocks, Blocks]:
    """The blocks as they are, and with time running backwards."""
    network = network_of(run.instance)
    offsets = rigid_offsets(network)
    forwards = Blocks.of(network, offsets)
    return forwards, Blocks.of(network, forwards.length[network.job] - offsets - network.time)


def search_timetables(run: Run[Shop], turn: Turn) -> None:
    network, is_mirrored = network_of(run.instance), turn.worker % 2 == 1
    blocks, state = run.shared(_both_ways)[is_mirrored], random_state(run.seed, turn.worker)
    trial, kept, best = Timetable.of(blocks), Timetable.of(blocks), np.zeros(network.jobs, dtype=np.int64)
    hot = _HEAT * network.typical
    penalty = math.ceil(_PENALTY * network.typical)
    limits = Limits(forbidden_distances(network, rigid_offsets(network)), penalty, is_mirrored)
    if run.schedule is not None and fitting.suits(network):
        starts = solution_of(run.instance, run.schedule).starts[network.first[:-1]]
        kept.starts[:] = (starts + blocks.length).max() - starts - blocks.length if is_mirrored else starts
        kept.order[:] = np.argsort(kept.starts, kind="stable")
        hot *= _FITTED_WARMTH

    def advance(record: int, temperature: float, stop: Array) -> int:
        return anneal_timetable(blocks, limits, trial, kept, best, record, temperature, run.target, state, stop)

    def keep(record: int) -> None:
        first_starts = record - best - blocks.length if is_mirrored else best
        solution = Solution(network.modes_from, first_starts[network.job] + rigid_offsets(network))
        run.offer(schedule_of(run.instance, solution), NAME)

    cooling = Cooling(hot, _COOLING, _SECONDS * network.jobs**3, _CAUTION)
    anneal(Walker(advance, keep, lambda: run.objective), cooling, turn.budget)


@lean_kernel
def anneal_timetable(
    blocks: Blocks,
    limits: Limits,
    trial: Timetable,
    kept: Timetable,
    best: Array,
    record: int,
    temperature: float,
    target: Array,
    state: Array,
    stop: Array,
) -> int:
    """Walks on from `kept`. Returns the lower of `record` and what it found, whose starts are then in `best`."""
    count, makespan = len(best), 0
    for job in range(count):
        makespan = max(makespan, kept.starts[job] + blocks.length[job])
    cost = makespan + _penalty(blocks, limits, kept.starts, makespan)
    while not is_over(stop, 400 + 10 * count) and record > shared(target):
        _rearrange(kept, trial, blocks.loosened, state)
        limit = cost - int(temperature * math.log(uniform(state)))
        if not _fit(blocks, kept.starts, trial, below(state, blocks.overtaken + 1), limit):
            continue
        makespan = trial.reach[count - 1]
        penalty = _penalty(blocks, limits, trial.starts, makespan)
        if makespan + penalty <= limit:
            cost = makespan + penalty
            copy(trial.starts, kept.starts, count)
            copy(trial.order, kept.order, count)
            sort_by(kept.order, count, kept.starts)
            if makespan < record and not penalty:
                record = makespan
                copy(kept.starts, best, count)
    return record


@lean_kernel
def _penalty(blocks: Blocks, limits: Limits, starts: Array, makespan: int) -> int:
    return limits.penalty * count_forbidden(limits.rows, starts, blocks.length, makespan * limits.is_mirrored)


@lean_kernel
def _fit(blocks: Blocks, old_starts: Array, table: Timetable, overtaken: int, limit: int) -> bool:
    """Times each run, unless a job ends beyond the limit."""
    order, count, shift, reach = table.order, len(table.order), 0, 0
    for place in range(count):
        job = natural(order[place])
        if not place or table.is_cut[place]:
            soonest = table.starts[natural(order[natural(place - overtaken - 1)])] if place > overtaken else 0
            shift = _first_fit(blocks, old_starts, table, place, soonest - old_starts[job])
        table.starts[job] = old_starts[job] + shift
        table.reach[place] = reach = max(reach, table.starts[job] + blocks.length[job])
        if reach > limit:
            return False
    return True


@lean_kernel
def _first_fit(blocks: Blocks, old_starts: Array, table: Timetable, first: int, shift: int) -> int:
    """The least shift from this one on that keeps a run clear of all jobs before it."""
    order, place = table.order, first
    while first and place < len(order) and (place == first or not table.is_cut[natural(place)]):
        job = natural(order[natural(place)])
        start, other, push = old_starts[job] + shift, first - 1, 0
        # The run is in order of start, so its later jobs are clear too.
        if start >= table.reach[natural(other)]:
            break
        while not push and other >= 0 and table.reach[natural(other)] > start:
            rival = natural(order[natural(other)])
            distance = start - table.starts[rival] + blocks.longest
            if 0 <= distance < blocks.push.shape[2]:
                push = blocks.push[rival, job, natural(distance)]
            other -= 1
        shift += push
        place = first if push else place + 1
    return shift


@lean_kernel
def _rearrange(kept: Timetable, trial: Timetable, loosened: int, state: Array) -> None:
    """Two stretches of the order trade places. Either may be one job, and they may touch."""
    count, order = len(kept.order), kept.order
    low = below(state, count - 1)
    high = low + 2 + below(state, count - 1 - low)
    first_ends = low + 1 + (below(state, high - low - 1) if below(state, 2) else 0)
    second_begins = (first_ends, high - 1, first_ends + below(state, high - first_ends))[below(state, 3)]
    place = 0
    for begin, end in ((0, low), (second_begins, high), (first_ends, second_begins), (low, first_ends), (high, count)):
        loose_until = begin + below(state, loosened + 1) if begin else 0
        for origin in range(begin, end):
            trial.order[natural(place)] = order[natural(origin)]
            trial.is_cut[natural(place)] = origin <= loose_until or origin == begin
            place += 1
