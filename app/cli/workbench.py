"""The commands `describe`, `compare` and `explain`."""

from dataclasses import asdict
from pathlib import Path
from typing import Annotated, Any

from typer import Option

import shopbound as sb
from shopbound.cli import text
from shopbound.cli.options import AsJson, Settings, Solver, Source, Threads, TimeLimit, parse_settings, reads_instance


@reads_instance
def describe(
    source: Source,
    method: Annotated[str | None, Option(metavar="M", help="The model. [default: the first that fits]")] = None,
    option: Settings = None,
    as_json: AsJson = False,
) -> None:
    """Show a model's variables and rows, with their formulas."""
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
    method: Annotated[list[str] | None, Option(metavar="M", help="Repeat it for more. [default: all that fit]")] = None,
    solver: Solver = "highs",
    time_limit: Annotated[float, Option(metavar="S", help="Seconds for each model.")] = 30,
    threads: Threads = None,
    as_json: AsJson = False,
) -> None:
    """Set formulations side by side: size, LP bound and result."""
    instance = source.read()
    comparison = sb.compare(instance, method or None, solver=solver, time_limit=time_limit, threads=threads)
    text.print_notes(instance.notes)
    if as_json:
        text.print_json(comparison.rows)
    else:
        text.print_table(comparison.cells(), range(1, len(comparison.cells()[0])))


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
