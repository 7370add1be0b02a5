"""Tabu search on one window of time after another, for job shops in which a move on the whole graph is too slow.

The steps before a window give it heads, and those behind it tails. Every critical path crosses it, so a shorter path
through the window is a shorter makespan, at a fraction of the cost of a move.
"""

import threading

import numpy as np

from shopbound.data.instances.shops import Shop
from shopbound.data.numbers import Array
from shopbound.solvers.engine import Budget, Run
from shopbound.solvers.search.primitives import random_state
from shopbound.solvers.shops.fast_paths.job_shop.tabu import ORDER, PLACE, Graph, tabu_search, update_paths
from shopbound.solvers.shops.network.form import Network, Solution, whole
from shopbound.solvers.shops.network.lowering import network_of, schedule_of, solution_of
from shopbound.solvers.shops.network.parts import only_steps

NAME = "window-search"
# A window has so many steps at least. It grows by this factor after each that gains nothing, and else shrinks.
_LEAST_STEPS, _GROWTH = 2000, 1.1
# The search on it ends after this many moves without a record for each of its steps.
_PATIENCE, _TENURE = 4, 8
# A turn on the whole graph takes these seconds, and has this chance even while windows gain faster.
_WHOLE_SECONDS_PER_STEP, _WHOLE_CHANCE = 3e-5, 0.03
# A record is handed on at most this often, since the checker takes as long as a few windows.
_OFFERING_SECONDS = 0.25
_NANOSECONDS_PER_STEP = 300


class Windows:
    """All threads share the graph, and each puts its window's order into it as it then is."""

    def __init__(self, run: Run[Shop]) -> None:
        self._run, self._network, self._lock = run, network_of(run.instance), threading.Lock()
        self._graph: Graph | None = None

    def improve(self, stream: int, budget: Budget) -> None:
        """Where a few machines decide, no window can gain. So the whole graph is searched while that gains faster."""
        run, count = self._run, len(self._network.job)
        rng, state = np.random.default_rng([run.seed, stream]), random_state(run.seed, stream)
        size, offered_at, rates = min(count, _LEAST_STEPS), budget.now(), [np.inf, np.inf]
        while not budget.expired:
            began, is_whole = budget.now(), rates[True] > rates[False] or rng.random() < _WHOLE_CHANCE
            turn = budget.part(most=_WHOLE_SECONDS_PER_STEP * count) if is_whole else budget
            gain = self._search(count if is_whole else size, rng, state, turn)
            rate = gain / max(budget.now() - began, 1e-9)
            rates[is_whole] = rate if rates[is_whole] == np.inf else (rates[is_whole] + rate) / 2
            if not is_whole:
                size = min(count, max(_LEAST_STEPS, int(size / _GROWTH if gain else size * _GROWTH)))
            if budget.now() > offered_at + _OFFERING_SECONDS or _makespan(self._current()) <= run.bound:
                offered_at = budget.now()
                self._offer()
        self._offer()

    def _search(self, size: int, rng: np.random.Generator, state: Array, budget: Budget) -> int:
        """Returns by how much the longest path through the window has shrunk."""
        graph, count = self._current(), len(self._network.job)
        budget.spend(_NANOSECONDS_PER_STEP * count)
        order = _in_order(graph, rng.random())
        # The two ends are drawn as often as any other place is covered.
        first = int(np.clip(rng.integers(-size // 2, count - size // 2), 0, count - size))
        steps, part, tails = _window(self._network, graph, order, first, first + size)
        own = Graph.of(part, part.modes_from, np.argsort(graph.links[PLACE, steps]), tails)
        found = tabu_search(part, own, _PATIENCE * size, _TENURE, self._run.target, state, budget.flag)
        self._take(graph, order, steps[np.argsort(own.best_starts, kind="stable")])
        return _makespan(graph) - found

    def _current(self) -> Graph:
        run = self._run
        with self._lock:
            if self._graph is None or run.objective < _makespan(self._graph):
                assert run.schedule is not None
                self._graph = _timed(self._network, np.argsort(solution_of(run.instance, run.schedule).starts))
            return self._graph

    def _take(self, origin: Graph, order: Array, window: Array) -> None:
        """If another thread has changed the graph meanwhile, the window's steps share out their places there."""
        network, graph = self._network, self._current()
        place = np.empty_like(order)
        place[order if graph is origin else graph.links[ORDER, :-1]] = np.arange(len(order))
        place[window] = np.sort(place[window])
        on_route = np.flatnonzero(network.next_step >= 0)
        if np.all(place[on_route] < place[on_route + 1]):
            order[place] = np.arange(len(order))
            changed = _timed(network, order)
            with self._lock:
                if self._graph is not None and _makespan(changed) <= _makespan(self._graph):
                    self._graph = changed

    def _offer(self) -> None:
        graph = self._current()
        if _makespan(graph) < self._run.objective:
            self._run.offer(
                schedule_of(self._run.instance, Solution(graph.option, (graph.ends - graph.length)[:-1])), NAME
            )


def _timed(network: Network, order: Array) -> Graph:
    graph = Graph.of(network, network.modes_from, order)
    update_paths(network, graph, 0, len(order) - 1)
    return graph


def _makespan(graph: Graph) -> int:
    return int(graph.ends.max())


def _in_order(graph: Graph, lateness: float) -> Array:
    """By a mean of the earliest and the latest start, which keeps every arc and draws other edges each time."""
    return np.argsort(((1 - lateness) * (graph.ends - graph.length) - lateness * graph.leads)[:-1], kind="stable")


def _window(network: Network, graph: Graph, order: Array, first: int, last: int) -> tuple[Array, Network, Array]:
    """Its steps, their network with the heads as earliest starts, and their tails."""
    steps, machine = np.sort(order[first:last]), network.machine[graph.option]

    def beside(others: Array, paths: Array) -> Array:
        by_job, by_machine = np.zeros(network.jobs, np.int64), np.zeros(network.machines.count, np.int64)
        np.maximum.at(by_job, network.job[others], paths[others])
        np.maximum.at(by_machine, machine[others], paths[others])
        longest: Array = np.maximum(by_job[network.job[steps]], by_machine[machine[steps]])
        return longest

    part = only_steps(network, steps)
    heads = np.maximum(part.earliest, beside(order[:first], graph.ends))
    return steps, part._replace(earliest=whole(heads)), beside(order[last:], graph.leads)
