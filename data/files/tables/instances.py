"""Instances from tables: wide, long, and a row per item."""

from dataclasses import replace
from typing import Any

import numpy as np

from shopbound.data.calendars.calendar import Calendar, own_calendar, with_flags
from shopbound.data.errors import InputError, brief, suggest
from shopbound.data.files import json_format
from shopbound.data.files.draft import Draft
from shopbound.data.files.published.matrices import matrix_draft
from shopbound.data.files.tables.layouts.durations import take_priorities
from shopbound.data.files.tables.layouts.forms import lists_operations, operation_arguments, parent_pairs
from shopbound.data.files.tables.layouts.guessing import doubt_machine_columns
from shopbound.data.files.tables.layouts.joining import Joined, with_route_sheet
from shopbound.data.files.tables.layouts.roles import roles_of
from shopbound.data.files.tables.long import item_arguments
from shopbound.data.files.tables.sheets import CALENDAR_SETTINGS, OWN_HOURS, Sheet, hidden
from shopbound.data.files.tables.side_sheets import sheet_names, sheet_of, side_rows
from shopbound.data.files.tables.step_columns import mark_pools
from shopbound.data.files.tables.table import Table, as_text
from shopbound.data.files.tables.values import TableOptions
from shopbound.data.files.tables.wide import rows_are_machines, wide_arguments
from shopbound.data.files.tables.words import split_names
from shopbound.data.instances.rules.changeovers.attributes import attributes_in
from shopbound.data.instances.rules.pools import as_capacities
from shopbound.data.instances.side_constraints import SHOP_SETTINGS, SIDE_CONSTRAINT, with_form
from shopbound.data.wording import option

SIDE_SHEETS = (
    "conflicts",
    "machines",
    "settings",
    *(name for entry in with_form("sheet") for name in sheet_names(entry)),
)
# Sheets with these names may also be a plant's work centres and crews.
_TOLD_BY_COLUMNS = ("machines", *sheet_names(SIDE_CONSTRAINT["capacities"]))
_TRUTH = {"true": True, "yes": True, "1": True, "false": False, "no": False, "0": False}


def side_sheet(sheets: list[Sheet], name: str) -> Sheet | None:
    return next((sheet for sheet in sheets if sheet.name.strip().casefold() in (name, name[:-1])), None)


def main_sheet(sheets: list[Sheet], wanted: str | None, usual: tuple[str, ...], notes: list[str]) -> Sheet:
    by_name = {sheet.name.strip().casefold(): sheet for sheet in sheets}
    if not any(sheet.rows for sheet in sheets):
        raise InputError("the table is empty")
    if wanted is not None and wanted.casefold() not in by_name:
        raise InputError(f"there is no sheet {wanted!r} with anything in it; {suggest(wanted, filter(None, by_name))}")
    side = [side_sheet(sheets, name) for name in SIDE_SHEETS] if len(sheets) > 1 else []
    others = [sheet for sheet in sheets if not any(sheet is one for one in side)]
    named = [by_name[name] for name in ((wanted.casefold(),) if wanted else usual) if name in by_name]
    if not named and len(others) != 1:
        raise InputError(f"add {option('sheet')} with one of the sheets: {', '.join(sheet.name for sheet in sheets)}")
    chosen = (named or others)[0]
    notes += [f"sheet {sheet.name!r} was not used" for sheet in others if sheet is not chosen]
    return chosen


def table_draft(
    sheets: list[Sheet], problem: str | None, rows: str | None, options: TableOptions, calendar: dict[str, Any]
) -> Draft:
    """Conflicts and precedence are left as pairs of names. `calendar` has the flags, which override the settings."""
    notes: list[str] = []
    sheets = counted_sheets(sheets, options, notes)
    if len(sheets) > 1 and options.sheet is None and not _is_ours(sheets):
        if paired := with_route_sheet(sheets, options, notes):
            sheets.append(paired)
        if draft := _joined_draft(sheets, problem, options, calendar, notes):
            return draft
    sheet = main_sheet(sheets, options.sheet, ("jobs", "orders", "items", "times"), notes)
    settings = _settings(sheet, sheets)
    stated = settings.pop("problem", None)
    is_written = stated is not None and sheet.rows[0][1][0] == "job"
    if problem not in (None, stated):
        settings.pop("permutation", None)
    problem = problem or stated
    written_in = own_calendar(settings["calendar"])
    options = replace(_with_settings(options, problem, settings, calendar), is_written=is_written)
    options = _with_attributes(options, sheets, settings)
    table = Table(sheet, options, notes)
    if not len(table):
        raise InputError("the table has a header, but no rows")
    mark_pools(table, [] if is_written else _pools(sheets, settings, options))
    if not table.has_header and table.is_numbers(0) and not table.settled:
        draft = matrix_draft(np.nan_to_num(table.numbers(sorted(table.unused)), posinf=np.inf), problem, rows)
        problem, arguments, table.unused = draft.problem, draft.arguments, set()
        notes += draft.notes
    elif rows != "machines" and lists_operations(table, problem):
        arguments = operation_arguments(table, problem)
    elif rows != "machines" and table.has("time") and (problem == "flexible-orders" or table.has("item")):
        arguments, problem = item_arguments(table), problem or "flexible-orders"
    else:
        if rows == "machines" or (rows is None and rows_are_machines(table)):
            has_names, table = table.has_header, Table(sheet, options, [], transposed=True)
            table.notes, table.meanings[0] = notes, "job" if has_names else table.meanings[0]
        arguments = _wide_arguments(table, problem)
    table.report_unused()
    return _with_side_sheets(Draft(problem, settings | arguments, notes, written_in), sheets, options, table.unit)


def _wide_arguments(table: Table, problem: str | None) -> dict[str, Any]:
    if problem != "flexible-orders":
        doubt_machine_columns(table)
    take_priorities(table, must_ask=False)
    names = table.columns[table.meanings.index("job")] if table.has("job") else []
    parents = parent_pairs(table, *[[as_text(name or "") for name in names]] * 2) if names else []
    arguments = wide_arguments(table, problem)
    return arguments | ({"precedence": [*arguments.get("precedence", ()), *parents]} if parents else {})


def _is_ours(sheets: list[Sheet]) -> bool:
    listed = side_sheet(sheets, "settings")
    is_stated = listed is not None and any(cells[0] == "problem" for _, cells in listed.rows)
    return is_stated and any(sheet.name == "jobs" and sheet.rows[0][1][0] == "job" for sheet in sheets)


def _with_settings(
    options: TableOptions, problem: str | None, settings: dict[str, Any], flags: dict[str, Any]
) -> TableOptions:
    objective = options.objective or settings.get("objective") or ("total-completion" if problem == "orders" else "")
    return replace(options, calendar=with_flags(settings.pop("calendar"), flags), objective=objective)


def _joined_draft(
    sheets: list[Sheet], problem: str | None, options: TableOptions, calendar: dict[str, Any], notes: list[str]
) -> Draft | None:
    settings = _settings(Sheet("", []), sheets)
    problem = problem or settings.get("problem")
    settings.pop("problem", None)
    options = _with_attributes(_with_settings(options, problem, settings, calendar), sheets, settings)
    named = [side_sheet(sheets, name) for name in SIDE_SHEETS if name not in _TOLD_BY_COLUMNS]
    roles = roles_of([sheet for sheet in sheets if not any(sheet is one for one in named)], options, problem)
    if roles is None:
        return None
    joined = Joined(roles, problem, options, notes)
    rest = [sheet for sheet in sheets if not any(sheet is used for used in roles.sheets)]
    side = [side_sheet(rest, name) for name in SIDE_SHEETS]
    notes += [f"sheet {sheet.name!r} was not used" for sheet in rest if not any(sheet is one for one in side)]
    draft = Draft(joined.problem, settings | joined.arguments, notes)
    return _with_side_sheets(draft, [roles.operations, *rest], joined.options, joined.unit)


def _with_side_sheets(draft: Draft, sheets: list[Sheet], options: TableOptions, unit: str | None) -> Draft:
    options = replace(options, calendar=options.calendar or (Calendar(unit=unit) if unit else None))
    if len(sheets) > 1:
        draft.arguments |= _side_sheets(sheets, options.for_side_table(), draft.notes, draft.arguments)
    draft.arguments["calendar"] = options.calendar
    return draft


def _pools(sheets: list[Sheet], settings: dict[str, Any], options: TableOptions) -> list[str]:
    entry = SIDE_CONSTRAINT["capacities"]
    listed = sheet_of(entry, sheets) if len(sheets) > 1 else None
    stated = side_rows(entry, listed, options, [], {}) if listed else settings.get("capacities")
    return [*options.pools, *as_capacities(stated)]


def _with_attributes(options: TableOptions, sheets: list[Sheet], settings: dict[str, Any]) -> TableOptions:
    entry = SIDE_CONSTRAINT["attribute_setups"]
    listed = sheet_of(entry, sheets) if len(sheets) > 1 else None
    unaccounted = replace(options, account=[])
    stated = side_rows(entry, listed, unaccounted, [], {}) if listed else settings.get(entry.key)
    return replace(options, attributes=(*options.attributes, *attributes_in(stated)))


def counted_sheets(sheets: list[Sheet], options: TableOptions, notes: list[str]) -> list[Sheet]:
    """A hidden sheet whose name says that it would change the problem needs the user's word."""
    kept, known = [], [sheet.name.strip().casefold() for sheet in sheets]
    for name in (name for name in options.ignore_sheets if name.casefold() not in known):
        raise InputError(f"there is no sheet {name!r} to ignore; {suggest(name, known)}")
    for sheet in sheets:
        name = sheet.name.strip().casefold()
        matters = name in ("jobs", "orders", *SIDE_SHEETS) or f"{name}s" in SIDE_SHEETS
        if name in map(str.casefold, options.ignore_sheets):
            notes.append(f"sheet {sheet.name!r} was not used")
        elif (
            not sheet.is_hidden
            or name == (options.sheet or "").casefold()
            or (matters and options.assumes("read-hidden"))
        ):
            kept.append(sheet)
        elif matters and not options.assumes("skip-hidden"):
            raise hidden(f"sheet {sheet.name!r}")
        else:
            notes.append(f"sheet {sheet.name!r} is hidden, and was not used")
    return kept


def _settings(sheet: Sheet, sheets: list[Sheet]) -> dict[str, Any]:
    written = dict(sheet.settings)
    for _, cells in getattr(side_sheet(sheets, "settings"), "rows", ()):
        key, value, *_ = [as_text(cell) for cell in cells if cell is not None] + [""]
        written[key.casefold()] = value
    settings: dict[str, Any] = {"calendar": {}}
    for key, value in written.items():
        if key in OWN_HOURS:
            settings["calendar"][OWN_HOURS[key]] = json_format.parse(value or "null")
        elif key in (entry.key for entry in SHOP_SETTINGS):
            listed = json_format.parse(value) if json_format.is_json(value) else split_names(value)
            settings[key] = _TRUTH.get(value.casefold(), listed)
        elif key in CALENDAR_SETTINGS:
            settings["calendar"][CALENDAR_SETTINGS[key]] = value or None
        elif key in ("problem", "objective"):
            settings[key] = value.casefold()
        elif key in ("permutation", *(entry.key for entry in with_form("flag"))):
            settings[key] = _TRUTH.get(value.casefold(), value)
        elif key in ("speeds", "machines"):
            settings[key] = parse_speeds(value) if key == "speeds" else split_names(value)
        elif key in (entry.key for entry in with_form("sheet")):
            settings[key] = json_format.parse(value)
        elif key != "setting":
            raise InputError(f"there is no setting {brief(key)}")
    return settings


def _side_sheets(
    sheets: list[Sheet], options: TableOptions, notes: list[str], arguments: dict[str, Any]
) -> dict[str, Any]:
    settings: dict[str, Any] = {}
    if machines := side_sheet(sheets, "machines"):
        table = Table(machines, options, notes)
        name, speed = table.take("machine"), table.take("speed")
        name = table.take("job") if name is None else name
        if name is None and speed is None:
            raise InputError("the sheet of machines needs a column 'machine' or 'speed'")
        if "machines" not in arguments:
            settings["machines"] = len(table) if name is None else table.names(name)
        settings["speeds"] = None if speed is None else table.numbers([speed], "number")[:, 0]
        table.report_unused()
    for entry in with_form("sheet"):
        if listed := sheet_of(entry, sheets):
            settings[entry.name] = side_rows(entry, listed, options, notes, arguments)
    return settings


def parse_speeds(text: str) -> list[float]:
    try:
        return [
            float(speed) for speed in split_names(text.replace(" ", "," if "," not in text and ";" not in text else ""))
        ]
    except ValueError:
        raise InputError(f"the speeds must be numbers like 3,2,1.5, not {brief(text)}") from None
