"""The shops that can be solved in polynomial time (Tellache 2017, 1.1.2, 2.2.2 and 3.2)."""

from collections import defaultdict, deque

import numpy as np

from shopbound.data import Schedule
from shopbound.data.instances.table_shops import TableShop
from shopbound.data.numbers import Array
from shopbound.models.plans import johnson_order, plain_flow_schedule


def johnson(shop: TableShop) -> Schedule:
    """For two machines, or three of which the middle one is never the bottleneck."""
    times = shop.times
    sequence = johnson_order(times[:, :-1].sum(axis=1), times[:, 1:].sum(axis=1))
    return plain_flow_schedule(shop, sequence)


def lapt(shop: TableShop) -> Schedule:
    """A free machine takes the untouched job with the longest time on the other machine, and else any job it can."""
    times: list[list[int]] = shop.times.tolist()
    both = np.flatnonzero(shop.times.all(axis=1))
    untouched = [deque(both[np.argsort(-shop.times[both, 1 - i], kind="stable")].tolist()) for i in (0, 1)]
    finishing = [deque(np.flatnonzero((shop.times[:, i] > 0) & (shop.times[:, 1 - i] == 0)).tolist()) for i in (0, 1)]
    starts, machine_free, job_free = np.zeros_like(shop.times), [0, 0], [0] * len(times)
    while any(untouched) or any(finishing):
        machine = min((i for i in (0, 1) if untouched[i] or finishing[i]), key=machine_free.__getitem__)
        if untouched[machine]:
            job = untouched[machine].popleft()
            if job_free[job]:
                continue
            finishing[1 - machine].append(job)
        else:
            job = finishing[machine].popleft()
        starts[job, machine] = start = max(machine_free[machine], job_free[job])
        machine_free[machine] = job_free[job] = start + times[job][machine]
    return Schedule.from_starts(shop, starts)


def preemptive_two_machines(shop: TableShop) -> Schedule:
    """Theorem 2.12: pairs of operations run together as long as the maximum flow says, and the rest alone."""
    first, second, length = _overlaps(shop)
    alone = shop.times.copy()
    for machine, jobs in enumerate((first, second)):
        np.subtract.at(alone[:, machine], jobs, length)
    rest = np.nonzero(alone)
    lengths = np.concatenate((length, alone[rest]))
    ends = np.cumsum(lengths)
    slots = np.concatenate((np.arange(len(first)), np.arange(len(lengths))))
    jobs, machines = np.concatenate((first, second, rest[0])), np.concatenate((0 * first, 0 * second + 1, rest[1]))
    return Schedule.from_columns(shop, jobs, machines, (ends - lengths)[slots], ends[slots])


def short_two_machines(shop: TableShop) -> Schedule:
    """Theorems 2.9, 2.11 and 3.9: with times up to 2, the preemptive optimum needs no interruption.

    Each operation overlaps at most two others, so the overlaps form paths, which run staggered, and even cycles of
    length-2 operations, which run in pairs.
    """
    partners: dict[tuple[int, int], dict[tuple[int, int], int]] = defaultdict(dict)
    for a, b, length in zip(*(column.tolist() for column in _overlaps(shop))):
        partners[a, 0][b, 1] = partners[b, 1][a, 0] = length
    operations = [(job, machine) for job, machine in np.argwhere(shop.times).tolist()]
    starts, placed, end = np.zeros_like(shop.times), set(), 0
    # Ends of paths come first, so whatever is left lies on a cycle.
    for origin in sorted(operations, key=lambda operation: len(partners[operation])):
        on_cycle, overlap = len(partners[origin]) == 2, 0
        current: tuple[int, int] | None = origin
        while current is not None and current not in placed:
            starts[current] = end - overlap
            end += shop.times[current] - overlap
            placed.add(current)
            following = next((other for other in partners[current] if other not in placed), None)
            if following is not None:
                overlap = 2 - overlap if on_cycle else partners[current][following]
            current = following
    return Schedule.from_starts(shop, starts)


def unit_pairs(shop: TableShop) -> Schedule:
    """Theorem 2.13: if no three jobs agree, at most two unit operations run at once, so a largest matching is best."""
    import rustworkx

    job, machine = np.nonzero(shop.times)
    together = shop.conflicts.complement().matrix()[np.ix_(job, job)] & (machine[:, None] != machine)
    matching = rustworkx.max_weight_matching(rustworkx.PyGraph.from_adjacency_matrix(together.astype(float)), True)
    slot = np.arange(len(job))
    for a, b in matching:
        slot[a] = slot[b]
    starts = np.zeros_like(shop.times)
    starts[job, machine] = np.unique(slot, return_inverse=True)[1]
    return Schedule.from_starts(shop, starts)


def _overlaps(shop: TableShop) -> tuple[Array, Array, Array]:
    """The most time that both machines can work at once, as (job on the first, job on the second, length)."""
    from ortools.graph.python.max_flow import SimpleMaxFlow

    count, times = len(shop.jobs), shop.times
    pairs = shop.conflicts.complement().pairs()
    first, second = np.concatenate((pairs, pairs[:, ::-1])).T
    jobs, source, sink = np.arange(count), 2 * count, 2 * count + 1
    network = SimpleMaxFlow()
    arcs = network.add_arcs_with_capacity(
        np.concatenate((first, np.full(count, source), count + jobs)),
        np.concatenate((count + second, jobs, np.full(count, sink))),
        np.concatenate((np.minimum(times[first, 0], times[second, 1]), times[:, 0], times[:, 1])),
    )
    if network.solve(source, sink) != network.OPTIMAL:
        raise AssertionError("a maximum flow always exists")
    flow = network.flows(arcs)[: len(first)]
    return first[flow > 0], second[flow > 0], flow[flow > 0]
