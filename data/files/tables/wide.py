"""Tables with a row per job and a column per machine. The numbers themselves show what is no machine, and no job."""

import re
from collections.abc import Sequence
from typing import Any

import numpy as np

from shopbound.data.errors import InputError
from shopbound.data.files.tables.jobs import job_column, per_job
from shopbound.data.files.tables.step_columns import per_step
from shopbound.data.files.tables.table import Table, as_text
from shopbound.data.files.tables.totals import FEWEST_SUMS, ROUNDING, adds_up, drop_totals, unnamed_totals
from shopbound.data.files.tables.values import Uncalculated
from shopbound.data.files.tables.words import machine_likeness, says_total
from shopbound.data.instances.headers import meaning, suggested
from shopbound.data.limits import require_size
from shopbound.data.numbers import Array
from shopbound.data.wording import one_of

_LONE_WORDS = (None, "time", "machine", "item", "start", "end", "speed")
_DEFAULT_NAME = re.compile(r"M[0-9]+")
_NUMBERING = re.compile(
    r"(?:(?<![^\W_])(?:no|nr|id|num|number|code|ref|n°|nº|n[uú]m[eé]ro)|nummer|#)\.?$|^(?:n°|nº|n[uú]m[eé]ro)", re.I
)
# So many rows make a pattern more than chance; and a column is out of scale at this many times the others' median.
_FEWEST_STEPS, _OUT_OF_SCALE = 4, 10


def wide_arguments(table: Table, problem: str | None) -> dict[str, Any]:
    job = job_column(table)
    machines = table.machine_columns or [
        c
        for c in sorted(table.unused)
        if table.meanings[c] in _LONE_WORDS and (c in table.settled or not table.is_text(c))
    ]
    totals = [
        c for c in machines if c not in table.settled and says_total(table.headers[c]) and not table.options.is_written
    ]
    machines = [column for column in machines if column not in totals]
    if not machines:
        raise InputError("the table has no column of times")
    require_size(len(table), len(machines))
    drop_totals(table, job, machines)
    for column in machines if table.has_header else ():
        if table.headers[column] is None and column not in table.settled:
            raise InputError(f"{table.label(column)} has times but no header")
    cells, columns = table.numbers(machines), machines
    times = np.nan_to_num(cells, posinf=np.inf)
    if not table.options.is_written:
        machines, times = _true_machines(table, machines, times)
    _note_wrong_sums(table, totals, times)
    times = _for_the_quantity(table, machines, times)
    table.unused -= set(machines)
    names = [f"J{row + 1}" for row in range(len(table))] if job is None else table.names(job)
    arguments = {"jobs": names, "times": times} | per_job(table, names, np.arange(len(table)), times.sum())
    arguments |= per_step(table, np.arange(len(table)))
    if problem == "parallel-machines":
        # An empty cell is a machine that is not eligible, and a lone column of times holds for any machine.
        arguments["times"] = times = np.where(np.isnan(cells[:, np.isin(columns, machines)]), np.nan, times)
        if len(machines) == 1 and table.meanings[machines[0]] == "time":
            return arguments | {"times": times[:, 0]}
    if table.has_header and problem != "flexible-orders":
        arguments["machines"] = [as_text(table.headers[column] or f"M{column}") for column in machines]
    return arguments


def _for_the_quantity(table: Table, machines: list[int], times: Array) -> Array:
    """Only the headers can say that the times are for one piece."""
    per_piece = [
        suggested(table.headers[column]) == "piece_time" and not table.options.is_written for column in machines
    ]
    found = [
        column
        for column in sorted(table.unused)
        if "quantity" in (table.meanings[column], suggested(table.headers[column]))
    ]
    if not found or not (any(per_piece) or table.meanings[found[0]] == "quantity"):
        table.notes += [
            f"the times were taken for the whole quantity; else add {table.flag(c, 'quantity')}"
            for c in found[:1]
            if c not in table.settled
        ]
        return times
    quantities = table.numbers(found[:1], "number")
    for row in np.flatnonzero(np.isnan(quantities)):
        raise table.error(row, found[0], "the quantity is missing")
    table.use(found[0], "quantity")
    table.notes.append(f"the times per piece were multiplied by {table.label(found[0])}")
    return np.where(per_piece if any(per_piece) else True, quantities * times, times)


def rows_are_machines(table: Table) -> bool:
    """By the corner's word or else by the names. A wide table whose names say nothing could be either."""
    corner = table.headers[0]
    if table.has("job") or table.has("time") or table.settled or table.is_numbers(0) or len(table.columns) < 2:
        return False
    if corner is not None:
        return meaning(re.split(r"\s*[\\/|]", as_text(corner))[0]) == "machine"
    if any(word not in _LONE_WORDS for word in table.meanings):
        return False
    likeness = machine_likeness(table.columns[0]) - machine_likeness(table.headers)
    if abs(likeness) < 0.3 and len(table.columns) - 1 > len(table):
        raise InputError(
            f"the table does not say if its rows are jobs or machines; add {one_of('rows', 'machines', 'jobs')}"
        )
    return likeness >= 0.3


def _true_machines(table: Table, machines: list[int], times: Array) -> tuple[list[int], Array]:
    is_open = [c not in table.settled and not _DEFAULT_NAME.fullmatch(str(table.headers[c])) for c in machines]
    for at in reversed(range(len(machines))):
        if is_open[at] and is_sum_of_others(times, at):
            table.unused.discard(machines[at])
            table.notes.append(f"{table.label(machines[at])} adds up the others, and was left out")
            return _true_machines(table, machines[:at] + machines[at + 1 :], np.delete(times, at, axis=1))
    for at, column in enumerate(machines):
        is_timed = table.units[column] or table.meanings[column] or machine_likeness([table.headers[column]]) > 0
        if is_open[at] and not is_timed and len(machines) > 1:
            is_numbering = _NUMBERING.search(str(table.headers[column]))
            if doubt := "is named like a number" if is_numbering else doubt_about(times, at):
                raise InputError(
                    f"{table.label(column)} {doubt}, so it may hold no times; "
                    f"add {table.flag(column, 'ignore')}, or {table.flag(column, 'machine')} if it does"
                )
    return machines, times


def is_sum_of_others(times: Array, at: int) -> bool:
    """Of all the other columns, or of two or more that stand next to it."""
    if len(times) < FEWEST_SUMS or not np.ptp(times[:, at]):
        return False
    for side in (np.delete(np.arange(times.shape[1]), at), np.arange(at)[::-1], np.arange(at + 1, times.shape[1])):
        counts = np.flatnonzero(np.abs(np.cumsum(times[0, side]) - times[0, at]) <= ROUNDING) + 1
        for parts in (times[:, side[:count]] for count in counts[counts > 1][:FEWEST_SUMS]):
            if np.count_nonzero(parts.any(axis=0)) > 1 and adds_up(times[:, at], parts.sum(axis=1)):
                return True
    return False


def doubt_about(times: Array, at: int) -> str | None:
    """Why this column looks like order numbers or quantities."""
    own = times[:, at]
    if not own.all() or np.any(own % 1):
        return None
    if len(own) >= _FEWEST_STEPS and own[1] > own[0] and not np.ptp(np.diff(own)):
        return "counts up"
    typical = np.median(own)
    if len(own) < FEWEST_SUMS or typical < _OUT_OF_SCALE * times[times > 0].min():
        return None
    # There may be a second such column, so the scale is that of the columns well below this one.
    lower = times[:, times.max(axis=0) < own.max() / 2]
    is_apart = 2 * lower.shape[1] >= times.shape[1] and lower.any()
    return (
        "is out of all scale with the others"
        if is_apart and typical >= _OUT_OF_SCALE * np.median(lower[lower > 0])
        else None
    )


def _note_wrong_sums(table: Table, unclear: list[int], times: Array) -> None:
    for column in [c for c in sorted(table.unused) if table.meanings[c] == "total" or c in unclear]:
        is_uncalculated = any(isinstance(cell, Uncalculated) for cell in table.columns[column])
        if not is_uncalculated and not adds_up(table.numbers([column])[:, 0], times.sum(axis=1)):
            table.notes.append(f"{table.label(column)} is not the sum of the times")


def has_doubtful_parts(times: Array, jobs: Sequence[str], machines: Sequence[str]) -> bool:
    """Whether a table of these would not be read as it stands."""
    named = [at for at, name in enumerate(machines) if not _DEFAULT_NAME.fullmatch(name)]
    if any(is_sum_of_others(times, at) or doubt_about(times, at) or _NUMBERING.search(machines[at]) for at in named):
        return True
    return bool(unnamed_totals(times, list(jobs)))
