"""A frozen stretch: each machine's list begins with the steps that the old plan had in it, in their order."""

from collections import defaultdict
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from shopbound.data import Schedule
from shopbound.data.calendars.calendar import UNITS
from shopbound.data.errors import InputError, brief, counted
from shopbound.data.files.tables.values import amounts
from shopbound.data.instances.rules.common.windows import flattened
from shopbound.data.instances.shops import Shop
from shopbound.data.numbers import Array, Number, as_numbers, plain
from shopbound.data.schedules.checker.rules import violations
from shopbound.data.wording import option
from shopbound.solvers.replanning.past import OldPlan
from shopbound.solvers.shops.network.form import Solution
from shopbound.solvers.shops.network.lowering import network_of, schedule_of


def frozen_until(shop: Shop, now: Number, freeze: Any) -> Number:
    """A length with a unit runs by the clock on the wall, if the shop has dates. A bare number is working time."""
    calendar = shop.calendar
    if hasattr(freeze, "total_seconds"):
        seconds = freeze.total_seconds()
    elif parts := amounts(freeze):
        seconds = sum(float(number.replace(",", ".")) * UNITS[unit] for number, unit in parts)
    elif isinstance(freeze, str) and not freeze.replace(".", "", 1).isdecimal():
        raise InputError(f"the freeze must be a length of time, like 4h or 240, not {brief(freeze)}")
    else:
        length = float(freeze) if isinstance(freeze, str) else freeze
        return plain(now + as_numbers([length], lambda _: "the freeze")[0])
    if calendar is None or seconds < 0:
        raise InputError(
            f"a freeze of {freeze} must be from 0, and needs a unit; add {option('unit')}, or give a number"
        )
    if calendar.origin is None:
        return plain(now + seconds / UNITS[calendar.unit])
    until = calendar.dates_of(np.array([now]), False) + np.timedelta64(int(min(seconds, 1e10)), "s")
    return plain(calendar.times_of(until)[0])


class Frozen(NamedTuple):
    """The frozen `steps` in order of their old starts, and each one's `option`. Fixed rows stand outside the lists."""

    steps: Array
    option: Array

    @classmethod
    def of(cls, shop: Shop, old: OldPlan, until: float, notes: list[str]) -> "Frozen":
        """A step that now waits for one that is not frozen would hold up its list, so it is left out."""
        arcs = network_of(shop).arcs
        is_settled = np.isin(np.arange(len(old.option)), shop.steps.owner[shop.fixed_options])
        due = np.flatnonzero((old.option >= 0) & (old.starts < until) & ~is_settled)
        steps = []
        for step in due[np.argsort(old.starts[due], kind="stable")].tolist():
            if is_settled[arcs.earlier[arcs.first_in[step] : arcs.first_in[step + 1]]].all():
                is_settled[step] = True
                steps.append(step)
        if len(steps) < len(due):
            notes.append(f"{counted(len(due) - len(steps), 'step')} could not be frozen, for waiting on new work")
        return cls(np.array(steps, dtype=np.int64), old.option[steps])

    def lists(self, shop: Shop) -> dict[int, list[int]]:
        """By machine."""
        lists = defaultdict(list)
        for step, machine in zip(self.steps.tolist(), shop.steps.machine[self.option].tolist()):
            lists[machine].append(step)
        return lists

    def _others(self, shop: Shop) -> Array:
        listed = np.append(self.steps, shop.steps.owner[shop.fixed_options])
        return np.setdiff1d(np.arange(len(shop.steps.job)), listed)

    def holds(self, shop: Shop, schedule: Schedule) -> bool:
        option, starts = schedule.options_and_starts(shop.steps)
        last, others = np.full(len(shop.machines), -np.inf), self._others(shop)
        for machine, steps in self.lists(shop).items():
            if np.any(np.diff(starts[steps]) < 0):
                return False
            last[machine] = starts[steps[-1]]
        stays = np.array_equal(option[self.steps], self.option)
        return stays and bool(np.all(starts[others] > last[shop.steps.machine[option[others]]]))

    def add_to(self, shop: Shop, intervals: Any) -> None:
        """To an `IntervalModel`."""
        model, starts, steps, lists = intervals.model, intervals.starts, shop.steps, self.lists(shop)
        for mode in self.option.tolist():
            model.add_bool_or([intervals.uses[mode]])
        for before, after in (pair for own in lists.values() for pair in pairwise(own)):
            model.add(intervals.ends[before] <= starts[after])
        for step in self._others(shop).tolist():
            for mode in range(steps.first_option[step], steps.first_option[step + 1]):
                if own := lists.get(steps.machine[mode]):
                    model.add(intervals.ends[own[-1]] <= starts[step]).only_enforce_if(intervals.uses[mode])

    def earliest(self, shop: Shop, solution: Solution) -> Schedule | None:
        """The frozen steps first, each as soon as it can be; then the others in this order. None if that fails."""
        from shopbound.solvers.shops.network.retiming import timed_as_list

        option, keys = solution.mode.copy(), solution.starts.astype(float)
        option[self.steps] = self.option
        keys[self._others(shop)] += np.ptp(keys) + 1
        schedule = schedule_of(shop, timed_as_list(network_of(shop), option, keys))
        return schedule if not violations(shop, schedule) and self.holds(shop, schedule) else None

    def pinned(self, shop: Shop, schedule: Schedule) -> Shop:
        """The shop in which the frozen steps are fixed as in this schedule, and nothing fits between them."""
        steps = shop.steps
        option, starts = schedule.options_and_starts(steps)
        rows = Schedule.from_options(shop, steps, option, starts)
        row_steps = steps.owner[steps.option_of(rows.job_index, rows.machine_index, rows.item_index)]
        fixed = rows.among(np.flatnonzero(~np.isin(row_steps, self._others(shop))))
        last = {shop.machines[machine]: starts[own[-1]] for machine, own in self.lists(shop).items()}
        free: dict[str, Number] = dict.fromkeys(last, 0)
        gaps = []
        for row in (row for row in fixed if row.start <= last.get(row.machine, -1)):
            gaps.append((row.machine, free[row.machine], row.start))
            free[row.machine] = row.end
        return shop.replace(fixed=fixed, downtime=[*flattened(shop.downtime), *gaps])


def is_earliest_best(shop: Shop, old: OldPlan) -> bool:
    """Whether starting a frozen step sooner can harm nothing: only arcs and the lists order the steps."""
    has_rivals = not shop.has_routes or len(shop.conflicts) or shop.need_table is not None or shop.setups_hold_pools
    is_tied = shop.greatest_waits is not None or shop.blocking or shop.minimises("total-earliness")
    has_fixed_future = old.is_past.sum() < len(shop.fixed_options)
    return not (has_rivals or is_tied or has_fixed_future)
