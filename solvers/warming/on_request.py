"""The public call `warm_up`."""

import multiprocessing
import os
import sys
import time
from collections.abc import Iterator
from concurrent.futures import FIRST_COMPLETED, Future, wait
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from shopbound.solvers.warming.agenda import Agenda

# Each takes about 700 MB, and more would only wait for the longest kernel.
_MOST_PROCESSES = 4
# loky would take the growing compiler for a leak, and start the process again.
_NO_RESTARTS = {"LOKY_MAX_MEMORY_LEAK_SIZE": "1e12"}


def warm_up(progress: bool = True) -> float:
    """Compiles all search code for this processor and keeps it on disk. It takes about a minute on two cores, once.

    Args:
        progress: Show a progress bar, if standard error is a terminal or a notebook.

    Returns:
        The seconds that it took.

    Examples:
        >>> seconds = sb.warm_up(progress=False)
    """
    from rich.console import Console
    from rich.progress import BarColumn, MofNCompleteColumn, Progress, TimeElapsedColumn

    from shopbound.solvers.warming.agenda import Agenda
    from shopbound.solvers.warming.steps import steps

    began, console = time.monotonic(), Console(stderr=True)
    is_shown = progress and (console.is_terminal or console.is_jupyter)
    columns = "Compiling the search code", BarColumn(), MofNCompleteColumn(), TimeElapsedColumn()
    with Progress(*columns, console=console, transient=True, disable=not is_shown) as bar:
        task, agenda = bar.add_task("", total=len(steps())), Agenda(range(len(steps())))
        for _ in _in_processes(agenda) if _can_use_processes() else _in_this_process(agenda):
            bar.update(task, completed=len(steps()) - len(agenda))
    return time.monotonic() - began


def _can_use_processes() -> bool:
    """Their work would be lost where no code can be kept. And a pool's worker or a frozen program may start none."""
    from shopbound.solvers.steering.background import warm_up_claim

    return warm_up_claim() is not None and not (multiprocessing.current_process().daemon or hasattr(sys, "frozen"))


def _in_this_process(agenda: "Agenda") -> Iterator[None]:
    while len(agenda):
        agenda.advance()
        yield


def _in_processes(agenda: "Agenda") -> Iterator[None]:
    """Threads would not do: Numba compiles one function at a time in a process. Yields whenever it has looked."""
    import loky

    from shopbound.data import SolverError
    from shopbound.solvers.engine.supervisor import follow_parent
    from shopbound.solvers.warming.agenda import PAUSE_SECONDS
    from shopbound.solvers.warming.steps import take_step

    processes = min(loky.cpu_count(), _MOST_PROCESSES)
    pool = loky.ProcessPoolExecutor(processes, initializer=follow_parent, initargs=(os.getpid(),), env=_NO_RESTARTS)
    running: dict[Future[Any], int] = {}
    try:
        while len(agenda):
            while len(running) < processes and (number := agenda.begin_next()) is not None:
                running[pool.submit(take_step, number)] = number
            if not running:
                time.sleep(PAUSE_SECONDS)
            for future in wait(running, PAUSE_SECONDS, FIRST_COMPLETED).done:
                agenda.end(running.pop(future), future.result())
            yield
    except loky.BrokenProcessPool:
        raise SolverError(
            "a process of the warm-up died, perhaps for lack of memory; what it compiled is kept, so run it again"
        ) from None
    finally:
        pool.shutdown(kill_workers=bool(running))
