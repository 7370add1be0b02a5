"""Column generation as a bound on one stage: which horizon and cells it takes, and where its credits start."""

import math
from collections.abc import Iterator
from itertools import chain
from typing import Final

import numpy as np

from shopbound.data import Orders
from shopbound.data.instances.shops import Shop
from shopbound.data.numbers import Array
from shopbound.models.stage.shape import additive
from shopbound.models.stage.stage import NEVER, Stage
from shopbound.solvers.engine import Budget, Run
from shopbound.solvers.engine.run import Proof
from shopbound.solvers.stage.columns.generation import ColumnGeneration
from shopbound.solvers.stage.columns.pricing import FAR
from shopbound.solvers.stage.columns.relaxation import Relaxation
from shopbound.solvers.stage.columns.sizes import finest_cell, round_seconds


class Tuning:
    # The finest cells leave time for so many rounds of pricing.
    ROUNDS: Final = 100
    # While a round takes longer than this, cells that are so many times longer come first, for a share of the time.
    QUICK_ROUND_SECONDS: Final = 2e-3
    COARSENING: Final = 4
    COARSE_SHARE: Final = 0.35
    # A typical job has at least so many of the coarsest cells.
    LEAST_CELLS_PER_JOB: Final = 16
    # A horizon that serves only the bound reaches this far beyond the best schedule's end.
    HORIZON_MARGIN: Final = 1.02
    # The master's duals need far fewer rounds than the ascent, but it takes these seconds for each pair of jobs.
    MASTER_SECONDS: Final = 1e-6
    ASCENT_SHARE: Final = 0.6
    # The values that are tried for a maximum begin this share of the gap apart. Each gets a share of the time.
    FIRST_STRIDE: Final = 0.2
    REFUTATION_SHARE: Final = 0.4
    # How far the credits aim beyond refuting it, as a share of the penalties.
    REFUTATION_AIM: Final = 0.005


def column_proofs(run: Run, budget: Budget) -> Iterator[Proof]:
    return column_search(run).proofs(budget)


def column_search(run: Run) -> "SumBound | MaximumBound":
    return MaximumBound(run) if additive(run.instance) else run.shared(SumBound)


class SumBound:
    """For an objective that adds up. It keeps its last search, from which the arc-flow MILP goes on.

    Attributes:
        is_exact: Whether that search counted in ticks, up to a horizon by which some optimal schedule ends.
    """

    refuted = None

    def __init__(self, run: Run[Shop | Orders]) -> None:
        self._run, self._stage = run, Stage.of(run.instance)
        self.search: ColumnGeneration | None = None
        self.is_exact = False

    def proofs(self, budget: Budget) -> Iterator[Proof]:
        """Ever better ones."""
        run, stage = self._run, self._stage
        with run.lock:
            guide, objective = run.schedule, run.objective
        horizon = sufficient = stage.sufficient_horizon(objective)
        if guide is not None and round_seconds(stage, horizon, 1) > Tuning.QUICK_ROUND_SECONDS:
            horizon = min(horizon, math.ceil(Tuning.HORIZON_MARGIN * guide.ends.max()))
        cells = [finest_cell(stage, horizon, budget.remaining / Tuning.ROUNDS)]
        coarsest = np.median(run.instance.steps.shortest) / Tuning.LEAST_CELLS_PER_JOB
        while round_seconds(stage, horizon, cells[0]) > Tuning.QUICK_ROUND_SECONDS and 2 * cells[0] <= coarsest:
            cells.insert(0, int(min(coarsest, Tuning.COARSENING * cells[0])))
        for cell in cells:
            if not budget.expired:
                own = budget.part(1 if cell == cells[-1] else Tuning.COARSE_SHARE)
                yield from self._search(Relaxation(stage, horizon, cell), own)
                self.is_exact = cell == 1 and horizon == sufficient

    def _search(self, relaxation: Relaxation, budget: Budget) -> Iterator[Proof]:
        run, scale, constant = self._run, float(relaxation.scale), self._stage.constant
        if self.search is None:
            credits = _best_multiple(relaxation, self._fluid_credits(relaxation), budget)
        else:
            credits = self.search.credits * (scale / float(self.search.relaxation.scale))
        search = self.search = ColumnGeneration(relaxation, credits, budget)

        def aim() -> float:
            if math.isfinite(run.objective):
                return scale * (run.objective - constant)
            return 2.0 * abs(search.value) + scale

        def is_enough() -> bool:
            """No credits would raise the bound by a whole unit."""
            return bool(relaxation.in_units(math.ceil(search.ceiling)) <= relaxation.in_units(search.value))

        def values() -> Iterator[int]:
            yield search.value
            if relaxation.round_seconds < Tuning.MASTER_SECONDS * len(credits) ** 2:
                yield from search.ascend(aim, budget.part(Tuning.ASCENT_SHARE))
            yield from search.generate(is_enough, budget)

        for value in values():
            yield Proof(relaxation.in_units(value), relaxation.witness(search.credits))

    def _fluid_credits(self, relaxation: Relaxation) -> Array:
        """A machine's time costs its share of what the jobs that the best schedule ends later would lose by a delay."""
        stage, guide = self._stage, self._run.schedule
        ends = np.zeros(stage.size, dtype=np.int64)
        if guide is not None:
            ends[:] = guide.ends[np.argsort(guide.job_index)]
        slopes = np.maximum(stage.costs.at(ends + 1) - stage.costs.at(ends), 0) / relaxation.counts.sum()
        credits: Array = relaxation.left_out.astype(float)
        for group, machine in zip(stage.groups, relaxation.machines):
            cells = np.minimum(group.worked(ends) // relaxation.cell, machine.last)
            prices = np.bincount(cells, slopes, machine.last + 1)[::-1].cumsum()[::-1]
            worth = prices.cumsum() * relaxation.cell * float(relaxation.scale)
            begins = np.maximum(np.arange(machine.last + 1)[:, None] - machine.times, 0)
            totals = np.where(machine.costs < FAR, machine.costs + worth[:, None] - worth[begins], np.inf)
            credits[group.jobs] = np.minimum(credits[group.jobs], totals.min(axis=0))
        return credits


def _best_multiple(relaxation: Relaxation, credits: Array, budget: Budget) -> Array:
    """A poor schedule puts too high a price on time. Along a line the bound is concave, so halving finds the best."""
    value = relaxation.price(relaxation.whole(credits), budget).value
    while not budget.expired and (halved := relaxation.price(relaxation.whole(credits / 2), budget).value) > value:
        credits, value = credits / 2, halved
    return credits


class MaximumBound:
    """For the makespan or the maximum lateness. A value is refuted if some job has to be left out to keep it.

    Attributes:
        search: The one that has `refuted` the greatest value, or else the first.
    """

    def __init__(self, run: Run[Shop]) -> None:
        self._run = run
        self.search: ColumnGeneration | None = None
        self.refuted: int | None = None

    def proofs(self, budget: Budget) -> Iterator[Proof]:
        run = self._run
        if not (math.isfinite(run.objective) and math.isfinite(run.bound)):
            return
        shop, refuted, out_of_reach = run.instance, int(run.bound) - 1, int(run.objective)
        whole = Stage(shop)
        due, penalties = whole.costs.due, _penalties(whole)
        cell = finest_cell(
            whole, min(int(shop.horizon), max(0, out_of_reach + due.max())), budget.remaining / Tuning.ROUNDS
        )
        stride, credits = max(1, int(Tuning.FIRST_STRIDE * (out_of_reach - refuted))), None
        while not budget.expired:
            refuted, out_of_reach = max(refuted, int(run.bound) - 1), min(out_of_reach, int(run.objective))
            value = min(refuted + stride, (refuted + out_of_reach) // 2)
            if value <= refuted:
                return
            stage = Stage(shop, latest=np.maximum(value + due, 0))
            relaxation = Relaxation(stage, min(int(stage.windows[1].max()), int(shop.horizon)), cell, penalties)
            search = ColumnGeneration(relaxation, relaxation.left_out / 2 if credits is None else credits, budget)
            self.search = self.search or search
            if _refutes(search, budget.part(Tuning.REFUTATION_SHARE)):
                self.search, self.refuted = search, value
                refuted, credits = value, search.credits
                yield Proof(value + 1, relaxation.witness(credits) | {"refuted": value})
            else:
                out_of_reach = value


def _refutes(search: ColumnGeneration, budget: Budget) -> bool:
    aim = Tuning.REFUTATION_AIM * float(search.relaxation.left_out.sum())
    values = chain(
        [search.value],
        search.ascend(lambda: aim, budget.part(Tuning.ASCENT_SHARE)),
        search.generate(lambda: search.ceiling < 1, budget),
    )
    return any(value > 0 for value in values)


def _penalties(stage: Stage) -> Array:
    """Credits come out near each job's least time with a short setup. Twice that leaves them room."""
    lengths: Array = np.full(stage.size, NEVER)
    for group in stage.groups:
        setups = np.quantile(group.setups, 0.1, axis=0).astype(np.int64)
        np.minimum.at(lengths, group.jobs, group.times + setups[group.family])
    return 2 * lengths
