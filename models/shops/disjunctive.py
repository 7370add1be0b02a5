"""The disjunctive model of any shop (Manne 1960)."""

from itertools import combinations
from typing import Any

import pyomo.environ as pyo

from shopbound.data import FlowShop, Schedule
from shopbound.data.instances.shops import Shop
from shopbound.data.schedules.usage import job_ends
from shopbound.models.formulation import Formulation, Model, by_job, new_model, set_values, without_collecting
from shopbound.models.shops.breaks import add_breaks
from shopbound.models.shops.cuts import add_load_and_clique_rows
from shopbound.models.shops.parts import (
    Operation,
    Precedes,
    add_ranks,
    add_route_rows,
    add_start_times,
    assign_job_order,
    assign_start_times,
    choices,
    conflict_pairs,
    end,
    machine_pairs,
    overrun,
    routes,
    runs_on,
    shop_horizon,
    shop_objective,
    start_time_schedules,
    visitors,
)
from shopbound.models.shops.side_constraints import add_side_constraints, assign_side_constraints


@without_collecting
def disjunctive(shop: Shop, *, horizon: float | None = None, strengthen: bool = True) -> Model:
    """Any shop: of any two operations that may not overlap, one goes first.

    Variables: `start[job, machine]`, `completion[job]`, `makespan`, and for two operations of one job, one machine or
    conflicting jobs, `goes_first[job, machine, other, other_machine]`. In a job shop an operation is
    (job, step), and `assigned[job, step, machine]` picks among its machines. It takes every objective and side
    constraint, but no needs on a machine with breaks.

    Args:
        shop: A flow shop, open shop or job shop.
        horizon: The latest end of any operation. The default allows every order of the operations.
        strengthen: Adds load and clique inequalities.

    Returns:
        A `ConcreteModel` that you can change, for `solve_model` or any Pyomo solver.

    Examples:
        >>> model = sb.models.disjunctive(sb.example("joinery"))
        >>> sb.solve_model(model).objective
        29
    """
    m = new_model("disjunctive", shop)
    horizon = shop_horizon(shop, horizon)
    add_start_times(m, shop, horizon)
    add_breaks(m, shop, horizon)
    _add_pairs(m, shop)
    m.goes_first = pyo.Var(m.ORDERED_PAIRS, domain=pyo.Binary)

    def precedes(a: Operation, b: Operation) -> Any:
        if a[0] == b[0] and shop.has_routes:
            return int(m.OPERATIONS.ord(a) < m.OPERATIONS.ord(b))
        return m.goes_first[a, b] if (*a, *b) in m.ORDERED_PAIRS else 1 - m.goes_first[b, a]

    @m.Constraint(m.EXCLUSIVE_PAIRS)
    def first_ends_in_time(m: Model, job: str, machine: str, other: str, other_machine: str) -> Any:
        a, b = (job, machine), (other, other_machine)
        return end(m, a) <= m.start[b] + overrun(m, a, b) * (1 - m.goes_first[a, b])

    @m.Constraint(m.EXCLUSIVE_PAIRS)
    def second_ends_in_time(m: Model, job: str, machine: str, other: str, other_machine: str) -> Any:
        a, b = (job, machine), (other, other_machine)
        return end(m, b) <= m.start[a] + overrun(m, b, a) * m.goes_first[a, b]

    @m.Constraint(m.RIVALS)
    def takes_turns_on_machine(m: Model, job: str, step: int, other: str, other_step: int, machine: str) -> Any:
        a, b = (job, step), (other, other_step)
        excuses = 3 - precedes(a, b) - runs_on(m, a, machine) - runs_on(m, b, machine)
        return end(m, a) <= m.start[b] + overrun(m, a, b) * excuses

    if shop.has_routes:
        add_route_rows(m, shop)
    else:
        _add_open_completions(m, shop, horizon, precedes)
    if isinstance(shop, FlowShop) and shop.permutation:
        _add_one_order(m, shop)
    if strengthen:
        add_load_and_clique_rows(m, shop, precedes)
    add_side_constraints(m, shop, precedes)
    formulation = Formulation(m.name, shop, start_time_schedules, _assign, horizon, takes_any_schedule=True)
    return formulation.complete(m, shop_objective(m, shop, horizon))


def _add_pairs(m: Model, shop: Shop) -> None:
    """RIVALS are two steps, in either order, and a machine that they may or may not end up sharing."""
    options = choices(shop)
    same_job = (
        []
        if shop.has_routes
        else [(job, i, job, r) for job, route in routes(m).items() for i, r in combinations(route, 2)]
    )
    meetings = [(a, b, i) for i, own in visitors(shop).items() for a, b in combinations(own, 2) if a[0] != b[0]]
    same_machine = [(*a, *b) for a, b, _ in meetings if len(options[a]) == len(options[b]) == 1]
    m.EXCLUSIVE_PAIRS = pyo.Set(
        dimen=4, initialize=list(dict.fromkeys(same_job + same_machine + conflict_pairs(m, shop)))
    )
    optional = [(a, b, machine) for a, b, machine in meetings if (*a, *b) not in m.EXCLUSIVE_PAIRS]
    m.RIVALS = pyo.Set(dimen=5, initialize=[key for a, b, i in optional for key in ((*a, *b, i), (*b, *a, i))])
    m.ORDERED_PAIRS = pyo.Set(
        dimen=4, initialize=[*m.EXCLUSIVE_PAIRS, *dict.fromkeys((*a, *b) for a, b, _ in optional)]
    )


def _add_open_completions(m: Model, shop: Shop, horizon: float, precedes: Precedes) -> None:
    route = routes(m)
    m.completion = pyo.Var(
        m.JOBS, bounds=lambda m, job: (m.release[job], max(m.release[job], horizon * bool(route[job])))
    )

    @m.Constraint(m.OPERATIONS)
    def ends_by_makespan(m: Model, job: str, machine: str) -> Any:
        return end(m, (job, machine)) <= m.makespan

    @m.Constraint(m.OPERATIONS)
    def completes_after_operations(m: Model, job: str, machine: str) -> Any:
        return m.completion[job] >= end(m, (job, machine))

    @m.Constraint(m.OPERATIONS)
    def completes_with_last_operation(m: Model, job: str, machine: str) -> Any:
        a = (job, machine)
        later = sum(precedes(a, (job, other)) for other in route[job] if other != machine)
        return m.completion[job] <= end(m, a) + horizon * later


def _add_one_order(m: Model, shop: FlowShop) -> None:
    m.JOB_PAIRS = pyo.Set(dimen=2, initialize=list(combinations(m.JOBS, 2)))
    m.before = pyo.Var(m.JOB_PAIRS, domain=pyo.Binary)

    @m.Constraint(machine_pairs(m))
    def keeps_one_order(m: Model, job: str, other: str, machine: str) -> Any:
        return m.goes_first[job, machine, other, machine] == m.before[job, other]

    if not shop.times.all():
        add_ranks(m)


def _assign(m: Model, shop: Shop, schedule: Schedule) -> None:
    start = assign_start_times(m, shop, schedule)
    set_values(m.goes_first, {(j, i, k, r): start[j, i] < start[k, r] for j, i, k, r in m.ORDERED_PAIRS})
    if shop.permutation:
        assign_job_order(m, shop, schedule)
    if not shop.has_routes:
        set_values(m.completion, by_job(shop, job_ends(shop, schedule)))
    assign_side_constraints(m, shop, schedule, start)
