"""The default method of the shops, and their MILPs."""

from shopbound.models.scopes import EVERY_SHOP
from shopbound.solvers.engine import Option, Run, method
from shopbound.solvers.formulations.registering import STRENGTHEN, register_model
from shopbound.solvers.steering.executor import solve_by_plan

register_model(
    "p1",
    "Liao-You MILP with conflicts and one job order.",
    "Tellache 2017, 3.5.1",
    {"strengthen": STRENGTHEN},
)
register_model(
    "p2",
    "Liao-You MILP with conflicts and a job order for each machine.",
    "Tellache 2017, 3.5.1",
    {"strengthen": STRENGTHEN},
)
register_model("positional", "Wagner's MILP that assigns jobs to positions.", "Wagner 1959")
register_model("tour", "MILP in which each job picks its successor, for setups or waits.", "shopbound")
register_model(
    "disjunctive",
    "MILP that orders every two operations that may not overlap.",
    "Manne 1960",
    {"strengthen": Option(True, "Add load and clique inequalities.")},
)
register_model("time-indexed", "MILP with a binary for each operation and start time.", "Bowman 1959")


@method(
    "auto",
    "exact",
    EVERY_SHOP.handling("preemptive"),
    source="shopbound",
    guarantee="its bound; optimal if time allows",
)
def auto(run: Run) -> None:
    """Recognises the special cases; otherwise compiled search beside the best bounds and provers."""
    solve_by_plan(run)
