"""The annealing loop on machines' lists."""

import math
from typing import NamedTuple

import numpy as np

from shopbound.data.numbers import Array
from shopbound.solvers.search.primitives import copy, is_over, lean_kernel, natural, shared, uniform
from shopbound.solvers.shops.network.form import NEVER
from shopbound.solvers.stage.lists.exchanges import exchange, rise
from shopbound.solvers.stage.lists.line import LAST_END, WORST_LATENESS, Line, Lists, sum_up
from shopbound.solvers.stage.lists.proposals import propose

_MOVES_PER_LOOK, _NANOSECONDS_PER_MOVE, _NANOSECONDS_PER_JOB = 50, 120, 0.5


class Objective(NamedTuple):
    """The factors of what is no sum over the jobs. `constant` and `least_lateness` are of the jobs without work."""

    makespan: int
    lateness: int
    setup: int
    constant: float
    least_lateness: int


class Best(NamedTuple):
    """By job. `spare` is work space."""

    machine: Array
    end: Array
    spare: Array

    @classmethod
    def of(cls, jobs: int) -> "Best":
        return cls(*(np.zeros(size, np.int64) for size in (jobs, jobs, 2 * jobs)))


@lean_kernel
def anneal(
    line: Line,
    objective: Objective,
    lists: Lists,
    best: Best,
    record: float,
    temperature: float,
    target: Array,
    state: Array,
    stop: Array,
    T: Array,
) -> float:
    """Returns the least objective that it has met, if that is below the record. `best` then has that schedule."""
    effort = int(_MOVES_PER_LOOK * (_NANOSECONDS_PER_MOVE + _NANOSECONDS_PER_JOB * len(line.due) / len(lists.lengths)))
    while record > shared(target) and not is_over(stop, effort):
        T[8] += _MOVES_PER_LOOK
        for _ in range(_MOVES_PER_LOOK):
            one, other = propose(line, lists, state, T)
            if other.machine < 0:
                continue
            allowed = -temperature * math.log(uniform(state))
            if rise(line, lists, one, other, False, allowed) > allowed:
                continue
            T[9] += 1
            if rise(line, lists, one, other, True, allowed) > allowed:
                continue
            T[10] += 1
            exchange(lists, one, other, best.spare)
            sum_up(line, lists, natural(one.machine), one.first)
            if other.machine != one.machine:
                sum_up(line, lists, natural(other.machine), other.first)
            if value_of(objective, lists) < record:
                record = value_of(objective, lists)
                _keep(lists, best)
                aim_below(line, lists)
    return record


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
def _keep(lists: Lists, best: Best) -> None:
    copy(lists.machine_of, best.machine, len(best.machine))
    for job in range(len(best.end)):
        best.end[job] = lists.end[natural(lists.machine_of[job]), natural(lists.place_of[job] + 1)]
