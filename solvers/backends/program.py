"""A linear or mixed-integer program as arrays: what both back ends take."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from scipy import sparse

from shopbound.data.numbers import EPSILON, Array

# What the rounding of a program's own numbers may add to a bound, as a share of its terms.
_DATA_ERROR = 64 * EPSILON
# The solver's duals leave a reduced cost this many times the error of our own sum.
_CANCELLED = 1e4
# A big M is tightened if it is this many times what it needs to be.
_LOOSE = 100


@dataclass(frozen=True)
class Program:
    """Minimise `cost @ x + offset` with `row_lower <= matrix @ x <= row_upper` and `lower <= x <= upper`."""

    cost: Array
    lower: Array
    upper: Array
    integer: Array
    matrix: Any
    row_lower: Array
    row_upper: Array
    offset: float = 0.0

    @classmethod
    def of(cls, cost: Any, lower: Any, upper: Any, integer: Any = False, offset: float = 0.0) -> "Program":
        """A program without rows. One number stands for all columns."""
        cost = np.asarray(cost, dtype=float)
        low, high = (np.broadcast_to(np.asarray(side, dtype=float), cost.shape) for side in (lower, upper))
        rows = sparse.csr_array((0, len(cost)))
        return cls(cost, low, high, np.broadcast_to(integer, cost.shape), rows, np.zeros(0), np.zeros(0), offset)

    def with_rows(self, matrix: Any, lower: Any = -np.inf, upper: Any = np.inf) -> "Program":
        matrix = sparse.csr_array(matrix, dtype=float)
        return replace(
            self,
            matrix=sparse.vstack((self.matrix, matrix), format="csr"),
            row_lower=np.concatenate((self.row_lower, np.broadcast_to(lower, matrix.shape[0]))),
            row_upper=np.concatenate((self.row_upper, np.broadcast_to(upper, matrix.shape[0]))),
        )

    def with_terms(self, column_of: Mapping[Any, int], rows: Sequence[tuple[Mapping[Any, float], float]]) -> "Program":
        """Adds rows that are given as their factors by column, and their upper end."""
        firsts = np.cumsum([0, *(len(terms) for terms, _ in rows)])
        columns = np.array([column_of[column] for terms, _ in rows for column in terms], dtype=np.int64)
        factors = np.array([factor for terms, _ in rows for factor in terms.values()], dtype=float)
        matrix = sparse.csr_array((factors, columns, firsts), shape=(len(rows), len(self.cost)))
        return self.with_rows(matrix, upper=np.array([end for _, end in rows], dtype=float))

    def only_rows(self, keep: Array) -> "Program":
        return replace(self, matrix=self.matrix[keep], row_lower=self.row_lower[keep], row_upper=self.row_upper[keep])

    def relaxed(self) -> "Program":
        return replace(self, integer=np.zeros_like(self.integer))

    def with_integers_at(self, values: Array) -> "Program":
        """Their terms join the rows' ends, so that no big M is left to scale a row by."""
        fixed = np.where(self.integer, np.rint(values), 0)
        lower, upper = (np.where(self.integer, fixed, side) for side in (self.lower, self.upper))
        matrix, taken = sparse.csr_array(self.matrix @ sparse.diags_array(1.0 * ~self.integer)), self.matrix @ fixed
        matrix.eliminate_zeros()
        rows = {"matrix": matrix, "row_lower": self.row_lower - taken, "row_upper": self.row_upper - taken}
        return replace(self.relaxed(), lower=lower, upper=upper, **rows)

    def broken_rows(self, values: Array, resolution: float = 1.0) -> Array:
        """For each row, whether these values break it by more than a rounding."""
        activity, slack = self.matrix @ values, 1e-6 * resolution + 1e-13 * (abs(self.matrix) @ np.abs(values))
        is_kept: Array = (activity >= self.row_lower - slack) & (activity <= self.row_upper + slack)
        return ~is_kept

    def value(self, values: Array) -> float:
        return float(self.cost @ values + self.offset)

    def dual_bound(self, duals: Array) -> float:
        """A lower bound that holds for any row multipliers, however wrong (Neumaier and Shcherbina 2004)."""
        side = np.where(duals > 0, self.row_lower, self.row_upper)
        duals, reduced, error = self._reduced_costs(duals)
        corner = np.where(reduced > 0, self.lower, self.upper)
        # Only a user's variable can lack a bound. There a reduced cost that is all rounding has to count as 0.
        unbounded = ~np.isfinite(corner)
        if np.any(np.abs(reduced[unbounded]) > _CANCELLED * error[unbounded]):
            return -np.inf
        corner = np.where(unbounded, 0, corner)
        # Where the sign of the reduced cost is in doubt, so is the corner.
        farthest = np.abs(np.nan_to_num([self.lower, self.upper], posinf=0, neginf=0)).max(axis=0)
        reach = np.where(np.abs(reduced) <= error, farthest, np.abs(corner))
        terms = np.concatenate((duals * np.where(duals == 0, 0, side), reduced * corner, [self.offset]))
        return float(math.fsum(terms.tolist()) - error @ reach - _DATA_ERROR * np.abs(terms).sum())

    def least_rises(self, duals: Array) -> Array:
        """For each variable: what `dual_bound` gains at least for each unit that it lies above its lower bound."""
        _, reduced, error = self._reduced_costs(duals)
        rises: Array = np.maximum(0, reduced - 2 * error)
        return rises

    def _reduced_costs(self, duals: Array) -> tuple[Array, Array, Array]:
        """The multipliers that can be used, the reduced costs, and how far those may be off."""
        duals = np.where(
            np.isfinite(np.where(duals > 0, self.row_lower, self.row_upper)) & np.isfinite(duals), duals, 0
        )
        # A sum of k terms is off by at most k roundings of its size; a few more cover the rounding of the data.
        error = EPSILON * (np.bincount(self.matrix.indices, minlength=len(self.cost)) + 8)
        error *= np.abs(self.cost) + abs(self.matrix).T @ np.abs(duals)
        return duals, self.cost - self.matrix.T @ duals, error

    def tightened(self) -> "Program":
        """The same integer solutions, without row ends that cannot be reached, and with no needlessly big M."""
        lowest, highest = self._activities()
        lower = np.where(self.row_lower < lowest - _DATA_ERROR * np.abs(lowest), -np.inf, self.row_lower)
        upper = np.where(self.row_upper > highest + _DATA_ERROR * np.abs(highest), np.inf, self.row_upper)
        # Where `a x + M y <= b` holds for every x at one value of the binary y, M need only be as large as that takes.
        sign = np.where(np.isfinite(lower) & (upper == np.inf), -1.0, np.isfinite(upper) & (lower == -np.inf))
        matrix, row = self.matrix.copy(), np.repeat(np.arange(len(lower)), np.diff(self.matrix.indptr))
        is_binary = self.integer & (self.lower == 0) & (self.upper == 1)
        with np.errstate(invalid="ignore"):
            overshoot = np.where(sign > 0, highest - upper, lower - lowest)[row]
        is_loose = (
            (sign[row] != 0) & is_binary[matrix.indices] & (np.abs(matrix.data) > _LOOSE * overshoot) & (overshoot > 0)
        )
        # The subtraction above is exact enough only while the big M leaves the other numbers their digits.
        at = np.flatnonzero(is_loose & (np.abs(matrix.data) < 2**53) & (overshoot == np.rint(overshoot)))
        at = at[np.bincount(row[at], minlength=len(lower))[row[at]] == 1]
        saved = np.sign(matrix.data[at]) * (np.abs(matrix.data[at]) - overshoot[at])
        matrix.data[at] -= saved
        for side in (lower, upper):
            side[row[at]] -= saved * (saved * sign[row[at]] > 0)
        tight = replace(self, matrix=matrix, row_lower=lower, row_upper=upper)
        return tight.only_rows(np.isfinite(lower) | np.isfinite(upper))

    def without_ends_beyond(self, far: float) -> "Program":
        """A relaxation without the bounds and row ends that are only a way to write "no limit"."""
        lower, row_lower = (np.where(ends < -far, -np.inf, ends) for ends in (self.lower, self.row_lower))
        upper, row_upper = (np.where(ends > far, np.inf, ends) for ends in (self.upper, self.row_upper))
        program = replace(self, lower=lower, upper=upper, row_lower=row_lower, row_upper=row_upper)
        return program.only_rows(np.isfinite(row_lower) | np.isfinite(row_upper))

    def _activities(self) -> tuple[Array, Array]:
        """The least and the most that each row can be, within the columns' bounds."""
        rising, falling = self.matrix.maximum(0), self.matrix.minimum(0)
        return rising @ self.lower + falling @ self.upper, rising @ self.upper + falling @ self.lower
