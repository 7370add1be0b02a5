"""The public call `warm_up`."""

import time
from collections.abc import Callable
from concurrent.futures import FIRST_COMPLETED, Future, wait
from typing import Any

# Each takes about 700 MB, and more would only wait for the longest kernel.
_MOST_PROCESSES = 4
# A process whose parent was killed ends after so long without work.
_IDLE_SECONDS = 30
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

    from shopbound.solvers.steering.background import warm_up_claim
    from shopbound.solvers.warming.steps import steps, take_step

    began, console = time.monotonic(), Console(stderr=True)
    is_shown = progress and (console.is_terminal or console.is_jupyter)
    columns = "Compiling the search code", BarColumn(), MofNCompleteColumn(), TimeElapsedColumn()
    with Progress(*columns, console=console, transient=True, disable=not is_shown) as bar:
        task = bar.add_task("", total=len(steps()))
        if warm_up_claim() is not None:
            _in_processes(len(steps()), lambda done: bar.update(task, completed=done))
        else:
            # Where no code can be kept, it is of use to this process alone.
            for number in range(len(steps())):
                take_step(number)
                bar.advance(task)
    return time.monotonic() - began


def _in_processes(count: int, report: Callable[[int], object]) -> None:
    """Threads would not do: Numba compiles one function at a time in a process."""
    import loky

    from shopbound.data import SolverError
    from shopbound.solvers.warming.agenda import PAUSE_SECONDS, Agenda
    from shopbound.solvers.warming.steps import take_step

    agenda, processes = Agenda(range(count)), min(loky.cpu_count(), _MOST_PROCESSES)
    pool = loky.ProcessPoolExecutor(processes, timeout=_IDLE_SECONDS, env=_NO_RESTARTS)
    running: dict[Future[Any], int] = {}
    try:
        while len(agenda):
            while len(running) < processes and (number := agenda.begin_next()) is not None:
                running[pool.submit(take_step, number)] = number
            if not running:
                time.sleep(PAUSE_SECONDS)
            for future in wait(running, PAUSE_SECONDS, FIRST_COMPLETED).done:
                agenda.end(running.pop(future), future.result())
            report(count - len(agenda))
    except loky.BrokenProcessPool:
        raise SolverError(
            "a process of the warm-up died, perhaps for lack of memory; what it compiled is kept, so run it again"
        ) from None
    finally:
        pool.shutdown(kill_workers=bool(running))
