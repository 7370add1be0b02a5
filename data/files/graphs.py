"""Graph files: DIMACS, TSPLIB, bare edge lists and 0/1 matrices."""

import re
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from shopbound.data import limits
from shopbound.data.errors import InputError, brief
from shopbound.data.files.lines import numbered
from shopbound.data.instances.graph import ConflictGraph
from shopbound.data.instances.rules.conflicts import from_matrix
from shopbound.data.numbers import Array
from shopbound.data.wording import one_of

_DIMACS = re.compile(r"^[ \t]*p[ \t]+(?:[a-z]+[ \t]+)?([0-9]{1,18})[ \t]+([0-9]{1,18})[ \t]*$", re.I | re.M)
_TSPLIB = re.compile(r"^[ \t]*EDGE_DATA_SECTION.*$", re.I | re.M)
_COMMENT = re.compile(r"^[ \t]*[#%].*$", re.M)
_WHOLE_NUMBERS = re.compile(r"[0-9\s,;]*")
_NOT_A_PAIR = re.compile(r"^(?![ \t]*(?:[0-9]{1,18}[ \t]+[0-9]{1,18}[ \t]*)?$).*$", re.M)


class GraphFile(NamedTuple):
    """`first` is the number that the file gives its first vertex."""

    graph: ConflictGraph
    first: int = 1


def is_graph(text: str) -> bool:
    return is_marked_graph(text) or bool(_WHOLE_NUMBERS.fullmatch(_COMMENT.sub("", text)))


def is_marked_graph(text: str) -> bool:
    return bool(_DIMACS.search(text, 0, 100_000) or _TSPLIB.search(text, 0, 100_000))


def read_graph(text: str, size: int | None, notes: list[str], assume: Sequence[str] = ()) -> GraphFile:
    """The graph of a file. `size` is the number of jobs, if an instance fixes it."""
    text = _COMMENT.sub("", text)
    if header := _DIMACS.search(text):
        return GraphFile(_dimacs(text, header, size))
    if section := _TSPLIB.search(text):
        return GraphFile(_tsplib(text, section, size))
    text = text.replace(",", " ").replace(";", " ")
    lines = list(numbered(text))
    if _is_matrix(lines):
        return GraphFile(_matrix(lines, size))
    if len(lines) > 1 and lines[0][1] == str(size or lines[0][1]) and re.fullmatch("[0-9]{1,18}", lines[0][1]):
        text, size = text.replace(lines[0][1], "", 1), int(lines[0][1])
    ends = _pairs(text)
    if _begins_with_counts(ends, size, assume):
        notes.append("the first line of the graph was taken as its numbers of vertices and edges")
        text, size, ends = text.replace(lines[0][1], "", 1), _stated_size(int(ends[0, 0]), size), ends[1:]
    first = int(ends.min(initial=1) > 0)
    if size is None:
        size = int(ends.max(initial=0)) + 1 - first
    elif first and 0 < ends.max(initial=0) < size:
        notes.append("the conflict file numbers no job 0, so its jobs were counted from 1")
    return GraphFile(_graph(text, ends, size, first), first)


def _begins_with_counts(ends: Array, size: int | None, assume: Sequence[str]) -> bool:
    """`5 3` above three edges among five vertices could also be a fourth edge."""
    if not len(ends) or "edge-line" in assume or "count-line" in assume:
        return bool(len(ends)) and "count-line" in assume
    (vertices, edges), rest = ends[0], ends[1:]
    if len(rest) not in (edges, 2 * edges) or vertices != (size or max(vertices, rest.max(initial=0))):
        return False
    if edges >= vertices or rest.min(initial=1) == 0:
        return True
    raise InputError(
        f"the first line, {vertices} {edges}, could count the vertices and edges or be an edge; "
        f"add {one_of('assume', 'count-line', 'edge-line')}"
    )


def _dimacs(text: str, header: re.Match[str], size: int | None) -> ConflictGraph:
    vertices, edges = _stated_size(int(header[1]), size), int(header[2])
    # Blanking the other lines keeps the line numbers right for messages.
    body = re.sub(r"^[ \t]*(?:[cpn](?:[ \t].*)?$|e(?=[ \t]))", "", text, flags=re.I | re.M)
    ends = _pairs(body)
    graph = _graph(body, ends, vertices, 1)
    # Published files count an edge once or once per direction.
    if len(ends) < edges and 2 * len(ends) != edges:
        raise InputError(f"the header announces {edges} edges, but the file has {len(ends)}")
    return graph


def _tsplib(text: str, section: re.Match[str], size: int | None) -> ConflictGraph:
    head, rest = text[: section.end()], text[section.end() :]
    dimension = re.search(r"DIMENSION\s*:?\s*([0-9]{1,18})\b", head, re.I)
    if not dimension:
        raise InputError("the TSPLIB file has no DIMENSION")
    vertices = _stated_size(int(dimension[1]), size)
    end = re.search(r"^[ \t]*(-1|EOF|FIXED_EDGES\w*\s*:?)[ \t]*$", rest, re.I | re.M)
    if not end:
        raise InputError("the edge list does not end with -1 or EOF; the file may be cut short")
    body = "\n" * head.count("\n") + rest[: end.start()]
    if not re.search("ADJ_LIST", head, re.I):
        return _graph(body, _pairs(body), vertices, 1)
    expanded = []
    for number, line in numbered(body):
        vertex, *neighbours = line.split()
        if neighbours[-1:] != ["-1"]:
            raise InputError(f"line {number}: an adjacency list must end with -1")
        expanded += [f"{vertex} {neighbour}" for neighbour in neighbours[:-1]]
    body = "\n".join(expanded)
    return _graph(body, _pairs(body), vertices, 1)


def _stated_size(vertices: int, size: int | None) -> int:
    if size is not None and vertices != size:
        raise InputError(f"the graph has {vertices} vertices, but there are {size} jobs")
    return vertices


def _pairs(text: str) -> Array:
    if wrong := _NOT_A_PAIR.search(text):
        number = text.count("\n", 0, wrong.start()) + 1
        raise InputError(f"line {number}: expected two vertex numbers, not {brief(wrong[0].strip())}")
    if not text.strip():
        return np.zeros((0, 2), dtype=np.int64)
    return np.fromstring(text, dtype=np.int64, sep=" ").reshape(-1, 2)


def _graph(text: str, ends: Array, size: int, first: int) -> ConflictGraph:
    if size < 1:
        raise InputError("the graph has no vertices")
    limits.require_size(size, 2)
    outside = (ends < first) | (ends >= size + first)
    if outside.any():
        row, column = np.argwhere(outside)[0]
        number = next(number for index, (number, _) in enumerate(numbered(text)) if index == row)
        raise InputError(
            f"line {number}: there is no job {ends[row, column]}; they run from {first} to {size + first - 1}"
        )
    return ConflictGraph.from_pairs(size, ends[ends[:, 0] != ends[:, 1]] - first)


def _is_matrix(lines: list[tuple[int, str]]) -> bool:
    """Rows of 0 and 1, packed or spaced, perhaps under a line with their count."""
    if not lines or (len(lines) > 1 and len(lines[0][1].split()) == 1 and len(lines[-1][1].split()) == 2):
        return False
    if len(lines[-1][1].split()) != 2:
        return len(lines[0][1].split()) != 2
    return len(lines) == 2 and all(set(line.split()) <= {"0", "1"} for _, line in lines)


def _matrix(lines: list[tuple[int, str]], size: int | None) -> ConflictGraph:
    if len(lines) > 1 and lines[0][1] == str(len(lines) - 1):
        lines = lines[1:]
    count = _stated_size(len(lines), size)
    rows = []
    for number, line in lines:
        cells = line.split()
        row = "".join(cells)
        if len(row) != count or len(cells) not in (1, count) or row.strip("01"):
            raise InputError(f"line {number}: expected {count} entries of 0 or 1, not {brief(line)}")
        rows.append(row)
    matrix = np.frombuffer("".join(rows).encode(), dtype=np.uint8).reshape(count, count) == ord("1")
    return from_matrix(matrix, [str(vertex) for vertex in range(1, count + 1)])
