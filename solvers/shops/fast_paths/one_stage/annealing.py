"""The annealing loop on machines' lists."""

import math
from typing import NamedTuple

import numpy as np

from shopbound.data.numbers import Array
from shopbound.solvers.search.primitives import copy, is_over, large_kernel, lean_kernel, natural, uniform
from shopbound.solvers.shops.fast_paths.one_stage.exchanges import Block, exchange, rise
from shopbound.solvers.shops.fast_paths.one_stage.line import LAST_END, WORST_LATENESS, Line, Lists, sum_up
from shopbound.solvers.shops.fast_paths.one_stage.proposals import NO_MACHINE, propose
from shopbound.solvers.shops.fast_paths.one_stage.waiting import Waiting, rise_with_waiting, sum_up_with_waiting
from shopbound.solvers.shops.network.form import NEVER, Network

# A move that costs this many temperatures is as good as never taken.
_HOPELESS = 12
_MOVES_PER_LOOK, _NANOSECONDS_PER_MOVE, _NANOSECONDS_PER_JOB, _NANOSECONDS_PER_WAITING_JOB = 50, 170, 1.0, 25.0


class Objective(NamedTuple):
    """The factors of what is no sum over the jobs. `constant` and `least_lateness` are of the jobs without work."""

    makespan: int
    lateness: int
    setup: float
    constant: float
    least_lateness: int


class Walk(NamedTuple):
    """The best schedule by job, and work space. It `waits` if a machine may idle so that no job is early."""

    best_machine: Array
    best_end: Array
    spare: Array
    waiting: Waiting
    waits: bool
    state: Array

    @classmethod
    def of(cls, network: Network, state: Array) -> "Walk":
        jobs = len(network.job)
        machine, end, spare = (np.zeros(size, np.int64) for size in (jobs, jobs, jobs))
        return cls(machine, end, spare, Waiting.of(jobs), bool(network.costs.earliness.any()), state)


@lean_kernel
def anneal(
    line: Line,
    objective: Objective,
    lists: Lists,
    walk: Walk,
    record: float,
    temperature: float,
    target: float,
    stop: Array,
) -> float:
    """Returns the least objective that it has met, if that is below the record. The walk then has that schedule."""
    per_job = _NANOSECONDS_PER_WAITING_JOB if walk.waits else _NANOSECONDS_PER_JOB
    effort = int(_MOVES_PER_LOOK * (_NANOSECONDS_PER_MOVE + per_job * len(line.due) / len(lists.lengths)))
    while record > target and not is_over(stop, effort):
        for _ in range(_MOVES_PER_LOOK):
            one, other = propose(line, lists, walk.state)
            if other.machine == NO_MACHINE or not _is_taken(line, lists, walk, one, other, temperature):
                continue
            exchange(lists, one, other, walk.spare)
            time_again(line, lists, walk, natural(one.machine), one.first)
            if other.machine != one.machine:
                time_again(line, lists, walk, natural(other.machine), other.first)
            if value_of(objective, lists) < record:
                record = value_of(objective, lists)
                _keep(lists, walk)
                aim_below(line, lists)
    return record


@lean_kernel
def _is_taken(line: Line, lists: Lists, walk: Walk, one: Block, other: Block, temperature: float) -> bool:
    if walk.waits:
        return rise_with_waiting(line, lists, walk.waiting, one, other) <= -temperature * math.log(uniform(walk.state))
    estimate = rise(line, lists, one, other, False, _HOPELESS * temperature)
    if estimate > _HOPELESS * temperature:
        return False
    allowed = -temperature * math.log(uniform(walk.state))
    return estimate <= allowed and rise(line, lists, one, other, True, allowed) <= allowed


@large_kernel
def time_again(line: Line, lists: Lists, walk: Walk, machine: int, first: int) -> None:
    """A list that has changed from this place on."""
    if walk.waits:
        sum_up_with_waiting(line, lists, walk.waiting, machine)
    else:
        sum_up(line, lists, machine, first)


@lean_kernel
def value_of(objective: Objective, lists: Lists) -> float:
    value = objective.constant
    for machine in range(len(lists.lengths)):
        length = natural(lists.lengths[machine])
        value += lists.sums[machine, length] + objective.setup * lists.setups[machine, length]
    if objective.makespan or objective.lateness:
        last_end, worst = _maxima(lists)
        value += objective.makespan * float(last_end) + objective.lateness * float(max(worst, objective.least_lateness))
    return value


@lean_kernel
def aim_below(line: Line, lists: Lists) -> None:
    """A maximum hides all progress elsewhere. So the search pays for all that goes beyond the best maximum less one."""
    last_end, worst = _maxima(lists)
    line.aims[LAST_END], line.aims[WORST_LATENESS] = last_end - 1, worst - 1
    for machine in range(len(lists.lengths) if line.prices.late_job else 0):
        sum_up(line, lists, machine, 0)


@lean_kernel
def _maxima(lists: Lists) -> tuple[int, int]:
    last_end, worst = 0, -NEVER
    for machine in range(len(lists.lengths)):
        length = natural(lists.lengths[machine])
        last_end = max(last_end, lists.end[machine, length] if length else 0)
        worst = max(worst, lists.worst[machine, length])
    return last_end, worst


@lean_kernel
def _keep(lists: Lists, walk: Walk) -> None:
    copy(lists.machine_of, walk.best_machine, len(walk.best_machine))
    for job in range(len(walk.best_end)):
        walk.best_end[job] = lists.end[natural(lists.machine_of[job]), natural(lists.place_of[job] + 1)]
