"""Time limits that Python code, compiled kernels and back ends all obey."""

import ctypes
import logging
import sys
import threading
import time
import weakref
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar, copy_context
from dataclasses import dataclass
from types import FrameType

import numpy as np

_RETRY_SECONDS = 0.25
# An exception raised in these is swallowed and printed, or leaves a lock held or a module half loaded.
_FRAGILE_MODULES = ("weakref", "_weakrefset", "importlib", "logging", "threading", "contextlib", __name__)


class Clock:
    """Seconds that do not count the time in which Numba compiles."""

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._depth = 0
        self._waiting = 0
        self._paused_at = 0.0
        self._paused_for = 0.0

    @property
    def compiling(self) -> bool:
        """Here, or in another process on whose kernel a thread waits."""
        return self._depth > 0 or self._waiting > 0

    def now(self) -> float:
        with self._lock:
            return (self._paused_at if self._depth else time.monotonic()) - self._paused_for

    def pause(self) -> None:
        with self._lock:
            if not self._depth:
                self._paused_at = time.monotonic()
            self._depth += 1

    def resume(self) -> None:
        with self._lock:
            self._depth -= 1
            if not self._depth:
                self._paused_for += time.monotonic() - self._paused_at

    @contextmanager
    def waiting(self) -> Iterator[None]:
        """For another process's compiler. The time goes on, since the other threads have their work to do."""
        with self._lock:
            self._waiting += 1
        try:
            yield
        finally:
            with self._lock:
                self._waiting -= 1


CLOCK = Clock()
# While this is set, the caller's solves wait for the compiler in place of keeping their limit. Each thread has its own.
IS_PATIENT = ContextVar("is_patient", default=False)


@contextmanager
def waiting_for_the_compiler() -> Iterator[None]:
    """Within the block, compiling is outside the time limits of this thread's solves."""
    token = IS_PATIENT.set(True)
    try:
        yield
    finally:
        IS_PATIENT.reset(token)


def start_thread(work: Callable[..., object], *arguments: object) -> threading.Thread:
    """A thread that works for the calling one, and so shares its patience."""
    thread = threading.Thread(target=copy_context().run, args=(work, *arguments), name="shopbound", daemon=True)
    thread.start()
    return thread


class OutOfTime(BaseException):
    """Unwinds code that cannot watch a budget itself. No `Exception`, so that such code does not swallow it."""


class Budget:
    """A span of time. `flag[0]` becomes 1 when it is over, which is how compiled kernels learn of it.

    Attributes:
        overtime: The most by which it may yet be prolonged. A solver's own time limit has to allow for that.
    """

    counts_work = False
    overtime = 0.0

    def __init__(self, seconds: float) -> None:
        self.flag = np.zeros(1, dtype=np.int64)
        self._deadline = CLOCK.now() + seconds
        self._parts: weakref.WeakSet[Budget] = weakref.WeakSet()
        self._lock = threading.Lock()
        self._block: _Block | None = None

    @property
    def timed(self) -> "Budget":
        """The budget that other threads and programs may watch: this one, unless it counts work."""
        return self

    def now(self) -> float:
        return CLOCK.now()

    def spend(self, nanoseconds: float) -> None:
        """Says about how long some work outside the kernels takes. Only a work limit counts it."""

    @property
    def remaining(self) -> float:
        return 0.0 if self.flag[0] else max(0.0, self._deadline - self.now())

    @property
    def expired(self) -> bool:
        return self.remaining == 0

    def part(self, share: float = 1.0, most: float = float("inf")) -> "Budget":
        """A budget for a share of the remaining time, and at most `most` seconds. Keep it while its flag is in use."""
        part = self._of_length(min(share * self.remaining, most))
        self.adopt(part)
        if self.flag[0] or part.expired:
            part.stop()
        return part

    def adopt(self, part: "Budget") -> None:
        """The part ends with this budget at the latest."""
        with self._lock:
            self._parts.add(part)

    def _of_length(self, seconds: float) -> "Budget":
        return Budget(seconds)

    def cut_to(self, seconds: float) -> None:
        """Leaves at most this much. The parts follow at the next `update`."""
        self._deadline = min(self._deadline, self.now() + seconds)

    def prolong(self, seconds: float) -> None:
        """It still ends with the budget that it is a part of. Its own parts keep their ends."""
        self._deadline += seconds

    def stop(self) -> None:
        self.flag[0] = 1
        self.update()

    def update(self) -> None:
        """Raises the flag of this budget and of its parts where the time is up. The supervisor calls it."""
        if self.expired:
            self.flag[0] = 1
        with self._lock:
            parts = list(self._parts)
            if self.flag[0] and self._block is not None:
                self._block.interrupt()
        for part in parts:
            part._follow(self)

    def _follow(self, whole: "Budget") -> None:
        self._deadline = min(self._deadline, whole._deadline)
        if whole.flag[0]:
            self.flag[0] = 1
        self.update()

    @contextmanager
    def interrupting(self) -> Iterator[None]:
        """Raises `OutOfTime` in the block when the time is up. For Pyomo's builders, which own no resources."""
        thread, logger = threading.get_ident(), logging.getLogger("pyomo.core")

        def is_not_about_the_stop(record: logging.LogRecord) -> bool:
            return record.thread != thread or not self.flag[0]

        logger.addFilter(is_not_about_the_stop)
        try:
            with self._lock:
                self._block = _Block(thread, sys._getframe(2))
            yield
        finally:
            with self._lock:
                self._block = None
            logger.removeFilter(is_not_about_the_stop)


@dataclass
class _Block:
    """Code that another thread may end: whatever `thread` runs within the frame `owner`."""

    thread: int
    owner: FrameType
    next_try: float = 0.0

    def interrupt(self) -> None:
        """Waits for a safe place. It tries again later, in case the exception was swallowed after all."""
        if time.monotonic() < self.next_try:
            return
        frame = sys._current_frames().get(self.thread)
        while frame is not None and frame is not self.owner and not _is_fragile(frame):
            frame = frame.f_back
        if frame is self.owner:
            ctypes.pythonapi.PyThreadState_SetAsyncExc(ctypes.c_ulong(self.thread), ctypes.py_object(OutOfTime))
            self.next_try = time.monotonic() + _RETRY_SECONDS


def _is_fragile(frame: FrameType) -> bool:
    return frame.f_code.co_name == "__del__" or str(frame.f_globals.get("__name__")).startswith(_FRAGILE_MODULES)
