"""Why an instance has no schedule: a minimal set of its limits, and of the rules that they need."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any, TypeVar

import numpy as np

from shopbound.data import Calendar, Instance, Operation
from shopbound.data.display import html_table
from shopbound.data.instances.rules.own_hours import may_need_longer, with_hours_until
from shopbound.data.instances.rules.pauses import ends_of
from shopbound.data.instances.shops import Shop
from shopbound.data.instances.side_constraints import SIDE_CONSTRAINT, SIDE_CONSTRAINTS
from shopbound.data.numbers import plain_list
from shopbound.solvers.engine.budget import Budget
from shopbound.solvers.engine.registry import find
from shopbound.solvers.engine.run import Run
from shopbound.solvers.engine.supervisor import supervise

Item = TypeVar("Item")
_LIMITS = [entry.name for entry in SIDE_CONSTRAINTS if entry.can_forbid]
_CALENDAR = "calendar"


@dataclass(frozen=True)
class Reason:
    """One of the things that cannot all hold.

    Attributes:
        name: A constraint's or variable's name, `horizon`, or one like `deadline[J3]`.
        text: The same in words.

    Examples:
        >>> sb.explain(sb.FlowShop([[3]], deadline=2))[0]
        Reason(name='deadline[J1]', text="job 'J1' must end by 2")
    """

    name: str
    text: str


class Explanation(list[Reason]):
    """A list of reasons; empty if there is a schedule.

    Attributes:
        is_minimal: Whether it is proven that without any one of them the others can hold. Time may run out before.

    Examples:
        >>> sb.explain(sb.example("joinery"))
        Nothing is in the way: there is a schedule.
    """

    is_minimal: bool = True

    def _heading(self) -> str:
        if not self:
            return "Nothing is in the way: there is a schedule."
        return "These cannot all hold" + (
            "; without any one, the rest can:"
            if self.is_minimal
            else ", though time ran out before the list was cut down:"
        )

    def __repr__(self) -> str:
        return "\n".join([self._heading(), *(f"  {reason.name}: {reason.text}" for reason in self)])

    def _repr_html_(self) -> str:
        return html_table(("name", "what it asks") * bool(self), ((r.name, r.text) for r in self), self._heading())


def minimal_subset(items: list[Item], is_feasible: Callable[[list[Item]], bool | None]) -> tuple[list[Item], bool]:
    """A deletion filter that drops runs of items at once. All of them together must be infeasible.

    Also returns whether every test was decided; an item whose test was not is kept.
    """
    needed: list[Item] = []
    size, is_minimal = max(1, len(items) // 2), True
    while items:
        answer = is_feasible(needed + items[size:])
        if answer is False:
            items, size = items[size:], 2 * size
        elif size == 1:
            needed, items, is_minimal = [*needed, items[0]], items[1:], is_minimal and answer is True
        else:
            size //= 2
        size = max(1, min(size, len(items)))
    return needed, is_minimal


def has_schedule(instance: Instance, budget: Budget, threads: int) -> bool | None:
    """None if time ran out."""
    has_own_hours = instance.calendar and instance.calendar.has_own_hours
    if not has_own_hours and not any(SIDE_CONSTRAINT[name].stated_in(instance) for name in _LIMITS):
        return True
    if budget.expired:
        return None
    run, solve = Run(instance.in_ticks(), budget, threads), find("auto", instance).solve
    run.first_suffices = True
    assert solve is not None
    if supervise(lambda: solve(run), budget):
        raise KeyboardInterrupt
    if run.schedule is not None:
        return True
    return False if run.closed and not (isinstance(instance, Shop) and may_need_longer(instance)) else None


def explain_instance(instance: Instance, seconds: float, threads: int) -> Explanation:
    """For an instance that has no schedule. What only delays jobs is named where the limits need it."""
    budget = Budget(max(0.0, seconds))
    entries = dict(_droppable(instance))
    if instance.calendar and instance.calendar.has_own_hours:
        entries[Reason(_CALENDAR, "the machines and crews keep their own weekly hours")] = _CALENDAR, instance.calendar
    limits = [reason for reason, (name, _) in entries.items() if name in _LIMITS]
    delays = [reason for reason, (name, _) in entries.items() if name not in _LIMITS]

    def is_feasible(reasons: list[Reason]) -> bool | None:
        if budget.expired:
            return None
        kept: dict[str, list[Any]] = {name: [] for name, _ in entries.values()}
        for name, entry in map(entries.__getitem__, reasons):
            kept[name].append(entry)
        return has_schedule(_with_only(instance, kept), budget.part(0.5), threads)

    limits, are_minimal = minimal_subset(limits, lambda reasons: is_feasible(reasons + delays))
    delays, is_minimal = minimal_subset(delays, lambda reasons: is_feasible(limits + reasons))
    reasons, is_minimal, tested = limits + delays, are_minimal and is_minimal, len(entries)
    # A break also adds schedules: it frees a pool, and bridges a wait. So what was needed beside one may be no longer.
    while is_minimal and getattr(instance, "break_windows", None) is not None and len(reasons) < tested:
        tested = len(reasons)
        reasons, is_minimal = minimal_subset(reasons, is_feasible)
    explanation = Explanation(reasons)
    explanation.is_minimal = is_minimal
    return explanation


def _droppable(instance: Any) -> Iterator[tuple[Reason, tuple[str, Any]]]:
    """Each reason with its side constraint's name and its entry."""
    for rule in instance.RECORDS:
        for key, text, entry in rule.causes(instance):
            yield Reason(f"{rule.name}[{key}]", text), (rule.name, entry)


def _with_only(shop: Any, kept: dict[str, list[Any]]) -> Instance:
    changes: dict[str, Any] = {}
    for name, entries in kept.items():
        if name == _CALENDAR:
            changes[name] = shop.calendar if entries else Calendar(unit=shop.calendar.unit)
        else:
            changes |= SIDE_CONSTRAINT[name].arguments_with(shop, entries)
    if changes.get("fixed") and shop.break_windows is not None:
        changes["fixed"] = _with_new_ends(changes["fixed"], shop, shop.replace(**changes | {"fixed": None}))
    reduced: Instance = shop.replace(**changes)
    return reduced


def _with_new_ends(rows: list[Operation], shop: Shop, reduced: Shop) -> list[Operation]:
    """A fixed row that spanned a break keeps its start without it, and ends sooner."""
    time_of = dict(zip(shop.fixed, shop.steps.time[shop.fixed_options].tolist()))
    machines = np.array([shop.machines.index(row.machine) for row in rows])
    starts, times = np.array([(row.start, time_of[row]) for row in rows]).T
    ends = ends_of(with_hours_until(reduced, max(row.end for row in rows)).pauses(), machines, starts, times)
    return [row._replace(end=end) for row, end in zip(rows, plain_list(ends))]
