"""Solving the shop in a model, and turning its schedules into solutions of the model."""

import math
import time
from functools import cached_property

import numpy as np
from pyomo.common.gc_manager import PauseGC

from shopbound.data import Result, Schedule
from shopbound.data.numbers import Array
from shopbound.solvers.backends.backend import Backend
from shopbound.solvers.backends.engine import UNTUNED
from shopbound.solvers.backends.pyomo_program import ModelProgram
from shopbound.solvers.changed_models.changed_model import ChangedModel
from shopbound.solvers.changed_models.solutions import FINISHING_SECONDS, offer_point
from shopbound.solvers.changed_models.solving import solve_as_it_stands
from shopbound.solvers.changed_models.structure.terms import Column
from shopbound.solvers.changed_models.structure.translation import Translation
from shopbound.solvers.engine import Budget, Run
from shopbound.solvers.engine.results import exact_bound
from shopbound.solvers.from_scratch.finding.shop import Found, find_shop
from shopbound.solvers.from_scratch.stand_in import StandIn

# Two sums of the same floats differ by no more than this share.
_NOISE = 1e-12
# The next schedule may take this many times as long to carry over as the last one did.
_CARRYING_MARGIN = 1.2


class ShopRoute:
    """Attributes:
    found: None if the model has no shop in it.
    last: The stand-in's last result.
    is_faithful: Whether the model took that schedule, at no higher cost.
    """

    def __init__(self, changed: ChangedModel) -> None:
        self._changed, self._carrying_seconds = changed, 0.0
        self.last: Result | None = None
        self.is_faithful = False
        with changed.run.budget.interrupting(), PauseGC():
            self.found: Found | None = find_shop(Translation(changed, by_meaning=False))

    @cached_property
    def stand_in(self) -> StandIn:
        assert self.found is not None
        return StandIn(self.found)

    @property
    def is_open(self) -> bool:
        """Whether more time could bring a better schedule of the shop."""
        return self.last is None or self.last.status in ("feasible", "unknown")

    @property
    def suffices(self) -> bool:
        """Whether the model takes the shop's last schedule, and any bound up to its value."""
        return self.is_faithful and self.stand_in.beyond >= self._changed.value

    def solve(self, budget: Budget) -> None:
        assert self.found is not None
        changed, run, start = self._changed, self._changed.run, self.last.schedule if self.last else None
        reserve = 0 if budget.counts_work else _CARRYING_MARGIN * self._carrying_seconds
        own = Run(
            self.found.shop.in_ticks(), budget.part(most=max(0, budget.remaining - reserve)), run.threads, run.seed
        )
        result = self.last = solve_as_it_stands(
            self.stand_in.model, own, "auto", start, UNTUNED, first_suffices=changed.first_suffices
        )
        if result.objective is not None and result.schedule is not None:
            began, enough = time.monotonic(), result.objective + _NOISE * max(1, abs(result.objective))
            if changed.value > enough:
                self._carry_over(result.schedule, result.objective, str(result.schedule_method))
                self._carrying_seconds = time.monotonic() - began
            self.is_faithful = changed.value <= enough
        if math.isfinite(bound := min(exact_bound(result), self.stand_in.beyond)):
            changed.proof_tolerance = max(changed.proof_tolerance, _NOISE * max(1, abs(float(bound))))
        changed.prove(bound, str(result.bound_method))

    def _carry_over(self, schedule: Schedule, value: float, method: str) -> None:
        """As it is; else with the idle binaries of broken rows turned; else timed again by the model's own LP."""
        assert self.found is not None
        changed, variables = self._changed, self.found.translation.all_variables
        changed.resolution = min(changed.resolution, float(self.found.shop.tick))
        values, idle = self._values(schedule)
        if offer_point(changed, variables, self._point(values), value, method):
            return
        compiled, column_of = self._compiled, {id(variable): ("variable", at) for at, variable in enumerate(variables)}

        def vector() -> Array:
            with changed.lock:
                for variable, own in () if changed.is_finished else zip(variables, self._point(values).tolist()):
                    variable.set_value(own, skip_validation=True)
                return compiled.vector()

        program = compiled.program
        blamed = program.matrix[program.broken_rows(vector(), changed.resolution)].indices
        turned = idle.intersection(
            column_of.get(id(compiled.columns[at])) for at in blamed if at < len(compiled.columns)
        )
        values |= {column: 1 - values[column] for column in turned}
        if turned and offer_point(changed, variables, self._point(values), value, method):
            return
        timing = Backend(program.with_integers_at(vector()), resolution=changed.resolution)
        if (timed := timing.solve(Budget(FINISHING_SECONDS)).values) is not None:
            offer_point(changed, compiled.columns, timed[: len(compiled.columns)], program.value(timed), method)

    @cached_property
    def _compiled(self) -> ModelProgram:
        return ModelProgram(self._changed.model, self._changed.memory.readers[False])

    def _values(self, schedule: Schedule) -> tuple[dict[Column, float], set[Column]]:
        """Of the variables that were not substituted. Also the lone binaries of pairs that do not meet in it."""
        assert self.found is not None
        found, (values, modes) = self.found, self.stand_in.values(schedule)
        of_idle, of_meeting = dict[Column, float](), dict[Column, float]()
        for block, own in found.pairs.roomiest(values, modes):
            if (turns := found.blocks.get(block)) is not None:
                meets = any(modes[one] == at and modes[two] == other for (one, at), (two, other), *_ in turns)
                (of_meeting if meets else of_idle).update(own)
        idle = of_idle.keys() - of_meeting.keys() - values.keys()
        return of_idle | values | of_meeting, set(filter(found.choices.is_lone, map(found.choices.of, idle)))

    def _point(self, values: dict[Column, float]) -> Array:
        """A variable that only stood in rows that were left out is as near to 0 as it can be."""
        assert self.found is not None
        translation = self.found.translation
        known = {number: min(max(0, domain.low), domain.high) for number, domain in enumerate(translation.domains)}
        known = translation.with_derived(known | {column[1]: own for column, own in values.items()}, lambda _: math.nan)
        return np.array([known[number] for number in range(len(translation.all_variables))], dtype=float)
