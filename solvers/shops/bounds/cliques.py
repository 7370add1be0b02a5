"""Greedy and exact heaviest cliques, on bit matrices."""

import numpy as np

from shopbound.data.instances.graph import packed_rows
from shopbound.data.numbers import Array
from shopbound.solvers.search.compiling import kernel
from shopbound.solvers.search.primitives import bit, floats, is_over, lowest_bit


def greedy_clique(joined: Array, weights: Array, rule: str) -> Array:
    """GWMIN or GWMIN2 (Sakai et al. 2003) for a heavy independent set in the complement of the Boolean matrix.

    Each takes the vertex with the best ratio of its weight to the number, or the weight, of the vertices that it rules
    out, itself included.
    """
    mass = np.ones(len(weights)) if rule == "gwmin" else np.maximum(weights, 1e-9)
    return _greedy(packed_rows(joined), floats(weights), floats(mass))


def greedy_independent_sets(joined: Array, only_first: bool = False) -> list[Array]:
    """A partition into independent sets, each by GMIN: take a vertex of least degree, and drop its neighbours."""
    left, sets = np.arange(len(joined)), list[Array]()
    while left.size and not (only_first and sets):
        apart = ~joined[np.ix_(left, left)]
        np.fill_diagonal(apart, False)
        chosen = np.sort(greedy_clique(apart, np.ones(len(left)), "gwmin"))
        sets.append(left[chosen])
        left = np.delete(left, chosen)
    return sets


@kernel
def _greedy(graph: Array, weights: Array, mass: Array) -> Array:
    """`excluded[v]` is the mass of the candidates that are not joined to v."""
    count = len(weights)
    candidates, clique, excluded = np.arange(count), np.empty(count, dtype=np.int64), np.zeros(count)
    for vertex in range(count):
        for other in range(count):
            excluded[vertex] += mass[other] * (not graph[vertex, other >> 6] & bit(other))
    size, left, dropped = 0, count, np.empty(count, dtype=np.int64)
    while left:
        best = candidates[0]
        for index in range(left):
            if weights[candidates[index]] * excluded[best] > weights[best] * excluded[candidates[index]]:
                best = candidates[index]
        clique[size] = best
        size, kept, gone = size + 1, 0, 0
        for index in range(left):
            vertex = candidates[index]
            if graph[best, vertex >> 6] & bit(vertex):
                candidates[kept] = vertex
                kept += 1
            else:
                dropped[gone] = vertex
                gone += 1
        left = kept
        for vertex in candidates[:left]:
            for other in dropped[:gone]:
                excluded[vertex] -= mass[other] * (not graph[vertex, other >> 6] & bit(other))
    return clique[:size]


def heaviest_cliques(
    joined: Array, weights: Array, stop: Array, most: int | None = None, above: float = 0.0
) -> tuple[list[Array], bool]:
    """Ever heavier cliques of at most `most` vertices that weigh more than `above`, and whether the search finished."""
    order = np.argsort(-weights, kind="stable")[: np.count_nonzero(weights > 0)]
    if not order.size:
        return [], True
    graph = joined[np.ix_(order, order)]
    depth = min(most or len(order), int(graph.sum(axis=1).max()) + 1)
    found = np.full((64, depth), -1, dtype=np.int64)
    count, finished = _search(packed_rows(graph), floats(weights[order]), float(above), found, stop)
    rows = (found[index % len(found)] for index in range(max(0, count - len(found)), count))
    return [order[row[row >= 0]] for row in rows], finished


@kernel
def _search(graph: Array, weights: Array, best: float, found: Array, stop: Array) -> tuple[int, bool]:
    """Branch and bound; vertices are in order of falling weight, and `found` is a ring of improving cliques.

    At depth d, `branches[d, :left[d]]` are the vertices still to try, last first, and `limits` bounds the weight that
    each can add together with the candidates before it.
    """
    count, words, most = len(weights), graph.shape[1], found.shape[1]
    candidates = np.zeros((most + 1, words), dtype=np.uint64)
    branches, limits = np.empty((most, count), dtype=np.int64), np.empty((most, count))
    left, clique, weight = np.zeros(most, dtype=np.int64), np.zeros(most, dtype=np.int64), np.zeros(most + 1)
    scratch, residual = np.empty((2, words), dtype=np.uint64), np.empty(count)
    members = np.empty(count, dtype=np.int64)
    for vertex in range(count):
        candidates[0, vertex >> 6] |= bit(vertex)
    left[0] = _colour(graph, weights, candidates[0], best, most, branches[0], limits[0], scratch, residual, members)
    depth = improvements = 0
    while depth >= 0:
        if is_over(stop, 40 + 40 * words):
            return improvements, False
        if not left[depth] or weight[depth] + limits[depth, left[depth] - 1] <= best:
            depth -= 1
            continue
        left[depth] -= 1
        clique[depth] = vertex = branches[depth, left[depth]]
        candidates[depth, vertex >> 6] &= ~bit(vertex)
        weight[depth + 1] = weight[depth] + weights[vertex]
        if weight[depth + 1] > best:
            best = weight[depth + 1]
            for index in range(most):
                found[improvements % len(found), index] = clique[index] if index <= depth else -1
            improvements += 1
        if depth + 1 < most:
            depth += 1
            for word in range(words):
                candidates[depth, word] = candidates[depth - 1, word] & graph[vertex, word]
            needed, room = best - weight[depth], most - depth
            left[depth] = _colour(
                graph,
                weights,
                candidates[depth],
                needed,
                room,
                branches[depth],
                limits[depth],
                scratch,
                residual,
                members,
            )
    return improvements, True


@kernel
def _colour(
    graph: Array,
    weights: Array,
    candidates: Array,
    needed: float,
    room: int,
    branches: Array,
    limits: Array,
    scratch: Array,
    residual: Array,
    members: Array,
) -> int:
    """Covers the weights with independent sets. A clique meets each set once, so their total bounds its weight."""
    words, heaviest = len(candidates), 0.0
    for word in range(words):
        scratch[0, word] = bits = candidates[word]
        while bits:
            vertex = 64 * word + lowest_bit(bits)
            bits &= bits - np.uint64(1)
            residual[vertex] = weights[vertex]
            heaviest += weights[vertex] * (room > 0)
            room -= 1
    if heaviest <= needed:
        return 0
    total, count = 0.0, 0
    while True:
        size, share = 0, np.inf
        for word in range(words):
            scratch[1, word] = scratch[0, word]
        for word in range(words):
            while scratch[1, word]:
                members[size] = vertex = 64 * word + lowest_bit(scratch[1, word])
                size, share = size + 1, min(share, residual[vertex])
                scratch[1, word] &= ~bit(vertex)
                for later in range(word, words):
                    scratch[1, later] &= ~graph[vertex, later]
        if not size:
            return count
        total += share
        for index in range(size):
            vertex = members[index]
            residual[vertex] -= share
            if residual[vertex] <= 0:
                scratch[0, vertex >> 6] &= ~bit(vertex)
                if total > needed:
                    branches[count], limits[count] = vertex, min(total, heaviest)
                    count += 1
