"""What each of several tables is for. Their columns tell, and the names that they share; their own names do not."""

import re
from contextlib import suppress
from dataclasses import dataclass, field, replace

from shopbound.data.errors import InputError
from shopbound.data.files.tables.layouts.centres import hours_column
from shopbound.data.files.tables.layouts.forms import lists_operations
from shopbound.data.files.tables.layouts.guessing import (
    columns_like,
    has_dates,
    is_filled_with_numbers,
    part_joined_words,
    suggestion,
)
from shopbound.data.files.tables.sheets import Sheet
from shopbound.data.files.tables.table import Table, as_text
from shopbound.data.files.tables.values import TableOptions
from shopbound.data.files.tables.words import likeness_key
from shopbound.data.wording import option

_OF_A_JOB = ("due", "release", "deadline", "weight", "priority", "quantity", "parent", "family", "precedence", "part")
_HOLIDAYS = re.compile(r"holiday|clos|shut|feiertag|ferien|off|non.?work|vacation|f\u00e9ri", re.I)


@dataclass
class Roles:
    """Each table with the column that names its rows. `part` is the orders' column that the routings go by."""

    operations: Sheet
    key: int | None = None
    orders: tuple[Sheet, int] | None = None
    part: int | None = None
    centres: tuple[Sheet, int] | None = None
    crews: tuple[Sheet, int] | None = None
    holidays: list[tuple[Sheet, list[int]]] = field(default_factory=list)

    @property
    def sheets(self) -> list[Sheet]:
        return [self.operations, *(role[0] for role in (self.orders, self.centres, self.crews, *self.holidays) if role)]


def probe(sheet: Sheet, options: TableOptions) -> Table | None:
    """A table to look at, which leaves no notes. Hidden rows are asked about once it is read."""
    assumed = (*(word for word in options.assume if word != "skip-hidden"), "read-hidden")
    with suppress(InputError):
        table = Table(
            sheet,
            replace(options, account=[], assume=options.assume if "skip-hidden" in options.assume else assumed),
            [],
        )
        part_joined_words(table)
        return table if len(table) and table.has_header else None
    return None


def names_in(table: Table, column: int) -> set[str]:
    return {
        likeness_key(str(cell) if not isinstance(cell, str | float) else as_text(cell))
        for cell in set(table.columns[column]) - {None}
    }


def _overlap(table: Table, column: int, names: set[str]) -> float:
    own = names_in(table, column)
    return len(own & names) / max(1, min(len(own), len(names)))


def roles_of(sheets: list[Sheet], options: TableOptions, problem: str | None) -> Roles | None:
    """None if the tables have nothing to do with each other."""
    for sheet in (sheet for sheet in sheets if sheet.separator):
        _require_readable(sheet, options)
    tables = [(sheet, table) for sheet in sheets if (table := probe(sheet, options))]
    listing = [(sheet, table) for sheet, _ in tables if (table := _as_operations(sheet, options, problem))]
    if not listing:
        listing = [(sheet, table) for sheet, table in tables if _has_machine_columns(table)]
    if len(listing) != 1:
        return None
    ((sheet, operations),) = listing
    roles, others = Roles(sheet), [entry for entry in tables if entry[0] is not sheet]
    _find_orders(roles, operations, others)
    others = [entry for entry in others if not roles.orders or entry[0] is not roles.orders[0]]
    if operations.has("machine"):
        _find_centres(roles, names_in(operations, operations.meanings.index("machine")), others)
    if len(roles.sheets) == 1:
        return None
    for other, table in others:
        dates = [column for column in sorted(table.unused) if has_dates(table, column)]
        rest = table.unused.difference(dates)
        is_named = _HOLIDAYS.search(" ".join(map(str, (other.name, *table.headers))))
        is_plain = len(dates) == 1 and len(rest) <= 1 and not columns_like(table, "job", "machine", "part")
        is_fit = 0 < len(dates) <= 2 and not table.has("machine") and all(table.is_text(column) for column in rest)
        if is_fit and (is_named or is_plain) and not any(other is used for used in roles.sheets):
            roles.holidays.append((other, dates))
    return roles


def _require_readable(sheet: Sheet, options: TableOptions) -> None:
    """A damaged file must not pass for one that has nothing to do with the others."""
    try:
        Table(sheet, replace(options, account=[]), [])
    except InputError as error:
        raise InputError(f"{sheet.name}, {error}") from None


def _as_operations(sheet: Sheet, options: TableOptions, problem: str | None) -> Table | None:
    table = probe(sheet, options)
    if table is None or hours_column(table) is not None or (table.has("start") and table.has("end")):
        return None
    with suppress(InputError):
        return table if lists_operations(table, problem) and table.has("job") else None
    return table


def _has_machine_columns(table: Table) -> bool:
    numbers = (
        c
        for c in sorted(table.unused)
        if c and table.meanings[c] in (None, "time") and is_filled_with_numbers(table, c)
    )
    return any(suggestion(table, column) in (None, "machine", "time", "step") for column in numbers) and not table.has(
        "machine"
    )


def _find_orders(roles: Roles, operations: Table, others: list[tuple[Sheet, Table]]) -> None:
    """The table in which each row is one order, and which shares its orders or its parts with the operations."""
    keys = [*columns_like(operations, "job"), *columns_like(operations, "part", "item")] or [0]
    found: list[tuple[Sheet, int, int, int | None]] = []
    for sheet, table in others:
        distinct = [
            c
            for c in sorted(table.unused)
            if len(names_in(table, c)) >= len(table) - table.columns[c].count(None) > len(table) / 2
        ]
        named = [column for column in columns_like(table, "job") if not has_dates(table, column)]
        job = next(iter([column for column in named if column in distinct] or named or distinct[:1]), None)
        says_more = any(columns_like(table, word, *["item"] * (word == "part")) for word in _OF_A_JOB)
        if job is None or not says_more or table.has("start") or hours_column(table) is not None:
            continue
        for key in keys:
            names = names_in(operations, key)
            parts = [c for c in (*columns_like(table, "part", "item"), *sorted(table.unused)) if c != job]
            parts = [
                c
                for c in parts
                if (not table.is_numbers(c) or c in columns_like(table, "part", "item"))
                and _overlap(table, c, names) >= 0.5
            ]
            parts = [
                column for column in parts if column not in columns_like(table, "parent", "precedence", "conflicts")
            ]
            is_same_kind = not (parts and table.is_numbers(job))
            if _overlap(table, job, names) >= 0.5 and is_same_kind and (named or not parts):
                found.append((sheet, job, key, None))
                break
            if parts:
                found.append((sheet, job, key, parts[0]))
                break
    # A list of parts shares its names with the routings too, but only the orders go by them.
    found = [entry for entry in found if entry[3] is not None] or found
    if len(found) > 1:
        first, second = (entry[0].name for entry in found[:2])
        raise InputError(
            f"both {first!r} and {second!r} could hold the orders; leave one out with {option('ignore_sheets', 'NAME')}"
        )
    if found:
        sheet, job, roles.key, roles.part = found[0]
        roles.orders = sheet, job


def _find_centres(roles: Roles, machines: set[str], others: list[tuple[Sheet, Table]]) -> None:
    for sheet, table in others:
        keys = [column for column in sorted(table.unused) if _overlap(table, column, machines) >= 0.5]
        keys = [
            column for column in keys if not table.is_numbers(column) or column in columns_like(table, "machine")[:1]
        ]
        is_timed = any(has_dates(table, column) for column in table.unused) or table.has("start") or table.has("speed")
        if not keys or is_timed or len(names_in(table, keys[0])) < len(table) - 1:
            continue
        stated = [
            c for word in ("count", "machine", "quantity", "crew") for c in columns_like(table, word) if c != keys[0]
        ]
        if stated or hours_column(table) is not None:
            roles.centres, crews = (
                (sheet, keys[0]),
                set[str]().union(*(names_in(table, c) for c in table.unused - {keys[0]} if not table.is_numbers(c))),
            )
            for other, listed in others:
                named = (
                    c
                    for c in sorted(listed.unused)
                    if not listed.is_numbers(c) and not has_dates(listed, c) and c != hours_column(listed)
                )
                key = next((column for column in named if names_in(listed, column) & crews), None)
                if other is not sheet and key is not None and not any(has_dates(listed, c) for c in listed.unused):
                    roles.crews = other, key
            return


def with_new_orders(
    plant: list[Sheet], added: list[Sheet], options: TableOptions, problem: str
) -> tuple[list[Sheet], bool]:
    """The added tables, with those of the plant that they need; and whether its work centres are among them."""
    roles = roles_of(plant, options, problem) if len(plant) > 1 else None
    if roles is None:
        return added, False
    kept = [role[0] for role in (roles.centres, roles.crews, *roles.holidays) if role]
    has_routes = roles.part is None or any(_as_operations(sheet, options, problem) for sheet in added)
    named = [replace(sheet, name=sheet.name or "new orders") for sheet in added]
    if not has_routes and roles_of([*named, roles.operations], options, problem) is None:
        raise InputError("the new orders need a column of parts that have a routing, or their own operations")
    return [*named, *([] if has_routes else [roles.operations]), *kept], roles.centres is not None
