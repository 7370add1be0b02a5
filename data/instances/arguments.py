"""From the lists, arrays and data frames that users give to valid arrays and names."""

import math
from collections.abc import Sequence
from itertools import chain
from typing import Any

import numpy as np

from shopbound.data import limits
from shopbound.data.calendars.calendar import Calendar
from shopbound.data.calendars.dates import as_times
from shopbound.data.errors import InputError, brief, counted, suggest
from shopbound.data.instances.headers import meaning
from shopbound.data.instances.objectives import BY_DUE_DATE
from shopbound.data.instances.side_constraints import JOB_COLUMNS
from shopbound.data.names import Names
from shopbound.data.numbers import Array, as_numbers, is_list


def as_flag(value: object, name: str) -> bool:
    if not isinstance(value, bool | np.bool_):
        raise InputError(f"{name} must be true or false, not {brief(value)}")
    return bool(value)


def as_rows(times: Any, jobs: Any, noun: str = "times") -> tuple[list[Any], Names]:
    """The rows of a nested list, which may differ in length, and the jobs' names."""
    if not is_list(times):
        raise InputError(f"the {noun} must be a table with a row per job, not {brief(times)}")
    rows = list(times)
    _require_jobs(len(rows), 1)
    names = Names(jobs, len(rows), "job")
    for name, row in zip(names.names, rows):
        if not is_list(row):
            raise InputError(f"the {noun} of job {name!r} must be a list, not {brief(row)}")
    return [row if hasattr(row, "__len__") else list(row) for row in rows], names


def frame_parts(frame: Any, jobs: Any, machines: Any) -> tuple[Array, Any, Any]:
    """A data frame's cells, with 0 for an empty one, and its labels unless they merely count from 0."""
    for label in frame.columns if machines is None else ():
        if meaning(label) in ("job", "total", *(entry.key for entry in JOB_COLUMNS)):
            raise InputError(
                f"the column {label!r} would count as a machine; use read(frame, problem=...) for such a table"
            )
    cells = frame.to_numpy(copy=True)
    cells[frame.isna().to_numpy()] = 0
    rows, columns = (None if list(axis) == list(range(len(axis))) else list(axis) for axis in frame.axes)
    return cells, rows if jobs is None else jobs, columns if machines is None else machines


def as_table(times: Any, jobs: Any, machines: Any) -> tuple[Array, Names, Names]:
    """A valid jobs by machines array of times, and the names of both."""
    if hasattr(times, "iloc") and times.ndim == 2:
        times, jobs, machines = frame_parts(times, jobs, machines)
    if isinstance(times, np.ndarray) and times.ndim == 2:
        _require_jobs(*times.shape)
        job_names, width = Names(jobs, len(times), "job"), times.shape[1]
    else:
        rows, job_names = as_rows(times, jobs)
        width = len(machines) if hasattr(machines, "__len__") and is_list(machines) else len(rows[0])
        _require_jobs(len(rows), width)
        for name, row in zip(job_names.names, rows):
            if len(row) != width:
                expected = f"there are {counted(width, 'machine')}"
                if machines is None:
                    expected = f"job {job_names.names[0]!r} has {width}"
                raise InputError(f"job {name!r} has {counted(len(row), 'time')}, but {expected}")
        times = chain.from_iterable(rows)
    machine_names = Names(machines, width, "machine")

    def place(cell: int) -> str:
        return f"the time of job {job_names.names[cell // width]!r} on machine {machine_names.names[cell % width]!r}"

    return as_numbers(times, place).reshape(-1, width), job_names, machine_names


def per_job(given: Any, jobs: Names, noun: str, default: float | None, *, negative: bool = False) -> Array:
    """One number per job, from a list, a mapping by job name, or one number for all."""
    if hasattr(given, "iloc") and given.ndim == 1 and set(map(str, given.index)) == set(jobs.names):
        given = {str(name): value for name, value in given.items()}
    if isinstance(given, dict):
        values = [None] * len(jobs)
        for job, value in given.items():
            values[jobs.position(job, f"a {noun}")] = value
        given = values
    elif given is None:
        given = np.full(len(jobs), np.nan)
    elif not is_list(given):
        given = [given] * len(jobs)
    elif not isinstance(given, np.ndarray):
        given = list(given)
    count = given.size if isinstance(given, np.ndarray) else len(given)
    if count != len(jobs):
        raise InputError(f"there are {counted(count, noun)} for {counted(len(jobs), 'job')}")
    return as_numbers(given, lambda job: f"the {noun} of job {jobs.names[job]!r}", negative=negative, missing=default)


def _require_jobs(jobs: int, machines: int) -> None:
    if not jobs or not machines:
        raise InputError(f"the instance has no {'machines' if jobs else 'jobs'}")
    limits.require_size(jobs, machines)


def require_objective(objective: str, known: Sequence[str], due: Any, noun: str) -> None:
    if objective not in known:
        raise InputError(f"there is no objective {brief(objective)} for these {noun}s; {suggest(objective, known)}")
    if due is None and objective in BY_DUE_DATE:
        raise InputError(f"the objective {objective} needs a due date for every {noun}")


def dates_and_weights(
    jobs: Names, release: Any, due: Any, deadline: Any, weights: Any, calendar: Calendar | None
) -> dict[str, Array | None]:
    deadlines = per_job(as_times(deadline, calendar, True), jobs, "deadline", math.inf)
    return {
        "weights": per_job(weights, jobs, "weight", 1),
        "release": per_job(as_times(release, calendar, False), jobs, "release date", 0),
        "due": None if due is None else per_job(as_times(due, calendar, True), jobs, "due date", None, negative=True),
        "deadline": deadlines if np.isfinite(deadlines).any() else None,
    }


def by_position(given: Any, jobs: Names, noun: str) -> list[Any]:
    """An entry for each job, from a list or a mapping by job."""
    if given is None:
        return [None] * len(jobs)
    if isinstance(given, dict):
        at = {jobs.position(job, f"a list of {noun}"): entry for job, entry in given.items()}
        given = [at.get(job) for job in range(len(jobs))]
    entries = list(given) if is_list(given) else []
    if len(entries) != len(jobs):
        raise InputError(f"{noun} must have an entry for each of the {len(jobs)} jobs, not {brief(given)}")
    return entries
