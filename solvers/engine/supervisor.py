"""Runs work on a thread of its own, so that the caller's thread can keep time, report progress and take Ctrl-C."""

import os
import signal
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress

from shopbound.solvers.engine.budget import CLOCK, Budget, OutOfTime, start_thread

_POLL_SECONDS = 0.01
# How long work may take to wind up once it is told to stop, before it is left behind.
_GRACE_SECONDS = 2.0
_GRACE_AFTER_INTERRUPT = 1.0

INTERRUPTED = "stopped by Ctrl-C or a signal; this is the best found so far"
ENDING_SIGNALS = [getattr(signal, name) for name in ("SIGTERM", "SIGHUP") if hasattr(signal, name)]


@contextmanager
def signals_as_ctrl_c() -> Iterator[list[int]]:
    """Within the block, a signal that would end the process raises `KeyboardInterrupt`. Yields those that came."""
    received: list[int] = []

    def interrupt(number: int, _: object) -> None:
        received.append(number)
        # A closing terminal sends two, and the second must not cut the winding up short.
        if len(received) == 1:
            raise KeyboardInterrupt

    on_main_thread = threading.current_thread() is threading.main_thread()
    taken = [number for number in ENDING_SIGNALS if on_main_thread and signal.getsignal(number) == signal.SIG_DFL]
    for number in taken:
        signal.signal(number, interrupt)
    try:
        yield received
    finally:
        for number in taken:
            signal.signal(number, signal.SIG_DFL)


def follow_parent(parent: int) -> None:
    """A worker process leaves Ctrl-C to its parent, lest a run that was cut short count, and ends with that parent."""
    import psutil

    for number in (signal.SIGINT, *ENDING_SIGNALS):
        signal.signal(number, signal.SIG_IGN)

    def watch() -> None:
        # Not by `os.getppid()`, which on Windows goes on returning a dead parent's id.
        with suppress(psutil.NoSuchProcess):
            process = psutil.Process(parent)
            while process.is_running() and process.status() != psutil.STATUS_ZOMBIE:
                time.sleep(0.2)
        os._exit(1)

    threading.Thread(target=watch, daemon=True).start()


def supervise(
    work: Callable[[], object],
    budget: Budget,
    on_poll: Callable[[], object] = lambda: None,
    can_leave: Callable[[], bool] = lambda: True,
    is_held_up: Callable[[], bool] = lambda: False,
) -> bool:
    """Returns whether Ctrl-C ended the work.

    Work that overruns is left behind once `can_leave` is true. If it `is_held_up`, it gets no time to wind up.
    """
    with signals_as_ctrl_c() as received:
        interrupted = _watch(work, budget.timed, on_poll, can_leave, is_held_up)
    if received:
        # The program had no plans for this signal, so it ends as it would have, now that the solvers are gone.
        signal.raise_signal(received[0])
    return interrupted


def _watch(
    work: Callable[[], object],
    budget: Budget,
    on_poll: Callable[[], object],
    can_leave: Callable[[], bool],
    is_held_up: Callable[[], bool],
) -> bool:
    errors: list[BaseException] = []
    finished = threading.Event()

    def guarded() -> None:
        try:
            work()
        except OutOfTime:
            pass
        except BaseException as error:
            errors.append(error)
        finally:
            finished.set()

    start_thread(guarded)
    try:
        stopped_at = None
        while not finished.wait(_POLL_SECONDS):
            budget.update()
            on_poll()
            if budget.expired:
                stopped_at = stopped_at or CLOCK.now()
                if is_held_up() or (CLOCK.now() > stopped_at + _GRACE_SECONDS and can_leave()):
                    break
    except BaseException as reason:
        budget.stop()
        give_up = time.monotonic() + _GRACE_AFTER_INTERRUPT
        while not finished.wait(_POLL_SECONDS) and time.monotonic() < give_up:
            budget.update()
        if not isinstance(reason, KeyboardInterrupt):
            raise
        return True
    if errors:
        raise errors[0]
    return False
