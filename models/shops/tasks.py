"""What holds units of a pool: operations, absences, setups, and operations with the time for which a tool is mounted.

An absence is named ("", its number). The others have the job's name, and the step or words about it.
"""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
import pyomo.environ as pyo

from shopbound.data.instances.rules.changeovers.tools import MOUNTED, WITH_ITS_FAMILY
from shopbound.data.instances.shops import Shop
from shopbound.data.numbers import plain_list
from shopbound.models.formulation import Model, set_values
from shopbound.models.shops.parts import Operation, end, latest_end, operations
from shopbound.models.shops.setups import Way, initial_times, ways_to


class Task(NamedTuple):
    """Its events, as expressions or numbers, and their limits."""

    start: Any
    end: Any
    soonest_start: float
    latest_end: float


class Need(NamedTuple):
    """What a setup needs depends on its machine and on the operation before it, so `units` may be an expression."""

    units: Any
    least: int
    most: int

    @classmethod
    def of(cls, units: int) -> "Need":
        return cls(units, units, units)


class Holders:
    """`tasks` by name, and for each pool that is needed the `needs` of its tasks."""

    def __init__(self, m: Model, shop: Shop) -> None:
        self._m, self._shop, self._operations = m, shop, operations(shop)
        self.tasks = {a: Task(m.start[a], end(m, a), m.start[a].lb, latest_end(m, a)) for a in self._operations}
        self.needs: dict[str, dict[Operation, Need]] = {pool: {} for pool in shop.capacities}
        for pool, a, units in _needs_of_operations(shop):
            self.needs[pool][self._mounting(a, pool) if pool in shop.tools else a] = Need.of(units)
        if shop.setup_need_table is not None:
            self._add_setups()
        windows = () if shop.absence_windows is None else plain_list(shop.absence_windows)
        absences = zip(shop.absence_pools.tolist(), windows, shop.absence_units.tolist())
        self.needs = {pool: own for pool, own in self.needs.items() if own}
        for number, (pool, (begin, finish), units) in enumerate(absences):
            self.tasks["", number] = Task(begin, finish, begin, finish)
            self.needs.get(list(shop.capacities)[pool], {})["", number] = Need.of(units)

    def _mounting(self, a: Operation, tool: str) -> Operation:
        task = self.tasks[a]._replace(start=self._m.mounted_from[a, tool], soonest_start=0)
        return self._add(a[0], f"{a[1]} with {tool}", task)

    def _add_setups(self) -> None:
        m, shop, past = self._m, self._shop, _past(self._shop)
        for a, ways in ways_to(m, shop).items():
            manned = [way for way in ways if way.setup and way.machine in shop.setup_needs]
            if a in past or not manned:
                continue
            soonest = max(0, m.start[a].lb - max(way.setup for way in ways))
            name = self._add(
                a[0], f"setup for {a[1]}", Task(m.start[a] - _setup(ways), m.start[a], soonest, m.start[a].ub)
            )
            for pool in self.needs:
                units = [shop.setup_needs[way.machine].get(pool, 0) for way in manned]
                if any(units):
                    self.needs[pool][name] = Need(sum(u * way.is_taken for u, way in zip(units, manned)), 0, max(units))

    def _add(self, job: str, words: str, task: Task) -> Operation:
        while (job, words) in self.tasks:
            words += "'"
        self.tasks[job, words] = task
        return job, words


def add_mounts(m: Model, shop: Shop) -> None:
    """A tool that is held from sooner than it has to be only takes room, so upper limits are enough."""
    m.MOUNTS = pyo.Set(
        dimen=3, initialize=[(*a, pool) for pool, a, _ in _needs_of_operations(shop) if pool in shop.tools]
    )
    m.mounted_from = pyo.Var(m.MOUNTS, bounds=lambda m, job, step, _: (0, m.start[job, step].ub))
    ways = ways_to(m, shop)
    stays = {(*key, number): stay for key, own in _stays(m, shop, ways).items() for number, stay in enumerate(own)}

    @m.Constraint(m.MOUNTS)
    def mounted_for_setup(m: Model, job: str, step: Any, tool: str) -> Any:
        return m.mounted_from[job, step, tool] <= m.start[job, step] - _setup(ways[job, step])

    @m.Constraint(list(stays))
    def stays_mounted(m: Model, *key: Any) -> Any:
        (since, is_taken), mounted_from = stays[key], m.mounted_from[key[:3]]
        return mounted_from <= since + mounted_from.ub * (1 - is_taken)


def assign_mounts(m: Model, shop: Shop) -> None:
    """Once the starts and the successions have their values."""
    ways, values = ways_to(m, shop), {}
    for key, stays in _stays(m, shop, ways).items():
        taken = (since for since, is_taken in stays if pyo.value(is_taken))
        values[key] = max(0, min(map(pyo.value, (m.start[key[:2]] - _setup(ways[key[:2]]), *taken))))
    set_values(m.mounted_from, values)


def _stays(m: Model, shop: Shop, ways: dict[Operation, list[Way]]) -> dict[Any, list[tuple[Any, Any]]]:
    """For each mount, the ways of arriving in which the tool is there already: since when, and whether it is taken."""
    family, past, since = dict(zip(operations(shop), shop.step_families)), _past(shop), initial_times(shop)

    def is_there_at_first(a: Operation, machine: str, tool: str) -> bool:
        state = shop.mounts[shop.machines.index(machine), list(shop.capacities).index(tool)]
        return bool(state == MOUNTED or (state == WITH_ITS_FAMILY and family[a] == shop.initial_families.get(machine)))

    def of_mount(a: Operation, tool: str) -> Iterator[tuple[Any, Any]]:
        for way in ways[a]:
            if way.before is None or way.before in past:
                if is_there_at_first(a, way.machine, tool):
                    yield since[way.machine], way.is_taken
            elif (*way.before, tool) in m.MOUNTS:
                yield end(m, way.before), way.is_taken

    return {key: list(of_mount(key[:2], key[2])) for key in m.MOUNTS}


def _setup(ways: list[Way]) -> Any:
    return sum(way.setup * way.is_taken for way in ways if way.setup)


def _past(shop: Shop) -> set[Operation]:
    """In what is left of a shop, the fixed rows that stand for facts. What those held is among the absences."""
    since = initial_times(shop)
    rows = (row for row in shop.fixed if row.start < since[row.machine])
    return {(row.job, row.machine if row.item is None else row.item) for row in rows}


def _needs_of_operations(shop: Shop) -> Iterator[tuple[str, Operation, int]]:
    if shop.need_table is not None:
        pools, names = list(shop.capacities), operations(shop)
        for pool, step in np.argwhere(shop.need_table.T).tolist():
            yield pools[pool], names[step], int(shop.need_table[step, pool])
