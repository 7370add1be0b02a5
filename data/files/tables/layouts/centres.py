"""Work centres with their machines, hours and crews; the crews' sizes; and holidays."""

import re
from typing import Any, NamedTuple

import numpy as np

from shopbound.data.calendars.hours import weekly_spans
from shopbound.data.calendars.moments import as_moment
from shopbound.data.errors import InputError, brief, suggest
from shopbound.data.files.tables.layouts.guessing import ask, columns_like, has_dates, is_filled_with_numbers
from shopbound.data.files.tables.table import Table, as_text
from shopbound.data.files.tables.words import joined_names, likeness_key, says_nothing
from shopbound.data.instances.rules.labels import own_machine
from shopbound.data.limits import MACHINES
from shopbound.data.wording import as_column, option

_UNLIMITED = re.compile(
    r"unlimited|infinite|inf|\u221e|unbegrenzt|no limit|outside|external|extern|subcontract\w*", re.I
)
_CLOCK_SPAN = re.compile(r"[0-9]\s*(?:-|\u2013|to)\s*[0-9]")


class Centre(NamedTuple):
    """`machines` is None if it is unlimited."""

    name: str
    machines: list[str] | None
    hours: str | None
    crew: str | None


def hours_column(table: Table) -> int | None:
    """By its cells, since `Hours` may be times as well."""
    texts = (c for c in sorted(table.unused) if not has_dates(table, c) and table.meanings[c] not in ("job", "machine"))
    found = (
        c for c in texts if c and any(isinstance(cell, str) and _CLOCK_SPAN.search(cell) for cell in table.columns[c])
    )
    return next((column for column in found if _are_hours(table.columns[column])), None)


def _are_hours(cells: list[Any]) -> bool:
    return any(
        isinstance(cell, str) and re.search(r"[0-9]:[0-9]{2}|\b(mo|tu|we|th|fr|sa|su|daily)", cell, re.I)
        for cell in cells
    )


def _count_column(table: Table, key: int) -> int | None:
    def holds_counts(column: int) -> bool:
        cells = [as_text(cell) for cell in table.columns[column] if cell is not None]
        return column != key and bool(cells) and all(cell.isdecimal() or _UNLIMITED.fullmatch(cell) for cell in cells)

    named = [
        column for word in ("count", "machine", "quantity") for column in columns_like(table, word) if column != key
    ]
    found = list(filter(holds_counts, named)) or named
    if not found and (
        unnamed := [
            c for c in sorted(table.unused) if table.meanings[c] is None and c not in table.settled and holds_counts(c)
        ]
    ):
        raise ask(table, unnamed[0], "may say how many there are", "count")
    return found[0] if found else None


def _hours(table: Table, column: int | None) -> list[str | None]:
    if column is None:
        return [None] * len(table)
    listed = [None if says_nothing(cell) else as_text(cell) for cell in table.columns[column]]
    for row, hours in enumerate(listed):
        try:
            if hours is not None:
                weekly_spans(hours)
        except InputError as error:
            raise table.error(row, column, str(error)) from None
    return listed


def _distinct_names(table: Table, key: int) -> list[str]:
    names, seen = table.names(key), set[str]()
    for row, name in enumerate(names):
        if likeness_key(name) in seen:
            raise table.error(row, key, f"{name!r} stands twice")
        seen.add(likeness_key(name))
    return names


def read_crews(table: Table, key: int) -> tuple[dict[str, int], dict[str, str]]:
    """By crew its size, and any hours of its own."""
    names, size, hours = _distinct_names(table, key), _count_column(table, key), hours_column(table)
    if size is None:
        raise InputError(f"{table.label(key)} names crews, but no column has their sizes; add {as_column('count')}")
    sizes = table.numbers([size], "number")[:, 0]
    for row in np.flatnonzero(~(sizes % 1 == 0)):
        raise table.error(row, size, "a crew's size must be a whole number")
    own_hours = {name: own for name, own in zip(names, _hours(table, hours)) if own}
    for column, role in ((key, "crew"), (size, "size of the crew"), (hours, "hours")):
        table.use(column, role)
    table.report_unused()
    return dict(zip(names, map(int, sizes))), own_hours


def read_centres(table: Table, key: int, crews: list[str]) -> dict[str, Centre]:
    """By the `likeness_key` of their names."""
    known, hours = {likeness_key(crew): crew for crew in crews}, hours_column(table)
    named = (
        c for c in sorted(table.unused - {key}) if any(likeness_key(str(cell)) in known for cell in table.columns[c])
    )
    crew = next((c for c in (*named, *columns_like(table, "crew")) if not is_filled_with_numbers(table, c)), None)
    table.use(hours, "hours")
    table.use(crew, "crew")
    count, centres = _count_column(table, key), {}
    for row, (name, own_hours) in enumerate(zip(_distinct_names(table, key), _hours(table, hours))):
        stated = "1" if count is None or table.columns[count][row] is None else as_text(table.columns[count][row])
        if not (_UNLIMITED.fullmatch(stated) or (stated.isdecimal() and 0 < int(stated) <= MACHINES)):
            raise table.error(
                row, count or 0, f"the number of machines must be from 1, or 'unlimited', not {brief(stated)}"
            )
        own_crew = None if crew is None or says_nothing(table.columns[crew][row]) else as_text(table.columns[crew][row])
        if own_crew is not None and likeness_key(own_crew) not in known:
            problem = (
                f"the crew {own_crew!r} has no size; "
                f"list it in a table of crews, or add {option('capacities', {own_crew: 1})} with its size"
            )
            raise table.error(row, crew or 0, problem)
        machines = [f"{name} {number + 1}" for number in range(int(stated))] if stated.isdecimal() else None
        centres[likeness_key(name)] = Centre(name, machines, own_hours, own_crew and known[likeness_key(own_crew)])
    table.use(key, "work centre")
    table.use(count, "number of machines")
    table.report_unused()
    return centres


def read_holidays(table: Table, columns: list[int]) -> list[str]:
    """One column of days, or two with the first and the last of each stretch."""
    days = []
    for row in range(len(table)):
        cells = [table.columns[column][row] for column in columns if table.columns[column][row] is not None]
        try:
            moments = [as_moment(cell, table.reader.day_first) for cell in cells]
        except InputError as error:
            raise table.error(row, columns[0], str(error)) from None
        if not moments or any(moment is None or moment.at.hour or moment.at.minute for moment in moments):
            raise table.error(row, columns[0], "a holiday must be a whole day, like 2027-03-05")
        days.append("..".join(moment.at.date().isoformat() for moment in moments if moment))
    for column in columns:
        table.use(column, "holiday")
    table.report_unused()
    return days


def put_on_machines(table: Table, centres: dict[str, Centre]) -> dict[str, Centre]:
    """Gives each operation a row for each machine of its centre, and its crew. Returns each machine's centre."""
    column, jobs = table.meanings.index("machine"), table.groups_filled_down(table.meanings.index("job"))
    if not table.has("step"):
        table.add_column("step", list(range(len(table))), is_label=False)
    own, placed = [], list[tuple[int, str]]()
    for row, name in enumerate(table.names(column)):
        if (centre := centres.get(likeness_key(name))) is None:
            known = [centre.name for centre in centres.values()]
            raise table.error(row, column, f"there is no work centre {name!r}; {suggest(name, known)}")
        own.append(centre)
        placed += [(row, machine) for machine in centre.machines or [own_machine(centre.name, jobs[row])]]
    table.select([row for row, _ in placed])
    table.columns[column] = [machine for _, machine in placed]
    if any(centre.crew for centre in own):
        if table.has("needs"):
            raise ask(table, table.meanings.index("needs"), "cannot stand beside the crews of the work centres")
        needs = {centre.crew: centre.crew and joined_names([f"{centre.crew}:1"]) for centre in centres.values()}
        table.add_column("needs", [needs[own[row].crew] for row, _ in placed])
    centre_of = {machine: centre for centre in centres.values() for machine in centre.machines or ()}
    for row, machine in placed:
        if centre_of.setdefault(machine, own[row]) is not own[row]:
            raise InputError(f"two work centres would each have a machine {machine!r}; rename one")
    return centre_of
