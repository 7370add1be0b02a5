"""The schedules that searches start from: the dispatching rules, with more and less patience, and then tuned."""

from collections.abc import Iterator
from itertools import product
from typing import NamedTuple

import numpy as np

from shopbound.data.numbers import Array
from shopbound.solvers.engine import Budget
from shopbound.solvers.shops.general.dispatching import Floor, Queues, dispatch, dispatch_jobs
from shopbound.solvers.shops.general.lists.search import ListSearch
from shopbound.solvers.shops.general.lists.walk import BY_JOBS, BY_STEPS
from shopbound.solvers.shops.general.priorities import rule_ranks, rules_for, urgency
from shopbound.solvers.shops.general.tuning import Dispatching
from shopbound.solvers.shops.network.solutions import job_sequence

# A rank below this cannot outweigh a unit of time, so it only chooses among the steps that can start first.
_TIE_BREAK = 0.5
# Under a work limit: what it costs to prepare a dispatch, and for each step.
_NANOSECONDS, _NANOSECONDS_PER_STEP = 200_000, 300


class Recipe(NamedTuple):
    """`reach` is about how far the priorities lie apart."""

    priority: Array
    setup_weight: float = 1.0
    reach: float = 0.0


class Dispatcher:
    """Several threads may share one, each with its own search. It remembers the recipe with the least cost."""

    def __init__(self, search: ListSearch) -> None:
        self._search, self._network = search, search.goal.network
        self._urgency = urgency(self._network)
        self._best, self._least_cost = Recipe(np.zeros(len(self._network.job))), np.inf
        self._untried: Iterator[tuple[Array, float, float, float]] = iter(())

    def apply(self, rule: str, budget: Budget, name: str | None = None) -> None:
        """The rule as its source has it. If that breaks a limit, all urgent jobs go first."""
        network, search = self._network, self._search
        ranks, span = rule_ranks(network, rule), float(network.time.sum()) + float(network.earliest.max(initial=0))
        # With one job order there is no queue to choose from, so the rule gives the whole sequence.
        priority = ranks * (span * len(ranks) if network.one_order else _TIE_BREAK)
        grain = search.grain if network.one_order or search.grain != BY_JOBS else BY_STEPS
        self._try(search, Recipe(priority), grain, name or rule, budget)
        if search.goal.value() == np.inf and self._urgency.any():
            hurried = priority - self._urgency * (priority.max(initial=0) + span)
            self._try(search, Recipe(hurried), grain, name or rule, budget)

    def start(self, budget: Budget, share: float) -> None:
        """A plain rule that suits the objective comes first, whatever the time. Variants follow for this share."""
        network, rules = self._network, rules_for(self._network)
        self.apply(rules[0], budget)
        ranks = [rule_ranks(network, rule) for rule in rules]
        if len(ranks) > 1:
            ranks.insert(0, np.mean(ranks, axis=0))
        hurries = (1.0, float(network.time.sum()) / network.typical) if self._urgency.any() else (0.0,)
        weights: tuple[float, ...] = Dispatching.SETUP_WEIGHTS if len(network.machines.setups) else (1.0,)
        weights = Dispatching.MANNED_SETUP_WEIGHTS if len(network.holding.crews) else weights
        self._untried = product(ranks, weights, Dispatching.PATIENCES, hurries)
        self.go_on(self._search, budget.part(share))

    def go_on(self, search: ListSearch, budget: Budget) -> None:
        """Tries the variants that no thread has taken yet, and leaves the search at the best schedule so far."""
        network = self._network
        while not budget.expired and (variant := next(self._untried, None)):
            rank, setup_weight, patience, hurry = variant
            priority = network.typical * (patience * rank - max(patience, 1) * hurry * self._urgency)
            priority[network.fixed] = network.typical * patience
            self._try(
                search, Recipe(priority, setup_weight, network.typical * patience), search.grain, "dispatch", budget
            )
        if not search.resume():
            self._try(search, self._best, search.grain, "dispatch", budget)

    def tune(self, search: ListSearch, budget: Budget) -> None:
        """Hill climbing: shifts one job's priority, and dispatches again."""
        network, rng = self._network, search.rng
        while not budget.expired:
            recipe, job = self._best, rng.integers(network.jobs)
            shift = rng.uniform(-1, 1) * max(recipe.reach, network.typical)
            if search.culprit >= 0 and rng.random() < 0.5:
                job, shift = network.job[search.culprit], -abs(shift)
            priority = recipe.priority + shift * (network.job == job)
            self._try(search, recipe._replace(priority=priority), search.grain, "dispatch", budget)
        self.go_on(search, budget)

    def _try(self, search: ListSearch, recipe: Recipe, grain: int, name: str, budget: Budget) -> None:
        network, priority = self._network, recipe.priority
        budget.spend(_NANOSECONDS + _NANOSECONDS_PER_STEP * len(priority))
        floor = Floor.of(network, priority, recipe.setup_weight)
        if grain == BY_STEPS:
            order, mode = np.zeros((2, len(priority)), dtype=np.int64)
            dispatch(network, floor, Queues.of(network, priority), order, mode, budget.flag)
            cost = search.take_list(order, mode, name)
        else:
            sequence = job_sequence(network, np.append(priority, 0)[network.first[:-1]])
            if network.one_order or grain == BY_JOBS:
                dispatch_jobs(network, floor, sequence, budget.flag)
            cost = search.take_sequence(sequence, name)
        if cost <= self._least_cost:
            self._best, self._least_cost = recipe, cost
