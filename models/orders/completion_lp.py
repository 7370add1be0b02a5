"""LP1: the completion-time relaxation of order scheduling (Li 2005, 4.4.1 and 4.6)."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pyomo.environ as pyo

from shopbound.data import MethodError, Orders, Schedule, limits
from shopbound.models.formulation import Formulation, Model, by_job, by_operation, new_model, set_values
from shopbound.models.orders.parts import (
    add_completion_times,
    add_order_data,
    completions_in,
    order_horizon,
    rounded_schedules,
)
from shopbound.models.shops.parts import machine_pairs

LAZY_NOTE = (
    "lp1 is incomplete until solve_model or relax has added its constraints to `cuts`, which `has_needed_cuts` shows; "
    "for another solver, build it with compact=True"
)


def lp1(orders: Orders, *, horizon: float | None = None, preproduction: bool = False, compact: bool = False) -> Model:
    """A lower bound on the total weighted completion time, whose solution rounds to a schedule.

    Variable: `completion[job]`. Queyranne's inequalities (4.46), one for each machine and set of orders, are added
    to `cuts` by `solve_model` as they are needed. Until then `has_needed_cuts` is 0, and another solver's bound is too
    low.

    Args:
        orders: With the objective total-completion.
        horizon: The latest completion. The default allows every sequence.
        preproduction: Restates the instance so that machines may work ahead of release dates.
        compact: States all of (4.46) at once, through a share `before[job, other, machine]` (Wolsey 1985).

    Returns:
        A `ConcreteModel` that you can change, for `solve_model` or any Pyomo solver.

    Examples:
        >>> model = sb.models.lp1(sb.Orders([[3], [2]]))
        >>> sb.solve_model(model).objective
        7
    """
    m = new_model("lp1", orders)
    if preproduction:
        orders = orders.replace(preproduction=True)
    horizon = order_horizon(orders, horizon)
    add_order_data(m, orders)
    add_completion_times(m, orders, horizon)  # (4.45)
    if compact:
        _add_shares(m, orders)
    else:
        m.doc, m.cuts = LAZY_NOTE, pyo.ConstraintList(doc=LAZY_NOTE)  # (4.46)
        m.has_needed_cuts = pyo.Param(initialize=0, mutable=True, doc=LAZY_NOTE)
    total_completion = sum(m.weight[job] * m.completion[job] for job in m.JOBS)
    ratio = 3 if orders.first_start.any() else 2
    return Formulation(m.name, orders, _schedules, _assign, horizon, is_lazy=not compact, guarantee=ratio).complete(
        m, total_completion
    )


def _add_shares(m: Model, orders: Orders) -> None:
    if 5 * len(orders.jobs) * orders.times.size > limits.MODEL_TERMS:
        raise MethodError(f"the compact lp1 would have more than {limits.MODEL_TERMS:.0e} terms; leave out `compact`")
    m.MACHINE_PAIRS = pyo.Set(dimen=3, initialize=machine_pairs(m))
    m.before = pyo.Var(m.MACHINE_PAIRS, bounds=(0, 1))

    def share(job: str, other: str, machine: str) -> Any:
        return (
            m.before[job, other, machine]
            if (job, other, machine) in m.MACHINE_PAIRS
            else 1 - m.before[other, job, machine]
        )

    @m.Constraint(m.OPERATIONS)
    def waits_for_earlier_orders(m: Model, job: str, machine: str) -> Any:
        earlier = sum(m.time[k, machine] * share(k, job, machine) for k in m.JOBS if k != job and m.time[k, machine])
        return m.completion[job] >= earlier + m.time[job, machine]


def _schedules(m: Model, orders: Orders) -> Iterator[Schedule]:
    return rounded_schedules(orders, np.array([m.completion[job].value for job in m.JOBS]))


def _assign(m: Model, orders: Orders, schedule: Schedule) -> None:
    set_values(m.completion, by_job(orders, completions_in(orders, schedule)))
    if hasattr(m, "before"):
        start = by_operation(orders, schedule.start_table())
        set_values(m.before, {(j, k, i): start[j, i] < start[k, i] for j, k, i in m.MACHINE_PAIRS})
