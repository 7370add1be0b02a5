"""Breaks in which a machine pauses. A binary says of each break whether an operation starts, or ends, after it."""

from typing import Any

import pyomo.environ as pyo

from shopbound.data.instances.shops import Shop
from shopbound.data.numbers import EPSILON, plain_list
from shopbound.models.formulation import Model, set_values
from shopbound.models.shops.parts import Operation, choices, end, latest_end, runs_on


def add_breaks(m: Model, shop: Shop, horizon: float) -> None:
    """This comes before any row that reads an operation's end, which `pause` is a part of."""
    if shop.break_windows is None:
        return
    listed = enumerate(zip(shop.break_machines.tolist(), plain_list(shop.break_windows)))
    breaks = {(shop.machines[i], number): window for number, (i, window) in listed if window[0] < horizon}
    met = {a: [key for key in breaks if key[0] in times] for a, times in choices(shop).items()}
    m.BREAKS = pyo.Set(dimen=2, initialize=list(breaks))
    m.break_from = pyo.Param(m.BREAKS, initialize={key: window[0] for key, window in breaks.items()})
    m.break_to = pyo.Param(m.BREAKS, initialize={key: window[1] for key, window in breaks.items()})
    m.MEETINGS = pyo.Set(dimen=4, initialize=[(*a, *key) for a in met for key in met[a]])
    m.starts_after_break = pyo.Var(m.MEETINGS, domain=pyo.Binary)
    m.ends_after_break = pyo.Var(m.MEETINGS, domain=pyo.Binary)

    @m.Expression(m.OPERATIONS)
    def pause(m: Model, *a: Any) -> Any:
        return sum(_length(m, key) * (m.ends_after_break[a, key] - m.starts_after_break[a, key]) for key in met[a])

    _add_sides(m, float(shop.tick))


def _add_sides(m: Model, tick: float) -> None:
    """An operation works for at least a tick before its first break, and after its last."""

    @m.Constraint(m.MEETINGS)
    def starts_before_break(m: Model, job: str, step: Any, machine: str, number: int) -> Any:
        a, last_start = (job, step), m.break_from[machine, number] - tick
        excuses = m.starts_after_break[a, machine, number] + 1 - runs_on(m, a, machine)
        return m.start[a] <= last_start + max(0, m.start[a].ub - last_start) * excuses

    @m.Constraint(m.MEETINGS)
    def starts_behind_break(m: Model, job: str, step: Any, *key: Any) -> Any:
        return m.start[job, step] >= m.break_to[key] * m.starts_after_break[job, step, key]

    @m.Constraint(m.MEETINGS)
    def ends_before_break(m: Model, job: str, step: Any, machine: str, number: int) -> Any:
        a, last_end = (job, step), m.break_from[machine, number]
        excuses = m.ends_after_break[a, machine, number] + 1 - runs_on(m, a, machine)
        return end(m, a) <= last_end + max(0, latest_end(m, a) - last_end) * excuses

    @m.Constraint(m.MEETINGS)
    def ends_behind_break(m: Model, job: str, step: Any, *key: Any) -> Any:
        return end(m, (job, step)) >= (m.break_to[key] + tick) * m.ends_after_break[job, step, key]

    @m.Constraint(m.MEETINGS)
    def starts_before_it_ends(m: Model, *key: Any) -> Any:
        return m.starts_after_break[key] <= m.ends_after_break[key]

    @m.Constraint([key for key in m.MEETINGS if not isinstance(runs_on(m, key[:2], key[2]), int)])
    def meets_breaks_of_its_machine(m: Model, *key: Any) -> Any:
        return m.ends_after_break[key] <= runs_on(m, key[:2], key[2])


def breaks_of(m: Model, machine: str) -> list[tuple[str, int]]:
    return [key for key in getattr(m, "BREAKS", ()) if key[0] == machine]


def lost_before(m: Model, is_after: Any, a: Operation, breaks: list[tuple[str, int]]) -> Any:
    """The length of the breaks that these binaries put before one of the operation's events."""
    return sum(_length(m, key) * is_after[a, key] for key in breaks)


def total_length(m: Model, breaks: list[tuple[str, int]]) -> float:
    return sum(_length(m, key) for key in breaks)


def _length(m: Model, key: tuple[str, int]) -> float:
    return float(m.break_to[key] - m.break_from[key])


def assign_breaks(m: Model, start: dict[Operation, Any], finish: dict[Operation, Any]) -> None:
    for variable, moments in ((m.starts_after_break, start), (m.ends_after_break, finish)):
        set_values(variable, {key: is_after(m, moments[key[:2]], key) for key in m.MEETINGS})


def is_after(m: Model, moment: float, meeting: tuple[Any, ...]) -> bool:
    is_here = pyo.value(runs_on(m, meeting[:2], meeting[2]))
    return bool(is_here and moment >= m.break_to[meeting[2:]] * (1 - 4 * EPSILON))
