"""The default for a changed model. It joins the instance's bounds, the compiled search, CP-SAT and the MILP."""

import math
from contextlib import suppress
from fractions import Fraction
from functools import cached_property, partial
from typing import TYPE_CHECKING

from shopbound.data import FlexibleOrders, InputError, Schedule
from shopbound.data.instances.shops import Shop
from shopbound.data.numbers import rational
from shopbound.solvers.backends.engine import UNTUNED, Tuning
from shopbound.solvers.changed_models import objective_bound
from shopbound.solvers.changed_models.changed_model import ChangedModel
from shopbound.solvers.changed_models.grid import Grid, grid_of, value_step
from shopbound.solvers.changed_models.milp import Verdict, solve_by_milp
from shopbound.solvers.changed_models.solutions import FINISHING_SECONDS, offer_translated
from shopbound.solvers.changed_models.timing_lp import retime
from shopbound.solvers.changed_models.translation import Translation, Untranslatable
from shopbound.solvers.engine import Budget, OutOfTime, Run
from shopbound.solvers.engine.quick import without_kernels
from shopbound.solvers.engine.registry import find
from shopbound.solvers.shops.general.intervals.size import interval_terms

if TYPE_CHECKING:
    from shopbound.solvers.shops.general.lists.search import ListSearch

# Solving the instance alone, for its bound and a first schedule, gets this share, or these seconds times steps^1.3.
_INSTANCE_SHARE, _INSTANCE_SECONDS = 0.25, 0.002
# Before a prover starts, the search gets this share, or these seconds times the steps squared.
_FIRST_SEARCH_SHARE, _FIRST_SEARCH_SECONDS = 0.1, 2e-4
# Of that time, an instance whose objective is not the user's gets this share.
_UNRELATED_SHARE, _OBJECTIVE_LP_SHARE = 0.1, 0.2
_LAST_SEARCH_SECONDS = 2e-3
_DISPATCHING_SHARE, _RETIMING_SHARE, _PROVING_SHARE = 0.02, 0.1, 0.85
# The sizes up to which CP-SAT and the MILP have a chance of a proof; and up to which CP-SAT may find a first solution.
_MOST_SEQUENCED_JOBS, _MOST_PROVEN_STEPS, _MOST_MILP_SIZE, _MOST_INTERVAL_TERMS = 16, 120, 40_000, 200_000
_FEWEST_SEARCHED_STEPS = 13


class Routes:
    """The ways to a changed model that are open, each prepared when it is first needed."""

    def __init__(self, changed: ChangedModel, verdict: Verdict) -> None:
        self._changed, self._verdict, self._run = changed, verdict, changed.run
        self._instance_schedule: Schedule | None = None
        self.translation: Translation | None = None
        with suppress(Untranslatable), self._run.budget.interrupting():
            self.translation = Translation(changed)
        # The model is the shop plus the user's rows only while the builder's stand, and allow every schedule.
        self._is_shop_plus_rows = bool(
            self.translation
            and isinstance(changed.instance, Shop)
            and changed.formulation.takes_any_schedule
            and not changed.changes.loosened
        )
        if self.translation and self._is_shop_plus_rows:
            self._note_grid(self.translation, self._grid)

    @cached_property
    def _grid(self) -> Grid:
        assert self.translation is not None
        return grid_of(self._changed, self.translation)

    def _note_grid(self, translation: Translation, grid: Grid) -> None:
        self._changed.resolution = min(self._changed.resolution, float(grid.unit))
        if grid.is_exact and (found := value_step(translation, grid.unit)):
            self._changed.value_origin, self._changed.value_step = found

    def offer(self, schedule: Schedule, method: str) -> None:
        """A schedule as it is, with the best values for the user's variables."""
        changed, translation = self._changed, self.translation
        if translation is not None and translation.variables and (translation.rows or not changed.has_own_objective):
            retime(changed, translation, schedule, Budget(FINISHING_SECONDS), method, may_move=False)
        elif translation is not None:
            offer_translated(changed, translation, schedule, [math.nan] * len(translation.variables), method)
        else:
            changed.try_in_model(schedule, method, partial(changed.assign, schedule))

    def solve(self) -> None:
        changed, run, translation = self._changed, self._run, self.translation
        steps = len(
            changed.instance.work if isinstance(changed.instance, FlexibleOrders) else changed.instance.steps.job
        )
        changed.prove(objective_bound.bound_by_domains(changed), "domains")
        if changed.is_unchanged:
            self.solve_instance(run.budget.part(0.9))
        elif steps >= _FEWEST_SEARCHED_STEPS or not self._is_shop_plus_rows:
            self.solve_instance(run.budget.part(_INSTANCE_SHARE, most=_INSTANCE_SECONDS * steps**1.3))
        if run.budget.expired:
            return
        if translation is None or not changed.formulation.takes_any_schedule or changed.changes.loosened:
            if translation is not None and steps >= _FEWEST_SEARCHED_STEPS:
                self._search_briefly(steps)
            self._milp(run.budget, run.threads)
            if self._verdict.doubt:
                self.cp_sat(run.budget, run.threads)
            return
        if steps >= _FEWEST_SEARCHED_STEPS:
            self._search_briefly(steps)
        is_small = (
            len(changed.instance.jobs) <= _MOST_SEQUENCED_JOBS
            if getattr(changed.instance, "permutation", False)
            else steps <= _MOST_PROVEN_STEPS
        )
        if self._is_shop_plus_rows and is_small and self._grid.is_exact:
            self._cp_sat(run.budget.part(_PROVING_SHARE), run.threads)
        run.in_lanes(
            partial(self._prove, is_small), *(partial(self._search, stream) for stream in range(1, max(2, run.threads)))
        )

    def without_kernels(self, budget: Budget) -> None:
        """The instance's first schedule, if it keeps the user's rows, and then CP-SAT."""
        changed, instance = self._changed, self._changed.instance
        first = Run(instance.in_ticks(), budget.part())
        without_kernels(first, first.budget, False)
        if changed.has_own_objective and not changed.changes.loosened and math.isfinite(first.bound):
            changed.prove(Fraction(first.bound) * instance.objective_tick, str(first.bound_method))
        if first.schedule is not None:
            self.offer(first.schedule.scaled(instance.tick), str(first.schedule_method))
        if self._is_shop_plus_rows and interval_terms(instance) <= _MOST_INTERVAL_TERMS:
            self.cp_sat(budget, 1)

    def _prove(self, is_small: bool, budget: Budget) -> None:
        changed = self._changed
        is_buildable = self._is_shop_plus_rows and interval_terms(changed.instance) <= _MOST_INTERVAL_TERMS
        if not changed.candidates and not is_small:
            self._search(0, budget.part(0.3))
        if is_buildable and (not changed.candidates or (is_small and not self._grid.is_exact)):
            self._cp_sat(budget.part(0.3, most=1 + 0.1 * len(changed.instance.steps.job)), 1)
        if changed.blueprint.size <= _MOST_MILP_SIZE and (is_small or not self._is_shop_plus_rows):
            self._milp(budget, 1)
            if self._verdict.doubt and not self._is_shop_plus_rows:
                self.cp_sat(budget, 1)
            if self._verdict.is_solved and not self._verdict.doubt:
                # The model's optimum is no schedule's value, so no proof can come, and a small search soon stalls.
                self._search(0, budget.part(most=_LAST_SEARCH_SECONDS * len(changed.instance.steps.job) ** 2))
                self._run.budget.stop()
        self._search(0, budget)

    def solve_instance(self, budget: Budget) -> None:
        """While the builder's rows stand, each solution is a schedule, so a bound for all schedules holds."""
        changed, instance, origin = self._changed, self._changed.instance, Fraction(0)
        weights = (
            None if changed.has_own_objective or self.translation is None else self.translation.weighted_completions()
        )
        is_same = changed.has_own_objective
        if weights is not None and self.translation is not None:
            with suppress(InputError):
                instance = instance.replace(objective="total-completion", weights=weights)
                is_same, origin = (
                    True,
                    rational(-self.translation.objective.limit) or Fraction(-self.translation.objective.limit),
                )
        share = 1 if is_same or self._charges_own_objective else _UNRELATED_SHARE
        part = Run(instance.in_ticks(), budget.part(share), self._run.threads, self._run.seed)
        solve = find("auto", instance).solve
        assert solve is not None
        with suppress(OutOfTime):
            solve(part)
        if part.schedule is not None:
            self._instance_schedule = part.schedule.scaled(instance.tick)
            self.offer(self._instance_schedule, part.schedule_method or "auto")
        if changed.changes.loosened:
            return
        proven = part.objective if part.closed and part.schedule is not None else part.bound
        bound = proven if math.isinf(proven) else Fraction(proven) * instance.objective_tick + origin
        if is_same or bound == math.inf:
            if math.isfinite(bound) and not part.integral:
                changed.proof_tolerance = max(changed.proof_tolerance, 1e-12 * abs(bound))
            changed.prove(bound, part.bound_method or "auto")
        elif self.translation is not None:
            self._run.attempt(objective_bound.NAME, partial(self._bound_objective, self.translation, bound))

    @property
    def _charges_own_objective(self) -> bool:
        """Whether the user's objective has the instance's in it, so that a bound on that is worth the time."""
        own = self.translation and self.translation.builders_objective()
        return bool(own and self.translation and own.terms.keys() & self.translation.objective.terms.keys())

    def _bound_objective(self, translation: Translation, own_bound: Fraction | float) -> None:
        budget = self._run.budget.part(_OBJECTIVE_LP_SHARE)
        bound = objective_bound.bound_by_lp(self._changed, translation, own_bound, budget)
        self._changed.prove(bound, objective_bound.NAME)

    def cp_sat(self, budget: Budget, threads: int, tuning: Tuning = UNTUNED) -> bool:
        """On intervals if that is the same model, and else on all its rows. Returns whether its bound counts."""
        from shopbound.solvers.changed_models.integer import solve_by_cp_sat

        changed, translation = self._changed, self.translation
        if translation is not None and self._is_shop_plus_rows:
            grid = self._grid
        else:
            with budget.interrupting():
                translation = Translation(changed, by_meaning=False)
                grid = grid_of(changed, translation)
            changed.resolution = min(changed.resolution, float(grid.unit))
        nodes = solve_by_cp_sat(changed, translation, grid, budget, threads, tuning)
        self._verdict.nodes = self._verdict.nodes if nodes is None else nodes
        return grid.is_exact and nodes is not None

    def _cp_sat(self, budget: Budget, threads: int) -> None:
        self._run.attempt("cp-sat", lambda: self.cp_sat(budget, threads))
        self._retime()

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
        if (schedule := self._instance_schedule or (best[0].schedule if best else None)) is not None:
            searchable.begin_with(schedule)
        for search in searches:
            dispatcher.go_on(search, run.budget.part(0.5))
        return searches

    def _search_briefly(self, steps: int) -> None:
        """For a prover to start from."""
        if steps <= _MOST_PROVEN_STEPS or not self._is_shop_plus_rows:
            streams = range(min(len(self._searches), self._run.threads))
            budget = self._run.budget.part(_FIRST_SEARCH_SHARE, most=_FIRST_SEARCH_SECONDS * steps**2)
            self._run.together(*(partial(self._search, stream, budget) for stream in streams))

    def _search(self, stream: int, budget: Budget) -> None:
        if budget.expired or not len(self._changed.instance.steps.job):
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
            and not self.translation.variables[1:]
        )

    def _retime(self) -> None:
        changed = self._changed
        if self.translation is not None and changed.candidates and not self._is_left_shifted and not changed.closed:
            best = changed.candidates[-1]
            step = partial(
                retime,
                changed,
                self.translation,
                best.schedule,
                self._run.budget.part(most=FINISHING_SECONDS),
                best.method,
            )
            self._run.attempt("the timing LP", step)
