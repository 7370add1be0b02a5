"""What a schedule means for each machine and job, for pictures and reports."""

from typing import NamedTuple

import numpy as np

from shopbound.data.instances.instance import Instance
from shopbound.data.instances.shops import Shop
from shopbound.data.numbers import Array
from shopbound.data.schedules.checker.timeline import Timeline
from shopbound.data.schedules.schedule import Schedule

Spans = tuple[Array, Array, Array]


class PoolLoad(NamedTuple):
    """From each of the `moments` on: the units that are in use, and those that are there."""

    name: str
    moments: Array
    used: Array
    available: Array


def lost_time(shop: Shop, schedule: Schedule) -> dict[str, Spans]:
    """The machine, start and end of each `downtime`, `break`, `setup`, `blocked` time, and `wait` that has a limit.

    The setups are in the order of `changeovers_of`. A wait is shown on the machine that the job has left.
    """
    rows, unit = Timeline(shop, schedule), float(shop.resolution)
    set_up = np.flatnonzero(rows.layout.setups > 0)
    set_up = set_up[np.argsort(rows.machine[set_up], kind="stable")]
    begins, ends = (unit * moments[set_up] for moments in rows.layout.setup_spans)
    held = np.flatnonzero(rows.leave > rows.end)
    before, following = rows.route_pairs()
    is_limited = np.zeros(len(shop.steps.job) + 1, dtype=bool)
    if shop.least_waits is not None:
        is_limited[:-1] |= shop.least_waits > 0
    if shop.greatest_waits is not None:
        is_limited[:-1] |= np.isfinite(shop.greatest_waits)
    waits = is_limited[rows.step[before]] & (rows.start[following] > rows.end[before])
    return {
        "downtime": _windows(shop.downtime_machines, shop.downtime_windows, np.inf),
        "break": _windows(shop.break_machines, shop.break_windows, schedule.ends.max(initial=0)),
        "setup": (rows.machine[set_up], begins, ends),
        "blocked": (rows.machine[held], unit * rows.end[held], unit * rows.leave[held]),
        "wait": (rows.machine[before[waits]], unit * rows.end[before[waits]], unit * rows.start[following[waits]]),
    }


def _windows(machines: Array, windows: Array | None, until: float) -> Spans:
    begins, ends = (np.zeros((0, 2)) if windows is None else windows).T
    return machines[begins < until], begins[begins < until], ends[begins < until]


def pool_loads(shop: Shop, schedule: Schedule) -> list[PoolLoad]:
    """For each pool that is needed, up to the schedule's end. The tools come last."""
    if shop.need_table is None and shop.setup_need_table is None:
        return []
    rows, loads = Timeline(shop, schedule), []
    absent = rows.steps(np.zeros((0, 2)) if shop.absence_windows is None else shop.absence_windows)
    for pool in sorted(np.unique(rows.layout.holds.pool).tolist(), key=shop.is_tool.__getitem__):
        (name, capacity), is_own = list(shop.capacities.items())[pool], shop.absence_pools == pool
        holds, last = rows.layout.holds.among(rows.layout.holds.pool == pool), rows.end.max(initial=0)
        moments = np.unique(np.concatenate(([0, last], holds.begin, holds.end, absent[is_own].ravel())))
        moments = moments[moments <= last]
        used = _level(moments, holds.begin, holds.end, holds.units)
        lacking = _level(moments, absent[is_own, 0], absent[is_own, 1], shop.absence_units[is_own])
        loads.append(PoolLoad(name, moments * float(shop.resolution), used, capacity - lacking))
    return loads


def _level(moments: Array, begins: Array, ends: Array, units: Array) -> Array:
    changes = np.bincount(np.searchsorted(moments, np.append(begins, ends)), np.append(units, -units), len(moments))
    return np.cumsum(changes[: len(moments)]).astype(np.int64)


def working_times(instance: Instance | None, schedule: Schedule) -> Array:
    """How long each row takes without its machine's breaks."""
    lengths = (schedule.ends - schedule.starts).astype(float)
    for machine, pauses in instance.pauses().items() if isinstance(instance, Shop) else ():
        here = schedule.machine_index == machine
        lengths[here] = pauses.worked(schedule.ends[here]) - pauses.worked(schedule.starts[here])
    return lengths


def job_ends(instance: Instance, schedule: Schedule) -> Array:
    """When each job completes. One without work does so at its release date."""
    ends = instance.release.astype(np.result_type(instance.release, schedule.ends))
    np.maximum.at(ends, schedule.job_index, schedule.ends)
    return ends
