"""Drives the insertion of whole jobs."""

from typing import Any

from shopbound.solvers.engine import Budget, Run
from shopbound.solvers.search.cooling import cooling
from shopbound.solvers.search.primitives import HUGE, random_state
from shopbound.solvers.shops.fast_paths.job_shop.insertion import Effort, Graph, Steps, Work, anneal_insertions
from shopbound.solvers.shops.general.searches import Searches
from shopbound.solvers.shops.network.form import Solution
from shopbound.solvers.shops.network.lowering import schedule_of

NAME = "job-insertion"
_EFFORT = Effort(jobs=4, tries=150)
# The first temperature in typical steps, how far a round cools, and its seconds for each step squared.
_HEAT, _COOLING, _SECONDS = 0.5, 4, 2e-4
# Placing whole jobs in gaps gives the start, in this share of the time.
_PLACING_SHARE = 0.05


def by_insertion(run: Run, searches: Searches) -> Any:
    network, steps = searches.network, Steps.of(searches.network)

    def improve(stream: int, budget: Budget) -> None:
        if not searches.fit(stream, budget):
            searches.anneal(stream, budget.part(_PLACING_SHARE))
        start = searches.goal.best()
        assert start is not None
        graphs, best_starts = (Graph.of(network, start), Graph.of(network, start)), start.starts.copy()
        work, record, state = Work.of(network), HUGE, random_state(run.seed, stream)
        seconds = _SECONDS * len(network.job) ** 2
        hot = _HEAT * network.typical * min(1.0, budget.remaining / seconds) ** 0.3
        for stretch, temperature in cooling(budget, hot, hot / _COOLING, seconds):
            record = anneal_insertions(
                steps, *graphs, best_starts, work, _EFFORT, record, temperature, run.target, state, stretch.flag
            )
            if record < run.objective:
                run.offer(schedule_of(run.instance, Solution(start.mode, best_starts)), NAME)

    return improve
