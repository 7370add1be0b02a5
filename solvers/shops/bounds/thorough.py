"""The bounds that take time, for the lane that proves."""

from shopbound.solvers.engine import Budget, Run
from shopbound.solvers.shops.bounds.combinatorial import heaviest_jobs, prove_by_clique
from shopbound.solvers.shops.bounds.one_machine import Groups
from shopbound.solvers.shops.network.form import Network
from shopbound.solvers.shops.network.lowering import network_of, solution_of

# Each of the time that is left.
_CLIQUE_SHARE, _CONFIGURATION_SHARE, _PATHS_SHARE, _SHAVING_SHARE, _PRICES_SHARE = 0.2, 0.4, 0.5, 0.5, 0.85


def raise_bound(run: Run, budget: Budget) -> None:
    from shopbound.solvers.shops.bounds import paths, shaving, time_prices

    shop, network = run.instance, network_of(run.instance)
    groups, costs = Groups(network), network.costs
    if shop.objective == "makespan" and len(shop.conflicts):
        from shopbound.solvers.shops.bounds.configuration import configuration_bounds

        prove_by_clique(run, heaviest_jobs(shop, budget.part(_CLIQUE_SHARE)), "clique")
        run.prove_all(configuration_bounds(shop, budget.part(_CONFIGURATION_SHARE), lambda: run.bound), "configuration")
    before = run.bound
    run.prove_all(paths.path_bounds(network, budget.part(_PATHS_SHARE)), paths.NAME)
    if costs.is_one_maximum and run.bound > before and len(network.machines.setups):
        # The others know too little of setups to pass the paths.
        return
    is_priced = run.schedule is not None and (costs.has_sums or _shares_resources(network))
    for bound in shaving.shaving_bounds(
        groups, run.bound, lambda: run.objective, budget.part(_SHAVING_SHARE if is_priced else 1)
    ):
        run.prove(bound, shaving.NAME)
    if is_priced and run.schedule is not None:
        guide, share = solution_of(shop, run.schedule), budget.part(_PRICES_SHARE if costs.has_sums else 1)
        run.prove_all(time_prices.time_price_bounds(groups, guide, share, run.bound), time_prices.NAME)
    if costs.has_sums:
        from shopbound.solvers.shops.bounds.sums import order_book_bounds

        for found in order_book_bounds(groups, budget, thorough=True):
            run.prove(found, "one-machine")


def _shares_resources(network: Network) -> bool:
    """Where each step simply has its machine, prices add next to nothing to shaving."""
    return network.has_choices or network.has_pools or len(network.machines.setups) > 0
