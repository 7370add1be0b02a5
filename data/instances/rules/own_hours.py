"""A machine's own weekly hours become breaks, and a crew's become absences, for as long as a plan can run."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from shopbound.data.errors import InputError, brief, suggest
from shopbound.data.instances.rules.common.windows import as_windows
from shopbound.data.instances.rules.pools import absence_arrays
from shopbound.data.names import Names
from shopbound.data.numbers import Array, plain_list

# Each operation may wait a week for its machine and its crew, but not all of them together for longer than this.
_MOST_WEEKS_OF_WAITING = 104
_MOST_WINDOWS = 2_000_000


def plan_length(shop: Any, lead_time: float, work: float) -> int:
    """After the lead time, long enough to do one operation at a time within the shortest of the weekly hours."""
    calendar = shop.calendar
    weekly = [calendar.open_per_week(hours) for hours in {hours for own in _hours_of(shop) for hours in own.values()}]
    week = calendar.open_per_week(None)
    waiting = min(_weeks_of_waiting(shop), _MOST_WEEKS_OF_WAITING) + 1
    return math.ceil(float(lead_time + work * week / min(weekly, default=week) + waiting * week))


def may_need_longer(shop: Any) -> bool:
    """Whether there could be schedules, but none within the plan's length."""
    return bool(shop.calendar and shop.calendar.has_own_hours and _weeks_of_waiting(shop) > _MOST_WEEKS_OF_WAITING)


def _weeks_of_waiting(shop: Any) -> int:
    """A closed day may be the only one of its week on which an operation fits. A setup may wait for its crew too."""
    return len(shop.steps.job) * (2 if shop.setup_needs else 1) + len(shop.calendar.closed)


def with_own_hours(shop: Any, until: float) -> dict[str, Array | None]:
    """The shop's fields, with the breaks and absences that begin before `until`."""
    calendar, (machine_hours, crew_hours) = shop.calendar, _hours_of(shop)
    distinct, week = {*machine_hours.values(), *crew_hours.values()}, calendar.open_per_week(None)
    # A machine that is open whenever any is has no breaks.
    always = {hours for hours in distinct if calendar.open_per_week(hours) == week}
    machine_hours = {machine: hours for machine, hours in machine_hours.items() if hours not in always}
    if 7 * until / week * (len(machine_hours) + len(crew_hours)) > _MOST_WINDOWS:
        raise InputError(f"the own hours would make more than {_MOST_WINDOWS:,} breaks; plan less work at a time")
    closed = {hours: plain_list(calendar.closed_windows(hours, until)) for hours in distinct}
    breaks, absences = dict(shop.stated_breaks), dict(shop.stated_absences)
    for machine, hours in machine_hours.items():
        breaks[machine] = [*breaks.get(machine, ()), *closed[hours]]
    for crew, hours in crew_hours.items():
        absences[crew] = [*absences.get(crew, ()), *([*window, shop.capacities[crew]] for window in closed[hours])]
    return idle_time(shop, breaks, absences) | {"hours_until": np.array([math.ceil(until)])}


def with_hours_until(shop: Any, moment: float) -> Any:
    """The same shop, with its breaks and absences known at least so far."""
    if not shop.calendar or moment <= shop.known_until:
        return shop
    return shop.with_fields(**with_own_hours(shop, moment))


def idle_time(shop: Any, breaks: Mapping[str, Any], absences: Mapping[str, Any]) -> dict[str, Array | None]:
    """The shop's fields for these breaks and absences."""
    fields = absence_arrays(absences, shop.capacities)
    if breaks:
        machines = Names(shop.machines, len(shop.machines), "machine")
        fields["break_machines"], fields["break_windows"] = as_windows(breaks, machines, None, "breaks")
    return fields


def _hours_of(shop: Any) -> tuple[dict[str, str], dict[str, str]]:
    """A machine without hours of its own has the calendar's `open`."""
    calendar = shop.calendar
    for own, names, noun in (
        (calendar.machines, dict.fromkeys(shop.machines), "machine"),
        (calendar.crews, shop.capacities, "crew"),
    ):
        for name, _ in own:
            if name not in names:
                raise InputError(f"the calendar has hours for the unknown {noun} {brief(name)}; {suggest(name, names)}")
    default = dict.fromkeys(shop.machines, calendar.open) if calendar.open and calendar.machines else {}
    return default | dict(calendar.machines), dict(calendar.crews)
