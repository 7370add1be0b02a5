"""Tables that hold several operations or machines in one row. Each is unfolded into a row for each."""

import re
from collections import defaultdict
from collections.abc import Collection
from typing import Any

from shopbound.data.errors import InputError, brief
from shopbound.data.files.tables.layouts.guessing import (
    TIME_PARTS,
    columns_like,
    give,
    is_filled_with_numbers,
    suggestion,
)
from shopbound.data.files.tables.table import Table, as_text
from shopbound.data.files.tables.values import BLANKS, is_numeric
from shopbound.data.files.tables.words import folded
from shopbound.data.instances.headers import meaning, plain_header, spaced, suggested, unit_of
from shopbound.data.wording import option

_ARROW = re.compile(r"\s*(?:-+>|=+>|>+|\u2192|\u21d2)\s*")
_ROUTE_HEADER = re.compile(r"rout|path|flow|sequence|process|operations|steps|folge|gamme|ruta", re.I)
_LISTED = re.compile(r"\s*[;|]\s*|\s*,\s+|,(?=[^\W\d])|\s+[-\u2013]\s+")
_AMOUNT = r"[0-9][0-9.,:]*(?:\s*[^\W\d_]+)?"
_TIMED = re.compile(rf"\(?([^()\[\]]+?)\s*(?:[(\[]\s*({_AMOUNT})\s*[)\]]|(?:[:=,/]\s*|\s)({_AMOUNT})\)?)")
_CHOICE = re.compile(r"\s*(?:[|;,/]|\bor\b|\boder\b)\s*", re.I)
_BOTH = re.compile(r"\s*(?:[+&]|\band\b)\s*", re.I)
_NUMBER_IN_HEADER = re.compile(r"[0-9]+")
_LETTERS = {"m": "machine", "mc": "machine", "t": "time", "p": "time", "pt": "time", "d": "time"}
# An operation: its row, its step, its machine and its time.
_Unfolded = tuple[int, Any, Any, Any]


def unfold(table: Table, problem: str | None) -> None:
    """Leaves a table of any other layout as it is."""
    if not table.has_header or table.options.is_written or table.machine_columns or problem == "flexible-orders":
        return
    for layout in (_column_pairs, _step_cells, _route_cells, _alternative_columns):
        if found := layout(table):
            rows, steps, machines, times = zip(*found)
            has_steps = table.has("step")
            table.select(list(rows))
            table.add_column("machine", list(machines))
            table.add_column("time", list(times))
            if not has_steps:
                table.add_column("step", list(steps))
            return


def _with_unit(table: Table, column: int, row: int) -> Any:
    """The cells of several columns come to stand in one, so each takes its header's unit along."""
    cell, unit = table.columns[column][row], table.units[column]
    return (
        cell
        if unit is None or (number := table.reader.bare(cell)) is None or number != number
        else f"{as_text(cell)} {unit}"
    )


def _column_pairs(table: Table) -> list[_Unfolded]:
    """Machine 1, Time 1, Machine 2, Time 2 and so on."""
    pairs: dict[int, dict[str, int]] = defaultdict(dict)
    seen = dict.fromkeys(("machine", "time"), 0)
    for column in sorted(table.unused - table.settled):
        header = spaced(as_text(table.headers[column] or ""))
        rest, numbers = _NUMBER_IN_HEADER.sub(" ", header), _NUMBER_IN_HEADER.findall(header)
        word = _LETTERS.get(plain_header(rest)) or meaning(rest.strip()) or suggested(rest)
        if (word in ("step", "resources") and not table.is_numbers(column)) or (
            word == "step" and suggested(re.sub(r"(?i)\b(op\w*|step|stage)\b", "", rest)) == "machine"
        ):
            word = "machine"
        if word in seen and len(numbers) < 2:
            seen[word] += 1
            pairs[int(numbers[0]) if numbers else seen[word]][word] = column
    if len(pairs) < 2 or not all(len(pair) == 2 and table.is_numbers(pair["time"]) for pair in pairs.values()):
        return []
    found = []
    for row in range(len(table)):
        for number, pair in sorted(pairs.items()):
            machine, time = table.columns[pair["machine"]][row], table.columns[pair["time"]][row]
            if machine in BLANKS and time not in (*BLANKS, 0, "0"):
                raise table.error(row, pair["machine"], "the step has a time, but no machine")
            if machine not in BLANKS:
                found.append((row, number, machine, _with_unit(table, pair["time"], row)))
    for number, pair in pairs.items():
        for word, column in pair.items():
            table.use(column, f"{word} of step {number}")
    return found


def _stops(cell: Any, machines: Collection[str]) -> list[str]:
    """Any sign may stand between the names of the table's own machines."""
    text = _unlisted(str(cell))
    for signs in (r"\s*[^\w\s]+\s*", r"\W+"):
        if all(folded(plain_header(word)) in machines for word in re.split(signs, text)):
            return re.split(signs, text)
    if _ARROW.search(text):
        return list(filter(None, _ARROW.split(text)))
    return re.findall(r"\([^()]+\)", text) if text[:1] == "(" else list(filter(None, _LISTED.split(text)))


def _unlisted(text: str) -> str:
    """Without the brackets and quotes of a list as programs print it."""
    listed = re.fullmatch(r"\s*\[(.*)\]\s*", text)
    return re.sub("['\"]", "", listed[1]) if listed else text.strip()


def _step_cells(table: Table) -> list[_Unfolded]:
    """A column for each step, with a machine and its time in each cell."""
    steps = []
    for column in sorted(table.unused - table.settled):
        cells = [cell for cell in table.columns[column] if cell not in BLANKS]
        is_step = suggested(_NUMBER_IN_HEADER.sub(" ", as_text(table.headers[column] or ""))) == "step"
        if is_step and cells and all(isinstance(cell, str) and _TIMED.fullmatch(cell) for cell in cells):
            steps.append(column)
    if len(steps) < 2 or columns_like(table, "time") or any(table.is_numbers(column) for column in steps):
        return []
    found = []
    for row in range(len(table)):
        for number, column in enumerate(steps, 1):
            if timed := _TIMED.fullmatch(as_text(table.columns[column][row] or "")):
                found.append((row, number, timed[1], timed[2] or timed[3]))
    for number, column in enumerate(steps, 1):
        table.use(column, f"machine and time of step {number}")
    return found


def _route_cells(table: Table) -> list[_Unfolded]:
    """`Saw (9) > Drill (10)`; or `Saw > Drill`, with the times in a like cell or in a column for each machine."""
    if table.has("machine", "time") and table.is_numbers(table.meanings.index("time")):
        return []
    by_name = {folded(plain_header(as_text(table.headers[c] or ""))): c for c in table.unused if table.is_numbers(c)}
    for column in sorted(table.unused):
        cells = table.columns[column]
        is_open = table.meanings[column] in (None, "step", "machine") and not table.is_numbers(column)
        is_open &= not _holds_names(table, column)
        routes = [_stops(cell, by_name) for cell in cells] if is_open and None not in cells else []
        if not any(len(route) > 1 for route in routes):
            continue
        stops = [(row, step, stop) for row, route in enumerate(routes) for step, stop in enumerate(route, 1)]
        if all(folded(plain_header(stop)) in by_name for *_, stop in stops):
            found = _times_by_machine(table, stops, by_name)
        elif (times := _time_cells(table, column, routes)) is not None:
            found = [(row, step, stop, times[row][step - 1]) for row, step, stop in stops]
        elif all(timed := [_TIMED.fullmatch(stop) for *_, stop in stops]):
            unit = unit_of(table.headers[column])
            times_of = ((match[1], match[2] or match[3]) for match in timed if match)
            found = [
                (r, s, name, f"{t} {unit}" if unit and t[-1].isdigit() else t)
                for (r, s, _), (name, t) in zip(stops, times_of)
            ]
        elif any(_ARROW.search(str(cell)) for cell in cells) and _must_be_routes(table, column, routes, by_name):
            row, _, stop = next(entry for entry, match in zip(stops, timed) if not match)
            raise table.error(
                row, column, f"the route's step {brief(stop)} has no time; else add {table.flag(column, 'ignore')}"
            )
        else:
            continue
        table.use(column, "route")
        return found
    return []


def _holds_names(table: Table, column: int) -> bool:
    """Whether its header says that a cell such as `Adapter M8->M10` is the name of an order, a part or a customer."""
    is_named = suggestion(table, column) in ("job", "part", "parent", "other")
    return is_named and not _ROUTE_HEADER.search(str(table.headers[column]))


def _must_be_routes(table: Table, column: int, routes: list[list[str]], machines: Collection[str]) -> bool:
    """Whether more than an arrow speaks for a column of routes, some of whose steps have no time."""
    has_times = any(is_filled_with_numbers(table, other) for other in columns_like(table, *TIME_PARTS))
    if has_times and columns_like(table, "machine"):
        return False
    if table.meanings[column] is not None or _ROUTE_HEADER.search(str(table.headers[column])):
        return True
    stops = [stop for route in routes if len(route) > 1 for stop in route]
    is_usual = 2 * sum(len(route) > 1 for route in routes) > len(routes)
    return is_usual and any(_TIMED.fullmatch(stop) or folded(plain_header(stop)) in machines for stop in stops)


def _times_by_machine(table: Table, stops: list[tuple[int, int, str]], by_name: dict[str, int]) -> list[_Unfolded]:
    visits = [(row, step, stop, by_name[folded(plain_header(stop))]) for row, step, stop in stops]
    visited = {(row, column) for row, *_, column in visits}
    for column in {column for *_, column in visits}:
        for row, cell in enumerate(table.columns[column]):
            if (row, column) not in visited and cell not in (*BLANKS, 0, "0"):
                raise table.error(row, column, "the job has a time here, but its route does not come here")
        table.use(column, "times on this machine")
    return [(row, step, stop, _with_unit(table, column, row)) for row, step, stop, column in visits]


def _time_cells(table: Table, route: int, routes: list[list[str]]) -> list[list[str]] | None:
    for column in sorted(table.unused - {route}):
        listed = [
            re.split(r"\s*(?:-*>|[;|,/-]|\s)\s*", _unlisted(as_text(cell or ""))) for cell in table.columns[column]
        ]
        if all(len(own) == len(stops) and all(map(is_numeric, own)) for own, stops in zip(listed, routes)):
            table.use(column, "times of the route")
            unit = table.units[column]
            return [[f"{time} {unit}" if unit else time for time in own] for own in listed]
    return None


def _alternative_columns(table: Table) -> list[_Unfolded]:
    """A row for each step, and a column for each machine, with a time where it can do the step."""
    jobs, steps = columns_like(table, "job", "part"), columns_like(table, "step")
    if not jobs or not steps or table.has("machine") or table.has("time"):
        return []
    names = table.columns[jobs[0]]
    machines = [c for c in sorted(table.unused) if table.meanings[c] is None and c not in (jobs[0], *steps)]
    if len(set(names) - {None}) == len(table) or any(
        not table.is_numbers(c) and suggestion(table, c) != "other" for c in machines
    ):
        return []
    machines = [
        c for c in machines if is_filled_with_numbers(table, c) and not suggested(table.headers[c], clearly=True)
    ]
    if len(machines) < 2 or any(suggestion(table, column) in ("setup", "piece_time") for column in machines):
        return []
    give(table, steps[0], "step")
    found = []
    for row in range(len(table)):
        able = [column for column in machines if table.columns[column][row] not in (*BLANKS, 0, "0")]
        if not able:
            raise table.error(row, steps[0], "no machine has a time for this step")
        found += [
            (row, None, re.sub(r"\s*[(\[].*", "", as_text(table.headers[c])), _with_unit(table, c, row)) for c in able
        ]
    for column in machines:
        table.use(column, "times on this machine, where it can do the step")
    return found


def split_machine_lists(table: Table, machine: int, problem: str | None) -> None:
    """`Lathe1|Mill2` is a choice. Another sign may be part of a name, unless the parts also occur apart."""
    cells = {cell for cell in table.columns[machine] if isinstance(cell, str)}
    if table.options.assumes("exact-names"):
        return
    parts = {cell: list(filter(None, _CHOICE.split(cell))) for cell in cells}
    occurs = defaultdict[str, set[str]](set)
    for cell in cells:
        for part in {*parts[cell], *_BOTH.split(cell)}:
            occurs[part].add(cell)
    lists = {cell for cell in cells if len(parts[cell]) > 1}
    for row, cell in enumerate(table.columns[machine]):
        if cell in cells and cell not in lists and len(both := _BOTH.split(cell)) > 1 and cells.issuperset(both):
            raise table.error(
                row, machine, f"a step cannot take two machines at once; see {option('assume', 'exact-names')}"
            )
    if not lists:
        return
    is_stated = any(re.search(r"\||\bor\b", cell) for cell in lists) or str(table.headers[machine]).endswith("s")
    if not is_stated and not any(len(occurs[part]) > 1 for cell in lists for part in parts[cell]):
        table.notes.append(f"{brief(min(lists))} was taken as one machine; write a choice of machines with |")
        return
    if problem not in (None, "job-shop", "parallel-machines"):
        raise InputError(
            f"{brief(min(lists))} is a choice of machines; "
            f"add {option('problem', 'job-shop')}, or {option('assume', 'exact-names')}"
        )
    if not table.has("step") and problem != "parallel-machines":
        table.add_column("step", list(range(len(table))), is_label=False)
    chosen = [
        (row, at) for row, cell in enumerate(table.columns[machine]) for at in range(len(parts.get(cell, [cell])))
    ]
    table.select([row for row, _ in chosen])
    listed = [parts.get(cell, [cell]) for cell in table.columns[machine]]
    table.columns[machine] = [names[at] for names, (_, at) in zip(listed, chosen)]
    for column in columns_like(table, "time", "piece_time", "setup"):
        times = [re.split(r"\s*[|;/]\s*", cell) if isinstance(cell, str) else [cell] for cell in table.columns[column]]
        for row in (row for row, own in enumerate(times) if len(own) not in (1, len(listed[row]))):
            raise table.error(row, column, "give one time, or one for each of the step's machines")
        table.columns[column] = [own[at % len(own)] for own, (_, at) in zip(times, chosen)]
    table.notes.append(f"a cell such as {brief(min(lists))} was taken as a choice of machines")
