"""The methods for orders on flexible machines."""

from dataclasses import replace

from shopbound.data import FlexibleOrders
from shopbound.models.scope import preemption
from shopbound.models.scopes import FLEXIBLE_ORDERS
from shopbound.solvers.engine import Run, method
from shopbound.solvers.engine.registry import LINEAR_RELAXATION, PRICED_TIME
from shopbound.solvers.flexible.heuristics import TWO_PHASE, offer_levels, offer_two_phase
from shopbound.solvers.steering.executor import solve_by_plan

_ANY = FLEXIBLE_ORDERS.handling("preemptive")
_IDENTICAL = replace(_ANY, side_constraints=("weights", "preemptive"))
_SEQUENCING = {
    "wstp": "by total work per weight",
    "wslm": "by their own LPT makespan per weight",
    "wsmm": "by their own MULTIFIT makespan per weight",
    "wect": "by earliest completion per weight",
}
_ASSIGNING = {"ls": "as listed", "lpt": "longest first", "bin": "by bin packing", "mf": "by MULTIFIT"}


@method("auto", "exact", _ANY, source="shopbound", guarantee="its bound; optimal if time allows")
def auto(run: Run[FlexibleOrders]) -> None:
    """The best heuristic and compiled search, beside the best bounds; exhaustive on a few items."""
    solve_by_plan(run)


def _register_two_phase(name: str) -> None:
    sequencing, assigning = name.split("-")
    summary = f"Identical machines: orders {_SEQUENCING[sequencing]}, items {_ASSIGNING[assigning]}."
    guarantee = "2 - 1/m" if sequencing == "wstp" else "m"

    @method(
        name,
        "approximation",
        _IDENTICAL,
        source="Li 2005, 5.2",
        guarantee=guarantee,
        summary=summary,
    )
    def heuristic(run: Run[FlexibleOrders]) -> None:
        machines = len(run.instance.machines)
        if offer_two_phase(run, name, run.budget) and not run.instance.preemptive:
            run.guarantee = 2 - 1 / machines if sequencing == "wstp" else machines


for _name in TWO_PHASE:
    _register_two_phase(_name)


@method("hnp", "approximation", _ANY, source="Li 2005, 6.2", guarantee="m")
def hnp(run: Run[FlexibleOrders]) -> None:
    """Orders by total work per weight; each item, longest first, on the machine that ends it soonest."""
    offer_two_phase(run, "wstp-lpt", run.budget, "hnp")
    run.guarantee = len(run.instance.machines)


@method("hp", "approximation", _ANY.needing(preemption), source="Li 2005, 6.3", guarantee="m; 2 on three machines")
def hp(run: Run[FlexibleOrders]) -> None:
    """Orders by total work per weight, each by the preemptive level algorithm."""
    from shopbound.solvers.flexible import quick
    from shopbound.solvers.flexible.items import Items

    items, machines = Items.of(run.instance), len(run.instance.machines)
    if offer_levels(run, items.by_weighted(items.totals()), run.budget):
        run.guarantee = 2 if machines == 3 else machines
    else:
        quick.schedule(run)


@method("fluid", "bound", _ANY, source="Li 2005, 6.4", means="treating all machines as one")
def fluid(run: Run[FlexibleOrders]) -> float:
    """All machines as one."""
    from shopbound.solvers.flexible.bounds import fluid_bound
    from shopbound.solvers.flexible.items import Items

    return fluid_bound(Items.of(run.instance))


@method("lp1", "bound", _ANY, source="shopbound", means=LINEAR_RELAXATION)
def lp1(run: Run[FlexibleOrders]) -> float:
    """LP on mean busy times, with capacity constraints for sets of orders and for each order's own items."""
    from shopbound.solvers.flexible.bounds import completion_lp_bound
    from shopbound.solvers.flexible.items import Items

    return completion_lp_bound(Items.of(run.instance))


@method("prices", "bound", FLEXIBLE_ORDERS, source="shopbound", means=PRICED_TIME)
def prices(run: Run[FlexibleOrders]) -> float:
    """Lagrangian bound from prices on each machine's time."""
    from shopbound.solvers.flexible.items import Items
    from shopbound.solvers.flexible.prices import price_bounds

    return max([0.0, *price_bounds(Items.of(run.instance), run.budget)])
