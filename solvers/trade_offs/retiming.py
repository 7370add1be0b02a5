"""The public call `retime`."""

from typing import Any

import numpy as np

from shopbound.data import Instance, Result, Schedule, ScheduleError, SolverError, violations
from shopbound.data.instances.forms import Rows
from shopbound.data.numbers import Array
from shopbound.data.schedules.schedule import as_schedule
from shopbound.solvers.engine import Run
from shopbound.solvers.engine.settings import DEFAULT_TIME_LIMIT, new_run
from shopbound.solvers.engine.supervisor import supervise


def retime(
    instance: Instance, schedule: Result | Schedule | Rows, *, time_limit: float | None = DEFAULT_TIME_LIMIT
) -> Schedule:
    """The same machines and the same order on each, with the times that this instance asks for.

    Each operation starts as early as it can, or where earliness costs, at the best time. If the order cannot keep a
    deadline or another limit, a `ScheduleError` says which.

    Args:
        instance: With the jobs and operations of the schedule, and any times, dates and calendars.
        schedule: A schedule or a result, of any instance with those operations.
        time_limit: Seconds for CP-SAT, which is asked if the earliest times will not do.

    Returns:
        A checked schedule.

    Examples:
        >>> plan = sb.solve(sb.FlowShop([[1, 5], [3, 1]]))
        >>> slower = sb.FlowShop([[4, 5], [3, 1]])
        >>> sb.check(slower, sb.retime(slower, plan))
        10
    """
    from shopbound.solvers.search.compiling import interpreted
    from shopbound.solvers.shops.network.lowering import network_of, schedule_of
    from shopbound.solvers.shops.network.retiming import timed_as_list
    from shopbound.solvers.trade_offs.kept_order import KeptOrder, order_in

    mode, keys = order_in(instance, as_schedule(schedule))
    run = new_run(instance, "highs", time_limit, 1, 0, {})
    network = network_of(run.instance)
    with interpreted():
        solution = KeptOrder(network, mode, keys).solution()
    earliest = schedule_of(run.instance, solution or timed_as_list(network, mode, keys))
    broken = violations(instance, earliest.scaled(instance.tick))
    if not broken:
        run.offer(earliest, "retime")
    needs_cp_sat = broken or instance.minimises("total-earliness")
    if needs_cp_sat and supervise(lambda: _time_by_cp_sat(run, mode, keys), run.budget):
        raise KeyboardInterrupt
    if run.schedule is not None:
        return run.schedule.scaled(instance.tick).dated(instance.calendar).labelled(instance)
    if not run.closed and run.budget.expired:
        raise SolverError(f"time ran out before times were found for this order; at the earliest ones, {broken[0]}")
    raise ScheduleError(broken)


def _time_by_cp_sat(run: Run[Any], mode: Array, keys: Array) -> None:
    from shopbound.solvers.backends.cp_sat import solve_cp_sat
    from shopbound.solvers.shops.general.intervals.proving import interval_model
    from shopbound.solvers.shops.network.form import Solution
    from shopbound.solvers.shops.network.lowering import network_of, schedule_of
    from shopbound.solvers.shops.network.parts import with_modes_of
    from shopbound.solvers.shops.network.solutions import order_pairs

    shop, order = run.instance, Solution(mode, keys)
    network = network_of(shop)
    # The old times say nothing of who hands a resource to whom with the new ones.
    pairs = order_pairs(network._replace(pools=network.pools._replace(needs=network.pools.needs[:0])), order)
    network = with_modes_of(network, order, np.ones(len(mode), dtype=bool))
    network = network._replace(arcs=network.arcs.adding(np.pad(pairs, ((0, 0), (0, 1)))))
    intervals = interval_model(shop, network, int(shop.horizon))
    intervals.model.minimize(intervals.objective())
    solve_cp_sat(run, intervals.model, lambda value: schedule_of(shop, intervals.solution(value)), run.budget, 1)
