"""Drives the annealing on stages, forwards and with time running backwards."""

from typing import Any

import numpy as np

from shopbound.solvers.engine import Budget, Run
from shopbound.solvers.search.cooling import cooling
from shopbound.solvers.search.primitives import HUGE, ints, random_state
from shopbound.solvers.shops.fast_paths.job_shop.relinking import by_tabu_search
from shopbound.solvers.shops.fast_paths.stages.annealing import Plan, Stages, anneal_stages
from shopbound.solvers.shops.general.searches import Searches
from shopbound.solvers.shops.network.form import Network, Solution, firsts
from shopbound.solvers.shops.network.lowering import schedule_of, solution_of

NAME = "stage-search"
# For the first stage's order and then for all: the share of the time left, and the first temperature in typical steps.
_PHASES = ((0.4, 0.1), (0.9, 0.05))
_COOLING, _ROUND_SECONDS = 8, 1e-5


def by_stages(run: Run, searches: Searches) -> Any:
    tabu = by_tabu_search(run, searches)

    def improve(stream: int, budget: Budget) -> None:
        view = _View(run, searches.network, is_mirrored=stream % 2 == 1)
        for phase, (share, heat) in enumerate(_PHASES):
            view.anneal(budget.part(share), stream, phase == 0, heat * searches.network.typical)
        tabu(stream, budget)

    return improve


class _View:
    """The network as stages. Mirrored, the last stage comes first."""

    def __init__(self, run: Run, network: Network, is_mirrored: bool) -> None:
        self._run, self._network, self._is_mirrored = run, network, is_mirrored
        self._steps = np.arange(len(network.job)).reshape(network.jobs, -1).T[:: -1 if is_mirrored else 1]
        modes, steps = network.modes()
        stage = np.argsort(self._steps[:, 0])[steps - network.first[network.job[steps]]]
        keys, column = np.unique(stage * network.machines.count + network.machine[modes], return_inverse=True)
        self._mode_at = np.zeros((network.jobs, len(keys)), dtype=np.int64)
        self._mode_at[network.job[steps], column] = modes
        times = np.full(self._mode_at.shape, HUGE)
        times[network.job[steps], column] = network.time[modes]
        release, none = network.earliest[network.first[:-1]], np.zeros(network.jobs, dtype=np.int64)
        first_machine = firsts(keys // network.machines.count, len(self._steps))
        self._shop = Stages(times, first_machine, *((none, release) if is_mirrored else (release, none)))

    def anneal(self, budget: Budget, stream: int, serves_arrivals: bool, hot: float) -> None:
        run, network = self._run, self._network
        assert run.schedule is not None
        mode, starts = solution_of(run.instance, run.schedule)
        keys = -(starts + network.time[mode]) if self._is_mirrored else starts
        orders = ints(np.argsort(keys[self._steps], axis=1, kind="stable"))
        trial, kept, best = (Plan.of(orders) for _ in range(3))
        free = np.zeros(self._mode_at.shape[1], dtype=np.int64)
        record, state = HUGE, random_state(run.seed, stream)
        seconds = _ROUND_SECONDS * len(starts) * network.jobs**2
        hot *= min(1.0, budget.remaining / seconds) ** 0.2
        for stretch, temperature in cooling(budget, hot, hot / _COOLING, seconds):
            settings = serves_arrivals, temperature, run.target, state, stretch.flag
            record = anneal_stages(self._shop, trial, kept, best, free, record, *settings)
            if record < run.objective:
                run.offer(schedule_of(run.instance, self._solution(best, record)), NAME)

    def _solution(self, plan: Plan, makespan: int) -> Solution:
        mode, ends = np.zeros((2, self._steps.size), dtype=np.int64)
        mode[self._steps] = self._mode_at[np.arange(self._network.jobs), plan.machines]
        ends[self._steps] = plan.ends
        return Solution(mode, makespan - ends if self._is_mirrored else ends - self._network.time[mode])
