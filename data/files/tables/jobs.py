"""What every form of table says about its jobs: their names, and the optional columns."""

import re
from itertools import chain
from typing import Any

import numpy as np

from shopbound.data.files.tables.step_columns import families_of_jobs
from shopbound.data.files.tables.table import Table, as_text
from shopbound.data.files.tables.values import Role, is_numeric, serial_date
from shopbound.data.files.tables.words import says_nothing, split_names, unified
from shopbound.data.instances.headers import suggested
from shopbound.data.instances.side_constraints import with_form
from shopbound.data.numbers import Array, plain
from shopbound.data.wording import option

# A spreadsheet's numbers for the days from about 1980 to 2090.
SERIALS = (29_000, 70_000)


def job_column(table: Table) -> int | None:
    """The column that says so; or the first of text; or a data frame's index, unless that only counts from 0."""
    column = table.take("job")
    unnamed = [c for c in sorted(table.unused) if table.meanings[c] == "index" or (not c and table.headers[c] is None)]
    if column is None:
        texts = [c for c in sorted(table.unused) if table.meanings[c] in (None, "other") and _holds_names(table, c)]
        labels = [c for c in unnamed if list(map(as_text, table.columns[c])) != list(map(str, range(len(table))))]
        corner = re.split(r"[\\/|]", as_text(table.headers[0] or ""))[0]
        is_named = 0 in table.unused - table.settled and table.meanings[0] is None and suggested(corner) == "job"
        is_named &= len(set(table.columns[0])) == len(table) and corner != table.headers[0]
        column = next(iter([c for c in texts if c <= len(unnamed)] + labels + [0] * is_named), None)
        if column is not None and table.headers[column] is not None:
            table.notes.append(f"{table.label(column)} was taken as the jobs' names")
    for index in unnamed:
        table.meanings[index] = "index"
    if column is not None:
        table.unused.discard(column)
        table.meanings[column] = "job"
    return column


def _holds_names(table: Table, column: int) -> bool:
    return 2 * sum(cell is not None and not is_numeric(cell) for cell in table.columns[column]) > len(table)


def per_job(
    table: Table, names: list[str], owner: Array, work: float, operations: tuple[Array, Array] | None = None
) -> dict[str, Any]:
    """A job with several rows may state a value in any of them, but only one value. `work` is the sum of all times.

    If the rows are `operations`, with these places on their routes and these times, each may have its own family.
    """
    arguments: dict[str, Any] = {}
    for entry in with_form("number"):
        if (column := table.take(entry.key)) is not None:
            values = numbers_or_dates(table, column, entry.holds, entry.key == "due", work)
            merged = np.full(len(names), np.nan)
            stated = np.flatnonzero(~np.isnan(values))
            merged[owner[stated[::-1]]] = values[stated[::-1]]
            for row in stated[merged[owner[stated]] != values[stated]]:
                raise table.error(row, column, f"job {names[owner[row]]!r} already has another {entry.key}")
            if entry.key == "release":
                first_rows = np.unique(owner, return_index=True)[1]
                _require_whole_job(table, column, names, first_rows[np.isnan(values[first_rows]) & (merged > 0)], owner)
                if np.any(np.isnan(values) & (merged[owner] > 0)):
                    table.notes.append("a release date in one of a job's rows holds for the whole job")
            arguments[entry.name] = merged if stated.size else None
            dates = table.iso_dates(column) if entry.is_date else []
            if dated := {job: date for job, date in zip(owner.tolist(), dates) if date}:
                arguments[entry.name] = [dated.get(job, time) for job, time in enumerate(merged.tolist())]
    if families := families_of_jobs(table, names, owner, operations):
        arguments["families"] = families
    for entry in with_form("names", "pairs"):
        if (column := table.take(entry.key)) is not None:
            names_jobs = entry.form == "pairs"
            by_row = _name_lists(table, column, jobs=set(names) if names_jobs else None)
            lists: list[dict[str, None]] = [{} for _ in names]
            for job, own in zip(owner.tolist(), by_row):
                lists[job] |= dict.fromkeys(own)
            if not names_jobs:
                lacking = [row for row, job in enumerate(owner.tolist()) if len(set(by_row[row])) < len(lists[job])]
                _require_whole_job(table, column, names, lacking, owner)
            pairs = [(other, name) for name, others in zip(names, lists) for other in others]
            if pairs:
                arguments[entry.name] = pairs if names_jobs else list(map(list, lists))
    return arguments


def numbers_or_dates(table: Table, column: int, role: Role, negative: bool, work: float = 0) -> Array:
    """Dates that lost their format are numbers of days, far beyond all the work and the column's other numbers."""
    values, cells, options = table.numbers([column], role, negative)[:, 0], table.columns[column], table.options
    bare = [row for row in np.flatnonzero(values >= SERIALS[0]).tolist() if table.reader.bare(cells[row]) is not None]
    if (
        role in ("duration", "number")
        or not bare
        or values[bare].max() > SERIALS[1]
        or options.assumes("plain-numbers")
    ):
        return values
    if not options.assumes("serial-dates"):
        if values[values < SERIALS[0]].max(initial=work) > SERIALS[0] / 2 or np.ptp(values[bare]) > SERIALS[0] / 10:
            return values
        problem = (
            f"{plain(values[bare[0]])} looks like the date {serial_date(values[bare[0]]).at.date()} without its format"
        )
        needs = "" if options.calendar and options.calendar.origin else f" with {option('origin')} and {option('unit')}"
        raise table.error(
            bare[0],
            column,
            f"{problem}; add {option('assume', 'serial-dates')}{needs}, or {option('assume', 'plain-numbers')}",
        )
    for row in bare:
        cells[row] = serial_date(values[row])
    return table.numbers([column], role, negative)[:, 0]


def _name_lists(table: Table, column: int, jobs: set[str] | None = None) -> list[list[str]]:
    """Each row's names. Those of `jobs` are taken as they are."""
    is_exact, lists = table.options.assumes("exact-names"), list[list[str]]()
    for cell in table.columns[column]:
        is_job = jobs is not None and cell is not None and as_text(cell) in jobs
        if cell is None or (says_nothing(cell) and not is_job and not is_exact):
            lists.append([])
        else:
            lists.append(split_names(cell if isinstance(cell, str) else as_text(cell)))
    if is_exact or jobs is not None:
        return lists
    spelled = iter(unified(list(chain.from_iterable(lists)), table.notes))
    return [[next(spelled) for _ in own] for own in lists]


def _require_whole_job(table: Table, column: int, names: list[str], lacking: Any, owner: Array) -> None:
    """`lacking` are rows without what another row of their job has, as if it were meant for that operation alone."""
    if len(lacking) and not table.options.assumes("whole-job"):
        problem = f"job {names[owner[lacking[0]]]!r} has this in another row only, but it would hold for the whole job"
        raise table.error(
            lacking[0], column, f"{problem}; add {option('assume', 'whole-job')}, or {table.flag(column, 'ignore')}"
        )
