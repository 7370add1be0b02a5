"""Conflicts and unshareable resources, from the ways in which users state them to a `ConflictGraph`."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from shopbound.data.errors import InputError, brief
from shopbound.data.instances.graph import ConflictGraph, clear_diagonal, empty_bits, packed_rows, row_blocks
from shopbound.data.instances.rules.common.per_job import by_position
from shopbound.data.instances.rules.common.record import Arguments, Fields, Given, SideConstraint, never
from shopbound.data.names import Names, as_name
from shopbound.data.numbers import Array, is_list

if TYPE_CHECKING:
    from shopbound.data.instances.shops import Shop
    from shopbound.data.schedules.checker.timeline import Timeline
    from shopbound.data.schedules.rest import Leftover

_TILE = 1024


def as_graph(given: Any, jobs: Names) -> ConflictGraph:
    """Accepts pairs, a 0/1 matrix (dense, sparse or a data frame) and a networkx graph."""
    size = len(jobs)
    if given is None:
        return ConflictGraph.from_pairs(size, [])
    if isinstance(given, ConflictGraph):
        if given.size != size:
            raise InputError(f"the conflict graph has {given.size} vertices, but there are {size} jobs")
        return given
    if hasattr(given, "edges"):
        given = np.array(list(given.edges()), dtype=object)
        return ConflictGraph.from_pairs(size, jobs.pairs(given, "conflict"))
    if hasattr(given, "tocoo"):
        _require_square(given.shape, size)
        ends = np.column_stack(given.nonzero())
        return ConflictGraph.from_pairs(size, ends[ends[:, 0] != ends[:, 1]])
    if hasattr(given, "iloc"):
        given = _frame_values(given, jobs)
    elif is_list(given) and not isinstance(given, np.ndarray):
        given = list(given)
    if _is_matrix(given, size):
        return from_matrix(np.asarray(given), jobs.names)
    return ConflictGraph.from_pairs(size, jobs.pairs(given, "conflict"))


def from_matrix(matrix: Array, names: Sequence[str]) -> ConflictGraph:
    """A symmetric matrix, or one triangle of it. The diagonal means nothing."""
    size = len(names)
    _require_square(matrix.shape, size)
    if matrix.dtype.kind not in "biuf":
        raise InputError("a conflict matrix must hold only 0 and 1")
    if matrix.dtype.kind != "b":
        for first, last in row_blocks(size):
            wrong = (matrix[first:last] != 0) & (matrix[first:last] != 1)
            if wrong.any():
                row, column = np.argwhere(wrong)[0] + (first, 0)
                place = f"jobs {names[row]!r} and {names[column]!r}"
                raise InputError(f"the conflict matrix has {brief(matrix[row, column])} for {place}; use 0 or 1")
    bits = empty_bits(size)
    one_sided = None
    filled_above = filled_below = False
    # Square tiles keep the transposed reads in the cache.
    for top in range(0, size, _TILE):
        for left in range(top, size, _TILE):
            above = matrix[top : top + _TILE, left : left + _TILE].astype(np.bool_)
            below = np.ascontiguousarray(matrix[left : left + _TILE, top : top + _TILE].astype(np.bool_).T)
            if top == left:
                above, below = np.triu(above, 1), np.triu(below, 1)
            filled_above, filled_below = filled_above or bool(above.any()), filled_below or bool(below.any())
            if one_sided is None and not np.array_equal(above, below):
                one_sided = np.argwhere(above != below)[0] + (top, left)
            above |= below
            for tile, row, column in ((above, top, left), (np.ascontiguousarray(above.T), left, top)):
                words = packed_rows(tile)
                bits[row : row + len(words), column // 64 : column // 64 + words.shape[1]] |= words
    if one_sided is not None and filled_above and filled_below:
        first_name, second_name = (names[job] for job in one_sided)
        raise InputError(f"the conflict matrix is not symmetric at jobs {first_name!r} and {second_name!r}")
    return ConflictGraph.from_bits(bits)


def union(first: ConflictGraph, second: ConflictGraph) -> ConflictGraph:
    if not len(first) or not len(second):
        return first if len(first) else second
    if (len(first) + len(second)) * 64 < first.size**2:
        return ConflictGraph.from_pairs(first.size, np.concatenate((first.pairs(), second.pairs())))
    return ConflictGraph.from_bits(first.bit_matrix | second.bit_matrix)


def with_resources(graph: ConflictGraph, resources: Sequence[Sequence[str]]) -> ConflictGraph:
    """Adds a conflict between any two jobs that name the same resource."""
    groups = [jobs for jobs in resource_users(resources).values() if len(jobs) > 1]
    if not groups:
        return graph
    if (len(graph) + sum(len(jobs) ** 2 for jobs in groups)) * 64 < graph.size**2:
        added = [np.array(jobs)[np.column_stack(np.triu_indices(len(jobs), 1))] for jobs in groups]
        return ConflictGraph.from_pairs(graph.size, np.concatenate([graph.pairs(), *added]))
    bits = graph.bit_matrix.copy()
    for jobs in groups:
        members = np.zeros((1, graph.size), dtype=np.bool_)
        members[0, jobs] = True
        bits[jobs] |= packed_rows(members)
    clear_diagonal(bits)
    return ConflictGraph.from_bits(bits)


def resource_users(resources: Sequence[Sequence[str]]) -> dict[str, list[int]]:
    users = defaultdict(list)
    for job, needed in enumerate(resources):
        for resource in needed:
            users[resource].append(job)
    return users


def _frame_values(frame: Any, jobs: Names) -> Array:
    """A frame's cells; a matrix labelled with the job names is put in the jobs' order."""
    rows, columns = [str(label) for label in frame.index], [str(label) for label in frame.columns]
    if len(rows) == len(columns) == len(jobs) and set(columns) == set(jobs.names):
        order = np.argsort([jobs.position(name, "the conflict matrix") for name in columns])
        labelled = set(rows) == set(columns)
        row_order = np.argsort([jobs.position(name, "the conflict matrix") for name in rows]) if labelled else order
        frame = frame.iloc[row_order, order].fillna(0)
    return np.asarray(frame.to_numpy())


def _is_matrix(given: Any, size: int) -> bool:
    if isinstance(given, np.ndarray):
        if given.ndim != 2 or not given.size:
            return False
    elif not (isinstance(given, list) and len(given) == size and all(_has_length(row, size) for row in given)):
        return False
    cells = np.asarray(given)
    if cells.shape[1] != 2:
        return True
    # Two pairs look like a 2 by 2 matrix, but no pair joins a job to itself.
    if size != 2 or len(cells) != 2 or cells.dtype.kind not in "biuf":
        return False
    return cells.dtype.kind in "bf" or bool((cells[:, 0] == cells[:, 1]).any())


def _has_length(row: Any, length: int) -> bool:
    return isinstance(row, list | tuple | np.ndarray) and len(row) == length and not any(map(is_list, row))


def _require_square(shape: tuple[int, ...], size: int) -> None:
    if tuple(shape) != (size, size):
        raise InputError(f"the conflict matrix is {' by '.join(map(str, shape))}, but there are {size} jobs")


def _as_resources(given: Any, jobs: Names) -> tuple[tuple[str, ...], ...]:
    return tuple(
        _as_resource_names(needs, job) for job, needs in zip(jobs.names, by_position(given, jobs, "resources"))
    )


def _as_resource_names(needs: Any, job: str) -> tuple[str, ...]:
    if needs is None:
        return ()
    names = (as_name(need, f"a resource of job {job!r}") for need in (needs if is_list(needs) else [needs]))
    return tuple(dict.fromkeys(names))


def _parse_conflicts(shop: Shop, given: Given) -> Fields:
    stated = as_graph(given.values["conflicts"], given.jobs)
    return {"conflicts": with_resources(stated, shop.resources), "stated_conflicts": stated}


def _clashes(rows: Timeline) -> Iterator[str]:
    shop: Any = rows.instance
    for pairs in rows.concurrent(np.flatnonzero(shop.conflicts.degrees[rows.job])):
        clashing = shop.conflicts.joins(rows.job[pairs[:, 0]], rows.job[pairs[:, 1]])
        yield from (rows.overlap_in_words(*pair) for pair in pairs[clashing])


def _conflicts_left(rest: Leftover) -> Arguments:
    """With anchors there are more jobs than the graph has vertices."""
    graph = rest.whole.stated_conflicts
    return {"conflicts": list(graph) if rest.stubs.anchors else graph}


RESOURCES = SideConstraint(
    name="resources",
    words="resources",
    is_stated=any,
    binds=never,  # They act through the conflicts.
    can_forbid=False,
    key="resources",
    form="names",
    headers="resource, ressource, ressourcen",
    parse=lambda shop, given: {"resources": _as_resources(given.values["resources"], given.jobs)},
    left=lambda rest: {"resources": [*rest.whole.resources, *rest.blanks]},
    draw=lambda rng, shop: {"resources": dict.fromkeys(rng.permutation(shop.jobs)[:2].tolist(), "jig")},
)

CONFLICTS = SideConstraint(
    name="conflicts",
    words="conflicts",
    can_forbid=False,
    key="conflicts",
    form="pairs",
    headers="conflict, conflicts with",
    parse=_parse_conflicts,
    violation="conflict",
    check=_clashes,
    left=_conflicts_left,
    draw=lambda rng, shop: {"conflicts": [rng.permutation(shop.jobs)[:2].tolist()]},
)
