"""The linear ordering model of orders on dedicated machines."""

from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
import pyomo.environ as pyo

from shopbound.data import Orders, Schedule
from shopbound.data.schedules.checker.job_order import sequence_of
from shopbound.models.costs import add_costs, add_deadlines, assign_costs
from shopbound.models.formulation import (
    Formulation,
    Model,
    by_job,
    by_operation,
    new_model,
    ranks,
    set_values,
    without_collecting,
)
from shopbound.models.orders.parts import (
    add_completion_times,
    add_linear_order,
    add_order_data,
    chosen_sequence,
    completions_in,
    order_horizon,
    sequence_schedules,
)
from shopbound.models.plans import order_starts
from shopbound.models.shops.parts import machine_pairs


@without_collecting
def ordering(orders: Orders, *, horizon: float | None = None) -> Model:
    """Of every two orders, one goes first. For all four objectives.

    Variables: `completion[job]`, `before[job, other]` for each pair in the instance's order, and by objective
    `tardiness[job]`, `late[job]` or `lateness`. With release dates one sequence is not always best, so there are also
    `start[job, machine]` and, unless precedence prescribes one sequence, `before[job, other, machine]`.

    Args:
        orders: With any objective.
        horizon: The latest completion. The default allows every sequence.

    Returns:
        A `ConcreteModel` that you can change, for `solve_model` or any Pyomo solver.

    Examples:
        >>> model = sb.models.ordering(sb.Orders([[3, 2], [1, 4]]))
        >>> sb.solve_model(model).objective
        9
    """
    m = new_model("ordering", orders)
    horizon = order_horizon(orders, horizon)
    add_order_data(m, orders)
    add_completion_times(m, orders, horizon)
    m.MACHINE_PAIRS = pyo.Set(dimen=3, initialize=machine_pairs(m))
    timed = bool(orders.first_start.any())
    if timed and not orders.precedence:
        m.before = pyo.Var(m.MACHINE_PAIRS, domain=pyo.Binary)
    else:
        _add_one_sequence(m, orders)
    position = {job: index for index, job in enumerate(m.JOBS)}

    def precedes(job: str, other: str, machine: str) -> Any:
        if position[job] > position[other]:
            return 1 - precedes(other, job, machine)
        return m.before[job, other] if m.before.dim() == 2 else m.before[job, other, machine]

    ready = by_job(orders, orders.first_start)
    visitors = {machine: [job for job in m.JOBS if m.time[job, machine]] for machine in m.MACHINES}

    @m.Constraint(m.OPERATIONS)
    def waits_for_earlier_orders(m: Model, job: str, machine: str) -> Any:
        earlier = sum(m.time[k, machine] * precedes(k, job, machine) for k in visitors[machine] if k != job)
        return m.completion[job] >= min(ready[k] for k in visitors[machine]) + earlier + m.time[job, machine]

    if timed:
        _add_start_times(m, precedes)
    add_deadlines(m, orders)
    cost = add_costs(m, orders, *({job: m.completion[job].bounds[end] for job in m.JOBS} for end in (0, 1)))
    return Formulation(m.name, orders, _schedules, _assign, horizon, takes_any_schedule=not orders.precedence).complete(
        m, cost
    )


def _add_one_sequence(m: Model, orders: Orders) -> None:
    add_linear_order(m)

    @m.Constraint([(orders.jobs[a], orders.jobs[b]) for a, b in orders.precedence])
    def keeps_precedence(m: Model, job: str, other: str) -> Any:
        return m.before[job, other] == 1 if (job, other) in m.JOB_PAIRS else m.before[other, job] == 0


def _add_start_times(m: Model, precedes: Callable[[str, str, str], Any]) -> None:
    m.start = pyo.Var(
        m.OPERATIONS, bounds=lambda m, j, i: (m.release[j], max(m.release[j], m.completion[j].ub - m.time[j, i]))
    )

    @m.Constraint([arc for j, k, i in m.MACHINE_PAIRS for arc in ((j, k, i), (k, j, i))])
    def one_order_at_a_time(m: Model, job: str, other: str, machine: str) -> Any:
        big_m = m.completion[job].ub - m.release[other]
        end = m.start[job, machine] + m.time[job, machine]
        return end <= m.start[other, machine] + big_m * (1 - precedes(job, other, machine))

    @m.Constraint(m.OPERATIONS)
    def completes_after_operations(m: Model, job: str, machine: str) -> Any:
        return m.completion[job] >= m.start[job, machine] + m.time[job, machine]


def _schedules(m: Model, orders: Orders) -> Iterator[Schedule]:
    if hasattr(m, "start"):
        starts = np.zeros(orders.times.shape)
        starts[orders.times.nonzero()] = [m.start[operation].value for operation in m.OPERATIONS]
    else:
        starts = order_starts(orders, chosen_sequence(m))
    return sequence_schedules(orders, starts, np.array([m.completion[job].value for job in m.JOBS]))


def _assign(m: Model, orders: Orders, schedule: Schedule) -> None:
    completions = completions_in(orders, schedule)
    set_values(m.completion, by_job(orders, completions))
    start = by_operation(orders, schedule.start_table())
    if hasattr(m, "start"):
        set_values(m.start, start)
    if m.before.dim() == 3:
        set_values(m.before, {(j, k, i): start[j, i] < start[k, i] for j, k, i in m.MACHINE_PAIRS})
    else:
        rank = ranks(orders.jobs, sequence_of(orders, schedule) or np.argsort(completions).tolist())
        set_values(m.before, {(job, other): rank[job] < rank[other] for job, other in m.JOB_PAIRS})
    assign_costs(m, orders, completions)
