"""The successor model of the permutation flow shop: the jobs form one tour."""

from itertools import pairwise, permutations
from typing import Any

import numpy as np
import pyomo.environ as pyo

from shopbound.data import FlowShop, Schedule
from shopbound.data.numbers import plain_list
from shopbound.data.schedules.checker.job_order import sequence_of
from shopbound.models.formulation import Formulation, Model, new_model, set_values
from shopbound.models.plans import line_schedule, rigid_delays
from shopbound.models.shops.parts import (
    add_route_rows,
    add_start_times,
    assign_start_times,
    end,
    overrun,
    shop_horizon,
    start_time_schedules,
)
from shopbound.models.shops.side_constraints import add_greatest_waits


def tour(shop: FlowShop, *, horizon: float | None = None) -> Model:
    """See `shopbound.models.tour`."""
    m = new_model("tour", shop)
    horizon = shop_horizon(shop, horizon)
    add_start_times(m, shop, horizon)
    add_route_rows(m, shop)
    m.SUCCESSIONS = pyo.Set(dimen=2, initialize=list(permutations(m.JOBS, 2)))
    m.next = pyo.Var(m.SUCCESSIONS, domain=pyo.Binary)
    m.is_first = pyo.Var(m.JOBS, domain=pyo.Binary)
    m.is_last = pyo.Var(m.JOBS, domain=pyo.Binary)
    family = dict(zip(shop.jobs, shop.family_index.tolist()))
    tables = dict(zip(shop.machines, plain_list(shop.setup_table)))
    m.setup = pyo.Param(m.SUCCESSIONS, m.MACHINES, initialize=lambda m, j, k, i: tables[i][family[j]][family[k]])

    m.one_is_first = pyo.Constraint(expr=sum(m.is_first.values()) == 1)

    @m.Constraint(m.JOBS)
    def one_successor(m: Model, job: str) -> Any:
        return sum(m.next[job, other] for other in m.JOBS if other != job) + m.is_last[job] == 1

    @m.Constraint(m.JOBS)
    def one_predecessor(m: Model, job: str) -> Any:
        return sum(m.next[other, job] for other in m.JOBS if other != job) + m.is_first[job] == 1

    # Time rises along the tour, so these rows also rule out cycles.
    @m.Constraint(m.SUCCESSIONS, m.MACHINES)
    def leaves_time_for_setup(m: Model, job: str, other: str, machine: str) -> Any:
        a, b, setup = (job, machine), (other, machine), m.setup[job, other, machine]
        return end(m, a) + setup <= m.start[b] + (overrun(m, a, b) + setup) * (1 - m.next[job, other])

    @m.Constraint(m.MACHINES)
    def covers_machine(m: Model, machine: str) -> Any:
        ends = sum(m.head[j, machine] * m.is_first[j] + m.tail[j, machine] * m.is_last[j] for j in m.JOBS)
        setups = sum(m.setup[pair, machine] * m.next[pair] for pair in m.SUCCESSIONS)
        return m.makespan >= ends + sum(m.time[job, machine] for job in m.JOBS) + setups

    if shop.greatest_waits is not None:
        add_greatest_waits(m, shop)
        _add_tour_length(m, shop)
    formulation = Formulation(
        m.name, shop, start_time_schedules, _assign, horizon, takes_any_schedule=True, rounding=_by_likeliest_successor
    )
    return formulation.complete(m, m.makespan)


def _add_tour_length(m: Model, shop: FlowShop) -> None:
    """Greatest waits keep two neighbours' first starts apart. Without any slack, the sum is the makespan."""
    delays, first = dict(zip(shop.jobs, plain_list(rigid_delays(shop)))), shop.machines[0]
    number = {job: place for place, job in enumerate(shop.jobs)}
    between = sum(delays[job][number[other]] * m.next[job, other] for job, other in m.SUCCESSIONS)
    ends = sum(m.head[j, first] * m.is_first[j] + (m.time[j, first] + m.tail[j, first]) * m.is_last[j] for j in m.JOBS)
    m.covers_tour = pyo.Constraint(expr=m.makespan >= between + ends)


def _by_likeliest_successor(m: Model, shop: FlowShop) -> Schedule:
    left = dict.fromkeys(shop.jobs)
    sequence = [max(left, key=lambda job: m.is_first[job].value or 0)]
    while len(left) > 1:
        del left[sequence[-1]]
        sequence.append(max(left, key=lambda job: m.next[sequence[-1], job].value or 0))
    return line_schedule(shop, np.array([shop.jobs.index(job) for job in sequence]))


def _assign(m: Model, shop: FlowShop, schedule: Schedule) -> None:
    assign_start_times(m, shop, schedule)
    sequence = [shop.jobs[job] for job in sequence_of(shop, schedule)]
    neighbours = set(pairwise(sequence))
    set_values(m.next, {pair: pair in neighbours for pair in m.SUCCESSIONS})
    set_values(m.is_first, {job: job == sequence[0] for job in m.JOBS})
    set_values(m.is_last, {job: job == sequence[-1] for job in m.JOBS})
