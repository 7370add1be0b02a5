"""The formulations, as records. Each is a name in `shopbound.models`, a method, a bound and an export.

Listing them needs no Pyomo.
"""

import importlib
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from shopbound.data.instances.instance import Instance
from shopbound.data.instances.objectives import OBJECTIVES, TERMS
from shopbound.models.options import Option
from shopbound.models.scope import MIXES, Scope, no_skips, no_useful_preemption, non_permutation, permutation
from shopbound.models.scopes import (
    ANY_SHOP,
    COMPLETION_ORDERS,
    EVERY_SHOP,
    FLEXIBLE_ORDERS,
    FLOWING_SHOP,
    ORDERS,
    PLAIN_FLOW_SHOP,
    PLAIN_ORDERS,
    SHOP_RULES,
    STAGE_MAKESPAN,
    TIED_SHOP,
    UNIT_FLOW_SHOP,
)
from shopbound.models.sizes import (
    SLOTTED_RULES,
    arc_flow_size,
    buildable,
    ordering_terms,
    shop_terms,
    time_indexed_size,
)
from shopbound.models.stage.shape import ADDITIVE_TERMS, additive, one_stage


@dataclass(frozen=True)
class Builder:
    """One formulation.

    Attributes:
        name: That of its method. Its function has underscores for the hyphens.
        home: Its module within `shopbound.models`.
        has_slots: Whether it grows with the horizon. Asked for by name, it then gets the shortest that is safe.
        guarantee: For an LP, what is proven of its rounding. Its problem's `methods.py` registers the two together.
    """

    name: str
    home: str
    scope: Scope
    summary: str
    source: str
    options: Mapping[str, Option] = field(default_factory=dict)
    has_slots: bool = False
    guarantee: str | None = None

    @property
    def function_name(self) -> str:
        return self.name.replace("-", "_")

    def function(self) -> Callable[..., Any]:
        build: Callable[..., Any] = getattr(importlib.import_module(f"{__package__}.{self.home}"), self.function_name)
        return build


def _no_needs_in_breaks(shop: Any) -> str | None:
    """A flow of units cannot say that an operation frees them while it pauses."""
    pauses = np.isin(shop.steps.machine, shop.break_machines)
    is_met = shop.need_table is not None and shop.need_table[shop.steps.owner[pauses]].any()
    is_met |= shop.setup_need_table is not None and shop.setup_need_table[shop.break_machines].any()
    return "cannot honour needs on a machine with breaks; auto can" if is_met else None


def _no_precedence_of_orders(instance: Any) -> str | None:
    """Between orders it speaks of the sequence, which a model of times does not have."""
    return "cannot honour precedence; auto can" if instance.problem == "orders" and instance.precedence else None


# The relaxation and the exported file are the source's; but as printed, the models cannot prove even eight jobs.
_STRENGTHEN = Option(None, "Add load and clique inequalities. By default on for solve, and off for bound and export.")

BUILDERS = (
    Builder(
        "p1",
        "shops.liao_you",
        TIED_SHOP.only("flow-shop").needing(permutation, buildable(shop_terms)),
        "Liao-You MILP with conflicts, for permutation schedules.",
        "Tellache 2017, 3.5.1",
        options={"strengthen": _STRENGTHEN},
    ),
    Builder(
        "p2",
        "shops.liao_you",
        TIED_SHOP.only("flow-shop").needing(non_permutation, buildable(shop_terms)),
        "Liao-You MILP with conflicts and a job order for each machine.",
        "Tellache 2017, 3.5.1",
        options={"strengthen": _STRENGTHEN},
    ),
    Builder(
        "p3",
        "two_machines.unit_times",
        UNIT_FLOW_SHOP.needing(buildable(lambda shop, n, m: 10 * n * (n + 2 * len(shop.conflicts)))),
        "Unit times: MILP that assigns jobs to time slots.",
        "Tellache 2017, 3.5.2.1",
    ),
    Builder(
        "p4",
        "two_machines.unit_times",
        UNIT_FLOW_SHOP.needing(buildable(lambda shop, n, m: 12 * n * n)),
        "Unit times: MILP in which each job picks its successor.",
        "Tellache 2017, 3.5.2.2",
    ),
    Builder(
        "p5",
        "two_machines.unit_times",
        UNIT_FLOW_SHOP.needing(buildable(lambda shop, n, m: 6 * n * n)),
        "Unit times: the Liao-You MILP.",
        "Tellache 2017, 3.5.2.3",
        options={"strengthen": _STRENGTHEN},
    ),
    Builder(
        "positional",
        "shops.positional",
        PLAIN_FLOW_SHOP.minimising(*OBJECTIVES)
        .handling("release", "weights", "deadline")
        .needing(no_skips, permutation, buildable(lambda _, n, m: 2 * n * n * m)),
        "Wagner's MILP that assigns jobs to positions.",
        "Wagner 1959",
    ),
    Builder(
        "tour",
        "by_problem",
        PLAIN_FLOW_SHOP.handling("release", "setups", "min_wait", "max_wait").needing(
            no_skips, permutation, buildable(lambda _, n, m: 10 * n * n * m)
        ),
        "MILP in which each job picks its successor, for setups or waits.",
        "shopbound",
    ),
    Builder(
        "disjunctive",
        "shops.disjunctive",
        EVERY_SHOP.needing(_no_needs_in_breaks, buildable(shop_terms)),
        "MILP that orders every two operations that may not overlap.",
        "Manne 1960",
        options={"strengthen": Option(True, "Add load and clique inequalities.")},
    ),
    Builder(
        "time-indexed",
        "slots.time_indexed",
        Scope((*ANY_SHOP.problems, "orders"), (*TERMS, MIXES), (*SHOP_RULES, *SLOTTED_RULES, "preproduction")).needing(
            _no_precedence_of_orders, buildable(time_indexed_size)
        ),
        "MILP with a binary for each operation and start time.",
        "Bowman 1959",
        options={
            "compact": Option(None, "Count alike machines as one, and leave out the variables that nothing needs.")
        },
        has_slots=True,
    ),
    Builder(
        "arc-flow",
        "parallel.arc_flow",
        FLOWING_SHOP.minimising(*ADDITIVE_TERMS, MIXES).needing(one_stage, additive, buildable(arc_flow_size)),
        "One stage, any sum: MILP in which the machines flow through time.",
        "Kramer, Dell'Amico and Iori 2019",
        has_slots=True,
    ),
    Builder(
        "assignment",
        "by_problem",
        STAGE_MAKESPAN.needing(buildable(lambda shop, n, m: n * m * (12 + len(np.unique(shop.release))))),
        "The makespan of one stage: MILP that assigns jobs to machines.",
        "Potts 1985",
    ),
    Builder(
        "tour",
        "by_problem",
        STAGE_MAKESPAN.handling("setups", "deadline").needing(buildable(lambda _, n, m: 14 * n * n * (m + 1))),
        "The same with setups: MILP in which each job picks its successor.",
        "Avalos-Rosales, Angel-Bello and Alvarez 2015",
    ),
    Builder(
        "ordering",
        "orders.ordering",
        ORDERS.needing(no_useful_preemption, buildable(ordering_terms)),
        "MILP on which of every two orders goes first.",
        "shopbound",
    ),
    Builder(
        "on-time",
        "orders.on_time",
        PLAIN_ORDERS.minimising("late-orders").handling("weights").needing(buildable(lambda _, n, m: n * n * m / 2)),
        "MILP that picks the orders that are on time.",
        "shopbound",
    ),
    Builder(
        "assignment",
        "by_problem",
        FLEXIBLE_ORDERS.needing(buildable(lambda o, n, m: len(o.work) * m * n + 12 * n * n * m + 2 * n**3)),
        "MILP that assigns items to machines and sequences the orders.",
        "shopbound",
    ),
    Builder(
        "lp1",
        "orders.completion_lp",
        COMPLETION_ORDERS.needing(buildable(lambda _, n, m: 5 * n * m)),
        "Completion-time LP with Queyranne's cuts, rounded to a sequence.",
        "Li 2005, 4.4.1 and 4.6",
        options={
            "preproduction": Option(False, "Let machines work ahead of release dates. This changes the problem."),
            "compact": Option(False, "State all of Queyranne's inequalities at once, through shares of precedence."),
        },
        guarantee="2, or 3 with release dates",
    ),
    Builder(
        "lp2",
        "orders.interval_lp",
        COMPLETION_ORDERS.needing(buildable(lambda _, n, m: 25 * n * m)),
        "Time-interval LP, rounded to a sequence.",
        "Li 2005, 4.4.2",
        options={"growth": Option(2.0, "Lambda, the ratio of neighbouring grid points.", least=1)},
        guarantee="16/3 at growth 2, or 22/3 with release dates",
    ),
)


def record_of(name: str, instance: Any = None) -> Builder:
    """By the name of its method or of its function. Where that serves two problems, the instance's."""
    named = [record for record in BUILDERS if record.name == name.replace("_", "-")]
    fitting = (
        record for record in named if isinstance(instance, Instance) and instance.is_one_of(record.scope.problems)
    )
    return next(fitting, named[0])


def builder(name: str) -> Callable[..., Any]:
    return record_of(name).function()
