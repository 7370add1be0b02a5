"""The one planner of `auto`. It is pure: it reads a profile and a kit, and runs nothing."""

import importlib
import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

from shopbound.data import Instance
from shopbound.data.problems import PROBLEMS
from shopbound.solvers.steering.components import (
    ALL_THAT_IS_LEFT,
    Block,
    Component,
    Condition,
    Entry,
    Kit,
    Profile,
    Share,
)


@dataclass(frozen=True)
class Stage:
    """A component, or a block of stages, with its share."""

    name: str
    share: Share
    only_if: Condition | None = None
    component: Component | None = None
    stages: tuple["Stage", ...] = ()
    is_side_by_side: bool = False
    is_last: bool = False

    @property
    def leaves_no_time(self) -> bool:
        if self.share != ALL_THAT_IS_LEFT or self.only_if or self.is_last:
            return False
        return self.component.is_tireless if self.component else self.stages[-1].leaves_no_time

    def components(self) -> Iterator[Component]:
        if self.component:
            yield self.component
        for stage in self.stages:
            yield from stage.components()


# The stages that one thread takes in turn.
Course = tuple[Stage, ...]


class Phase(NamedTuple):
    """Courses that run side by side; and for each component that was passed over, the reason."""

    courses: tuple[Course, ...]
    skipped: dict[str, str]


def kits_of(problem: Instance | type[Instance]) -> tuple[Kit, ...]:
    kits: tuple[Kit, ...] = importlib.import_module(f"shopbound.solvers.{problem.SOLVERS}.auto").KITS
    return kits


def every_kit() -> list[Kit]:
    return list({kit.name: kit for problem in PROBLEMS.values() for kit in kits_of(problem)}.values())


def kit_for(instance: Instance) -> Kit:
    """The most special one comes first."""
    return next(kit for kit in kits_of(instance) if kit.scope.covers(instance))


def plan_opening(kit: Kit, profile: Profile[Any]) -> Phase:
    planner = _Planner(kit)
    return Phase((planner.course(kit.opening, profile),), planner.skipped)


def plan_workers(kit: Kit, profile: Profile[Any]) -> Phase:
    """This is apart from the opening, which often ends a run: sizing up a search may load its code."""
    planner, count = _Planner(kit), kit.workers(profile)
    turns = math.ceil(count / profile.threads)
    own_entries = {0: kit.first_worker, 1: kit.second_worker}
    courses = []
    for worker in range(count):
        own = replace(profile, worker=worker, seconds=profile.seconds / turns)
        courses.append(planner.course((*own_entries.get(worker, ()), *kit.searches), own))
    return Phase(tuple(filter(None, courses)), planner.skipped)


class _Planner:
    def __init__(self, kit: Kit) -> None:
        self._kit = kit
        self.skipped: dict[str, str] = {}

    def course(self, entries: Iterable[Entry], profile: Profile[Any]) -> Course:
        stages: list[Stage] = []
        for entry in entries:
            obstacle = entry.obstacle(profile)
            if not obstacle and stages and stages[-1].leaves_no_time:
                obstacle = f"{[*stages[-1].components()][-1].name} has all the time"
            if obstacle:
                self._pass_over(entry, obstacle, profile)
            elif stage := self._stage(entry, profile):
                stages.append(stage)
        return tuple(stages)

    def _stage(self, entry: Entry, profile: Profile[Any]) -> Stage | None:
        share = entry.share_for(profile)
        only_if = entry.only_if if entry.only_if and entry.only_if.matters(profile) else None
        if isinstance(entry, Component):
            return Stage(entry.name, share, only_if, entry)
        assert isinstance(entry, Block)
        seconds = min(share.part * profile.seconds, share.most)
        within = replace(profile, seconds=seconds, is_brief=profile.is_brief or entry.is_brief)
        entries = entry.entries(within) if callable(entry.entries) else entry.entries
        stages = self.course(self._kit.searches if entries is None else entries, within)
        if not stages and not entry.is_last:
            return None
        return Stage(entry.name, share, only_if, None, stages, entry.is_side_by_side(profile), entry.is_last)

    def _pass_over(self, entry: Entry, obstacle: str, profile: Profile[Any]) -> None:
        """Nobody would miss a component of another problem."""
        if isinstance(entry, Component) and profile.instance.is_one_of(entry.honours.problems):
            self.skipped[entry.name] = obstacle
        elif isinstance(entry, Block) and isinstance(entry.entries, tuple):
            for member in entry.entries:
                self._pass_over(member, member.obstacle(profile) or obstacle, profile)
