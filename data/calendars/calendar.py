"""The calendar: between dates and working time."""

import datetime as dt
from collections.abc import Iterable, Mapping
from contextlib import suppress
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np

from shopbound.data.calendars.hours import DAY, WEEK, closed_days, hours_text, merged, weekly_spans
from shopbound.data.calendars.moments import Moment, as_moment
from shopbound.data.calendars.zones import clock_changes, named_zone
from shopbound.data.errors import InputError, brief, suggest
from shopbound.data.numbers import Array, Number, plain
from shopbound.data.wording import option

UNITS = {"seconds": 1, "minutes": 60, "hours": 3600, "days": DAY}
# Seconds count from this Monday, so that the remainder of a week is the time of the week.
_MONDAY = np.datetime64("1970-01-05T00:00:00")
_SECOND = np.timedelta64(1, "s")


@dataclass(frozen=True, init=False)
class Calendar:
    """What an instance's times mean. They count working time from the origin, so work pauses when the plant closes.

    Args:
        origin: Time 0: a date, or a date and time. Without it there are no dates, only the unit. With a time zone, as
            in `2026-03-02[Europe/Berlin]`, real hours are counted across the changes to and from summer time.
        unit: seconds, minutes, hours or days.
        open: The weekly hours, as in `Mon-Fri 08:00-12:00,13:00-17:00; Sat 08:00-12:00`. By default always.
        closed: Days without any work, from midnight to midnight. `2026-12-24..2027-01-01` is a range.
        machines: Weekly hours by machine, in place of `open`. Time then counts while any machine is open, and each
            has breaks for the rest.
        crews: Weekly hours by resource. Outside them all its units are absent.

    Examples:
        >>> week = sb.Calendar("2026-03-02", "hours", "Mon-Fri 08:00-16:00")
        >>> week.time_of("2026-03-09T10:00"), str(week.date_of(40, is_end=True))
        (42, '2026-03-06 16:00:00')
    """

    origin: dt.datetime | None
    unit: str
    open: str | None
    closed: tuple[str, ...]
    machines: tuple[tuple[str, str], ...] = ()
    crews: tuple[tuple[str, str], ...] = ()
    # Two origins at one instant are equal, even if only one of them has a zone.
    _zone: dt.tzinfo | None = field(default=None, repr=False)

    def __init__(
        self,
        origin: str | dt.date | None = None,
        unit: str | None = None,
        open: str | Iterable[str] | Mapping[str, Any] | None = None,
        closed: Iterable[str | dt.date] | str | None = None,
        machines: Mapping[str, Any] | None = None,
        crews: Mapping[str, Any] | None = None,
    ) -> None:
        if not isinstance(unit, str) or unit not in UNITS:
            given = (
                f"a calendar needs a unit: add {option('unit')} with"
                if unit is None
                else f"the unit is {brief(unit)}, and must be"
            )
            raise InputError(f"{given} seconds, minutes, hours or days")
        moment = None if origin is None else as_moment(origin)
        if origin is not None and moment is None:
            raise InputError(f"the origin must be a date like 2026-03-02 or 2026-03-02T08:00, not {brief(origin)}")
        hours, days = None if open is None else hours_text(open), closed_days(() if closed is None else closed)
        start = moment.at if moment else None
        zone = named_zone(start) if start else None
        if start and zone:
            start = start.astimezone(zone)
        vars(self).update(origin=start, unit=unit, open=hours, closed=days, _zone=zone)
        vars(self).update(machines=_own_hours(machines, "machines"), crews=_own_hours(crews, "crews"))
        if self.closes and origin is None:
            raise InputError(f"opening hours and closed days need an origin: add {option('origin', 'DATE')}")
        texts = dict.fromkeys([self.open, *(text for _, text in (*self.machines, *self.crews))])
        if np.any(np.concatenate([_spans(text) for text in texts]) % DAY) and unit == "days":
            raise InputError("with opening hours a day could be 24 hours or one shift; give the times in hours")

    @property
    def closes(self) -> bool:
        """Whether there is any time without work."""
        return bool(self.open is not None or self.closed or self.has_own_hours)

    @property
    def has_own_hours(self) -> bool:
        return bool(self.machines or self.crews)

    def counts_like(self, other: "Calendar") -> bool:
        """Whether each date is the same working time in both."""
        mine, others = ((own.origin, own._zone, own.unit, own.closed) for own in (self, other))
        return mine == others and np.array_equal(self._week, other._week)

    def open_per_week(self, hours: str | None) -> float:
        """How long these weekly hours are, in the calendar's unit. None stands for the plant's."""
        return float(np.diff(self._week if hours is None else _spans(hours)).sum() / UNITS[self.unit])

    def closed_windows(self, hours: str, until: float) -> Array:
        """The windows of working time that lie outside these weekly hours, and begin before `until`."""
        first, last = ((date - _MONDAY).astype(np.int64) for date in self.dates_of(np.array([0, until]), False))
        weeks = np.arange(first // WEEK - 1, last // WEEK + 2) * WEEK
        edges = self.times_of(_MONDAY + _SECOND * np.add.outer(weeks, _spans(hours).ravel()).ravel())
        windows = np.maximum(edges[1:-1], 0).reshape(-1, 2)
        kept: Array = windows[(windows[:, 0] < windows[:, 1]) & (windows[:, 0] < until)]
        return kept

    def time_of(self, date: str | dt.date | Moment, is_end: bool = False) -> Number:
        """The working time from the origin to a date. Without a clock time that is the day's beginning, or its end."""
        moment = date if isinstance(date, Moment) else as_moment(date)
        if moment is None:
            raise InputError(f"{brief(date)} is not a date; write it like 2026-03-02 or 2026-03-02T08:00")
        if self.origin is None:
            raise InputError(f"{moment.at.date()} is a date, not a number; add {option('origin', 'DATE')}")
        at = moment.at.astimezone(self.origin.tzinfo) if moment.at.tzinfo and self.origin.tzinfo else moment.at
        stamp = np.datetime64(at.replace(tzinfo=None) + dt.timedelta(milliseconds=500), "s")
        if moment.is_day and is_end:
            stamp += DAY * _SECOND
        return plain(self.times_of(np.array([stamp]), is_repeated=bool(at.fold))[0])

    def date_of(self, time: float, is_end: bool = False) -> dt.datetime:
        """The local date and time. Work that ends at closing time ends then; work that starts then starts later."""
        date: dt.datetime = self.dates_of(np.array([time]), is_end)[0].item()
        return date

    def times_of(self, dates: Array, is_repeated: bool = False) -> Array:
        """As `time_of`, for an array of local `datetime64`.

        When summer time ends, the clock shows an hour twice. It means the first, unless it `is_repeated`.
        """
        worked = self._really_worked((dates - _MONDAY).astype(np.int64), is_repeated)
        times: Array = (worked - self._worked_at_origin) / UNITS[self.unit]
        return times

    def misfit(self, dates: Array, times: Array) -> Array:
        """The seconds by which dates are off these times, in the reading of each that fits better."""
        first = np.abs(self.times_of(dates) - times)
        # Work that ends just as the clock is put back shows the time from before that.
        just_before = np.abs(self.times_of(dates - _SECOND) - times)
        repeated = np.abs(self.times_of(dates, is_repeated=True) - times)
        seconds: Array = np.minimum.reduce([first, just_before, repeated]) * UNITS[self.unit]
        return seconds

    def dates_of(self, times: Array, are_ends: bool) -> Array:
        """As `date_of`, as an array of `datetime64`."""
        worked = np.rint(times * float(UNITS[self.unit])).astype(np.int64) + self._worked_at_origin
        # An end is one second after its last second of work, which leaves only starts to map.
        worked -= are_ends
        before, _, gained = self._clock_changes
        worked -= gained[np.searchsorted(self._worked(before) + gained[:-1], worked, side="right")]
        begins, lost = self._closures
        if len(begins):
            worked = worked + lost[np.searchsorted(self._worked(begins), worked, side="right")]
        weeks, rest = np.divmod(worked, self._open_before[-1])
        shift = np.searchsorted(self._open_before, rest, side="right") - 1
        seconds = weeks * WEEK + self._week[shift, 0] + rest - self._open_before[shift] + are_ends
        dates: Array = _MONDAY + _SECOND * seconds
        return dates

    def pauses(self, until: float) -> Array:
        """The working times above 0 and below `until` at which the plant closes."""
        first, last = ((date - _MONDAY).astype(np.int64) for date in self.dates_of(np.array([0, until]), False))
        weeks = np.arange(first // WEEK, last // WEEK + 1)[:, None] * WEEK
        times = np.unique(self.times_of(_MONDAY + _SECOND * np.append(weeks + self._week[:, 1], self._closures[0])))
        closing: Array = times[
            (times > 0) & (times < until) & (self.dates_of(times, True) < self.dates_of(times, False))
        ]
        return closing

    def to_dict(self) -> dict[str, Any]:
        """As it stands in a JSON file."""
        origin = self.origin and self.origin.isoformat().removesuffix("T00:00:00")
        if self._zone is not None:
            origin = f"{origin}[{self._zone}]"
        entries: dict[str, Any] = {"origin": origin, "unit": self.unit, "open": self.open, "closed": list(self.closed)}
        entries |= {"machines": dict(self.machines), "crews": dict(self.crews)}
        return {key: value for key, value in entries.items() if value}

    @cached_property
    def _week(self) -> Array:
        """When any machine is open."""
        texts = {text for text in (self.open, *(text for _, text in self.machines)) if text is not None}
        return np.array(merged([span for text in texts for span in weekly_spans(text)]) or [(0, WEEK)], dtype=np.int64)

    @cached_property
    def _open_before(self) -> Array:
        return np.append(0, np.cumsum(np.diff(self._week)))

    @cached_property
    def _closures(self) -> tuple[Array, Array]:
        """When each closed day begins, and the open seconds that the closed days before it take away."""
        begins = (np.array(self.closed, dtype="datetime64[s]") - _MONDAY).astype(np.int64)
        return begins, np.append(0, np.cumsum(self._open(begins + DAY) - self._open(begins)))

    @cached_property
    def _worked_at_origin(self) -> int:
        assert self.origin is not None
        origin = np.datetime64(self.origin.replace(tzinfo=None), "s")
        return int(self._really_worked(np.array([(origin - _MONDAY).astype(np.int64)]), bool(self.origin.fold))[0])

    @cached_property
    def _clock_changes(self) -> tuple[Array, Array, Array]:
        """The wall clock before and after each change, and the open seconds that the changes before it have added."""
        changes = clock_changes(self._zone, self.origin.year) if self._zone and self.origin else []
        before, after = (np.array(changes, dtype="datetime64[s]").reshape(-1, 2) - _MONDAY).astype(np.int64).T
        return before, after, np.append(0, np.cumsum(self._worked(before) - self._worked(after)))

    def _really_worked(self, seconds: Array, is_repeated: bool) -> Array:
        before, after, gained = self._clock_changes
        passed = np.searchsorted(np.minimum(before, after) if is_repeated else before, seconds, side="right")
        # A time that the clock skips counts as the moment of the change.
        existing = np.maximum(seconds, np.append(-(2**62), after)[passed])
        worked: Array = self._worked(existing) + gained[passed]
        return worked

    def _open(self, seconds: Array) -> Array:
        """The open seconds up to these, by the weekly hours alone."""
        weeks, rest = np.divmod(seconds, WEEK)
        within = np.clip(rest[:, None], self._week[:, 0], self._week[:, 1]) - self._week[:, 0]
        opened: Array = weeks * self._open_before[-1] + within.sum(axis=1)
        return opened

    def _worked(self, seconds: Array) -> Array:
        """The open seconds up to these, as the wall clock counts them."""
        begins, lost = self._closures
        passed = np.searchsorted(begins + DAY, seconds, side="right")
        # Within a closed day, working time stands where it did when the day began.
        worked: Array = self._open(np.minimum(seconds, np.append(begins, 2**62)[passed])) - lost[passed]
        return worked


def _spans(hours: str | None) -> Array:
    return np.array([(0, WEEK)] if hours is None else weekly_spans(hours), dtype=np.int64)


def _own_hours(given: Any, key: str) -> tuple[tuple[str, str], ...]:
    if not isinstance(given, Mapping | tuple | None):
        raise InputError(f"the calendar's {key} must map names to their weekly hours, and not be {brief(given)}")
    return tuple(sorted((str(name), hours_text(hours)) for name, hours in dict(given or ()).items()))


def as_calendar(given: Any) -> Calendar | None:
    if given is None or isinstance(given, Calendar):
        return given
    keys = ("origin", "unit", "open", "closed", "machines", "crews")
    if not isinstance(given, Mapping):
        raise InputError(f"the calendar must have the keys {', '.join(keys)}, and not be {brief(given)}")
    for key in given.keys() - keys:
        raise InputError(f"the calendar has an unknown key {brief(key)}; {suggest(key, keys)}")
    return Calendar(**given) if given else None


def own_calendar(stated: Any) -> Calendar | None:
    """A file's calendar without the caller's arguments. None if it is complete only with them."""
    with suppress(InputError):
        return as_calendar(stated)
    return None


def with_flags(stated: Any, flags: Mapping[str, Any]) -> Calendar | None:
    """A file's calendar with the caller's arguments. Closed days add up; the unit of a file's numbers cannot change."""
    given = {key: value for key, value in flags.items() if value is not None}
    if stated is None or not isinstance(stated, Mapping):
        return as_calendar(given if stated is None else stated)
    if stated.get("unit") not in (None, given.get("unit", stated.get("unit"))):
        raise InputError(f"the file's times are in {stated['unit']}, not in {given['unit']}")
    closed = [*closed_days(stated.get("closed") or ()), *closed_days(given.get("closed", ()))]
    for key in ("machines", "crews"):
        if key in given and isinstance(stated.get(key), Mapping):
            given[key] = {**stated[key], **given[key]}
    return as_calendar({**stated, **given, **({"closed": closed} if closed else {})})
