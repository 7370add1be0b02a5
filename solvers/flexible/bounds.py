"""Bounds for flexible orders that hold with and without preemption.

Why they are valid for what they leave out. They let items be interrupted and moved, which only admits more schedules.
Flexible orders have no other rule.
"""

import numpy as np

from shopbound.data.numbers import EPSILON, Array
from shopbound.solvers.flexible.items import Items
from shopbound.solvers.search.compiling import kernel
from shopbound.solvers.search.primitives import floats

# lp1 looks at a prefix of the orders for at most this many lengths, which keeps it near linear.
_MOST_PREFIXES = 2000


def fluid_bound(items: Items) -> float:
    """All machines as one, with their speeds added up (Li 2005, 6.4)."""
    order = items.by_weighted(items.totals())
    return float(items.weights[order] @ np.cumsum(items.totals()[order]) / items.speeds.sum()) * _kept_share(items)


def completion_lp_bound(items: Items) -> float:
    """An LP on mean busy times M, with P for an order's work and V for the total speed.

    Capacity rows: any set of orders has sum P M >= the area under its remaining work, were it done as early as can be.
    Item rows: backwards from its completion, the same holds for each order alone, and it takes at least its own least
    duration. The sets that matter are the prefixes by work per weight, so the dual is summed without a solver.
    """
    reach = floats(np.cumsum(np.sort(items.speeds)[::-1]))
    totals = items.totals()
    jobs = items.by_weighted(totals)
    jobs = jobs[totals[jobs] > 0]
    if not jobs.size:
        return 0
    own_area, least, prefix_area = _areas(items, jobs, reach)
    work, weights = totals[jobs], items.weights[jobs]
    least_moment = work * least - own_area
    by_least = np.argsort(least_moment / work, kind="stable")
    lengths = np.unique(
        np.linspace(1, len(jobs), min(len(jobs), _MOST_PREFIXES * 2000 // max(2000, len(jobs)) + 1)).astype(int)
    )
    rows = np.zeros(len(jobs))
    for length in lengths.tolist():
        # Some of the prefix's orders count by a capacity row, and the others by their own least duration.
        members = by_least[by_least < length]
        pooled = np.cumsum(work[members]) ** 2 / (2 * reach[-1]) - np.cumsum(least_moment[members])
        rows[length - 1] = least_moment[members].sum() + max(0, pooled.max())
    rows = np.maximum.accumulate(np.maximum(rows, prefix_area) - np.cumsum(least_moment)) + np.cumsum(least_moment)
    density = weights / work
    return float((density - np.append(density[1:], 0)) @ rows + density @ own_area) * _kept_share(items)


@kernel
def _areas(items: Items, jobs: Array, reach: Array) -> tuple[Array, Array, Array]:
    """For each of these orders: its own area and least duration, and the area of it and those before it."""
    own, least, prefix = np.zeros(len(jobs)), np.zeros(len(jobs)), np.zeros(len(jobs))
    longest, total = np.zeros(len(reach) + 1), 0.0
    for place, job in enumerate(jobs):
        work = items.work[items.first[job] : items.first[job + 1]]
        own[place], least[place] = area_and_duration(work, work.sum(), reach)
        for amount in work[: len(reach)]:
            slot = len(reach)
            while slot and longest[slot - 1] < amount:
                longest[slot], slot = longest[slot - 1], slot - 1
            longest[slot] = amount
        total += work.sum()
        prefix[place] = area_and_duration(longest, total, reach)[0]
    return own, least, prefix


@kernel
def area_and_duration(longest: Array, total: float, reach: Array) -> tuple[float, float]:
    """At time t at least max over r of (the r longest items - t * the r fastest speeds) is left; for r = m, all items.

    Returns the area under that, and when it reaches 0. `reach` adds up the speeds, fastest first.
    """
    line, height, time, area = len(reach) - 1, total, 0.0, 0.0
    while True:
        following, following_height, until, top = -1, 0.0, height / reach[line], 0.0
        for other in range(min(line, len(longest))):
            top += longest[other]
            crossing = (height - top) / (reach[line] - reach[other])
            if crossing < until:
                following, following_height, until = other, top, max(time, crossing)
        area += (until - time) * (height - reach[line] * (until + time) / 2)
        if following < 0:
            return area, until
        line, height, time = following, following_height, until


def _kept_share(items: Items) -> float:
    """Both bounds add up positive terms, a few for each order and machine, so their error is relative."""
    return 1 - EPSILON * (4 * (len(items.weights) + len(items.speeds)) + 64)
