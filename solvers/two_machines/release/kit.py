"""The kit for two machines with release dates."""

from collections.abc import Iterator
from typing import TYPE_CHECKING

from shopbound.data import FlowShop, Instance, generate
from shopbound.models.scopes import RELEASE_FLOW_SHOP, REPAIRABLE
from shopbound.solvers.engine import Run
from shopbound.solvers.steering.components import Kit, Share, Turn, component

if TYPE_CHECKING:
    from shopbound.solvers.two_machines.release.widening import OpenJobs

_SCOPE = RELEASE_FLOW_SHOP.needing(lambda shop: None if shop.release.any() else "is for release dates")
_JOHNSON_SHARE, _POTTS_SHARE = Share(0.2), Share(0.05)


def _open_jobs(run: Run[FlowShop]) -> "OpenJobs":
    from shopbound.solvers.two_machines.release.widening import OpenJobs

    return run.shared(OpenJobs)


@component("johnson", "bound", _SCOPE, share=_JOHNSON_SHARE, is_essential=True)
def johnson(run: Run[FlowShop], turn: Turn) -> None:
    _open_jobs(run).bound_by_johnson(turn.budget)


@component("potts", "construct", _SCOPE, share=_POTTS_SHARE, is_essential=True)
def potts(run: Run[FlowShop], turn: Turn) -> None:
    _open_jobs(run).schedule_by_potts(turn.budget)


@component("knapsack", "bound", _SCOPE)
def knapsack(run: Run[FlowShop], turn: Turn) -> None:
    _open_jobs(run).bound_by_knapsack()


@component("set-search", "prove", _SCOPE, relaxes=REPAIRABLE)
def set_search(run: Run[FlowShop], turn: Turn) -> None:
    from shopbound.solvers.two_machines.release.widening import SetSearch

    run.shared(SetSearch).widen(turn.worker, turn.budget)


def _samples() -> Iterator[Instance]:
    return (generate("release", jobs=jobs) for jobs in (30, 3))


RELEASE_DATES = Kit(
    name="two machines with release dates",
    scope=_SCOPE,
    opening=(johnson, potts, knapsack),
    searches=(set_search,),
    workers=lambda profile: profile.threads,
    samples=_samples,
)
