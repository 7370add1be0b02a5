"""From cells to numbers. What could be read in two ways is refused, with the flag that settles it."""

import datetime as dt
import math
import re
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import dataclass, field, replace
from decimal import Decimal
from functools import lru_cache
from itertools import chain
from numbers import Real
from typing import Any, Literal

from shopbound.data.calendars.calendar import UNITS, Calendar
from shopbound.data.calendars.moments import Moment, as_moment, looks_like_date, shows_day_first
from shopbound.data.errors import InputError, brief, suggest
from shopbound.data.files.lines import NUMBER
from shopbound.data.instances.headers import TIME_UNITS
from shopbound.data.instances.objectives import DATED_TERMS, WEIGHTED_TERMS
from shopbound.data.instances.side_constraints import with_form
from shopbound.data.wording import one_of, option

BLANKS = (None, "-", "\u2013", "\u2014")

_GROUPED = re.compile(r"[-+]?[0-9]{1,3}(?:[ '\u00a0\u202f\u2019][0-9]{3})+(?:[.,][0-9]+)?")
_WITH_MARKS = re.compile(r"[-+]?[0-9]*(?:[.,][0-9]+)+(?:[eE][-+]?[0-9]+)?")
_THOUSANDS = {mark: re.compile(rf"[-+]?[1-9][0-9]{{0,2}}(?:\{mark}[0-9]{{3}})+") for mark in ".,"}
_CLOCK = re.compile(r"([0-9]{1,6}):([0-5][0-9])(?::([0-5][0-9]))?")
_AMOUNT = re.compile(r"([0-9][0-9.,]*(?::[0-5][0-9])?)\s*([^\W\d_]+)\.?\s*")
_DURATION = re.compile(rf"(?:{_AMOUNT.pattern})+")
_MINUTE = {"m": "minutes"}
# Spreadsheets count days from here.
_FIRST_SERIAL = dt.datetime(1899, 12, 30)
# A duration; a plain number; or a point in time, for which a whole day means its beginning or its end.
Role = Literal["duration", "number", "release", "start", "end"]
# The pairs of opposite readings that --assume takes, and the readings without one.
_OPPOSITES = (
    ("skip-hidden", "read-hidden"),
    ("serial-dates", "plain-numbers"),
    ("day-first", "month-first"),
    ("count-line", "edge-line"),
    ("priority-1-first", "priority-1-last"),
)
ASSUMPTIONS = (*chain.from_iterable(_OPPOSITES), "whole-job", "exact-names", "no-totals", "alternatives", "as-planned")
COLUMN_MEANINGS = (
    *("job", "machine", "time", "step", "item", "ignore"),
    *("part", "quantity", "setup", "piece_time", "rate", "parent", "priority", "count", "crew", "before", "after"),
    *(entry.key for entry in with_form("number", "name", "names", "pairs", "steps")),
)


@dataclass(frozen=True)
class ColumnUse:
    """What a column was taken for."""

    sheet: str
    header: str
    meaning: str
    unit: str | None


@dataclass(frozen=True)
class TableOptions:
    """The flags for tables; `read` describes them.

    Attributes:
        is_written: Marks a file that shopbound wrote.
        attributes: Those that the setups name. A column with such a header gives their values.
        account: Gains each column of each table that is read.
        sought: The headers that flags name and that no table has had so far, with those that were there.
    """

    sheet: str | None = None
    decimal: str | None = None
    ignore: tuple[str, ...] = ()
    columns: tuple[tuple[str, str], ...] = ()
    machine_columns: tuple[str, ...] = ()
    assume: tuple[str, ...] = ()
    calendar: Calendar | None = None
    is_written: bool = False
    pools: tuple[str, ...] = ()
    attributes: tuple[str, ...] = ()
    objective: str = ""
    ignore_sheets: tuple[str, ...] = ()
    account: list[ColumnUse] = field(default_factory=list)
    sought: dict[str, list[str]] = field(default_factory=dict)

    @property
    def is_dated(self) -> bool:
        return any(term in self.objective for term in DATED_TERMS)

    @property
    def is_weighted(self) -> bool:
        return any(term in self.objective for term in WEIGHTED_TERMS)

    def __post_init__(self) -> None:
        if self.decimal not in (None, "point", "comma", ".", ","):
            raise InputError(f"decimal must be point or comma, not {brief(self.decimal)}")
        for word in self.assume:
            if word not in ASSUMPTIONS and not re.fullmatch("[0-9]+-jobs", str(word)):
                raise InputError(f"cannot assume {brief(word)}; {suggest(word, ASSUMPTIONS)}")
        for one, other in (pair for pair in _OPPOSITES if set(pair) <= set(self.assume)):
            raise InputError(f"cannot assume both {one} and {other}")
        for header, word in (entry for entry in self.columns if entry[1] not in COLUMN_MEANINGS):
            raise InputError(f"the column {header!r} cannot be {word!r}; {suggest(word, COLUMN_MEANINGS)}")

    def for_side_table(self) -> "TableOptions":
        """The flags that name columns are about the table of jobs, if that has them."""
        columns = tuple((header, word) for header, word in self.columns if header in self.sought)
        return replace(
            self, ignore=tuple(filter(self.sought.__contains__, self.ignore)), columns=columns, machine_columns=()
        )

    def require_all_found(self) -> None:
        for name, headers in self.sought.items():
            raise InputError(
                f"there is no column {name!r}{' to ignore' * (name in self.ignore)}; {suggest(name, headers)}"
            )

    def assumes(self, word: str) -> bool:
        return word in self.assume or (self.is_written and word in ("plain-numbers", "exact-names", "no-totals"))


@dataclass(frozen=True)
class Uncalculated:
    """A formula that no spreadsheet program has worked out. It is an error only if its value is needed."""

    coordinate: str

    def error(self) -> InputError:
        return InputError(
            f"cell {self.coordinate} holds a formula without a stored value, or with a 0 in its place; "
            "open the workbook in a spreadsheet program and save it"
        )


def is_numeric(cell: Any) -> bool:
    """Whether the cell is meant as a number, a duration or a date, be it valid or not."""
    if not isinstance(cell, str):
        return cell is not None and not isinstance(cell, bool)
    return _is_numeric_text(cell)


@lru_cache(maxsize=2**14)
def _is_numeric_text(cell: str) -> bool:
    is_plain = any(pattern.fullmatch(cell) for pattern in (NUMBER, _WITH_MARKS, _GROUPED, _CLOCK))
    return is_plain or looks_like_date(cell) or bool(amounts(cell))


def amounts(cell: Any) -> list[tuple[str, str]]:
    """The numbers and units of a duration such as `1 h 30 min`; none for any other cell."""
    parts = _AMOUNT.findall(cell) if isinstance(cell, str) and _DURATION.fullmatch(cell) else []
    # A lone m may be metres, and a capital letter may be part of a name such as 3D.
    units = [
        (TIME_UNITS | (_MINUTE if parts[1:] else {})).get(word.casefold() if word[1:] else word) for _, word in parts
    ]
    return [] if None in units else [(number, str(unit)) for (number, _), unit in zip(parts, units)]


def serial_date(number: float) -> Moment:
    return Moment(_FIRST_SERIAL + dt.timedelta(seconds=round(number * UNITS["days"])), number == int(number))


class NumberReader:
    """Reads the numbers of one table, whose cells between them may show which mark is the decimal one."""

    def __init__(self, cells: Iterable[Any], separator: str | None, options: TableOptions) -> None:
        self._calendar, texts = options.calendar, [c for c in cells if isinstance(c, str) and not c.isdigit()]
        orders = set(map(shows_day_first, texts)) - {None}
        stated = [word == "day-first" for word in options.assume if word in ("day-first", "month-first")]
        self.day_first = stated[0] if stated else orders.pop() if len(orders) == 1 else None
        shown = set(map(_decimal_mark, texts)) - {None}
        self._mark = {"point": ".", "comma": ","}.get(options.decimal or "", options.decimal)
        self._mark = self._mark or (shown.pop() if len(shown) == 1 else None)
        # Semicolons are what spreadsheets write where the point groups thousands.
        self._point_is_plain = separator != ";"
        self._offsets: set[dt.timedelta | None] = set()

    def __call__(self, cell: Any, role: Role, bare_unit: str | None, unit: str | None) -> float:
        """In `unit`, which a bare number is in too unless its column has a `bare_unit`. NaN for an empty cell."""
        number = self.bare(cell)
        if number is not None:
            return number if bare_unit in (None, unit) else self._converted(number, str(bare_unit), str(unit))
        if isinstance(cell, Uncalculated):
            raise cell.error()
        if role == "number":
            raise InputError(f"{brief(cell)} is not a number")
        if parts := amounts(cell):
            if unit is None:
                raise InputError(
                    f"{brief(cell)} is not a number, but a duration; add {one_of('unit', 'minutes', 'hours')}"
                )
            return sum(self._converted(self._amount(number), own, unit) for number, own in parts)
        if (seconds := _clock_seconds(cell, bare_unit)) is None:
            return self._date(cell, role)
        if unit is None:
            raise InputError(
                f"{cell} is a clock time, not a number; add {one_of('unit', 'minutes', 'hours')} to convert it"
            )
        if role != "duration" and self._calendar and self._calendar.closes:
            raise InputError(f"{cell} could be a time of day or working time; write a date with it, or a plain number")
        return seconds / UNITS[unit]

    def bare(self, cell: Any) -> float | None:
        if isinstance(cell, str) and cell.isascii() and cell.isdigit():
            return float(cell)
        if cell in BLANKS:
            return math.nan
        if isinstance(cell, Real | Decimal) and not isinstance(cell, bool):
            return float(cell)
        if isinstance(cell, str):
            text = re.sub(r"[^-+0-9.,]", "", cell) if _GROUPED.fullmatch(cell) else cell.replace("\u2212", "-")
            if not looks_like_date(text) and (_WITH_MARKS.fullmatch(text) or NUMBER.fullmatch(text)):
                return self._with_marks(text)
        return None

    def _amount(self, text: str) -> float:
        whole, colon, sixtieths = text.partition(":")
        if (number := self.bare(whole)) is None:
            raise InputError(f"{text!r} is not a number")
        return (60 * number + int(sixtieths)) / 60 if colon else number

    def _converted(self, number: float, own: str, unit: str) -> float:
        if own == "days" != unit and self._calendar and self._calendar.open:
            raise InputError("with opening hours a day could be 24 hours or one shift; give this in hours")
        return number * UNITS[own] / UNITS[unit]

    def _with_marks(self, text: str) -> float:
        mark = self._mark or _decimal_mark(text) or ("." if self._point_is_plain and "," not in text else None)
        if mark is None and ("." in text or "," in text):
            raise InputError(f"{text} could be a decimal or thousands; add {one_of('decimal', 'point', 'comma')}")
        grouping = "." if mark == "," else ","
        whole, _, fraction = text.partition(mark or ".")
        with suppress(ValueError):
            if grouping not in whole or _THOUSANDS[grouping].fullmatch(whole):
                return float(whole.replace(grouping, "") + "." * bool(fraction) + fraction)
        raise InputError(f"{text} does not fit the table's decimal mark, which is {mark!r}; see {option('decimal')}")

    def _date(self, cell: Any, role: Role) -> float:
        if not isinstance(cell, dt.date | Moment) and not (isinstance(cell, str) and looks_like_date(cell)):
            raise InputError(f"{brief(cell)} is not a number")
        if self._calendar is None or self._calendar.origin is None or role == "duration":
            raise InputError(
                f"{cell} is a date, not a number; if it is a release date, due date or deadline, name it so and "
                f"add {option('origin', 'DATE')} and {option('unit', 'hours')} (or minutes or days); "
                f"else leave the column out with {option('ignore')}"
            )
        moment = cell if isinstance(cell, Moment) else as_moment(cell, self.day_first)
        if moment is None:
            raise InputError(f"cannot read the date {brief(cell)}; write it like 2026-03-02 or 2026-03-02 14:00")
        if moment.at.tzinfo and not self._calendar.origin.tzinfo:
            self._offsets.add(moment.at.utcoffset())
            if len(self._offsets) > 1:
                local = self._calendar.origin.replace(tzinfo=moment.at.tzinfo).isoformat()
                raise InputError(
                    f"the dates have several UTC offsets; give the plant's own, as in {option('origin', local)}"
                )
        time = self._calendar.time_of(moment, role == "end")
        return max(0, time) if role == "release" else time

    def iso_date(self, cell: Any) -> str | None:
        """A cell that has been read as a date, in the form that an instance takes. None for any other."""
        if self.bare(cell) is not None or amounts(cell) or _clock_seconds(cell, None) is not None:
            return None
        moment = cell if isinstance(cell, Moment) else as_moment(cell, self.day_first)
        return None if moment is None else (moment.at.date() if moment.is_day else moment.at).isoformat()


def _decimal_mark(text: str) -> str | None:
    """The decimal mark, if this number alone shows it."""
    if not _WITH_MARKS.fullmatch(text) or looks_like_date(text):
        return None
    marks = re.findall("[.,]", text)
    if not _THOUSANDS[marks[-1]].fullmatch(text):
        return str(marks[-1])
    return None if len(marks) == 1 else "." if marks[0] == "," else ","


def _clock_seconds(cell: Any, bare_unit: str | None) -> float | None:
    """1:30 is hours and minutes, unless its column is in minutes."""
    if isinstance(cell, dt.time):
        cell = dt.timedelta(hours=cell.hour, minutes=cell.minute, seconds=cell.second, microseconds=cell.microsecond)
    if isinstance(cell, dt.timedelta):
        return round(cell.total_seconds(), 2)
    if not (isinstance(cell, str) and (clock := _CLOCK.fullmatch(cell))):
        return None
    if clock[3] is None and bare_unit == "minutes":
        return 60 * int(clock[1]) + int(clock[2])
    return 3600 * int(clock[1]) + 60 * int(clock[2]) + int(clock[3] or 0)
