"""The best multipliers for some rows of a program, by the boxstep method (Marsten, Hogan and Blankenship 1975).

Any multipliers give a bound: the least that the other rows allow the objective plus the priced rows to be. Each
solution of that gives a plane above all those bounds. A master LP takes the highest point below the planes, within a
box around the best multipliers so far. The bound is concave, so if that promises no gain, there is none anywhere.
"""

import math
from dataclasses import replace

import numpy as np
from scipy import sparse

from shopbound.data.numbers import Array
from shopbound.solvers.backends.backend import Backend
from shopbound.solvers.backends.engine import Ending
from shopbound.solvers.backends.program import Program
from shopbound.solvers.engine import Run

# The box begins at this share of a typical multiplier. It widens after a step that keeps half of its promise, and
# narrows after one that loses, but not below the last share of its first size.
_FIRST_BOX, _WIDENING, _NARROWING, _LEAST_BOX = 0.2, 2.0, 0.7, 0.05
# The search ends at a promise of the first share, and the bound counts as the best within the second.
_TOLERANCE, _CLOSE = 1e-6, 1e-3
# A cost keeps so many digits after the largest one's first. A difference of the last share is a rounding.
_COST_DIGITS, _NOISE = 5, 1e-10
# Of the time that is left, for one round: a hard one gives its own bound.
_ROUND_SHARE = 0.5


class BoxStep:
    """Each finite end of a relaxed row has a price of 0 or more. A row's multiplier is its lower's less its upper's.

    Attributes:
        best, bound: The multipliers so far, and what they gave.
    """

    def __init__(self, program: Program, relaxed: Array, run: Run, resolution: float) -> None:
        self._program, self._relaxed, self._run, self._resolution = program, relaxed, run, resolution
        self._rest = program.only_rows(~np.isin(np.arange(len(program.row_lower)), relaxed))
        ends = np.concatenate((program.row_lower[relaxed], -program.row_upper[relaxed]))
        self._is_priced = np.isfinite(ends)
        both = sparse.vstack((program.matrix[relaxed], -program.matrix[relaxed]), format="csr")
        self._sides, self._ends = both[self._is_priced], ends[self._is_priced]
        self.best, self.bound, self.history = np.zeros(len(relaxed)), -math.inf, list[float]()
        self.ending: Ending = "stopped"
        # A bound above all that the objective can be shows that there is no solution.
        self._dearest = -replace(program, cost=-program.cost, offset=-program.offset).dual_bound(
            np.zeros(len(program.row_lower))
        )
        # Over the prices and then the bound, each with its upper end.
        self._planes, self._heights = list[Array](), list[float]()

    def climb(self, rounds: int | None) -> None:
        run = self._run
        linear = Backend(self._program.relaxed(), run.solver, resolution=self._resolution).solve(run.budget)
        if linear.ending != "optimal" or linear.duals is None:
            self.ending = linear.ending
            return
        self.best, self.bound = linear.duals[self._relaxed], linear.bound
        centre = prices = np.maximum(0, np.concatenate((self.best, -self.best)))[self._is_priced]
        typical = centre[centre > 0].mean() if centre.any() else np.abs(self._program.cost).max() or 1
        box, at_centre, promise = _FIRST_BOX * typical, -math.inf, math.inf
        while len(self.history) != rounds and not run.budget.expired:
            value = self._evaluate(prices)
            self.history.append(self.bound)
            if self.bound == math.inf:
                return
            if value > at_centre:
                box *= _WIDENING if value - at_centre >= (promise - at_centre) / 2 > 0 and promise < math.inf else 1
                centre, at_centre = prices, value
            else:
                box = max(_NARROWING * box, _LEAST_BOX * _FIRST_BOX * typical)
            if (step := self._step(centre, box)) is None:
                return
            prices, promise = step
            if promise - at_centre <= _TOLERANCE * max(1, abs(promise)):
                self.ending = "optimal" if promise - self.bound <= _CLOSE * max(1, abs(promise)) else "stopped"
                return

    def _evaluate(self, prices: Array) -> float:
        """Notes the bound and the plane. Returns the plane's height here, which is the bound if the rest was solved."""
        run, rest = self._run, self._priced(prices)
        solve = Backend(rest, run.solver, run.threads, resolution=self._resolution).solve
        outcome = solve(run.budget.part(_ROUND_SHARE))
        if outcome.ending == "infeasible" or outcome.bound > self._dearest:
            self.ending, self.bound = "infeasible", math.inf
            return math.inf
        if outcome.bound > self.bound:
            signed = np.zeros(len(self._is_priced))
            signed[self._is_priced] = prices
            self.best, self.bound = np.subtract(*np.split(signed, 2)), outcome.bound
        if outcome.values is None or outcome.ending == "unbounded":
            self._rule_out_ray(rest)
            return -math.inf
        slopes, height = self._ends - self._sides @ outcome.values, self._program.value(outcome.values)
        self._planes.append(np.append(-slopes, 1))
        self._heights.append(height)
        return float(height + slopes @ prices)

    def _priced(self, prices: Array) -> Program:
        """Costs are rounded to as many digits as a solver keeps, in the direction whose least effect is known."""
        rest, cost = self._rest, self._rest.cost - self._sides.T @ prices
        unit = 10.0 ** (math.floor(math.log10(np.abs(cost).max() or 1)) - _COST_DIGITS)
        nearest = np.rint(cost / unit) * unit
        is_noise = np.abs(nearest - cost) <= _NOISE * (np.abs(rest.cost) + abs(self._sides).T @ prices)
        down, up = np.floor(cost / unit) * unit, np.ceil(cost / unit) * unit
        rounded = np.select((is_noise, np.isfinite(rest.lower), np.isfinite(rest.upper)), (nearest, down, up), cost)
        corner = np.where(cost > rounded, rest.lower, rest.upper)
        least = (cost - rounded) @ np.where(np.isfinite(corner), corner, 0)
        return replace(rest, cost=rounded, offset=rest.offset + prices @ self._ends + least)

    def _rule_out_ray(self, rest: Program) -> None:
        """If the rest has no bound at these prices, no prices may let its objective fall along that direction."""

        def at_0(ends: Array, otherwise: float) -> Array:
            return np.where(np.isfinite(ends), 0, otherwise)

        cone = Program.of(rest.cost, at_0(rest.lower, -1), at_0(rest.upper, 1))
        cone = cone.with_rows(rest.matrix, at_0(rest.row_lower, -np.inf), at_0(rest.row_upper, np.inf))
        ray = Backend(cone, self._run.solver).solve(self._run.budget).values
        if ray is not None and rest.cost @ ray < 0:
            self._planes.append(np.append(self._sides @ ray, 0))
            self._heights.append(float(self._program.cost @ ray))

    def _step(self, centre: Array, box: float) -> tuple[Array, float] | None:
        """The most promising prices in the box, and their promise."""
        if not any(plane[-1] for plane in self._planes):
            return None
        lower, upper = np.append(np.maximum(0, centre - box), -np.inf), np.append(centre + box, np.inf)
        master = Program.of(np.append(np.zeros(len(centre)), -1), lower, upper)
        outcome = Backend(master.with_rows(np.array(self._planes), upper=np.array(self._heights))).solve(
            self._run.budget
        )
        if outcome.ending != "optimal" or outcome.values is None:
            return None
        return np.maximum(0, outcome.values[:-1]), float(outcome.values[-1])
