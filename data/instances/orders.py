"""Customer orders on dedicated and on flexible machines."""

from collections.abc import Iterable, Sequence
from fractions import Fraction
from functools import cached_property
from graphlib import CycleError, TopologicalSorter
from itertools import chain
from numbers import Integral
from typing import Any, Self

import numpy as np

from shopbound.data import limits
from shopbound.data.calendars.calendar import as_calendar
from shopbound.data.display import MOST_COLUMNS
from shopbound.data.errors import InputError, brief, counted
from shopbound.data.instances.arguments import (
    as_rows,
    as_table,
    frame_parts,
    require_objective,
)
from shopbound.data.instances.forms import DatePerJob, NameList, Pairs, PerJob, Times, WorkingTime
from shopbound.data.instances.instance import Instance
from shopbound.data.instances.objectives import SUMS
from shopbound.data.instances.rules.common.per_job import per_job
from shopbound.data.instances.rules.dates import dates_and_weights
from shopbound.data.instances.steps import Steps
from shopbound.data.names import Names
from shopbound.data.numbers import (
    Array,
    as_flag,
    as_numbers,
    common_unit,
    frozen,
    in_units,
    is_list,
    plain_list,
    refuse_fractions,
)


class Orders(Instance):
    """Orders on dedicated machines: each machine makes one product.

    Args:
        times: A row per order and a column per machine; 0 means that the order does not need that product.
        weights: For the three sums; 1 by default.
        release: The earliest start of each order.
        due: Due dates, which every objective but `total-completion` needs.
        objective: `total-completion`, `late-orders`, `total-tardiness` or `max-lateness`.
        deadline: Latest completions, None where there is none. For `max-lateness` only.
        precedence: Pairs (a, b): a comes before b in the one sequence of all machines. For `max-lateness` only.
        preemptive: Whether operations may be interrupted. For `max-lateness` only.
        preproduction: Machines may work on an order before its release date, which then delays only its completion.
        jobs: Names; J1, J2, ... by default.
        machines: Names; M1, M2, ... by default.
        calendar: The unit, origin and opening hours. With it, dates may stand wherever a point in time does.

    Examples:
        >>> sb.solve(sb.Orders([[4, 2], [1, 5]], weights=[2, 1])).objective
        15
    """

    problem, SOLVERS = "orders", "orders"
    times: Array
    precedence: tuple[tuple[int, int], ...]
    preproduction: bool

    ARGUMENTS = (
        *("times", "weights", "release", "due", "objective", "deadline", "precedence"),
        *("preemptive", "preproduction", "jobs", "machines", "calendar"),
    )
    TIME_FIELDS = ("times", "release", "due", "deadline")

    def __init__(
        self,
        times: Times,
        *,
        weights: PerJob = None,
        release: DatePerJob = None,
        due: DatePerJob = None,
        objective: str = "total-completion",
        deadline: DatePerJob = None,
        precedence: Pairs = None,
        preemptive: bool = False,
        preproduction: bool = False,
        jobs: NameList = None,
        machines: NameList = None,
        calendar: WorkingTime = None,
    ) -> None:
        require_objective(objective, (*SUMS, "max-lateness"), due, "order")
        (table, job_names, machine_names), working_time = as_table(times, jobs, machines), as_calendar(calendar)
        self.set_fields(
            times=table,
            jobs=job_names.names,
            machines=machine_names.names,
            objective=objective,
            calendar=working_time,
            **dates_and_weights(job_names, release, due, deadline, weights, working_time),
            precedence=_as_precedence(precedence, job_names),
            preemptive=as_flag(preemptive, "preemptive"),
            preproduction=as_flag(preproduction, "preproduction"),
        )
        if objective != "max-lateness":
            for name in {"deadline", "precedence", "preemptive"}.intersection(self.side_constraints):
                words = "deadlines" if name == "deadline" else name
                raise InputError(f"{words} can be used with the objective max-lateness only, not with {objective}")
        self.require_range(self.release.max() + table.sum(axis=0, dtype=float).max(), self.total_weight)

    @cached_property
    def steps(self) -> Steps:
        return Steps.of_table(self.times)

    @property
    def first_start(self) -> Array:
        """When machines may begin each order."""
        return np.zeros_like(self.release) if self.preproduction else self.release


class FlexibleOrders(Instance):
    """Orders whose items any machine can make; the total weighted completion time is minimised.

    Args:
        times: For each order, the work in each of its items. An item takes its work divided by the machine's speed.
        speeds: One per machine.
        weights: 1 by default.
        preemptive: Whether an item may be interrupted, and go on on any machine.
        jobs: Names. The defaults are J1, J2, ...
        machines: Names, or how many there are. Without `speeds` all have speed 1.
        calendar: The unit, origin and opening hours, for the dates of a schedule.

    Examples:
        >>> sb.solve(sb.FlexibleOrders([[30, 18], [24]], speeds=[3, 1])).objective
        26
    """

    problem, SOLVERS = "flexible-orders", "flexible"
    objective = "total-completion"
    speeds: Array
    work: Array
    first_item: Array

    ARGUMENTS = ("times", "speeds", "weights", "preemptive", "jobs", "machines", "calendar")
    TIME_FIELDS = ("work",)

    def __init__(
        self,
        times: Times,
        speeds: Iterable[float] | None = None,
        *,
        weights: PerJob = None,
        preemptive: bool = False,
        jobs: NameList = None,
        machines: NameList | int = None,
        calendar: WorkingTime = None,
    ) -> None:
        if hasattr(times, "iloc") and getattr(times, "ndim", 0) == 2:
            times, jobs, _ = frame_parts(times, jobs, None)
        rows, job_names = as_rows(times, jobs)
        first_item = np.cumsum([0, *map(len, rows)])

        def place(item: int) -> str:
            job = int(np.searchsorted(first_item, item, side="right")) - 1
            return f"the time of item {item - first_item[job]} of job {job_names.names[job]!r}"

        speed_values, machine_names = _as_machines(speeds, machines)
        self.set_fields(
            jobs=job_names.names,
            machines=machine_names.names,
            speeds=speed_values,
            weights=per_job(weights, job_names, "weight", 1),
            release=np.zeros(len(rows), dtype=np.int64),
            preemptive=as_flag(preemptive, "preemptive"),
            work=as_numbers(chain.from_iterable(rows), place),
            first_item=first_item,
            calendar=as_calendar(calendar),
        )
        refuse_fractions(speed_values, lambda machine: f"the speed of machine {self.machines[machine]!r}")
        if speed_values.max() / common_unit([speed_values]) > limits.HORIZON_STEPS:
            raise InputError("the speeds have too many digits between them for exact sums; round them")
        spread = float(speed_values.max() / speed_values.min())
        self.require_range(self.work.sum(dtype=float) * spread, self.total_weight / spread)

    @property
    def times(self) -> tuple[Array, ...]:
        """For each order, an array of its items' work."""
        return tuple(frozen(items) for items in np.split(self.work, self.first_item[1:-1]))

    @property
    def item_owner(self) -> Array:
        """The order of each item."""
        return np.repeat(np.arange(len(self.jobs)), np.diff(self.first_item))

    @cached_property
    def tick(self) -> Fraction:
        return common_unit([self.work]) / common_unit([self.speeds])

    def in_ticks(self) -> Self:
        arrays = {"work": self.work, "speeds": self.speeds, "weights": self.weights}
        ticks = {name: in_units(values, common_unit([values])) for name, values in arrays.items()}
        return self.with_fields(**ticks, calendar=None)

    def _shown_times(self) -> tuple[Sequence[str], Iterable[Sequence[Any]]]:
        return ["items"], ([", ".join(map(str, plain_list(items[:MOST_COLUMNS])))] for items in self.times)

    def _features(self) -> list[str]:
        return [counted(len(self.work), "item"), *super()._features()]


def _as_precedence(given: Any, jobs: Names) -> tuple[tuple[int, int], ...]:
    if given is None:
        return ()
    pairs = tuple(dict.fromkeys((a, b) for a, b in jobs.pairs(given, "precedence pair").tolist()))
    sorter: TopologicalSorter[int] = TopologicalSorter()
    for first, second in pairs:
        sorter.add(second, first)
    try:
        sorter.prepare()
    except CycleError as error:
        cycle = " before ".join(repr(jobs.names[job]) for job in error.args[1][:20])
        raise InputError(f"the precedence pairs form a cycle: {cycle}") from None
    return pairs


def _as_machines(speeds: Any, machines: Any) -> tuple[Array, Names]:
    count = None
    if isinstance(machines, Integral):
        count, machines = int(machines), None
        limits.require_size(1, count)
    if speeds is None:
        if count is None and not is_list(machines):
            raise InputError("flexible orders need speeds, one per machine")
        speeds = [1] * (len(machines) if count is None else count)
    if not is_list(speeds):
        raise InputError(f"the speeds must be a list with one per machine, not {brief(speeds)}")
    speeds = list(speeds)
    if not speeds:
        raise InputError("the instance has no machines")
    if count not in (None, len(speeds)):
        raise InputError(f"there are {counted(len(speeds), 'speed')} for {count} machines")
    limits.require_size(1, len(speeds))
    names = Names(machines, len(speeds), "machine")
    values = as_numbers(speeds, lambda machine: f"the speed of machine {names.names[machine]!r}")
    if not values.all():
        raise InputError(f"the speed of machine {names.names[int(values.argmin())]!r} is 0")
    return values, names
