"""What the commands print."""

import json
import re
import shutil
import sys
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager, suppress
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from shopbound.data import Instance, Result
    from shopbound.solvers import Progress, Promise

_MOST_ROWS = 60
_MOST_NAMES = 40


def printable(text: str) -> str:
    """Shows control characters in users' names instead of sending them to the terminal."""
    return re.sub(r"[\x00-\x09\x0b-\x1f\x7f-\x9f]", lambda match: repr(match[0])[1:-1], text)


def number(value: float | None) -> str:
    if value is None:
        return "none"
    return str(value) if isinstance(value, int) else f"{value:.12g}"


def print_table(rows: Iterable[Sequence[Any]], right: Sequence[int] = ()) -> None:
    from rich.cells import cell_len

    cells = [[printable(str(cell)).replace("\n", "\\n") for cell in row] for row in rows]
    widths = [max(map(cell_len, column)) for column in zip(*cells)]
    for row in cells:
        padding = [" " * (width - cell_len(cell)) for cell, width in zip(row, widths)]
        padded = (pad + cell if column in right else cell + pad for column, (cell, pad) in enumerate(zip(row, padding)))
        print("  ".join(padded).rstrip())


def print_json(document: Any) -> None:
    print(json.dumps(document, indent=1, allow_nan=False))


def print_notes(notes: Iterable[str]) -> None:
    """For commands whose standard output is for a program."""
    for note in notes:
        print(f"note: {printable(note)}", file=sys.stderr)


def instance_rows(instance: "Instance") -> list[tuple[str, str]]:
    machines = ("machines", ", ".join(instance.machines[:12]) + ", ..." * (len(instance.machines) > 12))
    stated = instance.calendar.to_dict() if instance.calendar else {}
    centres = getattr(getattr(instance, "labels", None), "centres", {})
    for key in stated.keys() & {"machines", "crews"}:
        own = {centres.get(name, name): hours for name, hours in stated[key].items()}
        stated[key] = ", ".join(f"{name} {hours}" for name, hours in list(own.items())[:_MOST_NAMES])
    parts = (f"{key} {_listed(value) if key == 'closed' else value}" for key, value in stated.items())
    calendar = [("calendar", "; ".join(parts))] * bool(stated)
    return [
        (instance.problem, instance.description()),
        ("class", instance.three_field_name),
        machines,
        *calendar,
        *(("note", note) for note in instance.notes),
    ]


def certified(proven: float, bound: float | None) -> str:
    is_whole = bound is None or proven >= bound - 1e-9 * abs(bound)
    return number(proven) + ("" if is_whole else f"  (the bound {number(bound)} has no short certificate)")


def print_result(instance: "Instance", result: "Result", every_row: bool = False, certified: str | None = None) -> None:
    from shopbound.data.schedules.changeovers import in_sum

    rows = [*instance_rows(instance), ("status", result.status)]
    if result.objective is not None:
        rows.append((instance.objective, f"{number(result.objective)}  (by {result.schedule_method})"))
    if result.bound is not None:
        rows.append(("bound", f"{number(result.bound)}  (by {result.bound_method})"))
    if certified:
        rows.append(("certified", certified))
    if result.bound_reason:
        rows.append(("why not better", result.bound_reason))
    if result.gap:
        rows.append(("gap", f"{result.gap:.2%}" if result.gap >= 1e-4 else f"{100 * result.gap:.1g}%"))
    if result.guarantee is not None:
        rows.append(("guarantee", f"at most {result.guarantee:.4g} times the optimum"))
    if result.schedule is not None and getattr(instance, "has_setups", False):
        rows.append(("setups", in_sum(instance, result.changeovers)))
    rows.append(("method", f"{result.method}, {result.seconds:.2f} s"))
    rows += _detail_rows(result)
    if result.paths:
        rows.append(
            ("paths", f"{len(result.paths)}: " + _listed([n for path in result.paths for n in ("|", *path)][1:]))
        )
    elif result.sequence:
        rows.append(("sequence", _listed(result.sequence)))
    print_table([*rows, *(("note", note) for note in result.notes)])
    if result.schedule and len(result.schedule) > _MOST_ROWS and not every_row:
        print(f"\nThe schedule has {len(result.schedule):,} operations; --out FILE or --json gives them.")
    elif result.schedule:
        listing = (
            [*row[:2], *map(number, row[2:4]), *("" if cell is None else cell for cell in row[4:])]
            for row in result.schedule.cells()
        )
        print()
        print_table([result.schedule.header(), *listing], range(2, 5 if "item" in result.schedule.header() else 4))


def _detail_rows(result: "Result") -> list[tuple[str, str]]:
    rows = []
    for key, value in result.details.items():
        if key == "changes":
            kinds = Counter(change["change"] for change in value)
            rows.append((key, ", ".join(f"{count} {kind}" for kind, count in kinds.items()) or "none"))
        elif key in ("late", "newly_late"):
            rows.append((key.replace("_", " "), f"{len(value)}: {_listed(value)}" if value else "none"))
        elif key == "objectives":
            for name, own in list(value.items())[1:]:
                rows.append((f"then {name}", f"{number(own)}  (bound {number(result.details['bounds'][name])})"))
        elif key not in ("stages", "bounds"):
            rows.append((key, str(value)))
    return rows


def print_promise(shop: "Instance", found: "Promise") -> None:
    def moment(time: float) -> str:
        calendar = shop.calendar
        return f"{calendar.date_of(time, True):%a %Y-%m-%d %H:%M}" if calendar and calendar.origin else number(time)

    rows = [*instance_rows(shop), *(("promise", f"{job}: {moment(end)}") for job, end in found.ends.items())]
    if found.end is None:
        rows.append(("promise", f"none: the status is {found.plan.status}"))
    elif found.bound is not None:
        rows.append(("sooner", "is impossible" if found.is_proven else f"is not ruled out, from {moment(found.bound)}"))
    if found.plan.objective is not None:
        rows.append((shop.objective, number(found.plan.objective)))
    print_table([*rows, *_detail_rows(found.plan), *(("note", note) for note in found.plan.notes)])


def _listed(names: Sequence[str]) -> str:
    return " ".join(names[:_MOST_NAMES]) + " ..." * (len(names) > _MOST_NAMES)


@contextmanager
def live_line() -> Iterator[Any]:
    """A progress callback that rewrites one line of the terminal; None when standard error is no terminal."""
    if not sys.stderr.isatty():
        yield None
        return

    def show(progress: "Progress") -> None:
        line = f"{progress.seconds:6.1f} s  objective {number(progress.objective)}  bound {number(progress.bound)}"
        if progress.objective and progress.bound is not None:
            line += f"  gap {(progress.objective - progress.bound) / abs(progress.objective):.2%}"
        line += "  (compiling; see shopbound warm-up)" * progress.compiling
        _overwrite_line(line[: shutil.get_terminal_size().columns - 1])

    try:
        yield show
    finally:
        _overwrite_line("")


def _overwrite_line(line: str) -> None:
    with suppress(OSError):  # A terminal that was closed must not take the result with it.
        print(f"\r{line}\x1b[K", end="", file=sys.stderr, flush=True)
