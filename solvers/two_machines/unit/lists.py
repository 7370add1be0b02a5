"""Unit times: the list heuristics and the bounds of Tellache (2017, 3.6.3 and 3.6.4).

Kernels work on the agreement graph as a bit matrix, among the jobs in the bit set `left`. A sequence costs one idle
slot for each two neighbours that do not agree. The bounds leave no rule out: their scope admits only conflicts.
"""

import numpy as np

from shopbound.data import FlowShop
from shopbound.data.instances.graph import packed_rows
from shopbound.data.numbers import Array
from shopbound.solvers.search.compiling import kernel
from shopbound.solvers.search.primitives import bit, bit_count, is_over, joined, lowest_bit


def agreement_bits(shop: FlowShop) -> tuple[Array, Array]:
    """The agreement graph, and the set of all jobs."""
    return shop.conflicts.complement().bit_matrix.copy(), packed_rows(np.ones((1, len(shop.jobs)), dtype=bool))[0]


@kernel
def members(graph: Array, left: Array, jobs: Array, degrees: Array) -> int:
    """Lists the jobs left, sets each one's number of agreeing jobs among them, and returns their count."""
    count = 0
    for word in range(len(left)):
        bits = left[word]
        while bits:
            jobs[count] = job = 64 * word + lowest_bit(bits)
            bits &= bits - np.uint64(1)
            count, degree = count + 1, 0
            for other in range(len(left)):
                degree += bit_count(graph[job, other] & left[other])
            degrees[job] = degree
    return count


@kernel
def fill_gaps(graph: Array, jobs: Array, sequence: Array) -> int:
    """Strategy 1: each job takes the first idle slot, or the end, that adds least idle time. Returns the idle slots."""
    following, gaps = np.full(len(graph), -1), np.empty(len(jobs) + 1, dtype=np.int64)
    last, count = jobs[0], 0
    for job in jobs[1:]:
        best, least = count, 2 - joined(graph, last, job)
        for index in range(count - 1, -1, -1):
            cost = 2 - joined(graph, job, gaps[index]) - joined(graph, job, following[gaps[index]])
            if cost <= least:
                best, least = index, cost
        if best == count:
            gaps[count], following[last] = last, job
            last, count = job, count + least - 1
            continue
        before = gaps[best]
        following[job], following[before] = following[before], job
        if least == 0:
            count -= 1
            for index in range(best, count):
                gaps[index] = gaps[index + 1]
        elif least == 2:
            for index in range(count, best, -1):
                gaps[index] = gaps[index - 1]
            gaps[best + 1], count = job, count + 1
        elif joined(graph, job, before):
            gaps[best] = job
    sequence[0] = jobs[0]
    for place in range(1, len(jobs)):
        sequence[place] = following[sequence[place - 1]]
    return count


@kernel
def follow_on(graph: Array, jobs: Array, sequence: Array) -> int:
    """Strategy 2: next comes the first listed job that agrees with the last, or else the first listed job."""
    idle = 0
    for place in range(len(jobs)):
        sequence[place] = jobs[place]
    for place in range(1, len(jobs)):
        found = place
        while found < len(jobs) and not joined(graph, sequence[place - 1], sequence[found]):
            found += 1
        if found == len(jobs):
            found, idle = place, idle + 1
        job = sequence[found]
        for index in range(found, place, -1):
            sequence[index] = sequence[index - 1]
        sequence[place] = job
    return idle


@kernel
def least_length(graph: Array, left: Array, jobs: Array, degrees: Array, bound: int, stop: Array) -> int:
    """lb1 to lb4 for the jobs left, as if they stood alone.

    Jobs that all conflict take two slots each (1, 2). A job that agrees with none is a path of its own, and one that
    agrees with one other ends a path (3). A slot is saved only where two operations are matched (4).
    """
    count = len(jobs)
    if bound <= 2:
        size = _independent_size(graph, left.copy(), jobs, degrees.copy(), bound == 1, stop)
        return max(2 * size, count + 1)
    if bound == 4:
        return 2 * count - _matching_size(graph, left, jobs, stop)
    lone = leaves = 0
    for job in jobs:
        lone, leaves = lone + (degrees[job] == 0), leaves + (degrees[job] == 1)
    return count + 1 + min(lone, count - 1) + max(0, (leaves + 1) // 2 - 1)


@kernel
def _independent_size(graph: Array, left: Array, jobs: Array, degrees: Array, by_least: bool, stop: Array) -> int:
    """GMIN keeps a job of least degree and drops its neighbours; GMAX drops one of most degree while edges remain."""
    size = 0
    while not is_over(stop, 6 * len(jobs)):
        chosen = -1
        for job in jobs:
            if left[job >> 6] & bit(job) and (chosen < 0 or (degrees[job] - degrees[chosen]) * (1 - 2 * by_least) > 0):
                chosen = job
        if chosen < 0:
            break
        size += by_least or degrees[chosen] == 0
        for job in jobs:
            if left[job >> 6] & bit(job) and (job == chosen or (by_least and joined(graph, chosen, job))):
                left[job >> 6] &= ~bit(job)
                for word in range(len(left)):
                    bits = graph[job, word] & left[word]
                    while bits:
                        degrees[64 * word + lowest_bit(bits)] -= 1
                        bits &= bits - np.uint64(1)
    return size


@kernel
def _matching_size(graph: Array, left: Array, jobs: Array, stop: Array) -> int:
    """A largest matching of first to second operations, by breadth-first augmenting. If stopped, an upper limit."""
    first_of, second_of = np.full(len(graph), -1), np.full(len(graph), -1)
    reached_from, queue = np.empty(len(graph), dtype=np.int64), np.empty(len(graph), dtype=np.int64)
    size = len(jobs)
    for root in jobs:
        if is_over(stop, 10 * len(jobs)):
            break
        unseen, queue[0], done, count, free = left.copy(), root, 0, 1, -1
        while done < count and free < 0:
            for word in range(len(left)):
                bits = graph[queue[done], word] & unseen[word]
                unseen[word] &= ~bits
                while bits and free < 0:
                    second = 64 * word + lowest_bit(bits)
                    bits &= bits - np.uint64(1)
                    reached_from[second] = queue[done]
                    if first_of[second] < 0:
                        free = second
                    else:
                        queue[count] = first_of[second]
                        count += 1
            done += 1
        size -= free < 0
        while free >= 0:
            first = reached_from[free]
            first_of[free], previous = first, second_of[first]
            second_of[first], free = free, previous
    return size


def list_sequence(shop: FlowShop, rule: int, strategy: int) -> Array:
    """H11 to H22. Rule 1 lists the jobs by falling number of conflicts, and rule 2 by rising."""
    jobs = np.argsort(shop.conflicts.degrees * (-1 if rule == 1 else 1), kind="stable")
    sequence = np.empty_like(jobs)
    (fill_gaps if strategy == 1 else follow_on)(agreement_bits(shop)[0], jobs, sequence)
    return sequence


def root_bound(shop: FlowShop, bound: int, stop: Array) -> int:
    graph, everyone = agreement_bits(shop)
    count = len(shop.jobs)
    return least_length(graph, everyone, np.arange(count), count - 1 - shop.conflicts.degrees, bound, stop)


def closed_form(shop: FlowShop) -> int | None:
    """The optimum if the conflicts are one clique, as when some jobs share one resource (Tellache 2017, 3.2)."""
    size = int(np.count_nonzero(shop.conflicts.degrees))
    return max(2 * size, len(shop.jobs) + 1) if len(shop.conflicts) == size * (size - 1) // 2 else None
