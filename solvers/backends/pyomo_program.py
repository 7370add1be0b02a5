"""A Pyomo model as a `Program`, with the ways between its variables, a vector and a schedule."""

import math
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
import pyomo.environ as pyo
from scipy import sparse

from shopbound.data import InputError, Schedule
from shopbound.data.numbers import EPSILON, Array
from shopbound.models.formulation import Formulation, Model, blueprint_of, formulation_of
from shopbound.models.plans import order_completions, order_starts
from shopbound.solvers.backends.backend import Backend
from shopbound.solvers.backends.cutting import solve_with_cuts
from shopbound.solvers.backends.engine import Outcome
from shopbound.solvers.backends.program import Program
from shopbound.solvers.backends.pyomo_reading import Domain, RowReader, domain_of, linear_terms, only_objective
from shopbound.solvers.backends.queyranne import most_violated_sets
from shopbound.solvers.engine import Budget


class ModelProgram:
    """Every variable that is not fixed is a column. `sense` is -1 if the model maximises; the program never does.

    Attributes:
        rows: The constraint of each of the program's first rows. Those after them state stepped or listed domains.
        contradiction: A row or variable that no value can satisfy, by name.
    """

    def __init__(self, model: Model, reader: RowReader | None = None) -> None:
        self.model, self._reader = model, reader or RowReader(remembers="none")
        self.objective = only_objective(model)
        self.sense = int(self.objective.sense)
        self.contradiction: str | None = None
        self.columns: list[Any] = []
        self.rows: list[Any] = []
        self._column_of: dict[int, int] = {}
        for variable in model.component_data_objects(pyo.Var, active=True):
            if not variable.fixed:
                self._column(variable)
            elif variable.value is None:
                raise InputError(f"the variable {variable.name} is fixed, but to no value")
            else:
                self._require(domain_of(variable).holds(variable.value, 0), variable)
        self.program = self._compiled()

    @property
    def formulation(self) -> Formulation:
        return formulation_of(self.model)

    def solve(
        self,
        backend: Backend,
        budget: Budget,
        on_round: Callable[[Outcome], object] = lambda outcome: None,
        **milp_arguments: Any,
    ) -> Outcome:
        """Solves the model, with Queyranne's rows if they are still to be added."""
        if self.contradiction:
            return Outcome("infeasible", bound=math.inf)
        if not self.formulation.is_lazy:
            return backend.solve(budget, **milp_arguments)
        orders = self.formulation.instance
        variables = list(blueprint_of(self.model).components["completion"].values())
        free = [place for place, variable in enumerate(variables) if not variable.fixed]
        columns = [self._column_of[id(variables[place])] for place in free]
        constant = np.array([variable.value if variable.fixed else 0.0 for variable in variables])
        selection = sparse.csr_array(
            (np.ones(len(free)), (free, columns)), shape=(len(variables), len(self.program.cost))
        )

        def separate(values: Array) -> tuple[Any, Array] | None:
            cuts = most_violated_sets(orders.times, selection @ values + constant)
            if cuts is None:
                return None
            return sparse.csr_array(cuts[0]) @ selection, cuts[1] - cuts[0] @ constant

        # Any schedule breaks no row. Cutting between it and the LP's answer converges far sooner.
        shortest_first = np.argsort(orders.times.sum(axis=1) / np.maximum(orders.weights, 1e-12), kind="stable")
        inside = selection.T @ order_completions(orders, order_starts(orders, shortest_first)).astype(float)
        return solve_with_cuts(backend, budget, separate, inside if len(free) == len(variables) else None, on_round)

    def keep_cuts(self, solved: Program, first: int, outcome: Outcome) -> None:
        """Writes the separated rows that hold the optimum in place, which begin at `first`, into `model.cuts`."""
        for row in range(first, len(solved.row_lower)):
            if outcome.duals is None or outcome.ending != "optimal" or outcome.duals[row]:
                entries = solved.matrix[[row]]
                terms = zip(entries.data.tolist(), entries.indices.tolist())
                body = sum(coefficient * self.columns[column] for coefficient, column in terms)
                if entries.nnz:
                    self.model.cuts.add(body >= float(solved.row_lower[row]))
        self.model.has_needed_cuts = int(outcome.ending == "optimal")

    def load(self, values: Array, whole: bool = True) -> None:
        values = np.where(self.program.integer & whole, np.rint(values), values)
        for variable, value in zip(self.columns, values.tolist()):
            variable.set_value(value, skip_validation=True)

    def schedules(self, values: Array) -> Iterator[Schedule]:
        self.load(values)
        return self.formulation.schedules(self.model)

    def point_of(self, schedule: Schedule) -> Array | None:
        """The schedule as a start for a solver, if a model that is just as its builder made it allows it."""
        self.formulation.assign(self.model, schedule)
        values, program = self.vector(), self.program
        keeps_rows = not program.broken_rows(values).any()
        return (
            values
            if keeps_rows and np.allclose(values, values.clip(program.lower, program.upper), 1e-13, 1e-6)
            else None
        )

    def vector(self) -> Array:
        """The variables' values. The columns that state domains follow from them."""
        values = np.zeros(len(self.program.cost))
        values[: len(self.columns)] = [variable.value or 0.0 for variable in self.columns]
        for column, first, domain in self._restated:
            if domain.listed:
                values[first + np.abs(np.array(domain.listed) - values[column]).argmin()] = 1
            else:
                values[first] = round((values[column] - domain.low) / domain.step)
        return values

    def _column(self, variable: Any) -> int:
        if id(variable) not in self._column_of:
            self._column_of[id(variable)] = len(self.columns)
            self.columns.append(variable)
        return self._column_of[id(variable)]

    def _require(self, holds: bool, component: Any) -> None:
        self.contradiction = self.contradiction if holds else component.name

    def _compiled(self) -> Program:
        offset, variables, coefficients = linear_terms(self.objective.expr, self.objective)
        costs = dict(zip(map(self._column, variables), coefficients))
        columns: list[int] = []
        entries: list[float] = []
        firsts, ends = [0], []
        for row in self.model.component_data_objects(pyo.Constraint, active=True):
            low, constant, variables, coefficients, high = self._reader.read(row)
            noise = 0 if variables else 8 * EPSILON * abs(constant)
            self._require(
                low <= high
                and low < math.inf
                and high > -math.inf
                and (bool(variables) or low - noise <= constant <= high + noise),
                row,
            )
            if variables and (low > -math.inf or high < math.inf) and not self.contradiction:
                columns += map(self._column, variables)
                entries += coefficients
                firsts.append(len(columns))
                ends.append((low - constant, high - constant))
                self.rows.append(row)
        domains = list(map(domain_of, self.columns))
        self._restated: list[tuple[int, int, Domain]] = []
        for column, (variable, domain) in enumerate(zip(self.columns, list(domains))):
            self._require(domain.low <= domain.high and domain.low < math.inf and domain.high > -math.inf, variable)
            if self.contradiction:
                domains[column] = Domain(0, 0)
            elif domain.listed or (domain.step and not domain.is_integer):
                # The variable is its first value plus so many steps, or the one value whose binary is 1.
                self._restated.append((column, len(domains), domain))
                factors = domain.listed or (domain.step,)
                added = range(len(domains), len(domains) + len(factors))
                domains += [
                    Domain(0, 1 if domain.listed else np.rint((domain.high - domain.low) / domain.step), 1)
                ] * len(factors)
                rows = [([column, *added], [1, *(-factor for factor in factors)], 0 if domain.listed else domain.low)]
                for own, values, side in rows + [(list(added), [1] * len(added), 1)] * bool(domain.listed):
                    columns += own
                    entries += values
                    firsts.append(len(columns))
                    ends.append((side, side))
        # A spare column keeps a model whose variables are all fixed from being empty.
        domains = domains or [Domain(0, 0)]
        cost = np.zeros(len(domains))
        cost[list(costs)] = list(costs.values())
        lower, upper, integer = zip(*((domain.low, domain.high, domain.is_integer) for domain in domains))
        matrix = sparse.csr_array((np.array(entries, dtype=float), columns, firsts), shape=(len(ends), len(cost)))
        program = Program.of(self.sense * cost, lower, upper, np.array(integer), self.sense * offset)
        return program.with_rows(matrix, *np.array(ends, dtype=float).reshape(-1, 2).T)
