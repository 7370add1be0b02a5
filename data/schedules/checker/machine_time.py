"""The rules on a shop's machines besides overlaps: setups, downtime, breaks and blocking."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from shopbound.data.schedules.checker.timeline import Timeline


def setups(rows: Timeline) -> Iterator[str]:
    """A setup begins once the job before has left, and pauses in breaks."""
    shop: Any = rows.instance
    if not shop.setups:
        return
    before, after, needed = rows.successions()
    gap = rows.working_time(rows.machine[after], rows.leave[before], rows.start[after])
    for at in np.flatnonzero((needed > 0) & (gap < needed - rows.slack[after])):
        yield f"{rows.row_name(after[at])} needs a setup of {rows.time(needed[at])} after {rows.row_name(before[at])}"


def downtime(rows: Timeline) -> Iterator[str]:
    shop: Any = rows.instance
    for machine in np.unique(shop.downtime_machines):
        begins, ends = rows.steps(shop.downtime_windows[shop.downtime_machines == machine]).T
        own = np.flatnonzero(rows.machine == machine)
        following = np.searchsorted(ends, rows.start[own] + rows.slack[own], side="right")
        hits = np.append(begins, np.inf)[following] < rows.end[own] - rows.slack[own]
        for row, window in zip(own[hits], following[hits]):
            span = f"{rows.time(begins[window])} to {rows.time(ends[window])}"
            yield f"{rows.row_name(row)} overlaps the downtime from {span}"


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


def breaks(rows: Timeline) -> Iterator[str]:
    shop: Any = rows.instance
    yield from _edges_in_breaks(rows)
    # The copy in ticks that solvers work on has no calendar from which to work out more breaks.
    if shop.hours_until is not None and rows.end.max(initial=0) > rows.steps(shop.hours_until)[0]:
        yield f"the schedule runs past {shop.hours_until[0]}, up to which the own hours are known"
    if shop.forbids_slivers:
        yield from slivers_at_breaks(rows)


def blocked_machines(rows: Timeline) -> Iterator[str]:
    shop: Any = rows.instance
    if not shop.blocking:
        return
    before, after, _ = rows.successions()
    is_waiting = rows.start[after] >= rows.end[before] - rows.slack[before]
    for at in np.flatnonzero(is_waiting & (rows.start[after] < rows.leave[before] - rows.slack[after])):
        leaves = rows.time(rows.leave[before[at]])
        yield f"{rows.row_name(after[at])} starts while {rows.row_name(before[at])} holds the machine, until {leaves}"
