"""Annealing on one stage, with a list of jobs for each machine.

A move exchanges two blocks of neighbours, within a list or between two. One of them may be empty, which moves the
other. Each job starts as soon as it can, and only what follows the first change is timed again.
"""

from typing import NamedTuple

import numpy as np

from shopbound.data import Schedule
from shopbound.data.instances.shops import Shop
from shopbound.data.numbers import Array
from shopbound.models.stage.shape import usable_options
from shopbound.models.stage.stage import JobCosts, Stage
from shopbound.solvers.engine import Run
from shopbound.solvers.search.compiling import lean_kernel
from shopbound.solvers.search.cooling import Cooling, Walker, anneal
from shopbound.solvers.search.primitives import HUGE, below, copy, ints, is_over, random_state, shared, uniform
from shopbound.solvers.steering.components import Turn

NAME = "list-annealing"
# The first temperature, in what it costs to delay a job by a typical time, or to make one late.
_DELAY_HEAT, _LATE_HEAT = 0.5, 0.3
# How far a round cools, and its seconds for each pair of jobs.
_COOLING, _ROUND_SECONDS, _CAUTION = 60, 1e-4, 0.3
_LONGEST_BLOCK, _NEAR = 8, 3
_MOVES_PER_LOOK, _NANOSECONDS_PER_MOVE, _NANOSECONDS_PER_JOB = 50, 60, 3


class _Shop(NamedTuple):
    """`times` are by machine and job, with 0 where it may not run. `setups` are by table, which each machine names."""

    times: Array
    earliest: Array
    latest: Array
    costs: JobCosts
    family: Array
    setups: Array
    table: Array
    setup_cost: int
    first_downtime: Array
    downtime: Array


class _Lists(NamedTuple):
    """By list and place. `ends` and `costs` are those of the jobs before the place."""

    jobs: Array
    lengths: Array
    ends: Array
    costs: Array

    @classmethod
    def empty(cls, count: int, jobs: int) -> "_Lists":
        tables = np.zeros((3, count, jobs + 1), dtype=np.int64)
        return cls(tables[0], np.zeros(count, dtype=np.int64), tables[1], tables[2])


def anneal_lists(run: Run[Shop], turn: Turn) -> None:
    """From the best schedule, in each round anew if another search has found a better one."""
    stage, state = Stage(run.instance), random_state(run.seed, turn.worker)
    shop, count, constant = _shop_of(stage), len(run.instance.machines), stage.constant
    lists, best, trial = (_Lists.empty(size, stage.size) for size in (count, count, 2))
    records = [HUGE]

    def begin_round() -> None:
        if run.schedule is not None and run.objective < records[0]:
            records[0] = constant + _load(shop, lists, run.instance, run.schedule)

    def advance(record: int, temperature: float, stop: Array) -> int:
        to_beat = min(record, int(run.objective)) - constant
        found = _anneal(shop, lists, trial, best, to_beat, temperature, run.target, constant, state, stop)
        if found < to_beat:
            records[0] = record = constant + found
        return record

    def keep(record: int) -> None:
        run.offer(_schedule(shop, best, run.instance), NAME)

    costs, typical = stage.costs, float(np.median(run.instance.steps.shortest))
    slope = np.mean(costs.completion + costs.tardiness) * typical + stage.setup_cost * shop.setups.mean()
    hot = _DELAY_HEAT * slope + _LATE_HEAT * np.mean(costs.late)
    cooling = Cooling(float(hot), _COOLING, _ROUND_SECONDS * stage.size**2, _CAUTION)
    anneal(Walker(advance, keep, lambda: run.objective, begin_round=begin_round), cooling, turn.budget)


def _shop_of(stage: Stage) -> _Shop:
    shop, steps, options = stage.shop, stage.shop.steps, usable_options(stage.shop)
    count, has_setups = len(shop.machines), shop.setup_tables is not None
    times = np.zeros((count, stage.size), dtype=np.int64)
    times[steps.machine[options], steps.owner[options]] = steps.time[options]
    return _Shop(
        times=times,
        earliest=ints(stage.windows[0]),
        latest=ints(stage.windows[1]),
        costs=JobCosts(*map(ints, stage.costs)),
        family=ints(shop.family_index[steps.job] * has_setups),
        setups=ints(shop.setup_tables if has_setups else np.zeros((1, 1, 1))),
        table=ints(shop.setup_table_of if has_setups else np.zeros(count)),
        setup_cost=stage.setup_cost,
        first_downtime=ints(np.searchsorted(shop.downtime_machines, np.arange(count + 1))),
        downtime=ints(np.zeros((0, 2)) if shop.downtime_windows is None else shop.downtime_windows),
    )


def _load(shop: _Shop, lists: _Lists, instance: Shop, schedule: Schedule) -> int:
    """Returns what the lists cost."""
    option, starts = schedule.options_and_starts(instance.steps)
    order, machine = np.argsort(starts), instance.steps.machine[option]
    for own in range(len(lists.lengths)):
        jobs = order[machine[order] == own]
        lists.jobs[own, : len(jobs)], lists.lengths[own] = jobs, len(jobs)
    return sum(_time(shop, own, lists, own, 0, HUGE) for own in range(len(lists.lengths)))


def _schedule(shop: _Shop, lists: _Lists, instance: Shop) -> Schedule:
    steps = instance.steps
    machine, ends = np.zeros((2, len(steps.job)), dtype=np.int64)
    for own, length in enumerate(lists.lengths.tolist()):
        _time(shop, own, lists, own, 0, HUGE)
        machine[lists.jobs[own, :length]], ends[lists.jobs[own, :length]] = own, lists.ends[own, 1 : length + 1]
    option = steps.option_of(steps.job, machine, steps.item)
    return Schedule.from_options(instance, steps, option, ends - steps.time[option])


@lean_kernel
def _time(shop: _Shop, machine: int, lists: _Lists, row: int, first: int, limit: int) -> int:
    """Times a list from this place on. Returns its cost, or `HUGE` if that is above the limit or it is not allowed."""
    end, cost, costs, setups = (
        lists.ends[row, first],
        lists.costs[row, first],
        shop.costs,
        shop.setups[shop.table[machine]],
    )
    for place in range(first, lists.lengths[row]):
        job = lists.jobs[row, place]
        setup = setups[shop.family[lists.jobs[row, place - 1]], shop.family[job]] if place else 0
        start, time = max(end + setup, shop.earliest[job]), shop.times[machine, job]
        for window in range(shop.first_downtime[machine], shop.first_downtime[machine + 1]):
            if shop.downtime[window, 0] < start + time and start < shop.downtime[window, 1]:
                start = shop.downtime[window, 1]
        end = start + time
        lateness = end - costs.due[job]
        cost += costs.completion[job] * end + shop.setup_cost * setup
        cost += costs.tardiness[job] * max(lateness, 0) + costs.late[job] * (lateness > 0)
        if cost > limit or not time or end > shop.latest[job]:
            return HUGE
        lists.ends[row, place + 1], lists.costs[row, place + 1] = end, cost
    return int(cost) if cost <= limit else HUGE


@lean_kernel
def _anneal(
    shop: _Shop,
    lists: _Lists,
    trial: _Lists,
    best: _Lists,
    record: int,
    temperature: float,
    target: Array,
    constant: int,
    state: Array,
    stop: Array,
) -> int:
    """Returns the least cost that it has met, if that is below the record. `best` then has those lists."""
    count, total = len(lists.lengths), 0
    for machine in range(count):
        total += lists.costs[machine, lists.lengths[machine]]
    effort = _MOVES_PER_LOOK * (_NANOSECONDS_PER_MOVE + _NANOSECONDS_PER_JOB * len(shop.family) // count)
    while record + constant > shared(target) and not is_over(stop, effort):
        for _ in range(_MOVES_PER_LOOK):
            allowed = int(min(-temperature * np.log(uniform(state)), HUGE / 4))
            total += _try_move(shop, lists, trial, allowed, state)
            if total < record:
                record = total
                for machine in range(count):
                    best.lengths[machine] = lists.lengths[machine]
                    copy(lists.jobs[machine], best.jobs[machine], lists.lengths[machine])
    return record


@lean_kernel
def _try_move(shop: _Shop, lists: _Lists, trial: _Lists, allowed: int, state: Array) -> int:
    """Makes a random move unless it costs more than is allowed. Returns by how much the cost has changed."""
    one, other = below(state, len(lists.lengths)), below(state, len(lists.lengths))
    length, other_length = lists.lengths[one], lists.lengths[other]
    first = below(state, length)
    # Lists that run side by side have jobs of like urgency at like places.
    near = first * other_length // max(1, length) + below(state, 2 * _NEAR + 1) - _NEAR
    second = min(max(near, 0), other_length) if below(state, 2) else below(state, other_length + 1)
    first_end = min(first + _block(state), length)
    second_end = min(second + _block(state) * below(state, 2), other_length)
    before = lists.costs[one, length] + lists.costs[other, other_length] * (one != other)
    if one == other:
        if second < first:
            first, first_end, second, second_end = second, second_end, first, first_end
        if first_end > second:
            return 0
        _begin(lists, one, first, trial, 0)
        _append(lists, one, second, second_end, trial, 0)
        _append(lists, one, first_end, second, trial, 0)
        _append(lists, one, first, first_end, trial, 0)
        _append(lists, one, second_end, length, trial, 0)
    else:
        _begin(lists, one, first, trial, 0)
        _append(lists, other, second, second_end, trial, 0)
        _append(lists, one, first_end, length, trial, 0)
    after = _time(shop, one, trial, 0, first, before + allowed - lists.costs[other, second] * (one != other))
    if after < HUGE and one != other:
        _begin(lists, other, second, trial, 1)
        _append(lists, one, first, first_end, trial, 1)
        _append(lists, other, second_end, other_length, trial, 1)
        after += _time(shop, other, trial, 1, second, before + allowed - after)
    if after >= HUGE:
        return 0
    _adopt(trial, 0, first, lists, one)
    if one != other:
        _adopt(trial, 1, second, lists, other)
    return int(after - before)


@lean_kernel
def _block(state: Array) -> int:
    """Every other block is one job."""
    return 1 + below(state, 2) * below(state, _LONGEST_BLOCK)


@lean_kernel
def _begin(lists: _Lists, machine: int, place: int, trial: _Lists, row: int) -> None:
    """Of the jobs before the place, the trial needs only the last."""
    trial.lengths[row] = place
    trial.ends[row, place], trial.costs[row, place] = lists.ends[machine, place], lists.costs[machine, place]
    if place:
        trial.jobs[row, place - 1] = lists.jobs[machine, place - 1]


@lean_kernel
def _append(lists: _Lists, machine: int, first: int, last: int, trial: _Lists, row: int) -> None:
    offset = trial.lengths[row] - first
    for place in range(first, last):
        trial.jobs[row, offset + place] = lists.jobs[machine, place]
    trial.lengths[row] = offset + last


@lean_kernel
def _adopt(trial: _Lists, row: int, first: int, lists: _Lists, machine: int) -> None:
    lists.lengths[machine] = trial.lengths[row]
    for place in range(first, trial.lengths[row]):
        lists.jobs[machine, place] = trial.jobs[row, place]
        lists.ends[machine, place + 1], lists.costs[machine, place + 1] = (
            trial.ends[row, place + 1],
            trial.costs[row, place + 1],
        )
