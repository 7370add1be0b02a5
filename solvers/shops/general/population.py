"""A few good solutions, and local searches from points between two of them (Peng, Lü and Cheng 2015)."""

import threading
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from shopbound.data.instances.shops import Shop
from shopbound.data.numbers import Array
from shopbound.solvers.engine import Budget, Run
from shopbound.solvers.shops.general.goal import Goal, goal_of
from shopbound.solvers.shops.general.tuning import Breeding
from shopbound.solvers.shops.network.form import Solution


class Member(NamedTuple):
    value: float
    solution: Solution


# From modes and keys that give an order, and whether that founds the population, to the best valid solution found.
LocalSearch = Callable[[Solution, bool, Budget], Member | None]
Founder = Callable[[np.random.Generator], Solution]


class Population:
    """Shared by all threads. `by_jobs` is the chance that a child takes whole jobs from each parent, and not a mean."""

    def __init__(self, goal: Goal, seed: int, by_jobs: float) -> None:
        self._goal, self._network, self._seed, self._by_jobs = goal, goal.network, seed, by_jobs
        self._members: list[Member] = []
        self._lock = threading.Lock()

    def evolve(self, stream: int, budget: Budget, search: LocalSearch, founder: Founder | None = None) -> None:
        rng, seconds = np.random.default_rng([self._seed, stream, len(self._members)]), budget.remaining
        while not budget.expired and self._goal.value() > self._goal.bound():
            budget.spend(300_000 + 200 * len(self._network.job) * len(self._members))
            left = budget.remaining / seconds
            is_founding = len(self._members) < (Breeding.MOST_MEMBERS if left > 1 - Breeding.FOUNDING_SHARE else 2)
            draw = (founder or self._founder) if is_founding else self._child
            child = search(draw(rng), is_founding, budget)
            if child is not None:
                self._admit(child, is_founding, left)

    def _founder(self, rng: np.random.Generator) -> Solution:
        """The best solution, the first time as it is and then with each job shifted at random."""
        best = self._goal.best()
        assert best is not None
        if not self._members:
            return best
        shifts = rng.uniform(0, Breeding.FOUNDERS_SPREAD * best.starts.max(), self._network.jobs)
        return Solution(best.mode, best.starts + shifts[self._network.job])

    def _child(self, rng: np.random.Generator) -> Solution:
        """A mean of two schedules' starts keeps every order that they share, the routes among them."""
        network, members = self._network, list(self._members)
        one, two = (members[index].solution for index in rng.choice(len(members), 2, replace=False))
        share: float | Array = rng.uniform(0.3, 0.7)
        from_one = (rng.random(network.jobs) < share)[network.job]
        if rng.random() < self._by_jobs:
            share = from_one.astype(float)
        are_alike = self._distance(one, two) < 2 * Breeding.NEAR
        noise = rng.normal(0, network.typical * Breeding.NOISES[are_alike], network.jobs)[network.job]
        return Solution(np.where(from_one, one.mode, two.mode), share * one.starts + (1 - share) * two.starts + noise)

    def _admit(self, child: Member, is_founding: bool, left: float) -> None:
        """A child replaces the worst member near it, or else the worst of all. Near means less as time runs out."""
        with self._lock:
            members = self._members
            distances = [self._distance(child.solution, member.solution) for member in members]
            near = [index for index, distance in enumerate(distances) if distance < Breeding.NEAR * left]
            if (is_founding and not near) or len(members) < 2:
                members.append(child)
                return
            rival = max(near or range(len(members)), key=lambda index: members[index].value)
            if child.value <= min((members[index].value for index in near), default=members[rival].value):
                members[rival] = child

    def _distance(self, one: Solution, two: Solution) -> float:
        """How far apart a step's two places on its machine are, on average."""
        machine = 0 * one.mode if self._network.has_pools else self._network.machine[one.mode]
        ranks = [np.argsort(np.lexsort((solution.starts, machine))) for solution in (one, two)]
        places = float(np.abs(ranks[0] - ranks[1]).mean())
        return places / (Breeding.PLACES_IN_POOLS if self._network.has_pools else 1) + float(
            (one.mode != two.mode).mean()
        )


def population_of_means(run: Run[Shop]) -> Population:
    """For a specialised search. Its children never take whole jobs from a parent."""
    return Population(goal_of(run), run.seed, by_jobs=0)
