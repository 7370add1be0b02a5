"""A few side constraints on jobs that never wait, each as the distances between two starts that it forbids."""

from collections.abc import Iterator
from itertools import combinations

import numpy as np

from shopbound.data.numbers import Array
from shopbound.solvers.search.primitives import HUGE, lean_kernel, natural
from shopbound.solvers.shops.network.form import Network, whole

# In place of the second job, for a distance from time 0.
_ORIGIN = -1


def forbidden_distances(network: Network, offsets: Array) -> Array:
    """Rows (a, b, low, high): the start of job a less that of job b must not lie strictly between the two."""
    return whole(list(_rows(network, offsets, offsets + network.time))).reshape(-1, 4)


def _rows(network: Network, starts: Array, ends: Array) -> Iterator[tuple[int, int, int, int]]:
    job, machines = network.job, network.machines
    for step in network.limited:
        yield job[step], _ORIGIN, network.latest[step] - ends[step], HUGE
    for earlier, later, gap in network.arcs.rows():
        if job[earlier] != job[later]:
            yield job[later], job[earlier], -HUGE, ends[earlier] + gap - starts[later]
    for step in range(len(job) if len(machines.downtime) else 0):
        for begin, end in machines.downtime_of(network.machine[step]):
            yield job[step], _ORIGIN, begin - ends[step], end - starts[step]
    # The scope sees to it that no two users of a resource fit side by side.
    for needs in network.pools.needs.T:
        for a, b in combinations(np.flatnonzero(needs), 2):
            yield job[a], job[b], starts[b] - ends[a], ends[b] - starts[a]


@lean_kernel
def count_forbidden(rows: Array, starts: Array, lengths: Array, mirror: int) -> int:
    """With a `mirror` other than 0, the starts count backwards from that time, and so are the jobs' ends."""
    count = 0
    for row in range(len(rows)):
        a, b = natural(rows[row, 0]), rows[row, 1]
        distance = mirror - starts[a] - lengths[a] if mirror else starts[a]
        if b != _ORIGIN:
            distance -= mirror - starts[natural(b)] - lengths[natural(b)] if mirror else starts[natural(b)]
        count += rows[row, 2] < distance < rows[row, 3]
    return count
