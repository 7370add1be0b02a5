"""Setups. One begins once the job before has left the machine, and pauses in its breaks."""

from itertools import pairwise, permutations
from typing import Any

import pyomo.environ as pyo

from shopbound.data.instances.shops import Shop
from shopbound.data.numbers import plain_list
from shopbound.models.formulation import Model, set_values
from shopbound.models.plans import has_shortcuts
from shopbound.models.shops.breaks import breaks_of, is_after, lost_before, total_length
from shopbound.models.shops.parts import Operation, Precedes, blockers, end, latest_end, runs_on, visitors


def add_setups(m: Model, shop: Shop, precedes: Precedes) -> None:
    """Where no setup is longer than the way through a third job, it holds for any two operations in order.

    Elsewhere `follows` picks each operation's immediate successor: one path through all that the machine does.
    """
    visiting, family = visitors(shop), dict(zip(shop.jobs, shop.family_index.tolist()))
    tables = {machine: plain_list(shop.setup_table[shop.machines.index(machine)]) for machine in shop.setups}
    by_path = [machine for machine in tables if _needs_path(shop, shop.machines.index(machine))]
    setups = {
        (*a, *b, i): tables[i][family[a[0]]][family[b[0]]] for i in tables for a, b in permutations(visiting[i], 2)
    }
    m.SETUPS = pyo.Set(dimen=5, initialize=[key for key, time in setups.items() if time or key[4] in by_path])
    m.setup = pyo.Param(m.SETUPS, initialize=lambda m, *key: setups[key])
    m.SUCCESSIONS = pyo.Set(dimen=5, initialize=[key for key in m.SETUPS if key[4] in by_path])
    m.follows = pyo.Var(m.SUCCESSIONS, domain=pyo.Binary)
    breaks, blocking = {machine: breaks_of(m, machine) for machine in tables}, blockers(m, shop)
    _add_leaves(m, {key: step for key, step in blocking.items() if breaks.get(key[2])}, breaks)

    def free_from(a: Operation, machine: str) -> tuple[Any, float]:
        """The time that the machine has worked when the job leaves it, and a limit on that."""
        if (*a, machine) not in blocking:
            lost = lost_before(m, m.ends_after_break, a, breaks[machine]) if breaks[machine] else 0
            return end(m, a) - lost, latest_end(m, a)
        if not breaks[machine]:
            return m.start[blocking[*a, machine]], m.start[blocking[*a, machine]].ub
        leave = m.leave[a, machine]
        return leave - lost_before(m, m.leaves_after_break, a, breaks[machine]), leave.ub

    @m.Constraint(m.SETUPS)
    def leaves_time_for_setup(m: Model, *key: Any) -> Any:
        a, b, machine = key[:2], key[2:4], key[4]
        if machine in by_path:
            excuses = 1 - m.follows[key]
        else:
            excuses = 3 - precedes(a, b) - runs_on(m, a, machine) - runs_on(m, b, machine)
        (free, latest), begins = free_from(a, machine), m.start[b]
        big_m = max(0, latest - begins.lb) + m.setup[key] + total_length(m, breaks[machine])
        if breaks[machine]:
            begins = begins - lost_before(m, m.starts_after_break, b, breaks[machine])
        return free + m.setup[key] <= begins + big_m * excuses

    _add_paths(m, {machine: visiting[machine] for machine in by_path})


def _needs_path(shop: Shop, machine: int) -> bool:
    """The sum of the setups counts only those between neighbours."""
    steps = shop.steps
    here = steps.machine == machine
    families = shop.family_index[steps.job[steps.owner[here]]]
    return shop.minimises("total-setup") or has_shortcuts(shop.setup_table[machine], families, steps.time[here])


def _add_leaves(m: Model, blocking: dict[Any, Operation], breaks: dict[str, list[tuple[str, int]]]) -> None:
    """A blocked job may leave during a break. No setup begins before its end, so `leave` may be put off until then."""
    if not blocking:
        return
    m.LEAVES = pyo.Set(dimen=3, initialize=list(blocking))
    m.LEAVINGS = pyo.Set(dimen=4, initialize=[(*key[:2], *own) for key in blocking for own in breaks[key[2]]])
    last = max(m.break_to.values())
    m.leave = pyo.Var(m.LEAVES, bounds=lambda m, *key: (0, max(last, m.start[blocking[key]].ub)))
    m.leaves_after_break = pyo.Var(m.LEAVINGS, domain=pyo.Binary)
    m.leaves_with_next_step = pyo.Constraint(m.LEAVES, rule=lambda m, *key: m.leave[key] >= m.start[blocking[key]])

    @m.Constraint(m.LEAVINGS)
    def leaves_behind_break(m: Model, *key: Any) -> Any:
        return m.leave[key[:3]] >= m.break_to[key[2:]] * m.leaves_after_break[key]


def _add_paths(m: Model, visiting: dict[str, list[Operation]]) -> None:
    stops = [(*a, machine) for machine in visiting for a in visiting[machine] if len(visiting[machine]) > 1]

    @m.Constraint(stops)
    def one_next_on_machine(m: Model, job: str, step: Any, machine: str) -> Any:
        a = (job, step)
        return sum(m.follows[a, b, machine] for b in visiting[machine] if b != a) <= runs_on(m, a, machine)

    @m.Constraint(stops)
    def one_previous_on_machine(m: Model, job: str, step: Any, machine: str) -> Any:
        b = (job, step)
        return sum(m.follows[a, b, machine] for a in visiting[machine] if a != b) <= runs_on(m, b, machine)

    @m.Constraint([machine for machine in visiting if len(visiting[machine]) > 1])
    def links_all_on_machine(m: Model, machine: str) -> Any:
        links = sum(m.follows[a, b, machine] for a, b in permutations(visiting[machine], 2))
        return links >= sum(runs_on(m, a, machine) for a in visiting[machine]) - 1


def assign_setups(m: Model, shop: Shop, start: dict[Operation, Any]) -> None:
    neighbours = set()
    for machine, visiting in visitors(shop).items():
        order = sorted((a for a in visiting if pyo.value(runs_on(m, a, machine))), key=start.__getitem__)
        neighbours |= {(*a, *b, machine) for a, b in pairwise(order)}
    set_values(m.follows, {key: key in neighbours for key in m.SUCCESSIONS})
    if hasattr(m, "leave"):
        blocking = blockers(m, shop)
        leave = {key: start[blocking[key]] for key in m.LEAVES}
        for key in m.LEAVINGS:
            if m.break_from[key[2:]] < leave[key[:3]] < m.break_to[key[2:]]:
                leave[key[:3]] = m.break_to[key[2:]]
        set_values(m.leave, leave)
        set_values(m.leaves_after_break, {key: is_after(m, leave[key[:3]], key) for key in m.LEAVINGS})
