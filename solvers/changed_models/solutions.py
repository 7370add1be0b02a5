"""From the values of a translation's columns, or of all the model's variables, to a candidate."""

import math
from collections.abc import Callable, Sequence
from functools import partial
from itertools import chain
from typing import Any

import numpy as np
import pyomo.environ as pyo

from shopbound.data import Schedule, violations
from shopbound.data.instances.shops import Shop
from shopbound.data.numbers import EPSILON, Array
from shopbound.data.schedules.usage import job_ends
from shopbound.solvers.changed_models.changed_model import Candidate, ChangedModel
from shopbound.solvers.changed_models.translation import Column, Translation
from shopbound.solvers.engine import Budget

# Time past the limit for turning a solver's last solution into a schedule.
FINISHING_SECONDS = 1.0
_MOST_SECONDS_FOR_VARIANTS = 5.0


def offer_translated(
    changed: ChangedModel, translation: Translation, schedule: Schedule, values: Sequence[float], method: str
) -> None:
    """`values` are those of the translation's variables; NaN for a cost variable that just follows the schedule."""
    given = [(variable, float(value)) for variable, value in zip(translation.variables, values) if value == value]
    load = partial(changed.assign, schedule, given)
    if not changed.formulation.takes_any_schedule or changed.changes.loosened:
        changed.try_in_model(schedule, method, load)
        return
    # The builder's rows hold for any schedule, so they need be evaluated only at the end.
    if violations(changed.instance, schedule) or schedule.ends.max(initial=0) > changed.formulation.horizon * (
        1 + 4 * EPSILON
    ):
        return
    value_of = feature_values(changed.instance, schedule, values)
    for row in translation.rows:
        terms = [factor * value_of(column) for column, factor in row.terms.items()]
        finest = min(map(abs, row.terms.values()), default=1)
        if not math.fsum(terms) - row.limit <= 5e-8 * changed.resolution * finest + 2 * EPSILON * sum(map(abs, terms)):
            return
    if not all(
        domain.holds(value, 5e-8 * changed.resolution)
        for domain, value in zip(translation.domains, values)
        if value == value
    ):
        return
    stated = (
        math.fsum(factor * value_of(column) for column, factor in translation.objective.terms.items())
        - translation.objective.limit
    )
    changed.keep(
        Candidate(changed.value_of(schedule, stated if stated == stated else -math.inf), schedule, method, load)
    )


def feature_values(instance: Any, schedule: Schedule, values: Sequence[float]) -> Callable[[Column], float]:
    option, starts = schedule.options_and_starts(instance.steps)
    tables: dict[str, Any] = {"start": starts, "completion": job_ends(instance, schedule), "variable": values}

    def value_of(column: Column) -> float:
        if column[0] == "before":
            return float(starts[column[1]] < starts[column[2]])
        return float(column[1] in option if column[0] == "uses" else tables[column[0]][column[1]])

    return value_of


def offer_point(changed: ChangedModel, variables: Sequence[Any], values: Array, value: float, method: str) -> bool:
    """A solution of the whole model. Its natural schedule counts if it keeps all rows, else the best variant that does.

    Returns whether the natural one did.
    """
    instance, patience = (
        changed.instance,
        Budget(max(FINISHING_SECONDS, min(changed.run.budget.remaining, _MOST_SECONDS_FOR_VARIANTS))),
    )
    enough = value + 1e-6 * changed.resolution + 1e-9 * abs(value)

    def load(point: Array, schedule: Schedule | None = None) -> bool:
        for variable, number in zip(variables, point.tolist()):
            variable.set_value(number, skip_validation=True)
        return schedule is None or changed.assign(schedule)

    with changed.lock:
        for point in () if changed.is_finished else (changed.snapped(values), values):
            load(point)
            variants = changed.formulation.schedules(changed.model)
            natural = next(variants)
            if isinstance(instance, Shop):
                # A shop model's variables are the schedule, whatever slack its other variables have.
                changed.try_in_model(schedule := changed.on_grid(natural), method, partial(load, point, schedule))
                if changed.value <= enough or changed.try_in_model(schedule, method, partial(load, point)) is not None:
                    return True
                continue
            for number, variant in enumerate(chain([natural], variants)):
                schedule = changed.on_grid(variant)
                found = changed.try_in_model(schedule, method, partial(load, point, schedule))
                if found is not None and (found <= enough or (changed.formulation.guarantee and not number)):
                    return not number
                load(point)
                # The model may call an order late that is not, or price it by a row that the user edited.
                # If its completions are the schedule's, it stands as it is.
                if _has_completions_of(changed, schedule):
                    found = changed.try_in_model(schedule, method, partial(load, point))
                    if found is not None:
                        return not number
                    load(point)
                if patience.expired:
                    break
        if not changed.is_finished:
            load(values)
    return False


def _has_completions_of(changed: ChangedModel, schedule: Schedule) -> bool:
    completion = changed.blueprint.components.get("completion")
    if completion is None:
        return False
    stated = [pyo.value(completion[job], exception=False) for job in changed.instance.jobs]
    ends = job_ends(changed.instance, schedule)
    return None not in stated and bool(np.allclose(stated, ends, rtol=4 * EPSILON, atol=0))
