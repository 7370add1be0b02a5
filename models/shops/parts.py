"""What the shop models share: start times, completions, and pairs of operations.

An operation is (job, machine); in a job shop it is (job, step), with steps counted from 0.
"""

from collections.abc import Callable, Iterator
from itertools import combinations, pairwise
from typing import Any

import numpy as np
import pyomo.environ as pyo

from shopbound.data import JobShop, Orders, Schedule
from shopbound.data.instances.rules.pauses import ends_of
from shopbound.data.instances.shops import Shop
from shopbound.data.numbers import Number, in_units, plain_list
from shopbound.data.schedules.checker.job_order import sequence_of
from shopbound.data.schedules.usage import job_ends
from shopbound.models.costs import add_costs, add_due_dates_and_weights, assign_costs
from shopbound.models.formulation import InstanceData, Model, add_operations, by_job, chosen_horizon, ranks, set_values

Operation = tuple[str, Any]
# 1 if the first of two operations of one machine, or of one job, goes before the second.
Precedes = Callable[[Operation, Operation], Any]


def shop_horizon(shop: Shop, horizon: float | None) -> float:
    """By default, long enough for any order of the operations."""
    return chosen_horizon(horizon, shop.horizon)


def operations(instance: Shop | Orders) -> list[Operation]:
    """In the order of the instance's steps."""
    steps = instance.steps
    second = (
        steps.item.tolist() if isinstance(instance, JobShop) else [instance.machines[i] for i in steps.machine.tolist()]
    )
    return [(instance.jobs[job], key) for job, key in zip(steps.job.tolist(), second)]


def choices(instance: Shop | Orders) -> dict[Operation, dict[str, Number]]:
    """For each operation, the machines that can do it, with their times."""
    steps = instance.steps
    options = list(zip((instance.machines[i] for i in steps.machine.tolist()), plain_list(steps.time)))
    return {
        a: dict(options[first:last])
        for a, (first, last) in zip(operations(instance), pairwise(steps.first_option.tolist()))
    }


def visitors(shop: Shop) -> dict[str, list[Operation]]:
    """For each machine, the operations that it can do."""
    options = choices(shop)
    return {machine: [a for a, times in options.items() if machine in times] for machine in shop.machines}


def add_start_times(m: Model, shop: Shop, horizon: float) -> None:
    """`head` and `tail` are the time that must pass before and after an operation, which takes `least_time`."""
    steps, names = shop.steps, operations(shop)
    if isinstance(shop, JobShop):
        add_machine_choices(m, shop)
    else:
        add_operations(m, shop)
    add_due_dates_and_weights(m, shop)
    # Sums within each job, in ticks, so that no job's decimals leave a rounding in the next one's.
    time = in_units(steps.shortest, shop.tick)
    done = np.append(0, np.cumsum(time if shop.least_waits is None else time + in_units(shop.least_waits, shop.tick)))
    before = done[:-1] - done[steps.first[steps.job]]
    after = done[steps.first[steps.job + 1]] - done[:-1] - time
    if not shop.has_routes:
        before = after = np.zeros_like(before)
    before = before + in_units(shop.first_start, shop.tick)[steps.job]
    head, tail = (ticks * float(shop.tick.numerator) / shop.tick.denominator for ticks in (before, after))
    m.head = pyo.Param(m.OPERATIONS, initialize=dict(zip(names, plain_list(head))))
    m.tail = pyo.Param(m.OPERATIONS, initialize=dict(zip(names, plain_list(tail))))
    m.least_time = pyo.Param(m.OPERATIONS, initialize=dict(zip(names, plain_list(steps.shortest))))

    def window(m: Model, *operation: str) -> tuple[float, float]:
        # A horizon that is too short leaves the bounds in order; the makespan's rows then find it infeasible.
        return m.head[operation], max(m.head[operation], horizon - m.tail[operation] - m.least_time[operation])

    m.start = pyo.Var(m.OPERATIONS, bounds=window)
    m.makespan = pyo.Var(bounds=(0, horizon))


def add_machine_choices(m: Model, shop: JobShop) -> None:
    """`assigned[job, step, machine]` is there only for steps that have a choice. `time` is then an expression."""
    options = choices(shop)
    m.OPERATIONS = pyo.Set(dimen=2, initialize=list(options))
    m.CHOICES = pyo.Set(
        dimen=3, initialize=[(*a, machine) for a, times in options.items() for machine in times if len(times) > 1]
    )
    m.release = InstanceData(m.JOBS, initialize=by_job(shop, shop.release))
    m.assigned = pyo.Var(m.CHOICES, domain=pyo.Binary)

    @m.Expression(m.OPERATIONS)
    def time(m: Model, *a: Any) -> Any:
        return sum(length * runs_on(m, a, machine) for machine, length in options[a].items())

    @m.Constraint([a for a, times in options.items() if len(times) > 1])
    def one_machine_per_step(m: Model, *a: Any) -> Any:
        return sum(m.assigned[a, machine] for machine in options[a]) == 1


def runs_on(m: Model, a: Operation, machine: str) -> Any:
    """1 if the operation is on this machine, which is one that can do it."""
    return m.assigned[a, machine] if isinstance(a[1], int) and (*a, machine) in m.CHOICES else 1


def end(m: Model, a: Operation) -> Any:
    working = m.start[a] + m.time[a]
    return working + m.pause[a] if "pause" in vars(m) else working


def latest_end(m: Model, a: Operation) -> float:
    """The rest of its job must fit within the horizon, however long it takes itself."""
    return float(m.start[a].ub + m.least_time[a])


def overrun(m: Model, first: Operation, second: Operation) -> float:
    """The most that `first` can end after `second` starts: the tightest big M for 'first precedes second'."""
    return float(max(0, latest_end(m, first) - m.start[second].lb))


def machine_pairs(m: Model) -> list[tuple[str, str, str]]:
    """(job, other, machine) for every two jobs that share a machine."""
    visitors = {machine: [job for job in m.JOBS if m.time[job, machine]] for machine in m.MACHINES}
    return [(job, other, machine) for machine in m.MACHINES for job, other in combinations(visitors[machine], 2)]


def conflict_pairs(m: Model, shop: Shop) -> list[tuple[str, Any, str, Any]]:
    """(job, machine, other, other_machine) for conflicting operations on different machines; in a job shop, all."""
    route, is_job_shop = routes(m), isinstance(shop, JobShop)
    return [
        (shop.jobs[a], machine, shop.jobs[b], other_machine)
        for a, b in shop.conflicts
        for machine in route[shop.jobs[a]]
        for other_machine in route[shop.jobs[b]]
        if is_job_shop or machine != other_machine
    ]


def routes(m: Model) -> dict[str, list[Any]]:
    route: dict[str, list[Any]] = {job: [] for job in m.JOBS}
    for job, step in m.OPERATIONS:
        route[job].append(step)
    return route


def next_steps(m: Model) -> dict[Operation, Operation]:
    return {a: b for a, b in pairwise(m.OPERATIONS) if a[0] == b[0]}


def blockers(m: Model, shop: Shop) -> dict[tuple[Any, ...], Operation]:
    """For each (operation, machine) that holds the machine until its job's next step starts: that step."""
    if not shop.blocking:
        return {}
    blocks, options = dict(zip(shop.machines, shop.is_blocking)), choices(shop)
    return {(*a, machine): b for a, b in next_steps(m).items() for machine in options[a] if blocks[machine]}


def add_route_rows(m: Model, shop: Shop) -> None:
    route = routes(m)
    wait = {} if shop.least_waits is None else dict(zip(operations(shop), plain_list(shop.least_waits)))
    m.CONSECUTIVE_STEPS = pyo.Set(dimen=3, initialize=[(j, *step) for j in m.JOBS for step in pairwise(route[j])])
    m.LAST_STEPS = pyo.Set(dimen=2, initialize=[(job, route[job][-1]) for job in m.JOBS if route[job]])

    @m.Constraint(m.CONSECUTIVE_STEPS)
    def follows_route(m: Model, job: str, machine: str, next_machine: str) -> Any:  # Tellache's (1)
        return end(m, (job, machine)) + wait.get((job, machine), 0) <= m.start[job, next_machine]

    @m.Constraint(m.LAST_STEPS)
    def ends_by_makespan(m: Model, job: str, machine: str) -> Any:  # Tellache's (6)
        return end(m, (job, machine)) <= m.makespan

    @m.Expression(m.JOBS)
    def completion(m: Model, job: str) -> Any:
        return end(m, (job, route[job][-1])) if route[job] else m.release[job]


def add_ranks(m: Model) -> None:
    """With skipped machines, no one machine ties three jobs together, and `before` could form a cycle."""
    count = len(m.JOBS)
    m.rank = pyo.Var(m.JOBS, bounds=(0, count - 1))

    @m.Constraint(m.JOB_PAIRS)
    def has_no_cycle(m: Model, job: str, other: str) -> Any:
        return 1, m.rank[job] - m.rank[other] + count * m.before[job, other], count - 1


def assign_job_order(m: Model, shop: Shop, schedule: Schedule) -> None:
    rank = ranks(shop.jobs, sequence_of(shop, schedule))
    set_values(m.before, {(job, other): rank[job] < rank[other] for job, other in m.JOB_PAIRS})
    if hasattr(m, "rank"):
        set_values(m.rank, rank)


def shop_objective(m: Model, shop: Shop, horizon: float) -> Any:
    earliest = by_job(shop, shop.release + shop.job_work)
    return add_costs(m, shop, earliest, {job: max(horizon, soonest) for job, soonest in earliest.items()})


def start_time_schedules(m: Model, shop: Shop) -> Iterator[Schedule]:
    options = [pyo.value(runs_on(m, a, machine)) for a, times in choices(shop).items() for machine in times]
    option = [first + int(np.argmax(options[first:last])) for first, last in pairwise(shop.steps.first_option.tolist())]
    starts = np.array([m.start[a].lb if m.start[a].value is None else m.start[a].value for a in operations(shop)])
    yield Schedule.from_options(shop, shop.steps, np.array(option, dtype=np.int64), starts)


def assign_start_times(m: Model, shop: Shop, schedule: Schedule) -> dict[Operation, Any]:
    starts = dict(zip(operations(shop), plain_list(schedule.options_and_starts(shop.steps)[1])))
    set_values(m.start, starts)
    set_values(m.makespan, {None: schedule.ends.max(initial=0)})
    if isinstance(shop, JobShop):
        assign_machines(m, shop, schedule)
    assign_costs(m, shop, job_ends(shop, schedule))
    return starts


def assign_machines(m: Model, shop: JobShop, schedule: Schedule) -> None:
    option, _ = schedule.options_and_starts(shop.steps)
    used = dict(zip(operations(shop), shop.steps.machine[option].tolist()))
    set_values(m.assigned, {(job, step, i): shop.machines[used[job, step]] == i for job, step, i in m.CHOICES})


def ends_in(shop: Shop, schedule: Schedule) -> dict[Operation, Any]:
    option, starts = schedule.options_and_starts(shop.steps)
    ends = ends_of(shop.pauses(), shop.steps.machine[option], starts, shop.steps.time[option])
    return dict(zip(operations(shop), plain_list(ends)))
