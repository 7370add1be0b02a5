"""Why a changed model is infeasible."""

from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from typing import Any, NamedTuple

import pyomo.environ as pyo
from pyomo.core.expr import replace_expressions

from shopbound.data import MethodError, SolverError
from shopbound.data.numbers import plain
from shopbound.models.catalogue import builder
from shopbound.models.formulation import Model, blueprint_of, formulation_of
from shopbound.solvers.backends.backend import farkas_ray
from shopbound.solvers.backends.engine import UNTUNED
from shopbound.solvers.backends.pyomo_program import ModelProgram
from shopbound.solvers.backends.pyomo_reading import domain_of, linear_terms, only_objective, row_parts
from shopbound.solvers.changed_models.milp import Verdict
from shopbound.solvers.changed_models.solving import solve_as_it_stands
from shopbound.solvers.engine import Budget, Run
from shopbound.solvers.engine.reasons import Explanation, Reason, explain_instance, has_schedule, minimal_subset
from shopbound.solvers.engine.supervisor import INTERRUPTED
from shopbound.solvers.from_scratch.solving import steering_of

_LONGEST_TEXT = 200


class _NoSchedule(Exception):
    """The model has a solution, but that is no schedule which keeps the user's rows."""


class _Addition(NamedTuple):
    """Something that the user added, and how to take it out for a while."""

    reason: Reason
    component: Any
    bounds: tuple[Any, Any] | None = None

    @contextmanager
    def left_out(self) -> Iterator[None]:
        data = self.component
        if self.bounds is None:
            data.deactivate()
            try:
                yield
            finally:
                data.activate()
            return
        state = data.fixed, data.value, data.lower, data.upper
        data.fixed, data.bounds = False, self.bounds
        try:
            yield
        finally:
            data.set_value(state[1], skip_validation=True)
            data.fixed, data.bounds = state[0], state[2:]


def explain_model(model: Model, budget: Budget, threads: int) -> Explanation | None:
    """None if time ran out before it was clear whether the model has a solution."""
    formulation, additions = formulation_of(model), _additions(model)

    def is_feasible(kept: list[_Addition], longer: bool = False) -> bool | None:
        with suppress(_NoSchedule), ExitStack() as stack:
            staying = set(map(id, kept))
            for addition in additions:
                if id(addition) not in staying:
                    stack.enter_context(addition.left_out())
            return _has_solution(_with_longer_horizon(model) if longer else model, budget.part(0.5), threads)
        return None

    try:
        answer = _has_solution(model, budget.part(0.5), threads)
    except _NoSchedule:
        raise SolverError(
            "the model has a solution, but none was found that is a schedule, so it is not clear whether there is one; "
            "a builder's constraint was relaxed, or a constraint pushes up a completion that this model "
            "bounds only from below"
        ) from None
    if answer is not False:
        return answer and Explanation()
    needed, is_minimal = minimal_subset(_suspects(model, additions, budget), is_feasible)
    explanation = Explanation(addition.reason for addition in needed)
    if formulation.is_from_scratch:
        explanation.is_minimal = is_minimal
        return explanation
    if not needed:
        answer = has_schedule(formulation.instance, budget.part(0.5), threads)
        if answer is False:
            return explain_instance(formulation.instance, budget.remaining, threads)
        is_minimal &= answer is True
    is_horizon = not needed
    with suppress(KeyError, MethodError):  # A longer model may be too large, or lack a variable that a row uses.
        is_horizon = is_horizon or is_feasible(needed, longer=True) is True
    if is_horizon:
        explanation.append(
            Reason("horizon", f"the model ends at {plain(formulation.horizon)}; build it with a larger horizon")
        )
    explanation.is_minimal = is_minimal
    return explanation


def _suspects(model: Model, additions: list[_Addition], budget: Budget) -> list[_Addition]:
    """If the LP of a model from scratch has no solution, the rows in its ray suffice, with the variables' bounds."""
    compiled = ModelProgram(model) if formulation_of(model).is_from_scratch else None
    if compiled is None or compiled.contradiction:
        return additions
    if (ray := farkas_ray(compiled.program, "highs", budget.part(0.25))) is None:
        return additions
    rows = {id(row) for row, multiplier in zip(compiled.rows, ray) if multiplier}
    return [own for own in additions if own.bounds is not None or id(own.component) in rows]


def _additions(model: Model) -> list[_Addition]:
    blueprint = blueprint_of(model)
    changes = blueprint.changes(model)
    own = (variable for variable in model.component_data_objects(pyo.Var, active=True) if not blueprint.owns(variable))
    limited = [(v, (None, None)) for v in own if v.fixed or v.bounds != v.domain.bounds()]
    additions = [
        _Addition(Reason(row.name, str(row.expr).replace("  ", " ")[:_LONGEST_TEXT]), row) for row in changes.rows
    ]
    for variable, bounds in (*changes.narrowed, *limited):
        text = (
            f"is fixed at {variable.value}" if variable.fixed else "lies between {} and {}".format(*domain_of(variable))
        )
        additions.append(_Addition(Reason(variable.name, f"{variable.name} {text}"), variable, bounds))
    return additions


def _has_solution(model: Model, budget: Budget, threads: int) -> bool | None:
    """Any solution will do, so the objective rests; and the variables get their values back."""
    objective, values = (
        only_objective(model),
        [(variable, variable.value) for variable in model.component_data_objects(pyo.Var)],
    )
    linear_terms(objective.expr, objective)  # One that is not linear is refused here as everywhere.
    expression, objective.expr = objective.expr, 0
    try:
        run, verdict = Run(formulation_of(model).instance.in_ticks(), budget, threads), Verdict()
        result = solve_as_it_stands(model, run, "auto", None, UNTUNED, verdict, True, steering_of(model))
    finally:
        objective.expr = expression
        for variable, value in values:
            variable.set_value(value, skip_validation=True)
    if INTERRUPTED in result.notes:
        raise KeyboardInterrupt
    if result.status == "infeasible":
        return False
    if result.objective is None and verdict.has_solution and not formulation_of(model).is_from_scratch:
        raise _NoSchedule
    return True if result.objective is not None else None


def _with_longer_horizon(model: Model) -> Model:
    """The same builder, with room for any date in the user's rows, and those rows over its variables."""
    formulation, blueprint, changes = formulation_of(model), blueprint_of(model), blueprint_of(model).changes(model)
    ends = [(row_parts(row), linear_terms(row.body, row)) for row in changes.rows]
    dates = [
        abs(end - terms[0]) / min(map(abs, terms[2]), default=1)
        for (low, _, high), terms in ends
        for end in (low, high)
    ]
    dates += [abs(variable.value if variable.fixed else variable.lb or 0) for variable, _ in changes.narrowed]
    build = builder(formulation.name)
    default = getattr(formulation.instance, "horizon", None) or formulation_of(build(formulation.instance)).horizon
    longer = build(
        formulation.instance,
        horizon=max(default, formulation.horizon) + sum(date for date in dates if date < 1e15),
        **formulation.options,
    )
    same = {
        id(data): longer.component(name)[index]
        for name, component in blueprint.components.items()
        if component.ctype in (pyo.Var, pyo.Expression) and longer.component(name) is not None
        for index, data in component.items()
        if index in longer.component(name)
    }
    longer.added = pyo.ConstraintList()
    for row in changes.rows:
        longer.added.add(replace_expressions(row.expr, same))
    for variable, (low, high) in changes.narrowed:
        twin = same[id(variable)]
        if variable.fixed or variable.lb != low:
            longer.added.add(twin >= (variable.value if variable.fixed else variable.lb))
        if variable.fixed or variable.ub != high:
            longer.added.add(twin <= (variable.value if variable.fixed else variable.ub))
    return longer
