"""A moment for each bound that fits the instance, so that `auto` never reports less than one that comes at once."""

from collections.abc import Callable, Collection, Iterator
from functools import partial
from typing import Any

from shopbound.solvers.engine.registry import Method, methods
from shopbound.solvers.engine.run import Run
from shopbound.solvers.steering.components import (
    SEARCH,
    Block,
    Component,
    Entry,
    Profile,
    Share,
    Turn,
    most_operations,
    needs,
)

# Most need far less.
_MOMENT = Share(0.25, most=0.25)
# Beyond the first size no model is even built in that time, and beyond the second no bound gets far.
_MOST_MODELLED_OPERATIONS, _MOST_OPERATIONS = 100, 2000
# A worker with less time than this would spend it all on loading Pyomo.
_LEAST_SECONDS_FOR_MODELS = 0.7
# A small instance is often proven at once, so its search comes first.
_EARLY_SEARCH = Share(0.3, most=0.5)
_MODEL_BACK_END = "shopbound.solvers.backends.pyomo_program"

# The names of the bounds that get more time elsewhere in the plan.
LeftOut = Callable[[Profile[Any]], Collection[str]]


def _is_small(profile: Profile[Any]) -> bool:
    return profile.operations <= _MOST_MODELLED_OPERATIONS


def before_the_provers(left_out: LeftOut) -> Block:
    """For the first worker. On a small instance a prover has that one to itself."""
    is_large = needs(lambda profile: not _is_small(profile), "the second worker at this size")
    return _moments(left_out).where(is_large, most_operations(_MOST_OPERATIONS))


def beside_the_provers(left_out: LeftOut = lambda profile: (), *own: Entry) -> tuple[Entry, ...]:
    """For the second worker, with its `own` entries. A larger instance's search would miss the time."""
    is_small = most_operations(_MOST_MODELLED_OPERATIONS)
    early_search = Block(name="first search", entries=(*own, SEARCH), share=_EARLY_SEARCH)
    return early_search.where(is_small), _moments(left_out).where(is_small), *own


def _moments(left_out: LeftOut) -> Block:
    return Block(name="brief bounds", entries=partial(_bounds, left_out))


def _bounds(left_out: LeftOut, profile: Profile[Any]) -> Iterator[Component]:
    has_models = _is_small(profile) and profile.seconds > _LEAST_SECONDS_FOR_MODELS
    elsewhere = left_out(profile)
    for entry in sorted(methods(profile.instance), key=_is_model):
        if entry.gives_bound and entry.name not in elsewhere and (has_models or not _is_model(entry)):
            work, loads = partial(_bound, entry), _MODEL_BACK_END if _is_model(entry) else None
            yield Component(name=entry.name, role="bound", work=work, honours=entry.scope, share=_MOMENT, loads=loads)


def _is_model(entry: Method) -> bool:
    return entry.kind != "bound"


def _bound(entry: Method, run: Run, turn: Turn) -> None:
    assert entry.bound is not None
    own = Run(run.instance, turn.budget, 1, run.seed, options=entry.settled_options({}))
    run.prove(entry.bound(own), entry.name)
