"""Conflicts from a table: named pairs, or a matrix."""

from collections import Counter
from typing import Any

import numpy as np

from shopbound.data.errors import InputError, brief
from shopbound.data.files.tables.sheets import Sheet
from shopbound.data.files.tables.table import as_text
from shopbound.data.files.tables.values import is_numeric
from shopbound.data.files.tables.words import folded
from shopbound.data.instances.graph import ConflictGraph
from shopbound.data.instances.headers import meaning
from shopbound.data.instances.rules.conflicts import from_matrix

_MARKS = dict.fromkeys(("1", "1.0", "1,0", "x", "yes", "y", "true", "✓"), True)
_MARKS |= dict.fromkeys(("0", "0.0", "0,0", "no", "n", "false", "-", "none"), False)


class _Jobs:
    """Finds a job by its name, or else by its name in any letter case if that is clear."""

    def __init__(self, names: tuple[str, ...]) -> None:
        alike = Counter(map(folded, names))
        self._loose = {name: index for index, name in enumerate(map(folded, names)) if alike[name] == 1}
        self._exact = {name: index for index, name in enumerate(names)}

    def find(self, cell: Any) -> int | None:
        name = "" if cell is None else as_text(cell)
        return self._exact.get(name, self._loose.get(folded(name)))

    def occur_in(self, cells: list[Any]) -> bool:
        """One loose match is not enough: a header `a, b` does not name the job B."""
        found = [cell for cell in cells if self.find(cell) is not None]
        return len(found) > 1 or any(as_text(cell) in self._exact for cell in found)


def names_jobs(sheet: Sheet, names: tuple[str, ...]) -> bool:
    """Whether the sheet refers to jobs by name, as opposed to by vertex number or by position in a bare matrix."""
    jobs, cells = _Jobs(names), [cell for _, row in sheet.rows[:1000] for cell in row if cell is not None]
    is_bare_matrix = len(sheet.rows) == len(names) > 2 and len(sheet.rows[0][1]) >= len(names)
    if all(map(is_numeric, cells)):
        return not is_bare_matrix and all(jobs.find(cell) is not None for cell in cells)
    return True


def conflict_table(sheet: Sheet, names: tuple[str, ...], notes: list[str]) -> ConflictGraph:
    jobs, rows = _Jobs(names), sheet.rows
    first = next((at for at, (_, cells) in enumerate(rows) if jobs.occur_in(cells)), len(rows))
    above = [(number, [cell for cell in cells if cell is not None]) for number, cells in rows[:first]]
    # Above the first known job there may be titles and one header; a second wide row is a pair of unknown jobs.
    wide = [(number, cells) for number, cells in above if len(cells) > 1]
    if len(wide) > 1:
        raise InputError(f"{sheet.place(wide[1][0])}: there is no job {brief(as_text(wide[1][1][-1]))}")
    if wide and not any(map(_is_header_word, wide[0][1])):
        if first == len(rows):
            raise InputError(f"{sheet.place(wide[0][0])}: there is no job {brief(as_text(wide[0][1][0]))}")
        notes.append(f"{sheet.place(wide[0][0])} of the conflicts names no job, and was taken as a header")
    rows = rows[first:]
    if rows and _is_matrix(rows, jobs):
        return _matrix(sheet, rows, jobs, names)
    counts_rows = all(
        as_text(cells[0]) == str(index) and len(cells) > 2 and cells[2] for index, (_, cells) in enumerate(rows)
    )
    skipped = int(counts_rows or all(cells[0] is None for _, cells in rows))
    while skipped and rows and all(cells[skipped] is None for _, cells in rows):
        skipped += 1
    pairs = []
    for number, cells in rows:
        pair = [*cells[skipped:], None][:2]
        found = [jobs.find(cell) for cell in pair]
        if None in pair or None in found or found[0] == found[1]:
            unknown = next((cell for cell, job in zip(pair, found) if cell is not None and job is None), None)
            problem = "expected two different jobs" if unknown is None else f"there is no job {brief(as_text(unknown))}"
            raise InputError(f"{sheet.place(number)}: {problem}")
        if any(jobs.find(cell) is not None for cell in cells[skipped + 2 :]):
            raise InputError(f"{sheet.place(number)}: a row holds one pair; for a group of jobs, give them a resource")
        pairs.append(found)
    if any(cell is not None for _, cells in rows for cell in cells[skipped + 2 :]):
        notes.append("only the first two columns of the conflicts were used")
    return ConflictGraph.from_pairs(len(names), pairs)


def _is_header_word(cell: Any) -> bool:
    words = as_text(cell).casefold().replace("_", " ").rstrip("0123456789").split()
    return any(
        meaning(word) or word in ("first", "second", "from", "to", "source", "target", "other") for word in words
    )


def _is_matrix(rows: list[tuple[int, list[Any]]], jobs: _Jobs) -> bool:
    """The first row lists jobs, and the second has marks where a pair would have its second job."""
    listed = sum(jobs.find(cell) is not None for cell in rows[0][1])
    second = [cell for cell in rows[min(1, len(rows) - 1)][1] if cell is not None]
    has_corner = jobs.find(rows[0][1][0]) is None
    marks = [_mark(cell) is not None for cell in second[1:]]
    # One cell that is no mark is a mistake in a matrix, which its reader will point out.
    return len(rows) > 1 and listed > 1 and (listed > 2 or has_corner) and marks.count(False) <= (sum(marks) > 1)


def _mark(cell: Any) -> bool | None:
    return _MARKS.get(as_text(cell).casefold())


def _matrix(sheet: Sheet, rows: list[tuple[int, list[Any]]], jobs: _Jobs, names: tuple[str, ...]) -> ConflictGraph:
    (top, header), *body = rows
    columns = [(index, jobs.find(cell)) for index, cell in enumerate(header) if cell is not None]
    labelled = columns[0][0] > 0 or columns[0][1] is None
    columns = columns[columns[0][1] is None :]
    if columns[-1][1] is None and meaning(header[columns[-1][0]]) == "total":
        columns.pop()
    if not labelled and len(body) != len(columns):
        raise InputError(f"the matrix has {len(columns)} columns but {len(body)} rows, and its rows have no names")
    matrix = np.zeros((len(names), len(names)), dtype=bool)
    for position, (number, cells) in enumerate(body):
        label = cells[columns[0][0] - 1] if labelled else header[columns[position][0]]
        if (job := jobs.find(label)) is None:
            if meaning(label) == "total" and position == len(body) - 1:
                break
            problem = "the job's name is missing" if label is None else f"there is no job {brief(as_text(label))}"
            raise InputError(f"{sheet.place(number)}: {problem}")
        for index, other in columns:
            cell = cells[index] if index < len(cells) else None
            if other is None:
                raise InputError(f"{sheet.place(top)}: there is no job {brief(as_text(header[index]))}")
            if _mark(cell) is None:
                raise InputError(f"{sheet.place(number)}: {brief(cell)} is neither 1 nor 0")
            matrix[job, other] = _mark(cell)
    order = np.array([other for _, other in columns])
    listed = np.concatenate((order, np.setdiff1d(np.arange(len(names)), order)))
    # A triangle is one in the sheet's order of the jobs, which need not be the instance's.
    graph = from_matrix(matrix[np.ix_(listed, listed)], [names[job] for job in listed])
    return ConflictGraph.from_pairs(len(names), listed[graph.pairs()])
