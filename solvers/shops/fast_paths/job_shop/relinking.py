"""Path relinking for job shops: a population whose local search is the tabu search."""

import numpy as np

from shopbound.data.instances.shops import Shop
from shopbound.solvers.engine import Budget, Run
from shopbound.solvers.search.primitives import random_state
from shopbound.solvers.shops.fast_paths.job_shop.founders import Founders
from shopbound.solvers.shops.fast_paths.job_shop.tabu import Graph, tabu_search
from shopbound.solvers.shops.general.population import Member, population_of_means
from shopbound.solvers.shops.network.form import Solution
from shopbound.solvers.shops.network.lowering import network_of, schedule_of
from shopbound.solvers.shops.network.solutions import step_list
from shopbound.solvers.steering.components import Turn

NAME = "tabu-search"
# A search ends after this many moves without a record. A move stays tabu for once to twice the tenure.
_PATIENCE, _TENURE = 30_000, 4
_FLEXIBLE_PATIENCE, _FLEXIBLE_TENURE = 12_000, 10
# Where routes drift, blocks are long: the tenure is this much for each job per machine, up to the flexible one.
_TENURE_WITH_DRIFT = 3


def relink(run: Run[Shop], turn: Turn) -> None:
    network, state = network_of(run.instance), random_state(run.seed, turn.worker)
    patience, tenure = (_FLEXIBLE_PATIENCE, _FLEXIBLE_TENURE) if network.has_choices else (_PATIENCE, _TENURE)
    founder = None
    if not network.has_choices and (founders := Founders(network)).has_drift:
        founder = founders.draw
        tenure = int(np.clip(_TENURE_WITH_DRIFT * network.jobs / network.machines.count, _TENURE, _FLEXIBLE_TENURE))

    def search(start: Solution, is_founder: bool, budget: Budget) -> Member:
        graph = Graph.of(network, start.mode, step_list(network, start.starts))
        makespan = tabu_search(network, graph, patience, tenure, run.target, state, budget.flag)
        best = Solution(graph.best_option, graph.best_starts)
        if makespan < run.objective:
            run.offer(schedule_of(run.instance, best), NAME)
        return Member(makespan, best)

    run.shared(population_of_means).evolve(turn.worker, turn.budget, search, founder)
