"""A shop's setups as plain arrays, by the numbers of its families. Attributes keep a table each."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from shopbound.data import limits
from shopbound.data.errors import InputError
from shopbound.data.instances.rules.changeovers.attributes import Change
from shopbound.data.numbers import Array

if TYPE_CHECKING:
    from shopbound.data.instances.shops import Shop

# The family of a machine that is set up for none.
NO_FAMILY = -1


class Layers(NamedTuple):
    """The setups by attribute. A *layer* holds one attribute's times on some machines.

    It is a square table for the first `width` values, which the stated pairs name, and then a time for a change to each
    value. So one time for any change takes no square of memory.

    Attributes:
        rows: Each family's row in the tables by family. Empty without attributes, when that is its number.
        values: By family and attribute. A missing value is one of its own.
        first_cell: By machine and attribute, where its layer begins in `cells`.
        longest: Likewise, the longest time in it.
        takes_greatest: Whether a setup is the greatest of its parts, and not their sum.
    """

    rows: Array
    values: Array
    width: Array
    first_cell: Array
    longest: Array
    cells: Array
    takes_greatest: bool

    @classmethod
    def none(cls) -> Layers:
        vector, table = np.zeros(0, dtype=np.int64), np.zeros((0, 0), dtype=np.int64)
        return cls(vector, table, vector, table, table, vector, False)


class SetupLookup(NamedTuple):
    """`tables` are the distinct ones by family, and `table_of` has each machine's. Without setups both are empty."""

    tables: Array
    table_of: Array
    layers: Layers

    @property
    def families(self) -> int:
        """How many numbers there are."""
        return len(self.layers.rows) or self.tables.shape[1]

    def between(self, machines: Any, before: Any, after: Any) -> Array:
        """For numbers, or for arrays that broadcast. `before` may be `NO_FAMILY`."""
        layers = self.layers
        if not len(self.tables):
            return np.zeros(np.broadcast(machines, before, after).shape, dtype=np.int64)
        total: Array = self.tables[self.table_of[machines], self._row(before), self._row(after)]
        for attribute, width in enumerate(layers.width.tolist()):
            old, new = layers.values[before, attribute], layers.values[after, attribute]
            is_paired = (old < width) & (new < width)
            cell = layers.first_cell[machines, attribute] + np.where(is_paired, old, width) * width + new
            total = self._joined(total, layers.cells[cell] * (is_paired | (old != new)))
        return np.where(np.equal(before, NO_FAMILY), 0, total) if np.any(np.equal(before, NO_FAMILY)) else total

    def table(self, machine: int, before: Array, after: Array | None = None) -> Array:
        """From each of these families to each of those, or of the same."""
        return self.between(machine, before[:, None], before if after is None else after)

    def at_most(self, machines: Array, after: Array) -> Array:
        """No setup before these families on these machines is longer."""
        if not len(self.tables):
            return np.zeros(len(machines), dtype=np.int64)
        most: Array = self.tables.max(axis=1)[self.table_of[machines], self._row(after)]
        for longest in self.layers.longest.T:
            most = self._joined(most, longest[machines])
        return most

    def longest(self) -> Array:
        """By machine: no setup is longer, and it is 0 where there are none. Empty if no machine has any."""
        most: Array = self.tables.max(axis=(1, 2), initial=0)[self.table_of]
        for longest in self.layers.longest.T:
            most = self._joined(most, longest)
        return most

    def kind_of(self, machine: int) -> tuple[int, ...]:
        """Machines of one kind have the same setups."""
        own = self.layers.first_cell[machine].tolist() if len(self.layers.width) else []
        return (int(self.table_of[machine]), *own) if len(self.tables) else ()

    def _row(self, family: Any) -> Any:
        return self.layers.rows[family] if len(self.layers.rows) else family

    def _joined(self, one: Array, other: Array) -> Array:
        joined: Array = np.maximum(one, other) if self.layers.takes_greatest else one + other
        return joined


def lookup_of(shop: Shop, names: Iterable[str]) -> tuple[SetupLookup, dict[str, int]]:
    """And the number of each of these families. Those that no setup tells apart have the same."""
    row_of = {name: row for row, name in enumerate(shop.setup_families)}
    rows = {name: row_of.get(name, len(row_of)) for name in names}
    tables, table_of = shop.setup_tables, shop.setup_table_of
    if shop.attribute_times is None or not shop.attribute_times.any():
        tables = np.zeros((0, 0, 0), dtype=np.int64) if tables is None else tables
        return SetupLookup(tables, table_of, Layers.none()), rows
    if tables is None:
        tables, table_of = np.zeros((1, 1, 1), dtype=np.int64), np.zeros(len(shop.machines), dtype=np.int64)
    stated = defaultdict[str, dict[Change, Any]](dict)
    for change, time in zip(shop.attribute_changes, shop.attribute_times):
        stated[change.attribute][change] = time
    columns = [_Attribute(shop, attribute, times, list(rows)) for attribute, times in stated.items()]
    described = np.column_stack((list(rows.values()), *(column.values for column in columns)))
    distinct, numbers = np.unique(described, axis=0, return_inverse=True)
    layers = _joined_layers(columns, distinct, shop.concurrent_setups)
    return SetupLookup(tables, table_of, layers), dict(zip(rows, numbers.ravel().tolist()))


class _Attribute:
    """Its values' numbers for these families, its distinct layers, and each machine's."""

    def __init__(self, shop: Shop, attribute: str, times: dict[Change, Any], families: list[str]) -> None:
        values = [shop.family_attributes.get(family, {}).get(attribute) for family in families]
        paired = {value for change in times if change.before is not None for value in (change.before, change.after)}
        in_order = sorted(dict.fromkeys(values), key=lambda value: value not in paired)
        self._number = {value: number for number, value in enumerate(in_order)}
        self.values, self.width = [self._number[value] for value in values], len(paired.intersection(in_order))
        by_machine = defaultdict[str | None, list[tuple[Change, Any]]](list)
        for change, time in times.items():
            by_machine[change.machine].append((change, time))
        kinds, self.layers, self.layer_of = dict[Any, int](), list[Array](), list[int]()
        for machine in shop.machines:
            kind = frozenset((change.before, change.after, time) for change, time in by_machine[machine])
            if kinds.setdefault(kind, len(kinds)) == len(self.layers):
                if len(kinds) * self.width**2 > limits.SETUP_CELLS:
                    raise InputError(
                        f"the tables of {attribute!r} are above the limit of {limits.SETUP_CELLS:,} setups"
                    )
                self.layers.append(self._layer(by_machine[None], by_machine[machine], shop.attribute_times))
            self.layer_of.append(kinds[kind])

    def _layer(self, general: list[tuple[Change, Any]], own: list[tuple[Change, Any]], like: Any) -> Array:
        """A machine's own times overrule the general ones. Among either, the more exact row does."""
        number, width = self._number, self.width
        pairs, entering = np.zeros((width, width), dtype=like.dtype), np.zeros(len(number), dtype=like.dtype)
        is_change = ~np.eye(width, dtype=bool)
        for rows in (general, own):
            for change, time in sorted(rows, key=lambda row: (row[0].after is not None) + (row[0].before is not None)):
                if change.after is None:
                    entering[:], pairs[is_change] = time, time
                elif change.after not in number:
                    continue
                elif change.before is None:
                    entering[new := number[change.after]] = time
                    if new < width:
                        pairs[is_change[:, new], new] = time
                elif change.before in number:
                    pairs[number[change.before], number[change.after]] = time
        return np.append(pairs, entering)


def _joined_layers(columns: list[_Attribute], families: Array, takes_greatest: bool) -> Layers:
    """`families` has a row for each: its row in the tables by family, and then its values."""
    layers = [layer for column in columns for layer in column.layers]
    first_layers = np.cumsum([0, *(len(column.layers) for column in columns)])[:-1]
    layer_of = np.column_stack([column.layer_of for column in columns]) + first_layers
    return Layers(
        rows=families[:, 0],
        values=families[:, 1:],
        width=np.array([column.width for column in columns]),
        first_cell=np.cumsum([0, *map(len, layers)])[layer_of],
        longest=np.array([layer.max() for layer in layers])[layer_of],
        cells=np.concatenate(layers),
        takes_greatest=takes_greatest,
    )
