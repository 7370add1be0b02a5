"""CP-SAT on a run's whole network."""

from typing import Any

from shopbound.data.instances.shops import Shop
from shopbound.data.instances.side_constraints import SIDE_CONSTRAINT
from shopbound.models.plans import useful_horizon
from shopbound.solvers.backends.cp_sat import solve_cp_sat
from shopbound.solvers.engine import Budget, Run
from shopbound.solvers.shops.general.intervals.model import IntervalModel
from shopbound.solvers.shops.network.form import Network, Solution
from shopbound.solvers.shops.network.lowering import network_of, schedule_of, solution_of


def interval_model(shop: Shop, network: Network, horizon: int, hint: Solution | None = None) -> IntervalModel:
    """With the shop's side constraints that the network does not hold."""
    intervals = IntervalModel(network, horizon, hint)
    for constrain in filter(None, (SIDE_CONSTRAINT[name].constrain for name in shop.side_constraints)):
        constrain(intervals, shop)
    return intervals


def prove_by_intervals(run: Run[Shop], budget: Budget, threads: int, **parameters: Any) -> None:
    """Starts from the run's best schedule, if it has one."""
    shop = run.instance
    with run.lock:
        best, objective = run.schedule, run.objective
    with budget.interrupting():
        hint = None if best is None else solution_of(shop, best)
        intervals = interval_model(shop, network_of(shop), int(useful_horizon(shop, objective)), hint)
        intervals.model.minimize(intervals.objective(min(run.bound, objective)))

    def schedule_from(value: Any) -> Any:
        return schedule_of(shop, intervals.solution(value))

    solve_cp_sat(run, intervals.model, schedule_from, budget, threads, **parameters)
