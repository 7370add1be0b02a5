"""A changed model on a MILP solver. Nothing is assumed of it, and no operation is moved."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from shopbound.data import FlexibleOrders, InputError
from shopbound.data.numbers import Array
from shopbound.solvers.backends.backend import Backend
from shopbound.solvers.backends.engine import UNTUNED, Outcome, Tuning
from shopbound.solvers.backends.program import Program
from shopbound.solvers.backends.pyomo_program import ModelProgram
from shopbound.solvers.backends.trust import TOO_FINE, Fit
from shopbound.solvers.changed_models.changed_model import ChangedModel
from shopbound.solvers.changed_models.solutions import FINISHING_SECONDS, offer_point
from shopbound.solvers.engine import Budget

# An end this many times beyond the horizon is only a way to write "no limit", until a solution gets near it.
_FAR, _LEAST_FAR = 1e3, 1e6
# A bound this many numerical errors below a solution is short of it for another reason.
_ERRORS_IN_A_GAP = 100


@dataclass
class Verdict:
    """What a solver had to say besides its solutions and bounds.

    Attributes:
        doubt: Why the numbers stood in the way of a proof.
        met_own_limit: Whether one of the user's options ended the solver's run.
        relaxed_point: Loads the optimum of a model that need not be a schedule.
    """

    doubt: str | None = None
    is_solved: bool = False
    has_solution: bool = False
    is_rounded: bool = False
    met_own_limit: bool = False
    nodes: int | None = None
    relaxed_point: Callable[[], object] | None = None


def solve_by_milp(
    changed: ChangedModel,
    verdict: Verdict,
    solver: str,
    budget: Budget,
    threads: int,
    tuning: Tuning = UNTUNED,
    doubted_share: float = 1.0,
) -> None:
    """Starts from the best solution so far. A solver whose bound will not count gets `doubted_share` of the time."""
    with budget.interrupting():
        compiled = ModelProgram(changed.model, changed.memory.readers[False] if changed.is_from_scratch else None)
    if compiled.contradiction:
        changed.run.notes.append(f"no values can satisfy {compiled.contradiction}")
        changed.prove(math.inf, solver)
        return
    with changed.lock:
        start = compiled.vector() if changed.candidates and changed.candidates[-1].load() else None
    tuning = tuning.converted(lambda value: compiled.sense * value)
    whole = compiled.program.tightened() if compiled.program.integer.any() else compiled.program
    far = max(_LEAST_FAR, _FAR * changed.formulation.horizon) * max(1.0, float(changed.instance.weights.sum()))
    # A model from scratch has no horizon to tell a far end by.
    for program in (whole,) if changed.is_from_scratch else (whole.without_ends_beyond(far), whole):
        backend = Backend(program, solver, threads, changed.run.seed, float(changed.instance.tick))
        share = budget.part(doubted_share if backend.fit.doubt and program.integer.any() else 1)
        if backend.fit.doubt and program.integer.any():
            changed.prove(compiled.solve(Backend(program.relaxed(), solver), share).bound, solver)
        outcome = compiled.solve(
            backend, share, start=start, tuning=tuning, on_bound=partial(changed.prove, method=solver)
        )
        if outcome.ending != "unbounded" and (
            _is_within(whole, outcome.values) if outcome.values is not None else not backend.fit.doubt or share.expired
        ):
            break
    if outcome.ending == "unbounded":
        raise InputError("the model's objective is unbounded")
    verdict.met_own_limit = bool(tuning.options) and outcome.ending == "stopped" and not share.expired
    if backend.fit.doubt and outcome.values is None and tuning.cutoff is None:
        # An "infeasible" that is doubted counts as "stopped" too.
        verdict.met_own_limit = False
    if changed.formulation.is_lazy:
        with changed.lock:
            compiled.keep_cuts(backend.program, len(program.row_lower), outcome)
    if outcome.values is not None and program.integer.any():
        # With the integers fixed exactly, no tolerance can leak through a big M.
        fixed = Backend(
            backend.program.with_integers_at(outcome.values), solver, resolution=float(changed.instance.tick)
        )
        polished = fixed.solve(Budget(FINISHING_SECONDS)).values
        outcome = outcome if polished is None else replace(outcome, values=polished)
    conclude(changed, verdict, compiled, backend.fit, outcome, solver)


def conclude(
    changed: ChangedModel, verdict: Verdict, compiled: ModelProgram, fit: Fit, outcome: Outcome, solver: str
) -> None:
    """Takes a solver's last solution and its bound, from which the numerical error has been taken."""
    changed.resolution = min(changed.resolution, max(fit.resolution, 1e-12))
    verdict.nodes, verdict.is_solved, verdict.doubt = outcome.nodes, outcome.ending == "optimal", fit.doubt
    if outcome.values is not None:
        values, verdict.has_solution = np.where(compiled.program.integer, np.rint(outcome.values), outcome.values), True
        verdict.is_rounded = offer_point(changed, compiled.columns, values, compiled.program.value(values), solver)
        verdict.relaxed_point = partial(compiled.load, values)
    if math.isfinite(outcome.bound) and not fit.doubt:
        # Half the finest step of the objective: no other value that it can take lies as near.
        speeds = changed.instance.in_ticks().speeds.tolist() if isinstance(changed.instance, FlexibleOrders) else [1]
        changed.proof_tolerance = min(
            5 * fit.error(outcome.bound - compiled.program.offset), fit.objective_unit / math.lcm(*speeds) / 2
        )
    changed.prove(outcome.bound, solver)
    if verdict.is_solved and not changed.closed and outcome.values is not None and not fit.doubt:
        value, error = compiled.program.value(outcome.values), fit.error(outcome.bound)
        # A solver also says "optimal" at a gap that its options allow.
        verdict.met_own_limit = value - outcome.bound > _ERRORS_IN_A_GAP * error + 1e-6
        if changed.value <= value + error and not verdict.met_own_limit:
            verdict.doubt = TOO_FINE


def _is_within(program: Program, values: Array) -> bool:
    activity = program.matrix @ values
    pairs = ((values, program.lower, program.upper), (activity, program.row_lower, program.row_upper))
    return all(np.allclose(found, found.clip(low, high), 1e-6, _LEAST_FAR / _FAR) for found, low, high in pairs)
