"""A Lagrangian bound on the weighted sums of any shop (Hoitomt, Luh and Pattipati 1993).

Each unit of time on a machine, and in one clique of conflicting jobs, has a price. Each job then finds its cheapest
schedule as if it were alone. Those costs, less the worth of all time, are a bound for any prices from 0 up. Long
horizons are cut into *cells*: rounding every time and start down to a cell keeps a schedule valid, and no job is later.
"""

from collections.abc import Iterator
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from shopbound.data.numbers import EPSILON, Array
from shopbound.solvers.engine import Budget
from shopbound.solvers.search.compiling import lean_kernel
from shopbound.solvers.search.primitives import ints
from shopbound.solvers.shops.bounds.one_machine import Groups
from shopbound.solvers.shops.network.form import ROUTED, Costs, Network, Solution
from shopbound.solvers.shops.network.solutions import completions, step_ends, sum_of_job_costs

_MOST_CELLS = 1_500_000
# Rounding down to cells of more than this share of a step loses more than the prices gain.
_COARSEST = 0.5
_PATIENCE, _LEAST_STEP, _DEFLECTION = 20, 1e-3, 0.7


class _Cells(NamedTuple):
    """Times in cells. `costs_from` is the completion, in ticks, below which a job's cost does not fall."""

    length: Array
    heads: Array
    costs_from: Array
    in_clique: Array
    size: int


def time_price_bounds(groups: Groups, guide: Solution, budget: Budget) -> Iterator[Fraction]:
    """Ever better bounds. Earliness, waits and the arcs between jobs are dropped, but for the heads that they give.

    A step that pauses is priced for its first stretch without breaks, which lies within the time that it holds.
    """
    shop, limits, ends = groups.network, groups.limits, step_ends(groups.network, guide)
    makespan, cost = int(ends.max(initial=0)), sum_of_job_costs(shop, completions(shop, ends))
    if not len(shop.job) or not (shop.costs.completion + shop.costs.tardiness + shop.costs.late).any():
        return
    modes, owner = shop.modes()
    # Time is free after the makespan, so no job's cheapest schedule ends more than twice its work later.
    longest = np.bincount(shop.job[owner], shop.time[modes]).max()
    horizon = max(makespan, limits.alone.max()) + 2 * min(longest, shop.time.max() * np.diff(shop.first).max())
    size = 1 + int(horizon * len(shop.time) // _MOST_CELLS)
    if size > 1 + _COARSEST * shop.typical:
        return
    cliques = (group for group in groups.all if (group.capacity, group.machine, group.pool) == (1, None, None))
    clique = next((group.steps for group in cliques), ints([]))
    cells = _Cells(
        shop.time // size,
        ints(limits.heads // size),
        ints(limits.alone),
        ints(np.isin(np.arange(len(shop.job)), clique)),
        size,
    )
    count, priced = int(horizon // size) + 2, int(makespan // size)
    capacity = np.zeros((shop.machines.count + 1, count))
    capacity[:, :priced] = 1
    for machine in range(shop.machines.count):
        for begin, end in shop.machines.downtime_of(machine) // size:
            capacity[machine, begin:end] = 0
    prices, direction, use = np.zeros((3, *capacity.shape))
    table, step, best, since_best = np.zeros((np.diff(shop.first).max() + 1, count)), 1.0, -np.inf, 0
    while not budget.expired and step > _LEAST_STEP:
        budget.spend(100_000 + count * (4 * len(shop.time) + 20 * len(prices)))
        paid = np.pad(np.cumsum(prices, axis=1), ((0, 0), (1, 0)))
        total = _cheapest_schedules(shop, cells, paid, table, use)
        # Each step's price is a difference of running sums, which are off by a rounding for each cell.
        error = EPSILON * (count + len(shop.job)) * (total + 4 * len(shop.job) * paid[:, -1].max() + paid[:, -1].sum())
        value = total - float((prices * capacity).sum()) - error
        since_best += 1
        if value > best:
            best, since_best = value, 0
            yield groups.bound_beside_sums + Fraction(best)
        if since_best == _PATIENCE:
            step, since_best = step / 2, 0
        use[:, priced:] = 0
        direction = _DEFLECTION * direction + (1 - _DEFLECTION) * (use - capacity)
        direction[(prices == 0) & (direction < 0)] = 0
        prices = np.maximum(0, prices + step * (cost - value) / (4 * np.square(direction).sum() + 1e-9) * direction)


@lean_kernel
def _cheapest_schedules(shop: Network, cells: _Cells, paid: Array, table: Array, use: Array) -> float:
    """The sum of the jobs' least costs; `use` gets the cells that they take.

    `table[k + 1, t]` is the least price of a job's step k if it ends by t, with the steps before it on a route.
    """
    count, total, routed = table.shape[1], 0.0, shop.kind == ROUTED
    use[:] = 0
    for job in range(len(shop.first) - 1):
        first, steps = shop.first[job], shop.first[job + 1] - shop.first[job]
        for index in range(steps):
            row, before, step = table[index + 1], table[index * routed], first + index
            row[:] = np.inf
            for option in range(shop.modes_from[step], shop.modes_to[step]):
                length, on_machine, shares = (
                    np.uint64(cells.length[option]),
                    paid[shop.machine[option]],
                    cells.in_clique[step],
                )
                for start in range(np.uint64(cells.heads[step]), np.uint64(count) - length):
                    worth = (
                        on_machine[start + length]
                        - on_machine[start]
                        + shares * (paid[-1, start + length] - paid[-1, start])
                    )
                    row[start + length] = min(row[start + length], before[start] + worth)
            for end in range(1, count):
                row[end] = min(row[end], row[end - 1])
        best, best_end = np.inf, 0
        for end in range(count):
            cost = _job_cost(shop.costs, job, max(cells.costs_from[job], end * cells.size))
            for index in range(steps * routed, steps + 1):
                cost += table[index, end]
            best, best_end = (cost, end) if cost < best else (best, best_end)
        total, end = total + best, best_end
        for index in range(steps - 1, -1, -1):
            end = _take_cells(
                shop,
                cells,
                paid,
                table[index + 1],
                table[index * routed],
                first + index,
                end if routed else best_end,
                use,
            )
    return total


@lean_kernel
def _job_cost(costs: Costs, job: int, completion: int) -> float:
    cost = float(costs.completion[job]) * completion
    if completion > costs.due[job]:
        cost += float(costs.tardiness[job]) * (completion - costs.due[job]) + costs.late[job]
    return cost


@lean_kernel
def _take_cells(
    shop: Network, cells: _Cells, paid: Array, row: Array, before: Array, step: int, end: int, use: Array
) -> int:
    """Finds the step's cheapest place that ends by `end`, marks it, and returns its start."""
    while end and row[end - 1] <= row[end]:
        end -= 1
    best, chosen = np.inf, shop.modes_from[step]
    for option in range(shop.modes_from[step], shop.modes_to[step]):
        start, machine = end - cells.length[option], shop.machine[option]
        if start >= cells.heads[step]:
            cost = (
                before[start]
                + paid[machine, end]
                - paid[machine, start]
                + cells.in_clique[step] * (paid[-1, end] - paid[-1, start])
            )
            best, chosen = (cost, option) if cost < best else (best, chosen)
    for cell in range(max(0, end - cells.length[chosen]), end):
        use[shop.machine[chosen], cell] += 1
        use[-1, cell] += cells.in_clique[step]
    return int(max(0, end - cells.length[chosen]))
