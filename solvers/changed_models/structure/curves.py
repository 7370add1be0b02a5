"""Variables that only put a cost on one time, such as earliness or a `Piecewise`, become a curve on that time."""

import math
from collections import defaultdict
from collections.abc import Callable, Iterator
from contextlib import suppress
from fractions import Fraction
from functools import partial

from shopbound.data.numbers import rational
from shopbound.solvers.changed_models.structure.projection import (
    COST,
    TIME,
    Case,
    Exact,
    Inequality,
    TooInvolved,
    cases_of,
)
from shopbound.solvers.changed_models.structure.terms import Column, Curve, Row
from shopbound.solvers.changed_models.structure.translation import Translation

_MOST_VARIABLES, _MOST_VALUES = 80, 12


def read_curves(translation: Translation, with_measures: bool) -> None:
    """The builder's cost variables take part only `with_measures`."""
    rows = translation.rows + translation.measures
    measured = {column for row in translation.measures for column in row.terms}
    # A resource is a constraint too, though its rows are gone: what it holds does more than measure a cost.
    held = {column for tasks in translation.resources for task in tasks for column in task.columns}
    taken, windows = set[int](), list[Row]()
    for variables, own in _blocks(rows):
        times = {column for row in own for column in row.terms if column[0] != "variable"}
        has_cost = any(column in translation.objective.terms for column in variables)
        if len(times) != 1 or not has_cost or len(variables) > _MOST_VARIABLES or not held.isdisjoint(variables):
            continue
        (time,) = times
        if translation.is_continuous(time) and (with_measures or measured.isdisjoint(variables)):
            with suppress(TooInvolved):
                windows += _replace(translation, time, variables, own)
                taken.update(map(id, own))
                translation.note(own, "a piecewise cost")
    translation.rows = [row for row in translation.rows if id(row) not in taken] + windows
    translation.measures = [row for row in translation.measures if id(row) not in taken]


def _blocks(rows: list[Row]) -> Iterator[tuple[list[Column], list[Row]]]:
    """The sets of variables that rows tie together, each with its rows."""
    rows_of: dict[Column, list[Row]] = defaultdict(list)
    for row in rows:
        for column in row.terms:
            if column[0] == "variable":
                rows_of[column].append(row)
    seen = set[Column]()
    for first in rows_of:
        if first in seen:
            continue
        seen.add(first)
        variables, own = [first], dict[int, Row]()
        for variable in variables:
            for row in rows_of[variable]:
                if id(row) not in own:
                    own[id(row)] = row
                    added = [column for column in row.terms if column[0] == "variable" and column not in seen]
                    seen.update(added)
                    variables += added
        yield variables, list(own.values())


def _replace(translation: Translation, time: Column, variables: list[Column], rows: list[Row]) -> list[Row]:
    """Puts the curve into the objective. Returns the rows that keep the time within it."""
    number = {column: at for at, column in enumerate(variables)} | {time: TIME}
    last, costs = _exact(translation.last_time), translation.objective.terms
    system: list[Inequality] = [({TIME: -1}, 0), ({TIME: 1}, last)]
    system += [({number[c]: _exact(factor) for c, factor in row.terms.items()}, _exact(row.limit)) for row in rows]
    system.append(({number[c]: _exact(costs[c]) for c in variables if c in costs} | {COST: -1}, 0))
    choices: dict[int, list[Exact]] = {}
    for at, column in enumerate(variables):
        domain = translation.domains[column[1]]
        if domain.listed or domain.step:
            if not domain.listed and not 0 <= domain.high - domain.low <= _MOST_VALUES * domain.step:
                raise TooInvolved
            steps = range(round((domain.high - domain.low) / (domain.step or 1)) + 1)
            choices[at] = [_exact(value) for value in domain.listed or (domain.low + k * domain.step for k in steps)]
        else:
            ends = ((-1, domain.low), (1, domain.high))
            system += [({at: sign}, sign * _exact(end)) for sign, end in ends if sign * end < math.inf]
    cases = cases_of(system, len(variables), choices)
    pieces = sorted({piece for case in cases for piece in case.pieces})
    if not pieces:
        raise TooInvolved
    reach = pieces[0].low
    for piece in pieces:
        if piece.low > reach:
            raise TooInvolved
        reach = max(reach, piece.high)
    curve = Curve(time, tuple(pieces), is_convex=len(cases) == 1)
    for column in variables:
        costs.pop(column, None)
    costs["curve", len(translation.curves)] = 1.0
    translation.curves.append(curve)
    translation.derive(variables, partial(_values, curve, cases, len(variables)))
    windows = [Row({time: -1.0}, -float(pieces[0].low), rows[0].family)] if pieces[0].low > 0 else []
    return [*windows, Row({time: 1.0}, float(reach), rows[0].family)] if reach < last else windows


def _exact(number: float) -> Exact:
    found = rational(number) if math.isfinite(number) else None
    if found is None:
        raise TooInvolved
    return int(found) if found.denominator == 1 else found


def exact_time(time: float) -> Fraction:
    found = rational(time)
    return Fraction(time) if found is None else found


def _values(curve: Curve, cases: list[Case], count: int, value_of: Callable[[Column], float]) -> list[float]:
    time = exact_time(value_of(curve.column))
    piece = curve.piece_at(time)
    time = min(max(time, piece.low), piece.high)
    values = next(case for case in cases if piece in case.pieces).values(time, piece.at(time))
    return [float(values[at]) for at in range(count)]
