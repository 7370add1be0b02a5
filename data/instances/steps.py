"""The one form that flow, open and job shops lower to: jobs, their steps, and each step's machines and times."""

from typing import NamedTuple

import numpy as np

from shopbound.data.numbers import Array
from shopbound.data.operation import NO_ITEM


class Steps(NamedTuple):
    """The steps that take time. An *option* is one machine that can do a step, with its time there.

    Attributes:
        job, item: Each step's job, and what a schedule's row says in its column `item`.
        first: Job j has the steps from `first[j]` up to `first[j + 1]`, in the order of its route.
        first_option: Likewise for a step's options, which index `machine` and `time`.
    """

    job: Array
    item: Array
    first: Array
    first_option: Array
    machine: Array
    time: Array

    @classmethod
    def of_table(cls, times: Array) -> "Steps":
        job, machine = np.nonzero(times)
        first = np.searchsorted(job, np.arange(len(times) + 1))
        return cls(job, np.full(len(job), NO_ITEM), first, np.arange(len(job) + 1), machine, times[job, machine])

    @property
    def owner(self) -> Array:
        """The step of each option."""
        return np.repeat(np.arange(len(self.job)), np.diff(self.first_option))

    @property
    def shortest(self) -> Array:
        """Each step's least time."""
        return np.minimum.reduceat(self.time, self.first_option[:-1]) if len(self.job) else self.time

    @property
    def work(self) -> Array:
        """Each job's least total time."""
        return np.diff(np.append(0, np.cumsum(self.shortest))[self.first])

    def listed_places(self, first: int = 0, last: int | None = None) -> list[int]:
        """Each step's place in its job as the user wrote it: in the route, or among the columns of the table."""
        items, machines = self.item[first:last], self.machine[self.first_option[:-1][first:last]]
        places: list[int] = np.where(items == NO_ITEM, machines, items).tolist()
        return places

    def option_of(self, job: Array, machine: Array, item: Array) -> Array:
        """The option that each row of a schedule uses, or -1 if there is none."""
        if not len(self.job):
            return np.full(len(job), -1)
        items, machines = int(self.item.max()) + 2, int(self.machine.max()) + 1
        item = item if items > 1 else np.full(len(job), NO_ITEM)
        keys = (self.job * items + self.item + 1)[self.owner] * machines + self.machine
        wanted, order = (job * items + item + 1) * machines + machine, np.argsort(keys, kind="stable")
        found = order[np.searchsorted(keys[order], wanted).clip(max=len(keys) - 1)]
        return np.where((keys[found] == wanted) & (machine >= 0) & (machine < machines) & (item < items - 1), found, -1)
