"""The state of one search over general shops."""

from typing import NamedTuple

import numpy as np

from shopbound.data.numbers import Array
from shopbound.solvers.search.compiling import lean_kernel
from shopbound.solvers.search.primitives import copy, floats
from shopbound.solvers.shops.general.linear_rules import LinearRules
from shopbound.solvers.shops.general.timing import Trial, assess
from shopbound.solvers.shops.step_arrays import MAKESPAN, StepArrays

# Entries of `Walk.figures`.
RECORD, VIOLATION, PENALTY = range(3)


class Walk(NamedTuple):
    """The current solution, and the best one that breaks nothing.

    Attributes:
        order: The steps in an order that keeps the routes. `sequence` is the jobs' order, where all machines share one.
        option: Each step's option.
        figures: The best value, the current violation, and what a unit of violation costs.
        best_x: The columns of the linear rules for the best solution.
    """

    order: Array
    sequence: Array
    option: Array
    figures: Array
    best_starts: Array
    best_option: Array
    best_x: Array
    state: Array

    @classmethod
    def of(cls, shop: StepArrays, trial: Trial, penalty: float, state: Array) -> "Walk":
        steps, option = np.arange(len(shop.job)), shop.options_from.copy()
        figures = floats([np.inf, 0, penalty])
        return cls(
            steps, np.arange(len(shop.release)), option, figures, 0 * steps, option.copy(), trial.x.copy(), state
        )


@lean_kernel
def price(shop: StepArrays, rules: LinearRules, trial: Trial, walk: Walk) -> tuple[float, float, int]:
    """The penalised cost of the trial, its violation and a step to blame. A new best solution is kept."""
    cost, value, violation, culprit = assess(shop, rules, trial, walk.option, walk.state)
    if not violation and value < walk.figures[RECORD]:
        walk.figures[RECORD] = value
        copy(trial.times, walk.best_starts, len(walk.order))
        copy(walk.option, walk.best_option, len(walk.order))
        copy(trial.x, walk.best_x, len(trial.x))
    return cost + walk.figures[PENALTY] * violation, violation, culprit


@lean_kernel
def latest_useful_end(shop: StepArrays, rules: LinearRules, allowed: float) -> float:
    """Timing may stop at an end that alone makes the cost more than is `allowed`."""
    return allowed if shop.objective == MAKESPAN and rules.guides else np.inf
