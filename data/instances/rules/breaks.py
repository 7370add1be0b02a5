"""Windows in which a machine's work and its setups pause."""

from __future__ import annotations

from collections.abc import Iterator
from typing import TYPE_CHECKING, Any

import numpy as np

from shopbound.data.instances.rules.common.record import Fields, Given, SideConstraint, stays_as_it_is
from shopbound.data.instances.rules.common.windows import (
    as_windows,
    machine_windows,
    window_causes,
    windows_by_name,
)

if TYPE_CHECKING:
    from shopbound.data.instances.shops import Shop
    from shopbound.data.schedules.checker.timeline import Timeline


def _parse(shop: Shop, given: Given) -> Fields:
    """The arrays follow in `own_hours.py`, together with those of the calendar."""
    windows = as_windows(given.values["breaks"], given.machines, given.calendar, "breaks")
    return {"stated_breaks": windows_by_name(shop.machines, *windows)}


def _edges_in_breaks(rows: Timeline) -> Iterator[str]:
    for machine, windows in rows.breaks.items():
        own, edges = np.flatnonzero(rows.machine == machine), windows.ravel()
        # An odd count of edges before a moment puts it inside a break.
        for verb, passed in (
            ("starts", np.searchsorted(edges, rows.start[own], side="right")),
            ("ends", np.searchsorted(edges, rows.end[own], side="left")),
        ):
            for row, count in zip(own[passed % 2 == 1], passed[passed % 2 == 1]):
                span = f"{rows.time(edges[count - 1])} to {rows.time(edges[count])}"
                yield f"{rows.row_name(row)} {verb} in the break from {span}"


def slivers_at_breaks(rows: Timeline) -> Iterator[str]:
    """Operations that work for less than one step before their first break, or after their last."""
    for machine, windows in rows.breaks.items():
        own = np.flatnonzero(rows.machine == machine)
        # Breaks lie on whole steps, and a time within the tolerance of one has been moved onto it.
        for side, times, nearest, edges in (
            ("before", rows.start[own], np.ceil(rows.start[own]), windows[:, 0]),
            ("after", rows.end[own], np.floor(rows.end[own]), windows[:, 1]),
        ):
            for at in np.flatnonzero((times != nearest) & np.isin(nearest, edges)):
                yield (
                    f"{rows.row_name(own[at])} works for only {rows.time(round(abs(times[at] - nearest[at]), 6))} "
                    f"{side} a break; the least is {rows.time(1)}, the last decimal place of the instance"
                )


def _check(rows: Timeline) -> Iterator[str]:
    shop: Any = rows.instance
    yield from _edges_in_breaks(rows)
    # The copy in ticks that solvers work on has no calendar from which to work out more breaks.
    if shop.hours_until is not None and rows.end.max(initial=0) > rows.steps(shop.hours_until)[0]:
        yield f"the schedule runs past {shop.hours_until[0]}, up to which the own hours are known"
    if shop.forbids_slivers:
        yield from slivers_at_breaks(rows)


BREAKS = SideConstraint(
    name="breaks",
    words="breaks",
    can_forbid=False,
    key="breaks",
    form="sheet",
    headers="break, pauses",
    columns=("machine", "#start: from", "#end: to, until"),
    parse=_parse,
    time_fields=("break_windows", "hours_until", "finest_step"),
    dates=lambda shop: shop.break_windows,
    violation="break",
    check=_check,
    left=stays_as_it_is,
    causes=lambda shop: window_causes(shop.breaks, "pauses"),
    draw=lambda rng, shop: {"breaks": machine_windows(rng, shop)},
)
