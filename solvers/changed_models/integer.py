"""A changed model on CP-SAT: intervals in place of the big M rows where that is the same, and the user's rows."""

import math
from collections.abc import Callable
from fractions import Fraction
from typing import Any

import numpy as np
from ortools.sat.python import cp_model

from shopbound.data.numbers import EPSILON, common_divisor, rational
from shopbound.solvers.backends.cp_sat import NAME, run_cp_sat
from shopbound.solvers.backends.engine import UNTUNED, Tuning
from shopbound.solvers.changed_models.changed_model import ChangedModel
from shopbound.solvers.changed_models.grid import Grid
from shopbound.solvers.changed_models.solutions import offer_point, offer_translated
from shopbound.solvers.changed_models.translation import Column, Row, Translation
from shopbound.solvers.engine import Budget
from shopbound.solvers.shops.general.intervals.model import IntervalModel
from shopbound.solvers.shops.network.lowering import network_of, solution_of

_LARGEST = 2**61


def solve_by_cp_sat(
    changed: ChangedModel, translation: Translation, grid: Grid, budget: Budget, threads: int, tuning: Tuning = UNTUNED
) -> int | None:
    """Its bound counts only if the grid keeps an optimum. Returns its number of branches, or None if it cannot run."""
    with budget.interrupting():
        try:
            encoding = _Encoding(changed, translation, grid)
        except (OverflowError, TypeError):  # A number beyond 64 bits.
            return None
    if encoding.model.validate():
        return None

    def prove(bound: float) -> None:
        if encoding.is_exact:
            changed.prove(bound if math.isinf(bound) else int(bound) / encoding.objective_scale + encoding.origin, NAME)

    parameters = (
        {"linearization_level": int(len(translation.objective.terms) > 1 or not translation.by_meaning)}
        if threads == 1
        else {}
    )
    return run_cp_sat(
        encoding.model,
        encoding.offer,
        prove,
        budget,
        {"num_workers": threads, "random_seed": changed.run.seed} | parameters,
        tuning,
    )


class _Encoding:
    """Each column is `size` times an integer expression, plus an offset."""

    def __init__(self, changed: ChangedModel, translation: Translation, grid: Grid) -> None:
        self._changed, self._translation, self._grid, self.is_exact = changed, translation, grid, grid.is_exact
        self._columns: dict[Column, tuple[Any, Fraction, Fraction]] = {}
        self.model: Any = cp_model.CpModel()
        if translation.by_meaning:
            last = math.floor(changed.formulation.horizon / grid.unit * (1 + 4 * EPSILON))
            best = changed.candidates[-1].schedule.scaled(1 / grid.unit) if changed.candidates else None
            hint = None if best is None else solution_of(grid.instance, best)
            self._intervals = IntervalModel(network_of(grid.instance), last, hint)
            self.model = self._intervals.model
        # Also those that no row uses: a variable that is added while CP-SAT runs aborts the process.
        self._variables = [self._column(("variable", number)) for number in range(len(translation.variables))]
        for row in (*translation.rows, *translation.measures):
            expression, scale, constant = self._linear(row)
            limit = row.limit if math.isinf(row.limit) else (self._exact(row.limit) - constant) * scale
            self.model.add(expression <= math.floor(min(max(limit, -_LARGEST), _LARGEST)))
        expression, self.objective_scale, constant = self._linear(translation.objective)
        self.origin = constant - self._exact(translation.objective.limit)
        self.model.minimize(expression)
        if math.isfinite(changed.bound) and self.is_exact:
            self.model.add(expression >= math.ceil((Fraction(changed.bound) - self.origin) * self.objective_scale))
        if translation.by_meaning and changed.candidates and changed.value_step and self.is_exact:
            # No worse than the best so far: rounding that down to the grid gives such a solution.
            self.model.add(expression <= math.ceil((Fraction(changed.value) - self.origin) * self.objective_scale))

    def offer(self, value: Callable[[Any], int]) -> None:
        variables = self._translation.variables
        values = [float(value(x) * size + offset) for x, size, offset in self._variables]
        if self._translation.by_meaning:
            offer_translated(
                self._changed, self._translation, self._grid.schedule(*self._intervals.solution(value)), values, NAME
            )
        else:
            objective = self._translation.objective
            stated = (
                math.fsum(factor * values[column[1]] for column, factor in objective.terms.items()) - objective.limit
            )
            offer_point(self._changed, variables, np.array(values), stated, NAME)

    def _exact(self, number: float) -> Fraction:
        found = rational(number)
        self.is_exact &= found is not None
        return Fraction(f"{number:.7g}") if found is None else found

    def _linear(self, row: Row) -> tuple[Any, Fraction, Fraction]:
        """The row's terms as an integer expression over a scale, plus a constant."""
        terms = [(self._column(column), self._exact(factor)) for column, factor in row.terms.items()]
        scale = 1 / (common_divisor(size * factor for (_, size, _), factor in terms) or Fraction(1))
        factors = [int(size * factor * scale) for (_, size, _), factor in terms]
        if max(map(abs, factors), default=0) > _LARGEST:
            raise OverflowError
        expression = (
            cp_model.LinearExpr.weighted_sum([x for (x, _, _), _ in terms], factors)
            if terms
            else self.model.new_constant(0)
        )
        return expression, scale, sum((offset * factor for (_, _, offset), factor in terms), Fraction(0))

    def _column(self, column: Column) -> tuple[Any, Fraction, Fraction]:
        if column not in self._columns:
            size = self._grid.unit if self._translation.is_continuous(column) else Fraction(1)
            self._columns[column] = (
                self._variable(column[1]) if column[0] == "variable" else (self._feature(*column), size, Fraction(0))
            )
        return self._columns[column]

    def _feature(self, kind: str, first: int, second: int = 0) -> Any:
        intervals = self._intervals
        if kind == "before":
            literal = self.model.new_bool_var("")
            self.model.add(intervals.ends[first] <= intervals.starts[second]).only_enforce_if(literal)
            self.model.add(intervals.ends[second] <= intervals.starts[first]).only_enforce_if(~literal)
            return literal
        if kind == "completion":
            return intervals.completion(first)
        return intervals.starts[first] if kind == "start" else intervals.uses.get(first, 0)

    def _variable(self, number: int) -> tuple[Any, Fraction, Fraction]:
        domain, ends = self._translation.domains[number], self._grid.ranges[number]
        if domain.listed or domain.low == domain.high:
            values = [self._exact(value) for value in domain.listed or [domain.low]]
            size = common_divisor(values) or Fraction(1)
            return (
                self.model.new_int_var_from_domain(cp_model.Domain.from_values([int(v / size) for v in values]), ""),
                size,
                Fraction(0),
            )
        size = self._exact(domain.step) if domain.step else self._grid.unit
        offset = self._exact(domain.low) % size if domain.step and math.isfinite(domain.low) else Fraction(0)
        low, high = (((rational(end) or Fraction(end)) - offset) / size for end in ends)
        # A far end that CP-SAT could not sum with others is drawn in, at the price of the proof.
        far = _LARGEST // (100 * (len(self._translation.domains) + 1))
        self.is_exact &= -far <= low and high <= far
        low, high = (min(max(end, Fraction(-far)), Fraction(far)) for end in (low, high))
        if math.ceil(low) > math.floor(high):
            self.model.add(False)
        return self.model.new_int_var(math.ceil(low), max(math.ceil(low), math.floor(high)), ""), size, offset
