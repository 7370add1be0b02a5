"""Li's tabu search for total completion time (2005, 2.5.2)."""

import numpy as np

from shopbound.data import Orders
from shopbound.data.numbers import Array
from shopbound.solvers.orders.costs import OrderArrays, cost_of
from shopbound.solvers.search.compiling import kernel
from shopbound.solvers.search.primitives import HUGE, copy, ints, is_over

_LONGEST_SEGMENT = 7


def tabu_search(instance: Orders, sequence: Array, patience: int, stop: Array) -> tuple[Array, int]:
    """The best sequence, and the number of steps. A visited sequence is known by its cost and three of its orders."""
    orders, dominates = OrderArrays.of(instance), dominance(instance)
    current, best = ints(sequence), ints(sequence)
    cost = record = _total(orders, current)
    visited, steps, since_best = np.zeros(0, dtype=np.int64), 0, 0
    while since_best < patience:
        mark = _mark(cost, current[0], current[len(current) // 2], current[-1])
        visited = np.insert(visited, np.searchsorted(visited, mark), mark)
        cost = _step(orders, dominates, visited, current, cost, stop)
        if cost == HUGE:
            break
        steps, since_best = steps + 1, since_best + 1
        if cost < record:
            record, best, since_best = cost, current.copy(), 0
    return best, steps


def dominance(orders: Orders) -> Array:
    """Lemma 2.3: [j, k] is true if j may go before k, being no longer on any machine and no lighter.

    The lemma fails if k needs a machine that j skips, so such pairs are left out.
    """
    times, weights = orders.times, orders.weights
    weak = np.array([np.all((row <= times) & ((row > 0) == (times > 0)), axis=1) for row in times])
    weak &= weights[:, None] >= weights
    strict: Array = weak & (~weak.T | (np.arange(len(times))[:, None] < np.arange(len(times))))
    return strict


@kernel
def _mark(cost: int, first: int, middle: int, last: int) -> int:
    return ((cost * 1_000_003 + first) * 1_000_003 + middle) * 1_000_003 + last


@kernel
def _add(orders: OrderArrays, job: int, load: Array) -> int:
    """Puts the order behind `load`, and returns its cost."""
    end = 0
    for machine in range(len(load)):
        load[machine] += orders.times[job, machine]
        end = max(end, load[machine] * (orders.times[job, machine] > 0))
    return cost_of(orders, job, end)


@kernel
def _total(orders: OrderArrays, sequence: Array) -> int:
    load, total = np.zeros(orders.times.shape[1], dtype=np.int64), 0
    for job in sequence:
        total += _add(orders, job, load)
    return total


@kernel
def _source(place: int, first: int, size: int, new_first: int, flipped: int) -> int:
    """The old position of what stands at `place` once the segment of `size` from `first` has moved to `new_first`."""
    if new_first <= place < new_first + size:
        return first + (new_first + size - 1 - place if flipped else place - new_first)
    return place + size * (first <= place < new_first) - size * (new_first + size <= place < first + size)


@kernel
def _step(orders: OrderArrays, dominates: Array, visited: Array, sequence: Array, cost: int, stop: Array) -> int:
    """Goes to the best neighbour not yet visited, and returns its cost; HUGE if there is none or time is up.

    A neighbour moves a segment, as it is or reversed. It slides step by step, so each order passed is priced once.
    """
    count, machines = orders.times.shape
    loads, costs, load = (
        np.zeros((count + 1, machines), np.int64),
        np.zeros(count, np.int64),
        np.zeros(machines, np.int64),
    )
    for place in range(count):
        costs[place] = _add(orders, sequence[place], load)
        copy(load, loads[place + 1], machines)
    best, chosen = HUGE, (0, 0, 0, 0)
    for first in range(count):
        if is_over(stop, 30 * count * machines):
            return HUGE
        for size in range(1, min(_LONGEST_SEGMENT, count - first) + 1):
            for way in (-1, 1):
                others, new_first = cost - costs[first : first + size].sum(), first + way
                while 0 <= new_first <= count - size:
                    passed, barred = new_first if way < 0 else new_first + size - 1, False
                    for job in sequence[first : first + size]:
                        barred |= dominates[sequence[passed], job] if way < 0 else dominates[job, sequence[passed]]
                    if barred:
                        break
                    for machine in range(machines):
                        load[machine] = loads[passed, machine] - way * (
                            loads[first + size, machine] - loads[first, machine]
                        )
                    others += _add(orders, sequence[passed], load) - costs[passed]
                    for flipped in range(1 + (size > 1)):
                        for machine in range(machines):
                            length = loads[first + size, machine] - loads[first, machine]
                            load[machine] = loads[passed, machine] if way < 0 else loads[passed + 1, machine] - length
                        total = others
                        for index in range(size):
                            total += _add(orders, sequence[first + (size - 1 - index if flipped else index)], load)
                        if total < best and not _is_visited(
                            visited, total, sequence, (first, size, new_first, flipped)
                        ):
                            best, chosen = total, (first, size, new_first, flipped)
                    new_first += way
    before = sequence.copy()
    for place in range(count):
        sequence[place] = before[_source(place, *chosen)]
    return best


@kernel
def _is_visited(visited: Array, cost: int, sequence: Array, change: tuple[int, int, int, int]) -> bool:
    first, middle, last = _source(0, *change), _source(len(sequence) // 2, *change), _source(len(sequence) - 1, *change)
    mark = _mark(cost, sequence[first], sequence[middle], sequence[last])
    return bool(visited[min(int(np.searchsorted(visited, mark)), len(visited) - 1)] == mark)
