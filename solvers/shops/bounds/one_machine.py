"""Bounds for any network from one *group* of steps at a time: those of a machine, several machines, a clique or a pool.

Why they are valid for what they leave out. A group's steps may be interrupted at will, so a step that pauses in a
break and frees its pool is allowed for. Each counts for its least time, whichever machine it takes. Release dates,
minimum time lags, precedence and fixed rows enter through heads and tails. Maximum time lags, blocking, a common job
order and the other groups only remove schedules. A setup may run during downtime, so no bound adds the two.
Earliness is never negative, and counts as 0. All sums are in Python's integers.
"""

import heapq
import math
from collections import Counter
from functools import cached_property
from itertools import islice
from typing import NamedTuple

import numpy as np

from shopbound.data.instances.rules.pauses import Pauses
from shopbound.data.numbers import Array
from shopbound.solvers.shops.bounds.supply import Supply, idle_windows
from shopbound.solvers.shops.network.conflicts import covering_cliques
from shopbound.solvers.shops.network.form import NEVER, OPEN, Network, whole
from shopbound.solvers.shops.network.limits import Limits
from shopbound.solvers.shops.network.solutions import sum_of_job_costs

_MOST_MACHINE_SETS = 30
_MOST_ASSIGNED_SETUPS = 600
_MOST_COVERING_CLIQUES = 400
# Cliques are sought among this many of the longest jobs that have conflicts.
_MOST_CLIQUE_JOBS = 4000


class Group(NamedTuple):
    """At most `capacity` of these steps work at once. `machine` is None unless they all need that one.

    In a `pool`, each step counts as the `units` that it needs. `machines` are those that the steps have to share.
    """

    steps: Array
    capacity: int = 1
    machine: int | None = None
    pool: int | None = None
    units: Array | int = 1
    machines: tuple[int, ...] = ()

    @property
    def is_one_at_a_time(self) -> bool:
        return self.capacity == 1 and not isinstance(self.units, np.ndarray)


class Groups:
    """A network's groups, and the bounds that they give."""

    def __init__(self, network: Network, with_cliques: bool = True) -> None:
        self.network, self.limits, self._with_cliques = network, Limits(network), with_cliques
        modes, self._owner = network.modes()
        self._machine = network.machine[modes]

    @cached_property
    def all(self) -> list[Group]:
        """The most loaded first."""
        groups = [*self._machine_groups(), *self._pool_groups(), *self._cliques()]
        filled = (group for group in groups if len(group.steps))
        return sorted(filled, key=lambda group: -self.work(group).sum() / group.capacity)

    def job_cliques(self) -> list[list[int]]:
        """Sets of jobs of which one step runs at a time: cliques that hold the conflicts, and an open shop's jobs."""
        network, cliques = self.network, list[list[int]]()
        if len(network.conflicts) and self._with_cliques:
            jobs, joined = self._conflict_core
            covering = islice(covering_cliques(joined, network.job_work()[jobs]), _MOST_COVERING_CLIQUES)
            cliques = [jobs[clique].tolist() for clique in covering]
        if network.kind == OPEN:
            cliques += [[job] for job in range(network.jobs)]
        return cliques

    def exclusive_jobs(self) -> list[Array]:
        """The steps of each of `job_cliques`."""
        first = self.network.first
        return [np.concatenate([np.arange(first[j], first[j + 1]) for j in clique]) for clique in self.job_cliques()]

    @cached_property
    def _conflict_core(self) -> tuple[Array, Array]:
        network = self.network
        jobs = np.argsort(-network.job_work() * network.conflicts.any(axis=1), kind="stable")[:_MOST_CLIQUE_JOBS]
        return np.sort(jobs), network.conflict_matrix(np.sort(jobs))

    def named(self, group: Group) -> dict[str, object]:
        """The group as a witness names it."""
        if group.pool is not None:
            return {"pool": group.pool, "halves": group.is_one_at_a_time}
        if group.machine is None and group.capacity == 1:
            return {"jobs": np.unique(self.network.job[group.steps])}
        return {"machines": np.unique(self._machine[np.isin(self._owner, group.steps)])}

    def work(self, group: Group) -> Array:
        work: Array = self.limits.times[group.steps] * group.units
        return work

    def bound(self) -> float:
        """The sum of a bound on each term of the objective. Infinite if the latest ends cannot be kept."""
        if len(self.network.limited) and self._misses_a_limit():
            return math.inf
        return self.bound_beside_sums + self.cost_alone

    @cached_property
    def cost_alone(self) -> int:
        """What the jobs' sums cost if each ends as soon as it can. Earliness is left out, since a job may wait."""
        costs = self.network.costs
        regular = self.network._replace(costs=costs._replace(earliness=0 * costs.earliness))
        return sum_of_job_costs(regular, self.limits.alone)

    @cached_property
    def bound_beside_sums(self) -> int:
        """For the makespan, the greatest lateness and the setups."""
        costs = self.network.costs
        lateness = costs.lateness * self._least_lateness() if costs.lateness else 0
        return costs.makespan * self.least_makespan + lateness + costs.setup * self.least_total_setup

    @cached_property
    def least_makespan(self) -> int:
        """0 if the objective has no such term."""
        network, limits = self.network, self.limits
        if not network.costs.makespan:
            return 0
        tails = limits.tails(np.zeros_like(network.job))
        alone = int(limits.alone[np.diff(network.first) > 0].max(initial=0))
        return max([alone, *(self.latest_end(group, tails) for group in self.all)])

    @cached_property
    def least_total_setup(self) -> int:
        """Likewise."""
        return sum(map(self._least_setups, self.all)) if self.network.costs.setup else 0

    def _least_lateness(self) -> int:
        due = self.network.costs.due
        tails = self.limits.tails(-due[self.network.job])
        return max([int((self.limits.alone - due).max()), *(self.latest_end(group, tails) for group in self.all)])

    def _machine_groups(self) -> list[Group]:
        owner, machine, count = self._owner, self._machine, len(self.network.job)
        choices = np.bincount(owner, minlength=count)
        is_tied = choices[owner] == 1
        groups = [Group(owner[(machine == k) & is_tied], 1, k, machines=(k,)) for k in np.unique(machine).tolist()]
        if np.any(choices > 1):
            sets = Counter(
                frozenset(row.tolist()) for row in np.split(machine, np.cumsum(choices)[:-1]) if len(row) > 1
            )
            for members in {frozenset(machine.tolist()), *(own for own, _ in sets.most_common(_MOST_MACHINE_SETS))}:
                inside = np.bincount(owner, np.isin(machine, list(members)), count)
                groups.append(Group(np.flatnonzero(inside == choices), len(members), machines=tuple(members)))
        return groups

    def _pool_groups(self) -> list[Group]:
        """Also the steps that each need more than half of a pool, since no two of them work at once."""
        pools, groups = self.network.pools, []
        for pool, (needs, capacity) in enumerate(zip(pools.needs.T, pools.levels[-1].tolist())):
            users = np.flatnonzero(needs)
            if not len(users):
                continue
            if float(self.limits.ends.max() + self.limits.times.sum() + pools.moments[-1]) * capacity < NEVER:
                groups.append(Group(users, capacity, pool=pool, units=needs[users]))
            groups.append(Group(np.flatnonzero(2 * needs > capacity), pool=pool))
        return groups

    def _cliques(self) -> list[Group]:
        network = self.network
        if not len(network.conflicts) or not self._with_cliques:
            return []
        from shopbound.solvers.shops.bounds.cliques import greedy_clique

        work, (jobs, joined) = network.job_work(), self._conflict_core
        cliques = {tuple(sorted(jobs[greedy_clique(joined, work[jobs], rule)])) for rule in ("gwmin", "gwmin2")}
        return [Group(np.flatnonzero(np.isin(network.job, clique))) for clique in cliques]

    def _misses_a_limit(self) -> bool:
        """Whether even a job or a group by itself cannot keep the deadlines and fixed rows."""
        network, limits, latest = self.network, self.limits, self.limits.latest
        deadlines = np.full(network.jobs, -NEVER)
        np.maximum.at(deadlines, network.job, latest)
        if np.any(limits.ends > latest) or np.any((limits.alone > deadlines) & (deadlines > -NEVER)):
            return True
        for group in self.all:
            is_limited = latest[group.steps] < NEVER
            units = group.units[is_limited] if isinstance(group.units, np.ndarray) else 1
            if (
                is_limited.any()
                and self.latest_end(group._replace(steps=group.steps[is_limited], units=units), -latest) > 0
            ):
                return True
        return False

    def latest_end(self, group: Group, tails: Array) -> int:
        """No schedule has all of the group's ends plus their tails below this."""
        heads, work, tails = self.limits.heads[group.steps], self.work(group), tails[group.steps]
        if isinstance(group.units, np.ndarray):
            return self._by_energy(group, heads, tails)
        if group.capacity > 1:
            # Some best schedule on identical machines uses all of them, each from a head to a tail of its own.
            used = min(group.capacity, len(work))
            spread = int(-(-(np.sort(heads)[:used].sum() + work.sum() + np.sort(tails)[:used].sum()) // used))
            if used * float(heads.max() + np.abs(tails).max()) > NEVER / 4:
                return spread
            # Or they are one machine that is so many times as fast.
            return max(spread, -(-_preemptive(used * heads, work, used * tails, whole([]).reshape(0, 2)) // used))
        if group.machine is None:
            return _preemptive(heads, work, tails, whole([]).reshape(0, 2))
        machines, visitors = self.network.machines, self._owner[self._machine == group.machine]
        with_setups = self.limits.heads[visitors].min() + work.sum() + self._least_setups(group) + tails.min()
        return max(int(with_setups), _preemptive(heads, work, tails, idle_windows(machines, group.machine)))

    def _by_energy(self, group: Group, heads: Array, tails: Array) -> int:
        """The steps from any head on need their units times their time, which the pool gives at its levels."""
        supply, latest_first = self.supply(group), np.argsort(-heads, kind="stable")
        ends = supply.moment_of(supply.until(heads[latest_first]) + np.cumsum(self.work(group)[latest_first]))
        return int((ends + np.minimum.accumulate(tails[latest_first])).max())

    def supply(self, group: Group) -> Supply:
        """In the units of the group's `work`."""
        pools = self.network.pools
        if group.pool is not None:
            levels = pools.levels[:, group.pool]
            # One of the steps that each need more than half of a pool can work only while more than half is there.
            return Supply.of(pools.moments, whole(2 * levels > levels[-1]) if group.is_one_at_a_time else levels)
        if not group.machines:
            return Supply.of(whole([0]), whole([1]))
        return Supply.of_machines(self.network.machines, list(group.machines))

    def _least_setups(self, group: Group) -> int:
        """The first step of each family, but for one, follows a step of another family."""
        machines = self.network.machines
        if not len(machines.setups) or group.machine is None:
            return 0
        visitors = self._owner[self._machine == group.machine]
        needed, present = (np.unique(machines.family[steps]) for steps in (group.steps, visitors))
        if len(needed) < 2:
            return 0
        table = machines.lookup.table(group.machine, present, needed).astype(float)
        table[present[:, None] == needed] = np.inf
        if len(visitors) == len(needed) <= _MOST_ASSIGNED_SETUPS:
            from scipy.optimize import linear_sum_assignment

            # With a family for each step, each also has one successor. The added row and column are the two ends.
            table = np.pad(table, (0, 1))
            table[-1, -1] = np.inf
            return int(table[linear_sum_assignment(table)].sum())
        return int(np.sort(table.min(axis=0))[:-1].sum())


def _preemptive(heads: Array, times: Array, tails: Array, windows: Array) -> int:
    """Jackson's preemptive schedule, which is optimal for the greatest end plus tail (Carlier 1982).

    Time counts only outside the windows, and is then mapped back.
    """
    pauses = Pauses.of(windows)
    arrivals = sorted(zip(pauses.worked(heads).tolist(), (-tails).tolist(), times.tolist()), reverse=True)
    waiting: list[tuple[int, int]] = []
    time, finished = 0, []
    while arrivals or waiting:
        time = time if waiting else max(time, arrivals[-1][0])
        while arrivals and arrivals[-1][0] <= time:
            heapq.heappush(waiting, arrivals.pop()[1:])
        urgency, left = heapq.heappop(waiting)
        done = min(left, arrivals[-1][0] - time) if arrivals else left
        time += done
        if done < left:
            heapq.heappush(waiting, (urgency, left - done))
        else:
            finished.append((time, -urgency))
    worked, rests = np.array(finished).T
    return int((pauses.moment(worked, is_end=True) + rests).max())
