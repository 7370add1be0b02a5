"""What the searches on one network share."""

from collections.abc import Callable
from dataclasses import dataclass

from shopbound.data.instances.shops import Shop
from shopbound.data.numbers import Array
from shopbound.solvers.engine import Run
from shopbound.solvers.shops.network.form import Network, Solution
from shopbound.solvers.shops.network.lowering import network_of, schedule_of, solution_of


@dataclass
class Goal:
    """Values are in the network's units.

    Attributes:
        keep: Is given each solution that beats `value()`, its value, its method and the columns of any linear rules.
        bound: A value that no search need try to beat.
    """

    network: Network
    keep: Callable[[Solution, float, str, Array | None], object]
    value: Callable[[], float]
    bound: Callable[[], float]
    best: Callable[[], Solution | None]


def goal_of(run: Run[Shop]) -> Goal:
    """The goal of solving a run's instance as it is."""
    instance = run.instance
    return Goal(
        network=network_of(instance),
        keep=lambda solution, value, name, columns: run.offer(schedule_of(instance, solution), name),
        value=lambda: run.objective,
        bound=lambda: run.bound,
        best=lambda: None if run.schedule is None else solution_of(instance, run.schedule),
    )
