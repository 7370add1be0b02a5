"""One stage with crews for setups or with tools: the search on lists leaves them out, and its lists are then timed.

It is many times as fast as a search that times every move with them. A price on setups stands in for what it
does not see: with fewer setups the crew has less to do, and a tool is wanted on fewer machines.
"""

from operator import attrgetter
from typing import NamedTuple

import numpy as np

from shopbound.data.numbers import Array
from shopbound.solvers.engine import Budget
from shopbound.solvers.shops.fast_paths.one_stage.search import ListAnnealing
from shopbound.solvers.shops.general.goal import Goal
from shopbound.solvers.shops.general.lists.search import ListSearch
from shopbound.solvers.shops.network.form import Network, Solution
from shopbound.solvers.shops.network.solutions import step_list, successions

NAME = "untied-lists"
# The prices of a unit of setup that are tried, in what it costs to delay half of a list by that unit.
_PRICES = (2.0, 0.5, 6.0)
_TRIAL_SHARE, _NANOSECONDS_PER_STEP = 0.12, 500


class _Outcome(NamedTuple):
    """The least cost with crews and tools, the price that gave it, and the best lists without them."""

    cost: float
    price: float
    lists: Solution


def search_untied(search: ListSearch, seed: int, stream: int, budget: Budget) -> None:
    """Each price gets a trial, and the best one all the rest of the time."""
    start, outcomes = search.goal.best(), list[_Outcome]()
    assert start is not None
    for price in _PRICES:
        outcomes.append(_at_price(search, start, price, (seed, stream), budget.part(_TRIAL_SHARE)))
        start = outcomes[-1].lists
    best = min(outcomes, key=attrgetter("cost"))
    _at_price(search, best.lists, best.price, (seed, stream), budget)


def _at_price(search: ListSearch, start: Solution, price: float, seeds: tuple[int, int], budget: Budget) -> _Outcome:
    network, costs = search.goal.network, search.goal.network.costs
    outcome, record = _Outcome(np.inf, price, start), np.inf

    def keep(solution: Solution, value: float, name: str, columns: Array | None) -> None:
        nonlocal outcome, record
        budget.spend(_NANOSECONDS_PER_STEP * len(network.job))
        cost = search.take_list(_by_runs(network, solution), solution.mode, NAME)
        outcome, record = _Outcome(min(cost, outcome.cost), price, solution), value

    per_job = costs.completion + costs.tardiness + costs.late / network.typical
    slope = (per_job.sum() / 2 + costs.makespan + costs.lateness) / network.machines.count
    goal = Goal(network, keep, lambda: record, lambda: -np.inf, lambda: outcome.lists)
    ListAnnealing(goal, *seeds, price * float(slope)).improve(budget)
    return outcome


def _by_runs(network: Network, solution: Solution) -> Array:
    """The steps that keep a tool stay together in the list, so that no other machine takes it in between."""
    before, after = successions(network, solution)
    needs, keys = network.pools.needs, solution.starts.astype(float)
    tools = network.holding.tools[after]
    keeps = ((tools >= 0) & (needs[before[:, None], tools] > 0)).any(axis=1)
    for earlier, later in zip(before[keeps].tolist(), after[keeps].tolist()):
        keys[later] = keys[earlier]
    order = np.lexsort((solution.starts, network.machine[solution.mode], keys))
    return step_list(network, np.argsort(order))
