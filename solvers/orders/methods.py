"""The default method of orders on dedicated machines, and their models."""

from shopbound.models.scopes import ORDERS
from shopbound.solvers.engine import Option, Run, method
from shopbound.solvers.formulations.registering import register_model
from shopbound.solvers.orders.completion.lp_rounding import round_relaxation
from shopbound.solvers.steering.executor import solve_by_plan

register_model("ordering", "MILP on which of every two orders goes first.", "shopbound")
register_model("on-time", "MILP that picks the orders that are on time.", "shopbound")
register_model(
    "lp1",
    "Completion-time LP with Queyranne's cuts, rounded to a sequence.",
    "Li 2005, 4.4.1 and 4.6",
    {
        "preproduction": Option(False, "Let machines work ahead of release dates. This changes the problem."),
        "compact": Option(False, "State all of Queyranne's rows at once, through shares of precedence."),
    },
    rounding=round_relaxation,
    guarantee="2, or 3 with release dates",
)
register_model(
    "lp2",
    "Time-interval LP, rounded to a sequence.",
    "Li 2005, 4.4.2",
    {"growth": Option(2.0, "Lambda, the ratio of neighbouring grid points.", least=1)},
    rounding=round_relaxation,
    guarantee="16/3 at growth 2, or 22/3 with release dates",
)


@method("auto", "exact", ORDERS, source="shopbound", guarantee="its bound; optimal if time allows")
def auto(run: Run) -> None:
    """The polynomial cases and the programme over sets; otherwise compiled search beside bounds and provers."""
    solve_by_plan(run)
