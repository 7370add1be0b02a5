"""Estimates of how many terms a model has, so that one that would not fit is refused before it is built."""

from collections.abc import Callable
from typing import Any

import numpy as np

from shopbound.data import limits
from shopbound.models.scope import Need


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
    if shop.problem == "job-shop":
        steps, visits = len(shop.steps.job) / n, float(np.square(np.bincount(shop.steps.machine), dtype=float).sum())
    pairs = visits * (0.5 + bool(shop.setups) + bool(shop.blocking)) + (len(shop.conflicts) + n / 2) * steps**2
    if shop.need_table is not None:
        pairs += float(
            np.square(np.count_nonzero(shop.need_table, axis=0) + len(shop.absence_pools), dtype=float).sum()
        )
    # Each row that reads an operation's end has a term for each break of its machine.
    breaks = int(np.bincount(shop.break_machines).max(initial=0))
    return 10 * (pairs + n * (len(shop.downtime_machines) + 3 * len(shop.break_machines))) * (1 + breaks / 5)


def time_indexed_terms(instance: Any, n: int, m: int, horizon: float | None = None) -> float:
    """Ten times the true figure: a solver gets nowhere on one of these that takes all the memory."""
    options = len(instance.steps.time) if instance.problem == "job-shop" else n * m
    if horizon is None:
        horizon = (
            instance.release.max() + instance.times.sum(axis=0).max()
            if instance.problem == "orders"
            else instance.horizon
        )
    pairs = len(getattr(instance, "conflicts", ())) + n * n / 2 * getattr(instance, "permutation", False)
    return float(10 * horizon / instance.tick * (30 * options + 4 * pairs * options / n))


def ordering_terms(orders: Any, n: int, m: int) -> float:
    timed = bool(orders.first_start.any())
    return n * n * m * (12 if timed else 2) + (0 if timed and not orders.precedence else 1.5 * n**3)
