"""Methods for two machines with unit times and conflicts."""

from typing import Any

import numpy as np

from shopbound.data import FlowShop
from shopbound.models.catalogue import record_of
from shopbound.models.plans import unit_schedule
from shopbound.models.scope import at_most_jobs
from shopbound.models.scopes import UNIT_FLOW_SHOP
from shopbound.solvers.engine import Option, Run, method

_MOST_JOBS = 50_000
_MOST_AGREEING_PAIRS = 1_000_000
_BOUNDS = {
    "lb1": "a clique of conflicting jobs, by GMIN",
    "lb2": "a clique of conflicting jobs, by GMAX",
    "lb3": "the jobs that agree with no other, or with only one",
    "lb4": "a maximum matching of first and second operations",
}
_LP_BOUNDS = {"lb5": "p3", "lb6": "p4", "lb7": "p5"}


def _few_agreements(shop: Any) -> str | None:
    few = len(shop.jobs) * (len(shop.jobs) - 1) // 2 - len(shop.conflicts) <= _MOST_AGREEING_PAIRS
    return None if few else f"takes at most {_MOST_AGREEING_PAIRS:,} pairs of agreeing jobs; auto fits any size"


_SCOPE = UNIT_FLOW_SHOP.needing(at_most_jobs(_MOST_JOBS))


def _register_list_heuristic(rule: int, strategy: int) -> None:
    name, first = f"h{rule}{strategy}", ("most", "fewest")[rule - 1]
    how = ("each into the best idle slot", "each followed by the first that agrees")[strategy - 1]
    summary = f"Unit times: jobs with the {first} conflicts first, {how}."

    @method(name, "heuristic", _SCOPE, source="Tellache 2017, 3.6.4", summary=summary)
    def heuristic(run: Run[FlowShop]) -> None:
        from shopbound.solvers.two_machines.unit.lists import list_sequence

        run.offer(unit_schedule(run.instance, list_sequence(run.instance, rule, strategy)), name)


def _register_bound(name: str) -> None:
    @method(name, "bound", _SCOPE, source="Tellache 2017, 3.6.3", summary=f"Unit times: {_BOUNDS[name]}.")
    def bound(run: Run[FlowShop]) -> float:
        from shopbound.solvers.two_machines.unit.lists import root_bound

        return root_bound(run.instance, int(name[-1]), run.budget.flag)


for _rule, _strategy in ((1, 1), (1, 2), (2, 1), (2, 2)):
    _register_list_heuristic(_rule, _strategy)
for _name in _BOUNDS:
    _register_bound(_name)


@method(
    "unit-bb",
    "exact",
    _SCOPE,
    source="Tellache 2017, 3.6",
    options={
        "bound": Option("lb3", "The bound at each node; lb5 to lb7 relax p3 to p5.", (*_BOUNDS, *_LP_BOUNDS)),
        "rule": Option(
            "decreasing",
            "The order of branching: by number of conflicts, as in the root's best schedule, or as given.",
            ("decreasing", "increasing", "heuristic", "input"),
        ),
    },
)
def unit_bb(run: Run[FlowShop]) -> None:
    """Unit times: branch and bound on the sequence. Reports its nodes."""
    from shopbound.solvers.two_machines.unit.branch_and_bound import branch_and_bound

    if model := _LP_BOUNDS.get(run.options["bound"]):
        record_of(model).scope.require(run.options["bound"], run.instance)
    branch_and_bound(run, int(run.options["bound"][-1]), run.options["rule"])


@method("path-cuts", "exact", UNIT_FLOW_SHOP.needing(_few_agreements), source="shopbound")
def path_cuts(run: Run[FlowShop]) -> None:
    """Unit times: MILP on the edges of a path cover, with cycles cut off as they appear."""
    from shopbound.solvers.two_machines.unit import path_cover

    run.offer(unit_schedule(run.instance, np.arange(len(run.instance.jobs))), "input order")
    path_cover.path_cuts(run, run.budget, threads=run.threads)
