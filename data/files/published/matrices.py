"""The text layouts of published benchmarks: Taillard, OR-Library, VRF, plain matrices and order books."""

import re
from collections import Counter
from contextlib import suppress
from dataclasses import dataclass, field, replace
from itertools import starmap, takewhile
from typing import Any

import numpy as np

from shopbound.data import limits
from shopbound.data.errors import InputError, brief, counted, suggest
from shopbound.data.files.draft import Draft, missing_problem
from shopbound.data.files.lines import Line, as_line, numbered
from shopbound.data.files.published.routed import flexible_job_shop, flow_shop_with_setups
from shopbound.data.numbers import Array, plain
from shopbound.data.wording import one_of, option

_TITLE = re.compile(r"instance\s+(\S+)", re.IGNORECASE)
_KNOWN_VALUES = re.compile(r"(?:[^0-9\n]*\n)*((?:[ \t]*\(?\*?[0-9]+[*)]{0,2}(?![0-9])){1,3})[ \t]*\n")
_MACHINE_WORD, _JOB_WORD = r"ma[cs]c?h\w*|m[aá]quinas?|stages?|m", r"jobs?|orders?|auftr\w+|tâches|trabajos|lavori|n"
_SIZE_WORD = re.compile(rf"(?<![^\W_])(?:(?:nb|num)?({_MACHINE_WORD})|(?:nb|num)?(?:{_JOB_WORD}))(?![^\W_])", re.I)
_LONGEST_SIZE_LABEL = 60
_TAILLARD_FLOW, _TAILLARD_OPEN = 5, 6  # Numbers in their header lines.


@dataclass
class _Block:
    """One instance of a file: the numbers of its header, if it has one, and its rows."""

    header: list[float]
    rows: list[Line]
    name: str | None = None
    routes: list[Line] = field(default_factory=list)
    label: str = ""
    # Whether the header's first number counts the machines, if its label says.
    machines_first: bool | None = None

    @property
    def stated_problem(self) -> str:
        """Taillard's job shops and open shops have the same two matrices, and differ only in their labels."""
        return "job-shop" if re.search(r"nb of jobs|^times$|job.?shop", self.label, re.I | re.M) else "open-shop"

    @property
    def table(self) -> Array:
        return np.array([row.values for row in self.rows])


def benchmark_draft(text: str, problem: str | None, instance: int | str | None, rows: str | None) -> Draft:
    try:
        return _block_draft(_chosen(_blocks(text, rows), instance), problem, rows)
    except InputError:
        if (block := _below_known_values(text)) and instance in (None, 1, "1"):
            return _block_draft(block, problem, rows)
        lines = [line for line in starmap(as_line, numbered(text)) if line.values is not None]
        draft = (
            lines
            and instance in (None, 1, "1")
            and (flow_shop_with_setups(lines) or flexible_job_shop(lines) or _two_matrices(lines, problem))
        )
        if not draft:
            raise
        return replace(draft, problem=problem or draft.problem)


def _below_known_values(text: str) -> _Block | None:
    """Some files begin with their bounds, a proven one marked with a star."""
    known = _KNOWN_VALUES.match(text)
    with suppress(InputError):
        if known and len(blocks := _blocks("\n" * known[0].count("\n") + text[known.end() :], None)) == 1:
            is_bound = min(map(float, re.findall("[0-9]+", known[1]))) >= blocks[0].table.max()
            return blocks[0] if blocks[0].header and is_bound else None
    return None


def matrix_draft(matrix: Array, problem: str | None, rows: str | None) -> Draft:
    """A table of nothing but times."""
    return _block_draft(_Block([], [Line(0, "", row) for row in matrix.tolist()]), problem, rows)


def _block_draft(block: _Block, problem: str | None, rows: str | None) -> Draft:
    table = block.table
    if (table < 0).any():
        row, column = np.argwhere(table < 0)[0]
        raise block.rows[row].error(f"number {column + 1} is negative ({plain(table[row, column])})")
    if block.routes:
        return _routed(block, np.array([row.values for row in block.routes]), table, problem or block.stated_problem)
    if block.header:
        first, second = block.header[:2]
        first, second = (
            (second, first) if block.machines_first and table.shape == (second, 2 * first) else (first, second)
        )
        if table.shape == (first, 2 * second) and not (block.machines_first and table.shape[0] == block.header[0]):
            return _routed(block, table[:, ::2], table[:, 1::2], problem)
        if table.shape == (second, first + 1):
            return Draft(problem or "orders", _with_due_dates(table))
    stated = {_TAILLARD_FLOW: "flow-shop", _TAILLARD_OPEN: "open-shop"}.get(len(block.header))
    problem = problem or stated
    if problem is None:
        raise missing_problem()
    if problem == "job-shop":
        return _routed(block, *_routes_and_times(block), problem)
    draft = Draft(problem, {})
    by_machine = _rows_are_machines(block, problem, rows, draft.notes)
    draft.arguments["times"] = table.T if by_machine else table
    return draft


def _routes_and_times(block: _Block) -> tuple[Array, Array]:
    """Without sizes, the numbers show the layout: pairs of a machine and a time, or two matrices in either order."""
    table, layouts = block.table, []
    if not table.shape[1] % 2:
        layouts += [(table[:, ::2], table[:, 1::2])]
    if not len(table) % 2:
        upper, lower = np.split(table, 2)
        layouts += [(upper, lower), (lower, upper)]
    fitting = [(machines, times) for machines, times in layouts if _are_routes(machines)]
    if len(fitting) != 1:
        problem = "could be read in several ways" if fitting else "has only times"
        raise block.rows[0].error(f"a job shop needs each step's machine, and this file {problem}")
    return fitting[0]


def _are_routes(machines: Array) -> bool:
    """Each row names each machine once, counting from 0 or from 1."""
    return machines.shape[1] > 1 and bool(
        np.all(np.sort(machines, axis=1) == np.arange(machines.shape[1]) + (machines.min() > 0))
    )


def _two_matrices(lines: list[Line], problem: str | None) -> Draft | None:
    """The sizes, then the machines and the times under any labels."""
    header, *rows = lines
    sizes = _as_sizes(header.values or [])
    if not sizes or len(rows) != 2 * sizes[0] or any(len(row.values or ()) != sizes[1] for row in rows):
        return None
    block = _Block([], rows)
    upper, lower = np.split(block.table, 2)
    if _are_routes(upper) == _are_routes(lower):
        return None
    return _routed(block, *((upper, lower) if _are_routes(upper) else (lower, upper)), problem)


def block_count(text: str) -> int:
    return len(_blocks(text, None))


def _with_due_dates(table: Array) -> dict[str, Any]:
    return {"times": table[:, :-1], "due": table[:, -1], "objective": "total-tardiness"}


def _rows_are_machines(block: _Block, problem: str, rows: str | None, notes: list[str]) -> bool:
    height, width = len(block.rows), len(block.rows[0].values or ())
    if rows is not None:
        return rows == "machines"
    if block.machines_first is not None and height != width:
        return height == block.header[not block.machines_first]
    if len(block.header) == _TAILLARD_FLOW and height == block.header[1]:
        return True
    if block.header and height != width:
        # Order benchmarks give the machines first in the header, but still have a row per order.
        return problem != "orders" and height != block.header[0]
    if height == width > 1 and problem == "flow-shop":
        raise InputError(
            f"the matrix is square ({height} by {width}), so its rows could be jobs or machines; "
            f"add {one_of('rows', 'jobs', 'machines')}"
        )
    notes.append(f"the file does not say what its rows are; they were read as jobs (see {option('rows')})")
    return False


def _routed(block: _Block, machines: Array, times: Array, problem: str | None) -> Draft:
    """Each job lists its operations, each with its machine."""
    count, first = times.shape[1], int(machines.min() > 0)
    listing = block.routes or block.rows
    if problem == "job-shop" or (problem is None and (machines != machines[0]).any()):
        for row in np.flatnonzero(~np.isin(machines - first, np.arange(count)).all(axis=1)):
            raise listing[row].error(f"the machines must be numbered from {first} to {count - 1 + first}")
        routes = [list(zip(*job)) for job in zip((machines - first).astype(int).tolist(), times.tolist())]
        return Draft("job-shop", {"routes": routes, "machines": [f"M{number + 1}" for number in range(count)]})
    wrong = np.flatnonzero((np.sort(machines, axis=1) != np.arange(count) + first).any(axis=1))
    if wrong.size:
        raise listing[wrong[0]].error(f"a job must name each machine from {first} to {count - 1 + first} once")
    route = machines.astype(np.int64) - first
    differing = np.flatnonzero((route != route[0]).any(axis=1))
    if not differing.size and problem in (None, "flow-shop"):
        return Draft("flow-shop", {"times": times, "machines": [f"M{machine + 1}" for machine in route[0]]})
    if problem in (None, "flow-shop"):
        raise listing[differing[0]].error(
            "this job has another route than the first, so the file is no flow shop; "
            f"{option('problem', 'job-shop')} keeps the routes, and {option('problem', 'open-shop')} ignores them"
        )
    return Draft(problem, {"times": np.take_along_axis(times, np.argsort(route, axis=1), axis=1)})


def _chosen(blocks: list[_Block], instance: int | str | None) -> _Block:
    if instance is None:
        if len(blocks) > 1:
            raise InputError(
                f"the file holds {len(blocks)} instances; "
                f"choose one with {option('instance', 1)}, or another up to {len(blocks)}"
            )
        return blocks[0]
    names = {block.name.lower(): block for block in blocks if block.name}
    wanted = str(instance).lower()
    if wanted in names:
        return names[wanted]
    if wanted not in [str(number) for number in range(1, len(blocks) + 1)]:
        hint = f"; {suggest(wanted, names)}" if names else ", counted from 1"
        raise InputError(f"there is no instance {brief(instance)}: the file holds {len(blocks)}{hint}")
    return blocks[int(wanted) - 1]


def _blocks(text: str, rows: str | None) -> list[_Block]:
    raw = list(numbered(text))
    titles = [index for index, (_, line) in enumerate(raw) if _TITLE.fullmatch(line)]
    if not titles:
        lines = [as_line(*entry) for entry in raw]
        blocks = _split([line for line in lines if not line.is_comment], rows)
        _read_size_labels(blocks[0], [line.text for line in lines if line.number < blocks[0].rows[0].number])
        return blocks
    blocks = []
    for first, last in zip(titles, [*titles[1:], len(raw)]):
        # OR-Library's description line is free text, numbers and all.
        section = raw[first + 1 : last]
        header = next((index for index, (_, line) in enumerate(section) if re.fullmatch(r"[0-9\s]+", line)), None)
        if header is not None:
            lines = [as_line(*entry) for entry in section[header:]]
            blocks += _split([line for line in lines if not line.is_comment], rows)
            blocks[-1].name = raw[first][1].split()[1]
    if not blocks:
        raise InputError("the file holds no rows of numbers")
    return blocks


def _read_size_labels(block: _Block, above: list[str]) -> None:
    """A label such as `machines jobs` over the header, or sizes in words such as `3 machines, 5 jobs`."""
    for text in [*reversed(above), " ".join(above)]:
        are_machines = [bool(word[1]) for word in _SIZE_WORD.finditer(text)]
        numbers = list(map(float, re.findall(r"(?<![\w.])[0-9]+(?![\w.])", text)))
        if sorted(are_machines) != [False, True] or len(block.header) > 2:
            continue
        if len(numbers) == 2 and sorted(numbers) == sorted(block.table.shape):
            block.header, block.machines_first = numbers, are_machines[0]
            return
        if block.header and not numbers and len(text) < _LONGEST_SIZE_LABEL:
            block.machines_first = are_machines[0]
            return


def _split(lines: list[Line], rows: str | None) -> list[_Block]:
    numeric = [line for line in lines if line.values is not None]
    if not numeric:
        raise InputError("the file holds no rows of numbers, and is no JSON or table that shopbound reads")
    widths = [len(line.values or ()) for line in numeric]
    try:
        return _with_headers(lines)
    except InputError:
        sizes = _as_sizes(numeric[0].values or [])
        # A header that names the width of the rows is a header, even if the file was cut short.
        is_header = (
            sizes
            and len(numeric) > 1
            and widths[0] in (2, 5, 6)
            and widths[1] in [width for _, width in _shapes(*sizes)]
        )
        if is_header and not (rows and len(set(widths)) == 1):
            raise
        if len(set(widths)) > 1 and (widths[0] == 1 or (widths[0] == 2 and widths[1] != 2)):
            raise
    first, last = lines.index(numeric[0]), lines.index(numeric[-1])
    _require_rows(lines[first : last + 1], Counter(widths).most_common(1)[0][0])
    return [_Block([], numeric)]


def _with_headers(lines: list[Line]) -> list[_Block]:
    blocks: list[_Block] = []
    at = _next_numbers(lines, 0)
    while at < len(lines):
        top, header, label = lines[at], list(lines[at].values or ()), lines[max(0, at - 1) : at + 2]
        at = _next_numbers(lines, at + 1)
        if len(header) == 1 and at < len(lines) and len(lines[at].values or ()) == 1:
            header += lines[at].values or ()
            at = _next_numbers(lines, at + 1)
        if blocks and at == len(lines) and len(blocks) == 1 and _are_known_values(header, blocks[0]):
            break
        sizes = _as_sizes(header)
        if not sizes or len(header) not in (2, _TAILLARD_FLOW, _TAILLARD_OPEN) or at == len(lines):
            if blocks:
                raise top.error(f"the header announces {counted(len(blocks[-1].rows), 'row')}, and this is one more")
            raise top.error("expected the numbers of jobs and machines, then the times")
        try:
            limits.require_size(max(sizes), min(sizes))
        except InputError as error:
            raise top.error(str(error)) from None
        block = _Block(header, _take_rows(lines, at, top, _shapes(*sizes)))
        block.label = "\n".join(line.text for line in label if line.values is None)
        at += len(block.rows)
        following = _next_numbers(lines, at)
        if at < following < len(lines) and re.fullmatch(r"machines\s*:?", lines[following - 1].text, re.IGNORECASE):
            block.routes = _take_rows(lines, following, top, [block.table.shape])
            following = _next_numbers(lines, following + len(block.routes))
        blocks.append(block)
        at = following
    return blocks


def _are_known_values(numbers: list[float], block: _Block) -> bool:
    """Some files end with an upper and a lower bound. In a file two numbers wide, that would be a row."""
    return len(numbers) == 2 and len(block.rows[0].values or ()) > 2 and numbers[0] >= numbers[1] >= block.table.max()


def _as_sizes(header: list[float]) -> tuple[int, int] | None:
    if len(header) < 2 or not all(value >= 1 and value.is_integer() for value in header[:2]):
        return None
    return int(header[0]), int(header[1])


def _shapes(first: int, second: int) -> list[tuple[int, int]]:
    """The (rows, numbers in a row) that a header allows: either way round, in pairs, or with due dates."""
    return [(first, second), (second, first), (first, 2 * second), (second, first + 1)]


def _take_rows(lines: list[Line], at: int, header: Line, shapes: list[tuple[int, int]]) -> list[Line]:
    sample = [len(line.values) for line in lines[at : at + min(shapes)[0]] if line.values is not None]
    fitting = [shape for width, _ in Counter(sample).most_common() for shape in shapes if shape[1] == width]
    if not fitting:
        raise lines[at].error(f"{counted(sample[0], 'number')} do not fit the header, {brief(header.text)}")
    # Two layouts can have rows of one length, as with 10 jobs on 5 machines; their number then tells them apart.
    following = (lines[index] for index in range(at, len(lines)))
    alike = sum(1 for _ in takewhile(lambda line: len(line.values or ()) == fitting[0][1], following))
    height, width = (alike, fitting[0][1]) if (alike, fitting[0][1]) in fitting else fitting[0]
    rows = lines[at : at + height]
    _require_rows(rows, width)
    if len(rows) < height:
        raise header.error(f"the header announces {counted(height, 'row')}, but the file ends after {len(rows)}")
    return rows


def _require_rows(rows: list[Line], width: int) -> None:
    for row in rows:
        if row.values is None:
            raise row.error(f"expected a row of {counted(width, 'number')}, not {brief(row.text)}")
        if len(row.values) != width:
            raise row.error(f"the row has {counted(len(row.values), 'number')}, but should have {width}")


def _next_numbers(lines: list[Line], at: int) -> int:
    while at < len(lines) and lines[at].values is None:
        at += 1
    return at
