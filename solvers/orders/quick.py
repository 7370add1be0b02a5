"""A first schedule and a first bound for orders."""

from fractions import Fraction

import numpy as np

from shopbound.data import Orders, Schedule, violations
from shopbound.data.numbers import Array
from shopbound.models.plans import order_schedule
from shopbound.solvers.engine import Budget, Run
from shopbound.solvers.orders.completion import rules
from shopbound.solvers.orders.due_dates import late_orders, lateness


def schedule(run: Run[Orders]) -> None:
    """Deadlines may leave it without a schedule."""
    orders = run.instance
    if orders.objective == "max-lateness":
        assert orders.due is not None
        found = [order_schedule(orders, lateness.due_date_sequence(orders))]
        if orders.first_start.any() and not orders.precedence:
            limits = [orders.due] if orders.deadline is None else [orders.due, orders.deadline]
            found += [lateness.by_limits(orders, limit, orders.preemptive) for limit in limits]
        for candidate in found:
            if lateness.meets_deadlines(orders, candidate):
                run.offer(candidate, "edd")
        return
    offer_sorted(run)
    if orders.first_start.any():
        size = rules.per_weight(orders.times.sum(axis=1), orders.weights)
        run.offer(lateness.by_limits(orders, size, interrupting=False), "wstp")


def offer_sorted(run: Run[Orders]) -> None:
    orders = run.instance
    keys = {"wstp": rules.per_weight(orders.times.sum(axis=1), orders.weights)}
    if orders.objective != "total-completion" and orders.due is not None:
        keys["edd"] = orders.due
    if orders.first_start.any():
        keys["arrival"] = orders.release + orders.times.max(axis=1)
    for name, key in keys.items():
        run.offer(order_schedule(orders, np.argsort(key, kind="stable")), name)


def bound(run: Run[Orders]) -> None:
    orders, budget = run.instance, run.budget.part(0.1)
    if orders.objective == "max-lateness":
        run.prove(lateness.earliest_due_date(orders, budget)[1], "edd")
    elif orders.objective == "late-orders":
        run.prove(late_orders.fractional_bound(late_orders.Candidates.of(orders), budget), "fractional")
    else:
        bound_sums(run, budget)


def bound_sums(run: Run[Orders], budget: Budget) -> Array:
    """For completion time and tardiness, the cheapest bounds first. Returns the primal-dual algorithm's sequence."""
    from shopbound.solvers.orders.completion.relaxations import own_time_bound

    orders = run.instance
    due = 0 if orders.objective == "total-completion" else int(orders.weights @ orders.due)
    run.prove(own_time_bound(orders), "own-time")
    run.prove(Fraction(rules.pooled_bound(orders)) - due, "fluid")
    sequence, dual, _ = rules.primal_dual(orders, budget)
    run.prove(Fraction(dual) - due, "primal-dual")
    return sequence


def closed_up(orders: Orders, schedule: Schedule) -> Schedule | None:
    # Midpoints keep their order even if neighbours overlap a little.
    schedule = order_schedule(orders, np.argsort(schedule.start_table() + orders.times / 2, axis=0, kind="stable"))
    return None if violations(orders, schedule) else schedule
