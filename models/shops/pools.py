"""Pools as flows (Artigues, Michelon and Reusser 2003): a task takes its units from tasks that have ended.

The pool itself is the task ("", -1).
"""

from itertools import permutations
from typing import Any

import numpy as np
import pyomo.environ as pyo

from shopbound.data.instances.shops import Shop
from shopbound.data.numbers import EPSILON
from shopbound.models.formulation import Model, set_values
from shopbound.models.plans import pool_handovers
from shopbound.models.shops.parts import Operation, Precedes, choices
from shopbound.models.shops.tasks import Holders, Need, add_mounts, assign_mounts

_POOL = ("", -1)


def add_pools(m: Model, shop: Shop, precedes: Precedes) -> None:
    if shop.has_tools:
        add_mounts(m, shop)
    holders, options = Holders(m, shop), choices(shop)
    tasks, needs = holders.tasks, holders.needs

    def known_order(a: Operation, b: Operation) -> Any:
        """1 if a ends before b starts, where the model says so already. Else None."""
        if not a[0] and not b[0]:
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

    exclusive = {
        (*a, *b) for a, b, pool in pairs if needs[pool][a].least + needs[pool][b].least > shop.capacities[pool]
    }
    rank = {a: place for place, a in enumerate(tasks)}

    @m.Constraint([key for key in unordered if rank[key[:2]] < rank[key[2:]]])
    def one_ends_first(m: Model, *key: Any) -> Any:
        return int(key in exclusive), m.ends_first[key] + m.ends_first[key[2:], key[:2]], 1


def _add_flows(m: Model, shop: Shop, needs: dict[str, dict[Operation, Need]]) -> None:
    held = {pool: {_POOL: Need.of(shop.capacities[pool]), **own} for pool, own in needs.items()}
    arcs = [(*a, *b, pool) for pool in needs for a in held[pool] for b in needs[pool] if a != b]
    m.HANDOVERS = pyo.Set(dimen=5, initialize=arcs)
    m.handover = pyo.Var(m.HANDOVERS, bounds=lambda m, *k: (0, min(held[k[4]][k[:2]].most, held[k[4]][k[2:4]].most)))

    @m.Constraint([(*b, pool) for pool in needs for b in needs[pool]])
    def takes_its_units(m: Model, job: str, step: Any, pool: str) -> Any:
        b = (job, step)
        return sum(m.handover[a, b, pool] for a in held[pool] if a != b) == needs[pool][b].units

    @m.Constraint([(*a, pool) for pool in needs for a in held[pool] if needs[pool].keys() - {a}])
    def passes_on_no_more(m: Model, job: str, step: Any, pool: str) -> Any:
        a = (job, step)
        return sum(m.handover[a, b, pool] for b in needs[pool] if a != b) <= held[pool][a].units


def assign_pools(m: Model, shop: Shop) -> None:
    """Once all other variables have their values."""
    if shop.has_tools:
        assign_mounts(m, shop)
    holders = Holders(m, shop)
    # An end that a float's rounding puts a hair after the next start must not keep its units.
    spans = {a: [pyo.value(own.start), pyo.value(own.end) * (1 - 4 * EPSILON)] for a, own in holders.tasks.items()}
    rank = {a: place for place, a in enumerate(spans)}

    def ends_first(a: Operation, b: Operation) -> bool:
        """Two setups of no time at one moment could each be said to."""
        return bool(spans[a][1] <= spans[b][0] and (spans[b][1] > spans[a][0] or rank[a] < rank[b]))

    set_values(m.ends_first, {key: ends_first(key[:2], key[2:]) for key in m.SHARERS})
    handed = dict.fromkeys(m.HANDOVERS, 0)
    for pool, needs in holders.needs.items():
        names, (starts, ends) = [*needs, _POOL], np.array([spans[a] for a in needs]).T
        units = np.array([round(pyo.value(need.units)) for need in needs.values()])
        for (a, b), count in pool_handovers(starts, ends, units, shop.capacities[pool]).items():
            handed[*names[a], *names[b], pool] = count
    set_values(m.handover, handed)
