"""Drives the justifying search, as the local search of a population."""

from typing import Any

from shopbound.solvers.engine import Budget, Run
from shopbound.solvers.search.primitives import random_state
from shopbound.solvers.shops.fast_paths.projects.justifying import Project, Work, anneal_justified
from shopbound.solvers.shops.general.population import Member, Population
from shopbound.solvers.shops.general.searches import Searches
from shopbound.solvers.shops.network.form import Solution
from shopbound.solvers.shops.network.solutions import step_list

NAME = "justification"
# A child's moves for each step, if a typical step took one tick, and how they fall with longer steps.
_MOVES, _FALL = 3500, 1.3
# Its first temperature, if a typical step took one tick. It grows with their square root.
_HEAT = 0.14
# With steps of more ticks than this, the general search wins as often, so it keeps every other stream.
_SHORT_STEP = 15


def by_justification(run: Run, searches: Searches) -> Any:
    network, goal = searches.network, searches.goal
    project, population = Project.of(network), Population(goal, run.seed, by_jobs=0.0)

    def improve(stream: int, budget: Budget) -> None:
        if network.typical > _SHORT_STEP and stream % 2 == 0:
            searches.improve(stream, budget)
            return
        work, state = Work.of(network), random_state(run.seed, stream)

        def search(start: Solution, is_founder: bool, budget: Budget) -> Member:
            work.order[:] = step_list(network, start.starts)
            moves = int(_MOVES * len(work.order) / network.typical**_FALL)
            hot = _HEAT * network.typical**0.5
            makespan = anneal_justified(project, work, moves, hot, state, budget.flag)
            found = Solution(start.mode, work.best.copy())
            if makespan < goal.value():
                goal.keep(found, makespan, NAME, work.best[:0])
            return Member(makespan, found)

        population.evolve(stream, budget, search)

    return improve
