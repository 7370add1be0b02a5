"""A model's LP with its values and duals, and the schedules that a model's variables stand for."""

import math
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from functools import partial
from itertools import chain
from typing import Any

import numpy as np
import pyomo.environ as pyo
from pyomo.common.collections import ComponentMap
from pyomo.common.gc_manager import PauseGC
from pyomo.gdp import Disjunct

from shopbound.data import FlexibleOrders, InputError, Orders, Schedule, violations
from shopbound.data.instances.shops import Shop
from shopbound.data.numbers import Array
from shopbound.data.schedules.checker.rules import require_valid
from shopbound.models.blueprint import BuildersPart
from shopbound.models.formulation import Model, blueprint_of, formulation_of, has_own
from shopbound.models.orders.completion_lp import LAZY_NOTE
from shopbound.models.plans import order_schedule
from shopbound.models.shops.parts import operations
from shopbound.solvers.backends.backend import Backend, farkas_ray
from shopbound.solvers.backends.program import Program
from shopbound.solvers.backends.pyomo_program import ModelProgram
from shopbound.solvers.backends.pyomo_reading import only_objective
from shopbound.solvers.backends.queyranne import most_violated_sets
from shopbound.solvers.changed_models.changed_model import ChangedModel
from shopbound.solvers.changed_models.solutions import FINISHING_SECONDS, offer_point
from shopbound.solvers.engine import Budget, Run
from shopbound.solvers.engine.quick import left_shifted
from shopbound.solvers.from_scratch.attaching import Attachment, attachment_of
from shopbound.solvers.workbench.warm_start import warm_start_of


def solve_lp(model: Model, run: Run) -> dict[str, Any]:
    """The fields of a `Relaxation`."""
    warm = warm_start_of(model)
    with run.budget.interrupting(), PauseGC():
        compiled = ModelProgram(model, warm.reader)
    formulation = compiled.formulation
    backend = Backend(compiled.program.relaxed(), run.solver, resolution=float(formulation.instance.tick))
    backend.start_from(warm.basis_for(compiled))
    outcome = compiled.solve(backend, run.budget)
    warm.keep(compiled, None if formulation.is_lazy else backend.basis())
    fields = {"status": outcome.ending, "lp_bound": outcome.bound, "sense": compiled.sense, "pivots": outcome.pivots}
    # A back end that doubts its numbers does not say "infeasible". A ray is a proof all the same.
    is_refuted = outcome.ending == "infeasible" or (outcome.ending == "stopped" and not run.budget.expired)
    if outcome.ending == "optimal" and outcome.values is not None and outcome.duals is not None:
        fields |= _at_optimum(compiled, backend.program, outcome.values, outcome.duals)
    if formulation.is_lazy and (outcome.ending == "optimal" or is_refuted):
        compiled.keep_cuts(backend.program, len(compiled.program.row_lower), outcome)
    if is_refuted and not compiled.contradiction:
        compiled = ModelProgram(model, warm.reader)
        if (ray := farkas_ray(compiled.program, run.solver, run.budget)) is not None:
            fields |= {"status": "infeasible", "lp_bound": math.inf, "ray": _by_row(compiled, ray)}
    return fields


def _by_row(compiled: ModelProgram, values: Array) -> ComponentMap:
    found = ComponentMap((row, 0.0) for row in compiled.model.component_data_objects(pyo.Constraint, active=True))
    found.update(zip(compiled.rows, (values + 0.0).tolist()))
    return found


def _at_optimum(compiled: ModelProgram, solved: Program, values: Array, duals: Array) -> dict[str, Any]:
    model, reduced = compiled.model, compiled.sense * (solved.cost - solved.matrix.T @ duals) + 0.0
    fields: dict[str, Any] = {
        "duals": _by_row(compiled, compiled.sense * duals),
        "reduced_costs": ComponentMap(zip(compiled.columns, reduced.tolist())),
    }
    with values_restored(model, compiled.columns):
        compiled.load(values, whole=False)
        own = (model.component(name) for name in ("start", "completion", "makespan") if has_own(model, name))
        variables = chain(model.component_data_objects(pyo.Var), compiled.columns)
        shown = chain(variables, (data for component in own for data in component.values()))
        fields["values"] = ComponentMap((data, pyo.value(data, exception=False)) for data in shown)
        if not compiled.formulation.is_from_scratch:
            fields["fractional"], fields["rounded"] = _fractional_and_rounded(model, compiled.formulation.instance)
        elif attachment := attachment_of(model):
            fields["fractional"], fields["rounded"] = _as_attached(model, attachment)
    return fields


def _as_attached(model: Model, attachment: Attachment) -> tuple[Schedule | None, Schedule | None]:
    """A function that looks for the binary that is 1 may find none among fractions. Then there is nothing to draw."""
    instance = attachment.instance
    try:
        fractional = attachment.schedule(model).indexed_by(instance)
    except (InputError, LookupError, StopIteration, TypeError, ValueError):
        return None, None
    if min(fractional.job_index.min(initial=0), fractional.machine_index.min(initial=0)) < 0:
        return None, None
    if not isinstance(instance, Shop):
        return fractional, None
    steps = instance.steps
    options = steps.option_of(fractional.job_index, fractional.machine_index, fractional.item_index)
    is_complete = options.min(initial=0) >= 0 and sorted(steps.owner[options]) == list(range(len(steps.job)))
    return fractional, left_shifted(instance, fractional) if is_complete else None


def schedule_in(model: Model) -> Schedule:
    formulation, instance = formulation_of(model), formulation_of(model).instance
    objective = only_objective(model)
    value = pyo.value(objective, exception=False)
    variables = [variable for variable in model.component_data_objects(pyo.Var, active=True) if not variable.fixed]
    if value is None or all(variable.value is None for variable in variables):
        raise InputError("the model's variables have no values; solve it first")
    if formulation.is_from_scratch:
        return _attached_schedule(model)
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
    raise InputError("no schedule was found for the variables' values that keeps all constraints of the model")


def _attached_schedule(model: Model) -> Schedule:
    attachment = attachment_of(model)
    if attachment is None:
        raise InputError("a model of your own has a schedule only after sb.attach(model, instance, rows_of)")
    schedule = attachment.schedule(model)
    require_valid(attachment.instance, schedule)
    return schedule.indexed_by(attachment.instance)


@contextmanager
def values_restored(model: Model, variables: Iterable[Any] | None = None) -> Iterator[None]:
    """Those of these variables, or of all."""
    every = model.component_data_objects(pyo.Var, descend_into=(pyo.Block, Disjunct))
    variables = list(every if variables is None else variables)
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
