"""A moment for each bound that fits the instance, so that `auto` never reports less than one that comes at once."""

import importlib
from collections.abc import Callable, Collection
from functools import partial

from shopbound.solvers.engine.budget import Budget
from shopbound.solvers.engine.registry import Method, methods
from shopbound.solvers.engine.run import Run

# Each has this share of what its lane has left, and at most these seconds. Most need far less.
_SHARE, _SECONDS = 0.25, 0.25
# Beyond the first size no model is even built in that time, and beyond the second no bound gets far.
_MOST_MODELLED_STEPS, _MOST_STEPS = 100, 2000
# A lane with less time than this would spend it all on loading Pyomo.
_LEAST_SECONDS_FOR_MODELS = 0.5
# A small instance is often proven at once, so its search comes first: for this share, or these seconds.
_FIRST_SEARCH_SHARE, _FIRST_SEARCH_SECONDS = 0.3, 0.5


def is_small(run: Run) -> bool:
    """A prover then has the first lane to itself, so the bounds go into the second."""
    return len(run.instance.steps.job) <= _MOST_MODELLED_STEPS


def with_brief_bounds(run: Run, search: Callable[[Budget], object], left_out: Collection[str], budget: Budget) -> None:
    """The second lane. A larger instance's search would miss the time."""
    if is_small(run):
        search(budget.part(_FIRST_SEARCH_SHARE, most=_FIRST_SEARCH_SECONDS))
        prove_briefly(run, left_out, budget)
    if not budget.expired:
        search(budget)


def prove_briefly(run: Run, left_out: Collection[str], budget: Budget) -> None:
    """The bounds that are `left_out` get more time elsewhere."""
    if len(run.instance.steps.job) > _MOST_STEPS:
        return
    has_models = is_small(run) and budget.remaining > _LEAST_SECONDS_FOR_MODELS
    fitting = (entry for entry in methods(run.instance) if entry.gives_bound and entry.name not in left_out)
    for entry in sorted((entry for entry in fitting if has_models or not _is_model(entry)), key=_is_model):
        run.attempt(entry.name, partial(_bound_briefly, run, entry, budget))


def _is_model(entry: Method) -> bool:
    return entry.kind != "bound"


def _bound_briefly(run: Run, entry: Method, budget: Budget) -> None:
    assert entry.bound is not None
    if budget.expired:
        return
    if _is_model(entry):
        importlib.import_module("shopbound.solvers.backends.pyomo_program")
    own = Run(run.instance, budget.part(_SHARE, most=_SECONDS), 1, run.seed, options=entry.settled_options({}))
    run.prove(entry.bound(own), entry.name)
