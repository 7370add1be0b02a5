"""Windows in which a machine does no work, and which no operation may span."""

from __future__ import annotations

from collections.abc import Iterator
from typing import TYPE_CHECKING, Any

import numpy as np

from shopbound.data.instances.rules.common.record import Arguments, Fields, Given, SideConstraint
from shopbound.data.instances.rules.common.windows import as_windows, flattened, machine_windows, window_causes

if TYPE_CHECKING:
    from shopbound.data.instances.shops import Shop
    from shopbound.data.schedules.checker.timeline import Timeline
    from shopbound.data.schedules.rest import Leftover


def _parse(shop: Shop, given: Given) -> Fields:
    machines, windows = as_windows(given.values["downtime"], given.machines, given.calendar, "downtime")
    return {"downtime_machines": machines, "downtime_windows": windows}


def _check(rows: Timeline) -> Iterator[str]:
    shop: Any = rows.instance
    for machine in np.unique(shop.downtime_machines):
        begins, ends = rows.steps(shop.downtime_windows[shop.downtime_machines == machine]).T
        own = np.flatnonzero(rows.machine == machine)
        following = np.searchsorted(ends, rows.start[own] + rows.slack[own], side="right")
        hits = np.append(begins, np.inf)[following] < rows.end[own] - rows.slack[own]
        for row, window in zip(own[hits], following[hits]):
            span = f"{rows.time(begins[window])} to {rows.time(ends[window])}"
            yield f"{rows.row_name(row)} overlaps the downtime from {span}"


def _left(rest: Leftover) -> Arguments:
    """Running work takes its machine, except where a stub stands for it. What was lost before no longer matters."""
    whole, now, rows = rest.whole, rest.past.now, rest.stubs.rows
    free = {whole.machines[fact.machine]: fact.end for fact in rest.past.running}
    downtime = [(name, max(begin, free.get(name, now)), end) for name, begin, end in flattened(whole.downtime)]
    for name, until in free.items():
        own = [row for row in rows if row.machine == name and row.end > now]
        edges = [now, *sorted(edge for row in own for edge in (row.start, row.end)), until]
        downtime += [(name, begin, end) for begin, end in zip(edges[::2], edges[1::2])]
    return {"downtime": [row for row in downtime if row[1] < row[2]]}


DOWNTIME = SideConstraint(
    name="downtime",
    words="downtime",
    can_forbid=False,
    key="downtime",
    form="sheet",
    headers="downtimes, maintenance, breakdowns",
    columns=("machine", "#start: from", "#end: to, until"),
    parse=_parse,
    time_fields=("downtime_windows",),
    dates=lambda shop: shop.downtime_windows,
    violation="downtime",
    check=_check,
    left=_left,
    causes=lambda shop: window_causes(shop.downtime, "is down"),
    draw=lambda rng, shop: {"downtime": machine_windows(rng, shop)},
)
