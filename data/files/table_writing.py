"""Instances, schedules and results as tables."""

import csv
import json
from collections.abc import Callable, Iterable, Mapping
from functools import cache
from itertools import chain, repeat
from pathlib import Path
from typing import Any

import numpy as np

from shopbound.data.files.dates import JOB_DATES, WINDOWS
from shopbound.data.files.json_format import sheet_values
from shopbound.data.files.tables.jobs import SERIALS
from shopbound.data.files.tables.sheets import CALENDAR_SETTINGS
from shopbound.data.files.tables.step_columns import cell_of
from shopbound.data.files.tables.wide import has_doubtful_parts
from shopbound.data.files.tables.words import folded, guarded, joined_names, says_nothing, says_total, unified
from shopbound.data.files.workbooks.plan import plan_sheets
from shopbound.data.files.workbooks.saving import save_workbook
from shopbound.data.instances.headers import meaning, spaced, suggested
from shopbound.data.instances.instance import Instance
from shopbound.data.instances.job_shop import JobShop
from shopbound.data.instances.orders import FlexibleOrders, Orders
from shopbound.data.instances.parallel_machines import ParallelMachines
from shopbound.data.instances.rules.common.windows import flattened
from shopbound.data.instances.shops import Shop
from shopbound.data.instances.side_constraints import LISTED_PAIRS, SHOP_SETTINGS, STEP_COLUMNS, job_columns, with_form
from shopbound.data.instances.table_shops import TableShop
from shopbound.data.numbers import plain_list
from shopbound.data.schedules.result import Result
from shopbound.data.schedules.schedule import Schedule

Rows = list[list[Any]]
Columns = dict[str, list[Any]]
Guard = Callable[[str], str]

# The other columns by step are for the gap after an operation.
_OF_OPERATIONS = ("needs", "family")
_DEFAULTS = {"objective": "total-completion", "permutation": True, "preemptive": False, "preproduction": False}


def write_text(content: Instance | Result | Schedule, path: Path, separator: str, layout: str) -> None:
    """Conflicts become a column, and settings that differ from the defaults become comment lines at the end."""
    if isinstance(content, Instance):
        defaults = _DEFAULTS | ({"objective": "makespan"} if isinstance(content, Shop) else {})
        settings = {key: value for key, value in _settings(content).items() if value != defaults.get(key)}
        sheets = sheet_values(content) | {key: rows for key, rows in _dates(content).items() if key in WINDOWS}
        settings |= {key: json.dumps(value, ensure_ascii=False) for key, value in sheets.items()}
        if isinstance(content, FlexibleOrders):
            settings |= {
                "machines": joined_names(content.machines),
                "speeds": "; ".join(map(str, plain_list(content.speeds))),
            }
        rows = _job_rows(content, layout, guarded, with_conflicts=True)
        # With the problem stated, the reader takes the table at its word.
        is_stated = len(settings) > 1 or _invites_doubt(content)
        rows += [[f"# {key}: {_setting(value)}"] for key, value in settings.items()] if is_stated else []
    else:
        rows = _schedule_rows(content, guarded)
    write_rows(rows, path, separator)


def _invites_doubt(instance: Any) -> bool:
    """Whether a reader would take a column for order numbers or a sum, a row for a total, or two names for one."""
    has_families = getattr(instance, "families", None) is not None
    groups = (
        instance.jobs,
        instance.machines,
        {*instance.job_families, *instance.step_families} if has_families else (),
    )
    for names in map(list, (*groups, set(chain.from_iterable(getattr(instance, "resources", ()))))):
        if unified(names, []) != names or any(says_total(name) or says_nothing(name) for name in names):
            return True
    if any(suggested(name, clearly=True) or meaning(spaced(name)) for name in instance.machines):
        return True
    dates = (instance.release, instance.due, instance.deadline)
    if any(values is not None and np.any((values >= SERIALS[0]) & (values <= SERIALS[1])) for values in dates):
        return True
    return isinstance(instance, TableShop | Orders) and has_doubtful_parts(
        instance.times, instance.jobs, instance.machines
    )


def write_rows(rows: Rows, path: Path, separator: str) -> None:
    # Without a byte order mark, Excel would misread all but ASCII.
    is_ascii = all(not isinstance(cell, str) or cell.isascii() for row in rows for cell in row)
    with path.open("w", encoding="utf-8" if is_ascii else "utf-8-sig", newline="") as file:
        csv.writer(file, delimiter=separator, lineterminator="\n").writerows(rows)


def write_workbook(content: Instance | Result | Schedule, path: Path, layout: str) -> None:
    def guard(name: str) -> str:
        return guarded(name, formulas=False)

    if isinstance(content, Instance):
        sheets = {"jobs": _job_rows(content, layout, guard, with_conflicts=False)}
        if isinstance(content, Shop):
            sheets["conflicts"] = conflict_rows(content, guard)
        if isinstance(content, FlexibleOrders):
            sheets["machines"] = [
                ["machine", "speed"],
                *map(list, zip(map(guard, content.machines), plain_list(content.speeds))),
            ]
        dates = _dates(content)
        for entry in (entry for entry in with_form("sheet") if entry.stated_in(content) or entry.name in dates):
            stated = flattened(dates.get(entry.name) or getattr(content, entry.name))
            rows = ([guard(cell) if isinstance(cell, str) else cell for cell in row] for row in stated)
            sheets[entry.key] = [entry.column_keys, *rows]
        sheets["settings"] = [[key, _setting(value)] for key, value in _settings(content).items()]
    else:
        sheets = plan_sheets(content, guard)
    save_workbook(sheets, path)


def conflict_rows(shop: Shop, guard: Guard = guarded) -> Rows:
    return [["job", "conflicts with"], *([guard(shop.jobs[a]), guard(shop.jobs[b])] for a, b in shop.stated_conflicts)]


def _dates(instance: Instance) -> Mapping[str, Any]:
    """A table has a date wherever the instance's file had one."""
    return instance.stated_dates if instance.calendar else {}


def _settings(instance: Instance) -> dict[str, Any]:
    # A job shop's rows need not name every machine, nor in their order.
    stated = instance.calendar.to_dict() if instance.calendar else {}
    listed = {"machines": joined_names(instance.machines)} if isinstance(instance, JobShop) else {}
    if isinstance(instance, ParallelMachines) and instance.speeds is not None:
        listed["speeds"] = "; ".join(map(str, plain_list(instance.speeds)))
    return (
        {"problem": instance.problem}
        | listed
        | {setting: stated[key] for setting, key in CALENDAR_SETTINGS.items() if key in stated}
        | {key: getattr(instance, key) for key in _DEFAULTS if key in instance.ARGUMENTS}
        | ({"objective": " then ".join(instance.ranking)} if instance.tie_breakers else {})
        | {entry.key: getattr(instance, entry.name) for entry in SHOP_SETTINGS if entry.stated_in(instance)}
    )


def _setting(value: Any) -> str:
    if isinstance(value, bool | tuple | dict):
        return json.dumps(value, ensure_ascii=False)
    return "; ".join(value) if isinstance(value, list) else str(value)


def _job_rows(instance: Any, layout: str, guard: Guard, with_conflicts: bool) -> Rows:
    attributes = {folded(change.attribute) for change in getattr(instance, "attribute_changes", ())}
    # A machine's column would be read as that attribute.
    layout = "long" if attributes.intersection(map(folded, instance.machines)) else layout
    columns = job_columns(instance)
    for name, dates in ((name, dates) for name, dates in _dates(instance).items() if name in JOB_DATES):
        times = columns.get(name, [None] * len(instance.jobs))
        columns[name] = [dates.get(job, time) for job, time in zip(instance.jobs, times)]
    for key in (entry.key for entry in with_form("names") if entry.key in columns):
        columns[key] = [joined_names(names or ()) or None for names in columns[key]]
    if isinstance(instance, Shop) and with_conflicts and len(instance.stated_conflicts):
        columns["conflicts"] = _partners(instance, instance.stated_conflicts)
    for entry in (entry for entry in LISTED_PAIRS if entry.stated_in(instance)):
        header = entry.headers.partition(",")[0] or entry.key
        columns[header] = _partners(instance, getattr(instance, entry.name))
    own = {entry.key: entry.column(instance) for entry in STEP_COLUMNS if entry.stated_in(instance)}
    if "family" in columns:
        guarded_names = [guard(one) if isinstance(one, str) else list(map(guard, one)) for one in columns["family"]]
        columns["family"] = guarded_names
        if instance.has_step_families:
            own["family"] = columns.pop("family")
    # A row for each job can only say what holds for all of its operations.
    values = {key: [_distinct(entry) for entry in entries] for key, entries in own.items()}
    if isinstance(instance, ParallelMachines) and layout != "long" and not instance.labels:
        columns |= {key: [cells[0] if cells else None for cells in column] for key, column in values.items()}
        return _stage_rows(instance, columns, guard)
    if isinstance(instance, JobShop):
        return _with_labels(instance, _operation_rows(instance, _routes(instance), columns, own, guard), guard)
    if not isinstance(instance, FlexibleOrders) and (
        layout == "long" or any(len(cells) > 1 for column in values.values() for cells in column)
    ):
        routes = [[[pair] for pair in zip(instance.machines, times)] for times in plain_list(instance.times)]
        return [[row[0], *row[2:]] for row in _operation_rows(instance, routes, columns, own, guard)]
    columns |= {key: [cells[0] for cells in column] for key, column in values.items()}
    jobs = [
        (guard(name), plain_list(times), rest)
        for name, times, *rest in zip(instance.jobs, instance.times, *columns.values())
    ]
    machines = [guard(machine) for machine in instance.machines]
    if isinstance(instance, FlexibleOrders):
        body = ([job, item, time, *rest] for job, times, rest in jobs for item, time in enumerate(times or [0]))
        return [["job", "item", "time", *columns], *body]
    return [
        ["job", *machines, *columns],
        *([job, *(time or None for time in times), *rest] for job, times, rest in jobs),
    ]


def _stage_table(shop: ParallelMachines) -> Rows:
    """The times before the speeds, which are a setting."""
    return [list(own) if isinstance(own, tuple) else [own] * len(shop.machines) for own in shop.times]


def _stage_rows(shop: ParallelMachines, columns: Columns, guard: Guard) -> Rows:
    header, times = list(map(guard, shop.machines)), _stage_table(shop)
    if all(len(set(own)) == 1 for own in times):
        header, times = ["time"], [own[:1] for own in times]
    rows = ([guard(job), *own, *rest] for job, own, *rest in zip(shop.jobs, times, *columns.values()))
    return [["job", *header, *columns], *rows]


def _routes(shop: JobShop) -> list[Any]:
    if isinstance(shop, ParallelMachines):
        return [[[pair for pair in zip(shop.machines, own) if pair[1] is not None]] for own in _stage_table(shop)]
    return [[list(step.items()) for step in route] for route in shop.routes]


def _with_labels(shop: JobShop, rows: Rows, guard: Guard) -> Rows:
    labels, steps = shop.labels, shop.labels.steps
    places = [
        (job, item, machine)
        for job, route in zip(shop.jobs, shop.routes)
        for item, step in enumerate(route)
        for machine in step
    ]
    columns = {
        "label: part": labels.parts and [labels.parts.get(job) for job, *_ in places],
        "label: step": steps and [steps[job][item] if job in steps else None for job, item, _ in places],
        "label: centre": labels.centres and [labels.centres.get(machine) for *_, machine in places],
    }
    added = [[header, *(cell and guard(cell) for cell in cells)] for header, cells in columns.items() if cells]
    return [[*row, *more] for row, *more in zip(rows, *added)]


def _distinct(entry: Any) -> list[Any]:
    return list(dict.fromkeys(map(cell_of, entry if isinstance(entry, list) else [entry])))


def _operation_rows(instance: Any, routes: Any, by_job: Columns, by_step: Columns, guard: Guard) -> Rows:
    """`routes` has each job's steps, and for each step the machines that can do it with their times."""
    rows: Rows = [["job", "step", "machine", "time", *by_job, *by_step]]
    guard = cache(guard)
    for job, route in enumerate(routes):
        name, shared = guard(instance.jobs[job]), [column[job] for column in by_job.values()]
        following = [iter(own[job]) if isinstance(own[job], list) else repeat(own[job]) for own in by_step.values()]
        timed = [item for item, options in enumerate(route) if any(time for _, time in options)] if by_step else []
        for item, options in enumerate(route):
            stated = (item in (timed if key in _OF_OPERATIONS else timed[:-1]) for key in by_step)
            own = [cell_of(next(cells)) if is_stated else None for cells, is_stated in zip(following, stated)]
            if "family" in by_step and not timed:
                own[-1] = by_step["family"][job]
            rows += [[name, item, guard(machine), time, *shared, *own] for machine, time in options]
    return rows


def _partners(instance: Instance, pairs: Iterable[tuple[int, int]]) -> list[Any]:
    """For each job, the first members of the pairs in which it is second."""
    partners: list[list[str]] = [[] for _ in instance.jobs]
    for first, second in pairs:
        partners[second].append(instance.jobs[first])
    return [joined_names(names) or None for names in partners]


def _schedule_rows(content: Result | Schedule, guard: Guard) -> Rows:
    schedule = (content.schedule if isinstance(content, Result) else content) or Schedule()
    guard = cache(guard)
    return [schedule.header(), *schedule.cells(guard)]
