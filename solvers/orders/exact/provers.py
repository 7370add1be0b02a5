"""The exact models that `auto` builds straight from arrays: CP-SAT on intervals, and the on-time knapsack."""

from itertools import combinations
from typing import Any

import numpy as np

from shopbound.data import Orders, Schedule
from shopbound.data.numbers import Array
from shopbound.models.plans import order_completions, order_schedule
from shopbound.solvers.engine import Budget, Run
from shopbound.solvers.orders.due_dates.late_orders import Candidates


def prove_by_intervals(run: Run[Orders], budget: Budget, threads: int) -> None:
    """Each machine has its own sequence, unless precedence prescribes one for all."""
    from ortools.sat.python import cp_model

    from shopbound.solvers.backends.cp_sat import solve_cp_sat

    orders: Orders = run.instance
    best, times = run.schedule, orders.times.tolist()
    horizon = int(orders.release.max() + orders.times.sum(axis=0).max())
    with budget.interrupting():
        model, starts = cp_model.CpModel(), {}
        ends = [model.new_int_var(release, horizon, "") for release in orders.release.tolist()]
        for machine, column in enumerate(orders.times.T):
            intervals = []
            for job in np.flatnonzero(column).tolist():
                starts[job, machine] = start = model.new_int_var(int(orders.first_start[job]), horizon, "")
                intervals.append(model.new_fixed_size_interval_var(start, times[job][machine], ""))
                model.add(ends[job] >= start + times[job][machine])
            model.add_no_overlap(intervals)
        for end, deadline in zip(ends, () if orders.deadline is None else orders.deadline):
            model.add(end <= int(min(deadline, horizon)))
        if orders.precedence:
            _add_one_sequence(model, orders, starts)
        model.minimize(_objective(model, orders, ends, horizon))
        if best is not None and len(best) == len(starts):
            hints = best.start_table()
            for operation, start in starts.items():
                model.add_hint(start, int(hints[operation]))

    def schedule_from(value: Any) -> Schedule:
        found = np.zeros_like(orders.times)
        for operation, start in starts.items():
            found[operation] = value(start)
        return order_schedule(orders, np.argsort(found, axis=0, kind="stable"))

    solve_cp_sat(run, model, schedule_from, budget, threads)


def _add_one_sequence(model: Any, orders: Orders, starts: dict[tuple[int, int], Any]) -> None:
    ranks = [model.new_int_var(0, len(orders.jobs), "") for _ in orders.jobs]
    for first, second in orders.precedence:
        model.add(ranks[first] < ranks[second])
    for a, b in combinations(range(len(ranks)), 2):
        a_first = model.new_bool_var("")
        for first, second, holds in ((a, b, a_first), (b, a, ~a_first)):
            model.add(ranks[first] < ranks[second]).only_enforce_if(holds)
            for machine in np.flatnonzero(orders.times[[a, b]].all(axis=0)).tolist():
                end = starts[first, machine] + int(orders.times[first, machine])
                model.add(end <= starts[second, machine]).only_enforce_if(holds)


def _objective(model: Any, orders: Orders, ends: list[Any], horizon: int) -> Any:
    weights = orders.weights.tolist()
    if orders.objective == "total-completion" or orders.due is None:
        return sum(weight * end for weight, end in zip(weights, ends))
    most = horizon + int(np.abs(orders.due).max())
    if orders.objective == "max-lateness":
        lateness = model.new_int_var(-most, most, "")
        for end, due in zip(ends, orders.due.tolist()):
            model.add(end - due <= lateness)
        return lateness
    costs = [model.new_int_var(0, 1 if orders.objective == "late-orders" else most, "") for _ in ends]
    for end, due, cost in zip(ends, orders.due.tolist(), costs):
        if orders.objective == "late-orders":
            model.add(end <= due).only_enforce_if(~cost)
        else:
            model.add(end - due <= cost)
    return sum(weight * cost for weight, cost in zip(weights, costs))


def _knapsack_rows(found: Candidates) -> tuple[Array, Array]:
    """The rows of `on-time` that no earlier row of the same machine implies."""
    excess = np.cumsum(found.times, axis=0) - found.due[:, None]
    earlier_excess = np.maximum.accumulate(np.vstack((0 * excess[:1], excess[:-1])), axis=0)
    # A row asks that orders of at least `excess` be dropped up to there; an earlier row that asks as much implies it.
    place, machine = np.nonzero(excess > earlier_excess)
    return found.times.T[machine] * (np.arange(len(found.due)) <= place[:, None]), found.due[place]


def _current_choice(run: Run[Orders], found: Candidates) -> Array:
    assert run.schedule is not None
    on_time: Array = order_completions(run.instance, run.schedule.start_table())[found.jobs] <= found.due
    return on_time


def on_time_milp(run: Run[Orders], found: Candidates, budget: Budget) -> None:
    """With release dates this is a relaxation, whose bound still holds."""
    from shopbound.solvers.backends.backend import Backend
    from shopbound.solvers.backends.program import Program
    from shopbound.solvers.backends.trust import WIDEST_SPAN

    rows, capacity = _knapsack_rows(found)
    # Rounding times and due dates down to a unit that suits the solver keeps every set that fits.
    unit = 1 + int(capacity.max(initial=0)) // WIDEST_SPAN
    program = Program.of(-found.weights, 0, 1, True, found.lost + found.weights.sum())
    backend = Backend(program.with_rows(rows // unit, upper=capacity // unit), run.solver, seed=run.seed)

    def offer(values: Array) -> None:
        run.offer(found.schedule(run.instance, values > 0.5), "on-time")

    while not backend.fit.doubt:
        outcome = backend.solve(
            budget,
            start=_current_choice(run, found).astype(float),
            whole_objective=True,
            on_solution=offer,
            on_bound=lambda bound: run.prove(bound, "on-time"),
        )
        run.prove(outcome.bound, "on-time")
        if outcome.values is None:
            return
        offer(outcome.values)
        # A set that fits only when rounded is a cover: not all of it can be on time.
        chosen = outcome.values > 0.5
        covers = (rows[rows @ chosen > capacity] > 0) & chosen
        if not len(covers):
            return
        backend.add_rows(covers, upper=covers.sum(axis=1) - 1)


def on_time_cp_sat(run: Run[Orders], found: Candidates, budget: Budget, threads: int) -> None:
    from ortools.sat.python import cp_model

    from shopbound.solvers.backends.cp_sat import solve_cp_sat

    model = cp_model.CpModel()
    chosen = [model.new_bool_var("") for _ in found.jobs]
    with budget.interrupting():
        for row, capacity in zip(*(part.tolist() for part in _knapsack_rows(found))):
            model.add(cp_model.LinearExpr.weighted_sum(chosen, row) <= capacity)
    for variable, hint in zip(chosen, _current_choice(run, found).tolist()):
        model.add_hint(variable, hint)
    model.minimize(
        int(found.lost + found.weights.sum()) - cp_model.LinearExpr.weighted_sum(chosen, found.weights.tolist())
    )

    def schedule_from(value: Any) -> Schedule:
        return found.schedule(run.instance, np.array([value(variable) for variable in chosen], dtype=bool))

    solve_cp_sat(run, model, schedule_from, budget, threads)
