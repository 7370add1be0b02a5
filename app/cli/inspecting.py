"""The commands `inspect`, `check`, `verify` and `methods`."""

from dataclasses import asdict
from pathlib import Path
from typing import Annotated

import typer
from typer import Argument, Option

import shopbound as sb
from shopbound.cli import text
from shopbound.cli.options import AsJson, Source, reads_instance


@reads_instance
def inspect(source: Source, as_json: AsJson = False) -> None:
    """Show how a file is read, without solving it.

    That is each column's meaning, the first job's route, the unit, and what was set aside.
    """
    found = sb.inspect(source.file, **source.flags())
    if as_json:
        text.print_json(found.to_dict())
        return
    facts = text.instance_rows(found.instance.with_fields(notes=found.notes))
    text.print_table([*facts, ("unit", found.unit or "not stated"), ("first", found.first_job)])
    if found.columns:
        print()
        text.print_table(found.cells())


@reads_instance
def check(
    source: Source,
    schedule: Annotated[Path, Argument(metavar="SCHEDULE", help="A schedule or a result: JSON, CSV or .xlsx.")],
    as_json: AsJson = False,
) -> None:
    """Give a schedule's objective, or every constraint that it breaks."""
    instance = source.read()
    rows, objective, broken = source.read_schedule(schedule, instance), None, []
    if rows.states is not None:
        note = f"the {sum(map(bool, rows.states))} operations that are done or running were taken as they are"
        if rows.waived is not None:
            note += f"; the column `waived` excuses {sum(map(bool, rows.waived))} others from a constraint towards them"
        instance = instance.with_fields(notes=(*instance.notes, note))
    try:
        objective = sb.check(instance, rows)
    except sb.ScheduleError as error:
        broken = error.violations
    if as_json:
        text.print_notes(instance.notes)
        text.print_json({"valid": not broken, "objective": objective, "violations": [asdict(v) for v in broken]})
    else:
        findings = [(v.rule, v.message) for v in broken] or [(instance.objective, text.number(objective))]
        text.print_table([*text.instance_rows(instance), ("schedule", "refused" if broken else "valid"), *findings])
    raise typer.Exit(1 if broken else 0)


@reads_instance
def verify(
    source: Source | None,
    certificate: Annotated[Path | None, Argument(metavar="CERTIFICATE", help="What --certificate wrote.")] = None,
    print_checker: Annotated[bool, Option("--print-checker", help="Print the checker, a program of one file.")] = False,
    as_json: AsJson = False,
) -> None:
    """Check the certificate of a lower bound, in exact arithmetic."""
    from shopbound.solvers.certificates.certifying import checker_text

    if print_checker:
        print(checker_text(), end="")
        return
    if source is None or certificate is None:
        raise sb.InputError("verify needs an instance and its certificate, or --print-checker")
    instance = source.read()
    bound, reason = None, None
    try:
        bound = sb.verify(instance, certificate)
    except sb.CertificateError as error:
        reason = str(error)
    if as_json:
        text.print_notes(instance.notes)
        text.print_json({"valid": reason is None, "bound": bound, "reason": reason})
    else:
        verdict = (
            [("certificate", "rejected"), ("why", reason)]
            if reason
            else [("certificate", "valid"), ("bound", text.number(bound))]
        )
        text.print_table([*text.instance_rows(instance), *verdict])
    raise typer.Exit(1 if reason else 0)


@reads_instance
def methods(source: Source | None, as_json: AsJson = False) -> None:
    """List the methods, or those that fit an instance."""
    entries = sb.methods(source.read() if source else None)
    if as_json:
        text.print_json([entry.to_dict() for entry in entries])
        return
    rows = [("name", "kind", "problems", "what it does")]
    for entry in entries:
        ratio = f" Guarantee: {entry.guarantee}." if entry.kind == "approximation" else ""
        options = f" Options: {', '.join(entry.options)}." if entry.options else ""
        rows.append((entry.name, entry.kind, ", ".join(entry.problems), entry.summary + ratio + options))
    text.print_table(row if source is None else (*row[:2], row[3]) for row in rows)
