"""The default for orders on dedicated machines."""

from functools import partial
from itertools import permutations

import numpy as np

from shopbound.models.plans import order_schedule
from shopbound.solvers.engine import Budget, Run, tiny
from shopbound.solvers.engine.brief_bounds import with_brief_bounds
from shopbound.solvers.orders import quick
from shopbound.solvers.orders.due_dates import lateness
from shopbound.solvers.orders.due_dates import methods as methods_due_dates
from shopbound.solvers.orders.due_dates.late_orders import Candidates
from shopbound.solvers.orders.exact import methods as methods_exact
from shopbound.solvers.orders.exact import provers

_MOST_KNAPSACK_TERMS = 10_000_000
_MOST_LATENESS_TERMS = 300_000
_DP_SECONDS_PER_SET = 2e-7


def solve_orders(run: Run) -> None:
    orders = run.instance
    if tiny.is_tiny(orders):
        _prove_tiny(run)
    if run.closed:
        return
    quick.schedule(run)
    if orders.objective in ("total-completion", "total-tardiness"):
        run.offer(order_schedule(orders, quick.bound_sums(run, run.budget.part(0.5))), "primal-dual")
    else:
        quick.bound(run)
    if orders.objective == "max-lateness":
        _max_lateness(run)
        return
    count = len(orders.jobs)
    has_dp = not orders.first_start.any() and count <= methods_exact.MOST_DP_ORDERS
    if has_dp and orders.objective != "late-orders" and _DP_SECONDS_PER_SET * 2**count < run.budget.remaining / 2:
        methods_exact.solve_over_sets(run, run.budget.part(0.7))
    if run.closed:
        return
    if orders.objective == "late-orders":
        _late_orders(run)
    else:
        from shopbound.solvers.orders.sums import search_and_prove

        search_and_prove(run)


def _prove_tiny(run: Run) -> None:
    orders = run.instance
    if orders.first_start.any():
        run.attempt("cp-sat", lambda: provers.prove_by_intervals(run, tiny.cp_sat_budget(run), 1))
    elif orders.objective != "max-lateness":
        # No machine waits, so one common sequence is optimal.
        for sequence in permutations(range(len(orders.jobs))):
            run.offer(order_schedule(orders, np.array(sequence)), "exhaustive")
        run.prove(run.objective, "exhaustive")


def _max_lateness(run: Run) -> None:
    orders = run.instance
    if run.closed:
        return
    if not orders.precedence and (orders.preemptive or not orders.first_start.any()):
        methods_due_dates.edd(run)
    elif not orders.first_start.any():
        methods_due_dates.lawler(run)
    elif orders.times.size * (len(orders.jobs) if orders.precedence else 1) <= _MOST_LATENESS_TERMS:
        run.attempt("cp-sat", lambda: provers.prove_by_intervals(run, run.budget, run.threads))
    lateness.improve_sequence(run, run.budget)


def _late_orders(run: Run) -> None:
    from shopbound.solvers.orders.due_dates.late_search import generalised_hodgson_moore
    from shopbound.solvers.orders.search import drivers as search

    orders, found, budget = run.instance, Candidates.of(run.instance), run.budget.part(0.3)
    run.offer(found.schedule(orders, generalised_hodgson_moore(found, budget.flag)), "ghm")
    waits, small = bool(orders.first_start.any()), found.times.size * len(found.jobs) <= _MOST_KNAPSACK_TERMS

    def prove(budget: Budget) -> None:
        if small and found.jobs.size:
            run.attempt("on-time", lambda: provers.on_time_milp(run, found, budget.part(0.2 if waits else 1)))
        if waits and orders.times.size <= _MOST_LATENESS_TERMS // 100:
            run.attempt("cp-sat", lambda: provers.prove_by_intervals(run, budget, 1))
        search.improve(run, budget, 0)

    def improve(budget: Budget) -> None:
        if small and not waits:
            run.attempt("cp-sat", lambda: provers.on_time_cp_sat(run, found, budget, max(1, run.threads - 1)))
        search.improve(run, budget, 1)

    run.in_lanes(prove, partial(with_brief_bounds, run, improve, ()))
