"""The dispatching rules as methods, and those that use CP-SAT."""

from contextlib import suppress
from typing import Any

import numpy as np

from shopbound.data.instances.objectives import DATED_TERMS
from shopbound.data.instances.shops import Shop
from shopbound.models.scope import MIXES
from shopbound.models.scopes import EVERY_SHOP, INTERVAL_SHOP, due_dates
from shopbound.solvers.engine import OutOfTime, Run, method
from shopbound.solvers.engine.quick import quick
from shopbound.solvers.engine.registry import EXACT_SEARCH
from shopbound.solvers.engine.settings import NO_LIMIT_SECONDS
from shopbound.solvers.shops.general.intervals.size import small_enough
from shopbound.solvers.shops.general.priorities import BY_DUE_DATES, RULES
from shopbound.solvers.shops.general.tuning import UrgentJobs


def _register(rule: str) -> None:
    scope = EVERY_SHOP.minimising(*DATED_TERMS, MIXES).needing(due_dates) if rule in BY_DUE_DATES else EVERY_SHOP
    summary = f"Dispatching: next comes {RULES[rule]}."

    @method(rule, "heuristic", scope, source="Panwalkar and Iskander 1977", summary=summary)
    def apply(run: Run[Shop]) -> None:
        from shopbound.solvers.shops.general.first_schedule import Dispatcher
        from shopbound.solvers.shops.general.goal import goal_of
        from shopbound.solvers.shops.general.lists.search import ListSearch

        Dispatcher(ListSearch(goal_of(run), run.seed, 0)).apply(rule, run.budget)
        if run.schedule is None:
            run.notes.append(f"{rule} misses a deadline or a fixed operation; auto searches further")


for _rule in RULES:
    _register(_rule)


@method("cp-sat", "exact", INTERVAL_SHOP.needing(small_enough), source="shopbound", means=EXACT_SEARCH)
def cp_sat(run: Run[Shop]) -> None:
    """CP-SAT on intervals, with no overlap on cliques of conflicting jobs."""
    from shopbound.solvers.shops.general.intervals.proving import prove_by_intervals

    quick(run.instance).schedule(run)
    quick(run.instance).bound(run)
    prove_by_intervals(run, run.budget, run.threads)


def _costs_for_lateness(shop: Any) -> str | None:
    fits = shop.minimises("total-tardiness", "late-orders") or set(shop.objective_terms) == {"max-lateness"}
    return None if fits else "is for tardiness, late jobs, or the maximum lateness alone"


def _few_families(shop: Any) -> str | None:
    ways = len(shop.machines) * len(np.unique(shop.step_family)) ** 3 if shop.has_setups else 0
    return None if ways <= UrgentJobs.MOST_SETUP_WAYS else "is for fewer families"


WITH_URGENT_JOBS = EVERY_SHOP.needing(_costs_for_lateness, _few_families)


@method("urgent-jobs", "bound", WITH_URGENT_JOBS, source="shopbound", means="scheduling the most urgent jobs alone")
def urgent_jobs(run: Run[Shop]) -> float:
    """Ever more of the jobs that are due first, solved exactly by CP-SAT without the others."""
    from shopbound.solvers.shops.bounds.witnesses import groups_of
    from shopbound.solvers.shops.general.intervals.urgent_jobs import urgent_job_bounds

    quick(run.instance).schedule(run)
    # `lower_bounds` gives each bound half of what is left.
    has_limit = run.budget.remaining < NO_LIMIT_SECONDS / 4
    budget = run.budget if has_limit else run.budget.part(most=UrgentJobs.SECONDS_WITHOUT_LIMIT)
    bound: float = run.shared(groups_of).bound()
    with suppress(OutOfTime):
        for better in urgent_job_bounds(run, budget):
            bound = better
    return bound
