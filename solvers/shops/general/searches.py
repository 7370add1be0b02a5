"""The general searches of one run: each thread has its own, and they share the dispatching rules."""

from shopbound.data.instances.shops import Shop
from shopbound.solvers.engine import Budget, Run
from shopbound.solvers.shops.general.first_schedule import Dispatcher
from shopbound.solvers.shops.general.goal import goal_of
from shopbound.solvers.shops.general.lists.search import ListSearch
from shopbound.solvers.shops.general.lists.walk import BY_STEPS
from shopbound.solvers.shops.general.population import Population
from shopbound.solvers.shops.general.tuning import Breeding, Dispatching
from shopbound.solvers.shops.network.form import OPEN


class Searches:
    def __init__(self, run: Run[Shop]) -> None:
        self._run, goal = run, goal_of(run)
        self.goal, self.network = goal, goal.network
        self._population = Population(goal, run.seed, Breeding.BY_JOBS)
        self.lists = [ListSearch(goal, run.seed, stream) for stream in range(max(2, run.threads))]
        self._dispatcher = Dispatcher(self.lists[0])

    def start(self, share: float) -> None:
        self._dispatcher.start(self._run.budget, share)

    def dispatch(self, stream: int, budget: Budget) -> None:
        """On a large shop the start had time for few rules. More of them gain more than annealing would."""
        self._dispatcher.go_on(self.lists[stream], budget)

    def anneal(self, stream: int, budget: Budget) -> None:
        search = self.lists[stream]
        self.dispatch(stream, budget.part(Dispatching.VARIANTS_SHARE))
        is_dear = len(self.network.conflicts) or len(self.network.machines.setups) or self.network.kind == OPEN
        children = Breeding.LEAST_DEAR_CHILDREN if is_dear else Breeding.LEAST_CHILDREN
        has_time_to_breed = budget.remaining > children * search.child_nanoseconds / 1e9
        if search.grain == BY_STEPS and has_time_to_breed and self._run.schedule is not None:
            self._population.evolve(stream, budget, search.anneal_briefly)
            return
        if search.grain == BY_STEPS and budget.remaining < Dispatching.TUNING_ROUNDS * search.round_seconds(BY_STEPS):
            self._dispatcher.tune(search, budget.part(Dispatching.TUNING_SHARE))
        search.improve(budget)

    def solve_neighbourhoods(self, stream: int, budget: Budget) -> None:
        from shopbound.solvers.shops.general.intervals.neighbourhoods import NeighbourhoodSearch

        self._run.attempt("cp-sat", lambda: NeighbourhoodSearch(self._run, stream).improve(budget))
