"""A schedule: which job runs on which machine when."""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import FrozenInstanceError
from fractions import Fraction
from typing import Any, Protocol, overload

import numpy as np

from shopbound.data.calendars.calendar import UNITS, Calendar
from shopbound.data.calendars.moments import local_date
from shopbound.data.display import schedule_html
from shopbound.data.errors import InputError, brief
from shopbound.data.instances.instance import Instance
from shopbound.data.instances.job_shop import JobShop
from shopbound.data.instances.parallel_machines import ParallelMachines
from shopbound.data.instances.rules.pauses import ends_of
from shopbound.data.instances.shops import Shop
from shopbound.data.instances.steps import Steps
from shopbound.data.numbers import Array, as_floats, frozen, is_list, narrowed, plain, plain_list
from shopbound.data.operation import NO_ITEM, DatedOperation, Operation, as_operation


class Schedule(Sequence[Operation]):
    """An immutable list of operations. A preempted one has an entry for each piece.

    Build one from `Operation`s, from tuples in that order, or from mappings with those keys.

    Examples:
        >>> sb.Schedule([("table", "saw", 0, 6)])[0].machine
        'saw'
    """

    # Columns, since a large schedule has millions of rows. `job_index` and `machine_index` index the names.
    job_names: tuple[str, ...]
    machine_names: tuple[str, ...]
    job_index: Array
    machine_index: Array
    starts: Array
    ends: Array
    item_index: Array
    # Where each row stands in the table that it was read from.
    sheet_rows: tuple[int, ...] = ()
    # With a calendar: each row's start and end as local `datetime64`, in two columns.
    dates: Array | None = None
    # The user's own labels for each row, or None for a row without one.
    steps: Array | None = None
    parts: Array | None = None
    # `done` or `running` for a row that is a fact, and None for one that is planned.
    states: Array | None = None
    # For a planned row, the rules that it does not keep towards the facts, with spaces between them.
    waived: Array | None = None

    def __init__(self, rows: Iterable[Any] = ()) -> None:
        if hasattr(rows, "iloc"):
            rows = rows.to_dict("records")  # type: ignore[attr-defined]
        if not is_list(rows):
            advice = "; solve it first, and pass the result" * isinstance(rows, Instance)
            raise InputError(f"a schedule must be a list of operations, not {brief(rows)}{advice}")
        rows = list(rows)
        operations = [as_operation(row, f"schedule row {number}") for number, row in enumerate(rows, 1)]
        jobs: dict[str, int] = {}
        machines: dict[str, int] = {}
        self._fill(
            job_index=np.array([jobs.setdefault(row.job, len(jobs)) for row in operations], dtype=np.int64),
            machine_index=np.array(
                [machines.setdefault(row.machine, len(machines)) for row in operations], dtype=np.int64
            ),
            starts=_as_times([row.start for row in operations], "start"),
            ends=_as_times([row.end for row in operations], "end"),
            item_index=np.array([NO_ITEM if row.item is None else row.item for row in operations], dtype=np.int64),
            job_names=tuple(jobs),
            machine_names=tuple(machines),
            dates=_stated_dates(rows),
            steps=_stated_labels(rows, "step"),
            parts=_stated_labels(rows, "part"),
            states=_stated_states(rows),
            waived=as_texts(row.get("waived") if isinstance(row, Mapping) else None for row in rows),
        )

    @classmethod
    def from_columns(
        cls, instance: Instance, job: Array, machine: Array, start: Array, end: Array, item: Array | None = None
    ) -> "Schedule":
        """A schedule from columns that index the instance's jobs and machines, in order of time."""
        order = np.lexsort((machine, start))
        schedule = object.__new__(cls)
        schedule._fill(
            job_names=instance.jobs,
            machine_names=instance.machines,
            job_index=job[order],
            machine_index=machine[order],
            starts=narrowed(start[order]),
            ends=narrowed(end[order]),
            item_index=np.full(len(job), NO_ITEM) if item is None else item[order],
        )
        return schedule

    @classmethod
    def from_starts(cls, instance: Any, starts: Array) -> "Schedule":
        """A schedule without preemption, from a jobs by machines array of start times."""
        job, machine = np.nonzero(instance.times)
        start = starts[job, machine]
        return cls.from_columns(instance, job, machine, start, start + instance.times[job, machine])

    @classmethod
    def from_options(cls, instance: Instance, steps: Steps, option: Array, starts: Array) -> "Schedule":
        """A schedule from each step's option and start."""
        machine, pauses = steps.machine[option], instance.pauses() if isinstance(instance, Shop) else {}
        ends = ends_of(pauses, machine, starts, steps.time[option])
        return cls.from_columns(instance, steps.job, machine, starts, ends, steps.item)

    def options_and_starts(self, steps: Steps) -> tuple[Array, Array]:
        """The inverse of `from_options`, for a valid schedule that is indexed by the instance."""
        option = steps.option_of(self.job_index, self.machine_index, self.item_index)
        order = np.argsort(option)
        return option[order], self.starts[order]

    def start_table(self) -> Array:
        """The inverse of `from_starts`, with 0 where a job skips a machine."""
        starts = np.zeros((len(self.job_names), len(self.machine_names)), dtype=self.starts.dtype)
        starts[self.job_index, self.machine_index] = self.starts
        return starts

    def with_columns(self, **columns: Any) -> "Schedule":
        schedule = object.__new__(Schedule)
        schedule._fill(**vars(self) | ({"dates": None} if "starts" in columns else {}) | columns)
        return schedule

    def dated(self, calendar: Calendar | None) -> "Schedule":
        """With `starts_at` and `ends_at` for each row, if the calendar has an origin."""
        if calendar is None or calendar.origin is None:
            return self
        starts, ends = calendar.dates_of(self.starts, False), calendar.dates_of(self.ends, True)
        # A row of less than a second, just at closing time, would end before it starts.
        is_instant = (self.ends - self.starts) * UNITS[calendar.unit] < 1
        return self.with_columns(dates=np.column_stack((starts, np.where(is_instant, np.maximum(starts, ends), ends))))

    def labelled(self, instance: Instance) -> "Schedule":
        """With the instance's labels for steps and parts, if it has any."""
        labels = getattr(instance, "labels", None)
        if not labels:
            return self
        jobs, items = [self.job_names[job] for job in self.job_index.tolist()], self.item_index.tolist()
        routes = (labels.steps.get(job, ()) for job in jobs)
        stated = [None] * len(self) if self.steps is None else self.steps.tolist()
        steps = [route[item] if 0 <= item < len(route) else own for route, item, own in zip(routes, items, stated)]
        return self.with_columns(
            steps=np.array(steps, dtype=object) if labels.steps else None,
            parts=np.array([labels.parts.get(job) for job in jobs], dtype=object) if labels.parts else None,
        )

    def among(self, rows: Array | slice) -> "Schedule":
        columns = {name: getattr(self, name)[rows] for name in _COLUMNS if getattr(self, name) is not None}
        numbers = tuple(np.array(self.sheet_rows)[rows].tolist()) if self.sheet_rows else ()
        return self.with_columns(**columns, sheet_rows=numbers)

    def followed_by(self, other: "Schedule") -> "Schedule":
        """The first rows keep their places in their file."""
        joined = Schedule([*self.to_dicts(), *other.to_dicts()])
        return joined.with_columns(sheet_rows=self.sheet_rows and self.sheet_rows + (0,) * len(other))

    def rows_off_calendar(self, calendar: Calendar | None) -> Array:
        """The rows whose dates are not those of their times. A spreadsheet may have dropped the seconds."""
        if calendar is None or calendar.origin is None or self.dates is None:
            return np.zeros(0, dtype=np.int64)
        times = np.column_stack((self.starts, self.ends))
        seconds = calendar.misfit(self.dates.ravel(), times.ravel()).reshape(-1, 2)
        return np.flatnonzero(np.any(seconds >= _MINUTE, axis=1))

    def scaled(self, factor: Fraction) -> "Schedule":
        if factor == 1:
            return self
        start, end = (times * float(factor.numerator) / factor.denominator for times in (self.starts, self.ends))
        return self.with_columns(starts=narrowed(start), ends=narrowed(end))

    def indexed_by(self, instance: Instance) -> "Schedule":
        """The same rows with the instance's positions for jobs and machines, and -1 for names that it lacks.

        Where both have labels for their steps, those say which step a row is: finished ones may have left a route.
        A row of a job shop needs neither label nor item if only one step of its job can use its machine.
        """
        return self.with_columns(
            item_index=self._items(instance),
            job_index=_positions(self.job_names, instance.jobs)[self.job_index],
            machine_index=_positions(self.machine_names, instance.machines)[self.machine_index],
            job_names=instance.jobs,
            machine_names=instance.machines,
        )

    def _items(self, instance: Instance) -> Array:
        items = self._items_by_label(instance)
        if not isinstance(instance, JobShop) or not np.any(items == NO_ITEM):
            return items
        if isinstance(instance, ParallelMachines):
            return np.where(items == NO_ITEM, 0, items)
        steps, only = instance.steps, dict[tuple[str, str], int]()
        for step, machine in zip(steps.owner.tolist(), steps.machine.tolist()):
            key = instance.jobs[steps.job[step]], instance.machines[machine]
            only[key] = NO_ITEM if key in only else int(steps.item[step])
        items = items.copy()
        is_bare = items == NO_ITEM
        if self.states is not None and (self.steps is not None or not is_bare.all()):
            # Beside rows that say their steps, a fact that does not is one whose step has left the route.
            is_bare &= ~self.states.astype(bool)
        for row in np.flatnonzero(is_bare).tolist():
            job, machine = self.job_index[row], self.machine_index[row]
            if job >= 0 and machine >= 0:
                items[row] = only.get((self.job_names[job], self.machine_names[machine]), NO_ITEM)
        return items

    def _items_by_label(self, instance: Instance) -> Array:
        labels = getattr(instance, "labels", None)
        if self.steps is None or not labels:
            return self.item_index
        items = self.item_index.copy()
        for row, (job, label) in enumerate(zip(self.job_index.tolist(), self.steps.tolist())):
            route = labels.steps.get(self.job_names[job]) if job >= 0 else None
            if route and label is not None:
                items[row] = route.index(label) if label in route else GONE_ITEM
        return items

    def _fill(self, **columns: Any) -> None:
        vars(self).update(
            {name: frozen(value) if isinstance(value, np.ndarray) else value for name, value in columns.items()}
        )

    def place(self, index: int | np.integer[Any]) -> str:
        """A row as its file numbers it."""
        return f"row {self.sheet_rows[index] if self.sheet_rows else index + 1}"

    def to_dicts(self) -> list[dict[str, Any]]:
        """The rows as they stand in a JSON file; also what `pandas.DataFrame` takes."""
        header = self.header()
        return [{key: value for key, value in zip(header, row) if value is not None} for row in self.cells()]

    def header(self) -> list[str]:
        """The columns that the rows use."""
        has_items = bool(np.any(self.item_index != NO_ITEM))
        return [*Operation._fields[: 4 + has_items], *DATE_COLUMNS * (self.dates is not None), *self._labels()]

    def cells(self, guard: Callable[[str], str] = str) -> list[list[Any]]:
        """The rows, under that header. `guard` is applied to each name."""
        width, labels = 4 + ("item" in self.header()), self._labels().values()
        rows = zip(self._operations(), self._iso_dates(), *labels)
        return [
            [guard(row.job), guard(row.machine), *row[2:width], *dates, *(label and guard(label) for label in own)]
            for row, dates, *own in rows
        ]

    def _labels(self) -> dict[str, Array]:
        labels = {"step": self.steps, "part": self.parts, "state": self.states, "waived": self.waived}
        return {key: column for key, column in labels.items() if column is not None}

    def _iso_dates(self) -> list[list[str]]:
        return [[]] * len(self) if self.dates is None else np.datetime_as_string(self.dates).tolist()

    def __len__(self) -> int:
        return len(self.job_index)

    def __iter__(self) -> Iterator[Operation]:
        if self.dates is None:
            return self._operations()
        return (DatedOperation.of(row, *dates) for row, dates in zip(self._operations(), self._iso_dates()))

    def _operations(self) -> Iterator[Operation]:
        return map(
            Operation,
            (self.job_names[job] for job in self.job_index.tolist()),
            (self.machine_names[machine] for machine in self.machine_index.tolist()),
            plain_list(self.starts),
            plain_list(self.ends),
            (None if item == NO_ITEM else item for item in self.item_index.tolist()),
        )

    @overload
    def __getitem__(self, index: int) -> Operation: ...

    @overload
    def __getitem__(self, index: slice) -> "Schedule": ...

    def __getitem__(self, index: int | slice) -> "Operation | Schedule":
        if isinstance(index, slice):
            return self.among(index)
        item = int(self.item_index[index])
        job, machine = self.job_names[self.job_index[index]], self.machine_names[self.machine_index[index]]
        start, end = plain(self.starts[index]), plain(self.ends[index])
        row = Operation(job, machine, start, end, None if item == NO_ITEM else item)
        return row if self.dates is None else DatedOperation.of(row, *map(str, self.dates[index]))

    def __setattr__(self, name: str, value: object) -> None:
        raise FrozenInstanceError("schedules are immutable")

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Schedule) and len(self) == len(other) and set(self) == set(other)

    def __hash__(self) -> int:
        return hash(frozenset(self))

    def _repr_html_(self) -> str:
        return schedule_html(self)

    def __repr__(self) -> str:
        shown = ", ".join(repr(row if row.item is not None else row[:4]) for row in self[:8])
        return f"Schedule([{shown}{f', ... {len(self):,} rows' if len(self) > 8 else ''}])"


_COLUMNS = ("job_index", "machine_index", "starts", "ends", "item_index", "dates", "steps", "parts", "states", "waived")
DATE_COLUMNS = ("starts_at", "ends_at")
STATES = ("done", "running")
LATEST_TIME = 1e15
# The item of a row whose step is no longer on its job's route.
GONE_ITEM = 2**31 - 1
_MINUTE = 60


class HasSchedule(Protocol):
    """A result."""

    @property
    def schedule(self) -> Schedule | None: ...


def as_schedule(given: Any) -> Schedule:
    """Accepts a schedule, its rows, or a result."""
    if not hasattr(given, "iloc"):
        given = getattr(given, "schedule", given)
    if given is None:
        raise InputError("there is no schedule")
    return given if isinstance(given, Schedule) else Schedule(given)


def _positions(names: tuple[str, ...], known: tuple[str, ...]) -> Array:
    if names == known:
        return np.arange(len(names))
    position = {name: index for index, name in enumerate(known)}
    return np.array([position.get(name, -1) for name in names], dtype=np.int64)


def _as_times(values: list[Any], column: str) -> Array:
    times = as_floats(values, lambda row: f"the {column} in schedule row {row + 1}")
    wrong = ~(np.abs(times) < LATEST_TIME)
    if wrong.any():
        row = int(wrong.argmax())
        raise InputError(f"the {column} in schedule row {row + 1} is {brief(values[row])}, not a time below 1e15")
    return narrowed(times)


def _stated_labels(rows: list[Any], key: str) -> Array | None:
    return as_texts(
        row.get(key) if isinstance(row, Mapping) and {"item", "state"} & row.keys() else None for row in rows
    )


def as_texts(cells: Iterable[Any]) -> Array | None:
    texts = [cell if isinstance(cell, str) else None for cell in cells]
    return np.array(texts, dtype=object) if any(texts) else None


def _stated_states(rows: list[Any]) -> Array | None:
    states = [row.get("state") if isinstance(row, Mapping) else None for row in rows]
    return as_states(states)


def as_states(cells: Iterable[Any]) -> Array | None:
    """Any other word is somebody's own, and leaves the row planned."""
    states = [cell if cell in STATES else None for cell in cells]
    return np.array(states, dtype=object) if any(states) else None


def _stated_dates(rows: list[Any]) -> Array | None:
    """If every row has both."""
    dates = []
    for number, row in enumerate(rows, 1):
        stated = row if isinstance(row, Mapping) else getattr(row, "__dict__", {})
        if any(stated.get(key) is None for key in DATE_COLUMNS):
            return None
        for key in DATE_COLUMNS:
            dates.append(local_date(stated[key]))
            if dates[-1] is None:
                raise InputError(f"{key} in schedule row {number} is {brief(stated[key])}, not a date")
    return np.array(dates, dtype="datetime64[s]").reshape(-1, 2) if dates else None
