"""The assignment model of orders on flexible machines."""

from collections.abc import Iterator
from itertools import permutations
from typing import Any

import numpy as np
import pyomo.environ as pyo

from shopbound.data import FlexibleOrders, Schedule
from shopbound.data.numbers import plain_list
from shopbound.models.formulation import (
    Formulation,
    InstanceData,
    Model,
    by_job,
    chosen_horizon,
    new_model,
    ranks,
    set_values,
)
from shopbound.models.orders.parts import add_linear_order, chosen_sequence
from shopbound.models.plans import item_schedule


def assignment(orders: FlexibleOrders, *, horizon: float | None = None) -> Model:
    """See `shopbound.models.assignment`."""
    m = new_model("assignment", orders)
    horizon = chosen_horizon(horizon, orders.work.sum() / orders.speeds.min())
    work = {job: dict(enumerate(plain_list(items))) for job, items in zip(orders.jobs, orders.times)}
    total = {job: sum(items.values()) for job, items in work.items()}
    m.ITEMS = pyo.Set(dimen=2, initialize=[(job, item) for job in m.JOBS for item in work[job] if work[job][item]])
    m.ARCS = pyo.Set(dimen=2, initialize=list(permutations(m.JOBS, 2)))
    m.work = pyo.Param(m.ITEMS, initialize=lambda m, job, item: work[job][item])
    m.speed = pyo.Param(m.MACHINES, initialize=dict(zip(orders.machines, plain_list(orders.speeds))))
    m.weight = InstanceData(m.JOBS, initialize=by_job(orders, orders.weights))

    add_linear_order(m)
    m.assigned = pyo.Var(m.ITEMS, m.MACHINES, domain=pyo.Binary)
    m.completion = pyo.Var(m.JOBS, bounds=(0, horizon))
    m.delay = pyo.Var(m.ARCS, m.MACHINES, bounds=lambda m, job, _, machine: (0, total[job] / m.speed[machine]))

    def precedes(job: str, other: str) -> Any:
        return m.before[job, other] if (job, other) in m.JOB_PAIRS else 1 - m.before[other, job]

    @m.Expression(m.JOBS, m.MACHINES)
    def busy(m: Model, job: str, machine: str) -> Any:
        return sum(size / m.speed[machine] * m.assigned[job, item, machine] for item, size in work[job].items() if size)

    @m.Constraint(m.ITEMS)
    def one_machine_per_item(m: Model, job: str, item: int) -> Any:
        return sum(m.assigned[job, item, machine] for machine in m.MACHINES) == 1

    @m.Constraint(m.ARCS, m.MACHINES)
    def delays_later_orders(m: Model, job: str, other: str, machine: str) -> Any:
        big_m = total[job] / m.speed[machine]
        return m.delay[job, other, machine] >= m.busy[job, machine] - big_m * (1 - precedes(job, other))

    @m.Constraint(m.ARCS)
    def delays_by_all_its_work(m: Model, job: str, other: str) -> Any:
        return sum(m.speed[i] * m.delay[job, other, i] for i in m.MACHINES) >= total[job] * precedes(job, other)

    @m.Constraint(m.JOBS, m.MACHINES)
    def completes_after_machine(m: Model, job: str, machine: str) -> Any:
        return m.completion[job] >= m.busy[job, machine] + sum(m.delay[k, job, machine] for k in m.JOBS if k != job)

    @m.Constraint(m.ITEMS)
    def completes_after_item(m: Model, job: str, item: int) -> Any:
        return m.completion[job] >= sum(m.work[job, item] / m.speed[i] * m.assigned[job, item, i] for i in m.MACHINES)

    total_completion = sum(m.weight[job] * m.completion[job] for job in m.JOBS)
    return Formulation(m.name, orders, _schedules, _assign, horizon).complete(m, total_completion)


def _schedules(m: Model, orders: FlexibleOrders) -> Iterator[Schedule]:
    """The schedule without pauses, then one that holds each order back until the completion that the model gives it."""
    machine_of = np.zeros(len(orders.work), dtype=np.int64)
    machine_of[orders.work > 0] = [np.argmax([m.assigned[item, i].value for i in m.MACHINES]) for item in m.ITEMS]
    sequence = chosen_sequence(m)
    tight = item_schedule(orders, sequence, machine_of)
    yield tight
    start, end, free = tight.starts.astype(float), tight.ends.astype(float), np.zeros(len(orders.machines))
    for job in sequence:
        rows = np.flatnonzero(tight.job_index == job)
        for row in rows[np.argsort(end[rows])]:
            length, machine = end[row] - start[row], tight.machine_index[row]
            promised = m.completion[orders.jobs[job]].value if tight.ends[row] == tight.ends[rows].max() else 0
            start[row] = max(free[machine], promised - length)
            free[machine] = end[row] = start[row] + length
    yield Schedule.from_columns(orders, tight.job_index, tight.machine_index, start, end, tight.item_index)


def _assign(m: Model, orders: FlexibleOrders, schedule: Schedule) -> None:
    completions = np.zeros(len(orders.jobs))
    np.maximum.at(completions, schedule.job_index, schedule.ends)
    rank = ranks(orders.jobs, np.argsort(completions, kind="stable").tolist())
    chosen = {(row.job, row.item, row.machine) for row in schedule}
    set_values(m.assigned, {index: index in chosen for index in m.assigned})
    set_values(m.completion, by_job(orders, completions))
    set_values(m.before, {(job, other): rank[job] < rank[other] for job, other in m.JOB_PAIRS})
    set_values(m.delay, {(j, k, i): pyo.value(m.busy[j, i]) * (rank[j] < rank[k]) for j, k, i in m.delay})
