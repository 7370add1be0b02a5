"""The knapsack model of late orders."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pyomo.environ as pyo

from shopbound.data import Orders, Schedule
from shopbound.data.numbers import EPSILON
from shopbound.models.formulation import Formulation, Model, by_job, new_model, set_values
from shopbound.models.orders.parts import (
    add_completion_times,
    add_order_data,
    completions_in,
    order_horizon,
    sequence_schedules,
)
from shopbound.models.plans import order_starts


def on_time(orders: Orders, *, horizon: float | None = None, completions: bool = True) -> Model:
    """Picks the orders that are on time. They run first, by due date, so each due date limits each machine's load.

    Variables: `on_time[job]`, and `completion[job]`, which is at least the order's end.

    Args:
        orders: With the objective late-orders, and no release dates.
        horizon: The latest completion. The default allows every sequence.
        completions: False leaves out `completion` and its constraints, which the objective does not need.

    Returns:
        A `ConcreteModel` that you can change, for `solve_model` or any Pyomo solver.

    Examples:
        >>> model = sb.models.on_time(sb.Orders([[3], [2]], due=4, objective="late-orders"))
        >>> sb.solve_model(model).objective
        1
    """
    m = new_model("on-time", orders)
    assert orders.due is not None
    due, horizon = orders.due, order_horizon(orders, horizon)
    add_order_data(m, orders)
    by_due_date = np.argsort(due, kind="stable")
    load = np.cumsum(orders.times[by_due_date], axis=0)
    sequence = [orders.jobs[job] for job in by_due_date]
    due_by = {job: sequence[: place + 1] for place, job in enumerate(sequence)}
    # A row is needed only where the orders due so far would overrun.
    overruns = np.argwhere((load > due[by_due_date, None]) & (orders.times[by_due_date] > 0))
    m.CHECKPOINTS = pyo.Set(dimen=2, initialize=[(sequence[place], orders.machines[i]) for place, i in overruns])
    m.on_time = pyo.Var(m.JOBS, domain=pyo.Binary)

    @m.Constraint(m.CHECKPOINTS)
    def fits_before_due_date(m: Model, job: str, machine: str) -> Any:
        return sum(m.time[k, machine] * m.on_time[k] for k in due_by[job] if m.time[k, machine]) <= max(0, m.due[job])

    @m.Constraint([job for job, hopeless in zip(orders.jobs, orders.times.max(axis=1) > due) if hopeless])
    def is_late_in_any_case(m: Model, job: str) -> Any:
        return m.on_time[job] == 0

    if load.max() > horizon + 1e-9:
        m.fits_horizon = pyo.Constraint(rule=lambda m: pyo.Constraint.Infeasible)

    if completions:
        _add_completions(m, orders, sequence, horizon)
    late_weight = sum(m.weight[job] * (1 - m.on_time[job]) for job in m.JOBS)
    return Formulation(m.name, orders, _schedules, _assign, horizon).complete(m, late_weight)


def _add_completions(m: Model, orders: Orders, sequence: list[str], horizon: float) -> None:
    """The late orders follow the others, by due date too."""
    add_completion_times(m, orders, max(horizon, order_horizon(orders, None)))
    load, place = dict(zip(m.MACHINES, orders.times.sum(axis=0).tolist())), {job: at for at, job in enumerate(sequence)}

    @m.Constraint(m.OPERATIONS)
    def completes_among_on_time(m: Model, job: str, machine: str) -> Any:
        earlier = sum(m.time[k, machine] * m.on_time[k] for k in sequence[: place[job]] if m.time[k, machine])
        return m.completion[job] >= earlier + m.time[job, machine]

    @m.Constraint(m.OPERATIONS)
    def completes_among_late(m: Model, job: str, machine: str) -> Any:
        later = sum(m.time[k, machine] * (1 - m.on_time[k]) for k in sequence[place[job] + 1 :] if m.time[k, machine])
        return m.completion[job] >= load[machine] * (1 - m.on_time[job]) - later


def _schedules(m: Model, orders: Orders) -> Iterator[Schedule]:
    assert orders.due is not None
    late = np.array([m.on_time[job].value < 0.5 for job in m.JOBS])
    starts, promised = (
        order_starts(orders, np.lexsort((orders.due, late))),
        np.where(late, orders.due + float(orders.tick), 0),
    )
    yield from sequence_schedules(orders, starts, promised)
    if hasattr(m, "completion"):
        yield from sequence_schedules(orders, starts, np.array([m.completion[job].value or 0 for job in m.JOBS]))


def _assign(m: Model, orders: Orders, schedule: Schedule) -> None:
    ends = completions_in(orders, schedule)
    set_values(m.on_time, by_job(orders, ends - orders.due <= 4 * EPSILON * ends))
    if hasattr(m, "completion"):
        set_values(m.completion, by_job(orders, ends))
