"""A changed model as our instance plus a few linear rows over the features of a schedule."""

import copy
import math
from collections import Counter, defaultdict
from collections.abc import Callable, Sequence
from functools import cached_property, reduce
from typing import Any

import numpy as np
import pyomo.environ as pyo

from shopbound.data import JobShop, Orders
from shopbound.data.instances.shops import Shop
from shopbound.data.numbers import rational
from shopbound.models.shops.parts import operations
from shopbound.solvers.backends.pyomo_reading import Domain, domain_of, family_name, linear_terms
from shopbound.solvers.changed_models.changed_model import ChangedModel
from shopbound.solvers.changed_models.structure.terms import Column, Curve, Row, Task

# The builder's variables that only measure a cost, and the rows by which they do.
_MEASURES = {
    "makespan": "ends_by_makespan",
    "tardiness": "measures_tardiness",
    "earliness": "measures_earliness",
    "late": "marks_late",
    "lateness": "measures_lateness",
}


# The values of some variables, from those of the other columns.
Derivation = Callable[[Callable[[Column], float]], list[float]]


class Untranslatable(Exception):
    """A row uses a variable of the builder's that a schedule does not determine."""


class Translation:
    """While the builder's rows stand, only the user's need translating. Otherwise all are taken, over plain variables.

    Attributes:
        rows: The user's. `measures` are the builder's rows for the cost variables that occur.
        variables: The user's, and those cost variables, each with its domain in `domains`.
        touches_costs: Whether the user's rows or objective have a cost variable.
        instance: The model's, and once rows have been recognised as its own rules, with those.
        curves, resources: What other rows were recognised as. No two tasks of a resource overlap.
        readings: For each family of rows, how many of their sides were read as what.
    """

    def __init__(self, changed: ChangedModel, by_meaning: bool = True) -> None:
        self._changed, self._model, self.instance = changed, changed.model, changed.instance
        self.by_meaning = by_meaning
        self.last_time = max(changed.formulation.horizon, float(self.instance.release.max()))
        self.curves: list[Curve] = []
        self.resources: list[list[Task]] = []
        self.readings: dict[str, Counter[str]] = defaultdict(Counter)
        self._derivations: list[tuple[list[Column], Derivation]] = []
        self._kept: list[int] | None = None
        self.variables: list[Any] = []
        self.domains: list[Domain] = []
        self._columns: dict[int, Column] = {}
        self._reader = changed.memory.readers[by_meaning]
        self._families: dict[int, str] = {}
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
            ends = low if low > least else -math.inf, high if high < most else math.inf
            self.rows += _between(ends[0], {self._column(variable): 1.0}, 0, ends[1], variable.parent_component().name)
        if changed.has_own_objective:
            self.touches_costs = any(map(changed.blueprint.owns, self.variables))
        constant, variables, factors = linear_terms(changed.objective.expr, changed.objective, self._reader.stand_ins)
        self.objective = Row(self._terms(variables, [changed.sense * f for f in factors]), -changed.sense * constant)
        measured = {
            variable.parent_component().local_name for variable in self.variables if changed.blueprint.owns(variable)
        }
        if not changed.has_own_objective:
            self.touches_costs = bool(measured)
        self.measures = [row for name in sorted(measured) for row in self._measure(name)] if by_meaning else []
        self.all_variables = self.variables

    @property
    def is_stated(self) -> bool:
        """Whether a schedule's value has to be worked out from the objective's row."""
        return not self._changed.has_own_objective or self.touches_costs

    @property
    def states_true_times(self) -> bool:
        """The other models may state a completion that is later than the job's end."""
        return self.by_meaning and isinstance(self.instance, Shop) and self._changed.takes_any_schedule

    @cached_property
    def binaries(self) -> set[Column]:
        own = (column for column in self._columns.values() if column[0] in ("before", "uses"))
        return {*own, *(("variable", number) for number, domain in enumerate(self.domains) if domain == (0, 1, 1, ()))}

    @cached_property
    def spans(self) -> dict[Column, tuple[float, float]]:
        """The least and the greatest value of each time, and of each continuous variable that has a choice."""
        spans: dict[Column, tuple[float, float]] = {
            ("variable", number): domain[:2]
            for number, domain in enumerate(self.domains)
            if domain.low < domain.high and self.is_continuous(("variable", number))
        }
        if self.by_meaning:
            spans |= {("completion", job): (0, self.last_time) for job in range(len(self.instance.jobs))}
            spans |= {("start", step): (0, self.last_time) for step in self._step_of.values()}
            start = self._changed.blueprint.components.get("start")
            if start is not None and start.ctype is pyo.Var:
                built = self._changed.blueprint.built_bounds("start")
                spans |= {self._meaning(start[index]): bounds for index, bounds in built.items()}
        return spans

    def span(self, column: Column) -> tuple[float, float]:
        """The least and the greatest value of any column."""
        return self.domains[column[1]][:2] if column[0] == "variable" else self.spans.get(column, (0, 1))

    @cached_property
    def _step_times(self) -> list[float]:
        steps = self.instance.steps
        times: list[float] = np.where(np.diff(steps.first_option) == 1, steps.shortest, 0).tolist()
        return times

    def step_time(self, step: int) -> float:
        """0 for a step with a choice of machines."""
        return self._step_times[step]

    def copy(self) -> "Translation":
        """One that can be simplified, while this stays as it is."""
        other = copy.copy(self)
        other.curves, other.resources, other.readings, other._derivations = [], [], defaultdict(Counter), []
        other.objective = self.objective._replace(terms=dict(self.objective.terms))
        other.domains = list(self.domains)
        return other

    def new_variable(self, domain: Domain) -> Column:
        """One that the model does not have."""
        self.domains.append(domain)
        return "variable", len(self.domains) - 1

    def with_values(self, values: dict[Column, int]) -> "Translation":
        """The part of the model in which these binaries have these values. They keep their numbers."""

        def settled(row: Row) -> Row:
            limit = reduce(difference, (f * values[c] for c, f in row.terms.items() if c in values), row.limit)
            return Row({column: f for column, f in row.terms.items() if column not in values}, limit, row.family)

        other = copy.copy(self)
        other.readings, other.domains = defaultdict(Counter), list(self.domains)
        for column, value in values.items():
            other.domains[column[1]] = Domain(value, value, 1)
        other.rows = [row for row in map(settled, self.rows) if row.terms or row.limit < 0]
        other.objective, other.resources = settled(self.objective), []
        for tasks in self.resources:
            kept = (task for task in tasks if not task.present or values.get(*task.present) == task.present[1])
            other.resources.append(
                [task._replace(present=None) if task.present and task.present[0] in values else task for task in kept]
            )
        vars(other).pop("binaries", None)
        return other

    def note(self, rows: list[Row], words: str) -> None:
        for row in rows:
            self.readings[row.family][words] += 1

    def take_out(self, rows: list[Row], words: str) -> None:
        if rows:
            taken = set(map(id, rows))
            self.note(rows, words)
            self.rows = [row for row in self.rows if id(row) not in taken]

    def derive(self, variables: list[Column], derivation: Derivation) -> None:
        """These no longer occur anywhere. They may depend on any that are derived after them."""
        self._derivations.append((variables, derivation))

    def drop_derived(self) -> None:
        """Numbers the other variables anew."""
        derived = {column[1] for columns, _ in self._derivations for column in columns}
        if not derived:
            return
        self._kept = [number for number in range(len(self.variables)) if number not in derived]
        new: dict[Column, Column] = {("variable", old): ("variable", number) for number, old in enumerate(self._kept)}

        def place(column: Column) -> Column:
            """A derived variable that still occurs is a KeyError: its old number would now mean another variable."""
            return new[column] if column[0] == "variable" else column

        def renumbered(row: Row) -> Row:
            return row._replace(terms={place(column): factor for column, factor in row.terms.items()})

        def moved(task: Task) -> Task:
            return Task(place(task.column), task.length, task.present and (place(task.present[0]), task.present[1]))

        self.rows, self.measures = list(map(renumbered, self.rows)), list(map(renumbered, self.measures))
        self.objective = renumbered(self.objective)
        self.resources = [list(map(moved, tasks)) for tasks in self.resources]
        self.variables, self.domains = (
            [own[number] for number in self._kept] for own in (self.variables, self.domains)
        )
        for name in ("binaries", "spans"):
            vars(self).pop(name, None)

    def all_values(self, values: Sequence[float], feature: Callable[[Column], float]) -> list[float]:
        """Of `all_variables`, from those of `variables` and the features of a schedule."""
        if self._kept is None:
            return list(values)
        found = self.with_derived(dict(zip(self._kept, values)), feature)
        return [found[number] for number in range(len(self.all_variables))]

    def with_derived(self, known: dict[int, float], feature: Callable[[Column], float]) -> dict[int, float]:
        """By the variables' first numbers: these values, and those that follow from them."""
        found = dict(known)

        def value_of(column: Column) -> float:
            return found[column[1]] if column[0] == "variable" else feature(column)

        for columns, derivation in reversed(self._derivations):
            found.update(zip((column[1] for column in columns), derivation(value_of)))
        return found

    def _find_meanings(self) -> None:
        if not isinstance(self.instance, Shop | Orders) or self._changed.is_from_scratch:
            raise Untranslatable
        self._step_of = {operation: step for step, operation in enumerate(operations(self.instance))}
        self._job_of = {job: index for index, job in enumerate(self.instance.jobs)}
        for name in ("completion", "start"):
            component = self._changed.blueprint.components.get(name)
            for data in component.values() if component is not None and component.ctype is pyo.Expression else ():
                if id(data) not in self._reader.stand_ins:
                    self._reader.stand_ins[id(data)] = stand_in = pyo.Var()
                    stand_in.construct()
                self._columns[id(self._reader.stand_ins[id(data)])] = self._meaning(data)

    def _meaning(self, data: Any) -> Column:
        name, index, steps = data.parent_component().local_name, data.index(), self.instance.steps
        if name == "completion":
            return "completion", self._job_of[index]
        if name == "start":
            return "start", self._step_of[index] if isinstance(index, tuple) else int(steps.first[self._job_of[index]])
        if name == "goes_first" and index in self._changed.blueprint.components.get("EXCLUSIVE_PAIRS", [index]):
            return "before", self._step_of[index[:2]], self._step_of[index[2:]]
        if name == "before":
            for machine in index[2:] or self.instance.machines:
                if all((job, machine) in self._step_of for job in index[:2]):
                    return "before", self._step_of[index[0], machine], self._step_of[index[1], machine]
        if name == "assigned" and isinstance(self.instance, JobShop):
            job, machine = self._job_of[index[0]], self.instance.machines.index(index[2])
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

    def _terms(self, variables: list[Any], coefficients: list[float]) -> dict[Column, float]:
        columns = [self._columns.get(id(variable)) or self._column(variable) for variable in variables]
        terms = dict(zip(columns, coefficients))
        if len(terms) == len(columns):
            return terms
        terms = dict.fromkeys(columns, 0.0)
        for column, coefficient in zip(columns, coefficients):
            terms[column] += coefficient
        return {column: coefficient for column, coefficient in terms.items() if coefficient}

    def _sides(self, row: Any) -> list[Row]:
        low, constant, variables, coefficients, high = self._reader.read(row)
        component = row.parent_component()
        if id(component) not in self._families:
            self._families[id(component)] = family_name(component)
        return _between(low, self._terms(variables, coefficients), constant, high, self._families[id(component)])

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
            for job in np.flatnonzero(self.instance.job_work).tolist()
        ]

    def is_continuous(self, column: Column) -> bool:
        if column[0] == "variable":
            return not (self.domains[column[1]].step or self.domains[column[1]].listed)
        return column[0] in ("start", "completion")


def _between(low: float, terms: dict[Column, float], constant: float, high: float, family: str) -> list[Row]:
    sides = [Row(terms, difference(high, constant), family)] if high < math.inf else []
    if low > -math.inf:
        sides.append(Row({column: -factor for column, factor in terms.items()}, difference(constant, low), family))
    return sides


def difference(one: float, two: float) -> float:
    """Of the decimals that the floats stand for: 0.3 less 0.1 + 0.2 is 0, and a Unix time keeps its tenths."""
    if one and two and math.isfinite(one - two) and (one % 1 or two % 1):
        first, second = rational(one), rational(two)
        if first is not None and second is not None:
            return float(first - second)
    return one - two
