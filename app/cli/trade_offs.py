"""The commands `pareto`, `retime` and `simulate`."""

import time
from dataclasses import replace
from pathlib import Path
from typing import Annotated, Any

import typer
from typer import Argument, Option

import shopbound as sb
from shopbound.cli import text
from shopbound.cli.delivering import Outputs
from shopbound.cli.options import (
    AsJson,
    GanttOut,
    ResultOut,
    Seed,
    Source,
    Threads,
    TimeBesideWork,
    TimeLimit,
    WorkLimit,
    reads_instance,
    seconds_beside,
    seconds_left,
)

Plan = Annotated[Path, Argument(metavar="SCHEDULE", help="A schedule or a result: JSON, .csv or .xlsx.")]
PlotOut = Annotated[Path | None, Option(metavar="FILE", help="Draw it: .png, .svg or .pdf.")]


def _require_picture(source: Source, plot: Path | None, other_input: Path | None = None) -> None:
    from shopbound.pictures.figures import picture_format

    source.require_writable(plot, other_input=other_input)
    if plot:
        picture_format(plot)


@reads_instance
def pareto(
    source: Source,
    first: Annotated[str, Argument(metavar="FIRST", help="An objective, or a mix.")],
    second: Annotated[str, Argument(metavar="SECOND", help="Another.")],
    time_limit: TimeBesideWork = None,
    work_limit: WorkLimit = None,
    threads: Threads = None,
    seed: Seed = 0,
    as_json: AsJson = False,
    out: Annotated[Path | None, Option(metavar="FILE", help="Write each schedule: plan.csv as plan-1.csv, ...")] = None,
    plot: PlotOut = None,
) -> None:
    """Show the trade-off between two objectives."""
    from shopbound.data.files.writing import require_format

    began = time.monotonic()
    if source.objective:
        raise sb.InputError("pareto takes its two objectives after the file, and no --objective")
    _require_picture(source, plot)
    if out:
        require_format(out)
        source.require_writable(_numbered(out, 1))
    # A table's dates and weights are read only if an objective uses them.
    instance = replace(source, objective=f"{first}, {second}").read()
    seconds = seconds_left(seconds_beside(time_limit, work_limit), began)
    front = sb.pareto(instance, first, second, time_limit=seconds, work_limit=work_limit, threads=threads, seed=seed)
    text.print_notes([*instance.notes, *front.notes])
    if as_json:
        text.print_json(front.to_dict())
    else:
        text.print_table(front.cells(), range(2))
        print(front.summary)
    for number, point in enumerate(front, 1):
        if out:
            source.require_writable(_numbered(out, number))
            sb.write(point.schedule, _numbered(out, number))
    if plot and front:
        sb.plot_pareto(front, plot)
    raise typer.Exit(0 if front else 1)


def _numbered(path: Path, number: int) -> Path:
    return path.with_name(f"{path.stem}-{number}{path.suffix}")


@reads_instance
def retime(
    source: Source,
    schedule: Plan,
    time_limit: TimeLimit = 30,
    as_json: AsJson = False,
    out: ResultOut = None,
    gantt: GanttOut = None,
) -> None:
    """Keep a schedule's machines and order, with this instance's times."""
    began = time.monotonic()
    source.require_writable(out, gantt, other_input=schedule)
    outputs = Outputs(as_json, out, gantt)
    outputs.require_formats()
    instance = source.read()
    timed = sb.retime(instance, source.read_schedule(schedule, instance), time_limit=seconds_left(time_limit, began))
    figures: dict[str, Any] = {
        "objective": sb.check(instance, timed),
        "bound": None,
        "seconds": round(time.monotonic() - began, 3),
    }
    figures |= {"method": "retime", "schedule_method": "retime"}
    outputs.deliver(instance, sb.Result(status="feasible", schedule=timed, instance=instance, **figures))


@reads_instance
def simulate(
    source: Source,
    schedule: Plan,
    spread: Annotated[float, Option(metavar="SHARE", help="The standard deviation of a time, as a share.")] = 0.15,
    runs: Annotated[int, Option(metavar="N", help="How often the times are drawn.")] = 1000,
    seed: Seed = 0,
    as_json: AsJson = False,
    plot: PlotOut = None,
) -> None:
    """Say how a schedule fares when its times vary, and which jobs are at risk."""
    _require_picture(source, plot, schedule)
    instance = source.read()
    found = sb.simulate(instance, source.read_schedule(schedule, instance), spread=spread, runs=runs, seed=seed)
    text.print_notes(instance.notes)
    if as_json:
        text.print_json(found.to_dict())
    else:
        print(text.printable(found.summary), end="\n\n")
        text.print_table(found.cells(), range(1, 5))
    if plot:
        sb.plot_simulation(found, plot)
