"""What a Pyomo model says: its objective, its rows and its domains. What we cannot honour is refused by name."""

import math
import re
from collections.abc import Mapping
from numbers import Real
from types import MappingProxyType
from typing import Any, Literal, NamedTuple

import pyomo.environ as pyo
from pyomo.common.errors import PyomoException
from pyomo.common.numeric_types import native_numeric_types
from pyomo.core.base.expression import ExpressionData
from pyomo.core.base.var import ScalarVar, VarData
from pyomo.core.expr import (
    InequalityExpression,
    LinearExpression,
    MonomialTermExpression,
    NegationExpression,
    ProductExpression,
    SumExpression,
    replace_expressions,
)
from pyomo.gdp.disjunct import AutoLinkedBinaryVar
from pyomo.repn import generate_standard_repn

from shopbound.data import InputError
from shopbound.data.numbers import EPSILON
from shopbound.models.formulation import Model

# HiGHS, and so its users, take this as infinite.
INFINITE = 1e20
_MOST_LISTED_VALUES, _MOST_NAMED = 100_000, 10
_HARMLESS = (pyo.Block, pyo.Var, pyo.Param, pyo.Set, pyo.RangeSet, pyo.SetOf, pyo.Expression, pyo.Constraint,
             pyo.Objective, pyo.Suffix, pyo.BuildAction, pyo.BuildCheck, pyo.BooleanVar)  # fmt: skip
# A transformation names a component after an entry of another.
_INDEX = re.compile(r"\[.*\]")
StandIns = Mapping[int, Any]
_NONE: StandIns = MappingProxyType({})
# By the id of each variable: it, and its factor.
_Terms = dict[int, tuple[Any, float]]
# No object has this id. Among the terms it says that a parameter, a named expression or a fixed variable took part.
_MUTABLE = 0
_NUMBERS, _VARIABLES = native_numeric_types, {VarData, ScalarVar, AutoLinkedBinaryVar}


class Domain(NamedTuple):
    """From `low` to `high`: everything if `step` is 0, else `low` plus multiples of it; or just the `listed` values."""

    low: float
    high: float
    step: float = 0
    listed: tuple[float, ...] = ()

    @property
    def is_integer(self) -> bool:
        return self.step == 1 and (math.isinf(self.low) or self.low == int(self.low))

    def holds(self, value: float, tolerance: float) -> bool:
        tolerance += 8 * EPSILON * abs(value)
        if self.listed:
            return any(abs(value - member) <= tolerance for member in self.listed)
        steps = (value - (self.low if math.isfinite(self.low) else 0)) / self.step if self.step else 0
        return (
            self.low - tolerance <= value <= self.high + tolerance
            and abs(steps - round(steps)) * self.step <= tolerance
        )


_BINARY = Domain(0, 1, 1)


def only_objective(model: Model) -> Any:
    """The one active objective, once it is clear that nothing else in the model would be overlooked."""
    for component in model.component_objects(active=True):
        if component.ctype not in _HARMLESS:
            kind = component.ctype.__name__
            raise InputError(f"cannot honour {component.name}, a {kind}; transform it into linear constraints first")
    objectives = list(model.component_data_objects(pyo.Objective, active=True))
    if not objectives:
        idle = [objective.name for objective in model.component_data_objects(pyo.Objective)]
        advice = f"activate {' or '.join(idle)}" if idle else "add a pyo.Objective"
        raise InputError(f"the model has 0 active objectives and needs one; {advice}")
    if len(objectives) > 1:
        names = ", ".join(objective.name for objective in objectives[:_MOST_NAMED])
        raise InputError(
            f"the model has {len(objectives)} active objectives and needs one: {names}; "
            f"deactivate the others, as with model.{objectives[0].name}.deactivate()"
        )
    return objectives[0]


def family_name(component: Any) -> str:
    """Its name without the indices of the blocks around it, so that their components count as one."""
    names = []
    while component.parent_block() is not None:
        names.append(_INDEX.sub("", component.local_name))
        component = component.parent_block().parent_component()
    return ".".join(reversed(names))


def linear_terms(expression: Any, owner: Any, stand_ins: StandIns = _NONE) -> tuple[float, list[Any], list[float]]:
    """The constant, the variables that are not fixed, and their coefficients.

    `stand_ins` has a variable for the id of each named expression that is not to be looked into.
    """
    if found := _quick_terms(expression, stand_ins):
        return found[:3]
    if stand_ins and not isinstance(expression, Real):
        expression = replace_expressions(expression, dict(stand_ins))
    try:
        form = generate_standard_repn(expression, quadratic=False)
    except (PyomoException, ValueError, TypeError, ArithmeticError) as error:
        raise InputError(f"cannot evaluate {owner.name}: {error}") from None
    if not form.is_linear():
        raise InputError(f"{owner.name} is not linear, and only linear models can be solved")
    if form.constant is None or not math.isfinite(form.constant + sum(map(abs, form.linear_coefs))):
        raise InputError(f"{owner.name} has a coefficient or constant that is not a finite number")
    return form.constant, list(form.linear_vars), list(form.linear_coefs)


# The lower end, the three parts of `linear_terms`, and the upper end.
RowParts = tuple[float, float, list[Any], list[float], float]


class RowReader:
    """Reads rows. It `remembers` none, all, or the stable ones, whose meaning only a new expression can change."""

    def __init__(self, remembers: Literal["none", "stable", "all"] = "stable") -> None:
        self.stand_ins: dict[int, Any] = {}
        self._remembers, self._known = remembers, dict[int, tuple[Any, RowParts]]()

    @property
    def count(self) -> int:
        return len(self._known)

    def read(self, row: Any) -> RowParts:
        known, relation = self._known.get(id(row)), row.expr
        if known and known[0] is relation and not any(variable.fixed for variable in known[1][2]):
            return known[1]
        parts, is_stable = self._read(row, relation)
        if self._remembers == "all" or (is_stable and self._remembers == "stable"):
            self._known[id(row)] = relation, parts
        return parts

    def _read(self, row: Any, relation: Any) -> tuple[RowParts, bool]:
        # Pyomo would first make an expression of the difference of two sides, which takes longer than reading it.
        if _has_variables_on_both_sides(relation):
            left, right = relation.args
            if found := _quick_terms(left, self.stand_ins, less=right):
                return (-math.inf, *found[:3], 0.0), found[3]
        low, body, high = row_parts(row)
        if not (found := _quick_terms(body, self.stand_ins)):
            return (low, *linear_terms(body, row, self.stand_ins), high), False
        are_plain = all(end is None or type(end) in _NUMBERS or end.is_potentially_variable() for end in relation.args)
        return (low, *found[:3], high), found[3] and are_plain


def _has_variables_on_both_sides(relation: Any) -> bool:
    if type(relation) is not InequalityExpression:
        return False
    left, right = relation.args
    are_numbers = type(left) in _NUMBERS or type(right) in _NUMBERS
    return not are_numbers and left.is_potentially_variable() and right.is_potentially_variable()


def _quick_terms(
    expression: Any, stand_ins: StandIns, less: Any = 0
) -> tuple[float, list[Any], list[float], bool] | None:
    """As `linear_terms`, and whether nothing in it can change. None if Pyomo's own, slower reader has to look."""
    terms: _Terms = {}
    try:
        constant = _collect(expression, 1, terms, stand_ins) + _collect(less, -1, terms, stand_ins)
    except (_Unusual, PyomoException, TypeError, ValueError, ArithmeticError):
        return None
    is_stable = terms.pop(_MUTABLE, None) is None
    variables, factors = [], []
    for variable, factor in terms.values():
        if factor:
            variables.append(variable)
            factors.append(factor)
    return (constant, variables, factors, is_stable) if math.isfinite(constant + sum(factors)) else None


class _Unusual(Exception):
    pass


def _collect(node: Any, factor: float, terms: _Terms, stand_ins: StandIns) -> Any:
    """Adds the node's variables to the terms, and returns its constant."""
    kind = type(node)
    if kind is LinearExpression or kind is SumExpression:
        constant = 0.0
        for part in node.args:
            # Most parts are a number, a variable, or one times the other, and a call for each would double the time.
            share, inner = part.args if type(part) is MonomialTermExpression else (1, part)
            if type(inner) is VarData and type(share) in _NUMBERS and not inner.fixed and id(inner) not in terms:
                terms[id(inner)] = inner, factor * share
            else:
                constant += factor * part if type(part) in _NUMBERS else _collect(part, factor, terms, stand_ins)
        return constant
    if kind in _VARIABLES and not node.fixed:
        known = terms.get(id(node))
        terms[id(node)] = node, factor if known is None else known[1] + factor
        return 0
    if kind is MonomialTermExpression or kind is ProductExpression:
        left, right = node.args
        if type(left) in _NUMBERS:
            return _collect(right, factor * left, terms, stand_ins)
        if type(right) in _NUMBERS or not right.is_potentially_variable():
            left, right = right, left
        elif left.is_potentially_variable():
            raise _Unusual
        return _collect(right, _collect(left, factor, terms, stand_ins), terms, stand_ins)
    if kind is NegationExpression:
        return _collect(node.args[0], -factor, terms, stand_ins)
    if kind in _NUMBERS:
        return factor * node
    if id(node) in stand_ins:
        return _collect(stand_ins[id(node)], factor, terms, stand_ins)
    terms[_MUTABLE] = None, 0
    if kind is ExpressionData:
        return _collect(node.expr, factor, terms, stand_ins)
    if kind in _VARIABLES or not node.is_potentially_variable():
        return factor * node(exception=False)
    raise _Unusual


def row_parts(row: Any) -> tuple[float, Any, float]:
    """The lower end, the body and the upper end."""
    try:
        low, body, high = row.to_bounded_expression(evaluate_bounds=True)
    except ValueError as error:
        raise InputError(f"cannot honour {row.name}: {error}") from None
    return _end(low, -math.inf), body, _end(high, math.inf)


def domain_of(variable: Any) -> Domain:
    """With its bounds. It is empty if `low` is above `high`."""
    domain = variable.domain
    if domain is pyo.Binary and variable._lb is None and variable._ub is None:
        return _BINARY
    try:
        low, high = (_end(end, default) for end, default in zip(variable.bounds, (-math.inf, math.inf)))
    except ValueError as error:
        raise InputError(f"cannot honour the bounds of {variable.name}: {error}") from None
    if high < low <= high + 8 * EPSILON * abs(high):
        # 0.1 + 0.2 is no more than 0.3.
        low = high
    if variable.is_continuous():
        return Domain(low, high)
    if domain.isfinite() and len(domain) <= _MOST_LISTED_VALUES:
        values = sorted(float(value) for value in domain if low <= value <= high)
        is_range = bool(values) and values == list(
            range(int(values[0]), int(values[0]) + min(len(values), _MOST_LISTED_VALUES))
        )
        return Domain(values[0], values[-1], *((1, ()) if is_range else (0, tuple(values)))) if values else Domain(1, 0)
    first, last, step = domain.get_interval()
    if step is None or (first is None and (step, (last or 0) % 1) != (1, 0)):
        raise InputError(f"cannot honour the domain of {variable.name}: it is neither one range nor a list of values")
    first, step = first or 0, abs(step)
    low = first + step * math.ceil((low - first) / step - 1e-12) if math.isfinite(low) else low
    high = first + step * math.floor((high - first) / step + 1e-12) if math.isfinite(high) else high
    return Domain(low, high, step)


def _end(value: float | None, default: float) -> float:
    if value is None:
        return default
    return float(value) if abs(value) < INFINITE else math.copysign(math.inf, value)
