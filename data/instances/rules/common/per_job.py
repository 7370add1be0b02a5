"""One value for each job, from a list, a mapping by job, or one value for all."""

from typing import Any

import numpy as np

from shopbound.data.errors import InputError, brief, counted
from shopbound.data.names import Names
from shopbound.data.numbers import Array, as_numbers, is_list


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
