"""Sequence-dependent setup times. Machines with the same times share one table, so memory does not grow with them."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from itertools import chain, compress
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from shopbound.data import limits
from shopbound.data.errors import InputError
from shopbound.data.instances.rules.changeovers.families import drawn_families
from shopbound.data.instances.rules.common.record import Arguments, Fields, Given, SideConstraint, stays_as_it_is
from shopbound.data.instances.rules.common.windows import as_table_rows
from shopbound.data.names import Names, as_name
from shopbound.data.numbers import Array, Number, as_numbers, plain_list

if TYPE_CHECKING:
    from numpy.random import Generator

    from shopbound.data.instances.shops import Shop
    from shopbound.data.schedules.checker.timeline import Timeline

_COLUMNS = ("machine", "family before", "family after", "time")


@dataclass(frozen=True, eq=False)
class SetupBlock:
    """Setups that hold on each of some machines. `before` and `after` index the families, and go with the `times`.

    A matrix is meant to be complete, and a list need not be.
    """

    machines: Sequence[Any]
    families: Sequence[Any]
    before: Array
    after: Array
    times: Any
    is_matrix: bool = False

    @classmethod
    def of_rows(cls, machines: Sequence[Any], rows: Iterable[Sequence[Any]]) -> SetupBlock:
        """From rows of the family before, the family after and the time."""
        position, cells, times = dict[str, int](), [], []
        for before, after, time in rows:
            cells += [position.setdefault(as_name(family, "a family"), len(position)) for family in (before, after)]
            times.append(time)
        pairs = np.array(cells, dtype=np.int64).reshape(-1, 2)
        return cls(machines, list(position), pairs[:, 0], pairs[:, 1], times)

    def place(self, at: int) -> str:
        before, after = self.families[self.before[at]], self.families[self.after[at]]
        return f"the setup on {self.machines[0]!r} from {before!r} to {after!r}"


@dataclass(frozen=True, eq=False)
class Setups(Mapping[str, dict[str, dict[str, Number]]]):
    """From machine, family before and family after to the time.

    Attributes:
        tables: The distinct ones, by family before and after. A last row and column of 0 stand for all other families.
        table_of: Each machine's.
    """

    machines: tuple[str, ...]
    families: tuple[str, ...] = ()
    tables: Array | None = None
    table_of: Array = field(default_factory=lambda: np.zeros(0, dtype=np.int64))

    def __getitem__(self, machine: str) -> dict[str, dict[str, Number]]:
        if self.tables is None or machine not in self.machines:
            raise KeyError(machine)
        times = zip(self.families, plain_list(self.tables[self.table_of[self.machines.index(machine)]]))
        return {before: {k: time for k, time in zip(self.families, row) if time} for before, row in times if any(row)}

    def __iter__(self) -> Iterator[str]:
        return compress(self.machines, self.has_any)

    def __len__(self) -> int:
        return int(self.has_any.sum())

    def __bool__(self) -> bool:
        return self.tables is not None

    @property
    def table(self) -> Array | None:
        """By machine, family before and family after, with a copy for each machine."""
        return None if self.tables is None else self.tables[self.table_of, :-1, :-1]

    @property
    def has_any(self) -> Array:
        """For each machine."""
        if self.tables is None:
            return np.zeros(len(self.machines), dtype=bool)
        return np.ravel(self.tables.any(axis=(1, 2)))[self.table_of]

    def blocks(self) -> list[SetupBlock]:
        """As `as_setups` takes them, to be listed beside more."""
        blocks = []
        for number, table in enumerate(() if self.tables is None else self.tables):
            machines, (before, after) = list(compress(self.machines, self.table_of == number)), np.nonzero(table)
            blocks.append(SetupBlock(machines, self.families, before, after, table[before, after]))
        return blocks


def as_setups(given: Any, machines: Names, families: Callable[[], tuple[str, ...]]) -> Setups:
    """From nested mappings, rows, blocks, or an array that has the families as they first appear."""
    if isinstance(given, Setups) and given.machines == machines.names:
        return given
    if isinstance(given, np.ndarray) and given.dtype.kind in "iuf":
        return _of_array(given, machines, families())
    blocks = given.blocks() if isinstance(given, Setups) else _as_blocks(given)
    names = tuple(dict.fromkeys(family for block in blocks for family in block.families))
    position, stated = {name: at for at, name in enumerate(names)}, [list[int]() for _ in machines.names]
    cells = []
    for number, block in enumerate(blocks):
        own = np.array([position[family] for family in block.families], dtype=np.int64)
        cells.append(_Cells(block, own[block.before], own[block.after], as_numbers(block.times, block.place)))
        for machine in block.machines:
            stated[machines.position(machine, "a setup")].append(number)
    if not any(own.times.any() for own in cells):
        return Setups(machines.names, names)
    kinds = {kind: at for at, kind in enumerate(dict.fromkeys(map(tuple, stated)))}
    if len(kinds) * len(names) ** 2 > limits.SETUP_CELLS:
        raise InputError(f"machines by families by families is above the limit of {limits.SETUP_CELLS:,} setups")
    tables = [_table_of([cells[number] for number in kind], len(names)) for kind in kinds]
    return _shared(machines, names, [tables[kinds[tuple(own)]] for own in stated])


class _Cells(NamedTuple):
    """A block, with its families as positions among all."""

    block: SetupBlock
    before: Array
    after: Array
    times: Array


def _as_blocks(given: Any) -> list[SetupBlock]:
    entries = given if isinstance(given, list) else []
    blocks = [entry for entry in entries if isinstance(entry, SetupBlock)]
    by_machine = defaultdict(list)
    listed = [entry for entry in entries if not isinstance(entry, SetupBlock)] if blocks else given
    for machine, *row in as_table_rows(listed, "setups", _COLUMNS):
        by_machine[repr(machine)].append((machine, row))
    return blocks + [SetupBlock.of_rows([rows[0][0]], (row for _, row in rows)) for rows in by_machine.values()]


def _table_of(parts: list[_Cells], count: int) -> Array:
    table = np.zeros((count + 1, count + 1), dtype=np.result_type(np.int64, *(part.times for part in parts)))
    for _, before, after, times in parts:
        table[before, after] = times
    for block, before, after, times in parts:
        for at in np.flatnonzero(table[before, after] != times):
            raise InputError(f"{block.place(int(at))} is given twice, with different times")
    return table


def _of_array(given: Array, machines: Names, names: tuple[str, ...]) -> Setups:
    if given.shape != (shape := (len(machines), len(names), len(names))):
        raise InputError(f"the setups have the shape {given.shape}, but machines by families by families is {shape}")
    table = as_numbers(given, lambda cell: f"a setup on {machines.names[cell // len(names) ** 2]!r}").reshape(shape)
    padded = np.pad(table, ((0, 0), (0, 1), (0, 1)))
    return _shared(machines, names, list(padded)) if table.any() else Setups(machines.names)


def _shared(machines: Names, families: tuple[str, ...], tables: list[Array]) -> Setups:
    """From a table for each machine."""
    distinct: dict[bytes, tuple[int, Array]] = {}
    number_of = {}
    for key, table in {id(table): table for table in tables}.items():
        number_of[key] = distinct.setdefault(table.astype(float).tobytes(), (len(distinct), table))[0]
    table_of = np.array([number_of[id(table)] for table in tables], dtype=np.int64)
    return Setups(machines.names, families, np.stack([table for _, table in distinct.values()]), table_of)


def _in_order_of_appearance(shop: Shop) -> tuple[str, ...]:
    listed = ([own] if isinstance(own, str) else own for own in shop.families or shop.jobs)
    return tuple(dict.fromkeys(chain.from_iterable(listed)))


def _parse_setups(shop: Shop, given: Given) -> Fields:
    setups = as_setups(given.values["setups"], given.machines, lambda: _in_order_of_appearance(shop))
    return {
        "named_in_setups": setups.families,
        "setup_families": setups.families if setups else (),
        "setup_tables": setups.tables,
        "setup_table_of": setups.table_of,
    }


def _short_setups(rows: Timeline) -> Iterator[str]:
    """A setup begins once the job before has left, and pauses in breaks."""
    shop: Any = rows.instance
    if not shop.has_setups:
        return
    before, after, needed = rows.successions()
    gap = rows.working_time(rows.machine[after], rows.leave[before], rows.start[after])
    for at in np.flatnonzero((needed > 0) & (gap < needed - rows.slack[after])):
        yield f"{rows.row_name(after[at])} needs a setup of {rows.time(needed[at])} after {rows.row_name(before[at])}"


def drawn_setups(rng: Generator, shop: Shop) -> Arguments:
    times = rng.integers(1, 4, (len(shop.machines), 2, 2)) * (1 - np.eye(2, dtype=int))
    return drawn_families(rng, shop) | {"setups": times}


SETUPS = SideConstraint(
    name="setups",
    words="setups",
    can_forbid=False,
    key="setups",
    form="sheet",
    headers="setup, setup times, changeovers, changeover",
    columns=(
        "machine",
        "before: from, from family, family before, previous",
        "after: to, to family, family after, next",
        "#time: setup, setup time, changeover",
    ),
    optional_columns=("machine",),
    parse=_parse_setups,
    time_fields=("setup_tables",),
    violation="setup",
    check=_short_setups,
    left=stays_as_it_is,
    draw=drawn_setups,
)
