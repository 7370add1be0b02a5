"""The stages that keep a specialised search in play when a shop has a few side constraints that it lacks."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial
from typing import NamedTuple

from shopbound.data.instances.shops import Shop
from shopbound.data.instances.side_constraints import SIDE_CONSTRAINT
from shopbound.models.scopes import EVERY_SHOP
from shopbound.solvers.engine import Run
from shopbound.solvers.shops.general.components import cp_sat_part
from shopbound.solvers.shops.general.tuning import Stages
from shopbound.solvers.shops.light_rules import is_light, without
from shopbound.solvers.shops.relaxing.relaxed_run import RelaxedRun
from shopbound.solvers.steering.components import (
    HAS_SCHEDULE,
    Block,
    Component,
    Profile,
    Share,
    Turn,
    most_operations,
    needs,
)
from shopbound.solvers.steering.executor import solve_by_plan

# `benchmarks/fast_paths.py one-more-rule` measures these.
_SEARCH_PART, _REPAIR_PART = 0.7, 0.6
# Stating a larger shop once more would take too much of a short limit.
_MOST_OPERATIONS = 20_000


class _Relaxation(NamedTuple):
    search: Component
    shop: Shop
    left_out: str


def without_light_rules(searches: Sequence[Component]) -> Block:
    """For the end of an opening. Of the `searches` that would suit the shop, the earlier is the better."""
    is_unproven = needs(lambda profile: cp_sat_part(profile) < 1, "shops that CP-SAT does not prove soon")
    block = Block(name="relaxed shop", entries=partial(_stages, searches), only_if=HAS_SCHEDULE)
    return block.where(most_operations(_MOST_OPERATIONS), is_unproven)


def _stages(searches: Sequence[Component], profile: Profile[Shop]) -> Iterator[Component]:
    if (found := _relaxation(searches, profile)) is None:
        return
    # With more time than this the search has stalled, and a proof can only come from the whole shop.
    most = Stages.AMPLE_SECONDS_PER_OPERATION * profile.operations
    stage, relaxed = partial(Component, role="improve", honours=EVERY_SHOP, is_tireless=True), _Relaxed(found)
    name = f"{found.search.name} without {found.left_out}"
    yield stage(name=name, work=relaxed.search, share=Share(_SEARCH_PART, most))
    yield stage(name="repair", work=relaxed.repair, share=Share(_REPAIR_PART, _REPAIR_PART * most))


def _relaxation(searches: Sequence[Component], profile: Profile[Shop]) -> _Relaxation | None:
    shop = profile.instance
    for search in searches:
        lacking = [name for name in shop.side_constraints if name not in search.honours.side_constraints]
        if not lacking and not search.obstacle(profile):
            return None
        is_kind = shop.is_one_of(search.honours.problems) and shop.objective in search.honours.objectives
        if lacking and is_kind and all(name in search.relaxes and is_light(shop, name) for name in lacking):
            relaxed = without(shop, lacking)
            if not search.obstacle(replace(profile, instance=relaxed.in_ticks())):
                return _Relaxation(search, relaxed, " and ".join(SIDE_CONSTRAINT[name].words for name in lacking))
    return None


class _Relaxed:
    def __init__(self, relaxation: _Relaxation) -> None:
        self._relaxation = relaxation
        self._run: RelaxedRun | None = None

    def search(self, run: Run[Shop], turn: Turn) -> None:
        """The relaxed shop gets its whole plan on all threads, since its bounds hold too."""
        self._run = RelaxedRun(run, self._relaxation.shop, self._relaxation.left_out, turn.budget)
        solve_by_plan(self._run)

    def repair(self, run: Run[Shop], turn: Turn) -> None:
        from shopbound.solvers.shops.relaxing.repairing import repair

        if self._run and (schedule := self._run.schedule_to_repair()):
            shop = self._relaxation.shop
            run.together(
                *(partial(repair, run, shop, schedule, worker, turn.budget.part()) for worker in range(run.threads))
            )
