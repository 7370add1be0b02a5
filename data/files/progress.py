"""A report of what has really happened: a row for each operation that has run or is running."""

import os
from functools import cached_property
from typing import Any

import numpy as np

from shopbound.data.errors import InputError, counted, suggest
from shopbound.data.files.disk import as_path, naming
from shopbound.data.files.reading.content import content_of
from shopbound.data.files.tables.instances import main_sheet
from shopbound.data.files.tables.layouts.guessing import columns_like, part_joined_words
from shopbound.data.files.tables.sheets import Sheet, text_sheet
from shopbound.data.files.tables.table import Table, as_text
from shopbound.data.files.tables.values import TableOptions
from shopbound.data.files.tables.words import likeness_key
from shopbound.data.instances.headers import spaced
from shopbound.data.instances.job_shop import JobShop
from shopbound.data.instances.rules.common.windows import as_windows, flattened
from shopbound.data.instances.rules.labels import Labels, own_machine
from shopbound.data.instances.rules.pauses import Pauses
from shopbound.data.instances.shops import Shop
from shopbound.data.names import Names
from shopbound.data.numbers import Number, plain
from shopbound.data.schedules.past import DONE, GONE, RUNNING, Fact
from shopbound.data.wording import option

_WORDS = {
    "remaining": {"remaining", "remainder", "left", "rest", "restzeit"},
    "start": {"start", "started", "starts", "begin", "began"},
    "end": {"end", "ended", "ends", "finish", "finished", "completed"},
}
_NAMED_ROWS = 5


def read_progress(
    source: Any, shop: Shop, now: Number, notes: list[str], encoding: str | None = None, **settings: Any
) -> list[Fact]:
    """`source` is a file, a data frame or a list of mappings. `settings` are those of `TableOptions`."""
    options = TableOptions(calendar=shop.calendar, **settings).for_side_table()
    if isinstance(source, str | os.PathLike):
        with naming(as_path(source)):
            return _Report(_sheet(source, encoding), shop, now, options, notes).facts()
    return _Report(_sheet(source, encoding), shop, now, options, notes).facts() if len(source) else []


def _sheet(source: Any, encoding: str | None) -> Sheet:
    if isinstance(source, list | tuple):
        if not all(isinstance(row, dict) for row in source):
            raise InputError("each row of the progress must be a dict, with job, step, machine, start and end")
        header = list(dict.fromkeys(key for row in source for key in row))
        return Sheet("", list(enumerate([header, *([row.get(key) for key in header] for row in source)])))
    content = content_of(source, [], encoding)
    return text_sheet(content) if isinstance(content, str) else main_sheet(content, None, ("progress",), [])


class _Report:
    def __init__(self, sheet: Sheet, shop: Shop, now: Number, options: TableOptions, notes: list[str]) -> None:
        self._shop, self._now, self._notes = shop, now, notes
        self._table = table = Table(sheet, options, notes)
        self._labels = shop.labels if isinstance(shop, JobShop) else Labels()
        self._jobs = _positions(shop.jobs)
        self._machines = _positions(shop.machines)
        part_joined_words(table)
        for column, header in enumerate(table.headers):
            words = set(spaced(as_text(header or "")).casefold().split())
            meaning = next((key for key, signs in _WORDS.items() if words & signs), None)
            table.meanings[column] = meaning if meaning and not table.has(meaning) else table.meanings[column]
        self._columns: dict[str, int] = {}
        for key in ("job", "step", "item", "machine", *_WORDS):
            for column in columns_like(table, key)[:1]:
                self._columns[key] = column
                table.use(column, key)
        if not {"job", "start"} <= self._columns.keys() or not {"step", "item", "machine"} & self._columns.keys():
            raise InputError("the progress needs the columns job, step, machine, start, and end or remaining")
        table.report_unused()

    def facts(self) -> list[Fact]:
        table, facts, gone = self._table, list[Fact](), list[str]()
        starts, ends, remaining = self._times("start", "start"), self._times("end", "end"), self._times("remaining")
        seen: set[int] = set()
        for row, name in enumerate(table.groups_filled_down(self._columns["job"]) if len(table) else ()):
            if starts[row] is None and ends[row] is None:
                continue
            self._require_times(row, starts[row], ends[row], remaining[row])
            is_running, job = ends[row] is None, self._jobs.get(name, self._jobs.get(likeness_key(name)))
            step = GONE if job is None else self._step(row, job)
            if step == GONE:
                self._require_finished(row, name, is_running, job)
                gone.append(" ".join(filter(None, (name, self._text(row, "step")))))
            elif step in seen:
                raise self._error(row, "job", "this step stands twice; give it one row, from its first start")
            seen.add(step)
            if job is not None and (machine := self._machine(row, job, step)) is not None:
                end = self._end_of(machine, remaining[row]) if is_running else ends[row]
                state = RUNNING if is_running else DONE
                facts.append(Fact(job, step, machine, starts[row], end, state, self._text(row, "step")))
        if gone:
            listed = ", ".join(gone[:_NAMED_ROWS]) + ", ..." * (len(gone) > _NAMED_ROWS)
            self._notes.append(f"the progress has {counted(len(gone), 'finished step')} that the shop lacks: {listed}")
        return facts

    def _times(self, key: str, role: Any = "duration") -> list[Any]:
        if key not in self._columns or not len(self._table):
            return [None] * len(self._table)
        values = self._table.numbers([self._columns[key]], role, negative=role != "duration")[:, 0]
        return [None if np.isnan(value) else plain(value) for value in values]

    def _text(self, row: int, key: str) -> str | None:
        cell = self._table.columns[self._columns[key]][row] if key in self._columns else None
        return None if cell is None else as_text(cell)

    def _error(self, row: int, key: str, problem: str) -> InputError:
        return self._table.error(row, self._columns.get(key, self._columns["job"]), problem)

    def _require_times(self, row: int, start: Any, end: Any, remaining: Any) -> None:
        if start is None:
            raise self._error(row, "start", "the step has an end, but no start")
        if (end is None and remaining is None) or (end is not None and remaining):
            raise self._error(row, "end", "give either the end or, for running work, what is remaining")
        if end is not None and end < start:
            raise self._error(row, "end", "the step ends before it starts")
        if max(start, start if end is None else end) > self._now:
            raise self._error(
                row, "start" if start > self._now else "end", f"this is after {option('now')}, so it is no fact yet"
            )

    def _require_finished(self, row: int, name: str, is_running: bool, job: int | None) -> None:
        """Only what is finished may have left the export."""
        if is_running and job is None:
            raise self._error(row, "job", f"there is no job {name!r}; {suggest(name, self._shop.jobs)}")
        if is_running:
            raise self._error(row, "step", f"job {name!r} has no such step, and a running one must be in the shop")

    def _step(self, row: int, job: int) -> int:
        shop, steps = self._shop, self._shop.steps
        own = range(steps.first[job], steps.first[job + 1])
        label, item = self._text(row, "step"), self._text(row, "item")
        labels = self._labels.steps.get(shop.jobs[job])
        if labels and label is not None:
            return next((step for step in own if _is_same_label(labels[steps.item[step]], label)), GONE)
        if isinstance(shop, JobShop) and item is not None and item.isdecimal():
            return next((step for step in own if steps.item[step] == int(item)), GONE)
        if label is not None and label.isdecimal():
            first = self._first_number
            if int(label) - first >= len(own):
                raise self._error(row, "step", f"job {shop.jobs[job]!r} has {counted(len(own), 'step')}, from {first}")
            note = f"the shop has no labels, so the progress's steps count from {first}"
            self._notes += {note}.difference(self._notes)
            return own[int(label) - first]
        # A step may go by the name of its machine.
        machines = self._machines_named(label or self._text(row, "machine") or "", job)
        able = [step for step in own if set(machines) & set(self._options(step))]
        if len(able) == 1:
            return able[0]
        raise self._error(row, "step", f"which step of job {shop.jobs[job]!r} is this? Give its number, from 1")

    @cached_property
    def _first_number(self) -> int:
        labels = (self._text(row, "step") or "" for row in range(len(self._table)))
        return 0 if any(label.isdecimal() and not int(label) for label in labels) else 1

    def _options(self, step: int) -> list[int]:
        steps = self._shop.steps
        machines: list[int] = steps.machine[steps.first_option[step] : steps.first_option[step + 1]].tolist()
        return machines

    def _machines_named(self, name: str, job: int) -> list[int]:
        """A work centre stands for its machines."""
        for own in (name, own_machine(name, self._shop.jobs[job])):
            if (machine := self._machines.get(own, self._machines.get(likeness_key(own)))) is not None:
                return [machine]
        centres = self._labels.centres.items()
        return [self._machines[machine] for machine, centre in centres if likeness_key(centre) == likeness_key(name)]

    def _machine(self, row: int, job: int, step: int) -> int | None:
        name = self._text(row, "machine")
        found = self._machines_named(name, job) if name is not None else [] if step == GONE else self._options(step)
        if len(found) == 1 or step == GONE:
            return found[0] if len(found) == 1 else None
        if found:
            choice = " or ".join(repr(self._shop.machines[machine]) for machine in found[:_NAMED_ROWS])
            raise self._error(row, "machine", f"which machine was it? Write {choice}")
        raise self._error(row, "machine", f"there is no machine {name!r}; {suggest(name, self._shop.machines)}")

    def _end_of(self, machine: int, remaining: Number) -> Number:
        """Running work pauses in its machine's breaks, and goes on once the machine is up again."""
        shop, name = self._shop, self._shop.machines[machine]
        breaks = [] if shop.break_windows is None else shop.break_windows[shop.break_machines == machine].tolist()
        lost = flattened({name: [*breaks, *shop.downtime.get(name, ())]})
        _, windows = as_windows(lost, Names([name], 1, "machine"), None, "breaks")
        if windows is None or not remaining:
            return plain(self._now + remaining)
        pauses = Pauses.of(windows)
        return plain(pauses.moment(pauses.worked(np.array([self._now])) + remaining, is_end=True)[0])


def _positions(names: tuple[str, ...]) -> dict[str, int]:
    """By name, and by any like spelling."""
    return {likeness_key(name): at for at, name in enumerate(names)} | {name: at for at, name in enumerate(names)}


def _is_same_label(one: str, two: str) -> bool:
    """A spreadsheet turns 0010 into 10, and a data frame into 10.0."""
    first, second = (likeness_key(label.removesuffix(".0")).lstrip("0") for label in (one, two))
    return first == second
