"""A schedule's changeovers, for people: from which family to which, when, and with which crew."""

from typing import NamedTuple

import numpy as np

from shopbound.data import limits
from shopbound.data.errors import counted
from shopbound.data.instances.instance import Instance
from shopbound.data.instances.shops import Shop
from shopbound.data.numbers import Number, plain, plain_list
from shopbound.data.schedules.checker.timeline import Timeline
from shopbound.data.schedules.schedule import Schedule


class Changeover(NamedTuple):
    """A setup that takes time. It lies in the last working time before its operation.

    Attributes:
        before: The family that the machine comes from.
        after: The family that it is set up for.
        job: The job whose operation follows.
        time: From `start` to `end`, less the machine's breaks.
        crew: The units of resources that it holds.

    Examples:
        >>> setups = {"M1": {"white": {"red": 2}}}
        >>> shop = sb.FlowShop([[3]], families=["red"], setups=setups, initial_families={"M1": "white"})
        >>> sb.solve(shop).changeovers
        (Changeover(machine='M1', before='white', after='red', job='J1', start=0, end=2, time=2, crew={}),)
    """

    machine: str
    before: str
    after: str
    job: str
    start: Number
    end: Number
    time: Number
    crew: dict[str, int]

    @property
    def crew_in_words(self) -> str:
        return ", ".join(f"{pool}: {units}" for pool, units in self.crew.items())

    @property
    def in_words(self) -> str:
        return f"{self.before} → {self.after}" + f" ({self.crew_in_words})" * bool(self.crew)


def changeovers_of(instance: Instance | None, schedule: Schedule | None) -> tuple[Changeover, ...]:
    """By machine, and then in order of time."""
    if not isinstance(instance, Shop) or not instance.has_setups or schedule is None:
        return ()
    rows, scale = Timeline(instance, schedule), float(1 / instance.resolution)
    layout = rows.layout
    own = np.flatnonzero(layout.setups > 0)
    own = own[np.argsort(rows.machine[own], kind="stable")]
    of_jobs = np.array(instance.job_families, dtype=object)[rows.job]
    family = np.where(rows.step >= 0, np.append(instance.step_families, "")[rows.step], of_jobs)
    times = (plain_list(column[own] / scale) for column in (*layout.setup_spans, layout.setups))
    listed = []
    for row, start, end, time in zip(own.tolist(), *times):
        machine, previous = instance.machines[rows.machine[row]], layout.previous[row]
        before = family[previous] if previous >= 0 else instance.initial_families[machine]
        crew = dict(instance.setup_needs.get(machine, {}))
        listed.append(Changeover(machine, before, family[row], instance.jobs[rows.job[row]], start, end, time, crew))
    return tuple(listed)


def total_time(changeovers: tuple[Changeover, ...]) -> Number:
    return plain(round(sum(changeover.time for changeover in changeovers), limits.DECIMALS))


def in_sum(instance: Instance | None, changeovers: tuple[Changeover, ...]) -> str:
    """Their count and their time."""
    unit = f" {instance.calendar.unit}" if instance and instance.calendar else ""
    return f"{counted(len(changeovers), 'changeover')}, {total_time(changeovers)}{unit} in all"
