"""The default for all shops: a table from scope to lanes. It loads only what the instance needs."""

import importlib
from collections.abc import Callable
from functools import partial
from typing import Any

from shopbound.models.scope import Scope, no_skips, non_permutation, permutation
from shopbound.models.scopes import BOTH_SHOPS, EVERY_SHOP, PLAIN_FLOW_SHOP, RELEASE_FLOW_SHOP, UNIT_FLOW_SHOP
from shopbound.solvers.engine import Run, tiny
from shopbound.solvers.shops import quick
from shopbound.solvers.shops.bounds.combinatorial import load_bound
from shopbound.solvers.shops.exact import methods as exact
from shopbound.solvers.shops.exact import special_cases
from shopbound.solvers.shops.fast_paths import scopes

_POLYNOMIAL = (
    (special_cases.JOHNSON, exact.johnson),
    (special_cases.LAPT, exact.lapt),
    (special_cases.MAX_FLOW, exact.max_flow),
    (special_cases.MATCHING, exact.matching),
)
_SEQUENCED = PLAIN_FLOW_SHOP.handling("release").needing(permutation, no_skips)
_JOB_SHOP = Scope(("job-shop",), ("makespan",), ("release",))
_ROUTED = Scope(("job-shop", "flow-shop"), ("makespan",), ("min_wait",), (non_permutation, scopes.no_choices))
_RIGID = _ROUTED.handling("max_wait").needing(scopes.rigid_jobs)
_HELD = _ROUTED.handling("release", "max_wait", "blocking")
_PROJECTS = "projects.path.by_justification"


def _loaded(place: str) -> Any:
    module, _, name = place.rpartition(".")
    return getattr(importlib.import_module(f"shopbound.solvers.{module}"), name)


def _own_lanes(place: str) -> Callable[[Run], object]:
    return lambda run: _loaded(place)(run)


def _general_lanes(fast_path: str | None = None) -> Callable[[Run], object]:
    return lambda run: _loaded("shops.lanes.search_and_prove")(
        run, fast_path and _loaded(f"shops.fast_paths.{fast_path}")
    )


# The first scope that covers a shop decides. `benchmarks/fast_paths.py` sets each beside the general lanes.
LANES: list[tuple[Scope, Callable[[Run], object]]] = [
    (UNIT_FLOW_SHOP, _own_lanes("two_machines.unit.path_cover.solve_unit_times")),
    (RELEASE_FLOW_SHOP.needing(scopes.release_dates), _own_lanes("two_machines.release.auto.solve_release_dates")),
    (BOTH_SHOPS, _own_lanes("shops.fast_paths.table_shops.search_and_prove")),
    (scopes.NO_WAIT_FLOW_SHOP, _general_lanes("no_wait.tours.by_tours")),
    (_SEQUENCED.handling("setups", "blocking"), _general_lanes("flow_shop.paths.by_blocks")),
    (_SEQUENCED.minimising("total-completion"), _general_lanes("flow_shop.paths.by_completion_beams")),
    (_JOB_SHOP.needing(scopes.stages), _general_lanes("stages.path.by_stages")),
    (_JOB_SHOP, _general_lanes("job_shop.relinking.by_tabu_search")),
    (_RIGID.needing(scopes.short_jobs), _general_lanes("no_wait.timetabling.by_timetabling")),
    (_HELD.needing(scopes.held_jobs), _general_lanes("job_shop.reinserting.by_insertion")),
    (_ROUTED.handling("precedence", "needs").needing(scopes.packed_pools), _general_lanes(_PROJECTS)),
    (EVERY_SHOP, _general_lanes()),
]


def solve_shop(run: Run) -> None:
    shop = run.instance
    for scope, algorithm in () if UNIT_FLOW_SHOP.covers(shop) else _POLYNOMIAL:
        if BOTH_SHOPS.covers(shop) and scope.covers(shop):
            run.attempt(algorithm.__name__, partial(algorithm, run))
    if tiny.is_tiny(shop):
        run.attempt("cp-sat", partial(_prove_tiny, run))
    if not run.closed:
        next(lanes for scope, lanes in LANES if scope.covers(shop))(run)
    if not run.budget.expired and not shop.preemptive:
        # Lanes of a special kind may run out of means before the time does. The general ones never do.
        _general_lanes()(run)


def _prove_tiny(run: Run) -> None:
    from shopbound.solvers.shops.general.intervals.proving import prove_by_intervals

    if not BOTH_SHOPS.covers(run.instance):
        prove_by_intervals(run, tiny.cp_sat_budget(run), 1)
        return
    run.offer(quick.job_after_job(run.instance), "job-after-job")
    run.prove(load_bound(run.instance), "load")
    prove_by_intervals(run, tiny.cp_sat_budget(run), 1, linearization_level=0)
