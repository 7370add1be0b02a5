"""A Pyomo model that a user wrote from scratch, on HiGHS or CBC."""

import math
from typing import Any

import numpy as np

from shopbound.data import InputError
from shopbound.data.numbers import Number, plain
from shopbound.models.formulation import Model
from shopbound.solvers.backends.backend import Backend
from shopbound.solvers.backends.engine import Outcome
from shopbound.solvers.backends.pyomo_logic import as_linear_rows
from shopbound.solvers.backends.pyomo_program import ModelProgram
from shopbound.solvers.engine import Budget, Run
from shopbound.solvers.engine.supervisor import supervise

# What is only the safety margin of a bound, or a solver's tolerance, is not shown.
_SHOWN_DIGITS = 10


def figures_of(model: Model, run: Run) -> tuple[Any, ...]:
    """Those of a `Comparison`'s row, from the variables on. The model's variables hold its solution afterwards."""
    with as_linear_rows(model):
        compiled = ModelProgram(model)
        program, seconds = compiled.program, run.budget.remaining

        def solved(backend: Backend) -> Outcome:
            found, budget = [Outcome("stopped")], Budget(seconds)
            if compiled.contradiction:
                return Outcome("infeasible", bound=math.inf)
            if supervise(lambda: found.append(backend.solve(budget)), budget):
                raise KeyboardInterrupt
            return found[-1]

        def shown(value: float) -> Number | None:
            return plain(compiled.sense * float(f"{value:.{_SHOWN_DIGITS}g}")) if math.isfinite(value) else None

        relaxed, began = solved(Backend(program.relaxed(), run.solver)), run.seconds
        backend = Backend(program, run.solver, run.threads)
        outcome, value = solved(backend), math.inf
        if outcome.ending == "unbounded":
            raise InputError(f"the objective of the model {model.name} is unbounded")
        if outcome.values is not None:
            # With the integers fixed exactly, no tolerance can leak through a big M.
            polished = solved(Backend(program.with_integers_at(outcome.values), run.solver)).values
            values = np.round(outcome.values if polished is None else polished, 9)
            compiled.load(values)
            value = program.value(values)
    is_optimal = outcome.ending == "optimal" and value - outcome.bound <= 5 * backend.fit.error(value)
    status = (
        "optimal" if is_optimal else "feasible" if value < math.inf else outcome.ending.replace("stopped", "unknown")
    )
    binaries = int(np.sum(program.integer & (program.lower == 0) & (program.upper == 1)))
    lp_bound = shown(relaxed.bound) if relaxed.ending == "optimal" else None
    results = shown(value), shown(value if is_optimal else outcome.bound), status, outcome.nodes
    return len(compiled.columns), binaries, len(compiled.rows), lp_bound, None, *results, round(run.seconds - began, 3)
