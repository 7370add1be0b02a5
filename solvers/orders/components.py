"""The components that serve every objective of orders."""

from itertools import permutations

import numpy as np

from shopbound.data import Orders
from shopbound.data.instances.objectives import SUMS
from shopbound.models.plans import order_schedule
from shopbound.models.scope import no_waiting
from shopbound.models.scopes import ORDERS
from shopbound.solvers.engine import Run
from shopbound.solvers.orders import quick
from shopbound.solvers.orders.exact import provers
from shopbound.solvers.steering import tiny
from shopbound.solvers.steering.components import Turn, component, needs

HAS_RELEASE_DATES = needs(lambda profile: profile.instance.first_start.any(), "release dates")


@component("exhaustive", "prove", ORDERS.minimising(*SUMS).needing(no_waiting), suits=(tiny.SUITS,))
def exhaustive(run: Run[Orders], turn: Turn) -> None:
    """No machine waits, so one common sequence is optimal."""
    for sequence in permutations(range(len(run.instance.jobs))):
        run.offer(order_schedule(run.instance, np.array(sequence)), "exhaustive")
    run.prove(run.objective, "exhaustive")


@component("cp-sat", "prove", ORDERS)
def cp_sat(run: Run[Orders], turn: Turn) -> None:
    provers.prove_by_intervals(run, turn.budget, 1)


@component("first schedule", "construct", ORDERS, is_essential=True)
def first_schedule(run: Run[Orders], turn: Turn) -> None:
    quick.schedule(run)


@component("cheap bounds", "bound", ORDERS, is_essential=True)
def cheap_bounds(run: Run[Orders], turn: Turn) -> None:
    quick.bound(run)


@component("annealing", "improve", ORDERS.minimising(*SUMS), is_tireless=True)
def annealing(run: Run[Orders], turn: Turn) -> None:
    from shopbound.solvers.orders.search import drivers

    drivers.improve(run, turn.budget, turn.worker)


SHORTCUTS = (exhaustive, tiny.by_cp_sat(ORDERS, cp_sat.work).where(HAS_RELEASE_DATES))
