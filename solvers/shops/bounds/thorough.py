"""The bounds that take time, for the lane that proves."""

from shopbound.solvers.engine import Budget, Run
from shopbound.solvers.shops.bounds.combinatorial import heaviest_jobs, prove_by_clique
from shopbound.solvers.shops.bounds.one_machine import Groups
from shopbound.solvers.shops.network.lowering import network_of, solution_of

_CLIQUE_SHARE, _PATHS_SHARE, _PRICES_SHARE = 0.2, 0.5, 0.7


def raise_bound(run: Run, budget: Budget) -> None:
    shop, network = run.instance, network_of(run.instance)
    if shop.objective == "makespan" and len(shop.conflicts):
        from shopbound.solvers.shops.bounds.configuration import configuration_bound

        prove_by_clique(run, heaviest_jobs(shop, budget.part(_CLIQUE_SHARE)), "clique")
        run.prove(configuration_bound(shop, budget, lambda: run.bound), "configuration")
    if network.one_order:
        from shopbound.solvers.shops.bounds import paths

        for bound in paths.path_bounds(network, budget.part(_PATHS_SHARE)):
            run.prove(bound, paths.NAME)
    if network.costs.has_sums:
        from shopbound.solvers.shops.bounds.sums import order_book_bounds
        from shopbound.solvers.shops.bounds.time_prices import time_price_bounds

        groups, best = Groups(network), run.schedule
        for found in (
            () if best is None else time_price_bounds(groups, solution_of(shop, best), budget.part(_PRICES_SHARE))
        ):
            run.prove(found, "prices")
        for bound in order_book_bounds(groups, budget, thorough=True):
            run.prove(bound, "one-machine")
