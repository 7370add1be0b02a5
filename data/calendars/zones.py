"""Time zones: their names, and the moments at which their clocks change."""

import datetime as dt
import re
from functools import cache
from zoneinfo import ZoneInfo, ZoneInfoNotFoundError

from shopbound.data.errors import InputError

# As in 2026-03-02T08:00[Europe/Berlin] (RFC 9557), or with a space in place of the brackets.
_WITH_ZONE = re.compile(r"(.*[0-9Z])(?:\s*\[([^\]]+)\]|\s+([A-Za-z_]+(?:/[\w+-]+)+))")
# Changes are looked for this far around the origin. No zone has changed twice within the stride.
_YEARS_BEFORE, _YEARS_AFTER = 10, 100
_STRIDE = dt.timedelta(days=6)
_SECOND = dt.timedelta(seconds=1)


def split_zone(text: str) -> tuple[str, ZoneInfo | None]:
    parts = _WITH_ZONE.fullmatch(text)
    if parts is None:
        return text, None
    name = parts[2] or parts[3]
    try:
        return parts[1], ZoneInfo(name)
    except (ZoneInfoNotFoundError, ValueError, OSError):
        raise InputError(f"there is no time zone {name!r}; write it like Europe/Berlin or America/New_York") from None


def named_zone(moment: dt.datetime) -> ZoneInfo | None:
    """The zone of the standard library, of pytz or of dateutil. None for a fixed offset, which never changes."""
    zone = moment.tzinfo
    name = getattr(zone, "key", None) or getattr(zone, "zone", None) or getattr(zone, "_filename", None)
    try:
        return ZoneInfo(name.rpartition("zoneinfo/")[2]) if name else None
    except (ZoneInfoNotFoundError, ValueError, OSError):
        return None


@cache
def clock_changes(zone: dt.tzinfo, year: int) -> list[tuple[dt.datetime, dt.datetime]]:
    """What the wall clock shows as each change comes, and what it is set to."""

    def offset(moment: dt.datetime) -> dt.timedelta:
        return moment.astimezone(zone).utcoffset() or dt.timedelta()

    changes = []
    early = dt.datetime(max(2, year - _YEARS_BEFORE), 1, 1, tzinfo=dt.UTC)
    while early.year < min(dt.MAXYEAR, year + _YEARS_AFTER):
        late = early + _STRIDE
        if offset(early) != offset(late):
            while late - early > _SECOND:
                middle = early + (late - early) // _SECOND // 2 * _SECOND
                if offset(middle) == offset(early):
                    early = middle
                else:
                    late = middle
            universal = late.replace(tzinfo=None)
            changes.append((universal + offset(early), universal + offset(late)))
        early = late
    return changes
