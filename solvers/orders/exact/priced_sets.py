"""The programme over sets, cut down by prices (Tanaka, Fujikuma and Araki 2009). No machine may wait.

A state is a set of orders that come first, with their least cost. Prices bound what the other orders cost, and a state
that cannot beat the best schedule is dropped. So are the worst of a level that is too wide; the least of their bounds
is then a bound for every better schedule that the pass has missed.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from shopbound.data import Orders
from shopbound.data.instances.graph import packed_rows
from shopbound.data.numbers import Array
from shopbound.models.plans import order_schedule
from shopbound.solvers.engine import Budget, Run
from shopbound.solvers.orders.costs import OrderArrays
from shopbound.solvers.search.beam import traced

NAME = "priced-sets"
_CELLS_AT_ONCE = 1_000_000


class Guide(NamedTuple):
    """After an order, with these loads, the others cost at least their `credits` plus `rest(orders, loads)`.

    `times` are those of the machines whose loads `rest` takes. Both figures have their numerical error taken off.
    """

    times: Array
    credits: Array
    rest: Callable[[Array, Array], Array]


class _Level(NamedTuple):
    is_placed: Array
    loads: Array
    costs: Array


def search_sets(run: Run[Orders], guide: Guide, width: int, budget: Budget) -> None:
    """One pass with at most `width` states a level. It offers what it finds, and proves what it can."""
    orders, (count, machines) = OrderArrays.of(run.instance)._replace(times=guide.times), guide.times.shape
    level = _Level(np.zeros((1, count), dtype=bool), np.zeros((1, machines), np.int64), np.zeros(1, np.int64))
    history, dropped, best = [], math.inf, run.objective
    for _ in range(count):
        parts, size = [], max(1, _CELLS_AT_ONCE // guide.times.size)
        for first in range(0, len(level.costs), size):
            if budget.expired:
                return
            parents = _Level(*(column[first : first + size] for column in level))
            budget.spend(200_000 + 70 * parents.is_placed.size * (1 + machines))
            parts.append(_children(orders, guide, parents, first, best - 1))
        parent, job, costs, bounds = map(np.concatenate, zip(*parts))
        if not len(job):
            break
        kept, bounds = _one_for_each_set(level, parent, job, costs, bounds)
        if len(kept) > width:
            order = np.argsort(bounds, kind="stable")
            dropped, kept = min(dropped, bounds[order[width]]), kept[order[:width]]
        parent, job = parent[kept], job[kept]
        history.append((parent.astype(np.int32), job.astype(np.int16)))
        level = _Level(level.is_placed[parent], level.loads[parent] + guide.times[job], costs[kept])
        level.is_placed[np.arange(len(job)), job] = True
    else:
        run.offer(order_schedule(run.instance, traced(history, 0)), NAME)
    run.prove(min(dropped, run.objective), NAME)


def _children(orders: OrderArrays, guide: Guide, level: _Level, offset: int, limit: float) -> tuple[Array, ...]:
    """Parent, order, cost and bound of those whose bound is within `limit`."""
    parent, job = np.nonzero(~level.is_placed)
    times = orders.times[job]
    loads = level.loads[parent] + times
    ends = np.maximum((loads * (times > 0)).max(axis=1), orders.floor[job])
    costs = level.costs[parent] + orders.weights[job] * np.maximum(ends - orders.due[job], 0)
    credit = (~level.is_placed * guide.credits).sum(axis=1)[parent] - guide.credits[job]
    bounds = costs + np.maximum(credit + guide.rest(job, loads), 0)
    kept = np.flatnonzero(bounds <= limit)
    return parent[kept] + offset, job[kept], costs[kept], bounds[kept]


def _one_for_each_set(level: _Level, parent: Array, job: Array, costs: Array, bounds: Array) -> tuple[Array, Array]:
    """Children with the same set leave the same loads, so only the cheapest can matter.

    It stands for them all, and so takes the least of their bounds, which may depend on the last order.
    """
    sets = packed_rows(level.is_placed)[parent]
    sets[np.arange(len(job)), job >> 6] |= np.uint64(1) << (job & 63).astype(np.uint64)
    order = np.lexsort((costs, *sets.T))
    is_first = np.ones(len(order), dtype=bool)
    is_first[1:] = (sets[order[1:]] != sets[order[:-1]]).any(axis=1)
    return order[is_first], np.minimum.reduceat(bounds[order], np.flatnonzero(is_first))
