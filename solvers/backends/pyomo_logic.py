"""Disjunctions of `pyomo.gdp` and SOS sets as linear rows, for as long as a call needs them."""

import math
from collections import defaultdict
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import pyomo.environ as pyo
from pyomo.common.gc_manager import PauseGC
from pyomo.common.modeling import unique_component_name
from pyomo.core.expr import LinearExpression, MonomialTermExpression
from pyomo.gdp import Disjunct, Disjunction

from shopbound.data import InputError
from shopbound.models.formulation import Model
from shopbound.solvers.backends.pyomo_reading import RowReader, domain_of, linear_terms, row_parts

_LOGIC = (Disjunct, Disjunction, pyo.SOSConstraint)
_LOOKED_AT = {*_LOGIC, pyo.Block, pyo.Constraint, pyo.LogicalConstraint, pyo.Objective}
# Among the parts, the key of the components whose entries are logic.
_COMPONENTS = "components"
_Parts = dict[Any, list[Any]]
_ROUNDS_OF_BOUNDS = 4


@contextmanager
def as_linear_rows(model: Model, writes_sos: bool = True) -> Iterator[None]:
    """The rows stand in a block that is taken out again. The indicators keep their values.

    A solution from elsewhere has no values for the binaries of SOS sets, so those sets can be set aside instead.
    """
    if not isinstance(model, pyo.Block):
        yield
        return
    # Pyomo's own search for them takes far longer, in a model with a block for each disjunct.
    parts = _parts_of(model)
    if not parts[_COMPONENTS]:
        yield
        return
    writer = _Writer(model, writes_sos)
    with PauseGC():
        writer.write(parts, [])
    active = writer.written
    model.add_component(unique_component_name(model, "linearised"), writer.block)
    try:
        # A disjunct's own `deactivate` would fix its indicator.
        for part in active:
            part._active = False
        yield
    finally:
        for part in active:
            part._active = True
        model.del_component(writer.block)


def _parts_of(block: Any, found: _Parts | None = None) -> _Parts:
    """By type, the active entries in a block and in the plain blocks within it."""
    found = defaultdict(list) if found is None else found
    for component, _ in block._decl_order:
        if component is not None and component.ctype in _LOOKED_AT and component.active:
            entries = [data for data in component._data.values() if data.active]
            found[component.ctype] += entries
            found[_COMPONENTS] += [component] * (component.ctype in _LOGIC)
            for inner in entries if component.ctype is pyo.Block else ():
                _parts_of(inner, found)
    return found


class _Writer:
    """`written` has the disjunctions, disjuncts and SOS sets that its `block` stands for."""

    def __init__(self, model: Model, writes_sos: bool) -> None:
        self._writes_sos = writes_sos
        self._model, self.block, self.written = model, pyo.Block(concrete=True), list[Any]()
        self.block.nonzero = pyo.VarList(domain=pyo.Binary)
        self._derived: dict[int, list[float]] | None = None
        self._lists: dict[int, Any] = {}
        self._ends: dict[tuple[int, bool], float] = {}
        self._reader = RowReader(remembers="none")

    def write(self, parts: _Parts, indicators: list[Any]) -> None:
        """`indicators` are those of the disjuncts around these parts."""
        for disjunction in parts[Disjunction]:
            chosen = LinearExpression([disjunct.binary_indicator_var for disjunct in disjunction.disjuncts])
            wanted = indicators[-1] if indicators else 1
            self._add(disjunction, chosen == wanted if disjunction.xor else chosen >= wanted)
        for sos in parts[pyo.SOSConstraint]:
            if indicators:
                raise InputError(f"cannot honour {sos.name}, an SOS set within a disjunct")
            if self._writes_sos:
                self._write_sos(sos)
        for disjunct in parts[Disjunct]:
            inner, own = _parts_of(disjunct), [*indicators, disjunct.binary_indicator_var]
            for part in (*inner[pyo.LogicalConstraint], *inner[pyo.Objective]):
                raise InputError(f"cannot honour {part.name}, a {part.ctype.__name__} within a disjunct")
            for row in inner[pyo.Constraint]:
                self._write_row(row, own[-1], disjunct)
            if indicators:
                self._add(disjunct, own[-1] <= indicators[-1])
            self.write(inner, own)
        self.written += (data for kind in (*_LOGIC, _COMPONENTS) for data in parts[kind])

    def _add(self, source: Any, relation: Any) -> None:
        component = source.parent_component()
        if id(component) not in self._lists:
            name = component.local_name.removesuffix("_disjuncts") + "_rows"
            if self.block.component(name) is None:
                self.block.add_component(name, pyo.ConstraintList())
            self._lists[id(component)] = self.block.component(name)
        self._lists[id(component)].add(relation)

    def _write_row(self, row: Any, indicator: Any, disjunct: Any) -> None:
        """With the least M that switches the row off."""
        low, constant, variables, factors, high = self._reader.read(row)
        # A builder's named expression, such as a completion, has a meaning that its terms have not.
        body = row_parts(row)[1] if hasattr(self._model, "_shopbound") else None
        for sign, end in ((1, high), (-1, low)):
            if math.isfinite(end):
                most = sum(sign * f * self._end(v, sign * f > 0, row) for v, f in zip(variables, factors))
                big_m = max(0, most + sign * (constant - end))
                if body is None:
                    terms = (*((sign * f, v) for v, f in zip(variables, factors)), (big_m, indicator))
                    switched = LinearExpression([sign * constant, *map(MonomialTermExpression, terms)])
                else:
                    switched = sign * body + big_m * indicator
                self._add(disjunct, switched <= sign * end + big_m)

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
        if (id(variable), is_upper) not in self._ends:
            self._ends[id(variable), is_upper] = self._finite_end(variable, is_upper, user)
        return self._ends[id(variable), is_upper]

    def _finite_end(self, variable: Any, is_upper: bool, user: Any) -> float:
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
