"""The steps of a warm-up that are still to do."""

from collections.abc import Iterable

from shopbound.solvers.search.claims import Claim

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

    def end(self, number: int, obstacle: Claim | None) -> None:
        self._begun.remove(number)
        if obstacle is None:
            del self._obstacles[number]
        else:
            self._obstacles[number] = obstacle
