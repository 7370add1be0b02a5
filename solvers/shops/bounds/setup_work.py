"""A bound from the work that setups take: on their sum, and on a makespan that their machines or their crews set.

A *team* is a set of machines that share no operation with the others. Read its machines' sequences one after another.
Each family first appears behind one that has appeared already, behind an initial family, or at the head of a machine
without one. So those setups form an arborescence, and the dual of the shortest one bounds them (Edmonds 1967).

Why it is valid for what it leaves out. No other side constraint shortens a setup or an operation. A setup may run
during downtime, so only breaks are taken off the machines' time. Each other term of the objective keeps its own bound.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from shopbound.data.instances.rules.changeovers.lookup import NO_FAMILY
from shopbound.data.numbers import Array
from shopbound.solvers.engine import Budget
from shopbound.solvers.shops.bounds.one_machine import Groups
from shopbound.solvers.shops.bounds.supply import Supply
from shopbound.solvers.shops.network.form import NEVER, Network, whole

NAME = "setup-work"
# A team with more pairs of families on its kinds of machine counts for no setups.
_MOST_ARCS = 1_000_000


class _Team(NamedTuple):
    machines: Array
    steps: Array


class _Changes(NamedTuple):
    """The setups between a team's families, by their place in it. `before` is `families` for an initial one."""

    families: int
    before: Array
    after: Array
    work: Array


def setup_work_bound(groups: Groups, budget: Budget) -> int:
    network, costs, times = groups.network, groups.network.costs, groups.limits.times
    machines, crews = network.machines, network.holding.crews
    most_work = float(times.sum(dtype=float) + len(times) * machines.longest_setup + groups.limits.ends.max(initial=0))
    most_work += float(max(machines.breaks.max(initial=0), network.pools.moments.max(initial=0)))
    # In what is left of a shop, the setups before some operations are past.
    if machines.opens_at.any() or most_work * max(machines.count, network.pools.levels.max(initial=1)) > NEVER / 4:
        return groups.bound_beside_sums + groups.cost_alone
    least = _LeastWork(network, budget)
    setups = least.by_team(np.ones(machines.count, dtype=np.int64))
    makespan = groups.least_makespan
    if costs.makespan:
        always_up = machines._replace(first_downtime=0 * machines.first_downtime, downtime=machines.downtime[:0])
        for team, work in zip(least.teams, setups):
            supply = Supply.of_machines(always_up, team.machines.tolist())
            makespan = max(makespan, int(supply.moment_of(whole([work + times[team.steps].sum()]))[0]))
        for pool in np.flatnonzero(crews.any(axis=0)).tolist():
            makespan = max(makespan, _end_by_crew(groups, pool, sum(least.by_team(crews[:, pool]))))
    gain = costs.makespan * (makespan - groups.least_makespan)
    gain += costs.setup * max(0, sum(setups) - groups.least_total_setup)
    return groups.bound_beside_sums + groups.cost_alone + gain


def _end_by_crew(groups: Groups, pool: int, setup_work: int) -> int:
    """An operation follows the last setup, and the crew may have operations to run as well."""
    if not setup_work:
        return 0
    pools, times = groups.network.pools, groups.limits.times
    supply = Supply.of(pools.moments, pools.levels[:, pool])
    set_up, all_done = supply.moment_of(whole([setup_work, setup_work + times @ pools.needs[:, pool]])).tolist()
    return int(max(set_up + times.min(), all_done))


class _LeastWork:
    def __init__(self, network: Network, budget: Budget) -> None:
        modes, self._steps = network.modes()
        self._network, self._machine, self._budget = network, network.machine[modes], budget
        self._known: dict[tuple[int, bytes], int] = {}
        first_choice = network.machine[network.modes_from]
        _, team_of = _components(network.machines.count, self._machine, first_choice[self._steps], "weak")
        self.teams = [
            _Team(np.flatnonzero(team_of == team), np.flatnonzero(team_of[first_choice] == team))
            for team in np.unique(team_of[first_choice])
        ]

    def by_team(self, units: Array) -> list[int]:
        """If a setup counts so many times on each machine."""
        found = []
        for number, team in enumerate(self.teams):
            factor = max(1, int(np.gcd.reduce(units[team.machines])))
            own = units[team.machines] // factor
            if (key := (number, own.tobytes())) not in self._known:
                self._known[key] = self._of_team(team, own)
            found.append(factor * self._known[key])
        return found

    def _of_team(self, team: _Team, units: Array) -> int:
        changes = None if self._budget.expired else self._changes(team, units)
        if changes is None:
            return 0
        free_heads = np.count_nonzero(self._network.machines.opening[team.machines] == NO_FAMILY)
        return max(_dual_values(changes, int(free_heads), self._budget), default=0)

    def _changes(self, team: _Team, units: Array) -> _Changes | None:
        machines = self._network.machines
        families, parts, kinds, pairs = np.unique(machines.family[team.steps]), [], set(), 0
        for machine, factor in zip(team.machines.tolist(), units.tolist()):
            present = np.unique(machines.family[self._steps[self._machine == machine]])
            places = np.searchsorted(families, present)
            if (opening := machines.opening[machine]) != NO_FAMILY:
                first_setups = factor * machines.lookup.between(machine, opening, present)
                parts.append((np.full_like(places, len(families)), places, first_setups))
            if (kind := (machines.lookup.kind_of(machine), present.tobytes(), factor)) in kinds:
                continue
            kinds.add(kind)
            if (pairs := pairs + len(present) ** 2) > _MOST_ARCS:
                return None
            table = factor * machines.lookup.table(machine, present)
            parts.append((places.repeat(len(places)), np.tile(places, len(places)), table.ravel()))
        return _Changes(len(families), *map(np.concatenate, zip(*parts)))


def _dual_values(changes: _Changes, free_heads: int, budget: Budget) -> Iterator[int]:
    """Each round charges every set of families for the cheapest way into it, and joins the sets on a cycle of those.

    A family at the head of a machine without an initial one enters its sets for nothing, so their charges come off.
    """
    count, before, after, slack = changes
    set_of, total, charged = np.arange(count), 0, np.zeros(count, dtype=np.int64)
    # The initial families are one more set, which no arc enters.
    count += 1
    while not budget.expired:
        crosses = before != after
        before, after, slack = before[crosses], after[crosses], slack[crosses]
        charges = np.full(count, NEVER)
        np.minimum.at(charges, after, slack)
        charges[charges == NEVER] = 0
        slack, charged, total = slack - charges[after], charged + charges[set_of], total + int(charges.sum())
        yield total - int(np.sort(charged)[::-1][:free_heads].sum())
        fewer, joined = _components(count, before[slack == 0], after[slack == 0], "strong")
        if fewer == count:
            return
        count, before, after, set_of = fewer, joined[before], joined[after], joined[set_of]


def _components(count: int, tails: Array, heads: Array, connection: str) -> tuple[int, Array]:
    graph = sparse.csr_array((np.ones(len(tails), dtype=bool), (tails, heads)), (count, count))
    found, labels = connected_components(graph, connection=connection)
    return int(found), labels
