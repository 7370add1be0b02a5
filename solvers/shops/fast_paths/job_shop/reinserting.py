"""Drives the insertion of whole jobs."""

from shopbound.data.instances.shops import Shop
from shopbound.data.numbers import Array
from shopbound.solvers.engine import Run
from shopbound.solvers.search.cooling import Cooling, Walker, anneal
from shopbound.solvers.search.primitives import random_state
from shopbound.solvers.shops.fast_paths.job_shop.insertion import Effort, anneal_insertions
from shopbound.solvers.shops.fast_paths.job_shop.insertion_graph import Graph, Steps, Work
from shopbound.solvers.shops.network.form import Solution
from shopbound.solvers.shops.network.lowering import network_of, schedule_of, solution_of
from shopbound.solvers.steering.components import Turn

NAME = "job-insertion"
_EFFORT = Effort(jobs=4, tries=150)
# The first temperature in typical steps, how far a round cools, and its seconds for each step squared.
_HEAT, _COOLING, _SECONDS, _CAUTION = 0.5, 4, 2e-4, 0.3


def search_insertions(run: Run[Shop], turn: Turn) -> None:
    assert run.schedule is not None
    network, start = network_of(run.instance), solution_of(run.instance, run.schedule)
    steps, work, state = Steps.of(network), Work.of(network), random_state(run.seed, turn.worker)
    trial, kept, best_starts = Graph.of(network, start), Graph.of(network, start), start.starts.copy()

    def advance(record: int, temperature: float, stop: Array) -> int:
        return anneal_insertions(
            steps, trial, kept, best_starts, work, _EFFORT, record, temperature, run.target, state, stop
        )

    def keep(record: int) -> None:
        run.offer(schedule_of(run.instance, Solution(start.mode, best_starts)), NAME)

    cooling = Cooling(_HEAT * network.typical, _COOLING, _SECONDS * len(network.job) ** 2, _CAUTION)
    anneal(Walker(advance, keep, lambda: run.objective), cooling, turn.budget)
