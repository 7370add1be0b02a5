"""The shortcuts of shops as components: the polynomial cases, and CP-SAT on a handful of jobs."""

from collections.abc import Callable

from shopbound.data.instances.shops import Shop
from shopbound.data.instances.table_shops import TableShop
from shopbound.models.scope import Scope
from shopbound.models.scopes import BOTH_SHOPS, EVERY_SHOP
from shopbound.solvers.engine import Run
from shopbound.solvers.shops import quick
from shopbound.solvers.shops.bounds.combinatorial import load_bound
from shopbound.solvers.shops.exact import methods, special_cases
from shopbound.solvers.steering import tiny
from shopbound.solvers.steering.components import Component, Turn


def _polynomial(name: str, honours: Scope, algorithm: Callable[[Run], object]) -> Component:
    return Component(name=name, role="prove", work=lambda run, turn: algorithm(run), honours=honours)


def _prove_tiny_shop(run: Run[Shop], turn: Turn) -> None:
    from shopbound.solvers.shops.general.intervals.proving import prove_by_intervals

    prove_by_intervals(run, turn.budget, 1)


def _prove_tiny_table(run: Run[TableShop], turn: Turn) -> None:
    from shopbound.solvers.shops.general.intervals.proving import prove_by_intervals

    run.offer(quick.job_after_job(run.instance), "job-after-job")
    run.prove(load_bound(run.instance), "load")
    prove_by_intervals(run, turn.budget, 1, linearization_level=0)


POLYNOMIAL_CASES = (
    _polynomial("johnson", special_cases.JOHNSON, methods.johnson),
    _polynomial("lapt", special_cases.LAPT, methods.lapt),
    _polynomial("max-flow", special_cases.MAX_FLOW, methods.max_flow),
    _polynomial("matching", special_cases.MATCHING, methods.matching),
)
tiny_shop = tiny.by_cp_sat(EVERY_SHOP, _prove_tiny_shop)
tiny_table = tiny.by_cp_sat(BOTH_SHOPS, _prove_tiny_table)
