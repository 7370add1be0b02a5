"""From a good schedule that breaks a few side constraints to a valid one near it."""

from typing import Any

import numpy as np

from shopbound.data import Schedule
from shopbound.data.instances.shops import Shop
from shopbound.data.numbers import Array
from shopbound.models.plans import useful_horizon
from shopbound.solvers.engine import Budget, Run
from shopbound.solvers.shops.general.searches import Searches
from shopbound.solvers.shops.network.form import Network, Solution
from shopbound.solvers.shops.network.lowering import network_of, schedule_of, solution_of
from shopbound.solvers.shops.network.parts import with_modes_of
from shopbound.solvers.shops.network.placing import needs_placing
from shopbound.solvers.shops.network.solutions import order_pairs, step_ends

NAME = "repair"
_MOST_MODELLED_OPERATIONS = 1500


def repair(run: Run[Shop], relaxed: Shop, schedule: Schedule, worker: int, budget: Budget) -> None:
    """Cool annealing with a penalty. Where no list stands for the schedule, CP-SAT keeps its order instead."""
    network, solution = network_of(run.instance), solution_of(run.instance, schedule)
    if needs_placing(network) and not network.one_order and len(network.job) <= _MOST_MODELLED_OPERATIONS:
        run.attempt("cp-sat", lambda: _reinsert(run, network_of(relaxed), solution, worker, budget))
    else:
        run.shared(Searches).lists[worker].repair(solution, NAME, budget)


def _reinsert(run: Run[Shop], relaxed: Network, solution: Solution, worker: int, budget: Budget) -> None:
    """The jobs that break a limit may go anywhere, and one more with each round. The others keep their order."""
    network, rng = network_of(run.instance), np.random.default_rng([run.seed, worker])
    culprits = _culprits(network, solution)
    for others in range(network.jobs):
        if budget.expired:
            return
        kept = ~np.isin(network.job, np.append(culprits, rng.choice(network.jobs, others, replace=False)))
        order = np.pad(order_pairs(relaxed, solution, kept), ((0, 0), (0, 1)))
        part = with_modes_of(network, solution, kept)._replace(arcs=network.arcs.adding(order))
        _solve(run, part, solution, kept, worker, budget)


def _solve(run: Run[Shop], part: Network, hint: Solution, kept: Array, worker: int, budget: Budget) -> None:
    """Its bounds speak only of this order, so none is taken."""
    from shopbound.solvers.backends.cp_sat import run_cp_sat
    from shopbound.solvers.shops.general.intervals.model import IntervalModel

    def offer(value: Any) -> None:
        run.offer(schedule_of(run.instance, intervals.solution(value)), NAME)

    with budget.interrupting():
        intervals = IntervalModel(part, int(useful_horizon(run.instance, run.objective)), hint, kept)
        intervals.model.minimize(intervals.objective(run.bound))
    if not intervals.model.validate():
        settings = {"num_workers": 1, "random_seed": run.seed + worker, "linearization_level": 0}
        run_cp_sat(intervals.model, offer, lambda bound: None, budget, settings)


def _culprits(network: Network, solution: Solution) -> Array:
    """The jobs with an operation outside its window, or at either end of a broken arc or lag."""
    starts, ends = solution.starts, step_ends(network, solution)
    earlier, later, gap = network.arcs.rows().T
    is_broken = ends[earlier] + gap > starts[later]
    one, other, most = network.arcs.lags.T
    events = np.append(starts, ends)
    overdue = one[events[one] - events[other] > most] % len(starts)
    outside = np.flatnonzero((starts < network.earliest) | (ends > network.latest))
    return np.unique(network.job[np.concatenate((outside, overdue, earlier[is_broken], later[is_broken]))])
