"""Rows that add up other rows, and how they are told from jobs that only have such a name."""

import re
from itertools import product
from typing import Any

import numpy as np

from shopbound.data.files.tables.table import Table
from shopbound.data.files.tables.values import Uncalculated
from shopbound.data.files.tables.words import is_like_a_code, says_only_total, says_total
from shopbound.data.instances.headers import meaning
from shopbound.data.numbers import Array
from shopbound.data.wording import option

# So many rows make a pattern more than chance.
FEWEST_SUMS = 3
ROUNDING = 0.00501


def adds_up(stated: Array, sums: Array) -> bool:
    rounding = np.minimum(ROUNDING, np.abs(sums) / 100)
    return bool(np.all(np.isnan(stated) | (np.abs(stated - sums) <= rounding + 1e-9 * np.abs(sums))))


def drop_totals(table: Table, job: int | None, columns: list[int], machine: int | None = None) -> None:
    """A row is a total only if it adds up. One that is plainly called so must; others are totals beyond chance."""
    if len(table) < 2 or (table.options.assumes("no-totals") and not table.options.is_written):
        return
    names = [None] * len(table) if job is None else table.columns[job]
    places = [None] * len(table) if machine is None else table.columns[machine]
    called, must_add_up = _rows_called_totals(table, job, columns, places)
    for column, row in product(columns, called):
        cell = table.columns[column][row]
        table.columns[column][row] = None if says_total(cell) or isinstance(cell, Uncalculated) else cell
    values = table.numbers(columns)
    # In a long table a row without a job goes on with the one above, if it names a machine.
    nameless = {row for row, name in enumerate(names) if name is None and job is not None and places[row] is None}
    candidates = called | nameless | {row for row, at in enumerate(places) if machine and at is None}
    found = _totals_among(values, candidates)
    if jobs_after_all := called.difference(found, must_add_up):
        # They are a part of what the true totals add up.
        found = _totals_among(values, candidates - jobs_after_all)
    for row in sorted(must_add_up.difference(found)):
        problem = (
            f"this row is not the sum of the others; delete it, rename the job, or add {option('assume', 'no-totals')}"
        )
        raise table.error(row, job or 0, problem)
    if not found and job is not None and len(columns) > 1 and not table.options.is_written:
        found = unnamed_totals(np.nan_to_num(values), names)
    table.drop_totals(found, job)
    kept = () if job is None else filter(says_only_total, dict.fromkeys(table.columns[job]))
    notes = (f"{name!r} was taken as a job, and not as a row of totals" for name in kept)
    table.notes += [note for note in notes if note not in table.notes]


def _rows_called_totals(
    table: Table, job: int | None, times: list[int], places: list[Any]
) -> tuple[set[int], set[int]]:
    """Those that may be totals by their labels, and those of them that can be nothing else.

    An order, a part or a customer may have the word in its name. Its row is a job's if it names a machine, a code or a
    due date, or if another table lists it. The bare word needs more, since a machine may have a total of its own.
    """
    labels = [column for column in range(len(table.columns)) if column not in times or not column]
    labels = labels[: (job or 0) + 1 + (len(times) == 1)]
    called, plainly, is_long = set[int](), set[int](), any(place is not None for place in places)
    for column in labels:
        cells = table.columns[column]
        words = {cell for cell in set(cells) if _is_called_total(cell, table) and not table.is_listed_elsewhere(cell)}
        for row in (row for row, cell in enumerate(cells) if cell in words):
            name = None if job is None else table.columns[job][row]
            has_machine = places[row] is not None and not says_total(places[row])
            has_other_name = column != job and name is not None and not says_total(name)
            # In a wide table each job has one row, so a name of its own makes the row a job's.
            is_a_job = has_machine or (has_other_name and not is_long) or is_like_a_code(cells[row])
            is_an_operation, is_dated = has_machine and _gives(table, row, "step"), _gives(table, row, "due")
            if not says_only_total(cells[row]):
                if not is_a_job and not is_dated:
                    called.add(row)
            elif not is_an_operation and not (is_a_job and has_other_name):
                # A row of totals may give the latest due date, but then its times do add up.
                (called if is_dated else plainly).add(row)
    return called | plainly, plainly


def _gives(table: Table, row: int, key: str) -> bool:
    cells = (column[row] for column, own in zip(table.columns, table.meanings) if own == key)
    return any(cell is not None and not says_total(cell) for cell in cells)


def _is_called_total(cell: Any, table: Table) -> bool:
    return meaning(cell) == "total" if table.options.is_written else says_total(cell)


def _totals_among(values: Array, candidates: set[int]) -> list[int]:
    """Those that add up the rows above them, the rows below them, or all."""
    rows = sorted(candidates)
    others = np.nan_to_num(values)
    others[rows] = 0
    done = np.vstack((0 * others[0], np.cumsum(others, axis=0)))
    return [
        row
        for above, row, below in zip([0, *rows], rows, [*rows[1:], len(values)])
        if any(adds_up(values[row], sums) for sums in (done[row] - done[above], done[below] - done[row], done[-1]))
    ]


def unnamed_totals(values: Array, names: list[Any]) -> list[int]:
    """Rows that close groups of two or more, right down to the last row, and are not named as the jobs are."""
    found, first, since = list[int](), 0, np.zeros(values.shape[1])
    for row, cells in enumerate(values if np.all(values[-1] >= values[-3:].max(axis=0)) else ()):
        is_grand = row == first == len(values) - 1 and adds_up(cells, values[found].sum(axis=0))
        if is_grand or (row - first > 1 and np.count_nonzero(cells) > 1 and adds_up(cells, since)):
            found, first, since = [*found, row], row + 1, 0 * since
        else:
            since = since + cells
    shapes = [re.sub(r"[0-9]+|\b\w\b", "#", str(name)) for name in names] if found else []
    is_named_apart = not {shapes[row] for row in found} & {
        shape for row, shape in enumerate(shapes) if row not in found
    }
    return found if first == len(values) > FEWEST_SUMS and is_named_apart else []
