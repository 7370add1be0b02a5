"""More time for a stage that is still closing the gap when its share runs out."""

from collections.abc import Sequence

from shopbound.solvers.engine.budget import Budget

# A stage is prolonged by this part of its share at a time, and so many times at most.
_STEP, _MOST_STEPS = 0.25, 4
# It earns that by closing this much of the gap within the last step of its time.
_LEAST_GAIN = 0.02
# The most that it may take of the time that would have been left for its worker's last stages.
_MOST_OF_THE_REST = 0.5


class Overtime:
    """The blocks around the stage are prolonged with it, so their other stages lose nothing.

    Args:
        budgets: The worker's, those of the blocks from the outside in, and the stage's own.
    """

    def __init__(self, budgets: Sequence[Budget]) -> None:
        whole, *self._parts = budgets
        self._own, self._gained = budgets[-1], 0.0
        share = self._own.remaining
        rest = whole.remaining - self._parts[0].remaining if self._parts else 0
        self._step = _STEP * share
        self._own.overtime = max(0.0, min(_MOST_STEPS * self._step, _MOST_OF_THE_REST * rest))

    def note(self, amount: float, gap: float) -> None:
        """The stage has gained this amount, and `gap` is left."""
        if not self._own.overtime or not 0 < self._own.remaining <= self._step:
            return
        self._gained += amount
        if self._gained >= _LEAST_GAIN * gap:
            seconds, self._gained = min(self._step, self._own.overtime), 0.0
            self._own.overtime -= seconds
            for part in self._parts:
                part.prolong(seconds)
