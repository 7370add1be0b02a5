"""The flow shop and the open shop, whose times are a table of jobs by machines."""

from functools import cached_property
from typing import Any

from shopbound.data.errors import InputError
from shopbound.data.instances.arguments import as_table
from shopbound.data.instances.forms import (
    Absences,
    AttributeSetups,
    Blocking,
    ByTwoNames,
    Capacities,
    Conflicts,
    DatePerJob,
    Families,
    InitialFamilies,
    NameList,
    NamesPerJob,
    Needs,
    Pairs,
    PerJob,
    Ranking,
    Rows,
    SetupTimes,
    Times,
    Waits,
    Windows,
    WorkingTime,
)
from shopbound.data.instances.shops import GENERAL_ARGUMENTS, Shop
from shopbound.data.instances.side_constraints import SIDE_CONSTRAINT
from shopbound.data.instances.steps import Steps
from shopbound.data.numbers import Array, as_flag


class TableShop(Shop):
    """A shop whose `times` are a table of jobs by machines, with 0 where a job skips a machine."""

    times: Array
    TIME_FIELDS = ("times", *Shop.TIME_FIELDS)

    def _take(self, given: dict[str, Any]) -> None:
        table, job_names, machine_names = as_table(given["times"], given["jobs"], given["machines"])
        self.set_fields(times=table)
        self._finish(job_names, machine_names, given)

    @cached_property
    def steps(self) -> Steps:
        return Steps.of_table(self.times)

    @property
    def job_work(self) -> Array:
        work: Array = self.times.sum(axis=1)
        return work

    def _longest_total(self) -> float:
        return super()._longest_total() if self.has_setups else float(self.times.sum(dtype=float))


class FlowShop(TableShop):
    """Every job visits the machines from first to last.

    Args:
        times: A row per job and a column per machine: lists, an array or a data frame. 0 skips the machine.
        conflicts: Pairs of names or of positions from 0, a 0/1 matrix, or a networkx graph.
        release: The earliest start of each job.
        permutation: Whether all machines keep one order of the jobs.
        resources: For each job, names of resources. Jobs that share one conflict.
        jobs: Names; J1, J2, ... by default.
        machines: Names; M1, M2, ... by default.
        objective: `makespan`, `total-completion`, `total-tardiness`, `late-orders`, `max-lateness`, `total-earliness`
            or `total-setup`; or a mix, as a mapping to factors or a text like `3*total-tardiness + total-setup`.
            A list ranks them: each breaks the ties of those before it.
        due: Due dates, which the objectives on lateness and earliness need.
        weights: For the sums over jobs; 1 by default.
        deadline: Latest completions, None where there is none.
        families: Each job's family for the setups, or one for each of its operations; by default its name. A family
            may be given by its attributes, as in `{"mould": "T1", "colour": "red"}`.
        setups: By machine, family before and family after: the time between immediate successors.
        downtime: By machine, windows [from, to) in which it does no work.
        fixed: Rows that the schedule must contain as they are.
        calendar: The unit, origin and opening hours. With it, dates may stand wherever a point in time does.
        min_wait: The least time from one operation's end to the next one's start: one number for all, or for each
            job one number or one for each gap.
        max_wait: Likewise the greatest, with None for no limit. 0 is no-wait.
        blocking: True, or the machines that a job holds until its next operation starts.
        precedence: Pairs (a, b): no operation of b starts before a is complete.
        capacities: The units of each renewable resource, such as a crew.
        needs: For each job, its operations' demand for those while they work: one mapping, or one for each operation.
        absences: By resource, entries (from, to, units) that it lacks.
        breaks: By machine, windows [from, to) in which its work and its setups pause.
        earliness_weights: For `total-earliness`; by default the weights.
        initial_families: By machine, the family that it is set up for at time 0.
        setup_needs: By machine, the units of resources that a setup holds while it works.
        tools: The resources that are mounted: held from the setup on, and between neighbours that both need them.
        family_attributes: By family and attribute, the value.
        attribute_setups: By attribute: the time for any change, one for each new value, or a table by both values. Or
            rows (attribute, before, after, time, machine), with None for any. They add to the `setups`.
        concurrent_setups: Whether a setup takes the greatest of those times, in place of their sum.

    Examples:
        >>> shop = sb.FlowShop([[6, 5], [0, 4], [2, 3]], conflicts=[(0, 1)])
        >>> sb.solve(shop).objective
        15
    """

    problem = "flow-shop"
    ARGUMENTS = ("times", "conflicts", "release", "permutation", "resources", "jobs", "machines", *GENERAL_ARGUMENTS)

    def __init__(
        self,
        times: Times,
        conflicts: Conflicts = None,
        *,
        release: DatePerJob = None,
        permutation: bool = True,
        resources: NamesPerJob = None,
        jobs: NameList = None,
        machines: NameList = None,
        objective: Ranking = "makespan",
        due: DatePerJob = None,
        weights: PerJob = None,
        deadline: DatePerJob = None,
        families: Families = None,
        setups: SetupTimes = None,
        downtime: Windows = None,
        fixed: Rows | None = None,
        calendar: WorkingTime = None,
        min_wait: Waits = None,
        max_wait: Waits = None,
        blocking: Blocking = None,
        precedence: Pairs = None,
        capacities: Capacities = None,
        needs: Needs = None,
        absences: Absences = None,
        breaks: Windows = None,
        earliness_weights: PerJob = None,
        initial_families: InitialFamilies = None,
        setup_needs: ByTwoNames = None,
        tools: NameList = None,
        family_attributes: ByTwoNames = None,
        attribute_setups: AttributeSetups = None,
        concurrent_setups: bool = False,
    ) -> None:
        self._take(locals())
        self.set_fields(permutation=as_flag(permutation, "permutation"))

    def _features(self) -> list[str]:
        return [*super()._features(), "permutation" if self.permutation else "non-permutation"]


class OpenShop(TableShop):
    """Every job visits its machines in any order. The other arguments are those of `FlowShop`.

    Args:
        preemptive: Lets operations be interrupted. It needs two machines, the makespan, and no side constraint other
            than conflicts.

    Examples:
        >>> garage = sb.OpenShop([[2.5, 1], [1, 1.5]], resources=["scanner", "scanner"])
        >>> sb.solve(garage).objective
        6
    """

    problem, has_routes = "open-shop", False
    ARGUMENTS = ("times", "conflicts", "release", "preemptive", "resources", "jobs", "machines", *GENERAL_ARGUMENTS)

    def __init__(
        self,
        times: Times,
        conflicts: Conflicts = None,
        *,
        release: DatePerJob = None,
        preemptive: bool = False,
        resources: NamesPerJob = None,
        jobs: NameList = None,
        machines: NameList = None,
        objective: Ranking = "makespan",
        due: DatePerJob = None,
        weights: PerJob = None,
        deadline: DatePerJob = None,
        families: Families = None,
        setups: SetupTimes = None,
        downtime: Windows = None,
        fixed: Rows | None = None,
        calendar: WorkingTime = None,
        min_wait: Waits = None,
        max_wait: Waits = None,
        blocking: Blocking = None,
        precedence: Pairs = None,
        capacities: Capacities = None,
        needs: Needs = None,
        absences: Absences = None,
        breaks: Windows = None,
        earliness_weights: PerJob = None,
        initial_families: InitialFamilies = None,
        setup_needs: ByTwoNames = None,
        tools: NameList = None,
        family_attributes: ByTwoNames = None,
        attribute_setups: AttributeSetups = None,
        concurrent_setups: bool = False,
    ) -> None:
        self._take(locals())
        self.set_fields(preemptive=as_flag(preemptive, "preemptive"))
        if self.preemptive and len(self.machines) != 2:
            raise InputError(f"a preemptive open shop must have two machines; this one has {len(self.machines)}")
        if self.preemptive and self.ranking != ("makespan",):
            raise InputError(f"a preemptive open shop minimises the makespan, not {', then '.join(self.ranking)}")
        for name in self.side_constraints if self.preemptive else ():
            if name not in ("conflicts", "preemptive"):
                raise InputError(f"a preemptive open shop cannot have {SIDE_CONSTRAINT[name].words}")
