"""A model's LP with its values and duals, and the schedules that a model's variables stand for."""

import math
from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from typing import Any

import numpy as np
import pyomo.environ as pyo
from pyomo.common.collections import ComponentMap
from pyomo.gdp import Disjunct

from shopbound.data import FlexibleOrders, InputError, Orders, Schedule, violations
from shopbound.data.instances.shops import Shop
from shopbound.data.numbers import plain
from shopbound.data.schedules.checker.rules import require_valid
from shopbound.models.blueprint import BuildersPart
from shopbound.models.formulation import Model, blueprint_of, formulation_of, has_own
from shopbound.models.orders.completion_lp import LAZY_NOTE
from shopbound.models.plans import order_schedule
from shopbound.models.shops.parts import operations
from shopbound.solvers.backends.backend import Backend
from shopbound.solvers.backends.pyomo_program import ModelProgram
from shopbound.solvers.backends.pyomo_reading import only_objective
from shopbound.solvers.backends.queyranne import most_violated_sets
from shopbound.solvers.changed_models.changed_model import ChangedModel
from shopbound.solvers.changed_models.solutions import FINISHING_SECONDS, offer_point
from shopbound.solvers.engine import Budget, Run
from shopbound.solvers.engine.quick import left_shifted


def solve_lp(model: Model, run: Run) -> dict[str, Any]:
    """The fields of a `Relaxation`."""
    with run.budget.interrupting():
        compiled = ModelProgram(model)
    formulation = compiled.formulation
    backend = Backend(compiled.program.relaxed(), run.solver, resolution=float(formulation.instance.tick))
    outcome = compiled.solve(backend, run.budget)
    fields: dict[str, Any] = {"status": outcome.ending}
    if math.isfinite(outcome.bound):
        # What is only the safety margin of the bound is not shown: 82.99999999999 is 83.
        nearest = float(f"{outcome.bound:.10g}")
        fields["bound"] = plain(
            compiled.sense
            * (nearest if abs(nearest - outcome.bound) <= 1e-11 * max(1, abs(nearest)) else outcome.bound)
        )
    if outcome.ending != "optimal" or outcome.values is None or outcome.duals is None:
        return fields
    fields["duals"] = ComponentMap((row, 0.0) for row in model.component_data_objects(pyo.Constraint, active=True))
    fields["duals"].update(zip(compiled.rows, (compiled.sense * outcome.duals + 0.0).tolist()))
    with values_restored(model):
        compiled.load(outcome.values, whole=False)
        shown = [
            data
            for name in ("start", "completion", "makespan")
            if has_own(model, name)
            for data in model.component(name).values()
        ]
        fields["values"] = ComponentMap(
            (data, pyo.value(data, exception=False)) for data in (*model.component_data_objects(pyo.Var), *shown)
        )
        fields["fractional"], fields["rounded"] = _fractional_and_rounded(model, formulation.instance)
    if formulation.is_lazy:
        compiled.keep_cuts(backend.program, len(compiled.program.row_lower), outcome)
    return fields


def schedule_in(model: Model) -> Schedule:
    formulation, instance = formulation_of(model), formulation_of(model).instance
    objective = only_objective(model)
    value = pyo.value(objective, exception=False)
    variables = [variable for variable in model.component_data_objects(pyo.Var, active=True) if not variable.fixed]
    if value is None or all(variable.value is None for variable in variables):
        raise InputError("the model's variables have no values; solve it first")
    if formulation.is_lazy and most_violated_sets(
        instance.times, np.array([model.completion[job].value for job in model.JOBS]) * (1 + 1e-6)
    ):
        raise InputError(f"these values do not solve lp1: {LAZY_NOTE}")
    changed = ChangedModel(model, Run(instance.in_ticks(), Budget(FINISHING_SECONDS)))
    with values_restored(model):
        # A solver leaves the variables that no row uses without a value.
        values = np.array(
            [variable.lb or 0 if variable.value is None else variable.value for variable in variables], dtype=float
        )
        values = np.where([variable.is_integer() for variable in variables], np.rint(values), values)
        offer_point(changed, variables, values, changed.sense * value, "model")
        if changed.candidates:
            return changed.candidates[-1].schedule
        natural = changed.on_grid(next(formulation.schedules(model)))
        # The user's solver may have let a tolerance leak through a big M.
        closed_up = left_shifted(instance, natural)
        if (
            closed_up is not None
            and changed.try_in_model(closed_up, "model", partial(changed.assign, closed_up)) is not None
        ):
            return closed_up
    require_valid(instance, natural)
    raise InputError("no schedule was found for the variables' values that keeps all rows of the model")


@contextmanager
def values_restored(model: Model) -> Iterator[None]:
    variables = list(model.component_data_objects(pyo.Var, descend_into=(pyo.Block, Disjunct)))
    before = [variable.value for variable in variables]
    try:
        yield
    finally:
        for variable, value in zip(variables, before):
            variable.set_value(value, skip_validation=True)


def _fractional_and_rounded(model: Model, instance: Any) -> tuple[Schedule | None, Schedule | None]:
    if isinstance(instance, FlexibleOrders):
        return None, None
    rounding = formulation_of(model).rounding
    outline = rounding and rounding(BuildersPart(blueprint_of(model)), instance)
    if not has_own(model, "completion"):
        return None, outline and left_shifted(instance, outline)
    steps, ends = instance.steps, np.array([pyo.value(model.completion[job]) for job in instance.jobs])
    option = np.lexsort((steps.time, steps.owner))[steps.first_option[:-1]]
    if outline:
        option, _ = outline.options_and_starts(steps)
    if has_own(model, "start") and model.start.dim() == 2:
        starts = np.array([pyo.value(model.start[operation]) for operation in operations(instance)])
    else:
        # Without start times, each job's work ends at its completion.
        done = np.append(0, np.cumsum(steps.shortest))
        starts = ends[steps.job] - (
            done[steps.first[steps.job + 1]] - done[:-1] if isinstance(instance, Shop) else steps.shortest
        )
    fractional = Schedule.from_options(instance, steps, option, starts)
    if isinstance(instance, Orders):
        rounded = order_schedule(instance, np.argsort(ends, kind="stable"))
        return fractional, None if violations(instance, rounded) else rounded
    if outline:
        return fractional, left_shifted(instance, outline)
    if instance.permutation:
        starts = np.argsort(np.argsort(ends, kind="stable"))[steps.job] * 2 * instance.horizon + np.cumsum(steps.time)
    ordered = Schedule.from_options(instance, steps, option, starts - steps.time[option] / 2)
    return fractional, left_shifted(instance, ordered)
