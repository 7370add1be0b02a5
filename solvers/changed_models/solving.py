"""Solving a model as it stands, with the solver that the user chose, and what the result may claim."""

import math
import time
from collections.abc import Callable, Iterator
from fractions import Fraction
from functools import cache, partial

from pyomo.common.gc_manager import PauseGC

from shopbound.data import InputError, Result, Schedule
from shopbound.data.numbers import Number, plain
from shopbound.data.schedules.result import Status
from shopbound.models.formulation import Model, formulation_of
from shopbound.solvers.backends.engine import Tuning
from shopbound.solvers.backends.pyomo_logic import as_linear_rows
from shopbound.solvers.backends.pyomo_reading import linear_terms
from shopbound.solvers.backends.trust import withheld
from shopbound.solvers.changed_models.auto.kits import kit_for_model
from shopbound.solvers.changed_models.auto.routes import DOUBTED_SHARE, Routes
from shopbound.solvers.changed_models.changed_model import ChangedModel
from shopbound.solvers.changed_models.milp import Verdict, solve_by_milp
from shopbound.solvers.changed_models.other_solvers import pyomo_solver, solve_by_other
from shopbound.solvers.engine import Run
from shopbound.solvers.engine.faults import fault
from shopbound.solvers.engine.results import checked_objective, job_order
from shopbound.solvers.engine.supervisor import INTERRUPTED, supervise
from shopbound.solvers.steering.components import Kit
from shopbound.solvers.steering.dry_run import Plan, plan_of_kit, plan_of_one
from shopbound.solvers.steering.executor import solve_by_plan
from shopbound.solvers.steering.stopgap import Stopgap

# Setting the last solution's variables and evaluating its rows has to fit within the limit too. That takes this many
# times as long as reading the model did.
_FINISHING_PER_READING, _MOST_FINISHING_SHARE = 12, 0.7
_READING_SECONDS_PER_ENTRY, _SLOWEST_MACHINE = 3e-7, 10
_OWN_SOLVERS = ("auto", "highs", "cbc", "cp-sat")
Steering = Callable[[Routes], Kit]


def solve_as_it_stands(
    model: Model,
    run: Run,
    solver: str,
    start: Schedule | None,
    tuning: Tuning,
    verdict: Verdict | None = None,
    first_suffices: bool = False,
    steering: Steering = kit_for_model,
) -> Result:
    """`verdict` is filled with what the solver had to say besides the result."""
    with as_linear_rows(model):
        return _solved(model, run, _as_named(solver), start, tuning, verdict or Verdict(), first_suffices, steering)


def plan_for_model(model: Model, run: Run, solver: str, steering: Steering) -> Plan:
    solver = _as_named(solver)
    if solver not in _OWN_SOLVERS:
        pyomo_solver(solver)
    if solver != "auto" or formulation_of(model).guarantee is not None:
        return plan_of_one(run, "highs" if solver == "auto" else solver, "model")
    with as_linear_rows(model):
        return plan_of_kit(run, _kit(Routes(ChangedModel(model, run), Verdict()), steering))


def _as_named(solver: str) -> str:
    return str(solver).lower().replace("cp_sat", "cp-sat")


def _kit(routes: Routes, steering: Steering) -> Kit:
    """From here on the run's stages can reach the routes."""
    routes.changed.run.model = routes
    return steering(routes)


def _solved(
    model: Model,
    run: Run,
    solver: str,
    start: Schedule | None,
    tuning: Tuning,
    verdict: Verdict,
    first_suffices: bool,
    steering: Steering,
) -> Result:
    other = None if solver in _OWN_SOLVERS else pyomo_solver(solver)
    if solver == "auto" and (tuning.options or tuning.log):
        raise InputError("solver options and the log are for one solver; name it, as in solver='highs'")
    if other is not None and run.budget.counts_work:
        raise InputError(f"the work of {solver} cannot be counted; give it a time limit")
    began = time.monotonic()
    changed = ChangedModel(model, run)
    reading = _READING_SECONDS_PER_ENTRY * (changed.blueprint.size + len(changed.changes.rows))
    if not run.budget.counts_work:
        # A slow or busy machine shows itself while it reads.
        reading = max(reading, min(time.monotonic() - began, _SLOWEST_MACHINE * reading))
    finishing = _FINISHING_PER_READING * reading / (run.budget.remaining or 1)
    run.budget = run.budget.part(1 - min(_MOST_FINISHING_SHARE, finishing))
    changed.first_suffices = first_suffices
    is_relaxation = changed.formulation.guarantee is not None

    memory = changed.memory
    routes = cache(partial(Routes, changed, verdict))
    stopgap = Stopgap(run, lambda budget: routes().without_kernels(budget), lambda: bool(changed.candidates))

    def work() -> None:
        if start is not None:
            routes().offer(start, "start")
            if not changed.candidates:
                run.notes.append("the start was not used: the model does not allow it")
        if changed.is_from_scratch:
            _take_own_values(changed)
        if memory.schedule is not None and solver == "auto" and not is_relaxation:
            routes().offer(memory.schedule, "earlier solve")
        if run.budget.expired:
            return
        if solver == "auto" and not is_relaxation:
            solve_by_plan(run, _kit(routes(), steering))
        elif solver == "cp-sat":
            if changed.formulation.is_lazy:
                raise InputError(
                    "cp-sat cannot add the constraints of lp1 as they are needed; build it with compact=True"
                )
            if not routes().cp_sat(run.budget, run.threads, tuning):
                run.notes.append(
                    "CP-SAT works on a grid, and this model's optimum need not lie on one, so it gave no bound"
                )
        else:
            if other is None:
                solve_by_milp(
                    changed,
                    verdict,
                    "highs" if solver == "auto" else solver,
                    run.budget,
                    run.threads,
                    tuning,
                    DOUBTED_SHARE,
                )
            else:
                solve_by_other(changed, verdict, solver, other, tuning)
            if verdict.doubt and not (is_relaxation or verdict.met_own_limit or run.budget.expired):
                # The solver's word is no proof here, so methods that count in integers are asked for one.
                run.details["solver_doubted"] = verdict.doubt
                solve_by_plan(run, _kit(routes(), steering))

    is_interrupted = supervise(work, run.budget, stopgap.poll, is_held_up=stopgap.is_held_up)
    run.notes += [INTERRUPTED] * is_interrupted + stopgap.finish()
    result = _result(changed, verdict, "highs" if solver == "auto" else solver)
    memory.schedule = result.schedule or memory.schedule
    return result


def _take_own_values(changed: ChangedModel) -> None:
    """The variables of a model from scratch may hold a solution already. All is read first, so nothing odd slips by."""
    with changed.run.budget.interrupting(), PauseGC():
        linear_terms(changed.objective.expr, changed.objective)
        for row in changed.changes.rows:
            changed.memory.readers[False].read(row)
    if not changed.run.budget.counts_work:
        changed.try_in_model(next(changed.formulation.schedules(changed.model)), "start", lambda: True)


def _result(changed: ChangedModel, verdict: Verdict, solver: str) -> Result:
    best, run, formulation, instance = changed.finish(), changed.run, changed.formulation, changed.instance
    bound = changed.bound
    status: Status = "unknown"
    if best is not None:
        natural, status = checked_objective(instance, best.schedule), "feasible"
        if not changed.is_from_scratch and (not changed.has_own_objective or plain(best.value) != natural):
            run.details[instance.objective] = natural
        if bound > best.value + max(Fraction(changed.proof_tolerance), abs(best.value) / 10**13):
            bound = -math.inf
            run.notes.append(
                fault(f"{changed.bound_method} claimed a bound beyond a checked schedule, so it was discarded")
            )
        elif changed.closed:
            status, bound = "optimal", best.value
        ratio = (
            formulation.guarantee if verdict.is_solved and verdict.is_rounded and changed.has_own_objective else None
        )
        run.guarantee = ratio if ratio and best.value <= ratio * bound * (1 + 1e-9) else None
    elif bound == math.inf:
        status = "infeasible"
    if verdict.relaxed_point is not None and (formulation.guarantee or best is None):
        verdict.relaxed_point()
    if status in ("unknown", "feasible", "infeasible"):
        run.notes += _why_no_proof(changed, verdict, solver, status)
    if verdict.nodes is not None:
        run.details["nodes"] = verdict.nodes

    def reported(value: Fraction | float) -> Number | None:
        return plain(changed.sense * value) if math.isfinite(value) else None

    schedule = None if best is None or changed.is_from_scratch else best.schedule
    horizon = {} if changed.is_from_scratch else {"horizon": plain(formulation.horizon)}
    with changed.lock:
        stages = run.gains.details(reported)
    return Result(
        status=status,
        objective=None if best is None else reported(best.value),
        bound=reported(bound),
        method=formulation.name,
        schedule=schedule,
        guarantee=run.guarantee,
        schedule_method=None if best is None else best.method,
        bound_method=changed.bound_method,
        details={**run.details, **horizon, **stages},
        notes=tuple(dict.fromkeys(run.notes)),
        history=tuple((round(at, 3), reported(value), reported(below)) for at, value, below in changed.history),
        instance=None if changed.is_from_scratch else instance,
        **job_order(instance, schedule),
        seconds=round(run.seconds, 3),
    )


def _why_no_proof(changed: ChangedModel, verdict: Verdict, solver: str, status: Status) -> Iterator[str]:
    formulation, changes = changed.formulation, changed.changes
    if status == "infeasible" and changed.is_from_scratch:
        yield "no values keep all of the model's constraints; explain(model) says which"
    elif status == "infeasible":
        changed.run.notes.insert(
            0,
            (
                f"no schedule within the horizon of {plain(formulation.horizon)} keeps the model's constraints; "
                "explain(model) says which; if they need more time, build the model with a larger horizon"
            ),
        )
    elif verdict.met_own_limit:
        yield f"{solver} ended at a limit among its own options, which proves nothing"
    elif formulation.guarantee and not verdict.is_solved:
        yield f"{formulation.name} was not solved in the time, so the bound is valid but may be below the LP's"
    elif (
        verdict.doubt
        and (verdict.is_solved or not formulation.guarantee)
        and not (formulation.guarantee and changed.candidates)
    ):
        yield withheld(solver, verdict.doubt)
    elif verdict.has_solution and changes.loosened and (verdict.is_solved or status == "unknown"):
        yield f"the model's solution is no schedule, since the builder's {changes.loosened} was relaxed or removed"
    elif verdict.has_solution and status == "unknown" and changed.is_from_scratch:
        yield f"the solution of {solver} keeps the constraints only within its tolerances; a smaller big M would help"
    elif verdict.has_solution and status == "unknown":
        yield "the model has a solution, but no schedule was found for it that keeps the added constraints"
