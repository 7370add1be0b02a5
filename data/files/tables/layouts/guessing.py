"""Meanings for columns whose headers we do not know. A header only suggests one; the cells have to bear it out."""

import re
from typing import Any

from shopbound.data.calendars.moments import looks_like_date
from shopbound.data.errors import InputError
from shopbound.data.files.tables.table import Table, as_text
from shopbound.data.files.tables.values import is_numeric
from shopbound.data.instances.headers import meaning, spaced, suggested

TIME_PARTS = ("time", "piece_time", "setup", "rate")
NUMBERED = re.compile(r"(\D*?)\s*([0-9]+)\D{0,2}")
_OPEN = (None, "other", "index")


def columns_like(table: Table, *words: str) -> list[int]:
    """Those that have one of these meanings or, if none has, those whose headers suggest one."""
    stated = [column for column in sorted(table.unused) if table.meanings[column] in words]
    return stated or [column for column in sorted(table.unused) if suggestion(table, column) in words]


def suggestion(table: Table, column: int) -> str | None:
    is_open = table.meanings[column] in _OPEN and column not in table.settled and not table.options.is_written
    return suggested(table.headers[column]) if is_open else None


def give(table: Table, column: int, word: str) -> None:
    if table.meanings[column] != word:
        table.meanings[column] = word
        table.notes.append(f"{table.label(column)} was taken as the {word.replace('_', ' ')}")


def ask(table: Table, column: int, doubt: str, *words: str) -> InputError:
    flags = " or ".join(table.flag(column, word) for word in (*words, "ignore"))
    return InputError(f"{table.label(column)} {doubt}; add {flags}")


def is_filled_with_numbers(table: Table, column: int) -> bool:
    """For the most part. A spoilt cell is then named when it is read, and does not take its column away."""
    cells = [cell for cell in table.columns[column] if cell is not None]
    numeric = {cell for cell in set(cells) if is_numeric(cell)}
    return bool(cells) and 2 * sum(cell in numeric for cell in cells) >= len(cells)


def has_dates(table: Table, column: int) -> bool:
    def is_date(cell: Any) -> bool:
        return looks_like_date(cell) if isinstance(cell, str) else hasattr(cell, "year")

    return any(map(is_date, table.columns[column][:1000]))


def part_joined_words(table: Table) -> None:
    """`ReleaseTime` is `Release time`."""
    for column, header in enumerate(table.headers):
        if table.meanings[column] is None and column not in table.settled and not table.options.is_written:
            word = meaning(spaced(header)) if isinstance(header, str) and not header.startswith("'") else None
            table.meanings[column] = word if word not in table.meanings else None


def guess_job_columns(table: Table) -> None:
    """Dates and weights. One that the objective does not use is left alone, whatever its cells are."""
    options = table.options
    for word, is_wanted in (
        ("release", True),
        ("deadline", True),
        ("due", options.is_dated),
        ("weight", options.is_weighted),
    ):
        found = [column for column in columns_like(table, word) if is_filled_with_numbers(table, column)]
        if not (options.calendar and options.calendar.origin) and word != "due":
            found = [column for column in found if not has_dates(table, column)]
        if table.has(word) or not found or not is_wanted:
            continue
        if len(found) > 1:
            raise ask(table, found[0], f"and {table.label(found[1])} could both be the {word}", word)
        give(table, found[0], word)
    for column in columns_like(table, "penalty") if options.is_weighted and not table.has("weight") else ():
        if is_filled_with_numbers(table, column):
            raise ask(table, column, "may be what a job's lateness costs", "weight")


def guess_operation_columns(table: Table) -> None:
    """For a table that is known to have a row for each operation."""
    for column in sorted(table.unused):
        # A known word may say more by what stands beside it, as in `Time (min/pc)`.
        is_time = table.meanings[column] == "time" and column not in table.settled and not table.options.is_written
        word = suggested(table.headers[column]) if is_time else suggestion(table, column)
        if (
            word in ("piece_time", "setup", "rate")
            and is_filled_with_numbers(table, column)
            and not has_dates(table, column)
        ):
            give(table, column, word)
    _guess_step(table)
    if not any(table.has(word) for word in ("time", "piece_time", "rate")):
        times = [c for c in columns_like(table, "time") if is_filled_with_numbers(table, c) and not has_dates(table, c)]
        if len(times) == 1:
            give(table, times[0], "time")
    for word in ("wait", "delay"):
        for column in (c for c in columns_like(table, word) if is_filled_with_numbers(table, c)):
            if word == "delay" or table.has("min_wait"):
                raise ask(table, column, "may be time that has to pass after the operation", "min_wait")
            give(table, column, "min_wait")
    guess_job_columns(table)


def _guess_step(table: Table) -> None:
    def is_numbered(column: int) -> bool:
        return all(cell is not None and NUMBERED.fullmatch(as_text(cell)) for cell in set(table.columns[column]))

    found = [] if table.has("step") else list(filter(is_numbered, columns_like(table, "step")))
    found = [column for column in found if table.is_numbers(column)] or found
    if len(found) == 1:
        give(table, found[0], "step")


def settle_job_column(table: Table) -> None:
    """`ID` may count the rows, and `Order` the steps. The jobs are in the column whose names recur least evenly."""
    found = [column for column in sorted(table.unused) if table.meanings[column] == "job"]
    if len(found) < 2 or table.settled.intersection(found) or table.options.is_written:
        return
    recurring = [column for column in found if len(set(table.columns[column])) < len(table)] or found
    named = [column for column in recurring if "job" in spaced(as_text(table.headers[column])).casefold()]
    chosen = (named or recurring)[0]
    for column in found:
        table.meanings[column] = "job" if column == chosen else None if table.is_numbers(column) else "other"


def doubt_machine_columns(table: Table) -> None:
    """In a wide table any column of numbers is a machine. Not one that speaks of dates, money or amounts."""
    if table.options.is_written or table.machine_columns:
        return
    numbers = [c for c in sorted(table.unused) if table.meanings[c] is None and is_filled_with_numbers(table, c)]
    names = {as_text(table.headers[column] or "").casefold() for column in numbers}
    for column in (c for c in sorted(table.unused - table.settled) if table.meanings[c] in (None, "step")):
        cells = [cell.casefold() for cell in table.columns[column] if isinstance(cell, str)]
        if sum(len(names.intersection(re.findall(r"\w+", cell))) > 1 for cell in cells) > len(table) / 2:
            raise ask(table, column, "may hold the routes, but not each of its cells lists machines of the table")
    # Beside several machines, a column of times is their sum, which the reader checks.
    has_own_times = table.has("time") and not table.has("machine") and len(numbers) < 2
    for column in (column for column in numbers if column not in table.settled):
        word = suggested(table.headers[column], clearly=True)
        if word in ("due", "release", "deadline") and not table.has(word):
            give(table, column, word)
        elif word in ("quantity", "priority", "other"):
            table.meanings[column] = "other"
        elif word is not None or has_own_times:
            meanings = ("weight", "machine") if word in ("weight", "penalty", None) else ("machine",)
            raise ask(table, column, "does not look like the times of a machine", *meanings)
