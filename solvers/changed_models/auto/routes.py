"""The ways to a changed model: its instance, the compiled search, CP-SAT and the MILP."""

import math
from contextlib import suppress
from fractions import Fraction
from functools import cached_property, partial
from typing import TYPE_CHECKING

from pyomo.common.gc_manager import PauseGC

from shopbound.data import FlexibleOrders, Schedule
from shopbound.data.instances.shops import Shop
from shopbound.solvers.backends.engine import UNTUNED, Tuning
from shopbound.solvers.changed_models import deciding
from shopbound.solvers.changed_models.changed_model import ChangedModel
from shopbound.solvers.changed_models.grid import Grid, grid_of, value_step
from shopbound.solvers.changed_models.milp import Verdict, solve_by_milp
from shopbound.solvers.changed_models.restated import Restated
from shopbound.solvers.changed_models.solutions import FINISHING_SECONDS, offer_translated
from shopbound.solvers.changed_models.structure.fixed_order import fixed_pairs
from shopbound.solvers.changed_models.structure.recognising import recognised
from shopbound.solvers.changed_models.structure.translation import Translation, Untranslatable
from shopbound.solvers.changed_models.structure.workloads import Workloads
from shopbound.solvers.changed_models.timing_lp import retime
from shopbound.solvers.engine import Budget, Run
from shopbound.solvers.engine.quick import without_kernels
from shopbound.solvers.shops.general.intervals.size import interval_terms

if TYPE_CHECKING:
    from shopbound.solvers.changed_models.auto.annealers import Annealers
    from shopbound.solvers.changed_models.integer import Aim


# Of the time that the search gets.
_RETIMING_SHARE = 0.1
# The sizes up to which CP-SAT has a chance of a proof, and up to which it may find a first solution.
_MOST_SEQUENCED_JOBS, MOST_PROVEN_STEPS, _MOST_INTERVAL_TERMS = 16, 120, 200_000
_MOST_TIMED_ROWS = 20_000
_SMALL_GAP = 0.005
# Annealing builds the chains of fewer jobs by itself.
_FEWEST_CHAINED_JOBS, _MOST_CHAINED_JOBS = 60, 2000
# Of its time, for a MILP solver whose bound will not count.
DOUBTED_SHARE = 0.5


class Routes:
    """The ways to a changed model that are open, each prepared when it is first needed.

    Attributes:
        translation: The user's rows over the features of a schedule, with their structure recognised. None if a
            schedule does not determine them.
        has_intervals: Whether every schedule keeps the builder's rows, and determines the user's.
        is_shop_plus_rows: Whether the model is then a shop and the user's rows, with none of the builder's loosened.
    """

    def __init__(self, changed: ChangedModel, verdict: Verdict) -> None:
        self.changed, self.verdict, self._run = changed, verdict, changed.run
        self._instance_schedule: Schedule | None = None
        self._annealers: Annealers | None = None
        self.translation: Translation | None = None
        with suppress(Untranslatable), self._run.budget.interrupting(), PauseGC():
            self._stated = Translation(changed)
            self.translation = recognised(self._stated)
        self.has_intervals = self.translation is not None and changed.takes_any_schedule
        self.is_shop_plus_rows = (
            self.has_intervals and isinstance(changed.instance, Shop) and not changed.changes.loosened
        )
        if self.translation and self.is_shop_plus_rows:
            self._note_grid(self.translation, self._grid)

    @cached_property
    def _grid(self) -> Grid:
        assert self.translation is not None
        return grid_of(self.changed, self.translation)

    @cached_property
    def _whole_model(self) -> tuple[Translation, Grid]:
        """All rows, over the model's own variables."""
        with PauseGC():
            translation = recognised(Translation(self.changed, by_meaning=False))
            return translation, grid_of(self.changed, translation)

    @cached_property
    def restated(self) -> Restated:
        return Restated(self.changed, self.translation)

    @cached_property
    def workloads(self) -> Workloads | None:
        """None unless binaries of the user's decide on them."""
        found = Workloads(self.translation) if self.translation and self.is_shop_plus_rows else None
        return found if found and found.decisions else None

    @property
    def keeps_instance_schedule(self) -> bool:
        """Whether the user's rows have cost nothing so far, as valid inequalities never do."""
        best = self.changed.candidates[-1:]
        return self.restated.is_same and bool(best) and best[0].schedule == self._instance_schedule

    @property
    def is_nearly_proven(self) -> bool:
        value, bound = float(self.changed.value), float(self.changed.bound)
        return bool(self.changed.candidates) and value - bound <= _SMALL_GAP * abs(value)

    @property
    def is_exact(self) -> bool:
        """Whether CP-SAT's integers hold the optimum, so that its bound counts."""
        return self._grid.is_exact

    def has_resources(self) -> bool:
        """Whether any are recognised among all the model's rows, on an exact grid. It takes a while to find out."""
        with self._run.budget.interrupting():
            translation, grid = self._whole_model
        return bool(translation.resources) and grid.is_exact

    @property
    def steps(self) -> int:
        instance = self.changed.instance
        return len(instance.work if isinstance(instance, FlexibleOrders) else instance.steps.job)

    @property
    def is_sequenced(self) -> bool:
        return bool(getattr(self.changed.instance, "permutation", False))

    @property
    def is_small(self) -> bool:
        return (
            len(self.changed.instance.jobs) <= _MOST_SEQUENCED_JOBS
            if self.is_sequenced
            else self.steps <= MOST_PROVEN_STEPS
        )

    @property
    def can_anneal(self) -> bool:
        """The search knows no resource but the instance's."""
        return self.translation is not None and not self.translation.resources and self.steps > 0

    @property
    def starts_afresh(self) -> bool:
        """A schedule that ignores the user's resources only misleads CP-SAT, unless it has to find one job order."""
        return self.is_shop_plus_rows and self.suits_intervals and not (self.can_anneal or self.is_sequenced)

    @cached_property
    def suits_intervals(self) -> bool:
        instance = self.translation and self.translation.instance
        is_shop = isinstance(instance, Shop)
        return (
            self.has_intervals
            and (interval_terms(instance) if is_shop else self.changed.blueprint.size) <= _MOST_INTERVAL_TERMS
        )

    def _note_grid(self, translation: Translation, grid: Grid) -> None:
        self.changed.resolution = min(self.changed.resolution, float(grid.unit))
        if grid.is_exact and (found := value_step(translation, grid.unit)):
            self.changed.value_origin, self.changed.value_step = found

    def offer(self, schedule: Schedule, method: str) -> None:
        """A schedule as it is, with the best values for the user's variables."""
        changed, translation = self.changed, self.translation
        if translation is None:
            changed.try_in_model(schedule, method, partial(changed.assign, schedule))
        elif not translation.variables or not (translation.rows or translation.resources or translation.is_stated):
            offer_translated(changed, translation, schedule, [math.nan] * len(translation.variables), method)
        elif not translation.resources:
            retime(changed, translation, schedule, Budget(FINISHING_SECONDS), method, may_move=False)
        elif len(self._stated.rows) <= _MOST_TIMED_ROWS:
            retime(changed, self._stated, schedule, Budget(FINISHING_SECONDS), method, may_move=False)

    def without_kernels(self, budget: Budget) -> None:
        """The instance's first schedule, if it keeps the user's rows, and then CP-SAT."""
        changed, instance = self.changed, self.changed.instance
        if changed.is_from_scratch:
            return
        first = Run(instance.in_ticks(), budget.part())
        without_kernels(first, first.budget, False)
        if changed.has_own_objective and not changed.changes.loosened and math.isfinite(first.bound):
            changed.prove(Fraction(first.bound) * instance.objective_tick, str(first.bound_method))
        if first.schedule is not None:
            self.offer(first.schedule.scaled(instance.tick), str(first.schedule_method))
        if self.is_shop_plus_rows and self.suits_intervals:
            self.cp_sat(budget, 1)

    def solve_instance(self, budget: Budget) -> None:
        self.restated.solve(budget, self._take_instance_schedule)

    def _take_instance_schedule(self, schedule: Schedule, method: str) -> None:
        self._instance_schedule = schedule
        self.offer(schedule, method)

    def decide_first(self, budget: Budget) -> None:
        assert self.translation is not None and self.workloads is not None
        self._run.attempt(
            deciding.NAME, partial(deciding.solve_by_decisions, self.changed, self.translation, self.workloads, budget)
        )

    def time_in_order(self, budget: Budget) -> None:
        """The instance's schedule may keep the user's rows once its steps are put off, in the same order."""
        translation, schedule = self.translation, self._instance_schedule
        if translation is None or schedule is None:
            return
        if translation.resources and self.suits_intervals:
            self.on_intervals(budget, 1, "time")
        elif not translation.resources and len(translation.rows) <= _MOST_TIMED_ROWS:
            self._run.attempt(
                "the timing LP", partial(retime, self.changed, translation, schedule, budget, "timing-lp")
            )

    def cp_sat(self, budget: Budget, threads: int, tuning: Tuning = UNTUNED) -> bool:
        """On intervals if that is the same model, and else on all its rows. Returns whether its bound counts."""
        if self.translation is not None and self.is_shop_plus_rows:
            return self._cp_sat(self.translation, self._grid, budget, threads, tuning, "solve")
        return self.on_all_rows(budget, threads, tuning)

    def on_all_rows(self, budget: Budget, threads: int, tuning: Tuning = UNTUNED, aim: "Aim" = "solve") -> bool:
        with budget.interrupting():
            translation, grid = self._whole_model
        self.changed.resolution = min(self.changed.resolution, float(grid.unit))
        return self._cp_sat(translation, grid, budget, threads, tuning, aim)

    def on_intervals(self, budget: Budget, threads: int, aim: "Aim" = "solve") -> None:
        assert self.translation is not None
        self._run.attempt("cp-sat", partial(self._cp_sat, self.translation, self._grid, budget, threads, UNTUNED, aim))
        if not self._grid.is_exact:
            self._retime()

    def _cp_sat(
        self, translation: Translation, grid: Grid, budget: Budget, threads: int, tuning: Tuning, aim: "Aim"
    ) -> bool:
        from shopbound.solvers.changed_models.integer import solve_by_cp_sat

        start = None if self.starts_afresh and aim != "time" else self._instance_schedule
        nodes = solve_by_cp_sat(self.changed, translation, grid, budget, threads, tuning, aim, start)
        self.verdict.nodes = self.verdict.nodes if nodes is None else nodes
        return grid.is_exact and nodes is not None

    def milp(self, budget: Budget, threads: int) -> None:
        solve_by_milp(self.changed, self.verdict, "highs", budget, threads, doubted_share=DOUBTED_SHARE)

    def annealers(self) -> "Annealers":
        from shopbound.solvers.changed_models.auto.annealers import Annealers
        from shopbound.solvers.changed_models.searching import Searchable

        assert self.translation is not None
        changed = self.changed
        with changed.lock:
            if self._annealers is None:
                best = changed.candidates[-1].schedule if changed.candidates else None
                start = best or self._instance_schedule or changed.memory.schedule
                self._annealers = Annealers(Searchable(changed, self.translation, self._grid), self._run, start)
            return self._annealers

    def anneal(self, stream: int, budget: Budget) -> None:
        self.annealers().improve(stream, budget.part(1 if self._is_left_shifted else 1 - _RETIMING_SHARE))
        self._retime()

    @cached_property
    def has_long_chains(self) -> bool:
        """Whether it is the makespan of a large flow shop with conflicts, and no rule that a beam lacks."""
        is_searched = self.is_sequenced and self.is_shop_plus_rows and self.can_anneal
        if self.translation is None or not (is_searched and self.changed.has_own_objective):
            return False
        shop = self.translation.instance
        is_plain = set(shop.side_constraints) <= {"conflicts", "release", "deadline"} and shop.times.all()
        is_plain = is_plain and shop.objective == "makespan" and not any(fixed_pairs(self.translation))
        return bool(is_plain and len(shop.conflicts) and _FEWEST_CHAINED_JOBS <= len(shop.jobs) <= _MOST_CHAINED_JOBS)

    @cached_property
    def _is_left_shifted(self) -> bool:
        """Whether nothing is gained by timing a schedule again: no cost falls with time, and the grid is exact."""
        assert self.translation is not None
        return (
            self._grid.is_exact
            and min(self.translation.objective.terms.values(), default=0) >= 0
            and all(piece.slope >= 0 for curve in self.translation.curves for piece in curve.pieces)
            and not self.translation.variables[1:]
        )

    def _retime(self) -> None:
        changed, translation = self.changed, self.translation
        if translation is None or not changed.candidates or self._is_left_shifted or changed.closed:
            return
        translation = self._stated if translation.resources else translation
        if len(translation.rows) <= _MOST_TIMED_ROWS:
            best, budget = changed.candidates[-1], self._run.budget.part(most=FINISHING_SECONDS)
            self._run.attempt(
                "the timing LP", partial(retime, changed, translation, best.schedule, budget, best.method)
            )
