"""The public call `inspect`: how a file is read, without solving it."""

from dataclasses import asdict, dataclass
from typing import Any

from shopbound.data.display import html_table
from shopbound.data.errors import InputError
from shopbound.data.files.draft import missing_problem
from shopbound.data.files.reading.instances import read
from shopbound.data.files.tables.values import ColumnUse
from shopbound.data.instances.instance import Instance
from shopbound.data.instances.job_shop import JobShop
from shopbound.data.instances.orders import FlexibleOrders
from shopbound.data.numbers import plain, plain_list
from shopbound.data.wording import option

_MOST_STEPS = 20


@dataclass(frozen=True, repr=False)
class Inspection:
    """What the reader made of a file.

    Attributes:
        columns: For each column of a table: its `sheet`, `header`, `meaning` (or `set aside`) and `unit`.
        first_job: The first job's route and dates, in words.
        notes: What was assumed or set aside.

    Examples:
        >>> sb.write(sb.example("joinery"), "jobs.csv")
        >>> sb.inspect("jobs.csv", problem="flow-shop").columns[0].meaning
        'job'
    """

    instance: Instance
    columns: tuple[ColumnUse, ...]
    unit: str | None
    first_job: str
    notes: tuple[str, ...]

    def cells(self) -> list[list[str]]:
        """The header and a row for each column."""
        return [
            ["sheet", "column", "meaning", "unit"],
            *([cell or "" for cell in asdict(use).values()] for use in self.columns),
        ]

    def to_dict(self) -> dict[str, Any]:
        stated = {"problem": self.instance.problem, "instance": self.instance.description(), "unit": self.unit}
        return stated | {
            "columns": list(map(asdict, self.columns)),
            "first_job": self.first_job,
            "notes": list(self.notes),
        }

    def _lines(self) -> list[str]:
        return [
            repr(self.instance),
            f"unit: {self.unit or 'not stated'}",
            self.first_job,
            *(f"note: {n}" for n in self.notes),
        ]

    def __repr__(self) -> str:
        uses = (f"{use.sheet}{'.' * bool(use.sheet)}{use.header}: {use.meaning}" for use in self.columns)
        return "\n".join([*self._lines(), *uses])

    def _repr_html_(self) -> str:
        return html_table(self.cells()[0], self.cells()[1:], "; ".join(self._lines()))


def inspect(source: Any, **arguments: Any) -> Inspection:
    """Reads an instance as `read` does, and says how.

    Args:
        source: As for `read`.
        **arguments: Those of `read`. Without `problem`, a file that does not say is shown as a job shop.

    Returns:
        Each column's meaning, the first job's route, the unit, and what was set aside.

    Examples:
        >>> sb.write(sb.example("joinery"), "jobs.csv")
        >>> sb.inspect("jobs.csv").instance.problem
        'job-shop'
    """
    try:
        instance, notes = read(source, **arguments), list[str]()
    except InputError as error:
        if arguments.get("problem") or str(missing_problem()) not in str(error):
            raise
        arguments["problem"] = "job-shop"
        instance = read(source, **arguments)
        notes = [f"the file does not say which problem it is, and is shown as a job shop; see {option('problem')}"]
    unit = instance.calendar.unit if instance.calendar else None
    return Inspection(instance, instance.column_uses, unit, _first_job(instance), (*notes, *instance.notes))


def _first_job(instance: Any) -> str:
    name = instance.jobs[0]
    if isinstance(instance, JobShop):
        steps = [" or ".join(f"{machine} {time}" for machine, time in step.items()) for step in instance.routes[0]]
        steps = [f"[{label}] {step}" for label, step in zip(instance.labels.steps.get(name, ()), steps)] or steps
    elif isinstance(instance, FlexibleOrders):
        steps = list(map(str, plain_list(instance.times[0])))
    else:
        steps = [f"{machine} {time}" for machine, time in zip(instance.machines, plain_list(instance.times[0])) if time]
    route = (" -> " if getattr(instance, "has_routes", False) else ", ").join(steps[:_MOST_STEPS])
    facts = [f"job {name}: {route}{' ...' * (len(steps) > _MOST_STEPS)}"]
    for word in ("release", "due", "deadline"):
        dates, calendar = getattr(instance, word), instance.calendar
        if dates is not None and abs(dates[0]) < float("inf") and (dates[0] or word != "release"):
            date = (
                f" ({calendar.date_of(dates[0], word != 'release'):%Y-%m-%d %H:%M})"
                if calendar and calendar.origin
                else ""
            )
            facts.append(f"{word} {plain(dates[0])}{date}")
    return "; ".join([*facts, f"weight {plain(instance.weights[0])}"])
