"""A step takes its setup, plus the quantity times its time per piece."""

import re

import numpy as np

from shopbound.data.errors import InputError
from shopbound.data.files.tables.layouts.guessing import ask, columns_like, give, is_filled_with_numbers
from shopbound.data.files.tables.table import Table, as_text
from shopbound.data.files.tables.words import says_nothing
from shopbound.data.instances.headers import TIME_UNITS, spaced
from shopbound.data.numbers import Array
from shopbound.data.wording import as_column, one_of

_PIECES = re.compile(r"(?:/|\bper|\bpro|\bje)\s*([0-9]+)", re.I)
# A time that is named so is the work alone; any other may include the setup.
_WORK_ALONE = re.compile(r"run|process|machin|cut|work|operat|bearbeit|lauf|fertig", re.I)
_RATE_DECIMALS = 3


def add_up_times(table: Table, owners: list[str], is_by_part: bool = False) -> None:
    """Leaves one column of times. `owners` has each row's job."""
    if table.options.is_written:
        return
    quantity = _quantity_column(table)
    if table.has("time") and quantity is not None and not (table.has("piece_time") or table.has("rate")):
        column = table.meanings.index("time")
        if is_by_part and column not in table.settled:
            raise ask(table, column, "could be the time for one piece or for the whole order", "piece_time", "time")
        if column not in table.settled:
            table.notes.append(
                f"the times were taken for the whole quantity; else add {table.flag(column, 'piece_time')}"
            )
    if not any(table.has(word) for word in ("setup", "piece_time", "rate")):
        return
    _require_distinct_parts(table)
    setup, whole, piece, rate = map(table.take, ("setup", "time", "piece_time", "rate"))
    times, parts = np.zeros(len(table)), []
    for column in (column for column in (setup, whole) if column is not None):
        times += np.nan_to_num(_numbers(table, column))
        parts.append(table.label(column))
    for column in (column for column in (piece, rate) if column is not None):
        if quantity is None:
            raise InputError(
                f"{table.label(column)} needs a quantity; add {as_column('quantity')}, or {table.flag(column, 'time')}"
            )
        times += _run_times(table, column, _quantities(table, quantity, owners), is_rate=column == rate)
        parts.append(f"the quantity {'over' if column == rate else 'times'} {table.label(column)}")
        table.use(quantity, "quantity")
    stated = [column for column in (setup, whole, piece, rate) if column is not None]
    is_empty = [all(table.columns[column][row] is None for column in stated) for row in range(len(table))]
    table.add_column(
        "time", [None if empty else time for empty, time in zip(is_empty, times.tolist())], is_converted=True
    )
    table.notes.append(f"a step takes {' plus '.join(parts)}")


def _require_distinct_parts(table: Table) -> None:
    if not any(table.has(word) for word in ("time", "piece_time", "rate")):
        numbers = [c for c in sorted(table.unused) if table.meanings[c] is None and is_filled_with_numbers(table, c)]
        if len(numbers) != 1:
            raise InputError(f"the table has setups, but which column is the time? Add {as_column('time')}")
        raise ask(table, numbers[0], "may be the time of the work", "time", "piece_time")
    if not table.has("time"):
        return
    whole = table.meanings.index("time")
    other = next(column for column in sorted(table.unused) if table.meanings[column] in ("piece_time", "rate", "setup"))
    is_work = _WORK_ALONE.search(as_text(table.headers[whole])) and not (table.has("piece_time") or table.has("rate"))
    if not is_work and other not in table.settled:
        raise ask(table, other, f"would not count, unless it adds to {table.label(whole)}", str(table.meanings[other]))


def _quantity_column(table: Table) -> int | None:
    found = [column for column in columns_like(table, "quantity") if is_filled_with_numbers(table, column)]
    if len(found) > 1 and (table.has("piece_time") or table.has("rate")):
        raise ask(table, found[0], f"and {table.label(found[1])} could both be the quantity", "quantity")
    return found[0] if found else None


def _quantities(table: Table, column: int, owners: list[str]) -> Array:
    """A job may state its quantity in its first row alone."""
    values, first = table.numbers([column], "number")[:, 0], dict[str, float]()
    for row, owner in enumerate(owners):
        if np.isnan(values[row]) and owner not in first:
            raise table.error(row, column, "the quantity is missing")
        values[row] = first[owner] if np.isnan(values[row]) else values[row]
        first.setdefault(owner, values[row])
    return values


def _numbers(table: Table, column: int) -> Array:
    """The unit may stand anywhere in such a header, as in `Run (min/pc)` or `Hours per 100`."""
    words = re.findall(r"[^\W\d_]+", spaced(as_text(table.headers[column])).casefold())
    table.units[column] = table.units[column] or next((TIME_UNITS[word] for word in words if word in TIME_UNITS), None)
    numbers: Array = table.numbers([column])[:, 0]
    return numbers


def _run_times(table: Table, column: int, quantities: Array, is_rate: bool) -> Array:
    if not is_rate:
        pieces = _PIECES.search(as_text(table.headers[column]))
        times: Array = quantities * np.nan_to_num(_numbers(table, column)) / (int(pieces[1]) or 1 if pieces else 1)
        return times
    unit, table.units[column] = table.units[column], None
    rates = table.numbers([column], "number")[:, 0]
    for row in np.flatnonzero(~(rates > 0)):
        raise table.error(row, column, "the rate must be above 0")
    table.columns[column], table.units[column] = (quantities / rates).tolist(), unit
    table.notes.append(f"the times that follow from {table.label(column)} were rounded to {_RATE_DECIMALS} decimals")
    return np.round(_numbers(table, column), _RATE_DECIMALS)


def take_priorities(table: Table, must_ask: bool) -> None:
    """Turns a column of priorities into weights. Whether 1 is first or last is the user's to say."""
    options, found = table.options, columns_like(table, "priority")
    is_first, is_last = options.assumes("priority-1-first"), options.assumes("priority-1-last")
    if not found or table.has("weight") or not (options.is_weighted or is_first or is_last):
        return
    column, flags = found[0], one_of("assume", "priority-1-first", "priority-1-last")
    if not is_filled_with_numbers(table, column):
        table.notes.append(f"{table.label(column)} holds no numbers, so all jobs weigh the same")
    elif is_first or is_last:
        ranks = table.numbers([column], "number")[:, 0]
        weights = np.nanmax(ranks) + 1 - ranks if is_first else ranks
        table.use(column, "priority")
        table.add_column("weight", [None if weight != weight else weight for weight in weights.tolist()])
        table.notes.append(f"the priorities became weights from {np.nanmin(weights):g} to {np.nanmax(weights):g}")
    elif must_ask or column in table.settled:
        raise InputError(
            f"is 1 the first or the last in {table.label(column)}? Add {flags}, or {table.flag(column, 'ignore')}"
        )
    else:
        table.notes.append(f"for {table.label(column)} to count, add {flags}")


def take_parents(table: Table) -> list[tuple[int, str]]:
    """The rows that name a parent, each with it. A job is complete before its parent starts."""
    found = [] if table.options.is_written else columns_like(table, "parent")
    if not found:
        return []
    give(table, found[0], "parent")
    table.take("parent")
    return [(row, as_text(cell)) for row, cell in enumerate(table.columns[found[0]]) if not says_nothing(cell)]
