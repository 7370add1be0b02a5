"""Wagner's assignment model of the permutation flow shop."""

from collections.abc import Iterator
from itertools import pairwise
from typing import Any

import numpy as np
import pyomo.environ as pyo

from shopbound.data import FlowShop, Schedule
from shopbound.data.numbers import plain_list
from shopbound.data.schedules.usage import job_ends
from shopbound.models.costs import add_deadlines, add_due_dates_and_weights, assign_costs
from shopbound.models.formulation import Formulation, Model, add_operations, by_job, new_model, set_values
from shopbound.models.plans import plain_flow_schedule
from shopbound.models.shops.parts import shop_horizon, shop_objective


def positional(shop: FlowShop, *, horizon: float | None = None, completions: bool = True) -> Model:
    """The permutation flow shop without conflicts or skipped machines: jobs are assigned to positions.

    Variables: `assigned[job, position]` with positions from 1, `position_start[position, machine]`, `makespan`.
    Wagner's idle and waiting times are the slacks of `follows_previous_position` and `follows_route`. No big M.

    Args:
        shop: A flow shop, perhaps with release dates, deadlines, due dates and weights.
        horizon: The latest end of any operation. The default allows every sequence.
        completions: False leaves out `completion[job]`, which needs a big M, unless a job's own cost or deadline
            needs it.

    Returns:
        A `ConcreteModel` that you can change, for `solve_model` or any Pyomo solver.

    Examples:
        >>> model = sb.models.positional(sb.FlowShop([[3, 2], [1, 4]]))
        >>> sb.solve_model(model).objective
        7
    """
    m = new_model("positional", shop)
    horizon = shop_horizon(shop, horizon)
    last, first_machine, last_machine = len(shop.jobs), shop.machines[0], shop.machines[-1]
    add_operations(m, shop)
    m.POSITIONS = pyo.RangeSet(last)
    m.CONSECUTIVE_MACHINES = pyo.Set(dimen=2, initialize=list(pairwise(shop.machines)))

    m.assigned = pyo.Var(m.JOBS, m.POSITIONS, domain=pyo.Binary)
    m.position_start = pyo.Var(m.POSITIONS, m.MACHINES, bounds=(0, horizon))
    m.makespan = pyo.Var(bounds=(0, horizon))

    @m.Expression(m.POSITIONS, m.MACHINES)
    def position_end(m: Model, position: int, machine: str) -> Any:
        return m.position_start[position, machine] + sum(m.time[j, machine] * m.assigned[j, position] for j in m.JOBS)

    @m.Constraint(m.JOBS)
    def one_position_per_job(m: Model, job: str) -> Any:
        return sum(m.assigned[job, position] for position in m.POSITIONS) == 1

    @m.Constraint(m.POSITIONS)
    def one_job_per_position(m: Model, position: int) -> Any:
        return sum(m.assigned[job, position] for job in m.JOBS) == 1

    @m.Constraint(m.POSITIONS, m.CONSECUTIVE_MACHINES)
    def follows_route(m: Model, position: int, machine: str, next_machine: str) -> Any:
        return m.position_end[position, machine] <= m.position_start[position, next_machine]

    @m.Constraint(range(2, last + 1), m.MACHINES)
    def follows_previous_position(m: Model, position: int, machine: str) -> Any:
        return m.position_end[position - 1, machine] <= m.position_start[position, machine]

    @m.Constraint(m.POSITIONS if shop.release.any() else [])
    def waits_for_release(m: Model, position: int) -> Any:
        return m.position_start[position, first_machine] >= sum(m.release[j] * m.assigned[j, position] for j in m.JOBS)

    m.ends_by_makespan = pyo.Constraint(expr=m.position_end[last, last_machine] <= m.makespan)

    add_due_dates_and_weights(m, shop)
    is_plain_sum = shop.objective in ("total-completion", "total-tardiness") and not np.ptp(shop.weights)
    is_by_position = shop.objective == "makespan" or is_plain_sum
    if completions or not is_by_position or shop.deadline is not None:
        _add_completions(m, shop, horizon)
    formulation = Formulation(
        m.name, shop, _schedules, _assign, horizon, takes_any_schedule=True, rounding=_by_mean_position
    )
    return formulation.complete(m, _objective(m, shop, horizon))


def _add_completions(m: Model, shop: FlowShop, horizon: float) -> None:
    last_machine, big_m = shop.machines[-1], horizon + shop.times.max().item()
    m.completion = pyo.Var(m.JOBS, bounds=(0, horizon))

    def lead(job: str, position: int) -> Any:
        return m.position_start[position, last_machine] + m.time[job, last_machine] - m.completion[job]

    m.completes_no_sooner = pyo.Constraint(
        m.JOBS, m.POSITIONS, rule=lambda m, j, k: lead(j, k) <= big_m * (1 - m.assigned[j, k])
    )
    m.completes_no_later = pyo.Constraint(
        m.JOBS, m.POSITIONS, rule=lambda m, j, k: lead(j, k) >= -big_m * (1 - m.assigned[j, k])
    )
    add_deadlines(m, shop)


def _objective(m: Model, shop: FlowShop, horizon: float) -> Any:
    """A job's cost hangs on big Ms. So rows without any say that the jobs cost at least what the positions do."""
    if shop.objective == "makespan":
        return m.makespan
    ends = {position: m.position_end[position, shop.machines[-1]] for position in m.POSITIONS}
    if not hasattr(m, "completion"):
        is_tardiness = shop.objective == "total-tardiness"
        return shop.weights[0].item() * (
            _tardiness_by_position(m, ends, horizon) if is_tardiness else sum(ends.values())
        )
    cost = shop_objective(m, shop, horizon)
    m.completes_as_positions_do = pyo.Constraint(expr=sum(m.completion.values()) == sum(ends.values()))
    m.takes_its_time = pyo.Constraint(
        m.JOBS, rule=lambda m, job: m.completion[job] >= m.release[job] + sum(m.time[job, i] for i in m.MACHINES)
    )
    # No order is less late than the one that meets the due dates in their own order.
    due = dict(enumerate(() if shop.due is None else plain_list(np.sort(shop.due)), 1))
    if shop.objective == "max-lateness":
        m.is_as_late_as_position = pyo.Constraint(m.POSITIONS, rule=lambda m, k: ends[k] - due[k] <= m.lateness)
    elif shop.objective == "total-tardiness":
        m.position_tardiness = pyo.Var(m.POSITIONS, bounds=lambda m, k: (0, max(0, horizon - due[k])))
        m.measures_position = pyo.Constraint(m.POSITIONS, rule=lambda m, k: ends[k] - due[k] <= m.position_tardiness[k])
        m.is_as_tardy_as_positions = pyo.Constraint(
            expr=sum(m.tardiness.values()) >= sum(m.position_tardiness.values())
        )
    return cost


def _tardiness_by_position(m: Model, ends: dict[int, Any], horizon: float) -> Any:
    m.tardiness_at = pyo.Var(m.POSITIONS, bounds=(0, max(0, horizon - min(m.due.values()))))

    @m.Constraint(m.POSITIONS)
    def measures_tardiness_at(m: Model, position: int) -> Any:
        return (
            ends[position] - sum(m.due[job] * m.assigned[job, position] for job in m.JOBS) <= m.tardiness_at[position]
        )

    return sum(m.tardiness_at.values())


def _schedules(m: Model, shop: FlowShop) -> Iterator[Schedule]:
    positions = [max(m.POSITIONS, key=lambda k: m.assigned[job, k].value) for job in m.JOBS]
    yield Schedule.from_starts(shop, np.array([[m.position_start[k, i].value for i in m.MACHINES] for k in positions]))


def _by_mean_position(m: Model, shop: FlowShop) -> Schedule:
    means = [sum(k * m.assigned[job, k].value for k in m.POSITIONS) for job in m.JOBS]
    return plain_flow_schedule(shop, np.argsort(means, kind="stable"))


def _assign(m: Model, shop: FlowShop, schedule: Schedule) -> None:
    starts = schedule.start_table()
    order = dict(enumerate(np.argsort(starts[:, 0]), 1))
    set_values(m.assigned, {(job, k): shop.jobs[order[k]] == job for job, k in m.assigned})
    set_values(m.position_start, {(k, i): starts[order[k], shop.machines.index(i)] for k, i in m.position_start})
    set_values(m.makespan, {None: schedule.ends.max()})
    if hasattr(m, "completion"):
        set_values(m.completion, by_job(shop, job_ends(shop, schedule)))
        assign_costs(m, shop, job_ends(shop, schedule))
    if hasattr(m, "tardiness_at") and shop.due is not None:
        lateness = job_ends(shop, schedule) - shop.due
        set_values(m.tardiness_at, {k: max(0, lateness[job]) for k, job in order.items()})
    if hasattr(m, "position_tardiness") and shop.due is not None:
        tardiness = np.maximum(np.sort(job_ends(shop, schedule)) - np.sort(shop.due), 0)
        set_values(m.position_tardiness, dict(enumerate(tardiness.tolist(), 1)))
