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
from shopbound.data.errors import InputError, counted
from shopbound.data.instances.arguments import by_position, dates_and_weights, per_job
from shopbound.data.instances.graph import ConflictGraph
from shopbound.data.instances.instance import Instance
from shopbound.data.instances.objectives import DATED_TERMS, WEIGHTED_TERMS, as_objective
from shopbound.data.instances.rules.conflicts import as_graph, with_resources
from shopbound.data.instances.rules.machine_time import (
    as_fixed,
    as_windows,
    fixed_rows,
    windows_by_name,
)
from shopbound.data.instances.rules.own_hours import idle_time, plan_length, with_own_hours
from shopbound.data.instances.rules.pauses import Pauses
from shopbound.data.instances.rules.pools import as_absences, as_capacities, as_needs, listed_needs
from shopbound.data.instances.rules.setups import Setups, as_setups
from shopbound.data.instances.rules.waits import (
    as_blocking,
    as_waits,
    job_levels,
    listed_waits,
    require_no_circle,
    require_waits_in_order,
)
from shopbound.data.instances.steps import Steps
from shopbound.data.names import Names, as_name
from shopbound.data.numbers import Array, Number, frozen, is_list, narrowed, plain_list
from shopbound.data.operation import NO_ITEM, Operation

GENERAL_ARGUMENTS: tuple[str, ...] = (
    "objective",
    "due",
    "weights",
    "deadline",
    "families",
    "setups",
    "downtime",
    "fixed",
    "calendar",
)
GENERAL_ARGUMENTS += ("min_wait", "max_wait", "blocking", "precedence", "capacities", "needs", "absences", "breaks")
GENERAL_ARGUMENTS += ("earliness_weights",)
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

    SOLVERS = "shops"
    TIME_FIELDS: ClassVar[tuple[str, ...]] = (
        "release",
        "due",
        "deadline",
        "setup_tables",
        "downtime_windows",
        "fixed_times",
        "least_waits",
        "greatest_waits",
        "break_windows",
        "absence_windows",
        "hours_until",
        "finest_step",
    )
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

    def _finish(self, job_names: Names, machine_names: Names, given: dict[str, Any]) -> None:
        """Takes the constructor's arguments other than the times, once those are set."""
        self.set_fields(calendar=as_calendar(given["calendar"]), jobs=job_names.names, machines=machine_names.names)
        self._take_costs(job_names, given)
        self._take_conflicts(job_names, given)
        self._take_waits(job_names, machine_names, given)
        self._take_pools(job_names, given)
        self._take_machine_time(job_names, machine_names, given)
        weights = (self.total_weight if name in WEIGHTED_TERMS else 1 for name in self.objective_terms)
        factors = self.whole_factors(self.resolution).values()
        self.require_range(self.horizon, sum(map(mul, factors, weights)))

    def _take_costs(self, jobs: Names, given: dict[str, Any]) -> None:
        self.set_fields(objective=as_objective(given["objective"]))
        if given["due"] is None and self.minimises(*DATED_TERMS):
            raise InputError(f"the objective {self.objective} needs a due date for every job")
        dates = (given[name] for name in ("release", "due", "deadline", "weights"))
        self.set_fields(**dates_and_weights(jobs, *dates, self.calendar))  # type: ignore[call-arg]
        if given["earliness_weights"] is not None:
            stated = per_job(given["earliness_weights"], jobs, "earliness weight", np.inf)
            self.set_fields(earliness_weights=narrowed(np.where(np.isinf(stated), self.weights, stated)))

    def _take_conflicts(self, jobs: Names, given: dict[str, Any]) -> None:
        stated = as_graph(given["conflicts"], jobs)
        resources = _as_resources(given["resources"], jobs)
        self.set_fields(resources=resources, conflicts=with_resources(stated, resources), stated_conflicts=stated)

    def _take_waits(self, jobs: Names, machines: Names, given: dict[str, Any]) -> None:
        least = greatest = None
        if given["min_wait"] is not None or given["max_wait"] is not None:
            least = as_waits(given["min_wait"], self.steps, self._listed_steps, jobs, "least wait", 0)
            greatest = as_waits(given["max_wait"], self.steps, self._listed_steps, jobs, "greatest wait", np.inf)
            require_waits_in_order(least, greatest, self.steps, jobs)
        blocking = as_blocking(given["blocking"], machines)
        if not self.has_routes and (blocking or least is not None or greatest is not None):
            raise InputError("an open shop has no routes, so it cannot have waits or blocking")
        pairs = [] if given["precedence"] is None else jobs.pairs(given["precedence"], "precedence pair").tolist()
        precedence = tuple(sorted({(earlier, later) for earlier, later in pairs}))
        require_no_circle(precedence, jobs)
        self.set_fields(least_waits=least, greatest_waits=greatest, blocking=blocking, precedence=precedence)

    def _take_pools(self, jobs: Names, given: dict[str, Any]) -> None:
        capacities = as_capacities(given["capacities"])
        self.set_fields(
            capacities=capacities, stated_absences=as_absences(given["absences"], capacities, self.calendar)
        )
        if given["needs"] is not None:
            self.set_fields(need_table=as_needs(given["needs"], capacities, self.steps, self._listed_steps, jobs))

    def _take_machine_time(self, jobs: Names, machines: Names, given: dict[str, Any]) -> None:
        families = _as_families(given["families"], jobs)
        setups = as_setups(given["setups"], machines, families)
        downtime_machines, downtime_windows = as_windows(given["downtime"], machines, self.calendar, "downtime")
        self.set_fields(
            families=None if families == jobs.names else families,
            setup_families=setups.families,
            setup_tables=setups.tables,
            setup_table_of=setups.table_of,
            downtime_machines=downtime_machines,
            downtime_windows=downtime_windows,
            stated_breaks=windows_by_name(
                machines.names, *as_windows(given["breaks"], machines, self.calendar, "breaks")
            ),
        )
        self.set_fields(**idle_time(self, self.stated_breaks, self.stated_absences))
        fixed = None if given["fixed"] is None else fixed_rows(given["fixed"], self.calendar)
        if self.calendar and self.calendar.has_own_hours:
            last_date = max([self._last_date(), *(row.end for row in fixed or ())])
            self.set_fields(**with_own_hours(self, plan_length(self, last_date, self._longest_total())))
        if fixed is not None:
            options, times = as_fixed(fixed, self.steps, jobs, machines, self.pauses())
            self.set_fields(fixed_options=options, fixed_times=times)

    @property
    def _listed_steps(self) -> Array:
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
        return float(self._last_date() + self._longest_total() + self.wait_limits[0].sum(dtype=float))

    def _last_date(self) -> float:
        dates = [self.release, self.downtime_windows, self.fixed_times, self.break_windows, self.absence_windows]
        if self.minimises("total-earliness"):
            dates.append(self.due)
        return float(max(values.max() for values in dates if values is not None))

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
        minds_early_ends = self.greatest_waits is not None or self.minimises("total-earliness")
        return self.break_windows is not None and minds_early_ends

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


def _as_families(given: Any, jobs: Names) -> tuple[str, ...]:
    listed = by_position(given, jobs, "families")
    return tuple(
        job if name is None else as_name(name, f"the family of job {job!r}") for job, name in zip(jobs.names, listed)
    )


def _as_resources(given: Any, jobs: Names) -> tuple[tuple[str, ...], ...]:
    return tuple(
        _as_resource_names(needs, job) for job, needs in zip(jobs.names, by_position(given, jobs, "resources"))
    )


def _as_resource_names(needs: Any, job: str) -> tuple[str, ...]:
    if needs is None:
        return ()
    names = (as_name(need, f"a resource of job {job!r}") for need in (needs if is_list(needs) else [needs]))
    return tuple(dict.fromkeys(names))


def __getattr__(name: str) -> Any:
    """Pickles of instances and models name the table shops by this module."""
    if name not in ("FlowShop", "OpenShop"):
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(importlib.import_module(f"{__package__}.table_shops"), name)
