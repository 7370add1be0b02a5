"""The kit for any shop. The first worker raises the bound and tries a proof; then all improve the schedule."""

from collections.abc import Iterator

import numpy as np

from shopbound.data import Instance, JobShop, generate
from shopbound.data.instances.shops import Shop
from shopbound.models.scopes import EVERY_SHOP
from shopbound.models.stage.shape import has_ties
from shopbound.solvers.engine import Run
from shopbound.solvers.shops import quick
from shopbound.solvers.shops.bounds import components as bounds
from shopbound.solvers.shops.bounds.witnesses import QUEUES, groups_of
from shopbound.solvers.shops.exact.components import flow_sets, positional, time_network, tiny_shop
from shopbound.solvers.shops.fast_paths.components import SPECIALISED_SEARCHES, assignment
from shopbound.solvers.shops.general import components as general
from shopbound.solvers.shops.general.tuning import Stages
from shopbound.solvers.shops.network.lowering import network_of
from shopbound.solvers.stage import components as stage
from shopbound.solvers.steering import brief_bounds
from shopbound.solvers.steering.components import (
    FIRST_SEARCH,
    NO_SCHEDULE_YET,
    Block,
    Kit,
    Profile,
    Share,
    Turn,
    component,
    like,
    most_jobs,
    needs,
)

_THOROUGH_BOUNDS = (bounds.clique, bounds.configuration, bounds.paths, bounds.shaving, bounds.prices)
# On a maximum of jobs that only share machines their LPs add nothing to `one-machine`, and Pyomo is slow to load.
_BIG_M_MODELS = ("disjunctive", "p1", "p2")
_IS_BEYOND_CP_SAT = needs(lambda profile: general.cp_sat_part(profile) < 1, "shops that CP-SAT does not prove soon")
# Ties make the arc-flow LP dense, however few the jobs are. CP-SAT often proves so few at once.
_CP_SAT_BEFORE_ARCS = general.cp_sat.given(Share(Stages.SHARE_BEFORE_ARCS, most=Stages.SECONDS_BEFORE_ARCS)).where(
    most_jobs(Stages.MOST_JOBS_BEFORE_ARCS),
    needs(lambda profile: has_ties(profile.instance), "conflicts, precedence or resources"),
    like(stage.arc_flow),
)


@bounds.bound("cheap bounds", is_essential=True, witnesses=QUEUES)
def cheap_bounds(run: Run[Shop], turn: Turn) -> None:
    quick.bound(run)


def _is_listed_by_windows(profile: Profile[Shop]) -> bool:
    network = network_of(profile.instance)
    is_listed = not (network.has_choices or network.one_order or profile.instance.blocking or len(network.arcs.lags))
    return is_listed and network.costs.is_one_maximum and profile.operations > Stages.MEDIUM_OPERATIONS


@component(
    "tight-windows",
    "construct",
    EVERY_SHOP,
    share=Share(Stages.TIGHT_WINDOWS_SHARE),
    suits=(
        needs(
            _is_listed_by_windows,
            "a maximum in large shops without a choice of machines, a permutation schedule, blocking or time lags",
        ),
    ),
)
def tight_windows(run: Run[Shop], turn: Turn) -> None:
    """Where machines and jobs have next to no slack, the windows that the bound leaves settle the order."""
    from shopbound.solvers.shops.bounds.shaving import narrowed_middles
    from shopbound.solvers.shops.network.solutions import step_list

    searches = general.searches_of(run)
    if (middles := narrowed_middles(run.shared(groups_of), run.bound, turn.budget)) is not None:
        search = searches.lists[turn.worker]
        search.take_list(step_list(searches.network, middles), searches.network.modes_from, "tight-windows")


def _first_search(part: float) -> Block:
    seconds = Stages.FIRST_SEARCH_SECONDS
    return FIRST_SEARCH.given(lambda profile: Share(part, most=seconds * profile.operations**1.5))


def _bounds_share(profile: Profile[Shop]) -> Share:
    share = Share(Stages.BOUNDS_SHARE, most=Stages.BOUND_SECONDS_PER_OPERATION * profile.operations)
    factor = Stages.BOUNDS_FACTOR_FOR_SUMS if network_of(profile.instance).costs.has_sums else 1
    return Share(factor * share.part, factor * share.most)


def _bounds_in_hand(profile: Profile[Shop]) -> tuple[str, ...]:
    shop = profile.instance
    models_may_gain = has_ties(shop) or shop.has_setups or network_of(shop).costs.has_sums
    weak_models = () if models_may_gain else _BIG_M_MODELS
    return (
        bounds.sets.name,
        bounds.setup_work.name,
        general.urgent_jobs.name,
        *weak_models,
        *stage.bounds_in_hand(profile),
    )


def _has_ample_time(profile: Profile[Shop]) -> bool:
    return Stages.BOUNDS_SHARE * profile.seconds > Stages.AMPLE_BOUND_SECONDS


def _bounds_with_ample_time(profile: Profile[Shop]) -> list[str]:
    return [*_bounds_in_hand(profile), *(bound.name for bound in _THOROUGH_BOUNDS if _has_ample_time(profile))]


def _is_slow_to_open(profile: Profile[Shop]) -> bool:
    """The first schedule and the cheap bounds are made whatever the limit, and each may take longer than that."""
    return profile.threads > 1 and profile.operations > Stages.MOST_NEIGHBOURHOOD_OPERATIONS


def _has_milp(profile: Profile[Shop]) -> bool:
    return stage.has_prover(profile) or not positional.obstacle(profile)


def _has_prover(profile: Profile[Shop]) -> bool:
    return _has_milp(profile) or not all(own.obstacle(profile) for own in (general.cp_sat, time_network, flow_sets))


def _workers(profile: Profile[Shop]) -> int:
    """Workers that take turns have half the time each. Where a MILP is likely to end the run, it needs more."""
    return max(1 if _has_milp(profile) else 2, profile.threads)


def _samples() -> Iterator[Instance]:
    yield generate("job-shop", jobs=20, machines=6, density=0.1, objective="total-completion")
    times = np.random.default_rng(0).integers(1, 99, (40, 6)).tolist()
    yield JobShop([[dict.fromkeys((2 * k, 2 * k + 1), time) for k, time in enumerate(job)] for job in times])
    yield generate("flow-shop", jobs=20, machines=20, density=0, objective="total-completion").replace(weights=None)
    yield (with_setups := generate("flow-shop", jobs=20, machines=10, density=0, families=20))
    yield with_setups.replace(objective="total-completion")
    yield generate("job-shop", jobs=20, machines=15, density=0)
    yield generate("job-shop", jobs=20, machines=10, blocking=10)
    yield generate("job-shop", jobs=20, machines=10, density=0, max_wait=0)
    yield generate("job-shop", jobs=70, machines=4, max_wait=0)
    yield generate("job-shop", jobs=30, machines=8, high=9, crew=4, assemblies=20)
    yield generate("job-shop", jobs=20, machines=6, density=0.1)
    yield (line := generate("flow-shop", jobs=30, machines=4, density=0)).replace(max_wait=0)
    yield line.replace(precedence=[(0, 1)], objective="total-completion")
    yield generate("job-shop", jobs=3, machines=2)
    yield generate("job-shop", jobs=64, machines=64, density=0)
    yield generate("job-shop", jobs=12, machines=3, density=0, objective="late-orders")
    yield generate("flow-shop", jobs=8, machines=3, density=0, objective="total-completion").replace(weights=None)
    yield from stage.samples()
    presses = generate("parallel-machines", jobs=80, machines=4, families=6)
    yield presses.replace(capacities={"setters": 1}, setup_needs={name: {"setters": 1} for name in presses.machines})


ANY_SHOP = Kit(
    name="any shop",
    scope=EVERY_SHOP,
    opening=(
        *stage.POLYNOMIAL_CASES,
        tiny_shop,
        Block(name="first answer", entries=(general.dispatch, cheap_bounds), is_side_by_side=_is_slow_to_open),
        assignment,
    ),
    first_worker=(
        tight_windows,
        bounds.setup_work,
        _first_search(Stages.FIRST_SEARCH_SHARE).where(needs(_has_prover, "when a prover follows")),
        _first_search(Stages.FINDING_SHARE)
        .where(needs(lambda profile: not _has_prover(profile), "when no prover follows"))
        .provided(NO_SCHEDULE_YET),
        time_network,
        stage.weighted_loads,
        stage.columns,
        stage.search_before_arcs,
        stage.set_search,
        _CP_SAT_BEFORE_ARCS,
        stage.arc_flow,
        stage.assignment,
        flow_sets,
        bounds.sets,
        positional,
        brief_bounds.before_the_provers(_bounds_with_ample_time),
        Block(name="bounds", entries=(*_THOROUGH_BOUNDS, bounds.one_machine), share=_bounds_share).where(
            _IS_BEYOND_CP_SAT
        ),
        general.urgent_jobs.where(
            _IS_BEYOND_CP_SAT,
            needs(_has_ample_time, "longer runs"),
            needs(lambda profile: not stage.bounds_in_hand(profile), "shops of several stages"),
        ),
        general.cp_sat_for_any_schedule,
        general.cp_sat,
    ),
    second_worker=brief_bounds.beside_the_provers(_bounds_in_hand),
    searches=(*SPECIALISED_SEARCHES, *general.GENERAL_SEARCHES),
    workers=_workers,
    samples=_samples,
)
