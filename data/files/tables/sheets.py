"""From text, a workbook or a data frame to sheets of cells."""

import csv
import io
import re
from collections.abc import Iterable
from dataclasses import dataclass, field
from functools import cache
from itertools import islice
from typing import Any

from shopbound.data import limits
from shopbound.data.errors import InputError
from shopbound.data.files.lines import NUMBER, numbered
from shopbound.data.files.tables.values import TableOptions
from shopbound.data.instances.side_constraints import with_form
from shopbound.data.wording import option

_SEPARATORS = ("\t", ";", ",", "|")
_DECLARED = re.compile(r'\s*"?sep=(.)"?[,;\t]*\n', re.IGNORECASE)
# The settings that make a calendar, each with its argument.
CALENDAR_SETTINGS = {"origin": "origin", "unit": "unit", "calendar": "open", "closed": "closed"}
OWN_HOURS = {"machine hours": "machines", "crew hours": "crews"}
CALENDAR_SETTINGS |= OWN_HOURS
_SETTING_KEYS = (
    "problem",
    "objective",
    "permutation",
    "machines",
    *CALENDAR_SETTINGS,
    *(e.key for e in with_form("flag", "list", "sheet")),
)
_SETTING = re.compile(rf"#\s*({'|'.join(_SETTING_KEYS)})\s*:(.*)", re.I | re.S)
_SAMPLE_LINES = 60
_LABELLED = re.compile(r"(?:([^\W\d][^:|]{0,60}?)\s*[:|]\s*|([^\W\d]\S*)\s+)((?:[0-9.]+\s+)*[0-9.]+)")


@dataclass
class Sheet:
    """The rows that are not empty, each with its number. A cell is trimmed text, a value from a workbook, or None.

    `separator` is None unless the sheet came from text.
    """

    name: str
    rows: list[tuple[int, list[Any]]]
    separator: str | None = None
    settings: dict[str, str] = field(default_factory=dict)
    is_hidden: bool = False
    hidden_rows: frozenset[int] = frozenset()
    hidden_columns: frozenset[int] = frozenset()

    def shown(self, options: TableOptions) -> "Sheet":
        """A filter may hide rows only from view, or mean that they do not count. Only the user knows."""
        rows = [number for number, _ in self.rows if number in self.hidden_rows]
        has_columns = any(
            cells[at] is not None for at in self.hidden_columns for _, cells in self.rows if at < len(cells)
        )
        if not (rows or has_columns) or options.assumes("read-hidden"):
            return self
        if not options.assumes("skip-hidden"):
            raise hidden(self.place(rows[0]) if rows else f"a column of sheet {self.name!r}")
        kept = (
            (number, [None if at in self.hidden_columns else cell for at, cell in enumerate(cells)])
            for number, cells in self.rows
            if number not in self.hidden_rows
        )
        return Sheet(self.name, tidy(kept))

    def place(self, number: int) -> str:
        if self.separator:
            return f"{self.name}, line {number}" if self.name else f"line {number}"
        return f"sheet {self.name!r}, row {number}" if self.name else f"row {number}"


def hidden(place: str) -> InputError:
    return InputError(
        f"{place} is hidden; add {option('assume', 'skip-hidden')} to leave out what is hidden, or "
        f"{option('assume', 'read-hidden')}"
    )


def labelled_rows(text: str) -> Sheet | None:
    """Lines of numbers that each begin with a name, as in `M1: 6 7 1`, perhaps under a header or their sizes."""
    if not _LABELLED.fullmatch(text.rstrip().rpartition("\n")[2].strip()):
        return None
    lines = [(number, line) for number, line in numbered(text) if line[0] not in "#%"]
    found = [_LABELLED.fullmatch(line) for _, line in lines]
    rows = [(number, [row[1] or row[2], *row[3].split()]) for (number, _), row in zip(lines, found) if row]
    widths, above = {len(cells) for _, cells in rows}, lines[: len(lines) - len(rows)]
    if len(rows) < 2 or len(widths) > 1 or len(above) > 1 or not all(found[len(above) :]):
        return None
    (width,), top = widths, above[0][1].split() if above else []
    if len(top) in (width - 1, width) and not all(map(NUMBER.fullmatch, top)):
        return Sheet("", [(above[0][0], [None] * (width - len(top)) + top), *rows], " ")
    is_sizes = sorted(top) == sorted(map(str, (len(rows), width - 1)))
    return Sheet("", rows, " ") if is_sizes or not any(map(NUMBER.fullmatch, top)) else None


def is_table(text: str) -> bool:
    """Benchmark files have commas in their labels at most, and tabs only between numbers."""
    lines = [line for line in text[:200_000].split("\n") if line.strip() and not line.lstrip().startswith(("#", '"# '))]
    with_digits = [line for line in lines[:_SAMPLE_LINES] if re.search(r"[0-9]", line)] or lines
    separated = sum(bool(re.search(r"[,;|]", line)) for line in with_digits)
    tabbed = (line.strip("\n ").split("\t") for line in lines[:_SAMPLE_LINES] if "\t" in line.strip())
    has_words = any(cell.strip() and not all(map(NUMBER.fullmatch, cell.split())) for cells in tabbed for cell in cells)
    is_or_library = re.search(r"^\s*instance \S+\s*$", text[:200_000], re.M) and "+++" in text
    return bool(_DECLARED.match(text)) or (not is_or_library and (has_words or 2 * separated > len(with_digits)))


def text_sheet(text: str) -> Sheet:
    declared = _DECLARED.match(text)
    separator = declared[1] if declared else max(_SEPARATORS, key=lambda candidate: _regularity(text, candidate))
    if declared:
        text = "\n" * declared[0].count("\n") + text[declared.end() :]
    csv.field_size_limit(limits.FILE_BYTES)
    sheet = Sheet("", [], separator)
    try:
        reader = csv.reader(io.StringIO(text), delimiter=separator, skipinitialspace=separator != " ")
        rows = tidy((reader.line_num, row) for row in reader)
    except (csv.Error, TypeError, ValueError) as error:
        raise InputError(f"the text is no valid table: {error}") from None
    if text.count('"') % 2 and rows and any(isinstance(cell, str) and "\n" in cell for cell in rows[-1][1]):
        raise InputError(f"line {rows[-2][0] + 1 if len(rows) > 1 else 1}: a quotation mark is never closed")
    lines = cache(lambda: text.split("\n"))
    for number, cells in rows:
        is_marked = isinstance(cells[0], str) and cells[0].startswith("#")
        if is_marked and any(cells[1:]) and _is_json_setting(line := lines()[number - 1].strip(f"{separator} \r")):
            cells = [line]
        is_comment = is_marked and not any(cells[1:])
        if is_comment and (setting := _SETTING.fullmatch(cells[0])):
            sheet.settings[setting[1].lower()] = setting[2].strip()
        elif not (is_comment and (len(cells) == 1 or cells[0].startswith("# "))):
            sheet.rows.append((number, cells))
    return sheet


def _is_json_setting(line: str) -> bool:
    """Typed without quotation marks around it, such a line is cut at the commas in its value."""
    setting = _SETTING.fullmatch(line)
    return setting is not None and setting[2].lstrip().startswith(("[", "{")) and line.endswith(("]", "}"))


def _regularity(text: str, separator: str) -> int:
    """How many of the first lines this separator cuts into their most common number of cells, if that is several."""
    try:
        sample = csv.reader(io.StringIO(text[:1_000_000]), delimiter=separator, skipinitialspace=True)
        widths = [len(row) for row in islice(sample, _SAMPLE_LINES) if len(row) > 1]
    except csv.Error:
        return 0
    return max(map(widths.count, widths), default=0) + len(widths)


def frame_sheet(frame: Any) -> Sheet:
    """An index that merely counts from 0 is left out."""
    if list(frame.index) != list(range(len(frame))) or frame.index.name:
        frame = frame.reset_index(allow_duplicates=True)
    body = frame.astype(object).where(frame.notna(), None).to_numpy().tolist()
    return Sheet("", tidy(enumerate([[str(label) for label in frame.columns], *body])))


def tidy(rows: Iterable[tuple[int, list[Any]]]) -> list[tuple[int, list[Any]]]:
    trimmed = (
        (number, [cell.strip() or None if isinstance(cell, str) else cell for cell in row]) for number, row in rows
    )
    return [(number, row) for number, row in trimmed if row.count(None) < len(row)]
