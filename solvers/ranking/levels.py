"""Ranked objectives: each is minimised among the schedules that are no worse in those before it."""

import math
from collections.abc import Callable
from dataclasses import replace
from fractions import Fraction
from typing import Any

from shopbound.data import Result
from shopbound.data.instances.shops import Shop
from shopbound.data.numbers import plain
from shopbound.solvers.engine import Run
from shopbound.solvers.engine.results import job_order
from shopbound.solvers.ranking.limited import Objectives

# Of what is left, for each objective but the last.
_LEVEL_SHARE = 0.6
# Of a level's own share.
_BOUND_SHARE = 0.15


def solve_ranked(shop: Shop, run: Run, solve: Callable[..., Result], **for_the_first: Any) -> Result:
    """The result speaks of the first objective, but is optimal only if all are proven."""
    names = (shop.objective, *shop.tie_breakers)
    objectives = Objectives(shop, names, run, solve)
    first = objectives.search(objectives.shops[0], None, _LEVEL_SHARE * objectives.left, **for_the_first)
    if first.schedule is None:
        return replace(first, instance=shop)
    bounds: list[Any] = [first.bound]
    for level in range(1, len(names)):
        limits = dict(enumerate(min(objectives.found, key=lambda own: own.values).values[:level]))
        share = 1 if level + 1 == len(names) else _LEVEL_SHARE
        bound: Fraction | float = -math.inf
        if objectives.left:
            bound = objectives.bound_without_limits(level, limits, _BOUND_SHARE * share * objectives.left)
        if objectives.left:
            bound = max(bound, objectives.minimise(level, limits, share * objectives.left))
        bounds.append(None if bound == -math.inf else plain(bound))
    best = min(objectives.found, key=lambda own: own.values)
    values = list(map(plain, best.values))
    # A later bound holds for all schedules within its limits, and those have only become tighter since.
    open_names = [name for name, value, bound in zip(names, values, bounds) if bound is None or bound < value]
    notes = list(dict.fromkeys(objectives.notes))
    if open_names and names[0] not in open_names:
        notes.append(f"{names[0]} is proven to be least, but {open_names[0]} is not")
    order: dict[str, Any] = {"sequence": None, "paths": None} | job_order(shop, best.schedule)
    return replace(
        first,
        status="feasible" if open_names else "optimal",
        objective=values[0],
        schedule=best.schedule,
        schedule_method=best.method,
        details=first.details
        | run.details
        | {"objectives": dict(zip(names, values)), "bounds": dict(zip(names, bounds))},
        notes=tuple(notes),
        instance=shop,
        seconds=round(run.seconds, 3),
        **order,
    )
