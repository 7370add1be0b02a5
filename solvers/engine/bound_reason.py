"""What a bound comes from, as one sentence in the user's names.

Every figure in it is a bound by itself, and is computed here from the instance. Where the proof goes beyond that, the
sentence says so.
"""

import math
from collections.abc import Iterator
from itertools import combinations
from operator import itemgetter
from typing import Any

import numpy as np

from shopbound.data import limits
from shopbound.data.errors import counted
from shopbound.data.instances.instance import Instance
from shopbound.data.instances.objectives import OBJECTIVES
from shopbound.data.instances.orders import FlexibleOrders, Orders
from shopbound.data.instances.shops import Shop
from shopbound.data.numbers import Array, Number
from shopbound.models.plans import one_at_a_time

_NUMBER_WORDS = ("two", "three", "four", "five", "six", "seven", "eight", "nine", "ten")
_MOST_NAMES, _MOST_ENUMERATED_JOBS = 8, 8
# Without these, a job that has the shop to itself ends after its release date and its work.
_DELAYS = ("downtime", "breaks", "min_wait", "precedence", "fixed", "setups", "needs", "tools")


def bound_reason(instance: Instance, bound: Number | None, means: str, clique: Array | None) -> str | None:
    """`means` is what the bound's method does, in a planner's words."""
    if bound is None:
        return None
    is_time = instance.objective in ("makespan", "max-lateness")
    if bound == 0 and not is_time and not instance.minimises("max-lateness"):
        return "no schedule can cost less than 0"
    if isinstance(instance, FlexibleOrders):
        work = _time(instance.work.sum(dtype=float), None)
        value, words = -math.inf, f"{counted(len(instance.machines), 'machine')} must do {work} of work"
    elif isinstance(instance, Shop | Orders) and len(instance.steps.job):
        value, words = max(_Evidence(instance, clique).witnesses(), key=itemgetter(0))
    else:
        return "there is no work to do"
    if value >= bound - 1e-9 * abs(bound):
        return words
    total = _time(bound, instance) if is_time else f"a cost of {bound:.12g}"
    return f"{words}; {means} shows that no schedule beats {total}"


def _time(value: float, instance: Instance | None) -> str:
    unit = instance and instance.calendar and instance.calendar.unit
    return f"{value:.12g}" + (f" {unit[:-1] if value == 1 else unit}" if unit else "")


class _Evidence:
    def __init__(self, instance: Shop | Orders, clique: Array | None) -> None:
        self._instance, self._clique, steps = instance, clique, instance.steps
        # Only a step without a choice is sure to load its machine.
        is_tied = np.diff(steps.first_option) == 1
        self._steps, options = np.flatnonzero(is_tied), steps.first_option[:-1][is_tied]
        self._machine, self._times = steps.machine[options], steps.time[options].astype(float)
        self._loads = np.bincount(self._machine, self._times, len(instance.machines))
        if isinstance(instance, Orders):
            self._work = instance.times.max(axis=1)
            self._alone = np.maximum(instance.first_start + self._work, instance.release)
        else:
            self._work = instance.job_work
            self._alone = instance.release + self._work

    def witnesses(self) -> Iterator[tuple[float, str]]:
        """Bounds with their words. Of equal ones the first is the plainest."""
        instance = self._instance
        if instance.objective not in OBJECTIVES:
            yield self._on_terms()
            return
        if instance.objective == "makespan":
            yield from self._on_makespan()
            return
        due = 0 if instance.objective == "total-completion" or instance.due is None else instance.due
        lateness = self._alone - due
        if instance.objective == "max-lateness":
            job = int(lateness.argmax())
            yield lateness[job], f"{instance.jobs[job]} alone ends {self._against_due_date(lateness[job])}"
            yield from self._on_due_work()
            return
        costs = lateness > 1e-12 * self._alone if instance.objective == "late-orders" else np.maximum(lateness, 0)
        own, busiest = float(instance.weights @ costs.astype(float)), int(self._loads.argmax())
        is_exact = not set(_DELAYS).intersection(instance.side_constraints)
        load = (
            self._load(busiest) if self._loads[busiest] else f"the jobs need {_time(self._work.sum(), instance)} in all"
        )
        if own:
            cost = f"{'' if is_exact else 'at least '}{own:.12g}"
            yield own, f"the jobs would cost {cost} even if none had to wait for another, and {load}"
        else:
            yield own, "no job would be late by itself, but " * (is_exact and not costs.any()) + load

    def _on_terms(self) -> tuple[float, str]:
        """Earliness and setups count as 0."""
        total, named = 0.0, []
        for name, factor in self._instance.objective_terms.items():
            if name in OBJECTIVES:
                alone = _Evidence(self._instance.with_fields(objective=name), self._clique)
                value = max(value for value, _ in alone.witnesses())
                total += float(factor) * value
                named.append(f"{name} is at least {value:.12g}")
        return total, " and ".join(named) or "no schedule can cost less than 0"

    def _against_due_date(self, lateness: float) -> str:
        side = "after" if lateness >= 0 else "before"
        return f"{_time(abs(lateness), self._instance)} {side} its due date at best"

    def _load(self, machine: int) -> str:
        return f"{self._instance.machines[machine]} alone needs {_time(self._loads[machine], self._instance)}"

    def _on_makespan(self) -> Iterator[tuple[float, str]]:
        shop: Any = self._instance
        steps, done = shop.steps, np.append(0, np.cumsum(shop.steps.shortest, dtype=float))
        heads = shop.release[steps.job] + (done[:-1] - done[steps.first[steps.job]]) * shop.has_routes
        tails = (done[steps.first[steps.job + 1]] - done[1:]) * shop.has_routes
        margins = np.full((2, len(shop.machines)), np.inf)
        for margin, times in zip(margins, (heads, tails)):
            np.minimum.at(margin, self._machine, times[self._steps])
        around = np.round(np.nan_to_num(margins.sum(axis=0), posinf=0), limits.DECIMALS)
        machine = int((self._loads + around).argmax())
        more = f", and at least {_time(around[machine], shop)} must pass before and after" * bool(around[machine])
        yield self._loads[machine] + around[machine], self._load(machine) + more
        job = int((self._alone * (self._work > 0)).argmax())
        wait = f" after its release at {shop.release[job]:.12g}" * bool(shop.release[job])
        yield self._alone[job], f"{shop.jobs[job]} alone needs {_time(self._work[job], shop)}{wait}"
        if len(self._steps) < len(steps.job):
            work = _time(self._work.sum(), shop)
            yield (
                self._work.sum() / len(shop.machines),
                f"{counted(len(shop.machines), 'machine')} must share {work} of work",
            )
        for pool, needs in zip(shop.capacities, () if shop.need_table is None else shop.need_table.T):
            needed, units = float(needs @ steps.shortest), shop.capacities[pool]
            yield needed / max(1, units), f"{pool} has {units} for {_time(needed, shop)} of work"
        if len(clique := self._heaviest_clique(shop)) > 1:
            count = _NUMBER_WORDS[len(clique) - 2] if len(clique) < len(_NUMBER_WORDS) + 2 else f"{len(clique):,}"
            names = ", ".join(shop.jobs[job] for job in clique[:_MOST_NAMES]) + ", ..." * (len(clique) > _MOST_NAMES)
            end, need = one_at_a_time(shop.release[clique], self._work[clique]), self._work[clique].sum()
            wait = f", or {end:.12g} with their release dates" * bool(shop.release[clique].any())
            yield end, f"these {count} jobs conflict with each other and need {_time(need, shop)}{wait}: {names}"

    def _heaviest_clique(self, shop: Shop) -> list[int]:
        """A handful of jobs is proven without the bounds that would have left their clique."""
        working = np.flatnonzero(self._work).tolist()
        if len(working) > _MOST_ENUMERATED_JOBS or not len(shop.conflicts):
            return [] if self._clique is None else [job for job in sorted(self._clique.tolist()) if self._work[job]]
        joined = set(shop.conflicts)
        groups = (list(group) for size in range(len(working)) for group in combinations(working, size + 1))
        cliques = (group for group in groups if joined.issuperset(combinations(group, 2)))
        return max(cliques, key=lambda group: one_at_a_time(shop.release[group], self._work[group]))

    def _on_due_work(self) -> Iterator[tuple[float, str]]:
        instance = self._instance
        assert instance.due is not None
        due = instance.due[instance.steps.job[self._steps]]
        order = np.lexsort((due, self._machine))
        if order.size:
            machine, done = self._machine[order], np.cumsum(self._times[order])
            done -= np.append(0, np.cumsum(self._loads))[machine]
            at = int((done - due[order]).argmax())
            work, date = _time(done[at], instance), f"{due[order[at]]:.12g}"
            yield done[at] - due[order[at]], f"{instance.machines[machine[at]]} needs {work} for the jobs due by {date}"
