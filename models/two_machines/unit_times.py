"""P3, P4 and P5: two machines with unit times and conflicts (Tellache 2017, 3.5.2).

Some optimal schedule lets no job wait between the machines, so a job is described by its one slot on the first
machine, and conflicting jobs may not have neighbouring slots. All times may be any one value, the `unit`.
"""

from collections.abc import Iterator
from itertools import combinations, pairwise, permutations
from typing import Any

import numpy as np
import pyomo.environ as pyo

from shopbound.data import FlowShop, Schedule
from shopbound.data.schedules.usage import job_ends
from shopbound.models.formulation import (
    Formulation,
    Model,
    by_job,
    chosen_horizon,
    new_model,
    ranks,
    set_values,
)
from shopbound.models.plans import no_wait_schedule, unit_schedule
from shopbound.models.shops.cuts import greedy_cliques


def p3(shop: FlowShop, *, horizon: float | None = None) -> Model:
    """Jobs are assigned to time slots. Variables: `assigned[job, slot]` with slots from 1, and `makespan`.

    Args:
        shop: Two machines with unit times, and conflicts.
        horizon: The latest end of any operation. The default allows every sequence.

    Returns:
        A `ConcreteModel` that you can change, for `solve_model` or any Pyomo solver.

    Examples:
        >>> model = sb.models.p3(sb.FlowShop([[1, 1]] * 3, [(0, 1), (0, 2)]))
        >>> sb.solve_model(model).objective
        5
    """
    m, horizon = _unit_model("p3", shop, horizon)
    # Slots are on the first machine, so there is one fewer than the makespan has units.
    slots = max(1, int(horizon / m.unit.value + 1e-9) - 1)
    m.SLOTS = pyo.RangeSet(slots)
    m.assigned = pyo.Var(m.JOBS, m.SLOTS, domain=pyo.Binary)  # (5)
    m.makespan = pyo.Var(bounds=(0, horizon))  # (5)

    @m.Constraint(m.SLOTS)
    def one_job_per_slot(m: Model, slot: int) -> Any:  # (1)
        return sum(m.assigned[job, slot] for job in m.JOBS) <= 1

    @m.Constraint(m.JOBS)
    def one_slot_per_job(m: Model, job: str) -> Any:  # (2)
        return sum(m.assigned[job, slot] for slot in m.SLOTS) == 1

    @m.Constraint(m.CONFLICTS, range(1, slots))
    def keeps_conflicts_apart(m: Model, job: str, other: str, slot: int) -> Any:  # (3)
        return m.assigned[job, slot] + m.assigned[other, slot + 1] <= 1

    @m.Constraint(m.SLOTS)
    def ends_by_makespan(m: Model, slot: int) -> Any:  # (4)
        return m.unit * (slot * sum(m.assigned[job, slot] for job in m.JOBS) + 1) <= m.makespan

    @m.Expression(m.JOBS)
    def completion(m: Model, job: str) -> Any:
        return m.unit * (sum(slot * m.assigned[job, slot] for slot in m.SLOTS) + 1)

    return Formulation(m.name, shop, _p3_schedules, _p3_assign, horizon).complete(m, m.makespan)


def _p3_schedules(m: Model, shop: FlowShop) -> Iterator[Schedule]:
    slots = [max(m.SLOTS, key=lambda slot: m.assigned[job, slot].value) for job in m.JOBS]
    yield no_wait_schedule(shop, (np.array(slots) - 1) * m.unit.value)


def _p3_assign(m: Model, shop: FlowShop, schedule: Schedule) -> None:
    slot_of = by_job(shop, np.rint(schedule.start_table()[:, 0] / m.unit.value) + 1)
    set_values(m.assigned, {(job, slot): slot_of[job] == slot for job, slot in m.assigned})
    set_values(m.makespan, {None: schedule.ends.max()})


def p4(shop: FlowShop, *, horizon: float | None = None, completions: bool = True) -> Model:
    """Each job picks its successor. Variables: `next[job, other]` and `position[job]`, from 1.

    The source minimises the idle slots, `idle`; the objective here is the makespan, which is n + 1 + that.

    Args:
        shop: Two machines with unit times, and conflicts.
        horizon: The latest end of any operation. The default allows every sequence.
        completions: False leaves out `completion[job]` and its constraints, which the objective does not need.

    Returns:
        A `ConcreteModel` that you can change, for `solve_model` or any Pyomo solver.

    Examples:
        >>> model = sb.models.p4(sb.FlowShop([[1, 1]] * 3, [(0, 1), (0, 2)]))
        >>> sb.solve_model(model).objective
        5
    """
    m, limit = _unit_model("p4", shop, horizon)
    count = len(shop.jobs)
    m.ARCS = pyo.Set(dimen=2, initialize=list(permutations(m.JOBS, 2)))  # (6)
    m.next = pyo.Var(m.ARCS, domain=pyo.Binary)  # (7)
    m.position = pyo.Var(m.JOBS, bounds=(1, count))  # (7)
    m.makespan = pyo.Var(bounds=(0, limit))
    m.idle = pyo.Expression(expr=sum(m.next[arc] for arc in m.CONFLICTS))  # (1)
    m.counts_idle_slots = pyo.Constraint(expr=m.makespan == m.unit * (count + 1 + m.idle))
    if count > 1:
        m.links_all_jobs = pyo.Constraint(expr=sum(m.next[arc] for arc in m.ARCS) == count - 1)  # (2)

        @m.Constraint(m.JOBS)
        def one_predecessor(m: Model, job: str) -> Any:  # (3)
            return sum(m.next[other, job] for other in m.JOBS if other != job) <= 1

        @m.Constraint(m.JOBS)
        def one_successor(m: Model, job: str) -> Any:  # (4)
            return sum(m.next[job, other] for other in m.JOBS if other != job) <= 1

    @m.Constraint(m.ARCS)
    def has_no_cycle(m: Model, job: str, other: str) -> Any:  # (5)
        return m.position[job] - m.position[other] <= count * (1 - m.next[job, other]) - 1

    if completions:
        _add_p4_completions(m, count)
    return Formulation(m.name, shop, _p4_schedules, _p4_assign, limit).complete(m, m.makespan)


def _add_p4_completions(m: Model, count: int) -> None:
    """Each job ends one slot after the job before it, or two if they conflict; the first ends after two."""
    big_m = 2 * count * m.unit
    m.completion = pyo.Var(m.JOBS, bounds=(2 * m.unit, big_m))

    def delay(job: str, other: str) -> Any:
        return m.completion[other] - m.completion[job] - m.unit * (1 + ((job, other) in m.CONFLICTS))

    m.follows_no_sooner = pyo.Constraint(m.ARCS, rule=lambda m, j, k: delay(j, k) >= -big_m * (1 - m.next[j, k]))
    m.follows_no_later = pyo.Constraint(m.ARCS, rule=lambda m, j, k: delay(j, k) <= big_m * (1 - m.next[j, k]))

    @m.Constraint(m.JOBS)
    def starts_at_once_if_first(m: Model, job: str) -> Any:
        return m.completion[job] <= 2 * m.unit + big_m * sum(m.next[other, job] for other in m.JOBS if other != job)


def _p4_schedules(m: Model, shop: FlowShop) -> Iterator[Schedule]:
    yield unit_schedule(shop, np.argsort([m.position[job].value for job in m.JOBS]))


def _p4_assign(m: Model, shop: FlowShop, schedule: Schedule) -> None:
    rank = ranks(shop.jobs, np.argsort(schedule.start_table()[:, 0]).tolist())
    set_values(m.position, {job: place + 1 for job, place in rank.items()})
    set_values(m.next, {(job, other): rank[job] + 1 == rank[other] for job, other in m.ARCS})
    idle = sum(arc in m.CONFLICTS for arc in pairwise(rank))
    if hasattr(m, "completion"):
        set_values(m.completion, by_job(shop, job_ends(shop, next(_p4_schedules(m, shop)))))
    set_values(m.makespan, {None: m.unit.value * (len(shop.jobs) + 1 + idle)})


def p5(shop: FlowShop, *, horizon: float | None = None, strengthen: bool = False) -> Model:
    """P1 for this case. Variables: `start[job]` on the first machine, `before[job, other]` and `makespan`.

    Args:
        shop: Two machines with unit times, and conflicts.
        horizon: The latest end of any operation. The default allows every sequence.
        strengthen: Adds load and clique inequalities.

    Returns:
        A `ConcreteModel` that you can change, for `solve_model` or any Pyomo solver.

    Examples:
        >>> model = sb.models.p5(sb.FlowShop([[1, 1]] * 3, [(0, 1), (0, 2)]))
        >>> sb.solve_model(model).objective
        5
    """
    m, horizon = _unit_model("p5", shop, horizon)
    unit = m.unit.value
    latest_start = max(0, horizon - 2 * unit)
    m.JOB_PAIRS = pyo.Set(dimen=2, initialize=list(combinations(m.JOBS, 2)))
    m.distance = pyo.Param(m.JOB_PAIRS, initialize=lambda m, *pair: unit * (1 + (pair in m.CONFLICTS)))
    m.big_m = pyo.Param(m.JOB_PAIRS, initialize=lambda m, *pair: max(latest_start, m.distance[pair]) + m.distance[pair])

    m.before = pyo.Var(m.JOB_PAIRS, domain=pyo.Binary)  # (4)
    m.surplus = pyo.Var(m.JOB_PAIRS, bounds=lambda m, *pair: (0, m.big_m[pair] - 2 * m.distance[pair]))  # (2), (4)
    m.start = pyo.Var(m.JOBS, bounds=(0, latest_start))  # (5)
    m.makespan = pyo.Var(bounds=(0, horizon))

    @m.Constraint(m.JOB_PAIRS)
    def keeps_distance(m: Model, job: str, other: str) -> Any:  # (1)
        return _surplus(m, job, other) == m.surplus[job, other]

    @m.Constraint(m.JOBS)
    def ends_by_makespan(m: Model, job: str) -> Any:  # (3)
        return m.start[job] + 2 * m.unit <= m.makespan

    m.completion = pyo.Expression(m.JOBS, rule=lambda m, job: m.start[job] + 2 * m.unit)
    if strengthen:
        _add_load_and_clique_rows(m, shop)

    return Formulation(m.name, shop, _p5_schedules, _p5_assign, horizon).complete(m, m.makespan)


def _surplus(m: Model, job: str, other: str) -> Any:
    return m.start[job] - m.start[other] + m.big_m[job, other] * m.before[job, other] - m.distance[job, other]


def _p5_schedules(m: Model, shop: FlowShop) -> Iterator[Schedule]:
    yield no_wait_schedule(shop, np.array([m.start[job].value for job in m.JOBS]))


def _p5_assign(m: Model, shop: FlowShop, schedule: Schedule) -> None:
    start = by_job(shop, schedule.start_table()[:, 0])
    set_values(m.start, start)
    set_values(m.before, {(job, other): start[job] < start[other] for job, other in m.JOB_PAIRS})
    set_values(m.surplus, {pair: pyo.value(_surplus(m, *pair)) for pair in m.JOB_PAIRS})
    set_values(m.makespan, {None: schedule.ends.max()})


def _add_load_and_clique_rows(m: Model, shop: FlowShop) -> None:
    """Starts are a unit apart among all jobs, and two units apart within a clique."""
    cliques = sorted({tuple(shop.jobs[job] for job in sorted(clique)) for clique in greedy_cliques(shop)})
    groups = [(shop.jobs, m.unit), *((clique, 2 * m.unit) for clique in cliques)]
    m.MEMBERS = pyo.Set(dimen=2, initialize=[(group, job) for group, (jobs, _) in enumerate(groups) for job in jobs])

    def earlier(m: Model, group: int, job: str) -> Any:
        others = (other for other in groups[group][0] if other != job)
        return sum(m.before[k, job] if (k, job) in m.JOB_PAIRS else 1 - m.before[job, k] for k in others)

    @m.Constraint(m.MEMBERS)
    def waits_for_earlier_work(m: Model, group: int, job: str) -> Any:
        return m.start[job] >= groups[group][1] * earlier(m, group, job)

    @m.Constraint(m.MEMBERS)
    def leaves_time_for_later_work(m: Model, group: int, job: str) -> Any:
        jobs, distance = groups[group]
        return m.start[job] + 2 * m.unit + distance * (len(jobs) - 1 - earlier(m, group, job)) <= m.makespan


def _unit_model(name: str, shop: FlowShop, horizon: float | None) -> tuple[Model, float]:
    """CONFLICTS holds each conflict in both directions."""
    m = new_model(name, shop)
    m.unit = pyo.Param(initialize=shop.times[0, 0].item())
    pairs = [(shop.jobs[a], shop.jobs[b]) for a, b in shop.conflicts]
    m.CONFLICTS = pyo.Set(dimen=2, initialize=[arc for a, b in pairs for arc in ((a, b), (b, a))])
    return m, chosen_horizon(horizon, shop.times.sum())
