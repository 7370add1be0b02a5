"""Annealing over one sequence of the orders, by insertions and swaps that are priced incrementally."""

import math

import numpy as np

from shopbound.data.numbers import Array
from shopbound.solvers.orders.costs import OrderArrays
from shopbound.solvers.search.compiling import kernel
from shopbound.solvers.search.primitives import copy, draw_move, is_over, rearrange, shared, uniform

# Subtracted from a machine's load where an order skips it, so that a plain maximum gives the completion.
_SKIPPED = 2**60
# A move that costs this many temperatures is refused without a draw.
_NEGLIGIBLE = 20


@kernel
def anneal(
    orders: OrderArrays,
    sequence: Array,
    best: Array,
    record: int,
    temperature: float,
    target: Array,
    state: Array,
    stop: Array,
) -> int:
    """For machines that never wait. Returns the lower of `record` and what it found, which is kept in `best`.

    A move changes the loads between its two positions by one vector, and no others. Tables are by position, with
    `ends[machine]` contiguous, so that pricing a move is a few vector instructions per machine.
    """
    times, (count, machines) = orders.times, orders.times.shape
    loads, ends = np.zeros((count + 1, machines), np.int64), np.zeros((machines, count), np.int64)
    columns, trial = np.zeros((4, count), np.int64), np.zeros(count, np.int64)
    weights, floor, due, costs = columns[0], columns[1], columns[2], columns[3]
    total, unsaved = _refresh(orders, sequence, 0, count - 1, loads, ends, columns), False
    while not is_over(stop, 100 + machines * (11 + count // 12)) and record > shared(target):
        low, high, kind = draw_move(state, count)
        leaves, arrives = np.int64(kind != 1), np.int64(kind != 0)
        first, second = sequence[low], sequence[high]
        begin, end = np.uint64(low + leaves), np.uint64(high + 1 - arrives)
        first_end, second_end = floor[low], floor[high]
        for place in range(begin, end):
            trial[place] = floor[place]
        for machine in range(machines):
            a, b = times[first, machine], times[second, machine]
            shift = b * arrives - a * leaves
            for place in range(begin, end):
                trial[place] = max(trial[place], ends[machine, place] + shift)
            first_end = max(first_end, loads[high + 1, machine] * (a > 0))
            second_end = max(second_end, (loads[low, machine] + b) * (b > 0))
        change = leaves * (weights[low] * min(orders.cap, max(0, first_end - due[low])) - costs[low])
        change += arrives * (weights[high] * min(orders.cap, max(0, second_end - due[high])) - costs[high])
        for place in range(begin, end):
            change += weights[place] * min(orders.cap, max(0, trial[place] - due[place])) - costs[place]
        if change > 0:
            if change > _NEGLIGIBLE * temperature or uniform(state) > math.exp(-change / temperature):
                continue
            if unsaved:
                copy(sequence, best, count)
                unsaved = False
        rearrange(sequence, low, high, kind)
        total += _refresh(orders, sequence, low, high, loads, ends, columns)
        if total < record:
            record, unsaved = total, True
    if unsaved:
        copy(sequence, best, count)
    return record


@kernel
def _refresh(
    orders: OrderArrays, sequence: Array, low: int, high: int, loads: Array, ends: Array, columns: Array
) -> int:
    """Brings the tables up to date from `low` to `high`, and returns the change in cost."""
    change = 0
    for place in range(low, high + 1):
        job = sequence[place]
        end = orders.floor[job]
        for machine in range(len(ends)):
            loads[place + 1, machine] = load = loads[place, machine] + orders.times[job, machine]
            ends[machine, place] = load = load - _SKIPPED * (orders.times[job, machine] == 0)
            end = max(end, load)
        cost = orders.weights[job] * min(orders.cap, max(0, end - orders.due[job]))
        change += cost - columns[3, place]
        columns[0, place], columns[1, place], columns[2, place] = (
            orders.weights[job],
            orders.floor[job],
            orders.due[job],
        )
        columns[3, place] = cost
    return change


@kernel
def anneal_waiting(
    orders: OrderArrays,
    sequence: Array,
    best: Array,
    record: int,
    temperature: float,
    target: Array,
    state: Array,
    stop: Array,
) -> int:
    """As `anneal`, for machines that wait for release dates. A move is followed until they are back in step."""
    count, machines = orders.times.shape
    free, trial_free = np.zeros((count + 1, machines), np.int64), np.zeros((count + 1, machines), np.int64)
    costs, trial_costs = np.zeros(count, np.int64), np.zeros(count, np.int64)
    total, low, high, kind, allowed = 0, 0, count - 1, -1, np.inf
    while not is_over(stop, 80 + machines * (20 + count // 2)) and record > shared(target):
        copy(free[low], trial_free[low], machines)
        change, place, in_step, behind = 0, low, False, False
        while place < count and not (place > high and (in_step or (behind and change > allowed))):
            job = sequence[place]
            end, ready, sooner, later = orders.floor[job], orders.ready[job], 0, 0
            for machine in range(machines):
                time, length = trial_free[place, machine], orders.times[job, machine]
                trial_free[place + 1, machine] = time = max(time, ready * (length > 0)) + length
                end = max(end, time * (length > 0))
                sooner, later = (
                    max(sooner, free[place + 1, machine] - time),
                    max(later, time - free[place + 1, machine]),
                )
            trial_costs[place] = orders.weights[job] * min(orders.cap, max(0, end - orders.due[job]))
            change += trial_costs[place] - costs[place]
            place, in_step, behind = place + 1, not sooner and not later, not sooner
        if change <= allowed:
            total += change
            for index in range(low, place):
                costs[index] = trial_costs[index]
                copy(trial_free[index + 1], free[index + 1], machines)
            if total < record:
                record = total
                copy(sequence, best, count)
        else:
            rearrange(sequence, low, high, kind if kind >= 2 else 1 - kind)
        low, high, kind = draw_move(state, count)
        rearrange(sequence, low, high, kind)
        allowed = -temperature * math.log(uniform(state))
    if kind >= 0:
        rearrange(sequence, low, high, kind if kind >= 2 else 1 - kind)
    return record
