"""The search for good multipliers of a `Market`: deflected subgradient steps, on ever shorter cells."""

import math
from collections.abc import Iterator
from fractions import Fraction
from typing import Final

import numpy as np

from shopbound.data.numbers import Array
from shopbound.solvers.engine import Budget
from shopbound.solvers.engine.run import Proof
from shopbound.solvers.shops.bounds.one_machine import Groups
from shopbound.solvers.shops.bounds.prices.bidding import Setups
from shopbound.solvers.shops.bounds.prices.market import Market, Multipliers
from shopbound.solvers.shops.network.form import Solution
from shopbound.solvers.shops.network.solutions import completions, step_ends, sum_of_job_costs, value_of


class Tuning:
    # Cells are halved in stages, from at least the first number, or the second if there is time for no more. The last
    # stage has the time for so many rounds, within a limit on modes times cells.
    FIRST_CELLS: Final = 40
    LEAST_CELLS: Final = 24
    ROUNDS: Final = 300
    MOST_CELLS: Final = 2_000_000
    NANOSECONDS_PER_CELL: Final = 8
    NANOSECONDS_PER_ROUND: Final = 100_000
    # Prices move along a running mean of the overloads, in which the newest has this share.
    NEWEST_SHARE: Final = 0.05
    # The same for the reach, which moves as fast as the price of so many typical setups.
    NEWEST_SHARE_OF_WINS: Final = 0.15
    REACH_PACE: Final = 3.0
    # The step grows with a better bound, and shrinks after some rounds without one. A small one ends a stage.
    FIRST_STEP: Final = 0.3
    GROWTH: Final = 1.05
    SHRINKAGE: Final = 0.7
    LEAST_STEP: Final = 1e-3
    MOST_STEP: Final = 1e3
    # Multipliers that pass this have run away. Much larger ones would overflow, which could read as a refutation.
    MOST_MULTIPLIER: Final = 1e100
    # Those rounds are this share of all that the stage has time for, within these limits.
    PATIENCE: Final = 0.025
    PATIENCE_LIMITS: Final = (6, 30)
    # Batches converge slowly, so plain prices get the last of the time.
    BATCHES_SHARE: Final = 0.85
    # For a greatest value: how far the prices aim beyond refuting it, and how far a refuted one is raised.
    AIM: Final = 0.01
    STRIDE: Final = 0.03


def time_price_bounds(groups: Groups, guide: Solution, budget: Budget, known: float = -math.inf) -> Iterator[Proof]:
    """Bounds on the sums if there are any, and else on a makespan or a lateness that stands alone."""
    network, costs = groups.network, groups.network.costs
    if not len(network.job) or len(network.time) * Tuning.LEAST_CELLS > Tuning.MOST_CELLS:
        return
    has_sums, best = (costs.completion + costs.tardiness + costs.late).any(), -math.inf
    if not has_sums and not (costs.is_one_maximum and math.isfinite(best := max(known, groups.bound()))):
        return
    with_batches = Setups.of(network, budget)
    plan = [(with_batches, Tuning.BATCHES_SHARE)] * bool(with_batches.cycles.any()) + [(Setups.of(network, None), 1)]
    for setups, share in plan:
        own = budget.part(share)
        for proof in (
            _on_sums(groups, setups, guide, own) if has_sums else _on_maximum(groups, setups, guide, own, best)
        ):
            if proof.bound > best:
                best = float(proof.bound)
                yield proof


def _on_sums(groups: Groups, setups: Setups, guide: Solution, budget: Budget) -> Iterator[Proof]:
    network, ends = groups.network, step_ends(groups.network, guide)
    aim, market = sum_of_job_costs(network, completions(network, ends)), Market(groups, setups, int(ends.max()))
    ascent, best = _Ascent(market), -math.inf
    for _ in ascent.rounds(budget):
        value = market.value(ascent.point, network.latest)
        if math.isinf(value):
            return
        if value > best:
            best = value
            yield Proof(groups.bound_beside_sums + Fraction(value), market.witness(ascent.point))
        ascent.move(value, aim)


def _on_maximum(groups: Groups, setups: Setups, guide: Solution, budget: Budget, known: float) -> Iterator[Proof]:
    network, costs = groups.network, groups.network.costs
    factor, due = costs.makespan + costs.lateness, costs.due[network.job] * bool(costs.lateness)
    limit, reached = int(known) // factor, value_of(network, guide) // factor
    if limit >= reached:
        return
    stride = max(1, int(Tuning.STRIDE * (reached - limit)))
    market = Market(groups, setups, int(min(reached + due.max(), 2 * step_ends(network, guide).max())))
    ascent = _Ascent(market)
    for _ in ascent.rounds(budget):
        latest, prices = np.minimum(network.latest, limit + due), ascent.point.prices
        market.close_at(int(latest.max()))
        if not prices.any():
            prices[: network.machines.count] = 1
        value = market.value(ascent.point, latest)
        if value <= 0:
            ascent.move(value, Tuning.AIM * market.worth(prices))
            continue
        yield Proof(factor * (limit + 1), market.witness(ascent.point) | {"refuted": limit})
        limit += min(stride, max(1, reached - 1 - limit))
        if limit >= reached:
            return
        ascent.begin_again()


class _Ascent:
    def __init__(self, market: Market) -> None:
        self._market, setups = market, market.setups
        changes = setups.leaving + setups.entering
        self._reach_pace = Tuning.REACH_PACE * changes.sum() / max(1, np.count_nonzero(changes))

    def rounds(self, budget: Budget) -> Iterator[None]:
        """Each stage has twice the cells of the one before, and starts from its best multipliers."""
        market = self._market
        affordable = budget.remaining * 1e9 / (2 * Tuning.ROUNDS * Tuning.NANOSECONDS_PER_CELL)
        sizes = [math.ceil(market.span / max(Tuning.LEAST_CELLS, min(affordable, Tuning.MOST_CELLS) / market.effort))]
        while market.span / sizes[0] >= 2 * Tuning.FIRST_CELLS:
            sizes.insert(0, 2 * sizes[0])
        prices = np.zeros((len(market.units), -(-market.horizon // (2 * sizes[0]))))
        self._best_point = Multipliers(prices, np.zeros(len(market.network.job)))
        for done, size in enumerate(sizes):
            stage = budget.part(1 / (2 * (len(sizes) - done) - 1))
            self._cut(size)
            nanoseconds = Tuning.NANOSECONDS_PER_ROUND + Tuning.NANOSECONDS_PER_CELL * market.effort * market.width
            self._patience = int(
                np.clip(Tuning.PATIENCE * stage.remaining * 1e9 / nanoseconds, *Tuning.PATIENCE_LIMITS)
            )
            while self._step > Tuning.LEAST_STEP and not stage.expired:
                if not all(own.max(initial=0) < Tuning.MOST_MULTIPLIER for own in self.point):
                    return
                stage.spend(nanoseconds)
                yield

    def _cut(self, size: int) -> None:
        prices = self._best_point.prices.repeat(2, axis=1)[:, : -(-self._market.horizon // size)]
        self._market.cut(size, prices)
        self.point = self._best_point = Multipliers(prices, self._best_point.reach.copy())
        self._overloads, self._losses, self._step = np.zeros_like(prices), np.zeros_like(self.point.reach), 0.0
        self.begin_again()

    def begin_again(self) -> None:
        self._best, self._since_best = -math.inf, 0
        self._step = max(self._step, Tuning.FIRST_STEP)

    def move(self, value: float, aim: float) -> None:
        """Prices rise where the last schedules overload a resource, and an operation that no batch wins reaches
        further. Polyak's rule says how far."""
        self._since_best += 1
        if value > self._best:
            self._best, self._since_best, self._best_point = value, 0, self.point
            self._step = min(Tuning.MOST_STEP, self._step * Tuning.GROWTH)
        elif self._since_best % self._patience == 0:
            self._step *= Tuning.SHRINKAGE
        market, (prices, reach) = self._market, self.point
        self._overloads += Tuning.NEWEST_SHARE * (market.overloads() - self._overloads)
        direction = _free(self._overloads, prices)
        norm = np.square(direction).sum() * market.size + 1e-9
        if market.has_batches:
            self._losses += Tuning.NEWEST_SHARE_OF_WINS * (1 - market.bidding.wins - self._losses)
            norm += self._reach_pace * market.bidding.shares @ np.square(_free(self._losses, reach))
        length = Tuning.NEWEST_SHARE * self._step * max(0, aim - self._best) / norm
        reach = np.maximum(0, reach + length * self._reach_pace * self._losses)
        self.point = Multipliers(np.maximum(0, prices + length * direction / market.units), reach)


def _free(direction: Array, values: Array) -> Array:
    """A multiplier at 0 cannot fall."""
    return np.where(values > 0, direction, np.maximum(direction, 0))
