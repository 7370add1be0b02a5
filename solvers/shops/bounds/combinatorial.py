"""Combinatorial lower bounds on the makespan of a shop.

Why they are valid for what they leave out. They add up times that cannot overlap: a job's, a machine's, or those of
conflicting jobs. No rule shortens a time or lets two of these overlap; an operation that pauses still holds its
machine and counts for conflicts. With a choice of machines the least time counts.
"""

from functools import partial

import numpy as np

from shopbound.data.instances.shops import Shop
from shopbound.data.instances.table_shops import TableShop
from shopbound.data.numbers import Array
from shopbound.models.plans import one_at_a_time
from shopbound.solvers.engine import Budget, Run

# Cliques are sought among this many of the longest jobs that have conflicts.
_MOST_CLIQUE_JOBS = 4000


def load_bound(shop: TableShop) -> float:
    """LB3: the longest job and the busiest machine, from their release dates."""
    times, release = shop.times, shop.release * shop.times.any(axis=1)
    machines = (one_at_a_time(release * (column > 0), column) for column in times.T)
    return float(max((release + times.sum(axis=1)).max(), *machines))


def conflict_core(shop: Shop, most: int = _MOST_CLIQUE_JOBS) -> tuple[Array, Array]:
    """The jobs among which to look for cliques, and their Boolean conflict matrix."""
    work = shop.job_work
    if len(work) <= most:
        return np.arange(len(work)), shop.conflicts.matrix()
    jobs = np.sort(np.argsort(-work * (shop.conflicts.degrees > 0), kind="stable")[:most])
    return jobs, np.array([shop.conflicts.joins(np.full(len(jobs), job), jobs) for job in jobs])


def clique_length(shop: Shop, clique: Array) -> float:
    work = shop.job_work[clique]
    return one_at_a_time(shop.release[clique] * (work > 0), work)


def greedy_jobs(shop: Shop, rule: str) -> Array:
    """The clique of LB1 (gwmin) or LB2 (gwmin2): jobs that all conflict run one after another."""
    if not len(shop.conflicts):
        return np.array([((shop.release + shop.job_work) * (shop.job_work > 0)).argmax()])
    from shopbound.solvers.shops.bounds.cliques import greedy_clique

    jobs, joined = conflict_core(shop)
    clique: Array = jobs[greedy_clique(joined, shop.job_work[jobs], rule)]
    return clique


def heaviest_jobs(shop: Shop, budget: Budget) -> Array:
    """The heaviest clique, or the heaviest found in the time."""
    length = partial(clique_length, shop)
    best = max((greedy_jobs(shop, rule) for rule in ("gwmin", "gwmin2")), key=length)
    if not len(shop.conflicts):
        return best
    from shopbound.solvers.shops.bounds.cliques import heaviest_cliques

    jobs, joined = conflict_core(shop)
    cliques, _ = heaviest_cliques(joined, shop.job_work[jobs], budget.flag, above=length(best) - shop.release.max())
    return max([best, *(jobs[clique] for clique in cliques)], key=length)


def prove_by_clique(run: Run[Shop], clique: Array, name: str) -> None:
    length = clique_length(run.instance, clique)
    if run.clique is None or length > clique_length(run.instance, run.clique):
        run.clique = clique
    run.prove(length, name)


def bottleneck_bound(shop: TableShop, budget: Budget | None = None) -> float:
    """LB5, repaired: one machine's load, with the least time before and after it.

    Conflicts delay arrivals: the k-th job of a clique arrives no sooner than its k shortest heads take. Which job that
    is, is unknown, so the latest arrivals get the shortest times on the machine. Cliques need a budget.
    """
    done = np.cumsum(shop.times, axis=1)
    before, after = done - shop.times, done[:, -1:] - done
    core = conflict_core(shop, 1000) if budget and len(shop.conflicts) else None
    best = 0.0
    for machine, column in enumerate(shop.times.T):
        visits = column > 0
        if not visits.any():
            continue
        heads, tails = before[:, machine], after[:, machine]
        for release, lead, rest in ((shop.release, heads, tails), (0 * shop.release, tails, shop.release + heads)):
            variants = [(release + lead, column)]
            if core and budget and not budget.expired:
                variants += [_queued(core, release, lead * visits, column, rule) for rule in ("gwmin", "gwmin2")]
            best = max(
                best, *(one_at_a_time(ready[visits], times[visits]) + rest[visits].min() for ready, times in variants)
            )
    return float(best)


def _queued(core: tuple[Array, Array], release: Array, lead: Array, times: Array, rule: str) -> tuple[Array, Array]:
    from shopbound.solvers.shops.bounds.cliques import greedy_clique

    jobs, joined = core
    clique = jobs[greedy_clique(joined, lead[jobs], rule)]
    clique = clique[lead[clique] > 0]
    ready, times = release + lead, times.copy()
    if clique.size:
        ready[clique] = release[clique].min() + np.cumsum(np.sort(lead[clique]))
        times[clique] = np.sort(times[clique])[::-1]
    return ready, times
