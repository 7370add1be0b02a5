"""Whether a program's numbers suit a MILP solver's tolerances, which are absolute and near 1e-7.

A solver cannot tell two numbers apart that differ by less than its tolerance times the largest number beside them. It
may then cut off the optimum, and "prove" a wrong one. So its bound and its "infeasible" are believed only if the
*span*, the largest number over the finest difference that the data can make, stays a factor of ten inside that.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np

from shopbound.data import limits
from shopbound.data.numbers import Array
from shopbound.solvers.backends.program import Program

WIDEST_SPAN = 10**6
TOO_FINE = "its objective has more digits than the solver's tolerances keep"
# What sums of decimals may be off by, as a share of their size.
_NOISE = 2e-14


@dataclass(frozen=True)
class Fit:
    """How a program's numbers fit.

    Attributes:
        doubt: Why a solver is not to be believed, or None.
        resolution: The finest difference between two values of a continuous column that the data makes.
        objective_unit: The same for the objective.
    """

    doubt: str | None
    resolution: float
    objective_unit: float

    def error(self, size: float) -> float:
        """How far the tolerances may have lifted a bound of this size."""
        return 2e-5 * self.objective_unit + 1e-7 * abs(size)


def fit_of(program: Program, resolution: float = 1.0) -> Fit:
    """`resolution` is the unit of the instance's times. Rows and bounds may show a finer one."""
    matrix, count = program.matrix, len(program.row_lower)
    row, size = np.repeat(np.arange(count), np.diff(matrix.indptr)), np.abs(matrix.data)
    on_integer, sides = program.integer[matrix.indices], _finite(program.row_lower, program.row_upper)
    # A stored 0 is no term, and would turn a ratio into NaN.
    row, on_integer, size = row[size > 0], on_integer[size > 0], size[size > 0]
    unit = _units(
        np.concatenate((size[on_integer], sides.ravel())), np.append(row[on_integer], [range(count)] * 2), count
    )
    big_m = _by_row(np.maximum, size[on_integer], row[on_integer], count, 0)
    least, most = (
        _by_row(pick, size[~on_integer], row[~on_integer], count, start)
        for pick, start in ((np.minimum, np.inf), (np.maximum, 0))
    )
    mixed, side = most > 0, sides.max(axis=0)

    ends = _finite(program.lower, program.upper)
    reach = ends[:, ~program.integer].ravel()
    resolution = min(resolution, (unit[mixed] / least[mixed]).min(initial=np.inf), _units(reach, 0 * reach, 1)[0])
    total = np.bincount(row[~on_integer], size[~on_integer], count)
    largest = max(
        reach.max(initial=0), (big_m[mixed] / least[mixed]).max(initial=0), (side[mixed] / total[mixed]).max(initial=0)
    )

    costs = np.abs(program.cost * np.where(program.integer, 1, resolution))[program.cost != 0]
    scale = 10.0 ** np.floor(np.log10(costs.max())) if costs.size else 1.0
    objective_unit = float(_units(costs / scale, 0 * costs, 1)[0] * scale) if costs.size else 1.0
    spans = {
        "its times and big Ms reach": largest / resolution,
        "one constraint's numbers reach": max(
            (np.maximum(big_m, side) / unit)[~mixed].max(initial=0), (most / least).max(initial=0)
        ),
        "its integer variables reach": ends[:, program.integer].max(initial=0),
        "its objective's weights reach": costs.max(initial=0) / objective_unit,
    }
    what = max(spans, key=spans.__getitem__)
    doubt = f"{what} {spans[what]:.1e} times their finest step" if spans[what] > WIDEST_SPAN else None
    return Fit(doubt, float(resolution), objective_unit)


def withheld(solver: str, doubt: str) -> str:
    """The note for a proof that the numbers do not allow."""
    return (
        f"{solver}'s own bound is not a proof on this model, because {doubt}; "
        "fewer decimals, a larger unit, a shorter horizon or weights closer together would help"
    )


def _finite(lower: Array, upper: Array) -> Array:
    ends: Array = np.abs(np.nan_to_num(np.stack((lower, upper)), posinf=0, neginf=0))
    return ends


def _by_row(pick: Any, values: Array, row: Array, count: int, start: float) -> Array:
    found = np.full(count, float(start))
    pick.at(found, row, values)
    return found


def _units(values: Array, group: Array, count: int) -> Array:
    """For each group, the largest decimal that divides all its values; infinite if they are all 0.

    A value that is no decimal, such as a third, is in no one's way, and counts only by its size.
    """
    places, open_at, group = np.zeros(len(values), dtype=np.int64), np.arange(len(values)), group.astype(np.int64)
    for digits in range(limits.DECIMALS + 1):
        scaled = values[open_at] * 10.0**digits
        open_at = open_at[np.abs(scaled - np.rint(scaled)) > _NOISE * np.maximum(scaled, 10.0**digits)]
        places[open_at] += 1
    is_decimal = places <= limits.DECIMALS
    scale = 10.0 ** _by_row(np.maximum, places[is_decimal], group[is_decimal], count, 0)
    digits_of = np.rint(values * scale[group] * is_decimal)
    divisor = np.zeros(count, dtype=np.int64)
    np.gcd.at(divisor, group, np.where(digits_of < 2**53, digits_of, 1).astype(np.int64))
    smallest = _by_row(np.minimum, values[~is_decimal], group[~is_decimal], count, np.inf)
    return np.minimum(np.where(divisor > 0, divisor / scale, np.inf), smallest)
