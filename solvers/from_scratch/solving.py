"""Solving any model: with the plan that suits it, and with the schedule of the instance that it is attached to."""

import math
from collections.abc import Callable
from dataclasses import replace
from fractions import Fraction

from shopbound.data import Result, Schedule, violations
from shopbound.data.numbers import plain
from shopbound.models.formulation import Model, formulation_of
from shopbound.solvers.backends.engine import Tuning
from shopbound.solvers.changed_models.auto.kits import kit_for_model
from shopbound.solvers.changed_models.auto.routes import Routes
from shopbound.solvers.changed_models.solving import solve_as_it_stands
from shopbound.solvers.engine import Budget, Run
from shopbound.solvers.engine.quick import without_kernels
from shopbound.solvers.engine.results import checked_objective, job_order
from shopbound.solvers.from_scratch.attaching import Attachment, attachment_of
from shopbound.solvers.from_scratch.steering import FROM_SCRATCH
from shopbound.solvers.steering.components import Kit


def steering_of(model: Model) -> Callable[[Routes], Kit]:
    return (lambda routes: FROM_SCRATCH) if formulation_of(model).is_from_scratch else kit_for_model


def solve_any_model(model: Model, run: Run, solver: str, start: Schedule | None, tuning: Tuning) -> Result:
    result = solve_as_it_stands(model, run, solver, start, tuning, steering=steering_of(model))
    attachment = attachment_of(model)
    return result if attachment is None else _with_schedule(result, model, attachment)


def _with_schedule(result: Result, model: Model, attachment: Attachment) -> Result:
    """The instance's bound stands beside the model's, since a model may allow more than its author meant."""
    instance = attachment.instance
    first = Run(instance.in_ticks(), Budget(math.inf))
    without_kernels(first, first.budget, False)
    details = dict(result.details)
    if math.isfinite(first.bound):
        details["instance_bound"] = plain(Fraction(first.bound) * instance.objective_tick)
    result = replace(result, instance=instance, details=details)
    if result.objective is None:
        return result
    schedule = attachment.schedule(model)
    if broken := violations(instance, schedule):
        note = f"the model's solution of {result.objective} is no schedule of the instance: {broken[0]}"
        return replace(result, status="unknown", objective=None, notes=(note, *result.notes))
    schedule = schedule.indexed_by(instance)
    if (natural := checked_objective(instance, schedule)) != result.objective:
        details[instance.objective] = natural
    return replace(result, schedule=schedule, **job_order(instance, schedule))
