"""A flow shop whose jobs never wait is an asymmetric tour: only the job before decides how soon the next can start.

The assignment problem bounds it closely, and its reduced costs rule most arcs out. CP-SAT takes those that are left.
"""

from typing import Any

import numpy as np
from scipy.optimize import linear_sum_assignment

from shopbound.data import FlowShop
from shopbound.data.numbers import Array
from shopbound.models.plans import rigid_delays
from shopbound.solvers.engine import Budget, Run
from shopbound.solvers.shops.network.form import Solution
from shopbound.solvers.shops.network.lowering import network_of, schedule_of
from shopbound.solvers.shops.network.solutions import rigid_offsets

NAME = "tour"
# CP-SAT first gets about this many arcs for each job, and this many times more each time that it has finished them.
_FIRST_ARCS_PER_JOB, _GROWTH = 8, 2
# The assignment is solved in floats, which hold whole numbers up to here.
_EXACT_UP_TO = 2**50
_NANOSECONDS_PER_ARC = 30


def assigned_tours(run: Run[FlowShop]) -> "Tours | None":
    """None if the times are too large."""
    tours = Tours(run)
    if tours.delays.max() * len(tours.delays) > _EXACT_UP_TO:
        return None
    tours.assign()
    return tours


class Tours:
    """Node j is job j. The last node stands before the first job and after the last."""

    def __init__(self, run: Run[FlowShop]) -> None:
        shop, jobs = run.instance, len(run.instance.jobs)
        self._run, self._network = run, network_of(shop)
        self._offsets = rigid_offsets(self._network).reshape(jobs, -1)
        self.delays = np.zeros((jobs + 1, jobs + 1), dtype=np.int64)
        self.delays[:jobs, :jobs] = rigid_delays(shop)
        self.delays[:jobs, jobs] = self._offsets[:, -1] + shop.times[:, -1]
        self._successor = np.roll(np.arange(jobs + 1), -1)

    def assign(self) -> None:
        """Proves the assignment's bound, finds its reduced costs, and patches its cycles into a tour (Karp 1979)."""
        costs = np.where(np.eye(len(self.delays), dtype=bool), np.inf, self.delays)
        nodes, successor = linear_sum_assignment(costs)
        self._least = int(costs[nodes, successor].sum())
        self._run.prove(self._least, "assignment")
        # The duals are shortest paths in the graph of exchanges, which an optimal assignment leaves without a negative
        # cycle.
        exchanges, prices = costs[:, successor] - costs[nodes, successor][:, None], np.zeros(len(nodes))
        while not np.array_equal(prices, lower := np.minimum(prices, (prices[:, None] + exchanges).min(axis=0))):
            prices = lower
            self._run.budget.spend(costs.size)
        self._reduced = np.empty_like(costs)
        self._reduced[:, successor] = exchanges + prices[:, None] - prices
        self._offer(_patched(costs, successor))
        self._run.budget.spend(_NANOSECONDS_PER_ARC * costs.size)

    def prove(self, stream: int, budget: Budget) -> None:
        """A tour with an arc whose reduced cost is above `limit` costs more than the assignment plus that limit."""
        from shopbound.solvers.backends.cp_sat import run_cp_sat

        run, ranked = self._run, np.sort(self._reduced[np.isfinite(self._reduced)])
        count = _FIRST_ARCS_PER_JOB * len(self.delays) * _GROWTH**stream
        while not budget.expired:
            limit = min(int(ranked[min(count, len(ranked)) - 1]), int(run.objective) - self._least - 1)
            with budget.interrupting():
                model, arcs = self._circuit(limit)

            def offer(value: Any, arcs: Any = arcs) -> None:
                self._offer(np.array([later for _, later, literal in arcs if value(literal)]))

            def prove(bound: float, limit: int = limit) -> None:
                run.prove(min(bound, self._least + limit + 1), NAME)

            settings = {"num_workers": 1, "random_seed": run.seed + stream, "linearization_level": 2}
            run_cp_sat(model, offer, prove, budget, settings | {"cp_model_probing_level": 0})
            if count >= len(ranked):
                return
            count *= _GROWTH

    def _circuit(self, limit: int) -> tuple[Any, list[tuple[int, int, Any]]]:
        from ortools.sat.python import cp_model

        model: Any = cp_model.CpModel()
        successor, is_kept = self._successor, self._reduced <= limit
        is_kept[np.arange(len(successor)), successor] = True
        arcs = [(a, b, model.new_bool_var("")) for a, b in np.argwhere(is_kept).tolist()]
        for a, b, literal in arcs:
            model.add_hint(literal, bool(successor[a] == b))
        model.add_circuit(arcs)
        reduced = [int(self._reduced[a, b]) for a, b, _ in arcs]
        model.minimize(self._least + cp_model.LinearExpr.weighted_sum([literal for *_, literal in arcs], reduced))
        return model, arcs

    def _offer(self, successor: Array) -> None:
        nodes = np.arange(len(successor))
        if self.delays[nodes, successor].sum() < self.delays[nodes, self._successor].sum():
            self._successor = successor
        node, time, first_starts = nodes[-1], 0, np.zeros(len(nodes), dtype=np.int64)
        for _ in nodes:
            time += self.delays[node, successor[node]]
            node = successor[node]
            first_starts[node] = time
        solution = Solution(self._network.modes_from, (first_starts[:-1, None] + self._offsets).ravel())
        self._run.offer(schedule_of(self._run.instance, solution), NAME)


def _patched(costs: Array, successor: Array) -> Array:
    """Joins the smallest cycle to another by the cheapest exchange of two successors, until one is left."""
    successor, cycle = successor.copy(), np.full(len(successor), -1)
    for first in range(len(successor)):
        node = first
        while cycle[node] < 0:
            cycle[node] = first
            node = successor[node]
    while len(labels := np.unique(cycle)) > 1:
        is_inside = cycle == labels[np.bincount(cycle)[labels].argmin()]
        inside, outside = np.flatnonzero(is_inside), np.flatnonzero(~is_inside)
        rise = costs[np.ix_(inside, successor[outside])] + costs[np.ix_(outside, successor[inside])].T
        rise -= costs[inside, successor[inside]][:, None] + costs[outside, successor[outside]]
        row, column = np.unravel_index(rise.argmin(), rise.shape)
        a, b = inside[row], outside[column]
        successor[[a, b]] = successor[[b, a]]
        cycle[inside] = cycle[b]
    return successor
