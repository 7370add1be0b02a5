"""What every reader starts from: a file as text or as sheets, and the caller's lists of words."""

from collections.abc import Iterable
from typing import Any

from shopbound.data.files.disk import as_path, decode, read_bytes
from shopbound.data.files.tables.sheets import Sheet, frame_sheet
from shopbound.data.files.workbooks.loading import is_workbook, workbook_sheets

Content = str | list[Sheet]


def content_of(source: Any, notes: list[str], encoding: str | None, only: str | None = None) -> Content:
    if hasattr(source, "iloc"):
        return [frame_sheet(source)]
    content = read_bytes(as_path(source))
    return workbook_sheets(content, only) if is_workbook(content) else decode(content, notes, encoding)


def as_words(given: Iterable[str] | None) -> tuple[str, ...]:
    return (given,) if isinstance(given, str) else tuple(map(str, given or ()))
