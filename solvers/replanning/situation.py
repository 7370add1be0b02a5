"""What a new plan starts from: the shop that is left to plan, and the old plan laid against it."""

import os
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from fractions import Fraction
from functools import cache, partial
from typing import Any

import numpy as np

from shopbound.data import Schedule
from shopbound.data.calendars.dates import as_time
from shopbound.data.errors import InputError, counted
from shopbound.data.files.progress import read_progress
from shopbound.data.files.reading.schedules import read_schedule
from shopbound.data.instances.forms import When
from shopbound.data.instances.shops import Shop
from shopbound.data.numbers import Array, Number, as_numbers, common_divisor, common_unit, narrowed, plain, plain_list
from shopbound.data.schedules.past import DONE, GONE, RUNNING, Fact, Past, facts_of, steps_of_rows
from shopbound.data.schedules.schedule import GONE_ITEM, as_schedule
from shopbound.data.wording import worded
from shopbound.models.scopes import beyond_the_network
from shopbound.solvers.replanning.past import OldPlan, old_plan, on_calendar, staying_steps, with_past
from shopbound.solvers.replanning.stubs import Rest


@dataclass(frozen=True)
class Situation:
    """`left` is the shop to solve, and `old` is by its steps. Given facts, it is the shop of `rest`.

    Attributes:
        looser: Makes the situation to try if this one has no plan, with fewer rules across the line between past and
            plan. None if there is none.
        sunk_cost: What the objective has beyond that of `left`.
    """

    shop: Shop
    plan: Schedule
    now: Number
    left: Shop
    old: OldPlan
    facts: Sequence[Fact] = ()
    rest: Rest | None = None
    looser: Callable[[], "Situation"] | None = None
    sunk_cost: Fraction = Fraction(0)

    @property
    def unit(self) -> Fraction:
        """It divides the old starts too, which need not be multiples of the shop's own."""
        return common_divisor([self.left.tick, common_unit([*self.left.time_arrays().values(), self.old.starts])])

    @property
    def lead(self) -> int:
        """How far the clock of `left` is ahead of the plant's."""
        return self.rest.lead if self.rest else 0

    def whole(self, schedule: Schedule) -> Schedule:
        return schedule if self.rest is None else self.rest.whole(schedule)

    def with_sunk_cost(self, value: Number) -> Number:
        return plain(Fraction(str(value)) + self.sunk_cost) if self.sunk_cost else value


def as_moment(now: When, shop: Shop) -> Number:
    moments = as_numbers([as_time(now, shop.calendar, False)], lambda _: "the time `now`", negative=True)
    return plain(moments[0])


def require_shop(shop: Any) -> Shop:
    if not isinstance(shop, Shop) or shop.preemptive:
        raise InputError("replan is for flow shops, open shops and job shops without preemption")
    if words := beyond_the_network(shop):
        raise InputError(f"replan cannot honour {words}")
    return shop


def rows_of_plan(shop: Shop, plan: Any, notes: list[str]) -> Schedule:
    """From a result, a schedule or a file."""
    rows = read_schedule(plan, calendar=shop.calendar) if isinstance(plan, str | os.PathLike) else as_schedule(plan)
    return on_calendar(shop, rows, notes)


def situation_of(shop: Shop, plan: Any, now: When, done: Any, as_planned: bool, notes: list[str]) -> Situation:
    moment = as_moment(now, require_shop(shop))
    if shop.tie_breakers:
        notes.append(f"a revision minimises {shop.objective} alone, and breaks its ties by moving least")
        shop = shop.with_fields(tie_breakers=())
    rows = rows_of_plan(shop, plan, notes)
    if done is None:
        rows = _with_gone_steps_done(shop, rows, moment)
    if done is None and rows.states is None:
        return _as_planned(shop, rows, moment, notes)
    is_read = done is None or (isinstance(done, list) and all(isinstance(row, Fact) for row in done))
    reported = list(done or ()) if is_read else read_progress(done, shop, moment, notes)
    return _with_facts(shop, rows, moment, reported, as_planned or done is None, notes)


def _as_planned(shop: Shop, plan: Schedule, now: Number, notes: list[str]) -> Situation:
    """The rows that have started stay as fixed rows. They become facts only if the rest cannot follow on."""
    old = old_plan(shop, plan, now, notes)
    has_started = (old.option >= 0) & (old.starts < now)
    with_facts = cache(partial(_with_facts, shop, plan, now, [], True, notes))
    if shop.forbids_slivers and np.any(old.starts[has_started] != _on_steps(old.starts[has_started], shop.resolution)):
        return with_facts()
    left = with_past(shop, old, max(0, _first_start(shop, now, shop.resolution, notes)), notes)
    is_tied = has_started.any() and (shop.greatest_waits is not None or shop.blocking or shop.permutation)
    if is_tied and shop.greatest_waits is not None and (rest := with_facts().rest) and rest.stubs.waived:
        return with_facts()
    fixed = left.steps.owner[left.fixed_options]
    old.is_past[fixed] = [row.start < now for row in left.fixed]
    return Situation(shop, plan, now, left, _without_slivers(left, old, notes), looser=with_facts if is_tied else None)


def _with_facts(
    shop: Shop, plan: Schedule, now: Number, reported: list[Fact], as_planned: bool, notes: list[str]
) -> Situation:
    facts = _with_unreported(shop, plan, old_plan(shop, plan, -np.inf, notes), reported, now, as_planned, notes)
    past = Past(shop, facts, now)
    past = Past(shop, facts, _first_start(shop, now, past.resolution, notes))

    def holding(holds_ties: bool) -> Situation:
        rest = Rest.of(past, holds_ties)
        old = old_plan(rest.shop, rest.planned(plan), -np.inf, [])
        old.is_past[steps_of_rows(rest.shop, Schedule(rest.stubs.rows))] = True
        looser = partial(holding, False) if rest.stubs.ties else None
        old = _without_slivers(rest.shop, old, notes)
        return Situation(shop, plan, now, rest.shop, old, facts, rest, looser, rest.sunk_cost)

    return holding(True)


def _on_steps(times: Array, step: Fraction) -> Array:
    """Rounded up to multiples of the step."""
    return narrowed(np.ceil(np.round(times / float(step), 6)) * step.numerator / step.denominator)


def _first_start(shop: Shop, now: Number, step: Fraction, notes: list[str]) -> Number:
    """A time between two steps would make the rest's steps finer, and so let it have slivers that the shop forbids."""
    first = plain(_on_steps(np.array([now]), step)[0]) if shop.forbids_slivers else now
    if first > max(0, now):
        notes.append(
            f"the plan and its bound are for starts from {first} on: beside breaks, this shop plans in steps of "
            f"{plain(step)}; give its times in a smaller unit to start sooner"
        )
    return first


def _without_slivers(left: Shop, old: OldPlan, notes: list[str]) -> OldPlan:
    """So would an old start between two steps."""
    starts = _on_steps(old.starts, left.resolution)
    if not left.forbids_slivers or np.array_equal(starts, old.starts):
        return old
    notes.append(f"the old plan's starts were rounded up to multiples of {plain(left.resolution)}, as the shop's are")
    return old._replace(starts=starts)


def _with_gone_steps_done(shop: Shop, plan: Schedule, now: Number) -> Schedule:
    """A finished step that has left the export still says how its machine is set up."""
    is_done = (plan.indexed_by(shop).item_index == GONE_ITEM) & (plan.ends <= now)
    states = np.full(len(plan), None) if plan.states is None else plan.states
    return plan.with_columns(states=np.where(is_done, DONE, states)) if is_done.any() else plan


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
            note = f"job {shop.jobs[fact.job]!r} has gone past an operation that is not reported, which is still to do"
            notes += {note}.difference(notes)
    if implied:
        notes.append(f"{counted(implied, 'step')} before a reported one counted as done, as planned")
    if (behind := int(np.sum(is_due & ~is_taken))) and not as_planned:
        notes.append(
            f"{counted(behind, 'step')} that should have started counted as not started, for lack of a report; "
            f"else add {worded(python='as_planned=True', command_line='--assume as-planned')}"
        )
    steps = np.flatnonzero(is_taken)
    spans = zip(plain_list(old.starts[steps]), plain_list(ends[steps]))
    places = zip(shop.steps.job[steps].tolist(), steps.tolist(), shop.steps.machine[old.option[steps]].tolist())
    planned = (Fact(*place, start, end, DONE if end <= now else RUNNING) for place, (start, end) in zip(places, spans))
    return [*facts.values(), *planned]


def _key(fact: Fact) -> tuple[int, int, str | None]:
    return fact.job, fact.step, (fact.label or "").lstrip("0") if fact.step == GONE else None
