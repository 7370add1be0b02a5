"""How processes that share a cache tell each other what they are compiling.

A warm-up that meets another's claim turns to other work, and a solve waits for that kernel. A claim ends with its
process and lapses with age, and the worst that a lost one costs is a kernel that is compiled twice.
"""

import os
import threading
import time
from contextlib import suppress
from contextvars import ContextVar
from pathlib import Path
from typing import NamedTuple

import psutil

from shopbound.solvers.engine.budget import CLOCK

# While this is set, kernels are compiled for this processor, but not those that another process is at.
IS_WARMING_UP = ContextVar("is_warming_up", default=False)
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
    """Ends a step of the warm-up, which is tried again once the claim is gone. No `Exception`, as `OutOfTime`."""

    def __init__(self, claim: Claim) -> None:
        super().__init__(claim)
        self.claim = claim


def let_another_finish(claim: Claim) -> None:
    """Waiting counts as compiling, and ends with the program."""
    if not claim.is_held_by_another():
        return
    if IS_WARMING_UP.get():
        raise AlreadyCompiling(claim)
    CLOCK.pause()
    try:
        while claim.is_held_by_another() and threading.main_thread().is_alive():
            time.sleep(_POLL_SECONDS)
    finally:
        CLOCK.resume()
