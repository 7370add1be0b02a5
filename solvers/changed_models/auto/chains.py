"""The beam search of a flow shop with conflicts, within the windows that the user's rows leave its jobs.

Annealing cannot build the long chains of agreeing jobs that a large shop needs, and the instance's own chain knows
nothing of the rows. A schedule that keeps them says where the jobs in them may stand.
"""

import numpy as np

from shopbound.data.numbers import Array
from shopbound.solvers.changed_models.searching import Searchable
from shopbound.solvers.engine import Budget
from shopbound.solvers.shops.arrays import ShopArrays
from shopbound.solvers.shops.fast_paths.flow_shop.drivers import pass_beams
from shopbound.solvers.shops.general.lists.search import ListSearch

NAME = "beam-search"
# Among others, a job takes about this many times its own work.
_STAY_PER_WORK = 1.4


def take_best_chain(searchable: Searchable, search: ListSearch, budget: Budget) -> None:
    """Leaves the search at it. It may still break a row a little."""
    network, (soonest, latest) = searchable.goal.network, searchable.windows_like_best()
    table, chains = ShopArrays.of_network(network)._replace(release=soonest), list[tuple[float, Array]]()

    def take(sequence: Array) -> float:
        chains.append((search.take_sequence(sequence, NAME), sequence))
        return chains[-1][0]

    conflicts, best = network.conflict_matrix(np.arange(network.jobs)), searchable.best_makespan
    pass_beams(table, conflicts, lambda: best, take, budget, latest - _STAY_PER_WORK * table.times.sum(axis=1))
    if chains:
        search.take_sequence(min(chains, key=lambda chain: chain[0])[1], NAME)
