"""The one annealing loop for networks, on lists of steps and on sequences of jobs."""

import math
from typing import NamedTuple

import numpy as np

from shopbound.data.numbers import Array
from shopbound.solvers.search.primitives import below, copy, is_over, large_kernel, lean_kernel, uniform
from shopbound.solvers.shops.general.lists.job_moves import Guide, move_jobs
from shopbound.solvers.shops.general.lists.linear_rules import LinearRules
from shopbound.solvers.shops.general.lists.pricing import latest_useful_end, list_costly_jobs, price
from shopbound.solvers.shops.general.lists.step_moves import keeps_arcs, move_steps, reach
from shopbound.solvers.shops.general.lists.walk import (
    BY_STEPS,
    IN_GAPS,
    RECORD,
    VIOLATION,
    Walk,
    expand,
    keep,
    take_back,
)
from shopbound.solvers.shops.network.form import NEVER, Network
from shopbound.solvers.shops.network.placing import place_jobs
from shopbound.solvers.shops.network.timing import Span, most_rewinds, time_list
from shopbound.solvers.shops.network.trial import TIMED, Trial

# Where early jobs are held back by their floors, one move in this many changes one, by up to so many typical steps.
_MOVES_PER_FLOOR, _FLOOR_REACH = 4, 4
# Under a work limit: what a move costs, and each job, timed step and term of a linear rule.
_NANOSECONDS, _PER_JOB, _PER_STEP, _PER_TERM = 400, 3, 27, 4


class Setting(NamedTuple):
    """How the loop works on one network.

    Attributes:
        margin, fills_gaps: As for `time_list`.
        has_precedence: Whether moves of whole jobs can break an arc.
        moves_floors: Whether early jobs are held back by their floors.
    """

    grain: int
    margin: int
    fills_gaps: bool
    has_precedence: bool
    moves_floors: bool


class Temperatures(NamedTuple):
    """The loop cools from `hot` to `cold` while it does this much work, and then ends."""

    hot: float
    cold: float
    nanoseconds: float


@lean_kernel
def anneal(
    network: Network,
    rules: LinearRules,
    trial: Trial,
    walk: Walk,
    guide: Guide,
    setting: Setting,
    temperatures: Temperatures,
    target: float,
    stop: Array,
) -> tuple[float, int]:
    """Times the walk's order, and goes on from there until stopped. Returns its penalised cost, and a step to blame.

    A move touches the list from `low` to `high`, and the sequence from `first_job` to `last_job`.
    """
    count, by_steps = len(walk.order), setting.grain == BY_STEPS
    low, high, first_job, last_job = 0, count - 1, 0, len(walk.sequence) - 1
    if not by_steps:
        expand(network, walk, first_job, last_job)
    cost, culprit, costly, rise = np.inf, -1, 1, 0.0
    # The first position of the sequence whose job the gaps do not hold as it is kept.
    stale_job = 0
    temperature, worked = temperatures.hot, 0
    fall = math.log(temperatures.hot / temperatures.cold) / temperatures.nanoseconds
    while True:
        allowed = cost + rise - temperature * math.log(uniform(walk.state))
        give_up = latest_useful_end(network, rules, allowed)
        timed_from = 0 if most_rewinds(network, trial) and setting.grain != IN_GAPS else low
        if setting.grain == IN_GAPS:
            end = count
            is_timed = place_jobs(network, trial, walk.sequence, walk.mode, min(first_job, stale_job), give_up)
        else:
            span = Span(timed_from, high, setting.margin if by_steps else NEVER)
            end, is_timed = time_list(
                network, trial, walk.order, walk.mode, span, setting.fills_gaps and by_steps, give_up
            )
        found, violation, blamed = price(network, rules, trial, walk) if is_timed else (np.inf, 0.0, -1)
        if is_timed and found <= allowed:
            cost, culprit, stale_job = found, blamed, len(walk.sequence)
            walk.figures[VIOLATION] = violation
            keep(network, trial, walk, timed_from, end, by_steps)
            copy(walk.sequence[first_job:], walk.kept.sequence[first_job:], last_job + 1 - first_job)
            costly = list_costly_jobs(network, rules, walk.delayed if len(walk.delayed) else trial.times, walk)
        else:
            stale_job = first_job
            # Placing in gaps picks the modes of all later jobs too.
            take_back(network, trial, walk, low, count - 1 if setting.grain == IN_GAPS else high, timed_from, end)
            _undo_jobs(network, walk, first_job, last_job, by_steps)
        while True:
            work = _NANOSECONDS + _PER_JOB * len(walk.sequence) + _PER_STEP * trial.tallies[TIMED]
            work += _PER_TERM * len(rules.column)
            trial.tallies[TIMED] = 0
            worked += work
            temperature /= 1 + fall * work
            is_done = worked > temperatures.nanoseconds or walk.figures[RECORD] <= target or count < 2
            if is_over(stop, work) or is_done:
                return cost, culprit
            end = walk.kept.final[walk.kept.costly[below(walk.state, costly)]]
            if culprit >= 0 and below(walk.state, 2):
                end = culprit
            low, high, first_job, last_job, rise = _move(
                network, trial, walk, guide, setting, end, culprit, temperature
            )
            if low > high:
                _undo_jobs(network, walk, first_job, last_job, by_steps)
            elif not setting.has_precedence or keeps_arcs(network, walk, low, high):
                break
            else:
                take_back(network, trial, walk, low, high, low, low)
                _undo_jobs(network, walk, first_job, last_job, by_steps)


@large_kernel
def _move(
    network: Network,
    trial: Trial,
    walk: Walk,
    guide: Guide,
    setting: Setting,
    end: int,
    culprit: int,
    temperature: float,
) -> tuple[int, int, int, int, float]:
    """Returns the positions touched in the list and in the sequence, and the rise that a guide has allowed for."""
    if setting.moves_floors and not below(walk.state, _MOVES_PER_FLOOR):
        step = walk.kept.final[below(walk.state, len(walk.sequence))]
        if step < 0 or not network.costs.earliness[network.job[step]]:
            return 1, 0, 0, -1, 0.0
        _move_floor(network, trial, walk, step)
        if setting.grain == BY_STEPS:
            return walk.kept.place[step], walk.kept.place[step], 0, -1, 0.0
        place = 0
        while walk.sequence[place] != network.job[step]:
            place += 1
        return walk.offset[place], walk.offset[place + 1] - 1, place, place, 0.0
    if setting.grain == BY_STEPS:
        low, high = move_steps(network, walk, end)
        return low, high, 0, -1, 0.0
    if len(walk.sequence) < 2:
        return 1, 0, 0, -1, 0.0
    first_job, last_job, rise = move_jobs(network, walk, guide, culprit, temperature)
    if first_job == last_job:
        return 1, 0, 0, -1, 0.0
    expand(network, walk, first_job, last_job)
    return walk.offset[first_job], walk.offset[last_job + 1] - 1, first_job, last_job, rise


@lean_kernel
def _move_floor(network: Network, trial: Trial, walk: Walk, step: int) -> None:
    """Lets a job end on its due date, or a little sooner or later than it does, but holds none beyond that date."""
    start, end = walk.kept.times[step], walk.kept.times[len(walk.order) + step]
    on_time = start + network.costs.due[network.job[step]] - end
    floor = on_time
    if below(walk.state, 4):
        distance = reach(walk.state, int(_FLOOR_REACH * network.typical))
        floor = min(on_time, min(start, trial.floor[step]) - distance if below(walk.state, 2) else start + distance)
    trial.floor[step] = max(network.earliest[step], floor)


@lean_kernel
def _undo_jobs(network: Network, walk: Walk, first_job: int, last_job: int, by_steps: bool) -> None:
    if not by_steps:
        copy(walk.kept.sequence[first_job:], walk.sequence[first_job:], last_job + 1 - first_job)
        expand(network, walk, first_job, last_job)
