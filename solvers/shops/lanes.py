"""The lanes that serve any network. A *lane* is a sequence of steps on one thread.

One raises the bound and tries a proof. The others, and that one afterwards, improve the schedule. One of the first
two also gives each bound a moment.
"""

from collections.abc import Callable
from functools import partial

from shopbound.solvers.engine import Budget, Run
from shopbound.solvers.engine.brief_bounds import is_small, prove_briefly, with_brief_bounds
from shopbound.solvers.shops import quick
from shopbound.solvers.shops.bounds.thorough import raise_bound
from shopbound.solvers.shops.general.intervals.size import interval_terms
from shopbound.solvers.shops.general.searches import Searches
from shopbound.solvers.shops.general.tuning import Lanes
from shopbound.solvers.shops.network.form import Network

# Improves the run's schedule on one stream, until the budget ends.
Improve = Callable[[int, Budget], object]
FastPath = Callable[[Run, Searches], Improve]
# The bounds that have most of the time of `raise_bound`, where they are of use.
_RAISED_FIRST = ("clique", "configuration", "paths", "shaving", "prices")


def search_and_prove(run: Run, fast_path: FastPath | None = None) -> None:
    """A fast path takes the place of the general searches."""
    searches = Searches(run)
    first_steps = partial(searches.start, Lanes.START_SHARE), partial(quick.bound, run)
    if run.threads > 1 and len(searches.network.job) > Lanes.MOST_NEIGHBOURHOOD_STEPS:
        # Both are done whatever the limit, and on a shop this large each may take longer than that.
        run.together(*first_steps)
    else:
        for step in first_steps:
            step()
    if run.closed:
        return
    improve = searches.improve if fast_path is None or run.schedule is None else fast_path(run, searches)
    second, *others = (partial(improve, stream) for stream in range(1, len(searches.lists)))
    prove = partial(_prove, run, searches, improve, fast_path is None)
    run.in_lanes(prove, partial(with_brief_bounds, run, second, ()), *others)


def _prove(run: Run, searches: Searches, improve: Improve, is_general: bool, budget: Budget) -> None:
    steps, share = len(searches.network.job), _cp_sat_share(run, searches.network, budget)
    if share or run.schedule is None:
        first = budget.part(Lanes.FIRST_SEARCH_SHARE * (1 if share else 4), most=1e-4 * steps**1.5)
        (searches.anneal if is_general or run.schedule is None else improve)(0, first)
    if not is_small(run):
        has_time = Lanes.BOUND_SHARE * budget.remaining > Lanes.AMPLE_BOUND_SECONDS
        prove_briefly(run, _RAISED_FIRST * has_time, budget)
    if share < 1:
        run.attempt("prices", lambda: raise_bound(run, budget.part(Lanes.BOUND_SHARE, most=0.01 * steps)))
    if run.schedule is None and interval_terms(run.instance) <= Lanes.LARGE_TERMS:
        share = max(share, 0.5)
    if share:
        run.attempt("cp-sat", lambda: _cp_sat(run, searches.network, budget.part(share)))
    if not budget.expired:
        improve(0, budget)


def _cp_sat_share(run: Run, network: Network, budget: Budget) -> float:
    """Of its lane. A greatest end or lateness is far easier to prove than a sum."""
    steps, is_maximum = len(network.job), network.costs.is_maximum
    if steps <= (Lanes.SMALL_STEPS if is_maximum else Lanes.SMALL_STEPS / 2):
        return 1
    is_ample = budget.remaining > Lanes.AMPLE_SECONDS_PER_STEP * steps
    if is_ample and interval_terms(run.instance) <= Lanes.LARGE_TERMS:
        return 0.5
    has_few_literals = is_maximum and not network.one_order and not len(network.machines.setups)
    return Lanes.CP_SAT_SHARE if steps <= (Lanes.MEDIUM_STEPS if has_few_literals else Lanes.SMALL_STEPS) else 0


def _cp_sat(run: Run, network: Network, budget: Budget) -> None:
    from shopbound.solvers.shops.general.intervals.proving import prove_by_intervals

    wants_lp = network.has_choices or not network.costs.is_maximum
    prove_by_intervals(run, budget, 1, linearization_level=int(wants_lp))
