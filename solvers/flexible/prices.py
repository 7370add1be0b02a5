"""A bound from prices on machine time, for flexible orders without preemption.

Let time on each machine have a price that never rises. Each order then picks the completion that minimises its cost
plus what its items pay, each on its cheapest machine and as late as it can. Those minima, less the price of all time,
are a lower bound. Unlike mean busy times, this knows that an item is slow on a slow machine, and that the fast ones
are contested.
"""

from collections.abc import Iterator

import numpy as np

from shopbound.data.numbers import Array
from shopbound.solvers.engine import Budget
from shopbound.solvers.flexible.items import Items
from shopbound.solvers.search.compiling import kernel
from shopbound.solvers.search.primitives import floats, is_over

_CELLS = 48
_COARSE_STEPS, _FINE_STEPS = 120, 6000
_PATIENCE = 25


def price_bounds(items: Items, budget: Budget) -> Iterator[float]:
    """Ever better bounds. `drops[class, k]` is how far the price falls at the end of cell k, for each speed."""
    speeds, counts = np.unique(items.speeds, return_counts=True)
    totals = items.totals()
    if not totals.any() or not items.weights.any():
        return
    order = items.by_weighted(totals)
    fluid_ends = np.cumsum(totals[order]) / items.speeds.sum()
    cell = (fluid_ends[-1] + items.work.max() / speeds[-1]) / _CELLS
    edges = cell * np.arange(1, _CELLS + 1)
    # The fluid bound's dual: a unit of work at time t costs the weight still to come, per unit of speed.
    weight_left = items.weights.sum() - np.interp(
        edges - cell, np.append(0, fluid_ends), np.append(0, np.cumsum(items.weights[order]))
    )
    drops = np.outer(speeds / items.speeds.sum(), -np.diff(np.append(weight_left, 0))) * 0.7
    scale = (speeds / items.speeds.sum() * items.weights.sum() / _CELLS)[:, None]
    capacity, direction = np.outer(counts, edges), np.zeros_like(drops)
    step, best, best_drops, since_best = 1.0, -np.inf, drops, 0
    while step > 2e-3 and not budget.expired:
        budget.spend(50_000)
        value, used = _priced(items, floats(speeds), drops, cell, _COARSE_STEPS, False, budget.flag)
        value -= float((drops * capacity).sum())
        best, best_drops, since_best = (value, drops, 0) if value > best else (best, best_drops, since_best + 1)
        direction = 0.8 * direction + 0.2 * (np.cumsum(used, axis=1) - capacity) / (
            capacity + 4 * cell * counts[:, None]
        )
        drops = np.maximum(0, drops + step * scale * direction)
        if since_best == _PATIENCE or budget.remaining < 0.25:
            value, _ = _priced(items, floats(speeds), best_drops, cell, _FINE_STEPS, True, budget.flag)
            if not budget.flag[0]:
                yield value * (1 - 1e-10) - float((best_drops * capacity).sum())
            step, since_best = step * 0.6 * (budget.remaining >= 0.25), 0


@kernel
def _priced(
    items: Items, speeds: Array, drops: Array, cell: float, steps: int, rigorous: bool, stop: Array
) -> tuple[float, Array]:
    """The sum of the orders' minima, and the time that they then use in each cell.

    Completions are tried in steps. If `rigorous`, each step is charged the weight at its start and the prices at its
    end, which is no more than any completion within it costs.
    """
    classes, cells = drops.shape
    prices, paid, used = np.zeros((classes, cells + 1)), np.zeros((classes, cells + 1)), np.zeros((classes, cells))
    for kind in range(classes):
        for index in range(cells - 1, -1, -1):
            prices[kind, index] = prices[kind, index + 1] + drops[kind, index]
        for index in range(cells):
            paid[kind, index + 1] = paid[kind, index] + prices[kind, index]
    total, stride, paid_by_end = 0.0, cells / steps, np.empty(classes)
    for job in range(len(items.weights)):
        first, last, weight = items.first[job], items.first[job + 1], items.weights[job]
        if first == last or not weight or is_over(stop, 25 * steps * classes * (last - first)):
            continue
        best, best_end, end = np.inf, 0.0, items.work[first] / speeds[-1] / cell
        while weight * (end - stride) < best:
            for kind in range(classes):
                paid_by_end[kind] = _paid_by(prices, paid, kind, end + stride * rigorous)
            cost = weight * end
            for item in range(first, last):
                cost += _cheapest(prices, paid, paid_by_end, speeds, items.work[item] / cell, end + stride * rigorous)[
                    0
                ]
                if cost >= best:
                    break
            if cost < best:
                best, best_end = cost, end
            end += stride
        total += best * cell
        for kind in range(classes):
            paid_by_end[kind] = _paid_by(prices, paid, kind, best_end)
        for item in range(first, last):
            kind = _cheapest(prices, paid, paid_by_end, speeds, items.work[item] / cell, best_end)[1]
            start = max(0.0, best_end - items.work[item] / cell / speeds[kind])
            for index in range(int(start), min(cells, int(best_end) + 1)):
                used[kind, index] += cell * (min(best_end, index + 1) - max(start, index))
    return total, used


@kernel
def _paid_by(prices: Array, paid: Array, kind: int, time: float) -> float:
    """The price of all time up to `time`, which is counted in cells."""
    index = min(int(time), prices.shape[1] - 1)
    return float(paid[kind, index] + prices[kind, index] * (time - index))


@kernel
def _cheapest(
    prices: Array, paid: Array, paid_by_end: Array, speeds: Array, work: float, end: float
) -> tuple[float, int]:
    best, best_kind = np.inf, len(speeds) - 1
    for kind in range(len(speeds) - 1, -1, -1):
        start = end - work / speeds[kind]
        if start < -1e-9:
            break
        cost = paid_by_end[kind] - _paid_by(prices, paid, kind, max(0.0, start))
        best, best_kind = (cost, kind) if cost < best else (best, best_kind)
    return best, best_kind
