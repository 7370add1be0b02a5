"""The time-indexed model of shops and of orders on dedicated machines (Bowman 1959; Kondili et al. 1993)."""

from collections.abc import Iterable
from itertools import combinations, pairwise, product
from typing import Any

import numpy as np
import pyomo.environ as pyo

from shopbound.data import Orders, Schedule
from shopbound.data.instances.shops import Shop
from shopbound.models.costs import add_deadlines, add_due_dates_and_weights
from shopbound.models.formulation import Formulation, Model, new_model, set_values
from shopbound.models.orders.parts import order_horizon
from shopbound.models.shops.parts import Operation, add_ranks, assign_job_order, operations, routes, shop_horizon
from shopbound.models.sizes import is_compact_by_default, require_buildable, time_indexed_terms
from shopbound.models.slots.costs import Completions, assign_completions
from shopbound.models.slots.starts import (
    add_starts,
    assign_starts,
    dealt_out,
    holding,
    last_slot,
    start_schedules,
)
from shopbound.models.slots.windows import Sums, Windows, starts_in, windows_of
from shopbound.models.stage.shape import alike_machines
from shopbound.models.stage.ties import conflict_cliques, pool_levels

Routes = dict[str, list[Operation]]


def time_indexed(instance: Shop | Orders, *, horizon: float | None = None, compact: bool | None = None) -> Model:
    """A binary for each operation and start time: no big M, and a strong LP, but it grows with the horizon.

    Time counts in slots of `unit`, which divides all times. Variables: `starts_at[job, step, machine, slot]`,
    where the step is the machine's name unless this is a job shop; `begun`, its running sum; and `done[job, slot]`.
    `start[job, step]` and `completion[job]` are expressions, in your units.

    Args:
        instance: A shop without setups and blocking, or orders without precedence and preemption.
        horizon: The latest end of any operation. The default allows every order of the operations.
        compact: Count machines that are alike as one, under the name of the first. Leave out the starts that
            deadlines, downtime and fixed operations rule out, and `begun` and `done` where nothing needs them. It is
            the default for `ParallelMachines`, and with precedence, time lags, resources, breaks, earliness or a mix.

    Returns:
        A `ConcreteModel` that you can change, for `solve_model` or any Pyomo solver.

    Examples:
        >>> model = sb.models.time_indexed(sb.OpenShop([[3, 2], [1, 4]]))
        >>> sb.solve_model(model).objective
        6
    """
    m = new_model("time-indexed", instance)
    horizon = order_horizon(instance, horizon) if isinstance(instance, Orders) else shop_horizon(instance, horizon)
    is_compact = is_compact_by_default(instance) if compact is None else bool(compact)
    require_buildable(m.name, time_indexed_terms(instance, horizon, is_compact), horizon)
    ticks, alike = instance.in_ticks(), [[machine] for machine in range(len(instance.machines))]
    if is_compact and isinstance(ticks, Shop):
        alike = alike_machines(ticks)
    m.SLOTS = pyo.RangeSet(0, last_slot(instance, horizon))
    windows = windows_of(ticks, m.SLOTS.last(), {group[0] for group in alike}, is_compact)
    add_starts(m, instance, starts_in(windows), alike, lambda m, *key: (0, int(_is_allowed(windows, key))))
    add_due_dates_and_weights(m, instance)
    route = {job: [(job, step) for step in steps] for job, steps in routes(m).items()}
    is_routed = isinstance(ticks, Shop) and ticks.has_routes
    closing = {job: own[-1:] if is_routed else own for job, own in route.items()}
    sums = _add_running_sums(m, windows, _tied(ticks, route) if is_compact else windows)
    if instance.minimises("makespan"):
        is_exact = not is_compact or all(len(own) > 1 for own in route.values())
        m.is_open = pyo.Var(m.SLOTS, bounds=(0, 1), domain=pyo.Reals if is_exact else pyo.Binary)
    _add_machines(m, sums, {instance.machines[group[0]]: len(group) for group in alike})
    if isinstance(ticks, Shop):
        _add_exclusions(m, ticks, sums, route, is_compact)
        _add_pools(m, ticks, sums)
        _add_order(m, ticks, sums, route)
    completions = Completions(m, ticks, sums, closing, is_compact)
    add_deadlines(m, instance)
    rounding = None if isinstance(instance, Orders) or instance.permutation else dealt_out
    formulation = Formulation(
        m.name, instance, start_schedules, _assign, horizon, rounding=rounding, options={"compact": is_compact}
    )
    return formulation.complete(m, completions.objective(instance))


def _is_allowed(windows: Windows, key: tuple[Any, ...]) -> bool:
    return key[3] not in windows[key[:2]][key[2]].barred


def _tied(ticks: Shop | Orders, route: Routes) -> set[Operation]:
    """The operations that are held against another one in each slot. Running sums keep those constraints short."""
    jobs = {job for job, own in route.items() if len(own) > 1 or getattr(ticks, "permutation", False)}
    if isinstance(ticks, Shop):
        jobs.update(ticks.jobs[job] for pair in ticks.working_precedence for job in pair)
    return {a for job in jobs for a in route[job]}


def _add_running_sums(m: Model, windows: Windows, summed: Iterable[Operation]) -> Sums:
    chosen = set(summed)
    starts = starts_in({a: own for a, own in windows.items() if a in chosen})
    m.begun = pyo.Var(starts, bounds=(0, 1))
    previous = {later: earlier for earlier, later in pairwise(starts) if earlier[:3] == later[:3]}

    @m.Constraint(starts)
    def adds_up_starts(m: Model, *key: Any) -> Any:
        return m.begun[key] == (m.begun[previous[key]] if key in previous else 0) + m.starts_at[key]

    return Sums(m, windows)


def _at_most(m: Model, count: int, running: Iterable[Any], slot: int) -> Any:
    terms = [term for term in running if not isinstance(term, int)]
    return sum(terms) <= count * (m.is_open[slot] if hasattr(m, "is_open") else 1) if terms else pyo.Constraint.Skip


def _add_machines(m: Model, sums: Sums, counts: dict[str, int]) -> None:
    visitors = {machine: [a for a, own in sums.windows.items() if machine in own] for machine in counts}

    @m.Constraint(list(counts), m.SLOTS)
    def one_at_a_time_on_machine(m: Model, machine: str, slot: int) -> Any:
        return _at_most(m, counts[machine], (sums.runs_on(a, machine, slot) for a in visitors[machine]), slot)


def _add_exclusions(m: Model, ticks: Shop, sums: Sums, route: Routes, is_compact: bool) -> None:
    """An open shop's job, and conflicting jobs, run one operation at a time."""
    lone = [] if ticks.has_routes else [(job, job) for job in m.JOBS]
    pairs = [] if is_compact else [(ticks.jobs[a], ticks.jobs[b]) for a, b in ticks.conflicts]
    cliques = [[ticks.jobs[job] for job in clique] for clique in (conflict_cliques(ticks) if is_compact else ())]

    def one_at_a_time(jobs: Iterable[str], slot: int) -> Any:
        return _at_most(m, 1, (sums.runs(a, slot) for job in dict.fromkeys(jobs) for a in route[job]), slot)

    m.one_at_a_time_in_jobs = pyo.Constraint(lone + pairs, m.SLOTS, rule=lambda m, j, k, t: one_at_a_time((j, k), t))
    m.one_at_a_time_in_clique = pyo.Constraint(
        range(len(cliques)), m.SLOTS, rule=lambda m, number, slot: one_at_a_time(cliques[number], slot)
    )


def _add_pools(m: Model, ticks: Shop, sums: Sums) -> None:
    """An operation frees its units while its machine has a break."""
    if ticks.need_table is None:
        return
    slots = np.arange(m.SLOTS.last() + 1)
    is_paused = {ticks.machines[k]: own.worked(slots + 1) == own.worked(slots) for k, own in ticks.pauses().items()}
    levels = {pool: pool_levels(ticks, pool, slots).tolist() for pool in ticks.capacities}
    users = {
        pool: [(a, machine, units) for a, units in zip(m.OPERATIONS, needs) if units for machine in sums.windows[a]]
        for pool, needs in zip(ticks.capacities, ticks.need_table.T.tolist())
    }

    @m.Constraint(list(ticks.capacities), m.SLOTS)
    def keeps_capacity(m: Model, pool: str, slot: int) -> Any:
        working = (user for user in users[pool] if user[1] not in is_paused or not is_paused[user[1]][slot])
        return _at_most(m, levels[pool][slot], (units * sums.runs_on(a, i, slot) for a, i, units in working), slot)


def _add_order(m: Model, ticks: Shop, sums: Sums, route: Routes) -> None:
    """Routes with their time lags, precedence, and one job order. Each is stated for every slot."""
    least, most = (dict(zip(operations(ticks), waits.tolist())) for waits in ticks.wait_limits)
    steps = [(*a, b[1]) for own in route.values() for a, b in pairwise(own) if ticks.has_routes]

    @m.Constraint(steps, m.SLOTS)
    def starts_after_previous_step(m: Model, job: str, step: Any, next_step: Any, slot: int) -> Any:
        return holding(sums.started((job, next_step), slot) <= sums.ended((job, step), slot - least[job, step]))

    @m.Constraint([key for key in steps if most[key[:2]] < np.inf], m.SLOTS)
    def starts_within_time_lag(m: Model, job: str, step: Any, next_step: Any, slot: int) -> Any:
        return holding(sums.ended((job, step), slot) <= sums.started((job, next_step), slot + most[job, step]))

    pairs: list[tuple[Operation, Operation]] = []
    for earlier, later in ticks.working_precedence:
        closing, opening = route[ticks.jobs[earlier]], route[ticks.jobs[later]]
        pairs += [(closing[-1], opening[0])] if ticks.has_routes else product(closing, opening)

    @m.Constraint([(*a, *b) for a, b in pairs], m.SLOTS)
    def starts_after_predecessor(m: Model, job: str, step: Any, later: str, later_step: Any, slot: int) -> Any:
        return holding(sums.started((later, later_step), slot) <= sums.ended((job, step), slot))

    if ticks.permutation:
        _add_one_order(m, sums)


def _add_one_order(m: Model, sums: Sums) -> None:
    m.JOB_PAIRS = pyo.Set(dimen=2, initialize=list(combinations(m.JOBS, 2)))
    m.before = pyo.Var(m.JOB_PAIRS, domain=pyo.Binary)
    meetings = [
        (j, k, i) for j, k in m.JOB_PAIRS for i in m.MACHINES if (j, i) in m.OPERATIONS and (k, i) in m.OPERATIONS
    ]

    @m.Constraint(meetings, m.SLOTS)
    def keeps_one_order(m: Model, job: str, other: str, machine: str, slot: int) -> Any:
        return 0, m.before[job, other] + sums.started((other, machine), slot) - sums.started((job, machine), slot), 1

    if len(m.OPERATIONS) < len(m.JOBS) * len(m.MACHINES):
        add_ranks(m)


def _assign(m: Model, instance: Shop | Orders, schedule: Schedule) -> None:
    slot_of = assign_starts(m, instance, schedule)
    set_values(m.begun, {key: slot_of.get(key[:3], np.inf) <= key[3] for key in m.begun})
    assign_completions(m, instance, schedule)
    if isinstance(instance, Shop) and instance.permutation:
        assign_job_order(m, instance, schedule)
