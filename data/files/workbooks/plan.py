"""A plan to hand on: the schedule that `check` reads, and sheets by job, by machine, by changeover and in sum."""

import textwrap
from collections.abc import Callable
from functools import cache
from typing import Any

import numpy as np

from shopbound.data import limits
from shopbound.data.files.workbooks.saving import Share
from shopbound.data.instances.instance import Instance
from shopbound.data.numbers import Array, plain, plain_list
from shopbound.data.schedules.changeovers import Changeover, total_time
from shopbound.data.schedules.result import Result
from shopbound.data.schedules.schedule import DATE_COLUMNS, Schedule
from shopbound.data.schedules.usage import job_ends, working_times

Rows = list[list[Any]]
_SUMMARY = ("status", "objective", "bound", "gap", "method", "seconds", "guarantee")
_REVISION = ("best_objective", "moved", "resequenced", "frozen", "late", "newly_late")
_LONGEST_CELL = 30_000


def plan_sheets(content: Result | Schedule, guard: Callable[[str], str]) -> dict[str, Rows]:
    schedule = (content.schedule if isinstance(content, Result) else content) or Schedule()
    instance = content.instance if isinstance(content, Result) else None
    sheets = {"schedule": _rows(schedule, cache(guard))}
    if len(schedule):
        own = schedule if instance is None else schedule.indexed_by(instance)
        sheets |= {"jobs": _jobs(own, instance), "machines": _machines(own, instance)}
    if isinstance(content, Result):
        if content.changeovers:
            sheets["changeovers"] = _changeovers(content.changeovers, instance)
        if content.details.get("changes"):
            sheets["changes"] = _changes(content.details["changes"], instance)
        sheets["summary"] = _summary(content)
    return sheets


def _rows(schedule: Schedule, guard: Callable[[str], str]) -> Rows:
    rows, header = schedule.cells(guard), schedule.header()
    for row, dates in zip(rows, () if schedule.dates is None else _dates(schedule.dates)):
        row[header.index(DATE_COLUMNS[0]) : header.index(DATE_COLUMNS[1]) + 1] = dates
    return [header, *rows]


def _dates(dates: Array) -> list[Any]:
    """A workbook's dates run from 1900 to 9999; others stay text."""
    fit = (dates >= np.datetime64("1900-03-01")) & (dates < np.datetime64("9999-12-31"))
    cells: list[Any] = (dates if fit.all() else np.datetime_as_string(dates)).tolist()
    return cells


def _jobs(schedule: Schedule, instance: Instance | None) -> Rows:
    count = len(schedule.job_names)
    starts, ends = np.full(count, np.inf), np.zeros(count) if instance is None else job_ends(instance, schedule)
    np.minimum.at(starts, schedule.job_index, schedule.starts)
    ends = ends.astype(float)
    np.maximum.at(ends, schedule.job_index, schedule.ends)
    times = {"start": np.minimum(starts, ends), "end": ends}
    for key in ("due", "deadline"):
        if getattr(instance, key, None) is not None:
            times[key] = getattr(instance, key)
    columns: dict[str, list[Any]] = {"job": list(schedule.job_names)}
    if parts := getattr(getattr(instance, "labels", None), "parts", None):
        columns["part"] = [parts.get(job) for job in schedule.job_names]
    columns |= {key: [None if time == np.inf else time for time in plain_list(values)] for key, values in times.items()}
    if "due" in times:
        columns["lateness"] = plain_list(np.round(ends - times["due"], limits.DECIMALS))
    if instance is not None and instance.calendar and instance.calendar.origin:
        for (key, values), header in zip(times.items(), (*DATE_COLUMNS, *(f"{key}_at" for key in list(times)[2:]))):
            dates = _dates(instance.calendar.dates_of(np.nan_to_num(values, posinf=0), key != "start"))
            columns[header] = [None if time is None else date for time, date in zip(columns[key], dates)]
    return [list(columns), *map(list, zip(*columns.values()))]


def _machines(schedule: Schedule, instance: Instance | None) -> Rows:
    """Each machine's rows in order. Its load, and the share of the plan's length that this is, stand in each."""
    loads = np.bincount(schedule.machine_index, working_times(instance, schedule), len(schedule.machine_names))
    header, *rows = _rows(schedule, str)
    own: list[list[list[Any]]] = [[] for _ in loads]
    for index in np.argsort(schedule.starts, kind="stable").tolist():
        own[schedule.machine_index[index]].append([rows[index][0], *rows[index][2:]])
    listed: Rows = [["machine", "position", "job", *header[2:], "load", "utilisation"]]
    for machine, load, jobs in zip(schedule.machine_names, np.round(loads, limits.DECIMALS).tolist(), own):
        totals = [plain(load), Share(load / (schedule.ends.max() or 1))]
        listed += [[machine, place, *cells, *totals] for place, cells in enumerate(jobs, 1)]
        listed += [[machine, *[None] * len(header), *totals]] * (not jobs)
    return listed


def _changeovers(changeovers: tuple[Changeover, ...], instance: Instance | None) -> Rows:
    header = ["machine", "from", "to", "job", "start", "end", "time", "crew"]
    rows = [[*own[:-1], own.crew_in_words or None] for own in changeovers]
    if instance is not None and instance.calendar and instance.calendar.origin:
        starts, ends = np.array([(own.start, own.end) for own in changeovers]).T
        dates = _dates(instance.calendar.dates_of(starts, False)), _dates(instance.calendar.dates_of(ends, True))
        header, rows = [*header, *DATE_COLUMNS], [[*row, *own] for row, *own in zip(rows, *dates)]
    return [header, *rows]


def _changes(changes: list[dict[str, Any]], instance: Instance | None) -> Rows:
    columns = {key: [change[key] for change in changes] for key in changes[0]}
    if instance is not None and instance.calendar and instance.calendar.origin:
        for key in ("start", "old_start"):
            dates = _dates(instance.calendar.dates_of(np.array([time or 0 for time in columns[key]]), False))
            columns[f"{key}s_at"] = [None if time is None else date for time, date in zip(columns[key], dates)]
    return [list(columns), *map(list, zip(*columns.values()))]


def _summary(result: Result) -> Rows:
    rows: Rows = [[key, getattr(result, key)] for key in _SUMMARY]
    rows[_SUMMARY.index("gap")][1] = None if result.gap is None else Share(result.gap)
    if result.instance is not None:
        calendar = result.instance.calendar.to_dict() if result.instance.calendar else {}
        rows += [["minimises", result.instance.objective], ["instance", result.instance.description()]]
        rows += [["class", result.instance.three_field_name]]
        rows += [[key, _as_cell(value)] for key, value in calendar.items()]
    if result.schedule and result.schedule.dates is not None:
        rows.append(["ends at", _dates(result.schedule.dates[:, 1].max(keepdims=True))[0]])
    if result.schedule is not None and getattr(result.instance, "has_setups", False):
        rows += [["changeovers", len(result.changeovers)], ["changeover time", total_time(result.changeovers)]]
    rows += [["why not better", result.bound_reason]] * bool(result.bound_reason)
    rows += [[key.replace("_", " "), _as_cell(result.details[key])] for key in _REVISION if key in result.details]
    return rows + [["note", note] for note in result.notes]


def _as_cell(value: Any) -> Any:
    if isinstance(value, dict):
        return " | ".join(f"{name}: {hours}" for name, hours in value.items())
    return textwrap.shorten(", ".join(value), _LONGEST_CELL) if isinstance(value, list) else value
