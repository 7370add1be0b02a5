"""The lower bounds of the two shops."""

import math
from fractions import Fraction
from typing import Any

from shopbound.data import FlowShop
from shopbound.data.instances.objectives import OBJECTIVES
from shopbound.data.instances.shops import Shop
from shopbound.data.instances.table_shops import TableShop
from shopbound.models.scope import MIXES, at_most_jobs, no_skips, permutation
from shopbound.models.scopes import BOTH_SHOPS, EVERY_SHOP, FLOW_SHOP, INTERVAL_SHOP
from shopbound.solvers.engine import Run, method
from shopbound.solvers.engine.quick import quick
from shopbound.solvers.engine.registry import PRICED_TIME
from shopbound.solvers.shops.bounds import combinatorial as bounds

_MAKESPAN = EVERY_SHOP.minimising("makespan").handling("preemptive")
# Each set of jobs has an entry, and a time with its setup has to fit 31 bits.
_MOST_SET_JOBS, _LATEST_SET_TIME = 22, 2**29


def _setups_or_sums(shop: Any) -> str | None:
    fits = shop.minimises("total-completion", "total-tardiness") or (shop.minimises("makespan") and shop.has_setups)
    return None if fits and not shop.minimises("max-lateness") else "is for completion times, tardiness, or setups"


def _short_horizon(shop: Any) -> str | None:
    return None if shop.horizon / shop.tick < _LATEST_SET_TIME else "needs a shorter horizon, or fewer decimals"


def _one_family_a_job(shop: Any) -> str | None:
    return "needs one family for each job" if "families" in shop.side_constraints else None


def _setups_that_count(shop: Any) -> str | None:
    fits = shop.has_setups and shop.minimises("makespan", "total-setup")
    return None if fits else "is for the makespan or the total setup time, with setups"


WITH_SETUP_WORK = INTERVAL_SHOP.needing(_setups_that_count)
_ANY_LINE = EVERY_SHOP.only("flow-shop").needing(permutation, no_skips)
_LINE = _ANY_LINE.needing(at_most_jobs(500), _setups_or_sums)
FEW_JOBS_IN_LINE = _ANY_LINE.needing(at_most_jobs(_MOST_SET_JOBS), _short_horizon, _one_family_a_job)


@method("gwmin", "bound", _MAKESPAN, source="Tellache 2017, 2.3.1")
def gwmin(run: Run[Shop]) -> float:
    """LB1: a clique of conflicting jobs, picked greedily by time per job ruled out."""
    return bounds.clique_length(run.instance, bounds.greedy_jobs(run.instance, "gwmin"))


@method("gwmin2", "bound", _MAKESPAN, source="Tellache 2017, 2.3.1")
def gwmin2(run: Run[Shop]) -> float:
    """LB2: a clique of conflicting jobs, picked greedily by time per time ruled out."""
    return bounds.clique_length(run.instance, bounds.greedy_jobs(run.instance, "gwmin2"))


@method("load", "bound", BOTH_SHOPS, source="Tellache 2017, 2.3.2")
def load(run: Run[TableShop]) -> float:
    """LB3: the longest job and the busiest machine."""
    return bounds.load_bound(run.instance)


@method(
    "bottleneck",
    "bound",
    FLOW_SHOP,
    source="Tellache 2017, 3.4.3, repaired",
    means="the order in which the jobs can reach the machines",
)
def bottleneck(run: Run[FlowShop]) -> float:
    """LB5: a machine's load, with arrivals that conflicts delay."""
    return bounds.bottleneck_bound(run.instance, run.budget)


@method("clique", "bound", _MAKESPAN, source="shopbound")
def clique(run: Run[Shop]) -> float:
    """The heaviest clique of conflicting jobs, by branch and bound."""
    return bounds.clique_length(run.instance, bounds.heaviest_jobs(run.instance, run.budget))


@method("configuration", "bound", _MAKESPAN, source="shopbound", means="counting which jobs can run side by side")
def configuration(run: Run[Shop]) -> float | Fraction:
    """LP that covers each job's time with sets of at most m agreeing jobs."""
    from shopbound.solvers.shops.bounds.configuration import configuration_bounds

    return max(proof.bound for proof in configuration_bounds(run.instance, run.budget))


@method(
    "one-machine",
    "bound",
    INTERVAL_SHOP,
    source="Carlier 1982",
    means="taking the work of one machine or crew at a time",
)
def one_machine(run: Run[Shop]) -> float | Fraction:
    """Each machine, set of machines, clique and resource by itself, with interruptions allowed."""
    from shopbound.solvers.shops.bounds.one_machine import Groups
    from shopbound.solvers.shops.network.lowering import network_of

    groups = Groups(network_of(run.instance))
    bound = groups.bound()
    if not groups.network.costs.has_sums or bound == math.inf:
        return bound
    from shopbound.solvers.shops.bounds.sums import order_book_bounds

    return max([Fraction(bound), *order_book_bounds(groups, run.budget, thorough=True)])


@method("setup-work", "bound", WITH_SETUP_WORK, source="Edmonds 1967", means="the least work that the setups take")
def setup_work(run: Run[Shop]) -> float:
    """The shortest arborescence of the families, as work for the machines and for the crews of their setups."""
    from shopbound.solvers.shops.bounds.one_machine import Groups
    from shopbound.solvers.shops.bounds.setup_work import setup_work_bound
    from shopbound.solvers.shops.network.lowering import network_of

    return setup_work_bound(Groups(network_of(run.instance)), run.budget)


@method(
    "prices",
    "bound",
    EVERY_SHOP.minimising(*OBJECTIVES, MIXES),
    source="Hoitomt, Luh and Pattipati 1993",
    means=PRICED_TIME,
)
def prices(run: Run[Shop]) -> float | Fraction:
    """Lagrangian: each job pays for its time on machines, resources and cliques, and picks its cheapest schedule."""
    from shopbound.solvers.shops.bounds.one_machine import Groups
    from shopbound.solvers.shops.bounds.prices.ascent import time_price_bounds
    from shopbound.solvers.shops.network.lowering import network_of, solution_of

    groups = Groups(network_of(run.instance))
    quick(run.instance).schedule(run)
    if not run.schedule:
        return groups.bound()
    found = time_price_bounds(groups, solution_of(run.instance, run.schedule), run.budget)
    return max([groups.bound(), *(proof.bound for proof in found)])


@method(
    "shaving",
    "bound",
    EVERY_SHOP.minimising("makespan", "max-lateness"),
    source="Martin and Shmoys 1996",
    means="narrowing the time in which each operation can run",
)
def shaving(run: Run[Shop]) -> float:
    """Refutes ever larger values, by edge finding and by shaving the operations' time windows."""
    from shopbound.solvers.shops.bounds.one_machine import Groups
    from shopbound.solvers.shops.bounds.shaving import shaving_bounds
    from shopbound.solvers.shops.network.lowering import network_of

    groups = Groups(network_of(run.instance))
    quick(run.instance).schedule(run)
    return max([groups.bound(), *shaving_bounds(groups, groups.bound(), lambda: run.objective, run.budget)])


@method("paths", "bound", _LINE, source="shopbound", means="the waits that any order of the jobs brings")
def paths(run: Run[Shop]) -> float | Fraction:
    """Mixtures of paths through the grid of positions and machines, with one assignment a round."""
    from shopbound.solvers.shops.bounds.paths import path_bounds
    from shopbound.solvers.shops.network.lowering import network_of

    return max((proof.bound for proof in path_bounds(network_of(run.instance), run.budget)), default=0)


@method("sets", "bound", FEW_JOBS_IN_LINE, source="shopbound", means="the best that each set of first jobs can do")
def sets(run: Run[Shop]) -> float | Fraction:
    """Dynamic programming over the sets of jobs that come first, with all orders of a set merged."""
    from shopbound.solvers.shops.bounds.first_jobs import set_bounds
    from shopbound.solvers.shops.bounds.one_machine import Groups
    from shopbound.solvers.shops.network.lowering import network_of

    groups = Groups(network_of(run.instance))
    quick(run.instance).schedule(run)
    found = set_bounds(groups.limits, groups.bound(), lambda: run.objective, run.budget) if run.schedule else ()
    return max([groups.bound(), *found])
