"""Dates, as objects and in the ways that people write them."""

import datetime as dt
import re
import warnings
from contextlib import suppress
from typing import Any, NamedTuple

import numpy as np

from shopbound.data.calendars.zones import split_zone
from shopbound.data.errors import InputError
from shopbound.data.wording import one_of

_NUMERIC = re.compile(r"([0-9]{1,4})([-./])([0-9]{1,2})\2([0-9]{1,4})(?:,?[ T].*)?")
_WORDED = re.compile(
    r"(?:[a-z]{2,9}\.?,? )?(?:[0-9]{1,2}[-. ]+[a-z]{3,9}\.?|[a-z]{3,9}\.? [0-9]{1,2},?)[- ][0-9]{2,4}(?:,? .*)?", re.I
)
_WITHOUT_YEAR = re.compile(r"[0-9]{1,2}[-. ]+(?:jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]*\.?", re.I)
_MONTH = re.compile("jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec", re.I)
_ISO_SECONDS = re.compile(r"[0-9]{4,}-[0-9]{2}-[0-9]{2}T[0-9]{2}:[0-9]{2}:[0-9]{2}")
_MONTHS = 12


class Moment(NamedTuple):
    """A date without a clock time is a whole day, and `at` is then its beginning."""

    at: dt.datetime
    is_day: bool


def looks_like_date(text: str) -> bool:
    text = text.partition("[")[0].rstrip()
    return bool(_NUMERIC.fullmatch(text) or _WITHOUT_YEAR.fullmatch(text) or _is_worded(text))


def _is_worded(text: str) -> bool:
    return bool(_WORDED.fullmatch(text) and _MONTH.search(text))


def shows_day_first(text: str) -> bool | None:
    """Whether this date by itself shows that its day stands before its month."""
    parts = _NUMERIC.fullmatch(text)
    if parts is None or len(parts[1]) > 2:
        return None
    return False if int(parts[3]) > _MONTHS else True if parts[2] == "." or int(parts[1]) > _MONTHS else None


def as_moment(value: Any, day_first: bool | None = None) -> Moment | None:
    """None if the value is no whole date. One like 03/04/2026 needs `day_first`."""
    if getattr(value, "dtype", None) is not None and value.dtype.kind == "M":
        value = str(value)
    if isinstance(value, dt.datetime):
        return Moment(value, False) if value == value else None
    if isinstance(value, dt.date):
        return Moment(dt.datetime.combine(value, dt.time()), True)
    if not isinstance(value, str):
        return None
    text, zone = split_zone(value.strip())
    if zone is not None:
        moment = as_moment(text, day_first)
        if moment is None:
            return None
        return moment._replace(at=moment.at.astimezone(zone) if moment.at.tzinfo else moment.at.replace(tzinfo=zone))
    with suppress(ValueError):
        if text[4:5] == "-":
            return Moment(dt.datetime.fromisoformat(text.upper()), len(text) <= len("2026-03-02"))
    if (parts := _NUMERIC.fullmatch(text)) is None and not _is_worded(text):
        return None
    if parts is not None and len(parts[1]) <= 2:
        shown = shows_day_first(text)
        day_first = day_first if shown is None else shown
        if day_first is None and int(parts[1]) != int(parts[3]):
            raise InputError(
                f"{text} could begin with its day or its month; add {one_of('assume', 'day-first', 'month-first')}"
            )
    return _parsed(text, bool(day_first) and parts is not None and len(parts[1]) <= 2)


def _parsed(text: str, day_first: bool) -> Moment | None:
    from dateutil import parser

    # A field that the text leaves out differs between the two defaults. A zone's name that is unknown is an error.
    with suppress(ValueError, OverflowError, parser.UnknownTimezoneWarning), warnings.catch_warnings(action="error"):
        one, two = (parser.parse(text, dayfirst=day_first, default=dt.datetime(2000 + k, k, k, k)) for k in (1, 3))
        if one.date() == two.date():
            return Moment(one.replace(hour=0), True) if one.hour != two.hour else Moment(one, False)
    return None


def local_date(value: Any, day_first: bool | None = None) -> Any:
    """For an array of `datetime64`: the wall clock's time, to the nearest second. None if it is no date."""
    if isinstance(value, str) and _ISO_SECONDS.fullmatch(value):
        with suppress(ValueError):
            return np.datetime64(value)
    moment = as_moment(value, day_first)
    return moment and moment.at.replace(tzinfo=None) + dt.timedelta(milliseconds=500)
