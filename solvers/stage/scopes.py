"""What the methods for one stage handle."""

from typing import Any

import numpy as np

from shopbound.data.instances.objectives import SUMS
from shopbound.models.scope import MIXES, Scope
from shopbound.models.scopes import EVERY_SHOP, FLOWING_SHOP, PLAIN_STAGE, UNTIED_STAGE
from shopbound.models.stage.shape import ADDITIVE_TERMS, additive, alike_machines, one_stage

# An assignment problem of so many cells takes about a second. Its costs are floats, and their sums must be exact.
_MOST_ASSIGNMENT_CELLS, _DEAREST_ASSIGNMENT = 1_000_000, 2**50


def _has_equal_weights(shop: Any) -> bool:
    return not np.ptp(shop.weights[shop.steps.job])


def _has_one_machine(shop: Any) -> bool:
    return not np.ptp(shop.steps.machine)


def one_machine(shop: Any) -> str | None:
    return None if _has_one_machine(shop) else "needs one machine"


def _equal_weights(shop: Any) -> str | None:
    return None if _has_equal_weights(shop) else "needs equal weights"


def _smith_case(shop: Any) -> str | None:
    fits = _has_one_machine(shop) or (_has_equal_weights(shop) and len(alike_machines(shop)) == 1)
    return None if fits else "needs one machine, or identical ones and equal weights"


def _jackson_case(shop: Any) -> str | None:
    has_both = shop.objective == "max-lateness" and "release" in shop.side_constraints
    return "cannot honour release dates for the lateness" if has_both else None


def _equal_times(shop: Any) -> str | None:
    fits = not np.ptp(shop.steps.time) and len(alike_machines(shop)) == 1
    return None if fits else "needs identical machines and equal times"


def _fits_an_assignment(places_for_each_job: Any) -> Any:
    def need(shop: Any) -> str | None:
        jobs = len(shop.steps.job)
        dearest = shop.horizon / shop.tick * shop.total_weight * sum(shop.whole_factors(shop.tick).values())
        fits = jobs * jobs * places_for_each_job(shop) <= _MOST_ASSIGNMENT_CELLS and dearest < _DEAREST_ASSIGNMENT
        return None if fits else "would need too large an assignment problem; auto fits any size"

    return need


def _regular_sums(shop: Any) -> str | None:
    return None if shop.objective_terms.keys() <= set(SUMS) else f"minimises {' or '.join(SUMS)}, or a mix of them"


def _no_earliness(shop: Any) -> str | None:
    return (
        "starts each job as soon as it can, which does not suit earliness"
        if shop.minimises("total-earliness")
        else None
    )


def _sums_or_one_maximum(shop: Any) -> str | None:
    return None if shop.objective in ("makespan", "max-lateness") else additive(shop)


SMITH = PLAIN_STAGE.minimising("total-completion").needing(_smith_case)
JACKSON = PLAIN_STAGE.minimising("makespan", "max-lateness").handling("release", "precedence")
JACKSON = JACKSON.needing(one_machine, _jackson_case)
MOORE_HODGSON = PLAIN_STAGE.minimising("late-orders").needing(one_machine, _equal_weights)
EQUAL_TIMES = PLAIN_STAGE.minimising(*SUMS, MIXES)
EQUAL_TIMES = EQUAL_TIMES.needing(_regular_sums, _equal_times, _fits_an_assignment(lambda shop: 1))
HORN = PLAIN_STAGE.minimising("total-completion")
HORN = HORN.needing(_equal_weights, _fits_an_assignment(lambda shop: len(shop.machines)))

ANY_STAGE = EVERY_SHOP.needing(one_stage, _sums_or_one_maximum)
STAGE_SUMS = FLOWING_SHOP.minimising(*ADDITIVE_TERMS, MIXES).needing(one_stage, additive)
STAGE_OF_ORDERS = Scope(("orders",), SUMS, ("weights", "release", "deadline"), (one_stage,))
ONE_MACHINE_SUMS = UNTIED_STAGE.minimising(*ADDITIVE_TERMS, MIXES).handling("conflicts", "precedence")
ONE_MACHINE_SUMS = ONE_MACHINE_SUMS.needing(additive, _no_earliness, one_machine)
