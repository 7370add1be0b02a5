"""The network: steps with their modes, arcs between events, resources, and costs. All numbers are whole ticks.

It is made of plain arrays, so that kernels, CP-SAT's model and the bounds all read the same thing. A table that a shop
does not need has no rows. *Events* are numbered: each step's start, then each step's end, then each job's completion.
"""

from typing import NamedTuple

import numpy as np

from shopbound.data.instances.rules.changeovers.lookup import NO_FAMILY, Layers, SetupLookup
from shopbound.data.numbers import Array

# Later than any time, and far enough below the largest integer to add one to it.
NEVER = 2**62
# How a job's steps relate: one after another, one at a time in any order, or side by side as an order's parts.
ROUTED, OPEN, PARALLEL = range(3)
_SAMPLED_STEPS, _SAMPLED_MACHINES = 100, 20


class Arcs(NamedTuple):
    """Least and greatest distances between events.

    An *arc* makes a step start at least `gap` after another has ended. Arcs form no circle, so a list can keep them.
    A *lag* (a, b, c) says that event a comes at most c after event b. It may point backwards.

    Attributes:
        first_in, earlier, gap: The arcs into step s are those from `first_in[s]` up to `first_in[s + 1]`.
        first_out, later, gap_out: The same arcs, by the step that they leave.
        first_lag, lags_of: The lags that touch each step.
    """

    first_in: Array
    earlier: Array
    gap: Array
    first_out: Array
    later: Array
    gap_out: Array
    lags: Array
    first_lag: Array
    lags_of: Array

    @classmethod
    def of(cls, count: int, arcs: Array, lags: Array) -> "Arcs":
        """From rows (earlier, later, gap) and (a, b, c), for `count` steps."""
        arcs, lags = whole(arcs).reshape(-1, 3), whole(lags).reshape(-1, 3)
        by_later = arcs[np.argsort(arcs[:, 1], kind="stable")]
        by_earlier = arcs[np.argsort(arcs[:, 0], kind="stable")]
        touched = (lags[:, :2] % max(count, 1)).ravel()
        by_step = np.argsort(touched, kind="stable")
        return cls(
            first_in=firsts(by_later[:, 1], count),
            earlier=whole(by_later[:, 0]),
            gap=whole(by_later[:, 2]),
            first_out=firsts(by_earlier[:, 0], count),
            later=whole(by_earlier[:, 1]),
            gap_out=whole(by_earlier[:, 2]),
            lags=lags,
            first_lag=firsts(touched[by_step], count),
            lags_of=whole(by_step // 2),
        )

    def rows(self) -> Array:
        """Each arc as (earlier, later, gap)."""
        later = np.repeat(np.arange(len(self.first_in) - 1), np.diff(self.first_in))
        return np.column_stack((self.earlier, later, self.gap))

    def adding(self, arcs: Array | None = None, lags: Array | None = None) -> "Arcs":
        return Arcs.of(
            len(self.first_in) - 1,
            np.append(self.rows(), whole([] if arcs is None else arcs)),
            np.append(self.lags, whole([] if lags is None else lags)),
        )


class Machines(NamedTuple):
    """The resources that take one step at a time.

    Attributes:
        family: Each step's.
        setups, table, layers: As in `SetupLookup`. `setups` has no rows if there are none, by family or by attribute.
        opening, opens_at: The family that each machine's first setup begins from, or `NO_FAMILY`; and from when on.
        first_downtime, downtime: Each machine's windows that no step may overlap.
        first_break, breaks: Its windows in which steps and setups pause. A third column sums the earlier ones' lengths.
        blocks: Whether a job holds the machine until its next step starts. Empty if none does.
    """

    count: int  # type: ignore[assignment]
    family: Array
    setups: Array
    table: Array
    layers: Layers
    opening: Array
    opens_at: Array
    first_downtime: Array
    downtime: Array
    first_break: Array
    breaks: Array
    blocks: Array

    @property
    def lookup(self) -> SetupLookup:
        return SetupLookup(self.setups, self.table, self.layers)

    @property
    def longest_setup(self) -> int:
        return int(self.lookup.longest().max(initial=0))

    def with_setups(self) -> list[int]:
        """The machines that have any."""
        return np.flatnonzero(self.lookup.longest()).tolist()

    def typical_setup(self) -> float:
        """The mean of those that take time, among a sample of the steps."""
        families = self.family[:: max(1, len(self.family) // _SAMPLED_STEPS)]
        setups = np.ravel([self.lookup.table(machine, families) for machine in self.with_setups()[:_SAMPLED_MACHINES]])
        return float(setups[setups > 0].mean()) if setups.any() else 0.0

    def downtime_of(self, machine: int) -> Array:
        return self.downtime[self.first_downtime[machine] : self.first_downtime[machine + 1]]

    def breaks_of(self, machine: int) -> Array:
        return self.breaks[self.first_break[machine] : self.first_break[machine + 1], :2]


class Pools(NamedTuple):
    """The resources with a capacity. From `moments[k]` on they have `levels[k]`; the last level is the full one.

    `needs` is a table of steps by pools: what a step holds while it works. The first `shared` pools are no tools.
    """

    needs: Array
    moments: Array
    levels: Array
    shared: int


class Holding(NamedTuple):
    """What is held outside the operations. It only removes schedules, so a bound may leave it out.

    Attributes:
        is_on: For each machine, whether its setups need a crew or a step there needs a tool. Empty if none does.
        crews: By machine and shared pool, what a setup holds while it works.
        tools: For each step the columns of its tools, filled up with -1.
        mounts: By machine and pool, as `Shop.mounts`.
        has_initial_family: By mode, whether the step has that of the machine.
    """

    is_on: Array
    crews: Array
    tools: Array
    mounts: Array
    has_initial_family: Array

    @classmethod
    def none(cls) -> "Holding":
        table = whole(np.zeros((0, 0)))
        return cls(whole([]), table, table, table, whole([]))


class Costs(NamedTuple):
    """The objective, as the sum of these terms. The arrays are by job.

    Attributes:
        release: When a job without steps completes.
        completion, tardiness, earliness: The cost of a unit of each. With `late`, which a job costs once it is past
            its due date, they make a piecewise-linear cost on its completion.
        makespan, lateness, setup: The factors of the last end, of the greatest lateness and of the sum of all setups.
    """

    release: Array
    due: Array
    completion: Array
    tardiness: Array
    earliness: Array
    late: Array
    makespan: int
    lateness: int
    setup: int

    @property
    def has_sums(self) -> bool:
        return bool(self.completion.any() or self.tardiness.any() or self.late.any() or self.earliness.any())

    @property
    def is_maximum(self) -> bool:
        return not (self.has_sums or self.setup)

    @property
    def is_one_maximum(self) -> bool:
        """Whether the objective is the makespan alone, or the greatest lateness alone."""
        return self.is_maximum and bool(self.makespan) != bool(self.lateness)


class Network(NamedTuple):
    """Job j has the steps from `first[j]` up to `first[j + 1]`. A *mode* is a machine for a step, with its time there.

    Attributes:
        job: Each step's job.
        modes_from, modes_to: The modes that a step may use, which index `machine` and `time`. A fixed row has one.
        earliest, latest: A step's soonest start and latest end. `limited` lists those with a latest end.
        fixed: The steps of fixed rows, by start.
        next_step: The step that follows on the route, or -1.
        job_order: The jobs in an order that keeps the arcs.
        conflicts: A bit matrix of the jobs that never run at the same time.
        one_order: Whether all machines keep one order of the jobs.
        typical: A step's median time.
    """

    job: Array
    first: Array
    modes_from: Array
    modes_to: Array
    machine: Array
    time: Array
    earliest: Array
    latest: Array
    limited: Array
    fixed: Array
    next_step: Array
    job_order: Array
    conflicts: Array
    arcs: Arcs
    machines: Machines
    pools: Pools
    holding: Holding
    costs: Costs
    kind: int
    one_order: bool
    typical: float

    @property
    def jobs(self) -> int:
        return len(self.first) - 1

    @property
    def has_choices(self) -> bool:
        return bool(np.any(self.modes_to - self.modes_from > 1))

    @property
    def has_pools(self) -> bool:
        return len(self.pools.needs) > 0

    @property
    def holds(self) -> bool:
        """Whether a setup needs a crew, or a step a tool."""
        return len(self.holding.is_on) > 0

    @property
    def has_openings(self) -> bool:
        return bool(np.any(self.machines.opening != NO_FAMILY))

    @property
    def has_precedence(self) -> bool:
        """Whether an arc joins two jobs."""
        earlier, later, _ = self.arcs.rows().T
        return bool(np.any(self.job[earlier] != self.job[later]))

    def modes(self) -> tuple[Array, Array]:
        """The modes that may be used, and the step of each."""
        counts = self.modes_to - self.modes_from
        steps = np.repeat(np.arange(len(counts)), counts)
        return np.arange(len(steps)) + (self.modes_from - np.cumsum(counts) + counts)[steps], steps

    def shortest(self) -> Array:
        """Each step's least time."""
        modes, steps = self.modes()
        times = np.full(len(self.job), NEVER)
        np.minimum.at(times, steps, self.time[modes])
        return times

    def may_pause(self) -> Array:
        """Whether each step has a mode on a machine with breaks."""
        modes, steps = self.modes()
        has_breaks = np.diff(self.machines.first_break) > 0
        return np.bincount(steps, has_breaks[self.machine[modes]], len(self.job)) > 0

    def job_work(self) -> Array:
        """Each job's least total time."""
        return np.diff(np.append(0, np.cumsum(self.shortest()))[self.first])

    def closing_steps(self) -> Array:
        """The steps that can be their job's last."""
        return np.flatnonzero(self.next_step < 0)

    def conflict_matrix(self, jobs: Array) -> Array:
        """Among these jobs."""
        if not len(self.conflicts):
            return np.zeros((len(jobs), len(jobs)), dtype=bool)
        octets = self.conflicts.view(np.uint8)[np.ix_(jobs, jobs >> 3)]
        joined: Array = (octets >> (jobs & 7).astype(np.uint8)) & 1 == 1
        return joined

    def with_latest(self, latest: Array) -> "Network":
        return self._replace(latest=whole(latest), limited=whole(np.flatnonzero(latest < NEVER)))


class Solution(NamedTuple):
    """Each step's mode and start."""

    mode: Array
    starts: Array


def whole(values: object) -> Array:
    """A writable copy. Numba compiles a kernel again for each type, layout and writability of its arrays."""
    return np.array(values, dtype=np.int64, order="C")


def firsts(owners: Array, count: int) -> Array:
    """Where each owner's entries begin in a table that is sorted by owner, and where the table ends."""
    return whole(np.searchsorted(owners, np.arange(count + 1)))
