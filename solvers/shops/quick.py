"""A first schedule and a first bound for a shop."""

from functools import partial

import numpy as np

from shopbound.data import FlowShop, Schedule, violations
from shopbound.data.instances.shops import Shop
from shopbound.data.instances.table_shops import TableShop
from shopbound.models.scopes import BOTH_SHOPS, beyond_the_network
from shopbound.solvers.engine import Run
from shopbound.solvers.shops.arrays import ShopArrays
from shopbound.solvers.shops.bounds import combinatorial as bounds
from shopbound.solvers.shops.network.form import Solution, whole
from shopbound.solvers.shops.network.lowering import network_of, schedule_of
from shopbound.solvers.shops.network.solutions import value_of

_VARIANTS_SHARE = 0.1


def schedule(run: Run[Shop]) -> None:
    """Deadlines and fixed rows may leave it without one, and so does any side constraint that the network lacks."""
    if beyond_the_network(run.instance):
        return
    if (instance := _as_table(run.instance)) is None:
        from shopbound.solvers.shops.general.searches import Searches

        Searches(run).start(_VARIANTS_SHARE)
        return
    from shopbound.solvers.shops.rules.insertion import neh, sequence_starts

    shop, budget = ShopArrays.of(instance), run.budget.part(0.3)
    jobs, name = np.arange(len(shop.times)), "neh"
    if isinstance(instance, FlowShop):
        starts = sequence_starts(shop, neh(shop, jobs, budget.flag)[0])
    else:
        from shopbound.solvers.shops.rules.dispatching import dispatch_open

        starts, name = np.zeros_like(shop.times), "dispatch"
        if not dispatch_open(shop, 1.0 + instance.conflicts.degrees, starts, budget.flag):
            starts = sequence_starts(shop, np.argsort(shop.release, kind="stable"))
    run.offer(Schedule.from_starts(instance, starts), name)


def _as_table(shop: Shop) -> TableShop | None:
    """If the sources' own methods are for it."""
    return shop if isinstance(shop, TableShop) and BOTH_SHOPS.covers(shop) else None


def job_after_job(shop: TableShop) -> Schedule:
    """The first schedule that needs no compiled code: from the last release date on, one operation at a time."""
    ends = shop.release.max() + np.cumsum(shop.times).reshape(shop.times.shape)
    return Schedule.from_starts(shop, ends - shop.times)


def bound(run: Run[Shop]) -> None:
    if (shop := _as_table(run.instance)) is None:
        _general_bound(run)
        return
    run.prove(bounds.load_bound(shop), "load")
    if len(shop.conflicts):
        for rule in ("gwmin", "gwmin2"):
            bounds.prove_by_clique(run, bounds.greedy_jobs(shop, rule), rule)
    if isinstance(shop, FlowShop):
        run.prove(bounds.bottleneck_bound(shop, run.budget.part(0.1)), "bottleneck")


def _general_bound(run: Run[Shop]) -> None:
    from shopbound.solvers.shops.bounds.one_machine import Groups

    groups = Groups(network_of(run.instance))
    if run.instance.objective == "makespan" and len(run.instance.conflicts):
        bounds.prove_by_clique(run, bounds.greedy_jobs(run.instance, "gwmin2"), "gwmin2")
    run.prove(groups.bound(), "one-machine")
    if groups.network.costs.has_sums and not run.closed:
        from shopbound.solvers.shops.bounds.sums import order_book_bounds

        for found in order_book_bounds(groups, run.budget.part(0.1), thorough=False):
            run.prove(found, "one-machine")


def closed_up(shop: Shop, schedule: Schedule) -> Schedule | None:
    """A left shift may break a greatest wait, or make a job early. So the times are also tried as they are, rounded."""
    from shopbound.solvers.shops.network.retiming import placed_by_jobs, timed_as_list

    ticks = shop.in_ticks()
    network, (mode, starts) = network_of(ticks), schedule.options_and_starts(shop.steps)
    starts = starts / float(shop.tick)
    # Midpoints keep their order even if neighbours overlap a little.
    middles = starts + network.time[mode] / 2
    solutions = [timed_as_list(network, mode, middles), Solution(mode, whole(np.rint(starts)))]
    valid = [solution for solution in solutions if not violations(ticks, schedule_of(ticks, solution))]
    if not valid and (len(network.arcs.lags) or len(network.machines.blocks)):
        placed = placed_by_jobs(network, mode, middles)
        valid = [] if violations(ticks, schedule_of(ticks, placed)) else [placed]
    best = min(valid, key=partial(value_of, network), default=None)
    return None if best is None else schedule_of(ticks, best).scaled(shop.tick)
