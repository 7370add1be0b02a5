"""The time-indexed model of shops and of orders on dedicated machines (Bowman 1959; Kondili et al. 1993)."""

from collections.abc import Callable, Iterator
from itertools import combinations, pairwise
from typing import Any

import numpy as np
import pyomo.environ as pyo

from shopbound.data import MethodError, Orders, Schedule, limits
from shopbound.data.instances.shops import Shop
from shopbound.data.numbers import EPSILON, plain
from shopbound.data.schedules.usage import job_ends
from shopbound.models.costs import add_costs, add_deadlines, add_due_dates_and_weights, assign_costs
from shopbound.models.formulation import Formulation, Model, by_job, new_model, set_values
from shopbound.models.orders.parts import order_horizon
from shopbound.models.shops.parts import Operation, add_ranks, assign_job_order, choices, routes, shop_horizon
from shopbound.models.sizes import time_indexed_terms


def time_indexed(instance: Shop | Orders, *, horizon: float | None = None) -> Model:
    """A binary for each operation and start time: no big M, and a strong LP, but it grows with the horizon.

    Time counts in slots of `unit`, which divides all times. Variables: `starts_at[job, step, machine, slot]`,
    where the step is the machine's name unless this is a job shop; `begun`, its running sum; and `done[job, slot]`.
    `start[job, step]` and `completion[job]` are expressions, in your units.

    Args:
        instance: A shop without setups, or orders without precedence and preemption.
        horizon: The latest end of any operation. The default allows every order of the operations.

    Returns:
        A `ConcreteModel` that you can change, for `solve_model` or any Pyomo solver.

    Examples:
        >>> model = sb.models.time_indexed(sb.OpenShop([[3, 2], [1, 4]]))
        >>> sb.solve_model(model).objective
        6
    """
    m = new_model("time-indexed", instance)
    horizon = order_horizon(instance, horizon) if isinstance(instance, Orders) else shop_horizon(instance, horizon)
    if time_indexed_terms(instance, len(instance.jobs), len(instance.machines), horizon) > 10 * limits.MODEL_TERMS:
        raise MethodError(f"time-indexed would be too large with a horizon of {horizon:g}")
    ticks, last = instance.in_ticks(), int(horizon / instance.tick * (1 + 4 * EPSILON))
    options, windows = choices(ticks), _windows(ticks, last)
    m.unit = pyo.Param(initialize=plain(instance.tick))
    m.SLOTS = pyo.RangeSet(0, last)
    m.OPERATIONS = pyo.Set(dimen=2, initialize=list(options))
    m.STARTS = pyo.Set(dimen=4, initialize=[(*key, slot) for key, slots in windows.items() for slot in slots])
    add_due_dates_and_weights(m, instance)
    m.starts_at = pyo.Var(m.STARTS, bounds=_allowed(ticks), domain=pyo.Binary)
    m.begun = pyo.Var(m.STARTS, bounds=(0, 1))
    m.done = pyo.Var(m.JOBS, m.SLOTS, bounds=(0, 1))
    own, is_makespan = routes(m), instance.objective == "makespan"
    if is_makespan:
        m.is_open = pyo.Var(m.SLOTS, bounds=(0, 1))

    def begun(a: Operation, machine: str, slot: float) -> Any:
        slots = windows[*a, machine]
        return m.begun[a, machine, min(int(slot), slots[-1])] if slots and slot >= slots[0] else 0

    def started(a: Operation, slot: int) -> Any:
        return sum(begun(a, machine, slot) for machine in options[a])

    def ended(a: Operation, slot: int) -> Any:
        return sum(begun(a, machine, slot - time) for machine, time in options[a].items())

    def at_most_one(running: list[Any], slot: int) -> Any:
        terms = [term for term in running if not isinstance(term, int)]
        return sum(terms) <= (m.is_open[slot] if is_makespan else 1) if terms else pyo.Constraint.Skip

    @m.Constraint(m.STARTS)
    def adds_up_starts(m: Model, job: str, step: Any, machine: str, slot: int) -> Any:
        return (
            m.begun[job, step, machine, slot]
            == begun((job, step), machine, slot - 1) + m.starts_at[job, step, machine, slot]
        )

    @m.Constraint(m.OPERATIONS)
    def starts_once(m: Model, *a: Any) -> Any:
        return _row(started(a, last) == 1)

    visitors = {machine: [a for a in options if machine in options[a]] for machine in m.MACHINES}

    @m.Constraint(m.MACHINES, m.SLOTS)
    def one_at_a_time_on_machine(m: Model, machine: str, slot: int) -> Any:
        return at_most_one(
            [begun(a, machine, slot) - begun(a, machine, slot - options[a][machine]) for a in visitors[machine]], slot
        )

    if isinstance(instance, Shop):
        lone = [] if instance.has_routes else [(job, job) for job in m.JOBS]

        @m.Constraint(lone + [(instance.jobs[a], instance.jobs[b]) for a, b in instance.conflicts], m.SLOTS)
        def one_at_a_time_in_jobs(m: Model, job: str, other: str, slot: int) -> Any:
            return at_most_one(
                [started((k, s), slot) - ended((k, s), slot) for k in dict.fromkeys((job, other)) for s in own[k]], slot
            )

        @m.Constraint([(job, *pair) for job in m.JOBS for pair in pairwise(own[job]) if instance.has_routes], m.SLOTS)
        def starts_after_previous_step(m: Model, job: str, step: Any, next_step: Any, slot: int) -> Any:
            return _row(started((job, next_step), slot) <= ended((job, step), slot))

    release = by_job(instance, ticks.release)
    closing = {job: steps[-1:] if getattr(instance, "has_routes", False) else steps for job, steps in own.items()}

    @m.Constraint([(job, step) for job in m.JOBS for step in closing[job]], m.SLOTS)
    def is_done_after_operations(m: Model, job: str, step: Any, slot: int) -> Any:
        return m.done[job, slot] <= ended((job, step), slot) * int(slot >= release[job])

    @m.Constraint(m.JOBS, m.SLOTS)
    def is_done_with_last_operation(m: Model, job: str, slot: int) -> Any:
        return m.done[job, slot] >= (1 + sum(ended((job, step), slot) - 1 for step in closing[job])) * int(
            slot >= release[job]
        )

    @m.Expression(m.OPERATIONS)
    def start(m: Model, job: str, step: Any) -> Any:
        a = (job, step)
        return m.unit * sum(slot * m.starts_at[a, i, slot] for i in options[a] for slot in windows[*a, i])

    @m.Expression(m.JOBS)
    def completion(m: Model, job: str) -> Any:
        return m.unit * (release[job] + sum(1 - m.done[job, slot] for slot in range(release[job], last) if own[job]))

    add_deadlines(m, instance)
    if getattr(instance, "permutation", False):
        _add_one_order(m, started)
    return Formulation(m.name, instance, _schedules, _assign, horizon).complete(m, _objective(m, ticks, own))


def _row(relation: Any) -> Any:
    """A row without variables is true or false."""
    return (
        relation if not isinstance(relation, bool) else pyo.Constraint.Skip if relation else pyo.Constraint.Infeasible
    )


def _windows(ticks: Shop | Orders, last: int) -> dict[tuple[str, Any, str], range]:
    """The slots in which an operation could start on a machine, for its job's other steps."""
    steps, routed = ticks.steps, getattr(ticks, "has_routes", False)
    done = np.append(0, np.cumsum(steps.shortest))
    heads = (ticks.first_start if isinstance(ticks, Orders) else ticks.release)[steps.job] + (
        done[:-1] - done[steps.first[steps.job]]
    ) * routed
    tails = (done[steps.first[steps.job + 1]] - done[1:]) * routed
    limits = zip(choices(ticks).items(), heads.tolist(), tails.tolist())
    return {
        (*a, i): range(head, int(last - tail - time) + 1)
        for (a, times), head, tail in limits
        for i, time in times.items()
    }


def _allowed(ticks: Shop | Orders) -> Callable[..., tuple[int, int]]:
    """Downtime and fixed rows only rule out starts."""
    options, downtime = choices(ticks), getattr(ticks, "downtime", {})
    fixed = {
        (r.job, r.machine if r.item is None else r.item): (r.machine, r.start) for r in getattr(ticks, "fixed", ())
    }

    def bounds(m: Model, job: str, step: Any, machine: str, slot: int) -> tuple[int, int]:
        end = slot + options[job, step][machine]
        is_down = any(begin < end and slot < until for begin, until in downtime.get(machine, ()))
        return 0, int(not is_down and fixed.get((job, step), (machine, slot)) == (machine, slot))

    return bounds


def _add_one_order(m: Model, started: Callable[[Operation, int], Any]) -> None:
    m.JOB_PAIRS = pyo.Set(dimen=2, initialize=list(combinations(m.JOBS, 2)))
    m.before = pyo.Var(m.JOB_PAIRS, domain=pyo.Binary)
    meetings = [
        (j, k, i) for j, k in m.JOB_PAIRS for i in m.MACHINES if (j, i) in m.OPERATIONS and (k, i) in m.OPERATIONS
    ]

    @m.Constraint(meetings, m.SLOTS)
    def keeps_one_order(m: Model, job: str, other: str, machine: str, slot: int) -> Any:
        return 0, m.before[job, other] + started((other, machine), slot) - started((job, machine), slot), 1

    if len(m.OPERATIONS) < len(m.JOBS) * len(m.MACHINES):
        add_ranks(m)


def _objective(m: Model, ticks: Shop | Orders, own: dict[str, list[Any]]) -> Any:
    """A job costs something for each slot in which it is not done, which is what makes the LP strong."""
    last, release = m.SLOTS.last(), by_job(ticks, ticks.release)
    if ticks.objective == "makespan":
        m.stays_open = pyo.Constraint(
            [job for job in m.JOBS if own[job]],
            m.SLOTS,
            rule=lambda m, job, slot: m.is_open[slot] >= 1 - m.done[job, slot],
        )
        m.makespan = pyo.Expression(expr=m.unit * sum(m.is_open.values()))
        return m.makespan
    if ticks.objective in ("total-completion", "max-lateness"):
        ends = ({job: m.unit * max(release[job], slot) for job in m.JOBS} for slot in (0, last))
        return add_costs(m, ticks, *ends)
    assert ticks.due is not None
    due = by_job(ticks, ticks.due)

    def open_in(job: str, slot: int) -> Any:
        return 1 if slot < release[job] else 1 - m.done[job, slot] if slot < last and own[job] else 0

    if ticks.objective == "late-orders":
        return sum(m.weight[job] * open_in(job, due[job]) for job in m.JOBS)
    slots = {job: range(max(due[job], release[job]), last) for job in m.JOBS}
    late = {job: max(0, release[job] - due[job]) + sum(open_in(job, slot) for slot in slots[job]) for job in m.JOBS}
    return m.unit * sum(m.weight[job] * late[job] for job in m.JOBS)


def _schedules(m: Model, instance: Shop | Orders) -> Iterator[Schedule]:
    best = {key[:2]: key for key in sorted(m.STARTS, key=lambda key: m.starts_at[key].value or 0)}
    number = {
        key: option for option, key in enumerate((*a, i) for a, times in choices(instance).items() for i in times)
    }
    option, slots = np.array([(number[best[a][:3]], best[a][3]) for a in m.OPERATIONS], dtype=np.int64).reshape(-1, 2).T
    yield Schedule.from_options(
        instance, instance.steps, option, slots * float(instance.tick.numerator) / instance.tick.denominator
    )


def _assign(m: Model, instance: Shop | Orders, schedule: Schedule) -> None:
    option, starts = schedule.options_and_starts(instance.steps)
    machines, slots = (instance.machines[i] for i in instance.steps.machine[option]), np.rint(starts / m.unit.value)
    slot_of = {(*a, machine): slot for a, machine, slot in zip(m.OPERATIONS, machines, slots.tolist())}
    set_values(m.starts_at, {key: slot_of.get(key[:3]) == key[3] for key in m.STARTS})
    set_values(m.begun, {key: slot_of.get(key[:3], np.inf) <= key[3] for key in m.STARTS})
    ends = by_job(instance, np.rint(job_ends(instance, schedule) / m.unit.value))
    set_values(m.done, {(job, slot): ends[job] <= slot for job, slot in m.done})
    if instance.objective == "makespan":
        set_values(m.is_open, {slot: slot < round(schedule.ends.max(initial=0) / m.unit.value) for slot in m.SLOTS})
    if instance.objective == "max-lateness":
        assign_costs(m, instance, job_ends(instance, schedule))
    if isinstance(instance, Shop) and instance.permutation:
        assign_job_order(m, instance, schedule)
