"""A bound on a user's own objective: an LP of the user's rows, the routes, and what is proven of the instance.

It is valid because every row of it holds for every solution. The builder's other rows and the integer domains are left
out, which only admits more. It is not used once a builder's row has been loosened.
"""

import math
from fractions import Fraction
from typing import Any

import numpy as np

from shopbound.data import Orders
from shopbound.data.instances.shops import Shop
from shopbound.data.numbers import float_below
from shopbound.solvers.backends.backend import Backend
from shopbound.solvers.backends.program import Program
from shopbound.solvers.backends.pyomo_reading import domain_of, linear_terms
from shopbound.solvers.changed_models.changed_model import ChangedModel
from shopbound.solvers.changed_models.structure.fixed_order import fixed_pairs, with_fixed_pairs
from shopbound.solvers.changed_models.structure.native_costs import ceilings
from shopbound.solvers.changed_models.structure.terms import Column, Row
from shopbound.solvers.changed_models.structure.translation import Translation
from shopbound.solvers.engine import Budget, Run
from shopbound.solvers.engine.quick import quick
from shopbound.solvers.shops.network.lowering import network_of

NAME = "objective-lp"
_MOST_ROWS = 5000


def bound_by_domains(changed: ChangedModel) -> float:
    """Each variable of the objective at its best end. This holds whatever was done to the rows."""
    constant, variables, factors = linear_terms(changed.sense * changed.objective.expr, changed.objective)
    domains = list(map(domain_of, variables))
    program = Program.of(factors, [d.low for d in domains], [d.high for d in domains], offset=constant)
    return program.dual_bound(np.zeros(0))


def bound_by_lp(
    changed: ChangedModel, translation: Translation, known: list[Row], makespan: float, budget: Budget
) -> float:
    """Only while the builder's rows stand. The `known` rows, and the bound on the makespan, hold for all schedules."""
    instance = translation.instance
    if isinstance(instance, Shop) and (tops := ceilings(translation)):
        makespan = makespan if math.isfinite(makespan) else _quick_makespan(instance, budget)
        known = [*known, *(at_least({column: 1.0}, makespan - margin) for column, margin in tops.items())]
    program, place = objective_program(changed, translation, known)
    if not place:
        return -translation.objective.limit
    bound = Backend(program, resolution=float(instance.tick)).solve(budget).bound
    # An LP's "infeasible" rests on its tolerances, so that claim is left to the provers.
    return bound if bound < math.inf else -math.inf


def objective_program(
    changed: ChangedModel, translation: Translation, known: list[Row], is_integer: bool = False
) -> tuple[Program, dict[Column, int]]:
    """With the place of each column. If it `is_integer`, the user's integer variables stay so."""
    # A row with a big M adds next to nothing to an LP, and there may be a million.
    rows = (
        translation.rows
        if len(translation.rows) <= _MOST_ROWS
        else [r for r in translation.rows if translation.binaries.isdisjoint(r.terms)]
    )
    rows = [*rows, *translation.measures, *known, *route_rows(translation.instance)]
    for number, curve in enumerate(translation.curves):
        rows += [Row({curve.column: float(slope), ("curve", number): -1.0}, float(-at_0)) for slope, at_0 in curve.hull]
    rows = [row for row in rows if row.terms and math.isfinite(row.limit)]
    columns = list(dict.fromkeys(column for row in (translation.objective, *rows) for column in row.terms))
    lower, upper = np.array([_span(changed, translation, column) for column in columns]).reshape(-1, 2).T
    costs = [translation.objective.terms.get(column, 0) for column in columns]
    integer = [is_integer and c[0] == "variable" and translation.domains[c[1]].is_integer for c in columns]
    program = Program.of(costs, lower, upper, np.array(integer, dtype=bool), -translation.objective.limit)
    place = {column: at for at, column in enumerate(columns)}
    return program.with_terms(place, [row[:2] for row in rows]), place


def bound_by_order(changed: ChangedModel, translation: Translation) -> Fraction | float:
    """On the builder's own objective: heads and tails grow along the pairs whose order the user has fixed."""
    from shopbound.solvers.shops.bounds.one_machine import Groups

    instance = translation.instance
    network = with_fixed_pairs(network_of(instance.in_ticks()), list(fixed_pairs(translation)))
    bound = Groups(network).bound()
    return Fraction(bound) * instance.objective_tick if math.isfinite(bound) else bound


def _span(changed: ChangedModel, translation: Translation, column: Column) -> tuple[float, float]:
    instance, horizon = changed.instance, changed.formulation.horizon
    if column[0] == "variable":
        domain = translation.domains[column[1]]
        return domain.low, domain.high
    if column[0] == "curve":
        values = [float(value) for _, value in translation.curves[column[1]].corners]
        return min(values), max(values)
    if column[0] == "completion":
        release = float(instance.release[column[1]])
        return release, max(release, horizon)
    if column[0] == "start":
        ready = instance.first_start if isinstance(instance, Orders) else instance.release
        release = float(ready[instance.steps.job[column[1]]])
        return release, max(release, horizon)
    return 0, 1


def route_rows(instance: Any) -> list[Row]:
    steps, rows = instance.steps, []
    is_routed = isinstance(instance, Shop) and instance.has_routes
    for step, (job, least) in enumerate(zip(steps.job.tolist(), steps.shortest.tolist())):
        has_successor = is_routed and step + 1 < steps.first[job + 1]
        following = ("start", step + 1) if has_successor else ("completion", job)
        rows.append(Row({("start", step): 1.0, following: -1.0}, -least))
    return rows


def _quick_makespan(shop: Shop, budget: Budget) -> float:
    other = shop.replace(objective="makespan")
    run = Run(other.in_ticks(), budget.part(0.5))
    quick(other).bound(run)
    return float_below(Fraction(run.bound) * other.objective_tick) if math.isfinite(run.bound) else -math.inf


def at_least(terms: dict[Column, float], least: float) -> Row:
    return Row({column: -factor for column, factor in terms.items()}, -least)
