"""Bounds on the weighted sums of any shop, from the bounds of order books and from prices on time.

Why they are valid for what they leave out. Any schedule gives each group a preemptive schedule that keeps the heads
and tails, as in `one_machine`. A group of several machines or a pool is one machine that is so many times as fast,
which can do all that they can. Setups only put its work off, and so do breaks and absences.
"""

import math
from collections.abc import Iterable, Iterator
from contextlib import suppress
from fractions import Fraction
from itertools import chain, pairwise
from typing import NamedTuple

import numpy as np

from shopbound.data import InputError, Orders
from shopbound.data.numbers import Array
from shopbound.solvers.engine import Budget
from shopbound.solvers.engine.run import Proof
from shopbound.solvers.orders.completion.rules import primal_dual
from shopbound.solvers.orders.due_dates.late_orders import Candidates, fractional_bound
from shopbound.solvers.shops.bounds.one_machine import Group, Groups
from shopbound.solvers.shops.network.form import NEVER

_MOST_SINGLE_GROUPS, _MOST_JOINT_GROUPS = 3, 30
_MOST_LAYERS = 8


class _Sum(NamedTuple):
    """A job costs its weight for each unit of time past `due` or, in a count, once."""

    weights: Array
    due: Array
    is_count: bool


def order_book_bounds(groups: Groups, budget: Budget, thorough: bool) -> Iterator[Fraction]:
    """Ever better bounds. Each sum in the objective is bounded by itself, and they add up."""
    sums, base = _sums_of(groups), Fraction(groups.bound_beside_sums + groups.cost_alone)
    for done, term in enumerate(sums):
        excess = Fraction(0)
        for found in _excess_bounds(groups, term, budget.part(1 / (len(sums) - done)), thorough):
            excess = max(excess, found)
            yield base + excess
        base += excess


def backlog_bound(groups: Groups) -> int:
    """The first of those bounds, which needs no compiled code."""
    excess = sum(_worst_backlog(groups, term) for term in _sums_of(groups))
    return groups.bound_beside_sums + groups.cost_alone + excess


def _sums_of(groups: Groups) -> list[_Sum]:
    costs = groups.network.costs
    sums = (
        _Sum(costs.completion, groups.limits.alone, is_count=False),
        _Sum(costs.tardiness, costs.due, is_count=False),
        _Sum(costs.late, costs.due, is_count=True),
    )
    return [term for term in sums if term.weights.any()]


def queue_bounds(groups: Groups, budget: Budget) -> Iterator[Proof]:
    """Split weights alone, for their witness, on the sum that weighs most."""
    from shopbound.solvers.orders.completion.relaxations import split_weights

    network, costs, choices = groups.network, groups.network.costs, _choices(groups)
    term = (
        _Sum(costs.completion, groups.limits.alone, False)
        if costs.completion.any()
        else _Sum(costs.tardiness, costs.due, False)
    )
    for done, chosen in enumerate(reversed(choices)):
        orders, share = _as_orders(groups, term, chosen), budget.part(1 / (len(choices) - done))
        if orders is None:
            continue
        names, kept = (
            [groups.named(group) for group in chosen],
            np.unique(network.job[np.concatenate([g.steps for g in chosen])]),
        )
        for (excess, witness), _ in split_weights(orders, share):
            assert witness is not None
            weights = np.zeros((len(chosen), network.jobs))
            weights[:, kept] = [own for _, own in witness["queues"]]
            bound = groups.bound_beside_sums + groups.cost_alone + Fraction(excess) / chosen[0].capacity
            yield Proof(bound, {"kind": "queues", "queues": list(zip(names, weights))})


def _choices(groups: Groups) -> list[list[Group]]:
    """The most loaded groups one at a time, which keeps their heads and tails; and all of them together."""
    together = [group for group in groups.all if group.capacity == 1][:_MOST_JOINT_GROUPS]
    return [[group] for group in groups.all[:_MOST_SINGLE_GROUPS]] + [together] * (len(together) > 1)


def _excess_bounds(groups: Groups, term: _Sum, budget: Budget, thorough: bool) -> Iterator[Fraction]:
    """On what the jobs cost beyond being alone."""
    yield Fraction(_worst_backlog(groups, term))
    choices = _choices(groups) if thorough else [groups.all[:1]] * bool(groups.all)
    for done, chosen in enumerate(reversed(choices)):
        orders, share = _as_orders(groups, term, chosen), budget.part(1 / min(2, len(choices) - done))
        if orders is None:
            continue
        if term.is_count:
            yield Fraction(fractional_bound(Candidates.of(orders), share))
            continue
        assert orders.due is not None
        found: Iterable[float | Fraction] = [Fraction(primal_dual(orders, share)[1]) - int(orders.weights @ orders.due)]
        if thorough:
            found = chain(found, _priced(orders, share))
        yield from (Fraction(bound) / chosen[0].capacity for bound in found if math.isfinite(bound))


def _worst_backlog(groups: Groups, term: _Sum) -> int:
    """A pool may be short of hours even if its load is not among the highest."""
    pools = (group for group in groups.all[_MOST_JOINT_GROUPS:] if group.pool is not None)
    return max((_by_backlog(groups, term, group) for group in (*groups.all[:_MOST_JOINT_GROUPS], *pools)), default=0)


def _by_backlog(groups: Groups, term: _Sum, group: Group) -> int:
    """The k-th job to leave a group does so no sooner than its calendar allows the work of the k shortest.

    Those times cost least against the due dates in their order, and no more jobs are on time than can be paired with
    later dates. Weights are taken in layers: each counts for the jobs that have at least that weight.
    """
    network, limits, job = groups.network, groups.limits, groups.network.job[group.steps]
    if float(limits.ends.max() + limits.times.sum(dtype=float) + np.abs(term.due).max()) * group.capacity > NEVER / 4:
        return 0
    work, tails = np.zeros(network.jobs, dtype=np.int64), np.full(network.jobs, NEVER)
    np.add.at(work, job, groups.work(group))
    np.minimum.at(tails, job, limits.job_tails[group.steps])
    weights = term.weights * ((work > 0) & ((limits.alone <= term.due) | (not term.is_count)))
    due, supply = np.maximum(term.due, limits.alone) - tails, groups.supply(group)
    before = supply.until(limits.heads[group.steps].min(keepdims=True))
    layers = np.unique(weights[weights > 0])
    layers = layers[:: math.ceil(len(layers) / _MOST_LAYERS) or 1].tolist()
    total = 0
    for below, weight in pairwise([0, *layers]):
        ends = supply.moment_of(before + np.cumsum(np.sort(work[weights >= weight])))
        dates = np.sort(due[weights >= weight])
        if term.is_count:
            # Of the first k due dates, only as many can be kept as there are ends by the k-th.
            excess = int((np.arange(1, len(dates) + 1) - np.searchsorted(ends, dates, side="right")).max(initial=0))
        else:
            excess = sum(np.maximum(ends - dates, 0).tolist())
        total += (weight - below) * excess
    return total


def _as_orders(groups: Groups, term: _Sum, chosen: list[Group]) -> Orders | None:
    """Orders whose objective, over the groups' one capacity, bounds the excess.

    A group is a machine, on which a job's steps are one operation that may be interrupted. So only the bounds of
    orders that allow interruptions hold. None if the numbers are too large, or no job can cost more.
    """
    limits, job, count = groups.limits, groups.network.job, groups.network.jobs
    times = np.zeros((count, len(chosen)), dtype=np.int64)
    heads, tails = np.full(count, NEVER), np.full(count, NEVER)
    for column, group in zip(times.T, chosen):
        np.add.at(column, job[group.steps], groups.work(group))
        np.minimum.at(heads, job[group.steps], limits.heads[group.steps])
        np.minimum.at(tails, job[group.steps], limits.job_tails[group.steps])
    kept = times.any(axis=1) & ((limits.alone <= term.due) | (not term.is_count))
    origin, capacity = heads.min(), float(chosen[0].capacity)
    with suppress(InputError):
        return Orders(
            times[kept],
            release=(heads[kept] - origin) * capacity,
            due=((np.maximum(term.due, limits.alone) - tails)[kept] - origin) * capacity,
            weights=term.weights[kept],
            objective="late-orders" if term.is_count else "total-tardiness",
        )
    return None


def _priced(orders: Orders, budget: Budget) -> Iterator[float]:
    from shopbound.solvers.orders.completion.prices import price_bounds
    from shopbound.solvers.orders.completion.relaxations import split_weights

    yield from (float(proof.bound) for proof, _ in split_weights(orders, budget.part(0.2)))
    yield from price_bounds(orders, budget)
