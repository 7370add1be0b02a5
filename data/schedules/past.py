"""What has really happened in a shop. The past is never held to any rule."""

import math
from collections.abc import Iterator, Sequence
from fractions import Fraction
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from shopbound.data.instances.job_shop import JobShop
from shopbound.data.instances.rules.changeovers.layout import Layout
from shopbound.data.instances.rules.own_hours import with_hours_until
from shopbound.data.instances.rules.precedence import job_levels
from shopbound.data.instances.shops import Shop
from shopbound.data.numbers import Array, Number, as_numbers, denominator, plain_list
from shopbound.data.operation import NO_ITEM
from shopbound.data.schedules.schedule import STATES, Schedule

DONE, RUNNING = STATES
# The step of a fact whose operation has left the shop.
GONE = -1


class Fact(NamedTuple):
    """An operation that has run, or is running until `end`. `step` indexes the shop's steps."""

    job: int
    step: int
    machine: int
    start: Number
    end: Number
    state: str
    label: str | None = None


def steps_of_rows(shop: Shop, schedule: Schedule) -> Array:
    """Each row's step, whatever machine it is on. In a flow or open shop, a label names the machine it stands for."""
    rows, steps = schedule.indexed_by(shop), shop.steps
    if isinstance(shop, JobShop):
        own, listed = steps.item, rows.item_index.tolist()
    else:
        position = {name: at for at, name in enumerate(shop.machines)}
        labels: list[Any] = [None] * len(rows) if rows.steps is None else rows.steps.tolist()
        own = steps.machine
        listed = [position.get(label, at) for label, at in zip(labels, rows.machine_index.tolist())]
    known = {key: step for step, key in enumerate(zip(steps.job.tolist(), own.tolist()))}
    return np.array([known.get(key, GONE) for key in zip(rows.job_index.tolist(), listed)], dtype=np.int64)


def facts_of(shop: Shop, schedule: Schedule) -> list[Fact]:
    """The rows that have a state, if the shop still has their job and their machine."""
    if schedule.states is None:
        return []
    rows = schedule.indexed_by(shop)
    labels = [None] * len(rows) if rows.steps is None else rows.steps.tolist()
    places = (rows.job_index.tolist(), steps_of_rows(shop, schedule).tolist(), rows.machine_index.tolist())
    facts = map(Fact, *places, plain_list(rows.starts), plain_list(rows.ends), schedule.states.tolist(), labels)
    return [fact for fact in facts if fact.state and fact.job >= 0 and fact.machine >= 0]


def last_told(facts: Sequence[Fact]) -> Number:
    """The last moment that they tell of."""
    return max((fact.end if fact.state == DONE else fact.start for fact in facts), default=0)


class Past:
    """The facts of a shop, and what follows from them. Nothing else can start before `now`.

    Attributes:
        facts: In the order of their ends.
        is_open: Whether each step is still to plan. `has_work` says of each job whether any of its steps is.
        held_until: For a machine's last fact, when its job left, if it blocked the machine and a setup waits for that.
        resolution: The last decimal place of the shop's times, of the facts' ends and of `held_until`.
    """

    def __init__(self, shop: Shop, facts: Sequence[Fact], now: Number) -> None:
        ends = as_numbers([fact.end for fact in facts], lambda _: "the end of a fact", negative=True)
        self.shop: Shop = with_hours_until(shop, float(ends.max(initial=0)))
        self.facts, self.now = sorted(facts, key=lambda fact: fact.end), max(0, now)
        self.is_open = np.ones(len(shop.steps.job), dtype=bool)
        self.is_open[[fact.step for fact in facts if fact.step != GONE]] = False
        self.has_work = np.bincount(shop.steps.job[self.is_open], minlength=len(shop.jobs)) > 0
        self.last_of_job = {fact.job: fact for fact in self.facts}
        self.last_on_machine = {fact.machine: fact for fact in self.facts}
        self.held_until = dict(self._holds())
        departures = as_numbers(list(self.held_until.values()), lambda _: "the start of a fact", negative=True)
        places = shop.resolution.denominator, denominator(ends), denominator(departures)
        self.resolution = Fraction(1, math.lcm(*places))

    def _holds(self) -> Iterator[tuple[Fact, Number]]:
        shop = self.shop
        if not shop.blocking:
            return
        by_step = {(fact.job, fact.step): fact for fact in self.facts}
        is_held = shop.is_blocking & shop.sets_up
        for machine, fact in self.last_on_machine.items():
            following = None if fact.step == GONE else by_step.get((fact.job, fact.step + 1))
            if is_held[machine] and following is not None and following.start > fact.end:
                yield fact, following.start

    def vacated(self, fact: Fact) -> Number:
        """From when the facts let the setup after this one begin."""
        return self.held_until.get(fact, fact.end)

    @classmethod
    def of_plan(cls, shop: Shop, plan: Schedule) -> "Past":
        """A plan does not say when it was made, so `now` is the last moment that its facts tell of."""
        facts = facts_of(shop, plan)
        return cls(shop, facts, last_told(facts))

    @property
    def running(self) -> list[Fact]:
        return [fact for fact in self.facts if fact.end > self.now]

    @cached_property
    def parts_done(self) -> Array:
        """When the jobs that each must follow are complete. Infinite if one of them still has work to plan."""
        shop = self.shop
        done, rank = np.zeros(len(shop.jobs)), np.argsort(job_levels(len(shop.jobs), shop.precedence))
        for part, whole in sorted(shop.precedence, key=lambda pair: rank[pair[0]]):
            if self.has_work[part]:
                complete = math.inf
            elif part in self.last_of_job:
                complete = self.last_of_job[part].end
            else:
                # A job without any work passes on what it waits for itself.
                complete = max(shop.release[part], done[part])
            done[whole] = max(done[whole], complete)
        return done

    @cached_property
    def ready(self) -> list[Number]:
        """When each job can go on, or when it ended."""
        shop = self.shop
        ready = np.maximum(shop.release, self.now * self.has_work).astype(float)
        for job, fact in self.last_of_job.items():
            if not self.has_work[job]:
                ready[job] = fact.end
                continue
            wait = 0 if shop.least_waits is None or fact.step == GONE else shop.least_waits[fact.step]
            parts_done = self.parts_done[job] if self.parts_done[job] < math.inf else 0
            ready[job] = max(ready[job], fact.end + wait, parts_done)
        joined = shop.conflicts.matrix() if len(shop.conflicts) else None
        for fact in self.running:
            rivals = [] if joined is None else joined[fact.job] & self.has_work
            ready[rivals] = np.maximum(ready[rivals], fact.end)
        return plain_list(ready)

    @cached_property
    def sunk_cost(self) -> Fraction:
        """What no shop that is left can state: the setups before facts, and completions before time 0."""
        shop = self.shop
        setups = sum(map(self.exact, self.layout.setups.tolist()))
        early = (Fraction(str(shop.weights[job])) * self.exact(end) for job, end in enumerate(self.ready) if end < 0)
        factors = shop.objective_terms
        return Fraction(factors.get("total-setup", 0) * setups + factors.get("total-completion", 0) * sum(early))

    @cached_property
    def layout(self) -> Layout:
        """Of the facts."""
        job, step, machine = np.array([fact[:3] for fact in self.facts], dtype=np.int64).reshape(-1, 3).T
        start, end = np.array([(fact.start, fact.end) for fact in self.facts], dtype=float).reshape(-1, 2).T
        return Layout(self.shop, job, step, machine, start, end)

    def family_of(self, fact: Fact) -> str:
        shop = self.shop
        return shop.job_families[fact.job] if fact.step == GONE else str(shop.step_families[fact.step])

    def setup(self, before: Fact, family: str) -> Fraction:
        """From a fact to an operation of this family."""
        numbers = map(self.shop.family_number, (self.family_of(before), family))
        return self.exact(float(self.shop.setup_lookup.between(before.machine, *numbers)))

    def exact(self, time: float) -> Fraction:
        return round(time / self.resolution) * self.resolution

    def planned(self, plan: Schedule) -> Schedule:
        """Those rows of a plan that are for open steps, or for none of the shop's steps."""
        is_planned = np.append(self.is_open, True)[steps_of_rows(self.shop, plan)]
        if plan.states is not None:
            is_planned &= ~plan.states.astype(bool)
        return plan.with_columns(states=None).among(np.flatnonzero(is_planned))

    def followed_by(self, schedule: Schedule) -> Schedule:
        """The whole plan: the facts, and this schedule's rows for open steps."""
        shop, facts = self.shop, self.facts
        is_open = np.append(self.is_open, False)[steps_of_rows(shop, schedule)]
        rows = schedule.indexed_by(shop).among(np.flatnonzero(is_open)).with_columns(steps=None, parts=None)
        items = np.append(shop.steps.item, NO_ITEM)
        columns = {
            "job_index": [fact.job for fact in facts],
            "machine_index": [fact.machine for fact in facts],
            "item_index": [items[fact.step] for fact in facts],
            "starts": [fact.start for fact in facts],
            "ends": [fact.end for fact in facts],
        }
        joined = {name: np.array([*own, *getattr(rows, name).tolist()]) for name, own in columns.items()}
        for name, labels in (("states", [fact.state for fact in facts]), ("steps", list(map(self._label, facts)))):
            if any(labels):
                joined[name] = np.array([*labels, *[None] * len(rows)], dtype=object)
        plan = rows.with_columns(**joined) if facts else rows
        return plan.among(np.lexsort((plan.machine_index, plan.starts)))

    def _label(self, fact: Fact) -> str | None:
        shop = self.shop
        if isinstance(shop, JobShop) or fact.step == GONE:
            return fact.label
        own = shop.steps.machine[fact.step]
        return None if own == fact.machine else shop.machines[own]
