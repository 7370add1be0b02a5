"""The interactive Gantt chart: one HTML file that holds Plotly's script and the plan, and so works offline."""

import json
import re
from dataclasses import dataclass
from html import escape
from pathlib import Path
from typing import Any

import numpy as np

from shopbound.data import Schedule
from shopbound.data.errors import InputError
from shopbound.data.files.disk import PathLike, replacing
from shopbound.data.instances.instance import Instance
from shopbound.data.instances.shops import Shop
from shopbound.data.numbers import Array
from shopbound.data.schedules.changeovers import changeovers_of
from shopbound.data.schedules.result import Result
from shopbound.data.schedules.usage import lost_time, pool_loads, working_times
from shopbound.pictures.figures import COLOURS, ink_on, picture_format
from shopbound.pictures.plans import MOST_POOLS, drawn_schedule, job_colours, job_dates, title_of

_ROW_PIXELS, _FRAME_PIXELS = 34, (380, 800)
# A plan with more pauses than this is drawn across them.
_MOST_PAUSES = 1000


@dataclass(frozen=True, repr=False)
class GanttPage:
    """`html` is the whole page. A notebook shows it in a frame of its own."""

    html: str
    height: int

    def _repr_html_(self) -> str:
        style = f"width: 100%; height: {self.height}px; border: 0"
        page = escape(self.html)
        return f'<iframe title="Gantt chart" sandbox="allow-scripts" style="{style}" srcdoc="{page}"></iframe>'


def gantt_page(result: Result | Schedule, instance: Instance | None, path: PathLike | None) -> GanttPage:
    from plotly.offline import get_plotlyjs

    schedule, folder = drawn_schedule(result, instance), Path(__file__).parent
    # Without a < in it, no name can end the script that holds the plan, or begin a comment there.
    plan = json.dumps(_plan(result, schedule, instance), allow_nan=False).replace("<", "\\u003c")
    parts = {"plan": plan, "plotly": get_plotlyjs(), "script": (folder / "page.js").read_text(encoding="utf-8")}
    html = re.sub(r"\{\{(\w+)\}\}", lambda slot: parts[slot[1]], (folder / "page.html").read_text(encoding="utf-8"))
    if path is not None:
        if not picture_format(path, may_be_page=True).startswith("htm"):
            raise InputError(f"cannot write {path}: an interactive chart's file must end in .html")
        with replacing(path) as draft:
            draft.write_text(html, encoding="utf-8")
    return GanttPage(html, int(np.clip(200 + _ROW_PIXELS * len(schedule.machine_names), *_FRAME_PIXELS)))


def _plan(result: Result | Schedule, schedule: Schedule, instance: Instance | None) -> dict[str, Any]:
    axis, colours = _Axis(instance, float(schedule.ends.max(initial=0))), job_colours(schedule).tolist()
    is_result, lost = isinstance(result, Result), lost_time(instance, schedule) if isinstance(instance, Shop) else {}
    has_bound = is_result and instance is not None and instance.objective == "makespan"
    return {
        "title": title_of(result, instance) if isinstance(result, Result) else "Schedule",
        "reason": getattr(result, "bound_reason", None),
        "unit": instance.calendar.unit if instance and instance.calendar else None,
        "hasDates": axis.calendar is not None,
        "jobs": schedule.job_names,
        "machines": schedule.machine_names,
        "colours": colours,
        "palette": COLOURS,
        "paletteInks": list(map(ink_on, COLOURS)),
        "inks": list(map(ink_on, colours)),
        "rows": {
            "job": schedule.job_index.tolist(),
            "machine": schedule.machine_index.tolist(),
            "item": schedule.item_index.tolist(),
            "length": working_times(instance, schedule).tolist(),
            "start": axis.at(schedule.starts, False),
            "end": axis.at(schedule.ends, True),
        },
        "bars": axis.pieces(schedule.starts, schedule.ends),
        "lost": {
            name: {"machine": machines.tolist(), **axis.pieces(starts, ends)}
            for name, (machines, starts, ends) in lost.items()
            if len(machines)
        },
        "changeovers": [own.in_words for own in changeovers_of(instance, schedule)],
        "pools": [
            {
                "name": load.name,
                "at": axis.at(load.moments, False),
                "used": load.used.tolist(),
                "available": load.available.tolist(),
            }
            for load in (pool_loads(instance, schedule)[:MOST_POOLS] if isinstance(instance, Shop) else ())
        ],
        "dates": {
            name: {"job": jobs.tolist(), "at": axis.at(dates, name != "release date")}
            for name, jobs, dates in job_dates(instance)
        },
        "closed": list(zip(axis.at(axis.pauses, True), axis.at(axis.pauses, False))),
        "bound": axis.at(np.array([bound]), True)[0]
        if has_bound and (bound := getattr(result, "bound", None))
        else None,
    }


class _Axis:
    """Times as they are or, with a calendar, as milliseconds of the plant's wall clock."""

    def __init__(self, instance: Instance | None, latest: float) -> None:
        self.calendar = instance.calendar if instance and instance.calendar and instance.calendar.origin else None
        self.pauses = np.zeros(0)
        if self.calendar and self.calendar.closes:
            first, last = self.calendar.dates_of(np.array([0, latest]), False)
            pauses = self.calendar.pauses(latest) if last - first < np.timedelta64(_MOST_PAUSES, "W") else self.pauses
            self.pauses = pauses if len(pauses) <= _MOST_PAUSES else self.pauses

    def at(self, times: Array, are_ends: bool) -> list[Any]:
        shown = times if self.calendar is None else 1000 * self.calendar.dates_of(times, are_ends).astype(np.int64)
        listed: list[Any] = shown.tolist()
        return listed

    def pieces(self, starts: Array, ends: Array) -> dict[str, list[Any]]:
        """Work is cut where the plant closes. `row` says which span each piece is of."""
        first, last = np.searchsorted(self.pauses, starts, side="right"), np.searchsorted(self.pauses, ends)
        counts = np.maximum(last - first, 0) + 1
        row = np.repeat(np.arange(len(starts)), counts)
        shift = first[row] + np.arange(len(row)) - (np.cumsum(counts) - counts)[row]
        edges = np.concatenate(([-np.inf], self.pauses, [np.inf]))
        begins, stops = np.maximum(starts[row], edges[shift]), np.minimum(ends[row], edges[shift + 1])
        return {"row": row.tolist(), "start": self.at(begins, False), "end": self.at(stops, True)}
