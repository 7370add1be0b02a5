"""The settings of a call, checked, and the run that they make."""

import math
from collections.abc import Mapping
from numbers import Integral, Real
from typing import Any

from shopbound.data import InputError, Instance
from shopbound.data.errors import brief, suggest
from shopbound.solvers.engine.budget import Budget
from shopbound.solvers.engine.run import Run
from shopbound.solvers.engine.work import WorkBudget

SOLVERS = ("highs", "cbc")
_MOST_THREADS = 256
# A finite stand-in for "no limit", of about a year, keeps shares of it meaningful.
NO_LIMIT_SECONDS = 3e7
_FINISHING_SECONDS_PER_ROW = 3e-6


class _Unstated(float):
    """A default that can be told from the same number as an argument."""


DEFAULT_TIME_LIMIT: float = _Unstated(30)


def new_run(
    instance: Instance,
    solver: str,
    time_limit: float | None,
    threads: int | None,
    seed: int,
    options: dict[str, Any],
    work_limit: float | None = None,
) -> Run:
    threads = min(8, available_cores()) if threads is None else threads
    require_settings(solver, time_limit, threads, seed)
    # The final check of a large schedule has to fit within the limit too.
    seconds = seconds_of(limit_beside(time_limit, work_limit))
    rows = sum(array.size for array in instance.time_arrays().values())
    budget = Budget(seconds - min(0.1 * seconds, _FINISHING_SECONDS_PER_ROW * rows))
    if work_limit is None:
        return Run(instance.in_ticks(), budget, int(threads), int(seed), solver.lower(), options)
    run = Run(instance.in_ticks(), WorkBudget(seconds_of(work_limit), budget), 1, int(seed), solver.lower(), options)
    run.details["work_limit"] = work_limit
    return run


def limit_beside(time_limit: float | None, work_limit: float | None) -> float | None:
    """A work limit takes the place of the default time limit, but not of one that was given."""
    if work_limit is not None and (not isinstance(work_limit, Real) or not work_limit >= 0):
        raise InputError(f"the work limit must be a number from 0, not {brief(work_limit)}")
    return None if work_limit is not None and isinstance(time_limit, _Unstated) else time_limit


def require_settings(solver: str, time_limit: float | None, threads: int, seed: int) -> None:
    seconds_of(time_limit)
    if str(solver).lower() not in SOLVERS:
        raise InputError(f"there is no solver {brief(solver)}; {suggest(solver, SOLVERS)}")
    if not isinstance(threads, Integral) or not 1 <= threads <= _MOST_THREADS:
        raise InputError(f"threads must be a whole number from 1 to {_MOST_THREADS}, not {brief(threads)}")
    if not isinstance(seed, Integral) or not 0 <= seed < 2**31 - 1:
        raise InputError(f"the seed must be a whole number from 0 to {2**31 - 2}, not {brief(seed)}")


def available_cores() -> int:
    """Those that this process may use, within a container's quota."""
    from loky import cpu_count

    return int(cpu_count())


def seconds_of(time_limit: float | None) -> float:
    if time_limit is not None and (not isinstance(time_limit, Real) or not time_limit >= 0):
        raise InputError(f"the time limit must be a number of seconds from 0, not {brief(time_limit)}")
    return min(NO_LIMIT_SECONDS, math.inf if time_limit is None else float(time_limit))


def restated(instance: Instance, options: Mapping[str, Any]) -> Instance:
    """The option `preproduction` changes the problem, so the schedule is checked against the changed one."""
    return instance.replace(preproduction=True) if options.get("preproduction") else instance
