"""P1 and P2: the Liao-You flow shop models with conflicts (Tellache 2017, 3.5.1)."""

from functools import partial
from itertools import combinations, pairwise
from typing import Any

import numpy as np
import pyomo.environ as pyo
from pyomo.core.expr import EqualityExpression, LinearExpression, MonomialTermExpression

from shopbound.data import FlowShop, Schedule
from shopbound.data.numbers import Array, plain_list
from shopbound.models.formulation import Formulation, Model, members, new_model, set_values, without_collecting
from shopbound.models.shops.cuts import add_load_and_clique_rows, add_overlap_rows, assign_overlaps
from shopbound.models.shops.parts import (
    Operation,
    add_ranks,
    add_route_rows,
    add_start_times,
    assign_job_order,
    assign_start_times,
    conflict_pairs,
    machine_pairs,
    routes,
    shop_horizon,
    shop_objective,
    start_time_schedules,
)
from shopbound.models.shops.side_constraints import add_side_constraints, assign_side_constraints

Pair = tuple[Operation, Operation]


def p1(shop: FlowShop, *, horizon: float | None = None, strengthen: bool = False) -> Model:
    """The permutation flow shop with conflicts.

    Variables: `start[job, machine]`, `makespan`, `before[job, other]` for each pair in the instance's order, and
    `goes_first[job, machine, other, other_machine]` for conflicting operations. `completion[job]` is an
    expression. It takes every objective and side constraint of a flow shop but breaks.

    Args:
        shop: A permutation flow shop.
        horizon: The latest end of any operation. The default allows every order of the operations.
        strengthen: Adds load and clique inequalities and, on two machines, a limit on the time that both can be busy.

    Returns:
        A `ConcreteModel` that you can change, for `solve_model` or any Pyomo solver.

    Examples:
        >>> model = sb.models.p1(sb.example("joinery"))
        >>> sb.solve_model(model).objective
        29
    """
    return _liao_you(new_model("p1", shop), shop, horizon, strengthen)


def p2(shop: FlowShop, *, horizon: float | None = None, strengthen: bool = False) -> Model:
    """As `p1`, but each machine has its own job order: `before[job, other, machine]`.

    Args:
        shop: A flow shop with `permutation=False`.
        horizon: As for `p1`.
        strengthen: As for `p1`.

    Returns:
        A `ConcreteModel` that you can change, for `solve_model` or any Pyomo solver.

    Examples:
        >>> model = sb.models.p2(sb.example("joinery").replace(permutation=False))
        >>> sb.solve_model(model).status
        'optimal'
    """
    return _liao_you(new_model("p2", shop), shop, horizon, strengthen)


@without_collecting
def _liao_you(m: Model, shop: FlowShop, horizon: float | None, strengthen: bool) -> Model:
    horizon = shop_horizon(shop, horizon)
    add_start_times(m, shop, horizon)
    add_route_rows(m, shop)  # (1), (6)
    m.JOB_PAIRS = pyo.Set(dimen=2, initialize=list(combinations(m.JOBS, 2)))
    m.MACHINE_PAIRS = pyo.Set(dimen=3, initialize=machine_pairs(m))
    m.CONFLICT_PAIRS = pyo.Set(dimen=4, initialize=conflict_pairs(m, shop))

    m.before = pyo.Var(m.JOB_PAIRS if shop.permutation else m.MACHINE_PAIRS, domain=pyo.Binary)  # (7)
    m.goes_first = pyo.Var(m.CONFLICT_PAIRS, domain=pyo.Binary)  # (7)
    on_machine = [((j, i), (k, i)) for j, k, i in m.MACHINE_PAIRS]
    in_conflict = [((j, i), (k, r)) for j, i, k, r in m.CONFLICT_PAIRS]
    before = members(m.before)
    orders = [before[key[:2] if shop.permutation else key] for key in m.MACHINE_PAIRS]
    _add_turns(m, m.MACHINE_PAIRS, on_machine, orders, "machine_surplus", "one_job_at_a_time")  # (2), (4), (8)
    orders = list(members(m.goes_first).values())
    _add_turns(m, m.CONFLICT_PAIRS, in_conflict, orders, "conflict_surplus", "keeps_conflicts_apart")  # (3), (5), (9)

    if shop.permutation and not shop.times.all():
        add_ranks(m)
    if strengthen:
        add_load_and_clique_rows(m, shop, partial(_precedes, m))
        if len(shop.machines) == 2 and len(shop.conflicts):
            add_overlap_rows(m, shop, partial(_precedes, m))
        _add_route_implications(m, shop)
    add_side_constraints(m, shop, partial(_precedes, m))
    formulation = Formulation(m.name, shop, start_time_schedules, _assign, horizon, takes_any_schedule=True)
    return formulation.complete(m, shop_objective(m, shop, horizon))


def _before(m: Model, job: str, other: str, machine: str) -> Any:
    return m.before[job, other] if m.before.dim() == 2 else m.before[job, other, machine]


def _add_turns(m: Model, keys: Any, pairs: list[Pair], first_goes_first: list[Any], surplus: str, rows: str) -> None:
    """Liao and You's two disjunctive rows in one: start[a] - start[b] + M order - time[b] = surplus.

    The surplus lies between 0 and M - time[a] - time[b] exactly if the two do not overlap. There can be a million
    pairs, so the rows are put together from their terms.
    """
    start = members(m.start)
    _, _, time_a, time_b, big_m = _pair_arrays(m, {a: variable.bounds for a, variable in start.items()}, pairs)
    rooms = dict(zip(keys, np.maximum(0, big_m - time_a - time_b).tolist()))
    m.add_component(surplus, pyo.Var(keys, bounds=lambda m, *key: (0, rooms[key])))
    minus_start = {a: -variable for a, variable in start.items()}
    terms = zip(pairs, big_m.tolist(), first_goes_first, plain_list(time_b), members(m.component(surplus)).values())
    relations = (
        EqualityExpression(
            (LinearExpression([start[a], minus_start[b], MonomialTermExpression((own_m, order)), -time]), rest)
        )
        for (a, b), own_m, order, time, rest in terms
    )
    m.add_component(rows, pyo.Constraint(keys, rule=lambda m, *_: next(relations)))


def _pair_arrays(m: Model, windows: dict[Operation, Any], pairs: list[Pair]) -> tuple[Array, ...]:
    """Each pair's two operations by number, their times, and the least M that their windows allow."""
    number = {operation: index for index, operation in enumerate(windows)}
    a = np.array([number[first] for first, _ in pairs], dtype=np.int64)
    b = np.array([number[second] for _, second in pairs], dtype=np.int64)
    soonest, latest = np.array(list(windows.values()), dtype=float).reshape(-1, 2).T
    time = np.array([m.time[operation] for operation in windows], dtype=float)
    overruns = latest[a] + time[a] - soonest[b], latest[b] + time[b] - soonest[a]
    return a, b, time[a], time[b], np.maximum.reduce([*overruns, time[a] + time[b]])


def _precedes(m: Model, first: Operation, second: Operation) -> Any:
    (job, machine), (other, other_machine) = first, second
    if job == other:
        return int(m.MACHINES.ord(machine) < m.MACHINES.ord(other_machine))
    if (job, other) not in m.JOB_PAIRS:
        return 1 - _precedes(m, second, first)
    return _before(m, job, other, machine) if machine == other_machine else m.goes_first[first, second]


def _add_route_implications(m: Model, shop: FlowShop) -> None:
    """What follows an operation of a conflicting job also follows that job's earlier operations."""
    conflicts = [(shop.jobs[a], shop.jobs[b]) for pair in shop.conflicts for a, b in (pair, pair[::-1])]
    route = routes(m)
    m.IMPLICATIONS = pyo.Set(
        dimen=5,
        initialize=[(j, *step, k, r) for j, k in conflicts for step in pairwise(route[j]) for r in route[k]],
    )

    @m.Constraint(m.IMPLICATIONS)
    def keeps_order_along_route(
        m: Model, job: str, machine: str, next_machine: str, other: str, its_machine: str
    ) -> Any:
        later = (other, its_machine)
        return _precedes(m, (job, next_machine), later) <= _precedes(m, (job, machine), later)


def _assign(m: Model, shop: FlowShop, schedule: Schedule) -> None:
    start = assign_start_times(m, shop, schedule)
    if shop.permutation:
        assign_job_order(m, shop, schedule)
    else:
        set_values(m.before, {(j, k, i): start[j, i] < start[k, i] for j, k, i in m.MACHINE_PAIRS})
    set_values(m.goes_first, {(j, i, k, r): start[j, i] < start[k, r] for j, i, k, r in m.CONFLICT_PAIRS})
    if hasattr(m, "overlap"):
        assign_overlaps(m, shop, start)

    assign_side_constraints(m, shop, schedule, start)

    _assign_surplus(m, m.machine_surplus, [((j, i), (k, i)) for j, k, i in m.MACHINE_PAIRS], start)
    _assign_surplus(m, m.conflict_surplus, [((j, i), (k, r)) for j, i, k, r in m.CONFLICT_PAIRS], start)


def _assign_surplus(m: Model, surplus: Any, pairs: list[Pair], start: dict[Operation, Any]) -> None:
    """The rows' own arithmetic, on arrays."""
    a, b, time_a, time_b, big_m = _pair_arrays(m, m.built_bounds("start"), pairs)
    starts = np.array(list(start.values()), dtype=float)
    values = starts[a] - starts[b] - time_b + np.where(starts[a] < starts[b], big_m, 0)
    values = np.minimum(np.maximum(values, 0), big_m - time_a - time_b)
    set_values(surplus, dict(zip(surplus.index_set(), values.tolist())))
