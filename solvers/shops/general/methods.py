"""The dispatching rules as methods, and CP-SAT."""

from shopbound.data.instances.objectives import DATED_TERMS
from shopbound.data.instances.shops import Shop
from shopbound.models.scope import MIXES
from shopbound.models.scopes import EVERY_SHOP, INTERVAL_SHOP, due_dates
from shopbound.solvers.engine import Run, method
from shopbound.solvers.engine.quick import quick
from shopbound.solvers.engine.registry import EXACT_SEARCH
from shopbound.solvers.shops.general.intervals.size import small_enough
from shopbound.solvers.shops.general.priorities import BY_DUE_DATES, RULES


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
            run.notes.append(f"{rule} misses a deadline or a fixed row; auto searches further")


for _rule in RULES:
    _register(_rule)


@method("cp-sat", "exact", INTERVAL_SHOP.needing(small_enough), source="shopbound", means=EXACT_SEARCH)
def cp_sat(run: Run[Shop]) -> None:
    """CP-SAT on intervals, with no overlap on cliques of conflicting jobs."""
    from shopbound.solvers.shops.general.intervals.proving import prove_by_intervals

    quick(run.instance).schedule(run)
    quick(run.instance).bound(run)
    prove_by_intervals(run, run.budget, run.threads)
