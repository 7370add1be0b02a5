"""From an order of the steps, or of the jobs, to start times and a cost. Every step starts as early as it can."""

from typing import NamedTuple

import numpy as np

from shopbound.data.numbers import Array
from shopbound.solvers.search.compiling import lean_kernel
from shopbound.solvers.search.primitives import HUGE, below, copy, joined, signed
from shopbound.solvers.shops.general.linear_rules import LinearRules, evaluate
from shopbound.solvers.shops.step_arrays import LATE_JOBS, LATENESS, MAKESPAN, OPEN, ROUTED, StepArrays, after_downtime

# Makes a search on a maximum prefer schedules whose other jobs end early.
_TIE_BREAK = 0.05
# The share of a late job's weight that grows with its lateness, which shows the search the way back.
_SOFT_SHARE, _SOFT_SPAN = 0.5, 10
_REWINDS_PER_LAG = 3
_NANOSECONDS_PER_REDONE_STEP, _NANOSECONDS_PER_TERM = 10, 4


class Trial(NamedTuple):
    """The schedule that was timed last.

    Attributes:
        times: Each step's start, then each step's end, then each job's completion.
        blocker: The step whose end made a step start when it does, or -1.
        hold: A step's earliest start, as the lags have raised it.
        last: The last step on each machine, before each position of a sequence. A list works in the final row, which
            a sequence never reads.
        latest_end: The latest end before each position.
        place: Each step's position, if there are lags.
        final: Each job's step that ends last.
        redone: The steps that rewinds have timed again, since a search last charged them to its work limit.
        x, distance: The columns of the linear rules, and their work space.
    """

    times: Array
    blocker: Array
    hold: Array
    last: Array
    latest_end: Array
    place: Array
    final: Array
    x: Array
    distance: Array
    redone: Array

    @classmethod
    def of(cls, shop: StepArrays, rules: LinearRules) -> "Trial":
        steps, jobs, variables = len(shop.job), len(shop.release), len(rules.lower)
        times, blocker, latest_end, place = (
            np.zeros(n, np.int64) for n in (2 * steps + jobs, steps, steps + jobs + 1, steps)
        )
        last, x = np.full((jobs + 1, shop.machines), -1), np.zeros(len(rules.features) + variables)
        return cls(
            times,
            blocker,
            shop.earliest.copy(),
            last,
            latest_end,
            place,
            shop.first[1:] - 1,
            x,
            np.zeros(variables),
            np.zeros(1, np.int64),
        )


@lean_kernel
def time_list(
    shop: StepArrays, rules: LinearRules, trial: Trial, order: Array, option: Array, first: int, give_up: float
) -> bool:
    """Times a list of steps from position `first` on. Returns False as soon as one ends after `give_up`."""
    count, rewinds = len(order), _REWINDS_PER_LAG * len(rules.lags)
    starts, ends, last, latest_end = trial.times, trial.times[count:], trial.last[-1], trial.latest_end
    looks_back = shop.kind == OPEN or len(shop.conflicts) > 0
    place = 0 if rewinds else first
    for index in range(count if rewinds else 0):
        trial.hold[index], trial.place[order[index]] = shop.earliest[index], index
    _find_last_steps(shop, last, order, option, place)
    while place < count:
        step = np.uint64(order[np.uint64(place)])
        job, chosen = np.uint64(shop.job[step]), np.uint64(option[step])
        machine, length, time, blocker = np.uint64(shop.machine[chosen]), shop.time[chosen], trial.hold[step], -1
        if shop.kind == ROUTED and signed(step) > shop.first[job] and ends[step - np.uint64(1)] >= time:
            time, blocker = ends[step - np.uint64(1)], signed(step) - 1
        before = last[machine]
        if before >= 0:
            free = ends[before]
            if len(shop.setups):
                free += shop.setups[machine, np.uint64(shop.family[shop.job[before]]), np.uint64(shop.family[job])]
            time, blocker = (free, before) if free > time else (time, blocker)
        earlier = place
        while looks_back and earlier > 0 and latest_end[earlier] > time:
            earlier -= 1
            other = np.uint64(order[earlier])
            rival = shop.job[other]
            clashes = rival == signed(job) or (len(shop.conflicts) > 0 and joined(shop.conflicts, signed(job), rival))
            time, blocker = (ends[other], signed(other)) if ends[other] * clashes > time else (time, blocker)
        if len(shop.windows):
            time = after_downtime(shop.first_window, shop.windows, signed(machine), time, length)
        starts[step], ends[step], trial.blocker[step], last[machine] = time, time + length, blocker, signed(step)
        latest_end[place + 1] = max(latest_end[place], time + length)
        if time + length > give_up:
            return False
        place += 1
        back = _hold_back(rules, trial, signed(step), place) if rewinds else place
        if back < place:
            trial.redone[0] += place - back
            place, rewinds = back, rewinds - 1
            _find_last_steps(shop, last, order, option, place)
    return True


@lean_kernel
def extra_nanoseconds(rules: LinearRules, trial: Trial) -> int:
    """What the user's rows have added to the last trial: their terms, and the steps that were timed again."""
    redone, trial.redone[0] = trial.redone[0], 0
    return int(_NANOSECONDS_PER_REDONE_STEP * redone + _NANOSECONDS_PER_TERM * len(rules.column))


@lean_kernel
def _find_last_steps(shop: StepArrays, last: Array, order: Array, option: Array, place: int) -> None:
    missing = len(last)
    for machine in range(len(last)):
        last[machine] = -1
    while missing and place:
        place -= 1
        machine = shop.machine[option[order[place]]]
        if last[machine] < 0:
            last[machine], missing = order[place], missing - 1


@lean_kernel
def _hold_back(rules: LinearRules, trial: Trial, step: int, done: int) -> int:
    """Keeps the step's lags whose two ends lie before position `done`. Returns the position to go on from."""
    count, back = len(trial.hold), done
    for index in range(rules.first_lag[step], rules.first_lag[step + 1]):
        lag = rules.lags_of[index]
        a, b = rules.lags[lag, 0], rules.lags[lag, 1]
        excess = trial.times[a] - trial.times[b] - rules.lags[lag, 2]
        if excess > 0 and max(trial.place[a % count], trial.place[b % count]) < done:
            trial.hold[b % count] = max(trial.hold[b % count], trial.times[b % count] + excess)
            back = min(back, trial.place[b % count])
    return back


@lean_kernel
def time_sequence(
    shop: StepArrays, rules: LinearRules, trial: Trial, sequence: Array, first: int, give_up: float
) -> bool:
    """As `time_list`, for one order of the jobs on all machines. A job waits for earlier ones that conflict."""
    count, rewinds = len(shop.job), _REWINDS_PER_LAG * len(rules.lags)
    starts, ends, completions, latest_end = trial.times, trial.times[count:], trial.times[2 * count :], trial.latest_end
    place = 0 if rewinds else first
    for index in range(len(sequence) if rewinds else 0):
        for own in range(shop.first[sequence[index]], shop.first[sequence[index] + 1]):
            trial.hold[own], trial.place[own] = shop.earliest[own], index
    while place < len(sequence):
        job, ready, end, earlier = sequence[place], 0, 0, place
        while len(shop.conflicts) and earlier > 0 and latest_end[earlier] > ready:
            earlier -= 1
            ready = max(ready, completions[sequence[earlier]] * joined(shop.conflicts, job, sequence[earlier]))
        last, following = trial.last[place], trial.last[place + 1]
        copy(last, following, len(last))
        for step in range(np.uint64(shop.first[job]), np.uint64(shop.first[job + 1])):
            machine, time = np.uint64(shop.machine[step]), max(ready, trial.hold[step])
            if last[machine] >= 0:
                before = np.uint64(last[machine])
                free = ends[before]
                if len(shop.setups):
                    free += shop.setups[machine, np.uint64(shop.family[np.uint64(shop.job[before])]), shop.family[job]]
                time = max(time, free)
            if len(shop.windows):
                time = after_downtime(shop.first_window, shop.windows, signed(machine), time, shop.time[step])
            starts[step], ends[step], following[machine] = time, time + shop.time[step], signed(step)
            end = max(end, time + shop.time[step])
            ready = end if shop.kind == ROUTED else ready
        completions[job], latest_end[place + 1] = end, max(latest_end[place], end)
        if end > give_up:
            return False
        place = back = place + 1
        for own in range(shop.first[job], shop.first[job + 1] if rewinds else 0):
            back = min(back, _hold_back(rules, trial, own, place))
        trial.redone[0] += (place - back) * (count // len(sequence) + 1)
        place, rewinds = back, rewinds - (back < place)
    return True


@lean_kernel
def assess(
    shop: StepArrays, rules: LinearRules, trial: Trial, option: Array, state: Array
) -> tuple[float, float, float, int]:
    """The trial's cost to the search, its true value, its violation in units of time, and a step to blame or -1."""
    count, jobs = len(shop.job), len(shop.release)
    ends, completions = trial.times[count:], trial.times[2 * count :]
    worst, total, value, cost = -HUGE, 0.0, 0.0, 0.0
    for job in range(jobs):
        end = shop.release[job] * (shop.objective != MAKESPAN)
        if shop.first[job] < shop.first[job + 1]:
            for step in range(shop.first[job], shop.first[job + 1] if shop.kind != ROUTED else 0):
                trial.final[job] = step if ends[step] > ends[trial.final[job]] else trial.final[job]
            end = max(end, ends[trial.final[job]])
        completions[job], lateness = end, end - shop.due[job]
        worst, total = max(worst, lateness), total + lateness
        if shop.objective != LATE_JOBS:
            value += shop.weights[job] * max(0, lateness)
        elif lateness > 0:
            value += shop.weights[job]
            cost += shop.weights[job] * (1 - _SOFT_SHARE / (1 + lateness / (_SOFT_SPAN * shop.typical)))
    if shop.objective in (MAKESPAN, LATENESS):
        value, cost = float(worst), worst + _TIE_BREAK * total / jobs
    elif shop.objective != LATE_JOBS:
        cost = value
    violation, broken, culprit = 0.0, 0, -1
    for step in shop.limited:
        if ends[step] > shop.latest[step]:
            violation, broken = violation + ends[step] - shop.latest[step], broken + 1
            culprit = culprit if below(state, broken) else step
    if len(rules.column):
        stated, excess, feature = evaluate(rules, trial.times, option, trial.x, trial.distance, state)
        value, cost, violation = (
            stated if rules.has_objective else value,
            cost if rules.guides else stated,
            violation + excess,
        )
        if feature >= 0 and not below(state, 1 + (broken > 0)):
            index = rules.features[feature, 1]
            culprit = index % count if index < 2 * count else trial.final[index - 2 * count]
    return cost, value, violation, culprit
