"""Models as methods: start from a quick schedule, build, solve, and turn solutions into exact schedules."""

import inspect
import math
from collections.abc import Callable, Mapping
from contextlib import suppress
from typing import TYPE_CHECKING, Any

from shopbound.data import Instance
from shopbound.data.instances.shops import Shop
from shopbound.data.numbers import Array
from shopbound.models.catalogue import Builder, builder, record_of
from shopbound.models.plans import useful_horizon
from shopbound.models.sizes import unchanged_horizon
from shopbound.solvers.engine import Budget, OutOfTime, Run, method
from shopbound.solvers.engine.quick import quick
from shopbound.solvers.engine.registry import LINEAR_RELAXATION, find

if TYPE_CHECKING:
    from shopbound.solvers.backends.pyomo_program import ModelProgram

# A solver that can prove nothing gets this share of the time, for its schedules.
_DOUBTED_SHARE = 0.3


def register_model(entry: Builder, rounding: Callable[[Run, str], None] | None = None) -> None:
    """For `solve`, `lower_bound` and `export`. An LP comes with its rounding."""
    name = entry.name

    def solve(run: Run) -> None:
        if rounding is None:
            quick(run.instance).schedule(run)
            options = {key: True if value is None else value for key, value in run.options.items()}
            if doubt := prove_by_model(run, name, run.budget, run.threads, **options):
                _prove_in_integers(run, doubt)
        else:
            rounding(run, name)

    method(
        name,
        "approximation" if rounding else "model",
        entry.scope,
        source=entry.source,
        summary=entry.summary,
        options=entry.options,
        guarantee=entry.guarantee,
        bound=lambda run: _relaxation(run, name),
        build=lambda instance, **options: entry.function()(instance, **_with_horizon(name, instance, options)),
        means=LINEAR_RELAXATION if rounding else None,
    )(solve)


def _with_horizon(name: str, instance: Instance, options: Mapping[str, Any]) -> Mapping[str, Any]:
    """Nothing is added to a model that is asked for by name, so it need not allow for every order."""
    horizon = unchanged_horizon(instance) if record_of(name, instance).has_slots else None
    if horizon is None:
        return options
    shortest = {"horizon": min(horizon, options.get("horizon", math.inf))}
    return {**options, **shortest} | ({"compact": True} if options.get("compact", False) is None else {})


def prove_by_model(run: Run, name: str, budget: Budget, threads: int, **options: Any) -> str | None:
    """Solves a MILP from the run's best schedule, which also tightens every big M.

    Returns why its numbers stood in the way of a proof, if they did.
    """
    from shopbound.solvers.backends.backend import Backend
    from shopbound.solvers.backends.trust import TOO_FINE
    from shopbound.solvers.engine.quick import left_shifted

    best, objective = run.schedule, run.objective
    if isinstance(run.instance, Shop):
        options["horizon"] = useful_horizon(run.instance, objective)
    compiled = compiled_model(run, name, budget, options)
    with budget.interrupting():
        start = None if best is None else compiled.point_of(best)

    def offer(values: Array) -> None:
        if schedule := left_shifted(run.instance, next(compiled.schedules(values))):
            run.offer(schedule, name)

    if compiled.contradiction:
        run.prove(math.inf, name)
        return None
    backend = Backend(compiled.program, run.solver, threads, run.seed)
    if backend.fit.doubt:
        budget = budget.part(_DOUBTED_SHARE)
        run.prove(Backend(compiled.program.relaxed(), run.solver).solve(budget).bound, name)
    outcome = backend.solve(
        budget, start=start, whole_objective=run.integral, on_solution=offer, on_bound=lambda b: run.prove(b, name)
    )
    if outcome.values is not None:
        offer(outcome.values)
    run.prove(outcome.bound, name)
    if outcome.nodes is not None and budget is run.budget:
        run.details["nodes"] = outcome.nodes
    if run.closed or not (backend.fit.doubt or outcome.ending == "optimal"):
        return None
    return backend.fit.doubt or TOO_FINE


def _prove_in_integers(run: Run, doubt: str) -> None:
    """The default method's bounds do not rest on a solver's tolerances."""
    from shopbound.solvers.backends.trust import withheld

    run.details["solver_doubted"] = doubt
    default = find("auto", run.instance).solve
    assert default is not None
    with suppress(OutOfTime):
        default(run)
    if not run.closed:
        run.notes.append(withheld(run.solver, doubt))


def _relaxation(run: Run, name: str) -> float:
    from shopbound.solvers.backends.backend import Backend

    compiled = compiled_model(run, name, run.budget, run.options)
    return compiled.solve(Backend(compiled.program.relaxed(), run.solver), run.budget).bound


def compiled_model(run: Run, name: str, budget: Budget, options: Mapping[str, Any]) -> "ModelProgram":
    from shopbound.solvers.backends.pyomo_program import ModelProgram

    build = builder(name)
    if "completions" in inspect.signature(build).parameters:
        options = {**options, "completions": False}
    with budget.interrupting():
        return ModelProgram(build(run.instance, **_with_horizon(name, run.instance, options)))
