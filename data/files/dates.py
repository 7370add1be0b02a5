"""A file's points in time as dates, so that they stay the same dates when the calendar changes.

An instance counts in working time, in which Friday evening and Sunday are one moment. So it also remembers the dates
that its file gave, and they are written out with it.
"""

import datetime as dt
from collections import defaultdict
from collections.abc import Callable, Mapping
from functools import cache
from typing import Any

import numpy as np

from shopbound.data.calendars.calendar import Calendar
from shopbound.data.calendars.dates import as_time, as_times
from shopbound.data.calendars.hours import merged
from shopbound.data.errors import InputError, brief
from shopbound.data.instances.rules.common.windows import flattened
from shopbound.data.instances.side_constraints import with_form
from shopbound.data.numbers import is_list

# With whether each is an end: a day without a clock time then means the end of that day.
JOB_DATES = {entry.name: entry.holds == "end" for entry in with_form("number") if entry.is_date}
WINDOWS = tuple(entry.name for entry in with_form("sheet") if entry.column_keys[1:3] == ["start", "end"])
# A number beyond this is somebody's way to say never, and stays as it is.
_LATEST_DATE = "3000-01-01"
REDATED = (
    "the file's numbers count on another calendar, so they were read as its dates; "
    "one at the day's opening or closing time stands for the beginning or the end of that day"
)


def stated_dates(arguments: Mapping[str, Any], jobs: tuple[str, ...]) -> dict[str, Any]:
    """The dates among a draft's arguments: by job, or as all rows of a kind of window."""
    stated: dict[str, Any] = {}
    for name in JOB_DATES:
        if values := _as_list(arguments.get(name)):
            stated[name] = {job: date for job, date in zip(jobs, values) if isinstance(date, str)}
    for name in WINDOWS:
        rows = _window_rows(arguments.get(name))
        # Only rows that any file can hold as they are: with a name, and not a position.
        are_plain = all(isinstance(row[0], str) and set(map(type, row)) <= {str, int, float} for row in rows)
        if are_plain and any(isinstance(edge, str) for row in rows for edge in row[1:3]):
            stated[name] = rows
    return {name: dates for name, dates in stated.items() if dates}


def with_dates(arguments: Mapping[str, Any], dates: Any, calendar: Calendar) -> dict[str, Any]:
    """The arguments for which a JSON file's `dates` stand. A number that has been edited since counts as it is."""
    if not isinstance(dates, dict) or not dates.keys() <= {*JOB_DATES, *WINDOWS}:
        raise InputError(f"'dates' may have the keys {', '.join([*JOB_DATES, *WINDOWS])}, and not be {brief(dates)}")
    dated: dict[str, Any] = {}
    for name in (name for name in JOB_DATES if name in dates and arguments.get(name) is not None):
        if not isinstance(dates[name], dict):
            raise InputError(f"the dates for {name!r} must be an object by job, not {brief(dates[name])}")
        own = [dates[name].get(job) for job in arguments["jobs"]]
        times = as_times(own, calendar, JOB_DATES[name])
        dated[name] = [date if _is_same(time, old) else old for date, time, old in zip(own, times, arguments[name])]
    for name in (name for name in WINDOWS if name in dates):
        rows, written = _window_rows(dates[name]), _window_rows(arguments.get(name))
        if _working_windows(rows, calendar) == _working_windows(written, calendar):
            dated[name] = rows
    return dated


def redated(arguments: Mapping[str, Any], written_in: Calendar) -> dict[str, Any]:
    """The points in time among the arguments, as dates on the file's calendar. Empty if none is a number."""
    latest = written_in.time_of(_LATEST_DATE)

    @cache
    def date(time: float, is_end: bool, may_be_a_day: bool) -> str:
        closing, opening = written_in.date_of(time, is_end=True), written_in.date_of(time)
        moment = closing if is_end else opening
        is_day = may_be_a_day and closing.date() < opening.date() and moment.time() != dt.time()
        return moment.date().isoformat() if is_day else moment.isoformat()

    def dated(value: Any, is_end: bool, may_be_a_day: bool = True) -> Any:
        is_time = (
            isinstance(value, int | float | np.integer) and not isinstance(value, bool) and abs(float(value)) < latest
        )
        return date(float(value), is_end, may_be_a_day) if is_time else value

    changed: dict[str, Any] = {}
    for name, is_end in JOB_DATES.items():
        if values := _as_list(arguments.get(name)):
            # A release date of 0 is none.
            changed[name] = [dated(value, is_end) if is_end or value != 0 else value for value in values]
    for name in WINDOWS:
        if rows := _window_rows(arguments.get(name)):
            changed[name] = [_with_edges(row, 1, dated) for row in rows]
    if fixed := _as_list(arguments.get("fixed")):
        changed["fixed"] = [_with_edges(row, 2, lambda time, is_end: dated(time, is_end, False)) for row in fixed]
    return changed if date.cache_info().currsize else {}


def _as_list(given: Any) -> list[Any]:
    """Empty for what is no list. The instance will refuse that, or take it as one value for all."""
    return list(given) if is_list(given) else []


def _window_rows(given: Any) -> list[list[Any]]:
    return [] if given is None or hasattr(given, "iloc") else [list(row) for row in flattened(given)]


def _with_edges(row: Any, first: int, dated: Callable[[Any, bool], Any]) -> Any:
    """A row with its start and its end as dates. One of the wrong shape is left for the instance to refuse."""
    if isinstance(row, Mapping):
        return {key: dated(cell, key == "end") if key in ("start", "end") else cell for key, cell in row.items()}
    if not is_list(row):
        return row
    return [dated(cell, at > first) if at in (first, first + 1) else cell for at, cell in enumerate(row)]


def _is_same(time: Any, written: Any) -> bool:
    return isinstance(time, int | float) and isinstance(written, int | float) and bool(np.isclose(time, written, 1e-12))


def _working_windows(rows: list[list[Any]], calendar: Calendar) -> Any:
    """As an instance keeps them: without those in closed time, and a machine's joined where they touch."""
    windows = defaultdict(list)
    for row in rows:
        edges = [as_time(cell, calendar, is_end) for cell, is_end in zip(row[1:3], (False, True))]
        if len(edges) < 2 or not all(isinstance(edge, int | float) for edge in edges):
            raise InputError(f"a window must have a name, a start and an end, not {brief(row)}")
        if edges[1] > max(edges[0], 0):
            windows[str(row[0]), *map(str, row[3:])].append((round(max(edges[0], 0), 9), round(edges[1], 9)))
    return {key: sorted(own) if key[1:] else merged(own) for key, own in windows.items()}
