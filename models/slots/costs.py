"""Completions and the objective of a time-indexed model. A cost is charged slot by slot, which makes the LP strong."""

from fractions import Fraction
from typing import Any

import numpy as np
import pyomo.environ as pyo

from shopbound.data import Orders, Schedule
from shopbound.data.instances.shops import Shop
from shopbound.data.numbers import plain
from shopbound.data.schedules.usage import job_ends
from shopbound.models.costs import add_costs, assign_costs
from shopbound.models.formulation import Model, by_job, set_values
from shopbound.models.shops.parts import Operation
from shopbound.models.slots.windows import Sums
from shopbound.models.stage.stage import JobCosts


class Completions:
    """A job that may end with one of several operations has the variables `done`. In a compact model no other has."""

    def __init__(
        self, m: Model, ticks: Shop | Orders, sums: Sums, closing: dict[str, list[Operation]], is_compact: bool
    ) -> None:
        self._m, self._ticks, self._sums, self._closing = m, ticks, sums, closing
        self._release, self._last = by_job(ticks, ticks.release), m.SLOTS.last()
        self._with_done = [job for job in m.JOBS if len(closing[job]) > 1 or not is_compact]
        m.done = pyo.Var(self._with_done, m.SLOTS, bounds=(0, 1))

        @m.Constraint([a for job in self._with_done for a in closing[job]], m.SLOTS)
        def is_done_after_operations(m: Model, job: str, step: Any, slot: int) -> Any:
            return m.done[job, slot] <= sums.ended((job, step), slot) * int(slot >= self._release[job])

        @m.Constraint(self._with_done, m.SLOTS)
        def is_done_with_last_operation(m: Model, job: str, slot: int) -> Any:
            has_ended = 1 + sum(sums.ended(a, slot) - 1 for a in closing[job])
            return m.done[job, slot] >= has_ended * int(slot >= self._release[job])

        m.completion = pyo.Expression(m.JOBS, rule=lambda m, job: m.unit * self._of_end(job, self._ends(job).tolist()))

    def _ends(self, job: str) -> Any:
        """The job's completion if its work ends in each slot."""
        return np.maximum(np.arange(self._last + 1), self._release[job])

    def _of_end(self, job: str, values: list[Any]) -> Any:
        """The value for the slot in which the job's work ends."""
        if not self._closing[job]:
            return values[0]
        if (job, 0) not in self._m.done:
            return sum(values[end] * binary for end, binary in self._sums.by_end(self._closing[job][0]) if values[end])
        rises = ((slot, values[slot + 1] - values[slot]) for slot in range(self._last))
        return values[0] + sum(rise * (1 - self._m.done[job, slot]) for slot, rise in rises if rise)

    def objective(self, instance: Shop | Orders) -> Any:
        m, factors = self._m, {name: plain(factor) for name, factor in instance.objective_terms.items()}
        total = self._costs_by_due_date(instance.objective_tick)
        if "total-completion" in factors:
            total += factors["total-completion"] * sum(m.weight[job] * m.completion[job] for job in m.JOBS)
        if "makespan" in factors:
            total += factors["makespan"] * self._makespan()
        if "max-lateness" in factors:
            ends = ({job: m.unit * max(self._release[job], slot) for job in m.JOBS} for slot in (0, self._last))
            total += factors["max-lateness"] * add_costs(m, instance.with_fields(objective="max-lateness"), *ends)
        return total

    def _costs_by_due_date(self, unit: Fraction) -> Any:
        costs, total = JobCosts.of(self._ticks), 0
        costs = costs._replace(completion=0 * costs.completion)
        for number, job in enumerate(self._m.JOBS):
            values = costs.among(np.array(number)).at(self._ends(job))
            total += plain(unit) * self._of_end(job, values.tolist()) if values.any() else 0
        return total

    def _makespan(self) -> Any:
        """The machines work only in the slots that are open."""
        m, sums, working = self._m, self._sums, [job for job in self._m.JOBS if self._closing[job]]
        m.makespan = pyo.Expression(expr=m.unit * sum(m.is_open.values()))
        by_slot = [job for job in working if (job, 0) in m.done or sums.has_running_sums(self._closing[job][0])]

        @m.Constraint(by_slot, m.SLOTS)
        def stays_open(m: Model, job: str, slot: int) -> Any:
            is_done = m.done[job, slot] if (job, slot) in m.done else sums.ended(self._closing[job][0], slot)
            return m.is_open[slot] >= 1 - is_done

        if others := sorted(set(working).difference(by_slot), key=working.index):
            m.closes_for_good = pyo.Constraint(range(self._last), rule=lambda m, t: m.is_open[t] >= m.is_open[t + 1])
            m.ends_while_open = pyo.Constraint(others, rule=lambda m, job: m.completion[job] <= m.makespan)
        return m.makespan


def assign_completions(m: Model, instance: Shop | Orders, schedule: Schedule) -> None:
    ends = by_job(instance, np.rint(job_ends(instance, schedule) / m.unit.value))
    set_values(m.done, {(job, slot): ends[job] <= slot for job, slot in m.done})
    if instance.minimises("makespan"):
        set_values(m.is_open, {slot: slot < round(schedule.ends.max(initial=0) / m.unit.value) for slot in m.SLOTS})
    if instance.minimises("max-lateness"):
        assign_costs(m, instance.with_fields(objective="max-lateness"), job_ends(instance, schedule))
