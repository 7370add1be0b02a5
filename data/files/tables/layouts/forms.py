"""Which form a table has, and the arguments that it gives."""

from collections.abc import Callable, Iterable
from itertools import accumulate
from typing import Any

from shopbound.data.files.tables.layouts.durations import add_up_times, take_parents, take_priorities
from shopbound.data.files.tables.layouts.guessing import (
    TIME_PARTS,
    columns_like,
    give,
    guess_operation_columns,
    part_joined_words,
    settle_job_column,
)
from shopbound.data.files.tables.layouts.unfolding import split_machine_lists, unfold
from shopbound.data.files.tables.long import find_long_form, long_arguments, route_arguments
from shopbound.data.files.tables.table import Table, as_text
from shopbound.data.files.tables.totals import drop_totals
from shopbound.data.files.tables.words import likeness_key


def lists_operations(table: Table, problem: str | None) -> bool:
    """Whether the table has a row for each operation, once it is unfolded. Its columns then have their meanings."""
    part_joined_words(table)
    unfold(table, problem)
    if problem == "flexible-orders" or table.options.is_written:
        return table.has("machine", "time")
    machines, keys = machine_columns(table), columns_like(table, "job") or columns_like(table, "part")
    if len(machines) == 1 and keys and columns_like(table, *TIME_PARTS) and not table.machine_columns:
        names = table.columns[keys[0]]
        if table.has("machine") or len(set(names)) < len(names):
            give(table, machines[0], "machine")
            if len(keys) == 1 and not table.has("job"):
                give(table, keys[0], "job")
    if table.has("machine") and (
        table.has("time") or (table.has("job") and not table.is_numbers(table.meanings.index("machine")))
    ):
        settle_job_column(table)
        guess_operation_columns(table)
    if table.has("machine") and any(table.has(word) for word in TIME_PARTS):
        return True
    if not find_long_form(table, guess_operation_columns):
        return False
    settle_job_column(table)
    return True


def machine_columns(table: Table) -> list[int]:
    """Those that may name each row's machine."""
    found = columns_like(table, "machine")
    names = [column for column in found if not table.is_numbers(column)]
    return names or found or [column for column in columns_like(table, "resources") if not table.is_numbers(column)]


def operation_arguments(
    table: Table, problem: str | None, is_by_part: bool = False, on_machines: Callable[[Table], None] | None = None
) -> dict[str, Any]:
    """`on_machines` may put each row on the machines of its work centre."""
    machine, parents = table.meanings.index("machine"), list[tuple[str, str]]()
    if table.has("job") and not table.options.is_written:
        job = table.meanings.index("job")
        parts = [column for column in sorted(table.unused) if table.meanings[column] in TIME_PARTS]
        if len(parts) > 1 or not table.has("time"):
            drop_totals(table, job, parts[-1:], machine)
        split_machine_lists(table, machine, problem)
        filled: Iterable[Any] = accumulate(table.columns[job], lambda above, cell: above if cell is None else cell)
        owners = ["" if cell is None else as_text(cell) for cell in filled]
        add_up_times(table, owners, is_by_part)
        take_priorities(table, must_ask=False)
        parents = parent_pairs(table, owners, owners)
    if on_machines is not None:
        on_machines(table)
    if problem in ("job-shop", "parallel-machines"):
        arguments = route_arguments(table, is_one_stage=problem == "parallel-machines")
    else:
        arguments = long_arguments(table, problem)
    return arguments | ({"precedence": [*arguments.get("precedence", ()), *parents]} if parents else {})


def parent_pairs(table: Table, owners: list[str], jobs: list[str]) -> list[tuple[str, str]]:
    known, pairs = {likeness_key(job): job for job in reversed(jobs)}, []
    for row, parent in take_parents(table):
        if likeness_key(parent) not in known:
            column = table.meanings.index("parent")
            raise table.error(row, column, f"there is no order {parent!r}; add it, or {table.flag(column, 'ignore')}")
        pairs.append((known[likeness_key(owners[row])], known[likeness_key(parent)]))
    return list(dict.fromkeys(pairs))
