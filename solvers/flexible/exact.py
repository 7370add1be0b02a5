"""Exhaustive search with bounds, for a few flexible orders without preemption."""

import numpy as np

from shopbound.data.numbers import Array
from shopbound.solvers.flexible.items import Items
from shopbound.solvers.search.compiling import kernel
from shopbound.solvers.search.primitives import copy, is_over

# Above the relative error of a cost, which is a sum over a few dozen items. Ties within it are pruned.
ROUNDING = 5e-14


@kernel
def search(items: Items, by_density: Array, record: float, best: Array, stop: Array) -> tuple[float, bool]:
    """Returns the lower of `record` and the optimum, and whether the search finished. `best` is as in `anneal`.

    Each depth places one item. The first item of an order also picks that order, so `choice` there counts orders times
    machines. Orders come in order of completion, which some optimal schedule has.
    """
    count, machines, depths = len(items.weights), len(items.speeds), len(items.work)
    free, placed = np.zeros((depths + 1, machines)), np.zeros(count, dtype=np.bool_)
    choice, item_at, job_at = np.full(depths + 1, -1), np.zeros(depths + 1, np.int64), np.zeros(depths + 1, np.int64)
    cost, end, previous_end = np.zeros(depths + 1), np.zeros(depths + 1), np.zeros(depths + 1)
    depth = 0
    while depth >= 0:
        if is_over(stop, 10 * count):
            return record, False
        opens = depth == 0 or item_at[depth - 1] + 1 == items.first[job_at[depth - 1] + 1]
        if opens and choice[depth] >= 0 and job_at[depth] >= 0:
            placed[job_at[depth]], job_at[depth] = False, -1
        choice[depth] += 1
        if choice[depth] == (count * machines if opens else machines):
            depth -= 1
            continue
        job, machine = by_density[choice[depth] // machines] if opens else job_at[depth - 1], choice[depth] % machines
        skipped = opens and (placed[job] or items.first[job] == items.first[job + 1])
        # Machines with the same speed and load are interchangeable, so only the first of them is tried.
        for other in range(machine):
            skipped |= items.speeds[other] == items.speeds[machine] and free[depth, other] == free[depth, machine]
        if skipped:
            job_at[depth] = -1
            continue
        item_at[depth] = item = items.first[job] if opens else item_at[depth - 1] + 1
        job_at[depth], placed[job] = job, True
        copy(free[depth], free[depth + 1], machines)
        free[depth + 1, machine] += items.work[item] / items.speeds[machine]
        completion = max(end[depth], free[depth + 1, machine])
        closes = item + 1 == items.first[job + 1]
        # An order that completes before the one placed ahead of it is met on the branch that swaps the two.
        if closes and completion < previous_end[depth] * (1 - ROUNDING):
            continue
        paid = cost[depth] + items.weights[job] * max(completion, previous_end[depth])
        rest = items.work[item + 1 : items.first[job + 1]].sum()
        if paid + _least_to_come(items, by_density, placed, free[depth + 1], rest) >= record * (1 - ROUNDING):
            continue
        if depth + 1 == depths:
            record = paid
            _write(items, job_at, item_at, choice, best)
            continue
        depth += 1
        cost[depth], previous_end[depth] = (paid, completion) if closes else (cost[depth - 1], previous_end[depth - 1])
        choice[depth], end[depth] = -1, 0.0 if closes else completion
    return record, True


@kernel
def _least_to_come(items: Items, by_density: Array, placed: Array, free: Array, rest: float) -> float:
    """The orders not yet begun: each by its longest item and the latest end so far, or all on the machines as one."""
    speed, done, latest = items.speeds.sum(), rest, free.max()
    for machine in range(len(free)):
        done += free[machine] * items.speeds[machine]
    alone = pooled = 0.0
    for job in by_density:
        if not placed[job] and items.first[job] < items.first[job + 1]:
            soonest = np.inf
            for machine in range(len(free)):
                soonest = min(soonest, free[machine] + items.work[items.first[job]] / items.speeds[machine])
            done += items.work[items.first[job] : items.first[job + 1]].sum()
            alone, pooled = (
                alone + items.weights[job] * max(soonest, latest),
                pooled + items.weights[job] * done / speed,
            )
    return max(alone, pooled)


@kernel
def _write(items: Items, job_at: Array, item_at: Array, choice: Array, best: Array) -> None:
    count, place = len(items.weights), 0
    for job in range(count):
        if items.first[job] == items.first[job + 1]:
            best[place], place = job, place + 1
    for depth in range(len(items.work)):
        best[count + item_at[depth]] = choice[depth] % len(items.speeds)
        if item_at[depth] == items.first[job_at[depth]]:
            best[place], place = job_at[depth], place + 1
