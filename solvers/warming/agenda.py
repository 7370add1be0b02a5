"""The steps of a warm-up that are still to do."""

import time
from collections.abc import Iterable

from shopbound.solvers.search.claims import Claim
from shopbound.solvers.warming.steps import take_step

# How soon to look again when every step that is left waits for another process.
PAUSE_SECONDS = 0.1


class Agenda:
    def __init__(self, numbers: Iterable[int]) -> None:
        self._obstacles: dict[int, Claim | None] = dict.fromkeys(numbers)
        self._begun: set[int] = set()

    def __len__(self) -> int:
        return len(self._obstacles)

    def begin_next(self) -> int | None:
        """The first step that nothing is known to be in the way of."""
        for number, claim in self._obstacles.items():
            if number not in self._begun and not (claim and claim.is_held_by_another()):
                self._begun.add(number)
                return number
        return None

    def advance(self) -> None:
        """Takes a step in this process, or waits a little for one to come free."""
        if (number := self.begin_next()) is None:
            time.sleep(PAUSE_SECONDS)
        else:
            self.end(number, take_step(number))

    def end(self, number: int, obstacle: Claim | None) -> None:
        self._begun.remove(number)
        if obstacle is None:
            del self._obstacles[number]
        else:
            self._obstacles[number] = obstacle
