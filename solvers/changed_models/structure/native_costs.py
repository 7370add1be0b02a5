"""The objective of an instance that lies below a user's own at every schedule, and as close to it as it can.

Its bound is then a bound for the user's. Whether it is the same only decides how much time it gets.
"""

import math
from collections import Counter, defaultdict
from contextlib import suppress
from dataclasses import dataclass, field, replace
from fractions import Fraction
from typing import Any, NamedTuple

import numpy as np

from shopbound.data import InputError, Orders, limits
from shopbound.data.numbers import common_divisor
from shopbound.solvers.changed_models.structure.curves import exact_time
from shopbound.solvers.changed_models.structure.terms import Column, Curve, Piece
from shopbound.solvers.changed_models.structure.translation import Translation
from shopbound.solvers.shops.network.form import Costs, whole

_ZERO = Fraction(0)
_WEIGHTED = {"total-completion": "completion", "total-tardiness": "tardiness", "late-orders": "late"}
_SIGNIFICANT_DIGITS = 6
_LARGEST_COST = 2**55


@dataclass
class _JobCost:
    """As a network's costs. `due` is None while it plays no part."""

    completion: Fraction = _ZERO
    tardiness: Fraction = _ZERO
    earliness: Fraction = _ZERO
    late: Fraction = _ZERO
    due: Fraction | None = None

    def at(self, end: Fraction) -> Fraction:
        lateness = _ZERO if self.due is None else end - self.due
        dated = self.tardiness * lateness + self.late if lateness > 0 else -self.earliness * lateness
        return self.completion * end + dated


class Restatement(NamedTuple):
    """The user's terms cost at least `origin` plus this instance's objective. `is_same` if they cost no more."""

    instance: Any
    origin: Fraction
    is_same: bool


@dataclass
class NativeCosts:
    """The user's `terms` cost at least `origin` plus these costs. The other terms of the objective are left out."""

    jobs: list[_JobCost]
    terms: dict[Column, float] = field(default_factory=dict)
    origin: Fraction = _ZERO
    makespan: Fraction = _ZERO
    lateness: Fraction = _ZERO
    is_same: bool = True

    def add(self, job: int, curve: Curve) -> None:
        origin, cost = _below(curve)
        own = self.jobs[job]
        self.origin += origin
        self.is_same &= all(curve.at(time) == origin + cost.at(time) for time, _ in curve.corners)
        own.completion += cost.completion
        if cost.due is not None and own.due in (None, cost.due):
            own.due = cost.due
            own.tardiness += cost.tardiness
            own.earliness += cost.earliness
            own.late += cost.late
        else:
            self.is_same &= cost.due is None

    def restated(self, instance: Any, with_earliness: bool) -> Restatement | None:
        """An instance whose objective lies below these costs. None if there is none.

        Its factors are rounded down, which lowers each term that is never negative. Lateness can be, so what its
        rounding may add goes into the origin.
        """
        columns = {name: [getattr(job, key) for job in self.jobs] for name, key in _WEIGHTED.items()}
        weights = [_decimal_below(weight) for weight in max(columns.values(), key=sum)]
        factors = {"makespan": _decimal_below(self.makespan), "max-lateness": _decimal_below(self.lateness)}
        for name, column in columns.items():
            factors[name] = _decimal_below(min((a / b for a, b in zip(column, weights) if b), default=_ZERO))
        is_same = all(a == factors[name] * b for name, column in columns.items() for a, b in zip(column, weights))
        is_same &= with_earliness or not any(job.earliness for job in self.jobs)
        origin = self.origin + (self.lateness - factors["max-lateness"]) * self._least_lateness()
        early = [_decimal_below(job.earliness) if with_earliness else _ZERO for job in self.jobs]
        changes: dict[str, Any] = {"weights": list(map(float, weights)) if any(weights) else None}
        changes["due"] = [float(job.due or 0) for job in self.jobs]
        if isinstance(instance, Orders):
            # Orders have one term, with no factor.
            name = max(columns, key=lambda name: sum(columns[name]))
            changes["objective"] = name
            is_same &= sum(map(bool, factors.values())) == 1
            if not any(weights):
                return None
        else:
            factors["total-earliness"] = Fraction(any(early))
            changes |= {
                "objective": {name: float(f) for name, f in factors.items()},
                "earliness_weights": list(map(float, early)),
            }
        with suppress(InputError):
            return Restatement(instance.replace(**changes), origin, is_same and self.is_same)
        return None

    def _least_lateness(self) -> Fraction:
        """No job completes before time 0."""
        return -min(job.due or _ZERO for job in self.jobs)

    def on_network(self, costs: Costs, unit: Fraction, horizon: float) -> Costs | None:
        """In whole numbers, to guide a search. None if they would be too large."""
        rows = [[job.completion * unit, job.tardiness * unit, job.earliness * unit, job.late] for job in self.jobs]
        maxima = [self.makespan * unit, self.lateness * unit]
        size = common_divisor([*maxima, *(cost for row in rows for cost in row)])
        due = [math.floor((job.due or 0) / unit) for job in self.jobs]
        if not size or sum(map(sum, [*rows, maxima])) / size * max(horizon / unit, *map(abs, due)) > _LARGEST_COST:
            return None
        columns = whole([[int(cost / size) for cost in row] for row in rows]).T
        return Costs(costs.release, whole(due), *map(whole, columns), *(int(cost / size) for cost in maxima), setup=0)  # type: ignore[misc, arg-type]


def native_costs(translation: Translation) -> NativeCosts:
    instance, last = translation.instance, exact_time(translation.last_time)
    found, floors = NativeCosts([_JobCost() for _ in instance.jobs]), _floors(translation)
    rates = _rates(translation)
    uses = Counter(column for row in (*translation.rows, *translation.measures) for column in row.terms)
    for column, stated in translation.objective.terms.items():
        factor = exact_time(stated)
        if column[0] == "completion":
            found.add(column[1], Curve(column, (Piece(_ZERO, last, factor, _ZERO),), True))
        elif column[0] == "curve" and translation.curves[column[1]].column[0] == "completion":
            found.add(translation.curves[column[1]].column[1], translation.curves[column[1]])
        elif factor > 0 and column in floors:
            found.is_same &= uses[column] == len(floors[column])
            _add_maximum(found, instance, factor, floors[column], translation.domains[column[1]].low, last)
        elif factor > 0 and column in rates:
            # It is at least a straight line, whether it goes up in steps or not.
            rate, job, margin = rates[column]
            found.is_same &= uses[column] == 1 and translation.is_continuous(column)
            _add_excess(found, job, factor * rate, margin, translation.domains[column[1]].low / rate, last)
        else:
            found.is_same = False
            continue
        found.terms[column] = stated
    return found


def _floors(translation: Translation) -> dict[Column, dict[int, Fraction]]:
    """The variables that are at least some jobs' completions, each less a margin."""
    margins: dict[Column, dict[int, Fraction]] = defaultdict(dict)
    for row in (*translation.rows, *translation.measures):
        if len(row.terms) == 2 and math.isfinite(row.limit):
            (below, factor), (above, other_factor) = sorted(row.terms.items(), key=lambda term: -term[1])
            if below[0] == "completion" and above[0] == "variable" and factor == -other_factor:
                margins[above][below[1]] = exact_time(row.limit) / exact_time(factor)
    return margins


def _rates(translation: Translation) -> dict[Column, tuple[Fraction, int, Fraction]]:
    """The variables that are at least a multiple of one job's completion less a margin, as a count of days is."""
    rates = {}
    for row in translation.rows:
        if len(row.terms) == 2 and math.isfinite(row.limit):
            (below, factor), (above, other_factor) = sorted(row.terms.items(), key=lambda term: -term[1])
            if below[0] == "completion" and above[0] == "variable" and factor > 0 > other_factor:
                size = exact_time(factor)
                rates[above] = size / exact_time(-other_factor), below[1], exact_time(row.limit) / size
    return rates


def ceilings(translation: Translation) -> dict[Column, float]:
    """The variables that no job's completion may pass by more than a margin. Plus that, they are a makespan."""
    working = np.flatnonzero(np.diff(translation.instance.steps.first)).tolist()
    return {
        column: float(max(margins[job] for job in working))
        for column, margins in _floors(translation).items()
        if working and all(job in margins for job in working)
    }


def _add_maximum(
    found: NativeCosts, instance: Any, factor: Fraction, margins: dict[int, Fraction], low: float, last: Fraction
) -> None:
    """A variable that is at least each of some completions less its margin, and at least `low`."""
    working = np.flatnonzero(np.diff(instance.steps.first)).tolist()
    if working and all(job in margins for job in working) and not isinstance(instance, Orders):
        is_dated = len({margins[job] for job in working}) > 1
        if (
            is_dated
            and len(margins) == len(found.jobs)
            and all(found.jobs[j].due in (None, m) for j, m in margins.items())
        ):
            found.lateness += factor
            for job, margin in margins.items():
                found.jobs[job].due = margin
        else:
            found.makespan += factor
            found.origin -= factor * max(margins[job] for job in working)
            found.is_same &= not is_dated
        return
    # A maximum is at least the mean.
    found.is_same &= len(margins) == 1
    for job, margin in margins.items():
        _add_excess(found, job, factor / len(margins), margin, low, last)


def _add_excess(found: NativeCosts, job: int, factor: Fraction, margin: Fraction, low: float, last: Fraction) -> None:
    """A cost on the job's completion less the margin, or on `low` if that is more."""
    rising = Piece(_ZERO, last, factor, -factor * margin)
    knee = min(max(_ZERO, margin + exact_time(low)), last) if math.isfinite(low) else _ZERO
    flat = (Piece(_ZERO, knee, _ZERO, rising.at(knee)),) if knee else ()
    found.add(job, Curve(("completion", job), (*flat, rising._replace(low=knee)), True))


def _below(curve: Curve) -> tuple[Fraction, _JobCost]:
    """A constant, and a cost that with it is nowhere above the curve.

    But for its jump the cost is convex, so it is enough to hold it below each piece's ends, and below each at the jump.
    """
    slope = max(_ZERO, min(piece.slope for piece in curve.pieces))
    corners = [(time, value - slope * time) for time, value in curve.corners]
    due, least = min(reversed(corners), key=lambda corner: corner[1])
    if due == corners[-1][0]:
        # Nothing rises afterwards, so the date that matters is where the cost stops falling.
        due = next(time for time, value in corners if value == least)
    later = [(time - due, value - least) for time, value in corners if time > due]
    crossing = [piece.at(due) - slope * due - least for piece in curve.pieces if piece.low <= due < piece.high]
    late = min([*crossing, *(rise for _, rise in later)], default=_ZERO)
    tardiness = min(((rise - late) / distance for distance, rise in later), default=_ZERO)
    earliness = min(((value - least) / (due - time) for time, value in corners if time < due), default=_ZERO)
    cost = _JobCost(slope, tardiness, earliness, late)
    return least, replace(cost, due=due) if tardiness or earliness or late else cost


def _decimal_below(number: Fraction) -> Fraction:
    """With few enough digits for an instance."""
    if not number:
        return number
    places = min(limits.DECIMALS, max(0, _SIGNIFICANT_DIGITS - math.ceil(math.log10(number))))
    return Fraction(math.floor(number * 10**places), 10**places)
