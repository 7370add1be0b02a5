"""The Gantt chart."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from shopbound.data import Instance, Result, Schedule
from shopbound.data.files.disk import PathLike
from shopbound.data.instances.shops import Shop
from shopbound.data.numbers import Array
from shopbound.data.schedules.changeovers import Changeover, changeovers_of
from shopbound.data.schedules.usage import PoolLoad, lost_time, pool_loads
from shopbound.pictures.figures import INK, finished, ink_on, label, mark_time_axis, new_figure, picture_format
from shopbound.pictures.page import gantt_page
from shopbound.pictures.plans import MOST_POOLS, drawn_schedule, job_colours, job_dates, title_of

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_FONT, _LETTER_INCHES, _LINE_INCHES = 8, 0.068, 0.1
# The chart grows by this much for each operation of its busiest machine, between these widths.
_INCHES_PER_BAR, _WIDTHS = 0.24, (9, 60)
_MOST_KEYED_JOBS, _MOST_LABELLED_BARS, _KEY_LINE_INCHES = 300, 6000, 0.2
_MOST_KEYED_CHANGEOVERS = 40
_MARKERS = {"release date": ">", "due date": "v", "deadline": "X"}
_MOST_MACHINE_LABELS = 50
_MOST_VECTOR_BARS = 20_000
_POOL_INCHES, _LOAD_COLOUR = 0.9, "#b8c4cc"
# Each kind of lost time: how far it lies below its machine's line, half its height, and its style.
_LOST: dict[str, tuple[float, float, dict[str, Any]]] = {
    "downtime": (0, 0.47, {"facecolors": "#eeeeee", "edgecolors": "#888888", "hatch": "////", "zorder": 0}),
    "break": (0, 0.47, {"facecolors": "#e4e4e4", "edgecolors": "#666666", "hatch": "....", "alpha": 0.8}),
    "setup": (0, 0.14, {"facecolors": INK}),
    "blocked": (0, 0.28, {"facecolors": "#fbe3d5", "edgecolors": "#D55E00", "hatch": "xxxx"}),
    "wait": (0.45, 0.025, {"facecolors": "#882255"}),
}


def gantt(
    result: Result | Schedule,
    path: PathLike | None = None,
    *,
    instance: Instance | None = None,
    interactive: bool = False,
) -> Any:
    """A row for each machine, with lost time, waits, dates and a makespan's bound, and each resource's load below.

    Args:
        result: A result, or a schedule.
        path: A file ending in .png, .svg or .pdf; or in .html, for a page with zoom and search that works offline.
        instance: For a bare schedule or a result read from a file: gives the dates and the order of the machines.
        interactive: That page, to show in a notebook.

    Returns:
        A Matplotlib figure or, for the page, an object whose `html` is its text.

    Examples:
        >>> page = sb.gantt(sb.solve(sb.example("joinery")), "plan.html")
    """
    instance = instance or getattr(result, "instance", None)
    if interactive or (path is not None and picture_format(path, may_be_page=True).startswith("htm")):
        return gantt_page(result, instance, path)
    return finished(_figure(result, instance), path)


def _figure(result: Result | Schedule, instance: Instance | None) -> "Figure":
    from matplotlib.collections import PolyCollection

    schedule = drawn_schedule(result, instance)
    machines, busiest = schedule.machine_names, np.bincount(schedule.machine_index).max(initial=1)
    is_labelled = len(schedule.job_names) <= _MOST_KEYED_JOBS and len(schedule) <= _MOST_LABELLED_BARS
    width = float(np.clip(6 + busiest * _INCHES_PER_BAR, _WIDTHS[0], _WIDTHS[1] if is_labelled else 22))
    row_inches = float(np.clip(9 / max(1, len(machines)), 0.04, 0.5))
    margin = _LETTER_INCHES * max((len(label(name)) for name in machines), default=0)
    figure, axes = new_figure(width + margin, 1.9 + row_inches * len(machines))
    colours, (start, end, row) = job_colours(schedule), (schedule.starts, schedule.ends, schedule.machine_index)
    edge = 0.8 if busiest <= 60 else 0.2 if busiest <= 300 else 0
    bars = PolyCollection(
        _corners(row, start, end, 0.4), facecolors=colours[schedule.job_index], edgecolors="white", linewidths=edge
    )
    bars.set_rasterized(len(schedule) > _MOST_VECTOR_BARS)
    axes.add_collection(bars)
    if isinstance(instance, Shop):
        _draw_lost_time(axes, instance, schedule)
    marks = _mark_dates(axes, instance, colours, 0.2 / row_inches)
    latest = max(float(end.max(initial=0)), *(float(times.max()) for times, _ in marks), 0) or 1
    if isinstance(result, Result):
        axes.set_title(title_of(result, instance), loc="left", fontsize=11)
        if instance and instance.objective == "makespan" and result.bound is not None:
            axes.axvline(result.bound, color=INK, linestyle="--", linewidth=1.2, label="lower bound")
    if is_labelled:
        _label_bars(axes, schedule, colours, (width - 0.6) / latest, row_inches)
    if len(schedule.job_names) <= _MOST_KEYED_CHANGEOVERS:
        _number_changeovers(axes, instance, changeovers_of(instance, schedule), machines)
    shown = range(0, len(machines), 1 + (len(machines) - 1) // _MOST_MACHINE_LABELS) if machines else range(0)
    ticks = [*(height for _, height in marks), *shown]
    axes.set_yticks(ticks, [*([""] * len(marks)), *(label(machines[index]) for index in shown)], fontsize=9)
    axes.tick_params(axis="y", length=0)
    axes.set(xlim=(-0.008 * latest, 1.015 * latest), ylim=(len(machines) - 0.4, min([0, *ticks]) - 0.6))
    lowest = _draw_loads(
        figure, axes, pool_loads(instance, schedule)[:MOST_POOLS] if isinstance(instance, Shop) else []
    )
    mark_time_axis(lowest, instance, latest)
    handles, entries = axes.get_legend_handles_labels()
    if lowest is not axes:
        handles, entries = (own + more for own, more in zip((handles, entries), lowest.get_legend_handles_labels()))
    if entries:
        columns = max(1, int((width + margin) / (0.75 + 1.15 * _LETTER_INCHES * max(map(len, entries)))))
        figure.set_figheight(figure.get_figheight() + _KEY_LINE_INCHES * (len(entries) // columns))
        figure.legend(handles, entries, loc="outside lower center", ncols=columns, frameon=False, fontsize=9)
    return figure


def _draw_lost_time(axes: Any, shop: Shop, schedule: Schedule) -> None:
    from matplotlib.collections import PolyCollection

    for name, (row, start, end) in lost_time(shop, schedule).items():
        offset, half, style = _LOST[name]
        if len(row):
            corners = _corners(row + offset, start, end, half)
            axes.add_collection(PolyCollection(corners, label=name, linewidths=0, **style))


def _number_changeovers(
    axes: Any, instance: Instance | None, changeovers: tuple[Changeover, ...], machines: Sequence[str]
) -> None:
    """Their bars are too short for words, so each gets a mark, and the key says the rest."""
    for number, own in enumerate(changeovers if len(changeovers) <= _MOST_KEYED_CHANGEOVERS else (), 1):
        style = {"ha": "center", "va": "bottom", "fontsize": _FONT - 1, "color": INK, "in_layout": False}
        axes.text((own.start + own.end) / 2, machines.index(own.machine) - 0.15, f"s{number}", **style)
        words = f"{label(own.before)} → {label(own.after)}" + f" ({label(own.crew_in_words)})" * bool(own.crew)
        calendar = instance.calendar if instance and instance.calendar and instance.calendar.origin else None
        when = f"{calendar.date_of(own.start, False):%a %H:%M}" if calendar else f"{own.start:g}"
        axes.plot([], [], linestyle="none", label=f"s{number} at {when}: {words}")


def _draw_loads(figure: "Figure", axes: Any, loads: list[PoolLoad]) -> Any:
    """Each pool gets a strip under the machines. Returns the lowest axes."""
    if not loads:
        return axes
    height = figure.get_figheight()
    figure.set_figheight(height + _POOL_INCHES * len(loads))
    grid = figure.add_gridspec(1 + len(loads), height_ratios=[height - 1, *[_POOL_INCHES] * len(loads)])
    axes.set_subplotspec(grid[0])
    strip = axes
    for place, load in enumerate(loads, 1):
        strip.tick_params(labelbottom=False)
        strip = figure.add_subplot(grid[place], sharex=axes)
        strip.spines[["top", "right"]].set_visible(False)
        strip.fill_between(load.moments, load.used, step="post", color=_LOAD_COLOUR, linewidth=0, label="in use")
        strip.step(load.moments, load.available, where="post", color=INK, linewidth=1, label="available")
        strip.set_ylabel(label(load.name), rotation=0, ha="right", va="center", fontsize=9)
        strip.set(ylim=(0, 1.1 * max(1, load.available.max())), yticks=[0, load.available.max()])
    return strip


def _corners(row: Array, start: Array, end: Array, half: float) -> list[Array]:
    points = ((start, -half), (start, half), (end, half), (end, -half))
    return list(np.stack([np.column_stack((x, row + y)) for x, y in points], 1))


def _mark_dates(axes: Any, instance: Instance | None, colours: Array, spacing: float) -> list[tuple[Array, float]]:
    """A strip above the machines for each kind of date, in the jobs' colours. Returns the dates and their height."""
    marks: list[tuple[Array, float]] = []
    for name, jobs, dates in job_dates(instance):
        height, size = -0.45 - spacing * (len(marks) + 0.7), 55 if len(jobs) <= 40 else 16
        times, style = np.maximum(dates, 0), {"marker": _MARKERS[name], "edgecolors": INK}
        axes.scatter(times, np.full(len(jobs), height), size, colours[jobs], linewidths=0.4, **style)
        axes.scatter([], [], 40, "white", label=name, **style)
        marks.append((times, height))
    return marks


def _label_bars(axes: Any, schedule: Schedule, colours: Array, inches_per_unit: float, row_inches: float) -> None:
    """A name goes along its bar or across it. Where it fits neither way the job's number does, with a key below."""
    widths, jobs = (schedule.ends - schedule.starts) * inches_per_unit, schedule.job_index
    keyed, numbered = set[int](), set[int]()
    for index, (job, width) in enumerate(zip(jobs.tolist(), widths.tolist())):
        name, middle = label(schedule.job_names[job]), (schedule.starts[index] + schedule.ends[index]) / 2
        for text in (name, str(job + 1)):
            length = len(text) * _LETTER_INCHES + 0.03
            along = width >= length and row_inches >= 1.5 * _LINE_INCHES
            if along or (width >= _LINE_INCHES and length <= 0.8 * row_inches):
                style = {"ha": "center", "va": "center", "fontsize": _FONT, "color": ink_on(colours[job])}
                axes.text(
                    middle, schedule.machine_index[index], text, rotation=90 * (not along), in_layout=False, **style
                )
                numbered |= {job} if text != name else set()
                break
            keyed.add(job)
    for job in sorted(keyed):
        number = f"{job + 1}: " * (job in numbered)
        axes.fill([], [], color=colours[job], label=f" {number}{label(schedule.job_names[job])}")
