"""Workbooks. Calamine reads the values; what it does not report is looked up in the sheet's XML."""

import datetime as dt
import io
import posixpath
import re
import zipfile
from collections.abc import Iterator
from functools import cached_property
from typing import Any
from xml.etree import ElementTree

from shopbound.data import limits
from shopbound.data.errors import InputError
from shopbound.data.files.tables.sheets import Sheet, tidy
from shopbound.data.files.tables.values import Uncalculated

_FILLED = re.compile(rb""" r=["']([A-Z]+)([0-9]+)["'][^>/]*>""")
_SPECIAL = re.compile(rb"""<(?:\w+:)?f[ >/]|t=["']e["']""")
_ERROR = re.compile(rb"""t=["']e["']""")
_CELL = re.compile(rb"<(?:\w+:)?c(\s[^>/]*|)>(.*?)</(?:\w+:)?c>", re.S)
_VALUE = re.compile(rb"<(?:\w+:)?v>([^<]+)<")
_HIDDEN = re.compile(rb"""<(?:\w+:)?(row|col)(\s[^>]*?hidden=["'](?:1|true)["'][^>]*)>""")
_ATTRIBUTE = re.compile(rb"""(\w+)=["']([^"']*)["']""")
_OUR_SHEET = re.compile(rb'<sheet name="(summary|settings)"')
_DIMENSION = re.compile(rb'<dimension ref="A1:([A-Z]+[0-9]+)"')
_MOST_ROWS, _HEAD_BYTES, _MOST_BYTES_PER_CELL = 2**20, 4096, 100


def is_workbook(content: bytes) -> bool:
    if content.startswith(b"\xd0\xcf\x11\xe0"):
        raise InputError("this is an old .xls workbook, or one with a password; save it as plain .xlsx or CSV")
    return content.startswith(b"PK\x03\x04")


def workbook_sheets(content: bytes, only: str | None = None) -> list[Sheet]:
    """The sheets that are not empty; just the one named `only`, if it is there."""
    from python_calamine import CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

    try:
        parts, book = _Parts(content), CalamineWorkbook.from_filelike(io.BytesIO(content))
        listed = [entry for entry in book.sheets_metadata if entry.typ == SheetTypeEnum.WorkSheet]
        wanted = [entry for entry in listed if entry.name.strip().casefold() == only] or listed
        sheets = [parts.sheet(book, entry.name, entry.visible != SheetVisibleEnum.Visible) for entry in wanted]
    except (InputError, MemoryError, KeyboardInterrupt, SystemExit):
        raise
    except BaseException as error:  # A damaged workbook fails in too many ways to list, a panic in Rust among them.
        raise InputError(f"the file is not a readable .xlsx workbook ({type(error).__name__})") from None
    return [sheet for sheet in sheets if sheet.rows]


class _Parts:
    def __init__(self, content: bytes) -> None:
        self._archive = zipfile.ZipFile(io.BytesIO(content))
        self._require_readable_size()
        book, links = (self._tree(name) for name in ("xl/workbook.xml", "xl/_rels/workbook.xml.rels"))
        targets = {link.get("Id"): posixpath.join("/xl", link.get("Target", "")).lstrip("/") for link in links}
        self._paths = {
            sheet.get("name"): targets[link]
            for sheet in book.iterfind("{*}sheets/{*}sheet")
            for key, link in sheet.items()
            if key.endswith("}id")
        }
        # Libraries that write formulas without working them out ask for this.
        self._is_uncalculated = any(node.get("fullCalcOnLoad") in ("1", "true") for node in book.iterfind("{*}calcPr"))

    def _require_readable_size(self) -> None:
        size = sum(member.file_size for member in self._archive.infolist())
        if size > limits.WORKBOOK_BYTES and (size > limits.FILE_BYTES or not self._is_as_we_wrote_it(size)):
            raise InputError(
                f"the workbook unpacks to more than the limit of {limits.WORKBOOK_BYTES >> 20} MB; save it as CSV"
            )

    def _is_as_we_wrote_it(self, size: int) -> bool:
        """What we write must open again. It has a sheet of ours, and is no larger than the cells that it declares."""
        cells, is_ours = 0, False
        for name in self._archive.namelist():
            with self._archive.open(name) as part:
                head = part.read(_HEAD_BYTES)
            is_ours |= name == "xl/workbook.xml" and bool(_OUR_SHEET.search(head))
            if corner := _DIMENSION.search(head):
                row, column = _position(corner[1].decode())
                cells += (row + 1) * (column + 1)
        return is_ours and size <= _MOST_BYTES_PER_CELL * cells

    def _tree(self, name: str) -> ElementTree.Element:
        return ElementTree.fromstring(self._archive.read(name))

    def sheet(self, book: Any, name: str, is_hidden: bool) -> Sheet:
        xml = self._archive.read(self._paths[name])
        _require_size(xml, name)
        values = book.get_sheet_by_name(name, load_merged_cells=True)
        grid = values.to_python(skip_empty_area=False)
        for (row, column), value in (*self._special_cells(xml), *self._midnights(xml, grid)):
            grid += [[] for _ in range(row + 1 - len(grid))]
            grid[row] += [None] * (column + 1 - len(grid[row]))
            grid[row][column] = value
        # A cell that is merged downwards belongs to each of its rows.
        for (top, left), (bottom, _) in values.merged_cell_ranges or ():
            for cells in grid[top + 1 : bottom + 1] if top < len(grid) and left < len(grid[top]) else ():
                cells[left : left + 1] = [grid[top][left]]
        hidden = [(kind, _attributes(rest)) for kind, rest in (_HIDDEN.findall(xml) if b"hidden=" in xml else ())]
        spans = (
            range(int(at["min"]) - 1, min(int(at["max"]), values.total_width + 1)) for _, at in hidden if "min" in at
        )
        rows = frozenset(int(at["r"]) for kind, at in hidden if kind == b"row")
        return Sheet(name, tidy(enumerate(grid, 1)), None, {}, is_hidden, rows, frozenset[int]().union(*spans))

    def _special_cells(self, xml: bytes) -> Iterator[tuple[tuple[int, int], Any]]:
        """Errors such as #REF!, and formulas without a value. Both would pass for empty cells."""
        if not _SPECIAL.search(xml):
            return

        def special() -> Iterator[tuple[re.Match[bytes], re.Match[bytes] | None]]:
            return ((cell, _VALUE.search(cell[2])) for cell in _CELL.finditer(xml) if _SPECIAL.search(cell[0]))

        are_placeholders = self._is_uncalculated and all(value is None or value[1] == b"0" for _, value in special())
        for found, value in special():
            if value and not are_placeholders and not _ERROR.search(found[1]):
                continue
            cell = _attributes(found[1])
            if cell.get("t") == "e":
                yield _position(cell["r"]), value[1].decode() if value else "#N/A"
            elif cell.get("t") != "str" if value is None else are_placeholders:
                yield _position(cell["r"]), Uncalculated(cell["r"])

    def _midnights(self, xml: bytes, grid: list[list[Any]]) -> Iterator[tuple[tuple[int, int], Any]]:
        """Calamine gives midnight as a day. Beside other clock times, a cell that shows its 00:00 means that."""
        mixed = {at for at, column in enumerate(zip(*grid)) if {dt.date, dt.datetime} <= set(map(type, column))}
        for cell in _CELL.finditer(xml) if mixed else ():
            attributes = _attributes(cell[1])
            if int(attributes.get("s", 0)) in self._clock_styles:
                row, column = _position(attributes["r"])
                if column in mixed and type(grid[row][column]) is dt.date:
                    yield (row, column), dt.datetime.combine(grid[row][column], dt.time())

    @cached_property
    def _clock_styles(self) -> set[int]:
        from openpyxl.styles.numbers import BUILTIN_FORMATS, is_datetime

        styles = self._tree("xl/styles.xml")
        own = {int(node.get("numFmtId", 0)): node.get("formatCode") for node in styles.iterfind("{*}numFmts/*")}
        codes = ((BUILTIN_FORMATS | own).get(int(node.get("numFmtId", 0))) for node in styles.iterfind("{*}cellXfs/*"))
        return {number for number, code in enumerate(codes) if code and is_datetime(code.lower()) == "datetime"}


def _require_size(xml: bytes, name: str) -> None:
    """Calamine takes memory for every cell between the corners."""
    columns, rows = set[bytes](), 0
    for cell in _FILLED.finditer(xml):
        columns.add(cell[1])
        rows = max(rows, int(cell[2]))
    width = max((_position(f"{letters.decode()}1")[1] + 1 for letters in columns), default=0)
    if rows * width > limits.WORKBOOK_CELLS or rows > _MOST_ROWS:
        raise InputError(f"sheet {name!r} spans more than the limit of {limits.WORKBOOK_CELLS:,} cells")


def _attributes(tag: bytes) -> dict[str, str]:
    return {key.decode(): value.decode() for key, value in _ATTRIBUTE.findall(tag)}


def _position(coordinate: str) -> tuple[int, int]:
    """B3 is row 2 and column 1, counted from 0."""
    letters, column = coordinate.rstrip("0123456789"), 0
    for letter in letters:
        column = 26 * column + ord(letter) - ord("A") + 1
    return int(coordinate[len(letters) :]) - 1, column - 1
