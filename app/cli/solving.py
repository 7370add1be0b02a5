"""The commands `solve`, `replan` and `bound`."""

import math
import re
import time
from pathlib import Path
from typing import Annotated, Any

import typer
from typer import Argument, Option

import shopbound as sb
from shopbound.cli import text
from shopbound.cli.delivering import Outputs, write_certificate
from shopbound.cli.options import (
    AsJson,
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
)

ResultOut = Annotated[Path | None, Option(metavar="FILE", help="Write the result: JSON, .csv or .xlsx.")]
CertificateOut = Annotated[Path | None, Option(metavar="FILE", help="Write a proof of the bound, for 'verify'.")]
GanttOut = Annotated[Path | None, Option(metavar="FILE", help="Draw the schedule: .html, .png, .svg or .pdf.")]


@reads_instance
def solve(
    source: Source,
    method: Annotated[str, Option(metavar="M", help="A name from 'shopbound methods'.")] = "auto",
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
    history: Annotated[Path | None, Option(metavar="FILE", help="Draw objective and bound over time.")] = None,
    conflict_graph: Annotated[Path | None, Option(metavar="FILE", help="Draw the conflicts.")] = None,
    certificate: CertificateOut = None,
) -> None:
    """Find a schedule and a proven lower bound."""
    from shopbound.pictures.figures import picture_format

    began = time.monotonic()
    source.require_writable(out, gantt, history, conflict_graph, certificate, other_input=start)
    outputs = Outputs(as_json, out, gantt, history, certificate)
    outputs.require_formats()
    if conflict_graph:
        picture_format(conflict_graph)
    instance = source.read()
    if conflict_graph:
        sb.plot_conflicts(instance, conflict_graph)  # type: ignore[arg-type]
    with text.live_line() as progress:
        result = sb.solve(
            instance,
            method,
            solver=solver,
            time_limit=_left(seconds_beside(time_limit, work_limit), began),
            work_limit=work_limit,
            threads=threads,
            seed=seed,
            start=start and source.read_schedule(start, instance),
            options=parse_settings(option),
            progress=progress,
        )
    outputs.deliver(instance, result)


@reads_instance
def replan(
    source: Source,
    plan: Annotated[Path, Argument(metavar="PLAN", help="The old plan: JSON, CSV or .xlsx.")],
    now: Annotated[str, Option(metavar="TIME|DATE", help="Rows that started before this stay.")],
    time_limit: TimeBesideWork = None,
    work_limit: WorkLimit = None,
    threads: Threads = None,
    seed: Seed = 0,
    as_json: AsJson = False,
    out: ResultOut = None,
    gantt: GanttOut = None,
) -> None:
    """Revise a plan from a given moment, for the shop as it is now, moving little."""
    began, outputs = time.monotonic(), Outputs(as_json, out, gantt)
    source.require_writable(out, gantt, other_input=plan)
    outputs.require_formats()
    shop: Any = source.read()
    old, moment = source.read_schedule(plan, shop), float(now) if re.fullmatch(r"[0-9]+\.?[0-9]*", now) else now
    with text.live_line() as progress:
        seconds = _left(seconds_beside(time_limit, work_limit), began)
        result = sb.replan(
            shop, old, moment, time_limit=seconds, work_limit=work_limit, threads=threads, seed=seed, progress=progress
        )
    outputs.deliver(shop, result)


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
    seconds, options = _left(time_limit, began) * (0.5 if certificate else 1), parse_settings(option)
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

        proof = Certifier.of_bound(instance, bounds[best], _left(time_limit, began))()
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
    """Compile all search code now, so that no later run has to."""
    print(f"All search code is compiled; that took {sb.warm_up():.0f} s.")


def _left(time_limit: float, began: float) -> float:
    """Reading the file counts against the limit. A limit that is not valid is passed on, to be refused."""
    return max(0.0, time_limit - (time.monotonic() - began)) if time_limit >= 0 else time_limit
