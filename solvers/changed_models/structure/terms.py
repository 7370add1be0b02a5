"""What a changed model is made of, once it is read. All numbers are in the user's units."""

from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property
from itertools import pairwise
from typing import Any, NamedTuple

# A column is ("start", step), ("completion", job), ("before", step, step), ("uses", option), ("variable", number) or,
# in the objective alone, ("curve", number).
Column = tuple[Any, ...]
# A binary column, and the value at which it switches something on.
Literal = tuple[Column, int]


class Row(NamedTuple):
    """`terms @ columns <= limit`. For the objective, `limit` is the negative of its constant.

    `family` is the name of the component that it came from.
    """

    terms: dict[Column, float]
    limit: float
    family: str = ""


class Task(NamedTuple):
    """Holds a resource from the time in this column on, if the literal holds or there is none."""

    column: Column
    length: float
    present: Literal | None = None

    @property
    def columns(self) -> tuple[Column, ...]:
        return (self.column, self.present[0]) if self.present else (self.column,)


class Piece(NamedTuple):
    low: Fraction
    high: Fraction
    slope: Fraction
    intercept: Fraction

    def at(self, time: Fraction) -> Fraction:
        return self.slope * time + self.intercept


@dataclass(frozen=True)
class Curve:
    """A cost on one time: the least of the pieces that hold it. They leave no gap, and may overlap."""

    column: Column
    pieces: tuple[Piece, ...]
    is_convex: bool

    def piece_at(self, time: Fraction) -> Piece:
        """The nearest one, for a time that a rounding has put outside them all."""
        return min(self.pieces, key=lambda piece: (max(piece.low - time, time - piece.high, 0), piece.at(time)))

    def at(self, time: Fraction) -> Fraction:
        return self.piece_at(time).at(time)

    @cached_property
    def corners(self) -> list[tuple[Fraction, Fraction]]:
        """Both ends of each piece, by time."""
        return sorted({(end, piece.at(end)) for piece in self.pieces for end in (piece.low, piece.high)})

    @cached_property
    def hull(self) -> list[tuple[Fraction, Fraction]]:
        """The slopes and intercepts of the lines whose maximum is the greatest convex function below the curve."""
        kept: list[tuple[Fraction, Fraction]] = []
        for time, value in self.corners:
            if kept and kept[-1][0] == time:
                continue
            while len(kept) > 1 and _slope(kept[-2], kept[-1]) >= _slope(kept[-1], (time, value)):
                kept.pop()
            kept.append((time, value))
        lines = [(_slope(a, b), a[1] - _slope(a, b) * a[0]) for a, b in pairwise(kept)]
        return lines or [(Fraction(0), kept[0][1])]


def _slope(one: tuple[Fraction, Fraction], two: tuple[Fraction, Fraction]) -> Fraction:
    return (two[1] - one[1]) / (two[0] - one[0])
