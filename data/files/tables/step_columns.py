"""The columns that speak of single operations: their families, the waits after them, and what they need of pools.

In a table with a row for each job, a cell holds for all of its operations.
"""

import re
from collections.abc import Iterable, Mapping
from itertools import groupby
from typing import Any

import numpy as np

from shopbound.data.files.tables.table import ATTRIBUTE, Table, as_text
from shopbound.data.files.tables.values import is_numeric
from shopbound.data.files.tables.words import folded, joined_names, says_nothing, split_names, unified
from shopbound.data.instances.rules.changeovers.families import NAME
from shopbound.data.instances.side_constraints import STEP_COLUMNS
from shopbound.data.numbers import Array, plain

# The meaning of a column that is headed by a pool's name.
POOL = "pool"
_WAITS = [entry.key for entry in STEP_COLUMNS if entry.holds == "duration"]
_WITH_UNITS = re.compile(r"(.+?)\s*[:=]\s*([0-9]+)", re.S)


def mark_pools(table: Table, pools: list[str]) -> None:
    """Otherwise such a column would pass for a machine."""
    by_name = {folded(pool): pool for pool in pools}
    for column, header in enumerate(table.headers):
        pool = None if header is None else by_name.get(folded(as_text(header)))
        if pool and column not in table.settled and table.is_numbers(column):
            table.headers[column] = pool
            table.meanings[column] = POOL
            table.notes.append(f"{table.label(column)} was taken as the units needed of that pool")


def per_step(table: Table, owner: Array, places: Array | None = None, times: Array | None = None) -> dict[str, Any]:
    """`places` are the rows' places on their routes, if a row is an operation. Rows in one place are alternatives."""
    columns = {key: column for key in _WAITS if (column := table.take(key)) is not None}
    cells: dict[str, list[Any]] = {
        key: [None if np.isnan(wait) else plain(wait) for wait in table.numbers([column])[:, 0]]
        for key, column in columns.items()
    }
    if found := _needs(table):
        columns["needs"], cells["needs"] = found
    cells = {key: values for key, values in cells.items() if any(value is not None for value in values)}
    if places is None or times is None or not cells:
        return cells
    rows = np.lexsort((places, owner)).tolist()
    jobs = [[list(own) for _, own in groupby(job, places.__getitem__)] for _, job in groupby(rows, owner.__getitem__)]
    arguments: dict[str, Any] = {}
    for key, values in cells.items():
        by_job = [[(_agreed(table, columns[key], values, own), times[own[0]] > 0) for own in job] for job in jobs]
        if key == "needs":
            arguments[key] = [[needs for needs, takes_time in job if takes_time] for job in by_job]
            continue
        waits = list(map(_waits_after, by_job))
        if any(own and own[-1] and own[-1] not in own[:-1] for own in waits):
            table.notes.append(f"{table.label(columns[key])}: a wait after a job's last operation does not count")
        arguments[key] = [own[:-1] or None for own in waits]
    return arguments


def _agreed(table: Table, column: int, values: list[Any], rows: list[int]) -> Any:
    stated = [row for row in rows if values[row] is not None]
    for row in stated:
        if values[row] != values[stated[0]]:
            raise table.error(row, column, "another row of this step has another value")
    return values[stated[0]] if stated else None


def _waits_after(steps: list[tuple[Any, bool]]) -> list[Any]:
    """The wait after a step without time adds to the one before it."""
    waits: list[Any] = []
    for wait, takes_time in steps:
        if takes_time:
            waits.append(wait)
        elif waits and wait is not None:
            waits[-1] = wait + (waits[-1] or 0)
    return waits


def _needs(table: Table) -> tuple[int, list[Any]] | None:
    """A column to blame, and each row's units by pool."""
    listed, own = table.take("needs"), [column for column in sorted(table.unused) if table.meanings[column] == POOL]
    if listed is None and not own:
        return None
    cells = [None] * len(table) if listed is None else table.columns[listed]
    first_row = {cell: row for row, cell in reversed(list(enumerate(cells)))}
    read = {cell: _listed_needs(table, listed, first_row[cell]) for cell in dict.fromkeys(cells) if listed is not None}
    needs = [dict(read.get(cell, {})) for cell in cells]
    for column in own:
        table.unused.discard(column)
        for row, units in enumerate(np.nan_to_num(table.numbers([column], "number")[:, 0]).tolist()):
            if units and needs[row].setdefault(table.headers[column], units) != units:
                raise table.error(row, column, "the column of needs has other units for this pool")
    return own[0] if listed is None else listed, [units or None for units in needs]


def _listed_needs(table: Table, column: int, row: int) -> dict[str, float]:
    cell = table.columns[column][row]
    if says_nothing(cell):
        return {}
    if is_numeric(cell) and ":" not in str(cell):
        problem = f"a need names its pool, as in 'crew: {as_text(cell)}'; else add {table.flag(column, 'machine')}"
        raise table.error(row, column, f"{problem} or {table.flag(column, 'ignore')}")
    needs: dict[str, float] = {}
    for entry in split_names(str(cell)):
        stated = _WITH_UNITS.fullmatch(entry)
        pool, units = (stated[1], int(stated[2])) if stated else (entry, 1)
        if needs.setdefault(pool, units) != units:
            raise table.error(row, column, f"{pool!r} stands twice, with different units")
    return needs


def cell_of(value: Any) -> Any:
    """A wait, or an operation's needs, as a table holds it."""
    if not isinstance(value, Mapping):
        return value
    return joined_names(f"{pool}:{units}" for pool, units in value.items()) or None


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
