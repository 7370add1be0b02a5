"""From a sequence of jobs to its schedule, where that takes no search. The checker uses none of this."""

import heapq
import math

import numpy as np

from shopbound.data.instances.objectives import SUMS
from shopbound.data.instances.orders import FlexibleOrders, Orders
from shopbound.data.instances.rules.changeovers.lookup import SetupLookup
from shopbound.data.instances.shops import Shop
from shopbound.data.instances.table_shops import FlowShop, TableShop
from shopbound.data.numbers import Array, Number
from shopbound.data.schedules.schedule import Schedule


def one_at_a_time(ready: Array, lengths: Array) -> Number:
    """The earliest time by which tasks that never overlap can all be done: in order of readiness (Jackson)."""
    latest_first = np.argsort(-ready, kind="stable")
    end: Number = (ready[latest_first] + np.cumsum(lengths[latest_first])).max(initial=0).item()
    return end


def no_wait_schedule(shop: FlowShop, first_starts: Array) -> Schedule:
    """On two machines, each job goes straight from the first to the second."""
    return Schedule.from_starts(shop, np.column_stack((first_starts, first_starts + shop.times[:, 0])))


def unit_schedule(shop: FlowShop, sequence: Array) -> Schedule:
    """On two machines with equal times, an idle slot stands between conflicting neighbours."""
    idle = np.concatenate(([0], np.cumsum(shop.conflicts.joins(sequence[:-1], sequence[1:]))))
    slots = np.empty(len(sequence), dtype=np.int64)
    slots[sequence] = np.arange(len(sequence)) + idle
    return no_wait_schedule(shop, slots * shop.times[0, 0])


def order_starts(orders: Orders, sequences: Array, earliest: Array | None = None) -> Array:
    """The earliest start times if machines follow one sequence, or each its own column of `sequences`.

    `earliest` holds further lower limits on the starts, as a jobs by machines array.
    """
    sequences = np.broadcast_to(sequences.reshape(len(sequences), -1), orders.times.shape)
    ready = np.maximum(orders.first_start[:, None], 0 if earliest is None else earliest) * (orders.times > 0)
    times, ready = (np.take_along_axis(table, sequences, axis=0) for table in (orders.times, ready))
    work_before = np.cumsum(times, axis=0) - times
    in_sequence = work_before + np.maximum.accumulate(ready - work_before, axis=0)
    starts: Array = np.empty_like(in_sequence)
    np.put_along_axis(starts, sequences, in_sequence, axis=0)
    return starts


def order_schedule(orders: Orders, sequences: Array) -> Schedule:
    return Schedule.from_starts(orders, order_starts(orders, sequences))


def order_completions(orders: Orders, starts: Array) -> Array:
    completions: Array = np.maximum(((starts + orders.times) * (orders.times > 0)).max(axis=1), orders.release)
    return completions


def item_schedule(orders: FlexibleOrders, sequence: Array, machine_of: Array) -> Schedule:
    """Each machine makes its items without a pause, in the sequence of their orders."""
    owner = orders.item_owner
    items = np.lexsort((np.argsort(sequence)[owner], machine_of))
    items = items[orders.work[items] > 0]
    machine, work = machine_of[items], orders.work[items]
    done = np.cumsum(work)
    # Work is summed before it is divided, so that each time has a single rounding.
    done -= (done - work)[np.searchsorted(machine, machine)]
    start, end = (done - work) / orders.speeds[machine], done / orders.speeds[machine]
    return Schedule.from_columns(orders, owner[items], machine, start, end, items - orders.first_item[owner[items]])


def assigned_schedule(shop: Shop, option: Array, keys: Array) -> Schedule:
    """For one stage with release dates and setups: each machine takes its jobs by rising key, as early as it can."""
    steps, machine = shop.steps, shop.steps.machine[option]
    order = np.lexsort((keys, machine))
    starts = np.zeros(len(option), dtype=np.result_type(*shop.time_arrays().values()))
    for own in np.split(order, np.flatnonzero(np.diff(machine[order])) + 1):
        jobs, times = steps.job[own], steps.time[option[own]]
        setups = shop.setups_between(machine[own[1:]], jobs[:-1], jobs[1:])
        work_before = np.append(0, np.cumsum(times[:-1] + setups))
        starts[own] = work_before + np.maximum.accumulate(shop.first_start[jobs] - work_before)
    return Schedule.from_options(shop, steps, option, starts)


def johnson_order(first: Array, second: Array) -> Array:
    """Jobs that are quicker on the first machine by rising time there, then the rest by falling time on the second."""
    return np.lexsort((np.where(first <= second, first, -second), first > second))


def plain_flow_schedule(shop: TableShop, sequence: Array) -> Schedule:
    """The schedule of a sequence in a flow shop without conflicts."""
    ready, starts = shop.release[sequence], np.zeros_like(shop.times)
    for machine, times in enumerate(shop.times[sequence].T):
        work_before = np.cumsum(times) - times
        starts[sequence, machine] = work_before + np.maximum.accumulate(ready * (times > 0) - work_before)
        ready = np.where(times > 0, starts[sequence, machine] + times, ready)
    return Schedule.from_starts(shop, starts)


def _waits_between(shop: FlowShop) -> tuple[Array, Array]:
    """The least and greatest waits as tables of jobs by machines, for a shop without skipped machines."""
    least, most = shop.wait_limits
    return least.reshape(shop.times.shape), most.reshape(shop.times.shape)


def line_schedule(shop: FlowShop, sequence: Array) -> Schedule:
    """The earliest times for a sequence with release dates, setups and waits, where no job skips a machine."""
    (least, most), starts, previous = _waits_between(shop), np.zeros(shop.times.shape), None
    for job in sequence.tolist():
        own, times = starts[job], shop.times[job]
        if previous is not None:
            setups = shop.setups_between(np.arange(len(times)), previous, job)
            own[:] = starts[previous] + shop.times[previous] + setups
        own[0] = max(own[0], shop.release[job])
        for machine in range(1, len(own)):
            own[machine] = max(own[machine], own[machine - 1] + times[machine - 1] + least[job, machine - 1])
        for machine in reversed(range(len(own) - 1)):
            own[machine] = max(own[machine], own[machine + 1] - times[machine] - most[job, machine])
        previous = job
    return Schedule.from_starts(shop, starts)


def rigid_delays(shop: FlowShop) -> Array:
    """The least time between the first starts of two neighbours: one goes as fast as it may, the other as slowly."""
    least, most = _waits_between(shop)
    ends = np.cumsum(shop.times + least, axis=1) - least
    latest_starts = np.pad(np.cumsum(shop.times + most, axis=1)[:, :-1], ((0, 0), (1, 0)))
    jobs = np.arange(len(shop.jobs))
    delays = np.zeros((len(jobs), len(jobs)))
    # One machine at a time, since a table for each would not fit in memory.
    for machine in range(len(shop.machines)):
        setups = shop.setups_between(machine, jobs[:, None], jobs)
        np.maximum(delays, ends[:, [machine]] + setups - latest_starts[:, machine], out=delays)
    return delays


def has_shortcuts(lookup: SetupLookup, machine: int, opening: int, families: Array, times: Array) -> bool:
    """Whether some setup is longer than the way through a third job. If none is, a setup holds for any two in order.

    The machine begins with the family `opening`. The steps that may visit it have these families and times.
    """
    present, own = np.unique(families, return_inverse=True)
    shortest = np.full(len(present), np.inf)
    np.minimum.at(shortest, own, times)
    table = lookup.table(machine, np.append(present, opening), present)
    return any(np.any(table[:, [via]] + shortest[via] + table[via] < table) for via in range(len(present)))


def pool_handovers(starts: Array, ends: Array, needs: Array, capacity: int) -> dict[tuple[int, int], int]:
    """The units of a pool that each task passes on to another; -1 stands for the pool itself.

    A task takes the units that came free last, so that it waits for no more tasks than it has to. What is not free at
    its start, as when another task frees it only for a break, is left out.
    """
    handovers: dict[tuple[int, int], int] = {}
    free, running = [[-1, capacity]], list[tuple[float, int, int]]()
    users = np.flatnonzero(needs)
    for task in users[np.argsort(starts[users], kind="stable")].tolist():
        while running and running[0][0] <= starts[task]:
            free.append(list(heapq.heappop(running)[1:]))
        missing = int(needs[task])
        while missing and free:
            units = min(missing, free[-1][1])
            handovers[free[-1][0], task] = units
            missing -= units
            free[-1][1] -= units
            if not free[-1][1]:
                free.pop()
        if missing < needs[task]:
            heapq.heappush(running, (ends[task], task, int(needs[task]) - missing))
    return handovers


def useful_horizon(shop: Shop, objective: float) -> float:
    """Some optimal schedule ends by this, if one with this objective exists. All in ticks.

    No term can cost more than is left when all others, and all other jobs, cost what they do alone.
    """
    if objective == math.inf:
        return shop.horizon
    factors = {name: int(factor) for name, factor in shop.objective_terms.items()}
    alone, due = shop.release + shop.job_work, 0 * shop.release if shop.due is None else shop.due
    least = {
        "makespan": int((alone * (shop.job_work > 0)).max()),
        "max-lateness": int((alone - due).max()),
        "total-completion": int(shop.weights @ alone),
        "total-tardiness": int(shop.weights @ np.maximum(alone - due, 0)),
    }
    spare = int(objective) - sum(factor * least.get(name, 0) for name, factor in factors.items())
    latest = np.full(len(alone), shop.horizon)
    for name in factors.keys() & least.keys():
        if name in SUMS:
            unit_costs = factors[name] * shop.weights
            costs_from = alone if name == "total-completion" else np.maximum(alone, due)
            own = np.where(unit_costs > 0, costs_from + spare // np.maximum(unit_costs, 1), np.inf)
        else:
            own = least[name] + spare // factors[name] + (due if name == "max-lateness" else np.zeros_like(due))
        latest = np.minimum(latest, own)
    return float(max(0, latest.max()))
