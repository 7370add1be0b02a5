"""Each row's family: from the column of families, and from those that are headed by an attribute of the setups."""

from collections.abc import Iterable
from itertools import groupby
from typing import Any

import numpy as np

from shopbound.data.files.tables.table import ATTRIBUTE, Table, as_text
from shopbound.data.files.tables.words import says_nothing, unified
from shopbound.data.instances.rules.changeovers.families import NAME
from shopbound.data.numbers import Array


def families_of_rows(table: Table) -> tuple[int, list[Any]] | None:
    """A column to blame, and for each row a name, a mapping of attributes, or None."""
    named, described = table.take("family"), [own for own in sorted(table.unused) if table.meanings[own] == ATTRIBUTE]
    if not described:
        return None if named is None else (named, _names(table, named))
    values = {NAME: _names(table, named)} if named is not None else {}
    for column in described:
        table.use(column, "attribute")
        values[table.headers[column]] = _names(table, column)
    rows = ({key: cell for key, cell in zip(values, row) if cell is not None} for row in zip(*values.values()))
    return described[0] if named is None else named, [row or None for row in rows]


def families_of_jobs(table: Table, jobs: list[str], owner: Array, operations: tuple[Array, Array] | None) -> Any:
    """`operations` has the rows' places on their routes, and their times. Without it a job has one family."""
    found = families_of_rows(table)
    if found is None or not any(found[1]):
        return None
    column, families = found
    places, times = operations or (0 * owner, np.ones(len(owner)))

    def agreed(rows: Iterable[int]) -> Any:
        stated = [row for row in rows if families[row] is not None]
        for row in (row for row in stated if families[row] != families[stated[0]]):
            whose = f"this step of job {jobs[owner[row]]!r}" if operations else f"job {jobs[owner[row]]!r}"
            raise table.error(row, column, f"{whose} already has another family")
        return families[stated[0]] if stated else None

    listed: list[Any] = [None] * len(jobs)
    for job, rows in groupby(np.lexsort((places, owner)).tolist(), owner.__getitem__):
        steps = [(own[0], agreed(own)) for own in (list(own) for _, own in groupby(rows, places.__getitem__))]
        stated = [family for _, family in steps if family is not None]
        if stated.count(stated[0] if stated else None) == len(stated):
            listed[job] = stated[0] if stated else None
            continue
        for row in (row for row, family in steps if family is None and times[row]):
            raise table.error(row, column, f"job {jobs[job]!r} has several families, so each step must have one")
        listed[job] = [family for row, family in steps if times[row]] or stated[0]
    return listed


def _names(table: Table, column: int) -> list[Any]:
    is_exact = table.options.assumes("exact-names")
    texts = [
        None if cell is None or (says_nothing(cell) and not is_exact) else as_text(cell)
        for cell in table.columns[column]
    ]
    if is_exact:
        return texts
    spelled = iter(unified([text for text in texts if text is not None], table.notes))
    return [None if text is None else next(spelled) for text in texts]
