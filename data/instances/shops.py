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
from shopbound.data.instances.objectives import DATED_TERMS, WEIGHTED_TERMS, as_ranking
from shopbound.data.instances.rules.changeovers.attributes import AttributeSetup, Change, listed_setups
from shopbound.data.instances.rules.changeovers.lookup import NO_FAMILY, SetupLookup, lookup_of
from shopbound.data.instances.rules.changeovers.setups import Setups
from shopbound.data.instances.rules.changeovers.tools import initial_mounts
from shopbound.data.instances.rules.common.record import Given
from shopbound.data.instances.rules.common.windows import windows_by_name
from shopbound.data.instances.rules.own_hours import idle_time, plan_length, with_own_hours
from shopbound.data.instances.rules.pauses import Pauses
from shopbound.data.instances.rules.pools import listed_needs
from shopbound.data.instances.rules.precedence import job_levels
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
# What is left of a shop has these, which no argument states.
_FROM_THE_PAST = ("finest_step", "initial_times", "carried_families", "carried_mounts")
_NONE = frozen(np.zeros(0, dtype=np.int64))


class Shop(Instance):
    """A job is on one machine at a time, and conflicting jobs never run at the same time.

    Attributes:
        conflicts: Every conflict, those through shared resources included.
        resources: For each job, the unshareable resources that it needs.
        families: Each job's family, or one for each of its operations. None if every job is its own.
        setup_tables, setup_table_of: The distinct tables of setups, or None; and each machine's. See `Setups`.
        has_routes: Whether a job's steps come in a given order.
        least_waits, greatest_waits: After each step, or None if no job has any.
        need_table: The units that each step needs of each pool, or None if no step needs any.
        hours_until: How far the machines' and crews' own hours have been turned into breaks and absences.
        finest_step: In what is left of a shop, a time that stands for the whole one's `resolution`.
        initial_times, carried_families, carried_mounts: There too, by machine: since when it is as the past has left
            it, the family of its last fact, and by tool whether that is still on it.
    """

    SOLVERS, RECORDS = "shops", OF_SHOPS
    TIME_FIELDS: ClassVar[tuple[str, ...]] = tuple(name for entry in OF_SHOPS for name in entry.time_fields)
    objective = "makespan"
    has_routes: ClassVar[bool] = True
    permutation: bool = False
    conflicts: ConflictGraph
    stated_conflicts: ConflictGraph
    resources: tuple[tuple[str, ...], ...]
    families: tuple[str | tuple[str, ...], ...] | None
    named_in_setups: tuple[str, ...] = ()
    setup_families: tuple[str, ...]
    setup_tables: Array | None
    setup_table_of: Array
    family_attributes: Mapping[str, Mapping[str, str]] = MappingProxyType({})
    attribute_changes: tuple[Change, ...] = ()
    attribute_times: Array | None = None
    concurrent_setups: bool = False
    initial_families: Mapping[str, str] = MappingProxyType({})
    setup_needs: Mapping[str, Mapping[str, int]] = MappingProxyType({})
    tools: tuple[str, ...] = ()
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
    initial_times: Array | None = None
    carried_families: Mapping[str, str] = MappingProxyType({})
    carried_mounts: Mapping[tuple[str, str], int] = MappingProxyType({})
    stated_breaks: Mapping[str, list[list[Number]]] = MappingProxyType({})
    stated_absences: Mapping[str, list[list[Number]]] = MappingProxyType({})

    def _finish(self, jobs: Names, machines: Names, values: dict[str, Any]) -> None:
        """Takes the constructor's arguments other than the times, once those are set."""
        given = Given(dict(values), jobs, machines, as_calendar(values["calendar"]))
        self.set_fields(calendar=given.calendar, jobs=jobs.names, machines=machines.names)
        first, *others = as_ranking(values["objective"])
        self.set_fields(objective=first, tie_breakers=tuple(others))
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
        if self.has_setups:
            times = times + self.setup_lookup.at_most(steps.machine, self.step_family[steps.owner])
        return float(np.maximum.reduceat(times, steps.first_option[:-1]).sum(dtype=float)) if len(times) else 0

    @property
    def setups(self) -> Setups:
        return Setups(self.machines, self.setup_families, self.setup_tables, self.setup_table_of)

    @property
    def attribute_setups(self) -> tuple[AttributeSetup, ...]:
        return listed_setups(self)

    @property
    def has_setups(self) -> bool:
        """By family or by attribute."""
        return self.setup_tables is not None or (self.attribute_times is not None and bool(self.attribute_times.any()))

    @property
    def has_step_families(self) -> bool:
        return any(not isinstance(own, str) for own in self.families or ())

    @cached_property
    def job_families(self) -> tuple[str, ...]:
        """Where a job has several, that of its first operation."""
        return tuple(own if isinstance(own, str) else own[0] for own in self.families or self.jobs)

    @cached_property
    def step_families(self) -> Array:
        """The names, by step."""
        names = np.array(self.job_families, dtype=object)[self.steps.job]
        for job, own in enumerate(self.families or ()):
            if not isinstance(own, str):
                names[self.steps.first[job] : self.steps.first[job + 1]] = own
        return names

    @cached_property
    def _numbered_setups(self) -> tuple[SetupLookup, dict[str, int]]:
        of_steps = self.step_families if self.has_step_families else ()
        opening = (*self.initial_families.values(), *self.carried_families.values())
        return lookup_of(self, dict.fromkeys((*self.job_families, *of_steps, *opening)))

    @property
    def setup_lookup(self) -> SetupLookup:
        """All setups, by the families' numbers."""
        return self._numbered_setups[0]

    def family_number(self, name: str) -> int:
        return self._numbered_setups[1][name]

    @cached_property
    def family_index(self) -> Array:
        """The number of each of the `job_families`. Without attributes that is its row in a table of setups."""
        return np.array(list(map(self._numbered_setups[1].__getitem__, self.job_families)))

    @cached_property
    def step_family(self) -> Array:
        """The number of each step's family."""
        if self.has_step_families:
            return np.array(list(map(self.family_number, self.step_families)))
        numbers: Array = self.family_index[self.steps.job]
        return numbers

    @cached_property
    def opening_family(self) -> Array:
        """The number of the family that each machine's first setup begins from, or `NO_FAMILY`."""
        names = {**self.initial_families, **self.carried_families}
        return np.array([self.family_number(names[own]) if own in names else NO_FAMILY for own in self.machines])

    @cached_property
    def sets_up(self) -> Array:
        """For each machine, whether it has setups."""
        return self.setup_lookup.longest() > 0 if self.has_setups else np.zeros(len(self.machines), dtype=bool)

    def setups_between(self, machines: Any, jobs_before: Any, jobs_after: Any) -> Array:
        """For positions, or arrays of them, where each job has one family."""
        return self.setup_lookup.between(machines, self.family_index[jobs_before], self.family_index[jobs_after])

    @cached_property
    def setup_table(self) -> Array:
        """By machine, family before and family after, with a copy for each machine: for small shops only."""
        families = np.arange(max(1, self.setup_lookup.families))
        return np.array([self.setup_lookup.table(machine, families) for machine in range(len(self.machines))])

    @cached_property
    def setup_need_table(self) -> Array | None:
        """The units that a setup on each machine needs of each pool, or None if no setup needs any."""
        if not self.setup_needs:
            return None
        table = [[self.setup_needs.get(own, {}).get(pool, 0) for pool in self.capacities] for own in self.machines]
        needs = np.array(table, dtype=np.int64) * self.sets_up[:, None]
        return needs if needs.any() else None

    @property
    def is_tool(self) -> Array:
        """For each pool."""
        return np.isin(list(self.capacities), self.tools)

    @property
    def has_tools(self) -> bool:
        """Whether an operation needs one."""
        return bool(self.tools) and self.need_table is not None and bool(self.need_table[:, self.is_tool].any())

    @property
    def setups_hold_pools(self) -> bool:
        """Whether anything is held outside the operations themselves: a setup's crew, or a tool."""
        return self.setup_need_table is not None or self.has_tools

    @cached_property
    def mounts(self) -> Array:
        """By machine and pool, whether a tool is there before the first operation; see `rules/changeovers/tools.py`."""
        mounts, pools = initial_mounts(self), {pool: at for at, pool in enumerate(self.capacities)}
        for (machine, tool), state in self.carried_mounts.items():
            if tool in self.tools:
                mounts[self.machines.index(machine), pools[tool]] = state
        return mounts

    @property
    def setup_times(self) -> Array | None:
        """The `setups` by machine, family before and family after."""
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
        """A machine's own hours are breaks too, and setups by attribute are setups."""
        stated = super().side_constraints
        stated = (*stated, "setups") if self.has_setups and "setups" not in stated else stated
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
        kept = {name: value for name in _FROM_THE_PAST if (value := vars(self).get(name)) is not None}
        return shop.with_fields(**kept) if kept else shop

    def arguments(self) -> dict[str, Any]:
        ranked = {"objective": self.ranking} if self.tie_breakers else {}
        return {**super().arguments(), "conflicts": self.stated_conflicts} | ranked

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
