"""A bound and a schedule for flexible orders from NumPy alone, for a run that waits for its kernels."""

import numpy as np

from shopbound.data import FlexibleOrders
from shopbound.solvers.engine import Budget, Run
from shopbound.solvers.flexible.bounds import fluid_bound
from shopbound.solvers.flexible.items import Items


def answer(run: Run[FlexibleOrders], budget: Budget, may_search: bool) -> None:
    """Orders by work per weight, and each item on the machine that ends it soonest."""
    items = Items.of(run.instance)
    run.prove(fluid_bound(items), "fluid")
    sequence, free = items.by_weighted(items.totals()), np.zeros(len(items.speeds))
    machine_of = np.zeros(len(items.work), dtype=np.int64)
    for job in sequence.tolist():
        for item in range(*items.first[job : job + 2]):
            ends = free + items.work[item] / items.speeds
            machine_of[item] = machine = ends.argmin()
            free[machine] = ends[machine]
    run.offer(items.schedule(run.instance, sequence, machine_of), "list-schedule")
