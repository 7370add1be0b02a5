"""Schedules from tables."""

from dataclasses import replace

import numpy as np

from shopbound.data.calendars.moments import local_date
from shopbound.data.errors import InputError, brief
from shopbound.data.files.tables.instances import main_sheet
from shopbound.data.files.tables.sheets import Sheet
from shopbound.data.files.tables.side_sheets import use_dates_as_times
from shopbound.data.files.tables.table import Table, as_text
from shopbound.data.files.tables.values import TableOptions, serial_date
from shopbound.data.numbers import Array, narrowed, plain
from shopbound.data.operation import NO_ITEM
from shopbound.data.schedules.schedule import DATE_COLUMNS, LATEST_TIME, Schedule, as_states, as_texts


def schedule_table(sheets: list[Sheet], options: TableOptions) -> Schedule:
    """A plan is whole only with the rows that a filter hides."""
    shown = [sheet for sheet in sheets if not sheet.is_hidden] or sheets
    assumed = tuple(word for word in options.assume if word != "skip-hidden")
    options = replace(options.for_side_table(), assume=(*assumed, "read-hidden"))
    table = Table(main_sheet(shown, None, ("schedule",), []), options, [])
    use_dates_as_times(table)
    job, machine, start, end, item = map(table.take, ("job", "machine", "start", "end", "item"))
    step = table.take("step")
    named = dict(zip(table.headers, table.columns))
    states = as_states(named.get("state", ()))
    item, step = (step, None) if item is None and states is None else (item, step)
    part = next((column for column in table.unused if table.headers[column] == "part" and item is not None), None)
    if job is None or machine is None or start is None or end is None:
        raise InputError("a schedule needs the columns job, machine, start and end")
    starts, ends = table.numbers([start], "start", True)[:, 0], table.numbers([end], "end", True)[:, 0]
    for column, times in ((start, starts), (end, ends)):
        for row in np.flatnonzero(~(np.abs(times) < LATEST_TIME)):
            raise table.error(row, column, "the time is missing" if np.isnan(times[row]) else "the time is too large")
    items = np.full(len(table), np.nan) if item is None else table.numbers([item], "number")[:, 0]
    for row in np.flatnonzero((items > np.floor(items)) | (items >= 2**31)):
        raise table.error(row, item or 0, f"the item is {plain(items[row])}; items count from 0")
    (jobs, job_index), (machines, machine_index) = (_indexed(table.names(column)) for column in (job, machine))
    return Schedule().with_columns(
        job_names=jobs,
        machine_names=machines,
        job_index=job_index,
        machine_index=machine_index,
        starts=narrowed(starts),
        ends=narrowed(ends),
        item_index=np.nan_to_num(items, nan=NO_ITEM).astype(np.int64),
        sheet_rows=tuple(table.row_numbers),
        dates=_dates(table),
        steps=_labels(table, step),
        parts=_labels(table, part),
        states=states,
        waived=as_texts(named.get("waived", ())),
    )


def _labels(table: Table, column: int | None) -> Array | None:
    if column is None:
        return None
    return np.array([None if cell is None else as_text(cell) for cell in table.columns[column]], dtype=object)


def _indexed(names: list[str]) -> tuple[tuple[str, ...], Array]:
    position = {name: index for index, name in enumerate(dict.fromkeys(names))}
    return tuple(position), np.array([position[name] for name in names], dtype=np.int64)


def _dates(table: Table) -> Array | None:
    """Only if every row has both: a row that was added by hand may have none."""
    columns = [column for column in map(table.take, DATE_COLUMNS) if column is not None]
    if len(columns) < 2 or any(None in table.columns[column] for column in columns):
        return None
    dates = np.empty((len(table), 2), dtype="datetime64[s]")
    for side, column in enumerate(columns):
        cells = table.columns[column]
        for cell in (known := dict.fromkeys(cells)):
            date = serial_date(cell).at if isinstance(cell, float) and 0 < cell < 1e6 else cell
            if (found := local_date(date, table.reader.day_first)) is None:
                raise table.error(cells.index(cell), column, f"{brief(cell)} is not a date")
            known[cell] = np.datetime64(found, "s")
        dates[:, side] = [known[cell] for cell in cells]
    return dates
