"""The kit for two machines with unit times. Rotations give the schedule, and the edge model the bound."""

from collections.abc import Iterator
from typing import TYPE_CHECKING

from shopbound.data import FlowShop, Instance, generate
from shopbound.models.scopes import UNIT_FLOW_SHOP
from shopbound.solvers.engine import Run
from shopbound.solvers.steering.components import Kit, Profile, Share, Turn, component, most_jobs, needs

if TYPE_CHECKING:
    from shopbound.solvers.two_machines.unit.path_cover import Agreements

_MOST_BIT_MATRIX_JOBS = 30_000
_LEAST_DENSE_PAIRS_PER_JOB = 10
_DENSE_SHARE = Share(0.3)


def _agreements(run: Run[FlowShop]) -> "Agreements":
    from shopbound.solvers.two_machines.unit.path_cover import Agreements

    return run.shared(Agreements)


def _agreeing_pairs(profile: Profile[FlowShop]) -> int:
    return profile.jobs * (profile.jobs - 1) // 2 - len(profile.instance.conflicts)


def _holds_every_pair(profile: Profile[FlowShop]) -> bool:
    from shopbound.solvers.two_machines.unit.rotations import MOST_EDGES

    return _agreeing_pairs(profile) <= MOST_EDGES


def _first_rotations_share(profile: Profile[FlowShop]) -> Share:
    return Share(0.1, most=0.01 + 2e-5 * profile.jobs)


@component("degrees", "bound", UNIT_FLOW_SHOP, is_essential=True)
def degrees(run: Run[FlowShop], turn: Turn) -> None:
    _agreements(run).bound_by_degrees()


@component("rotations", "construct", UNIT_FLOW_SHOP, share=_first_rotations_share, is_essential=True)
def first_rotations(run: Run[FlowShop], turn: Turn) -> None:
    _agreements(run).rotate_first_cover(turn.budget)


@component(
    "dense bounds",
    "bound",
    UNIT_FLOW_SHOP,
    share=_DENSE_SHARE,
    suits=(
        most_jobs(_MOST_BIT_MATRIX_JOBS),
        needs(lambda profile: _agreeing_pairs(profile) > _LEAST_DENSE_PAIRS_PER_JOB * profile.jobs, "few conflicts"),
    ),
)
def dense_bounds(run: Run[FlowShop], turn: Turn) -> None:
    from shopbound.solvers.two_machines.unit.path_cover import dense_methods

    dense_methods(run, turn.budget)


@component("path-cuts", "prove", UNIT_FLOW_SHOP, suits=(needs(_holds_every_pair, "fewer agreeing pairs"),))
def path_cuts(run: Run[FlowShop], turn: Turn) -> None:
    from shopbound.solvers.two_machines.unit.path_cover import path_cuts

    path_cuts(run, turn.budget, _agreements(run).neighbours)


@component("rotations", "improve", UNIT_FLOW_SHOP, suits=(needs(lambda profile: profile.worker, "the other workers"),))
def rotations(run: Run[FlowShop], turn: Turn) -> None:
    _agreements(run).rotate(turn.worker, turn.budget)


def _samples() -> Iterator[Instance]:
    yield generate("unit", jobs=30, density=0.95)
    yield generate("unit", jobs=1500, density=0.01)
    yield generate("unit", jobs=3)


UNIT_TIMES = Kit(
    name="two machines with unit times",
    scope=UNIT_FLOW_SHOP,
    opening=(degrees, first_rotations),
    first_worker=(dense_bounds, path_cuts),
    searches=(rotations,),
    samples=_samples,
)
