"""The default method of the shops."""

from shopbound.data.instances.shops import Shop
from shopbound.models.scopes import INTERVAL_SHOP
from shopbound.solvers.engine import Run, method
from shopbound.solvers.steering.executor import solve_by_plan


@method(
    "auto",
    "exact",
    INTERVAL_SHOP.handling("preemptive"),
    source="shopbound",
    guarantee="its bound; optimal if time allows",
)
def auto(run: Run[Shop]) -> None:
    """Recognises the special cases; otherwise compiled search beside the best bounds and provers."""
    solve_by_plan(run)
