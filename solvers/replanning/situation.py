"""What a new plan starts from: the shop that is left to plan, and the old plan laid against it."""

import os
from collections.abc import Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from typing import Any

import numpy as np

from shopbound.data import Schedule
from shopbound.data.calendars.dates import as_time
from shopbound.data.errors import InputError, counted
from shopbound.data.files.progress import read_progress
from shopbound.data.files.reading import read_schedule
from shopbound.data.instances.forms import When
from shopbound.data.instances.shops import Shop
from shopbound.data.numbers import Number, as_numbers, common_divisor, common_unit, plain, plain_list
from shopbound.data.schedules.checker.rules import violations
from shopbound.data.schedules.past import DONE, GONE, RUNNING, Fact, Rest, facts_of, steps_of_rows
from shopbound.data.schedules.schedule import GONE_ITEM, as_schedule
from shopbound.solvers.replanning.past import OldPlan, old_plan, on_calendar, staying_steps, with_past


@dataclass(frozen=True)
class Situation:
    """`left` is the shop to solve, and `old` is by its steps. Given facts, it is the shop of `rest`."""

    shop: Shop
    plan: Schedule
    now: Number
    left: Shop
    old: OldPlan
    facts: Sequence[Fact] = ()
    rest: Rest | None = None

    @property
    def unit(self) -> Fraction:
        """It divides the old starts too, which need not be multiples of the shop's own."""
        return common_divisor([self.left.tick, common_unit([*self.left.time_arrays().values(), self.old.starts])])

    def whole(self, schedule: Schedule) -> Schedule:
        return schedule if self.rest is None else self.rest.with_facts(schedule)

    def with_sunk_cost(self, value: Number) -> Number:
        return plain(value + self.rest.sunk_cost) if self.rest and self.rest.sunk_cost else value

    def untied(self, notes: list[str]) -> "Situation":
        notes.append("what has happened breaks a greatest wait, blocking or the job order, which hold again from here")
        return _with_rest(self, Rest(self.shop, self.facts, self.now))


def as_moment(now: When, shop: Shop) -> Number:
    moments = as_numbers([as_time(now, shop.calendar, False)], lambda _: "the time `now`", negative=True)
    return plain(moments[0])


def require_shop(shop: Any) -> Shop:
    if not isinstance(shop, Shop) or shop.preemptive:
        raise InputError("replan is for flow shops, open shops and job shops without preemption")
    return shop


def rows_of_plan(shop: Shop, plan: Any, notes: list[str]) -> Schedule:
    """From a result, a schedule or a file."""
    rows = read_schedule(plan, calendar=shop.calendar) if isinstance(plan, str | os.PathLike) else as_schedule(plan)
    return on_calendar(shop, rows, notes)


def situation_of(shop: Shop, plan: Any, now: When, done: Any, as_planned: bool, notes: list[str]) -> Situation:
    moment = as_moment(now, require_shop(shop))
    rows = rows_of_plan(shop, plan, notes)
    if done is None:
        rows = _with_gone_steps_done(shop, rows, moment)
    if done is None and rows.states is None:
        old = old_plan(shop, rows, moment, notes)
        left = with_past(shop, old, max(0, moment), notes)
        fixed = left.steps.owner[left.fixed_options]
        old.is_past[fixed] = [row.start < moment for row in left.fixed]
        return Situation(shop, rows, moment, left, old)
    is_read = done is None or (isinstance(done, list) and all(isinstance(row, Fact) for row in done))
    reported = list(done or ()) if is_read else read_progress(done, shop, moment, notes)
    old = old_plan(shop, rows, -np.inf, notes)
    facts = _with_unreported(shop, rows, old, reported, moment, as_planned or done is None, notes)
    rest = Rest(shop, facts, moment, holds_ties=True)
    situation = _with_rest(Situation(shop, rows, moment, shop, old, facts), rest)
    broken = violations(rest.shop, Schedule(rest.stubs)) if rest.has_ties else ()
    return situation.untied(notes) if any(found.rule not in ("missing", "fixed") for found in broken) else situation


def _with_gone_steps_done(shop: Shop, plan: Schedule, now: Number) -> Schedule:
    """A finished step that has left the export still says how its machine is set up."""
    is_done = (plan.indexed_by(shop).item_index == GONE_ITEM) & (plan.ends <= now)
    states = np.full(len(plan), None) if plan.states is None else plan.states
    return plan.with_columns(states=np.where(is_done, DONE, states)) if is_done.any() else plan


def _with_rest(situation: Situation, rest: Rest) -> Situation:
    old = old_plan(rest.shop, rest.planned(situation.plan), -np.inf, [])
    old.is_past[steps_of_rows(rest.shop, Schedule(rest.stubs))] = True
    return replace(situation, left=rest.shop, old=old, rest=rest)


def _with_unreported(
    shop: Shop, plan: Schedule, old: OldPlan, reported: list[Fact], now: Number, as_planned: bool, notes: list[str]
) -> list[Fact]:
    """Adds what the old plan knew to have happened, and what must have happened if the report is right."""
    known = facts_of(shop, plan)
    facts = {_key(fact): fact for fact in known if fact.step != GONE or fact.end <= now}
    for key, fact in facts.items():
        facts[key] = fact._replace(state=DONE if fact.end <= now else RUNNING)
    told = {_key(fact): fact for fact in reported}
    if silent := sum(fact.state == RUNNING and _key(fact) not in told for fact in known):
        notes.append(f"{counted(silent, 'step')} that ran at the last report went on as it said")
    facts |= told
    is_known = np.isin(np.arange(len(old.option)), [fact.step for fact in facts.values()])
    unknown = old._replace(option=np.where(is_known, -1, old.option))
    is_due = (unknown.option >= 0) & (old.starts < now)
    ends = unknown.ends(shop)
    is_taken = staying_steps(shop, unknown, now, notes) if as_planned else np.zeros(len(is_due), dtype=bool)
    implied = 0
    for fact in (fact for fact in reported if fact.step != GONE and shop.has_routes):
        earlier = np.arange(shop.steps.first[fact.job], fact.step)
        earlier = earlier[~is_known[earlier] & ~is_taken[earlier]]
        has_run = is_due[earlier] & (ends[earlier] <= fact.start)
        is_taken[earlier[has_run]] = True
        implied += int(has_run.sum())
        if not has_run.all():
            note = f"job {shop.jobs[fact.job]!r} has gone past a step that is not reported, which is still to do"
            notes += {note}.difference(notes)
    if implied:
        notes.append(f"{counted(implied, 'step')} before a reported one counted as done, as planned")
    if (behind := int(np.sum(is_due & ~is_taken))) and not as_planned:
        notes.append(
            f"{counted(behind, 'step')} that should have started counted as not started, for lack of a report; "
            "else add --assume as-planned"
        )
    steps = np.flatnonzero(is_taken)
    spans = zip(plain_list(old.starts[steps]), plain_list(ends[steps]))
    places = zip(shop.steps.job[steps].tolist(), steps.tolist(), shop.steps.machine[old.option[steps]].tolist())
    planned = (Fact(*place, start, end, DONE if end <= now else RUNNING) for place, (start, end) in zip(places, spans))
    return [*facts.values(), *planned]


def _key(fact: Fact) -> tuple[int, int, str | None]:
    return fact.job, fact.step, (fact.label or "").lstrip("0") if fact.step == GONE else None
