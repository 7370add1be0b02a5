"""Bringing the many ways to write a shop to one: a single time for each operation, and a single row for each lag."""

import math
from collections import Counter, defaultdict
from collections.abc import Collection, Iterator
from itertools import islice, pairwise

import numpy as np

from shopbound.solvers.backends.pyomo_reading import Domain
from shopbound.solvers.changed_models.structure.copies import undo_copies
from shopbound.solvers.changed_models.structure.substituting import (
    Definition,
    join_complements,
    pin_forced,
    substitute,
)
from shopbound.solvers.changed_models.structure.terms import Column, Row
from shopbound.solvers.changed_models.structure.translation import Translation
from shopbound.solvers.from_scratch.finding.lags import Choices, Lag, as_decimals, lag_of, lags_of

# An end follows from a duration, a completion from that end, and so on.
_ROUNDS = 5
# A longer definition, as of a start by time slots, would fill every row that uses it.
_MOST_COPIED_TERMS = 60


def simplify(translation: Translation) -> Choices:
    pin_forced(translation)
    _as_bounds(translation)
    undo_copies(translation, may_relax=True)
    pin_forced(translation, only_binaries=False)
    join_complements(translation)
    choices = Choices(translation)
    _merge_alternatives(translation, choices)
    drop_defined(translation, choices)
    _split_deviations(translation)
    return choices


def _as_bounds(translation: Translation) -> None:
    """Rows on one continuous variable. A row that limits a sum bounds each of its terms too, and stays."""
    taken = []
    for row in translation.rows:
        if len(row.terms) > 1 and min(row.terms.values()) < 0:
            continue
        least = {column: factor * translation.span(column)[factor < 0] for column, factor in row.terms.items()}
        total = sum(least.values()) if len(least) > 1 else 0
        for column in filter(translation.is_continuous, row.terms) if total > -math.inf else ():
            (low, high), factor = translation.span(column), row.terms[column]
            end = (row.limit - (total - least[column] if len(least) > 1 else 0)) / factor
            low, high = (low, min(high, end)) if factor > 0 else (max(low, end), high)
            if low <= high and (len(least) == 1 or translation.span(column)[1] == math.inf):
                translation.domains[column[1]] = Domain(low, high)
                taken += [row] * (len(least) == 1)
    translation.take_out(taken, "a bound")


def _merge_alternatives(translation: Translation, choices: Choices) -> None:
    """A row for each machine, as in `end >= start + 4 - M * (1 - x)`, gives one with a term for each."""
    alike = defaultdict[tuple[Column | None, Column | None, Column], list[Lag]](list)
    for lag in lags_of(translation):
        if (lag.early or lag.late) and len(own := set(map(choices.of, lag.terms))) == 1:
            alike[lag.early, lag.late, own.pop()].append(lag)
    merged, taken = [], set[int]()
    for (early, late, choice), lags in alike.items():
        if len(lags) == 1:
            continue
        gaps = np.max([np.add(lag.gap, choices.parts(choice, lag.terms)) for lag in lags], axis=0)
        first, *others = as_decimals(gaps, max(lag.size for lag in lags)).tolist()
        terms = {time: sign for time, sign in ((early, 1.0), (late, -1.0)) if time}
        longer = zip(choices.alternatives(choice)[1:], others)
        terms |= {binary: gap - first for (binary, _), gap in longer if gap != first}
        merged.append(Row(terms, -first, lags[0].row.family))
        taken.update(id(lag.row) for lag in lags)
    translation.rows = [row for row in translation.rows if id(row) not in taken] + merged


def drop_defined(translation: Translation, choices: Choices, kept: Collection[Column] = ()) -> None:
    """Variables that one row gives their value, such as an end, a duration or a slack. Their bounds become rows."""
    for _ in range(_ROUNDS):
        definitions, used = dict[Column, Definition](), set[Column]()
        for column, row in _Definer(translation, choices).found():
            if column not in kept and column not in used and definitions.keys().isdisjoint(row.terms):
                definitions[column] = _solved_for(column, row)
                used.update(row.terms)
        if not definitions:
            return
        for column, definition in definitions.items():
            translation.rows += _bounds_left(translation, choices, column, definition)
        substitute(translation, definitions, "a definition")
        _as_bounds(translation)


def _solved_for(column: Column, row: Row) -> Definition:
    size = row.terms[column]
    return {other: -factor / size for other, factor in row.terms.items() if other != column}, row.limit / size


def _bounds_left(translation: Translation, choices: Choices, column: Column, definition: Definition) -> Iterator[Row]:
    terms, constant = definition
    for sign, end in zip((-1.0, 1.0), translation.span(column)):
        signed = Row({other: sign * factor for other, factor in terms.items()}, sign * (end - constant))
        if math.isfinite(end) and not choices.never_breaks(signed):
            yield Row({column: sign}, sign * end)


def _equations(rows: list[Row]) -> Iterator[tuple[Row, Row]]:
    """The two sides of one stand next to each other."""
    for one, two in pairwise(rows):
        is_opposite = one.limit == -two.limit and one.terms.keys() == two.terms.keys()
        if is_opposite and all(two.terms[column] == -factor for column, factor in one.terms.items()):
            yield one, two


class _Definer:
    def __init__(self, translation: Translation, choices: Choices) -> None:
        self._translation, self._choices, self._costs = translation, choices, translation.objective.terms
        self._rows_of, binaries = defaultdict[Column, list[Row]](list), translation.binaries
        for row in translation.rows:
            for column in row.terms:
                if column not in binaries:
                    self._rows_of[column].append(row)

    def found(self) -> Iterator[tuple[Column, Row]]:
        """An equation such as that of no wait between an end and the next start comes after those of the ends."""
        equations = sorted((one for one, _ in _equations(self._translation.rows)), key=self._is_mere_identity)
        for row in equations:
            if (column := self._pivot(row)) and self._may_go(column, row):
                yield column, row
        for column, rows in self._rows_of.items():
            pushing = [row for row in rows if row.terms[column] < 0]
            if len(pushing) == 1 and self._rests_on(column, pushing[0]) and self._may_go(column, pushing[0]):
                yield column, pushing[0]

    @staticmethod
    def _is_mere_identity(row: Row) -> bool:
        return not row.limit and len(row.terms) == 2

    def _pivot(self, row: Row) -> Column | None:
        """Of two times the later goes, but never one of two operations."""
        times = [column for column in row.terms if column in self._rows_of]
        for column in times:
            # A slack stands beside other times only here.
            with_others = (own for own in self._rows_of[column] if len(own.terms.keys() & self._rows_of.keys()) > 1)
            if column not in self._costs and len(list(islice(with_others, 3))) == 2 and len(times) != 2:
                return column
        lag = lag_of(row, self._translation.binaries)
        if lag is None or lag.early is None or lag.late is None:
            return times[0] if len(times) == 1 < len(row.terms) else None
        is_forwards = lag.gap + self._choices.least(lag.terms) >= 0
        both = (lag.late, lag.early) if is_forwards else (lag.early, lag.late)
        return next((time for time, other in (both, both[::-1]) if not self._takes_turns(time, other)), None)

    def _takes_turns(self, time: Column, other: Column) -> bool:
        """Whether it is on both sides of switched rows with third times."""
        signs = set()
        for row in self._rows_of[time]:
            lag = None if other in row.terms else lag_of(row, self._translation.binaries)
            if lag and lag.early and lag.late and lag.terms and lag.gap + self._choices.least(lag.terms) < 0:
                signs.add(lag.early == time)
        return len(signs) == 2

    def _rests_on(self, column: Column, row: Row) -> bool:
        """Only this row holds it up, and it gains nothing above that. A tardiness also rests on its bound of 0."""
        terms, constant = _solved_for(column, row)
        least = constant + self._choices.least(terms)
        return self._costs.get(column, 0) >= 0 and least >= self._translation.span(column)[0] > -math.inf

    def _may_go(self, column: Column, row: Row) -> bool:
        """An integer does if its definition is whole."""
        translation = self._translation
        if len(row.terms) > _MOST_COPIED_TERMS and len(self._rows_of[column]) > 2:
            return False
        if translation.is_continuous(column):
            return True
        terms, constant = _solved_for(column, row)
        are_integers = all(translation.domains[own[1]].is_integer for own in row.terms)
        return are_integers and not any(number % 1 for number in (constant, *terms.values()))


def _split_deviations(translation: Translation) -> None:
    """`completion + early - late == due` gives a row for `early` and one for `late`, if both only cost."""
    uses, split = Counter[Column](), dict[int, Row]()
    for sides in _equations(translation.rows):
        uses = uses or Counter(column for row in translation.rows for column in row.terms)
        costs = translation.objective.terms
        own = [c for c in sides[0].terms if uses[c] == 2 and costs.get(c, 0) > 0 and translation.span(c)[0] == 0]
        if len(own) == 2 and sides[0].terms[own[0]] * sides[0].terms[own[1]] < 0:
            for side in sides:
                terms = {c: factor for c, factor in side.terms.items() if c not in own or factor < 0}
                split[id(side)] = side._replace(terms=terms)
    translation.rows = [split.get(id(row), row) for row in translation.rows]
