"""What each stage of a run has gained."""

import math
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, field
from typing import Any, Literal

Figure = Literal["objective", "bound"]


@dataclass
class Gain:
    """One stage's account, in the units of its run.

    Attributes:
        reached: For each figure that the stage improved, the last value that it gave.
        amounts: By how much. The run's first schedule, and its first bound, improve on nothing.
        on_gain: Is told each amount, with the gap that is then left.
    """

    name: str
    role: str
    worker: int | None
    seconds: float = 0.0
    reached: dict[Figure, float] = field(default_factory=dict)
    amounts: dict[Figure, float] = field(default_factory=dict)
    on_gain: Callable[[float, float], object] = lambda amount, gap: None

    def to_dict(self, in_user_units: Callable[[float], Any]) -> dict[str, Any]:
        """Workers count from 1 here, as in a printed plan."""
        worker = None if self.worker is None else self.worker + 1
        fields = {"name": self.name, "role": self.role, "worker": worker, "seconds": round(self.seconds, 3)}
        fields |= {figure: in_user_units(value) for figure, value in self.reached.items()}
        return fields | {f"{figure}_gain": abs(in_user_units(amount)) for figure, amount in self.amounts.items()}


class Gains:
    """The accounts of one run. Its workers report at the same time, so each thread knows its own stage."""

    def __init__(self) -> None:
        self.stages: list[Gain] = []

    @contextmanager
    def crediting(self, gain: Gain, now: Callable[[], float]) -> Iterator[None]:
        self.stages.append(gain)
        began, token = now(), _OPEN.set((*_OPEN.get(), (self, gain)))
        try:
            yield
        finally:
            _OPEN.reset(token)
            gain.seconds = now() - began

    def details(self, in_user_units: Callable[[float], Any]) -> dict[str, Any]:
        """For a result. Call it under the run's lock."""
        return {"stages": [gain.to_dict(in_user_units) for gain in list(self.stages)]} if self.stages else {}

    def credit(self, figure: Figure, before: Any, after: Any, gap: Any) -> None:
        """Call it under the run's lock. `gap` is what lies between objective and bound afterwards."""
        for gain in (gain for owner, gain in _OPEN.get() if owner is self):
            gain.reached[figure] = after
            if math.isfinite(after - before):
                gain.amounts[figure] = gain.amounts.get(figure, 0) + abs(after - before)
                gain.on_gain(abs(after - before), gap)


# A stage may make runs of its own, on parts of the instance, so each open account names its run.
_OPEN: ContextVar[tuple[tuple[Gains, Gain], ...]] = ContextVar("open_gains", default=())
