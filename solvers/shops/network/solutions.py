"""What follows from a solution on a network: its other events, its value, and the order that it stands for."""

import heapq
from operator import mul

import numpy as np

from shopbound.data.instances.rules.pauses import Pauses, ends_of
from shopbound.data.numbers import Array
from shopbound.models.plans import pool_handovers
from shopbound.solvers.shops.network.form import OPEN, Network, Solution, whole


def pauses_of(network: Network) -> dict[int, Pauses]:
    machines = network.machines
    return {k: Pauses.of(machines.breaks_of(k)) for k in np.flatnonzero(np.diff(machines.first_break)).tolist()}


def step_ends(network: Network, solution: Solution) -> Array:
    return ends_of(pauses_of(network), network.machine[solution.mode], solution.starts, network.time[solution.mode])


def rigid_offsets(network: Network) -> Array:
    """For jobs without a choice of machines or of waits: each step's start after its job's."""
    distance = network.time.copy()
    distance[network.arcs.earlier] += network.arcs.gap
    offsets: Array = np.cumsum(distance) - distance
    offsets -= offsets[network.first[network.job]]
    return offsets


def completions(network: Network, ends: Array) -> Array:
    found = network.costs.release.astype(ends.dtype)
    np.maximum.at(found, network.job, ends)
    return found


def successions(network: Network, solution: Solution, among: Array | None = None) -> tuple[Array, Array]:
    """Each step that another follows on its machine, and that other. Steps that are not `among` do not count."""
    machine = network.machine[solution.mode]
    order = np.lexsort((solution.starts, machine))
    order = order if among is None else order[among[order]]
    follows = machine[order[1:]] == machine[order[:-1]]
    return order[:-1][follows], order[1:][follows]


def setups_between(network: Network, solution: Solution, before: Array, after: Array) -> Array:
    machines = network.machines
    return machines.lookup.between(
        network.machine[solution.mode[after]], machines.family[before], machines.family[after]
    )


def sum_of_setups(network: Network, solution: Solution) -> int:
    """With those from the initial families."""
    machines, (before, after) = network.machines, successions(network, solution)
    family_before = machines.opening[machine := network.machine[solution.mode]]
    family_before[after] = machines.family[before]
    return int(machines.lookup.between(machine, family_before, machines.family).sum())


def sum_of_job_costs(network: Network, completion: Array) -> int:
    costs, lateness = network.costs, completion - network.costs.due
    terms = (
        (costs.completion, completion),
        (costs.tardiness, np.maximum(lateness, 0)),
        (costs.earliness, np.maximum(-lateness, 0)),
        (costs.late, lateness > 0),
    )
    return sum(sum(map(mul, weights.tolist(), amounts.tolist())) for weights, amounts in terms if weights.any())


def value_of(network: Network, solution: Solution) -> int:
    costs, ends = network.costs, step_ends(network, solution)
    completion = completions(network, ends)
    value = sum_of_job_costs(network, completion)
    value += costs.makespan * int(ends.max(initial=0))
    value += costs.lateness * int((completion - costs.due).max())
    if costs.setup:
        value += costs.setup * sum_of_setups(network, solution)
    return value


def order_pairs(network: Network, solution: Solution, among: Array | None = None) -> Array:
    """Rows (a, b) of steps that take turns on a resource, a first. With the network's own arcs they fix the order."""
    among = np.ones(len(network.job), dtype=bool) if among is None else among
    pairs = [np.column_stack(successions(network, solution, among))]
    by_start = np.argsort(solution.starts, kind="stable")
    by_start = by_start[among[by_start]]
    if network.kind == OPEN:
        by_job = by_start[np.argsort(network.job[by_start], kind="stable")]
        pairs.append(np.column_stack((by_job[:-1], by_job[1:]))[np.diff(network.job[by_job]) == 0])
    if len(network.conflicts):
        pairs.append(_conflict_pairs(network, by_start))
    if network.has_pools:
        starts, ends = solution.starts[by_start], step_ends(network, solution)[by_start]
        for needs, capacity in zip(network.pools.needs[by_start].T, network.pools.levels[-1].tolist()):
            handovers = whole([pair for pair in pool_handovers(starts, ends, needs, capacity) if min(pair) >= 0])
            pairs.append(by_start[handovers.reshape(-1, 2)])
    return np.concatenate(pairs)


def _conflict_pairs(network: Network, by_start: Array) -> Array:
    """Each step follows the last one of each conflicting job, unless an earlier step of its own job has done so."""
    bits = network.conflicts.view(np.uint8)
    last_place, pairs = np.full(network.jobs, -1), [np.zeros((0, 2), dtype=np.int64)]
    for place, job in enumerate(network.job[by_start].tolist()):
        rivals = np.unpackbits(bits[job], count=network.jobs, bitorder="little").view(bool)
        places = last_place[rivals & (last_place > last_place[job])]
        pairs.append(np.column_stack((by_start[places], np.full(len(places), by_start[place]))))
        last_place[job] = place
    return np.concatenate(pairs)


def start_distances(network: Network, solution: Solution) -> tuple[Array, Array, Array]:
    """Steps a and b, and the least time from a's start to b's, if each step stays as long as it is and in its order.

    Breaks, downtime and absences are left to the caller.
    """
    count, lengths = len(network.job), whole(np.rint(step_ends(network, solution) - solution.starts))
    before, after = successions(network, solution)
    setups = setups_between(network, solution, before, after)
    arcs = np.concatenate((network.arcs.rows(), np.pad(order_pairs(network, solution), ((0, 0), (0, 1)))))
    arcs = np.concatenate((arcs, np.column_stack((before, after, setups))[setups > 0]))
    rows = [(arcs[:, 0], arcs[:, 1], lengths[arcs[:, 0]] + arcs[:, 2])]
    if len(network.machines.blocks):
        holds = (network.machines.blocks[network.machine[solution.mode[before]]] > 0) & (network.next_step[before] >= 0)
        rows.append((network.next_step[before[holds]], after[holds], setups[holds]))
    a, b, most = network.arcs.lags.T
    offsets = np.append(np.zeros_like(lengths), lengths)
    rows.append((a % max(count, 1), b % max(count, 1), offsets[a] - offsets[b] - most))
    earlier, later, distance = map(np.concatenate, zip(*rows))
    return earlier, later, distance


def in_keeping_order(keys: Array, earlier: Array, later: Array) -> Array:
    """By rising key, as far as that keeps each of `earlier` ahead of its `later`."""
    order = np.argsort(keys, kind="stable")
    rank = np.argsort(order)
    if np.all(rank[earlier] < rank[later]):
        return whole(order)
    waiting, successors = np.bincount(later, minlength=len(keys)).tolist(), [list[int]() for _ in keys]
    for a, b in zip(earlier.tolist(), later.tolist()):
        successors[a].append(b)
    ranks, listed = rank.tolist(), []
    ready = sorted((ranks[entry], entry) for entry in range(len(keys)) if not waiting[entry])
    while ready:
        listed.append(heapq.heappop(ready)[1])
        for successor in successors[listed[-1]]:
            waiting[successor] -= 1
            if not waiting[successor]:
                heapq.heappush(ready, (ranks[successor], successor))
    return whole(listed)


def step_list(network: Network, keys: Array) -> Array:
    earlier, later, _ = network.arcs.rows().T
    return in_keeping_order(keys, earlier, later)


def job_sequence(network: Network, keys: Array) -> Array:
    earlier, later = network.job[network.arcs.rows()[:, :2]].T
    return in_keeping_order(keys, earlier[earlier != later], later[earlier != later])


def job_ranks(network: Network, solution: Solution) -> Array:
    """Keys that give the order which all machines keep, if there is one. Else each job's mean start."""
    counts = np.maximum(np.diff(network.first), 1)
    means: Array = np.bincount(network.job, solution.starts, network.jobs) / counts
    if not network.one_order:
        return means
    before, after = (network.job[steps] for steps in successions(network, solution))
    sequence = in_keeping_order(means, before, after)
    return np.argsort(sequence) if len(sequence) == network.jobs else means
