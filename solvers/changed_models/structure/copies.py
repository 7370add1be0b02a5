"""Variables that are split into a copy for each alternative of a choice, as the hull of a GDP does, are made whole.

A copy is 0 unless its *guard* is 1: a binary of the choice, or the sum of some. It then equals the sum of the copies.
So a row on copies says of the sums what it said of them, as long as their guards are 1: a row with a big M.
"""

import math
from collections import defaultdict
from collections.abc import Callable, Iterator
from functools import partial
from typing import NamedTuple

from shopbound.solvers.backends.pyomo_reading import Domain
from shopbound.solvers.changed_models.structure.substituting import choices_of
from shopbound.solvers.changed_models.structure.terms import Column, Row
from shopbound.solvers.changed_models.structure.translation import Translation, difference

_READING = "a copy of a variable"


class _Guard(NamedTuple):
    """While one of the `binaries` is 1, the copy is at most `most`."""

    binaries: tuple[Column, ...]
    choice: tuple[Column, ...]
    most: float


def undo_copies(translation: Translation, may_relax: bool = False) -> None:
    """If it `may_relax`, sums that have no variable get one, and what a row says while a guard is 0 may be lost."""
    choice_of = {binary: choice for choice in choices_of(translation) for binary in choice}
    guards, guarding = _guards(translation, choice_of) if choice_of else ({}, set())
    if not guards:
        return
    wholes = _stated_wholes(translation.rows, guards)
    stated = set(wholes)
    if may_relax:
        for copies in _sums(translation.rows, {copy: guards[copy] for copy in guards if copy not in wholes}):
            whole = translation.new_variable(Domain(0, max(guards[copy].most for copy in copies)))
            wholes |= dict.fromkeys(copies, whole)
    if not wholes or any(
        not wholes.keys().isdisjoint(row.terms) for row in (translation.objective, *translation.measures)
    ):
        return
    kept, taken = [], []
    for row in (*translation.rows, *_bounds_of(translation, wholes)):
        if wholes.keys().isdisjoint(row.terms):
            kept.append(row)
            continue
        joined, is_same = _joined(translation, row, wholes, guards)
        if not (is_same or may_relax):
            return
        # A new sum has its guard's limit as its bound.
        if joined is None or (id(row) in guarding and stated.isdisjoint(row.terms)):
            taken.append(row)
        else:
            kept.append(joined)
    translation.rows = kept
    translation.note(taken, _READING)
    translation.derive(list(wholes), partial(_values, [(wholes[copy], guards[copy].binaries) for copy in wholes]))


def _values(copies: list[tuple[Column, tuple[Column, ...]]], value_of: Callable[[Column], float]) -> list[float]:
    return [value_of(whole) * round(sum(map(value_of, binaries))) for whole, binaries in copies]


def _guards(
    translation: Translation, choice_of: dict[Column, tuple[Column, ...]]
) -> tuple[dict[Column, _Guard], set[int]]:
    """Also the ids of the rows that say so."""
    guards, guarding = dict[Column, _Guard](), set[int]()
    # The sum of a binary's copies looks like a guard too, so a copy's own row comes first.
    for row in sorted(translation.rows, key=lambda row: len(row.terms) > 2 and not row.limit):
        choice, copies = None, []
        for column, factor in row.terms.items():
            if column in choice_of and choice in (None, choice_of[column]):
                choice = choice_of[column]
            elif factor > 0 and column[0] == "variable" and column not in translation.binaries:
                copies.append(column)
            else:
                break
        else:
            rooms = {binary: row.limit - row.terms.get(binary, 0) for binary in choice or ()}
            open_at = tuple(binary for binary, room in rooms.items() if room > 0)
            if (
                choice
                and 0 < len(open_at) < len(choice)
                and copies
                and not any(translation.span(copy)[0] for copy in copies)
            ):
                guarding.add(id(row))
                for copy in copies:
                    guards.setdefault(copy, _Guard(open_at, choice, max(rooms.values()) / row.terms[copy]))
    return guards, guarding


def _full_sets(row: Row, guards: dict[Column, _Guard]) -> Iterator[tuple[Column, ...]]:
    """The row's copies that have one factor, and are a full set."""
    alike = defaultdict[tuple[Column, float], list[Column]](list)
    for column, factor in row.terms.items():
        if column in guards:
            alike[guards[column].choice[0], factor].append(column)
    for copies in alike.values():
        if _is_full(copies, guards):
            yield tuple(sorted(copies))


def _is_full(copies: list[Column], guards: dict[Column, _Guard]) -> bool:
    """Whether each alternative of their choice has one of them."""
    if len(copies) == 1:
        return False
    return tuple(sorted(binary for copy in copies for binary in guards[copy].binaries)) == guards[copies[0]].choice


def _stated_wholes(rows: list[Row], guards: dict[Column, _Guard]) -> dict[Column, Column]:
    """For each copy, the variable that an equation makes their sum."""
    sides = defaultdict[tuple[Column, tuple[Column, ...]], set[bool]](set)
    for row in rows:
        others = [column for column in row.terms if column not in guards] if not row.limit else []
        for whole in others if len(others) == 1 else ():
            for copies in _full_sets(row, guards):
                if len(copies) + 1 == len(row.terms) and row.terms[copies[0]] == -row.terms[whole]:
                    sides[whole, copies].add(row.terms[whole] > 0)
    wholes = dict[Column, Column]()
    for (whole, copies), signs in sides.items():
        if len(signs) == 2 and wholes.keys().isdisjoint(copies):
            wholes |= dict.fromkeys(copies, whole)
    return wholes


def _sums(rows: list[Row], guards: dict[Column, _Guard]) -> Iterator[tuple[Column, ...]]:
    """The sets that some row adds up. Any other full set will do as well, so those that are left over form one too."""
    left = dict(guards)
    for row in rows if guards else ():
        for copies in list(_full_sets(row, left)):
            yield copies
            for copy in copies:
                del left[copy]
    yield from _full_sets(Row(dict.fromkeys(left, 1.0), 0), left)


def _bounds_of(translation: Translation, wholes: dict[Column, Column]) -> Iterator[Row]:
    """Those of a copy that its whole does not have."""
    for copy, whole in wholes.items():
        (low, high), (least, most) = translation.span(copy), translation.span(whole)
        if high < most:
            yield Row({copy: 1.0}, high)
        if low > least:
            yield Row({copy: -1.0}, -low)


def _joined(
    translation: Translation, row: Row, wholes: dict[Column, Column], guards: dict[Column, _Guard]
) -> tuple[Row | None, bool]:
    """A row without copies that this one implies, or None if that says nothing. Also whether it says the same."""
    terms, limit, conditions = dict[Column, float](), row.limit, dict[tuple[Column, ...], tuple[Column, ...]]()
    parts = defaultdict[tuple[Column, Column, float], list[Column]](list)
    for column, factor in row.terms.items():
        if column in wholes:
            parts[wholes[column], guards[column].choice[0], factor].append(column)
        else:
            terms[column] = factor
    plain, is_whole = dict(terms), False
    for (whole, _, factor), copies in parts.items():
        terms[whole] = terms.get(whole, 0) + factor
        if _is_full(copies, guards):
            is_whole = True
        elif len(copies) == 1:
            conditions[guards[copies[0]].binaries] = guards[copies[0]].choice
        else:
            return None, False
    if len(set(conditions.values())) < len(conditions):
        return None, False
    is_same = not conditions
    for binaries, choice in conditions.items():
        factors = {terms.get(binary, 0) for binary in binaries}
        holds_otherwise = all(plain.get(other, 0) <= row.limit for other in choice if other not in binaries)
        is_same = (
            len(conditions) == len(factors) == 1 and not is_whole and plain.keys() <= set(choice) and holds_otherwise
        )
        limit = difference(limit, min(factors))
        terms = {column: factor for column, factor in terms.items() if column not in choice}
    terms = {column: factor for column, factor in terms.items() if factor}
    excess = sum(factor * translation.span(column)[factor > 0] for column, factor in terms.items()) - limit
    if excess <= 0 or (conditions and excess == math.inf):
        return None, is_same and excess <= 0
    big_m = float(math.ceil(excess)) if conditions else 0.0
    switched = terms | {binary: big_m for binaries in conditions for binary in binaries}
    return Row(switched, difference(limit, -big_m * len(conditions)), row.family), is_same
