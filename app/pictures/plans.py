"""What the static and the interactive Gantt chart share."""

from collections.abc import Iterator

import numpy as np

from shopbound.data import Schedule
from shopbound.data.errors import InputError
from shopbound.data.instances.instance import Instance
from shopbound.data.numbers import Array
from shopbound.data.schedules.result import Result
from shopbound.data.schedules.schedule import as_schedule
from shopbound.pictures.figures import COLOURS

# The pools whose load is drawn.
MOST_POOLS = 6


def drawn_schedule(result: Result | Schedule, instance: Instance | None) -> Schedule:
    """With the instance's order of jobs and machines."""
    schedule = as_schedule(result)
    if instance is not None:
        schedule = schedule.indexed_by(instance)
        if min(schedule.job_index.min(initial=0), schedule.machine_index.min(initial=0)) < 0:
            raise InputError("the schedule names jobs or machines that the instance does not have")
    return schedule


def job_dates(instance: Instance | None) -> Iterator[tuple[str, Array, Array]]:
    """Each kind of date that some jobs have: its name, those jobs and their dates."""
    for name, field in (("release date", "release"), ("due date", "due"), ("deadline", "deadline")):
        if (dates := getattr(instance, field, None)) is not None:
            jobs = np.flatnonzero(np.isfinite(dates) & ((dates > 0) | (field != "release")))
            yield from [(name, jobs, dates[jobs])] * bool(jobs.size)


def job_colours(schedule: Schedule) -> Array:
    """Jobs take the colours in turn as they start, so that neighbours in time differ."""
    first_start = np.full(len(schedule.job_names), np.inf)
    np.minimum.at(first_start, schedule.job_index, schedule.starts)
    colours: Array = np.array(COLOURS)[np.argsort(np.argsort(first_start, kind="stable")) % len(COLOURS)]
    return colours


def title_of(result: Result, instance: Instance | None) -> str:
    title = f"{instance.objective if instance else 'objective'} {_rounded(result.objective or 0)}"
    if result.status == "optimal":
        return f"{title}, proven optimal"
    if result.bound is None:
        return title
    return f"{title}, lower bound {_rounded(result.bound)}" + ("" if result.gap is None else f", gap {result.gap:.1%}")


def _rounded(value: float) -> str:
    return f"{value:,.3f}".rstrip("0").rstrip(".") if abs(value) >= 1 else f"{value:.4g}"
