"""The priority rules for total weighted completion time (Li 2005, 2.4 and 4.2), and the primal-dual algorithm.

Why their bounds are valid for what they leave out. They count only the work that a machine must have done by each
completion. Release dates, with or without preproduction, only put completions off.
"""

import numpy as np

from shopbound.data import Orders
from shopbound.data.numbers import EPSILON, Array
from shopbound.models.plans import order_completions, order_starts
from shopbound.solvers.engine import Budget


def per_weight(values: Array, weights: Array) -> Array:
    """Orders without weight come last."""
    ratio: Array = values / np.where(weights > 0, weights, 1e-30)
    return ratio


def rule_sequence(orders: Orders, rule: str, weights: Array, stop: Array) -> tuple[Array, bool]:
    """The sequence of wstp, wsmp, wsmc, wspl or wect, and whether it was finished before the stop."""
    times = orders.times
    if rule == "wsmc":
        each_machine = np.argsort(per_weight(times, weights[:, None]), axis=0, kind="stable")
        return np.argsort(order_completions(orders, order_starts(orders, each_machine)), kind="stable"), True
    size = times.max(axis=1) if rule == "wsmp" else times.sum(axis=1)
    if rule in ("wstp", "wsmp"):
        return np.argsort(per_weight(size, weights), kind="stable"), True
    from shopbound.solvers.orders.completion.dynamic_rules import dynamic_sequence

    return dynamic_sequence(times, per_weight(np.ones(len(times)), weights), rule == "wect", stop)


def rule_guarantee(orders: Orders, rule: str) -> float | None:
    """m in general, and less for times that vary little within an order (Theorems 4.1 to 4.10)."""
    if rule == "wspl" or orders.release.any():
        return None
    machines, longest, shortest = len(orders.machines), orders.times.max(axis=1), orders.times.min(axis=1)
    ratios = [float(machines)]
    if rule != "wsmc" and np.all(orders.times.sum(axis=1) >= machines * (longest - shortest)):
        ratios.append(
            2 - 1 / machines if rule == "wstp" else 1 / (1 - sum(1 / k for k in range(machines + 1, 2 * machines)))
        )
    if rule != "wsmc" and np.all(longest <= 3 * shortest):
        ratios.append(3 - 6 / (machines + 2))
    return min(ratios)


def primal_dual(orders: Orders, budget: Budget) -> tuple[Array, float, bool]:
    """Mastrolilli et al. (2010): a sequence, a dual bound of at least half its cost, and whether it finished.

    Last goes the order with the least weight left per time on the busiest machine, whose row then takes up that much.
    """
    times = np.ascontiguousarray(orders.times.T, dtype=float)
    squares, inverses, barriers = np.square(times), 1 / np.maximum(times, 1), np.where(times > 0, 0, np.inf)
    weights, load, left = orders.weights.astype(float), orders.times.sum(axis=0), times.any(axis=0).astype(float)
    backwards, bound = list[int](), 0.0
    while load.any() and not budget.expired:
        budget.spend(10_000 + 3 * len(left))
        machine = int(load.argmax())
        ratios = weights * inverses[machine] + barriers[machine]
        last = int(ratios.argmin())
        # Loads are integers and squares are summed afresh: taking a huge time off a float would leave its error behind.
        bound += ratios[last] * (float(np.einsum("i,i", squares[machine], left)) + float(load[machine]) ** 2) / 2
        weights -= ratios[last] * times[machine]
        np.maximum(weights, 0, out=weights)
        load, left[last], weights[last] = load - orders.times[last], 0, np.inf
        backwards.append(last)
    # Each round can overdraw an order's weight by four roundings of it, and adds positive terms only.
    bound *= 1 - EPSILON * (8 * len(left) + 64)
    rest = np.setdiff1d(np.arange(len(left)), np.array(backwards, dtype=np.int64))
    rest = rest[np.argsort(per_weight(orders.times[rest].sum(axis=1), orders.weights[rest]), kind="stable")]
    return np.concatenate((rest, backwards[::-1])).astype(np.int64), bound, not left.any()


def pooled_bound(orders: Orders) -> float:
    """On total completion time: the busiest machine alone, or all machines as one, by Smith's rule.

    When an order completes, all orders that complete no later are done on every machine.
    """
    busiest, bounds = orders.times.sum(axis=0).argmax(), []
    for times, machines in ((orders.times[:, busiest], 1), (orders.times.sum(axis=1), len(orders.machines))):
        sequence = np.argsort(per_weight(times, orders.weights), kind="stable")
        bounds.append(float((orders.weights[sequence] * np.cumsum(times[sequence], dtype=float)).sum()) / machines)
    return max(bounds) * (1 - EPSILON * (4 * len(orders.jobs) + 64))
