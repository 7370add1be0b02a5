"""The least of one objective while others stay within limits. Objectives are known by their place in a list."""

import math
from collections.abc import Callable, Mapping, Sequence
from fractions import Fraction
from typing import Any, NamedTuple

import numpy as np

from shopbound.data import InputError, Result, Schedule
from shopbound.data.instances.objectives import term_named, terms_of
from shopbound.data.instances.shops import Shop
from shopbound.data.numbers import common_divisor
from shopbound.data.schedules.checker.rules import exact_objective
from shopbound.data.schedules.usage import job_ends
from shopbound.solvers.engine import Run
from shopbound.solvers.engine.results import checked_objective, exact_bound
from shopbound.solvers.engine.settings import new_run
from shopbound.solvers.engine.supervisor import INTERRUPTED, supervise
from shopbound.solvers.shops.general.intervals.size import interval_terms

# Up to the first size CP-SAT comes before the search, and up to the second it follows it.
_SMALL_OPERATIONS, _MOST_TERMS = 40, 20_000
_FIRST_PROOF_SHARE, _SEARCH_SHARE = 0.4, 0.6
_PROOF_PART = 0.02
# A mix's factors are whole numbers up to this.
_FINEST_WEIGHT = 1000

Limits = Mapping[int, Fraction]


class Found(NamedTuple):
    """A checked schedule, with the value of each objective."""

    values: tuple[Fraction, ...]
    schedule: Schedule
    method: str


class Objectives:
    """Solves one shop for several objectives, out of one allowance.

    Attributes:
        steps: The least difference between two values of each, for schedules on the shop's grid of time.
        found: Every schedule that any call has given.
    """

    def __init__(self, shop: Shop, names: Sequence[str], run: Run, solve: Callable[..., Result]) -> None:
        self.shops, self._run, self._solve = [shop.replace(objective=name) for name in names], run, solve
        self._unit = common_divisor(own.tick for own in self.shops)
        self.steps = [own.objective_unit(self._unit) for own in self.shops]
        self.found: list[Found] = []
        self.notes: list[str] = []
        self._work_left = run.details.get("work_limit")

    @property
    def left(self) -> float:
        """Seconds, or units of work."""
        seconds = 0.0 if INTERRUPTED in self.notes else max(0.0, self._run.limit - self._run.seconds)
        return seconds if self._work_left is None or not seconds else float(self._work_left)

    def keep(self, schedule: Schedule | None, method: str | None) -> None:
        if schedule is not None:
            values = tuple(exact_objective(own, schedule) for own in self.shops)
            self.found.append(Found(values, schedule, str(method)))

    def best(self, objective: int, limits: Limits) -> Found | None:
        """Ties go to the objectives in their order."""
        within = (own for own in self.found if all(own.values[at] <= most for at, most in limits.items()))
        return min(within, key=lambda own: (own.values[objective], own.values), default=None)

    def search(self, shop: Shop, best: Found | None, amount: float, **settings: Any) -> Result:
        """`auto`, on the shop with any objective and deadlines."""
        settings = {"threads": self._run.threads, "seed": self._run.seed, "start": best and best.schedule} | settings
        result = self._solve(shop, **settings, **self._allowing(amount))
        self._spend(amount, is_done=result.status in ("optimal", "infeasible"))
        self.notes += result.notes if result.status != "infeasible" else ()
        self.keep(result.schedule, result.schedule_method)
        return result

    def _allowing(self, amount: float) -> dict[str, float]:
        seconds = max(0.0, self._run.limit - self._run.seconds)
        return {"time_limit": amount} if self._work_left is None else {"time_limit": seconds, "work_limit": amount}

    def _spend(self, amount: float, is_done: bool) -> None:
        """A call does not say how much work a proof took, so that counts as a small part of its allowance."""
        if self._work_left is not None:
            self._work_left = max(0.0, self._work_left - amount * (_PROOF_PART if is_done else 1))

    def minimise(self, objective: int, limits: Limits, amount: float, is_open: bool = False) -> Fraction | float:
        """Returns a bound for the schedules within the limits. One such has to be known.

        If the limits are `is_open`, the best known schedule does not meet them, and the search is to use the room.
        """
        until, start = self.left - amount, self.best(objective, limits)
        assert start is not None
        if (shop := self._with_deadlines(objective, limits)) is not None:
            return exact_bound(self.search(shop, start, amount))
        bound: Fraction | float = -math.inf
        is_provable = interval_terms(self.shops[0]) <= _MOST_TERMS
        if len(self.shops[0].steps.job) <= _SMALL_OPERATIONS:
            bound = self._prove(objective, limits, _FIRST_PROOF_SHARE * amount)
        if bound < self._value(objective, limits):
            share = max(0.0, self.left - until) * (_SEARCH_SHARE if is_provable else 1)
            self._improve(objective, limits, share, is_open)
        if is_provable and bound < self._value(objective, limits):
            bound = max(bound, self._prove(objective, limits, max(0.0, self.left - until)))
        return bound

    def bound_without_limits(self, objective: int, limits: Limits, amount: float) -> Fraction | float:
        """For a shop on which `minimise` may prove nothing. Dropping the limits can only lower the least value."""
        is_small = len(self.shops[0].steps.job) <= _SMALL_OPERATIONS
        if is_small or self._with_deadlines(objective, limits) is not None:
            return -math.inf
        return exact_bound(self.search(self.shops[objective], self.best(objective, limits), amount))

    def _value(self, objective: int, limits: Limits) -> Fraction | float:
        best = self.best(objective, limits)
        return math.inf if best is None else best.values[objective]

    def _with_deadlines(self, objective: int, limits: Limits, like: Schedule | None = None) -> Shop | None:
        """The shop whose deadlines say just what the limits do, or None. With a schedule, they may say more."""
        shop = self.shops[objective]
        latest = np.full(len(shop.jobs), np.inf) if shop.deadline is None else shop.deadline.astype(float)
        for at, most in limits.items():
            dates = latest_ends(self.shops[at], most)
            if dates is None and like is not None:
                dates = ends_no_worse(self.shops[at], like)
            if dates is None:
                return None
            latest = np.minimum(latest, dates)
        return shop.replace(deadline=[None if date == np.inf else date for date in latest.tolist()]) if limits else shop

    def _improve(self, objective: int, limits: Limits, amount: float, is_open: bool) -> None:
        """With each job no dearer than in the best schedule; or else with a mix that prices the limits."""
        start = self.best(objective, limits)
        assert start is not None
        try:
            shop = None if is_open else self._with_deadlines(objective, limits, start.schedule)
            shop = shop or self._mix(objective, limits, start, is_open)
        except InputError:  # Factors too large for exact sums, or a start between two decimals.
            return
        self.search(shop, start, amount)

    def _mix(self, objective: int, limits: Limits, start: Found, is_open: bool) -> Shop:
        """A limit is priced at the rate between the start and its neighbour beyond it, or else above all gain."""
        weights = {objective: Fraction(1)}
        for at, most in limits.items():
            beyond = [
                own for own in self.found if own.values[at] > most and own.values[objective] < start.values[objective]
            ]
            if is_open and beyond:
                other = min(beyond, key=lambda own: own.values[at]).values
                weights[at] = (start.values[objective] - other[objective]) / (other[at] - start.values[at])
            else:
                weights[at] = (abs(start.values[objective]) + self.steps[objective]) / self.steps[at]
        scale = _FINEST_WEIGHT / max(weights.values()) if is_open else 1
        factors: dict[str, Fraction] = {}
        for at, weight in weights.items():
            for name, factor in self.shops[at].objective_terms.items():
                factors[name] = factors.get(name, Fraction(0)) + math.ceil(weight * scale) * factor
        return self.shops[0].replace(objective={name: float(factor) for name, factor in factors.items()})

    def _prove(self, objective: int, limits: Limits, amount: float) -> Fraction | float:
        """CP-SAT, with a constraint for each limit."""
        from shopbound.solvers.backends.cp_sat import NAME, run_cp_sat
        from shopbound.solvers.shops.general.intervals.proving import interval_model
        from shopbound.solvers.shops.network.lowering import network_of, schedule_of, solution_of

        run, start, bounds, solutions = self._run, self.best(objective, limits), [-math.inf], list[Any]()
        assert start is not None
        # This shop has every term, so its horizon and its literals serve them all.
        names = {name: 1 for own in self.shops for name in terms_of(own.objective)}
        shop = self.shops[0].replace(objective=names).in_units_of(self._unit)
        budget = new_run(shop, "highs", threads=1, seed=0, options={}, **self._allowing(amount)).budget

        def work() -> None:
            with budget.interrupting():
                hint = solution_of(shop, start.schedule.indexed_by(shop).scaled(1 / self._unit))
                intervals = interval_model(shop, network_of(shop), int(shop.horizon), hint)
                for at in (*limits, objective):
                    value = intervals.objective(costs=network_of(self.shops[at].in_units_of(self._unit)).costs)
                    if at in limits:
                        intervals.model.add(value <= math.floor(limits[at] / self.steps[at]))
                intervals.model.minimize(value)
            if not intervals.model.validate():
                settings = {"num_workers": run.threads, "random_seed": run.seed}
                run_cp_sat(
                    intervals.model,
                    lambda own: solutions.append(intervals.solution(own)),
                    bounds.append,
                    budget,
                    settings,
                )

        self.notes += [INTERRUPTED] * supervise(work, budget)
        for solution in solutions[-1:]:
            schedule = schedule_of(shop, solution).scaled(self._unit)
            checked_objective(self.shops[0], schedule)
            self.keep(schedule, NAME)
        bound = int(max(bounds)) * self.steps[objective] if math.isfinite(max(bounds)) else -math.inf
        self._spend(amount, is_done=bound >= self._value(objective, limits))
        # A start between two ticks may be better than any schedule on them.
        return min(bound, self._value(objective, limits))


def latest_ends(shop: Shop, most: Fraction) -> Any:
    """For each job, such that the objective is at most this if and only if all keep theirs. None if there are none."""
    if len(shop.objective_terms) > 1:
        return None
    ((name, factor),) = shop.objective_terms.items()
    if name == "makespan":
        return np.where(shop.job_work > 0, float(most / factor), np.inf)
    if shop.due is not None and name == "max-lateness":
        return shop.due + float(most / factor)
    if shop.due is not None and name in ("total-tardiness", "late-orders") and not most:
        return np.where(shop.weights > 0, shop.due, np.inf)
    return None


def ends_no_worse(shop: Shop, schedule: Schedule) -> Any:
    """For each job, a latest end at which it costs no more than in this schedule. None unless only ends count."""
    if not all(term_named(name).is_regular for name in shop.objective_terms):
        return None
    ends = job_ends(shop, schedule.indexed_by(shop)).astype(float)
    if shop.due is None or not shop.objective_terms.keys() <= {"total-tardiness", "late-orders"}:
        return ends
    is_free = (shop.weights == 0) | ((ends > shop.due) & (not shop.minimises("total-tardiness")))
    return np.where(is_free, np.inf, np.maximum(ends, shop.due))
