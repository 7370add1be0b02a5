"""Setups, downtime and fixed rows from tables: a sheet of a workbook, or a file of their own."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from shopbound.data.errors import InputError
from shopbound.data.files.tables.jobs import numbers_or_dates
from shopbound.data.files.tables.sheets import Sheet
from shopbound.data.files.tables.table import Table, as_text
from shopbound.data.files.tables.values import Role, TableOptions
from shopbound.data.files.tables.words import likeness_key, taken_as_one
from shopbound.data.instances.headers import plain_header
from shopbound.data.instances.side_constraints import SideConstraint
from shopbound.data.numbers import plain

_ROLES: dict[str, Role] = {"start": "start", "end": "end", "item": "number", "units": "number"}


def sheet_of(entry: SideConstraint, sheets: list[Sheet]) -> Sheet | None:
    return next((sheet for sheet in sheets if sheet.name.strip().casefold() in sheet_names(entry)), None)


def sheet_names(entry: SideConstraint) -> list[str]:
    return [entry.key, *entry.headers.split(", ")]


def column_keys(entry: SideConstraint) -> list[str]:
    return [column.lstrip("#").partition(":")[0] for column in entry.columns]


def side_rows(
    entry: SideConstraint, sheet: Sheet, options: TableOptions, notes: list[str], arguments: dict[str, Any]
) -> list[tuple[Any, ...]]:
    """Rows in the order of the entry's columns. `arguments` are what the table of jobs gave."""
    rows = _rows(entry, Table(sheet, options.for_side_table(), notes))
    if entry.name != "setups" or options.assumes("exact-names"):
        return rows
    # A family that no job has is no error, so one in another letter case would lose its setups.
    known = [name for key in ("families", "jobs") for name in arguments.get(key) or () if isinstance(name, str)]
    usual = {likeness_key(name): name for name in reversed(known)}
    others = {name for row in rows for name in row[1:3]}.difference(known)
    spelled = {name: usual[key] for name in sorted(others) if (key := likeness_key(name)) in usual}
    notes += [taken_as_one(own, name) for name, own in spelled.items()]
    return [(machine, spelled.get(one, one), spelled.get(two, two), time) for machine, one, two, time in rows]


def _rows(entry: SideConstraint, table: Table) -> list[tuple[Any, ...]]:
    """Setups may also be a matrix, with the family before in each row."""
    keys = column_keys(entry)
    for at, header in enumerate(table.headers):
        for key, spelled in zip(keys, entry.columns):
            if header is not None and plain_header(as_text(header)) in (key, *spelled.partition(": ")[2].split(", ")):
                table.meanings[at] = key
    if entry.name == "setups" and table.has_header and not table.has("time"):
        return _setup_matrix(table)
    use_dates_as_times(table)
    found = {key: table.take(key) for key in keys}
    for key in (key for key in keys if found[key] is None and key != "item"):
        raise InputError(
            f"the {entry.words} need the columns {', '.join(k for k in keys if k != 'item')}; there is no {key!r}"
        )
    table.report_unused()
    columns: list[Sequence[Any]] = []
    for column, spelled in zip(found.values(), entry.columns):
        if column is None or not len(table):
            columns.append([None] * len(table))
        elif spelled.startswith("#"):
            values = numbers_or_dates(table, column, _ROLES.get(spelled[1:].partition(":")[0], "duration"), True)
            columns.append([None if value != value else plain(value) for value in values])
        else:
            columns.append(table.names(column))
    return list(zip(*columns))


def use_dates_as_times(table: Table) -> None:
    """For a plan that has only the columns starts_at and ends_at."""
    if not table.has("start") and not table.has("end"):
        table.meanings = [{"starts_at": "start", "ends_at": "end"}.get(word or "", word) for word in table.meanings]


def _setup_matrix(table: Table) -> list[tuple[Any, ...]]:
    machine = table.take("machine")
    if machine is None or len(table.unused) < 2:
        raise InputError(
            "the setups need the columns machine, before, after and time; or machine, then a matrix of families"
        )
    before, *afters = sorted(table.unused)
    names = [as_text(table.headers[column]) for column in afters]
    rows = zip(table.names(machine), table.names(before), np.nan_to_num(table.numbers(afters)).tolist())
    return [(place, family, after, time) for place, family, times in rows for after, time in zip(names, times)]
