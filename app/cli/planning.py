"""The commands `replan` and `promise`."""

import re
import time
from pathlib import Path
from typing import Annotated, Any

import typer
from typer import Argument, Option

import shopbound as sb
from shopbound.cli import text
from shopbound.cli.delivering import Outputs
from shopbound.cli.options import (
    AsJson,
    FloorOut,
    GanttOut,
    ResultOut,
    Seed,
    Source,
    Threads,
    TimeBesideWork,
    WorkLimit,
    reads_instance,
    require_outputs,
    seconds_beside,
    seconds_left,
)

Plan = Annotated[Path, Argument(metavar="PLAN", help="The old plan: JSON, CSV or .xlsx.")]
Now = Annotated[str, Option(metavar="TIME|DATE", help="The present. What started before it stays.")]
Done = Annotated[
    Path | None,
    Option("--progress", metavar="FILE", help="What has happened: job, step, machine, start, and end or remaining."),
]
Freeze = Annotated[str | None, Option(metavar="LENGTH", help="Keep each machine's sequence for this long, like 4h.")]


@reads_instance
def replan(
    source: Source,
    plan: Plan,
    now: Now,
    done: Done = None,
    freeze: Freeze = None,
    tolerance: Annotated[
        float | None, Option(metavar="P", help="Accept an objective P per cent worse, to change less.")
    ] = None,
    time_limit: TimeBesideWork = None,
    work_limit: WorkLimit = None,
    threads: Threads = None,
    seed: Seed = 0,
    as_json: AsJson = False,
    out: ResultOut = None,
    gantt: GanttOut = None,
    floor: FloorOut = None,
) -> None:
    """Revise a plan after a breakdown, a delay or a new order.

    What has started stays, and the rest moves as little as it can.
    """
    began, outputs = time.monotonic(), Outputs(as_json, out, gantt, floor=floor)
    require_outputs((out, gantt, floor), (*source.inputs, plan, done))
    outputs.require_formats()
    shop, arguments = _situation(source, plan, now, done)
    with text.live_line() as progress:
        result = sb.replan(
            shop,
            **arguments,
            freeze=freeze,
            tolerance=tolerance,
            time_limit=seconds_left(seconds_beside(time_limit, work_limit), began),
            work_limit=work_limit,
            threads=threads,
            seed=seed,
            progress=progress,
        )
    outputs.deliver(shop, result)


@reads_instance
def promise(
    source: Source,
    plan: Plan,
    now: Now,
    done: Done = None,
    freeze: Freeze = None,
    time_limit: TimeBesideWork = None,
    work_limit: WorkLimit = None,
    threads: Threads = None,
    seed: Seed = 0,
    as_json: AsJson = False,
    out: ResultOut = None,
    gantt: GanttOut = None,
) -> None:
    """Say when new orders could be complete, without making another late."""
    began, outputs = time.monotonic(), Outputs(as_json, out, gantt)
    require_outputs((out, gantt), (*source.inputs, plan, done))
    outputs.require_formats()
    shop, arguments = _situation(source, plan, now, done)
    known = set(sb.read(source.file, **source.flags() | {"add": None}).jobs) if source.add else None
    found = sb.promise(
        shop,
        **arguments,
        jobs=None if known is None else [job for job in shop.jobs if job not in known],
        freeze=freeze,
        time_limit=seconds_left(seconds_beside(time_limit, work_limit), began),
        work_limit=work_limit,
        threads=threads,
        seed=seed,
    )
    try:
        if found.end is not None:
            outputs.save(found.plan)
    finally:
        if as_json:
            text.print_notes(shop.notes)
            text.print_json(found.to_dict())
        else:
            text.print_promise(shop, found)
    raise typer.Exit(0 if found.end is not None else 1)


def _situation(source: Source, plan: Path, now: str, done: Path | None) -> tuple[Any, dict[str, Any]]:
    from shopbound.data.files.progress import read_progress
    from shopbound.solvers.replanning.situation import as_moment, require_shop

    shop = require_shop(source.read())
    moment = as_moment(float(now) if re.fullmatch(r"[0-9]+\.?[0-9]*", now) else now, shop)
    assume, notes = tuple(source.assume or ()), list(shop.notes)
    facts = done and read_progress(done, shop, moment, notes, source.encoding, decimal=source.decimal, assume=assume)
    old = source.read_schedule(plan, shop)
    arguments = {"plan": old, "now": moment, "done": facts, "as_planned": "as-planned" in assume}
    return shop.with_fields(notes=tuple(notes)), arguments
