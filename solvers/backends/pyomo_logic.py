"""Disjunctions of `pyomo.gdp` and SOS sets as linear rows, for as long as a call needs them."""

import math
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import pyomo.environ as pyo
from pyomo.common.modeling import unique_component_name
from pyomo.gdp import Disjunct, Disjunction

from shopbound.data import InputError
from shopbound.models.formulation import Model
from shopbound.solvers.backends.pyomo_reading import domain_of, linear_terms, row_parts

_INSIDE = (pyo.Block, Disjunct)
_ROUNDS_OF_BOUNDS = 4


@contextmanager
def as_linear_rows(model: Model, writes_sos: bool = True) -> Iterator[None]:
    """The rows stand in a block that is taken out again. The indicators keep their values.

    A solution from elsewhere has no values for the binaries of SOS sets, so those sets can be set aside instead.
    """
    if not isinstance(model, pyo.Block):
        yield
        return
    kinds = (Disjunct, Disjunction, pyo.SOSConstraint)
    components = list(model.component_objects(kinds, active=True, descend_into=_INSIDE))
    if not components:
        yield
        return
    writer, active = (
        _Writer(model, writes_sos),
        [data for component in components for data in component.values() if data.active],
    )
    writer.write(model, [])
    model.add_component(unique_component_name(model, "linearised"), writer.block)
    try:
        # A disjunct's own `deactivate` would fix its indicator.
        for part in (*components, *active):
            part._active = False
        yield
    finally:
        for part in (*components, *active):
            part._active = True
        model.del_component(writer.block)


class _Writer:
    def __init__(self, model: Model, writes_sos: bool) -> None:
        self._writes_sos = writes_sos
        self._model, self.block = model, pyo.Block(concrete=True)
        self.block.nonzero = pyo.VarList(domain=pyo.Binary)
        self._derived: dict[int, list[float]] | None = None

    def write(self, block: Any, indicators: list[Any]) -> None:
        """`indicators` are those of the disjuncts around the block."""
        for disjunction in block.component_data_objects(Disjunction, active=True):
            chosen = sum(disjunct.binary_indicator_var for disjunct in disjunction.disjuncts)
            wanted = indicators[-1] if indicators else 1
            self._add(disjunction, chosen == wanted if disjunction.xor else chosen >= wanted)
        for sos in block.component_data_objects(pyo.SOSConstraint, active=True):
            if indicators:
                raise InputError(f"cannot honour {sos.name}, an SOS set within a disjunct")
            if self._writes_sos:
                self._write_sos(sos)
        for disjunct in block.component_data_objects(Disjunct, active=True):
            for part in disjunct.component_data_objects((pyo.LogicalConstraint, pyo.Objective), active=True):
                raise InputError(f"cannot honour {part.name}, a {part.ctype.__name__} within a disjunct")
            own = [*indicators, disjunct.binary_indicator_var]
            for row in disjunct.component_data_objects(pyo.Constraint, active=True):
                self._write_row(row, own[-1], disjunct)
            if indicators:
                self._add(disjunct, own[-1] <= indicators[-1])
            self.write(disjunct, own)

    def _add(self, source: Any, relation: Any) -> None:
        name = source.parent_component().local_name.removesuffix("_disjuncts") + "_rows"
        if self.block.component(name) is None:
            self.block.add_component(name, pyo.ConstraintList())
        self.block.component(name).add(relation)

    def _write_row(self, row: Any, indicator: Any, disjunct: Any) -> None:
        """With the least M that switches the row off."""
        low, body, high = row_parts(row)
        constant, variables, factors = linear_terms(body, row)
        for sign, end in ((1, high), (-1, low)):
            if math.isfinite(end):
                most = sum(sign * f * self._end(v, sign * f > 0, row) for v, f in zip(variables, factors))
                big_m = max(0, most + sign * (constant - end))
                self._add(disjunct, sign * body + big_m * indicator <= sign * end + big_m)

    def _write_sos(self, sos: Any) -> None:
        """A binary for each run of neighbours that may be other than 0."""
        members = [variable for variable, _ in sorted(sos.get_items(), key=lambda item: item[1])]
        runs = [self.block.nonzero.add() for _ in range(max(1, len(members) - sos.level + 1))]
        self._add(sos, sum(runs) == 1)
        for place, variable in enumerate(members):
            is_free = sum(runs[max(0, place - sos.level + 1) : place + 1])
            self._add(sos, variable <= max(0, self._end(variable, True, sos)) * is_free)
            if (low := self._end(variable, False, sos)) < 0:
                self._add(sos, variable >= low * is_free)

    def _end(self, variable: Any, is_upper: bool, user: Any) -> float:
        end = variable.value if variable.fixed else domain_of(variable)[:2][is_upper]
        if math.isinf(end):
            self._derived = self._bounds_by_rows() if self._derived is None else self._derived
            end = self._derived.get(id(variable), [end, end])[is_upper]
        if math.isinf(end):
            side = "upper" if is_upper else "lower"
            raise InputError(f"cannot honour {user.name}: give its variable {variable.name} a finite {side} bound")
        return float(end)

    def _bounds_by_rows(self) -> dict[int, list[float]]:
        """Fills in infinite bounds from the user's rows, as those of weights that add up to 1."""
        blueprint, ends, sides = getattr(self._model, "_shopbound_blueprint", None), dict[int, list[float]](), []
        for component in self._model.component_objects(pyo.Constraint, active=True):
            is_builders = blueprint is not None and blueprint.owns(component)
            for row in () if is_builders else (row for row in component.values() if row.active):
                low, body, high = row_parts(row)
                constant, variables, factors = linear_terms(body, row)
                ends |= {id(variable): list(domain_of(variable)[:2]) for variable in variables}
                for sign, end in ((1, high), (-1, low)):
                    sides.append(([(id(v), sign * f) for v, f in zip(variables, factors)], sign * (end - constant)))
        for terms, limit in sides * _ROUNDS_OF_BOUNDS:
            for key, factor in terms:
                if math.isinf(ends[key][factor > 0]):
                    least = sum(f * ends[other][f < 0] for other, f in terms if other != key)
                    ends[key][factor > 0] = (limit - least) / factor
        return ends
