"""The value of given prices on time (Hoitomt, Luh and Pattipati 1993).

The time of each machine, pool and clique of conflicting jobs has a price. Each job finds its cheapest schedule as if it
were alone. For any prices from 0 up, those costs less the worth of all time are a bound on the jobs' sums. And if the
jobs must pay more than all time is worth to keep a makespan or a lateness, no schedule keeps it.

Why it is valid for what it leaves out. Maximum time lags, blocking, a common job order and the arcs between jobs only
remove schedules, and are dropped but for the heads that they give. Earliness is never negative, and counts as 0.
A step pays for the least setup that it can have, and `batches` for more. A setup counts as lying just before its
operation, so the end of a downtime stays on offer. A step that may pause holds no pool for certain, so it pays for
none. It pays its cliques for the stretch of its own length from its start, which it holds whether it pauses or not.
"""

import math
from typing import NamedTuple

import numpy as np
from scipy import sparse

from shopbound.data.numbers import EPSILON, Array
from shopbound.solvers.shops.bounds.one_machine import Groups
from shopbound.solvers.shops.bounds.prices.batches import priced_total
from shopbound.solvers.shops.bounds.prices.bidding import WHOLE_SHARE, Bidding, Setups
from shopbound.solvers.shops.bounds.prices.jobs import Charges, Tables, Tariff
from shopbound.solvers.shops.network.form import NEVER, ROUTED, whole
from shopbound.solvers.shops.network.solutions import pauses_of

NAME = "prices"
# A mode that may pause takes as long as so many others, and batches make a round so many times as long.
_PAUSING_EFFORT, _BATCH_EFFORT = 8, 2.2


class Multipliers(NamedTuple):
    """The price of a tick by resource and cell, and each operation's reach."""

    prices: Array
    reach: Array


class Market:
    """The resources are the machines, then the pools, then the cliques. It must be `cut` into cells before use.

    Attributes:
        units: By resource, as a column.
        effort: What a round takes for each cell, in modes.
        span: The ticks that the cells have to cover.
    """

    def __init__(self, groups: Groups, setups: Setups, horizon: int) -> None:
        self.network = network = groups.network
        self.setups, self._cliques = setups, groups.job_cliques()
        members = [(row, job) for row, clique in enumerate(self._cliques) for job in clique]
        self._members = sparse.csr_array(
            (np.ones(len(members)), tuple(whole(members).reshape(-1, 2).T)), (len(self._cliques), network.jobs)
        )
        self._cliques_of_jobs = self._members.T.tocsr()
        self._charges = _charges(groups, setups.leads_of_modes(network), self._members.sum(axis=0) > 0)
        self._own_rows = network.machines.count + network.pools.needs.shape[1]
        self.units = np.ones((self._own_rows + len(self._cliques), 1))
        self.units[network.machines.count : self._own_rows, 0] = network.pools.levels[-1]
        self.horizon = self._closing = horizon
        self.has_batches = bool(setups.cycles.any())
        modes = np.where(self._charges.pauses[network.machine], _PAUSING_EFFORT, 1).sum()
        self.effort = int(modes * (_BATCH_EFFORT if self.has_batches else 1)) + network.jobs + len(self.units)
        self.span = max(horizon, int(network.time.max() + self._charges.lead.max()))

    def cut(self, size: int, prices: Array) -> None:
        """The prices, which are for cells of this size, decide the operations' shares."""
        network, count = self.network, prices.shape[1]
        # Room for a setup before time 0, and for a step that begins in the last cell.
        self._ahead = int(self._charges.lead.max()) // size + 2
        self.width = width = 2 * self._ahead + count + int(network.time.max()) // size + 4
        rows = self._own_rows + network.jobs
        tables = np.zeros((network.machines.count, count)), np.zeros((rows, width)), np.zeros((rows, count))
        self.size, self._tariff = size, Tariff(size, self._ahead * size, count * size, *tables)
        least, (held, free) = np.zeros((np.diff(network.first).max() + 1, width)), np.zeros((2, width))
        own = np.zeros(((network.modes_to - network.modes_from[network.first[network.job]]).max(), width))
        self._tables = Tables(least, own, whole(own), held, free)
        self.bidding = Bidding(network, self.setups, prices, size, width)
        self._capacity = self._ticks_on_offer() / size

    def close_at(self, moment: int) -> None:
        """No step ends later, so the time after it is not on offer."""
        if moment != self._closing:
            self._closing = moment
            self._capacity = self._ticks_on_offer() / self.size

    def _ticks_on_offer(self) -> Array:
        network, machines = self.network, self.network.machines
        edges = np.arange(self._tariff.use.shape[1] + 1) * self.size
        closing = edges[-1:] if network.costs.has_sums else np.array([max(0, self._closing)])
        pauses = pauses_of(network)
        offered = np.tile(np.minimum(edges, closing).astype(float), (len(self.units), 1))
        for machine, own in () if network.costs.has_sums else pauses.items():
            offered[machine] = np.minimum(edges, own.worked(closing))
        edges = np.minimum(edges, closing)
        for machine in np.flatnonzero(np.diff(machines.first_downtime)).tolist():
            begins, ends = machines.downtime_of(machine).T
            if machine in pauses:
                begins, ends = pauses[machine].worked(begins), pauses[machine].worked(ends)
            lengths = np.maximum(0, ends - begins - self.setups.longest[machine])
            offered[machine] -= np.clip(offered[machine][:, None] - begins, 0, lengths).sum(axis=1)
        lasted = np.clip(edges[:, None] - network.pools.moments, 0, np.diff(network.pools.moments, append=NEVER))
        offered[machines.count : self._own_rows] = (lasted.astype(float) @ network.pools.levels).T
        return np.diff(offered)

    def worth(self, prices: Array) -> float:
        return float((prices * self._capacity).sum()) * self.size

    def value(self, multipliers: Multipliers, latest: Array) -> float:
        """With these latest ends, less the worth of all time and any rounding error. It may lower the reach."""
        network, tariff, own, bidding, prices = self.network, self._tariff, self._own_rows, self.bidding, multipliers[0]
        paid, begin = np.cumsum(prices, axis=1) * self.size, self._ahead + 1
        paid = np.vstack((paid[:own], self._cliques_of_jobs @ paid[own:])) if self._cliques else paid
        tariff.paid[: len(paid), begin : begin + paid.shape[1]] = paid
        tariff.paid[: len(paid), begin + paid.shape[1] :] = paid[:, -1:]
        tariff.prices[:], tariff.use[:] = prices[: len(tariff.prices)], 0
        charges, bids = self._charges._replace(latest=latest), bidding.fresh_bids(multipliers.reach)
        total = priced_total(network, charges, tariff, self._tables, bidding.changeovers, bids, bidding.scratch)
        if math.isinf(total):
            return total
        # Each step's price is made of differences of running sums, which are off by a rounding for each of their terms.
        # A regret is off by as much again, and the batches' gain by a rounding for each family in each cell.
        everything = float((prices * self.units).sum()) * self.size + 2 * float(multipliers.reach.sum())
        everything += float(tariff.prices.max() * self.setups.cycles.max())
        roundings = sum(prices.shape) + len(network.job) + len(network.pools.moments) + 32
        roundings = 3 * roundings + 4 * bidding.scratch.opened.size if self.has_batches else roundings
        error = EPSILON * roundings * (abs(total) + 8 * (len(network.job) + 1) * everything)
        return total - self.worth(prices) - error

    def overloads(self) -> Array:
        """In the last schedules: by resource and cell, as a share of its units."""
        use, own = self._tariff.use, self._own_rows
        use = np.vstack((use[:own], self._members @ use[own:])) if self._cliques else use[:own]
        overloads: Array = (use - self._capacity) / self.units
        return overloads

    def witness(self, multipliers: Multipliers) -> dict[str, object]:
        witness = {"kind": NAME, "cell": self.size, "prices": multipliers.prices, "cliques": self._cliques}
        if self.has_batches:
            shares = whole(WHOLE_SHARE * self.bidding.shares)
            witness["batches"] = {
                "setups": self.setups,
                "whole": WHOLE_SHARE,
                "shares": shares,
                "reach": multipliers.reach,
            }
        return witness


def _charges(groups: Groups, lead: Array, in_cliques: Array) -> Charges:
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
        lead=lead,
        pauses=whole(np.diff(network.machines.first_break)),
        in_cliques=whole(in_cliques),
    )
