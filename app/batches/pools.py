"""Where a batch's tasks run: in local processes, or on a Dask cluster. Both yield rows as the runs end."""

import os
import time
import warnings
from collections.abc import Generator, Iterator
from concurrent.futures import FIRST_COMPLETED, Future, wait
from itertools import islice
from typing import Any

from shopbound.batches.task import Row, Task, perform
from shopbound.data import InputError, SolverError
from shopbound.solvers.engine.supervisor import follow_parent

_CONNECT_SECONDS = 10
# How long a cluster may be without workers: before the first has come, and after the last has gone.
_FIRST_WORKER_SECONDS, _NEXT_WORKER_SECONDS = 60, 15
_SCHEDULER_LOST = "the Dask scheduler was lost; run the batch again to resume it"
_POLL_SECONDS, _ROLL_CALL_SECONDS, _FETCH_SECONDS = 0.02, 1.0, 3.0


def run_locally(tasks: Iterator[Task], workers: int) -> Generator[Row, None, None]:
    """Each worker is a pool of its own, so that a crash costs only the run that caused it."""
    from loky import BrokenProcessPool, ProcessPoolExecutor

    # A worker that has grown is replaced between runs, which is no cause for a warning here.
    warnings.filterwarnings("ignore", "A worker (was restarted|stopped)", module="loky")
    running: dict[Future[Row], tuple[Task, Any]] = {}
    idle: list[Any] = []
    try:
        while True:
            for task in islice(tasks, workers - len(running)):
                pool = (
                    idle.pop() if idle else ProcessPoolExecutor(1, initializer=follow_parent, initargs=(os.getpid(),))
                )
                running[pool.submit(perform, task)] = task, pool
            if not running:
                return
            for future in wait(running, return_when=FIRST_COMPLETED).done:
                task, pool = running.pop(future)
                error = future.exception()
                if isinstance(error, BrokenProcessPool):
                    pool.shutdown(kill_workers=True)
                    yield task.failed("the worker process died; it may have run out of memory")
                else:
                    idle.append(pool)
                    yield task.failed(error) if error else future.result()
    finally:
        for _, pool in running.values():
            pool.shutdown(kill_workers=True)
        for pool in idle:
            pool.shutdown()


def run_on_cluster(tasks: Iterator[Task], address: str) -> Generator[Row, None, None]:
    """Dask gives the runs of a worker that dies to another. Few tasks are out at a time: they hold instances."""
    try:
        import distributed
    except ImportError:
        raise InputError("a scheduler needs Dask: install shopbound with its extra, [dask]") from None
    try:
        client = distributed.Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(f"cannot reach a Dask scheduler at {address}: {error}") from None
    with client:
        running: dict[Any, Task] = {}
        finished = distributed.as_completed(loop=client.loop)
        workers = _Workers(client)
        while True:
            for task in islice(tasks, max(0, 2 * workers.threads() + 2 - len(running))):
                future = client.submit(perform, task, pure=False)
                running[future] = task
                finished.add(future)
            if not running:
                return
            if not finished.has_ready():
                time.sleep(_POLL_SECONDS)
                continue
            future = next(finished)
            if future.status == "cancelled":
                raise SolverError(_SCHEDULER_LOST)
            try:
                row = future.result(timeout=_FETCH_SECONDS)
            except Exception as error:
                if future.status != "error":
                    # The row went with its worker, and Dask runs the task again if there is another.
                    finished.add(future)
                    continue
                row = running[future].failed(error)
            del running[future]
            yield row


class _Workers:
    """Dask keeps a task for ever, waiting for a worker, so the batch has to notice that there is none."""

    def __init__(self, client: Any) -> None:
        self._client = client
        self._threads = 0
        self._next_call = 0.0
        self._give_up_at = time.monotonic() + _FIRST_WORKER_SECONDS

    def threads(self) -> int:
        if time.monotonic() < self._next_call:
            return self._threads
        try:
            self._threads = sum(self._client.nthreads().values())
        except Exception:  # A closed client has errors of several kinds.
            raise SolverError(_SCHEDULER_LOST) from None
        self._next_call = time.monotonic() + _ROLL_CALL_SECONDS
        if self._threads:
            self._give_up_at = time.monotonic() + _NEXT_WORKER_SECONDS
        elif time.monotonic() > self._give_up_at:
            raise SolverError("the Dask cluster has no worker left; start some, and run the batch again to resume it")
        return self._threads
