"""Setups, downtime and fixed rows from tables: a sheet of a workbook, or a file of their own."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from shopbound.data.errors import InputError
from shopbound.data.files.tables.jobs import numbers_or_dates
from shopbound.data.files.tables.layouts.guessing import ask
from shopbound.data.files.tables.sheets import Sheet
from shopbound.data.files.tables.step_columns import families_of_rows
from shopbound.data.files.tables.table import Table, as_text
from shopbound.data.files.tables.values import Role, TableOptions
from shopbound.data.files.tables.words import likeness_key, taken_as_one
from shopbound.data.instances.headers import plain_header, spaced, suggested
from shopbound.data.instances.rules.changeovers.setups import SetupBlock
from shopbound.data.instances.rules.common.record import SideConstraint
from shopbound.data.numbers import plain
from shopbound.data.wording import as_column, option

_ROLES: dict[str, Role] = {"start": "start", "end": "end", "item": "number", "units": "number"}
_SIGNS = {
    "before": {"from", "before", "previous", "prev", "old", "von"},
    "after": {"to", "after", "next", "new", "nach"},
}


def sheet_of(entry: SideConstraint, sheets: list[Sheet]) -> Sheet | None:
    return next((sheet for sheet in sheets if sheet.name.strip().casefold() in sheet_names(entry)), None)


def sheet_names(entry: SideConstraint) -> list[str]:
    return [entry.key, *entry.headers.split(", ")]


def side_rows(
    entry: SideConstraint, sheet: Sheet, options: TableOptions, notes: list[str], arguments: dict[str, Any]
) -> list[Any]:
    """Rows in the order of the entry's columns, or blocks of setups. `arguments` are what the table of jobs gave."""
    table = Table(sheet, options.for_side_table(), notes)
    _name_columns(entry, table)
    if entry.name == "setups":
        return _setup_blocks(entry, table, arguments)
    if entry.name == "family_attributes" and not table.has("attribute", "value"):
        return _attribute_rows(table)
    if entry.name == "initial_families":
        return list(_for_each_machine(entry, _initial_rows(table), arguments))
    rows = _rows(entry, table)
    return list(_for_each_machine(entry, rows, arguments)) if entry.name != "fixed" else rows


def _for_each_machine(entry: SideConstraint, rows: list[Any], arguments: dict[str, Any]) -> Iterator[Any]:
    at = entry.column_keys.index("machine") if "machine" in entry.column_keys else None
    for row in rows:
        if at is None or row[at] is None:
            yield row
        else:
            yield from ((*row[:at], machine, *row[at + 1 :]) for machine in _machines_named(row[at], arguments))


def _attribute_rows(table: Table) -> list[Any]:
    """From a row for each family, with a column for each attribute."""
    family = table.take("family")
    if family is None:
        raise InputError("the family attributes need a column 'family', and then one for each attribute")
    names, rows = table.names(family), []
    for column in sorted(table.unused - table.settled):
        table.use(column, "attribute")
        attribute = as_text(table.headers[column] or f"column {column + 1}")
        rows += [
            (name, attribute, as_text(cell)) for name, cell in zip(names, table.columns[column]) if cell is not None
        ]
    table.report_unused()
    return rows


def _initial_rows(table: Table) -> list[Any]:
    """From a row for each machine, with its family or the values of its attributes."""
    machine, families = table.take("machine"), families_of_rows(table)
    if machine is None or families is None:
        raise InputError(f"the initial families need the columns machine and family; add {as_column('machine')} or so")
    table.report_unused()
    return list(zip(table.names(machine), families[1]))


def _setup_blocks(entry: SideConstraint, table: Table, arguments: dict[str, Any]) -> list[SetupBlock]:
    """From a list, or from a matrix with the family before in each row."""
    if table.has_header:
        _guess_setup_columns(table)
    if table.has_header and not table.has("time") and not table.has("before", "after"):
        blocks = _setup_matrix(table)
    else:
        by_machine = defaultdict(list)
        for machine, *row in _rows(entry, table):
            by_machine[machine].append(row)
        blocks = [SetupBlock.of_rows([machine], rows) for machine, rows in by_machine.items()]
    # A family that no job has is no error, so one in another letter case would lose its setups.
    listed = (own for key in ("families", "jobs") for own in arguments.get(key) or ())
    known = [name for own in listed for name in (own if isinstance(own, list) else [own]) if isinstance(name, str)]
    usual = {} if table.options.assumes("exact-names") else {likeness_key(name): name for name in reversed(known)}
    others = {name for block in blocks for name in block.families}.difference(known)
    spelled = {name: usual[key] for name in sorted(others) if (key := likeness_key(name)) in usual}
    table.notes += [taken_as_one(own, name) for name, own in spelled.items()]
    return [
        replace(
            block,
            machines=_machines_named(block.machines[0], arguments),
            families=[spelled.get(name, name) for name in block.families],
        )
        for block in blocks
    ]


def _machines_named(name: str | None, arguments: dict[str, Any]) -> list[Any]:
    """A work centre stands for its machines, and no name for all."""
    centres = (arguments.get("labels") or {}).get("centres", {})
    if name is not None:
        return [machine for machine, centre in centres.items() if centre == name and name not in centres] or [name]
    if arguments.get("machines") is not None:
        return list(arguments["machines"])
    if "routes" not in arguments:
        return list(range(len(arguments["times"][0])))
    steps = (step for route in arguments["routes"] for step in route)
    return list(dict.fromkeys(machine for step in steps for machine in (step if isinstance(step, dict) else step[:1])))


def _guess_setup_columns(table: Table) -> None:
    """`From material` is the family before. The one column of numbers beside the two families is the time."""
    for column in sorted(table.unused - table.settled):
        words = set(spaced(as_text(table.headers[column] or "")).casefold().split())
        for key, signs in _SIGNS.items():
            if (
                words & signs
                and not table.has(key)
                and not words & set().union(*(v for v in _SIGNS.values() if v is not signs))
            ):
                table.meanings[column] = key
        if (
            not table.has("machine")
            and table.meanings[column] in (None, "resources")
            and suggested(table.headers[column]) == "machine"
        ):
            table.meanings[column] = "machine" if column == 0 or not table.is_numbers(column) else None
    numbers = [c for c in sorted(table.unused) if table.meanings[c] in (None, "setup") and table.is_numbers(c)]
    if table.has("before", "after") and not table.has("time") and len(numbers) == 1:
        table.meanings[numbers[0]] = "time"


def _name_columns(entry: SideConstraint, table: Table) -> None:
    keys = entry.column_keys
    for at, header in enumerate(table.headers):
        for key, spelled in zip(keys, entry.columns):
            if (
                header is not None
                and at not in table.settled
                and plain_header(as_text(header)) in (key, *spelled.partition(": ")[2].split(", "))
            ):
                table.meanings[at] = key


def _rows(entry: SideConstraint, table: Table) -> list[tuple[Any, ...]]:
    keys, optional = entry.column_keys, entry.optional_columns
    use_dates_as_times(table)
    found = {key: table.take(key) for key in keys}
    for key in (key for key in keys if found[key] is None and key not in optional):
        needed = ", ".join(key for key in keys if key not in optional)
        raise InputError(f"the {entry.words} need the columns {needed}; there is no {key!r}; add {as_column(key)}")
    if entry.name == "setups" and found["machine"] is None:
        for text in filter(table.is_text, sorted(table.unused - table.settled)):
            raise ask(table, text, "may name the machines", "machine")
        table.notes.append("the setups name no machine, and hold on all")
    table.report_unused()
    columns: list[Sequence[Any]] = []
    for column, spelled in zip(found.values(), entry.columns):
        if column is None or not len(table):
            columns.append([None] * len(table))
        elif spelled.startswith("#"):
            role = _ROLES.get(spelled[1:].partition(":")[0], "duration")
            times = [None if time != time else plain(time) for time in numbers_or_dates(table, column, role, True)]
            dates = table.iso_dates(column) if role in ("start", "end") else [None] * len(table)
            columns.append([date or time for date, time in zip(dates, times)])
        elif entry.name == "attribute_setups" and spelled.partition(":")[0] in optional:
            columns.append([None if cell is None else as_text(cell) for cell in table.columns[column]])
        else:
            columns.append(table.names(column))
    return list(zip(*columns))


def use_dates_as_times(table: Table) -> None:
    """For a plan that has only the columns starts_at and ends_at."""
    if not table.has("start") and not table.has("end"):
        table.meanings = [{"starts_at": "start", "ends_at": "end"}.get(word or "", word) for word in table.meanings]


def _setup_matrix(table: Table) -> list[SetupBlock]:
    """Without a column of machines it holds on all."""
    machine = table.take("machine") if sum(not table.is_numbers(column) for column in table.unused) != 1 else None
    machine = table.take("machine") if machine is None and len(table.unused) > len(table) + 1 else machine
    before, *afters = sorted(table.unused) or [0]
    if not afters or not all(map(table.is_numbers, afters)):
        raise InputError(
            "the setups need the columns before, after and time, or a matrix of families; each perhaps after a column "
            f"machine. For other headers add {as_column('before')}, and so on"
        )
    names, families = [as_text(table.headers[column]) for column in afters], table.names(before)
    if machine is None and not set(map(likeness_key, names)) & set(map(likeness_key, families)):
        raise InputError(
            f"the setups are no matrix of families, and have no columns before and after; see {option('columns')}"
        )
    table.notes += ["the setups name no machine, and hold on all"] * (machine is None)
    places: list[Any] = [None] * len(table) if machine is None else table.names(machine)
    times = np.nan_to_num(table.numbers(afters))
    for column in (before, *afters):
        table.use(column, "family before" if column == before else "setups to this family")
    table.report_unused()
    blocks = []
    for place in dict.fromkeys(places):
        rows = [row for row, own in enumerate(places) if own == place]
        befores, afters_of_cells = np.divmod(np.arange(len(rows) * len(names)), len(names))
        listed = [*names, *(families[row] for row in rows)]
        blocks.append(SetupBlock([place], listed, len(names) + befores, afters_of_cells, times[rows].ravel(), True))
    return blocks
