"""Unit times: lb5 to lb7, the LPs of P3 to P5 on the jobs left, and the search with them (Tellache 2017, 3.6.3).

An LP for each node leaves nothing to gain by compiling the search around it.
"""

import math
from functools import cache

import numpy as np

from shopbound.data import FlowShop
from shopbound.models.catalogue import builder
from shopbound.models.plans import unit_schedule
from shopbound.solvers.backends.backend import Backend
from shopbound.solvers.backends.pyomo_program import ModelProgram
from shopbound.solvers.engine import Budget, Run
from shopbound.solvers.two_machines.unit.lists import list_sequence

MODELS = {5: "p3", 6: "p4", 7: "p5"}


def relaxed_length(shop: FlowShop, bound: int, solver: str, budget: Budget) -> int:
    with budget.interrupting():
        model = builder(MODELS[bound])(shop, **({"completions": False} if MODELS[bound] == "p4" else {}))
        program = ModelProgram(model).program.relaxed()
    return math.ceil(max(0, Backend(program, solver).solve(budget).bound))


def search_with_lps(run: Run[FlowShop], bound: int, priority: list[int]) -> bool:
    """The same search as with lb1 to lb4. Returns whether it finished."""
    shop, conflicts = run.instance, run.instance.conflicts.matrix()

    @cache
    def alone(jobs: tuple[int, ...]) -> tuple[int, list[list[int]]]:
        """The bound of these jobs by themselves, and their sequences by H11 and H12."""
        rest = FlowShop(np.ones((len(jobs), 2)), conflicts[np.ix_(jobs, jobs)])
        sequences = [[jobs[place] for place in list_sequence(rest, 1, strategy)] for strategy in (1, 2)]
        return relaxed_length(rest, bound, run.solver, run.budget), sequences

    pending: list[tuple[list[int], int]] = [([job], 2) for job in reversed(priority)]
    while pending and not run.budget.expired:
        run.budget.spend(1_000_000)
        prefix, end = pending.pop()
        left = tuple(job for job in priority if job not in prefix)
        least, sequences = alone(left)
        run.details["nodes"] += 1
        # The rest may overlap the last job by one slot, unless none of them agrees with it.
        lower = end + least - 1 + int(conflicts[prefix[-1], left].all())
        for sequence in sequences if lower < run.objective else ():
            onwards = sequence[::-1] if conflicts[prefix[-1], sequence[0]] else sequence
            run.offer(unit_schedule(shop, np.array(prefix + onwards)), "unit-bb")
        if lower < run.objective and len(left) > 1:
            pending += [([*prefix, job], end + 1 + int(conflicts[prefix[-1], job])) for job in reversed(left)]
    return not pending
