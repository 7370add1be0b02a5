"""A changed model on any solver that Pyomo can call, such as Gurobi, CPLEX or SCIP."""

import io
import logging
import math
from contextlib import suppress
from typing import Any

import pyomo.environ as pyo
from pyomo.common.errors import ApplicationError, PyomoException
from pyomo.common.log import LoggingIntercept
from pyomo.opt import TerminationCondition

from shopbound.data import InputError, SolverError
from shopbound.data.errors import brief, suggest
from shopbound.solvers.backends.engine import Outcome, Tuning
from shopbound.solvers.backends.pyomo_program import ModelProgram
from shopbound.solvers.backends.pyomo_reading import INFINITE
from shopbound.solvers.backends.trust import fit_of
from shopbound.solvers.changed_models.changed_model import ChangedModel
from shopbound.solvers.changed_models.milp import Verdict, conclude

# Each solver's names for the gap, threads, seed and seconds. They stop at a relative gap of 1e-4 unless told otherwise,
# and some of Pyomo's interfaces ignore its own `timelimit`.
_SETTINGS = {
    "gurobi": ("MIPGap", "Threads", "Seed", "TimeLimit"),
    "cplex": ("mip_tolerances_mipgap", "threads", "randomseed", "timelimit"),
    "xpress": ("miprelstop", "threads", "randomseed", "timelimit"),
    "scip": ("limits/gap", "lp/threads", "randomization/randomseedshift", "limits/time"),
}
# Loading the solver's answer into the model takes this share of the time, at most these seconds.
_LOADING_SHARE, _MOST_LOADING_SECONDS = 0.05, 0.5


def pyomo_solver(name: str) -> Any:
    """The solver's program or, failing that, its Python package."""
    variants = [variant for variant in (name, f"{name}_direct", f"{name}_persistent") if variant in pyo.SolverFactory]
    if not variants:
        known = ["auto", "highs", "cbc", "cp-sat", *_SETTINGS, *pyo.SolverFactory]
        raise InputError(f"there is no solver {brief(name)}; {suggest(name, known)}")
    for variant in variants:
        with (
            LoggingIntercept(io.StringIO(), "pyomo", logging.WARNING),
            suppress(ApplicationError, PyomoException, ImportError),
        ):
            if (solver := pyo.SolverFactory(variant)).available(exception_flag=False):
                return solver
    raise SolverError(f"Pyomo cannot find {name} on this machine; install it, or use the solver highs")


def solve_by_other(changed: ChangedModel, verdict: Verdict, name: str, solver: Any, tuning: Tuning) -> None:
    run, model = changed.run, changed.model
    if changed.formulation.is_lazy:
        raise InputError(f"{name} cannot add the constraints of lp1 as they are needed; build it with compact=True")
    with run.budget.interrupting():
        compiled = ModelProgram(model)
    if compiled.contradiction:
        changed.prove(math.inf, name)
        return
    fit = fit_of(compiled.program.tightened(), float(changed.instance.tick))
    seconds = run.budget.remaining - min(_LOADING_SHARE * run.budget.remaining, _MOST_LOADING_SECONDS)
    own_names = next((names for family, names in _SETTINGS.items() if family in name.split("_")), ())
    options = dict(zip(own_names, (0, run.threads, run.seed, seconds))) | dict(tuning.options)
    limit = {} if own_names else {"timelimit": math.ceil(seconds)}
    try:
        results = solver.solve(model, tee=tuning.log, options=options, load_solutions=False, **limit)
    except Exception as error:  # Each solver's interface has errors of its own.
        raise SolverError(f"{name} failed: {error}") from None
    condition, values = results.solver.termination_condition, None
    if condition == TerminationCondition.unbounded:
        raise InputError("the model's objective is unbounded")
    with changed.lock, LoggingIntercept(io.StringIO(), "pyomo", logging.WARNING):
        if len(results.solution) and not changed.is_finished and condition != TerminationCondition.infeasible:
            # Pyomo refuses a solution if it has no name for the limit that the solver met. We check it ourselves.
            results.solver.status = pyo.SolverStatus.ok
            model.solutions.load_from(results)
            # A variable that no row uses keeps whatever value it had.
            values = compiled.vector().clip(compiled.program.lower, compiled.program.upper)
    reported = results.problem.lower_bound if changed.sense == 1 else results.problem.upper_bound
    bound = changed.sense * reported if isinstance(reported, int | float) and abs(reported) < INFINITE else -math.inf
    if condition == TerminationCondition.infeasible:
        bound = math.inf if tuning.cutoff is None else -math.inf
    else:
        bound = bound if tuning.cutoff is None else min(bound, changed.sense * tuning.cutoff)
        bound -= fit.error(bound)
    is_optimal = condition == TerminationCondition.optimal
    has_ended_early = not is_optimal and bound < math.inf and run.budget.remaining > _MOST_LOADING_SECONDS
    verdict.met_own_limit = bool(tuning.options) and has_ended_early
    outcome = Outcome(
        "optimal" if is_optimal else "stopped", values, -math.inf if fit.doubt else bound, nodes=_nodes(solver, results)
    )
    conclude(changed, verdict, compiled, fit, outcome, name)


def _nodes(solver: Any, results: Any) -> int | None:
    """Pyomo has no one place for the count."""
    counts = [results.solver.statistics.branch_and_bound.number_of_created_subproblems]
    with suppress(Exception):
        own = vars(solver)["_solver_model"]
        counts.append(own.getNNodes() if hasattr(own, "getNNodes") else own.NodeCount)
    return next((int(count) for count in counts if isinstance(count, int | float)), None)
