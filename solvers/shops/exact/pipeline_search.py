"""Exact search for a small flow shop with conflicts and one job order, in which no job skips a machine.

Operations are placed in time order. The jobs under way form a pipeline, so on each machine but the first only one
operation can come next. Partial schedules with the same pipeline and the same finished jobs differ only in when each
job and machine is ready, and one that is nowhere sooner than an earlier one is dropped.
"""

from typing import NamedTuple

import numpy as np

from shopbound.data import FlowShop, Schedule
from shopbound.data.numbers import Array
from shopbound.solvers.engine import Budget, Run
from shopbound.solvers.search.compiling import kernel
from shopbound.solvers.search.primitives import HUGE, ints, is_over, lowest_bit, shared, sort_by
from shopbound.solvers.shops.exact.operation_prices import UNIT, priced_work

NAME = "pipeline-search"
_MOST_MEMORY_BITS = 21
_BUCKET = 8
# Prices are added up in 32 bits.
_LONGEST_HORIZON = 2**31 // UNIT - 1


class _Shop(NamedTuple):
    """`tail[j, k]` is job j's work from machine k on, and `priced` its price. For a set of started jobs, `rest[set, k]`
    bounds the time from when the first of the others starts on machine k."""

    times: Array
    conflicts: Array
    tail: Array
    priced: Array
    rest: Array


class _Path(NamedTuple):
    """Rows are depths: how many operations are placed. `stage` is each job's next machine, `ready` has the jobs and
    then the machines, and `choices` is the set of jobs whose next operation is still to be tried."""

    stage: Array
    ready: Array
    choices: Array
    sequence: Array
    starts: Array


class _Memory(NamedTuple):
    """A hash table of partial schedules. A key is the pipeline and the stages, four bits a job: 15 jobs at most."""

    keys: Array
    depths: Array
    heads: Array


def prove_by_pipelines(run: Run[FlowShop], budget: Budget) -> None:
    """Finds the optimum, starting from the run's schedule. Does nothing if the times are too long."""
    if max(run.objective, run.instance.release.max() + run.instance.times.sum()) > _LONGEST_HORIZON:
        return
    jobs, machines = run.instance.times.shape
    shop, depths = _tables(run.instance, budget.part(0.15, most=2)), jobs * machines + 1
    shapes = (depths, jobs), (depths, jobs + machines), depths, jobs, (jobs, machines)
    path = _Path(*(np.zeros(shape, np.int64) for shape in shapes))
    path.ready[0, :jobs], path.choices[0] = run.instance.release, 2**jobs - 1
    slots = 2 ** min(_MOST_MEMORY_BITS, jobs + 2 * machines + 3)
    memory = _Memory(
        np.zeros((slots, 2), np.int64), np.zeros(slots, np.uint8), np.zeros((slots, jobs + machines), np.int32)
    )
    depth = 0
    while not budget.expired:
        depth = _search(shop, path, memory, depth, run.incumbent, budget.flag)
        if depth < 0:
            run.prove(run.objective, NAME)
            return
        if depth == depths - 1:
            run.offer(Schedule.from_starts(run.instance, path.starts.copy()), NAME)


def _tables(shop: FlowShop, budget: Budget) -> _Shop:
    jobs, priced = len(shop.jobs), priced_work(shop, budget)
    tail = np.pad(shop.times[:, ::-1].cumsum(axis=1)[:, ::-1], ((0, 0), (0, 1)))
    waiting = 1 - (np.arange(2**jobs)[:, None] >> np.arange(jobs) & 1)
    last_tail = np.where(waiting[:, :, None], tail[:, 1:], HUGE).min(axis=1) * waiting.any(axis=1, keepdims=True)
    by_prices = -(-np.tensordot(waiting, priced[:, :-1], 1).max(axis=2) // UNIT)
    rest = np.maximum(waiting @ shop.times + last_tail, by_prices)
    return _Shop(ints(shop.times), ints(shop.conflicts.matrix() @ 2 ** np.arange(jobs)), ints(tail), priced, ints(rest))


@kernel
def _search(shop: _Shop, path: _Path, memory: _Memory, depth: int, incumbent: Array, stop: Array) -> int:
    """Goes on from `depth`, and returns where it ends: below 0 when done, and at the last depth with a schedule."""
    jobs, machines = shop.times.shape
    heads, front = np.zeros(jobs + machines, np.int64), np.zeros(machines, np.int64)
    by_head, total = np.arange(jobs), np.zeros(shop.priced.shape[2], np.int32)
    while depth >= 0 and not is_over(stop, 600):
        if not path.choices[depth]:
            depth -= 1
            continue
        job = lowest_bit(np.uint64(path.choices[depth]))
        path.choices[depth] ^= 1 << job
        started, finished, entered = _place(shop, path, depth, job)
        limit = shared(incumbent) - 1
        if finished == jobs:
            if path.ready[depth + 1, job] <= limit:
                return depth + 1
            continue
        _find_heads(shop, path, depth + 1, finished, entered, heads, front)
        if (
            _machines_fit(shop, started, front, limit)
            and _prices_fit(shop, path, depth + 1, heads, by_head, total, limit)
            and _is_new(memory, path, depth + 1, finished, entered, heads)
        ):
            depth += 1
            path.choices[depth] = _choices(shop, path, depth, finished, entered)
    return depth


@kernel
def _place(shop: _Shop, path: _Path, depth: int, job: int) -> tuple[int, int, int]:
    """Fills the next depth. Returns the set of started jobs; those under way are `sequence[finished:entered]`."""
    jobs, machines = shop.times.shape
    machine = path.stage[depth, job]
    path.starts[job, machine] = start = max(path.ready[depth, job], path.ready[depth, jobs + machine])
    end, delayed = start + shop.times[job, machine], shop.conflicts[job] | 1 << job
    started = finished = entered = 0
    for other in range(jobs):
        path.ready[depth + 1, other] = max(path.ready[depth, other], end * (delayed >> other & 1))
        path.stage[depth + 1, other] = stage = path.stage[depth, other] + (other == job)
        started, finished, entered = (
            started | (stage > 0) << other,
            finished + (stage == machines),
            entered + (stage > 0),
        )
    for other in range(machines):
        path.ready[depth + 1, jobs + other] = end if other == machine else path.ready[depth, jobs + other]
    if machine == 0:
        path.sequence[entered - 1] = job
    return started, finished, entered


@kernel
def _find_heads(shop: _Shop, path: _Path, depth: int, finished: int, entered: int, heads: Array, front: Array) -> None:
    """`heads` gets the soonest next start of each job and machine; `front`, when the pipeline leaves each machine."""
    jobs, machines = shop.times.shape
    soonest = HUGE
    for job in range(jobs):
        waits = path.stage[depth, job] == 0
        heads[job] = max(path.ready[depth, job], path.ready[depth, jobs]) if waits else 0
        soonest = min(soonest, heads[job]) if waits else soonest
    for machine in range(machines):
        front[machine] = path.ready[depth, jobs + machine]
        heads[jobs + machine] = max(front[machine], soonest) if entered < jobs else 0
    claimed = machines
    for place in range(finished, entered):
        job = path.sequence[place]
        stage, time = path.stage[depth, job], path.ready[depth, job]
        for machine in range(stage, machines):
            time = max(time, front[machine])
            for earlier in range(finished, place):
                other = path.sequence[earlier]
                if shop.conflicts[job] >> other & 1 and path.stage[depth, other] <= machine:
                    # Before this operation come both jobs' operations up to this machine, one at a time.
                    work = shop.tail[other, path.stage[depth, other]] - shop.tail[other, machine + 1]
                    work += shop.tail[job, stage] - shop.tail[job, machine]
                    time = max(time, work + (heads[other] if machine == stage else min(heads[other], heads[job])))
            if machine == stage:
                heads[job] = time
            if machine < claimed:
                heads[jobs + machine] = time
            time += shop.times[job, machine]
            front[machine] = time
        claimed = stage


@kernel
def _machines_fit(shop: _Shop, started: int, front: Array, limit: int) -> bool:
    """The jobs not yet started come after the pipeline on every machine, and then need at least `rest`."""
    fits = True
    for machine in range(len(front)):
        fits &= front[machine] + shop.rest[started, machine] <= limit
    return fits


@kernel
def _prices_fit(shop: _Shop, path: _Path, depth: int, heads: Array, by_head: Array, total: Array, limit: int) -> bool:
    """For each head, the priced work of the jobs that cannot go on sooner must fit behind it."""
    sort_by(by_head, len(by_head), heads)
    for prices in range(len(total)):
        total[prices] = 0
    exceeds = False
    for place in range(len(by_head) - 1, -1, -1):
        job = by_head[place]
        stage, room = path.stage[depth, job], np.int32((limit - heads[job]) * UNIT)
        if stage < shop.times.shape[1]:
            for prices in range(len(total)):
                total[prices] += shop.priced[job, stage, prices]
                exceeds |= total[prices] > room
    return not exceeds


@kernel
def _is_new(memory: _Memory, path: _Path, depth: int, finished: int, entered: int, heads: Array) -> bool:
    """Whether no remembered schedule is as good. If so it is remembered, if need be in place of the deepest.

    One with the same pipeline and stages whose heads are nowhere later allows every continuation, at least as early.
    """
    pipeline = stages = 0
    for place in range(finished, entered):
        pipeline = pipeline << 4 | path.sequence[place]
    for job in range(len(path.sequence)):
        stages = stages << 4 | path.stage[depth, job]
    mixed = (np.uint64(pipeline) * np.uint64(0x9E3779B97F4A7C15) ^ np.uint64(stages)) * np.uint64(0xBF58476D1CE4E5B9)
    first = (int(np.int64(mixed >> np.uint64(32))) * (len(memory.depths) // _BUCKET) >> 32) * _BUCKET
    spare, deepest = -1, first
    for slot in range(first, first + _BUCKET):
        if memory.keys[slot, 0] == pipeline and memory.keys[slot, 1] == stages:
            sooner = later = False
            for index in range(len(heads)):
                sooner |= heads[index] < memory.heads[slot, index]
                later |= heads[index] > memory.heads[slot, index]
            if not sooner:
                return False
            spare = spare if later else slot
        elif spare < 0 and not memory.keys[slot, 1]:
            spare = slot
        deepest = slot if memory.depths[slot] > memory.depths[deepest] else deepest
    slot = deepest if spare < 0 else spare
    memory.keys[slot, 0], memory.keys[slot, 1], memory.depths[slot] = pipeline, stages, depth
    for index in range(len(heads)):
        memory.heads[slot, index] = heads[index]
    return True


@kernel
def _choices(shop: _Shop, path: _Path, depth: int, finished: int, entered: int) -> int:
    """Giffler and Thompson's rule. Take the pipeline's operation that can end first. In some best schedule it comes
    next, or one that conflicts with it and can start before that end, or a new job's first one that can end sooner."""
    jobs, machines = shop.times.shape
    leaders, ahead, first, first_end = 0, machines, 0, HUGE
    for place in range(finished, entered):
        job = path.sequence[place]
        if path.stage[depth, job] < ahead:
            leaders, ahead = leaders | 1 << job, path.stage[depth, job]
            end = max(path.ready[depth, job], path.ready[depth, jobs + ahead]) + shop.times[job, ahead]
            first, first_end = (job, end) if end < first_end else (first, first_end)
    choices = 0
    for job in range(jobs):
        stage = path.stage[depth, job]
        if stage == 0 or leaders >> job & 1:
            start = max(path.ready[depth, job], path.ready[depth, jobs + stage])
            competes = (shop.conflicts[first] | 1 << first) >> job & 1 and start < first_end
            if competes or start + shop.times[job, stage] < first_end:
                choices |= 1 << job
    return choices
