"""The foreman's page: the load of each work centre by day, and a list to print for each machine and day."""

from bisect import bisect_left, bisect_right
from collections.abc import Iterator
from dataclasses import dataclass
from html import escape
from operator import itemgetter
from pathlib import Path

import numpy as np

from shopbound.data import Schedule
from shopbound.data.calendars.calendar import UNITS
from shopbound.data.errors import InputError
from shopbound.data.files.disk import PathLike, as_path, replacing
from shopbound.data.instances.instance import Instance
from shopbound.data.instances.rules.labels import Labels, own_machine
from shopbound.data.instances.rules.pauses import Pauses
from shopbound.data.instances.shops import Shop
from shopbound.data.numbers import Array, plain
from shopbound.data.schedules.changeovers import Changeover, changeovers_of
from shopbound.data.schedules.result import Result
from shopbound.data.schedules.usage import job_ends
from shopbound.pictures.plans import drawn_schedule

_DAYS_PER_TABLE = 7
_MOST_DAYS = 5000


@dataclass(frozen=True, repr=False)
class FloorPage:
    """`html` is the whole page."""

    html: str

    def _repr_html_(self) -> str:
        style = "width: 100%; height: 600px; border: 0"
        return f'<iframe title="Lists for the floor" sandbox style="{style}" srcdoc="{escape(self.html)}"></iframe>'


def floor_lists(
    result: Result | Schedule, path: PathLike | None = None, *, instance: Instance | None = None
) -> FloorPage:
    """A page for the foreman: each work centre's load by day, and one printed sheet for each machine and day.

    Changeovers stand between the operations, and each crew that does them gets sheets of its own.

    Args:
        result: A result, or a schedule.
        path: An .html file to write.
        instance: By default the result's. Without a calendar's dates, the whole plan is one day.

    Returns:
        The page, which a notebook shows.

    Examples:
        >>> "<h2>saw" in sb.floor_lists(sb.solve(sb.example("joinery")), "floor.html").html
        True
    """
    instance = instance or getattr(result, "instance", None)
    if instance is None:
        raise InputError("the lists need the plan's instance")
    if path is not None:
        require_page(path)
    floor = _Floor(instance, drawn_schedule(result, instance).labelled(instance))
    frame = (Path(__file__).parent / "floor.html").read_text(encoding="utf-8")
    html = frame.replace("{{content}}", "\n".join([*floor.loads(), *floor.lists(), *floor.crew_lists()]))
    if path is not None:
        with replacing(path) as draft:
            draft.write_text(html, encoding="utf-8")
    return FloorPage(html)


def require_page(path: PathLike) -> None:
    if as_path(path).suffix.lower() not in (".html", ".htm"):
        raise InputError(f"cannot write {path}: the lists for the floor must end in .html")


class _Floor:
    """A *post* is a machine, or a whole work centre that is unlimited."""

    def __init__(self, instance: Instance, rows: Schedule) -> None:
        self._instance, self._rows = instance, rows.among(np.argsort(rows.starts, kind="stable"))
        self._calendar = instance.calendar if instance.calendar and instance.calendar.origin else None
        self._pauses = instance.pauses() if isinstance(instance, Shop) else {}
        self._is_late = job_ends(instance, rows) > (np.inf if instance.due is None else instance.due)
        labels = getattr(instance, "labels", Labels())
        self._centre = [labels.centres.get(machine, machine) for machine in instance.machines]
        own = {own_machine(centre, job): centre for centre in set(labels.centres.values()) for job in instance.jobs}
        self._unlimited = set(labels.centres.values()) - {c for m, c in labels.centres.items() if m not in own}
        self._post = [c if c in self._unlimited else m for m, c in zip(instance.machines, self._centre)]
        self._days, self._edges = self._find_days()
        # By day and post: the rows, each with the time that it is worked on there.
        self._work: dict[tuple[int, str], list[tuple[int, float]]] = {}
        self._cut_into_days()
        # Likewise the changeovers, each on the days on which it is worked on.
        self._changeovers: dict[tuple[int, str], list[tuple[Changeover, float]]] = {}
        position = {machine: at for at, machine in enumerate(instance.machines)}
        for setup in changeovers_of(instance, rows):
            for day, time in self._by_day(position[setup.machine], setup.start, setup.end):
                self._changeovers.setdefault((day, self._post[position[setup.machine]]), []).append((setup, time))

    def _find_days(self) -> tuple[list[str], Array]:
        rows, calendar = self._rows, self._calendar
        span = np.array([rows.starts.min(initial=0), rows.ends.max(initial=0)])
        if calendar is None:
            return ["the whole plan"], span
        first, last = calendar.dates_of(span, False).astype("datetime64[D]")
        if last - first > np.timedelta64(_MOST_DAYS, "D"):
            raise InputError(f"the plan is longer than {_MOST_DAYS:,} days, which is too long for lists by day")
        days = np.arange(first, last + np.timedelta64(2, "D"), np.timedelta64(1, "D"))
        return [f"{day:%a %Y-%m-%d}" for day in days[:-1].tolist()], calendar.times_of(days.astype("datetime64[s]"))

    def _worked(self, machine: int, times: Array) -> Array:
        pauses: Pauses | None = self._pauses.get(machine)
        return times if pauses is None else pauses.worked(times)

    def _cut_into_days(self) -> None:
        rows = self._rows
        for row, machine in enumerate(rows.machine_index.tolist()):
            for day, time in self._by_day(machine, rows.starts[row], rows.ends[row]):
                self._work.setdefault((day, self._post[machine]), []).append((row, time))

    def _by_day(self, machine: int, start: float, end: float) -> Iterator[tuple[int, float]]:
        """The days on which a machine works within this span, each with that time."""
        edges = self._edges
        first, last = max(0, bisect_right(edges, start) - 1), bisect_left(edges, end)
        times = np.diff(self._worked(machine, np.clip(edges[first : last + 1], start, end)))
        return ((first + day, times[day]) for day in np.flatnonzero(times > 0).tolist())

    def _open_times(self, machine: int) -> Array:
        """By day, less breaks and downtime."""
        instance = self._instance
        times = np.diff(self._worked(machine, self._edges)).astype(float)
        for window in instance.downtime.get(instance.machines[machine], ()) if isinstance(instance, Shop) else ():
            times -= np.diff(self._worked(machine, np.clip(self._edges, window[0], window[1])))
        return times

    def _length(self, time: float) -> str:
        calendar = self._instance.calendar
        if calendar is None:
            return str(plain(round(time, 6)))
        hours, minutes = divmod(round(time * UNITS[calendar.unit] / 60), 60)
        return f"{hours}:{minutes:02}"

    def loads(self) -> Iterator[str]:
        centres = list(dict.fromkeys(self._centre))
        centre_of = dict(zip(self._post, self._centre))
        work = {centre: np.zeros(len(self._days)) for centre in centres}
        room = {centre: np.zeros(len(self._days)) for centre in centres}
        for (day, post), rows in self._work.items():
            work[centre_of[post]][day] += sum(time for _, time in rows)
        for machine, centre in enumerate(self._centre):
            room[centre] += 0 if centre in self._unlimited else self._open_times(machine)
        unit = "Hours" if self._instance.calendar else "Time"
        yield f"<h1>Load by work centre</h1><p>{unit} of work, and of the time that its machines are open.</p>"
        days = sorted({day for day, _ in self._work})
        for first in range(0, len(days), _DAYS_PER_TABLE):
            shown = days[first : first + _DAYS_PER_TABLE]
            header = "".join(f'<th><a href="#day-{day}">{self._days[day]}</a></th>' for day in shown)
            yield f'<table class="load"><thead><tr><th>Work centre</th>{header}</tr></thead><tbody>'
            for centre in centres:
                cells = "".join(self._load_cell(work[centre][day], room[centre][day]) for day in shown)
                yield f"<tr><th>{escape(centre)}</th>{cells}</tr>"
            yield "</tbody></table>"

    def _load_cell(self, work: float, room: float) -> str:
        if room <= 0:
            return f"<td>{self._length(work) if work else ''}</td>"
        share = f"{work / room:.0%}"
        return f'<td style="--share: {share}">{share}<small>{self._length(work)} of {self._length(room)}</small></td>'

    def lists(self) -> Iterator[str]:
        place, last_day = {post: at for at, post in reversed(list(enumerate(self._post)))}, None
        has_parts, has_dates = self._rows.parts is not None, self._instance.due is not None
        header = ["No.", "Order", *["Part"] * has_parts, "Step", "Start", "End", "Work", *["Due"] * has_dates]
        for day, post in sorted({*self._work, *self._changeovers}, key=lambda key: (key[0], place[key[1]])):
            anchor, last_day = f' id="day-{day}"' if day != last_day else "", day
            yield f'<section class="list"{anchor}><h2>{escape(post)} <span>{self._days[day]}</span></h2><table>'
            yield f"<thead><tr><th>{'</th><th>'.join(header)}</th><th class='tick'>Done</th></tr></thead><tbody>"
            work = enumerate(self._work.get((day, post), ()), 1)
            lines = [(self._rows.starts[row], self._list_row(number, row, time, day)) for number, (row, time) in work]
            lines += [
                (own.start, self._changeover_row(own, time, day))
                for own, time in self._changeovers.get((day, post), ())
            ]
            yield from (line for _, line in sorted(lines, key=itemgetter(0)))
            yield "</tbody></table></section>"

    def _changeover_row(self, own: Changeover, time: float, day: int) -> str:
        words = f'<td></td><td colspan="{2 + (self._rows.parts is not None)}">Changeover: {escape(own.in_words)}</td>'
        due = "<td></td>" * (self._instance.due is not None)
        return f'<tr class="changeover">{words}{self._when(own, time, day)}{due}<td class="tick">&#9744;</td></tr>'

    def _when(self, own: Changeover, time: float, day: int) -> str:
        cells = self._moment(own.start, False, day), self._moment(own.end, True, day), self._length(time)
        return "".join(f"<td>{cell}</td>" for cell in cells)

    def crew_lists(self) -> Iterator[str]:
        """For each crew and day, its changeovers on all machines."""
        by_crew: dict[tuple[int, str], list[tuple[Changeover, float]]] = {}
        for (day, _), listed in self._changeovers.items():
            for own, time in listed:
                for crew in own.crew:
                    by_crew.setdefault((day, crew), []).append((own, time))
        header = "</th><th>".join(["No.", "Machine", "From", "To", "Order", "People", "Start", "End", "Work"])
        for (day, crew), listed in sorted(by_crew.items(), key=itemgetter(0)):
            yield f'<section class="list"><h2>Changeovers of {escape(crew)} <span>{self._days[day]}</span></h2><table>'
            yield f"<thead><tr><th>{header}</th><th class='tick'>Done</th></tr></thead><tbody>"
            for number, (own, time) in enumerate(sorted(listed, key=lambda entry: entry[0].start), 1):
                cells = "".join(f"<td>{escape(str(cell))}</td>" for cell in (number, *own[:4], own.crew[crew]))
                yield f'<tr>{cells}{self._when(own, time, day)}<td class="tick">&#9744;</td></tr>'
            yield "</tbody></table></section>"

    def _list_row(self, number: int, row: int, time: float, day: int) -> str:
        rows, instance, job = self._rows, self._instance, self._rows.job_index[row]
        step = rows.steps[row] if rows.steps is not None else rows.item_index[row] + 1 or None
        cells = [number, instance.jobs[job], *([] if rows.parts is None else [rows.parts[row]]), step]
        cells += [self._moment(rows.starts[row], False, day), self._moment(rows.ends[row], True, day)]
        html = "".join(f"<td>{escape('' if cell is None else str(cell))}</td>" for cell in (*cells, self._length(time)))
        if instance.due is not None:
            due = self._moment(instance.due[job], True, None)
            html += f'<td class="late">{due}, late</td>' if self._is_late[job] else f"<td>{due}</td>"
        state = None if rows.states is None else rows.states[row]
        mark = {None: "&#9744;", "done": "&#9745;"}.get(state, "runs")
        return f'<tr class="{"done" if state == "done" else "open"}">{html}<td class="tick">{mark}</td></tr>'

    def _moment(self, time: float, is_end: bool, day: int | None) -> str:
        """On the list's own day, the clock time is enough."""
        if self._calendar is None:
            return str(plain(time))
        date = self._calendar.date_of(time, is_end)
        is_today = day is not None and f"{date:%a %Y-%m-%d}" == self._days[day]
        return f"{date:%H:%M}" if is_today else f"{date:%a %m-%d %H:%M}"
