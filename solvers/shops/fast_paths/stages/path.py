"""Drives the annealing on stages, forwards and with time running backwards."""

import numpy as np

from shopbound.data.instances.shops import Shop
from shopbound.data.numbers import Array
from shopbound.solvers.engine import Run
from shopbound.solvers.search.cooling import Cooling, Walker, anneal
from shopbound.solvers.search.primitives import HUGE, ints, random_state
from shopbound.solvers.shops.fast_paths.stages.annealing import Plan, Stages, anneal_stages
from shopbound.solvers.shops.network.form import Network, Solution, firsts
from shopbound.solvers.shops.network.lowering import network_of, schedule_of, solution_of
from shopbound.solvers.steering.components import Turn

NAME = "stage-search"
# The first temperature in typical steps, how far a round cools, and its seconds for each step and pair of jobs.
_HEAT, _COOLING, _ROUND_SECONDS, _CAUTION = 0.1, 8, 1e-5, 0.2


def search_stages(run: Run[Shop], turn: Turn) -> None:
    _View(run, network_of(run.instance), is_mirrored=turn.worker % 2 == 1).anneal(turn)


class _View:
    """The network as stages. Mirrored, the last stage comes first."""

    def __init__(self, run: Run[Shop], network: Network, is_mirrored: bool) -> None:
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

    def anneal(self, turn: Turn) -> None:
        run, network = self._run, self._network
        assert run.schedule is not None
        mode, starts = solution_of(run.instance, run.schedule)
        keys = -(starts + network.time[mode]) if self._is_mirrored else starts
        orders = ints(np.argsort(keys[self._steps], axis=1, kind="stable"))
        trial, best, kept = Plan.of(orders), Plan.of(orders), orders[0].copy()
        free = np.zeros(self._mode_at.shape[1], dtype=np.int64)
        state = random_state(run.seed, turn.worker)

        def advance(record: int, temperature: float, stop: Array) -> int:
            return anneal_stages(self._shop, trial, kept, best, free, record, temperature, run.target, state, stop)

        def keep(record: int) -> None:
            run.offer(schedule_of(run.instance, self._solution(best, record)), NAME)

        hot = _HEAT * network.typical
        cooling = Cooling(hot, _COOLING, _ROUND_SECONDS * len(starts) * network.jobs**2, _CAUTION)
        anneal(Walker(advance, keep, lambda: run.objective), cooling, turn.budget)

    def _solution(self, plan: Plan, makespan: int) -> Solution:
        mode, ends = np.zeros((2, self._steps.size), dtype=np.int64)
        mode[self._steps] = self._mode_at[np.arange(self._network.jobs), plan.machines]
        ends[self._steps] = plan.ends
        return Solution(mode, makespan - ends if self._is_mirrored else ends - self._network.time[mode])
