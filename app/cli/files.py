"""The commands that write files: `export`, `convert` and `generate`."""

import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Argument, Option

import shopbound as sb
from shopbound.cli import text
from shopbound.cli.options import Seed, Settings, Source, TimeLimit, parse_settings, reads_instance

if TYPE_CHECKING:
    from shopbound.data import Instance

InstanceOut = Annotated[
    Path | None, Option(metavar="FILE", help="A .json, .csv, .tsv or .xlsx file. [default: JSON to standard output]")
]
_FAMILIES = (
    "flow-shop, open-shop, job-shop, parallel-machines, unit, release, orders, late-orders, flexible-orders or "
    "uniform-orders."
)


@reads_instance
def export(
    source: Source,
    method: Annotated[str, Option(metavar="M", help="The formulation, such as p1.")],
    out: Annotated[Path, Option(metavar="FILE", help="A file ending in .lp or .mps.")],
    option: Settings = None,
    time_limit: TimeLimit = 30,
) -> None:
    """Write a MILP model for another solver."""
    source.require_writable(out)
    instance = source.read()
    sb.export(instance, out, method, time_limit=time_limit, options=parse_settings(option))
    text.print_table([*text.instance_rows(instance), ("written", str(out))])


@reads_instance
def convert(
    source: Source,
    out: InstanceOut = None,
    layout: Annotated[str, Option(metavar="wide|long", help="A table's row is a job, or an operation.")] = "wide",
    conflicts_out: Annotated[
        Path | None, Option(metavar="FILE", help="Put the conflicts in a CSV file of their own.")
    ] = None,
) -> None:
    """Write an instance as JSON, or as a table to edit."""
    from shopbound.data.files.disk import replacing
    from shopbound.data.files.table_writing import conflict_rows, write_rows

    source.require_writable(out, conflicts_out)
    instance = source.read()
    if conflicts_out:
        if not isinstance(instance, sb.FlowShop | sb.OpenShop | sb.JobShop) or conflicts_out.suffix.lower() != ".csv":
            raise sb.InputError("--conflicts-out takes the conflicts of a shop, to a file that ends in .csv")
        with replacing(conflicts_out) as draft:
            write_rows(conflict_rows(instance), draft, ",")
        instance = instance.replace(conflicts=None)
    _deliver(instance, out, layout)


def generate(
    family: Annotated[str, Argument(metavar="FAMILY", help=_FAMILIES)],
    jobs: Annotated[int | None, Option(metavar="N", help="Jobs or orders.")] = None,
    machines: Annotated[int | None, Option(metavar="M", help="Machines.")] = None,
    density: Annotated[float | None, Option(metavar="P", help="Shops: the chance that two jobs conflict.")] = None,
    low: Annotated[int | None, Option(metavar="T", help="Shops: the least time.")] = None,
    high: Annotated[int | None, Option(metavar="T", help="Shops: the greatest time.")] = None,
    spread: Annotated[float | None, Option(metavar="R", help="The range of release dates or due dates.")] = None,
    tightness: Annotated[float | None, Option(metavar="D", help="late-orders: how early the due dates are.")] = None,
    diversity: Annotated[str | None, Option(metavar="K", help="orders: two, all, ratio, balanced or random.")] = None,
    weighted: Annotated[bool | None, Option("--weighted/--unweighted", help="orders and late-orders.")] = None,
    items: Annotated[int | None, Option(metavar="K", help="Flexible orders: the most items in an order.")] = None,
    options: Annotated[int | None, Option(metavar="K", help="job-shop: the most machines for an operation.")] = None,
    kind: Annotated[str | None, Option(metavar="K", help="parallel-machines: identical, uniform or unrelated.")] = None,
    objective: Annotated[
        str | None, Option(metavar="O", help="Shops: what to minimise. Due dates and weights are drawn to suit it.")
    ] = None,
    families: Annotated[int | None, Option(metavar="K", help="Shops: families, with setups between them.")] = None,
    downtime: Annotated[int | None, Option(metavar="K", help="Shops: windows of downtime on each machine.")] = None,
    deadlines: Annotated[int | None, Option(metavar="K", help="Shops: jobs with a deadline.")] = None,
    fixed: Annotated[int | None, Option(metavar="K", help="Shops: fixed operations.")] = None,
    min_wait: Annotated[int | None, Option(metavar="T", help="Shops: minimum time lags, up to this.")] = None,
    max_wait: Annotated[
        int | None, Option(metavar="T", help="Shops: maximum time lags, this above the minimum.")
    ] = None,
    blocking: Annotated[int | None, Option(metavar="K", help="Shops: machines that block.")] = None,
    assemblies: Annotated[int | None, Option(metavar="K", help="Shops: jobs that are a part of another.")] = None,
    crew: Annotated[
        int | None, Option(metavar="K", help="Shops: the size of a crew that most operations need one of.")
    ] = None,
    absences: Annotated[
        int | None, Option(metavar="K", help="Shops: windows in which one of the crew is away.")
    ] = None,
    breaks: Annotated[int | None, Option(metavar="K", help="Shops: breaks of each machine.")] = None,
    seed: Seed = 0,
    out: InstanceOut = None,
) -> None:
    """Make a random instance, to try things on or as a template."""
    parameters = {name: value for name, value in locals().items() if name != "out" and value is not None}
    _deliver(sb.generate(**parameters), out)


def _deliver(instance: "Instance", out: Path | None, layout: str = "wide") -> None:
    from shopbound.data.files.writing import as_json

    if out is None:
        text.print_notes(instance.notes)
        sys.stdout.buffer.write(as_json(instance).encode())
    else:
        sb.write(instance, out, layout=layout)
        text.print_table([*text.instance_rows(instance), ("written", str(out))])
