"""One stage in ticks, as arrays: what each job costs at each start, on each group of machines that are alike.

A group counts time as its machines work it, without their breaks. Operations and setups then never pause.
"""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from shopbound.data import OpenShop, Orders, Schedule
from shopbound.data.instances.objectives import DATED_TERMS
from shopbound.data.instances.rules.pauses import Pauses
from shopbound.data.instances.rules.precedence import job_levels
from shopbound.data.instances.shops import Shop
from shopbound.data.numbers import Array
from shopbound.models.plans import useful_horizon
from shopbound.models.stage.shape import alike_machines, has_ties, options_by_machine, usable_options

# The cost of what is not allowed, and a time later than any other.
NEVER = 2**62


class JobCosts(NamedTuple):
    """For each job, the cost of a unit of completion time, tardiness and earliness, and of being late at all."""

    due: Array
    completion: Array
    tardiness: Array
    earliness: Array
    late: Array

    @classmethod
    def of(cls, shop: Shop | Orders) -> "JobCosts":
        def factor(name: str) -> int:
            return int(shop.objective_terms.get(name, 0))

        due = shop.due if shop.due is not None and shop.minimises(*DATED_TERMS) else np.zeros_like(shop.release)
        completion, tardiness, late = (
            factor(name) * shop.weights for name in ("total-completion", "total-tardiness", "late-orders")
        )
        return cls(due, completion, tardiness, factor("total-earliness") * shop.early_weights, late)

    def among(self, jobs: Array) -> "JobCosts":
        return JobCosts(*(values[jobs] for values in self))

    def at(self, ends: Array) -> Array:
        """The last axis is that of the jobs."""
        lateness = ends - self.due
        costs: Array = self.completion * ends + np.where(
            lateness > 0, self.tardiness * lateness + self.late, -self.earliness * lateness
        )
        return costs

    def least_between(self, soonest: Array, latest: Array) -> Array:
        """A cost is linear up to the due date, and never falls after it."""
        least: Array = np.minimum(self.at(soonest), self.at(np.maximum(soonest, np.minimum(self.due, latest))))
        return least


class Group(NamedTuple):
    """Machines that are alike.

    Attributes:
        jobs: The stage's jobs that may run here. `times` and `family` follow them.
        options: By machine and job, the instance's option.
        setups: By family before and after. Families without setups between them count as one.
        downtime: In working time.
    """

    machines: Array
    jobs: Array
    options: Array
    times: Array
    family: Array
    setups: Array
    downtime: Array
    pauses: Pauses | None

    @property
    def has_setups(self) -> bool:
        return len(self.setups) > 1 or bool(self.setups[0, 0])

    def worked(self, moments: Array) -> Array:
        return moments if self.pauses is None else self.pauses.worked(moments)

    def moment(self, worked: Array, is_end: bool) -> Array:
        return worked if self.pauses is None else self.pauses.moment(worked, is_end)


class Starts(NamedTuple):
    """Ways to run a job. `place` is the job's within its group, and `start` is in the group's working time."""

    group: Array
    place: Array
    job: Array
    start: Array
    cost: Array

    @classmethod
    def of(cls, groups: list[Group], tables: list[Array]) -> "Starts":
        """Those that each group's table of costs allows."""
        parts = []
        for number, (group, table) in enumerate(zip(groups, tables)):
            place, start = np.nonzero(table.T < NEVER)
            parts.append((np.full(len(place), number), place, group.jobs[place], start, table[start, place]))
        return cls(*map(np.concatenate, zip(*parts)))

    def only(self, chosen: Array) -> "Starts":
        return Starts(*(values[chosen] for values in self))


@dataclass(frozen=True)
class Stage:
    """Its jobs are the shop's jobs with work, and so its steps. `latest` may be given to add deadlines."""

    shop: Shop
    latest: Array | None = None

    @classmethod
    def of(cls, instance: Shop | Orders) -> "Stage":
        """Orders of one operation each have the schedules of an open shop, if they have no precedence."""
        if isinstance(instance, Shop):
            return cls(instance)
        shared = ("times", "jobs", "machines", "release", "due", "deadline", "weights", "objective")
        return cls(OpenShop(**{name: getattr(instance, name) for name in shared}))

    @property
    def size(self) -> int:
        return len(self.shop.steps.job)

    @cached_property
    def costs(self) -> JobCosts:
        return JobCosts.of(self.shop).among(self.shop.steps.job)

    @property
    def setup_cost(self) -> int:
        return int(self.shop.objective_terms.get("total-setup", 0))

    @property
    def constant(self) -> int:
        """What the jobs without work cost, which complete at their release dates."""
        return int(JobCosts.of(self.shop).at(self.shop.release)[np.diff(self.shop.steps.first) == 0].sum())

    @cached_property
    def groups(self) -> list[Group]:
        options = options_by_machine(self.shop)
        return [self._group(machines, options) for machines in alike_machines(self.shop)]

    def _group(self, machines: list[int], by_machine: list[Array]) -> Group:
        shop, first = self.shop, machines[0]
        options = np.array([by_machine[machine] for machine in machines])
        jobs = np.searchsorted(shop.steps.first_option, options[0], side="right") - 1
        family, setups = np.zeros(len(jobs), dtype=np.int64), np.zeros((1, 1), dtype=np.int64)
        if shop.has_setups:
            present, own = np.unique(shop.step_family[jobs], return_inverse=True)
            table = shop.setup_lookup.table(first, present)
            family, setups = (own, table) if table.any() else (family, setups)
        downtime = np.zeros((0, 2), dtype=np.int64)
        if shop.downtime_windows is not None:
            downtime = shop.downtime_windows[shop.downtime_machines == first]
        pauses = None
        if shop.break_windows is not None and np.any(is_here := shop.break_machines == first):
            pauses = Pauses.of(shop.break_windows[is_here])
            downtime = pauses.worked(downtime)
        times = shop.steps.time[options[0]]
        return Group(np.array(machines), jobs, options, times, family, setups, downtime, pauses)

    @cached_property
    def precedence(self) -> Array:
        """Rows (earlier, later), so that none leads into a job that an earlier row leaves."""
        shop, pairs = self.shop, np.array(self.shop.working_precedence, dtype=np.int64).reshape(-1, 2)
        if len(pairs):
            rank = np.argsort(job_levels(len(shop.jobs), shop.precedence))
            pairs = pairs[np.argsort(rank[pairs[:, 0]], kind="stable")]
        in_order: Array = shop.steps.first[pairs]
        return in_order

    @cached_property
    def windows(self) -> tuple[Array, Array]:
        """Each job's soonest start and latest end, on the plant's clock."""
        shop, steps = self.shop, self.shop.steps
        earliest = shop.first_start[steps.job].copy()
        latest = np.full(self.size, NEVER) if self.latest is None else self.latest.copy()
        if shop.deadline is not None:
            latest = np.minimum(latest, np.minimum(shop.deadline, NEVER).astype(np.int64)[steps.job])
        if shop.fixed_times is not None:
            fixed = steps.owner[shop.fixed_options]
            earliest[fixed] = np.maximum(earliest[fixed], shop.fixed_times[:, 0])
            latest[fixed] = np.minimum(latest[fixed], shop.fixed_times[:, 1])
        shortest = steps.shortest
        for earlier, later in self.precedence.tolist():
            earliest[later] = max(earliest[later], earliest[earlier] + shortest[earlier])
        for earlier, later in self.precedence[::-1].tolist():
            if latest[later] < NEVER:
                latest[earlier] = min(latest[earlier], latest[later] - shortest[later])
        return earliest, latest

    def _start_range(self, group: Group) -> tuple[Array, Array]:
        """Each job's first and last start in working time. It may be empty."""
        shop, (earliest, latest) = self.shop, self.windows
        first, last = group.worked(earliest[group.jobs]), group.worked(latest[group.jobs]) - group.times
        if group.pauses is not None and shop.fixed_times is not None:
            # No operation starts or ends within a break, so such a fixed one cannot be kept.
            starts, ends = shop.fixed_times.T
            is_kept = (group.moment(group.worked(starts), False) == starts) & (
                group.moment(group.worked(ends), True) == ends
            )
            last = np.where(np.isin(group.options[0], shop.fixed_options[~is_kept]), -1, last)
        return first, last

    def cost_table(self, group: Group, cells: int, cell: int = 1) -> Array:
        """By cell of working time and job: at most the cost of each start in the cell, or `NEVER` if it has none."""
        first, last = self._start_range(group)
        edges = cell * np.arange(cells)[:, None]
        soonest, latest = np.maximum(edges, first), np.minimum(edges + cell - 1, last)
        for begin, end in group.downtime[group.downtime[:, 0] < cell * cells + group.times.max()].tolist():
            near = soonest[max(0, begin - int(group.times.max())) // cell : end // cell + 1]
            near[(near + group.times > begin) & (near < end)] = end
        is_allowed, costs = soonest <= latest, self.costs.among(group.jobs)
        soonest_end = group.moment(soonest + group.times, True)
        if cell == 1:
            return np.where(is_allowed, costs.at(soonest_end), NEVER)
        return np.where(is_allowed, costs.least_between(soonest_end, group.moment(latest + group.times, True)), NEVER)

    def starts_until(self, horizon: int) -> Starts:
        """All that end by then."""
        tables = []
        for group in self.groups:
            last = int(group.worked(np.array([horizon]))[0])
            tables.append(table := self.cost_table(group, last))
            table[np.arange(last)[:, None] + group.times > last] = NEVER
        return Starts.of(self.groups, tables)

    def cost_from(self, group: Group, starts: Array) -> Array:
        """At most each job's cost if it starts then or later, in working time; `NEVER` if it cannot."""
        first, last = self._start_range(group)
        soonest = np.maximum(first, starts)
        ends = group.moment(soonest + group.times, True)
        return np.where(soonest <= last, self.costs.among(group.jobs).least_between(ends, np.array(NEVER)), NEVER)

    def sufficient_horizon(self, objective: float) -> int:
        """Some optimal schedule ends by this, if one with this objective exists.

        Of the optimal schedules take one with the least sum of ends. After the last date its machines never idle, and
        no machine's last job would end sooner behind another machine that it may use. So it starts by the mean of what
        those machines have to do. A tie could forbid that move, and the setup behind another job could cost more.
        """
        shop, horizon = self.shop, int(useful_horizon(self.shop, objective))
        if has_ties(shop) or self.setup_cost:
            return horizon
        longest = np.zeros(self.size, dtype=np.int64)
        for group in self.groups:
            np.maximum.at(longest, group.jobs, group.times + group.setups.max(axis=0)[group.family])
        choices = np.bincount(shop.steps.owner[usable_options(shop)])
        return min(horizon, math.ceil(shop.last_date) + int(((longest.sum() - longest) // choices + longest).max()))

    def clock_times(self, starts: Starts) -> tuple[Array, Array]:
        """Their starts and ends on the plant's clock."""
        begins, ends = np.zeros((2, len(starts.job)), dtype=np.int64)
        for number, group in enumerate(self.groups):
            is_here = starts.group == number
            begins[is_here] = group.moment(starts.start[is_here], False)
            ends[is_here] = group.moment(starts.start[is_here] + group.times[starts.place[is_here]], True)
        return begins, ends

    def schedule(self, chosen: Starts) -> Schedule:
        """For one start of each job. Where they overload a group, it is not valid."""
        option, starts = np.zeros((2, self.size), dtype=np.int64)
        starts[chosen.job] = self.clock_times(chosen)[0]
        for number, group in enumerate(self.groups):
            own = chosen.only(chosen.group == number)
            option[own.job] = group.options[machines_of(group, own.place, own.start), own.place]
        return Schedule.from_options(self.shop, self.shop.steps, option, starts)


def machines_of(group: Group, places: Array, starts: Array) -> Array:
    """Deals operations with given starts out to a group's machines, with the least setups."""
    count, ends, order = len(group.machines), starts + group.times[places], np.argsort(starts, kind="stable")
    machine = np.zeros(len(places), dtype=np.int64)
    if count > 1 and not group.has_setups:
        free = np.zeros(count)
        for operation in order:
            machine[operation] = free.argmin()
            free[machine[operation]] = ends[operation]
    elif count > 1:
        from scipy.optimize import linear_sum_assignment

        # Each operation gets a predecessor of its own: another operation, or an unused machine.
        setups = group.setups[np.ix_(group.family[places], group.family[places])]
        is_in_time = ends[:, None] + setups <= starts
        costs = np.where(is_in_time, setups, (1.0 + setups.max(initial=0)) * len(places))
        _, before = linear_sum_assignment(np.vstack((costs, np.zeros((count, len(places))))).T)
        for operation in order:
            is_first = before[operation] >= len(places)
            machine[operation] = before[operation] - len(places) if is_first else machine[before[operation]]
    return machine
