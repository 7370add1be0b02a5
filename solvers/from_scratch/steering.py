"""How `auto` is steered for a model from scratch: the shop in it, CP-SAT on its resources, and the MILP."""

from collections.abc import Callable
from typing import Any

from shopbound.solvers.changed_models.auto import components as general
from shopbound.solvers.changed_models.auto.components import ANY_MODEL, model_needs, routes_of
from shopbound.solvers.changed_models.auto.routes import Routes
from shopbound.solvers.engine import Run
from shopbound.solvers.from_scratch.shop_route import ShopRoute
from shopbound.solvers.steering.components import Block, Condition, Kit, Profile, Share, Turn, component

# The first look shows whether the model takes the shop's schedules. It has at most the first seconds, and the second
# times the square of the operations.
_FIRST_LOOK_PART, _FIRST_LOOK_SECONDS, _FIRST_LOOK_SECONDS_PER_SQUARE = 0.05, 0.3, 2e-4
# Up to this many operations the MILP has a chance of a proof.
_MOST_MILP_OPERATIONS = 40
_HALF, _MOST = Share(0.5), Share(0.8)


def _made(run: Run) -> ShopRoute:
    return ShopRoute(routes_of(run).changed)


def _shop_of(routes: Routes) -> ShopRoute:
    return routes.changed.run.shared(_made)


def _operations(routes: Routes) -> int:
    found = _shop_of(routes).found
    return len(found.operations) if found else 0


def _condition(words: str, holds: Callable[[ShopRoute], object]) -> Condition:
    return Condition(words, lambda run: bool(holds(run.shared(_made))))


def _first_look_share(profile: Profile[Any]) -> Share:
    most = _FIRST_LOOK_SECONDS + _FIRST_LOOK_SECONDS_PER_SQUARE * _operations(routes_of(profile)) ** 2
    return Share(max(_FIRST_LOOK_PART, min(_HALF.part, _FIRST_LOOK_SECONDS / (profile.seconds or 1))), most)


@component(
    "the shop",
    "construct",
    ANY_MODEL,
    suits=(model_needs(_operations, "operations that take turns"),),
    loads="shopbound.solvers.changed_models.integer",
)
def shop(run: Run, turn: Turn) -> None:
    run.shared(_made).solve(turn.budget)


_IS_SMALL = model_needs(lambda routes: 0 < _operations(routes) <= _MOST_MILP_OPERATIONS, "small shops")
_SUFFICES = _condition(
    "the model takes the shop's schedule and bound",
    lambda route: route.is_open and route.suffices,
)
_IS_OPEN = _condition("the shop is not solved", lambda route: route.is_open)
_ON_RESOURCES = Block(
    name="resources",
    entries=(general.cp_sat.given(_HALF),),
    suits=(general.FEW_CONSTRAINTS,),
    only_if=general.HAS_RESOURCES,
)

# Each stage has all threads, so there are no workers.
FROM_SCRATCH = Kit(
    name="a model from scratch",
    scope=ANY_MODEL,
    opening=(
        general.domains,
        shop.given(_first_look_share),
        general.milp.given(Share(0.25)).where(_IS_SMALL),
        shop.provided(_SUFFICES),
        shop.given(_MOST).provided(_IS_OPEN),
        _ON_RESOURCES,
        general.milp.provided(general.MILP_IS_OPEN),
        general.cp_sat.provided(general.MILP_IS_DOUBTED),
    ),
    searches=(),
    workers=lambda profile: 0,
)
