"""A model as the user handed it over, with the best solution and bound that have been found for it."""

import math
import threading
from collections import defaultdict
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field
from fractions import Fraction
from functools import partial
from itertools import chain
from typing import Any

import numpy as np
import pyomo.environ as pyo

from shopbound.data import InputError, Instance, Schedule, violations
from shopbound.data.numbers import EPSILON, Array, narrowed
from shopbound.data.schedules.checker.rules import exact_objective
from shopbound.models.blueprint import Changes
from shopbound.models.formulation import Model, blueprint_of, formulation_of
from shopbound.solvers.backends.pyomo_checking import first_broken
from shopbound.solvers.backends.pyomo_reading import RowReader, domain_of, linear_terms, only_objective
from shopbound.solvers.engine import Run
from shopbound.solvers.engine.faults import fault

_GRID_NOISE = 1e-6


@dataclass(frozen=True)
class Candidate:
    """`value` is minimised. `load` sets the model's variables, and says whether the fixed ones could stay."""

    value: Fraction
    schedule: Schedule
    method: str
    load: Callable[[], bool]
    # Of the variables that a translation has left, for a solver to start from.
    hints: Mapping[int, float] = field(default_factory=dict)


@dataclass
class Memory:
    """What a solve leaves for the next one of the same model.

    Attributes:
        solved: The instance that was last solved for it, that run, and the seconds that it had.
        readers: The rows that have been read, by whether that was over the features of a schedule.
    """

    schedule: Schedule | None = None
    solved: tuple[Instance, Run, float] | None = None
    readers: dict[bool, RowReader] = field(default_factory=lambda: defaultdict(RowReader))

    def __reduce__(self) -> tuple[Any, ...]:
        """A clone or a pickle of the model starts afresh."""
        return Memory, ()


class ChangedModel:
    """Methods report here, from any thread. Whoever sets or reads the model's variables holds `lock`.

    Attributes:
        resolution: The finest step of the data, as far as it is known.
        value_step: The optimum is `value_origin` plus a multiple of this, if that is known.
        proof_tolerance: How far below a value a bound may be, and still prove it.
    """

    def __init__(self, model: Model, run: Run) -> None:
        self.model, self.run, self.lock = model, run, threading.RLock()
        self.formulation, self.blueprint = formulation_of(model), blueprint_of(model)
        self.is_from_scratch = self.formulation.is_from_scratch
        self.instance, self.objective = self.formulation.instance, only_objective(model)
        self.sense, self.changes = int(self.objective.sense), self.blueprint.changes(model)
        self.has_own_objective = (
            self.sense == 1
            and not self.is_from_scratch
            and self._same_terms(self.objective.expr, self.blueprint.objective)
        )
        # A run under a work limit is repeatable, so it owes nothing to earlier ones. A user's own model gets no field.
        is_afresh = run.budget.counts_work or self.is_from_scratch
        self.memory = Memory() if is_afresh else model.__dict__.setdefault("_shopbound_memory", Memory())
        if self.is_from_scratch:
            # It lasts for one call, in which no parameter changes.
            self.memory.readers[False] = RowReader(remembers="all")
        self.candidates: list[Candidate] = []
        self.bound: Fraction | float = -math.inf
        self.bound_method: str | None = None
        self.resolution, self.proof_tolerance = float(self.instance.tick), 0.0
        self.value_step: Fraction | None = None
        self.value_origin = Fraction(0)
        self.first_suffices = self.is_finished = False
        self.history: list[tuple[float, Fraction | float, Fraction | float]] = []
        self._fixed = [(variable, variable.value) for variable, _ in self.changes.narrowed if variable.fixed]
        components = model.component_objects(pyo.Var, active=True)
        self._users_variables = [v for own in components if not self.blueprint.owns(own) for v in own.values()]
        self._require_possible_variables()

    @property
    def value(self) -> Fraction | float:
        return self.candidates[-1].value if self.candidates else math.inf

    @property
    def closed(self) -> bool:
        return self.bound == math.inf or self.bound >= self.value - Fraction(self.proof_tolerance)

    @property
    def size(self) -> int:
        """The builder's rows and variables, or all rows of a model from scratch."""
        return len(self.changes.rows) if self.is_from_scratch else self.blueprint.size

    @property
    def is_unchanged(self) -> bool:
        return self.has_own_objective and self.changes == Changes()

    @property
    def takes_any_schedule(self) -> bool:
        """Whether every schedule keeps the builder's rows, as far as they are as they were built."""
        return self.formulation.takes_any_schedule and not self.changes.is_rebuilt

    def keep(self, candidate: Candidate) -> None:
        with self.lock:
            if candidate.value < self.value and not self.is_finished:
                self.run.gains.credit("objective", self.value, candidate.value, candidate.value - self.bound)
                self.candidates.append(candidate)
                self._reconcile()

    def prove(self, bound: Fraction | float, method: str) -> None:
        """The caller has taken any numerical error off the bound."""
        if self.value_step and math.isfinite(bound):
            bound = (
                self.value_origin + math.ceil((Fraction(bound) - self.value_origin) / self.value_step) * self.value_step
            )
        with self.lock:
            if bound > self.bound and not self.is_finished:
                self.run.gains.credit("bound", self.bound, bound, self.value - bound)
                self.bound, self.bound_method = bound, method
                self._reconcile()

    def assign(self, schedule: Schedule, values: Iterable[tuple[Any, float]] = ()) -> bool:
        """Sets the builder's variables for the schedule, then these. False if that would have moved a fixed one."""
        self.formulation.assign(self.model, schedule)
        for variable, value in values:
            variable.set_value(value, skip_validation=True)
        stays = all(
            abs(variable.value - value) <= 1e-7 * self.resolution + 4 * EPSILON * abs(value)
            for variable, value in self._fixed
        )
        for variable, value in self._fixed:
            variable.set_value(value, skip_validation=True)
        return stays

    def try_in_model(self, schedule: Schedule, method: str, load: Callable[[], bool]) -> Fraction | None:
        """Keeps a solution that the checker and the model itself accept, and returns its value."""
        with self.lock:
            if (
                self.is_finished
                or violations(self.instance, schedule)
                or not load()
                or first_broken(self.model, self.resolution)
            ):
                return None
            stated = pyo.value(self.objective.expr, exception=False)
            if stated is None:
                return None
            value = self.value_of(schedule, self.sense * stated)
            # `load` may leave some of the user's variables as they are, and later attempts will change them.
            values = [(variable, variable.value) for variable in self._users_variables]
            self.keep(Candidate(value, schedule, method, partial(_with_values, load, values)))
            return value

    def value_of(self, schedule: Schedule, stated: Fraction | float) -> Fraction:
        """The exact objective, unless the model's value is another: the user's, or that of an edited cost row."""
        if self.has_own_objective:
            natural = exact_objective(self.instance, schedule)
            noise = _GRID_NOISE * self.instance.objective_tick + 1e-13 * abs(natural)
            # Only a relaxation, or a model with edited rows, can state less than a schedule costs.
            may_state_less = self.changes.loosened and not self.formulation.guarantee
            if stated <= natural + noise and not (may_state_less and stated < natural - noise):
                return natural
        if self.value_step and isinstance(stated, float):
            nearest = (
                self.value_origin + round((Fraction(stated) - self.value_origin) / self.value_step) * self.value_step
            )
            if abs(nearest - Fraction(stated)) <= _GRID_NOISE * self.value_step + 1e-14 * abs(stated):
                return nearest
        return Fraction(f"{stated:.14g}") if isinstance(stated, float) and abs(stated) < 1e11 else Fraction(stated)

    def on_grid(self, schedule: Schedule) -> Schedule:
        starts, ends = (narrowed(self.snapped(times)) for times in (schedule.starts, schedule.ends))
        return schedule.with_columns(starts=starts, ends=ends)

    def snapped(self, values: Array) -> Array:
        """2.9999999 is 3; a 2.5 that a user's constraint asks for stays. The instance's own unit has the last word."""
        found, noise = values, _GRID_NOISE * self.resolution + 1e-13 * np.abs(values)
        for step in (Fraction(self.resolution).limit_denominator(10**12), self.instance.tick):
            nearest = np.rint(values / float(step)) * step.numerator / step.denominator
            found = np.where(np.abs(values - nearest) <= noise, nearest, found)
        return found

    def finish(self) -> Candidate | None:
        """The best solution that the model itself accepts. It stays in the model's variables."""
        with self.lock:
            self.is_finished = True
            while self.candidates:
                best = self.candidates[-1]
                broken = first_broken(self.model, self.resolution) if best.load() else "a fixed variable"
                if broken is None:
                    return best
                self.run.notes.append(
                    fault(f"a solution by {self.candidates.pop().method} broke {broken}, and was dropped")
                )
            return None

    def _reconcile(self) -> None:
        self.history.append((self.run.seconds, self.value, self.bound))
        if len(self.history) > 2 and self.history[-1][0] < 1.05 * self.history[-3][0]:
            del self.history[-2]
        if self.closed or (self.first_suffices and self.candidates):
            self.run.budget.stop()

    def _require_possible_variables(self) -> None:
        """An empty domain needs no solver, and a route that reads only the rows would not come across it."""
        for variable in chain((variable for variable, _ in self.changes.narrowed), self._users_variables):
            if variable.fixed and variable.value is None:
                raise InputError(f"the variable {variable.name} is fixed, but to no value")
            domain = domain_of(variable)
            is_empty = domain.low > domain.high or domain.low == math.inf or domain.high == -math.inf
            if is_empty or (variable.fixed and not domain.holds(variable.value, 0)):
                self.run.notes.append(f"no value fits the bounds and the domain of {variable.name}")
                self.prove(math.inf, "domains")
            elif variable.value is None or not domain.holds(variable.value, 0):
                variable.set_value(
                    domain.low if math.isfinite(domain.low) else min(0, domain.high), skip_validation=True
                )

    def _same_terms(self, one: Any, two: Any) -> bool:
        forms = [linear_terms(expression, self.objective) for expression in (one, two)]
        first, second = ((constant, dict(zip(map(id, variables), factors))) for constant, variables, factors in forms)
        # A fixed variable counts as its value, so two objectives may agree only now; then they agree where it matters.
        return first == second


def _with_values(load: Callable[[], bool], values: list[tuple[Any, float]]) -> bool:
    could_stay = load()
    for variable, value in values:
        variable.set_value(value, skip_validation=True)
    return could_stay
