"""The public call `pareto`.

One objective is limited, and the other minimised. Each such call leaves a fact: within that limit, the other is at
least its bound. Proofs of points, and of the whole front, follow from those facts alone.
"""

import math
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from fractions import Fraction
from itertools import pairwise
from typing import Any, overload

from shopbound.data import InputError, Instance, Schedule
from shopbound.data.display import html_table, text_table
from shopbound.data.errors import brief
from shopbound.data.instances.forms import Objective
from shopbound.data.instances.objectives import as_objective
from shopbound.data.instances.shops import Shop
from shopbound.data.numbers import Number, plain
from shopbound.solvers.engine.results import exact_bound
from shopbound.solvers.engine.settings import DEFAULT_TIME_LIMIT, new_run
from shopbound.solvers.ranking.limited import Found, Objectives, latest_ends
from shopbound.solvers.solving import solve

# Of the whole allowance: for each end of the front, and for a first try at a gap. A last try needs this much.
_END_SHARE, _GAP_SHARE, _LEAST_SHARE = 0.15, 0.08, 0.005


@dataclass(frozen=True)
class Point:
    """A checked schedule with the values of the two objectives.

    `proven` says that no schedule is better in one of them and as good in the other.
    """

    values: tuple[Number, Number]
    schedule: Schedule
    proven: bool


@dataclass(frozen=True, repr=False)
class Front(Sequence[Point]):
    """The schedules of which none is better than another in both objectives, from the best in the first.

    Attributes:
        points: Each with its two `values`, its `schedule`, and whether it is `proven`.
        complete: Whether it is proven that no further point exists. With no points, there is then no schedule.

    Examples:
        >>> front = sb.pareto(sb.FlowShop([[1, 5], [3, 1]]), "makespan", "total-completion")
        >>> [point.values for point in front], front.complete
        ([(7, 13)], True)
    """

    objectives: tuple[str, str]
    points: tuple[Point, ...]
    complete: bool
    instance: Instance
    notes: tuple[str, ...] = ()

    def __len__(self) -> int:
        return len(self.points)

    @overload
    def __getitem__(self, index: int) -> Point: ...
    @overload
    def __getitem__(self, index: slice) -> tuple[Point, ...]: ...
    def __getitem__(self, index: int | slice) -> Point | tuple[Point, ...]:
        return self.points[index]

    @property
    def summary(self) -> str:
        if not self.points:
            return "There is no schedule." if self.complete else "No schedule was found."
        return "This is the whole front." if self.complete else "There may be further or better points."

    def cells(self) -> list[list[Any]]:
        """The header and the rows, as they are shown."""
        return [[*self.objectives, "proven"], *([*own.values, "yes" if own.proven else "no"] for own in self.points)]

    def to_dict(self) -> dict[str, Any]:
        points = [{"values": own.values, "proven": own.proven, "schedule": own.schedule.to_dicts()} for own in self]
        return {"objectives": self.objectives, "complete": self.complete, "points": points}

    def __repr__(self) -> str:
        return f"{text_table(self.cells())}\n{self.summary}"

    def _repr_html_(self) -> str:
        return html_table(self.cells()[0], self.cells()[1:], self.summary)


def pareto(
    shop: Instance,
    first: Objective,
    second: Objective,
    *,
    time_limit: float | None = DEFAULT_TIME_LIMIT,
    work_limit: float | None = None,
    threads: int | None = None,
    seed: int = 0,
) -> Front:
    """The trade-off between two objectives. Ctrl-C returns the points found so far.

    Times are on the grid of the shop's own. Where one objective can be traded for the other in any amounts, as
    earliness can, the points are those on that grid.

    Args:
        shop: A flow, open or job shop, or parallel machines. Its own objective plays no part.
        first: An objective: a name, or a mix.
        second: Another.
        time_limit: Seconds for the whole call; None to go on until the front is complete.
        work_limit: As for `solve`.
        threads: By default the available cores, up to 8.
        seed: Of all random choices.

    Returns:
        The front: checked schedules, each with whether it is proven.

    Examples:
        >>> shop = sb.FlowShop([[1, 5], [3, 1]], due=[9, 4])
        >>> [point.values for point in sb.pareto(shop, "makespan", "total-tardiness")]
        [(7, 3), (9, 0)]
    """
    if not isinstance(shop, Shop):
        raise InputError(f"only a shop or parallel machines can have two objectives, not {brief(shop)}")
    names = as_objective(first), as_objective(second)
    if names[0] == names[1]:
        raise InputError(f"a trade-off needs two objectives, but both are {names[0]}")
    objectives = Objectives(shop, names, new_run(shop, "highs", time_limit, threads, seed, {}, work_limit), solve)
    # A limit that deadlines can state has all of `auto` behind it.
    is_dated = [latest_ends(own, Fraction(1)) is not None for own in objectives.shops]
    sweep = _Sweep(objectives, limited=int(is_dated[1] and not is_dated[0]))
    sweep.run()
    points = sorted(sweep.points(), key=lambda own: own.values)
    listed = (
        Point((plain(own.values[0]), plain(own.values[1])), _dressed(shop, own), sweep.is_proven(own)) for own in points
    )
    return Front(names, tuple(listed), sweep.is_complete(), shop, tuple(dict.fromkeys(objectives.notes)))


def _dressed(shop: Shop, found: Found) -> Schedule:
    return found.schedule.dated(shop.calendar).labelled(shop)


class _Sweep:
    """A *gap* is a point with the greatest limit below the next point's."""

    def __init__(self, objectives: Objectives, limited: int) -> None:
        self._objectives, self._limited, self._free = objectives, limited, 1 - limited
        self._step, self._whole = objectives.steps[limited], objectives.left
        self._least: Fraction | float = -math.inf
        self._facts: list[tuple[Fraction | float, Fraction | float]] = []
        self._tries: Counter[Any] = Counter()

    def points(self) -> list[Found]:
        """By the limited objective."""
        kept: list[Found] = []
        for own in sorted(self._objectives.found, key=lambda own: (own.values[self._limited], own.values)):
            if not kept or own.values[self._free] < kept[-1].values[self._free]:
                kept.append(own)
        return kept

    def _bound_within(self, limit: Fraction | float) -> Fraction | float:
        if limit < self._least:
            return math.inf
        return max((bound for most, bound in self._facts if most >= limit), default=-math.inf)

    def is_proven(self, point: Found) -> bool:
        limit, value = point.values[self._limited], point.values[self._free]
        return self._bound_within(limit) >= value < self._bound_within(limit - self._step)

    def _open_gaps(self) -> Iterator[tuple[Found, Found | None]]:
        for point, following in pairwise([*self.points(), None]):
            assert point is not None
            limit = math.inf if following is None else following.values[self._limited] - self._step
            if self._bound_within(limit) < point.values[self._free]:
                yield point, following

    def is_complete(self) -> bool:
        least = min((own.values[self._limited] for own in self._objectives.found), default=math.inf)
        return self._least >= least and not any(self._open_gaps())

    def run(self) -> None:
        objectives, is_easy = self._objectives, self._seek_end()
        while not self.is_complete() and objectives.left > _LEAST_SHARE * self._whole:
            gaps = list(self._open_gaps())
            is_end_open = not objectives.found or self._least < self.points()[0].values[self._limited]
            gap = max(gaps, key=self._worth, default=None)
            if gap is None or (is_end_open and self._tries["end"] < self._tries[self._key(gap)]):
                self._seek_end()
            else:
                is_easy = self._narrow(*gap, is_easy)

    def _amount(self, key: Any, share: float) -> float:
        """Twice as much with each try."""
        self._tries[key] += 1
        return float(min(self._objectives.left, share * self._whole * 2 ** (self._tries[key] - 1)))

    def _seek_end(self) -> bool:
        """The least of the limited objective. Returns whether that was proven."""
        objectives = self._objectives
        start = objectives.best(self._limited, {})
        result = objectives.search(objectives.shops[self._limited], start, self._amount("end", _END_SHARE))
        self._least = max(self._least, exact_bound(result))
        return result.status == "optimal"

    def _key(self, gap: tuple[Found, Found | None]) -> Any:
        return gap[0].values, gap[1] and gap[1].values

    def _worth(self, gap: tuple[Found, Found | None]) -> tuple[int, Fraction | float]:
        """The fewest tries first, and then the largest box. The last point's gap is tried once before all others."""
        point, following = gap
        if following is None:
            return -self._tries["last"], math.inf
        return -self._tries[self._key(gap)], math.prod(abs(a - b) for a, b in zip(point.values, following.values))

    def _narrow(self, point: Found, following: Found | None, is_easy: bool) -> bool:
        """While proofs come, the limit is the gap's end; else its middle spreads the points. Says if one came."""
        limits, key = dict[int, Fraction](), self._key((point, following))
        if following is not None:
            low, high = point.values[self._limited], following.values[self._limited] - self._step
            middle = low + (high - low + self._step) // (2 * self._step) * self._step
            limits[self._limited] = max(low, high if is_easy or self._tries[key] else middle)
        amount = self._amount("last", _END_SHARE) if following is None else self._amount(key, _GAP_SHARE)
        self._tries[key] += following is None
        bound = self._objectives.minimise(self._free, limits, amount, is_open=True)
        self._facts.append((limits.get(self._limited, math.inf), bound))
        best = self._objectives.best(self._free, limits)
        return best is not None and bound >= best.values[self._free]
