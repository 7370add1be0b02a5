"""Estimates of how many terms a model has, so that one that would not fit is refused before it is built."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from shopbound.data import JobShop, MethodError, Orders, ParallelMachines, limits
from shopbound.data.instances.objectives import OBJECTIVES
from shopbound.data.instances.shops import Shop
from shopbound.models.scope import Need
from shopbound.models.stage.shape import alike_machines, one_stage
from shopbound.models.stage.stage import Stage

# The time-indexed model takes these beyond the rules of all shop models. With any of them it is compact by default.
SLOTTED_RULES = ("min_wait", "max_wait", "precedence", "needs", "breaks")


def buildable(terms: Callable[[Any, int, int], float]) -> Need:
    """`terms` estimates a model's size from the instance, its jobs and its machines."""

    def need(case: Any) -> str | None:
        size = terms(case, len(case.jobs), len(case.machines))
        if size <= limits.MODEL_TERMS:
            return None
        return f"would have about {size:.1e} terms, above the limit of {limits.MODEL_TERMS:.0e}; auto fits any size"

    return need


def shop_terms(shop: Any, n: int, m: int) -> float:
    steps, visits = float(m), float(n * n * m)
    if isinstance(shop, JobShop):
        steps, visits = len(shop.steps.job) / n, float(np.square(np.bincount(shop.steps.machine), dtype=float).sum())
    pairs: float = (
        visits * (0.5 + (shop.has_setups or shop.has_tools) + bool(shop.blocking))
        + (len(shop.conflicts) + n / 2) * steps**2
    )
    if shop.need_table is not None:
        pairs += float(
            np.square(np.count_nonzero(shop.need_table, axis=0) + len(shop.absence_pools), dtype=float).sum()
        )
    if shop.setups_hold_pools:
        # Each row on two tasks has a term for each operation that one of them may follow.
        pairs += n * steps * (n * steps + visits / 4)
    # Each row that reads an operation's end has a term for each break of its machine.
    breaks = int(np.bincount(shop.break_machines).max(initial=0))
    return 10 * (pairs + n * (len(shop.downtime_machines) + 3 * len(shop.break_machines))) * (1 + breaks / 5)


def require_buildable(name: str, terms: float, horizon: float) -> None:
    if terms > limits.MODEL_TERMS:
        raise MethodError(
            f"{name} would have about {terms:.1e} terms with a horizon of {horizon:g}, above the limit of "
            f"{limits.MODEL_TERMS:.0e}; give a shorter horizon, or use auto"
        )


def is_compact_by_default(instance: Any) -> bool:
    """The other instances had a time-indexed model before the compact one, and programs may use its variables."""
    is_plain = instance.objective in OBJECTIVES and not set(SLOTTED_RULES).intersection(instance.side_constraints)
    return isinstance(instance, ParallelMachines) or not is_plain


def time_indexed_terms(instance: Any, horizon: float, is_compact: bool) -> float:
    steps, jobs, slots = instance.steps, len(instance.jobs), float(horizon / instance.tick)
    pairs = len(getattr(instance, "conflicts", ())) + jobs * jobs / 2 * getattr(instance, "permutation", False)
    pairs += len(instance.precedence)
    if not is_compact or not isinstance(instance, Shop) or one_stage(instance):
        return float(slots * len(steps.time) * (30 + 4 * pairs / jobs))
    # A start is then a term in each slot that it covers: for its machine, its pools and its conflicts.
    is_kept = np.isin(steps.machine, [group[0] for group in alike_machines(instance)])
    covered = steps.time[is_kept].sum() / float(instance.tick) * (1 + len(instance.capacities) + 2 * pairs / jobs)
    return float(slots * (covered + 10 * is_kept.sum() * (1 + 2 * bool(instance.precedence))))


def time_indexed_size(instance: Any, n: int, m: int) -> float:
    """Ten times the figure with running sums: a solver gets nowhere on one of those that takes all the memory."""
    if isinstance(instance, Orders):
        return 10 * time_indexed_terms(instance, instance.release.max() + instance.times.sum(axis=0).max(), False)
    horizon = unchanged_horizon(instance)
    if horizon is None:
        return 10 * time_indexed_terms(instance, instance.horizon, False)
    return min(time_indexed_terms(instance, horizon, True), 10 * time_indexed_terms(instance, instance.horizon, False))


def arc_flow_terms(shop: Any, horizon: float) -> float:
    steps, slots, terms = shop.steps, float(horizon / shop.tick), 0.0
    times = steps.time / float(shop.tick)
    ties = 2 * len(shop.conflicts) / len(shop.jobs) + len(shop.capacities)
    for machine, *_ in alike_machines(shop):
        is_here = steps.machine == machine
        families = len(np.unique(shop.step_family[steps.owner[is_here]])) if shop.has_setups else 1
        terms += 12 * is_here.sum() + 8 * families * (families + 3) + ties * times[is_here].sum()
        terms += len(shop.precedence) * slots
    return slots * terms


def arc_flow_size(shop: Any, n: int, m: int) -> float:
    return arc_flow_terms(shop, unchanged_horizon(shop) or 0)


def unchanged_horizon(shop: Any) -> float | None:
    """For a model to which nothing is added. On one stage it can be far shorter than the default, which is None."""
    if not isinstance(shop, Shop) or one_stage(shop):
        return None
    return float(Stage(shop.in_ticks()).sufficient_horizon(math.inf) * shop.tick)


def ordering_terms(orders: Any, n: int, m: int) -> float:
    timed = bool(orders.first_start.any())
    return n * n * m * (12 if timed else 2) + (0 if timed and not orders.precedence else 1.5 * n**3)
