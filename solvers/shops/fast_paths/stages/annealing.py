"""Annealing over the order in which each stage takes its jobs. A job goes to the machine on which it ends first.

At first only the first stage's order is searched, and the later ones serve first come, first served (Pan et al. 2014).
Then every stage's order is the search's own.
"""

import math
from typing import NamedTuple

import numpy as np

from shopbound.data.numbers import Array
from shopbound.solvers.search.primitives import (
    HUGE,
    below,
    copy,
    draw_move,
    is_over,
    lean_kernel,
    move,
    natural,
    rearrange,
    shared,
    uniform,
)

# The weight of the machines' mean end beside the makespan, which by itself is flat under most moves.
_TIE_BREAK = 0.5
_NEAR = 4


class Stages(NamedTuple):
    """`times` is by job and machine, and HUGE where a machine cannot do a job. A stage's machines lie side by side.

    `release` is by job, and `delivery` is the time that must follow it: the release date, if time runs backwards.
    """

    times: Array
    first_machine: Array
    release: Array
    delivery: Array


class Plan(NamedTuple):
    """By stage: the order of the jobs; each job's end and machine; and the sum of its machines' last ends."""

    orders: Array
    ends: Array
    machines: Array
    sums: Array

    @classmethod
    def of(cls, orders: Array) -> "Plan":
        return cls(orders.copy(), np.zeros_like(orders), np.zeros_like(orders), np.zeros(len(orders), np.int64))


@lean_kernel
def anneal_stages(
    shop: Stages,
    trial: Plan,
    kept: Plan,
    best: Plan,
    free: Array,
    record: int,
    serves_arrivals: bool,
    temperature: float,
    target: Array,
    state: Array,
    stop: Array,
) -> int:
    """Walks on from `trial`. Returns the lower of `record` and what it found, which is then in `best`."""
    stages, jobs = trial.orders.shape
    cost, first_stage = np.inf, 0
    while True:
        makespan = _time(shop, trial, free, first_stage, serves_arrivals)
        found = float(makespan)
        for stage in range(stages):
            found += _TIE_BREAK * trial.sums[stage] / len(free)
        if makespan < record:
            record = makespan
            _copy(trial, best, 0)
        if found <= cost - temperature * math.log(uniform(state)):
            cost = found
            _copy(trial, kept, first_stage)
        else:
            _copy(kept, trial, first_stage)
        if is_over(stop, 12 * jobs * (stages - first_stage)) or record <= shared(target) or jobs < 2:
            return record
        first_stage = 0
        if serves_arrivals:
            low, high, kind = draw_move(state, jobs)
            rearrange(trial.orders[0], low, high, kind)
        else:
            first_stage = _disturb(trial, state)


@lean_kernel
def _time(shop: Stages, plan: Plan, free: Array, first_stage: int, serves_arrivals: bool) -> int:
    stages, jobs = plan.orders.shape
    for stage in range(first_stage, stages):
        order, ends = plan.orders[stage], plan.ends[stage]
        arrivals = plan.ends[stage - 1] if stage else shop.release
        if serves_arrivals and stage:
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
        plan.sums[stage] = 0
        for machine in range(first, last):
            plan.sums[stage] += free[machine]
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


@lean_kernel
def _disturb(plan: Plan, state: Array) -> int:
    """Swaps two jobs, or puts one just past the other, on a run of stages. Returns the first of those."""
    stages, jobs = plan.orders.shape
    stage, run = below(state, stages), below(state, 4)
    first = 0 if run in (0, 1) else stage
    last = stages - 1 if run in (0, 2) else stage
    low, high, kind = draw_move(state, jobs)
    if run:
        high = min(high, low + 1 + below(state, _NEAR))
    one, two = plan.orders[stage, low], plan.orders[stage, high]
    for order in range(first, last + 1):
        at_one = at_two = 0
        for place in range(jobs):
            at_one = place if plan.orders[order, place] == one else at_one
            at_two = place if plan.orders[order, place] == two else at_two
        if kind >= 2:
            plan.orders[order, at_one] = two
            plan.orders[order, at_two] = one
        elif at_one < at_two:
            move(plan.orders[order], at_two if kind else at_one, at_one if kind else at_two)
    return first


@lean_kernel
def _copy(source: Plan, target: Plan, first_stage: int) -> None:
    for stage in range(first_stage, len(source.sums)):
        copy(source.orders[stage], target.orders[stage], source.orders.shape[1])
        copy(source.ends[stage], target.ends[stage], source.orders.shape[1])
        copy(source.machines[stage], target.machines[stage], source.orders.shape[1])
        target.sums[stage] = source.sums[stage]
