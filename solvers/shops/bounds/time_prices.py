"""Lagrangian bounds on any shop, from prices on time (Hoitomt, Luh and Pattipati 1993).

The time of each machine, pool and clique of conflicting jobs has a price. Each job finds its cheapest schedule as if it
were alone. For any prices from 0 up, those costs less the worth of all time are a bound on the jobs' sums. And if the
jobs must pay more than all time is worth to keep a makespan or a lateness, no schedule keeps it.

Why it is valid for what it leaves out. Maximum time lags, blocking, a common job order and the arcs between jobs only
remove schedules, and are dropped but for the heads that they give. Earliness is never negative, and counts as 0.
A step pays for the least setup that it can have, and the downtime of a machine with setups stays on offer, since a
setup may run in it. A step that may pause holds no pool for certain, so it pays for none. It pays its cliques for
the stretch of its own length from its start, which it holds whether it pauses or not.
"""

import math
from collections.abc import Iterator
from fractions import Fraction
from typing import Final

import numpy as np
from scipy import sparse

from shopbound.data.numbers import EPSILON, Array
from shopbound.solvers.engine import Budget
from shopbound.solvers.engine.run import Proof
from shopbound.solvers.shops.bounds.one_machine import Groups
from shopbound.solvers.shops.bounds.priced_jobs import Charges, Tables, Tariff, cheapest_schedules
from shopbound.solvers.shops.network.form import NEVER, ROUTED, Network, Solution, whole
from shopbound.solvers.shops.network.solutions import completions, pauses_of, step_ends, sum_of_job_costs, value_of

NAME = "prices"


class Tuning:
    # Cells are halved in stages. The last stage has the time for so many rounds, within a limit on modes times cells.
    FIRST_CELLS: Final = 24
    ROUNDS: Final = 150
    MOST_CELLS: Final = 2_000_000
    NANOSECONDS_PER_CELL: Final = 8
    NANOSECONDS_PER_ROUND: Final = 100_000
    # A mode that may pause takes as long as so many others.
    PAUSING_EFFORT: Final = 8
    # Prices move along a running mean of the overloads, in which the newest has this share.
    NEWEST_SHARE: Final = 0.07
    # The step grows with a better bound, and shrinks after so many rounds without one. A small one ends a stage.
    FIRST_STEP: Final = 0.3
    GROWTH: Final = 1.05
    PATIENCE: Final = 15
    SHRINKAGE: Final = 0.7
    LEAST_STEP: Final = 1e-3
    # For a greatest value: how far the prices aim beyond refuting it, and how far a refuted one is raised.
    AIM: Final = 0.01
    STRIDE: Final = 0.03


def time_price_bounds(groups: Groups, guide: Solution, budget: Budget, known: float = -math.inf) -> Iterator[Proof]:
    """Ever better bounds: on the sums if there are any, and else on a makespan or a lateness that stands alone."""
    network, costs = groups.network, groups.network.costs
    if not len(network.job) or len(network.time) * Tuning.FIRST_CELLS > Tuning.MOST_CELLS:
        return
    if (costs.completion + costs.tardiness + costs.late).any():
        yield from _on_sums(groups, guide, budget)
    elif costs.is_one_maximum and math.isfinite(known := max(known, groups.bound())):
        yield from _on_maximum(groups, guide, budget, int(known))


def _on_sums(groups: Groups, guide: Solution, budget: Budget) -> Iterator[Proof]:
    network, ends = groups.network, step_ends(groups.network, guide)
    aim, market = sum_of_job_costs(network, completions(network, ends)), _Market(groups, int(ends.max()))
    best = -math.inf
    for stage in market.stages(budget):
        while market.goes_on(stage):
            value = market.value(network.latest)
            if math.isinf(value):
                return
            if value > best:
                best = value
                yield Proof(groups.bound_beside_sums + Fraction(value), market.witness())
            market.move(value, aim)


def _on_maximum(groups: Groups, guide: Solution, budget: Budget, known: int) -> Iterator[Proof]:
    network, costs = groups.network, groups.network.costs
    factor, due = costs.makespan + costs.lateness, costs.due[network.job] * bool(costs.lateness)
    limit, reached = known // factor, value_of(network, guide) // factor
    if limit >= reached:
        return
    stride = max(1, int(Tuning.STRIDE * (reached - limit)))
    market = _Market(groups, int(min(reached + due.max(), 2 * step_ends(network, guide).max())))
    for stage in market.stages(budget):
        while limit < reached and market.goes_on(stage):
            latest = np.minimum(network.latest, limit + due)
            market.close_at(int(latest.max()))
            if not market.prices.any():
                market.prices[: network.machines.count] = 1
            value = market.value(latest)
            if value > 0:
                yield Proof(factor * (limit + 1), market.witness() | {"refuted": limit})
                limit += min(stride, max(1, reached - 1 - limit))
                market.begin_again()
            else:
                market.move(value, Tuning.AIM * market.worth())


class _Market:
    """The resources, and the prices of a tick of each in each cell: the machines, then the pools, then the cliques."""

    def __init__(self, groups: Groups, horizon: int) -> None:
        self._network = network = groups.network
        self._cliques = groups.job_cliques()
        members = [(row, job) for row, clique in enumerate(self._cliques) for job in clique]
        self._members = sparse.csr_array(
            (np.ones(len(members)), tuple(whole(members).reshape(-1, 2).T)), (len(self._cliques), network.jobs)
        )
        self._charges = _charges(groups, self._members.sum(axis=0) > 0)
        self._own_rows = network.machines.count + network.pools.needs.shape[1]
        self._units = np.ones((self._own_rows + len(self._cliques), 1))
        self._units[network.machines.count : self._own_rows, 0] = network.pools.levels[-1]
        self._horizon = self._closing = horizon
        self._effort = int(np.where(self._charges.pauses[network.machine], Tuning.PAUSING_EFFORT, 1).sum())
        self.prices = np.zeros((len(self._units), 1))

    def stages(self, budget: Budget) -> Iterator[Budget]:
        """Each has twice the cells of the one before, and starts from its best prices."""
        affordable = budget.remaining * 1e9 / (2 * Tuning.ROUNDS * Tuning.NANOSECONDS_PER_CELL)
        rows = self._effort + self._network.jobs + len(self._units)
        cells = max(Tuning.FIRST_CELLS, min(affordable, Tuning.MOST_CELLS) / rows)
        span = max(self._horizon, int(self._network.time.max() + self._charges.lead.max()))
        sizes = [math.ceil(span / cells)]
        while span / sizes[0] >= 2 * Tuning.FIRST_CELLS:
            sizes.insert(0, 2 * sizes[0])
        self._best_prices = self.prices.repeat(-(-self._horizon // sizes[0]), axis=1)
        for done, size in enumerate(sizes):
            self._cut(size, self._best_prices.repeat(2 if done else 1, axis=1))
            yield budget.part(1 / (2 * (len(sizes) - done) - 1))

    def _cut(self, size: int, prices: Array) -> None:
        network, charges, count = self._network, self._charges, -(-self._horizon // size)
        # Room for a setup before time 0, and for a step that begins in the last cell.
        self._ahead = int(charges.lead.max()) // size + 2
        width = 2 * self._ahead + count + int(network.time.max()) // size + 4
        rows = self._own_rows + network.jobs
        self._tariff = Tariff(size, self._ahead * size, count * size, np.zeros((rows, width)), np.zeros((rows, count)))
        least, (own, held, free) = np.zeros((np.diff(network.first).max() + 1, width)), np.zeros((3, width))
        self._tables = Tables(least, own, whole(np.zeros(width)), held, free)
        self.prices = self._best_prices = prices[:, :count]
        self._capacity = self._ticks_on_offer() / size
        self._direction, self._step = np.zeros_like(self.prices), Tuning.FIRST_STEP
        self.begin_again()

    def begin_again(self) -> None:
        self._best, self._since_best = -math.inf, 0
        self._step = max(self._step, Tuning.FIRST_STEP)

    def close_at(self, moment: int) -> None:
        """No step ends later, so the time after it is not on offer."""
        if moment != self._closing:
            self._closing = moment
            self._capacity = self._ticks_on_offer() / self._tariff.size

    def _ticks_on_offer(self) -> Array:
        network, machines = self._network, self._network.machines
        edges = np.arange(self.prices.shape[1] + 1) * self._tariff.size
        closing = edges[-1:] if network.costs.has_sums else np.array([max(0, self._closing)])
        pauses = pauses_of(network)
        offered = np.tile(np.minimum(edges, closing).astype(float), (len(self.prices), 1))
        for machine, own in () if network.costs.has_sums else pauses.items():
            offered[machine] = np.minimum(edges, own.worked(closing))
        edges = np.minimum(edges, closing)
        has_leads = np.bincount(network.machine, self._charges.lead, machines.count) > 0
        # A setup may fall into downtime.
        for machine in np.flatnonzero(~has_leads & (np.diff(machines.first_downtime) > 0)).tolist():
            begins, ends = machines.downtime_of(machine).T
            if machine in pauses:
                begins, ends = pauses[machine].worked(begins), pauses[machine].worked(ends)
            offered[machine] -= np.clip(offered[machine][:, None] - begins, 0, ends - begins).sum(axis=1)
        lasted = np.clip(edges[:, None] - network.pools.moments, 0, np.diff(network.pools.moments, append=NEVER))
        offered[machines.count : self._own_rows] = (lasted.astype(float) @ network.pools.levels).T
        return np.diff(offered)

    def goes_on(self, stage: Budget) -> bool:
        stage.spend(Tuning.NANOSECONDS_PER_ROUND + Tuning.NANOSECONDS_PER_CELL * self._effort * len(self._tables.held))
        return self._step > Tuning.LEAST_STEP and not stage.expired

    def worth(self) -> float:
        return float((self.prices * self._capacity).sum()) * self._tariff.size

    def value(self, latest: Array) -> float:
        """The jobs' cheapest schedules with these latest ends, less the worth of all time and any rounding error."""
        network, tariff, own = self._network, self._tariff, self._own_rows
        paid, begin = np.cumsum(self.prices, axis=1) * tariff.size, self._ahead + 1
        paid = np.vstack((paid[:own], self._members.T @ paid[own:])) if self._cliques else paid
        tariff.paid[: len(paid), begin : begin + paid.shape[1]] = paid
        tariff.paid[: len(paid), begin + paid.shape[1] :] = paid[:, -1:]
        tariff.use[:] = 0
        total = cheapest_schedules(network, self._charges._replace(latest=latest), tariff, self._tables)
        if math.isinf(total):
            return total
        # Each step's price is made of differences of running sums, which are off by a rounding for each of their terms.
        everything = float((self.prices * self._units).sum()) * tariff.size
        roundings = sum(self.prices.shape) + len(network.job) + len(network.pools.moments) + 32
        return total - self.worth() - EPSILON * roundings * (abs(total) + 8 * (len(network.job) + 1) * everything)

    def move(self, value: float, aim: float) -> None:
        """Prices rise where the last schedules overload a resource. Polyak's rule says how far."""
        self._since_best += 1
        if value > self._best:
            self._best, self._since_best, self._best_prices = value, 0, self.prices
            self._step *= Tuning.GROWTH
        elif self._since_best % Tuning.PATIENCE == 0:
            self._step *= Tuning.SHRINKAGE
        use, own = self._tariff.use, self._own_rows
        use = np.vstack((use[:own], self._members @ use[own:])) if self._cliques else use[:own]
        self._direction += Tuning.NEWEST_SHARE * ((use - self._capacity) / self._units - self._direction)
        direction = np.where(self.prices > 0, self._direction, np.maximum(self._direction, 0))
        length = self._step * max(0, aim - self._best) / (np.square(direction).sum() * self._tariff.size + 1e-9)
        self.prices = np.maximum(0, self.prices + length * Tuning.NEWEST_SHARE * direction / self._units)

    def witness(self) -> dict[str, object]:
        return {"kind": NAME, "cell": self._tariff.size, "prices": self.prices, "cliques": self._cliques}


def _charges(groups: Groups, in_cliques: Array) -> Charges:
    network, limits = groups.network, groups.limits
    origin = network.costs.release.copy()
    if network.kind == ROUTED:
        opening = network.first[:-1][np.diff(network.first) > 0]
        origin[network.job[opening]] += limits.times[opening] + limits.job_tails[opening]
    else:
        origin[:] = 0
    return Charges(
        base=whole(origin[network.job] - limits.job_tails - limits.times),
        heads=limits.heads,
        latest=network.latest,
        shortest=limits.times,
        origin=origin,
        alone=whole(limits.alone),
        lead=_least_setups(network),
        pauses=whole(np.diff(network.machines.first_break)),
        in_cliques=whole(in_cliques),
    )


def _least_setups(network: Network) -> Array:
    """For each mode, from any other step that may use its machine. The first step finds that time idle."""
    lead, machines = np.zeros_like(network.time), network.machines
    modes, steps = network.modes()
    for machine in machines.with_setups():
        is_here = network.machine[modes] == machine
        families, own, counts = np.unique(machines.family[steps[is_here]], return_inverse=True, return_counts=True)
        if len(own) > 1:
            table = machines.setups_on(machine)[np.ix_(families, families)]
            lead[modes[is_here]] = np.where(np.diag(counts == 1), NEVER, table).min(axis=0)[own]
    return lead
