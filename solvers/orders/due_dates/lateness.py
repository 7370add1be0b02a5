"""Maximum lateness, and any other maximum of costs (Li 2005, 3.2)."""

import heapq
import math
from collections.abc import Callable

import numpy as np

from shopbound.data import Orders, Schedule
from shopbound.data.numbers import Array
from shopbound.data.schedules.usage import job_ends
from shopbound.models.plans import order_completions, order_starts
from shopbound.solvers.engine import Budget, Run

# Under a work limit: what it costs to try a sequence.
_NANOSECONDS_PER_ORDER = 2000


def lawler_sequence(orders: Orders, costs: Callable[[Array, Array], Array], budget: Budget) -> Array | None:
    """Last goes the order, of those that no other must follow, that costs least there. None if time ran out.

    `costs` maps orders and their completions to costs. A missed deadline counts as infinite.
    """
    load, visits = orders.times.sum(axis=0), orders.times > 0
    waiting = np.zeros(len(orders.jobs), dtype=np.int64)
    predecessors: list[list[int]] = [[] for _ in orders.jobs]
    for first, second in orders.precedence:
        waiting[first] += 1
        predecessors[second].append(first)
    backwards = []
    for _ in orders.jobs:
        if budget.expired:
            return None
        jobs = np.flatnonzero(waiting == 0)
        ends = np.maximum(orders.release[jobs], (visits[jobs] * load).max(axis=1))
        missed = np.zeros(len(jobs), dtype=bool) if orders.deadline is None else ends > orders.deadline[jobs]
        backwards.append(last := int(jobs[np.lexsort((costs(jobs, ends), missed))[0]]))
        load = load - orders.times[last]
        waiting[[last, *predecessors[last]]] -= 1
    return np.array(backwards[::-1])


def due_date_sequence(orders: Orders) -> Array:
    """By due date or deadline, whichever is sooner, as far as precedence allows."""
    return _sequence_by(orders, _sooner_dates(orders))


def improve_sequence(run: Run[Orders], budget: Budget) -> None:
    """Hill climbing on the dates that give the sequence: the latest order moves up, or one ahead of it moves back."""
    orders, rng = run.instance, np.random.default_rng(run.seed)
    deadline = np.inf if orders.deadline is None else orders.deadline
    best, least = (keys := _sooner_dates(orders).astype(float)), (math.inf, math.inf)
    while not budget.expired:
        budget.spend(_NANOSECONDS_PER_ORDER * len(keys))
        sequence = _sequence_by(orders, keys)
        starts = order_starts(orders, sequence)
        ends = order_completions(orders, starts)
        missed, late = np.maximum(ends - deadline, 0), ends - orders.due
        if (missed.sum(), late.max()) <= least:
            best, least = keys, (missed.sum(), late.max())
            critical = int((missed if missed.any() else late).argmax())
            ahead = sequence[: np.flatnonzero(sequence == critical)[0] + 1]
            if not missed.any() and late.max() < run.objective:
                run.offer(Schedule.from_starts(orders, starts), "local-search")
        keys, other = best.copy(), ahead[-min(len(ahead), rng.geometric(1 / math.sqrt(len(ahead))))]
        if rng.random() < 0.5:
            keys[critical] = keys[other] - rng.random()
        else:
            keys[other] = keys[rng.choice(sequence)]


def _sooner_dates(orders: Orders) -> Array:
    assert orders.due is not None
    return orders.due if orders.deadline is None else np.minimum(orders.due, orders.deadline)


def _sequence_by(orders: Orders, keys: Array) -> Array:
    waiting, predecessors = [0] * len(keys), [list[int]() for _ in keys]
    for first, second in orders.precedence:
        waiting[first] += 1
        predecessors[second].append(first)
    ready, backwards = sorted((-key, job) for job, key in enumerate(keys.tolist()) if not waiting[job]), []
    while ready:
        backwards.append(heapq.heappop(ready)[1])
        for job in predecessors[backwards[-1]]:
            waiting[job] -= 1
            if not waiting[job]:
                heapq.heappush(ready, (-keys[job].item(), job))
    return np.array(backwards[::-1])


def meets_deadlines(orders: Orders, schedule: Schedule) -> bool:
    return orders.deadline is None or bool(np.all(job_ends(orders, schedule) <= orders.deadline))


def earliest_due_date(orders: Orders, budget: Budget) -> tuple[Schedule | None, float]:
    """The best schedule with preemption and without precedence, and a bound; it is infinite if there is none.

    A lateness is within reach exactly if the rule meets it and the deadlines, taking the sooner as each order's limit.
    The bound holds without preemption and with precedence too, since both only remove schedules.
    """
    assert orders.due is not None
    due = orders.due

    def lateness(schedule: Schedule) -> int:
        return int((job_ends(orders, schedule) - due).max())

    best = by_limits(orders, due)
    low = lateness(best)
    if orders.deadline is None or meets_deadlines(orders, best):
        return best, low
    best = by_limits(orders, orders.deadline)
    if not meets_deadlines(orders, best):
        return None, math.inf
    while low < lateness(best) and not budget.expired:
        middle = (low + lateness(best)) // 2
        trial = by_limits(orders, np.minimum(due + middle, orders.deadline))
        best, low = (trial, low) if lateness(trial) <= middle and meets_deadlines(orders, trial) else (best, middle + 1)
    return best, low


def by_limits(orders: Orders, limits: Array, interrupting: bool = True) -> Schedule:
    """Each machine works on the released order with the soonest limit."""
    sequence = np.argsort(limits, kind="stable")
    if not orders.first_start.any():
        return Schedule.from_starts(orders, order_starts(orders, sequence))
    from shopbound.solvers.orders.priority_runs import priority_pieces

    return Schedule.from_columns(orders, *priority_pieces(orders.times, orders.first_start, sequence, interrupting))
