"""From the lists, arrays and data frames that users give to valid arrays and names."""

from collections.abc import Sequence
from itertools import chain
from typing import Any

import numpy as np

from shopbound.data import limits
from shopbound.data.errors import InputError, brief, counted, suggest
from shopbound.data.instances.headers import meaning
from shopbound.data.instances.objectives import BY_DUE_DATE, lack_of_due_dates
from shopbound.data.instances.side_constraints import JOB_COLUMNS
from shopbound.data.names import Names
from shopbound.data.numbers import Array, as_numbers, is_list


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


def _require_jobs(jobs: int, machines: int) -> None:
    if not jobs or not machines:
        raise InputError(f"the instance has no {'machines' if jobs else 'jobs'}")
    limits.require_size(jobs, machines)


def require_objective(objective: str, known: Sequence[str], due: Any, noun: str) -> None:
    if isinstance(objective, list | tuple) or "," in str(objective):
        raise InputError(f"{noun}s have one objective; only shops and parallel machines can rank several")
    if objective not in known:
        raise InputError(f"there is no objective {brief(objective)} for these {noun}s; {suggest(objective, known)}")
    if due is None and objective in BY_DUE_DATE:
        raise lack_of_due_dates(objective, noun)
