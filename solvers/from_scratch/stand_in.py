"""The shop that was found, with the rows that it leaves unsaid, as a builder's model that a user has changed.

Its builder's part is an outline: the variables of `disjunctive` without the rows of the machines. The searches and
CP-SAT take those from the instance, and no MILP is ever made of it.
"""

import math
from collections import defaultdict
from typing import Any

import numpy as np
import pyomo.environ as pyo

from shopbound.data import Schedule
from shopbound.data.instances.shops import Shop
from shopbound.models.formulation import Formulation, Model, new_model, set_values
from shopbound.models.shops.parts import (
    add_route_rows,
    add_start_times,
    assign_start_times,
    operations,
    start_time_schedules,
)
from shopbound.solvers.changed_models.objective_bound import route_rows
from shopbound.solvers.changed_models.structure.substituting import Definition, rewritten
from shopbound.solvers.changed_models.structure.terms import Column, Row
from shopbound.solvers.changed_models.structure.translation import difference
from shopbound.solvers.from_scratch.finding.shop import Found
from shopbound.solvers.from_scratch.horizon import bound_beyond, extra_time

# Where no horizon can be proven, the search gets this many times the shop's own.
_GUESSED_HORIZONS = 4


class StandIn:
    """Attributes:
    beyond: A bound on the solutions that end after its horizon. Its own bounds hold for the user's model up to this.
    families: The user's name for each of its components of rows.
    variables: Its own for each of the user's that is left.
    """

    def __init__(self, found: Found) -> None:
        self._found, shop, translation = found, found.shop, found.translation
        self._step_of = {time: step for step, time in enumerate(found.operations)}
        self._closing = {int(first) - 1: job for job, first in enumerate(shop.steps.first[1:])}
        self._definitions = self._meanings()
        rows, objective = list(map(self._restated, translation.rows)), self._restated(translation.objective)
        horizon = min(found.last_end, shop.horizon + extra_time(rows, objective, self._span, self._is_free))
        self.beyond = math.inf
        if horizon == math.inf:
            times = ((row, column) for row in rows for column in row.terms if column[0] in ("start", "completion"))
            dates = (abs(row.limit / row.terms[column]) for row, column in times)
            horizon = _GUESSED_HORIZONS * shop.horizon + max(dates, default=0)
            known = [*route_rows(shop), *(row for row in rows if all(self._span(c) != (0, 1) for c in row.terms))]
            self.beyond = bound_beyond(horizon, len(shop.jobs), known, objective, self._span)
        self.model, self._operations = new_model("disjunctive", shop), operations(shop)
        columns = dict.fromkeys(column for row in (objective, *rows) for column in row.terms)
        self._add_outline(shop, math.ceil(max(horizon, 0)), [column for column in columns if column[0] == "before"])
        self.variables = self._add_variables([column for column in columns if column[0] == "variable"])
        self.families = self._add_rows(rows)
        self.model.objective.expr = self._expression(objective) - objective.limit

    def _meanings(self) -> dict[Column, Definition]:
        """The user's variables that the outline has too. ("uses", operation, mode) is a binary."""
        found, meanings = self._found, dict[Column, Definition]()
        for time, step in self._step_of.items():
            offsets = found.lengths.after_start(time).tolist()
            if len(offsets) == 1:
                meanings[time] = {("start", step): 1.0}, offsets[0]
                continue
            meanings[time] = {("start", step): 1.0} | {("uses", step, at): by for at, by in enumerate(offsets) if by}, 0
            for at, (binary, value) in enumerate(found.choices.alternatives(found.pairs.choice_of[time])):
                if value:
                    meanings[binary] = {("uses", step, at): 1.0}, 0
        for (binary, value), pair in found.orders.items():
            before = "before", *(self._step_of[time] for time in pair)
            meanings.setdefault(binary, ({before: 1.0}, 0) if value else ({before: -1.0}, 1))
        return meanings

    def _restated(self, row: Row) -> Row:
        """A job's last operation is named by its completion, unless that takes more terms."""
        row = self._levelled(rewritten(row, self._definitions))
        for column in [column for column in row.terms if column[0] == "start" and column[1] in self._closing]:
            lengths = self._found.lengths.of[self._found.operations[column[1]]].tolist()
            completion = {("completion", self._closing[column[1]]): 1.0}
            uses = {("uses", column[1], at): -length for at, length in enumerate(lengths)}
            definition: Definition = (completion | uses, 0) if len(uses) > 1 else (completion, -lengths[0])
            other = self._levelled(rewritten(row, {column: definition}))
            row = other if len(other.terms) <= len(row.terms) else row
        return row

    def _levelled(self, row: Row) -> Row:
        """What all modes of an operation add to a row is a constant."""
        terms, limit = dict(row.terms), row.limit
        for step in {column[1] for column in terms if column[0] == "uses"}:
            modes = [("uses", step, at) for at in range(len(self._found.lengths.of[self._found.operations[step]]))]
            factors = [terms.pop(mode, 0) for mode in modes]
            common = max(factors, key=lambda factor: (factors.count(factor), not factor))
            terms |= {mode: rest for mode, factor in zip(modes, factors) if (rest := difference(factor, common))}
            limit = difference(limit, common)
        return Row(terms, limit, row.family)

    def _span(self, column: Column) -> tuple[float, float]:
        if column[0] == "variable":
            return self._found.translation.span(column)
        return 0, math.inf if column[0] in ("start", "completion") else 1

    def _is_free(self, column: Column) -> bool:
        return self._found.translation.is_continuous(column) and self._span(column)[1] == math.inf

    def _add_outline(self, shop: Shop, horizon: float, orders: list[Column]) -> None:
        m = self.model
        add_start_times(m, shop, horizon)
        add_route_rows(m, shop)
        m.ORDERED_PAIRS = pyo.Set(dimen=4, initialize=list(map(self._pair, orders)))
        m.goes_first = pyo.Var(m.ORDERED_PAIRS, domain=pyo.Binary)
        outline = Formulation(
            m.name, shop, start_time_schedules, _assign, horizon, takes_any_schedule=True, is_outline=True
        )
        outline.complete(m, m.makespan)

    def _pair(self, column: Column) -> tuple[Any, ...]:
        return *self._operations[column[1]], *self._operations[column[2]]

    def _add_variables(self, columns: list[Column]) -> dict[Column, Any]:
        """A cost's far upper end is left out, since it would read as a deadline. So is any step but 1."""
        translation, far = self._found.translation, self._found.far
        self.model.own = pyo.Var(range(len(columns)))
        for column, variable in zip(columns, self.model.own.values()):
            domain = translation.domains[column[1]]
            is_cost = translation.objective.terms.get(column, 0) > 0 and translation.is_continuous(column)
            high = math.inf if is_cost and domain.high >= far else domain.high
            variable.domain = pyo.Integers if domain.is_integer else pyo.Reals
            variable.bounds = tuple(end if math.isfinite(end) else None for end in (domain.low, high))
        return dict(zip(columns, self.model.own.values()))

    def _add_rows(self, rows: list[Row]) -> dict[str, str]:
        by_family, names = defaultdict[str, list[Row]](list), {}
        for row in rows:
            by_family[row.family].append(row)
        for number, (family, own) in enumerate(by_family.items()):
            names[f"rows_{number}"] = family
            self.model.add_component(f"rows_{number}", component := pyo.ConstraintList())
            for row in (row for row in own if row.terms):
                component.add(self._expression(row) <= row.limit)
        return names

    def _expression(self, row: Row) -> Any:
        return sum(factor * self._variable(column) for column, factor in row.terms.items())

    def _variable(self, column: Column) -> Any:
        m, found = self.model, self._found
        if column[0] == "start":
            return m.start[self._operations[column[1]]]
        if column[0] == "completion":
            return m.completion[found.shop.jobs[column[1]]]
        if column[0] == "uses":
            return m.assigned[self._operations[column[1]], found.machines[found.operations[column[1]]][column[2]]]
        return m.goes_first[self._pair(column)] if column[0] == "before" else self.variables[column]

    def values(self, schedule: Schedule) -> tuple[dict[Column, float], dict[Column, int]]:
        """For a solution that it holds: those of the user's variables that it knows, and each operation's mode."""
        found, shop = self._found, self._found.shop
        option, starts = schedule.options_and_starts(shop.steps)
        values = {column: float(variable.value or 0) for column, variable in self.variables.items()}
        modes = {}
        for time, machine, start in zip(found.operations, shop.steps.machine[option].tolist(), starts.tolist()):
            modes[time] = mode = found.machines[time].index(shop.machines[machine])
            values[time] = float(np.round(start + found.lengths.after_start(time)[mode], 9))
            if time in found.pairs.choice_of:
                values |= found.choices.values(found.pairs.choice_of[time], mode)
        return values, modes


def _assign(m: Model, shop: Shop, schedule: Schedule) -> None:
    start = assign_start_times(m, shop, schedule)
    set_values(m.goes_first, {(j, i, k, r): start[j, i] < start[k, r] for j, i, k, r in m.ORDERED_PAIRS})
