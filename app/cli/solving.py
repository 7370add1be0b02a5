"""The commands `solve`, `bound` and `warm-up`."""

import math
import time
from pathlib import Path
from typing import Annotated

import typer
from typer import Option

import shopbound as sb
from shopbound.cli import text
from shopbound.cli.delivering import Outputs, write_certificate
from shopbound.cli.options import (
    AsJson,
    FloorOut,
    GanttOut,
    ResultOut,
    Seed,
    Settings,
    Solver,
    Source,
    Threads,
    TimeBesideWork,
    TimeLimit,
    WorkLimit,
    parse_settings,
    reads_instance,
    seconds_beside,
    seconds_left,
)

CertificateOut = Annotated[Path | None, Option(metavar="FILE", help="Write a proof of the bound, for 'verify'.")]


@reads_instance
def solve(
    source: Source,
    method: Annotated[str, Option(metavar="M", help="A name from 'shopbound methods'. auto picks for you.")] = "auto",
    solver: Solver = "highs",
    option: Settings = None,
    time_limit: TimeBesideWork = None,
    work_limit: WorkLimit = None,
    threads: Threads = None,
    seed: Seed = 0,
    start: Annotated[Path | None, Option(metavar="SCHEDULE", help="A valid schedule to improve on.")] = None,
    as_json: AsJson = False,
    out: ResultOut = None,
    gantt: GanttOut = None,
    floor: FloorOut = None,
    history: Annotated[Path | None, Option(metavar="FILE", help="Draw objective and bound over time.")] = None,
    conflict_graph: Annotated[Path | None, Option(metavar="FILE", help="Draw the conflicts.")] = None,
    certificate: CertificateOut = None,
    dry_run: Annotated[bool, Option("--dry-run", help="Only print which methods would run, and for how long.")] = False,
) -> None:
    """Find a schedule and a proven lower bound."""
    from shopbound.pictures.figures import picture_format

    began = time.monotonic()
    source.require_writable(out, gantt, floor, history, conflict_graph, certificate, other_input=start)
    outputs = Outputs(as_json, out, gantt, history, certificate, floor)
    outputs.require_formats()
    if conflict_graph:
        picture_format(conflict_graph)
    instance = source.read()
    if dry_run:
        limits = {"time_limit": seconds_beside(time_limit, work_limit), "work_limit": work_limit, "threads": threads}
        plan = sb.solve(
            instance, method, solver=solver, seed=seed, options=parse_settings(option), dry_run=True, **limits
        )
        text.print_notes(instance.notes)
        if as_json:
            text.print_json(plan.to_dict())
        else:
            print(plan)
        return
    if conflict_graph:
        sb.plot_conflicts(instance, conflict_graph)  # type: ignore[arg-type]
    with text.live_line() as progress:
        result = sb.solve(
            instance,
            method,
            solver=solver,
            time_limit=seconds_left(seconds_beside(time_limit, work_limit), began),
            work_limit=work_limit,
            threads=threads,
            seed=seed,
            start=start and source.read_schedule(start, instance),
            options=parse_settings(option),
            progress=progress,
        )
    outputs.deliver(instance, result)


@reads_instance
def bound(
    source: Source,
    method: Annotated[str | None, Option(metavar="B", help="A bound, or a model to relax. [default: all]")] = None,
    solver: Solver = "highs",
    option: Settings = None,
    time_limit: TimeLimit = 30,
    threads: Threads = None,
    as_json: AsJson = False,
    certificate: CertificateOut = None,
) -> None:
    """Compute lower bounds, such as the LP relaxations of the models."""
    began = time.monotonic()
    source.require_writable(certificate)
    instance = source.read()
    seconds, options = seconds_left(time_limit, began) * (0.5 if certificate else 1), parse_settings(option)
    if method is not None:
        value = sb.lower_bound(instance, method, solver=solver, time_limit=seconds, threads=threads, options=options)
        bounds = {method: value}
    elif options:
        raise sb.InputError("--option needs --method")
    else:
        bounds = sb.lower_bounds(instance, solver=solver, time_limit=seconds, threads=threads)
    best = max(bounds, key=bounds.__getitem__)
    stopped = [name for name, value in bounds.items() if hasattr(value, "stopped")]
    certified = {}
    if certificate and bounds[best] < math.inf:
        from shopbound.solvers.certificates.certifying import Certifier

        proof = Certifier.of_bound(instance, bounds[best], seconds_left(time_limit, began))()
        write_certificate(proof, certificate)
        certified["certified"] = proof["bound"]
    if as_json:
        text.print_notes(instance.notes)
        finite = {name: value if math.isfinite(value) else None for name, value in bounds.items()}
        text.print_json({"bounds": finite, "best": finite[best], "best_method": best, "stopped": stopped} | certified)
    else:
        shown = {name: text.number(value) if math.isfinite(value) else "infeasible" for name, value in bounds.items()}
        shown |= {name: f"{shown[name]}  (time ran out: the true value may be higher)" for name in stopped}
        rows = [*text.instance_rows(instance), *shown.items(), ("best", f"{shown[best]}  (by {best})")]
        text.print_table([*rows, *((key, text.certified(value, bounds[best])) for key, value in certified.items())])
    raise typer.Exit(0 if math.isfinite(bounds[best]) else 1)


def warm_up() -> None:
    """Compile the search code for this processor, in about a minute.

    It is needed once, after an installation from source. A built wheel works without it.
    """
    print(f"All search code is compiled; that took {sb.warm_up():.0f} s.")
