"""Keeping the time limit in a run whose kernels are not compiled yet.

Budgets stand still while Numba compiles, so that no step loses its share. Beside it, one thread does what needs no
compiling. As soon as there is an answer, the run's budget is cut to the real time that is left.
"""

import time
from collections.abc import Callable
from contextlib import suppress

from shopbound.data.errors import ShopboundError
from shopbound.data.wording import worded
from shopbound.solvers.engine.budget import CLOCK, Budget, OutOfTime, start_thread
from shopbound.solvers.engine.run import Run
from shopbound.solvers.steering import background

NOT_REPEATABLE = "the time limit came before the work limit, so this run cannot be repeated"
# The compiler is taken to be done when it has rested for this long.
_REST_SECONDS = 1.0
# Compiling for less than this share of a run is not worth a note.
_NOTABLE_SHARE = 0.05


class Stopgap:
    """`answer` is the work that needs no kernels. The supervisor's thread calls `poll`."""

    def __init__(self, run: Run, answer: Callable[[Budget], object], has_answer: Callable[[], bool]) -> None:
        self._run, self._answer, self._has_answer = run, answer, has_answer
        self._deadline, self._compiled_at = time.monotonic() + run.budget.timed.remaining, 0.0
        self._budget: Budget | None = None
        self._was_left = False
        self._polled_at, self._compiled_for = time.monotonic(), 0.0

    def poll(self) -> None:
        if self._run.is_patient or self._run.budget.counts_work:
            return
        last_poll, self._polled_at = self._polled_at, time.monotonic()
        if CLOCK.compiling:
            self._compiled_at = self._polled_at
            self._compiled_for += self._polled_at - last_poll
            if self._budget is None:
                self._budget = self._run.budget.part()
                start_thread(self._work, self._budget)
                background.start_warm_up(self._run.instance)
        if self._budget is not None and self._has_answer():
            self._run.budget.cut_to(self._deadline - time.monotonic())
            if time.monotonic() > self._compiled_at + _REST_SECONDS:
                self._budget.stop()

    def is_held_up(self) -> bool:
        self._was_left = self._budget is not None and CLOCK.compiling and self._has_answer()
        return self._was_left

    def finish(self) -> list[str]:
        """Ends the work beside a run that has ended, and returns what the user should know."""
        budget = self._run.budget
        if self._budget is not None:
            self._budget.stop()
        if budget.counts_work:
            return [NOT_REPEATABLE] * (
                budget.timed.expired and time.monotonic() > self._deadline and not self._run.closed
            )
        ran_out = self._budget is not None and time.monotonic() > self._deadline - _REST_SECONDS
        seconds = min(self._compiled_for, self._run.seconds)
        lost_time = self._was_left or (ran_out and seconds > _NOTABLE_SHARE * self._run.seconds)
        was_weakened = lost_time or self._run.lacked_kernels
        return [self._about_compiling(seconds)] if was_weakened and not self._run.closed else []

    def _about_compiling(self, seconds: float) -> str:
        warm_up = worded(python="`shopbound.warm_up()`", command_line="`shopbound warm-up`")
        remedy = f"{warm_up} compiles the rest in about a minute"
        if background.is_warming_up():
            remedy = f"the rest is being compiled in the background, and {warm_up} waits for that"
        losses = [f"took {seconds:.1f} of its {self._run.seconds:.1f} s"] * (seconds > 0)
        if left_out := dict.fromkeys(self._run.lacked_kernels):
            losses.append(f"was not done in time for {', '.join(left_out)}")
        cause = f", which {' and '.join(losses)}" * bool(losses)
        return f"this run was weakened by compiling the search code{cause}. Later runs will do better: {remedy}"

    def _work(self, budget: Budget) -> None:
        try:
            with suppress(OutOfTime, ShopboundError, ImportError, MemoryError):
                self._answer(budget)
        except Exception:
            # After the run nobody wants this work, and a library cannot be imported while Python shuts down.
            if not budget.expired:
                raise
