"""Why an instance has no schedule: a minimal set of its deadlines, fixed rows and downtime."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, TypeVar

from shopbound.data import Instance
from shopbound.data.display import html_table
from shopbound.data.instances.rules.machine_time import flattened
from shopbound.data.numbers import plain_list
from shopbound.solvers.engine.budget import Budget
from shopbound.solvers.engine.registry import find
from shopbound.solvers.engine.run import Run
from shopbound.solvers.engine.supervisor import supervise

Item = TypeVar("Item")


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
    if instance.deadline is None and not getattr(instance, "fixed", ()):
        return True
    if budget.expired:
        return None
    run, solve = Run(instance.in_ticks(), budget, threads), find("auto", instance).solve
    run.first_suffices = True
    assert solve is not None
    if supervise(lambda: solve(run), budget):
        raise KeyboardInterrupt
    return True if run.schedule is not None else False if run.closed else None


def explain_instance(instance: Instance, seconds: float, threads: int) -> Explanation:
    """For an instance that has no schedule. Downtime is named only where the other reasons need it."""
    budget, entries = Budget(max(0.0, seconds)), dict[Reason, tuple[str, Any]]()
    for job, deadline in zip(instance.jobs, () if instance.deadline is None else plain_list(instance.deadline)):
        if deadline < math.inf:
            entries[Reason(f"deadline[{job}]", f"job {job!r} must end by {deadline}")] = "deadline", (job, deadline)
    for row in getattr(instance, "fixed", ()):
        text = f"job {row.job!r} is fixed on {row.machine!r} from {row.start} to {row.end}"
        entries[Reason(f"fixed[{row.job},{row.machine if row.item is None else row.item}]", text)] = "fixed", row
    limits = list(entries)
    for machine, start, end in flattened(getattr(instance, "downtime", {})):
        reason = Reason(f"downtime[{machine},{start}]", f"{machine!r} is down from {start} to {end}")
        entries[reason] = "downtime", (machine, start, end)
    windows = list(entries)[len(limits) :]

    def is_feasible(reasons: list[Reason]) -> bool | None:
        if budget.expired:
            return None
        kept = {
            name: [entries[r][1] for r in reasons if entries[r][0] == name]
            for name in ("deadline", "fixed", "downtime")
        }
        changes: dict[str, Any] = {name: rows for name, rows in kept.items() if name in instance.ARGUMENTS}
        return has_schedule(
            instance.replace(**changes | {"deadline": dict(kept["deadline"])}), budget.part(0.5), threads
        )

    limits, are_minimal = minimal_subset(limits, lambda reasons: is_feasible(reasons + windows))
    windows, is_minimal = minimal_subset(windows, lambda reasons: is_feasible(limits + reasons))
    explanation = Explanation(limits + windows)
    explanation.is_minimal = are_minimal and is_minimal
    return explanation
