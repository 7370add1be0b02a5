"""The grid on which the search and CP-SAT work, and whether some optimal solution lies on it.

Fix the integer variables and the order of the operations. What is left are the shop's own rows, each on the difference
of two times, and the user's. If the user's are *difference rows* too, with constants on the grid, every vertex is on
it. If the objective never falls as a continuous column rises, rows with that property may be there as well: rounding
every time down then keeps them, keeps the difference rows, and costs nothing. A resource is a choice of
difference rows, and a curve a choice of a piece, which is linear between two constants.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from fractions import Fraction
from itertools import islice
from typing import Any

from shopbound.data import Schedule, limits
from shopbound.data.numbers import Array, common_divisor, rational
from shopbound.solvers.changed_models.changed_model import ChangedModel
from shopbound.solvers.changed_models.ranges import ranges_of
from shopbound.solvers.changed_models.structure.terms import Row
from shopbound.solvers.changed_models.structure.translation import Translation

_FINEST_DIVISION = 10**6


@dataclass(frozen=True)
class Grid:
    """Continuous columns count in `unit`.

    Attributes:
        is_exact: Whether an optimum on the grid, within `ranges`, is one of the model; likewise "there is none".
        ranges: Finite ends for each variable.
        instance: The instance, in that unit.
    """

    unit: Fraction
    is_exact: bool
    ranges: list[tuple[float, float]]
    instance: Any

    def schedule(self, option: Array, starts: Array) -> Schedule:
        return Schedule.from_options(self.instance, self.instance.steps, option, starts).scaled(self.unit)


def grid_of(changed: ChangedModel, translation: Translation) -> Grid:
    instance, horizon = translation.instance, changed.formulation.horizon
    rows = [row for row in (*translation.rows, *translation.measures) if math.isfinite(row.limit)]
    ranges, are_true = ranges_of(translation, rows, translation.last_time)
    for number, domain in enumerate(translation.domains):
        rows += [
            Row({("variable", number): sign}, sign * end)
            for sign, end in ((-1.0, domain.low), (1.0, domain.high))
            if math.isfinite(end)
        ]
    rises = all(
        factor > 0 for column, factor in translation.objective.terms.items() if translation.is_continuous(column)
    )
    pieces = [piece for curve in translation.curves for piece in curve.pieces]
    rises &= all(piece.slope >= 0 for piece in pieces)
    constants: list[Fraction | None] = [] if rises else [rational(horizon)]
    constants += {end for piece in pieces for end in (piece.low, piece.high)}
    constants += map(rational, {task.length for tasks in translation.resources for task in tasks})
    is_exact = are_true
    for row in rows:
        factors = [factor for column, factor in row.terms.items() if translation.is_continuous(column)]
        if not factors or (rises and min(factors) > 0):
            continue
        is_difference = len(factors) == 1 or (len(factors) == 2 and sum(factors) == 0)
        is_exact &= is_difference
        if is_difference:
            constants += [rational(number / abs(factors[0])) for number in _constants(translation, row)]
    unit = common_divisor([instance.tick, *filter(None, constants)])
    if instance.tick / unit > _FINEST_DIVISION or horizon / unit > limits.HORIZON_STEPS:
        unit, is_exact = instance.tick, False
    return Grid(unit, is_exact and None not in constants, ranges, instance.in_units_of(unit))


def _constants(translation: Translation, row: Row) -> Iterator[float]:
    """What the row's constant side is made of, once the integer columns have values."""
    yield row.limit
    for column, factor in row.terms.items():
        if column[0] == "variable" and not translation.is_continuous(column):
            domain = translation.domains[column[1]]
            yield from (factor * value for value in domain.listed or (domain.low, domain.step) if math.isfinite(value))
        elif not translation.is_continuous(column):
            yield factor


def value_step(translation: Translation, unit: Fraction) -> tuple[Fraction, Fraction] | None:
    """The objective's constant, and the step between the values that it can take on the grid."""
    parts = [rational(-translation.objective.limit)]
    for column, factor in translation.objective.terms.items():
        if column[0] == "curve":
            parts += (
                part for piece in translation.curves[column[1]].pieces for part in (piece.slope * unit, piece.intercept)
            )
        elif translation.is_continuous(column):
            parts.append(None if (exact := rational(factor)) is None else exact * unit)
        else:
            parts += map(rational, islice(_constants(translation, Row({column: factor}, 0)), 1, None))
    known = [part for part in parts if part is not None]
    return (known[0], common_divisor(known[1:]) or Fraction(1)) if len(known) == len(parts) else None
