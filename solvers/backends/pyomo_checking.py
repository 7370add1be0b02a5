"""Whether the values in a Pyomo model keep its rows, bounds and domains."""

from collections.abc import Iterator
from itertools import chain
from typing import Any

import pyomo.environ as pyo
from pyomo.core.base.var import VarData
from pyomo.core.expr import (
    EqualityExpression,
    InequalityExpression,
    LinearExpression,
    MonomialTermExpression,
    ProductExpression,
    SumExpression,
)

from shopbound.data.numbers import EPSILON
from shopbound.models.formulation import Model
from shopbound.solvers.backends.pyomo_reading import domain_of, linear_terms, row_parts

_PLAIN_NUMBERS = (int, float)


def first_broken(model: Model, resolution: float) -> str | None:
    """The name of a row, bound or domain that the variables' values break.

    The tolerance is a small share of `resolution`, the finest step of the data, plus the rounding of the row's terms.
    """
    slack = 1e-7 * resolution
    for variable in _all(model, pyo.Var):
        if variable.value is None or _is_plainly_within(variable):
            continue
        if not domain_of(variable).holds(variable.value, slack):
            return str(variable.name)
    for row in _all(model, pyo.Constraint):
        if row.active and not _plainly_holds(row.expr) and not _holds(row, slack, resolution):
            return str(row.name)
    return None


def _all(model: Model, ctype: Any) -> Iterator[Any]:
    return chain.from_iterable(component._data.values() for component in model.component_objects(ctype, active=True))


def _is_plainly_within(variable: Any) -> bool:
    low, high, value = variable._lb, variable._ub, variable.value
    if variable.domain is pyo.Binary:
        return low is None and high is None and value in (0, 1)
    are_numbers = type(low) in _PLAIN_NUMBERS and type(high) in _PLAIN_NUMBERS
    return are_numbers and variable.domain is pyo.Reals and bool(low <= value <= high)


def _plainly_holds(relation: Any) -> bool:
    """A shortcut for the rows that builders make by the million. False only means that a closer look is needed."""
    kind = type(relation)
    if kind is not EqualityExpression and kind is not InequalityExpression:
        return False
    left, right = relation.args
    try:
        excess = _plain_value(left) - _plain_value(right)
    except TypeError:  # A variable without a value.
        return False
    return excess == 0 or (excess < 0 and kind is InequalityExpression)


def _plain_value(expression: Any) -> float:
    total = 0.0
    for term in expression.args if type(expression) is LinearExpression else (expression,):
        kind = type(term)
        if kind is VarData:
            total += term.value
        elif kind is MonomialTermExpression and type(term.args[0]) in _PLAIN_NUMBERS:
            factor, variable = term.args
            total += factor * variable.value
        elif kind in _PLAIN_NUMBERS:
            total += term
        elif kind is SumExpression:
            total += sum(map(_plain_value, term.args))
        elif kind is ProductExpression:
            total += _plain_value(term.args[0]) * _plain_value(term.args[1])
        else:
            total += pyo.value(term, exception=False)
    return total


def _holds(row: Any, slack: float, resolution: float) -> bool:
    low, body, high = row_parts(row)
    value = pyo.value(body, exception=False)
    if value is None:
        return False
    if low <= value <= high:
        return True
    constant, variables, coefficients = linear_terms(body, row)
    size = abs(constant) + sum(abs(factor * variable.value) for variable, factor in zip(variables, coefficients))
    finest = min(map(abs, coefficients), default=1)
    rounding = min(1e-13 * size, max(4 * EPSILON * size, resolution * finest / 4))
    return bool(max(low - value, value - high) <= slack * finest + rounding)
