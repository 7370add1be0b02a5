"""The successor model for the makespan of one stage with setups (Avalos-Rosales, Angel-Bello and Alvarez 2015)."""

from collections import defaultdict
from itertools import pairwise, permutations
from typing import Any

import numpy as np
import pyomo.environ as pyo

from shopbound.data import JobShop, Schedule
from shopbound.data.numbers import plain_list
from shopbound.models.costs import add_deadlines
from shopbound.models.formulation import Formulation, Model, members, new_model, set_values
from shopbound.models.parallel.assignment import rounded_options
from shopbound.models.plans import assigned_schedule
from shopbound.models.shops.parts import (
    add_route_rows,
    add_start_times,
    assign_start_times,
    choices,
    end,
    overrun,
    runs_on,
    shop_horizon,
    start_time_schedules,
    visitors,
)


def tour(shop: JobShop, *, horizon: float | None = None) -> Model:
    """See `shopbound.models.tour`."""
    m = new_model("tour", shop)
    horizon, times = shop_horizon(shop, horizon), choices(shop)
    add_start_times(m, shop, horizon)
    add_route_rows(m, shop)
    add_deadlines(m, shop)
    operation = {a[0]: a for a in m.OPERATIONS}
    eligible = {machine: [job for job, _ in own] for machine, own in visitors(shop).items() if own}
    setups = _setups(shop, eligible)
    m.VISITS = pyo.Set(dimen=2, initialize=[(job, machine) for machine, jobs in eligible.items() for job in jobs])
    m.SUCCESSIONS = pyo.Set(dimen=3, initialize=list(setups))
    m.next = pyo.Var(m.SUCCESSIONS, domain=pyo.Binary)
    m.is_first = pyo.Var(m.VISITS, domain=pyo.Binary)
    m.is_last = pyo.Var(m.VISITS, domain=pyo.Binary)
    follows, ways = members(m.next), defaultdict[tuple[str, str], list[Any]](list)
    for key, setup in setups.items():
        ways[key[:2]].append((setup, follows[key]))

    def is_on(job: str, machine: str) -> Any:
        return runs_on(m, operation[job], machine)

    m.one_is_first = pyo.Constraint(list(eligible), rule=lambda m, i: sum(m.is_first[j, i] for j in eligible[i]) <= 1)

    @m.Constraint(m.VISITS)
    def one_successor(m: Model, job: str, i: str) -> Any:
        return sum(follows[job, other, i] for other in eligible[i] if other != job) + m.is_last[job, i] == is_on(job, i)

    @m.Constraint(m.VISITS)
    def one_predecessor(m: Model, job: str, i: str) -> Any:
        return sum(follows[other, job, i] for other in eligible[i] if other != job) + m.is_first[job, i] == is_on(
            job, i
        )

    @m.Constraint(list(eligible))
    def covers_machine(m: Model, i: str) -> Any:
        work = sum(m.release[j] * m.is_first[j, i] + times[operation[j]][i] * is_on(j, i) for j in eligible[i])
        pairs = permutations(eligible[i], 2)
        return m.makespan >= work + sum(setups[j, k, i] * follows[j, k, i] for j, k in pairs if setups[j, k, i])

    # Time rises along each machine's path, so these cut off every subtour. In the LP they are weak, and the subtours
    # that it likes best, those of two jobs, have cuts of their own.
    @m.Constraint(list(ways))
    def leaves_time_for_setup(m: Model, job: str, other: str) -> Any:
        a, b, big_m = operation[job], operation[other], overrun(m, operation[job], operation[other])
        return end(m, a) + sum((setup + big_m) * chosen for setup, chosen in ways[job, other]) <= m.start[b] + big_m

    @m.Constraint([key for key in setups if key[0] < key[1]])
    def has_no_subtour_of_two(m: Model, job: str, other: str, machine: str) -> Any:
        return follows[job, other, machine] + follows[other, job, machine] <= is_on(job, machine)

    formulation = Formulation(
        m.name, shop, start_time_schedules, _assign, horizon, takes_any_schedule=True, rounding=_by_likeliest_successor
    )
    return formulation.complete(m, m.makespan)


def _setups(shop: JobShop, eligible: dict[str, list[str]]) -> dict[tuple[str, str, str], Any]:
    position = {job: number for number, job in enumerate(shop.jobs)}
    setups: dict[tuple[str, str, str], Any] = {}
    for machine, jobs in eligible.items():
        pairs = list(permutations(jobs, 2))
        before, after = np.array([(position[j], position[k]) for j, k in pairs], dtype=np.int64).reshape(-1, 2).T
        own = shop.setups_between(np.full(len(pairs), shop.machines.index(machine)), before, after)
        setups |= {(*pair, machine): setup for pair, setup in zip(pairs, plain_list(own))}
    return setups


def _by_likeliest_successor(m: Model, shop: JobShop) -> Schedule:
    """Of equally likely successors, the one with the shortest setup."""
    option, jobs = rounded_options(m, shop), shop.steps.job
    places, follows = np.zeros(len(option)), members(m.next)
    for number, machine in enumerate(shop.machines):
        left, last = np.flatnonzero(shop.steps.machine[option] == number).tolist(), None
        while left:
            names = [shop.jobs[job] for job in jobs[left]]
            if last is None:
                shares, setups = [m.is_first[name, machine].value or 0 for name in names], shop.release[jobs[left]]
            else:
                shares = [follows[shop.jobs[jobs[last]], name, machine].value or 0 for name in names]
                setups = shop.setups_between(np.full(len(left), number), jobs[last], jobs[left])
            last = left.pop(np.lexsort((setups, -np.round(shares, 6)))[0])
            places[last] = -len(left)
    return assigned_schedule(shop, option, places)


def _assign(m: Model, shop: JobShop, schedule: Schedule) -> None:
    assign_start_times(m, shop, schedule)
    paths = defaultdict[str, list[str]](list)
    for row in sorted(schedule, key=lambda row: row.start):
        paths[row.machine].append(row.job)
    neighbours = {(*pair, machine) for machine, jobs in paths.items() for pair in pairwise(jobs)}
    set_values(m.next, {key: key in neighbours for key in m.SUCCESSIONS})
    set_values(m.is_first, {(job, machine): paths[machine][:1] == [job] for job, machine in m.VISITS})
    set_values(m.is_last, {(job, machine): paths[machine][-1:] == [job] for job, machine in m.VISITS})
