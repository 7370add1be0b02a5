"""The command `bench`."""

import sys
from functools import partial
from itertools import product
from pathlib import Path
from typing import Annotated, Any

import typer
from typer import Option

import shopbound as sb
from shopbound.cli import text
from shopbound.cli.options import (
    MoreFiles,
    RowsOut,
    Scheduler,
    Source,
    TablesOut,
    TimeBesideWork,
    Workers,
    WorkLimit,
    parse_settings,
    reads_instance,
)


@reads_instance
def bench(
    source: Source | None,
    more_files: MoreFiles = None,
    family: Annotated[str | None, Option(metavar="F", help="Generate instances of this family.")] = None,
    parameter: Annotated[
        list[str] | None, Option("--set", metavar="KEY=A,B", help="A parameter of the family; lists make a grid.")
    ] = None,
    count: Annotated[int, Option(metavar="N", min=1, help="Instances for each point of the grid.")] = 10,
    method: Annotated[
        list[str] | None,
        Option(
            metavar="M", help="A method, with options as in p1:solver=cbc; repeat the flag for more. [default: auto]"
        ),
    ] = None,
    seeds: Annotated[int, Option(metavar="N", min=1, help="Runs of each method on each instance.")] = 1,
    time_limit: TimeBesideWork = None,
    work_limit: WorkLimit = None,
    threads: Annotated[int, Option(metavar="N", help="Threads for each run.")] = 1,
    workers: Workers = None,
    scheduler: Scheduler = None,
    out: RowsOut = None,
    best: Annotated[Path | None, Option(metavar="FILE", help="CSV of best values: file, instance, value.")] = None,
    table: TablesOut = None,
    profile: Annotated[Path | None, Option(metavar="FILE", help="A performance profile: .png, .svg or .pdf.")] = None,
) -> None:
    """Run several methods on many instances, and summarise."""
    from shopbound.batches.batch import table_style
    from shopbound.cli.options import require_outputs
    from shopbound.pictures.figures import picture_format

    files = [source.file, *(more_files or ())] if source else []
    if bool(files) == bool(family) or (parameter and not family):
        raise sb.InputError("give either instance files, or --family with its --set parameters")
    require_outputs([out, profile, *(table or ())], [*files, best, *(source.inputs if source else ())])
    for path in table or ():
        table_style(path)
    if profile:
        picture_format(profile)
    batch = sb.bench(
        _grid(family, parse_settings(parameter), count) if family else files,
        method or ["auto"],
        seeds=seeds,
        time_limit=30 if time_limit is None and work_limit is None else time_limit,
        work_limit=work_limit,
        threads=threads,
        workers=workers,
        scheduler=scheduler,
        out=out,
        best=best,
        group=lambda name: name.rpartition("#")[0],
        read_options=source.flags() if source else None,
        progress=sys.stderr.isatty(),
    )
    print(text.printable(batch.table()))
    failures = [row for row in batch.rows if row["status"] == "error"]
    text.print_notes(f"{row['method']} failed on {row['instance']}: {row['error']}" for row in failures[:10])
    for path in table or ():
        batch.write_table(path)
    if profile:
        batch.profile(profile)
    raise typer.Exit(1 if len(failures) == len(batch) else 0)


def _grid(family: str, settings: dict[str, str], count: int) -> dict[str, Any]:
    from shopbound.data.generators.families import parse_parameter

    axes = [[parse_parameter(family, key, value) for value in values.split(",")] for key, values in settings.items()]
    instances: dict[str, Any] = {}
    for point in (dict(zip(settings, values)) for values in product(*axes)):
        sb.generate(family, **point)
        name = " ".join([family, *(f"{key}={value}" for key, value in point.items())])
        instances |= {f"{name}#{seed}": partial(sb.generate, family, seed=seed, **point) for seed in range(count)}
    return instances
