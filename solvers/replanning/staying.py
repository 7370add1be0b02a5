"""Among the schedules with one objective, one that moves few rows of the old plan. All times are whole units."""

from functools import partial
from typing import Any

import numpy as np

from shopbound.data import Schedule
from shopbound.data.instances.objectives import DATED_TERMS
from shopbound.data.instances.shops import Shop
from shopbound.data.numbers import Array
from shopbound.data.schedules.checker.rules import exact_objective, violations
from shopbound.data.schedules.usage import job_ends
from shopbound.models.plans import useful_horizon
from shopbound.solvers.engine import Run
from shopbound.solvers.replanning.past import OldPlan
from shopbound.solvers.shops.general.intervals.size import interval_terms
from shopbound.solvers.shops.network.lowering import network_of, schedule_of, solution_of
from shopbound.solvers.shops.network.solutions import start_distances

_MOST_TERMS = 300_000


def moved_steps(shop: Shop, old: OldPlan, schedule: Schedule) -> Array:
    """Whether each step had a row, and now has another machine or start."""
    option, starts = schedule.options_and_starts(shop.steps)
    moved: Array = (old.option >= 0) & ((option != old.option) | (starts != old.starts))
    return moved


def at_old_times(shop: Shop, old: OldPlan, schedule: Schedule) -> Schedule:
    """The same order of operations, with each at its old start wherever that delays no job that counts.

    A pass from the back gives each step's latest start. Any start up to that one leaves room for all that follows.
    """
    steps, (option, starts) = shop.steps, schedule.options_and_starts(shop.steps)
    order, lengths, downtime = np.argsort(starts, kind="stable").tolist(), steps.time[option].tolist(), shop.downtime
    windows = [downtime.get(shop.machines[machine], []) for machine in steps.machine[option].tolist()]
    following: list[list[tuple[int, int]]] = [[] for _ in order]
    for before, after, gap in zip(
        *(column.tolist() for column in start_distances(network_of(shop), solution_of(shop, schedule)))
    ):
        following[before].append((after, gap))
    soonest, latest = shop.first_start[steps.job].astype(float), _latest_ends(shop, old, schedule)[steps.job] - lengths
    fixed = steps.owner[shop.fixed_options]
    soonest[fixed] = latest[fixed] = starts[fixed]
    for step in reversed(order):
        latest[step] = min([latest[step], *(latest[after] - gap for after, gap in following[step])])
        for begin, end in reversed(windows[step]):
            latest[step] = begin - lengths[step] if begin - lengths[step] < latest[step] < end else latest[step]
    for step in order:
        wanted = old.starts[step] if option[step] == old.option[step] else -1
        is_down = any(begin - lengths[step] < wanted < end for begin, end in windows[step])
        soonest[step] = wanted if soonest[step] <= wanted <= latest[step] and not is_down else soonest[step]
        for begin, end in windows[step]:
            soonest[step] = end if begin - lengths[step] < soonest[step] < end else soonest[step]
        for after, gap in following[step]:
            soonest[after] = max(soonest[after], soonest[step] + gap)
    return Schedule.from_options(shop, steps, option, soonest)


def _horizon(shop: Shop, old: OldPlan) -> int:
    """Own hours are known only up to the shop's horizon."""
    return int(shop.horizon + (old.starts.max(initial=0) if shop.hours_until is None else 0))


def _latest_ends(shop: Shop, old: OldPlan, schedule: Schedule) -> Array:
    """When each job may end without raising the objective."""
    ends = job_ends(shop, schedule)
    due = shop.due if shop.minimises(*DATED_TERMS) and shop.due is not None else 0 * ends
    latest = np.full(len(ends), max(_horizon(shop, old), ends.max()))
    is_weighted = shop.weights > 0
    for name, is_charged, limit in (
        ("makespan", True, schedule.ends.max(initial=0)),
        ("max-lateness", True, due + (ends - due).max()),
        ("total-completion", is_weighted, ends),
        ("total-tardiness", is_weighted, np.maximum(ends, due)),
        ("late-orders", is_weighted & (ends <= due), due),
    ):
        if shop.minimises(name):
            latest = np.where(is_charged, np.minimum(latest, limit), latest)
    allowed: Array = np.minimum(latest, np.inf if shop.deadline is None else shop.deadline).astype(float)
    return allowed


class FewestMoves:
    """Keeps the best schedule by objective, and then by moved rows. `least` is a bound on those at that objective."""

    def __init__(self, shop: Shop, old: OldPlan, schedule: Schedule) -> None:
        self._shop, self._old, self.schedule = shop, old, schedule
        self.objective, self.moved, self.least = *self._rank(schedule), 0.0
        self.offer(schedule)

    def _rank(self, schedule: Schedule) -> tuple[int, int]:
        return int(exact_objective(self._shop, schedule)), int(moved_steps(self._shop, self._old, schedule).sum())

    def offer(self, schedule: Schedule) -> None:
        for variant in (schedule, at_old_times(self._shop, self._old, schedule)):
            if (rank := self._rank(variant)) < (self.objective, self.moved) and not violations(self._shop, variant):
                self.schedule, (self.objective, self.moved) = variant, rank

    def minimise(self, run: Run) -> None:
        """CP-SAT on the intervals, with the objective as a limit. If it finds a better one, it starts again."""
        from shopbound.solvers.backends.cp_sat import run_cp_sat
        from shopbound.solvers.shops.general.intervals.model import IntervalModel

        shop, old, limit = self._shop, self._old, None
        while self.moved and limit != self.objective and interval_terms(shop) <= _MOST_TERMS:
            limit, self.least = self.objective, 0
            with run.budget.interrupting():
                horizon = useful_horizon(shop, limit) if shop.objective == "makespan" else _horizon(shop, old)
                horizon = max(int(horizon), int(self.schedule.ends.max()))
                intervals, moves = IntervalModel(network_of(shop), horizon, solution_of(shop, self.schedule)), []
                model, has_moved = intervals.model, moved_steps(shop, old, self.schedule).tolist()
                model.add(intervals.objective() <= limit)
                for step in np.flatnonzero(old.option >= 0).tolist():
                    moves.append(moved := model.new_bool_var(""))
                    model.add(intervals.starts[step] == int(old.starts[step])).only_enforce_if(~moved)
                    model.add_bool_or([moved, intervals.uses.get(int(old.option[step]), False)])
                    model.add_hint(moved, has_moved[step])
                model.minimize(sum(moves))
            if model.validate():
                return
            settings = {"num_workers": run.threads, "random_seed": run.seed}
            run_cp_sat(model, partial(self._take, intervals), self._prove, run.budget, settings)

    def _take(self, intervals: Any, value: Any) -> None:
        self.offer(schedule_of(self._shop, intervals.solution(value)))

    def _prove(self, bound: float) -> None:
        self.least = max(self.least, bound)
