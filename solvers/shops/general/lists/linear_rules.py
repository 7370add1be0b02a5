"""A user's linear rows and objective, as the search evaluates them.

Rows are over *columns*: first the *features* of a schedule, then the user's own variables. The search changes only the
schedule. Each variable then follows from its rows, one after another, and what is still broken is penalised.
"""

from typing import NamedTuple

import numpy as np

from shopbound.data.numbers import Array
from shopbound.solvers.search.compiling import lean_kernel
from shopbound.solvers.search.primitives import below, floats, ints

# A feature is an entry of the trial's times, whether one step starts before another, whether a step uses an option,
# a curve's value at one of the times, or how many steps are out of their place in a given list.
TIME, BEFORE, USES, CURVE, OUT_OF_PLACE = range(5)
_TOLERANCE = 1e-9


class LinearRules(NamedTuple):
    """Row r is `coefficient @ x[column] <= limit[r]`, with its terms from `first_term[r]` on. Row 0 is the objective.

    Attributes:
        features: The kind, and two numbers that say which.
        scale: Turns a row's excess into time. A row without features has it negative.
        lower, upper, is_integer, prefers_up: For each variable. It takes the end of its range that it prefers.
        first_use, used_in, used_by: The rows that limit a variable, and its coefficient there.
        first_piece, pieces: For each curve, rows of low, high, slope and intercept.
        has_objective: Whether row 0 gives a schedule's value. If `guides`, the instance's objective leads the search.
        lists, piles: Rows of a step and its mode, which a feature takes a stretch of; and work space for that.
        adds: Whether row 0 is a charge on top of the instance's objective.
    """

    features: Array
    first_term: Array
    column: Array
    coefficient: Array
    limit: Array
    scale: Array
    lower: Array
    upper: Array
    is_integer: Array
    prefers_up: Array
    first_use: Array
    used_in: Array
    used_by: Array
    first_piece: Array
    pieces: Array
    has_objective: bool
    guides: bool
    lists: Array = ints(np.zeros((0, 2)))
    piles: Array = ints([])
    adds: bool = False

    @classmethod
    def keeping(cls, lists: list[Array], charge: float) -> "LinearRules":
        """Each step that is out of its place in these lists costs this much."""
        ends = np.cumsum([0, *map(len, lists)])
        return cls.none()._replace(
            features=ints(np.column_stack((np.full(len(lists), OUT_OF_PLACE), ends[:-1], ends[1:]))),
            first_term=ints([0, len(lists)]),
            column=ints(np.arange(len(lists))),
            coefficient=floats(np.full(len(lists), charge)),
            lists=ints(np.concatenate(lists)),
            piles=ints(np.zeros(max(map(len, lists)))),
            adds=True,
        )

    @classmethod
    def none(cls) -> "LinearRules":
        return cls(
            features=ints(np.zeros((0, 3))),
            first_term=ints([0, 0]),
            column=ints([]),
            coefficient=floats([]),
            limit=floats([0]),
            scale=floats([0]),
            lower=floats([]),
            upper=floats([]),
            is_integer=ints([]),
            prefers_up=ints([]),
            first_use=ints([0]),
            used_in=ints([]),
            used_by=floats([]),
            first_piece=ints([0]),
            pieces=floats(np.zeros((0, 4))),
            has_objective=False,
            guides=True,
        )


@lean_kernel
def evaluate(
    rules: LinearRules, times: Array, option: Array, x: Array, distance: Array, state: Array
) -> tuple[float, float, int]:
    """Fills the columns `x`. Returns the objective, the violation in units of time, and a feature to blame or -1."""
    features = len(rules.features)
    for index in range(features):
        kind, a, b = rules.features[index, 0], rules.features[index, 1], rules.features[index, 2]
        if kind == TIME:
            x[index] = times[a]
        elif kind == CURVE:
            x[index] = _curve_at(rules, b, times[a])
        elif kind == OUT_OF_PLACE:
            x[index] = _out_of_place(rules, times, option, a, b)
        else:
            x[index] = times[a] < times[b] if kind == BEFORE else option[a] == b
    for variable in range(len(rules.lower)):
        _settle(rules, x, distance, variable)
    violation, broken, culprit = 0.0, 0, -1
    for row in range(1, len(rules.limit)):
        excess = _activity(rules, x, row, len(x)) - rules.limit[row]
        if excess > _TOLERANCE * (1 + abs(rules.limit[row]) * 1e-3):
            blamed, violation, broken = row, violation + excess * abs(rules.scale[row]), broken + 1
            if rules.scale[row] < 0:
                needed, blamed = _time_to_mend(rules, distance, row, excess)
                violation += needed
            term = rules.first_term[blamed] + below(state, rules.first_term[blamed + 1] - rules.first_term[blamed])
            if rules.column[term] < features and not below(state, broken):
                culprit = rules.column[term]
    return _activity(rules, x, 0, len(x)) - rules.limit[0], violation, culprit


@lean_kernel
def _out_of_place(rules: LinearRules, times: Array, option: Array, first: int, last: int) -> int:
    """All but a longest run of rising starts, which patience sorting finds. A list that is near its order is quick."""
    piles, count = rules.piles, 0
    for row in range(first, last):
        step = rules.lists[row, 0]
        if option[step] == rules.lists[row, 1]:
            pile = count
            while pile and piles[pile - 1] > times[step]:
                pile -= 1
            piles[pile] = times[step]
            count = max(count, pile + 1)
    return last - first - count


@lean_kernel
def _curve_at(rules: LinearRules, curve: int, time: int) -> float:
    """The least of the pieces that hold the time. Outside them all, where a row is broken, that of the nearest."""
    nearest, least, pieces = np.inf, np.inf, rules.pieces
    for piece in range(rules.first_piece[curve], rules.first_piece[curve + 1]):
        outside = max(pieces[piece, 0] - time, time - pieces[piece, 1], 0.0)
        value = pieces[piece, 2] * time + pieces[piece, 3]
        if outside < nearest or (outside == nearest and value < least):
            nearest = outside
            least = value
    return least


@lean_kernel
def _activity(rules: LinearRules, x: Array, row: int, settled: int) -> float:
    """Columns beyond `settled` count at their most helpful bound."""
    total, features = 0.0, len(rules.features)
    for term in range(rules.first_term[row], rules.first_term[row + 1]):
        column, coefficient = rules.column[term], rules.coefficient[term]
        if column <= settled:
            total += coefficient * x[column]
        else:
            total += coefficient * (
                rules.lower[column - features] if coefficient > 0 else rules.upper[column - features]
            )
    return total


@lean_kernel
def _settle(rules: LinearRules, x: Array, distance: Array, variable: int) -> None:
    """Rows with features come first; the others narrow the range only while some of it is left.

    `distance` is how much time the schedule would have to gain for the variable to go one further its way.
    """
    column, low, high = len(rules.features) + variable, rules.lower[variable], rules.upper[variable]
    x[column] = 0
    for use in range(rules.first_use[variable], rules.first_use[variable + 1]):
        row, coefficient = rules.used_in[use], rules.used_by[use]
        end = (rules.limit[row] - _activity(rules, x, row, column)) / coefficient
        if rules.is_integer[variable]:
            end = np.floor(end + _TOLERANCE) if coefficient > 0 else np.ceil(end - _TOLERANCE)
        if coefficient > 0 and (rules.scale[row] > 0 or end >= low):
            high = min(high, max(end, rules.lower[variable]))
        elif coefficient < 0 and (rules.scale[row] > 0 or end <= high):
            low = max(low, min(end, rules.upper[variable]))
    chosen, other = (high, low) if rules.prefers_up[variable] else (low, high)
    if not np.isfinite(chosen):
        chosen = other if np.isfinite(other) else 0.0
    elif low > high and _strain(rules, x, variable, other) < _strain(rules, x, variable, chosen):
        chosen = other
    further = chosen + (1 if rules.prefers_up[variable] else -1)
    can_go = rules.is_integer[variable] and rules.lower[variable] <= further <= rules.upper[variable]
    distance[variable] = _strain(rules, x, variable, further) if can_go else np.inf
    x[column] = chosen


@lean_kernel
def _strain(rules: LinearRules, x: Array, variable: int, value: float) -> float:
    column, total = len(rules.features) + variable, 0.0
    x[column] = value
    for use in range(rules.first_use[variable], rules.first_use[variable + 1]):
        row = rules.used_in[use]
        if rules.scale[row] > 0:
            total += max(0.0, _activity(rules, x, row, column) - rules.limit[row]) * rules.scale[row]
    return total


@lean_kernel
def _time_to_mend(rules: LinearRules, distance: Array, row: int, excess: float) -> tuple[float, int]:
    """For a count such as "two of these end by noon": the nearest misses, added up, and the row of the last one."""
    features, total, blamed, reached = len(rules.features), 0.0, row, -1.0
    while excess > _TOLERANCE:
        nearest, chosen = np.inf, -1
        for term in range(rules.first_term[row], rules.first_term[row + 1]):
            variable = rules.column[term] - features
            helps = (rules.coefficient[term] < 0) == (rules.prefers_up[variable] > 0)
            if helps and reached < distance[variable] + term * _TOLERANCE < nearest:
                nearest, chosen = distance[variable] + term * _TOLERANCE, term
        if chosen < 0:
            break
        variable = rules.column[chosen] - features
        total, reached, excess = total + nearest, nearest, excess - abs(rules.coefficient[chosen])
        if rules.first_use[variable] < rules.first_use[variable + 1]:
            blamed = rules.used_in[rules.first_use[variable]]
    return total, blamed
