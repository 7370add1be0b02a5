"""The exact programme over sets. If no machine waits, the last order's completion depends only on the set before it."""

import numpy as np

from shopbound.data import Orders
from shopbound.data.numbers import Array
from shopbound.solvers.orders.costs import OrderArrays, cost_of
from shopbound.solvers.search.compiling import kernel
from shopbound.solvers.search.primitives import HUGE, ints, is_over, lowest_bit


def best_sequence(instance: Orders, stop: Array) -> tuple[bool, Array | None]:
    """Whether the search finished, and an optimal sequence unless the deadlines allow none."""
    count = len(instance.jobs)
    deadlines = np.full(count, HUGE) if instance.deadline is None else np.minimum(instance.deadline, HUGE)
    successors = np.zeros(count, dtype=np.int64)
    for first, second in instance.precedence:
        successors[first] |= 1 << second
    values, lasts = np.empty(1 << count, dtype=np.int64), np.empty(1 << count, dtype=np.int8)
    by_maximum = instance.objective == "max-lateness"
    if not _fill(OrderArrays.of(instance), ints(deadlines), successors, by_maximum, values, lasts, stop):
        return False, None
    if values[-1] == HUGE:
        return True, None
    left, backwards = (1 << count) - 1, []
    while left:
        backwards.append(int(lasts[left]))
        left ^= 1 << backwards[-1]
    return True, np.array(backwards[::-1])


@kernel
def _fill(
    orders: OrderArrays, deadlines: Array, successors: Array, by_maximum: bool, values: Array, lasts: Array, stop: Array
) -> bool:
    """`values[s]` is the least cost of putting the set s first, and `lasts[s]` the order that then ends it."""
    times, machines = orders.times, orders.times.shape[1]
    load = np.zeros(machines, dtype=np.int64)
    # Counting up to s adds its lowest order and drops all below that.
    steps = times.copy()
    for job in range(len(times)):
        for lower in range(job):
            steps[job] -= times[lower]
    values[0] = -HUGE * by_maximum
    for members in range(1, len(values)):
        if is_over(stop, 40 + 2 * machines):
            return False
        added, busiest = lowest_bit(np.uint64(members)), 0
        for machine in range(machines):
            load[machine] += steps[added, machine]
            busiest = machine if load[machine] > load[busiest] else busiest
        best, last, rest = HUGE, 0, members
        while rest:
            job = lowest_bit(np.uint64(rest))
            rest &= rest - 1
            before, end = values[members ^ (1 << job)], load[busiest]
            # No order's cost is negative, and an order cannot end a set that holds one of its successors.
            if before >= best or successors[job] & members:
                continue
            if not times[job, busiest]:
                end = 0
                for machine in range(machines):
                    end = max(end, load[machine] * (times[job, machine] > 0))
            end = max(end, orders.floor[job])
            value = max(before, end - orders.due[job]) if by_maximum else before + cost_of(orders, job, end)
            if value < best and end <= deadlines[job]:
                best, last = value, job
        values[members], lasts[members] = best, last
    return True
