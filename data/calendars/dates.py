"""Dates among an instance's arguments, turned into working time."""

import datetime as dt
from collections.abc import Mapping
from functools import cache
from typing import Any

import numpy as np

from shopbound.data.calendars.calendar import Calendar
from shopbound.data.calendars.moments import looks_like_date
from shopbound.data.errors import InputError
from shopbound.data.numbers import is_list


def as_time(value: Any, calendar: Calendar | None, is_end: bool) -> Any:
    """Anything but a date is passed on."""
    if not (isinstance(value, dt.date | np.datetime64) or (isinstance(value, str) and looks_like_date(value.strip()))):
        return value
    if value != value:
        return None
    if calendar is None:
        raise InputError(f"{value} is a date, not a number; dates need a calendar with an origin and a unit")
    return calendar.time_of(value, is_end)  # type: ignore[arg-type]


def as_times(given: Any, calendar: Calendar | None, is_end: bool) -> Any:
    """A value for each job. A release date before the origin is 0."""
    if type(given) in (int, float) or getattr(given, "dtype", np.dtype(object)).kind in "iuf":
        return given
    if hasattr(given, "iloc") and given.ndim == 1:
        return given.astype(object).map(dict(zip(given, as_times(without_midnights(list(given)), calendar, is_end))))
    if isinstance(given, Mapping):
        return {job: as_times(value, calendar, is_end) for job, value in given.items()}
    if is_list(given):
        of_text = cache(lambda text: as_times(text, calendar, is_end))
        return [of_text(value) if isinstance(value, str) else as_times(value, calendar, is_end) for value in given]
    time = as_time(given, calendar, is_end)
    return max(0, time) if time is not given and time is not None and not is_end else time


def without_midnights(cells: list[Any]) -> list[Any]:
    """Data frames and workbooks keep a day as its midnight. A column with no other clock time holds days."""
    stamps = [cell for cell in cells if isinstance(cell, dt.datetime) and cell == cell]
    if not stamps or any(stamp.time() != dt.time() or stamp.tzinfo for stamp in stamps):
        return cells
    return [cell.date() if isinstance(cell, dt.datetime) and cell == cell else cell for cell in cells]
