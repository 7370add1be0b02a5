"""One stage: a single machine, or identical, uniform or unrelated ones."""

import math
from collections.abc import Iterable, Sequence
from functools import cached_property
from inspect import signature
from numbers import Integral
from typing import Any, Self

import numpy as np

from shopbound.data import limits
from shopbound.data.display import MOST_COLUMNS
from shopbound.data.errors import InputError, brief, counted
from shopbound.data.instances.arguments import as_rows, frame_parts
from shopbound.data.instances.forms import (
    Conflicts,
    NameList,
)
from shopbound.data.instances.job_shop import JobShop
from shopbound.data.instances.rules.labels import as_labels
from shopbound.data.instances.shops import Shop
from shopbound.data.names import Names
from shopbound.data.numbers import Array, as_floats, as_numbers, has_common_unit, is_list, narrowed, plain

# For each job one time, or one for each machine with None where it cannot run.
StageTimes = Iterable[float | Iterable[float | None]] | Any


class ParallelMachines(JobShop):
    """Each job takes one machine, once. It is a job shop of one stage; `FlowShop` describes the other arguments.

    Args:
        times: For each job its time on any machine, or a list with its time on each. None marks a machine that is not
            eligible.
        machines: How many, or their names. By default as many as the lists or the speeds are long.
        speeds: For each machine, what its times are divided by. Setups are not.
        **as_in_a_job_shop: The objective, the side constraints and the `labels`.

    Examples:
        >>> shop = sb.ParallelMachines([4, 7, 3], machines=2, due=[5, 9, 4], objective="total-tardiness")
        >>> shop.three_field_name, sb.solve(shop).objective
        ('P2||ΣT_j', 1)
        >>> sb.solve(sb.ParallelMachines([[4, 6], [7, None], [3, 3]])).objective
        9
    """

    problem = "parallel-machines"
    SPECIAL_CASE_OF = ("job-shop",)
    has_fractions = True
    speeds: Array | None = None

    ARGUMENTS = ("times", *JobShop.ARGUMENTS[1:], "speeds")

    def __init__(
        self,
        times: StageTimes,
        conflicts: Conflicts = None,
        *,
        machines: int | NameList = None,
        speeds: Iterable[float] | None = None,
        jobs: NameList = None,
        **as_in_a_job_shop: Any,
    ) -> None:
        arguments = signature(JobShop).bind(routes=None, conflicts=conflicts, **as_in_a_job_shop)
        arguments.apply_defaults()
        given = arguments.arguments
        entries, jobs, machines = _entries(times, jobs, machines)
        _, job_names = as_rows([()] * len(entries), jobs)
        speeds = list(speeds) if speeds is not None and is_list(speeds) else speeds
        machine_names = _machine_names(machines, speeds, entries)
        limits.require_size(len(entries), len(machine_names))
        own_speeds = _as_speeds(speeds, machine_names.names)
        table = _as_table(entries, job_names.names, machine_names.names)
        job, machine = np.nonzero(~np.isnan(table))
        self.set_fields(
            first_item=np.arange(len(entries) + 1),
            first_option=np.searchsorted(job, np.arange(len(entries) + 1)),
            option_machine=machine,
            option_time=_at_speeds(table[job, machine], machine, own_speeds),
            speeds=own_speeds,
            labels=as_labels(given["labels"], job_names.names, [1] * len(entries), machine_names.names),
        )
        self._finish(job_names, machine_names, given)

    @property
    def times(self) -> tuple[Any, ...]:
        """As the constructor takes them: before the speeds, and one number for a job that has the same everywhere."""
        work = self.option_time
        if self.speeds is not None:
            work = as_numbers(work * self.speeds[self.option_machine], lambda _: "a time at its machine's speed")
        table = np.full((len(self.jobs), len(self.machines)), np.nan)
        table[np.repeat(np.arange(len(self.jobs)), np.diff(self.first_option)), self.option_machine] = work
        rows = ([None if math.isnan(time) else plain(time) for time in row] for row in table.tolist())
        return tuple(row[0] if len(set(row)) == 1 else tuple(row) for row in rows)

    def replace(self, **changes: Any) -> Self:
        """As a job shop it also takes `routes`, each of one operation. Their times are those on the machines."""
        if "routes" in changes:
            names = changes.get("machines", self.machines)
            routes = JobShop(changes.pop("routes"), jobs=changes.get("jobs", self.jobs), machines=names)
            changes |= {"times": times_of_routes(routes), "speeds": None}
        return super().replace(**changes)

    @cached_property
    def side_constraints(self) -> tuple[str, ...]:
        """The speeds are in the times already."""
        return tuple(name for name in super().side_constraints if name != "speeds")

    def _features(self) -> list[str]:
        return Shop._features(self)

    def _shown_times(self) -> tuple[Sequence[str], Iterable[Sequence[Any]]]:
        shown = self.machines[:MOST_COLUMNS]
        return shown, ([step.get(machine) for machine in shown] for (step,) in self.routes)


def times_of_routes(shop: JobShop) -> list[list[Any]]:
    for job, route in zip(shop.jobs, routes := shop.routes):
        if len(route) > 1:
            raise InputError(
                f"job {job!r} has {len(route)} operations, so the problem is job-shop, not parallel-machines"
            )
    return [[step.get(machine) for machine in shop.machines] for (step,) in routes]


def _entries(times: Any, jobs: NameList, machines: Any) -> tuple[list[Any], NameList, Any]:
    """For each job a time or a list. A data frame also gives the names, and its blanks are not eligible."""
    if hasattr(times, "iloc") and times.ndim == 2:
        is_blank = times.isna().to_numpy()
        cells, jobs, machines = frame_parts(times, jobs, machines)
        times = np.array(cells, dtype=object)
        times[is_blank] = None
    if not is_list(times):
        raise InputError(f"the times must be a list with an entry for each job, not {brief(times)}")
    return [list(entry) if is_list(entry) else entry for entry in times], jobs, machines


def _machine_names(given: Any, speeds: Any, entries: list[Any]) -> Names:
    if given is None:
        lists = [entry for entry in (speeds, *entries) if isinstance(entry, list)]
        if not lists:
            raise InputError("the times do not say how many machines there are; give machines or speeds")
        given = len(lists[0])
    if is_list(given):
        names = list(given)
        count = len(names)
    elif isinstance(given, Integral) and not isinstance(given, bool):
        names, count = None, int(given)
    else:
        raise InputError(f"the machines must be a whole number or a list of names, not {brief(given)}")
    if count < 1:
        raise InputError("the instance has no machines")
    limits.require_size(1, count)
    return Names(names, count, "machine")


def _as_speeds(given: Any, machines: Sequence[str]) -> Array | None:
    """None if all are 1."""
    if given is None:
        return None
    if not isinstance(given, list):
        raise InputError(f"the speeds must be a list, not {brief(given)}")
    if len(given) != len(machines):
        raise InputError(f"there are {counted(len(given), 'speed')} for {counted(len(machines), 'machine')}")
    speeds = as_numbers(given, lambda machine: f"the speed of machine {machines[machine]!r}")
    for machine in np.flatnonzero(speeds == 0).tolist():
        raise InputError(f"the speed of machine {machines[machine]!r} is 0")
    return None if np.all(speeds == 1) else speeds


def _as_table(entries: list[Any], jobs: Sequence[str], machines: Sequence[str]) -> Array:
    """Jobs by machines, with NaN where a job cannot run."""
    width = len(machines)
    for name, entry in zip(jobs, entries):
        if isinstance(entry, list) and len(entry) != width:
            raise InputError(f"job {name!r} has {counted(len(entry), 'time')} for {counted(width, 'machine')}")

    def place(cell: int) -> str:
        job, machine = divmod(cell, width)
        where = f" on machine {machines[machine]!r}" if isinstance(entries[job], list) else ""
        return f"the time of job {jobs[job]!r}{where}"

    cells = as_floats([cell for row in entries for cell in (row if isinstance(row, list) else [row] * width)], place)
    table = np.where(np.isnan(cells), np.nan, as_numbers(cells, place, missing=0)).reshape(-1, width)
    for job in np.flatnonzero(np.isnan(table).all(axis=1)).tolist():
        raise InputError(f"job {jobs[job]!r} has no time on any machine")
    for job in np.flatnonzero((table == 0).any(axis=1) & (table > 0).any(axis=1)).tolist():
        raise InputError(
            f"job {jobs[job]!r} takes no time on one machine and some on another; "
            "where it cannot run, write None in Python, null in JSON, and nothing in a table"
        )
    return table


def _at_speeds(work: Array, machine: Array, speeds: Array | None) -> Array:
    times = work if speeds is None else work / speeds[machine]
    if not has_common_unit(times):
        raise InputError(
            "the times on the machines have no common step that exact sums could use; "
            "round the speeds, or give each job a rounded time for each machine"
        )
    return narrowed(times) if speeds is None else as_numbers(times, lambda _: "a time at its machine's speed")
