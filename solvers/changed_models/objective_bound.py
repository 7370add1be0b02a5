"""A bound on a user's own objective: an LP of the user's rows, the routes, and what is proven of the instance."""

import math
from collections import defaultdict
from contextlib import suppress
from fractions import Fraction
from typing import Any

import numpy as np

from shopbound.data import InputError, Orders
from shopbound.data.instances.shops import Shop
from shopbound.data.numbers import float_below
from shopbound.solvers.backends.backend import Backend
from shopbound.solvers.backends.program import Program
from shopbound.solvers.backends.pyomo_reading import domain_of, linear_terms
from shopbound.solvers.changed_models.changed_model import ChangedModel
from shopbound.solvers.changed_models.translation import Column, Row, Translation
from shopbound.solvers.engine import Budget, Run
from shopbound.solvers.engine.quick import quick

NAME = "objective-lp"


def bound_by_domains(changed: ChangedModel) -> float:
    """Each variable of the objective at its best end. This holds whatever was done to the rows."""
    constant, variables, factors = linear_terms(changed.sense * changed.objective.expr, changed.objective)
    domains = list(map(domain_of, variables))
    program = Program.of(factors, [d.low for d in domains], [d.high for d in domains], offset=constant)
    return program.dual_bound(np.zeros(0))


def bound_by_lp(changed: ChangedModel, translation: Translation, own_bound: Fraction | float, budget: Budget) -> float:
    """Only while the builder's rows stand. `own_bound` holds for the instance's objective."""
    instance = changed.instance
    rows = [*translation.rows, *translation.measures, *_route_rows(instance)]
    rows += _rows_from_bounds(instance, translation, own_bound, budget)
    rows = [row for row in rows if row.terms and math.isfinite(row.limit)]
    columns = list(dict.fromkeys(column for row in (translation.objective, *rows) for column in row.terms))
    if not columns:
        return -translation.objective.limit
    lower, upper = zip(*(_span(changed, translation, column) for column in columns))
    costs = [translation.objective.terms.get(column, 0) for column in columns]
    program = Program.of(costs, lower, upper, offset=-translation.objective.limit)
    program = program.with_terms({column: place for place, column in enumerate(columns)}, rows)
    bound = Backend(program, resolution=float(instance.tick)).solve(budget).bound
    # An LP's "infeasible" rests on its tolerances, so that claim is left to the provers.
    return bound if bound < math.inf else -math.inf


def _span(changed: ChangedModel, translation: Translation, column: Column) -> tuple[float, float]:
    instance, horizon = changed.instance, changed.formulation.horizon
    if column[0] == "variable":
        domain = translation.domains[column[1]]
        return domain.low, domain.high
    if column[0] == "completion":
        release = float(instance.release[column[1]])
        return release, max(release, horizon)
    if column[0] == "start":
        ready = instance.first_start if isinstance(instance, Orders) else instance.release
        release = float(ready[instance.steps.job[column[1]]])
        return release, max(release, horizon)
    return 0, 1


def _route_rows(instance: Any) -> list[Row]:
    steps, rows = instance.steps, []
    is_routed = isinstance(instance, Shop) and instance.has_routes
    for step, (job, least) in enumerate(zip(steps.job.tolist(), steps.shortest.tolist())):
        has_successor = is_routed and step + 1 < steps.first[job + 1]
        following = ("start", step + 1) if has_successor else ("completion", job)
        rows.append(Row({("start", step): 1.0, following: -1.0}, -least))
    return rows


def _rows_from_bounds(
    instance: Any, translation: Translation, own_bound: Fraction | float, budget: Budget
) -> list[Row]:
    rows = []
    if math.isfinite(own_bound) and (own := translation.builders_objective()):
        rows.append(_at_least(own.terms, float_below(own_bound + Fraction(own.limit))))
    weights = np.zeros(len(instance.jobs))
    for column, factor in translation.objective.terms.items():
        if column[0] == "completion":
            weights[column[1]] = max(0, factor)
    if np.count_nonzero(weights) > 1:
        bound = _quick_bound(instance, budget, objective="total-completion", weights=weights)
        rows.append(_at_least({("completion", job): weight for job, weight in enumerate(weights) if weight}, bound))
    if isinstance(instance, Shop) and (ceilings := _ceilings(instance, translation)):
        is_own = instance.objective == "makespan" and math.isfinite(own_bound)
        makespan = float_below(own_bound) if is_own else _quick_bound(instance, budget, objective="makespan")
        rows += [_at_least({column: 1.0}, makespan - margin) for column, margin in ceilings.items()]
    return rows


def _ceilings(shop: Shop, translation: Translation) -> dict[Column, float]:
    """The variables that no job's completion may pass by more than a margin. Plus that, they are a makespan."""
    margins: dict[Column, dict[int, float]] = defaultdict(dict)
    for row in (*translation.rows, *translation.measures):
        if len(row.terms) == 2:
            (below, factor), (above, other_factor) = sorted(row.terms.items(), key=lambda term: -term[1])
            if below[0] == "completion" and above[0] == "variable" and factor == -other_factor:
                margins[above][below[1]] = row.limit / factor
    working = np.flatnonzero(shop.job_work).tolist()
    return {
        column: max(by_job[job] for job in working)
        for column, by_job in margins.items()
        if working and all(job in by_job for job in working)
    }


def _quick_bound(instance: Any, budget: Budget, **changes: Any) -> float:
    with suppress(InputError):  # Weights may have more digits than an instance takes.
        other = instance.replace(**changes)
        run = Run(other.in_ticks(), budget.part(0.5))
        quick(other).bound(run)
        if math.isfinite(run.bound):
            return float_below(Fraction(run.bound) * other.objective_tick)
    return -math.inf


def _at_least(terms: dict[Column, float], least: float) -> Row:
    return Row({column: -factor for column, factor in terms.items()}, -least)
