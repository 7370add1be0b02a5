"""Reading instances. The layout is recognised from the content."""

import os
from collections.abc import Iterable, Mapping
from contextlib import nullcontext, suppress
from dataclasses import replace
from datetime import date
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from shopbound.data.calendars.calendar import Calendar, with_flags
from shopbound.data.errors import InputError, brief, suggest
from shopbound.data.files import json_format
from shopbound.data.files.disk import PathLike, as_path, decode, naming, read_bytes
from shopbound.data.files.draft import Draft
from shopbound.data.files.editing import with_orders_of
from shopbound.data.files.graphs import is_marked_graph, read_graph
from shopbound.data.files.published.coflow import coflow_draft, is_coflow
from shopbound.data.files.published.matrices import benchmark_draft, block_count
from shopbound.data.files.published.projects import is_project, project_draft
from shopbound.data.files.published.tardiness import tardiness_blocks, tardiness_draft
from shopbound.data.files.reading.conflicts import shop_jobs, with_conflicts, with_graph
from shopbound.data.files.reading.content import Content, as_words, content_of
from shopbound.data.files.table_writing import Rows
from shopbound.data.files.tables.instances import counted_sheets, main_sheet, side_sheet, table_draft
from shopbound.data.files.tables.layouts.roles import with_new_orders
from shopbound.data.files.tables.sheets import Sheet, is_table, labelled_rows, text_sheet
from shopbound.data.files.tables.side_sheets import sheet_of, side_rows
from shopbound.data.files.tables.values import TableOptions
from shopbound.data.instances.forms import Absences, Blocking, Capacities, Conflicts, SetupTimes, Waits, Windows
from shopbound.data.instances.instance import Instance
from shopbound.data.instances.parallel_machines import ParallelMachines
from shopbound.data.instances.rules.changeovers.attributes import attributes_in
from shopbound.data.instances.rules.changeovers.setups import Setups
from shopbound.data.instances.rules.common.record import SideConstraint
from shopbound.data.instances.rules.common.windows import flattened
from shopbound.data.instances.rules.conflicts import as_graph
from shopbound.data.instances.rules.pools import as_capacities
from shopbound.data.instances.shops import Shop
from shopbound.data.instances.side_constraints import SIDE_CONSTRAINT
from shopbound.data.problems import PROBLEMS
from shopbound.data.wording import option

if TYPE_CHECKING:
    from pandas import DataFrame

PATH_COVER = "path-cover"
_TABLES = (".csv", ".tsv", ".xlsx")


def read(
    source: "PathLike | DataFrame | Iterable[PathLike | DataFrame]",
    *,
    problem: str | None = None,
    objective: str | None = None,
    conflicts: PathLike | Conflicts = None,
    instance: int | str | None = None,
    rows: str | None = None,
    permutation: bool | None = None,
    preemptive: bool | None = None,
    preproduction: bool | None = None,
    machines: int | Iterable[str] | None = None,
    speeds: Iterable[float] | None = None,
    encoding: str | None = None,
    sheet: str | None = None,
    decimal: str | None = None,
    ignore: Iterable[str] | None = None,
    origin: str | date | None = None,
    unit: str | None = None,
    setups: PathLike | SetupTimes = None,
    downtime: PathLike | Windows = None,
    fixed: PathLike | Rows | None = None,
    calendar: Calendar | str | Mapping[str, Any] | None = None,
    closed: Iterable[str | date] | str | None = None,
    columns: Mapping[str, str] | None = None,
    machine_columns: Iterable[str] | None = None,
    assume: Iterable[str] | None = None,
    min_wait: Waits = None,
    max_wait: Waits = None,
    blocking: Blocking = None,
    capacities: Capacities = None,
    absences: PathLike | Absences = None,
    breaks: PathLike | Windows = None,
    machine_hours: Mapping[str, str] | None = None,
    crew_hours: Mapping[str, str] | None = None,
    join: Iterable[PathLike] | None = None,
    ignore_sheets: Iterable[str] | None = None,
    add: "PathLike | DataFrame | None" = None,
    side_constraints: Mapping[str, Any] | None = None,
) -> Instance:
    """Reads an instance from JSON, a table, a data frame or a published layout. Arguments override the file.

    Args:
        source: A path, or a data frame in one of the table forms; or several tables to join, as a list or a folder.
        problem: flow-shop, open-shop, job-shop, parallel-machines, orders, flexible-orders, or path-cover for a graph.
        objective: What to minimise.
        conflicts: A file of conflicts, or anything that `FlowShop` takes. They add to those in the instance.
        instance: Which of the file's instances: a number from 1, or a name.
        rows: jobs or machines, for a table that does not say what its rows are.
        permutation: Whether all machines of a flow shop take the jobs in one order.
        preemptive: Whether operations may be interrupted.
        preproduction: Whether machines may work on an order before its release date.
        machines: For parallel machines and flexible orders: how many machines, or their names.
        speeds: For the same: each machine's speed.
        encoding: For text that is neither UTF-8, UTF-16 nor Windows-1252.
        sheet: Which sheet of a workbook holds the jobs.
        decimal: point or comma, for a table that does not show which is its decimal mark.
        ignore: Columns of a table to leave out.
        origin: The date of time 0.
        unit: seconds, minutes, hours or days: what bare numbers are in, and what all else is converted to.
        setups: A table or JSON file, or what `FlowShop` takes. They add to those in the instance.
        downtime: Likewise.
        fixed: Likewise.
        calendar: The opening hours, as in `Mon-Fri 08:00-17:00`; or a whole `Calendar`.
        closed: Days without work.
        columns: By header, what a column is: job, machine, time, step, due, weight, ignore and so on.
        machine_columns: The columns of a wide table that are machines, in the order of the route.
        assume: Settles what the file leaves open, with the words that its error message offers.
        min_wait: The minimum time lag between a job's operations, as `FlowShop` takes it.
        max_wait: The maximum; 0 is no-wait.
        blocking: True, or the machines without a buffer behind them.
        capacities: Units by resource, in place of those that the file gives for these.
        absences: As `downtime`, with the columns pool, start, end and units.
        breaks: As `downtime`.
        machine_hours: Weekly hours by machine, as in `Calendar`.
        crew_hours: Weekly hours by resource.
        join: More tables to join with the source, such as routings and work centres.
        ignore_sheets: Sheets, or tables by their files' names, to leave out.
        add: A table of new orders, or of their operations. It is joined with the source's other tables.
        side_constraints: By a constructor's keyword, any side constraint in place of the file's. None removes it.

    Returns:
        The instance. Its `notes` say what the reader assumed or left unused.

    Examples:
        >>> sb.write(sb.example("joinery"), "jobs.csv")
        >>> sb.read("jobs.csv", problem="flow-shop") == sb.example("joinery")
        True
    """
    if problem is not None and problem not in (*PROBLEMS, PATH_COVER):
        raise InputError(f"there is no problem {brief(problem)}; {suggest(problem, (*PROBLEMS, PATH_COVER))}")
    if rows not in (None, "jobs", "machines"):
        raise InputError(f"rows must be jobs or machines, not {brief(rows)}")
    named = tuple((str(header), str(word).strip().lower()) for header, word in dict(columns or {}).items())
    options = TableOptions(sheet, decimal, as_words(ignore), named, as_words(machine_columns), as_words(assume))
    pools, replaced = as_capacities(capacities), _by_keyword(side_constraints or {})
    sought = {name: list[str]() for name in (*options.ignore, *dict(named), *options.machine_columns)}
    options = replace(
        options,
        pools=tuple(pools),
        attributes=attributes_in(replaced.get("attribute_setups")),
        objective=str(objective or ""),
        sought=sought,
        ignore_sheets=as_words(ignore_sheets),
    )
    stated = calendar.to_dict() if isinstance(calendar, Calendar) else calendar
    flags = dict(stated) if isinstance(stated, Mapping) and "unit" in stated else {"open": stated}
    own = {"origin": origin, "unit": unit, "closed": closed, "machines": machine_hours, "crews": crew_hours}
    flags |= {key: value for key, value in own.items() if value}
    notes: list[str] = []
    sources = _sources(source, join)
    with nullcontext() if len(sources) > 1 or hasattr(sources[0], "iloc") else naming(as_path(sources[0])):
        content = _tables(sources, notes, encoding) if len(sources) > 1 else content_of(sources[0], notes, encoding)
        if machines is not None or speeds is not None:
            problem = _problem_with_machines(content, problem)
        draft = _tardiness_draft(sources[0], content, problem, objective, instance, options)
        draft = draft or _draft(content, problem, instance, rows, options, flags)
        table_options = options
        in_file = draft.arguments.get("calendar")
        draft.use_calendar(in_file if isinstance(in_file, Calendar) else with_flags(in_file, flags))
        options = replace(options.for_side_table(), calendar=draft.arguments["calendar"])
        draft.notes += notes
        if machines is not None or speeds is not None:
            _use_machines(draft, machines, speeds)
        overrides: dict[str, Any] = {"objective": objective, "permutation": permutation, "preemptive": preemptive}
        overrides |= {"preproduction": preproduction, "min_wait": min_wait, "max_wait": max_wait, "blocking": blocking}
        if pools:
            overrides["capacities"] = as_capacities(draft.arguments.get("capacities")) | pools
        draft.arguments |= {name: value for name, value in overrides.items() if value is not None}
        added = {"setups": setups, "downtime": downtime, "absences": absences, "breaks": breaks, "fixed": fixed}
        for name, given in added.items():
            if given is not None:
                _add_sheet(draft, SIDE_CONSTRAINT[name], given, options, encoding)
        draft.arguments |= replaced
        if options.account:
            options.require_all_found()
        built = draft.build().with_fields(column_uses=tuple(options.account))
        sheets = counted_sheets(content, options, []) if isinstance(content, list) else []
        if len(sheets) > 1 and "conflicts" not in replaced and (listed := side_sheet(sheets, "conflicts")):
            built = with_conflicts(built, [listed], options, [])
    if add is not None:
        with nullcontext() if hasattr(add, "iloc") else naming(as_path(add)):
            built = _with_orders(built, content, content_of(add, [], encoding), table_options, flags)
    if isinstance(conflicts, str | os.PathLike):
        with naming(conflicts):
            return with_conflicts(built, content_of(conflicts, notes := [], encoding), options, notes)
    return built if conflicts is None else with_graph(built, as_graph(conflicts, shop_jobs(built)), [])


def _problem_with_machines(content: Content, problem: str | None) -> str:
    """Unless the caller or the file says otherwise, `machines` and `speeds` mean flexible orders."""
    if problem not in (None, "flexible-orders", ParallelMachines.problem):
        raise InputError(
            f"{option('machines')} and {option('speeds')} are for flexible orders and parallel machines only"
        )
    if problem is None:
        with suppress(InputError):
            if _draft(content, None, None, None, TableOptions(), {}).problem == ParallelMachines.problem:
                return ParallelMachines.problem
    return problem or "flexible-orders"


def _use_machines(draft: Draft, machines: Any, speeds: Any) -> None:
    """Parallel machines keep their names while their number stays, since setups and downtime refer to them."""
    named = draft.arguments.get("machines")
    if draft.problem == ParallelMachines.problem and isinstance(named, list):
        speeds = None if speeds is None else list(speeds)
        if (len(speeds) if machines is None else machines) == len(named):
            machines = named
    draft.arguments |= {"machines": machines, "speeds": speeds}


def _by_keyword(side_constraints: Mapping[str, Any]) -> dict[str, Any]:
    if not isinstance(side_constraints, Mapping):
        raise InputError(f"side_constraints must map keywords to values, not {brief(side_constraints)}")
    keywords = {str(name).replace("-", "_"): value for name, value in side_constraints.items()}
    for name in (name for name in keywords if name not in SIDE_CONSTRAINT):
        raise InputError(f"there is no side constraint {brief(name)}; {suggest(name, SIDE_CONSTRAINT)}")
    return keywords


def _sources(source: Any, tables: Iterable[PathLike] | None) -> list[Any]:
    listed = list(source) if isinstance(source, list | tuple) else [source]
    if isinstance(source, str | os.PathLike) and Path(source).is_dir():
        listed = sorted(
            path for path in Path(source).iterdir() if path.suffix.lower() in _TABLES and path.name[0] not in ".~"
        )
    if not listed:
        raise InputError(f"{brief(str(source))} holds no table")
    return [*listed, *([tables] if isinstance(tables, str | os.PathLike) else tables or ())]


def _tables(sources: list[Any], notes: list[str], encoding: str | None) -> list[Sheet]:
    """A file of text is a sheet with the file's name."""
    sheets = []
    for number, source in enumerate(sources, 1):
        name = f"table {number}" if hasattr(source, "iloc") else as_path(source).stem
        with nullcontext() if hasattr(source, "iloc") else naming(as_path(source)):
            content = content_of(source, notes, encoding)
            own = [text_sheet(content)] if isinstance(content, str) else content
        sheets += [replace(sheet, name=sheet.name if len(own) > 1 else name) for sheet in own if sheet.rows]
    return sheets


def _with_orders(
    shop: Instance, content: Content, added: Content, options: TableOptions, flags: dict[str, Any]
) -> Instance:
    """The new table takes the place of the orders and, if it has operations itself, of the routings."""
    if not isinstance(shop, Shop):
        raise InputError("only a flow shop, open shop or job shop takes added orders")
    plant = counted_sheets(content, options, []) if isinstance(content, list) else []
    options = replace(options, account=[], sought={}, sheet=None, ignore_sheets=())
    options = replace(options, attributes=attributes_in(shop.attribute_setups))
    has_centres = False
    if isinstance(added, list) or (is_table(added) and not json_format.is_json(added)):
        own = [text_sheet(added)] if isinstance(added, str) else added
        added, has_centres = with_new_orders(plant, own, options, shop.problem)
    # The work centres bring the plant's hours with them. Without them, dates go by the shop's calendar.
    calendar = None if has_centres else shop.calendar
    rows = "jobs" if isinstance(added, list) else None
    draft = _draft(added, shop.problem, None, rows, options, calendar.to_dict() if calendar else flags)
    return with_orders_of(shop, draft, has_centres)


def instance_count(path: PathLike, objective: str | None = None) -> int:
    """How many instances a file holds. Only benchmark layouts hold several; `read` reports what else is wrong."""
    try:
        text = decode(read_bytes(as_path(path)), [])
        blocks = tardiness_blocks(text, as_path(path).stem, objective, ())
        return block_count(text) if blocks is None else len(blocks)
    except InputError:
        return 1


def _tardiness_draft(
    source: Any, content: Content, problem: str | None, objective: str | None, instance: Any, options: TableOptions
) -> Draft | None:
    if not isinstance(content, str) or problem not in (None, "orders", "flow-shop"):
        return None
    blocks = tardiness_blocks(content, as_path(source).stem, objective, options.assume)
    return None if blocks is None else tardiness_draft(blocks, problem, instance)


def _draft(
    content: Content,
    problem: str | None,
    instance: int | str | None,
    rows: str | None,
    options: TableOptions,
    calendar: dict[str, Any],
) -> Draft:
    if isinstance(content, list):
        draft = table_draft(content, problem, rows, options, calendar)
    elif json_format.is_json(content):
        draft = json_format.instance_draft(json_format.parse(content))
        if problem not in (None, draft.problem):
            if draft.problem == ParallelMachines.problem:
                raise InputError(f"the file holds parallel machines, whose times mean something else in {problem}")
            draft.problem = problem
            draft.arguments.pop("permutation", None)
    elif problem == PATH_COVER:
        draft = _path_cover(content, options)
    elif is_project(content):
        draft = project_draft(content, problem)
    elif is_marked_graph(content):
        raise InputError(
            f"this is a graph: read it with {option('problem', 'path-cover')}, or give it to {option('conflicts')}"
        )
    elif is_coflow(content):
        draft = coflow_draft(content, problem)
    elif is_table(content):
        draft = table_draft([text_sheet(content)], problem, rows, options, calendar)
    elif labelled := labelled_rows(content):
        draft = table_draft([labelled], problem, rows, options, calendar)
    else:
        return benchmark_draft(content, problem, instance, rows)
    if instance not in (None, 1, "1"):
        raise InputError(f"there is no instance {brief(instance)}: the file holds only one")
    return draft


def _add_sheet(draft: Draft, entry: SideConstraint, given: Any, options: TableOptions, encoding: str | None) -> None:
    if isinstance(given, str | os.PathLike):
        with naming(given):
            content = content_of(given, draft.notes, encoding)
            if isinstance(content, str) and json_format.is_json(content):
                given = json_format.parse(content)
                given = given.get(entry.key, given.get("schedule", given)) if isinstance(given, dict) else given
            else:
                sheets = [text_sheet(content)] if isinstance(content, str) else content
                sheet = sheet_of(entry, sheets) or main_sheet(sheets, None, ("schedule",), [])
                given = side_rows(entry, sheet, options, draft.notes, draft.arguments)
    if draft.arguments.get(entry.name) is not None:
        built = draft.build()
        stated = built.stated_dates.get(entry.name) or getattr(built, entry.name)
        parts = (stated.blocks() if isinstance(stated, Setups) else stated, given)
        given = [row for part in parts for row in (flattened(part) if isinstance(part, Mapping) else part)]
    draft.arguments[entry.name] = given


def _path_cover(text: str, options: TableOptions) -> Draft:
    agreements, first = read_graph(text, None, notes := list[str](), options.assume)
    names = [str(vertex) for vertex in range(first, first + agreements.size)]
    times = np.ones((agreements.size, 2), dtype=np.int64)
    return Draft("flow-shop", {"times": times, "conflicts": agreements.complement(), "jobs": names}, notes)
