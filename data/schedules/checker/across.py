"""The rules that reach across the line between a plan's facts and its other rows."""

from collections.abc import Iterator
from fractions import Fraction
from functools import cached_property
from typing import NamedTuple

import numpy as np

from shopbound.data.instances.rules.own_hours import with_hours_until
from shopbound.data.numbers import Number, plain
from shopbound.data.schedules.checker.job_order import common_sequence, cycle_in_words
from shopbound.data.schedules.checker.timeline import Timeline
from shopbound.data.schedules.past import GONE, Fact, Past, steps_of_rows
from shopbound.data.schedules.schedule import Schedule

# What has happened can make these impossible to keep. A plan then names them in its column `waived`.
WAIVABLE = ("wait", "blocking", "permutation")
# As a share of the last decimal place.
_TOLERANCE = 1e-5


class Breach(NamedTuple):
    """`row` indexes the plan."""

    rule: str
    row: int
    message: str


class Line:
    """A plan with facts, laid against them. Rows that the shop does not know are left to the other rules."""

    def __init__(self, past: Past, plan: Schedule) -> None:
        self._past, self._plan = past, plan
        self._shop = with_hours_until(past.shop, float(plan.ends.max(initial=0)))
        self._rows, self._steps = plan.indexed_by(past.shop), steps_of_rows(past.shop, plan).tolist()
        self._is_fact = np.zeros(len(plan), dtype=bool) if plan.states is None else plan.states.astype(bool)
        is_planned = ~self._is_fact & (self._rows.machine_index >= 0) & (plan.ends > plan.starts)
        by_start = np.flatnonzero(is_planned)[np.argsort(plan.starts[is_planned], kind="stable")].tolist()
        self._planned = [row for row in by_start if self._steps[row] != GONE]
        self._row_of_step = {self._steps[row]: row for row in self._planned if past.is_open[self._steps[row]]}
        self._first_on_machine = {int(self._rows.machine_index[row]): row for row in reversed(self._planned)}
        self._slack = _TOLERANCE * float(past.resolution)

    def breaches(self) -> list[Breach]:
        """Waived or not."""
        return [*self._repeats(), *self._waits(), *self._successions(), *self._job_order()]

    def is_waived(self, breach: Breach) -> bool:
        waived = None if self._plan.waived is None else self._plan.waived[breach.row]
        return breach.rule in WAIVABLE and breach.rule in (waived or "").split()

    def objective(self, rest: Timeline) -> Fraction:
        """Of the whole plan, from its planned rows in the shop that is left."""
        past, factors = self._past, self._shop.objective_terms
        values = {name: rest.term(name) for name in factors}
        if "makespan" in values and past.facts:
            last = past.exact(past.facts[-1].end)
            values["makespan"] = max(values["makespan"], last) if len(rest.end) else last
        if "total-setup" in values:
            values["total-setup"] += sum(self._setup(fact, row) for fact, row in self._followers)
        return past.sunk_cost + sum(factor * values[name] for name, factor in factors.items())

    @cached_property
    def _followers(self) -> list[tuple[Fact, int]]:
        """Each machine's last fact, with its first planned row."""
        last = self._past.last_on_machine
        return [(last[machine], row) for machine, row in self._first_on_machine.items() if machine in last]

    def _setup(self, fact: Fact, row: int) -> Fraction:
        return self._past.setup(fact, self._shop.step_families[self._steps[row]])

    def _next_row(self, fact: Fact) -> int | None:
        """The planned row of the step that follows the fact on its route."""
        is_last = fact.step == GONE or fact.step + 1 == self._shop.steps.first[fact.job + 1]
        return None if is_last or not self._shop.has_routes else self._row_of_step.get(fact.step + 1)

    def _repeats(self) -> Iterator[Breach]:
        for row in (row for row in self._planned if not self._past.is_open[self._steps[row]]):
            yield Breach("preemption", row, f"{self._name(row)} plans an operation that has run already")

    def _waits(self) -> Iterator[Breach]:
        limits = self._shop.greatest_waits
        for fact in self._past.facts:
            if limits is None or (row := self._next_row(fact)) is None:
                continue
            wait, limit = self._plan.starts[row] - fact.end, plain(limits[fact.step])
            if wait > limit + self._slack:
                after = f"{plain(round(wait, 9))} after {self._fact_name(fact)}"
                yield Breach("wait", row, f"{self._name(row)} starts {after}, but the maximum time lag is {limit}")

    def _successions(self) -> Iterator[Breach]:
        """A setup begins once the job before has left, and pauses in breaks."""
        is_blocking = self._shop.is_blocking
        for fact, row in self._followers:
            start, setup, next_row = self._plan.starts[row], self._setup(fact, row), self._next_row(fact)
            leaves = plain(self._plan.starts[next_row]) if next_row is not None and is_blocking[fact.machine] else None
            if setup and self._worked(fact.machine, self._past.vacated(fact), start) < setup - self._slack:
                message = f"{self._name(row)} needs a setup of {plain(setup)} after {self._fact_name(fact)}"
                yield Breach("setup", row, message)
            elif leaves is not None and (
                start < leaves - self._slack or self._worked(fact.machine, leaves, start) < setup - self._slack
            ):
                holder = f"{self._fact_name(fact)} holds the machine until {leaves}"
                yield Breach("blocking", row, f"{self._name(row)} starts too soon: {holder}")

    def _worked(self, machine: int, since: Number, until: Number) -> float:
        shop = self._shop
        if shop.break_windows is None:
            return until - since
        breaks = np.clip(shop.break_windows[shop.break_machines == machine], since, max(since, until))
        return float(until - since - np.diff(breaks).sum())

    def _job_order(self) -> Iterator[Breach]:
        """If the facts or the planned rows keep no order among themselves, there is none to carry across."""
        if not self._shop.permutation or not self._planned:
            return
        sides = (self._plan.among(np.flatnonzero(is_side)) for is_side in (self._is_fact, ~self._is_fact))
        whole = Timeline(self._shop, self._plan)
        cycle = common_sequence(whole)[1]
        if cycle and not any(common_sequence(Timeline(self._shop, side))[1] for side in sides):
            # One waiver stands for the whole order, so it has a place that does not depend on the cycle that was found.
            waivers = (row for row in self._planned if self.is_waived(Breach("permutation", row, "")))
            yield Breach("permutation", next(waivers, self._planned[0]), cycle_in_words(whole, cycle))

    def _name(self, row: int) -> str:
        job, machine, start, end, _ = self._plan[row]
        return f"job {job!r} on {machine!r} ({start} to {end})"

    def _fact_name(self, fact: Fact) -> str:
        job, machine = self._shop.jobs[fact.job], self._shop.machines[fact.machine]
        return f"job {job!r} on {machine!r} ({fact.start} to {fact.end})"
