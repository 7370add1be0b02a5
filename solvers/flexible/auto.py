"""The kit of `auto` for flexible orders."""

from collections.abc import Iterator
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from shopbound.data import FlexibleOrders, Instance, generate
from shopbound.models.scope import preemption
from shopbound.models.scopes import FLEXIBLE_ORDERS
from shopbound.solvers.engine import Budget, Run
from shopbound.solvers.engine.run import Proof
from shopbound.solvers.flexible import heuristics, quick
from shopbound.solvers.flexible.items import Items
from shopbound.solvers.steering.components import (
    FIRST_SEARCH,
    Kit,
    Profile,
    Share,
    Turn,
    Witnesses,
    component,
    like,
    needs,
)

if TYPE_CHECKING:
    from shopbound.solvers.flexible.searching import Search

_MOST_EXACT_ITEMS = 24
_MOST_PRICED_CHOICES = 25_000
_TWO_PHASE_SHARE, _LEVELS_SHARE, _PRICES_SHARE = Share(0.5), Share(0.7), Share(0.8)
# Most instances of a few items are exhausted before the prices would have settled.
_EARLY_PROOF_SHARE = Share(0.1, most=0.5)

_ANY = FLEXIBLE_ORDERS.handling("preemptive")
_IDENTICAL = replace(_ANY, side_constraints=("weights", "preemptive"))


def _search(run: Run[FlexibleOrders]) -> "Search":
    from shopbound.solvers.flexible.searching import Search

    return run.shared(Search)


@component("hnp", "construct", _ANY, is_essential=True)
def first_schedule(run: Run[FlexibleOrders], turn: Turn) -> None:
    quick.schedule(run)


def _one_queue(run: Run[FlexibleOrders], budget: Budget) -> Iterator[Proof]:
    from shopbound.solvers.flexible.bounds import completion_lp_bound

    orders = run.instance
    queue = {"machines": np.arange(len(orders.machines))}, orders.weights.astype(float)
    yield Proof(completion_lp_bound(Items.of(orders)), {"kind": "queues", "queues": [queue]})


@component("cheap bounds", "bound", _ANY, is_essential=True, witnesses=Witnesses(("queues",), _one_queue))
def cheap_bounds(run: Run[FlexibleOrders], turn: Turn) -> None:
    quick.bound(run)


@component("two-phase rules", "construct", _IDENTICAL, share=_TWO_PHASE_SHARE)
def two_phase(run: Run[FlexibleOrders], turn: Turn) -> None:
    for name in heuristics.TWO_PHASE:
        heuristics.offer_two_phase(run, name, turn.budget)


@component("hp", "construct", _ANY.needing(preemption), share=_LEVELS_SHARE)
def levels(run: Run[FlexibleOrders], turn: Turn) -> None:
    _search(run).offer_levels(turn.budget)


@component("level annealing", "improve", _ANY.needing(preemption))
def level_annealing(run: Run[FlexibleOrders], turn: Turn) -> None:
    _search(run).improve_levels(turn.budget)


@component(
    "exhaustive",
    "prove",
    FLEXIBLE_ORDERS,
    suits=(needs(lambda profile: len(profile.instance.work) <= _MOST_EXACT_ITEMS, f"up to {_MOST_EXACT_ITEMS} items"),),
)
def exhaustive(run: Run[FlexibleOrders], turn: Turn) -> None:
    _search(run).exhaust(turn.budget)


def _has_few_choices(profile: Profile[FlexibleOrders]) -> bool:
    orders = profile.instance
    return len(orders.work) * len(np.unique(orders.speeds)) <= _MOST_PRICED_CHOICES


@component("prices", "bound", FLEXIBLE_ORDERS, suits=(needs(_has_few_choices, "fewer items"),), share=_PRICES_SHARE)
def prices(run: Run[FlexibleOrders], turn: Turn) -> None:
    from shopbound.solvers.flexible.prices import price_bounds

    for bound in price_bounds(Items.of(run.instance), turn.budget):
        run.prove(bound, "prices")


@component("annealing", "improve", _ANY, is_tireless=True)
def annealing(run: Run[FlexibleOrders], turn: Turn) -> None:
    _search(run).improve(turn.worker, turn.budget)


def _first_search_share(profile: Profile[FlexibleOrders]) -> Share:
    return Share(0.05, most=0.002 * len(profile.instance.work))


def _samples() -> Iterator[Instance]:
    yield (orders := generate("flexible-orders", jobs=10, machines=3, items=3))
    yield orders.replace(preemptive=True)
    yield generate("flexible-orders", jobs=3, machines=2, items=2)


KITS = (
    Kit(
        name="flexible orders",
        scope=_ANY,
        opening=(first_schedule, cheap_bounds, two_phase, levels),
        first_worker=(
            level_annealing,
            FIRST_SEARCH.given(_first_search_share).where(like(exhaustive)),
            exhaustive.given(_EARLY_PROOF_SHARE),
            prices,
            exhaustive,
        ),
        searches=(annealing,),
        samples=_samples,
    ),
)
