"""The default for a changed model. It joins the instance's bounds, the compiled search, CP-SAT and the MILP."""

import math
from contextlib import suppress
from fractions import Fraction
from functools import cached_property, partial
from typing import TYPE_CHECKING

from pyomo.common.gc_manager import PauseGC

from shopbound.data import FlexibleOrders, Schedule
from shopbound.data.instances.shops import Shop
from shopbound.solvers.backends.engine import UNTUNED, Tuning
from shopbound.solvers.changed_models import objective_bound
from shopbound.solvers.changed_models.changed_model import ChangedModel
from shopbound.solvers.changed_models.grid import Grid, grid_of, value_step
from shopbound.solvers.changed_models.milp import Verdict, solve_by_milp
from shopbound.solvers.changed_models.restated import Restated
from shopbound.solvers.changed_models.solutions import FINISHING_SECONDS, offer_translated
from shopbound.solvers.changed_models.structure.recognising import recognised
from shopbound.solvers.changed_models.structure.translation import Translation, Untranslatable
from shopbound.solvers.changed_models.timing_lp import retime
from shopbound.solvers.engine import Budget, Run
from shopbound.solvers.engine.quick import without_kernels
from shopbound.solvers.shops.general.intervals.size import interval_terms

if TYPE_CHECKING:
    from shopbound.solvers.changed_models.integer import Aim
    from shopbound.solvers.shops.general.lists.search import ListSearch

# Solving the instance alone, for its bound and a first schedule, gets this share, or these seconds times steps^1.3.
_INSTANCE_SHARE, _INSTANCE_SECONDS = 0.25, 0.002
# It gets the first share if it is all of the model, and the second if only its start or its bound is of use.
_RESTATED_SHARE, _START_SHARE = 0.93, 0.08
# Before a prover starts, the search gets this share, or these seconds times the steps squared.
_FIRST_SEARCH_SHARE, _FIRST_SEARCH_SECONDS = 0.1, 2e-4
_LAST_SEARCH_SECONDS = 2e-3
# Shares of the time that a worker has left.
_DISPATCHING_SHARE, _RETIMING_SHARE, _PROVING_SHARE, _REPAIRING_SHARE = 0.02, 0.1, 0.85, 0.25
_ANNEALING_SHARE, _WHOLE_MODEL_SHARE = 0.6, 0.5
# The sizes up to which CP-SAT and the MILP have a chance of a proof; and up to which CP-SAT may find a first solution.
_MOST_SEQUENCED_JOBS, _MOST_PROVEN_STEPS, _MOST_MILP_SIZE, _MOST_INTERVAL_TERMS = 16, 120, 40_000, 200_000
_MOST_PLAIN_SIZE, _MOST_TIMED_ROWS = 300_000, 20_000
_FEWEST_SEARCHED_STEPS = 13


class Routes:
    """The ways to a changed model that are open, each prepared when it is first needed.

    Attributes:
        translation: The user's rows over the features of a schedule, with their structure recognised. None if a
            schedule does not determine them.
    """

    def __init__(self, changed: ChangedModel, verdict: Verdict) -> None:
        self._changed, self._verdict, self._run = changed, verdict, changed.run
        self._instance_schedule: Schedule | None = None
        self.translation: Translation | None = None
        with suppress(Untranslatable), self._run.budget.interrupting(), PauseGC():
            self._stated = Translation(changed)
            self.translation = recognised(self._stated)
        # The model is the shop plus the user's rows only while the builder's stand, and allow every schedule.
        self._has_intervals = self.translation is not None and changed.takes_any_schedule
        self._is_shop_plus_rows = (
            self._has_intervals and isinstance(changed.instance, Shop) and not changed.changes.loosened
        )
        if self.translation and self._is_shop_plus_rows:
            self._note_grid(self.translation, self._grid)

    @cached_property
    def _grid(self) -> Grid:
        assert self.translation is not None
        return grid_of(self._changed, self.translation)

    @cached_property
    def _whole_model(self) -> tuple[Translation, Grid]:
        """All rows, over the model's own variables."""
        with PauseGC():
            translation = recognised(Translation(self._changed, by_meaning=False))
            return translation, grid_of(self._changed, translation)

    @property
    def _steps(self) -> int:
        instance = self._changed.instance
        return len(instance.work if isinstance(instance, FlexibleOrders) else instance.steps.job)

    @property
    def _is_sequenced(self) -> bool:
        return bool(getattr(self._changed.instance, "permutation", False))

    @property
    def _is_small(self) -> bool:
        return (
            len(self._changed.instance.jobs) <= _MOST_SEQUENCED_JOBS
            if self._is_sequenced
            else self._steps <= _MOST_PROVEN_STEPS
        )

    @property
    def _can_anneal(self) -> bool:
        """The search knows no resource but the instance's."""
        return self.translation is not None and not self.translation.resources and self._steps > 0

    @property
    def _starts_afresh(self) -> bool:
        """A schedule that ignores the user's resources only misleads CP-SAT, unless it has to find one job order."""
        return self._is_shop_plus_rows and self._suits_intervals and not (self._can_anneal or self._is_sequenced)

    @cached_property
    def _suits_intervals(self) -> bool:
        instance = self.translation and self.translation.instance
        is_shop = isinstance(instance, Shop)
        return (
            self._has_intervals
            and (interval_terms(instance) if is_shop else self._changed.blueprint.size) <= _MOST_INTERVAL_TERMS
        )

    def _note_grid(self, translation: Translation, grid: Grid) -> None:
        self._changed.resolution = min(self._changed.resolution, float(grid.unit))
        if grid.is_exact and (found := value_step(translation, grid.unit)):
            self._changed.value_origin, self._changed.value_step = found

    def offer(self, schedule: Schedule, method: str) -> None:
        """A schedule as it is, with the best values for the user's variables."""
        changed, translation = self._changed, self.translation
        if translation is None:
            changed.try_in_model(schedule, method, partial(changed.assign, schedule))
        elif not translation.variables or not (translation.rows or translation.resources or translation.is_stated):
            offer_translated(changed, translation, schedule, [math.nan] * len(translation.variables), method)
        elif not translation.resources:
            retime(changed, translation, schedule, Budget(FINISHING_SECONDS), method, may_move=False)
        elif len(self._stated.rows) <= _MOST_TIMED_ROWS:
            retime(changed, self._stated, schedule, Budget(FINISHING_SECONDS), method, may_move=False)

    def solve(self) -> None:
        changed, run = self._changed, self._run
        changed.prove(objective_bound.bound_by_domains(changed), "domains")
        is_searched = self._steps >= _FEWEST_SEARCHED_STEPS
        if changed.is_unchanged or is_searched or not self._is_shop_plus_rows:
            self._solve_instance()
        if run.budget.expired:
            return
        if is_searched and not changed.candidates and self._starts_afresh:
            self._on_intervals(run.budget.part(_WHOLE_MODEL_SHARE), run.threads)
        if is_searched and not changed.candidates:
            self._time_in_order(run.budget.part(_REPAIRING_SHARE))
        if not self._has_intervals or changed.changes.loosened:
            self._solve_whole_model(is_searched)
            return
        if is_searched:
            self._search_briefly()
        if self._is_shop_plus_rows and self._is_small and self._grid.is_exact:
            self._on_intervals(run.budget.part(_PROVING_SHARE), run.threads)
        run.on_workers(self._prove, *(partial(self._improve, stream) for stream in range(1, max(2, run.threads))))

    def _solve_whole_model(self, is_searched: bool) -> None:
        """For a model that is not the instance plus rows: CP-SAT if it has resources, the MILP, and neighbourhoods."""
        changed, run, verdict = self._changed, self._run, self._verdict
        has_resources = False
        if changed.changes.loosened and changed.blueprint.size <= _MOST_PLAIN_SIZE:
            with run.budget.interrupting():
                has_resources = bool(self._whole_model[0].resources) and self._whole_model[1].is_exact
        if has_resources:
            share = _PROVING_SHARE if self._is_small else _WHOLE_MODEL_SHARE
            run.attempt("cp-sat", lambda: self._on_all_rows(run.budget.part(share), run.threads))
        if has_resources and not self._is_small:
            run.attempt(
                "cp-sat", lambda: self._on_all_rows(run.budget.part(_PROVING_SHARE), run.threads, aim="improve")
            )
        if is_searched:
            self._search_briefly()
        if not self._is_small and self._has_intervals:
            self._improve(0, run.budget.part(_WHOLE_MODEL_SHARE))
        self._milp(run.budget.part(1 if self._is_small or not changed.candidates else _WHOLE_MODEL_SHARE), run.threads)
        if verdict.doubt:
            self.cp_sat(run.budget, run.threads)
        elif not verdict.is_solved and changed.blueprint.size <= _MOST_PLAIN_SIZE:
            run.attempt("cp-sat", lambda: self._on_all_rows(run.budget, run.threads, aim="improve"))
        elif verdict.is_solved and self._suits_intervals:
            # The model's optimum is no schedule's value, but some schedule may keep the rows.
            self._on_intervals(run.budget, run.threads)

    def without_kernels(self, budget: Budget) -> None:
        """The instance's first schedule, if it keeps the user's rows, and then CP-SAT."""
        changed, instance = self._changed, self._changed.instance
        first = Run(instance.in_ticks(), budget.part())
        without_kernels(first, first.budget, False)
        if changed.has_own_objective and not changed.changes.loosened and math.isfinite(first.bound):
            changed.prove(Fraction(first.bound) * instance.objective_tick, str(first.bound_method))
        if first.schedule is not None:
            self.offer(first.schedule.scaled(instance.tick), str(first.schedule_method))
        if self._is_shop_plus_rows and self._suits_intervals:
            self.cp_sat(budget, 1)

    def _prove(self, budget: Budget) -> None:
        changed, is_small = self._changed, self._is_small
        if not changed.candidates and not is_small:
            self._anneal(0, budget.part(0.3))
        if self._suits_intervals and (
            not changed.candidates or (is_small and not (self._grid.is_exact and self._is_shop_plus_rows))
        ):
            self._on_intervals(budget.part(0.3 if self._can_anneal else 1, most=1 + 0.1 * self._steps), 1)
        elif self._suits_intervals and not is_small and not self._is_sequenced and self._is_shop_plus_rows:
            self._on_intervals(budget.part(_WHOLE_MODEL_SHARE if self._can_anneal else 1), 1)
        if changed.blueprint.size <= _MOST_MILP_SIZE and (is_small or not self._is_shop_plus_rows):
            self._milp(budget.part(1 if is_small else _WHOLE_MODEL_SHARE), 1)
            if self._verdict.doubt and not self._is_shop_plus_rows:
                self.cp_sat(budget, 1)
            if self._verdict.is_solved and not self._verdict.doubt:
                # The model's optimum is no schedule's value, so no proof can come, and a small search soon stalls.
                self._improve(0, budget.part(most=_LAST_SEARCH_SECONDS * self._steps**2))
                self._run.budget.stop()
        self._improve(0, budget)

    def _improve(self, stream: int, budget: Budget) -> None:
        """Annealing. Where it cannot reach every solution, neighbourhoods of the whole model take over."""
        has_neighbourhoods = self._suits_intervals and not (
            self._can_anneal and self._is_sequenced and self._changed.candidates
        )
        self._anneal(stream, budget.part(_ANNEALING_SHARE if has_neighbourhoods else 1))
        if has_neighbourhoods:
            self._on_intervals(budget, 1, "improve" if self._changed.candidates else "solve")

    def _solve_instance(self) -> None:
        changed, budget = self._changed, self._run.budget
        restated = Restated(changed, self.translation)
        if restated.is_whole:
            budget = budget.part(_RESTATED_SHARE)
        elif changed.changes.loosened or self._starts_afresh:
            budget = budget.part(_START_SHARE, most=_INSTANCE_SECONDS * self._steps**1.3)
        else:
            budget = budget.part(_INSTANCE_SHARE, most=_INSTANCE_SECONDS * self._steps**1.3)
        restated.solve(budget, self._take_instance_schedule)

    def _take_instance_schedule(self, schedule: Schedule, method: str) -> None:
        self._instance_schedule = schedule
        self.offer(schedule, method)

    def _time_in_order(self, budget: Budget) -> None:
        """The instance's schedule may keep the user's rows once its steps are put off, in the same order."""
        translation, schedule = self.translation, self._instance_schedule
        if translation is None or schedule is None:
            return
        if translation.resources and self._suits_intervals:
            self._on_intervals(budget, 1, "time")
        elif not translation.resources and len(translation.rows) <= _MOST_TIMED_ROWS:
            self._run.attempt(
                "the timing LP", partial(retime, self._changed, translation, schedule, budget, "timing-lp")
            )

    def cp_sat(self, budget: Budget, threads: int, tuning: Tuning = UNTUNED) -> bool:
        """On intervals if that is the same model, and else on all its rows. Returns whether its bound counts."""
        if self.translation is not None and self._is_shop_plus_rows:
            return self._cp_sat(self.translation, self._grid, budget, threads, tuning, "solve")
        return self._on_all_rows(budget, threads, tuning)

    def _on_all_rows(self, budget: Budget, threads: int, tuning: Tuning = UNTUNED, aim: "Aim" = "solve") -> bool:
        with budget.interrupting():
            translation, grid = self._whole_model
        self._changed.resolution = min(self._changed.resolution, float(grid.unit))
        return self._cp_sat(translation, grid, budget, threads, tuning, aim)

    def _on_intervals(self, budget: Budget, threads: int, aim: "Aim" = "solve") -> None:
        assert self.translation is not None
        self._run.attempt("cp-sat", partial(self._cp_sat, self.translation, self._grid, budget, threads, UNTUNED, aim))
        if not self._grid.is_exact:
            self._retime()

    def _cp_sat(
        self, translation: Translation, grid: Grid, budget: Budget, threads: int, tuning: Tuning, aim: "Aim"
    ) -> bool:
        from shopbound.solvers.changed_models.integer import solve_by_cp_sat

        start = None if self._starts_afresh and aim != "time" else self._instance_schedule
        nodes = solve_by_cp_sat(self._changed, translation, grid, budget, threads, tuning, aim, start)
        self._verdict.nodes = self._verdict.nodes if nodes is None else nodes
        return grid.is_exact and nodes is not None

    def _milp(self, budget: Budget, threads: int) -> None:
        self._run.attempt(
            "highs", lambda: solve_by_milp(self._changed, self._verdict, "highs", budget, threads, doubted_share=0.5)
        )

    @cached_property
    def _searches(self) -> list["ListSearch"]:
        from shopbound.solvers.changed_models.searching import Searchable
        from shopbound.solvers.shops.general.first_schedule import Dispatcher
        from shopbound.solvers.shops.general.lists.search import ListSearch

        assert self.translation is not None
        run, best = self._run, self._changed.candidates[-1:]
        searchable = Searchable(self._changed, self.translation, self._grid)
        streams = range(max(2, run.threads))
        searches = [ListSearch(searchable.goal, run.seed, stream, searchable.users) for stream in streams]
        dispatcher = Dispatcher(searches[0])
        dispatcher.start(run.budget, _DISPATCHING_SHARE)
        if (
            schedule := best[0].schedule if best else self._instance_schedule or self._changed.memory.schedule
        ) is not None:
            searchable.begin_with(schedule)
        for search in searches:
            dispatcher.go_on(search, run.budget.part(0.5))
        return searches

    def _search_briefly(self) -> None:
        """For a prover to start from."""
        if (
            self._can_anneal
            and (self._steps <= _MOST_PROVEN_STEPS or not self._is_shop_plus_rows)
            and not self._run.budget.expired
        ):
            streams = range(min(len(self._searches), self._run.threads))
            budget = self._run.budget.part(_FIRST_SEARCH_SHARE, most=_FIRST_SEARCH_SECONDS * self._steps**2)
            self._run.together(*(partial(self._anneal, stream, budget) for stream in streams))

    def _anneal(self, stream: int, budget: Budget) -> None:
        if budget.expired or not self._can_anneal:
            return
        with self._changed.lock:
            search = self._searches[stream]
        search.improve(budget.part(1 if self._is_left_shifted else 1 - _RETIMING_SHARE))
        self._retime()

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
        changed, translation = self._changed, self.translation
        if translation is None or not changed.candidates or self._is_left_shifted or changed.closed:
            return
        translation = self._stated if translation.resources else translation
        if len(translation.rows) <= _MOST_TIMED_ROWS:
            best, budget = changed.candidates[-1], self._run.budget.part(most=FINISHING_SECONDS)
            self._run.attempt(
                "the timing LP", partial(retime, changed, translation, best.schedule, budget, best.method)
            )
