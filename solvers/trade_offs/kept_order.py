"""The earliest times for the order that a schedule has, with any lengths of its operations."""

import numpy as np

from shopbound.data import FlexibleOrders, InputError, Instance, Orders, Schedule
from shopbound.data.errors import brief
from shopbound.data.instances.shops import Shop
from shopbound.data.numbers import Array
from shopbound.solvers.shops.network.form import NEVER, Network, Solution, whole
from shopbound.solvers.shops.network.solutions import setups_between, step_list, successions
from shopbound.solvers.shops.network.timing import Span, time_list
from shopbound.solvers.shops.network.trial import UNMET, Trial


def order_in(instance: Instance, schedule: Schedule) -> tuple[Array, Array]:
    """Each operation's mode and start. The schedule needs the instance's operations, but not their times."""
    if isinstance(instance, FlexibleOrders) or not isinstance(instance, Shop | Orders) or instance.preemptive:
        raise InputError(f"expected a shop or orders on dedicated machines, without preemption, not {brief(instance)}")
    steps, rows = instance.steps, schedule.indexed_by(instance)
    options = steps.option_of(rows.job_index, rows.machine_index, rows.item_index)
    for row in np.flatnonzero((options < 0) & (schedule.ends > schedule.starts)):
        own = schedule[int(row)]
        raise InputError(
            f"{schedule.place(row)} has job {own.job!r} on {own.machine!r}, which the instance does not have"
        )
    counts = np.bincount(steps.owner[options[options >= 0]], minlength=len(steps.job))
    for step in np.flatnonzero(counts != 1):
        job, machine = instance.jobs[steps.job[step]], instance.machines[steps.machine[steps.first_option[step]]]
        raise InputError(
            f"the schedule has {counts[step]} rows for the operation of job {job!r} on {machine!r}, and needs one"
        )
    mode, starts = rows.among(options >= 0).options_and_starts(steps)
    return whole(mode), starts


class KeptOrder:
    """Each operation waits for all that came before it on its machine, in its job, and among conflicting jobs.

    It takes a resource as soon as enough of it is free. Latest ends are not looked at. `network.time` may be changed.
    """

    def __init__(self, network: Network, mode: Array, keys: Array) -> None:
        self.mode, self._order = mode, step_list(network, keys)
        if len(network.machines.blocks):
            network = network._replace(arcs=network.arcs.adding(lags=_blocking_lags(network, Solution(mode, keys))))
        self.network = network._replace(time=network.time.copy())
        self._trial = Trial.of(self.network)

    def solution(self, not_before: Array | int = 0) -> Solution | None:
        """None if this order cannot keep a maximum time lag, blocking or a tool's absence."""
        network, trial, count = self.network, self._trial, len(self._order)
        late, early, most = network.arcs.lags.T
        trial.floor[:] = np.maximum(network.earliest, not_before)
        # Timing goes back for a lag only so often. Each pass adds a lag to the longest path, unless they form a circle.
        for _ in range(len(most) + 1):
            time_list(network, trial, self._order, self.mode, Span(0, count, NEVER), False, np.inf)
            if np.all(trial.times[late] - trial.times[early] <= most):
                return None if trial.tallies[UNMET] else Solution(self.mode, trial.times[:count].copy())
            if np.array_equal(trial.floor, trial.times[:count]):
                return None
            trial.floor[:] = trial.times[:count]
        return None


def _blocking_lags(network: Network, solution: Solution) -> Array:
    """The next operation on a machine, with its setup, waits until the job before it has moved on."""
    before, after = successions(network, solution)
    holds = (network.machines.blocks[network.machine[solution.mode[before]]] > 0) & (network.next_step[before] >= 0)
    lags = np.column_stack((network.next_step[before], after, -setups_between(network, solution, before, after)))
    return whole(lags[holds & (network.next_step[before] != after)])
