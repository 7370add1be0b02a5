"""Bounds for total completion time and total tardiness, for `auto`: lp1 on arrays, and a Lagrangian form of it.

Why they are valid for what they leave out. They rest on mean busy times, which hold with interruptions too. The orders'
other rules, precedence and deadlines, only remove schedules.
"""

from collections.abc import Iterator
from typing import Any

import numpy as np
from scipy import sparse

from shopbound.data import Orders
from shopbound.data.numbers import EPSILON, Array
from shopbound.models.plans import order_completions, order_schedule
from shopbound.solvers.backends.backend import Backend
from shopbound.solvers.backends.cutting import solve_with_cuts
from shopbound.solvers.backends.engine import Outcome
from shopbound.solvers.backends.program import Program
from shopbound.solvers.backends.queyranne import most_violated_sets
from shopbound.solvers.engine import Budget, Run
from shopbound.solvers.engine.run import Proof

_PATIENCE = 15


def due_and_earliest(orders: Orders) -> tuple[Array, Array]:
    due = np.zeros(len(orders.jobs)) if orders.objective == "total-completion" or orders.due is None else orders.due
    return due, order_completions(orders, orders.first_start[:, None])


def own_time_bound(orders: Orders) -> int:
    """Every order as if it stood alone."""
    due, earliest = due_and_earliest(orders)
    return int(orders.weights @ np.maximum(earliest - due, 0).astype(np.int64))


def completion_lp(run: Run[Orders], budget: Budget) -> None:
    """lp1 without Pyomo."""
    orders = run.instance
    lower = due_and_earliest(orders)[1]
    upper = np.maximum(lower, orders.release.max() + orders.times.sum(axis=0).max())
    program = Program.of(orders.weights, lower, upper)
    assert run.schedule is not None
    inside = np.maximum(order_completions(orders, run.schedule.start_table()), lower).astype(float)

    def separate(completions: Array) -> tuple[Any, Array] | None:
        cuts = most_violated_sets(orders.times, completions)
        return cuts and (sparse.csr_array(cuts[0]), cuts[1])

    def report(outcome: Outcome) -> None:
        run.prove(outcome.bound, "lp1")

    outcome = solve_with_cuts(Backend(program, run.solver), budget, separate, inside, report)
    report(outcome)
    if outcome.values is not None:
        run.offer(order_schedule(orders, np.argsort(outcome.values, kind="stable")), "lp1")


def split_weights(orders: Orders, budget: Budget) -> Iterator[tuple[Proof, Array]]:
    """Yields bounds, each with an estimate of the completion times.

    Split each order's weight among the machines, and each machine is a problem of its own, which the rule of weight per
    time solves; with release dates, for mean busy times (Goemans 1997). A last share stays with the order's own least
    cost. The shares move towards the machines on which the order ends late.
    """
    due, earliest = due_and_earliest(orders)
    times, weights = orders.times.T.astype(float), orders.weights.astype(float)
    own = np.maximum(earliest, due).astype(float)
    scores = np.where(np.vstack((times > 0, np.ones(len(own), dtype=bool))), 0.0, -np.inf)
    scores[:-1] += np.log(np.maximum(times, 1) / np.maximum(times.max(axis=0), 1))
    step, best, since_best, estimate, direction = 1.0, -np.inf, 0, own, np.zeros_like(scores)
    while not budget.expired and step > 1e-4:
        budget.spend(100_000 + 120 * times.size)
        shares = np.exp(scores - scores.max(axis=0))
        shares /= shares.sum(axis=0)
        ends = np.vstack((_machine_ends(orders, times, shares[:-1] * weights), own))
        mean = (shares * ends).sum(axis=0)
        error = EPSILON * (4 * len(own) + 4 * len(times) + 64) * (weights @ (mean + np.abs(due)))
        bound = float(weights @ (mean - due) - error)
        estimate = 0.9 * estimate + 0.1 * mean
        queues = [({"machines": [machine]}, own) for machine, own in enumerate(shares[:-1] * weights)]
        yield Proof(bound, {"kind": "queues", "queues": queues}), estimate
        best, since_best = max(best, bound), 0 if bound > best else since_best + 1
        if since_best == _PATIENCE:
            step, since_best = step / 2, 0
        scale = np.maximum(mean - orders.first_start, 1)
        direction = 0.7 * direction + 0.3 * np.clip((ends - mean) / scale, -1, 1)
        scores += step * direction
        np.maximum(scores, scores.max(axis=0) - 12, out=scores, where=np.isfinite(scores))


def _machine_ends(orders: Orders, times: Array, weights: Array) -> Array:
    """Machines by orders: each order's mean busy time plus half its time, which is its end if it is not interrupted."""
    sequences = np.argsort(-weights / np.maximum(times, 0.5), axis=1)
    if not orders.first_start.any():
        ends = np.empty_like(times)
        np.put_along_axis(ends, sequences, np.cumsum(np.take_along_axis(times, sequences, axis=1), axis=1), axis=1)
        return ends
    from shopbound.solvers.orders.priority_runs import priority_pieces

    job, machine, start, end = priority_pieces(orders.times, orders.first_start, sequences, True)
    moments = np.bincount(machine * times.shape[1] + job, (end - start) * ((end + start) / 2), times.size)
    mean_ends: Array = moments.reshape(times.shape) / np.maximum(times, 1) + times / 2
    return mean_ends
