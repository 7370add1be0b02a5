"""The lanes of `auto` for the total completion time and the total tardiness of orders."""

from functools import partial

import numpy as np

from shopbound.models.plans import order_schedule
from shopbound.solvers.engine import Budget, Run
from shopbound.solvers.engine.brief_bounds import is_small, prove_briefly, with_brief_bounds
from shopbound.solvers.orders.completion import relaxations, rules
from shopbound.solvers.orders.completion.methods import MOST_PRICED_ORDERS
from shopbound.solvers.orders.completion.prices import Prices, price_stages
from shopbound.solvers.orders.costs import OrderArrays
from shopbound.solvers.orders.exact import provers
from shopbound.solvers.orders.exact.priced_sets import Guide, search_sets
from shopbound.solvers.orders.exact.time_network import prove_by_network, suits_time_network
from shopbound.solvers.orders.search import drivers as search
from shopbound.solvers.search.beam import widths

# Beyond these sizes a prover gets nowhere in ordinary limits.
_MOST_LP_ORDERS, _MOST_CP_SAT_ORDERS, _MOST_ORDERING_ORDERS, _MOST_SET_ORDERS = 400, 15, 40, 40
_FIRST_WIDTH, _MOST_WIDTHS = 100, 2000
# With less time than this for each order squared, annealing cannot catch up with a schedule from prices.
_ANNEALING_SECONDS = 1e-5
_PRICES_SHARE, _SETTLING_SECONDS = 0.7, 0.7
_RAISED_FIRST = ("primal-dual", "split-weights")


def search_and_prove(run: Run) -> None:
    orders, budget = run.instance, run.budget.part(0.15)
    for rule in ("wsmp", "wsmc", "wspl", "wect") if orders.objective == "total-completion" else ():
        if not budget.expired:
            run.offer(order_schedule(orders, rules.rule_sequence(orders, rule, orders.weights, budget.flag)[0]), rule)
    second, *others = (partial(_improve, run, stream) for stream in range(1, max(2, run.threads)))
    run.in_lanes(partial(_prove, run), partial(with_brief_bounds, run, second, ()), *others)


def _improve(run: Run, stream: int, budget: Budget) -> None:
    if budget.remaining < _ANNEALING_SECONDS * len(run.instance.jobs) ** 2:
        # Each new start takes up what the other lane has found meanwhile.
        for share in (0.15, 0.35):
            search.improve(run, budget.part(share), stream)
    search.improve(run, budget, stream)


def _prove(run: Run, budget: Budget) -> None:
    orders, count, prices = run.instance, len(run.instance.jobs), None
    waits, by_completion = bool(orders.first_start.any()), orders.objective == "total-completion"
    if suits_time_network(OrderArrays.of(orders)):
        search.improve(run, budget.part(0.05, most=1e-5 * count**2), 0)
        prove_by_network(run, budget.part(0.9))
    # Falling prices know little of release dates, and split weights little of due dates.
    share = 0.7 if waits and by_completion else 0.2 if count > _MOST_LP_ORDERS and by_completion else 0.05
    _split_weights(run, budget.part(share))
    if count <= _MOST_ORDERING_ORDERS and not budget.expired:
        # The provers that follow need most of the time, but not so much that the prices cannot settle.
        prices = _prices(run, budget.part(_PRICES_SHARE, most=max(_SETTLING_SECONDS, 0.15 * budget.remaining)))
    elif count <= MOST_PRICED_ORDERS and not (waits and by_completion) and not budget.expired:
        prices = _prices(run, budget.part(_PRICES_SHARE))
    elif not is_small(run):
        prove_briefly(run, _RAISED_FIRST, budget)
    if by_completion and count <= _MOST_LP_ORDERS:
        run.attempt("lp1", lambda: relaxations.completion_lp(run, budget.part(0.3)))
    if prices and not waits and count <= _MOST_SET_ORDERS:
        search.improve(run, budget.part(0.1, most=0.1), 0)
        _search_sets(run, prices, budget.part(0.6))
    if waits and count <= _MOST_CP_SAT_ORDERS:
        search.improve(run, budget.part(0.1, most=0.1), 0)
        run.attempt("cp-sat", lambda: provers.prove_by_intervals(run, budget, 1))
    elif not waits and count <= _MOST_ORDERING_ORDERS:
        from shopbound.solvers.formulations.registering import prove_by_model

        run.attempt("ordering", lambda: prove_by_model(run, "ordering", budget, 1))
    search.improve(run, budget, 0)


def _split_weights(run: Run, budget: Budget) -> None:
    estimate = None
    for proof, estimate in relaxations.split_weights(run.instance, budget):  # noqa: B007
        run.prove_all([proof], "split-weights")
    if estimate is not None:
        run.offer(order_schedule(run.instance, np.argsort(estimate, kind="stable")), "split-weights")


def _prices(run: Run, budget: Budget) -> Prices | None:
    orders, best = run.instance, None
    density = rules.per_weight(orders.times.sum(axis=1), orders.weights)
    for prices in price_stages(orders, budget):
        run.prove_all([prices.proof], "prices")
        run.offer(order_schedule(orders, np.lexsort((density, prices.ends))), "prices")
        best = prices if best is None or prices.bound > best.bound else best
    return best


def _search_sets(run: Run, prices: Prices, budget: Budget) -> None:
    """The orders after a set fill each machine from the set's load to its whole load, and pay for just that time."""
    times = run.instance.times
    whole = prices.worth(times.sum(axis=0)) + 2 * prices.error
    guide = Guide(times, prices.least, lambda _, loads: prices.worth(loads) - whole)
    for width in widths(budget, _MOST_WIDTHS):
        search_sets(run, guide, _FIRST_WIDTH * width, budget)
