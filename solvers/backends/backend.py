"""The one interface to HiGHS and CBC. Scaling and the safety of bounds are here; the engines only solve."""

import math
from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np
from scipy import sparse

from shopbound.data import SolverError
from shopbound.data.numbers import EPSILON, Array
from shopbound.solvers.backends.engine import UNTUNED, Basis, Engine, Outcome, Request, Tuning
from shopbound.solvers.backends.program import Program
from shopbound.solvers.backends.scaling import Scaling
from shopbound.solvers.backends.trust import fit_of
from shopbound.solvers.engine import Budget

_CUTOFF_OPTIONS = {"highs": "objective_bound", "cbc": "cutoff"}


class Backend:
    """A program on one solver. Rows may be added and dropped between solves, and an LP then restarts warm."""

    def __init__(
        self, program: Program, solver: str = "highs", threads: int = 1, seed: int = 0, resolution: float = 1.0
    ) -> None:
        self.program, self._solver, self._threads, self._seed = program, solver, threads, seed
        self.fit = fit_of(program, resolution)
        self._scaling = Scaling(program, self.fit.resolution if resolution != 1 else 1)
        scaled, self._divisors = self._scaling.apply(program)
        self._engine = _engine(solver, scaled)

    def add_rows(self, matrix: Any, lower: Any = -np.inf, upper: Any = np.inf) -> None:
        known = len(self._divisors)
        self.program = self.program.with_rows(matrix, lower, upper)
        rows, divisors = self._scaling.rows(self.program.matrix[known:])
        self._engine.add_rows(
            rows, self.program.row_lower[known:] / divisors, self.program.row_upper[known:] / divisors
        )
        self._divisors = np.concatenate((self._divisors, divisors))

    def keep_rows(self, keep: Array) -> None:
        self.program, self._divisors = self.program.only_rows(keep), self._divisors[keep]
        self._engine.keep_rows(keep)

    def basis(self) -> Basis | None:
        """Of the LP that was solved last, if the solver can hand it to another."""
        return self._engine.basis()

    def start_from(self, basis: Basis | None) -> None:
        if basis is not None:
            self._engine.start_from(basis)

    def solve(
        self,
        budget: Budget,
        *,
        start: Array | None = None,
        whole_objective: bool = False,
        on_solution: Callable[[Array], object] = lambda values: None,
        on_bound: Callable[[float], object] = lambda bound: None,
        tuning: Tuning = UNTUNED,
        cutoff: float = math.inf,
    ) -> Outcome:
        """The outcome's bound has its numerical error taken off, so it is safe to round up.

        If `fit.doubt` says that the numbers do not suit the solver, a MILP gives solutions only.

        `whole_objective` promises that the optimum is an integer, which lets the search stop sooner.
        Only solutions below `cutoff` are sought. If there is none, it is the bound.
        """
        program, scaling, fit = self.program, self._scaling, self.fit
        if budget.expired:
            return Outcome("stopped")
        largest = float(
            np.abs(program.cost) @ np.where(program.cost == 0, 0, np.maximum(-program.lower, program.upper))
        )
        gap = max(0.0, 0.9 - 2 * fit.error(largest)) if whole_objective else 0.0

        has_own_cutoff = cutoff < math.inf
        if has_own_cutoff:
            tuning, gap = replace(tuning, options={**tuning.options, _CUTOFF_OPTIONS[self._solver]: cutoff}), 0.0
        tuning = tuning.converted(lambda value: (value - program.offset) / scaling.cost)
        cutoff = math.inf if tuning.cutoff is None else tuning.cutoff

        def safe(bound: float) -> float:
            if fit.doubt or not math.isfinite(bound):
                return -math.inf
            bound = min(bound, cutoff) * scaling.cost
            return bound + program.offset - fit.error(bound) - 4 * EPSILON * abs(program.offset)

        request = Request(
            budget,
            self._threads,
            self._seed,
            gap / scaling.cost,
            None if start is None else start / scaling.columns,
            lambda values: on_solution(values * scaling.columns),
            lambda bound: on_bound(safe(bound - gap / scaling.cost)),
            tuning,
        )
        try:
            raw = self._engine.solve(request)
        except SolverError:
            if not fit.doubt:
                raise
            raw = Outcome("stopped")
        if (fit.doubt or cutoff < math.inf) and raw.ending in ("infeasible", "unbounded"):
            is_proof = has_own_cutoff and raw.ending == "infeasible"
            return Outcome("stopped", bound=safe(cutoff) if is_proof else -math.inf)
        if raw.ending in ("infeasible", "unbounded"):
            return Outcome(raw.ending, bound=math.inf if raw.ending == "infeasible" else -math.inf, nodes=raw.nodes)
        values = None if raw.values is None else raw.values * scaling.columns
        if not program.integer.any():
            duals = np.zeros(len(self._divisors)) if raw.duals is None else raw.duals * scaling.cost / self._divisors
            return Outcome(raw.ending, values, program.dual_bound(duals), duals, pivots=raw.pivots)
        # Nodes within the gap of the solution were dropped, whatever the solver reports as its bound.
        dropped = math.inf if values is None else (program.value(values) - program.offset - gap) / scaling.cost
        return Outcome(raw.ending, values, safe(min(raw.bound, dropped)), nodes=raw.nodes)


def farkas_ray(program: Program, solver: str, budget: Budget) -> Array | None:
    """Multipliers on the rows that prove that even the LP has no solution: the duals of its least violation."""
    count, nothing = len(program.row_lower), replace(program.relaxed(), cost=0 * program.cost, offset=0.0)
    elastic = Program.of(
        np.append(nothing.cost, np.ones(2 * count)),
        np.append(program.lower, np.zeros(2 * count)),
        np.append(program.upper, np.full(2 * count, np.inf)),
    )
    matrix = sparse.hstack((program.matrix, sparse.eye_array(count), -sparse.eye_array(count)))
    ray = Backend(elastic.with_rows(matrix, program.row_lower, program.row_upper), solver).solve(budget).duals
    return ray if ray is not None and nothing.dual_bound(ray) > 0 else None


def _engine(solver: str, program: Program) -> Engine:
    try:
        if solver == "cbc":
            from shopbound.solvers.backends.engines.cbc import Cbc

            return Cbc(program)
        from shopbound.solvers.backends.engines.highs_process import KillableHighs

        return KillableHighs(program)
    except ImportError as error:
        raise SolverError(f"the solver {solver} cannot be loaded: {error}") from None
