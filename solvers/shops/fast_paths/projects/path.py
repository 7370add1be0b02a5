"""Drives the justifying search, as the local search of a population."""

from shopbound.data.instances.shops import Shop
from shopbound.solvers.engine import Budget, Run
from shopbound.solvers.search.primitives import random_state
from shopbound.solvers.shops.fast_paths.projects.justifying import Project, Work, anneal_justified
from shopbound.solvers.shops.general.population import Member, population_of_means
from shopbound.solvers.shops.network.form import Solution
from shopbound.solvers.shops.network.lowering import network_of, schedule_of
from shopbound.solvers.shops.network.solutions import step_list
from shopbound.solvers.steering.components import Turn

NAME = "justification"
# A child's moves for each step, if a typical step took one tick, and how they fall with longer steps.
_MOVES, _FALL = 3500, 1.3
# Its first temperature, if a typical step took one tick. It grows with their square root.
_HEAT = 0.14


def justify(run: Run[Shop], turn: Turn) -> None:
    network = network_of(run.instance)
    project, work, state = Project.of(network), Work.of(network), random_state(run.seed, turn.worker)
    moves, hot = int(_MOVES * len(work.order) / network.typical**_FALL), _HEAT * network.typical**0.5

    def search(start: Solution, is_founder: bool, budget: Budget) -> Member:
        work.order[:] = step_list(network, start.starts)
        makespan = anneal_justified(project, work, moves, hot, state, budget.flag)
        found = Solution(start.mode, work.best.copy())
        if makespan < run.objective:
            run.offer(schedule_of(run.instance, found), NAME)
        return Member(makespan, found)

    run.shared(population_of_means).evolve(turn.worker, turn.budget, search)
