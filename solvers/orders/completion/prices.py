"""A Lagrangian bound for completion time and tardiness, which comes close to the time-indexed LP.

Each machine's time has a price that falls from time 0 to the horizon. An order picks the completion at which its own
cost plus the price of its work is least; as prices fall, that work is cheapest just before the completion. The sum over
the orders, less the worth of all machine time, is a lower bound for any such prices.

Why it is valid for what it leaves out. An order's work is cheapest in one piece just before its completion, so
interruptions gain nothing. Release dates only raise the soonest completion, and any other rule only removes schedules.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy import optimize, sparse

from shopbound.data import Orders
from shopbound.data.numbers import EPSILON, Array
from shopbound.solvers.engine import Budget
from shopbound.solvers.engine.run import Proof
from shopbound.solvers.orders.completion.relaxations import due_and_earliest
from shopbound.solvers.search.blas import one_blas_thread
from shopbound.solvers.search.compiling import kernel
from shopbound.solvers.search.primitives import floats, ints, is_over

# Intervals of the price curves, and the softness of the orders' choice, in intervals of delay.
_STAGES = ((48, 1), (48, 0.3), (48, 0.1), (48, 0.03), (48, 0.01), (144, 0.05), (144, 0.015))
_ITERATIONS = 200
_LEAST_POOLED_OPERATIONS, _DENSE_SHARE = 20_000, 0.1
_SHARE_LOST = 1e-6


class Prices(NamedTuple):
    """What a stage of the search has found.

    Attributes:
        curves: By machine and point, the worth of its time up to there, and its price. Points are `step` apart.
        least: At most each order's least cost plus the price of its work.
        error: At least the rounding error of any sum of `least` and `worth`.
        ends: Completions that the prices suggest.
    """

    curves: Array
    step: float
    least: Array
    error: float
    ends: Array

    @property
    def bound(self) -> float:
        return float(self.least.sum() - self.curves[:, -1, 0].sum() - self.error)

    @property
    def proof(self) -> Proof:
        return Proof(self.bound, {"kind": "prices", "curves": self.curves[:, :, 1], "step": self.step})

    def worth(self, loads: Array) -> Array:
        """Of all machines' time up to each row of loads."""
        point = np.minimum(loads // self.step, self.curves.shape[1] - 2).astype(np.int64)
        past, machine = loads / self.step - point, np.arange(len(self.curves))
        price, following = self.curves[machine, point, 1], self.curves[machine, point + 1, 1]
        worth = self.curves[machine, point, 0] + self.step * past * (price + past * (following - price) / 2)
        total: Array = worth.sum(axis=-1)
        return total


def price_bounds(orders: Orders, budget: Budget) -> Iterator[float]:
    return (prices.bound for prices in price_stages(orders, budget))


def price_stages(orders: Orders, budget: Budget) -> Iterator[Prices]:
    """Large books are first priced with all machines as one, which is far quicker and comes close."""
    horizon = int(orders.release.max() + orders.times.sum(axis=0).max())
    if not orders.times.any() or not orders.weights.any():
        return
    due, earliest = due_and_earliest(orders)
    # Ending before the due date saves nothing, and pays higher prices.
    first, machines = ints(np.minimum(np.maximum(due, earliest), horizon)), len(orders.machines)
    prices, tuning = np.zeros((1, 2)), budget.part(0.85)
    plan: list[tuple[Array, tuple[tuple[int, float], ...], float]] = [(orders.times, _STAGES, 1.0)]
    if machines > 1 and orders.times.size > _LEAST_POOLED_OPERATIONS:
        plan = [(orders.times.mean(axis=1, keepdims=True), _STAGES[:5], 0.4), (orders.times, _STAGES[3:], 1.0)]
    for times, stages, share in plan:
        phase, dual = tuning.part(share), None
        for done, (intervals, softness) in enumerate(stages):
            if phase.expired:
                break
            if dual is None or dual.intervals != intervals:
                dual = _SmoothDual(times, floats(orders.weights), due, first, horizon, intervals)
            with one_blas_thread():
                stage = phase.part(min(1, 2 / (len(stages) - done)))
                prices = dual.improved(_spread(prices, times.shape[1]), softness, stage)
                ends = dual.drawn_ends(prices, softness)
            if found := priced(orders, due, first, horizon, _spread(prices, machines), budget.flag):
                yield found._replace(ends=ends)


def _spread(prices: Array, machines: int) -> Array:
    """One machine's prices, shared out among several."""
    return prices if len(prices) == machines else np.repeat(prices / machines, machines, axis=0)


def priced(orders: Orders, due: Array, first: Array, horizon: int, prices: Array, stop: Array) -> Prices | None:
    """For falling prices, given at even steps from 0 to the horizon and linear in between. None if stopped."""
    step, weights, least = horizon / (prices.shape[1] - 1), floats(orders.weights), np.zeros(len(first))
    worth = np.pad(np.cumsum(prices[:, 1:] + prices[:, :-1], axis=1) * (step / 2), ((0, 0), (1, 0)))
    bend = float(-np.diff(prices).min(axis=1).sum() / step)
    curves = floats(np.stack((worth, prices), axis=2))
    tolerance = _SHARE_LOST * horizon * float(weights.mean())
    if not _least_costs(ints(orders.times), weights, floats(due), first, horizon, curves, bend, tolerance, least, stop):
        return None
    share_lost = EPSILON * (len(first) + 4 * sum(prices.shape))
    error = share_lost * ((len(first) + 2) * worth[:, -1].sum() + weights @ (horizon + np.abs(due)))
    return Prices(curves, step, least, float(error), first)


class _SmoothDual:
    """The bound as a smooth function: orders end at `first` or a later point of the grid, and take a soft minimum.

    It only guides the search, and is no bound itself.
    """

    def __init__(self, times: Array, weights: Array, due: Array, first: Array, horizon: int, intervals: int) -> None:
        self.intervals, step = intervals, horizon / intervals
        grid, machines = np.arange(intervals + 1) * step, times.shape[1]
        self._delay_cost = step * weights.mean()
        self._unit = self._delay_cost * len(first) / times.sum()
        self._area = np.where((grid == 0) | (grid == grid[-1]), step / 2, step)
        # The grid's last point at or before `first` stands for `first` itself.
        self._before = np.minimum(first // step, intervals - 1).astype(np.int64)
        self._past = first / step - self._before
        self._ends = ends = np.maximum(grid, first[:, None])
        allowed = np.arange(intervals + 1) >= self._before[:, None]
        self._costs = np.where(allowed, weights[:, None] * np.maximum(ends - due[:, None], 0), np.inf)
        work, used = _work_by_lag(times / step, step)
        self._work = work.toarray() if work.nnz > _DENSE_SHARE * np.prod(work.shape) else work
        lag, machine = np.divmod(used[:, None], machines)
        self._points = machine * (intervals + 1) + np.maximum(np.arange(intervals + 1) - lag, 0)

    def improved(self, prices: Array, softness: float, budget: Budget) -> Array:
        """The variables are the drops in price from each point to the next, which keeps the curves falling."""
        old, new = (np.linspace(0, 1, points) for points in (prices.shape[1], self.intervals + 1))
        drops = -np.diff([np.interp(new, old, curve) for curve in prices], append=0) / self._unit

        def stop_in_time(_: Array) -> None:
            budget.spend(300_000 + 30 * self._costs.size + self._work.size * self.intervals / 8)
            if budget.expired:
                raise StopIteration

        found = optimize.minimize(
            self._loss,
            np.maximum(drops, 0).ravel(),
            args=(softness * self._delay_cost,),
            method="L-BFGS-B",
            jac=True,
            bounds=optimize.Bounds(0, np.inf),
            callback=stop_in_time,
            options={"maxiter": _ITERATIONS, "maxcor": 5, "ftol": 1e-11, "gtol": 1e-9},
        )
        return self._prices(np.maximum(np.nan_to_num(found.x, posinf=0), 0))

    def _prices(self, drops: Array) -> Array:
        prices: Array = self._unit * np.cumsum(drops.reshape(-1, self.intervals + 1)[:, ::-1], axis=1)[:, ::-1]
        return prices

    def drawn_ends(self, prices: Array, softness: float) -> Array:
        """Each order's completion, drawn by its shares, so that in sum the orders fit the machines."""
        shares = self._shares(prices, softness * self._delay_cost)[0]
        draws = np.random.default_rng(0).random((len(shares), 1))
        drawn = np.minimum((shares.cumsum(axis=1) < draws).sum(axis=1), self.intervals)
        ends: Array = self._ends[np.arange(len(drawn)), drawn]
        return ends

    def _shares(self, prices: Array, temperature: float) -> tuple[Array, float]:
        """How much of each order ends at each point, and the sum of the soft minima."""
        jobs, before = np.arange(len(self._before)), self._before
        totals = self._work @ prices.ravel()[self._points]
        totals[jobs, before] += self._past * (totals[jobs, before + 1] - totals[jobs, before])
        totals += self._costs
        least = totals.min(axis=1, keepdims=True)
        shares = np.exp(np.maximum((least - totals) / temperature, -40))
        mass = shares.sum(axis=1, keepdims=True)
        return shares / mass, float((least - temperature * np.log(mass)).sum())

    def _loss(self, drops: Array, temperature: float) -> tuple[float, Array]:
        prices, jobs, before = self._prices(drops), np.arange(len(self._before)), self._before
        shares, minima = self._shares(prices, temperature)
        shares[jobs, before + 1] += self._past * shares[jobs, before]
        shares[jobs, before] *= 1 - self._past
        demand = np.bincount(self._points.ravel(), (self._work.T @ shares).ravel(), prices.size)
        value = minima - (prices * self._area).sum()
        slope = self._unit * np.cumsum(demand.reshape(prices.shape) - self._area, axis=1)
        scale = -len(jobs) * self._delay_cost
        return float(value / scale), slope.ravel() / scale


def _work_by_lag(lengths: Array, step: float) -> tuple[sparse.csr_array, Array]:
    """How much of an order's work is charged at a machine's price `lag` points before its end. `lengths` is in steps.

    Also returns each column's lag * machines + machine.
    """

    def share_below(offset: Array) -> Array:
        """Of a triangle of area 1 around 0."""
        beyond = np.clip(1 - np.abs(offset), 0, 1) ** 2 / 2
        return floats(np.where(offset < 0, beyond, 1 - beyond))

    job, machine = lengths.nonzero()
    lags = np.ceil(lengths[job, machine]).astype(np.int64) + 1
    lag = np.arange(lags.sum()) - np.repeat(np.cumsum(lags) - lags, lags)
    job, machine = np.repeat(job, lags), np.repeat(machine, lags)
    work = step * (share_below(lengths[job, machine] - lag) - share_below(-lag))
    used, column = np.unique(lag * lengths.shape[1] + machine, return_inverse=True)
    return sparse.csr_array((work, (job, column)), shape=(len(lengths), len(used))), used


@kernel
def _least_costs(
    times: Array,
    weights: Array,
    due: Array,
    first: Array,
    horizon: int,
    curves: Array,
    bend: float,
    tolerance: float,
    leasts: Array,
    stop: Array,
) -> bool:
    """Fills in at most each order's least cost over all whole completions from `first` on, found by bisection.

    No cost curves upwards by more than `bend`, so on a span of length h it is within bend h² / 8 of the lower end.
    """
    step = horizon / (curves.shape[1] - 1)
    points, values = np.empty(66, np.int64), np.empty(66)
    for job in range(len(times)):
        low, points[0], depth = first[job], horizon, 0
        at_low = _cost(times[job], weights[job], due[job], low, curves, step)
        values[0] = _cost(times[job], weights[job], due[job], horizon, curves, step)
        best = least = min(at_low, values[0])
        for point in range(int(low / step) + 1, curves.shape[1] - 1):
            best = min(best, _cost(times[job], weights[job], due[job], max(low, int(point * step)), curves, step))
        while depth >= 0:
            if is_over(stop, 20 * times.shape[1]):
                return False
            span = points[depth] - low
            floor = min(at_low, values[depth]) - (bend * span * span / 8 if span > 1 else 0.0)
            if span <= 1 or floor >= best - tolerance:
                least, low, at_low, depth = min(least, floor), points[depth], values[depth], depth - 1
            else:
                depth += 1
                points[depth] = low + span // 2
                values[depth] = _cost(times[job], weights[job], due[job], points[depth], curves, step)
                best = min(best, values[depth])
        leasts[job] = least
    return True


@kernel
def _cost(times: Array, weight: float, due: float, end: int, curves: Array, step: float) -> float:
    cost = weight * max(0.0, end - due)
    for machine in range(len(times)):
        if times[machine]:
            cost += _worth(curves, machine, end / step, step)
            cost -= _worth(curves, machine, (end - times[machine]) / step, step)
    return cost


@kernel
def _worth(curves: Array, machine: int, place: float, step: float) -> float:
    """Of the machine's time from 0 to `place` steps. `curves` holds that at each point, and the price there."""
    point = min(int(place), curves.shape[1] - 2)
    past, price = place - point, curves[machine, point, 1]
    return float(curves[machine, point, 0] + step * past * (price + past * (curves[machine, point + 1, 1] - price) / 2))
