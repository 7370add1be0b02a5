"""Annealing over a list of all steps. Any list that keeps the routes is a schedule, so no move can make a cycle.

Most moves reverse two steps on a *critical path*: the chain of blockers behind a job that costs something, or behind a
step that breaks a limit. No other reversal can make that job end sooner.
"""

import math
from typing import NamedTuple

import numpy as np

from shopbound.data.numbers import Array
from shopbound.solvers.search.compiling import lean_kernel
from shopbound.solvers.search.primitives import HUGE, below, copy, is_over, move, sort_by, uniform
from shopbound.solvers.shops.general.linear_rules import LinearRules
from shopbound.solvers.shops.general.timing import Trial, extra_nanoseconds, time_list
from shopbound.solvers.shops.general.walk import RECORD, VIOLATION, Walk, latest_useful_end, price
from shopbound.solvers.shops.step_arrays import LATENESS, MAKESPAN, ROUTED, StepArrays

# Of 16 moves, those below each figure are: on a critical path, of any step, of a whole job. The rest trade two jobs.
_CRITICAL, _ANY_STEP, _WHOLE_JOB = 11, 13, 15


class Kept(NamedTuple):
    """The current solution, while `Walk` holds the one on trial; and work space for the moves."""

    order: Array
    place: Array
    blocker: Array
    final: Array
    costly: Array
    path: Array
    marks: Array

    @classmethod
    def of(cls, shop: StepArrays) -> "Kept":
        steps, jobs = len(shop.job), len(shop.release)
        return cls(*(np.zeros(n, np.int64) for n in (steps, steps, steps, jobs, jobs, steps, jobs + shop.machines + 1)))


@lean_kernel
def anneal_list(
    shop: StepArrays,
    rules: LinearRules,
    trial: Trial,
    walk: Walk,
    kept: Kept,
    temperature: float,
    target: float,
    stop: Array,
) -> None:
    order, count = walk.order, len(walk.order)
    cost, low, high, stale, moved, old_option, culprit, costly = np.inf, 0, count - 1, 0, 0, walk.option[0], -1, 0
    while True:
        allowed, found, violation, blamed = cost - temperature * math.log(uniform(walk.state)), np.inf, 0.0, -1
        first = 0 if len(rules.lags) else min(low, stale)
        if time_list(shop, rules, trial, order, walk.option, first, latest_useful_end(shop, rules, allowed)):
            found, violation, blamed = price(shop, rules, trial, walk)
        if found <= allowed:
            cost, walk.figures[VIOLATION], culprit = found, violation, blamed
            stale, costly = _keep(shop, rules, trial, order, kept, first)
        else:
            copy(kept.order[low:], order[low:], high + 1 - low)
            walk.option[moved], stale = old_option, low
        low = count
        while low > high or low == count:
            if is_over(stop, 200 + 8 * count + extra_nanoseconds(rules, trial)) or walk.figures[RECORD] <= target:
                return
            end = (
                culprit if culprit >= 0 and below(walk.state, 2) else kept.final[kept.costly[below(walk.state, costly)]]
            )
            low, high, moved, old_option = _disturb(shop, walk, kept, end)


@lean_kernel
def _keep(shop: StepArrays, rules: LinearRules, trial: Trial, order: Array, kept: Kept, first: int) -> tuple[int, int]:
    """Sorts the list by start, so that near in the list is near in time. Returns where that began to change it, and
    the number of jobs that cost something."""
    count, starts, stale = len(order), trial.times, len(order)
    for index in range(first, count):
        step, place = order[index], index
        kept.blocker[step] = trial.blocker[step]
        while place and starts[order[place - 1]] > starts[step]:
            order[place] = order[place - 1]
            place -= 1
        order[place], stale = step, min(stale, place if place < index else count)
    for index in range(min(first, stale), count):
        kept.order[index], kept.place[order[index]] = order[index], index
    costly, worst = 0, -HUGE
    for job in range(len(shop.release)):
        kept.final[job], lateness = trial.final[job], trial.times[2 * count + job] - shop.due[job]
        if shop.first[job] == shop.first[job + 1]:
            continue
        if rules.guides and shop.objective in (MAKESPAN, LATENESS):
            costly, worst = costly * (lateness <= worst), max(worst, lateness)
        if not rules.guides or not costly or lateness >= (worst if worst > -HUGE else 1):
            kept.costly[costly], costly = job, costly + 1
    return stale, costly


@lean_kernel
def _disturb(shop: StepArrays, walk: Walk, kept: Kept, end: int) -> tuple[int, int, int, int]:
    """Makes a move. Returns the first and last position that it touched, and a step with its option before the move."""
    state, count, choice = walk.state, len(walk.order), below(walk.state, 16)
    step = below(state, count)
    if choice >= _WHOLE_JOB:
        low, high = _trade_jobs(shop, walk, kept, step)
        return low, high, step, walk.option[step]
    if choice >= _ANY_STEP and not shop.one_order:
        low, high = _shift_job(shop, walk, kept, end if below(state, 2) else step)
        return low, high, step, walk.option[step]
    origin, place = (
        kept.place[step],
        min(count - 1, max(0, kept.place[step] + _reach(state, count) * (2 * below(state, 2) - 1))),
    )
    if choice < _CRITICAL:
        length = 0
        while end >= 0 and length < count:
            kept.path[length], length, end = end, length + 1, kept.blocker[end]
        later = earlier = below(state, length)
        step = kept.path[later]
        if shop.options_to[step] - shop.options_from[step] == 1 or below(state, 3):
            while (
                later + 1 < length
                and shop.kind == ROUTED
                and shop.job[kept.path[later + 1]] == shop.job[kept.path[later]]
            ):
                later = earlier = later + 1
            if later + 1 == length:
                return count, 0, step, walk.option[step]
            jump = 1 if below(state, 2) else _reach(state, length)
            if below(state, 2):
                origin, place = kept.place[kept.path[later]], kept.place[kept.path[min(length - 1, earlier + jump)]]
            else:
                origin, place = kept.place[kept.path[earlier + 1]], kept.place[kept.path[max(0, later + 1 - jump)]]
            _carry(shop, walk, kept, origin, place)
            return min(origin, place), max(origin, place), step, walk.option[step]
        origin, place = kept.place[step], min(count - 1, max(0, kept.place[step] + place - origin))
    option, options = walk.option[step], shop.options_to[step] - shop.options_from[step]
    if options > 1 and (choice < _CRITICAL or below(state, 2)):
        walk.option[step] = (
            shop.options_from[step] + (option - shop.options_from[step] + 1 + below(state, options - 1)) % options
        )
        place = max(place, kept.place[step - 1] + 1) if step > shop.first[shop.job[step]] else place
        place = min(place, kept.place[step + 1] - 1) if step + 1 < shop.first[shop.job[step] + 1] else place
    _carry(shop, walk, kept, origin, place)
    return min(origin, place), max(origin, place), step, option


@lean_kernel
def _reach(state: Array, count: int) -> int:
    """A distance from 1 to about `count`, with short ones far more likely."""
    share = uniform(state)
    return int(math.exp(share * share**0.5 * math.log(count + 1)))


@lean_kernel
def _carry(shop: StepArrays, walk: Walk, kept: Kept, origin: int, place: int) -> None:
    """Moves a step, with those between that must stay on its side: of its job, and then of their machines and jobs.

    So it overtakes only on its own machine and among conflicting jobs; with one job order, only the latter.
    """
    order, marks, jobs, way = walk.order, kept.marks, len(shop.release), 1 if place > origin else -1
    marks[-1] = stamp = marks[-1] + 1
    own, carried, left = shop.machine[walk.option[order[origin]]], 0, origin
    keeps_job = shop.kind == ROUTED or below(walk.state, 2) > 0
    for index in range(origin, place + way, way):
        step = order[index]
        job, machine = shop.job[step], shop.machine[walk.option[step]]
        if index == origin or (marks[job] == stamp and keeps_job) or (marks[jobs + machine] == stamp):
            kept.path[carried], carried, marks[job] = step, carried + 1, stamp
            marks[jobs + machine] = stamp if machine != own or shop.one_order else 0
        else:
            order[left], left = step, left + way
    for index in range(carried):
        order[left + index * way] = kept.path[index]


@lean_kernel
def _shift_job(shop: StepArrays, walk: Walk, kept: Kept, step: int) -> tuple[int, int]:
    """Moves all steps of a job the same number of places."""
    count, job, way = len(walk.order), shop.job[step], 2 * below(walk.state, 2) - 1
    distance, steps = (
        _reach(walk.state, count) + below(walk.state, len(kept.final)),
        shop.first[job + 1] - shop.first[job],
    )
    low, high, limit = count, 0, count - 1 if way > 0 else 0
    for index in range(steps):
        kept.path[index] = shop.first[job] + index
    sort_by(kept.path, steps, kept.place)
    for index in range(steps):
        origin = kept.place[kept.path[steps - 1 - index if way > 0 else index]]
        place = min(limit, origin + distance) if way > 0 else max(limit, origin - distance)
        move(walk.order, origin, place)
        low, high, limit = min(low, min(origin, place)), max(high, max(origin, place)), place - way
    return low, high


@lean_kernel
def _trade_jobs(shop: StepArrays, walk: Walk, kept: Kept, step: int) -> tuple[int, int]:
    """Two jobs with as many steps take each other's places in the list."""
    count, one = len(walk.order), shop.job[step]
    two = shop.job[walk.order[min(count - 1, kept.place[step] + _reach(walk.state, count))]]
    steps, low, high = shop.first[one + 1] - shop.first[one], count, 0
    # With one job order, a job that skips a machine could end up ahead of another here and behind it there.
    skips = shop.one_order and count < len(kept.final) * (len(shop.first_window) - 1)
    if one == two or steps != shop.first[two + 1] - shop.first[two] or skips:
        return low, high
    for index in range(steps):
        a, b = shop.first[one] + index, shop.first[two] + index
        walk.order[kept.place[a]], walk.order[kept.place[b]] = b, a
        low, high = min(low, min(kept.place[a], kept.place[b])), max(high, max(kept.place[a], kept.place[b]))
    return low, high
