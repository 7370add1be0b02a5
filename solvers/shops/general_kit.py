"""The kit for any shop. The first worker raises the bound and tries a proof; then all improve the schedule."""

from collections.abc import Iterator

import numpy as np

from shopbound.data import Instance, JobShop, generate
from shopbound.data.instances.shops import Shop
from shopbound.models.scopes import EVERY_SHOP
from shopbound.solvers.engine import Run
from shopbound.solvers.shops import quick
from shopbound.solvers.shops.bounds import components as bounds
from shopbound.solvers.shops.bounds.witnesses import QUEUES
from shopbound.solvers.shops.exact.components import tiny_shop
from shopbound.solvers.shops.fast_paths.components import SPECIALISED_SEARCHES, assignment
from shopbound.solvers.shops.general import components as general
from shopbound.solvers.shops.general.tuning import Stages
from shopbound.solvers.steering import brief_bounds
from shopbound.solvers.steering.components import (
    FIRST_SEARCH,
    NO_SCHEDULE_YET,
    Block,
    Kit,
    Profile,
    Share,
    Turn,
    like,
    needs,
)

_THOROUGH_BOUNDS = (bounds.clique, bounds.configuration, bounds.paths, bounds.shaving, bounds.prices)


@bounds.bound("cheap bounds", is_essential=True, witnesses=QUEUES)
def cheap_bounds(run: Run[Shop], turn: Turn) -> None:
    quick.bound(run)


def _first_search(part: float) -> Block:
    seconds = Stages.FIRST_SEARCH_SECONDS
    return FIRST_SEARCH.given(lambda profile: Share(part, most=seconds * profile.operations**1.5))


def _bounds_share(profile: Profile[Shop]) -> Share:
    return Share(Stages.BOUNDS_SHARE, most=Stages.BOUND_SECONDS_PER_OPERATION * profile.operations)


def _bounds_with_ample_time(profile: Profile[Shop]) -> list[str]:
    is_ample = Stages.BOUNDS_SHARE * profile.seconds > Stages.AMPLE_BOUND_SECONDS
    return [bound.name for bound in _THOROUGH_BOUNDS] if is_ample else []


def _is_slow_to_open(profile: Profile[Shop]) -> bool:
    """The first schedule and the cheap bounds are made whatever the limit, and each may take longer than that."""
    return profile.threads > 1 and profile.operations > Stages.MOST_NEIGHBOURHOOD_OPERATIONS


def _samples() -> Iterator[Instance]:
    times = np.random.default_rng(0).integers(1, 99, (40, 6)).tolist()
    yield JobShop([[dict.fromkeys((2 * k, 2 * k + 1), time) for k, time in enumerate(job)] for job in times])
    yield generate("flow-shop", jobs=20, machines=20, density=0, objective="total-completion").replace(weights=None)
    yield (with_setups := generate("flow-shop", jobs=20, machines=10, density=0, families=20))
    yield with_setups.replace(objective="total-completion")
    yield generate("job-shop", jobs=20, machines=15, density=0)
    yield generate("job-shop", jobs=20, machines=6, density=0.1, objective="total-completion")
    yield generate("job-shop", jobs=20, machines=10, blocking=10)
    yield generate("job-shop", jobs=20, machines=10, density=0, max_wait=0)
    yield generate("job-shop", jobs=70, machines=4, max_wait=0)
    yield generate("job-shop", jobs=30, machines=8, high=9, crew=4, assemblies=20)
    yield generate("job-shop", jobs=20, machines=6, density=0.1)
    yield (line := generate("flow-shop", jobs=30, machines=4, density=0)).replace(max_wait=0)
    yield line.replace(precedence=[(0, 1)], objective="total-completion")
    yield generate("job-shop", jobs=3, machines=2)


ANY_SHOP = Kit(
    name="any shop",
    scope=EVERY_SHOP,
    opening=(
        tiny_shop,
        Block(name="first answer", entries=(general.dispatch, cheap_bounds), is_side_by_side=_is_slow_to_open),
        assignment,
    ),
    first_worker=(
        _first_search(Stages.FIRST_SEARCH_SHARE).where(like(general.cp_sat)),
        _first_search(Stages.FINDING_SHARE)
        .where(needs(general.cp_sat.obstacle, "when CP-SAT does not follow"))
        .provided(NO_SCHEDULE_YET),
        brief_bounds.before_the_provers(_bounds_with_ample_time),
        Block(name="bounds", entries=(*_THOROUGH_BOUNDS, bounds.one_machine), share=_bounds_share).where(
            needs(lambda profile: general.cp_sat_part(profile) < 1, "shops that CP-SAT does not prove soon")
        ),
        general.cp_sat_for_any_schedule,
        general.cp_sat,
    ),
    second_worker=brief_bounds.beside_the_provers(),
    searches=(*SPECIALISED_SEARCHES, *general.GENERAL_SEARCHES),
    samples=_samples,
)
