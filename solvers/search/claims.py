"""How processes that share a cache tell each other what they are compiling.

Whoever meets another's claim turns to other work if there is any, and else waits. A claim ends with its process and
lapses with age, and the worst that a lost one costs is a kernel that is compiled twice.
"""

import os
import threading
import time
from contextlib import ExitStack, suppress
from contextvars import ContextVar
from pathlib import Path
from typing import NamedTuple

import psutil

from shopbound.solvers.engine.budget import CLOCK, IS_PATIENT, OutOfTime

# While this is set, kernels are compiled for this processor, but not those that another process is at.
IS_WARMING_UP = ContextVar("is_warming_up", default=False)
# While this is set, the caller would rather give up than wait for another process.
HAS_OTHER_WORK = ContextVar("has_other_work", default=False)
# A process id may be another machine's, or be given out again. So a claim that is not renewed lapses.
_VALID_SECONDS = 120
_POLL_SECONDS = 0.05
_IDLE = (psutil.STATUS_ZOMBIE, psutil.STATUS_STOPPED)


class Claim(NamedTuple):
    """A file that holds its owner's process id."""

    path: Path

    @classmethod
    def on(cls, file: Path) -> "Claim":
        return cls(file.with_suffix(".claim"))

    def is_held_by_another(self) -> bool:
        try:
            owner, age = int(self.path.read_text(encoding="ascii")), time.time() - self.path.stat().st_mtime
            is_recent = abs(age) < _VALID_SECONDS
            return is_recent and owner != os.getpid() and psutil.Process(owner).status() not in _IDLE
        except (OSError, ValueError, OverflowError, psutil.Error):
            return False

    def take(self) -> bool:
        """Also renews it. False if it is another's, or if its folder is gone."""
        if self.is_held_by_another():
            return False
        try:
            self.path.write_text(str(os.getpid()), encoding="ascii")
        except OSError:
            return False
        return True

    def release(self) -> None:
        with suppress(OSError):
            self.path.unlink()


class AlreadyCompiling(BaseException):
    """Leaves Numba, so that nobody waits while holding its lock. No `Exception`, as `OutOfTime`."""

    def __init__(self, claim: Claim) -> None:
        super().__init__(claim)
        self.claim = claim


def let_another_finish(obstacle: AlreadyCompiling) -> None:
    """Waits, unless the caller has something better to do. Waiting ends with the program."""
    if IS_WARMING_UP.get() or HAS_OTHER_WORK.get():
        raise obstacle
    with CLOCK.waiting(), ExitStack() as afterwards:
        if IS_PATIENT.get():
            CLOCK.pause()
            afterwards.callback(CLOCK.resume)
        while obstacle.claim.is_held_by_another():
            if not threading.main_thread().is_alive() and threading.current_thread().daemon:
                raise OutOfTime
            time.sleep(_POLL_SECONDS)
