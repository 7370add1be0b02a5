"""Rows as time lags that binaries lengthen or switch off, and the binaries as choices among alternatives."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from shopbound.data.numbers import EPSILON, Array
from shopbound.solvers.changed_models.structure.substituting import choices_of
from shopbound.solvers.changed_models.structure.terms import Column, Literal, Row
from shopbound.solvers.changed_models.structure.translation import Translation

DECIMALS = 6
# What a gap may be off by, as a share of the big Ms that were added up for it.
_NOISE = 8 * EPSILON


class Lag(NamedTuple):
    """`early + gap + terms @ binaries <= late`. A time that is None stands for 0."""

    early: Column | None
    late: Column | None
    gap: float
    terms: dict[Column, float]
    row: Row

    @property
    def size(self) -> float:
        return max(map(abs, (self.gap, *self.terms.values())))


def lag_of(row: Row, binaries: set[Column]) -> Lag | None:
    early = late = None
    terms, size = {}, 0.0
    for column, factor in row.terms.items():
        if column in binaries:
            terms[column] = factor
        elif size and size != abs(factor):
            return None
        elif factor > 0 and early is None:
            early, size = column, factor
        elif factor < 0 and late is None:
            late, size = column, -factor
        else:
            return None
    if size in (0, 1):
        return Lag(early, late, -row.limit, terms, row)
    return Lag(early, late, -row.limit / size, {column: factor / size for column, factor in terms.items()}, row)


def lags_of(translation: Translation) -> list[Lag]:
    binaries = translation.binaries
    return [lag for row in translation.rows if (lag := lag_of(row, binaries))]


def as_decimals(gaps: Array, size: Array | float) -> Array:
    """The shortest decimals that these gaps stand for. Any other is rounded down, which only asks for less."""
    found: Array = np.floor(gaps * 10**DECIMALS) / 10**DECIMALS
    for places in reversed(range(DECIMALS + 1)):
        nearest = np.round(gaps, places)
        found = np.where(np.abs(nearest - gaps) <= _NOISE * size, nearest, found)
    return found


class Choices:
    """Binaries of which exactly one is 1 are one choice, named by the first. Any other binary is a choice by itself."""

    def __init__(self, translation: Translation) -> None:
        self._translation = translation
        self._members = {choice[0]: choice for choice in choices_of(translation)}
        self._first = {binary: choice[0] for choice in self._members.values() for binary in choice}

    def of(self, binary: Column) -> Column:
        return self._first.get(binary, binary)

    def is_lone(self, choice: Column) -> bool:
        return choice not in self._members

    def alternatives(self, choice: Column) -> list[Literal]:
        """With each, the choice's other binaries are 0."""
        if self.is_lone(choice):
            return [(choice, 0), (choice, 1)]
        return [(binary, 1) for binary in self._members[choice]]

    def values(self, choice: Column, taken: int) -> dict[Column, float]:
        binary, value = self.alternatives(choice)[taken]
        return dict.fromkeys(self._members.get(choice, ()), 0.0) | {binary: float(value)}

    def parts(self, choice: Column, terms: dict[Column, float]) -> list[float]:
        """What each alternative adds to these terms."""
        return [terms.get(binary, 0) * value for binary, value in self.alternatives(choice)]

    def least(self, terms: dict[Column, float], without: Iterable[Column | None] = ()) -> float:
        """Of the terms, but for those of these choices."""
        binaries, span = self._translation.binaries, self._translation.span
        choices = dict.fromkeys(self.of(column) for column in terms if column in binaries)
        total = sum(min(self.parts(choice, terms)) for choice in choices if choice not in without)
        return total + sum(factor * span(c)[factor < 0] for c, factor in terms.items() if c not in binaries)

    def never_breaks(self, row: Row) -> bool:
        return -self.least({column: -factor for column, factor in row.terms.items()}) <= row.limit
