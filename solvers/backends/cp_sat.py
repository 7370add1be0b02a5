"""Running a CP-SAT model: its time limit, its threads, and its solutions and bounds as they come."""

import math
import threading
from collections.abc import Callable, Mapping
from contextvars import copy_context
from functools import partial
from operator import mul
from typing import Any

from ortools.sat.python import cp_model

from shopbound.data import InputError, Schedule, SolverError
from shopbound.solvers.backends.engine import UNTUNED, Tuning
from shopbound.solvers.engine import Budget, Run

NAME = "cp-sat"
_POLL_SECONDS = 0.01
# Under a work limit: what a constraint costs to build and load, and a unit of CP-SAT's own count of its work.
_LOADING_NANOSECONDS, _SECONDS_PER_DETERMINISTIC_UNIT = 50_000, 8.0
# This part of the presolve adds coefficients up in 32 bits, and beyond them cuts off solutions (OR-Tools issue 5293).
# A model's own numbers do not show when: the presolve makes new constraints.
_WITHOUT_OVERFLOW = {"presolve_inclusion_work_limit": 0}
Values = Callable[[Any], int]


def solve_cp_sat(
    run: Run, model: Any, schedule_from: Callable[[Values], Schedule], budget: Budget, threads: int, **parameters: Any
) -> None:
    """The model minimises the run's objective."""
    if "overflow" in model.validate():
        run.notes.append("the numbers are too large for CP-SAT's 64 bits; round the times and weights")
        return
    settings = {"num_workers": threads, "random_seed": run.seed} | parameters
    run_cp_sat(
        model, lambda value: run.offer(schedule_from(value), NAME), partial(run.prove, method=NAME), budget, settings
    )


def run_cp_sat(
    model: Any,
    on_solution: Callable[[Values], object],
    on_bound: Callable[[float], object],
    budget: Budget,
    settings: Mapping[str, Any],
    tuning: Tuning = UNTUNED,
) -> int:
    """A bound is a whole number, or infinite if there is no solution. Returns the number of branches."""
    errors: list[Exception] = []
    # CP-SAT calls back from threads of its own, but what they find is the gain of this one's stage.
    context = copy_context()

    class Offers(cp_model.CpSolverSolutionCallback):
        def on_solution_callback(self) -> None:
            try:
                context.copy().run(on_solution, self.value)
            except Exception as error:  # It must not unwind through CP-SAT.
                errors.append(error)
            if errors or budget.flag[0]:
                self.stop_search()

    def take_bound(bound: float) -> None:
        context.copy().run(on_bound, _at_most(bound))
        if budget.flag[0]:
            solver.stop_search()

    if budget.expired:
        return 0
    solver: Any = cp_model.CpSolver()
    solver.best_bound_callback = take_bound
    most_seconds = budget.timed.remaining + budget.timed.overtime
    defaults = {"catch_sigint_signal": False, "absolute_gap_limit": 0, "max_time_in_seconds": most_seconds}
    if budget.counts_work:
        budget.spend(_LOADING_NANOSECONDS * len(model.proto.constraints))
        defaults["max_deterministic_time"] = budget.remaining / _SECONDS_PER_DETERMINISTIC_UNIT
    if tuning.log:
        defaults |= {"log_search_progress": True, "log_to_stdout": False}
        solver.log_callback = print
    for name, value in {**defaults, **_WITHOUT_OVERFLOW, **settings, **tuning.options}.items():
        _set_parameter(solver.parameters, name, value)
    if solver.parameters.fix_variables_to_their_hinted_value:
        # CP-SAT then speaks of the hint alone.
        on_bound = lambda bound: None  # noqa: E731
    finished = threading.Event()

    def watch() -> None:
        while not finished.wait(_POLL_SECONDS):
            if budget.timed.expired:
                solver.stop_search()

    watcher = threading.Thread(target=watch, daemon=True)
    watcher.start()
    try:
        status = solver.solve(model, Offers())
    finally:
        finished.set()
        watcher.join()
    budget.spend(1e9 * _SECONDS_PER_DETERMINISTIC_UNIT * solver.deterministic_time)
    if errors:
        raise errors[0]
    if status == cp_model.MODEL_INVALID:
        if tuning.options and not model.validate():
            raise InputError(f"CP-SAT refused its options: {solver.solution_info()}")
        raise SolverError(f"CP-SAT refused the model: {model.validate() or solver.solution_info()}")
    if status == cp_model.INFEASIBLE:
        on_bound(math.inf)
    elif status in (cp_model.OPTIMAL, cp_model.FEASIBLE):
        on_bound(_at_most(solver.best_objective_bound))
    # With a gap that the user allowed, CP-SAT says "optimal" too.
    if status == cp_model.OPTIMAL and not tuning.options:
        objective, solution = model.proto.objective, solver.response_proto.solution
        on_bound(
            sum(map(mul, objective.coeffs, (solution[variable] for variable in objective.vars)))
            + _at_most(objective.offset)
        )
    return int(solver.num_branches)


def _set_parameter(parameters: Any, name: str, value: Any) -> None:
    """An enum may be given by its name or its number, and a repeated field as a list."""
    try:
        current = getattr(parameters, name)
        if hasattr(current, "__members__") and not isinstance(value, type(current)):
            members = {key: member for member in current.__members__.values() for key in (member.name, member.value)}
            setattr(parameters, name, members[value.upper() if isinstance(value, str) else value])
        elif hasattr(current, "append"):
            for entry in [value] if isinstance(value, str) else value:
                current.append(entry)
        else:
            setattr(parameters, name, value)
    except (AttributeError, KeyError, TypeError):
        raise InputError(f"CP-SAT has no option {name!r} that takes {value!r}") from None


def _at_most(reported: float) -> int:
    """CP-SAT counts in integers but reports doubles, whose last digits say nothing above 2^52."""
    return round(reported) - (int(abs(reported) / 2**50) if abs(reported) >= 2**52 else 0)
