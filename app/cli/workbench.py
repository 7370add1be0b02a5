"""The commands `describe`, `compare` and `explain`."""

import sys
import warnings
from dataclasses import asdict
from pathlib import Path
from typing import Annotated, Any

from typer import Exit, Option

import shopbound as sb
from shopbound.cli import text
from shopbound.cli.options import (
    AsJson,
    MoreFiles,
    RowsOut,
    Scheduler,
    Settings,
    Solver,
    Source,
    TablesOut,
    Threads,
    TimeLimit,
    Workers,
    parse_settings,
    reads_instance,
    require_outputs,
)


@reads_instance
def describe(
    source: Source,
    method: Annotated[
        str | None, Option(metavar="M", help="The formulation, such as p1. [default: the first that fits]")
    ] = None,
    option: Settings = None,
    as_json: AsJson = False,
) -> None:
    """Show a model's variables and constraints, with their formulas."""
    from shopbound.solvers.engine.registry import model_builder

    instance = source.read()
    method = method or next((entry.name for entry in sb.methods(instance) if entry.build), None)
    description = sb.describe(model_builder(instance, method, parse_settings(option))())
    text.print_notes(instance.notes)
    if as_json:
        text.print_json(description.to_dict())
    else:
        print(text.printable(str(description)))


@reads_instance
def compare(
    source: Source,
    more_files: MoreFiles = None,
    method: Annotated[
        list[str] | None, Option(metavar="M", help="A formulation; repeat the flag for more. [default: all that fit]")
    ] = None,
    solver: Solver = "highs",
    time_limit: Annotated[float, Option(metavar="S", help="Seconds for each model.")] = 30,
    threads: Threads = None,
    workers: Workers = None,
    scheduler: Scheduler = None,
    out: RowsOut = None,
    table: TablesOut = None,
    as_json: AsJson = False,
) -> None:
    """Set formulations side by side: size, LP bound and result.

    Exits with 1 if two contradict each other.
    """
    from shopbound.batches.batch import table_style

    require_outputs([out, *(table or ())], [*source.inputs, *(more_files or ())])
    for path in table or ():
        table_style(path)
    is_batch = bool(more_files or workers or scheduler or out)
    instance: Any = [source.file, *(more_files or ())] if is_batch else source.read()
    places: dict[str, Any] = {"workers": workers, "scheduler": scheduler, "out": out, "read_options": source.flags()}
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "CONTRADICTION|FAILED")  # The table says the same.
        study = sb.compare(
            instance,
            method or None,
            solver=solver,
            time_limit=time_limit,
            threads=threads,
            progress=sys.stderr.isatty(),
            **places,
        )
    text.print_notes(() if is_batch else instance.notes)
    if as_json:
        text.print_json(study.rows)
    elif is_batch:
        print(text.printable(str(study)))
    else:
        text.print_table(study.cells(), range(1, len(study.cells()[0])))
    if as_json or not is_batch:
        text.print_notes(study.remarks)
    for path in table or ():
        study.write_table(path)
    raise Exit(1 if study.contradictions or len(study.failures) == len(study.rows) else 0)


@reads_instance
def explain(
    source: Source,
    plan: Annotated[Path | None, Option(metavar="FILE", help="The plan in which to follow --job.")] = None,
    job: Annotated[str | None, Option(metavar="NAME", help="Say what this job waits for, step by step.")] = None,
    time_limit: TimeLimit = 60,
    threads: Threads = None,
    as_json: AsJson = False,
) -> None:
    """Say why an instance has no schedule, or why a job of a plan ends when it does."""
    if (plan is None) != (job is None):
        raise sb.InputError("--plan and --job go together")
    instance: Any = source.read()
    if plan is not None and job is not None:
        story = sb.explain_job(instance, source.read_schedule(plan, instance), job)
        text.print_notes(instance.notes)
        if as_json:
            text.print_json(story.to_dict())
        else:
            print(text.printable(story.summary), end="\n\n")
            text.print_table(story.cells(), [3])
        return
    reasons = sb.explain(instance, time_limit=time_limit, threads=threads)
    text.print_notes(instance.notes)
    if as_json:
        text.print_json({"feasible": not reasons, "minimal": reasons.is_minimal, "reasons": list(map(asdict, reasons))})
    else:
        print(text.printable(str(reasons)))
