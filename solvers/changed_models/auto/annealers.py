"""The compiled searches for a changed model, one for each worker."""

from shopbound.data import Schedule
from shopbound.solvers.changed_models.auto.chains import take_best_chain
from shopbound.solvers.changed_models.searching import Searchable
from shopbound.solvers.engine import Budget, Run
from shopbound.solvers.shops.general.first_schedule import Dispatcher
from shopbound.solvers.shops.general.lists.search import ListSearch

_DISPATCHING_SHARE = 0.02
# More heat than this would melt a beam's chain.
_CHAIN_WARMTH = 1.2


class Annealers:
    """They dispatch first. `start` is a schedule to go on from, which need not keep the user's rows."""

    def __init__(self, searchable: Searchable, run: Run, start: Schedule | None) -> None:
        self._searchable, self._with_chains = searchable, set[int]()
        streams = range(max(2, run.threads))
        self._searches = [ListSearch(searchable.goal, run.seed, stream, searchable.users) for stream in streams]
        dispatcher = Dispatcher(self._searches[0])
        dispatcher.start(run.budget, _DISPATCHING_SHARE)
        if start is not None:
            searchable.begin_with(start)
        for search in self._searches:
            dispatcher.go_on(search, run.budget.part(0.5))

    def improve(self, stream: int, budget: Budget) -> None:
        self._searches[stream].improve(budget, _CHAIN_WARMTH if stream in self._with_chains else None)

    def build_chain(self, stream: int, budget: Budget) -> None:
        if self._searchable.goal.best() is not None:
            take_best_chain(self._searchable, self._searches[stream], budget)
            self._with_chains.add(stream)
