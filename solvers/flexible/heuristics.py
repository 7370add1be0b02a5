"""Li's heuristics for flexible orders, as steps of a run."""

from shopbound.data import FlexibleOrders
from shopbound.data.numbers import Array
from shopbound.solvers.engine import Budget, Run

TWO_PHASE = ("wstp-ls", "wstp-lpt", "wstp-bin", "wstp-mf", "wslm-lpt", "wsmm-mf", "wect-lpt", "wect-bin", "wect-mf")


def offer_two_phase(run: Run[FlexibleOrders], name: str, budget: Budget, label: str | None = None) -> bool:
    """Returns whether the heuristic ran to its end."""
    from shopbound.solvers.flexible.assigning import BIN, LIST, MULTIFIT, two_phase
    from shopbound.solvers.flexible.items import Items

    sequencing, assigning = name.split("-")
    if budget.expired and run.schedule is not None:
        return False
    items = Items.of(run.instance, longest_first=assigning != "ls")
    rule = {"bin": BIN, "mf": MULTIFIT}.get(assigning, LIST)
    sequence, machine_of, finished = two_phase(items, sequencing, rule, budget.flag)
    run.offer(items.schedule(run.instance, sequence, machine_of), label or name)
    return finished


def offer_levels(run: Run[FlexibleOrders], sequence: Array, budget: Budget, label: str = "hp") -> bool:
    from shopbound.solvers.flexible.level import level_schedule

    schedule = level_schedule(run.instance, sequence, budget)
    if schedule is not None:
        run.offer(schedule, label)
    return schedule is not None
