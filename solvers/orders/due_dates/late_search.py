"""Late orders: the generalised Hodgson-Moore heuristic and the exact search of Li (2005, 3.3.2 and 3.3.3)."""

import numpy as np

from shopbound.data.numbers import Array
from shopbound.solvers.orders.due_dates.late_orders import Candidates
from shopbound.solvers.search.compiling import kernel
from shopbound.solvers.search.primitives import floats, ints, is_over


def generalised_hodgson_moore(found: Candidates, stop: Array) -> Array:
    """The best on-time set of the source's three weightings of current and future load."""
    arrays = ints(found.times), ints(found.due), floats(np.maximum(found.weights, 1e-30))
    choices = (_drop_heaviest(*arrays, now, later, stop) for now, later in ((1, 0), (0, 1), (1, 1)))
    return max(choices, key=lambda on_time: int(found.weights @ on_time))


@kernel
def _drop_heaviest(times: Array, due: Array, weights: Array, now: int, later: int, stop: Array) -> Array:
    """Of the orders whose removal saves the newest, drops the one with most weighted time. Once stopped, the newest."""
    count, machines = times.shape
    on_time, load, future = np.zeros(count, dtype=np.bool_), np.zeros(machines, dtype=np.int64), times.sum(axis=0)
    for newest in range(count):
        on_time[newest] = True
        load += times[newest]
        future -= times[newest]
        if load.max() <= due[newest]:
            continue
        dropped, most = newest, -1.0
        for job in range(newest if is_over(stop, 2 * newest * machines) else 0, newest + 1):
            if on_time[job]:
                score, excess = 0.0, 0
                for machine in range(machines):
                    score += float(now * load[machine] + later * future[machine]) * times[job, machine]
                    excess = max(excess, load[machine] - times[job, machine] - due[newest])
                if not excess and score / weights[job] > most:
                    dropped, most = job, score / weights[job]
        on_time[dropped] = False
        load -= times[dropped]
    return on_time


def exact_search(found: Candidates, on_time: Array, stop: Array) -> tuple[int, int]:
    """Improves `on_time` in place. Returns the nodes, and the most candidates that can be on time."""
    return _search(ints(found.times), ints(found.due), on_time, stop)


@kernel
def _search(times: Array, due: Array, best: Array, stop: Array) -> tuple[int, int]:
    """`chosen[:depth]` are on time; `chosen[depth]` is the last order tried in the next position."""
    count, machines = times.shape
    chosen, load, heap = np.full(count + 1, -1), np.zeros(machines, np.int64), np.empty(count + 1, np.int64)
    record, depth, nodes = best.sum(), 0, 1
    ceiling = _most_on_time(times, due, 0, load, -1, heap)
    while record < ceiling:
        if is_over(stop, 5 * count * machines):
            return nodes, ceiling
        chosen[depth] = job = chosen[depth] + 1
        if depth + count - job <= record:  # Even with all the rest on time there is no better set.
            if not depth:
                break
            depth -= 1
            load -= times[chosen[depth]]
            continue
        if not _is_worth_trying(times, due, job, chosen[depth - 1] + 1 if depth else 0, load):
            continue
        nodes += 1
        load += times[job]
        if depth + 1 > record:
            record, best[:] = depth + 1, False
            for member in chosen[: depth + 1]:
                best[member] = True
        if depth + 1 + _most_on_time(times, due, job + 1, load, record - depth - 1, heap) > record:
            depth += 1
            chosen[depth] = job
        else:
            load -= times[job]
    return nodes, record


@kernel
def _is_worth_trying(times: Array, due: Array, job: int, first: int, load: Array) -> bool:
    """The order is on time here, and no earlier one that also is, is at most as long on every machine.

    Such an earlier order could take its place, which would leave every later order at least as much room.
    """
    for other in range(job, first - 1, -1):
        fits = True
        for machine in range(len(load)):
            fits &= times[other, machine] <= min(times[job, machine], due[other] - load[machine])
        if fits != (other == job):
            return False
    return True


@kernel
def _most_on_time(times: Array, due: Array, first: int, load: Array, enough: int, heap: Array) -> int:
    """Lemma 3.10: Hodgson and Moore's count for each machine alone. Stops at one that allows no more than `enough`."""
    least = len(due) - first
    for machine in range(len(load)):
        time, size = load[machine], 0
        for job in range(first, len(due)):
            length = times[job, machine]
            if time + length <= due[job]:
                time, size, slot = time + length, size + 1, size + 1
                while slot > 1 and heap[slot >> 1] < length:
                    heap[slot], slot = heap[slot >> 1], slot >> 1
                heap[slot] = length
            elif size and heap[1] > length:
                time, slot = time + length - heap[1], 1
                while 2 * slot <= size:
                    child = 2 * slot + (2 * slot < size and heap[2 * slot + 1] > heap[2 * slot])
                    if heap[child] <= length:
                        break
                    heap[slot], slot = heap[child], child
                heap[slot] = length
        least = min(least, size)
        if least <= enough:
            break
    return least
