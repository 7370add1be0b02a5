"""Reading schedules and results."""

from collections.abc import Iterable

from shopbound.data.calendars.calendar import Calendar
from shopbound.data.files import json_format
from shopbound.data.files.disk import PathLike, as_path, decode, naming, read_bytes
from shopbound.data.files.reading.content import as_words, content_of
from shopbound.data.files.tables.schedules import schedule_table
from shopbound.data.files.tables.sheets import text_sheet
from shopbound.data.files.tables.values import TableOptions
from shopbound.data.schedules.result import Result
from shopbound.data.schedules.schedule import Schedule


def read_schedule(
    path: PathLike,
    *,
    encoding: str | None = None,
    decimal: str | None = None,
    calendar: Calendar | None = None,
    assume: Iterable[str] | None = None,
) -> Schedule:
    """Reads a schedule from a result file, or from a table with the columns job, machine, start, end and item.

    Args:
        path: JSON, CSV, TSV or a workbook.
        encoding: As for `read`.
        decimal: As for `read`.
        calendar: The instance's, for a table that has dates in place of numbers.
        assume: As for `read`.

    Returns:
        The rows, unchecked.

    Examples:
        >>> sb.write(sb.solve(sb.example("joinery")), "plan.csv")
        >>> sb.check(sb.example("joinery"), sb.read_schedule("plan.csv"))
        29
    """
    with naming(as_path(path)):
        content = content_of(path, [], encoding, "schedule")
        if isinstance(content, str) and json_format.is_json(content):
            return json_format.schedule_from(json_format.parse(content))
        options = TableOptions(decimal=decimal, assume=as_words(assume), calendar=calendar)
        return schedule_table([text_sheet(content)] if isinstance(content, str) else content, options)


def read_result(path: PathLike) -> Result:
    """Reads a result as it was written in JSON. Use `check` to test its schedule against an instance.

    Args:
        path: A JSON file.

    Returns:
        The result, without its instance.

    Examples:
        >>> sb.write(sb.solve(sb.example("joinery")), "result.json")
        >>> sb.read_result("result.json").objective
        29
    """
    with naming(as_path(path)):
        return json_format.result_from(json_format.parse(decode(read_bytes(as_path(path)), [])))
