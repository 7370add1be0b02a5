"""Joining the paths of a path cover by rotating their ends (Pósa 1976).

A cover is `links`: each vertex's two neighbours on its path, with -1 for none.
"""

from typing import Any

import numpy as np
from scipy import sparse

from shopbound.data import ConflictGraph
from shopbound.data.numbers import Array
from shopbound.solvers.search.compiling import kernel
from shopbound.solvers.search.primitives import below, bit, bit_count, ints, is_over, lowest_bit, random_state, shared

MOST_EDGES = 1_000_000
_SAMPLED_NEIGHBOURS = 24


def adjacency(graph: ConflictGraph, seed: int) -> Any:
    """The graph as a sparse matrix. Of a dense graph, each vertex keeps a random sample of its edges."""
    pairs = graph.pairs() if len(graph) <= MOST_EDGES else _sample(graph.bit_matrix.copy(), random_state(seed))
    ends = np.concatenate((pairs, pairs[:, ::-1]))
    return sparse.csr_array((np.ones(len(ends), dtype=bool), (ends[:, 0], ends[:, 1])), shape=(graph.size, graph.size))


@kernel
def _sample(graph: Array, state: Array) -> Array:
    pairs, found, count = np.empty((len(graph) * _SAMPLED_NEIGHBOURS, 2), np.int64), np.empty(len(graph), np.int64), 0
    for vertex in range(len(graph)):
        degree = listed = 0
        for word in graph[vertex]:
            degree += bit_count(word)
        dense = degree * 16 > len(graph)
        for word in range(0 if dense else graph.shape[1]):
            bits = graph[vertex, word]
            while bits:
                found[listed], listed = 64 * word + lowest_bit(bits), listed + 1
                bits &= bits - np.uint64(1)
        for draw in range(min(degree, _SAMPLED_NEIGHBOURS)):
            other = vertex if dense else found[draw if degree <= _SAMPLED_NEIGHBOURS else below(state, degree)]
            while not graph[vertex, other >> 6] & bit(other):
                other = below(state, len(graph))
            pairs[count, 0], pairs[count, 1], count = vertex, other, count + 1
    return pairs[:count]


def links_of(size: int, edges: Array) -> Array:
    """The links of edges that meet at most twice at any vertex."""
    ends = np.concatenate((edges, edges[:, ::-1]))
    ends = ends[np.argsort(ends[:, 0], kind="stable")]
    links = np.full((size, 2), -1)
    links[ends[:, 0], np.arange(len(ends)) - np.searchsorted(ends[:, 0], ends[:, 0])] = ends[:, 1]
    return links


class Cover:
    """A path cover that is being improved. Cycles in the links that it starts from are opened."""

    def __init__(self, neighbours: Any, links: Array, seed: int, stream: int) -> None:
        self._first, self._neighbours = ints(neighbours.indptr), ints(neighbours.indices)
        self._links, self._state = ints(links), random_state(seed, stream)
        self._mates = np.empty(len(links), dtype=np.int64)
        self._sequence = np.empty(len(links), dtype=np.int64)
        self.paths = _walk(self._links, self._mates, self._sequence)

    def rotate(self, target: Array, stop: Array) -> None:
        """Goes on until stopped, or until the makespan meets `target`."""
        self.paths = _rotate(
            self._first, self._neighbours, self._links, self._mates, self.paths, target, self._state, stop
        )

    def sequence(self) -> Array:
        _walk(self._links, self._mates, self._sequence)
        return self._sequence.copy()


@kernel
def _walk(links: Array, mates: Array, sequence: Array) -> int:
    """Opens any cycle, lists the paths one after another, sets each end's other end, and counts the paths."""
    seen, place, paths = np.zeros(len(links), dtype=np.bool_), 0, 0
    for cycles in range(2):
        for first in range(len(links)):
            if seen[first] or (not cycles and links[first, 1] >= 0 and links[first, 0] >= 0):
                continue
            if cycles:
                _relink(links, links[first, 0], first, -1)
                links[first, 0] = -1
            previous, vertex = -1, first
            while vertex >= 0:
                seen[vertex], sequence[place], place = True, vertex, place + 1
                previous, vertex = vertex, links[vertex, 0] + links[vertex, 1] - previous
            mates[first], mates[previous], paths = previous, first, paths + 1
    return paths


@kernel
def _relink(links: Array, vertex: int, old: int, new: int) -> None:
    links[vertex, 0 if links[vertex, 0] == old else 1] = new


@kernel
def _rotate(
    first: Array, neighbours: Array, links: Array, mates: Array, paths: int, target: Array, state: Array, stop: Array
) -> int:
    """An end takes an edge to another path's end if it can. Otherwise it takes any edge, whose other vertex gives up
    one of its own, so that a new vertex becomes an end. `ends` may hold vertices that no longer are."""
    ends, count = np.empty(2 * len(links), dtype=np.int64), 0
    for vertex in range(len(links)):
        for side in range(2):
            if links[vertex, side] < 0:
                ends[count], count = vertex, count + 1
    while count and len(links) + paths > shared(target) and not is_over(stop, 60):
        slot = below(state, count)
        end = ends[slot]
        degree = first[end + 1] - first[end]
        if min(links[end, 0], links[end, 1]) >= 0 or not degree:
            count -= 1
            ends[slot] = ends[count]
            continue
        offset, far, other = below(state, degree), mates[end], -1
        for index in range(degree):
            candidate = neighbours[first[end] + (offset + index) % degree]
            if candidate != far and min(links[candidate, 0], links[candidate, 1]) < 0:
                other = candidate
                break
            if other < 0 and candidate != links[end, 0] and candidate != links[end, 1]:
                other = candidate
        if other < 0:
            continue
        if other != far and min(links[other, 0], links[other, 1]) < 0:
            other_far, paths = mates[other], paths - 1
            _relink(links, other, -1, end)
            mates[far], mates[other_far] = other_far, far
        else:
            side, near = _nearer_end(links, other)
            if near in (end, far):
                freed = links[other, side if near == end else 1 - side]
                mates[far], mates[freed] = freed, far
            else:
                kept, lost = (near, mates[near]) if below(state, 2) else (mates[near], near)
                freed = links[other, side if lost == near else 1 - side]
                mates[far], mates[kept], mates[freed], mates[lost] = kept, far, lost, freed
            _relink(links, freed, other, -1)
            _relink(links, other, freed, end)
            ends[slot] = freed
        _relink(links, end, -1, other)
    return paths


@kernel
def _nearer_end(links: Array, vertex: int) -> tuple[int, int]:
    """Walks both ways at once. Returns which of the vertex's links leads to the end found first, and that end."""
    left, right, left_next, right_next = vertex, vertex, links[vertex, 0], links[vertex, 1]
    while left_next >= 0 and right_next >= 0:
        left, left_next = left_next, links[left_next, 0] + links[left_next, 1] - left
        right, right_next = right_next, links[right_next, 0] + links[right_next, 1] - right
    return (0, left) if left_next < 0 else (1, right)
