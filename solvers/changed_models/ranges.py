"""Finite ranges for a changed model's variables, which CP-SAT needs. Only ends that are derived can bear a proof."""

import math
from collections import defaultdict

from shopbound.data.numbers import EPSILON
from shopbound.solvers.changed_models.structure.terms import Column, Row
from shopbound.solvers.changed_models.structure.translation import Translation

_ROUNDS = 4
# An end that nothing implies is put this many horizons beyond the model's largest number.
_INVENTED_HORIZONS = 1000
LOW, HIGH = 0, 1


def ranges_of(translation: Translation, rows: list[Row], horizon: float) -> tuple[list[tuple[float, float]], bool]:
    """The ranges, and whether they are known to keep an optimum."""
    ranges = _Ranges(translation, rows, horizon)
    for _ in range(_ROUNDS):
        for number, side in ranges.open_ends():
            ranges.close_by_rows(number, side)
    for _ in range(_ROUNDS):
        for number, side in ranges.open_ends():
            ranges.close_by_dominance(number, side)
    are_derived = not ranges.open_ends()
    ranges.invent_the_rest()
    return [(low, high) for low, high in ranges.ends], are_derived


class _Ranges:
    def __init__(self, translation: Translation, rows: list[Row], horizon: float) -> None:
        self._translation, self._rows, self._horizon = translation, rows, horizon
        self.ends = [[domain.low, domain.high] for domain in translation.domains]
        self._rows_of: dict[Column, list[Row]] = defaultdict(list)
        for row in rows if self.open_ends() else ():
            for column in row.terms:
                self._rows_of[column].append(row)

    def open_ends(self) -> list[tuple[int, int]]:
        return [
            (number, side) for number, ends in enumerate(self.ends) for side in (LOW, HIGH) if math.isinf(ends[side])
        ]

    def close_by_rows(self, number: int, side: int) -> None:
        """No solution lies beyond what a row allows when its other terms are at their most helpful."""
        column, outwards = ("variable", number), 1 if side == HIGH else -1
        limiting = [row for row in self._rows_of[column] if outwards * row.terms[column] > 0]
        allowed = (outwards * self._value_at_limit(row, column, LOW, outwards) for row in limiting)
        self.ends[number][side] = outwards * min(allowed, default=math.inf)

    def close_by_dominance(self, number: int, side: int) -> None:
        """If going outwards gains nothing, a variable need go no further than any row can push it.

        Drawn back to there, it keeps the rows that push it, eases the others, and costs no more.
        """
        column, outwards = ("variable", number), 1 if side == HIGH else -1
        if outwards * self._translation.objective.terms.get(column, 0) < 0:
            return
        pushing = [row for row in self._rows_of[column] if outwards * row.terms[column] < 0]
        needed = [outwards * self._value_at_limit(row, column, HIGH, outwards) for row in pushing]
        other_end = outwards * self.ends[number][1 - side]
        farthest = max([*needed, other_end if math.isfinite(other_end) else 0])
        # Some room beyond that, so that the next step of its domain, or point of a grid, lies within the range.
        room = self._translation.domains[number].step + self._horizon + 1
        self.ends[number][side] = outwards * (farthest + room)

    def invent_the_rest(self) -> None:
        numbers = [abs(end) for ends in self.ends for end in ends] + [abs(row.limit) for row in self._rows]
        reach = 2 * max(filter(math.isfinite, numbers), default=0) + _INVENTED_HORIZONS * (self._horizon + 1)
        for number, side in self.open_ends():
            self.ends[number][side] = reach if side == HIGH else -reach

    def _value_at_limit(self, row: Row, column: Column, others_at: int, outwards: int) -> float:
        """Where the row is tight if its other terms are at their lowest, or highest. Rounding goes outwards."""
        others = [
            sorted(factor * end for end in self._span(other))[others_at]
            for other, factor in row.terms.items()
            if other != column
        ]
        if not all(map(math.isfinite, others)):
            return outwards * math.inf
        error = 16 * EPSILON * (abs(row.limit) + sum(map(abs, others)))
        factor = row.terms[column]
        return (row.limit - math.fsum(others)) / factor + outwards * error / abs(factor)

    def _span(self, column: Column) -> list[float]:
        if column[0] == "variable":
            return self.ends[int(column[1])]
        return [0, self._horizon if self._translation.is_continuous(column) else 1]
