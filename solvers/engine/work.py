"""Work limits: a clock that moves only when work is done, so that a run can be repeated whatever the machine's load.

Each step says what it costs, in the nanoseconds that it takes on an ordinary core. One thread does all the work.
"""

import weakref
from contextlib import AbstractContextManager
from dataclasses import dataclass

import numpy as np

from shopbound.data.numbers import Array
from shopbound.solvers.engine.budget import Budget, OutOfTime

# The entries of a flag that counts work. Kernels take their cost off the second.
STOPPED, LEFT = range(2)
# Each look at the clock costs this, so that every loop comes to an end.
_LOOK_NANOSECONDS = 15_000


@dataclass
class _Loan:
    """A budget's flag, and how much work was left in it when the clock last looked."""

    owner: "weakref.ref[Budget]"
    flag: Array
    deadline: int
    left: int


class WorkClock:
    def __init__(self) -> None:
        self.spent, self._loans = 0, list[_Loan]()

    def lend(self, owner: Budget, seconds: float) -> tuple[Array, float]:
        """A flag for this much work from now, and when it ends."""
        left = int(seconds * 1e9)
        self._loans.append(loan := _Loan(weakref.ref(owner), np.array([0, left]), self.spent + left, left))
        return loan.flag, loan.deadline / 1e9

    def prolong(self, flag: Array, seconds: float) -> None:
        next(loan for loan in self._loans if loan.flag is flag).deadline += int(seconds * 1e9)

    def now(self) -> float:
        """A flag is counted once more after its budget is gone, so the moment of collection makes no difference."""
        self.spent += _LOOK_NANOSECONDS + sum(loan.left - int(loan.flag[LEFT]) for loan in self._loans)
        self._loans = [loan for loan in self._loans if loan.owner() is not None]
        for loan in self._loans:
            loan.flag[LEFT] = loan.left = loan.deadline - self.spent
            if loan.left <= 0:
                loan.flag[STOPPED] = 1
        return self.spent / 1e9


class WorkBudget(Budget):
    """A span of work. It also ends with `timed`, which stands for Ctrl-C and any time limit."""

    counts_work = True

    def __init__(self, units: float, timed: Budget, clock: WorkClock | None = None) -> None:
        super().__init__(0)
        self._timed, self._clock = timed, clock or WorkClock()
        self.flag, self._deadline = self._clock.lend(self, units)
        timed.adopt(self)

    @property
    def timed(self) -> Budget:
        return self._timed

    def now(self) -> float:
        return self._clock.now()

    def spend(self, nanoseconds: float) -> None:
        self._clock.spent += int(nanoseconds)
        self._clock.now()

    def prolong(self, seconds: float) -> None:
        super().prolong(seconds)
        self._clock.prolong(self.flag, seconds)

    def _of_length(self, seconds: float) -> Budget:
        return WorkBudget(seconds, self._timed, self._clock)

    def stop(self) -> None:
        self.flag[STOPPED] = 1
        with self._lock:
            parts = list(self._parts)
        for part in parts:
            part.stop()

    def _follow(self, whole: Budget) -> None:
        """The supervisor's thread calls this, and so it must not look at the clock."""
        if whole.flag[STOPPED]:
            self.flag[STOPPED] = 1

    def interrupting(self) -> AbstractContextManager[None]:  # type: ignore[override]
        """No work is counted within the block, so only `timed` can end it."""
        if self.expired:
            raise OutOfTime
        return self._timed.interrupting()
