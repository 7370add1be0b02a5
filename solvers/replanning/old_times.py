"""Putting operations back at their old starts, where that costs nothing. All times are whole units."""

import numpy as np

from shopbound.data import Schedule
from shopbound.data.instances.objectives import DATED_TERMS
from shopbound.data.instances.shops import Shop
from shopbound.data.numbers import Array
from shopbound.data.schedules.usage import job_ends
from shopbound.solvers.replanning.past import OldPlan
from shopbound.solvers.shops.network.lowering import network_of, solution_of
from shopbound.solvers.shops.network.solutions import start_distances


def at_old_times(shop: Shop, old: OldPlan, schedule: Schedule) -> Schedule:
    """The same order of operations, with each at its old start wherever that delays no job that counts.

    A pass from the back gives each step's latest start. Any start up to that one leaves room for all that follows.
    """
    steps, (option, starts) = shop.steps, schedule.options_and_starts(shop.steps)
    order, lengths, downtime = np.argsort(starts, kind="stable").tolist(), steps.time[option].tolist(), shop.downtime
    windows = [downtime.get(shop.machines[machine], []) for machine in steps.machine[option].tolist()]
    following: list[list[tuple[int, int]]] = [[] for _ in order]
    for before, after, gap in zip(
        *(column.tolist() for column in start_distances(network_of(shop), solution_of(shop, schedule)))
    ):
        following[before].append((after, gap))
    soonest, latest = shop.first_start[steps.job].astype(float), _latest_ends(shop, old, schedule)[steps.job] - lengths
    fixed = steps.owner[shop.fixed_options]
    soonest[fixed] = latest[fixed] = starts[fixed]
    for step in reversed(order):
        latest[step] = min([latest[step], *(latest[after] - gap for after, gap in following[step])])
        for begin, end in reversed(windows[step]):
            latest[step] = begin - lengths[step] if begin - lengths[step] < latest[step] < end else latest[step]
    for step in order:
        wanted = old.starts[step] if option[step] == old.option[step] else -1
        is_down = any(begin - lengths[step] < wanted < end for begin, end in windows[step])
        soonest[step] = wanted if soonest[step] <= wanted <= latest[step] and not is_down else soonest[step]
        for begin, end in windows[step]:
            soonest[step] = end if begin - lengths[step] < soonest[step] < end else soonest[step]
        for after, gap in following[step]:
            soonest[after] = max(soonest[after], soonest[step] + gap)
    return Schedule.from_options(shop, steps, option, soonest)


def horizon_beside(shop: Shop, old: OldPlan) -> int:
    """Own hours are known only up to the shop's horizon."""
    return int(shop.horizon + (old.starts.max(initial=0) if shop.hours_until is None else 0))


def _latest_ends(shop: Shop, old: OldPlan, schedule: Schedule) -> Array:
    """When each job may end without raising the objective."""
    ends = job_ends(shop, schedule)
    due = shop.due if shop.minimises(*DATED_TERMS) and shop.due is not None else 0 * ends
    latest = np.full(len(ends), max(horizon_beside(shop, old), ends.max()))
    is_weighted = shop.weights > 0
    for name, is_charged, limit in (
        ("makespan", True, schedule.ends.max(initial=0)),
        ("max-lateness", True, due + (ends - due).max()),
        ("total-completion", is_weighted, ends),
        ("total-tardiness", is_weighted, np.maximum(ends, due)),
        ("late-orders", is_weighted & (ends <= due), due),
    ):
        if shop.minimises(name):
            latest = np.where(is_charged, np.minimum(latest, limit), latest)
    allowed: Array = np.minimum(latest, np.inf if shop.deadline is None else shop.deadline).astype(float)
    return allowed
