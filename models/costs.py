"""The objectives that follow from the jobs' completions."""

from collections.abc import Callable
from typing import Any

import numpy as np
import pyomo.environ as pyo

from shopbound.data import Instance, MethodError
from shopbound.data.instances.objectives import DATED_TERMS
from shopbound.data.numbers import EPSILON, Array, plain
from shopbound.models.formulation import InstanceData, Model, by_job, set_values

Limits = dict[str, float]


def add_costs(m: Model, instance: Instance, earliest: Limits, latest: Limits) -> Any:
    """Adds what the objective needs of `completion[job]`, which lies between these limits, and returns it."""
    for name in instance.objective_terms.keys() - _TERMS.keys():
        raise MethodError(f"the models have no costs for the objective's term {name}")
    terms = ((plain(factor), _TERMS[name](m, earliest, latest)) for name, factor in instance.objective_terms.items())
    return sum(factor * term for factor, term in terms)


def _tardiness(m: Model, _: Limits, latest: Limits) -> Any:
    m.tardiness = pyo.Var(m.JOBS, bounds=lambda m, job: (0, max(0, latest[job] - m.due[job])))
    m.measures_tardiness = pyo.Constraint(m.JOBS, rule=lambda m, j: m.completion[j] - m.due[j] <= m.tardiness[j])
    return sum(m.weight[job] * m.tardiness[job] for job in m.JOBS)


def _earliness(m: Model, earliest: Limits, _: Limits) -> Any:
    m.earliness = pyo.Var(m.JOBS, bounds=lambda m, job: (0, max(0, m.due[job] - earliest[job])))
    m.measures_earliness = pyo.Constraint(m.JOBS, rule=lambda m, j: m.due[j] - m.completion[j] <= m.earliness[j])
    return sum(m.earliness_weight[job] * m.earliness[job] for job in m.JOBS)


def _late_jobs(m: Model, _: Limits, latest: Limits) -> Any:
    m.late = pyo.Var(m.JOBS, domain=pyo.Binary)

    @m.Constraint(m.JOBS)
    def marks_late(m: Model, job: str) -> Any:
        return m.completion[job] - m.due[job] <= max(0, latest[job] - m.due[job]) * m.late[job]

    return sum(m.weight[job] * m.late[job] for job in m.JOBS)


def _setups(m: Model, *_: Limits) -> Any:
    between = sum(m.setup[key] * m.follows[key] for key in getattr(m, "SUCCESSIONS", ()))
    return between + sum(m.initial_setup[key] * m.opens[key] for key in getattr(m, "OPENINGS", ()))


def _lateness(m: Model, earliest: Limits, latest: Limits) -> Any:
    m.lateness = pyo.Var(bounds=tuple(max(limits[job] - m.due[job] for job in m.JOBS) for limits in (earliest, latest)))
    m.measures_lateness = pyo.Constraint(m.JOBS, rule=lambda m, j: m.completion[j] - m.due[j] <= m.lateness)
    return m.lateness


_TERMS: dict[str, Callable[[Model, Limits, Limits], Any]] = {
    "makespan": lambda m, *_: m.makespan,
    "total-completion": lambda m, *_: sum(m.weight[job] * m.completion[job] for job in m.JOBS),
    "total-tardiness": _tardiness,
    "total-earliness": _earliness,
    "late-orders": _late_jobs,
    "max-lateness": _lateness,
    "total-setup": _setups,
}


def assign_costs(m: Model, instance: Instance, completions: Array) -> None:
    if not instance.minimises(*DATED_TERMS) or instance.due is None:
        return
    lateness = completions - instance.due
    # A float's rounding must not make a job late, nor leave a variable a hair below what it measures.
    lateness[np.abs(lateness) <= 4 * EPSILON * np.abs(completions)] = 0
    if instance.minimises("total-tardiness"):
        set_values(m.tardiness, by_job(instance, np.maximum(lateness, 0)))
    if instance.minimises("total-earliness"):
        set_values(m.earliness, by_job(instance, np.maximum(-lateness, 0)))
    if instance.minimises("late-orders"):
        set_values(m.late, by_job(instance, lateness > 0))
    if instance.minimises("max-lateness"):
        set_values(m.lateness, {None: lateness.max()})


def add_due_dates_and_weights(m: Model, instance: Instance) -> None:
    m.weight = InstanceData(m.JOBS, initialize=by_job(instance, instance.weights))
    if instance.due is not None:
        m.due = InstanceData(m.JOBS, initialize=by_job(instance, instance.due))
    if instance.minimises("total-earliness"):
        m.earliness_weight = InstanceData(m.JOBS, initialize=by_job(instance, instance.early_weights))


def add_deadlines(m: Model, instance: Instance) -> None:
    if instance.deadline is not None:
        deadline = by_job(instance, instance.deadline)

        @m.Constraint([job for job in m.JOBS if deadline[job] < np.inf])
        def meets_deadline(m: Model, job: str) -> Any:
            return m.completion[job] <= deadline[job]
