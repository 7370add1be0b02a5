"""A bound on tardiness, late jobs or the maximum lateness: the most urgent jobs by themselves, solved by CP-SAT.

Jobs that are due early get in each other's way through setups, conflicts and routes at once. The other bounds see one
of these at a time. So ever more of those jobs are solved exactly, and every other job counts as if it were alone.

Why it is valid for what it leaves out. An optimal schedule without the other jobs is a schedule of the urgent ones,
once no setup is longer than the way through other jobs. Their time windows hold in every schedule. Side constraints
beyond the network only remove schedules. Earliness is never negative, and the other terms have bounds of their own.
"""

from collections.abc import Iterator

import numpy as np

from shopbound.data.instances.shops import Shop
from shopbound.data.numbers import Array
from shopbound.models.plans import useful_horizon
from shopbound.solvers.backends.cp_sat import run_cp_sat
from shopbound.solvers.engine import Budget, Run
from shopbound.solvers.shops.bounds.witnesses import groups_of
from shopbound.solvers.shops.general.intervals.model import IntervalModel
from shopbound.solvers.shops.general.tuning import UrgentJobs
from shopbound.solvers.shops.network.form import NEVER, Network
from shopbound.solvers.shops.network.limits import Limits
from shopbound.solvers.shops.network.parts import only_steps, with_shortest_setups
from shopbound.solvers.shops.network.solutions import sum_of_job_costs

NAME = "urgent-jobs"
# On models this small, the LP and a thorough presolve cost more than they prune.
_PARAMETERS = {"num_workers": 1, "linearization_level": 0, "cp_model_probing_level": 0, "max_presolve_iterations": 1}


def urgent_job_bounds(run: Run[Shop], budget: Budget) -> Iterator[float]:
    """Ever better bounds, beyond the run's."""
    groups, horizon = run.shared(groups_of), int(useful_horizon(run.instance, run.objective))
    limits, network = groups.limits, _with_regular_costs(groups.limits)
    order, known = _by_urgency(limits), max(run.bound, groups.bound())
    for count in _part_sizes(len(order)):
        if budget.expired or known >= run.objective:
            return
        jobs = np.sort(order[:count])
        part = only_steps(network, np.flatnonzero(np.isin(network.job, jobs)))
        elsewhere = 0
        if network.costs.has_sums:
            elsewhere = groups.bound_beside_sums + groups.cost_alone - sum_of_job_costs(part, limits.alone[jobs])
        found = elsewhere + _least_cost(part, horizon, int(known) - elsewhere, budget)
        if found > known:
            yield (known := found)


def _with_regular_costs(limits: Limits) -> Network:
    """The network of which parts are taken. It has the sums if there are any, and else the maximum lateness."""
    network, costs = limits.network, limits.network.costs
    costs = costs._replace(earliness=0 * costs.earliness, makespan=0, setup=0)
    costs = costs._replace(lateness=0) if costs.has_sums else costs
    return with_shortest_setups(network)._replace(costs=costs, earliest=limits.heads).with_latest(limits.latest)


def _by_urgency(limits: Limits) -> Array:
    """The jobs that have operations, by when they must be half done to keep their deadline and their due date."""
    network, costs = limits.network, limits.network.costs
    is_dated = (costs.tardiness + costs.late + costs.lateness) > 0
    # A job that is late even alone is counted already, and may go last.
    is_lost = (limits.alone > costs.due) & (costs.tardiness + costs.lateness == 0)
    deadlines = np.full(network.jobs, -NEVER)
    np.maximum.at(deadlines, network.job, limits.latest)
    dates = np.minimum(deadlines, np.where(is_dated & ~is_lost, costs.due, NEVER))
    order = np.argsort(dates - network.job_work() // 2, kind="stable")
    return order[np.diff(network.first)[order] > 0]


def _part_sizes(jobs: int) -> Iterator[int]:
    count = UrgentJobs.FIRST_JOBS
    while count < jobs:
        yield count
        count += max(1, int(UrgentJobs.GROWTH * count))
    if jobs:
        yield jobs


def _least_cost(part: Network, horizon: int, known: int, budget: Budget) -> float:
    """A bound on the part's cost, or `known` if that is more. A part that stays below that needs no proof."""
    with budget.interrupting():
        intervals = IntervalModel(part, horizon)
        cost = intervals.model.new_int_var(known, NEVER // 2, "")
        intervals.model.add(cost >= intervals.objective())
        intervals.model.minimize(cost)
    bounds: list[float] = [known]
    if not intervals.model.validate():
        run_cp_sat(intervals.model, lambda value: None, bounds.append, budget, _PARAMETERS)
    return max(bounds)
