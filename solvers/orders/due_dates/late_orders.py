"""Late orders: the heuristics of Li (2005, 3.3), and bounds from one machine at a time.

The bounds ask only that the work of the orders that are on time fits before their due dates. The other machines and
the release dates that they leave out only remove schedules.
"""

import heapq
import math
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from shopbound.data import Orders, Schedule
from shopbound.data.numbers import EPSILON, Array
from shopbound.models.plans import order_completions, order_schedule, order_starts
from shopbound.solvers.engine import Budget


class Candidates(NamedTuple):
    """The orders that could be on time if they stood alone, by due date. `lost` is the weight of the others."""

    jobs: Array
    times: Array
    due: Array
    weights: Array
    lost: int

    @classmethod
    def of(cls, orders: Orders) -> "Candidates":
        assert orders.due is not None
        possible = order_completions(orders, orders.first_start[:, None]) <= orders.due
        jobs = np.flatnonzero(possible)[np.argsort(orders.due[possible], kind="stable")]
        return cls(
            jobs, orders.times[jobs], orders.due[jobs], orders.weights[jobs], int(orders.weights[~possible].sum())
        )

    def schedule(self, orders: Orders, on_time: Array) -> Schedule:
        """The chosen candidates by due date, then all other orders."""
        late = np.ones(len(orders.jobs), dtype=bool)
        late[self.jobs[on_time]] = False
        return order_schedule(orders, np.lexsort((orders.due, late)))  # type: ignore[arg-type]


def revised_hodgson_moore(orders: Orders, budget: Budget) -> tuple[Schedule, bool]:
    """Drops the longest order whenever one is late. Also returns whether Theorem 3.5 makes that optimal.

    The source leaves open what to do if no order is the longest on all machines; here the longest in total goes.
    """
    found = Candidates.of(orders)
    on_time, size, load = np.zeros(len(found.jobs), dtype=bool), found.times.sum(axis=1), 0 * orders.times[0]
    waits = bool(orders.first_start.any())
    optimal = not waits and not np.ptp(orders.weights)
    for place, due in enumerate(found.due):
        if budget.expired:
            return found.schedule(orders, on_time), False
        on_time[place], load = True, load + found.times[place]
        while _last_is_late(orders, found, on_time) if waits else load.max() > due:
            longest = int(np.argmax(size * on_time))
            optimal = optimal and bool(np.all(found.times[longest] >= found.times[on_time]))
            on_time[longest], load = False, load - found.times[longest]
    return found.schedule(orders, on_time), optimal


def _last_is_late(orders: Orders, found: Candidates, on_time: Array) -> bool:
    jobs = found.jobs[on_time]
    kept = orders.with_fields(times=orders.times[jobs], release=orders.release[jobs])
    return bool(np.any(order_completions(kept, order_starts(kept, np.arange(len(jobs)))) > found.due[on_time]))


def multicover(orders: Orders, budget: Budget) -> tuple[Schedule, float | None]:
    """For one common due date: greedily drops the order that removes most excess load per weight. With its ratio."""
    found = Candidates.of(orders)
    on_time = np.ones(len(found.jobs), dtype=bool)
    if not on_time.size:
        return found.schedule(orders, on_time), 1
    unit = np.maximum(1, np.gcd(np.gcd.reduce(found.times, axis=0), found.due[0]))
    times = found.times // unit
    excess = times.sum(axis=0) - found.due[0] // unit
    while excess.max() > 0:
        if budget.expired:
            return found.schedule(orders, on_time), None
        covered = np.minimum(times, np.maximum(excess, 0)).sum(axis=1) * on_time
        dropped = int(np.divide(found.weights, covered, out=np.full(len(covered), np.inf), where=covered > 0).argmin())
        on_time[dropped], excess = False, excess - times[dropped]
    largest = max(1, int(times.sum(axis=1).max()))
    harmonic = float((1 / np.arange(1, largest + 1)).sum()) if largest <= 10**6 else 1 + math.log(largest)
    return found.schedule(orders, on_time), harmonic


def fractional_bound(found: Candidates, budget: Budget) -> Fraction:
    """On one machine, or on all as one, drop parts of the orders with least weight per time until the rest fit."""
    busiest = np.argsort(-found.times.sum(axis=0))
    views = [(found.times.sum(axis=1), len(busiest)), *((found.times[:, machine], 1) for machine in busiest)]
    best, weights = 0.0, found.weights.tolist()
    for times, machines in views:
        kept: list[tuple[float, int]] = []
        load, lost = 0, 0.0
        for time, due, weight in zip(times.tolist(), (found.due * machines).tolist(), weights):
            if time:
                heapq.heappush(kept, (weight / time, time))
                load += time
            while load > due:
                density, left = heapq.heappop(kept)
                part = min(left, load - due)
                load, lost = load - part, lost + density * part
                if part < left:
                    heapq.heappush(kept, (density, left - part))
        best = max(best, lost)
        if budget.expired:
            break
    # A sum of at most two positive terms an order, each with three roundings.
    return found.lost + Fraction(best * (1 - EPSILON * (4 * len(weights) + 16)))
