"""The one driver of all annealing: it paces the temperature by the clock, and hands on each record."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple

from shopbound.data.numbers import Array
from shopbound.solvers.engine import Budget
from shopbound.solvers.search.primitives import HUGE

# A stretch at one temperature lasts a hundredth of its round, within these seconds.
_STRETCHES, _SHORTEST_STRETCH, _LONGEST_STRETCH = 100, 0.02, 0.5
_SHORTEST_ROUND, _ROUND_GROWTH = 0.1, 1.1
# Kernels divide by the temperature.
_COLDEST = 1e-9


class Cooling(NamedTuple):
    """Rounds from hot to cold, each a little longer than the last.

    Attributes:
        ratio: How many times colder a round ends than it began.
        round_seconds: What a round needs to settle.
        caution: Without the time to settle, a hot start would only destroy the first solution. So the first temperature
            falls with this power of the share of `needed_rounds` that there is time for.
    """

    hot: float
    ratio: float
    round_seconds: float
    caution: float = 0.0
    needed_rounds: float = 1.0

    def first_temperature(self, budget: Budget) -> float:
        if not self.caution:
            return self.hot
        return float(self.hot * min(1.0, budget.remaining / (self.needed_rounds * self.round_seconds)) ** self.caution)


@dataclass(frozen=True)
class Walker:
    """A kernel with its state.

    Attributes:
        advance: Walks on at a temperature until the flag is raised. It takes its record, and returns the new one.
        keep: Hands on the best solution. It is called with each record below `to_beat()`.
        first_record: HUGE if the walker holds no solution yet. It may still have none after a short stretch.
        begin_round: May go to a better solution that was found elsewhere.
        is_done: For a goal whose proof does not stop the budget.
    """

    advance: Callable[[Any, float, Array], float]
    keep: Callable[[Any], object]
    to_beat: Callable[[], float]
    first_record: float = HUGE
    begin_round: Callable[[], object] = lambda: None
    is_done: Callable[[], bool] = lambda: False


def anneal(walker: Walker, cooling: Cooling, budget: Budget) -> float:
    """Returns the walker's record. A round that would leave less than itself is stretched, so the search ends cold."""
    record: float = walker.first_record
    hot, round_seconds = cooling.first_temperature(budget), max(cooling.round_seconds, _SHORTEST_ROUND)
    while not budget.expired:
        length = budget.remaining if budget.remaining < 2 * round_seconds else round_seconds
        began = budget.now()
        walker.begin_round()
        while (progress := (budget.now() - began) / max(length, 1e-9)) < 1 and not budget.expired:
            stretch = budget.part(most=min(_LONGEST_STRETCH, max(_SHORTEST_STRETCH, length / _STRETCHES)))
            record = walker.advance(record, max(hot * cooling.ratio**-progress, _COLDEST), stretch.flag)
            if record != HUGE and record < walker.to_beat():
                walker.keep(record)
            if walker.is_done():
                return record
        round_seconds *= _ROUND_GROWTH
    return record
