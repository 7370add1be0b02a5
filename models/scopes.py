"""The scopes that several methods share, and those of the models, so that listing the methods needs no Pyomo."""

from collections.abc import Callable
from typing import Any

import numpy as np

from shopbound.data import limits
from shopbound.data.instances.objectives import DATED_TERMS, OBJECTIVES, SUMS, TERMS
from shopbound.models.scope import (
    MIXES,
    Need,
    Scope,
    no_skips,
    no_useful_preemption,
    non_permutation,
    permutation,
    two_machines,
    unit_times,
)

PLAIN_FLOW_SHOP = Scope(("flow-shop",), ("makespan",))
PLAIN_OPEN_SHOP = Scope(("open-shop",), ("makespan",))
FLOW_SHOP = PLAIN_FLOW_SHOP.handling("conflicts", "release")
OPEN_SHOP = PLAIN_OPEN_SHOP.handling("conflicts", "release", "preemptive")
BOTH_SHOPS = OPEN_SHOP.only("flow-shop", "open-shop")
SHOP_RULES = ("conflicts", "release", "weights", "deadline", "downtime", "fixed")
ANY_SHOP = Scope(("flow-shop", "open-shop", "job-shop"), OBJECTIVES, (*SHOP_RULES, "setups"))
# The rules that a builder with start times takes; breaks change how long a step lasts, so not each of them can.
TIES = ("min_wait", "max_wait", "blocking", "precedence", "needs")
TIED_SHOP = ANY_SHOP.handling(*TIES).minimising(*TERMS, MIXES)
EVERY_SHOP = TIED_SHOP.handling("breaks")
# What a specialised search may leave to the general ones, where a shop has little of it.
REPAIRABLE = ("release", "deadline", "precedence", "conflicts", "needs", "downtime", "fixed", "min_wait", "max_wait")
UNIT_FLOW_SHOP = PLAIN_FLOW_SHOP.handling("conflicts").needing(two_machines, unit_times)
RELEASE_FLOW_SHOP = PLAIN_FLOW_SHOP.handling("release").needing(two_machines, no_skips)

PLAIN_ORDERS = Scope(("orders",), (*SUMS, "max-lateness"), ("preproduction",))
ORDERS = PLAIN_ORDERS.handling("weights", "release", "deadline", "precedence", "preemptive")
COMPLETION_ORDERS = PLAIN_ORDERS.minimising("total-completion").handling("weights", "release")
FLEXIBLE_ORDERS = Scope(("flexible-orders",), ("total-completion",), ("weights", "speeds"))


def due_dates(shop: Any) -> str | None:
    return None if shop.minimises(*DATED_TERMS) else "needs an objective with due dates"


def _buildable(terms: Callable[[Any, int, int], float]) -> Need:
    """`terms` estimates a model's size from the instance, its jobs and its machines."""

    def need(case: Any) -> str | None:
        size = terms(case, len(case.jobs), len(case.machines))
        if size <= limits.MODEL_TERMS:
            return None
        return f"would have about {size:.1e} terms, above the limit of {limits.MODEL_TERMS:.0e}; auto fits any size"

    return need


def _shop_terms(shop: Any, n: int, m: int) -> float:
    steps, visits = float(m), float(n * n * m)
    if shop.problem == "job-shop":
        steps, visits = len(shop.steps.job) / n, float(np.square(np.bincount(shop.steps.machine), dtype=float).sum())
    pairs = visits * (0.5 + bool(shop.setups) + bool(shop.blocking)) + (len(shop.conflicts) + n / 2) * steps**2
    if shop.need_table is not None:
        pairs += float(
            np.square(np.count_nonzero(shop.need_table, axis=0) + len(shop.absence_pools), dtype=float).sum()
        )
    # Each row that reads an operation's end has a term for each break of its machine.
    breaks = int(np.bincount(shop.break_machines).max(initial=0))
    return 10 * (pairs + n * (len(shop.downtime_machines) + 3 * len(shop.break_machines))) * (1 + breaks / 5)


def _no_needs_in_breaks(shop: Any) -> str | None:
    """A flow of units cannot say that an operation frees them while it pauses."""
    if shop.need_table is None:
        return None
    pauses = np.isin(shop.steps.machine, shop.break_machines)
    is_met = shop.need_table[shop.steps.owner[pauses]].any()
    return "cannot honour needs on a machine with breaks; auto can" if is_met else None


def time_indexed_terms(instance: Any, n: int, m: int, horizon: float | None = None) -> float:
    """Ten times the true figure: a solver gets nowhere on one of these that takes all the memory."""
    options = len(instance.steps.time) if instance.problem == "job-shop" else n * m
    if horizon is None:
        horizon = (
            instance.release.max() + instance.times.sum(axis=0).max()
            if instance.problem == "orders"
            else instance.horizon
        )
    pairs = len(getattr(instance, "conflicts", ())) + n * n / 2 * getattr(instance, "permutation", False)
    return float(10 * horizon / instance.tick * (30 * options + 4 * pairs * options / n))


def _ordering_terms(orders: Any, n: int, m: int) -> float:
    timed = bool(orders.first_start.any())
    return n * n * m * (12 if timed else 2) + (0 if timed and not orders.precedence else 1.5 * n**3)


MODEL_SCOPES = {
    "p1": TIED_SHOP.only("flow-shop").needing(permutation, _buildable(_shop_terms)),
    "p2": TIED_SHOP.only("flow-shop").needing(non_permutation, _buildable(_shop_terms)),
    "p3": UNIT_FLOW_SHOP.needing(_buildable(lambda shop, n, m: 10 * n * (n + 2 * len(shop.conflicts)))),
    "p4": UNIT_FLOW_SHOP.needing(_buildable(lambda shop, n, m: 12 * n * n)),
    "p5": UNIT_FLOW_SHOP.needing(_buildable(lambda shop, n, m: 6 * n * n)),
    "positional": PLAIN_FLOW_SHOP.minimising(*OBJECTIVES)
    .handling("release", "weights", "deadline")
    .needing(no_skips, permutation, _buildable(lambda _, n, m: 2 * n * n * m)),
    "tour": PLAIN_FLOW_SHOP.handling("release", "setups", "min_wait", "max_wait").needing(
        no_skips, permutation, _buildable(lambda _, n, m: 10 * n * n * m)
    ),
    "disjunctive": EVERY_SHOP.needing(_no_needs_in_breaks, _buildable(_shop_terms)),
    "time-indexed": Scope((*ANY_SHOP.problems, "orders"), OBJECTIVES, (*SHOP_RULES, "preproduction")).needing(
        _buildable(time_indexed_terms)
    ),
    "ordering": ORDERS.needing(no_useful_preemption, _buildable(_ordering_terms)),
    "on-time": PLAIN_ORDERS.minimising("late-orders")
    .handling("weights")
    .needing(_buildable(lambda _, n, m: n * n * m / 2)),
    "assignment": FLEXIBLE_ORDERS.needing(_buildable(lambda o, n, m: len(o.work) * m * n + 12 * n * n * m + 2 * n**3)),
    "lp1": COMPLETION_ORDERS.needing(_buildable(lambda _, n, m: 5 * n * m)),
    "lp2": COMPLETION_ORDERS.needing(_buildable(lambda _, n, m: 25 * n * m)),
}
