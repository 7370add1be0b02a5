"""The search behind `replan` and `promise`: first the objective, then calm."""

import math
import time
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any

import numpy as np

from shopbound.data import Schedule
from shopbound.data.instances.shops import Shop
from shopbound.data.numbers import Number, in_units, plain
from shopbound.data.schedules.checker.rules import exact_objective
from shopbound.data.schedules.result import Result, Status
from shopbound.data.wording import option
from shopbound.solvers.engine.results import checked_objective
from shopbound.solvers.engine.run import Progress, Run
from shopbound.solvers.engine.settings import new_run
from shopbound.solvers.engine.supervisor import INTERRUPTED, supervise
from shopbound.solvers.replanning.calm import Calmest
from shopbound.solvers.replanning.changes import listed_changes, moved_steps, resequenced_steps
from shopbound.solvers.replanning.freezing import Frozen, is_earliest_best
from shopbound.solvers.replanning.past import old_order, pushed_back
from shopbound.solvers.replanning.situation import Situation
from shopbound.solvers.solving import solve
from shopbound.solvers.steering.stopgap import Stopgap

# The objective gets this share of the time, unless it is proven sooner: without a tolerance, and with one.
_OBJECTIVE_SHARE, _OBJECTIVE_SHARE_BESIDE_TOLERANCE = 0.7, 0.5
# Where fixing the frozen steps may cost something: the shares of that for a bound without them, and for CP-SAT.
_UNFROZEN_SHARE, _EXACT_SHARE = 0.15, 0.2


@dataclass
class Limits:
    """Of the whole call."""

    seconds: float
    work: float | None
    threads: int | None
    seed: int
    progress: Callable[[Progress], object] | None = None
    began: float = field(default_factory=time.monotonic)

    def until(self, share: float) -> float:
        return max(0.0, share * self.seconds - (time.monotonic() - self.began))

    def remaining(self) -> "Limits":
        """For another attempt."""
        return replace(self, seconds=self.until(1), began=time.monotonic())


class Revision:
    """It counts in the situation's unit."""

    def __init__(self, situation: Situation, frozen_until: Number | None, limits: Limits, notes: list[str]) -> None:
        self._situation, self._limits, self._notes = situation, limits, notes
        left, old = situation.left, situation.old
        self._unit = situation.unit
        self._fine = self._pinned = left.in_units_of(self._unit)
        self._old = old._replace(starts=in_units(old.starts, self._unit))
        until = -math.inf if frozen_until is None else float((frozen_until + situation.lead) / self._unit)
        self._frozen = Frozen.of(self._fine, self._old, until, notes if frozen_until is not None else [])
        self._start = pushed_back(self._fine, self._old)
        self._spent = 0.0

    def result(self, tolerance: float | None) -> Result:
        """For the shop that is left to plan."""
        share = _OBJECTIVE_SHARE if tolerance is None else _OBJECTIVE_SHARE_BESIDE_TOLERANCE
        if len(self._frozen.steps):
            result = self._solve_frozen(share)
        else:
            result = self._solve(self._situation.left, self._start, share)
        if result.schedule is None or result.objective is None:
            return result
        best = self._in_units(result.schedule)
        calmest = Calmest(self._fine, self._old, self._frozen, self._limit(best, result.objective, tolerance))
        calmest.offer(best)
        calmest.offer(self._start)
        self._attempt(lambda run: calmest.calm_down(run, self._pinned, [self._start or best, best]), 1)
        if calmest.least < calmest.count:
            doubt = (
                "as good moves fewer operations"
                if tolerance is None
                else "within the tolerance resequences fewer operations"
            )
            self._notes.append(f"it is not proven that no plan {doubt}")
        schedule = calmest.schedule or best
        details: dict[str, Any] = {
            "moved": int(np.sum(moved_steps(self._fine, self._old, schedule) | self._old.is_displaced)),
            "resequenced": int(np.sum(resequenced_steps(self._fine, self._old, schedule) | self._old.is_displaced)),
            "changes": listed_changes(self._fine, self._old, schedule, self._unit, self._situation.lead),
        }
        if len(self._frozen.steps):
            details["frozen"] = len(self._frozen.steps)
        if tolerance is not None:
            details["best_objective"] = self._situation.with_sunk_cost(result.objective)
        return replace(self._with_schedule(result, schedule), details=result.details | details)

    def _limit(self, best: Schedule, objective: Number, tolerance: float | None) -> int | None:
        if tolerance is None:
            return None
        value = int(exact_objective(self._fine, best))
        per_unit = value / objective if objective else 0
        return value + math.floor(abs(self._situation.with_sunk_cost(objective)) * per_unit * tolerance / 100 + 1e-9)

    def _solve_frozen(self, share: float) -> Result:
        """The searches know fixed rows but no lists, so the frozen steps are fixed at their earliest."""
        fine, frozen, left = self._fine, self._frozen, self._situation.left
        earliest = frozen.earliest(fine, old_order(fine, self._old))
        kept = self._start if self._start is not None and frozen.holds(fine, self._start) else None
        is_exact = earliest is not None and is_earliest_best(left, self._old)
        self._start = kept or earliest
        if pins := earliest or kept:
            self._pinned = frozen.pinned(fine, pins)
        if is_exact and pins:
            return self._solve(frozen.pinned(left, pins.scaled(self._unit)), pins, share)
        # Only the plans without a freeze, or CP-SAT with the lists, give a bound here.
        result = self._solve(left, self._start, _UNFROZEN_SHARE * share)
        if result.status == "infeasible":
            return result
        best = Calmest(fine, self._old, frozen)
        for schedule in (result.schedule and self._in_units(result.schedule), self._start):
            best.offer(schedule)
        if pins and (best.schedule is None or self._with_schedule(result, best.schedule).status != "optimal"):
            found = self._solve(frozen.pinned(left, pins.scaled(self._unit)), pins, (1 - _EXACT_SHARE) * share)
            best.offer(found.schedule and self._in_units(found.schedule))
        self._attempt(best.lower_objective, share)
        if best.schedule is None:
            self._notes.append(f"no plan was found that keeps the frozen lists; try a shorter {option('freeze')}")
            status: Status = "infeasible" if best.bound == math.inf else "unknown"
            return replace(result, status=status, schedule=None, objective=None, bound=None, bound_reason=None)
        result = self._with_schedule(result, best.schedule)
        if best.bound >= best.objective:
            result = replace(result, status="optimal", bound=result.objective, bound_method="cp-sat")
        return result

    def _solve(self, shop: Shop, start: Schedule | None, share: float) -> Result:
        """Until this share of the call is over."""
        limits = self._limits
        result = solve(
            shop,
            time_limit=self._seconds_until(share),
            work_limit=self._work_until(share),
            threads=limits.threads,
            seed=limits.seed,
            start=start and start.scaled(self._unit),
            progress=limits.progress,
        )
        if INTERRUPTED in result.notes:
            self._notes.append(INTERRUPTED)
        return result

    def _attempt(self, search: Callable[[Run], None], share: float) -> None:
        limits, seconds, work = self._limits, self._seconds_until(share), self._work_until(share)
        run = new_run(self._situation.left, "highs", seconds, limits.threads, limits.seed, {}, work)
        # There is an answer already, so no wait for the compiler may pass the limit.
        stopgap = Stopgap(run, lambda _: None, lambda: True)
        attempt = partial(run.attempt, "cp-sat", partial(search, run))
        if supervise(attempt, run.budget, stopgap.poll, is_held_up=stopgap.is_held_up):
            self._notes.append(INTERRUPTED)
        self._notes += [*run.notes, *stopgap.finish()]

    def _seconds_until(self, share: float) -> float:
        return 0.0 if INTERRUPTED in self._notes else self._limits.until(share)

    def _work_until(self, share: float) -> float | None:
        spent, self._spent = self._spent, share
        return self._limits.work and (share - spent) * self._limits.work

    def _in_units(self, schedule: Schedule) -> Schedule:
        times = {"starts": in_units(schedule.starts, self._unit), "ends": in_units(schedule.ends, self._unit)}
        return schedule.with_columns(**times)

    def _with_schedule(self, result: Result, schedule: Schedule) -> Result:
        schedule = schedule.scaled(self._unit)
        objective = plain(checked_objective(self._situation.left, schedule))
        status: Status = "optimal" if objective == result.bound else "feasible"
        return replace(result, schedule=schedule, objective=objective, status=status)
