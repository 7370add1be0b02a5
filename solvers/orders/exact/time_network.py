"""A Lagrangian bound for one machine that never waits (Tanaka, Fujikuma and Araki 2009).

A schedule is a path from time 0 to the end, whose arcs are the orders. The relaxation lets a path take an order any
number of times, though not twice in a row, and pays it the order's *credit* each time; the shortest path plus all
credits is a bound. An arc is *fixed*, that is removed, once no path through it can beat the best schedule. The second
network has a vertex for each arc of the first, and so can forbid that an order follows one that it had better go
before. All sums are in integers.
"""

from typing import NamedTuple

import numpy as np

from shopbound.data import Orders
from shopbound.data.numbers import Array
from shopbound.data.schedules.usage import job_ends
from shopbound.solvers.engine import Budget, Run
from shopbound.solvers.orders.costs import OrderArrays, cost_of
from shopbound.solvers.orders.exact.priced_sets import Guide, search_sets
from shopbound.solvers.search.beam import widths
from shopbound.solvers.search.compiling import lean_kernel
from shopbound.solvers.search.primitives import ints, signed

NAME = "time-network"
# Credits count in parts of a unit of cost. No credit is above `_DEAREST_PATH` over the horizon, so that no path's
# length has more digits than a float, let alone comes near `_FAR`.
_SCALE, _FAR, _DEAREST_PATH = 256, 2**60, 2**50
_MOST_ORDERS, _MOST_ARCS, _MOST_PAIRS, _MOST_STATE_CELLS = 500, 5_000_000, 8_000_000, 20_000_000
# The step shrinks by a factor after so many rounds without a better bound, until it is the least.
_FIRST_STEP, _SHRINKING, _PATIENCE, _LEAST_STEP = 1.0, 0.7, 25, 0.01
_ROUNDS_PER_FIXING, _PROBING_WIDTH = 40, 100


class Network(NamedTuple):
    """Arcs in an order in which each comes after those that enter its tail. Paths run from vertex 0 to the last."""

    tail: Array
    head: Array
    job: Array
    cost: Array
    vertices: int

    def only(self, arcs: Array) -> "Network":
        return Network(self.tail[arcs], self.head[arcs], self.job[arcs], self.cost[arcs], self.vertices)


class Labels(NamedTuple):
    """For each vertex, its shortest path in column 0; in column 1, the shortest with another order next to it."""

    lengths: Array
    arcs: Array
    job: Array

    @classmethod
    def of(cls, network: Network) -> "Labels":
        lengths, arcs = np.zeros((2, network.vertices, 2), dtype=np.int64)
        return cls(lengths, arcs, np.zeros(network.vertices, dtype=np.int64))

    def beside(self, vertex: Array, job: Array) -> Array:
        """The shortest paths that these orders may extend."""
        lengths: Array = self.lengths.ravel()[2 * vertex + (self.job[vertex] == job)]
        return lengths


def suits_time_network(orders: OrderArrays) -> bool:
    count, horizon = len(orders.times), int(orders.times.sum())
    if orders.times.shape[1] > 1 or orders.ready.any() or count > _MOST_ORDERS or count * horizon > _MOST_ARCS:
        return False
    dearest = int(orders.weights.sum()) * (horizon + int(orders.floor.max()) + int(np.abs(orders.due).max()))
    return bool(orders.times.all()) and _SCALE * dearest * horizon < _DEAREST_PATH


def prove_by_network(run: Run[Orders], budget: Budget) -> None:
    """Gives up, with time left, if too few arcs can be fixed for the second network."""
    relaxation = CreditRelaxation(run)
    for _ in range(2):
        relaxation.ascend(budget.part(0.25))
        search_sets(run, relaxation.guide(), _PROBING_WIDTH, budget)
        if budget.expired or relaxation.refine(budget):
            break
    else:
        return
    relaxation.ascend(budget.part(0.7))
    for width in widths(budget, _MOST_STATE_CELLS // _PROBING_WIDTH // len(run.instance.jobs)):
        search_sets(run, relaxation.guide(), _PROBING_WIDTH * width, budget)


class CreditRelaxation:
    def __init__(self, run: Run[Orders]) -> None:
        self._run, self._orders = run, OrderArrays.of(run.instance)
        self._times, self._horizon = self._orders.times[:, 0], int(self._orders.times.sum())
        end, job = np.nonzero(np.arange(self._horizon + 1)[:, None] >= self._times)
        self._network = _network(end - self._times[job], end, job, self._cost(job, end), self._horizon + 1)
        # The arcs of the first network, once they are the vertices from 1 on of the second.
        self._first: Network | None = None
        self._credits, self._best = self._fluid_credits(), -_FAR

    def _cost(self, job: Array, end: Array) -> Array:
        orders = self._orders
        cost: Array = _SCALE * orders.weights[job] * np.maximum(np.maximum(end, orders.floor[job]) - orders.due[job], 0)
        return cost

    def _fluid_credits(self) -> Array:
        """To begin with, a unit of time costs the weight that the best schedule has late after it."""
        assert self._run.schedule is not None
        ends, orders, network = job_ends(self._run.instance, self._run.schedule), self._orders, self._network
        late = np.bincount(
            np.minimum(ints(ends), self._horizon), orders.weights * (ends > orders.due), network.vertices
        )
        worth, credits = _SCALE * ints(np.cumsum(late[::-1].cumsum()[::-1])), np.full(len(ends), _FAR)
        np.minimum.at(credits, network.job, network.cost + worth[network.head] - worth[network.tail])
        return self._whole(credits)

    def _whole(self, credits: Array) -> Array:
        most = _DEAREST_PATH // self._horizon
        return ints(np.clip(credits, -most, most))

    def ascend(self, budget: Budget) -> None:
        """Subgradient steps, each deflected by the one before (Sherali and Ulular 1989)."""
        run, credits, direction = self._run, self._credits.astype(float), np.zeros(len(self._times))
        step, since_best, rounds, uses = _FIRST_STEP, 0, 0, np.zeros(len(self._times), dtype=np.int64)
        labels = Labels.of(self._network)
        while step > _LEAST_STEP and not budget.expired:
            budget.spend(40_000 + 2 * (len(self._network.job) + self._network.vertices))
            whole, rounds, since_best = self._whole(credits), rounds + 1, since_best + 1
            _shortest_paths(self._network, whole, labels, False)
            _count_uses(self._network, labels, uses)
            value = int(labels.lengths[-1, 0]) + int(whole.sum())
            if value > self._best:
                self._best, self._credits, since_best = value, whole, 0
                # Only schedules better than the best are still paths.
                run.prove(min(-(-value // _SCALE), run.objective), NAME)
            if since_best == _PATIENCE:
                step, since_best = step * _SHRINKING, 0
            if not rounds % _ROUNDS_PER_FIXING:
                budget.spend(30 * len(self._network.job))
                self._network = self._network.only(self._slacks()[0] >= 0)
            slope = 1.0 - uses
            direction = slope + direction * np.sqrt((slope**2).sum() / max((direction**2).sum(), 1e-9))
            if not direction.any():
                return
            credits += step * (_SCALE * run.objective - value) / (direction**2).sum() * direction

    def _lengths(self, backwards: bool) -> Array:
        """For each arc, the shortest path before it, or after it."""
        network, labels = self._network, Labels.of(self._network)
        _shortest_paths(network, self._credits, labels, backwards)
        return labels.beside(network.head if backwards else network.tail, network.job)

    def _slacks(self) -> tuple[Array, Array, Array]:
        """For each arc: by how much the shortest path through it is below what it has to beat; the same without the
        part after the arc; and the shortest path from the arc on."""
        own, after = self._network.cost - self._credits[self._network.job], self._lengths(backwards=True)
        room = _SCALE * (int(self._run.objective) - 1) - int(self._credits.sum()) - self._lengths(False) - own
        return room - after, room, own + after

    def refine(self, budget: Budget) -> bool:
        """Goes over to the second network, unless that would be too large."""
        slack, room, rest = self._slacks()
        first, orders, pairs = self._network.only(slack >= 0), self._orders, np.empty((2, _MOST_PAIRS), dtype=np.uint32)
        entering = np.searchsorted(first.head, np.arange(first.vertices + 1))
        budget.spend(4 * np.diff(entering)[first.tail].sum())
        rank = np.argsort(np.lexsort((self._times, orders.due)))
        count = _find_pairs(orders, rank, first, entering, room[slack >= 0], rest[slack >= 0], pairs)
        if count == _MOST_PAIRS:
            return False
        # The arcs that end at the horizon all lead to the last vertex.
        (tail, arc), last = pairs[:, :count], int(entering[self._horizon]) + 1
        self._first = first
        self._network = _network(tail, np.minimum(arc + 1, last), first.job[arc], first.cost[arc], last + 1)
        return True

    def guide(self) -> Guide:
        """The figures are multiples of a power of two, with few enough digits for floats to add them exactly."""
        network, table = self._network, np.full((self._horizon + 1, len(self._times)), np.inf)
        ends = network.head if self._first is None else self._first.head[network.head - 1]
        table[ends, network.job] = self._lengths(backwards=True) / _SCALE
        return Guide(self._orders.times, self._credits / _SCALE, lambda job, loads: table[loads[:, 0], job])


def _network(tail: Array, head: Array, job: Array, cost: Array, vertices: int) -> Network:
    return Network(tail.astype(np.uint32), head.astype(np.uint32), job.astype(np.uint32), ints(cost), vertices)


@lean_kernel
def _shortest_paths(network: Network, credits: Array, labels: Labels, backwards: bool) -> None:
    lengths, count = labels.lengths, len(network.job)
    sources, targets = (network.head, network.tail) if backwards else (network.tail, network.head)
    for vertex in range(len(lengths)):
        lengths[vertex, 0], lengths[vertex, 1], labels.job[vertex] = _FAR, _FAR, -1
    lengths[(len(lengths) - 1) * backwards, 0] = 0
    for index in range(count):
        arc = np.uint64(count - 1 - index if backwards else index)
        source, target, job = sources[arc], targets[arc], network.job[arc]
        length = lengths[source, np.uint64(labels.job[source] == job)] + network.cost[arc] - credits[job]
        if length >= lengths[target, 1] or length >= _FAR // 2:
            continue
        if length < lengths[target, 0]:
            if labels.job[target] != job:
                lengths[target, 1], labels.arcs[target, 1] = lengths[target, 0], labels.arcs[target, 0]
            lengths[target, 0], labels.arcs[target, 0], labels.job[target] = length, arc, job
        elif labels.job[target] != job:
            lengths[target, 1], labels.arcs[target, 1] = length, arc


@lean_kernel
def _count_uses(network: Network, labels: Labels, uses: Array) -> None:
    """Of each order, on the shortest path."""
    for job in range(len(uses)):
        uses[job] = 0
    vertex, job = len(labels.job) - 1 if labels.job[-1] >= 0 else 0, -1
    while vertex:
        arc = labels.arcs[vertex, int(labels.job[vertex] == job)]
        vertex, job = signed(network.tail[arc]), signed(network.job[arc])
        uses[job] += 1


@lean_kernel
def _find_pairs(
    orders: OrderArrays, rank: Array, first: Network, entering: Array, room: Array, rest: Array, pairs: Array
) -> int:
    """The second network's arcs, each as its tail and the first network's arc that it takes, until `pairs` is full.

    Of the optimal sequences, take the first by rank. Exchanging two of its neighbours would cost more, or cost the same
    and put a higher rank first. So no other pairs of neighbours are needed.
    """
    count = 0
    for later in range(len(first.job)):
        middle, end, b = signed(first.tail[later]), signed(first.head[later]), signed(first.job[later])
        for earlier in range(entering[middle] if middle else -1, entering[middle + 1]):
            if middle:
                a = signed(first.job[earlier])
                if a == b or rest[later] > room[earlier]:
                    continue
                exchanged = cost_of(orders, b, end - orders.times[a, 0]) + cost_of(orders, a, end)
                if _SCALE * exchanged < first.cost[earlier] + first.cost[later] + (rank[a] > rank[b]):
                    continue
            pairs[0, count], pairs[1, count], count = earlier + 1, later, count + 1
            if count == pairs.shape[1]:
                return count
    return count
