"""A changed model on CP-SAT: intervals in place of the big M rows where that is the same, and the user's rows."""

import math
from collections.abc import Callable
from fractions import Fraction
from typing import Any, Literal

import numpy as np
from ortools.sat.python import cp_model

from shopbound.data import Schedule
from shopbound.data.instances.shops import Shop
from shopbound.data.numbers import EPSILON, common_divisor, rational
from shopbound.solvers.backends.cp_sat import NAME, run_cp_sat
from shopbound.solvers.backends.engine import UNTUNED, Tuning
from shopbound.solvers.changed_models.changed_model import Candidate, ChangedModel
from shopbound.solvers.changed_models.grid import Grid
from shopbound.solvers.changed_models.solutions import (
    feature_values,
    offer_point,
    offer_translated,
    offer_without_absent,
    without_slack,
)
from shopbound.solvers.changed_models.structure.curves import exact_time
from shopbound.solvers.changed_models.structure.terms import Column, Curve, Row, Task
from shopbound.solvers.changed_models.structure.translation import Translation
from shopbound.solvers.engine import Budget
from shopbound.solvers.shops.general.intervals.model import IntervalModel
from shopbound.solvers.shops.network.form import Network
from shopbound.solvers.shops.network.lowering import network_of, solution_of
from shopbound.solvers.shops.network.parts import with_modes_of
from shopbound.solvers.shops.network.solutions import order_pairs

_LARGEST = 2**61
# CP-SAT's own neighbourhood search, which frees variables along the rows, the intervals and the time.
_NEIGHBOURHOODS = {
    "interleave_search": True,
    "use_lns_only": True,
    "interleave_batch_size": 1,
    "lns_initial_deterministic_limit": 0.03,
}
# A larger model's solutions take too long to evaluate for any but the last.
_MOST_EVALUATED_ENTRIES = 5000
# What CP-SAT is asked to do: to solve the model, to improve the best solution, or to time a schedule's order.
Aim = Literal["solve", "improve", "time"]


def solve_by_cp_sat(
    changed: ChangedModel,
    translation: Translation,
    grid: Grid,
    budget: Budget,
    threads: int,
    tuning: Tuning = UNTUNED,
    aim: Aim = "solve",
    start: Schedule | None = None,
) -> int | None:
    """Its bound counts only if the grid keeps an optimum. Returns its number of branches, or None if it cannot run."""
    with budget.interrupting():
        try:
            encoding = _Encoding(changed, translation, grid, start, keeps_order=aim == "time")
        except (OverflowError, TypeError):  # A number beyond 64 bits.
            return None
    if encoding.model.validate():
        return None
    # Intervals stand for the schedules alone, and an edited model or one of orders has other solutions too.
    is_whole = not translation.by_meaning or (isinstance(changed.instance, Shop) and not changed.changes.loosened)

    def prove(bound: float) -> None:
        if encoding.is_exact and is_whole and aim != "time":
            changed.prove(bound if math.isinf(bound) else int(bound) / encoding.objective_scale + encoding.origin, NAME)

    settings: dict[str, Any] = {"num_workers": threads, "random_seed": changed.run.seed}
    if threads == 1:
        settings["linearization_level"] = int(len(translation.objective.terms) > 1 or not translation.by_meaning)
    settings |= _NEIGHBOURHOODS if aim == "improve" else {}
    try:
        return run_cp_sat(encoding.model, encoding.offer, prove, budget, settings, tuning)
    finally:
        encoding.offer_last_point()


class _Encoding:
    """Each column is `size` times an integer expression, plus an offset."""

    def __init__(
        self, changed: ChangedModel, translation: Translation, grid: Grid, start: Schedule | None, keeps_order: bool
    ) -> None:
        self._changed, self._translation, self._grid, self.is_exact = changed, translation, grid, grid.is_exact
        self._columns: dict[Column, tuple[Any, Fraction, Fraction]] = {}
        self._pieces: list[tuple[Curve, list[Any]]] = []
        self.model: Any = cp_model.CpModel()
        self._last_point: list[float] | None = None
        best = changed.candidates[-1] if changed.candidates else None
        if translation.by_meaning:
            self._add_intervals(best.schedule if best else start, keeps_order)
        # Also those that no row uses: a variable that is added while CP-SAT runs aborts the process.
        self._variables = [self._column(("variable", number)) for number in range(len(translation.variables))]
        for row in (*translation.rows, *translation.measures):
            expression, scale, constant = self._linear(row)
            limit = row.limit if math.isinf(row.limit) else (self._exact(row.limit) - constant) * scale
            self.model.add(expression <= math.floor(min(max(limit, -_LARGEST), _LARGEST)))
        for tasks in translation.resources:
            self.model.add_no_overlap(map(self._interval, tasks))
        expression, self.objective_scale, constant = self._linear(translation.objective)
        self.origin = constant - self._exact(translation.objective.limit)
        self.model.minimize(expression)
        if math.isfinite(changed.bound) and self.is_exact:
            self.model.add(expression >= math.ceil((Fraction(changed.bound) - self.origin) * self.objective_scale))
        if translation.by_meaning and changed.candidates and changed.value_step and self.is_exact:
            # No worse than the best so far: rounding that down to the grid gives such a solution.
            self.model.add(expression <= math.ceil((Fraction(changed.value) - self.origin) * self.objective_scale))

        if best is not None:
            self._add_hints(best)

    def _add_intervals(self, start: Schedule | None, keeps_order: bool) -> None:
        changed, grid, translation = self._changed, self._grid, self._translation
        network, last = (
            network_of(grid.instance),
            math.floor(changed.formulation.horizon / grid.unit * (1 + 4 * EPSILON)),
        )
        if not isinstance(grid.instance, Shop):
            # Orders need one sequence only if the user speaks of it.
            rows = (translation.objective, *translation.rows)
            network = network._replace(one_order=any(column[0] == "before" for row in rows for column in row.terms))
        hint = None if start is None else solution_of(grid.instance, start.scaled(1 / grid.unit))
        kept = np.full(len(network.job), keeps_order)
        if hint is not None and keeps_order:
            arcs = np.pad(order_pairs(network, hint), ((0, 0), (0, 1)))
            network = with_modes_of(network, hint, kept)._replace(arcs=network.arcs.adding(arcs))
        self._intervals = IntervalModel(network, last, hint, kept)
        self.model = self._intervals.model
        if isinstance(changed.instance, Shop) and changed.instance.tick > grid.unit:
            self._forbid_slivers(network, int(changed.instance.tick / grid.unit))

    def _forbid_slivers(self, network: Network, tick: int) -> None:
        """The builder's rows keep a whole tick of work on each side of a break, however fine the grid is."""
        intervals = self._intervals
        for mode, step in zip(*(column.tolist() for column in network.modes())):
            breaks = network.machines.breaks_of(int(network.machine[mode])).tolist()
            for moment, slivers in (
                (intervals.starts[step], [[begin - tick + 1, begin] for begin, _ in breaks]),
                (intervals.ends[step], [[end, end + tick - 1] for _, end in breaks]),
            ):
                if slivers:
                    allowed = cp_model.Domain.from_intervals(slivers).complement()
                    self.model.add_linear_expression_in_domain(moment, allowed).only_enforce_if(intervals.uses[mode])

    def _interval(self, task: Task) -> Any:
        start, length = self._column(task.column)[0], math.ceil(self._exact(task.length) / self._grid.unit)
        if task.present is None:
            return self.model.new_fixed_size_interval_var(start, length, "")
        switch = self._column(task.present[0])[0]
        return self.model.new_optional_fixed_size_interval_var(
            start, length, switch if task.present[1] else ~switch, ""
        )

    def _add_hints(self, best: Candidate) -> None:
        """CP-SAT takes a complete hint at once, and must search to finish a partial one."""
        changed, translation = self._changed, self._translation
        values = [best.hints.get(id(variable), math.nan) for variable in translation.variables]
        if any(map(math.isnan, values)):
            with changed.lock:
                if changed.is_finished or not best.load():
                    return
                values = [variable.value or 0 for variable in translation.variables]
        value_of = (
            feature_values(translation, best.schedule, values) if translation.by_meaning else lambda c: values[c[1]]
        )
        for column, (variable, size, offset) in self._columns.items():
            if column[0] in ("variable", "before", "curve"):
                self.model.add_hint(variable, round((value_of(column) - offset) / size))
        for curve, literals in self._pieces:
            chosen = curve.piece_at(exact_time(value_of(curve.column)))
            for piece, literal in zip(curve.pieces, literals):
                self.model.add_hint(literal, piece is chosen)

    def offer(self, value: Callable[[Any], int]) -> None:
        values = [float(value(x) * size + offset) for x, size, offset in self._variables]
        if self._translation.by_meaning:
            schedule = self._grid.schedule(*self._intervals.solution(value))
            offer_translated(self._changed, self._translation, schedule, values, NAME)
            return
        self._last_point = values
        if self._changed.size <= _MOST_EVALUATED_ENTRIES:
            self.offer_last_point()

    def offer_last_point(self) -> None:
        changed, translation, values = self._changed, self._translation, self._last_point
        self._last_point = None
        if values is None:
            return
        objective, values = translation.objective, without_slack(changed, translation, values)
        stated = math.fsum(factor * values[column[1]] for column, factor in objective.terms.items()) - objective.limit
        offer_without_absent(changed, translation, values, NAME)
        if changed.value > stated + 1e-9 * abs(stated):
            point = np.array(translation.all_values(values, lambda _: math.nan))
            offer_point(changed, translation.all_variables, point, stated, NAME)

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
            if column[0] in ("variable", "curve"):
                self._columns[column] = self._variable(column[1]) if column[0] == "variable" else self._curve(column[1])
            else:
                size = self._grid.unit if self._translation.is_continuous(column) else Fraction(1)
                self._columns[column] = self._feature(*column), size, Fraction(0)
        return self._columns[column]

    def _curve(self, number: int) -> tuple[Any, Fraction, Fraction]:
        """Above its convex hull and, unless that is all, above one of its pieces."""
        curve, unit, model = self._translation.curves[number], self._grid.unit, self.model
        size = common_divisor(
            part for piece in curve.pieces for part in (piece.slope * unit, piece.intercept)
        ) or Fraction(1)
        values, time = [value / size for _, value in curve.corners], self._column(curve.column)[0]
        cost = model.new_int_var(math.floor(min(values)), math.ceil(max(values)), "")

        def above(slope: Fraction, intercept: Fraction) -> Any:
            rise = slope * unit / size
            return model.add(
                rise.denominator * cost - rise.numerator * time >= math.ceil(rise.denominator * intercept / size)
            )

        for line in curve.hull:
            above(*line)
        if not curve.is_convex:
            literals = [model.new_bool_var("") for _ in curve.pieces]
            model.add_exactly_one(literals)
            for piece, literal in zip(curve.pieces, literals):
                above(piece.slope, piece.intercept).only_enforce_if(literal)
                model.add(time >= math.ceil(piece.low / unit)).only_enforce_if(literal)
                model.add(time <= math.floor(piece.high / unit)).only_enforce_if(literal)
            self._pieces.append((curve, literals))
        return cost, size, Fraction(0)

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
