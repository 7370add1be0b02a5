"""The two-phase heuristic for the open shop with conflicts (Tellache 2017, 2.4)."""

from bisect import bisect_left

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import maximum_bipartite_matching

from shopbound.data import OpenShop, Schedule
from shopbound.data.numbers import Array
from shopbound.solvers.engine import Budget
from shopbound.solvers.search.compiling import kernel
from shopbound.solvers.search.primitives import copy, ints, is_over, lowest_bit
from shopbound.solvers.shops.arrays import ShopArrays
from shopbound.solvers.shops.bounds.cliques import greedy_independent_sets
from shopbound.solvers.shops.rules.tellache_flow import rule_keys


def slices_of(shop: OpenShop, budget: Budget) -> Array | None:
    """Phase 1: a row for each slice, with the job on each machine or -1. None if time ran out."""
    slices = []
    for jobs in greedy_independent_sets(shop.conflicts.matrix()):
        times = shop.times[jobs].copy()
        while times.any():
            if budget.expired:
                return None
            matched = _min_max_matching(times)
            times[matched[matched >= 0], np.flatnonzero(matched >= 0)] = 0
            slices.append(np.where(matched >= 0, jobs[matched], -1))
    return ints(slices).reshape(-1, len(shop.machines))


def _min_max_matching(times: Array) -> Array:
    """Of the largest matchings, one whose longest operation is shortest."""

    def matching(longest: int) -> Array:
        allowed = sparse.csr_array((times > 0) & (times <= longest))
        return np.asarray(maximum_bipartite_matching(allowed, perm_type="row"))

    lengths = np.unique(times[times > 0]).tolist()
    size = int((matching(lengths[-1]) >= 0).sum())
    return matching(lengths[bisect_left(lengths, size, key=lambda longest: int((matching(longest) >= 0).sum()))])


def beam_search(instance: OpenShop, slices: Array, rule: int, beam: int, width: int, budget: Budget) -> Schedule:
    """Phase 2: inserts the slices in the order of the rule. When time runs out, the rest go to the end."""
    shop, used = ShopArrays.of(instance), slices >= 0
    conflict = (instance.conflicts.degrees[slices] * used).sum(axis=1)
    agreement = (len(instance.jobs) - 1) * used.sum(axis=1) - conflict
    length = (shop.times[slices, np.arange(slices.shape[1])] * used).max(axis=1, initial=0)
    # The source's rules 1 to 4 for slices are its rules for the flow shop with each pair exchanged.
    keys = rule_keys(rule if rule > 4 else rule + 1 if rule % 2 else rule - 1, conflict, agreement, length)
    slices = ints(slices[np.argsort(keys, kind="stable")])
    starts, nodes = np.zeros_like(shop.times), np.zeros((1, 0), dtype=np.int64)
    for level in range(len(slices)):
        costs = np.array([_insertion_costs(shop, slices, node, level, starts, budget.flag) for node in nodes])
        if budget.expired:
            nodes = np.concatenate((nodes[0], np.arange(level, len(slices))))[None]
            break
        nodes = ints([np.insert(nodes[node], place, level) for node, place in _survivors(costs, beam, width)])
    free = np.concatenate((shop.release, np.zeros(slices.shape[1], dtype=np.int64)))
    for index in nodes[0]:
        _append(shop, slices[index], free, starts)
    return Schedule.from_starts(instance, starts)


def _survivors(costs: Array, beam: int, width: int) -> list[tuple[int, int]]:
    """(predecessor, place) of the nodes that go on, best first; ties go to the leftmost."""
    ranked = [divmod(int(index), costs.shape[1]) for index in np.argsort(costs, axis=None, kind="stable")]
    if beam == 2 and len(costs) == width:
        return list({node: (node, int(costs[node].argmin())) for node, _ in ranked}.values())
    return [(node, place) for node, place in ranked if beam == 3 or node == ranked[0][0]][:width]


@kernel
def _insertion_costs(shop: ShopArrays, slices: Array, node: Array, new: int, starts: Array, stop: Array) -> Array:
    """The makespan with the new slice at each place; `prefix` is the state after the slices before that place."""
    costs = np.zeros(len(node) + 1, dtype=np.int64)
    prefix = np.zeros(len(shop.times) + slices.shape[1], dtype=np.int64)
    copy(shop.release, prefix, len(shop.times))
    for place in range(len(node) + 1):
        if is_over(stop, 10 * len(node) * shop.times.shape[1]):
            break
        free = prefix.copy()
        _append(shop, slices[new], free, starts)
        for index in node[place:]:
            _append(shop, slices[index], free, starts)
        costs[place] = free[len(shop.times) :].max()
        if place < len(node):
            _append(shop, slices[node[place]], prefix, starts)
    return costs


@kernel
def _append(shop: ShopArrays, jobs: Array, free: Array, starts: Array) -> None:
    """Starts a slice's operations as early as they can. `free` holds the jobs' free times, then the machines'."""
    for machine, job in enumerate(jobs):
        if job < 0:
            continue
        starts[job, machine] = max(free[job], free[len(shop.times) + machine])
        free[job] = free[len(shop.times) + machine] = end = starts[job, machine] + shop.times[job, machine]
        for word in range(shop.conflicts.shape[1]):
            bits = shop.conflicts[job, word]
            while bits:
                other = 64 * word + lowest_bit(bits)
                free[other] = max(free[other], end)
                bits &= bits - np.uint64(1)
