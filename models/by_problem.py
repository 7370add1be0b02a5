"""The builders whose name serves two problems. Each passes the instance on to its problem's own."""

from shopbound.data import FlexibleOrders, FlowShop, JobShop
from shopbound.models.flexible import assignment as flexible_assignment
from shopbound.models.formulation import Model
from shopbound.models.parallel import assignment as stage_assignment
from shopbound.models.parallel import tour as stage_tour
from shopbound.models.shops import tour as flow_shop_tour


def assignment(orders: FlexibleOrders | JobShop, *, horizon: float | None = None) -> Model:
    """Work is assigned to machines: the jobs of one stage for its makespan, or the items of flexible orders.

    For one stage the variables are `assigned[job, 0, machine]`, for each job with a choice, and `makespan`;
    `machine_load[machine]` is an expression. It has no times. `tour` has them, and works without setups too.

    For flexible orders, all machines take the orders in the sequence in which they complete. Variables:
    `assigned[job, item, machine]` with items from 0, `before[job, other]` for each pair in the instance's order,
    `completion[job]`, and `delay[job, other, machine]`: the time that `job` takes there ahead of `other`.

    Args:
        orders: Parallel machines or a job shop of one stage, perhaps with release dates; or flexible orders without
            preemption.
        horizon: The latest completion. The default allows every assignment.

    Returns:
        A `ConcreteModel` that you can change, for `solve_model` or any Pyomo solver.

    Examples:
        >>> sb.solve_model(sb.models.assignment(sb.ParallelMachines([[4, 6], [7, None], [3, 3]]))).objective
        9
        >>> sb.solve_model(sb.models.assignment(sb.FlexibleOrders([[3, 2], [1]], [1, 1]))).objective
        4
    """
    if isinstance(orders, JobShop):
        return stage_assignment.assignment(orders, horizon=horizon)
    return flexible_assignment.assignment(orders, horizon=horizon)


def tour(shop: FlowShop | JobShop, *, horizon: float | None = None) -> Model:
    """The makespan where the neighbours matter: each job picks its successor.

    For a flow shop with setups or waits, and no skipped machine, the variables are `next[job, other]`, `is_first[job]`,
    `is_last[job]`, `start[job, machine]` and `makespan`. One order serves all machines, so the LP charges each of them
    for the setups of the same assignment.

    For one stage with setups, each machine has a path of its own: `assigned[job, 0, machine]` for each job with a
    choice, `next[job, other, machine]`, `is_first[job, machine]`, `is_last[job, machine]`, `start[job, 0]`, `makespan`.

    Args:
        shop: A permutation flow shop, parallel machines, or a job shop of one stage; perhaps with release dates.
        horizon: The latest end of any operation. The default allows every sequence.

    Returns:
        A `ConcreteModel` that you can change, for `solve_model` or any Pyomo solver.

    Examples:
        >>> sb.relax(sb.models.tour(sb.FlowShop([[3, 2], [1, 4]], max_wait=0))).bound
        7
        >>> shop = sb.ParallelMachines([3, 2], machines=1, setups={"M1": {"J1": {"J2": 4}, "J2": {"J1": 1}}})
        >>> sb.solve_model(sb.models.tour(shop)).objective
        6
    """
    if isinstance(shop, JobShop):
        return stage_tour.tour(shop, horizon=horizon)
    return flow_shop_tour.tour(shop, horizon=horizon)
