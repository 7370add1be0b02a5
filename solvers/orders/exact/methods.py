"""The exact methods that serve all four objectives of orders."""

import math

from shopbound.data import Orders
from shopbound.models.plans import order_schedule
from shopbound.models.scope import at_most_jobs, no_useful_preemption, no_waiting
from shopbound.models.scopes import ORDERS
from shopbound.solvers.engine import Budget, Run, method
from shopbound.solvers.engine.registry import EXACT_SEARCH

MOST_DP_ORDERS = 26


@method(
    "subset-dp",
    "exact",
    ORDERS.needing(no_waiting, at_most_jobs(MOST_DP_ORDERS)),
    source="shopbound",
    means=EXACT_SEARCH,
)
def subset_dp(run: Run[Orders]) -> None:
    """Dynamic programming over the sets of orders that come first."""
    from shopbound.solvers.orders import quick

    solve_over_sets(run, run.budget)
    if not run.closed:
        quick.schedule(run)


@method(
    "cp-sat", "exact", ORDERS.needing(no_useful_preemption, at_most_jobs(2000)), source="shopbound", means=EXACT_SEARCH
)
def cp_sat(run: Run[Orders]) -> None:
    """CP-SAT on intervals."""
    from shopbound.solvers.orders import quick
    from shopbound.solvers.orders.exact import provers

    quick.schedule(run)
    quick.bound(run)
    provers.prove_by_intervals(run, run.budget, run.threads)


def solve_over_sets(run: Run[Orders], budget: Budget) -> None:
    from shopbound.solvers.orders.exact.subset_dp import best_sequence

    finished, sequence = best_sequence(run.instance, budget.flag)
    if sequence is not None:
        run.prove_optimal(order_schedule(run.instance, sequence), "subset-dp")
    elif finished:
        run.prove(math.inf, "subset-dp")
