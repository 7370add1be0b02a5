"""Building a first solution greedily, by priorities.

Next comes the step with the least *score*: its start, plus its priority in units of time. With priorities too small to
outweigh a unit of time this is a non-delay dispatching rule; larger ones let a machine wait for an urgent job.
"""

from typing import NamedTuple

import numpy as np

from shopbound.data.numbers import Array
from shopbound.solvers.search.compiling import lean_kernel
from shopbound.solvers.search.primitives import below, copy, is_over, joined, lowest_bit, move, uniform
from shopbound.solvers.shops.general.linear_rules import LinearRules
from shopbound.solvers.shops.general.timing import Trial, time_list
from shopbound.solvers.shops.general.walk import Walk, price
from shopbound.solvers.shops.step_arrays import OPEN, ROUTED, StepArrays, after_downtime

# Added to the score of a step that would be in the way of a fixed row.
_IN_THE_WAY = 1e17
# How often the time that a step takes longer than on its quickest machine counts.
_DETOUR_WEIGHT = 2
_HURRIED_JOBS = 32


class Floor(NamedTuple):
    """The shop floor during dispatching: when each job and machine is free, and each machine's last family.

    `next_step` is each job's first open step. `fixed_of` indexes the next fixed row that each job, then each machine,
    has to keep clear of.
    """

    ready: Array
    free: Array
    family: Array
    next_step: Array
    is_done: Array
    fixed_of: Array

    @classmethod
    def of(cls, shop: StepArrays) -> "Floor":
        jobs, machines = len(shop.release), shop.machines
        return cls(*(np.zeros(n, np.int64) for n in (jobs, machines, machines, jobs, len(shop.job), jobs + machines)))


@lean_kernel
def dispatch(
    shop: StepArrays, floor: Floor, priority: Array, setup_weight: float, order: Array, option: Array, stop: Array
) -> None:
    """Fills `order` and `option`. A setup's delay counts `setup_weight` times. Once stopped, it looks at few jobs."""
    jobs, oldest = len(shop.release), 0
    _clear(shop, floor)
    for place in range(len(order)):
        while floor.next_step[oldest] == shop.first[oldest + 1]:
            oldest += 1
        best, best_step, best_option, best_start = np.inf, 0, 0, 0
        for job in range(
            oldest,
            min(jobs, oldest + _HURRIED_JOBS)
            if is_over(stop, jobs * (4 if shop.kind == ROUTED else 3 * len(order) // jobs))
            else jobs,
        ):
            first, last = floor.next_step[job], shop.first[job + 1]
            for step in range(first, min(last, first + 1) if shop.kind == ROUTED else last):
                ready = max(floor.ready[job], shop.earliest[step])
                for chosen in range(shop.options_from[step], shop.options_to[step]):
                    machine, length = shop.machine[chosen], shop.time[chosen]
                    idle_until = max(ready, floor.free[machine])
                    if floor.is_done[step] or idle_until + priority[step] >= best:
                        continue
                    start = _start(shop, floor, job, machine, ready, length)
                    setup = min(start - idle_until, _setup(shop, machine, floor.family[machine], job))
                    detour = 0
                    for other in range(shop.options_from[step], shop.options_to[step]):
                        detour = max(detour, length - shop.time[other])
                    score = start + (setup_weight - 1) * setup + _DETOUR_WEIGHT * detour + priority[step]
                    if len(shop.fixed) and score < best and _is_in_the_way(shop, floor, step, machine, start + length):
                        score += _IN_THE_WAY
                    if score < best:
                        best, best_step, best_option, best_start = score, step, chosen, start
        order[place], option[best_step] = best_step, best_option
        _occupy(shop, floor, best_step, best_option, best_start)
        _delay_rivals(shop, floor, shop.job[best_step])


@lean_kernel
def dispatch_jobs(
    shop: StepArrays, floor: Floor, priority: Array, setup_weight: float, sequence: Array, stop: Array
) -> None:
    """One order for all machines: next comes the job that leaves them idle least, plus its first step's priority."""
    _clear(shop, floor)
    for place in range(len(sequence)):
        best, best_place = np.inf, place
        for index in range(
            place, min(len(sequence), place + _HURRIED_JOBS) if is_over(stop, 8 * len(shop.job)) else len(sequence)
        ):
            job = sequence[index]
            time, score, steps = floor.ready[job], 0.0, shop.first[job + 1] - shop.first[job]
            for step in range(shop.first[job], shop.first[job + 1]):
                machine, length = shop.machine[step], shop.time[step]
                start = _start(shop, floor, job, machine, max(time, shop.earliest[step]), length)
                setup = _setup(shop, machine, floor.family[machine], job)
                score += (start - floor.free[machine] + (setup_weight - 1) * setup + priority[step]) / steps
                if len(shop.fixed) and _is_in_the_way(shop, floor, step, machine, start + length):
                    score += _IN_THE_WAY
                time = start + length if shop.kind == ROUTED else time
            best, best_place = (score, index) if score < best else (best, best_place)
        move(sequence, best_place, place)
        job = sequence[place]
        for step in range(shop.first[job], shop.first[job + 1]):
            ready = max(floor.ready[job] * (shop.kind == ROUTED), shop.earliest[step])
            _occupy(shop, floor, step, step, _start(shop, floor, job, shop.machine[step], ready, shop.time[step]))
        _delay_rivals(shop, floor, job)


@lean_kernel
def _clear(shop: StepArrays, floor: Floor) -> None:
    floor.ready[:], floor.free[:], floor.family[:], floor.is_done[:], floor.fixed_of[:] = 0, 0, -1, 0, 0
    copy(shop.first, floor.next_step, len(floor.next_step))


@lean_kernel
def _setup(shop: StepArrays, machine: int, family: int, job: int) -> int:
    return int(shop.setups[machine, family, shop.family[job]]) if len(shop.setups) and family >= 0 else 0


@lean_kernel
def _start(shop: StepArrays, floor: Floor, job: int, machine: int, ready: int, length: int) -> int:
    time = max(ready, floor.free[machine] + _setup(shop, machine, floor.family[machine], job))
    return after_downtime(shop.first_window, shop.windows, machine, time, length) if len(shop.windows) else time


@lean_kernel
def _occupy(shop: StepArrays, floor: Floor, step: int, option: int, start: int) -> None:
    job, machine, end = shop.job[step], shop.machine[option], start + shop.time[option]
    floor.ready[job], floor.free[machine], floor.family[machine], floor.is_done[step] = end, end, shop.family[job], 1
    while floor.next_step[job] < shop.first[job + 1] and floor.is_done[floor.next_step[job]]:
        floor.next_step[job] += 1


@lean_kernel
def _delay_rivals(shop: StepArrays, floor: Floor, job: int) -> None:
    for word in range(shop.conflicts.shape[1]):
        bits = shop.conflicts[job, word]
        while bits:
            rival = 64 * word + lowest_bit(bits)
            floor.ready[rival], bits = max(floor.ready[rival], floor.ready[job]), bits & (bits - np.uint64(1))


@lean_kernel
def _is_in_the_way(shop: StepArrays, floor: Floor, step: int, machine: int, end: int) -> bool:
    """Whether the step would end too late for the next fixed row of its machine, its job or a conflicting job."""
    job, jobs = shop.job[step], len(shop.release)
    for owner in (job, jobs + machine):
        while floor.fixed_of[owner] < len(shop.fixed):
            fixed = shop.fixed[floor.fixed_of[owner]]
            other, is_machine = shop.job[fixed], owner >= jobs
            clashes = (other == job and shop.kind == OPEN) or (
                len(shop.conflicts) > 0 and joined(shop.conflicts, job, other)
            )
            if not floor.is_done[fixed] and (
                shop.machine[shop.options_from[fixed]] == machine if is_machine else clashes
            ):
                setup = _setup(shop, machine, shop.family[job], other) * is_machine
                if fixed != step and end + setup > shop.earliest[fixed] and (other != job or shop.kind == OPEN):
                    return True
                break
            floor.fixed_of[owner] += 1
    return False


@lean_kernel
def tune_priorities(
    shop: StepArrays,
    rules: LinearRules,
    trial: Trial,
    walk: Walk,
    floor: Floor,
    priority: Array,
    reach: float,
    setup_weight: float,
    never: Array,
    stop: Array,
) -> None:
    """Hill climbing: shifts one job's priority by up to `reach`, and dispatches again. Ends on the best priorities."""
    cost, job, shift, culprit, is_last = np.inf, 0, 0.0, -1, False
    while True:
        dispatch(shop, floor, priority, setup_weight, walk.order, walk.option, never)
        time_list(shop, rules, trial, walk.order, walk.option, 0, np.inf)
        found, _, blamed = price(shop, rules, trial, walk)
        if is_last:
            return
        if found <= cost:
            cost, culprit, shift = found, blamed, 0.0
        for step in range(shop.first[job], shop.first[job + 1]):
            priority[step] -= shift
        is_last = is_over(
            stop, len(shop.job) * (100 + 8 * (len(shop.release) if shop.kind == ROUTED else len(shop.job)))
        )
        job, shift = below(walk.state, len(shop.release)), (2 * uniform(walk.state) - 1) * reach * (not is_last)
        if culprit >= 0 and below(walk.state, 2):
            job, shift = shop.job[culprit], -abs(shift)
        for step in range(shop.first[job], shop.first[job + 1]):
            priority[step] += shift
