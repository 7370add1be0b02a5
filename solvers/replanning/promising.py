"""The public call `promise`."""

import datetime as dt
from collections.abc import Iterable
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import partial
from typing import Any

import numpy as np

from shopbound.data import Schedule
from shopbound.data.errors import InputError, suggest
from shopbound.data.files.disk import PathLike
from shopbound.data.instances.forms import Rows, When
from shopbound.data.instances.shops import Shop
from shopbound.data.numbers import Array, Number, in_units, plain
from shopbound.data.schedules.checker.rules import check, violations
from shopbound.data.schedules.result import Result
from shopbound.data.schedules.usage import job_ends
from shopbound.data.wording import worded
from shopbound.solvers.engine.settings import DEFAULT_TIME_LIMIT, limit_beside, seconds_of
from shopbound.solvers.replanning.past import pushed_back
from shopbound.solvers.replanning.replanner import revised
from shopbound.solvers.replanning.revising import Limits
from shopbound.solvers.replanning.situation import Situation, situation_of


@dataclass(frozen=True)
class Promise:
    """When new orders could be complete.

    Attributes:
        ends: By new order. Empty if no plan was found.
        end: The last of them, which is what was minimised; `ends_at` is its date.
        bound: No such plan completes them all sooner.
        plan: The plan that keeps the promise, with the shop's own objective and what it changes.

    Examples:
        >>> old = sb.solve(sb.FlowShop([[3, 2]], due=[9]))
        >>> sb.promise(sb.FlowShop([[3, 2], [1, 1]], due=[9, 0]), old, now=0).ends
        {'J2': 2}
    """

    ends: dict[str, Number]
    end: Number | None
    ends_at: dt.datetime | None
    bound: Number | None
    plan: Result

    @property
    def is_proven(self) -> bool:
        """Whether no earlier end can be promised."""
        return self.end is not None and self.end == self.bound

    def to_dict(self) -> dict[str, Any]:
        date = self.ends_at and self.ends_at.isoformat()
        stated = {"ends": self.ends, "end": self.end, "ends_at": date, "bound": self.bound, "proven": self.is_proven}
        return stated | {"plan": self.plan.to_dict()}


def promise(
    shop: Shop,
    plan: Result | Schedule | Rows | PathLike,
    now: When,
    *,
    jobs: Iterable[str] | None = None,
    done: Any = None,
    as_planned: bool = False,
    freeze: float | str | dt.timedelta | None = None,
    time_limit: float | None = DEFAULT_TIME_LIMIT,
    work_limit: float | None = None,
    threads: int | None = None,
    seed: int = 0,
) -> Promise:
    """The earliest end of new orders that makes no other order late, or later than it already is.

    Args:
        shop: The shop with the new orders, as from `read(..., add=FILE)`.
        plan: The plan without them.
        now: As for `replan`.
        jobs: The new orders. By default all that the plan lacks.
        done: As for `replan`.
        as_planned: As for `replan`.
        freeze: As for `replan`.
        time_limit: Seconds for the whole call; None for no limit.
        work_limit: As for `solve`.
        threads: By default the available cores, up to 8.
        seed: Of all random choices.

    Returns:
        The ends, a bound, and the plan that reaches them with the fewest changes.

    Examples:
        >>> old = sb.solve(sb.FlowShop([[3, 2]], due=[5]))
        >>> sb.promise(sb.FlowShop([[3, 2], [1, 1]], due=[5, 0]), old, now=0).end
        6
    """
    limits = Limits(seconds_of(limit_beside(time_limit, work_limit)), work_limit, threads, seed)
    notes: list[str] = []
    situation = situation_of(shop, plan, now, done, as_planned, notes)
    new = _new_jobs(situation, jobs)
    found = revised(situation, freeze, 0, limits, notes, partial(_as_enquiry, new))
    fields: dict[str, Any] = {"bound": None, "bound_method": None, "bound_reason": None, "history": ()}
    fields |= {"method": "promise", "details": {k: v for k, v in found.details.items() if k != "best_objective"}}
    if found.schedule is None:
        return Promise({}, None, None, found.bound, found.revised(**fields))
    all_ends = job_ends(shop, found.schedule.indexed_by(shop))
    ends = {shop.jobs[job]: plain(all_ends[job]) for job in new}
    end, calendar = max(ends.values()), shop.calendar
    date = calendar.date_of(end, True) if calendar and calendar.origin else None
    return Promise(
        ends, end, date, found.bound, found.revised(**fields, status="feasible", objective=check(shop, found))
    )


def _new_jobs(situation: Situation, named: Iterable[str] | None) -> list[int]:
    shop, position = situation.shop, {name: at for at, name in enumerate(situation.shop.jobs)}
    if named is None:
        rows = situation.plan
        known = {rows.job_names[job] for job in rows.job_index.tolist()} | {shop.jobs[f.job] for f in situation.facts}
        named = [name for name, work in zip(shop.jobs, shop.job_work) if work and name not in known]
    names = [named] if isinstance(named, str) else list(named)
    for name in (name for name in names if name not in position):
        raise InputError(f"there is no job {name!r}; {suggest(name, position)}")
    if not names:
        adding = worded(python="read(..., add='FILE')", command_line="--add FILE")
        raise InputError(f"the plan has all of the shop's orders; give the new ones with {adding}")
    return [position[name] for name in names]


def _as_enquiry(new: list[int], situation: Situation) -> Situation:
    """The others get deadlines. The new orders are due at 0, so that their greatest lateness is their end."""
    left = situation.left
    is_new = np.isin(np.arange(len(left.jobs)), new)
    limits = np.maximum(_planned_ends(situation, is_new), 0 if left.due is None else left.due)
    limits = np.minimum(np.where(is_new, np.inf, limits), np.inf if left.deadline is None else left.deadline)
    due = np.where(is_new, 0, np.minimum(limits, np.ceil(left.horizon + situation.old.starts.max(initial=0))))
    enquiry = left.replace(objective="max-lateness", due=due, deadline=limits)
    return replace(situation, left=enquiry, sunk_cost=Fraction(-situation.lead))


def _planned_ends(situation: Situation, is_new: Array) -> Array:
    """As the plan says or, if it no longer fits, as they would be in its order. Infinite if there is no telling."""
    left, old, steps = situation.left, situation.old, situation.left.steps
    chosen, starts = old.option.copy(), old.starts.astype(float)
    if left.fixed_times is not None:
        chosen[steps.owner[left.fixed_options]] = left.fixed_options
        starts[steps.owner[left.fixed_options]] = left.fixed_times[:, 0]
    own = np.flatnonzero(chosen >= 0)
    times = starts, old._replace(option=chosen, starts=starts).ends(left)
    columns = (column[own] for column in (steps.job, steps.machine[chosen], *times, steps.item))
    planned = Schedule.from_columns(left, *columns)
    ends: Array = job_ends(left, planned).astype(float)
    if is_new[steps.job[chosen < 0]].all() and all(found.rule == "missing" for found in violations(left, planned)):
        return ends
    unit = situation.unit
    keys = old._replace(starts=in_units(old.starts, unit))
    pushed = pushed_back(left.in_units_of(unit), keys, is_new[steps.job])
    ends = np.maximum(ends, np.inf if pushed is None else job_ends(left, pushed.scaled(unit)))
    return ends
