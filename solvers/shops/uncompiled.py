"""A bound and a schedule for a run that waits for its kernels: the same rules as plain Python, and then CP-SAT."""

from shopbound.data.instances.table_shops import TableShop
from shopbound.solvers.engine import Budget, Run
from shopbound.solvers.search.compiling import interpreted
from shopbound.solvers.shops.bounds.combinatorial import load_bound
from shopbound.solvers.shops.bounds.one_machine import Groups
from shopbound.solvers.shops.general.first_schedule import Dispatcher
from shopbound.solvers.shops.general.goal import goal_of
from shopbound.solvers.shops.general.intervals.size import interval_terms
from shopbound.solvers.shops.general.lists.search import ListSearch

# Beyond these sizes plain Python takes too long over cliques and over the bound, and CP-SAT over the whole model.
_MOST_CLIQUE_JOBS, _MOST_BOUNDED_JOBS, _MOST_INTERVAL_TERMS, _MOST_PROVEN_STEPS = 300, 5000, 50_000, 60
_VARIANTS_SHARE, _PROVING_SHARE = 0.15, 0.5


def answer(run: Run, budget: Budget, may_search: bool) -> None:
    shop, goal = run.instance, goal_of(run)
    with interpreted():
        if isinstance(shop, TableShop) and shop.objective == "makespan":
            run.prove(load_bound(shop), "load")
        if run.bound_method is None or not (shop.preemptive or len(shop.jobs) > _MOST_BOUNDED_JOBS):
            run.prove(Groups(goal.network, with_cliques=len(shop.jobs) <= _MOST_CLIQUE_JOBS).bound(), "one-machine")
        Dispatcher(ListSearch(goal, run.seed, 0)).start(budget, _VARIANTS_SHARE if may_search else 0)
    if not may_search or shop.preemptive:
        return
    from shopbound.solvers.shops.general.intervals.neighbourhoods import NeighbourhoodSearch
    from shopbound.solvers.shops.general.intervals.proving import prove_by_intervals

    is_small = len(shop.steps.job) <= _MOST_PROVEN_STEPS
    if (is_small or run.schedule is None) and interval_terms(shop) <= _MOST_INTERVAL_TERMS:
        prove_by_intervals(run, budget.part(_PROVING_SHARE), 1, linearization_level=0)
    NeighbourhoodSearch(run, 0).improve(budget)
