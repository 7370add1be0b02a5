"""A bound and a schedule for orders from NumPy and CP-SAT alone, for a run that waits for its kernels."""

from shopbound.data import Orders
from shopbound.models.plans import order_completions, order_schedule
from shopbound.solvers.engine import Budget, Run
from shopbound.solvers.orders import quick
from shopbound.solvers.orders.due_dates import late_orders, lateness

_MOST_INTERVALS = 1000


def answer(run: Run[Orders], budget: Budget, may_search: bool) -> None:
    orders = run.instance
    if orders.objective == "max-lateness":
        run.prove(int((order_completions(orders, orders.first_start[:, None]) - orders.due).max()), "own-time")
        if lateness.meets_deadlines(orders, found := order_schedule(orders, lateness.due_date_sequence(orders))):
            run.offer(found, "edd")
    else:
        quick.bound(run)
        quick.offer_sorted(run)
    if orders.objective == "late-orders":
        run.offer(late_orders.revised_hodgson_moore(orders, budget)[0], "rhm")
    is_small = orders.times.size <= _MOST_INTERVALS and len(orders.jobs) <= _MOST_INTERVALS // 10
    if may_search and is_small and not orders.preemptive:
        from shopbound.solvers.orders.exact.provers import prove_by_intervals

        prove_by_intervals(run, budget, 1)
