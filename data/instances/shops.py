"""What all shops share."""

import importlib
from collections.abc import Mapping
from fractions import Fraction
from functools import cached_property
from operator import mul
from types import MappingProxyType
from typing import Any, ClassVar, Self

import numpy as np

from shopbound.data.calendars.calendar import as_calendar
from shopbound.data.errors import counted
from shopbound.data.instances.graph import ConflictGraph
from shopbound.data.instances.instance import Instance
from shopbound.data.instances.objectives import DATED_TERMS, WEIGHTED_TERMS, as_objective
from shopbound.data.instances.rules.common.record import Given
from shopbound.data.instances.rules.common.windows import windows_by_name
from shopbound.data.instances.rules.own_hours import idle_time, plan_length, with_own_hours
from shopbound.data.instances.rules.pauses import Pauses
from shopbound.data.instances.rules.pools import listed_needs
from shopbound.data.instances.rules.precedence import job_levels
from shopbound.data.instances.rules.setups import Setups
from shopbound.data.instances.rules.waits import listed_waits
from shopbound.data.instances.side_constraints import OF_SHOPS
from shopbound.data.instances.steps import Steps
from shopbound.data.names import Names
from shopbound.data.numbers import Array, Number, frozen, plain_list
from shopbound.data.operation import NO_ITEM, Operation

# A batch's fingerprints follow this order, so further side constraints come after these.
_RELEASED_ARGUMENTS = (
    *("objective", "due", "weights", "deadline", "families", "setups", "downtime", "fixed", "calendar", "min_wait"),
    *("max_wait", "blocking", "precedence", "capacities", "needs", "absences", "breaks", "earliness_weights"),
)
_LISTED_BY_EACH_SHOP = ("conflicts", "release", "resources")
GENERAL_ARGUMENTS = _RELEASED_ARGUMENTS + tuple(
    entry.name for entry in OF_SHOPS if entry.name not in (*_RELEASED_ARGUMENTS, *_LISTED_BY_EACH_SHOP)
)
_NONE = frozen(np.zeros(0, dtype=np.int64))


class Shop(Instance):
    """A job is on one machine at a time, and conflicting jobs never run at the same time.

    Attributes:
        conflicts: Every conflict, those through shared resources included.
        resources: For each job, the unshareable resources that it needs.
        families: Each job's family, or None if every job is its own.
        setup_tables, setup_table_of: The distinct tables of setups, or None; and each machine's. See `Setups`.
        has_routes: Whether a job's steps come in a given order.
        least_waits, greatest_waits: After each step, or None if no job has any.
        need_table: The units that each step needs of each pool, or None if no step needs any.
        hours_until: How far the machines' and crews' own hours have been turned into breaks and absences.
        finest_step: In what is left of a shop, a time that stands for the whole one's `resolution`.
    """

    SOLVERS, RECORDS = "shops", OF_SHOPS
    TIME_FIELDS: ClassVar[tuple[str, ...]] = tuple(name for entry in OF_SHOPS for name in entry.time_fields)
    objective = "makespan"
    has_routes: ClassVar[bool] = True
    permutation: bool = False
    conflicts: ConflictGraph
    stated_conflicts: ConflictGraph
    resources: tuple[tuple[str, ...], ...]
    families: tuple[str, ...] | None
    setup_families: tuple[str, ...]
    setup_tables: Array | None
    setup_table_of: Array
    downtime_machines: Array
    downtime_windows: Array | None
    fixed_options: Array = _NONE
    fixed_times: Array | None = None
    least_waits: Array | None = None
    greatest_waits: Array | None = None
    blocking: bool | tuple[str, ...] = False
    precedence: tuple[tuple[int, int], ...] = ()
    capacities: Mapping[str, int] = MappingProxyType({})
    need_table: Array | None = None
    absence_pools: Array = _NONE
    absence_units: Array = _NONE
    absence_windows: Array | None = None
    break_machines: Array = _NONE
    break_windows: Array | None = None
    hours_until: Array | None = None
    finest_step: Array | None = None
    stated_breaks: Mapping[str, list[list[Number]]] = MappingProxyType({})
    stated_absences: Mapping[str, list[list[Number]]] = MappingProxyType({})

    def _finish(self, jobs: Names, machines: Names, values: dict[str, Any]) -> None:
        """Takes the constructor's arguments other than the times, once those are set."""
        given = Given(dict(values), jobs, machines, as_calendar(values["calendar"]))
        self.set_fields(calendar=given.calendar, jobs=jobs.names, machines=machines.names)
        self.set_fields(objective=as_objective(values["objective"]))
        for parse in filter(None, (entry.parse for entry in OF_SHOPS)):
            self.set_fields(**parse(self, given))
        self.set_fields(**idle_time(self, self.stated_breaks, self.stated_absences))
        if self.calendar and self.calendar.has_own_hours:
            length = plan_length(self, self.last_date + self._delay(), self._longest_total())
            self.set_fields(**with_own_hours(self, length))
        for finish in filter(None, (entry.finish for entry in OF_SHOPS)):
            self.set_fields(**finish(self, given))
        weights = (self.total_weight if name in WEIGHTED_TERMS else 1 for name in self.objective_terms)
        factors = self.whole_factors(self.resolution).values()
        self.require_range(self.horizon, sum(map(mul, factors, weights)))

    @property
    def listed_steps(self) -> Array:
        """How many steps each job has as the user wrote it, with those of time 0."""
        return np.full(len(self.jobs), len(self.machines))

    @cached_property
    def steps(self) -> Steps:
        raise NotImplementedError

    @property
    def job_work(self) -> Array:
        """Each job's least total time."""
        return self.steps.work

    @property
    def horizon(self) -> float:
        """Long enough for any order of the operations: after the last date, one at a time with the longest setups.

        After that date, a stretch without work, setup or least wait can be cut out of any schedule at no cost.
        """
        if self.hours_until is not None:
            return float(self.hours_until[0])
        return float(self.last_date + self._longest_total() + self._delay())

    @property
    def last_date(self) -> float:
        """After it, no side constraint or cost singles out a moment."""
        dates = (entry.dates(self) for entry in OF_SHOPS)
        return float(max(values.max() for values in dates if values is not None))

    def _delay(self) -> float:
        return float(sum(entry.delay(self) for entry in OF_SHOPS))

    @cached_property
    def tick(self) -> Fraction:
        """With breaks it is the last decimal place: the last start before a break does not scale with the times."""
        return super().tick if self.break_windows is None else self.resolution

    @property
    def forbids_slivers(self) -> bool:
        """Whether an operation that pauses works for a whole `resolution` before its first break and after its last.

        Solvers count in ticks, and their claims must hold for the times between ticks too. Rounding all times of a
        schedule down keeps every rule and costs nothing, unless an operation then ends before a break instead of
        just after it. Only a maximum time lag or earliness can mind that, and then ever thinner slivers of work
        would leave no optimum at all. Without slivers the times for each order of the operations are bounded by
        differences with whole constants, so some optimum is whole.
        """
        if self.break_windows is None:
            return False
        minding = (entry for entry in OF_SHOPS if entry.minds_early_ends)
        return self.minimises("total-earliness") or any(entry.stated_in(self) for entry in minding)

    @property
    def known_until(self) -> float:
        return super().known_until if self.hours_until is None else float(self.hours_until[0])

    def _longest_total(self) -> float:
        steps, times = self.steps, self.steps.time
        if self.setup_tables is not None:
            families = self.family_index[steps.job[steps.owner]]
            times = times + self.setup_tables.max(axis=1)[self.setup_table_of[steps.machine], families]
        return float(np.maximum.reduceat(times, steps.first_option[:-1]).sum(dtype=float)) if len(times) else 0

    @property
    def setups(self) -> Setups:
        return Setups(self.machines, self.setup_families, self.setup_tables, self.setup_table_of)

    @cached_property
    def family_index(self) -> Array:
        """Each job's row in a table of setups. The last one stands for all families that have none."""
        position = {name: index for index, name in enumerate(self.setup_families)}
        return np.array([position.get(name, len(position)) for name in self.families or self.jobs])

    def setups_between(self, machines: Any, jobs_before: Any, jobs_after: Any) -> Array:
        """For positions, or arrays of them."""
        if self.setup_tables is None:
            return np.zeros(np.shape(machines), dtype=np.int64)
        before, after = self.family_index[jobs_before], self.family_index[jobs_after]
        setups: Array = self.setup_tables[self.setup_table_of[machines], before, after]
        return setups

    @cached_property
    def setup_table(self) -> Array:
        """By machine, family before and family after, with a copy for each machine: for small shops only."""
        if self.setup_tables is None:
            return np.zeros((len(self.machines), 1, 1), dtype=np.int64)
        table: Array = self.setup_tables[self.setup_table_of]
        return table

    @property
    def setup_times(self) -> Array | None:
        """The same for the `setup_families` alone."""
        return self.setups.table

    @property
    def downtime(self) -> dict[str, list[list[Number]]]:
        return windows_by_name(self.machines, self.downtime_machines, self.downtime_windows)

    @property
    def breaks(self) -> dict[str, list[list[Number]]]:
        """Without those that follow from the calendar."""
        if self.calendar:
            return dict(self.stated_breaks)
        return windows_by_name(self.machines, self.break_machines, self.break_windows)

    @property
    def absences(self) -> dict[str, list[list[Number]]]:
        """As they were stated."""
        return dict(self.stated_absences)

    def pauses(self) -> dict[int, Pauses]:
        """For each machine that has breaks."""
        if self.break_windows is None:
            return {}
        machines = np.unique(self.break_machines).tolist()
        return {machine: Pauses.of(self.break_windows[self.break_machines == machine]) for machine in machines}

    @property
    def wait_limits(self) -> tuple[Array, Array]:
        """The least and the greatest wait after each step, with 0 and infinity where none is stated."""
        count = len(self.steps.job)
        least = np.zeros(count, dtype=np.int64) if self.least_waits is None else self.least_waits
        return least, np.full(count, np.inf) if self.greatest_waits is None else self.greatest_waits

    @property
    def min_wait(self) -> tuple[Any, ...] | None:
        return None if self.least_waits is None else listed_waits(self.least_waits, self.steps, 0)

    @property
    def max_wait(self) -> tuple[Any, ...] | None:
        return None if self.greatest_waits is None else listed_waits(self.greatest_waits, self.steps, np.inf)

    @property
    def needs(self) -> tuple[Any, ...] | None:
        return None if self.need_table is None else listed_needs(self.need_table, tuple(self.capacities), self.steps)

    @property
    def is_blocking(self) -> Array:
        """For each machine."""
        if isinstance(self.blocking, bool):
            return np.full(len(self.machines), self.blocking)
        return np.isin(self.machines, self.blocking)

    @cached_property
    def side_constraints(self) -> tuple[str, ...]:
        """A machine's own hours are breaks too."""
        stated = super().side_constraints
        return (*stated, "breaks") if self.break_windows is not None and "breaks" not in stated else stated

    @cached_property
    def working_precedence(self) -> tuple[tuple[int, int], ...]:
        """The pairs among jobs with work. One without work passes its predecessors on to its successors."""
        has_work = (np.diff(self.steps.first) > 0).tolist()
        if all(has_work):
            return self.precedence
        before = [set[int]() for _ in self.jobs]
        rank = {job: place for place, job in enumerate(job_levels(len(self.jobs), self.precedence))}
        for earlier, later in sorted(self.precedence, key=lambda pair: rank[pair[0]]):
            before[later] |= {earlier} if has_work[earlier] else before[earlier]
        return tuple(sorted((a, b) for b, own in enumerate(before) if has_work[b] for a in own))

    @cached_property
    def first_start(self) -> Array:
        """Each job's release date, or a predecessor's if that is later: one without work completes then."""
        if not self.precedence:
            return self.release
        dates = self.release.tolist()
        rank = {job: place for place, job in enumerate(job_levels(len(self.jobs), self.precedence))}
        for earlier, later in sorted(self.precedence, key=lambda pair: rank[pair[0]]):
            dates[later] = max(dates[later], dates[earlier])
        return np.array(dates, dtype=self.release.dtype)

    @property
    def fixed(self) -> tuple[Operation, ...]:
        if self.fixed_times is None:
            return ()
        steps, own = self.steps, self.steps.owner[self.fixed_options]
        rows = zip(
            steps.job[own], steps.machine[self.fixed_options], plain_list(self.fixed_times), steps.item[own].tolist()
        )
        return tuple(
            Operation(self.jobs[j], self.machines[i], at[0], at[1], None if k == NO_ITEM else k) for j, i, at, k in rows
        )

    def replace(self, **changes: Any) -> Self:
        shop = super().replace(**changes)
        return shop if self.finest_step is None else shop.with_fields(finest_step=self.finest_step)

    def arguments(self) -> dict[str, Any]:
        return {**super().arguments(), "conflicts": self.stated_conflicts}

    def time_arrays(self) -> dict[str, Array]:
        """Due dates that the objective does not use have no say in the unit of time."""
        return {n: times for n, times in super().time_arrays().items() if n != "due" or self.minimises(*DATED_TERMS)}

    def _features(self) -> list[str]:
        return [counted(len(self.conflicts), "conflict"), *super()._features()]


def __getattr__(name: str) -> Any:
    """Pickles of instances and models name the table shops by this module."""
    if name not in ("FlowShop", "OpenShop"):
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(importlib.import_module(f"{__package__}.table_shops"), name)
