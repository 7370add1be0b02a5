"""Where a schedule's setups lie, and for how long its setups and operations hold pools and tools."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from shopbound.data.instances.rules.changeovers.tools import MOUNTED, WITH_ITS_FAMILY
from shopbound.data.instances.rules.pauses import Pauses
from shopbound.data.numbers import Array

if TYPE_CHECKING:
    from shopbound.data.instances.shops import Shop

# Why units of a pool are held.
FOR_WORK, FOR_SETUP, AS_TOOL = range(3)


class Holds(NamedTuple):
    """An entry for each stretch of time in which a row has units of a pool."""

    row: Array
    pool: Array
    begin: Array
    end: Array
    units: Array
    reason: Array

    def among(self, chosen: Array) -> Holds:
        return Holds(*(column[chosen] for column in self))


@dataclass(frozen=True, eq=False)
class Layout:
    """Rows of a shop, in order of start. A `step` is -1 for a row that is none of its operations.

    Attributes:
        scaled: Turns the shop's times into the unit of `start` and `end`.
        slack: By how much each row's times may be off.
    """

    shop: Shop
    job: Array
    step: Array
    machine: Array
    start: Array
    end: Array
    scaled: Callable[[Array], Array] = np.asarray
    slack: Array | float = 0

    @cached_property
    def previous(self) -> Array:
        """The row before each on its machine, or -1."""
        order, previous = np.argsort(self.machine, kind="stable"), np.full(len(self.job), -1)
        follows = self.machine[order[1:]] == self.machine[order[:-1]]
        previous[order[1:][follows]] = order[:-1][follows]
        return previous

    @cached_property
    def is_initial(self) -> Array:
        """Whether a row's setup is the one from its machine's initial family."""
        has_family = np.array([name in self.shop.initial_families for name in self.shop.machines])
        is_initial: Array = (self.previous < 0) & has_family[self.machine]
        return is_initial

    @cached_property
    def initial_times(self) -> Array:
        """Since when each machine is as its first row finds it."""
        times = self.shop.initial_times
        return np.zeros(len(self.shop.machines)) if times is None else self.scaled(times)

    @cached_property
    def setups(self) -> Array:
        """The time of the setup before each row."""
        shop = self.shop
        if not shop.has_setups:
            return np.zeros(len(self.job))
        family = np.where(self.step >= 0, np.append(shop.step_family, 0)[self.step], shop.family_index[self.job])
        before = np.where(self.previous >= 0, family[self.previous], shop.opening_family[self.machine])
        return self.scaled(shop.setup_lookup.between(self.machine, before, family))

    @cached_property
    def setup_spans(self) -> tuple[Array, Array]:
        """A setup takes the last working time before its operation. One of no time begins and ends at the start."""
        begins, ends = self.start - self.setups, self.start.astype(float)
        slack = np.broadcast_to(self.slack, len(begins))
        for machine, pauses in self._pauses.items():
            own = np.flatnonzero((self.machine == machine) & (self.setups > 0))
            worked = pauses.worked(self.start[own])
            begins[own] = _moment(pauses, worked - self.setups[own], slack[own], is_end=False)
            ends[own] = _moment(pauses, worked, -slack[own], is_end=True)
        return begins, ends

    @cached_property
    def holds(self) -> Holds:
        none = Holds(*np.zeros((len(Holds._fields), 0), dtype=np.int64))
        parts = [none]
        if self.shop.need_table is not None:
            parts += [self._for_work(self.shop.need_table), self._as_tools(self.shop.need_table)]
        if self.shop.setup_need_table is not None:
            parts.append(self._for_setups(self.shop.setup_need_table))
        return Holds(*map(np.concatenate, zip(*parts)))

    def _for_work(self, needs: Array) -> Holds:
        row, begins, ends = self._working_pieces(np.flatnonzero(self.step >= 0), self.start, self.end)
        pools = np.flatnonzero(~self.shop.is_tool)
        units = needs[np.ix_(self.step[row], pools)]
        piece, at = np.nonzero(units)
        return Holds(row[piece], pools[at], begins[piece], ends[piece], units[piece, at], np.full(len(at), FOR_WORK))

    def _for_setups(self, needs: Array) -> Holds:
        rows = np.flatnonzero((self.setups > 0) & ~self._is_past)
        row, begins, ends = self._working_pieces(rows, *self.setup_spans)
        units = needs[self.machine[row]]
        piece, pool = np.nonzero(units)
        return Holds(row[piece], pool, begins[piece], ends[piece], units[piece, pool], np.full(len(pool), FOR_SETUP))

    def _as_tools(self, needs: Array) -> Holds:
        """From the beginning of the setup; or from the end of the row before, or from the first, if the tool stays."""
        known, tools = np.flatnonzero(self.step >= 0), np.flatnonzero(self.shop.is_tool)
        at, number = np.nonzero((needs > 0)[np.ix_(self.step[known], tools)])
        row, pool = known[at], tools[number]
        if not len(row):
            return Holds(row, pool, row, row, row, row)
        before, begins = self.previous[row], self.setup_spans[0][row]
        is_first = (before < 0) | self._is_past[before]
        stays = ~is_first & (self.step[before] >= 0) & (needs[self.step[before], pool] > 0)
        begins = np.where(stays, np.minimum(self.end[before], self.start[row]), begins)
        since = np.minimum(self.initial_times[self.machine[row]], self.start[row])
        begins = np.where(is_first & self._is_mounted(row, pool), since, begins)
        return Holds(row, pool, begins, self.end[row], needs[self.step[row], pool], np.full(len(row), AS_TOOL))

    def _is_mounted(self, row: Array, pool: Array) -> Array:
        """Whether the tool is there from the first, if the row is its machine's first."""
        shop, machine = self.shop, self.machine[row]
        initial = np.array([shop.initial_families.get(name) for name in shop.machines], dtype=object)
        has_family, mounts = shop.step_families[self.step[row]] == initial[machine], shop.mounts[machine, pool]
        is_mounted: Array = (mounts == MOUNTED) | ((mounts == WITH_ITS_FAMILY) & has_family)
        return is_mounted

    @cached_property
    def _is_past(self) -> Array:
        """In what is left of a shop, the rows that stand for facts. What those held is among its absences."""
        is_past: Array = self.start < self.initial_times[self.machine] - self.slack
        return is_past

    @cached_property
    def _pauses(self) -> dict[int, Pauses]:
        return {machine: Pauses(*map(self.scaled, own)) for machine, own in self.shop.pauses().items()}

    def _working_pieces(self, rows: Array, begins: Array, ends: Array) -> tuple[Array, Array, Array]:
        """The spans of these rows, cut at their machines' breaks: each piece's row, begin and end."""
        whole = rows[~np.isin(self.machine[rows], list(self._pauses))]
        pieces = [(whole, begins[whole], ends[whole])]
        for machine, pauses in self._pauses.items():
            own = rows[self.machine[rows] == machine]
            opens, closes = np.append(-np.inf, pauses.ends), np.append(pauses.begins, np.inf)
            first = np.searchsorted(closes, begins[own], side="right")
            counts = np.maximum(np.searchsorted(opens, ends[own], side="left") - first, 0)
            row = np.repeat(own, counts)
            shift = np.arange(len(row)) + np.repeat(first - np.cumsum(counts) + counts, counts)
            pieces.append((row, np.maximum(begins[row], opens[shift]), np.minimum(ends[row], closes[shift])))
        row, first, last = map(np.concatenate, zip(*pieces))
        return row, first, last


def _moment(pauses: Pauses, worked: Array, nudge: Array, is_end: bool) -> Array:
    """A time that is off by a hair must not land on the wrong side of a break."""
    moments: Array = worked + pauses.lost[pauses.passed(worked + nudge, is_end)]
    return moments
