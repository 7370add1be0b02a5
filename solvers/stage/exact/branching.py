"""Branch and bound on an LP with a column for each start of each job. A branch cuts one job's window in two.

A MILP solver branches on one start, and the LP then takes the one beside it at next to no cost. Each node here is an LP
of its own, on the starts that are left.
"""

import heapq
import math
from itertools import count
from typing import Final, NamedTuple

import numpy as np

from shopbound.data.numbers import Array
from shopbound.solvers.engine import Budget, Run
from shopbound.solvers.stage.exact.rounds import Restrict, relax_restricted, solve_restricted


class Tuning:
    # Both branches are solved for up to so many jobs, until what a job gains is known from so many trials.
    CANDIDATES: Final = 4
    TRIALS: Final = 2
    # A branch that gains nothing still counts for this much, so that the other one matters.
    LEAST_GAIN: Final = 0.01
    # A job that spreads over less than this many ticks has one start.
    LEAST_SPREAD: Final = 1e-4


class _Node(NamedTuple):
    """`shares` are the LP's values of the `kept` starts."""

    bound: float
    number: int
    kept: Array
    shares: Array


def branch_on_windows(
    run: Run, name: str, jobs: Array, starts: Array, kept: Array, restrict: Restrict, budget: Budget
) -> None:
    """`kept` indexes the starts that can be in a better schedule. They must be the first columns of a restriction."""
    tree = _Tree(run, name, jobs, starts, restrict, budget)
    open_nodes = [tree.solved(kept, run.bound)]
    while open_nodes and not budget.expired:
        run.prove(min(open_nodes[0].bound, run.objective), name)
        node = heapq.heappop(open_nodes)
        children = tree.children(node) if tree.is_open(node) else []
        if children is None:
            return
        for child in children:
            heapq.heappush(open_nodes, child)
    run.prove(min([run.objective, *(node.bound for node in open_nodes)]), name)


class _Tree:
    def __init__(self, run: Run, name: str, jobs: Array, starts: Array, restrict: Restrict, budget: Budget) -> None:
        self._run, self._name, self._restrict, self._budget = run, name, restrict, budget
        self._jobs, self._starts, self._numbers = jobs, starts, count()
        # By job: the sum of its gains for each tick of spread, and how many they are.
        self._gains, self._trials = np.zeros((2, jobs.max(initial=0) + 1))

    def is_open(self, node: _Node) -> bool:
        return node.bound <= self._run.objective - 1

    def solved(self, kept: Array, known: float) -> _Node:
        """Without the starts that its reduced costs rule out."""
        sought = self._run.objective - 1
        relaxed = relax_restricted(self._run, self._restrict(kept, sought), len(kept), self._budget)
        stays = relaxed.with_each <= sought
        return _Node(max(known, relaxed.bound), next(self._numbers), kept[stays], relaxed.shares[stays])

    def children(self, node: _Node) -> list[_Node] | None:
        """A node in which no job spreads goes to the MILP solver. None if that leaves it open."""
        jobs, starts, size = self._jobs[node.kept], self._starts[node.kept], len(self._gains)
        totals = np.maximum(np.bincount(jobs, node.shares, size), Tuning.LEAST_SPREAD)
        means = np.bincount(jobs, node.shares * starts, size) / totals
        is_early = starts <= means[jobs]
        spreads = np.bincount(jobs, node.shares * np.abs(starts - means[jobs]), size)
        has_both = (np.bincount(jobs, is_early, size) > 0) & (np.bincount(jobs, ~is_early, size) > 0)
        candidates = np.flatnonzero(has_both & (spreads > Tuning.LEAST_SPREAD))
        if not len(candidates):
            return [] if self._is_closed_as_a_whole(node) else None
        # A job that has had no trial is taken to gain as much as the best.
        rates = self._gains / np.maximum(self._trials, 1)
        hopes = np.where(self._trials > 0, rates, max(rates.max(), Tuning.LEAST_GAIN)) * spreads
        best_gain, best = -math.inf, list[_Node]()
        for job in candidates[np.argsort(-hopes[candidates], kind="stable")[: Tuning.CANDIDATES]]:
            if best and self._trials[job] >= Tuning.TRIALS:
                continue
            pair = [self.solved(node.kept[(jobs != job) | side], node.bound) for side in (is_early, ~is_early)]
            if not all(map(self.is_open, pair)):
                return pair
            gain = math.sqrt(math.prod(max(Tuning.LEAST_GAIN, child.bound - node.bound) for child in pair))
            self._gains[job] += gain / spreads[job]
            self._trials[job] += 1
            if gain > best_gain:
                best_gain, best = gain, pair
        return best

    def _is_closed_as_a_whole(self, node: _Node) -> bool:
        run, sought = self._run, self._run.objective - 1
        restricted = self._restrict(node.kept, sought)
        if restricted is None:
            return False
        return solve_restricted(run, self._name, restricted, sought, self._budget) > run.objective - 1
