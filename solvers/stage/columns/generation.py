"""Column generation on machine schedules: the search for the best credits of a `Relaxation`.

The duals of a master LP with few columns swing wildly. So an ascent first brings the credits near their best, and
gathers columns on its way. The master's duals are then mixed with the best credits so far (Wentges 1997). The LP only
proposes credits: each bound comes from pricing them in integers, and so holds whenever the search is stopped.
"""

import math
from collections import deque
from collections.abc import Callable, Iterator
from typing import Final

import numpy as np
from scipy import sparse

from shopbound.data.numbers import Array
from shopbound.solvers.backends.backend import Backend
from shopbound.solvers.backends.program import Program
from shopbound.solvers.engine import Budget
from shopbound.solvers.stage.columns.relaxation import Column, Pricing, Relaxation


class Tuning:
    # The ascent moves along a running mean of the jobs' shortfalls, in which the newest has at most this share.
    NEWEST_SHARE: Final = 0.1
    # Its step grows with a better bound, and shrinks after so many rounds without one. A small one ends it.
    FIRST_STEP: Final = 0.1
    GROWTH: Final = 1.1
    PATIENCE: Final = 20
    SHRINKAGE: Final = 0.66
    LEAST_STEP: Final = 5e-3
    # The master starts with the ascent's last columns, so many for each job.
    COLUMNS_PER_JOB: Final = 4
    # The share of the best credits in those that are priced.
    SMOOTHING: Final = 0.8
    # The search ends when the master's value is within this share of the bound.
    TOLERANCE: Final = 1e-6


class ColumnGeneration:
    """Values are scaled.

    Attributes:
        value, credits: The best bound, and what gave it.
        ceiling: The last value of the master, above which no credits lead.
    """

    def __init__(self, relaxation: Relaxation, credits: Array, budget: Budget) -> None:
        self.relaxation, self.credits = relaxation, relaxation.whole(credits)
        self._first = relaxation.price(self.credits, budget)
        self.value, self.ceiling = self._first.value, float("inf")
        self.columns = deque(self._first.columns, maxlen=Tuning.COLUMNS_PER_JOB * len(credits) + len(relaxation.counts))
        self._generated: list[Column] = []

    def _price(self, credits: Array, budget: Budget) -> Pricing:
        pricing = self.relaxation.price(credits, budget)
        if pricing.value > self.value:
            self.value, self.credits = pricing.value, credits
        return pricing

    def ascend(self, aim: Callable[[], float], budget: Budget) -> Iterator[int]:
        """The volume algorithm (Barahona and Anbil 2000). Yields each better value. `aim` is above the best one."""
        left_out, direction = self.relaxation.left_out, 1 - self._first.uses
        step, since_best = Tuning.FIRST_STEP, 0
        while step > Tuning.LEAST_STEP and not budget.expired:
            is_free = np.where(direction > 0, self.credits < left_out, self.credits > 0)
            way, record = direction * is_free, self.value
            length = step * (aim() - record) / max(way @ way, 1e-12)
            pricing = self._price(self.relaxation.whole(self.credits + length * way), budget)
            self.columns.extend(pricing.columns)
            shortfall = 1 - pricing.uses
            change = (shortfall - direction) * is_free
            share = -(way @ change) / max(change @ change, 1e-12)
            if pricing.value > record:
                step, since_best = min(2.0, step * (Tuning.GROWTH if shortfall @ way >= 0 else 1)), 0
                yield self.value
            elif (since_best := since_best + 1) % Tuning.PATIENCE == 0:
                step *= Tuning.SHRINKAGE
            direction += min(max(share, Tuning.NEWEST_SHARE / 10), Tuning.NEWEST_SHARE) * (shortfall - direction)

    def generate(self, is_enough: Callable[[], bool], budget: Budget) -> Iterator[int]:
        """Solves the master LP, and yields each better value."""
        master = _Master(self.relaxation, self.credits)
        self._generated += self.columns
        master.add(list(self.columns))
        while not budget.expired and master.solve(budget):
            self.ceiling = master.value
            if is_enough() or master.value - self.value <= Tuning.TOLERANCE * abs(master.value) + len(self.credits):
                return
            # Credits that bring no column for the master bring a better bound, and the next ones lie nearer its duals.
            for smoothing in np.linspace(Tuning.SMOOTHING, 0, 5):
                record = self.value
                mixed = self.relaxation.whole(smoothing * self.credits + (1 - smoothing) * master.credits)
                useful = [column for column in self._price(mixed, budget).columns if master.gains_by(column)]
                if self.value > record:
                    yield self.value
                if useful or budget.expired:
                    break
            if not useful:
                return
            master.add(useful)
            self.columns.extend(useful)
            self._generated += useful

    def mixture(self) -> list[tuple[Column, float]]:
        """The distinct columns that it has kept, each with its share in the master LP over them."""
        known = (*self._first.columns, *self._generated, *self.columns)
        listed = list({(own.group, own.jobs.tobytes(), own.ends.tobytes()): own for own in known}.values())
        master = _Master(self.relaxation, self.credits)
        master.add(listed)
        return list(zip(listed, master.shares if master.solve(Budget(math.inf)) else [0.0] * len(listed)))


class _Master:
    """The master LP by its dual, whose variables are the credits and each group's cheapest schedule.

    A column is then a constraint, which the back end adds without losing its basis.
    """

    def __init__(self, relaxation: Relaxation, credits: Array) -> None:
        self._jobs, self._unit = len(credits), max(1.0, float(credits.mean()))
        groups, most = len(relaxation.counts), relaxation.left_out / self._unit
        lower = np.append(np.zeros(self._jobs), np.full(groups, -np.inf))
        gains = np.append(np.ones(self._jobs), relaxation.counts)
        self._backend = Backend(Program.of(-gains, lower, np.append(most, np.zeros(groups))))
        self._point, self.value, self.shares = np.zeros(len(gains)), 0.0, list[float]()

    @property
    def credits(self) -> Array:
        return self._point[: self._jobs]

    def add(self, columns: list[Column]) -> None:
        entries = [np.append(column.jobs, self._jobs + column.group) for column in columns]
        rows = np.repeat(np.arange(len(columns)), list(map(len, entries)))
        matrix = sparse.csr_array(
            (np.ones(len(rows)), (rows, np.concatenate(entries))), (len(columns), len(self._point))
        )
        self._backend.add_rows(matrix, upper=np.array([column.cost for column in columns]) / self._unit)

    def solve(self, budget: Budget) -> bool:
        outcome = self._backend.solve(budget)
        if outcome.ending != "optimal" or outcome.values is None or outcome.duals is None:
            return False
        self.shares = np.maximum(0, -outcome.duals).tolist()
        self._point = outcome.values * self._unit
        self.value = -self._backend.program.value(self._point)
        return True

    def gains_by(self, column: Column) -> bool:
        reduced = column.cost - self._point[column.jobs].sum() - self._point[self._jobs + column.group]
        return bool(reduced < -Tuning.TOLERANCE * self._unit)
