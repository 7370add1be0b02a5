"""The job shop, with alternative machines and revisits."""

from collections.abc import Iterable, Mapping, Sequence
from functools import cached_property
from itertools import chain, pairwise
from numbers import Integral
from typing import Any

import numpy as np

from shopbound.data import limits
from shopbound.data.display import MOST_COLUMNS
from shopbound.data.errors import InputError, brief, counted
from shopbound.data.instances.arguments import as_rows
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
    Waits,
    Windows,
    WorkingTime,
)
from shopbound.data.instances.rules.labels import Labels, as_labels
from shopbound.data.instances.shops import GENERAL_ARGUMENTS, Shop
from shopbound.data.instances.steps import Steps
from shopbound.data.names import Names
from shopbound.data.numbers import Array, Number, as_numbers, is_list, plain_list

# A step maps the machines that can do it to their times. A pair (machine, time) is short for one such machine.
Step = Mapping[Any, float] | Sequence[Any]


class JobShop(Shop):
    """Each job has its own route. The other arguments are those of `FlowShop`.

    Args:
        routes: For each job, its operations in order. Each maps the machines that can do it to their times, or is
            one pair (machine, time). A machine may recur. An operation of time 0 is skipped.
        machines: Names. By default those in the routes, or M1, M2, ... if the routes give positions from 0.
        labels: Your own names, for plans: `parts` by job, `steps` as a list by job, and work `centres` by machine.

    Examples:
        >>> shop = sb.JobShop([[{"saw": 6}, {"mill": 5, "paint": 7}], [("mill", 4), ("saw", 2), ("mill", 1)]])
        >>> sb.solve(shop).objective
        12
    """

    problem = "job-shop"
    # As `Steps`, but with the steps of time 0, which keep their number.
    first_item: Array
    first_option: Array
    option_machine: Array
    option_time: Array
    labels: Labels = Labels()

    ARGUMENTS = ("routes", "conflicts", "release", "resources", "jobs", "machines", *GENERAL_ARGUMENTS, "labels")
    TIME_FIELDS = ("option_time", *Shop.TIME_FIELDS)

    def __init__(
        self,
        routes: Iterable[Iterable[Step]],
        conflicts: Conflicts = None,
        *,
        release: DatePerJob = None,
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
        labels: Labels | Mapping[str, Mapping[str, Any]] | None = None,
    ) -> None:
        given = dict(locals())
        listed, job_names = as_rows(routes, jobs, "route")
        places = [
            f"operation {item + 1} of job {job!r}"
            for job, route in zip(job_names.names, listed)
            for item in range(len(route))
        ]
        steps = [_as_step(step, place) for step, place in zip(chain.from_iterable(listed), places)]
        options = [(machine, time, place) for step, place in zip(steps, places) for machine, time in step.items()]
        for job in (job for job, route in zip(job_names.names, listed) if not len(route)):
            raise InputError(f"job {job!r} has no operations")
        machine_names = _machine_names(machines, [machine for machine, *_ in options])
        limits.require_size(len(listed), 1)
        limits.require_size(1, len(machine_names))
        first_option = np.cumsum([0, *map(len, steps)])
        positions = np.array([machine_names.position(machine, place) for machine, _, place in options])
        times = as_numbers([time for _, time, _ in options], lambda at: f"the time of {options[at][2]}")
        owner = np.repeat(np.arange(len(steps)), np.diff(first_option))
        for step in np.intersect1d(owner[times == 0], owner[times > 0]):
            raise InputError(f"{places[step]} takes no time on one machine and some on another; leave one of them out")
        order = np.lexsort((positions, owner))
        for step in owner[1:][(np.diff(owner) == 0) & (np.diff(positions[order]) == 0)]:
            raise InputError(f"{places[step]} names a machine twice")
        self.set_fields(
            first_item=np.cumsum([0, *map(len, listed)]),
            first_option=first_option,
            option_machine=positions[order],
            option_time=times[order],
            labels=as_labels(labels, job_names.names, list(map(len, listed)), machine_names.names),
        )
        self._finish(job_names, machine_names, given)

    @property
    def routes(self) -> tuple[tuple[dict[str, Number], ...], ...]:
        options = list(zip((self.machines[i] for i in self.option_machine.tolist()), plain_list(self.option_time)))
        steps = [dict(options[first:last]) for first, last in pairwise(self.first_option.tolist())]
        return tuple(tuple(steps[first:last]) for first, last in pairwise(self.first_item.tolist()))

    @cached_property
    def steps(self) -> Steps:
        real, timed = np.flatnonzero(self.option_time[self.first_option[:-1]]), self.option_time > 0
        job = np.searchsorted(self.first_item, real, side="right") - 1
        first, first_option = (
            np.searchsorted(real, self.first_item),
            np.append(0, np.diff(self.first_option)[real].cumsum()),
        )
        return Steps(
            job, real - self.first_item[job], first, first_option, self.option_machine[timed], self.option_time[timed]
        )

    @property
    def listed_steps(self) -> Array:
        return np.diff(self.first_item)

    def _features(self) -> list[str]:
        has_choices = len(self.option_time) >= len(self.first_option)
        return [
            counted(len(self.steps.job), "operation"),
            *["alternative machines"] * has_choices,
            *super()._features(),
        ]

    def _shown_times(self) -> tuple[Sequence[str], Iterable[Sequence[Any]]]:
        def in_words(step: dict[str, Number]) -> str:
            return " or ".join(f"{machine} {time}" for machine, time in step.items())

        return ["route"], ([" → ".join(map(in_words, route[:MOST_COLUMNS]))] for route in self.routes)


def _as_step(step: Any, place: str) -> Mapping[Any, Any]:
    if is_list(step) and not isinstance(step, Mapping) and len(pair := list(step)) == 2 and not is_list(pair[0]):
        return {pair[0]: pair[1]} if isinstance(pair[0], str | Integral) else _as_step(None, place)
    if not isinstance(step, Mapping) or not step:
        raise InputError(f"{place} must map machines to their times, as in {{'saw': 6}}, not {brief(step)}")
    return step


def _machine_names(given: Any, named: list[Any]) -> Names:
    if given is not None:
        given = list(given) if is_list(given) else given
        return Names(given, len(given) if is_list(given) else 0, "machine")
    if all(isinstance(machine, Integral) for machine in named):
        limits.require_size(1, max(named) + 1)
        return Names(None, max(named) + 1, "machine")
    return Names(distinct := list(dict.fromkeys(named)), len(distinct), "machine")
