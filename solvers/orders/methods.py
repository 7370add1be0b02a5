"""The default method of orders on dedicated machines, and the rounding of their LPs."""

from shopbound.data import Orders
from shopbound.models.catalogue import record_of
from shopbound.models.scopes import ORDERS
from shopbound.solvers.engine import Run, method
from shopbound.solvers.formulations.registering import register_model
from shopbound.solvers.orders.completion.lp_rounding import round_relaxation
from shopbound.solvers.steering.executor import solve_by_plan

register_model(record_of("lp1"), round_relaxation)
register_model(record_of("lp2"), round_relaxation)


@method("auto", "exact", ORDERS, source="shopbound", guarantee="its bound; optimal if time allows")
def auto(run: Run[Orders]) -> None:
    """The polynomial cases and dynamic programming over subsets; otherwise search beside bounds and provers."""
    solve_by_plan(run)
