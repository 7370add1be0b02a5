"""What every problem offers in next to no time, so that no method ends without a schedule or a bound."""

import importlib
from typing import Any, Protocol, cast

from shopbound.data import Instance, Schedule
from shopbound.solvers.engine.budget import Budget
from shopbound.solvers.engine.run import Run


class Quick(Protocol):
    """They work even when the run's time is already up."""

    def schedule(self, run: Run) -> None: ...

    def bound(self, run: Run) -> None: ...

    def closed_up(self, instance: Any, schedule: Schedule) -> Schedule | None:
        """An exact schedule with the order of a solver's approximate one. None if its tolerances hid a broken rule."""


def quick(instance: Instance) -> Quick:
    return cast(Quick, importlib.import_module(f"shopbound.solvers.{instance.SOLVERS}.quick"))


def left_shifted(instance: Instance, schedule: Schedule) -> Schedule | None:
    return quick(instance).closed_up(instance, schedule)


def without_kernels(run: Run, budget: Budget, may_search: bool) -> None:
    """A bound, then a schedule, with no compiled code; and then, if it `may_search`, better ones by CP-SAT."""
    importlib.import_module(f"shopbound.solvers.{run.instance.SOLVERS}.uncompiled").answer(run, budget, may_search)
