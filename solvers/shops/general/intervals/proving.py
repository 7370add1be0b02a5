"""CP-SAT on a run's whole network."""

from typing import Any

from shopbound.data.instances.shops import Shop
from shopbound.data.instances.side_constraints import SIDE_CONSTRAINT
from shopbound.models.plans import useful_horizon
from shopbound.solvers.backends.cp_sat import solve_cp_sat
from shopbound.solvers.engine import Budget, Run
from shopbound.solvers.shops.general.intervals.model import IntervalModel
from shopbound.solvers.shops.network.lowering import network_of, schedule_of, solution_of


def prove_by_intervals(run: Run[Shop], budget: Budget, threads: int, **parameters: Any) -> None:
    """Starts from the run's best schedule, if it has one."""
    shop = run.instance
    with run.lock:
        best, objective = run.schedule, run.objective
    with budget.interrupting():
        hint = None if best is None else solution_of(shop, best)
        intervals = IntervalModel(network_of(shop), int(useful_horizon(shop, objective)), hint)
        for constrain in filter(None, (SIDE_CONSTRAINT[name].constrain for name in shop.side_constraints)):
            constrain(intervals, shop)
        intervals.model.minimize(intervals.objective(min(run.bound, objective)))

    def schedule_from(value: Any) -> Any:
        return schedule_of(shop, intervals.solution(value))

    solve_cp_sat(run, intervals.model, schedule_from, budget, threads, **parameters)
