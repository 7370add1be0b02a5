"""A bound and a schedule for a run that waits for its kernels: the same rules as plain Python, and then CP-SAT."""

import numpy as np

from shopbound.data import violations
from shopbound.data.instances.shops import Shop
from shopbound.data.instances.table_shops import TableShop
from shopbound.models.scopes import beyond_the_network
from shopbound.solvers.engine import Budget, Run
from shopbound.solvers.search.compiling import interpreted
from shopbound.solvers.shops.appending import appended
from shopbound.solvers.shops.bounds.combinatorial import load_bound
from shopbound.solvers.shops.bounds.one_machine import Groups
from shopbound.solvers.shops.bounds.sums import backlog_bound
from shopbound.solvers.shops.general.first_schedule import Dispatcher
from shopbound.solvers.shops.general.goal import goal_of
from shopbound.solvers.shops.general.intervals.size import interval_terms
from shopbound.solvers.shops.general.lists.search import ListSearch
from shopbound.solvers.shops.general.priorities import rule_ranks, rules_for
from shopbound.solvers.shops.network.form import Network
from shopbound.solvers.shops.network.limits import Limits
from shopbound.solvers.shops.network.lowering import schedule_of
from shopbound.solvers.shops.network.solutions import job_sequence

# Beyond these sizes plain Python takes too long over cliques and over the bound, and CP-SAT over the whole model.
_MOST_CLIQUE_JOBS, _MOST_BOUNDED_JOBS, _MOST_INTERVAL_TERMS, _MOST_PROVEN_STEPS = 300, 5000, 50_000, 60
# Beyond this many, dispatching in plain Python takes longer than compiling it.
_MOST_DISPATCHED_MODES = 20_000
_VARIANTS_SHARE, _PROVING_SHARE = 0.15, 0.5


def answer(run: Run[Shop], budget: Budget, may_search: bool) -> None:
    shop, goal = run.instance, goal_of(run)
    with interpreted():
        if isinstance(shop, TableShop) and shop.objective == "makespan":
            run.prove(load_bound(shop), "load")
        if run.bound_method is None or not (shop.preemptive or len(shop.jobs) > _MOST_BOUNDED_JOBS):
            groups = Groups(goal.network, with_cliques=len(shop.jobs) <= _MOST_CLIQUE_JOBS)
            run.prove(max(groups.bound(), backlog_bound(groups)), "one-machine")
        if beyond_the_network(shop):
            return
        # Dispatching cannot be stopped halfway, and with pools it may take long even on a small shop.
        _append_jobs(run, goal.network)
        if run.schedule is None or len(goal.network.time) <= _MOST_DISPATCHED_MODES:
            Dispatcher(ListSearch(goal, run.seed, 0)).start(budget, _VARIANTS_SHARE if may_search else 0)
    if not may_search or shop.preemptive:
        return
    from shopbound.solvers.shops.general.intervals.neighbourhoods import NeighbourhoodSearch
    from shopbound.solvers.shops.general.intervals.proving import prove_by_intervals

    is_small = len(shop.steps.job) <= _MOST_PROVEN_STEPS
    if (is_small or run.schedule is None) and interval_terms(shop) <= _MOST_INTERVAL_TERMS:
        prove_by_intervals(run, budget.part(_PROVING_SHARE), 1, linearization_level=0)
    NeighbourhoodSearch(run, 0).improve(budget)


def _append_jobs(run: Run[Shop], network: Network) -> None:
    ranks = np.append(rule_ranks(network, rules_for(network)[0]), 0)
    solution = appended(Limits(network), job_sequence(network, ranks[network.first[:-1]]))
    if solution is not None and not violations(run.instance, schedule := schedule_of(run.instance, solution)):
        run.offer(schedule, "job-after-job")
