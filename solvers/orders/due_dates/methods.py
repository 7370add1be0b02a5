"""The methods for maximum lateness and for late orders."""

import math
from fractions import Fraction
from typing import Any

import numpy as np

from shopbound.data import Orders
from shopbound.models.plans import order_schedule
from shopbound.models.scope import no_waiting
from shopbound.models.scopes import COMPLETION_ORDERS, ORDERS, PLAIN_ORDERS
from shopbound.solvers.engine import Run, method
from shopbound.solvers.engine.quick import quick
from shopbound.solvers.orders.due_dates import late_orders, lateness

_LATENESS, _LATE_ORDERS = ORDERS.minimising("max-lateness"), COMPLETION_ORDERS.minimising("late-orders")


def suits_edd(orders: Any) -> str | None:
    if orders.precedence:
        return "cannot honour precedence; lawler does"
    waits = orders.first_start.any() and not orders.preemptive
    return "cannot honour release dates without preemption" if waits else None


def _common_due_date(orders: Any) -> str | None:
    return "needs one due date for all orders" if np.ptp(orders.due) else None


@method(
    "edd",
    "exact",
    _LATENESS.needing(suits_edd),
    source="Li 2005, Theorems 3.1 and 3.3",
)
def edd(run: Run[Orders]) -> None:
    """Earliest due date first; with deadlines, and preemptive with release dates."""
    schedule, bound = lateness.earliest_due_date(run.instance, run.budget)
    if schedule is not None:
        run.offer(schedule, "edd")
    run.prove(bound, "edd")


@method("lawler", "exact", _LATENESS.needing(no_waiting), source="Li 2005, Theorem 3.2")
def lawler(run: Run[Orders]) -> None:
    """Lawler's rule from the back, with deadlines and precedence."""

    orders, due = run.instance, run.instance.due
    assert due is not None
    sequence = lateness.lawler_sequence(orders, lambda jobs, ends: ends - due[jobs], run.budget)
    if sequence is None:
        quick(orders).schedule(run)
    elif lateness.meets_deadlines(orders, schedule := order_schedule(orders, sequence)):
        run.prove_optimal(schedule, "lawler")
    else:
        run.prove(math.inf, "lawler")


@method("preemptive-edd", "bound", _LATENESS, source="Li 2005, Theorem 3.3")
def preemptive_edd(run: Run[Orders]) -> float:
    """The least lateness if operations could be interrupted and precedence ignored."""
    return lateness.earliest_due_date(run.instance, run.budget)[1]


@method("fractional", "bound", _LATE_ORDERS, source="shopbound")
def fractional(run: Run[Orders]) -> Fraction:
    """The late weight on one machine alone, if parts of orders could be late."""
    return late_orders.fractional_bound(late_orders.Candidates.of(run.instance), run.budget)


@method("rhm", "heuristic", _LATE_ORDERS, source="Li 2005, 3.3")
def rhm(run: Run[Orders]) -> None:
    """Revised Hodgson-Moore: drops the longest order. Optimal if that is always the longest on every machine."""
    schedule, optimal = late_orders.revised_hodgson_moore(run.instance, run.budget)
    (run.prove_optimal if optimal else run.offer)(schedule, "rhm")


@method("ghm", "heuristic", _LATE_ORDERS.needing(no_waiting), source="Li 2005, 3.3.2")
def ghm(run: Run[Orders]) -> None:
    """Generalised Hodgson-Moore: drops the order with most time on the loaded machines, per weight."""
    from shopbound.solvers.orders.due_dates.late_search import generalised_hodgson_moore

    found = late_orders.Candidates.of(run.instance)
    run.offer(found.schedule(run.instance, generalised_hodgson_moore(found, run.budget.flag)), "ghm")


@method(
    "multicover",
    "approximation",
    _LATE_ORDERS.needing(no_waiting, _common_due_date),
    source="Li 2005, 3.3.1",
    guarantee="the harmonic number of the largest order's total time",
)
def multicover(run: Run[Orders]) -> None:
    """For one common due date: greedily drops the orders that remove most excess load."""
    schedule, run.guarantee = late_orders.multicover(run.instance, run.budget)
    run.offer(schedule, "multicover")


@method(
    "late-bb",
    "exact",
    PLAIN_ORDERS.minimising("late-orders").handling("release").needing(no_waiting),
    source="Li 2005, 3.3.3",
)
def late_bb(run: Run[Orders]) -> None:
    """Branch and bound over the on-time orders, with Hodgson-Moore on each machine as the bound. Reports its nodes."""
    from shopbound.solvers.orders.due_dates.late_search import exact_search, generalised_hodgson_moore

    orders, found = run.instance, late_orders.Candidates.of(run.instance)
    on_time = generalised_hodgson_moore(found, run.budget.flag)
    run.details["nodes"], most = exact_search(found, on_time, run.budget.flag)
    run.offer(found.schedule(orders, on_time), "late-bb")
    run.prove((len(orders.jobs) - most) * int(orders.weights[0]), "late-bb")
