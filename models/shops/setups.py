"""Setups. One begins once the job before has left the machine, and pauses in its breaks."""

from itertools import pairwise, permutations, repeat
from typing import Any, NamedTuple

import numpy as np
import pyomo.environ as pyo

from shopbound.data.instances.shops import Shop
from shopbound.data.numbers import plain, plain_list
from shopbound.models.formulation import Model, set_values
from shopbound.models.plans import has_shortcuts
from shopbound.models.shops.breaks import breaks_of, is_after, lost_before, total_length
from shopbound.models.shops.parts import Operation, Precedes, blockers, end, latest_end, operations, runs_on, visitors


class Way(NamedTuple):
    """An operation follows the one `before` on a machine, or is the first there. `is_taken` is an expression."""

    before: Operation | None
    machine: str
    setup: Any
    is_taken: Any


def add_setups(m: Model, shop: Shop, precedes: Precedes) -> None:
    """Where no setup is longer than the way through a third job, it holds for any two operations in order.

    Elsewhere `follows` picks each operation's immediate successor: one path through all that the machine does.
    """
    visiting, setups, holding = visitors(shop), _setups(shop), _holding_machines(shop)
    tables = [name for name, sets_up in zip(shop.machines, shop.sets_up) if sets_up or name in holding]
    by_path = [machine for machine in tables if machine in holding or _needs_path(shop, machine)]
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
    if shop.initial_families:
        _add_openings(m, shop, by_path)


def _setups(shop: Shop) -> dict[tuple[Any, ...], Any]:
    """For each two operations that may share a machine with setups or tools, and that machine."""
    family, holding = dict(zip(operations(shop), shop.step_family.tolist())), _holding_machines(shop)
    setups: dict[tuple[Any, ...], Any] = {}
    for machine, own in visitors(shop).items():
        number = shop.machines.index(machine)
        if own and (shop.sets_up[number] or machine in holding):
            table = plain_list(shop.setup_lookup.table(number, np.array([family[a] for a in own])))
            setups |= {(*own[a], *own[b], machine): table[a][b] for a, b in permutations(range(len(own)), 2)}
    return setups


def _holding_machines(shop: Shop) -> set[str]:
    """Those whose setups need a crew, or on which an operation may need a tool."""
    steps, machines = shop.steps, set[int]()
    if shop.setup_need_table is not None:
        machines |= set(np.flatnonzero(shop.setup_need_table.any(axis=1)).tolist())
    if shop.need_table is not None and shop.tools:
        machines |= set(steps.machine[np.ravel(shop.need_table[:, shop.is_tool].any(axis=1))[steps.owner]].tolist())
    return {shop.machines[machine] for machine in machines}


def _needs_path(shop: Shop, name: str) -> bool:
    """The sum of the setups counts only those between neighbours."""
    if shop.minimises("total-setup"):
        return True
    steps, machine = shop.steps, shop.machines.index(name)
    here = steps.machine == machine
    families = shop.step_family[steps.owner[here]]
    return has_shortcuts(shop.setup_lookup, machine, shop.opening_family[machine], families, steps.time[here])


def initial_times(shop: Shop) -> dict[str, Any]:
    """Since when each machine has its initial family. That is 0, except in what is left of a shop."""
    return dict(zip(shop.machines, repeat(0) if shop.initial_times is None else plain_list(shop.initial_times)))


def _add_openings(m: Model, shop: Shop, by_path: list[str]) -> None:
    """`opens` is 1 for the operations that the setup from the initial family holds for: without a path, for all."""
    visiting, family, since = (
        visitors(shop),
        dict(zip(operations(shop), shop.step_family.tolist())),
        initial_times(shop),
    )
    setups = {
        (*a, name): plain(shop.setup_lookup.between(machine, shop.opening_family[machine], family[a]).item())
        for machine, name in enumerate(shop.machines)
        for a in visiting[name]
    }
    m.OPENINGS = pyo.Set(dimen=3, initialize=[key for key, time in setups.items() if time])
    m.initial_setup = pyo.Param(m.OPENINGS, initialize=lambda m, *key: setups[key])

    @m.Expression(m.OPENINGS)
    def opens(m: Model, job: str, step: Any, machine: str) -> Any:
        return _is_first(m, (job, step), machine, visiting[machine] if machine in by_path else [])

    @m.Constraint(m.OPENINGS)
    def leaves_time_for_initial_setup(m: Model, job: str, step: Any, machine: str) -> Any:
        a, breaks, worked = (job, step), breaks_of(m, machine), since[machine]
        begins = m.start[a] - (lost_before(m, m.starts_after_break, a, breaks) if breaks else 0)
        worked -= sum(max(0, min(since[machine], m.break_to[key]) - m.break_from[key]) for key in breaks)
        return (worked + m.initial_setup[a, machine]) * m.opens[a, machine] <= begins


def _is_first(m: Model, a: Operation, machine: str, visiting: list[Operation]) -> Any:
    return runs_on(m, a, machine) - sum(m.follows[b, a, machine] for b in visiting if b != a)


def ways_to(m: Model, shop: Shop) -> dict[Operation, list[Way]]:
    """For each operation, those on the machines where setups hold pools."""
    ways: dict[Operation, list[Way]] = {a: [] for a in operations(shop)}
    holding = _holding_machines(shop)
    for machine, visiting in visitors(shop).items():
        for a in visiting if machine in holding else ():
            setup = m.initial_setup[a, machine] if (*a, machine) in getattr(m, "OPENINGS", ()) else 0
            ways[a].append(Way(None, machine, setup, _is_first(m, a, machine, visiting)))
            ways[a] += [Way(b, machine, m.setup[b, a, machine], m.follows[b, a, machine]) for b in visiting if b != a]
    return ways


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
