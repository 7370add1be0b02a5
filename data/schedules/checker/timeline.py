"""A schedule laid against its instance, in the exact units that the checker works in."""

import math
from collections.abc import Iterable, Iterator
from fractions import Fraction
from functools import cached_property
from operator import mul
from typing import Any

import numpy as np

from shopbound.data.instances.instance import Instance
from shopbound.data.instances.job_shop import JobShop
from shopbound.data.instances.objectives import term_named
from shopbound.data.instances.orders import FlexibleOrders
from shopbound.data.instances.rules.changeovers.layout import FOR_SETUP, Layout
from shopbound.data.instances.rules.own_hours import with_hours_until
from shopbound.data.instances.shops import Shop
from shopbound.data.numbers import Array, Number, common_unit, in_units, plain
from shopbound.data.operation import Operation
from shopbound.data.schedules.schedule import Schedule

# Times are counted in steps: the instance's last decimal place. Whole steps compare exactly. Other times, which
# speeds and users' constraints produce, may be off by a millionth of a step plus a float's rounding.
_STEP_TOLERANCE = 1e-6
_FLOAT_TOLERANCE = 2e-15
_PAIRS_AT_ONCE = 2**22


class Timeline:
    """The rows that take time and that the instance knows, in order of start.

    A task is an operation, a step of a job shop, or an item of a flexible order; `needed` holds each task's work.
    """

    def __init__(self, instance: Instance, schedule: Schedule) -> None:
        if isinstance(instance, Shop):
            instance = with_hours_until(instance, float(schedule.ends.max(initial=0)))
        self.instance, self.schedule = instance, schedule
        self.indexed = rows = schedule.indexed_by(instance)
        self._scale = float(1 / instance.resolution)
        known = (rows.job_index >= 0) & (rows.machine_index >= 0)
        speeds, self.ineligible = np.ones(len(instance.machines)), np.zeros(0, dtype=np.int64)
        if isinstance(instance, FlexibleOrders):
            known &= (rows.item_index >= 0) & (rows.item_index < np.diff(instance.first_item)[rows.job_index])
            task, work, speeds = instance.first_item[rows.job_index] + rows.item_index, instance.work, instance.speeds
        elif isinstance(instance, JobShop):
            known &= (rows.item_index >= 0) & (rows.item_index < np.diff(instance.first_item)[rows.job_index])
            task, work = (
                instance.first_item[rows.job_index] + rows.item_index,
                instance.option_time[instance.first_option[:-1]],
            )
            option = instance.steps.option_of(rows.job_index, rows.machine_index, rows.item_index)
            fits = known & (option >= 0)
            self.ineligible = np.flatnonzero(known & ~fits & (work[task * known] > 0))
            work[task[fits]] = instance.steps.time[option[fits]]
        else:
            table: Any = instance
            task, work = rows.job_index * len(instance.machines) + rows.machine_index, table.times.ravel()
        self._tolerance = _STEP_TOLERANCE / max(1.0, float(speeds.max()))
        start, end = self._snapped(rows.starts * self._scale), self._snapped(rows.ends * self._scale)
        self.unknown = np.flatnonzero(~known)
        self.backwards = np.flatnonzero(known & (end < start))
        kept = np.flatnonzero(known & (end > start))
        kept = kept[np.argsort(start[kept], kind="stable")]
        self.job, self.machine, self.task = rows.job_index[kept], rows.machine_index[kept], task[kept]
        self.start, self.end = start[kept], end[kept]
        self.speed = speeds[self.machine]
        # Never more than the time for a quarter of a step of work, so that no error hides a whole one.
        self.slack = np.minimum(2 * self._allowance(self.end), 0.25 / np.minimum(self.speed, 1))
        self.needed = self.steps(work)

    @cached_property
    def pieces(self) -> Array:
        """How many rows each task has."""
        return np.bincount(self.task, minlength=len(self.needed))

    def steps(self, times: Array) -> Array:
        """Times of the instance, in steps."""
        steps: Array = np.rint(times * self._scale)
        return steps

    def time(self, steps: float) -> Number:
        return plain(steps / self._scale)

    def completion(self) -> Array:
        """When each job ends, in steps. An order that needs nothing completes at its release date."""
        completion = self.steps(self.instance.release)
        np.maximum.at(completion, self.job, self.end)
        return completion

    def objective(self) -> Fraction:
        """Exact if the times are whole steps; otherwise correct to a float's precision."""
        return sum((factor * self.term(name) for name, factor in self.instance.objective_terms.items()), Fraction(0))

    def term(self, name: str) -> Fraction:
        """The value of one objective, without its factor."""
        term = term_named(name)
        return term.measure(self) * (self.instance.resolution if term.counts_time else 1)

    @staticmethod
    def weighted(costs: Array, weights: Array) -> Fraction:
        unit = common_unit([weights])
        counts, whole = in_units(weights, unit), np.floor(costs)
        total = sum(map(mul, counts.tolist(), whole.astype(np.int64).tolist()))
        return (total + Fraction(math.fsum(counts * (costs - whole)))) * unit

    @cached_property
    def layout(self) -> Layout:
        """A shop's setups, and what is held of its pools."""
        shop: Any = self.instance
        return Layout(shop, self.job, self.step, self.machine, self.start, self.end, self.steps, self.slack)

    def successions(self) -> tuple[Array, Array, Array]:
        """Each row that another follows on its machine in a shop, that other, and the setup between them."""
        after = np.flatnonzero(self.layout.previous >= 0)
        after = after[np.argsort(self.machine[after], kind="stable")]
        return self.layout.previous[after], after, self.layout.setups[after]

    def route_pairs(self) -> tuple[Array, Array]:
        """Each row that another follows on its job's route, and that other."""
        order = np.argsort(self.task, kind="stable")
        follows = (self.job[order[1:]] == self.job[order[:-1]]) & (self.task[order[1:]] != self.task[order[:-1]])
        return order[:-1][follows], order[1:][follows]

    @cached_property
    def step(self) -> Array:
        """Each row's place among a shop's steps that take time; -1 for a row that is none of them."""
        return np.where(self.needed[self.task] > 0, np.cumsum(self.needed > 0)[self.task] - 1, -1)

    @cached_property
    def leave(self) -> Array:
        """When each row's job leaves its machine: at its end or, where that blocks, as the next operation starts."""
        shop: Any = self.instance
        if not shop.blocking:
            return self.end
        leave, (before, after) = self.end.copy(), self.route_pairs()
        holds = shop.is_blocking[self.machine[before]]
        leave[before[holds]] = np.maximum(self.end[before], self.start[after])[holds]
        return leave

    @cached_property
    def breaks(self) -> dict[int, Array]:
        """By machine: the windows, in steps."""
        shop: Any = self.instance
        if getattr(shop, "break_windows", None) is None:
            return {}
        windows = self.steps(shop.break_windows)
        return {machine: windows[shop.break_machines == machine] for machine in np.unique(shop.break_machines).tolist()}

    def working_time(self, machines: Array, since: Array, until: Array) -> Array:
        """The time between these moments, less the machines' breaks."""
        spans: Array = until - since
        for machine, windows in self.breaks.items():
            here = machines == machine
            paused = np.repeat(np.append(0, np.cumsum(np.diff(windows))), 2)[1:-1]
            spans[here] -= np.interp(until[here], windows.ravel(), paused) - np.interp(
                since[here], windows.ravel(), paused
            )
        return spans

    def concurrent(self, among: Array) -> Iterator[Array]:
        """Blocks of all pairs of these rows that overlap in time."""
        ends = self.end[among] - self.slack[among]
        later = np.maximum(np.searchsorted(self.start[among], ends) - np.arange(len(among)) - 1, 0)
        cuts = np.flatnonzero(np.diff(np.cumsum(later) // _PAIRS_AT_ONCE)) + 1
        for block in np.split(np.arange(len(among)), cuts):
            first = np.repeat(block, later[block])
            offset = np.arange(len(first)) - np.repeat(np.cumsum(later[block]) - later[block], later[block])
            yield np.column_stack((among[first], among[first + 1 + offset]))

    def beside(self, operations: Iterable[Operation]) -> "Timeline":
        """Other rows against the same instance."""
        return Timeline(self.instance, Schedule(operations))

    def overlap_in_words(self, first: int, second: int) -> str:
        return f"{self.row_name(first)} overlaps {self.row_name(second)}"

    def task_name(self, task: int | np.integer[Any]) -> str:
        instance = self.instance
        if isinstance(instance, FlexibleOrders | JobShop):
            job = int(np.searchsorted(instance.first_item, task, side="right")) - 1
            noun = "step" if isinstance(instance, JobShop) else "item"
            return f"{noun} {task - instance.first_item[job]} of job {instance.jobs[job]!r}"
        job, machine = divmod(int(task), len(instance.machines))
        return f"job {instance.jobs[job]!r} on {instance.machines[machine]!r}"

    def row_name(self, row: int | np.integer[Any]) -> str:
        name = self.task_name(self.task[row])
        if isinstance(self.instance, FlexibleOrders | JobShop):
            name += f" on {self.instance.machines[self.machine[row]]!r}"
        return f"{name} ({self.time(self.start[row])} to {self.time(self.end[row])})"

    def holder_name(self, row: int, reason: int, moment: float) -> str:
        """For a row that holds units of a pool at this moment."""
        if reason == FOR_SETUP:
            return f"the setup for {self.row_name(row)}"
        return f"{'mounted for ' if moment < self.start[row] else ''}{self.row_name(row)}"

    def _allowance(self, steps: Array) -> Array:
        allowance: Array = self._tolerance + _FLOAT_TOLERANCE * np.abs(steps)
        return allowance

    def _snapped(self, steps: Array) -> Array:
        nearest = np.rint(steps)
        return np.where(np.abs(steps - nearest) <= self._allowance(steps), nearest, steps)
