"""How much work a resource can have done by each moment, given its breaks, downtime and absences."""

from typing import NamedTuple

import numpy as np

from shopbound.data.calendars.hours import merged
from shopbound.data.numbers import Array
from shopbound.solvers.shops.network.form import Machines, whole


class Supply(NamedTuple):
    """From `moments[k]` on there are `levels[k]` units, after `given[k]` of work. The last level is above 0."""

    moments: Array
    levels: Array
    given: Array

    @classmethod
    def of(cls, moments: Array, levels: Array) -> "Supply":
        return cls(moments, levels, np.append(0, np.cumsum(np.diff(moments) * levels[:-1])))

    @classmethod
    def of_machines(cls, machines: Machines, members: list[int]) -> "Supply":
        idle = np.concatenate([idle_windows(machines, machine) for machine in members])
        moments, at = np.unique(np.append(0, idle.T), return_inverse=True)
        changes = np.bincount(at, np.append(len(members), np.repeat([-1, 1], len(idle))))
        return cls.of(moments, whole(np.cumsum(changes)))

    def until(self, times: Array) -> Array:
        """The work up to these moments; below 0 before time 0."""
        row = np.searchsorted(self.moments, times, side="right") - 1
        work: Array = np.where(row < 0, times, self.given[row] + (times - self.moments[row]) * self.levels[row])
        return work

    def moment_of(self, work: Array) -> Array:
        """The first whole moment by which this much can be done. It must be above 0."""
        row = np.searchsorted(self.given, work) - 1
        moments: Array = self.moments[row] - (self.given[row] - work) // self.levels[row]
        return moments


def idle_windows(machines: Machines, machine: int) -> Array:
    """Its downtime and its breaks, joined where they overlap."""
    downtime, breaks = machines.downtime_of(machine), machines.breaks_of(machine)
    windows = np.concatenate((downtime, breaks))
    return whole(merged(map(tuple, windows.tolist()))) if len(downtime) and len(breaks) else windows
