"""Shops that fall apart. Without release dates, groups of jobs that all conflict across groups simply add up."""

from collections.abc import Callable
from contextlib import suppress

import numpy as np
from scipy.sparse.csgraph import connected_components

from shopbound.data import Schedule
from shopbound.data.instances.table_shops import FlowShop, OpenShop, TableShop
from shopbound.data.numbers import Array
from shopbound.solvers.engine import Budget, OutOfTime, Run
from shopbound.solvers.shops import quick


def prove_in_parts(run: Run[TableShop], budget: Budget, prove: Callable[[Run, Budget], object], name: str) -> None:
    """Calls `prove` on each component of the agreement graph, smallest first, or on the whole run if there is one."""
    shop, best = run.instance, run.schedule
    count, label = connected_components(shop.conflicts.complement().matrix())
    if count == 1 or shop.release.any() or best is None:
        prove(run, budget)
        return
    groups = sorted((np.flatnonzero(label == group) for group in range(count)), key=len)
    parts = [_part(run, jobs, best, budget) for jobs in groups]
    try:
        for part in parts:
            with suppress(OutOfTime):
                if not part.closed:
                    prove(part, part.budget)
    finally:
        starts, end = np.zeros_like(shop.times), 0
        for jobs, part in zip(groups, parts):
            assert part.schedule is not None
            starts[jobs], end = part.schedule.start_table() + end, end + int(part.objective)
        run.offer(Schedule.from_starts(shop, starts), name)
        run.prove(sum(part.bound for part in parts), name)
        run.notes += [note for part in parts for note in part.notes]


def _part(run: Run[TableShop], jobs: Array, best: Schedule, budget: Budget) -> Run:
    """A run for these jobs alone, started from their order in the best schedule."""
    whole: TableShop = run.instance
    times, conflicts = whole.times[jobs], whole.conflicts.matrix()[np.ix_(jobs, jobs)]
    is_flow = isinstance(whole, FlowShop)
    shop = FlowShop(times, conflicts, permutation=whole.permutation) if is_flow else OpenShop(times, conflicts)
    part = Run(shop, budget.part(), seed=run.seed)
    start = quick.closed_up(shop, Schedule.from_starts(shop, best.start_table()[jobs]))
    assert start is not None
    part.offer(start, "start")
    quick.bound(part)
    return part
