"""A sheet as a header and rows, without the title above it."""

import re
from collections.abc import Iterable
from functools import cached_property, lru_cache
from itertools import accumulate, zip_longest
from typing import Any

import numpy as np

from shopbound.data.calendars.calendar import UNITS
from shopbound.data.calendars.dates import without_midnights
from shopbound.data.errors import InputError, brief
from shopbound.data.files.tables.sheets import Sheet
from shopbound.data.files.tables.values import (
    BLANKS,
    ColumnUse,
    NumberReader,
    Role,
    TableOptions,
    Uncalculated,
    amounts,
    is_numeric,
)
from shopbound.data.files.tables.words import folded, likeness_key, says_total, unguarded, unified
from shopbound.data.instances.headers import TIME_UNITS, meaning, suggested, unit_of
from shopbound.data.numbers import Array, plain
from shopbound.data.wording import as_column, option

# The meaning of a column that is headed by an attribute of the setups.
ATTRIBUTE = "attribute value"
_TITLE_ROWS = 30
_NAMED_TOTALS = 3


def as_text(cell: Any) -> str:
    """A cell as a name. A workbook holds the name 7 as the number 7.0."""
    if isinstance(cell, Uncalculated):
        raise cell.error()
    return unguarded(cell) if isinstance(cell, str) else str(plain(cell) if isinstance(cell, float) else cell)


class Table:
    """Columns are taken as they are used; those that are left over are reported.

    Attributes:
        headers: None for a column without one. All are None if the table has no header row.
        columns: The cells of each column.
    """

    def __init__(
        self,
        sheet: Sheet,
        options: TableOptions,
        notes: list[str],
        transposed: bool = False,
        is_one_of_several: bool = False,
    ) -> None:
        sheet = sheet.shown(options)
        self._sheet, self.options, self.notes = sheet, options, notes
        self._of_sheet = f" of {sheet.name!r}" if is_one_of_several else ""
        if not sheet.rows:
            raise InputError("the table is empty")
        named = {name.casefold() for name in (*options.machine_columns, *dict(options.columns))}
        at = _header_row(sheet.rows, named)
        rows = sheet.rows[0 if at is None else at :]
        if at:
            notes.append(f"what stands above {sheet.place(rows[0][0])} was taken as a title")
        self._require_whole(rows)
        grid = [list(column) for column in zip_longest(*(cells for _, cells in rows))]
        self.row_numbers, self._transposed = [number for number, _ in rows], transposed
        if transposed:
            grid = [list(row) for row in zip(*(column for column in grid if column.count(None) < len(column)))]
        grid = [column for column in grid if column.count(None) < len(column)]
        self.has_header = at is not None or transposed
        self.headers: list[Any] = [column[0] if self.has_header else None for column in grid]
        self.columns = [column[self.has_header :] for column in grid]
        self.row_numbers = self.row_numbers[self.has_header :]
        self.meanings = [meaning(header) for header in self.headers]
        self.unused = set(range(len(grid)))
        # The columns that the user has named, and each column's own unit of time.
        self.settled: set[int] = set()
        self.units = [unit_of(header) for header in self.headers]
        self.machine_columns: list[int] = []
        self._row_units: list[str | None] = []
        self._read_in: dict[str, int] = {}
        # What the columns that a layout has taken apart stood for. Those from `_stated` on were made from them.
        self._roles: dict[int, str] = {}
        self._stated = len(grid)
        self.has_step_labels = True
        # The orders and parts that another table lists, by their `likeness_key`.
        self.listed_names: set[str] = set()
        self._apply_flags()
        self._mark_attributes()
        self._find_units()

    def _mark_attributes(self) -> None:
        """Otherwise such a column might pass for a machine or a resource. One like `weight` stays what it says."""
        by_name = {folded(name): name for name in self.options.attributes if meaning(name) != folded(name)}
        for column, header in enumerate(self.headers if by_name else ()):
            if header is not None and column not in self.settled and (name := by_name.get(folded(as_text(header)))):
                self.headers[column], self.meanings[column] = name, ATTRIBUTE

    def __len__(self) -> int:
        return len(self.columns[0])

    @property
    def unit(self) -> str | None:
        """What the times that were read are in, if the flags or the table say."""
        return self.options.calendar.unit if self.options.calendar else next(iter(self._read_in), None)

    def has(self, *meanings: str) -> bool:
        return all(any(self.meanings[column] == wanted for column in self.unused) for wanted in meanings)

    def take(self, wanted: str) -> int | None:
        found = [column for column in sorted(self.unused) if self.meanings[column] == wanted]
        found = [column for column in found if column in self.settled] or found
        if len(found) > 1 and wanted != "job":
            first, second = (self.label(column) for column in found[:2])
            raise InputError(f"both {first} and {second} could be the {wanted}; leave one out with {option('ignore')}")
        self.unused -= set(found[:1])
        return found[0] if found else None

    def use(self, column: int | None, role: str) -> None:
        if column is not None:
            self.unused.discard(column)
            self._roles[column], self.meanings[column] = role, "other"

    def select(self, rows: list[int]) -> None:
        """Keeps these rows, each as often as it is listed."""
        self.reader  # noqa: B018  # The cells as they were typed show the decimal mark.
        self.columns = [[cells[row] for row in rows] for cells in self.columns]
        self.row_numbers = [self.row_numbers[row] for row in rows]
        self._row_units = self._row_units and [self._row_units[row] for row in rows]

    def add_column(self, word: str, cells: list[Any], is_label: bool = True, is_converted: bool = False) -> None:
        """`is_converted` says that the times are in the table's unit already."""
        self.unused.add(len(self.columns))
        self.headers.append(word)
        self.columns.append(cells)
        self.meanings.append(word)
        self.units.append(None)
        self.has_step_labels &= is_label
        if is_converted:
            self._row_units = []

    def label(self, column: int) -> str:
        return self._own_label(column) + self._of_sheet

    def _own_label(self, column: int) -> str:
        return (
            f"column {column + 1}" if self.headers[column] is None else f"column {brief(as_text(self.headers[column]))}"
        )

    def flag(self, column: int, word: str) -> str:
        """The flag or keyword that gives a column this meaning."""
        header = f"{column + 1}" if self.headers[column] is None else as_text(self.headers[column])
        return as_column(word, header)

    def error(self, row: int | np.integer, column: int, problem: str) -> InputError:
        if self._transposed:
            return InputError(f"job {row + 1}, {self.label(column).replace('column', 'row', 1)}: {problem}")
        return InputError(f"{self._sheet.place(self.row_numbers[row])}, {self._own_label(column)}: {problem}")

    def names(self, column: int) -> list[str]:
        if None in self.columns[column]:
            raise self.error(self.columns[column].index(None), column, "the name is missing")
        texts = {cell: as_text(cell) for cell in set(self.columns[column])}
        return [texts[cell] for cell in self.columns[column]]

    def groups(self, column: int) -> list[str]:
        """As `names`, where rows with the same name belong together."""
        names = self.names(column)
        return names if self.options.assumes("exact-names") else unified(names, self.notes)

    def groups_filled_down(self, column: int) -> list[str]:
        """A row without a name goes on with the one above."""
        self.columns[column] = list(
            accumulate(self.columns[column], lambda above, cell: above if cell is None else cell)
        )
        return self.groups(column)

    def numbers(self, columns: Iterable[int], role: Role = "duration", negative: bool = False) -> Array:
        """Rows by these columns, with NaN for empty cells."""
        found = []
        for column in columns:
            found.append(values := self._column_numbers(column, role))
            if not negative and np.any(values < 0):
                row = int(np.argmax(values < 0))
                raise self.error(row, column, f"{plain(values[row])} is negative")
        return np.array(found).reshape(len(found), len(self)).T

    def iso_dates(self, column: int) -> list[str | None]:
        """For a column that has been read as points in time: each cell's date, or None if it is a number."""
        cells = without_midnights(self.columns[column])
        dates = {cell: self.reader.iso_date(cell) for cell in set(cells)}
        return [dates[cell] for cell in cells]

    def _column_numbers(self, column: int, role: Role) -> Array:
        cells, own = self.columns[column], None if role == "number" else self.units[column]
        by_row = self._row_units if role == "duration" else []
        kinds = set(map(type, cells))
        if own is None and not by_row and kinds <= {int, float, type(None)}:
            return np.array(cells, dtype=float)
        units = set[Any]() if role == "number" else {own} if own else set(by_row) - {None} or _units_of(cells)
        self._note_unit(column, units)
        cells = without_midnights(cells) if kinds - {str, type(None)} else cells
        unit = self.unit if units or self.options.calendar else None
        values, read = np.empty(len(cells)), lru_cache(maxsize=None, typed=True)(self.reader)
        for row, cell in enumerate(cells):
            try:
                values[row] = read(cell, role, (by_row[row] if by_row else None) or own, unit)
            except InputError as error:
                raise self.error(row, column, str(error)) from None
        return values

    def _note_unit(self, column: int, units: set[Any]) -> None:
        for unit in sorted(units):
            self._read_in.setdefault(unit, column)
        if len(self._read_in) > 1 and not self.options.calendar:
            one, two = (f"{self.label(at)} is in {unit}" for unit, at in list(self._read_in.items())[:2])
            finest = min(self._read_in, key=UNITS.__getitem__)
            raise InputError(f"{one}, but {two}; add {option('unit', finest)}, or another unit to convert them to")

    @cached_property
    def reader(self) -> NumberReader:
        evidence = (self.columns[c] for c in range(len(self.columns)) if self.meanings[c] not in _NOT_NUMBERS)
        return NumberReader({cell for cells in evidence for cell in cells}, self._sheet.separator, self.options)

    def is_numbers(self, column: int) -> bool:
        return all(cell is None or is_numeric(cell) for cell in set(self.columns[column]))

    def is_text(self, column: int) -> bool:
        """No cell even begins like a number, and some are filled."""
        cells = [cell for cell in self.columns[column] if cell not in BLANKS]
        failed = ("nan", "inf", "-inf", "infinity")
        return bool(cells) and not any(
            is_numeric(cell) or str(cell)[0] in "0123456789#=" or str(cell).lower() in failed for cell in cells
        )

    def drop_row(self, row: int) -> None:
        for cells in filter(None, (*self.columns, self._row_units, [] if self._transposed else self.row_numbers)):
            del cells[row]

    def drop_totals(self, rows: list[int], job: int | None) -> None:
        """The note names them, in case one was an order after all."""
        names = [] if job is None else [self.columns[job][row] for row in rows]
        named = ", ".join(brief(as_text(name)) for name in list(dict.fromkeys(filter(None, names)))[:_NAMED_TOTALS])
        count = "a row of totals was" if len(rows) == 1 else f"{len(rows)} rows of totals were"
        self.notes += [f"{count} left out" + f": {named}" * bool(named)] * bool(rows)
        for row in sorted(rows, reverse=True):
            self.drop_row(row)

    def is_listed_elsewhere(self, cell: Any) -> bool:
        return isinstance(cell, str) and likeness_key(as_text(cell)) in self.listed_names

    def report_unused(self) -> None:
        self.notes += [f"{self.label(column)} was not used" for column in sorted(self.unused) if column < self._stated]
        for column, header in enumerate(self.headers[: self._stated]):
            word = self.meanings[column]
            is_times = word is None or (word in ("machine", "time") and not {"machine", "time"} <= set(self.meanings))
            role = self._roles.get(column) or ("times on this machine" if is_times else str(word).replace("_", " "))
            is_aside = column in self.unused or role in ("other", "total", "index")
            name = str(column + 1) if header is None else as_text(header)
            self.options.account.append(
                ColumnUse(self._sheet.name, name, "set aside" if is_aside else role, self.units[column])
            )

    def _apply_flags(self) -> None:
        """A column is named by its header or, failing that, by its number from 1."""
        options = self.options
        by_name = {folded(as_text(header)): at for at, header in enumerate(self.headers) if header is not None}
        stated = [*((name, "machine") for name in options.machine_columns), *options.columns]
        for name, word in (*stated, *((name, "ignore") for name in options.ignore)):
            column = by_name.get(folded(name.strip()), int(name) - 1 if name.isdecimal() else -1)
            if not 0 <= column < len(self.headers):
                options.sought.get(name, []).extend(by_name)
                continue
            options.sought.pop(name, None)
            self.meanings[column] = "other" if word == "ignore" else word
            self.settled.add(column)
            self.machine_columns += [column] * (name in options.machine_columns and column not in self.machine_columns)

    def _find_units(self) -> None:
        """Units may also stand in a row under the header, or in a column beside the times."""

        def unit(cell: Any) -> str | None:
            return TIME_UNITS.get(cell.strip("()[]. ").casefold()) if isinstance(cell, str) else None

        first = [cells[0] for cells in self.columns] if len(self) > 1 else []
        if first and first[0] is None and all(cell is None or unit(cell) for cell in first):
            self.units = [unit(cell) or own for cell, own in zip(first, self.units)]
            self.drop_row(0)
        for column in range(1, len(self.columns) if len(self) else 0):
            cells = self.columns[column]
            if self.meanings[column] is None and unit(cells[0]) and all(cell is None or unit(cell) for cell in cells):
                self._row_units = list(map(unit, cells))
                self.use(column, "unit")

    def _require_whole(self, rows: list[tuple[int, list[Any]]]) -> None:
        """In text, a short row may be a file that was cut off, and a long one a stray separator."""
        if not self._sheet.separator:
            return
        width = _extent(rows[0][1])
        for number, cells in rows:
            is_totals = len(cells) < width and says_total(next(cell for cell in cells if cell is not None))
            if (len(cells) < width and not is_totals) or _extent(cells) > max(width, len(rows[0][1])):
                count = _extent(cells) if len(cells) > width else len(cells)
                raise InputError(f"line {number}: the row has {count} cells, but line {rows[0][0]} has {width}")


_NOT_NUMBERS = (
    "job",
    "machine",
    "item",
    "resources",
    "conflicts",
    "precedence",
    "family",
    ATTRIBUTE,
    "needs",
    "before",
    "after",
    "other",
    "index",
)


def _units_of(cells: list[Any]) -> set[str]:
    """The units that the cells carry, provided that all of them do."""
    units: set[str] = set()
    for cell in set(cells).difference(BLANKS):
        if not (parts := amounts(cell)):
            return set()
        units.update(unit for _, unit in parts)
    return units


def _extent(cells: list[Any]) -> int:
    return max(index for index, cell in enumerate(cells, 1) if cell is not None)


def _header_row(rows: list[tuple[int, list[Any]]], named: set[str]) -> int | None:
    """The widest row that names the jobs or machines; else the first wide row that has no numbers or no first cell."""
    top = [[cell for cell in cells if cell is not None] for _, cells in rows[:_TITLE_ROWS]]
    widest = max(map(len, top))
    for index, cells in enumerate(top if any(not name.isdecimal() for name in named) else ()):
        if len(cells) > 1 and named & {str(cell).casefold() for cell in cells if isinstance(cell, str)}:
            return index
    naming = [index for index, cells in enumerate(top) if {"job", "machine"} & set(map(meaning, cells))]
    # A title may well say "Orders" too, but is narrower than the header, whose corner may be empty.
    header = max(naming, key=lambda index: len(top[index]) + (rows[index][1][0] is None), default=None)
    if header is not None and len(top[header]) > (widest > 1) + (widest > 4):
        return header
    for index, cells in enumerate(top):
        if len(cells) > 1 or widest == 1:
            if _numbers_the_machines(cells, top[index + 1 :]):
                return index
            counts_from_corner = rows[index][1][0] is None and len(cells) == widest - 1
            if counts_from_corner or not any(map(is_numeric, cells)):
                if 2 * len(cells) >= widest:
                    return index
            elif 2 * len(cells) >= widest:
                break
    return None


def _numbers_the_machines(cells: list[Any], below: list[list[Any]]) -> bool:
    """A word in the corner, then 1, 2, 3. It is no job if the word says so, or if the jobs below are numbers."""
    corner, numbers = cells[0], [as_text(cell) for cell in cells[1:] if not isinstance(cell, Uncalculated)]
    counts_up = any(numbers == [str(k + first) for k in range(len(cells) - 1)] for first in (0, 1))
    if not isinstance(corner, str) or is_numeric(corner) or len(numbers) < 2 or not counts_up or not below:
        return False
    first_word = re.split(r"[\\/|]", corner)[0]
    is_named = not re.search("[0-9]", corner) and (meaning(first_word) or suggested(first_word)) in (
        "job",
        "machine",
        "step",
    )
    return (is_named and not re.search(r"\s\w$", corner)) or all(is_numeric(row[0]) for row in below)
