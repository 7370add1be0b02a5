"""The configuration LP: at any time, the running jobs agree with each other and number at most m.

Its dual gives each job a price such that no such set costs more than 1; the priced work is then a lower bound. Any
prices at all give one, once they are divided by the dearest set (Farley 1990), so the search can stop at any time.

Why it is valid for what it leaves out. Under any other rule, the jobs that work at one moment still agree and have a
machine each, and each job works for at least its least times.
"""

from collections.abc import Callable, Iterator

import numpy as np

from shopbound.data.instances.shops import Shop
from shopbound.data.numbers import Array
from shopbound.solvers.backends.backend import Backend
from shopbound.solvers.backends.program import Program
from shopbound.solvers.engine import Budget
from shopbound.solvers.engine.run import Proof
from shopbound.solvers.search.compiling import kernel
from shopbound.solvers.search.primitives import below, floats, random_state
from shopbound.solvers.shops.bounds.cliques import heaviest_cliques
from shopbound.solvers.shops.bounds.combinatorial import conflict_core

_MOST_JOBS, _COUNTING_SHARE, _LEAST_CORE_SHARE = 1000, 0.8, 0.75
_TOLERANCE = 1e-7
# Wentges smoothing: sets are sought this far towards the best prices so far, the `centre`.
_SMOOTHING = 0.6
_STEPS_PER_CLIMB, _MOST_NEW_SETS, _IDLE_ROUNDS = 40, 50, 5
_LP_SECONDS_PER_PAIR = 3e-5


def is_in_reach(shop: Shop, budget: Budget) -> bool:
    """Whether the LP on all jobs could get anywhere in this time."""
    return budget.remaining > _LP_SECONDS_PER_PAIR * len(shop.jobs) ** 2


def configuration_bounds(
    shop: Shop, budget: Budget, known: Callable[[], float] = lambda: 0, with_lp: bool = True
) -> Iterator[Proof]:
    """Stops early once the LP cannot beat the `known` bound. Without the LP, only equal prices are tried."""

    def proof(core_prices: Array) -> Proof:
        prices = np.zeros(len(shop.jobs))
        prices[jobs] = core_prices
        return Proof(float(work @ core_prices) * (1 - 1e-12), {"kind": "configurations", "prices": prices})

    machines = len(np.unique(shop.steps.machine)) or 1
    even = {"kind": "configurations", "prices": np.full(len(shop.jobs), 1 / machines)}
    yield Proof(float(shop.job_work.sum()) / machines * (1 - 1e-12), even)
    jobs, joined = conflict_core(shop, _MOST_JOBS)
    agree, work = ~joined & ~np.eye(len(jobs), dtype=bool), shop.job_work[jobs].astype(float)
    backend = Backend(Program.of(-work, 0, 1))
    if not with_lp and work.sum() < _LEAST_CORE_SHARE * shop.job_work.sum():
        return
    state, most = random_state(0), _most_at_once(agree, machines, budget.part(_COUNTING_SHARE))
    centre = np.full(len(jobs), 1 / most)
    yield proof(centre)
    prices, idle = np.ones(len(jobs)), np.zeros(0)
    while with_lp and not budget.expired:
        budget.spend(500_000 + 200 * agree.size)
        point = _SMOOTHING * centre + (1 - _SMOOTHING) * prices
        sets = _dear_sets(agree, point, machines, state) or _dear_sets(agree, prices, machines, state)
        if not sets or not len(idle) % 5:
            share = budget.part(0.5 if not sets else 0.02)
            heaviest = max([1.0, *(point[members].sum() for members in sets)]) if sets else 1.0
            priced = point if sets else prices
            found, finished = heaviest_cliques(agree, priced, share.flag, machines, above=heaviest + _TOLERANCE)
            dearest = max([heaviest + _TOLERANCE, *(priced[members].sum() for members in found)])
            if finished and work @ priced / dearest > work @ centre:
                centre = priced / dearest
                yield proof(centre)
            sets += found
            if not sets:
                if finished:
                    yield proof(_sharpened(agree, prices, machines, budget))
                return
        backend.add_rows(_incidence(sets, len(jobs)), upper=1)
        outcome = backend.solve(budget)
        if outcome.ending != "optimal" or outcome.values is None:
            break
        prices = np.clip(outcome.values, 0, 1)
        if work @ prices <= known() + _TOLERANCE:
            break
        idle = np.where(backend.program.matrix @ prices < 1 - 1e-6, np.pad(idle, (0, len(sets))) + 1, 0)
        if len(idle) > 6 * len(jobs):
            backend.keep_rows(idle < _IDLE_ROUNDS)
            idle = idle[idle < _IDLE_ROUNDS]


def _most_at_once(agree: Array, machines: int, budget: Budget) -> int:
    """At least the size of the largest set, which gives equal prices. Each smaller size takes longer to rule out."""
    most, ones = min(machines, len(agree)), np.ones(len(agree))
    while most > 1:
        found, finished = heaviest_cliques(agree, ones, budget.flag, most, above=most - 0.5)
        if found or not finished:
            break
        most -= 1
    return most


def _sharpened(agree: Array, prices: Array, machines: int, budget: Budget) -> Array:
    """The final prices, without the tolerance that the search allowed itself. All 0 if the time runs out."""
    found, finished = heaviest_cliques(agree, prices, budget.flag, machines, above=1)
    dearest = max([1.0, *(prices[members].sum() for members in found)])
    return prices / dearest if finished else np.zeros_like(prices)


def _incidence(sets: list[Array], count: int) -> Array:
    rows = np.zeros((len(sets), count))
    for row, members in zip(rows, sets):
        row[members] = 1
    return rows


def _dear_sets(agree: Array, prices: Array, most: int, state: Array) -> list[Array]:
    members = np.unique(_climb(agree, floats(prices), most, max(20, len(prices) // 2), state), axis=0)
    cost = members @ prices
    dearest = np.argsort(-cost)[: min(_MOST_NEW_SETS, np.count_nonzero(cost > 1 + 10 * _TOLERANCE))]
    return [np.flatnonzero(row) for row in members[dearest]]


@kernel
def _climb(agree: Array, prices: Array, most: int, starts: int, state: Array) -> Array:
    """Short tabu searches for dear sets. `blocked[v]` is the price of the members that v does not agree with."""
    count = len(prices)
    best_sets = np.zeros((starts, count), dtype=np.bool_)
    inside, blocked, rest = np.zeros(count, dtype=np.bool_), np.zeros(count), np.zeros(count, dtype=np.int64)
    size, cost, step = 0, 0.0, 0
    for start in range(starts):
        best, newcomer = 0.0, below(state, count)
        for _ in range(_STEPS_PER_CLIMB):
            step += 1
            cheapest = -1
            for member in range(count):
                if inside[member] and (cheapest < 0 or prices[member] < prices[cheapest]):
                    cheapest = member
            crowded = size == most and blocked[newcomer] < 1e-13
            for member in range(count):
                leaves = inside[member] and member != newcomer and not agree[newcomer, member]
                if leaves or (crowded and member == cheapest) or (member == newcomer and not inside[member]):
                    sign = -1 if inside[member] else 1
                    inside[member], size, cost = sign > 0, size + sign, cost + sign * prices[member]
                    rest[member] = step + 3 + below(state, 5)
                    for other in range(count):
                        blocked[other] += sign * prices[member] * (not agree[member, other])
            if cost > best and size <= most:
                best = cost
                for member in range(count):
                    best_sets[start, member] = inside[member]
            gain = -np.inf
            for other in range(count):
                loss = prices[cheapest] if size >= most and blocked[other] < 1e-13 else blocked[other]
                if not inside[other] and rest[other] <= step and prices[other] - loss > gain:
                    gain, newcomer = prices[other] - loss, other
    return best_sets
