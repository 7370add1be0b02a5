"""The instance that a changed model comes closest to. Solving it gives a schedule to start from, and a bound.

While the builder's rows stand, each solution of the model is a schedule of it, and costs no less.
"""

import math
from collections.abc import Callable
from contextlib import suppress
from fractions import Fraction
from functools import partial

from shopbound.data import Schedule, violations
from shopbound.data.numbers import float_below
from shopbound.solvers.changed_models import objective_bound
from shopbound.solvers.changed_models.changed_model import ChangedModel
from shopbound.solvers.changed_models.structure.curves import exact_time
from shopbound.solvers.changed_models.structure.fixed_order import fixed_pairs
from shopbound.solvers.changed_models.structure.native_costs import native_costs
from shopbound.solvers.changed_models.structure.recognising import rules_of
from shopbound.solvers.changed_models.structure.translation import Translation
from shopbound.solvers.engine import Budget, OutOfTime, Run
from shopbound.solvers.engine.registry import find

# An instance whose objective has nothing to do with the user's gets this share of its time.
_UNRELATED_SHARE = 0.1
_OBJECTIVE_LP_SHARE = 0.2


class Restated:
    """`is_same` says that the instance has the model's objective, and `is_whole` that the model is nothing more."""

    def __init__(self, changed: ChangedModel, translation: Translation | None) -> None:
        self._changed, self._translation = changed, translation
        self.instance = changed.instance if translation is None else translation.instance
        # The user's terms that the instance's objective bounds, and what is to be added to it. None for all terms.
        self._terms, self._origin = None, Fraction(0)
        self._is_related = is_same = changed.has_own_objective
        if translation is not None and not changed.has_own_objective:
            costs = native_costs(translation)
            if found := costs.restated(self.instance, translation.states_true_times):
                self.instance, self._origin, is_same = found
                self._terms, self._is_related = costs.terms, True
        has_rules = translation is None or translation.resources or rules_of(translation)
        self.is_same = is_same and not changed.changes.loosened
        self.is_whole = changed.is_unchanged or (self.is_same and not has_rules)

    def best_schedule(self, budget: Budget) -> tuple[Schedule, str] | None:
        """With its method. No bound is taken, so this is safe for a part of the model too."""
        run = self._run(budget)
        return None if run.schedule is None else (run.schedule.scaled(self.instance.tick), str(run.schedule_method))

    def solve(self, budget: Budget, take: Callable[[Schedule, str], None]) -> None:
        changed, instance, translation = self._changed, self.instance, self._translation
        run = self._run(budget.part(1 if self._is_related else _UNRELATED_SHARE))
        if run.schedule is not None:
            take(run.schedule.scaled(instance.tick), run.schedule_method or "auto")
        if changed.changes.loosened:
            return
        proven, method = (
            run.objective if run.closed and run.schedule is not None else run.bound,
            run.bound_method or "auto",
        )
        bound = proven if math.isinf(proven) else Fraction(proven) * instance.objective_tick
        if changed.has_own_objective or bound == math.inf:
            if math.isfinite(bound) and not run.integral:
                changed.proof_tolerance = max(changed.proof_tolerance, 1e-12 * abs(bound))
            changed.prove(bound, method)
            if translation is not None and any(fixed_pairs(translation)):
                changed.prove(objective_bound.bound_by_order(changed, translation), "one-machine")
        elif translation is not None:
            if self._terms == translation.objective.terms and math.isfinite(bound):
                changed.prove(bound + self._origin - exact_time(translation.objective.limit), method)
            changed.run.attempt(objective_bound.NAME, partial(self._bound_by_lp, translation, bound))

    def _run(self, budget: Budget) -> Run:
        """An earlier solve of the same instance stands, unless there is now much more time or nothing else to do."""
        changed, instance, memory = self._changed, self.instance, self._changed.memory
        run, seconds = Run(instance.in_ticks(), budget, changed.run.threads, changed.run.seed), budget.remaining
        run.lacked_kernels = changed.run.lacked_kernels
        if memory.solved is not None and memory.solved[0] == instance:
            _, earlier, earlier_seconds = memory.solved
            if earlier.closed or (seconds < 2 * earlier_seconds and not self.is_whole):
                return earlier
            run.prove(earlier.bound, earlier.bound_method or "auto")
        for start in (memory.schedule, *(best.schedule for best in changed.candidates[-1:])):
            in_ticks = start and start.scaled(1 / instance.tick)
            if in_ticks and in_ticks.starts.dtype.kind == "i" and not violations(run.instance, in_ticks):
                run.offer(in_ticks, "start")
        solve = find("auto", instance).solve
        assert solve is not None
        with suppress(OutOfTime):
            solve(run)
        memory.solved = instance, run, seconds
        return run

    def _bound_by_lp(self, translation: Translation, bound: Fraction | float) -> None:
        known, makespan = [], -math.inf
        if math.isfinite(bound) and self._terms:
            known.append(objective_bound.at_least(self._terms, float_below(bound + self._origin)))
        if math.isfinite(bound) and self.instance.objective == "makespan":
            makespan = float_below(bound)
        budget = self._changed.run.budget.part(_OBJECTIVE_LP_SHARE)
        found = objective_bound.bound_by_lp(self._changed, translation, known, makespan, budget)
        self._changed.prove(found, objective_bound.NAME)
