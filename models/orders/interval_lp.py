"""LP2: the time-interval relaxation of order scheduling (Li 2005, 4.4.2)."""

import math
from collections.abc import Iterator
from numbers import Real
from typing import Any

import numpy as np
import pyomo.environ as pyo

from shopbound.data import InputError, Orders, Schedule
from shopbound.data.errors import brief
from shopbound.models.formulation import Formulation, Model, by_job, new_model, set_values
from shopbound.models.orders.parts import (
    add_order_data,
    completions_in,
    earliest_completions,
    order_horizon,
    rounded_schedules,
)

_MOST_INTERVALS = 10_000


def lp2(orders: Orders, *, horizon: float | None = None, growth: float = 2.0) -> Model:
    """A lower bound from the interval in which each order completes; its solution rounds to a schedule.

    Variable: `ends_in[job, interval]`. Interval l runs from `grid[l - 1]` to `grid[l]`. The expression
    `completion[job]` is the mean start of the order's intervals.

    Args:
        orders: With the objective total-completion.
        horizon: The latest completion, which the grid covers. The default allows every sequence.
        growth: Lambda, the ratio of neighbouring grid points. Nearer to 1 gives a larger LP and a better bound.

    Returns:
        A `ConcreteModel` that you can change, for `solve_model` or any Pyomo solver.

    Examples:
        >>> model = sb.models.lp2(sb.Orders([[8], [1]]))
        >>> sb.solve_model(model).objective
        10
    """
    m = new_model("lp2", orders)
    horizon = order_horizon(orders, horizon)
    grid = _grid(float(orders.tick), horizon, growth)
    earliest = by_job(orders, earliest_completions(orders))
    add_order_data(m, orders)
    m.INTERVALS = pyo.RangeSet(len(grid) - 1)
    m.grid = pyo.Param(range(len(grid)), initialize=dict(enumerate(grid)))
    m.REAL_JOBS = pyo.Set(initialize=[job for job, times in zip(orders.jobs, orders.times) if times.any()])

    def share(m: Model, job: str, interval: int) -> tuple[int, int]:  # (4.54), (4.55)
        return 0, int(m.grid[interval] * (1 + 1e-12) >= earliest[job])

    m.ends_in = pyo.Var(m.REAL_JOBS, m.INTERVALS, bounds=share)
    m.machine_load = pyo.Var(m.MACHINES, m.INTERVALS, bounds=lambda m, _, interval: (0, m.grid[interval]))  # (4.53)

    @m.Expression(m.JOBS)
    def completion(m: Model, job: str) -> Any:
        if job not in m.REAL_JOBS:
            return m.release[job]
        return sum(m.grid[interval - 1] * m.ends_in[job, interval] for interval in m.INTERVALS)

    @m.Constraint(m.REAL_JOBS)
    def ends_once(m: Model, job: str) -> Any:  # (4.52)
        return sum(m.ends_in[job, interval] for interval in m.INTERVALS) == 1

    @m.Constraint(m.MACHINES, m.INTERVALS)
    def adds_up_load(m: Model, machine: str, interval: int) -> Any:  # (4.53)
        return m.machine_load[machine, interval] == _load_by(m, machine, interval)

    total_completion = sum(m.weight[job] * m.completion[job] for job in m.JOBS)
    ratio = rounding_ratio(growth, bool(orders.release.any()))
    return Formulation(m.name, orders, _schedules, _assign, horizon, guarantee=ratio).complete(m, total_completion)


def _load_by(m: Model, machine: str, interval: int) -> Any:
    """Running sums keep the LP sparse: each row adds one interval to the row before."""
    added = sum(m.time[job, machine] * m.ends_in[job, interval] for job in m.REAL_JOBS if m.time[job, machine])
    return added + (m.machine_load[machine, interval - 1] if interval > 1 else 0)


def _schedules(m: Model, orders: Orders) -> Iterator[Schedule]:
    return rounded_schedules(orders, np.array([pyo.value(m.completion[job]) for job in m.JOBS]))


def _assign(m: Model, orders: Orders, schedule: Schedule) -> None:
    grid = [m.grid[point] for point in m.grid]
    ends = by_job(orders, np.maximum(1, np.searchsorted(grid, completions_in(orders, schedule) * (1 - 1e-12))))
    set_values(m.ends_in, {(job, interval): ends[job] == interval for job, interval in m.ends_in})
    for index in m.machine_load:
        set_values(m.machine_load, {index: pyo.value(_load_by(m, *index))})


def rounding_ratio(growth: float, has_release_dates: bool) -> float:
    """Wang and Cheng's 16/3, which holds up to a growth of 3; the manual's Formulations derive the rest."""
    return max(16 / 3, (growth + 1) ** 2 / growth) + growth * has_release_dates


def _grid(first: float, horizon: float, growth: float) -> list[float]:
    """No order ends before `first`. Unlike the source's grid, this one reaches the horizon."""
    if isinstance(growth, bool) or not isinstance(growth, Real) or not 1 < growth <= 1000:
        raise InputError(f"growth must be a number above 1 and at most 1000, not {brief(growth)}")
    if math.log(max(horizon / first, 1), growth) > _MOST_INTERVALS:
        raise InputError(f"a growth of {growth} needs more than {_MOST_INTERVALS:,} intervals; choose a larger one")
    grid = [first, first]
    while grid[-1] < horizon:
        grid.append(grid[-1] * float(growth))
    return grid
