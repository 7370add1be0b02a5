"""The HiGHS engine."""

import math
import threading
from typing import Any

import highspy
import numpy as np

from shopbound.data import InputError, SolverError
from shopbound.data.numbers import Array
from shopbound.solvers.backends.engine import Basis, Ending, Outcome, Request
from shopbound.solvers.backends.program import Program

# On larger MILPs, HiGHS goes for seconds without looking at the clock, so they get a process that can be killed.
MOST_TERMS_IN_PROCESS = 40_000

# Under a work limit: what a pivot costs, and how many pivots a run and a look at the limits are worth.
_PIVOT_NANOSECONDS, _NANOSECONDS_PER_TERM, _PIVOTS_PER_RUN, _PIVOTS_PER_CHECK = 30_000, 8, 30, 60
_Status = highspy.HighsModelStatus
_ENDINGS: dict[Any, Ending] = {
    _Status.kOptimal: "optimal",
    _Status.kInfeasible: "infeasible",
    _Status.kUnbounded: "unbounded",
    _Status.kTimeLimit: "stopped",
    _Status.kInterrupt: "stopped",
    _Status.kIterationLimit: "stopped",
    _Status.kSolutionLimit: "stopped",
    _Status.kObjectiveBound: "stopped",
    _Status.kObjectiveTarget: "stopped",
    _Status.kMemoryLimit: "stopped",
    _Status.kUnknown: "stopped",
}
_pool = threading.local()


def loaded(program: Program) -> Any:
    """A silent HiGHS that holds the program."""
    highs = highspy.Highs()
    highs.setOptionValue("output_flag", False)
    matrix = program.matrix
    status = highs.passModel(
        *matrix.shape[::-1],
        matrix.nnz,
        int(highspy.MatrixFormat.kRowwise),
        int(highspy.ObjSense.kMinimize),
        program.offset,
        *(program.cost, program.lower, program.upper, program.row_lower, program.row_upper),
        *(matrix.indptr.astype(np.int32), matrix.indices.astype(np.int32), matrix.data),
        program.integer.astype(np.int32),
    )
    if status == highspy.HighsStatus.kError:
        raise SolverError("HiGHS refused the model: a coefficient or bound is not a usable number")
    return highs


class Highs:
    def __init__(self, program: Program) -> None:
        self._program = program
        self._is_milp = bool(program.integer.any())
        self._highs = loaded(program)

    def add_rows(self, matrix: Any, lower: Array, upper: Array) -> None:
        if self._is_milp:
            self._program = self._program.with_rows(matrix, lower, upper)
        starts, columns = matrix.indptr[:-1].astype(np.int32), matrix.indices.astype(np.int32)
        self._highs.addRows(len(lower), lower, upper, matrix.nnz, starts, columns, matrix.data)

    def keep_rows(self, keep: Array) -> None:
        if self._is_milp:
            self._program = self._program.only_rows(keep)
        dropped = np.flatnonzero(~keep).astype(np.int32)
        self._highs.deleteRows(len(dropped), dropped)

    def basis(self) -> Basis | None:
        found = self._highs.getBasis()
        if not found.valid:
            return None
        return Basis(*(np.array(list(map(int, states))) for states in (found.col_status, found.row_status)))

    def start_from(self, basis: Basis) -> None:
        """As an "alien" one, which HiGHS completes if it has too few or too many basic members."""
        given, states = highspy.HighsBasis(), {int(own): own for own in highspy.HighsBasisStatus.__members__.values()}
        given.col_status, given.row_status = ([states[state] for state in own.tolist()] for own in basis)
        given.alien = True
        self._highs.setBasis(given)

    def solve(self, request: Request) -> Outcome:
        highs = self._highs
        status = self._run(request)
        if status in (_Status.kUnknown, _Status.kSolveError, _Status.kNotset) and not self._is_milp:
            highs.clearSolver()  # A warm start can run into numerical trouble that a cold one avoids.
            status = self._run(request)
        if status == _Status.kUnboundedOrInfeasible:
            highs.setOptionValue("presolve", "off")
            status = self._run(request)
        if status == _Status.kUnboundedOrInfeasible:
            return Outcome("unbounded")
        if status not in _ENDINGS:
            raise SolverError(f"HiGHS ended with '{highs.modelStatusToString(status)}'")
        info, solution = highs.getInfo(), highs.getSolution()
        feasible = info.primal_solution_status == int(highspy.SolutionStatus.kSolutionStatusFeasible)
        values = np.array(solution.col_value) if feasible or status == _Status.kOptimal else None
        if self._is_milp:
            searched = info.valid and info.mip_node_count >= 0 and status != _Status.kUnknown
            bound = info.mip_dual_bound if searched else -math.inf
            return Outcome(_ENDINGS[status], values, bound, nodes=max(0, info.mip_node_count))
        duals = np.array(solution.row_dual) if solution.dual_valid else None
        return Outcome(_ENDINGS[status], values, duals=duals, pivots=max(0, info.simplex_iteration_count))

    def _run(self, request: Request) -> Any:
        highs, budget = self._highs, request.budget
        # HiGHS sizes a pool for each calling thread once, and refuses another count until it is reset.
        if getattr(_pool, "threads", None) != request.threads:
            highspy.Highs.resetGlobalScheduler(True)
            _pool.threads = request.threads
        spent = 0 if self._is_milp else highs.getRunTime()
        options = {
            "threads": request.threads,
            "random_seed": request.seed,
            "time_limit": spent + budget.timed.remaining,
        }
        pivot = _PIVOT_NANOSECONDS + _NANOSECONDS_PER_TERM * highs.getNumNz()
        if budget.counts_work and not self._is_milp:
            options["simplex_iteration_limit"] = min(2**31 - 1, int(1e9 * budget.remaining / pivot))
        for name, value in (options | {"mip_rel_gap": 0.0, "mip_abs_gap": request.gap}).items():
            highs.setOptionValue(name, value)
        for name, value in request.tuning.options.items():
            if highs.setOptionValue(name, value) != highspy.HighsStatus.kOk:
                raise InputError(f"HiGHS has no option {name!r} that takes {value!r}")
        if request.start is not None and self._is_milp:
            highs.setSolution(len(request.start), np.arange(len(request.start), dtype=np.int32), request.start)
        errors: list[BaseException] = []
        best_bound = -math.inf

        def on_check(event: Any) -> None:
            nonlocal best_bound
            if self._is_milp and budget.counts_work:
                budget.spend(pivot * _PIVOTS_PER_CHECK)
            if self._is_milp and best_bound < event.data_out.mip_dual_bound < math.inf:
                best_bound = event.data_out.mip_dual_bound
                request.on_bound(best_bound)
            event.data_in.user_interrupt = bool(errors or budget.flag[0])

        def on_solution(event: Any) -> None:
            try:
                request.on_solution(np.array(event.data_out.mip_solution))
            except Exception as error:  # It must not unwind through HiGHS.
                errors.append(error)

        highs.clearCallbacks()
        if request.tuning.log:
            # Through Python's own output, so that a notebook shows it too.
            highs.setOptionValue("output_flag", True)
            highs.setOptionValue("log_to_console", False)
            highs.cbLogging.subscribe(lambda event: print(event.message, end="", flush=True))
        if self._is_milp:
            highs.cbMipInterrupt.subscribe(on_check)
            highs.cbMipImprovingSolution.subscribe(on_solution)
        elif highs.getNumNz() > MOST_TERMS_IN_PROCESS:
            # Called on every pivot, so only worth it where an LP can take long.
            highs.cbSimplexInterrupt.subscribe(on_check)
        highs.run()
        budget.spend(
            pivot * (_PIVOTS_PER_RUN + (0 if self._is_milp else max(0, highs.getInfo().simplex_iteration_count)))
        )
        if errors:
            raise errors[0]
        return highs.getModelStatus()
