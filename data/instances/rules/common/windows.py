"""Windows of time by machine or pool, and the rows in which users state them."""

from collections.abc import Iterator, Mapping
from typing import TYPE_CHECKING, Any

import numpy as np

from shopbound.data.calendars.calendar import Calendar
from shopbound.data.calendars.dates import as_time
from shopbound.data.errors import InputError, brief
from shopbound.data.instances.rules.common.record import Cause
from shopbound.data.names import Names
from shopbound.data.numbers import Array, Number, as_numbers, is_list, plain_list

if TYPE_CHECKING:
    from numpy.random import Generator

    from shopbound.data.instances.shops import Shop


def as_windows(given: Any, machines: Names, calendar: Calendar | None, noun: str) -> tuple[Array, Array | None]:
    """Each window's machine, and its two ends. They are sorted, and merged where they touch."""
    rows = as_table_rows(given, noun, ("machine", "from", "to"))
    noun = "the downtime" if noun == "downtime" else "a break"
    ends = as_numbers(
        [as_time(row[side], calendar, side == 2) for row in rows for side in (1, 2)],
        lambda at: f"{noun} of {rows[at // 2][0]!r}",
        negative=True,
    )
    positions = [machines.position(row[0], noun.removeprefix("the ")) for row in rows]
    merged: list[list[Any]] = []
    for machine, (start, end) in sorted(zip(positions, ends.reshape(-1, 2).tolist())):
        if end < start:
            raise InputError(f"{noun} of {machines.names[machine]!r} ends at {end}, before its start at {start}")
        if merged and merged[-1][0] == machine and start <= merged[-1][2]:
            merged[-1][2] = max(merged[-1][2], end)
        elif end > max(start, 0):
            merged.append([machine, max(start, 0), end])
    windows = np.array([row[1:] for row in merged]) if merged else None
    return np.array([row[0] for row in merged], dtype=np.int64), windows


def windows_by_name(names: tuple[str, ...], owners: Array, windows: Array | None) -> dict[str, list[list[Number]]]:
    listed: dict[str, list[list[Number]]] = {}
    for owner, window in zip(owners.tolist(), () if windows is None else plain_list(windows)):
        listed.setdefault(names[owner], []).append(window)
    return listed


def flattened(value: Any) -> list[tuple[Any, ...]]:
    """Nested mappings and lists as rows, each starting with its keys."""
    if isinstance(value, Mapping):
        return [(key, *rest) for key, inner in value.items() for rest in flattened(inner)]
    if not is_list(value):
        return [(value,)]
    return [tuple(row) if is_list(row) else (row,) for row in value]


def as_table_rows(given: Any, noun: str, columns: tuple[str, ...]) -> list[tuple[Any, ...]]:
    rows = [] if given is None else flattened(given.to_numpy().tolist() if hasattr(given, "iloc") else given)
    for row in rows:
        if len(row) != len(columns):
            raise InputError(f"each entry of the {noun} must give {', '.join(columns)}; one gives {brief(row)}")
    return rows


def drawn_windows(rng: "Generator", shape: tuple[int, int], span: int, step_time: int) -> list[Any]:
    starts = rng.integers(span, size=shape)
    windows: list[Any] = np.stack((starts, starts + rng.integers(step_time, 3 * step_time, shape)), axis=2).tolist()
    return windows


def few_windows(rng: "Generator", shop: "Shop", owners: int) -> list[Any]:
    """One for each owner, while the shop is busy."""
    return drawn_windows(rng, (owners, 1), int(shop.job_work.max()) + 1, 1)


def machine_windows(rng: "Generator", shop: "Shop") -> dict[str, Any]:
    return dict(zip(shop.machines, few_windows(rng, shop, len(shop.machines))))


def window_causes(windows: Any, verb: str) -> Iterator[Cause]:
    for machine, start, end in flattened(windows):
        yield Cause(f"{machine},{start}", f"{machine!r} {verb} from {start} to {end}", (machine, start, end))
