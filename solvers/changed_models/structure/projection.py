"""The least cost of a small block of variables, as a function of the one time that its rows speak of.

For each choice of the integer variables, the others are eliminated one by one (Fourier and Motzkin), in fractions. What
is left limits the time, and bounds the cost from below by lines. So it makes no difference how a cost was written.
"""

import math
from collections.abc import Iterator
from fractions import Fraction
from typing import NamedTuple

from shopbound.solvers.changed_models.structure.terms import Piece

# The block's variables are numbered from 0.
TIME, COST = -1, -2
_MOST_ROWS, _MOST_CHOICES = 300, 300
Exact = int | Fraction
# Factors by variable, and their upper limit.
Inequality = tuple[dict[int, Exact], Exact]


class TooInvolved(Exception):
    """The block is left as rows."""


class Case(NamedTuple):
    """One choice of the integer variables, its pieces, and the rows that each other variable was taken from."""

    chosen: dict[int, Exact]
    pieces: list[Piece]
    eliminated: list[tuple[int, list[Inequality]]]

    def values(self, time: Fraction, cost: Fraction) -> dict[int, Exact]:
        """Of all variables, for a point on one of the pieces."""
        values = self.chosen | {TIME: time, COST: cost}
        for variable, rows in reversed(self.eliminated):
            ends: tuple[list[Exact], list[Exact]] = [], []
            for terms, limit in rows:
                rest = limit - sum(factor * values[other] for other, factor in terms.items() if other != variable)
                ends[terms[variable] > 0].append(Fraction(rest) / terms[variable])
            values[variable] = max(ends[0]) if ends[0] else min(ends[1], default=0)
        return values


def cases_of(rows: list[Inequality], count: int, choices: dict[int, list[Exact]]) -> list[Case]:
    """The rows must bound TIME on both sides. `choices` has the values of the integer variables."""
    cases = []
    for tried, (chosen, own) in enumerate(_choose(_tidied(rows), list(choices.items()), {})):
        if tried > _MOST_CHOICES:
            raise TooInvolved
        left, eliminated = set(range(count)) - chosen.keys(), []
        while left and own is not None:
            variable = _easiest(own, left)
            left.remove(variable)
            eliminated.append((variable, [row for row in own if variable in row[0]]))
            own = _without(own, variable)
        if own is not None and (pieces := _pieces(own)):
            cases.append(Case(chosen, pieces, eliminated))
    return cases


def _choose(
    rows: list[Inequality] | None, choices: list[tuple[int, list[Exact]]], chosen: dict[int, Exact]
) -> Iterator[tuple[dict[int, Exact], list[Inequality] | None]]:
    """Also yields the dead ends, with no rows, so that they are counted."""
    ranges = {variable: (min(values), max(values)) for variable, values in choices}
    for terms, limit in rows or ():
        if terms.keys() <= ranges.keys() and sum(f * ranges[v][f < 0] for v, f in terms.items()) > limit:
            rows = None
    if rows is None or not choices:
        yield chosen, rows
        return
    variable, values = choices[0]
    for value in values:
        fixed = [
            ({v: f for v, f in terms.items() if v != variable}, limit - terms[variable] * value)
            if variable in terms
            else (terms, limit)
            for terms, limit in rows
        ]
        yield from _choose(_tidied(fixed), choices[1:], chosen | {variable: value})


def _easiest(rows: list[Inequality], left: set[int]) -> int:
    """The variable whose elimination adds the fewest rows."""
    counts = {variable: [0, 0] for variable in left}
    for terms, _ in rows:
        for variable in terms.keys() & left:
            counts[variable][terms[variable] > 0] += 1
    return min(sorted(left), key=lambda variable: math.prod(counts[variable]) - sum(counts[variable]))


def _without(rows: list[Inequality], variable: int) -> list[Inequality] | None:
    """Each row that bounds the variable from above meets each from below. With an equation, each meets only that."""
    above, below = ([row for row in rows if sign * row[0].get(variable, 0) > 0] for sign in (1, -1))
    pairs = [(one, two) for one in above for two in below]
    for one, two in pairs:
        if one[1] == -two[1] and one[0] == {v: -f for v, f in two[0].items()}:
            pairs = [(one, other) for other in below] + [(other, two) for other in above]
            break
    if len(pairs) + len(rows) > _MOST_ROWS:
        raise TooInvolved
    joined = [row for row in rows if variable not in row[0]]
    for (up, up_limit), (down, down_limit) in pairs:
        a, b = -down[variable], up[variable]
        terms = {v: f for v in up | down if (f := a * up.get(v, 0) + b * down.get(v, 0))}
        joined.append((terms, a * up_limit + b * down_limit))
    return _tidied(joined)


def _tidied(rows: list[Inequality]) -> list[Inequality] | None:
    """Of rows that differ only in their limit, the tightest. None if one can never hold."""
    tightest: dict[frozenset[tuple[int, Exact]], Inequality] = {}
    for terms, limit in rows:
        if not terms:
            if limit < 0:
                return None
            continue
        size = max(terms[min(terms)], -terms[min(terms)])
        if size != 1:
            terms, limit = {v: _quotient(f, size) for v, f in terms.items()}, _quotient(limit, size)
        key = frozenset(terms.items())
        if key not in tightest or limit < tightest[key][1]:
            tightest[key] = terms, limit
    return list(tightest.values())


def _quotient(one: Exact, two: Exact) -> Exact:
    """Whole numbers stay ints, which are many times quicker."""
    return one // two if not one % two else Fraction(one) / two


def _pieces(rows: list[Inequality]) -> list[Piece]:
    """The upper envelope of the lines below the cost, within the time's range."""
    ends = [(terms[TIME] > 0, Fraction(limit) / terms[TIME]) for terms, limit in rows if COST not in terms]
    low, high = max(end for is_upper, end in ends if not is_upper), min(end for is_upper, end in ends if is_upper)
    lines = [(Fraction(-t.get(TIME, 0)) / t[COST], Fraction(limit) / t[COST]) for t, limit in rows if COST in t]
    if low > high:
        return []
    if not lines:
        raise TooInvolved
    pieces = []
    while True:
        slope, intercept = max(lines, key=lambda line: (line[0] * low + line[1], line[0]))
        until = min([high, *((intercept - b) / (a - slope) for a, b in lines if a > slope)])
        pieces.append(Piece(low, until, slope, intercept))
        if until == high:
            return pieces
        low = until
