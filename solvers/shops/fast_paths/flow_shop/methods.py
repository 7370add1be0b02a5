"""The searches that are methods of their own."""

import numpy as np

from shopbound.data import FlowShop, Schedule
from shopbound.models.scope import at_most_jobs
from shopbound.models.scopes import FLOW_SHOP
from shopbound.solvers.engine import Option, Run
from shopbound.solvers.engine.registry import method
from shopbound.solvers.shops.arrays import ShopArrays

_MOST_LISTED_JOBS = 1000


@method(
    "random-list",
    "heuristic",
    FLOW_SHOP.needing(at_most_jobs(_MOST_LISTED_JOBS)),
    source="Tellache 2017, 3.8.2",
    options={"lists": Option(1000, "How many to try; 0 for as many as the time limit allows.")},
)
def random_list(run: Run[FlowShop]) -> None:
    """The best of random job lists, with each operation as soon as possible: a baseline for the heuristics."""
    from shopbound.solvers.search.primitives import HUGE, random_state
    from shopbound.solvers.shops.fast_paths.flow_shop.random_lists import best_random_list
    from shopbound.solvers.shops.fast_paths.open_shop.placement import Calendars

    shop, starts = ShopArrays.of(run.instance), np.zeros(run.instance.times.size, dtype=np.int64)
    lists, state = run.options["lists"] or HUGE, random_state(run.seed)
    run.details["lists"] = best_random_list(shop, Calendars.of(shop), lists, state, starts, run.budget.flag)
    run.offer(Schedule.from_starts(run.instance, starts.reshape(shop.times.shape)), "random-list")
