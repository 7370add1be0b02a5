"""The old plan laid against the shop as it is now, and the shop in which the past is settled."""

from typing import NamedTuple

import numpy as np

from shopbound.data import Schedule
from shopbound.data.errors import InputError
from shopbound.data.instances.rules.common.windows import flattened
from shopbound.data.instances.rules.pauses import ends_of
from shopbound.data.instances.rules.precedence import job_levels
from shopbound.data.instances.shops import Shop
from shopbound.data.numbers import Array, Number, as_numbers
from shopbound.data.operation import NO_ITEM
from shopbound.data.schedules.checker.rules import violations
from shopbound.solvers.shops.network.form import Solution
from shopbound.solvers.shops.network.lowering import network_of, schedule_of

_NAMED_JOBS = 5


class OldPlan(NamedTuple):
    """By step of the new shop: the option and start of its old row. The option is -1 if it has none that still fits.

    A step `is_displaced` if its row is on a machine that can no longer do it. One that `is_past` is a fixed row that
    stands for what has happened, and comes before all that has not.
    """

    option: Array
    starts: Array
    is_displaced: Array
    is_past: Array

    def ends(self, shop: Shop) -> Array:
        ends = ends_of(shop.pauses(), shop.steps.machine[self.option], self.starts, shop.steps.time[self.option])
        return as_numbers(ends, lambda _: "an end in the plan", negative=True)


def on_calendar(shop: Shop, plan: Schedule, notes: list[str]) -> Schedule:
    if plan.dates is None or shop.calendar is None or not plan.rows_off_calendar(shop.calendar).size:
        return plan
    notes.append("the plan's times do not fit its dates on this calendar, so it was read by its dates")
    starts, ends = (shop.calendar.times_of(dates) for dates in plan.dates.T)
    return plan.with_columns(starts=starts, ends=ends)


def old_plan(shop: Shop, plan: Schedule, now: float, notes: list[str]) -> OldPlan:
    rows, steps = plan.indexed_by(shop), shop.steps
    if len(plan) and rows.job_index.max() < 0:
        raise InputError(f"the plan is not one of this shop: it has none of its jobs, but {plan[0].job!r}")
    if gone := sorted({plan.job_names[job] for job in plan.job_index[rows.job_index < 0].tolist()}):
        listed = ", ".join(map(repr, gone[:_NAMED_JOBS])) + ", ..." * (len(gone) > _NAMED_JOBS)
        notes.append(f"the shop no longer has {listed}, whose operations were dropped")
    starts = as_numbers(rows.starts, lambda row: f"the start in {plan.place(row)} of the plan", negative=True)
    is_real = (rows.job_index >= 0) & (rows.ends > rows.starts)
    # A fact's row need not fit.
    if plan.states is not None:
        is_real &= ~plan.states.astype(bool)
    option = np.where(is_real, steps.option_of(rows.job_index, rows.machine_index, rows.item_index), -1)
    for row in np.flatnonzero(is_real & (option < 0) & (starts < now)).tolist():
        raise InputError(
            f"{plan.place(row)} of the plan has started, but job {plan[row].job!r} has no such operation "
            f"on {plan[row].machine!r}; keep what has started in the shop, or delete the row"
        )
    fitting = np.flatnonzero(option >= 0)
    own = steps.owner[option[fitting]]
    for step in np.flatnonzero(np.bincount(own) > 1):
        raise InputError(f"the plan has two rows for one operation of job {shop.jobs[steps.job[step]]!r}")
    listed_steps = set(zip(rows.job_index[option < 0].tolist(), rows.item_index[option < 0].tolist()))
    displaced = [key in listed_steps and key[1] != NO_ITEM for key in zip(steps.job.tolist(), steps.item.tolist())]
    count = len(steps.job)
    old = OldPlan(np.full(count, -1), np.zeros(count, starts.dtype), np.array(displaced, bool), np.zeros(count, bool))
    old.option[own], old.starts[own] = option[fitting], starts[fitting]
    return old


def with_past(shop: Shop, old: OldPlan, now: Number, notes: list[str]) -> Shop:
    """What has started is fixed, and the machines are down for the rest of the past, so nothing else starts in it."""
    steps, stays = shop.steps, staying_steps(shop, old, now, notes)
    times = (old.starts, old.ends(shop))
    past = Schedule.from_columns(
        shop, *(column[stays] for column in (steps.job, steps.machine[old.option], *times, steps.item))
    )
    for violation in violations(shop, past):
        if violation.rule not in ("missing", "fixed", "deadline", "setup"):
            raise InputError(f"the operations that have started cannot stay in the shop as it is now: {violation}")
    free: dict[str, Number] = dict.fromkeys(shop.machines, 0)
    idle = []
    for row in past:
        idle.append((row.machine, free[row.machine], row.start))
        free[row.machine] = row.end
    idle += [(machine, since, now) for machine, since in free.items() if since < now]
    is_waiting = (np.bincount(steps.job[stays], minlength=len(shop.jobs)) == 0) & (shop.job_work > 0)
    return shop.replace(
        fixed=[*past, *set(shop.fixed).difference(past)],
        downtime=[*flattened(shop.downtime), *idle],
        release=np.maximum(shop.release, now * is_waiting),
    )


def staying_steps(shop: Shop, old: OldPlan, now: Number, notes: list[str]) -> Array:
    """The steps that have started, but for those that downtime hits and what waits for them."""
    steps, has_started = shop.steps, (old.option >= 0) & (old.starts < now)
    stays = has_started.copy()
    machine, ends = steps.machine[old.option], old.ends(shop)
    for name, begin, end in flattened(shop.downtime):
        is_hit = stays & (machine == shop.machines.index(name)) & (old.starts < end) & (ends > begin)
        for step in np.flatnonzero(is_hit):
            job = steps.job[step]
            stays[step : steps.first[job + 1] if shop.has_routes else step + 1] = False
            notes.append(f"job {shop.jobs[job]!r} is done again on {name!r}, where downtime hit it")
    is_redone = np.bincount(steps.job[has_started & ~stays], minlength=len(shop.jobs)) > 0
    rank = np.argsort(job_levels(len(shop.jobs), shop.precedence))
    for part, whole in sorted(shop.precedence, key=lambda pair: rank[pair[0]]):
        if is_redone[part]:
            is_redone[whole] = True
            stays[steps.first[whole] : steps.first[whole + 1]] = False
    return stays


def old_order(shop: Shop, old: OldPlan, is_last: Array | None = None) -> Solution:
    """Options and keys for a list: the old ones, then the new steps, and of those the ones that are `is_last`."""
    steps, is_new = shop.steps, old.option < 0
    option = np.where(is_new, steps.first_option[:-1], old.option)
    option[steps.owner[shop.fixed_options]] = shop.fixed_options
    places = np.arange(len(option)) + (0 if is_last is None else len(option) * is_last)
    keys = np.where(is_new, old.starts.max(initial=0) + 1 + places, old.starts).astype(float)
    keys[steps.owner[shop.fixed_options]] = [row.start for row in shop.fixed]
    keys[old.is_past] -= np.ptp(keys) + 1 if len(keys) else 0
    return Solution(option, keys)


def pushed_back(shop: Shop, old: OldPlan, is_last: Array | None = None) -> Schedule | None:
    """The old plan if it still fits; else its order, with new steps last. None if that misses a limit."""
    from shopbound.solvers.shops.network.retiming import placed_by_jobs, timed_as_list

    option, keys = old_order(shop, old, is_last)
    starts, fixed = old.starts.copy(), shop.steps.owner[shop.fixed_options]
    starts[fixed] = [row.start for row in shop.fixed]
    same = Schedule.from_options(shop, shop.steps, option, starts)
    if np.all(np.delete(old.option, fixed) >= 0) and not violations(shop, same):
        return same
    network = network_of(shop)
    is_tied = len(network.arcs.lags) or len(network.machines.blocks)
    for timing in (timed_as_list, placed_by_jobs) if is_tied else (timed_as_list,):
        schedule = schedule_of(shop, timing(network, option, keys))
        if not violations(shop, schedule):
            return schedule
    return None
