"""The bounds of shops that a certificate can prove. Each yields ever better proofs."""

from collections.abc import Iterator
from typing import TYPE_CHECKING

from shopbound.data.instances.shops import Shop
from shopbound.solvers.engine import Budget, Run
from shopbound.solvers.engine.quick import quick
from shopbound.solvers.engine.run import Proof
from shopbound.solvers.shops.network.lowering import network_of, solution_of
from shopbound.solvers.steering.components import Witnesses

if TYPE_CHECKING:
    from shopbound.solvers.shops.bounds.one_machine import Groups


def groups_of(run: Run) -> "Groups":
    """For `run.shared`."""
    from shopbound.solvers.shops.bounds.one_machine import Groups

    return Groups(network_of(run.instance))


def _queues(run: Run[Shop], budget: Budget) -> Iterator[Proof]:
    from shopbound.solvers.shops.bounds.sums import queue_bounds

    if run.instance.minimises("total-completion", "total-tardiness"):
        yield from queue_bounds(run.shared(groups_of), budget)


def _configurations(run: Run[Shop], budget: Budget) -> Iterator[Proof]:
    from shopbound.solvers.shops.bounds.configuration import configuration_bounds

    if len(run.instance.conflicts):
        yield from configuration_bounds(run.instance, budget)


def _paths(run: Run[Shop], budget: Budget) -> Iterator[Proof]:
    from shopbound.solvers.shops.bounds.paths import path_bounds

    return path_bounds(network_of(run.instance), budget, any_makespan=True)


def _time_prices(run: Run, budget: Budget) -> Iterator[Proof]:
    from shopbound.solvers.shops.bounds.prices.ascent import time_price_bounds

    if run.instance.preemptive:
        return
    if run.schedule is None:
        quick(run.instance).schedule(run)
    if run.schedule is not None:
        yield from time_price_bounds(run.shared(groups_of), solution_of(run.instance, run.schedule), budget)


QUEUES = Witnesses(("queues",), _queues)
CONFIGURATIONS = Witnesses(("configurations",), _configurations)
PATHS = Witnesses(("positions", "successors"), _paths)
TIME_PRICES = Witnesses(("prices",), _time_prices)
