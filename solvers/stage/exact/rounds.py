"""Solving a MILP in rounds, each on the columns that can be in a solution of at most some value.

Each column comes with a bound on the solutions that use it, from reduced costs. The first rounds take the few columns
with the lowest bounds. They are quick, and either find a good schedule or raise the bound. The last round takes all
that can beat the best schedule, and so ends with a proof.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from shopbound.data import Schedule
from shopbound.data.numbers import Array
from shopbound.solvers.backends.backend import Backend
from shopbound.solvers.backends.engine import UNTUNED, Tuning
from shopbound.solvers.backends.program import Program
from shopbound.solvers.engine import Budget, Run

_FIRST_COLUMNS_PER_JOB, _GROWTH, _EARLY_SHARE = 10, 2, 0.2
# Objectives are whole, so this is between the value that is sought and the next.
_MARGIN = 0.1
# These LPs are degenerate, and from this size on the interior-point method is quicker than the simplex.
_LEAST_INTERIOR_COLUMNS, _INTERIOR_NANOSECONDS_PER_TERM = 1500, 5000


class Restricted(NamedTuple):
    """A program on some of the columns, and the schedule for each of its solutions."""

    program: Program
    schedule: Callable[[Array], Schedule]


# From the indexes of the columns to keep, and the greatest objective of interest. None if it would be too large.
Restrict = Callable[[Array, float], Restricted | None]


def solve_in_rounds(run: Run, name: str, bounds: Array, restrict: Restrict, budget: Budget) -> None:
    """`bounds` are whole. Every schedule that is not made of the columns must be no better than one that is."""
    ranked, count = np.sort(bounds), _FIRST_COLUMNS_PER_JOB * len(run.instance.jobs)
    while not budget.expired:
        reach = sought = run.objective - 1
        if count * _GROWTH < np.searchsorted(ranked, sought, side="right"):
            reach = min(sought, max(run.bound, int(ranked[count])))
        restricted = restrict(np.flatnonzero(bounds <= reach), sought)
        if restricted is None:
            return

        def prove(bound: float, reach: float = reach) -> None:
            """Any other solution is above the reach."""
            run.prove(min(bound, reach + 1), name)

        own = budget if reach == sought else budget.part(_EARLY_SHARE)
        prove(solve_restricted(run, name, restricted, sought, own, prove))
        if reach == sought:
            return
        count = _GROWTH * int(np.searchsorted(ranked, reach, side="right"))


class Relaxed(NamedTuple):
    """A bound on a program's solutions; and for its first columns, their values and the bounds with each of them."""

    bound: float
    shares: Array
    with_each: Array


def relax_restricted(run: Run, restricted: Restricted | None, count: int, budget: Budget) -> Relaxed:
    """The bounds hold even if the duals are inexact. If the LP is not solved, no column has a share."""
    bound = -math.inf
    if restricted is not None and len(restricted.program.cost):
        program, tuning = restricted.program.relaxed(), UNTUNED
        if run.solver == "highs" and count >= _LEAST_INTERIOR_COLUMNS:
            tuning = Tuning(options={"solver": "ipm"})
            budget.spend(_INTERIOR_NANOSECONDS_PER_TERM * program.matrix.nnz)
        outcome = Backend(program, run.solver, 1, run.seed).solve(budget, tuning=tuning)
        bound = outcome.bound
        if outcome.ending == "optimal" and outcome.values is not None and outcome.duals is not None:
            return Relaxed(bound, outcome.values[:count], bound + program.least_rises(outcome.duals)[:count])
    return Relaxed(bound, np.zeros(count), np.full(count, bound))


def solve_restricted(
    run: Run,
    name: str,
    restricted: Restricted,
    sought: float,
    budget: Budget,
    on_bound: Callable[[float], object] = lambda bound: None,
) -> float:
    """Offers its solutions of at most the value that is sought, and returns a bound on all of its own."""
    if not len(restricted.program.cost):
        return math.inf
    backend = Backend(restricted.program, run.solver, 1, run.seed)
    if backend.fit.doubt:
        return -math.inf

    def offer(values: Array) -> None:
        run.offer(restricted.schedule(values), name)

    outcome = backend.solve(budget, cutoff=sought + _MARGIN, on_solution=offer, on_bound=on_bound)
    if outcome.values is not None:
        offer(outcome.values)
    return outcome.bound
