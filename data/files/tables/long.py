"""Tables with several rows a job: one for each operation, or for each item."""

import re
from collections import defaultdict
from collections.abc import Callable
from graphlib import CycleError, TopologicalSorter
from itertools import accumulate, pairwise
from typing import Any

import numpy as np

from shopbound.data.errors import InputError
from shopbound.data.files.tables.jobs import job_column, per_job
from shopbound.data.files.tables.step_columns import per_step
from shopbound.data.files.tables.table import Table, as_text
from shopbound.data.files.tables.totals import drop_totals
from shopbound.data.files.tables.words import machine_likeness, says_only_total
from shopbound.data.instances.headers import meaning, suggested
from shopbound.data.limits import require_size
from shopbound.data.numbers import Array, plain
from shopbound.data.wording import as_column, option

_NUMBERED = re.compile(r"(\D*?)\s*([0-9]+)")


def find_long_form(table: Table, guess_the_rest: Callable[[Table], None]) -> bool:
    """An export has headers of its own. Its data shows the form: jobs that recur, each time with another machine."""
    if table.has("machine", "time"):
        return True
    if not table.has_header or table.has("item") or table.machine_columns:
        return False
    recurring = [c for c in sorted(table.unused) if table.meanings[c] in (None, "job", "machine", "step", "resources")]
    recurring = [c for c in recurring if 1 < len(set(table.columns[c]) - {None}) < len(table)]
    jobs = [c for c in recurring if table.meanings[c] == "job"] if table.has("job") else recurring[:1]
    if not jobs or len(set(_filled_down(table.columns[jobs[0]]))) == len(table) - _count_totals(table, jobs[0]):
        return False
    job, owners = jobs[0], _filled_down(table.columns[jobs[0]])
    places = [c for c in recurring if c != job and (table.meanings[c] == "machine" or not table.is_numbers(c))]
    places = [c for c in places if 4 * len(set(zip(owners, table.columns[c]))) > 3 * len(table)]
    if not places or (table.meanings[job] is None and job > 1):
        return False
    named = [c for c in places if table.meanings[c] == "machine"]
    machine = (named or places)[0]
    if not named and any(not _is_tied(table.columns[machine], table.columns[other]) for other in places):
        raise _unclear(table, "the machine", "machine", places)
    if table.meanings[job] != "job" and not named and _is_machine_column(table, job, machine):
        job, machine = machine, job
    table.meanings[job], table.meanings[machine] = "job", "machine"
    guess_the_rest(table)
    if not any(table.has(word) for word in ("time", "piece_time", "rate")):
        _find_step(table, job, machine)
        times = [c for c in _unknown_numbers(table) if table.units[c]] or _unknown_numbers(table)
        if len(times) != 1:
            raise _unclear(table, "the time", "time", times)
        table.meanings[times[0]] = "time"
    for column in (c for c in (job, machine, *sorted(table.unused)) if table.meanings[c] in ("job", "machine", "time")):
        note = f"{table.label(column)} was taken as the {table.meanings[column]}"
        is_news = column not in table.settled and meaning(table.headers[column]) != table.meanings[column]
        table.notes += [note] * (is_news and note not in table.notes)
    return True


def _count_totals(table: Table, job: int) -> int:
    """The rows without a job that are called totals. They do not go on with the job above."""
    nameless = (row for row, name in enumerate(table.columns[job]) if name is None)
    return sum(any(says_only_total(cells[row]) for cells in table.columns) for row in nameless)


def _is_machine_column(table: Table, first: int, second: int) -> bool:
    """Whether the first of two columns of names holds the machines, and the second the jobs."""
    one, two = table.columns[first], table.columns[second]
    likeness = machine_likeness(set(one)) - machine_likeness(set(two))
    if table.meanings[first] == "machine" or abs(likeness) >= 0.3:
        return table.meanings[first] == "machine" or likeness > 0
    steps = [table.columns[c] for c in sorted(table.unused) if c not in (first, second) and table.is_numbers(c)]
    tied = [any(_is_tied(names, step) for step in steps) for names in (one, two)]
    if tied[0] != tied[1]:
        return tied[0]
    if len(set(one)) <= len(set(two)) and None not in one:
        raise _unclear(table, "the job", "job", [first, second])
    return False


def _is_tied(one: list[Any], two: list[Any]) -> bool:
    """Whether each value of one column always comes with the same value of the other, and the other way round."""
    return len(set(one)) == len(set(two)) == len(set(zip(one, two)))


def _unclear(table: Table, what: str, word: str, columns: list[int]) -> InputError:
    flags = " or ".join(table.flag(column, word) for column in columns) or as_column(word)
    return InputError(
        f"the table has a row for each operation, but it is not clear which column is {what}; add {flags}"
    )


def _unknown_numbers(table: Table) -> list[int]:
    return [c for c in sorted(table.unused) if table.meanings[c] is None and table.is_numbers(c)]


def _filled_down(cells: list[Any]) -> list[Any]:
    return list(accumulate(cells, lambda above, cell: above if cell is None else cell))


def _find_step(table: Table, job: int, machine: int) -> None:
    """Step numbers go up by one stride: from machine to machine, or within every job."""
    if table.has("step") or ("time" not in table.meanings and len(_unknown_numbers(table)) < 2):
        return
    for column in _unknown_numbers(table):
        cells, by_job = table.columns[column], defaultdict(set)
        if not all(str(plain(cell) if isinstance(cell, float) else cell).isdecimal() for cell in cells):
            continue
        for owner, cell in zip(_filled_down(table.columns[job]), cells):
            by_job[owner].add(int(cell))
        numbers = sorted(set().union(*by_job.values()))
        is_counted = all(sorted(own) == numbers[: len(own)] for own in by_job.values())
        is_counted &= len(by_job) > 1 and 2 * sum(map(len, by_job.values())) > len(cells)
        if len(set(np.diff(numbers))) == 1 and (is_counted or _is_tied(cells, table.columns[machine])):
            table.meanings[column] = "step"
            table.notes.append(f"{table.label(column)} was taken as the step")
            return


def _rows_by_job(table: Table, machine: int | None = None) -> tuple[list[str], Array, Array]:
    """The jobs, each row's job, and each row's time."""
    time, job = table.take("time") or 0, job_column(table)
    if job is None:
        raise InputError("the table needs a column 'job'")
    drop_totals(table, job, [time], machine)
    if machine is not None:
        if None in table.columns[job][1:]:
            table.columns[job] = _filled_down(table.columns[job])
            table.notes.append("a row without a job was taken to go on with the job above")
        _find_step(table, job, machine)
    position: dict[str, int] = {}
    owner = np.array([position.setdefault(name, len(position)) for name in table.groups(job)])
    return list(position), owner, np.nan_to_num(table.numbers([time])[:, 0], posinf=np.inf)


def item_arguments(table: Table) -> dict[str, Any]:
    table.take("item")
    names, owner, work = _rows_by_job(table)
    times = np.split(work[np.argsort(owner, kind="stable")], np.cumsum(np.bincount(owner))[:-1])
    return {"jobs": names, "times": times} | per_job(table, names, owner, work.sum())


def _steps(table: Table, column: int | None, owner: Array) -> Array:
    """Each row's step. Without such a column, each row is its job's next."""
    if column is None:
        _require_no_hidden_steps(table, owner)
        return np.arange(len(table))
    if not table.is_numbers(column):
        return _named_steps(table, column, owner)
    steps = table.numbers([column], "number")[:, 0]
    for row in np.flatnonzero(np.isnan(steps)):
        raise table.error(row, column, "the step is missing")
    return steps


def _named_steps(table: Table, column: int, owner: Array) -> Array:
    """Labels like OP10 count by their numbers. Words leave the rows in their order."""
    labels = [as_text(cell or "") for cell in table.columns[column]]
    numbered = [_NUMBERED.fullmatch(label) for label in labels]
    if all(numbered) and len({match[1].casefold() for match in numbered if match}) == 1:
        return np.array([int(match[2]) for match in numbered if match])
    table.notes.append(f"{table.label(column)} holds no numbers, so each job's rows were taken in their order")
    is_repeat = [bool(label) and label == above for label, above in zip(labels[1:], labels)] & (np.diff(owner) == 0)
    if is_repeat.any() and not table.options.assumes("alternatives"):
        problem = f"the step stands twice; add {option('assume', 'alternatives')} if either row will do"
        raise table.error(
            int(is_repeat.argmax()) + 1, column, f"{problem}, or {table.flag(column, 'ignore')} if both are run"
        )
    return np.append(0, np.cumsum(~is_repeat))


def _require_no_hidden_steps(table: Table, owner: Array) -> None:
    """Whole numbers that are few, and differ within each job, may be steps. That matters if the rows disagree."""
    longest, rows = np.bincount(owner).max(), np.argsort(owner, kind="stable")
    for column in (column for column in _unknown_numbers(table) if column not in table.settled and longest > 1):
        texts = [as_text(cell or 0) for cell in table.columns[column]]
        if all(map(str.isdecimal, texts)) and len(set(texts)) <= min(2 * longest, len(texts) - 1):
            numbers = np.array(list(map(int, texts)))
            falls = (np.diff(numbers[rows]) < 0) & (np.diff(owner[rows]) == 0)
            if falls.any() and len(set(zip(owner.tolist(), texts))) == len(texts):
                flags = f"{table.flag(column, 'step')}, or {table.flag(column, 'ignore')}"
                raise InputError(
                    f"{table.label(column)} may number the steps, in another order than the rows; add {flags}"
                )


def long_arguments(table: Table, problem: str | None) -> dict[str, Any]:
    column = table.take("machine") or 0
    names, owner, lengths = _rows_by_job(table, column)
    visited = table.groups(column)
    steps = _steps(table, table.take("step"), owner) if problem == "flow-shop" else np.arange(len(table))
    routes: dict[int, dict[str, None]] = defaultdict(dict)
    for row in np.argsort(steps, kind="stable").tolist():
        job, machine = int(owner[row]), visited[row]
        if machine in routes[job]:
            problem = f"job {names[job]!r} has a second row for {machine!r}; see {option('problem', 'job-shop')}"
            raise table.error(row, column, problem)
        routes[job][machine] = None
    machines = list(dict.fromkeys(visited))
    require_size(len(names), len(machines))
    if problem == "flow-shop":
        machines = _route(machines, {tuple(route) for route in routes.values()}, table.notes)
        _require_no_other_route(table, visited, machines)
    position = {machine: index for index, machine in enumerate(machines)}
    times = np.zeros((len(names), len(machines)))
    places = np.array([position[machine] for machine in visited])
    times[owner, places] = lengths
    columns = per_job(table, names, owner, lengths.sum(), (places, lengths)) | per_step(table, owner, places, lengths)
    return {"jobs": names, "machines": machines, "times": times} | columns


def _require_no_other_route(table: Table, visited: list[str], machines: list[str]) -> None:
    """A column with a number for each machine may be the route, if the rows are merely sorted by name."""
    for column in _unknown_numbers(table) if machines == sorted(machines, key=str.casefold) else ():
        if _is_tied(visited, table.columns[column]):
            number = dict(zip(visited, table.numbers([column], "number", negative=True)[:, 0]))
            if sorted(machines, key=number.__getitem__) != machines:
                raise InputError(
                    f"{table.label(column)} puts the machines in another order than the rows do; "
                    f"add {table.flag(column, 'step')}, or {table.flag(column, 'ignore')}"
                )


def route_arguments(table: Table, is_one_stage: bool) -> dict[str, Any]:
    """A job's rows with the same step are alternatives. One stage needs no column of steps."""
    column, time = table.take("machine") or 0, next(c for c in sorted(table.unused) if table.meanings[c] == "time")
    names, owner, lengths = _rows_by_job(table, column)
    for empty in np.flatnonzero(np.isnan(table.numbers([time]))):
        raise table.error(empty, time, "the time is missing; write 0 for a step that takes none")
    is_part = table.has("item") and not table.is_numbers(table.meanings.index("item"))
    step = table.take("step" if table.has("step") or is_part else "item")
    visited = table.groups(column)
    numbers = np.zeros(len(table)) if is_one_stage and step is None else _steps(table, step, owner)
    routes: list[dict[float, dict[str, float]]] = [defaultdict(dict) for _ in names]
    for row, (job, number, machine) in enumerate(zip(owner.tolist(), numbers.tolist(), visited)):
        if machine in routes[job][number]:
            raise table.error(row, column, f"job {names[job]!r} has a second row for this step and {machine!r}")
        routes[job][number][machine] = lengths[row]
    steps = [[route[number] for number in sorted(route)] for route in routes]
    columns = per_job(table, names, owner, lengths.sum(), (numbers, lengths)) | per_step(table, owner, numbers, lengths)
    return {"jobs": names, "routes": steps, "labels": _labels(table, names, owner, step, numbers, visited)} | columns


def _labels(
    table: Table, names: list[str], owner: Array, step: int | None, numbers: Array, visited: list[str]
) -> dict[str, Any]:
    """The user's own, for the plan. A table that we wrote has them in columns of their own."""
    jobs, labels = [names[job] for job in owner.tolist()], dict[str, Any]()
    parts = (
        c
        for c in sorted(table.unused)
        if table.meanings[c] in ("part", "item", "label_part")
        or (table.meanings[c] is None and suggested(table.headers[c]) == "part")
    )
    part = next(
        (c for c in parts if len({pair for pair in zip(jobs, table.columns[c]) if pair[1] is not None}) <= len(names)),
        None,
    )
    for key, column, owners in (("parts", part, jobs), ("centres", table.take("label_centre"), visited)):
        if column is not None:
            table.use(column, key[:-1])
            labels[key] = {own: as_text(cell) for own, cell in zip(owners, table.columns[column]) if cell is not None}
    step = table.take("label_step") if table.has("label_step") else step if table.has_step_labels else None
    by_job = defaultdict[str, dict[float, Any]](dict)
    for job, number, cell in zip(jobs, numbers.tolist(), () if step is None else table.columns[step]):
        by_job[job][number] = cell
    listed = {job: [own[number] for number in sorted(own)] for job, own in by_job.items() if None not in own.values()}
    texts = {job: list(map(as_text, own)) for job, own in listed.items()}
    is_plain = all(own == list(map(str, range(len(own)))) for own in texts.values())
    return (
        labels
        if is_plain
        else labels | {"steps": {job: own for job, own in texts.items() if len(set(own)) == len(own)}}
    )


def _route(machines: list[str], routes: set[tuple[str, ...]], notes: list[str]) -> list[str]:
    """Each job's rows are in the order of its route, and the first job may well skip a machine."""
    sorter = TopologicalSorter(dict.fromkeys(machines, ()))
    for earlier, later in (step for route in routes for step in pairwise(route)):
        sorter.add(later, earlier)
    try:
        sorter.prepare()
    except CycleError as error:
        first, second = error.args[1][:2]
        raise InputError(
            f"the rows do not agree on whether {first!r} or {second!r} comes first; in a flow shop, list each "
            f"job's rows in the order of the route, or use {option('problem', 'job-shop')}"
        ) from None
    order: list[str] = []
    while ready := sorted(sorter.get_ready(), key=machines.index):
        if len(ready) > 1:
            notes.append(f"no job settles whether {ready[0]!r} or {ready[1]!r} comes first, and none needs both")
        order += ready
        sorter.done(*ready)
    return order
