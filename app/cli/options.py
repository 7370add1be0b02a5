"""Arguments that several commands share."""

import functools
import inspect
import math
import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Argument, Option

import shopbound as sb

if TYPE_CHECKING:
    from shopbound.data import Instance, Schedule

AsJson = Annotated[bool, Option("--json", help="Print JSON, and nothing else.")]
Solver = Annotated[str, Option(metavar="highs|cbc", help="The MILP solver, for the methods that need one.")]
TimeLimit = Annotated[float, Option(metavar="S", help="Seconds for the whole call.")]
TimeBesideWork = Annotated[
    float | None,
    Option(metavar="S", help="Stop a run after so many seconds. [default: 30, unless there is a work limit]"),
]
WorkLimit = Annotated[
    float | None,
    Option(metavar="W", help="Stop after so much work, a unit being about a second. Such a run repeats exactly."),
]
Threads = Annotated[int | None, Option(metavar="N", help="How many to use. [default: the cores, up to 8]")]
Seed = Annotated[int, Option(metavar="N", help="Seed of all random choices.")]
ResultOut = Annotated[Path | None, Option(metavar="FILE", help="Write the result: JSON, .csv or .xlsx.")]
GanttOut = Annotated[Path | None, Option(metavar="FILE", help="Draw the schedule: .html, .png, .svg or .pdf.")]
FloorOut = Annotated[Path | None, Option(metavar="FILE", help="Write the floor's lists by machine and day, as .html.")]
Settings = Annotated[list[str] | None, Option("--option", metavar="KEY=VALUE", help="An option of the method.")]
MoreFiles = Annotated[list[Path] | None, Argument(metavar="[FILE]...", help="More instance files.")]
Workers = Annotated[int | None, Option(metavar="N", help="Local processes. [default: cores / threads]")]
Scheduler = Annotated[str | None, Option(metavar="ADDRESS", help="Run on this Dask scheduler.")]
RowsOut = Annotated[
    Path | None, Option(metavar="FILE", help="Write a row for each run, .jsonl or .csv. The same command resumes it.")
]
TablesOut = Annotated[list[Path] | None, Option(metavar="FILE", help="The summary as .csv, .md or .tex.")]

# The flags that `read` has under another name.
_NO_ARGUMENTS = (
    "file",
    "non_permutation",
    "column",
    "no_wait",
    "blocking_machines",
    "capacity",
    "join",
    "ignore_sheet",
    "side_constraint",
)


@dataclass(frozen=True)
class Source:
    """The instance file, and the flags that say how to read it."""

    file: Annotated[
        Path, Argument(metavar="FILE", help="The jobs and their times: JSON, CSV, .xlsx or a benchmark file.")
    ]
    problem: Annotated[
        str | None,
        Option(
            metavar="P",
            help="flow-shop, open-shop, job-shop, parallel-machines, orders, flexible-orders or path-cover, "
            "if the file does not say.",
        ),
    ] = None
    objective: Annotated[
        str | None,
        Option(
            metavar="O",
            help="total-completion, late-orders, total-tardiness or max-lateness. For shops also makespan, "
            "total-earliness, total-setup, or a mix like '3*total-tardiness + total-setup'. After a comma comes one "
            "that breaks its ties.",
        ),
    ] = None
    conflicts: Annotated[Path | None, Option(metavar="FILE", help="Conflicts to add: pairs, a matrix or a graph.")] = (
        None
    )
    setups: Annotated[Path | None, Option(metavar="FILE", help="Setups to add: machine, before, after, time.")] = None
    downtime: Annotated[Path | None, Option(metavar="FILE", help="Downtime to add: machine, start, end.")] = None
    fixed: Annotated[Path | None, Option(metavar="FILE", help="Fixed operations: job, machine, start, end.")] = None
    instance: Annotated[str | None, Option(metavar="K", help="Which instance of the file: from 1, or a name.")] = None
    rows: Annotated[str | None, Option(metavar="jobs|machines", help="What the rows of a matrix are.")] = None
    non_permutation: Annotated[bool, Option("--non-permutation", help="Let machines differ in job order.")] = False
    preemptive: Annotated[bool, Option("--preemptive", help="Let operations be interrupted.")] = False
    preproduction: Annotated[
        bool, Option("--preproduction", help="Orders: let machines work ahead of the release dates.")
    ] = False
    machines: Annotated[int | None, Option(metavar="M", help="How many parallel or flexible machines.")] = None
    speeds: Annotated[str | None, Option(metavar="V,V,...", help="The speeds of those machines.")] = None
    sheet: Annotated[str | None, Option(metavar="NAME", help="The workbook's sheet with the jobs.")] = None
    decimal: Annotated[str | None, Option(metavar="point|comma", help="The table's decimal mark.")] = None
    ignore: Annotated[list[str] | None, Option(metavar="COLUMN", help="Leave out a column of the table.")] = None
    column: Annotated[
        list[str] | None, Option(metavar="HEADER=WHAT", help="What a column is: job, machine, time, step, due, ...")
    ] = None
    machine_columns: Annotated[
        str | None, Option(metavar="A,B,...", help="The columns that are machines, in the order of the route.")
    ] = None
    assume: Annotated[
        list[str] | None, Option(metavar="WORD", help="Settle what a file leaves open, as its message suggests.")
    ] = None
    origin: Annotated[str | None, Option(metavar="DATE", help="Time 0. With it, dates are read and written.")] = None
    unit: Annotated[str | None, Option(metavar="U", help="Of all times: seconds, minutes, hours or days.")] = None
    calendar: Annotated[str | None, Option(metavar="HOURS", help="Opening hours, like 'Mon-Fri 08:00-17:00'.")] = None
    closed: Annotated[list[str] | None, Option(metavar="DATE", help="A day without work, or FIRST..LAST.")] = None
    encoding: Annotated[str | None, Option(metavar="NAME", help="The text encoding, such as cp1250.")] = None
    no_wait: Annotated[bool, Option("--no-wait", help="Let no job wait between its operations.")] = False
    min_wait: Annotated[float | None, Option(metavar="T", help="The minimum time lag between a job's operations.")] = (
        None
    )
    max_wait: Annotated[float | None, Option(metavar="T", help="The maximum time lag between them.")] = None
    blocking: Annotated[bool, Option("--blocking", help="A job holds its machine until it goes on.")] = False
    blocking_machines: Annotated[str | None, Option(metavar="A,B,...", help="The same, on these alone.")] = None
    capacity: Annotated[
        list[str] | None, Option(metavar="NAME=N", help="The units of a renewable resource, such as a crew.")
    ] = None
    absences: Annotated[Path | None, Option(metavar="FILE", help="Absences to add: pool, start, end, units.")] = None
    breaks: Annotated[Path | None, Option(metavar="FILE", help="Breaks to add: machine, start, end.")] = None
    machine_hours: Annotated[list[str] | None, Option(metavar="NAME=HOURS", help="A machine's weekly hours.")] = None
    crew_hours: Annotated[list[str] | None, Option(metavar="NAME=HOURS", help="A resource's weekly hours.")] = None
    join: Annotated[list[Path] | None, Option(metavar="FILE", help="A further table, such as routings.")] = None
    ignore_sheet: Annotated[list[str] | None, Option(metavar="NAME", help="Leave out a sheet.")] = None
    add: Annotated[Path | None, Option(metavar="FILE", help="New orders, or their operations.")] = None
    side_constraint: Annotated[
        list[str] | None,
        Option(
            metavar="NAME=JSON", help="Any side constraint in place of the file's, as in deadline=40. null removes it."
        ),
    ] = None

    def flags(self) -> dict[str, Any]:
        """The arguments for `read`."""
        from shopbound.data.files.tables.instances import parse_speeds
        from shopbound.data.files.tables.words import split_names

        flags = {name: value for name, value in vars(self).items() if name not in _NO_ARGUMENTS}
        flags["columns"] = _assignments(self.column, "--column HEADER=WHAT")
        flags["machine_hours"] = _assignments(self.machine_hours, "--machine-hours NAME=HOURS")
        flags["crew_hours"] = _assignments(self.crew_hours, "--crew-hours NAME=HOURS")
        pools = _assignments(self.capacity, "--capacity NAME=N").items()
        flags["capacities"] = {pool: int(units) if units.strip().isdecimal() else units for pool, units in pools}
        if (self.no_wait and self.max_wait) or (self.blocking and self.blocking_machines):
            raise sb.InputError("give only one of --no-wait and --max-wait, and of --blocking and --blocking-machines")
        flags["max_wait"] = 0 if self.no_wait else self.max_wait
        flags["blocking"] = self.blocking or split_names(self.blocking_machines or "") or None
        flags["machine_columns"] = split_names(self.machine_columns or "")
        flags["speeds"] = None if self.speeds is None else parse_speeds(self.speeds)
        flags |= {"preemptive": self.preemptive or None, "preproduction": self.preproduction or None}
        flags |= {"join": self.join, "ignore_sheets": self.ignore_sheet}
        flags["side_constraints"] = dict(map(_side_constraint, self.side_constraint or ()))
        return flags | {"permutation": False if self.non_permutation else None}

    def read(self) -> "Instance":
        return sb.read(self.file, **self.flags())

    def read_schedule(self, path: Path, instance: "Instance") -> "Schedule":
        settings: dict[str, Any] = {"encoding": self.encoding, "decimal": self.decimal, "assume": self.assume}
        return sb.read_schedule(path, calendar=instance.calendar, **settings)

    @property
    def inputs(self) -> list[Path]:
        in_folder = sorted(self.file.iterdir()) if self.file.is_dir() else []
        return [*(value for value in vars(self).values() if isinstance(value, Path)), *(self.join or ()), *in_folder]

    def require_writable(self, *outputs: Path | None, other_input: Path | None = None) -> None:
        require_outputs(outputs, (*self.inputs, other_input))


def _assignments(given: list[str] | None, form: str) -> dict[str, str]:
    for setting in given or ():
        if "=" not in setting:
            raise sb.InputError(f"expected {form}, not {setting!r}")
    return dict(setting.rsplit("=", 1) for setting in given or ())


def _side_constraint(setting: str) -> tuple[str, Any]:
    """A value that does not begin like JSON is text, such as a date."""
    from shopbound.data.files import json_format

    name, equals, value = setting.partition("=")
    if not equals:
        raise sb.InputError(f"expected --side-constraint NAME=JSON, not {setting!r}")
    try:
        return name.strip(), json_format.parse(value)
    except sb.InputError as error:
        if value.lstrip().startswith(("[", "{", '"')) or not value.strip():
            raise sb.InputError(f"--side-constraint {name}: {error}") from None
        return name.strip(), value


def require_outputs(outputs: Sequence[Path | None], inputs: Sequence[Path | None]) -> None:
    """Refuses, before any work is done, outputs that cannot be written or that would destroy an input."""
    from shopbound.data.files.disk import require_writable

    paths = [path for path in outputs if path]
    for number, path in enumerate(paths):
        if path.resolve() in [other.resolve() for other in paths[:number]]:
            raise sb.InputError(f"two outputs would both be written to {path}")
        require_writable(path, filter(None, inputs))


def reads_instance(command: Callable[..., None]) -> Callable[..., None]:
    """Turns the command's first parameter into the arguments of `Source`. If it may be None, FILE is optional."""
    source, *own = inspect.signature(command).parameters.values()
    file, *flags = inspect.signature(Source).parameters.values()
    if source.annotation is not Source:
        file = file.replace(default=None)

    @functools.wraps(command)
    def with_source(**arguments: Any) -> None:
        reading = {parameter.name: arguments.pop(parameter.name) for parameter in (file, *flags)}
        command(Source(**reading) if reading["file"] else None, **arguments)

    parameters = [parameter.replace(kind=parameter.KEYWORD_ONLY) for parameter in (file, *own, *flags)]
    vars(with_source)["__signature__"] = inspect.Signature(parameters)
    with_source.__annotations__ = {parameter.name: parameter.annotation for parameter in parameters}
    return with_source


def parse_settings(settings: list[str] | None) -> dict[str, str]:
    parsed = {}
    for setting in settings or ():
        key, equals, value = setting.partition("=")
        if not equals:
            raise sb.InputError(f"expected KEY=VALUE, not {setting!r}")
        parsed[key.strip().replace("-", "_")] = value
    return parsed


def seconds_beside(time_limit: float | None, work_limit: float | None) -> float:
    from shopbound.solvers.engine.settings import DEFAULT_TIME_LIMIT

    return time_limit if time_limit is not None else DEFAULT_TIME_LIMIT if work_limit is None else math.inf


def seconds_left(time_limit: float, began: float) -> float:
    """Reading the file counts against the limit. A limit that is not valid is passed on, to be refused."""
    return max(0.0, time_limit - (time.monotonic() - began)) if time_limit >= 0 else time_limit
