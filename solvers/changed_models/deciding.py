"""The user's binaries first, then the schedule: for operators to choose, or jobs to refuse.

A small MILP decides by the workloads alone, which gives a bound. With its decisions fixed, the rest of the model is
often an instance. While the MILP promises more than the best schedule keeps, its next best decisions are tried.
"""

import math

import numpy as np

from shopbound.solvers.backends.backend import Backend
from shopbound.solvers.changed_models.changed_model import ChangedModel
from shopbound.solvers.changed_models.objective_bound import objective_program
from shopbound.solvers.changed_models.restated import Restated
from shopbound.solvers.changed_models.solutions import FINISHING_SECONDS
from shopbound.solvers.changed_models.structure.native_rules import NativeRules
from shopbound.solvers.changed_models.structure.translation import Translation
from shopbound.solvers.changed_models.structure.workloads import Workloads
from shopbound.solvers.changed_models.timing_lp import retime
from shopbound.solvers.engine import Budget

NAME = "workloads"
# Of the time that is left, for each MILP and for each instance.
_MILP_SHARE, _INSTANCE_SHARE = 0.15, 0.85
_MOST_ROUNDS = 30


def solve_by_decisions(changed: ChangedModel, translation: Translation, workloads: Workloads, budget: Budget) -> None:
    """Only while the builder's rows stand."""
    program, place = objective_program(changed, translation, workloads.rows, is_integer=True)
    backend = Backend(program, resolution=float(changed.instance.tick), seed=changed.run.seed)
    columns, is_whole = [place[column] for column in workloads.decisions], (changed.value_step or 0) >= 1
    for number in range(_MOST_ROUNDS):
        outcome = backend.solve(budget.part(_MILP_SHARE), whole_objective=is_whole)
        # Later rounds leave decisions out. An "infeasible" is left to the provers, as that of the LP is.
        if not number and outcome.bound < math.inf:
            changed.prove(outcome.bound, NAME)
        if outcome.values is None or program.value(outcome.values) >= changed.value - backend.fit.error(outcome.bound):
            return
        decided = np.rint(outcome.values[columns]).astype(int)
        rest = translation.with_values(dict(zip(workloads.decisions, decided.tolist())))
        NativeRules(rest).read_pools()
        if any(len(tasks) > 1 for tasks in rest.resources):
            return
        found = Restated(changed, rest).best_schedule(budget.part(_INSTANCE_SHARE))
        if found is not None:
            retime(changed, rest, found[0], Budget(FINISHING_SECONDS), found[1], may_move=False)
        # At least one decision has to differ.
        differs = np.zeros((1, len(program.cost)))
        differs[0, columns] = 1 - 2 * decided
        backend.add_rows(differs, lower=1 - decided.sum())
