"""A first schedule and a first bound for flexible orders."""

from shopbound.data import FlexibleOrders, Schedule, violations
from shopbound.solvers.engine import Run
from shopbound.solvers.flexible.assigning import LIST, two_phase
from shopbound.solvers.flexible.bounds import completion_lp_bound, fluid_bound
from shopbound.solvers.flexible.items import Items


def schedule(run: Run[FlexibleOrders]) -> None:
    items = Items.of(run.instance)
    sequence, machine_of, _ = two_phase(items, "wstp", LIST, run.budget.flag)
    run.offer(items.schedule(run.instance, sequence, machine_of), "hnp")


def bound(run: Run[FlexibleOrders]) -> None:
    items = Items.of(run.instance)
    run.prove(fluid_bound(items), "fluid")
    run.prove(completion_lp_bound(items), "lp1")


def closed_up(orders: FlexibleOrders, schedule: Schedule) -> Schedule | None:
    return None if violations(orders, schedule) else schedule
