"""Writing instances, schedules and results."""

from shopbound.data.errors import InputError, brief
from shopbound.data.files import json_format
from shopbound.data.files.disk import PathLike, as_path, replacing
from shopbound.data.files.table_writing import write_text, write_workbook
from shopbound.data.instances.instance import Instance
from shopbound.data.schedules.result import RESULT_FORMAT, Result
from shopbound.data.schedules.schedule import Schedule

SEPARATORS = {".csv": ",", ".tsv": "\t"}
_NOT_WRITTEN = (".xls", ".ods", ".xlsm", ".png", ".svg", ".pdf", ".lp", ".mps")


def write(content: Instance | Result | Schedule, path: PathLike, *, layout: str = "wide") -> None:
    """Writes a table if the path ends in .csv, .tsv or .xlsx, and else JSON. The file appears whole or not at all.

    Args:
        content: What to write. A workbook of a result also has sheets by job, by machine and in sum.
        path: The file.
        layout: For an instance as a table: wide, with a column per machine, or long, with a row per operation.

    Examples:
        >>> sb.write(sb.example("joinery"), "jobs.xlsx")
    """
    if not isinstance(content, Instance | Result | Schedule):
        raise InputError(f"only an instance, a result or a schedule can be written, not {brief(content)}")
    if layout not in ("wide", "long"):
        raise InputError(f"the layout must be wide or long, not {brief(layout)}")
    suffix = require_format(path)
    with replacing(path) as draft:
        if suffix == ".xlsx":
            write_workbook(content, draft, layout)
        elif suffix in SEPARATORS:
            write_text(content, draft, SEPARATORS[suffix], layout)
        else:
            draft.write_text(as_json(content), encoding="utf-8")


def require_format(path: PathLike) -> str:
    suffix = as_path(path).suffix.lower()
    if suffix in _NOT_WRITTEN:
        raise InputError(f"cannot write {path}: the file must end in .json, .csv, .tsv or .xlsx")
    return suffix


def as_json(content: Instance | Result | Schedule) -> str:
    if isinstance(content, Instance):
        dates = {"dates": dict(content.stated_dates)} if content.stated_dates and content.calendar else {}
        return json_format.dumps(json_format.instance_document(content) | dates)
    if isinstance(content, Result):
        return json_format.dumps(content.to_dict())
    return json_format.dumps({"format": RESULT_FORMAT, "schedule": content.to_dicts()})
