"""The bounds of shops as components. Each bound's file says why it is valid for what it relaxes."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from shopbound.data.instances.shops import Shop
from shopbound.models.scope import Scope
from shopbound.models.scopes import BEYOND_THE_NETWORK, EVERY_SHOP
from shopbound.solvers.engine import Run
from shopbound.solvers.shops.bounds import witnesses
from shopbound.solvers.shops.bounds.combinatorial import heaviest_jobs, prove_by_clique
from shopbound.solvers.shops.bounds.methods import FEW_JOBS_IN_LINE, WITH_SETUP_WORK
from shopbound.solvers.shops.network.form import Network
from shopbound.solvers.shops.network.lowering import network_of, solution_of
from shopbound.solvers.steering.components import (
    HAS_SCHEDULE,
    Component,
    Condition,
    Profile,
    Share,
    Suits,
    Turn,
    Work,
    component,
    needs,
)

# They are named one by one, so that no bound runs with a new side constraint before someone has thought about it.
_RELAXED = (
    *("conflicts", "release", "deadline", "downtime", "fixed", "setups", "preemptive"),
    *("min_wait", "max_wait", "blocking", "precedence", "needs", "breaks"),
    *("families", "initial_families", "setup_needs", "tools"),
    *BEYOND_THE_NETWORK,
)
_ANY_OBJECTIVE = replace(EVERY_SHOP, side_constraints=("weights",))
_MAKESPAN = _ANY_OBJECTIVE.minimising("makespan")

_CLIQUE_SHARE, _CONFIGURATION_SHARE, _PATHS_SHARE, _SETS_SHARE = Share(0.2), Share(0.4), Share(0.5), Share(0.35)
_WEIGHTED_PATHS_SHARE, _SETUP_WORK_SHARE = Share(0.1), Share(0.1)
# Each leaves time only if another bound follows.
_SHAVING_SHARE, _PRICES_SHARE = Share(0.5), Share(0.85)
# A state of `sets` has a time for each family and machine. Wider ones fill the memory, and gain nothing on `setups`.
_WIDEST_STATE = 100


def _network(profile: Profile[Shop]) -> Network:
    return network_of(profile.instance)


def _is_worth_pricing(profile: Profile[Shop]) -> bool:
    """Where each operation simply has its machine, prices add next to nothing to shaving."""
    network = _network(profile)
    return network.costs.has_sums or network.has_choices or network.has_pools or len(network.machines.setups) > 0


def _has_paths(profile: Profile[Shop]) -> bool:
    from shopbound.solvers.shops.bounds.paths import is_line

    return is_line(_network(profile))


def _paths_share(profile: Profile[Shop]) -> Share:
    """The paths count each job with the least of the weights. Where those differ, the prices make more of the time."""
    is_weighted = _network(profile).costs.has_sums and np.ptp(profile.instance.weights)
    return _WEIGHTED_PATHS_SHARE if is_weighted else _PATHS_SHARE


def _has_narrow_states(profile: Profile[Shop]) -> bool:
    shop = profile.instance
    families = len(np.unique(shop.step_family)) if shop.has_setups else 1
    return families * len(shop.machines) <= _WIDEST_STATE


def _has_paths_with_setups(profile: Profile[Shop]) -> bool:
    """The other bounds on a makespan know too little of setups to pass the paths."""
    network = _network(profile)
    return network.costs.is_one_maximum and len(network.machines.setups) > 0 and _has_paths(profile)


def _has_unpriced_setups(profile: Profile[Shop]) -> bool:
    """Elsewhere `columns`, `paths` and `prices` know more."""
    network = _network(profile)
    return network.has_openings or bool(network.holding.crews.any()) or len(network.machines.layers.rows) > 0


HAS_CONFLICTS = needs(lambda profile: len(profile.instance.conflicts), "conflicts")
_PATHS_DO_NOT_LEAD = Condition(
    "paths gave no better bound", lambda run: run.bound_method != "paths", _has_paths_with_setups
)


def bound(name: str, *suits: Suits, honours: Scope = _ANY_OBJECTIVE, **more: Any) -> Callable[[Work], Component]:
    return component(name, "bound", honours, relaxes=_RELAXED, suits=suits, **more)


@bound("clique", HAS_CONFLICTS, honours=_MAKESPAN, share=_CLIQUE_SHARE)
def clique(run: Run[Shop], turn: Turn) -> None:
    prove_by_clique(run, heaviest_jobs(run.instance, turn.budget), "clique")


@bound(
    "configuration", HAS_CONFLICTS, honours=_MAKESPAN, share=_CONFIGURATION_SHARE, witnesses=witnesses.CONFIGURATIONS
)
def configuration(run: Run[Shop], turn: Turn) -> None:
    from shopbound.solvers.shops.bounds.configuration import configuration_bounds, is_in_reach

    shop, budget = run.instance, turn.budget
    run.prove_all(configuration_bounds(shop, budget, lambda: run.bound, is_in_reach(shop, budget)), "configuration")


@bound(
    "paths", needs(_has_paths, "permutation flow shops of moderate size"), share=_paths_share, witnesses=witnesses.PATHS
)
def paths(run: Run[Shop], turn: Turn) -> None:
    from shopbound.solvers.shops.bounds.paths import NAME, path_bounds

    run.prove_all(path_bounds(network_of(run.instance), turn.budget), NAME)


@bound(
    "sets",
    needs(_has_narrow_states, "fewer families or machines"),
    honours=replace(FEW_JOBS_IN_LINE, side_constraints=("weights",)),
    share=_SETS_SHARE,
    only_if=HAS_SCHEDULE,
)
def sets(run: Run[Shop], turn: Turn) -> None:
    from shopbound.solvers.shops.bounds.first_jobs import NAME, set_bounds

    for value in set_bounds(run.shared(witnesses.groups_of).limits, run.bound, lambda: run.objective, turn.budget):
        run.prove(value, NAME)


@bound(
    "setup-work",
    needs(_has_unpriced_setups, "initial families, crews for setups or setups by attribute"),
    honours=replace(WITH_SETUP_WORK, side_constraints=("weights",)),
    share=_SETUP_WORK_SHARE,
)
def setup_work(run: Run[Shop], turn: Turn) -> None:
    from shopbound.solvers.shops.bounds.setup_work import NAME, setup_work_bound

    run.prove(setup_work_bound(run.shared(witnesses.groups_of), turn.budget), NAME)


@bound(
    "shaving",
    needs(lambda profile: _network(profile).costs.is_one_maximum, "the makespan or the maximum lateness"),
    share=lambda profile: _SHAVING_SHARE if _is_worth_pricing(profile) else Share(),
    only_if=_PATHS_DO_NOT_LEAD,
)
def shaving(run: Run[Shop], turn: Turn) -> None:
    from shopbound.solvers.shops.bounds.shaving import NAME, shaving_bounds

    for value in shaving_bounds(run.shared(witnesses.groups_of), run.bound, lambda: run.objective, turn.budget):
        run.prove(value, NAME)


@bound(
    "prices",
    needs(_is_worth_pricing, "sums, setups, resources or a choice of machines"),
    share=lambda profile: _PRICES_SHARE if _network(profile).costs.has_sums else Share(),
    only_if=_PATHS_DO_NOT_LEAD,
    witnesses=witnesses.TIME_PRICES,
)
def prices(run: Run[Shop], turn: Turn) -> None:
    from shopbound.solvers.shops.bounds.prices.ascent import time_price_bounds
    from shopbound.solvers.shops.bounds.prices.market import NAME

    if run.schedule is not None:
        guide = solution_of(run.instance, run.schedule)
        run.prove_all(time_price_bounds(run.shared(witnesses.groups_of), guide, turn.budget, run.bound), NAME)


@bound("one-machine", needs(lambda profile: _network(profile).costs.has_sums, "sums"))
def one_machine(run: Run[Shop], turn: Turn) -> None:
    from shopbound.solvers.shops.bounds.sums import order_book_bounds

    for value in order_book_bounds(run.shared(witnesses.groups_of), turn.budget, thorough=True):
        run.prove(value, "one-machine")
