"""From the values of a translation's columns, or of all the model's variables, to a candidate."""

import math
from collections.abc import Callable, Sequence
from functools import partial
from itertools import chain, pairwise
from typing import Any

import numpy as np
import pyomo.environ as pyo

from shopbound.data import Schedule, violations
from shopbound.data.instances.rules.breaks import slivers_at_breaks
from shopbound.data.instances.shops import Shop
from shopbound.data.numbers import EPSILON, Array
from shopbound.data.schedules.checker.rules import exact_objective
from shopbound.data.schedules.checker.timeline import Timeline
from shopbound.data.schedules.usage import job_ends
from shopbound.solvers.changed_models.changed_model import Candidate, ChangedModel
from shopbound.solvers.changed_models.structure.curves import exact_time
from shopbound.solvers.changed_models.structure.terms import Column, Task
from shopbound.solvers.changed_models.structure.translation import Translation
from shopbound.solvers.engine import Budget
from shopbound.solvers.shops.network.lowering import network_of, schedule_of

# Time past the limit for turning a solver's last solution into a schedule.
FINISHING_SECONDS = 1.0
_MOST_SECONDS_FOR_VARIANTS = 5.0
_MOST_LOOKUPS = 10**7


def offer_translated(
    changed: ChangedModel, translation: Translation, schedule: Schedule, values: Sequence[float], method: str
) -> None:
    """`values` are those of the translation's variables; NaN for a cost variable that just follows the schedule."""
    value_of = feature_values(translation, schedule, values)

    def load() -> bool:
        pairs = zip(translation.all_variables, translation.all_values(values, value_of))
        return changed.assign(schedule, [(variable, float(value)) for variable, value in pairs if value == value])

    if not changed.takes_any_schedule:
        changed.try_in_model(schedule, method, load)
        return
    # The builder's rows hold for any schedule without slivers, so they need be evaluated only at the end.
    if isinstance(changed.instance, Shop) and any(slivers_at_breaks(Timeline(changed.instance, schedule))):
        return
    if violations(translation.instance, schedule) or schedule.ends.max(initial=0) > changed.formulation.horizon * (
        1 + 4 * EPSILON
    ):
        return
    if any(_overlaps(tasks, value_of, 5e-8 * changed.resolution) for tasks in translation.resources):
        return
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
    # Cost variables that just follow the schedule state what it costs.
    value = changed.value_of(schedule, stated) if stated == stated else exact_objective(changed.instance, schedule)
    changed.keep(Candidate(value, schedule, method, load, dict(zip(map(id, translation.variables), values))))


def _overlaps(tasks: list[Task], value_of: Callable[[Column], float], tolerance: float) -> bool:
    present = (task for task in tasks if not task.present or round(value_of(task.present[0])) == task.present[1])
    spans = sorted((value_of(task.column), task.length) for task in present)
    return any(
        not start + length <= later + tolerance + 4 * EPSILON * abs(later)
        for (start, length), (later, _) in pairwise(spans)
    )


def feature_values(translation: Translation, schedule: Schedule, values: Sequence[float]) -> Callable[[Column], float]:
    instance = translation.instance
    option, starts = schedule.options_and_starts(instance.steps)
    tables = {"start": starts.tolist(), "completion": job_ends(instance, schedule).tolist(), "variable": values}

    def value_of(column: Column) -> float:
        if column[0] in tables:
            return float(tables[column[0]][column[1]])
        if column[0] == "curve":
            curve = translation.curves[column[1]]
            return float(curve.at(exact_time(value_of(curve.column))))
        return float(starts[column[1]] < starts[column[2]] if column[0] == "before" else column[1] in option)

    return value_of


def offer_without_absent(changed: ChangedModel, translation: Translation, values: Sequence[float], method: str) -> None:
    """For a solution of the whole model in which some tasks are absent, so that their jobs may overlap the others.

    Those jobs are put off until the others have ended, which makes it a schedule.
    """
    from shopbound.solvers.shops.network.retiming import timed_as_list

    instance, start = changed.instance, changed.blueprint.components.get("start")
    absent = [
        translation.variables[task.column[1]]
        for tasks in translation.resources
        for task in tasks
        if task.present and round(values[task.present[0][1]]) != task.present[1]
    ]
    jobs = {variable.index()[0] for variable in absent if variable.parent_component() is start and start.dim() == 2}
    if not jobs or not isinstance(instance, Shop):
        return
    given = list(zip(translation.all_variables, translation.all_values(values, lambda _: math.nan)))
    with changed.lock:
        if changed.is_finished:
            return
        for variable, value in given:
            variable.set_value(value, skip_validation=True)
        option, starts = next(changed.formulation.schedules(changed.model)).options_and_starts(instance.steps)
    is_absent = np.isin(instance.jobs, list(jobs))[instance.steps.job]
    ticks = instance.in_ticks()
    solution = timed_as_list(network_of(ticks), option, starts + is_absent * (1 + starts.max()))
    schedule = schedule_of(ticks, solution).scaled(instance.tick)
    with changed.lock:
        if changed.is_finished:
            return
        changed.assign(schedule, _users_only(changed, given))
        values = without_slack(changed, translation, [variable.value for variable in translation.variables])
    given = list(zip(translation.all_variables, translation.all_values(values, lambda _: math.nan)))
    changed.try_in_model(schedule, method, partial(changed.assign, schedule, _users_only(changed, given)))


def _users_only(changed: ChangedModel, values: list[tuple[Any, float]]) -> list[tuple[Any, float]]:
    return [(variable, value) for variable, value in values if not changed.blueprint.owns(variable)]


def without_slack(changed: ChangedModel, translation: Translation, values: Sequence[float]) -> list[float]:
    """For the whole model. Each of the user's continuous variables goes the objective's way, as far as it can."""
    tight = list(values)
    in_tasks = {task.column for tasks in translation.resources for task in tasks}
    if len(translation.objective.terms) * len(translation.rows) > _MOST_LOOKUPS:
        return tight
    for column, cost in translation.objective.terms.items():
        number = column[1]
        is_users = not changed.blueprint.owns(translation.variables[number])
        if not is_users or column in in_tasks or not translation.is_continuous(column) or not cost:
            continue
        way, domain = -math.copysign(1, cost), translation.domains[number]
        room = way * ((domain.high if way > 0 else domain.low) - tight[number])
        for row in (row for row in translation.rows if way * row.terms.get(column, 0) > 0):
            slack = row.limit - math.fsum(factor * tight[own[1]] for own, factor in row.terms.items())
            room = min(room, slack / abs(row.terms[column]))
        tight[number] += way * room if 0 < room < math.inf else 0
    return tight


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
