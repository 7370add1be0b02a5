"""Annealing over the order in which the first stage takes its jobs (Pan et al. 2014).

The later stages serve first come, first served. A job goes to the machine on which it ends first.
"""

import math
from typing import NamedTuple

import numpy as np

from shopbound.data.numbers import Array
from shopbound.solvers.search.primitives import (
    HUGE,
    copy,
    draw_move,
    is_over,
    lean_kernel,
    natural,
    rearrange,
    shared,
    uniform,
)

# The weight of the machines' mean end beside the makespan, which by itself is flat under most moves.
_TIE_BREAK = 0.5


class Stages(NamedTuple):
    """`times` is by job and machine, and HUGE where a machine cannot do a job. A stage's machines lie side by side.

    `release` is by job, and `delivery` is the time that must follow it: the release date, if time runs backwards.
    """

    times: Array
    first_machine: Array
    release: Array
    delivery: Array


class Plan(NamedTuple):
    """By stage: the order of the jobs, and each job's end and machine."""

    orders: Array
    ends: Array
    machines: Array

    @classmethod
    def of(cls, orders: Array) -> "Plan":
        return cls(orders.copy(), np.zeros_like(orders), np.zeros_like(orders))


@lean_kernel
def anneal_stages(
    shop: Stages,
    trial: Plan,
    kept: Array,
    best: Plan,
    free: Array,
    record: int,
    temperature: float,
    target: Array,
    state: Array,
    stop: Array,
) -> int:
    """Walks on from `trial`. Returns the lower of `record` and what it found, which is then in `best`."""
    (stages, jobs), cost = trial.orders.shape, np.inf
    while True:
        makespan, last_ends = _time(shop, trial, free), 0
        for machine in range(len(free)):
            last_ends += free[machine]
        if makespan < record:
            record = makespan
            for stage in range(stages):
                copy(trial.ends[stage], best.ends[stage], jobs)
                copy(trial.machines[stage], best.machines[stage], jobs)
        found = makespan + _TIE_BREAK * last_ends / len(free)
        if found <= cost - temperature * math.log(uniform(state)):
            cost = found
            copy(trial.orders[0], kept, jobs)
        else:
            copy(kept, trial.orders[0], jobs)
        if is_over(stop, 12 * jobs * stages) or record <= shared(target) or jobs < 2:
            return record
        low, high, kind = draw_move(state, jobs)
        rearrange(trial.orders[0], low, high, kind)


@lean_kernel
def _time(shop: Stages, plan: Plan, free: Array) -> int:
    """Returns the makespan, and leaves each machine's last end in `free`."""
    stages, jobs = plan.orders.shape
    for stage in range(stages):
        order, ends = plan.orders[stage], plan.ends[stage]
        arrivals = plan.ends[stage - 1] if stage else shop.release
        if stage:
            _sort_by_arrival(plan.orders[stage - 1], arrivals, order)
        first, last = natural(shop.first_machine[stage]), natural(shop.first_machine[stage + 1])
        for machine in range(first, last):
            free[machine] = 0
        for place in range(jobs):
            job = natural(order[place])
            chosen, end = first, HUGE
            for machine in range(first, last):
                own_end = max(free[natural(machine)], arrivals[job]) + shop.times[job, natural(machine)]
                # Of two that are as good, the one that has been idle for less leaves more for the next jobs.
                is_better = own_end < end or (own_end == end and free[natural(machine)] > free[natural(chosen)])
                chosen = machine if is_better else chosen
                end = min(end, own_end)
            free[natural(chosen)] = ends[job] = end
            plan.machines[stage, job] = chosen
    makespan = 0
    for job in range(jobs):
        makespan = max(makespan, plan.ends[stages - 1, job] + shop.delivery[job])
    return makespan


@lean_kernel
def _sort_by_arrival(previous: Array, arrivals: Array, order: Array) -> None:
    for index in range(len(order)):
        job, place = natural(previous[index]), index
        while place and arrivals[natural(order[natural(place - 1)])] > arrivals[job]:
            order[natural(place)] = order[natural(place - 1)]
            place -= 1
        order[natural(place)] = job
