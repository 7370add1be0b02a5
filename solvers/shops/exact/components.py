"""The shortcuts of shops as components: the polynomial cases, and the provers for few jobs."""

from typing import Any

import numpy as np

from shopbound.data import FlowShop
from shopbound.data.instances.shops import Shop
from shopbound.data.instances.table_shops import TableShop
from shopbound.models.scope import no_skips, permutation
from shopbound.models.scopes import BOTH_SHOPS, EVERY_SHOP, PLAIN_FLOW_SHOP, PLAIN_STAGE
from shopbound.solvers.engine import Run
from shopbound.solvers.engine.registry import EXACT_SEARCH, PRICED_TIME
from shopbound.solvers.shops import quick
from shopbound.solvers.shops.bounds.combinatorial import load_bound
from shopbound.solvers.shops.exact import methods, special_cases
from shopbound.solvers.steering import tiny
from shopbound.solvers.steering.components import (
    Profile,
    Share,
    Turn,
    component,
    most_jobs,
    most_operations,
    needs,
    polynomial_case,
)

# Beyond these sizes HiGHS does not finish the positional model in ordinary limits.
_MOST_POSITIONS, _MOST_POSITIONAL_OPERATIONS, _POSITIONAL_SHARE = 30, 75, Share(0.9)
# The same for the sets, whose labels also grow with the machines.
_MOST_SET_JOBS, _MOST_SET_OPERATIONS, _SETS_SHARE = 22, 160, Share(0.5)
_NETWORK_SHARE = Share(0.7)


def _prove_tiny_shop(run: Run[Shop], turn: Turn) -> None:
    from shopbound.solvers.shops.general.intervals.proving import prove_by_intervals

    prove_by_intervals(run, turn.budget, 1)


def _prove_tiny_table(run: Run[TableShop], turn: Turn) -> None:
    from shopbound.solvers.shops.general.intervals.proving import prove_by_intervals

    run.offer(quick.job_after_job(run.instance), "job-after-job")
    run.prove(load_bound(run.instance), "load")
    prove_by_intervals(run, turn.budget, 1, linearization_level=0)


_LINE_SUMS = PLAIN_FLOW_SHOP.minimising("total-completion", "total-tardiness").handling("release", "weights")
_LINE_SUMS = _LINE_SUMS.needing(no_skips, permutation)


@component(
    "set-search",
    "prove",
    _LINE_SUMS,
    suits=(most_jobs(_MOST_SET_JOBS), most_operations(_MOST_SET_OPERATIONS)),
    share=_SETS_SHARE,
    means=EXACT_SEARCH,
)
def flow_sets(run: Run[FlowShop], turn: Turn) -> None:
    from shopbound.solvers.shops.exact.flow_sets import prove_by_sets

    prove_by_sets(run, turn.budget)


def _costs_by_position(shop: Any) -> str | None:
    return "needs equal weights" if np.ptp(shop.weights) else None


@component(
    "positional",
    "prove",
    _LINE_SUMS.needing(_costs_by_position),
    suits=(most_jobs(_MOST_POSITIONS), most_operations(_MOST_POSITIONAL_OPERATIONS)),
    share=_POSITIONAL_SHARE,
)
def positional(run: Run[Shop], turn: Turn) -> None:
    from shopbound.solvers.formulations.registering import prove_by_model

    prove_by_model(run, "positional", turn.budget, 1)


def _suits_time_network(profile: Profile[Shop]) -> bool:
    from shopbound.solvers.orders.costs import OrderArrays
    from shopbound.solvers.orders.exact.time_network import suits_time_network
    from shopbound.solvers.shops.exact.as_orders import as_orders

    return len(profile.instance.machines) == 1 and suits_time_network(OrderArrays.of(as_orders(profile.instance)))


@component(
    "time-network",
    "prove",
    PLAIN_STAGE.minimising("total-tardiness"),
    suits=(needs(_suits_time_network, "one machine and a short horizon"),),
    share=_NETWORK_SHARE,
    means=PRICED_TIME,
)
def time_network(run: Run[Shop], turn: Turn) -> None:
    from shopbound.solvers.orders.exact.time_network import prove_by_network
    from shopbound.solvers.shops.exact.as_orders import OrdersRun

    prove_by_network(OrdersRun(run), turn.budget)


POLYNOMIAL_CASES = (
    polynomial_case("johnson", special_cases.JOHNSON, methods.johnson),
    polynomial_case("lapt", special_cases.LAPT, methods.lapt),
    polynomial_case("max-flow", special_cases.MAX_FLOW, methods.max_flow),
    polynomial_case("matching", special_cases.MATCHING, methods.matching),
)
tiny_shop = tiny.by_cp_sat(EVERY_SHOP, _prove_tiny_shop)
tiny_table = tiny.by_cp_sat(BOTH_SHOPS, _prove_tiny_table)
