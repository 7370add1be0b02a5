"""Pools as flows (Artigues, Michelon and Reusser 2003): a task takes its units from tasks that have ended.

An absence is a task with fixed times, named ("", its number). The pool itself is the task ("", -1).
"""

from itertools import permutations
from typing import Any, NamedTuple

import numpy as np
import pyomo.environ as pyo

from shopbound.data.instances.shops import Shop
from shopbound.data.numbers import EPSILON, plain_list
from shopbound.models.formulation import Model, set_values
from shopbound.models.plans import pool_handovers
from shopbound.models.shops.parts import Operation, Precedes, choices, end, latest_end, operations

_POOL = ("", -1)


class _Task(NamedTuple):
    """Its events, as expressions or numbers, and their limits."""

    start: Any
    end: Any
    soonest_start: float
    latest_end: float


def add_pools(m: Model, shop: Shop, precedes: Precedes) -> None:
    needs, options = _needs(shop), choices(shop)
    tasks = {a: _Task(m.start[a], end(m, a), m.start[a].lb, latest_end(m, a)) for a in options}
    tasks |= {a: _Task(begin, finish, begin, finish) for a, (begin, finish) in _absences(shop).items()}

    def known_order(a: Operation, b: Operation) -> Any:
        """1 if a ends before b starts, where the model says so already. Else None."""
        if a not in options and b not in options:
            return int(a[1] < b[1])
        if a in options and b in options and (a[0] == b[0] or len(options[a].keys() | options[b].keys()) == 1):
            return precedes(a, b)
        return None

    pairs = [(a, b, pool) for pool in needs for a, b in permutations(needs[pool], 2)]
    unordered = dict.fromkeys((*a, *b) for a, b, _ in pairs if known_order(a, b) is None)
    m.SHARERS = pyo.Set(dimen=4, initialize=list(unordered))
    m.ends_first = pyo.Var(m.SHARERS, domain=pyo.Binary)

    @m.Constraint(m.SHARERS)
    def ends_before_other_starts(m: Model, *key: Any) -> Any:
        a, b = tasks[key[:2]], tasks[key[2:]]
        return a.end <= b.start + max(1, a.latest_end - b.soonest_start) * (1 - m.ends_first[key])

    _add_flows(m, shop, needs)

    @m.Constraint([(*a, *b, pool) for a, b, pool in pairs])
    def hands_over_once_ended(m: Model, *key: Any) -> Any:
        is_first = m.ends_first[key[:4]] if key[:4] in unordered else known_order(key[:2], key[2:4])
        return m.handover[key] <= m.handover[key].ub * is_first

    exclusive = {(*a, *b) for a, b, pool in pairs if needs[pool][a] + needs[pool][b] > shop.capacities[pool]}
    rank = {a: place for place, a in enumerate(tasks)}

    @m.Constraint([key for key in unordered if rank[key[:2]] < rank[key[2:]]])
    def one_ends_first(m: Model, *key: Any) -> Any:
        return int(key in exclusive), m.ends_first[key] + m.ends_first[key[2:], key[:2]], 1


def _add_flows(m: Model, shop: Shop, needs: dict[str, dict[Operation, int]]) -> None:
    held = {pool: {_POOL: shop.capacities[pool], **units} for pool, units in needs.items()}
    arcs = [(*a, *b, pool) for pool in needs for a in held[pool] for b in needs[pool] if a != b]
    m.HANDOVERS = pyo.Set(dimen=5, initialize=arcs)
    m.handover = pyo.Var(m.HANDOVERS, bounds=lambda m, *k: (0, min(held[k[4]][k[:2]], held[k[4]][k[2:4]])))

    @m.Constraint([(*b, pool) for pool in needs for b in needs[pool]])
    def takes_its_units(m: Model, job: str, step: Any, pool: str) -> Any:
        b = (job, step)
        return sum(m.handover[a, b, pool] for a in held[pool] if a != b) == needs[pool][b]

    @m.Constraint([(*a, pool) for pool in needs for a in held[pool] if needs[pool].keys() - {a}])
    def passes_on_no_more(m: Model, job: str, step: Any, pool: str) -> Any:
        a = (job, step)
        return sum(m.handover[a, b, pool] for b in needs[pool] if a != b) <= held[pool][a]


def _needs(shop: Shop) -> dict[str, dict[Operation, int]]:
    """For each pool that an operation needs: the units of each task."""
    assert shop.need_table is not None
    needs, names = {}, operations(shop)
    for position, (pool, column) in enumerate(zip(shop.capacities, shop.need_table.T.tolist())):
        if any(column):
            own = np.flatnonzero(shop.absence_pools == position).tolist()
            needs[pool] = {a: units for a, units in zip(names, column) if units}
            needs[pool] |= {("", number): int(shop.absence_units[number]) for number in own}
    return needs


def _absences(shop: Shop) -> dict[Operation, list[float]]:
    windows = () if shop.absence_windows is None else plain_list(shop.absence_windows)
    return {("", number): window for number, window in enumerate(windows)}


def assign_pools(m: Model, shop: Shop, start: dict[Operation, Any], finish: dict[Operation, Any]) -> None:
    spans = {a: [start[a], finish[a]] for a in start} | _absences(shop)
    # An end that a float's rounding puts a hair after the next start must not keep its units.
    spans = {a: [begin, last * (1 - 4 * EPSILON)] for a, (begin, last) in spans.items()}
    set_values(m.ends_first, {key: spans[key[:2]][1] <= spans[key[2:]][0] for key in m.SHARERS})
    units = dict.fromkeys(m.HANDOVERS, 0)
    for pool, needs in _needs(shop).items():
        names, (starts, ends) = [*needs, _POOL], np.array([spans[a] for a in needs]).T
        for (a, b), count in pool_handovers(
            starts, ends, np.array(list(needs.values())), shop.capacities[pool]
        ).items():
            units[*names[a], *names[b], pool] = count
    set_values(m.handover, units)
