"""Drives the searches of flexible orders for a `Run`."""

import numpy as np

from shopbound.data import FlexibleOrders, Schedule
from shopbound.data.numbers import Array
from shopbound.solvers.engine import Budget, Run
from shopbound.solvers.flexible import heuristics
from shopbound.solvers.flexible.annealing import anneal
from shopbound.solvers.flexible.items import Items
from shopbound.solvers.search import cooling
from shopbound.solvers.search.primitives import ints, random_state

# The first temperature, in the cost of a mean item, and the factor by which a round cools.
_HEAT, _COOLING, _NEEDED_ROUNDS = 0.1, 20, 1 / 3
# First the items go to machines greedily, for this share. The seconds of a round for each order and item.
_GREEDY_SHARE, _GREEDY_SECONDS, _FREE_SECONDS, _LEVELS_SECONDS = 0.3, 2e-4, 2e-3, 1e-3
# The level algorithm is slow to write out, so on more items than this only its last record is, in the time left.
_MOST_WRITTEN_ITEMS, _LEVELS_SHARE = 1000, 0.7


class Search:
    """Keeps the best schedule without preemption, as a sequence followed by an assignment."""

    def __init__(self, run: Run[FlexibleOrders]) -> None:
        assert run.schedule is not None
        self._run, self._items, self._count = run, Items.of(run.instance), len(run.instance.jobs)
        items = self._items
        self._hot = float(_HEAT * items.weights.mean() * items.work.mean() / items.speeds.mean())
        self._size = self._count * len(items.work)
        self._best = run.objective, self._plan_of(run.schedule)

    def improve(self, stream: int, budget: Budget) -> None:
        state = random_state(self._run.seed, stream)
        self._anneal(True, _GREEDY_SECONDS, state, budget.part(_GREEDY_SHARE))
        self._anneal(False, _FREE_SECONDS, state, budget)

    def _anneal(self, is_greedy: bool, seconds: float, state: Array, budget: Budget) -> None:
        record, best = self._best[0], self._best[1].copy()
        sequence, machine_of = best[: self._count].copy(), best[self._count :].copy()

        def advance(record: float, temperature: float, stop: Array) -> float:
            return anneal(self._items, sequence, machine_of, best, record, is_greedy, temperature, state, stop)

        walker = cooling.Walker(advance, lambda value: self._keep(value, best, "annealing"), self._record, record)
        cooling.anneal(walker, cooling.Cooling(self._hot, _COOLING, seconds * self._size, 1, _NEEDED_ROUNDS), budget)

    def _record(self) -> float:
        return self._best[0]

    def exhaust(self, budget: Budget) -> None:
        from shopbound.solvers.flexible.exact import ROUNDING, search

        items, best = self._items, self._best[1].copy()
        record, finished = search(items, items.by_weighted(items.totals()), float(self._best[0]), best, budget.flag)
        self._keep(record, best, "exhaustive")
        if finished:
            self._run.prove(record * (1 - 4 * ROUNDING), "exhaustive")

    def offer_levels(self, budget: Budget) -> None:
        """With preemption: the level algorithm. The annealing keeps the schedule that was there before."""
        heuristics.offer_levels(self._run, self._items.by_weighted(self._items.totals()), budget)

    def improve_levels(self, budget: Budget) -> None:
        """With preemption: the level algorithm on better sequences."""
        from shopbound.solvers.flexible.level import anneal_levels

        items, state = self._items, random_state(self._run.seed)
        sequence = ints(items.by_weighted(items.totals()))
        best, speeds = sequence.copy(), np.sort(items.speeds)[::-1].copy()

        def advance(record: float, temperature: float, stop: Array) -> float:
            return anneal_levels(items, speeds, sequence, best, record, temperature, state, stop)

        def keep(record: float) -> None:
            heuristics.offer_levels(self._run, best, budget, "annealing")

        def to_beat() -> float:
            return self._run.objective * (1 - 1e-9) if len(items.work) < _MOST_WRITTEN_ITEMS else -np.inf

        course = cooling.Cooling(self._hot / 2, _COOLING, _LEVELS_SECONDS * self._size)
        record = cooling.anneal(cooling.Walker(advance, keep, to_beat, np.inf), course, budget.part(_LEVELS_SHARE))
        if record < self._run.objective:
            keep(record)

    def _keep(self, record: float, plan: Array, name: str) -> None:
        if record < self._best[0]:
            self._best = record, plan.copy()
            self._run.offer(self._items.schedule(self._run.instance, plan[: self._count], plan[self._count :]), name)

    def _plan_of(self, schedule: Schedule) -> Array:
        orders = self._run.instance
        completions, machine_of = np.zeros(self._count), np.zeros(len(orders.work), dtype=np.int64)
        np.maximum.at(completions, schedule.job_index, schedule.ends)
        machine_of[orders.first_item[schedule.job_index] + schedule.item_index] = schedule.machine_index
        return ints(np.concatenate((np.argsort(completions, kind="stable"), machine_of[self._items.original])))
