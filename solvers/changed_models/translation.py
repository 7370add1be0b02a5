"""A changed model as our instance plus a few linear rows over the features of a schedule."""

import math
from collections import defaultdict
from numbers import Real
from typing import Any, NamedTuple

import numpy as np
import pyomo.environ as pyo
from pyomo.core.expr import replace_expressions

from shopbound.data import JobShop, Orders
from shopbound.data.instances.shops import Shop
from shopbound.data.numbers import Array, rational
from shopbound.models.shops.parts import operations
from shopbound.solvers.backends.pyomo_reading import Domain, domain_of, linear_terms, row_parts
from shopbound.solvers.changed_models.changed_model import ChangedModel

# A column is ("start", step), ("completion", job), ("before", step, step), ("uses", option) or ("variable", number).
Column = tuple[Any, ...]
# The builder's variables that only measure a cost, and the rows by which they do.
_MEASURES = {
    "makespan": "ends_by_makespan",
    "tardiness": "measures_tardiness",
    "earliness": "measures_earliness",
    "late": "marks_late",
    "lateness": "measures_lateness",
}


class Row(NamedTuple):
    """`terms @ columns <= limit`, in the user's units. For the objective, `limit` is the negative of its constant."""

    terms: dict[Column, float]
    limit: float


class Untranslatable(Exception):
    """A row uses a variable of the builder's that a schedule does not determine."""


class Translation:
    """While the builder's rows stand, only the user's need translating. Otherwise all are taken, over plain variables.

    Attributes:
        rows: The user's. `measures` are the builder's rows for the cost variables that occur.
        variables: The user's, and those cost variables, each with its domain in `domains`.
        touches_costs: Whether the user's rows or objective have a cost variable.
    """

    def __init__(self, changed: ChangedModel, by_meaning: bool = True) -> None:
        self._changed, self._model, self._instance = changed, changed.model, changed.instance
        self.by_meaning = by_meaning
        self.variables: list[Any] = []
        self.domains: list[Domain] = []
        self._columns: dict[int, Column] = {}
        self._stand_ins: dict[int, Any] = {}
        if by_meaning:
            self._find_meanings()
        else:
            # A variable that no row uses still needs a value, for the builder to read its schedule from.
            for variable in self._model.component_data_objects(pyo.Var, active=True):
                if not variable.fixed and changed.blueprint.owns(variable):
                    self._column(variable)
        active = changed.changes.rows if by_meaning else self._model.component_data_objects(pyo.Constraint, active=True)
        self.rows = [side for row in active for side in self._sides(row)]
        for variable, (least, most) in changed.changes.narrowed if by_meaning else ():
            low, high = (variable.value,) * 2 if variable.fixed else domain_of(variable)[:2]
            self.rows += _between(
                low if low > least else -math.inf, {self._column(variable): 1.0}, 0, high if high < most else math.inf
            )
        if changed.has_own_objective:
            self.touches_costs = any(map(changed.blueprint.owns, self.variables))
        terms, constant = self._terms(changed.sense * changed.objective.expr, changed.objective)
        self.objective = Row(terms, -constant)
        measured = {
            variable.parent_component().local_name for variable in self.variables if changed.blueprint.owns(variable)
        }
        if not changed.has_own_objective:
            self.touches_costs = bool(measured)
        self.measures = [row for name in sorted(measured) for row in self._measure(name)] if by_meaning else []

    def _find_meanings(self) -> None:
        if not isinstance(self._instance, Shop | Orders):
            raise Untranslatable
        self._step_of = {operation: step for step, operation in enumerate(operations(self._instance))}
        self._job_of = {job: index for index, job in enumerate(self._instance.jobs)}
        for name in ("completion", "start"):
            component = self._changed.blueprint.components.get(name)
            for data in component.values() if component is not None and component.ctype is pyo.Expression else ():
                self._stand_ins[id(data)] = stand_in = pyo.Var()
                stand_in.construct()
                self._columns[id(stand_in)] = self._meaning(data)

    def _meaning(self, data: Any) -> Column:
        name, index, steps = data.parent_component().local_name, data.index(), self._instance.steps
        if name == "completion":
            return "completion", self._job_of[index]
        if name == "start":
            return "start", self._step_of[index] if isinstance(index, tuple) else int(steps.first[self._job_of[index]])
        if name == "goes_first" and index in self._changed.blueprint.components.get("EXCLUSIVE_PAIRS", [index]):
            return "before", self._step_of[index[:2]], self._step_of[index[2:]]
        if name == "before":
            for machine in index[2:] or self._instance.machines:
                if all((job, machine) in self._step_of for job in index[:2]):
                    return "before", self._step_of[index[0], machine], self._step_of[index[1], machine]
        if name == "assigned" and isinstance(self._instance, JobShop):
            job, machine = self._job_of[index[0]], self._instance.machines.index(index[2])
            return "uses", int(steps.option_of(*np.array([[job], [machine], [index[1]]]))[0])
        raise Untranslatable

    def _column(self, variable: Any) -> Column:
        if id(variable) not in self._columns:
            is_builders = self.by_meaning and self._changed.blueprint.owns(variable)
            if is_builders and variable.parent_component().local_name not in _MEASURES:
                self._columns[id(variable)] = self._meaning(variable)
            else:
                self._columns[id(variable)] = "variable", len(self.variables)
                self.variables.append(variable)
                self.domains.append(Domain(variable.value, variable.value) if variable.fixed else domain_of(variable))
        return self._columns[id(variable)]

    def _terms(self, expression: Any, owner: Any) -> tuple[dict[Column, float], float]:
        if self._stand_ins and not isinstance(expression, Real):
            expression = replace_expressions(expression, self._stand_ins)
        constant, variables, coefficients = linear_terms(expression, owner)
        terms: dict[Column, float] = defaultdict(float)
        for variable, coefficient in zip(variables, coefficients):
            terms[self._column(variable)] += coefficient
        return {column: coefficient for column, coefficient in terms.items() if coefficient}, constant

    def _sides(self, row: Any) -> list[Row]:
        low, body, high = row_parts(row)
        return _between(low, *self._terms(body, row), high)

    def _measure(self, name: str) -> list[Row]:
        component = self._changed.blueprint.components[name]
        if name != "makespan":
            return [
                side
                for row in self._changed.blueprint.components[_MEASURES[name]].values()
                for side in self._sides(row)
            ]
        column = self._column(component)
        return [
            Row({("completion", job): 1.0, column: -1.0}, 0.0)
            for job in np.flatnonzero(self._instance.job_work).tolist()
        ]

    def builders_objective(self) -> Row | None:
        """In the columns that there are already; None if it needs another."""
        blueprint, known = self._changed.blueprint, len(self.variables)
        try:
            terms, constant = self._terms(blueprint.objective, self._changed.objective)
        except Untranslatable:
            terms, constant = {}, 0
        added = self.variables[known:]
        for variable in added:
            del self._columns[id(variable)]
        del self.variables[known:], self.domains[known:]
        return Row(terms, -constant) if terms and not added else None

    def is_continuous(self, column: Column) -> bool:
        if column[0] == "variable":
            return not (self.domains[column[1]].step or self.domains[column[1]].listed)
        return column[0] in ("start", "completion")

    def weighted_completions(self) -> Array | None:
        """The weights, if the objective is a sum of completions with none negative."""
        weights = np.zeros(len(self._instance.jobs))
        for column, coefficient in self.objective.terms.items():
            if column[0] != "completion" or coefficient < 0:
                return None
            weights[column[1]] = coefficient
        return weights if weights.any() else None


def _between(low: float, terms: dict[Column, float], constant: float, high: float) -> list[Row]:
    negated = {column: -factor for column, factor in terms.items()}
    sides = Row(terms, _difference(high, constant)), Row(negated, _difference(constant, low))
    return [side for side in sides if side.limit < math.inf]


def _difference(one: float, two: float) -> float:
    """Of the decimals that the floats stand for: 0.3 less 0.1 + 0.2 is 0, and a Unix time keeps its tenths."""
    if one and two and math.isfinite(one - two):
        first, second = rational(one), rational(two)
        if first is not None and second is not None:
            return float(first - second)
    return one - two
