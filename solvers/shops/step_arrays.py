"""Any shop, or a book of orders, as the plain arrays that the general kernels take."""

from typing import NamedTuple

import numpy as np

from shopbound.data import Orders
from shopbound.data.instances.shops import Shop
from shopbound.data.instances.side_constraints import BY_DUE_DATE, OBJECTIVES, SUMS
from shopbound.data.numbers import Array
from shopbound.solvers.search.compiling import lean_kernel
from shopbound.solvers.search.primitives import HUGE, floats, ints

# How a job's steps relate: one after another, one at a time in any order, or side by side as an order's parts.
ROUTED, OPEN, PARALLEL = range(3)
MAKESPAN, COMPLETION, LATE_JOBS, TARDINESS, LATENESS = map(
    OBJECTIVES.index, ("makespan", "total-completion", "late-orders", "total-tardiness", "max-lateness")
)


class StepArrays(NamedTuple):
    """`job`, `first`, `machine` and `time` are those of `Steps`. Tables that an instance does not need have no rows.

    Attributes:
        options_from, options_to: The options that a step may use: for a fixed row, just one.
        earliest, latest: The soonest start and the latest end of a step. `limited` lists those with a latest end.
        fixed: The steps of fixed rows, by start.
        first_window: Machine k has the downtime from `windows[first_window[k]]` on.
        conflicts: A bit matrix.
        typical: A step's median time.
    """

    job: Array
    first: Array
    machine: Array
    time: Array
    options_from: Array
    options_to: Array
    earliest: Array
    latest: Array
    limited: Array
    fixed: Array
    release: Array
    due: Array
    weights: Array
    family: Array
    setups: Array
    first_window: Array
    windows: Array
    conflicts: Array
    kind: int
    objective: int
    one_order: bool
    typical: float

    @classmethod
    def of(cls, instance: Shop | Orders) -> "StepArrays":
        shop, steps, count = instance if isinstance(instance, Shop) else None, instance.steps, len(instance.jobs)
        kind = PARALLEL if shop is None else ROUTED if shop.has_routes else OPEN
        earliest = ints((instance.first_start if isinstance(instance, Orders) else instance.release)[steps.job])
        latest = np.full(len(steps.job), HUGE)
        if instance.deadline is not None:
            is_last = (kind != ROUTED) | (np.diff(steps.job, append=count) > 0)
            latest[is_last] = np.minimum(instance.deadline, HUGE)[steps.job[is_last]]
        options_from, options_to, fixed = ints(steps.first_option[:-1]), ints(steps.first_option[1:]), ints([])
        if shop and shop.fixed_times is not None:
            own, (starts, ends) = steps.owner[shop.fixed_options], shop.fixed_times.T
            options_from[own], options_to[own], fixed = (
                shop.fixed_options,
                shop.fixed_options + 1,
                own[starts.argsort()],
            )
            earliest[own], latest[own] = np.maximum(earliest[own], starts), np.minimum(latest[own], ends)
        return cls(
            ints(steps.job),
            ints(steps.first),
            ints(steps.machine),
            ints(steps.time),
            options_from,
            options_to,
            earliest,
            ints(latest),
            ints(np.flatnonzero(latest < HUGE)),
            ints(fixed),
            ints(instance.release),
            ints(instance.due if instance.objective in BY_DUE_DATE else np.zeros(count)),
            floats(instance.weights if instance.objective in SUMS else np.ones(count)),
            ints(shop.family_index if shop else np.zeros(count)),
            ints(shop.setup_table if shop and shop.setups else np.zeros((0, 0, 0))),
            ints(np.searchsorted(shop.downtime_machines if shop else [], np.arange(len(instance.machines) + 1))),
            ints(shop.downtime_windows if shop and shop.downtime else np.zeros((0, 2))),
            shop.conflicts.bit_matrix.copy() if shop and len(shop.conflicts) else np.zeros((0, 0), dtype=np.uint64),
            kind,
            OBJECTIVES.index(instance.objective),
            shop is None or shop.permutation,
            float(np.median(steps.time)) if len(steps.time) else 1.0,
        )

    @property
    def machines(self) -> int:
        return len(self.first_window) - 1

    @property
    def shortest(self) -> Array:
        """Each step's least time on the machines that it may use."""
        spans = np.column_stack((self.options_from, self.options_to)).ravel()
        return np.minimum.reduceat(np.append(self.time, 0), spans)[::2] if len(spans) else self.time

    def remaining_work(self) -> Array:
        """For each step, the least time of its job from there on; without a route, of the whole job."""
        done = np.append(0, np.cumsum(self.shortest))
        remaining: Array = done[self.first[self.job + 1]] - (
            done[:-1] if self.kind == ROUTED else done[self.first[self.job]]
        )
        return remaining


@lean_kernel
def after_downtime(first_window: Array, windows: Array, machine: int, time: int, length: int) -> int:
    """The first start from `time` on at which the machine works for `length` without a break."""
    low, high = first_window[machine], first_window[machine + 1]
    while high - low > 4:
        middle = (low + high) >> 1
        low, high = (middle, high) if windows[middle, 1] <= time else (low, middle)
    while low < first_window[machine + 1] and windows[low, 0] < time + length:
        time, low = max(time, windows[low, 1]), low + 1
    return time
