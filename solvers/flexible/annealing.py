"""Annealing for flexible orders: over the sequence with a greedy assignment, and over single items."""

import math

import numpy as np

from shopbound.data.numbers import Array
from shopbound.solvers.flexible.assigning import soonest_ends, tightest_fits
from shopbound.solvers.flexible.items import Items
from shopbound.solvers.search.compiling import kernel
from shopbound.solvers.search.primitives import below, copy, draw_move, is_over, rearrange, uniform


@kernel
def anneal(
    items: Items,
    sequence: Array,
    machine_of: Array,
    best: Array,
    record: float,
    greedy: bool,
    temperature: float,
    state: Array,
    stop: Array,
) -> float:
    """Returns the lower of `record` and what it found; `best` holds that sequence, followed by its assignment.

    If `greedy`, every move changes the sequence and assigns the orders from there on afresh. Otherwise assignments
    stay, but for those that the move names. `free` and `costs` are those before each position.
    """
    count, machines = len(sequence), len(items.speeds)
    free, costs = np.zeros((count + 1, machines)), np.zeros(count + 1)
    trial_free, trial_costs, scratch = free.copy(), costs.copy(), np.zeros(machines)
    order, trial, slowness = sequence.copy(), machine_of.copy(), 1 / items.speeds
    low, high, allowed, redone = 0, count - 1, np.inf, 0
    while not is_over(stop, 200 + len(items.work) * (10 + 3 * machines * greedy)):
        copy(free[low], trial_free[low], machines)
        total, place = costs[low], low
        while place < count and total <= allowed:
            job, end = order[place], 0.0
            place += 1
            for machine in range(machines):
                trial_free[place, machine] = trial_free[place - 1, machine]
            if place - low <= redone:
                end = _place_greedily(items, job, trial_free[place], trial, scratch)
            else:
                for item in range(items.first[job], items.first[job + 1]):
                    trial_free[place, trial[item]] += items.work[item] * slowness[trial[item]]
                    end = max(end, trial_free[place, trial[item]])
            trial_costs[place] = total = total + items.weights[job] * end
        accepted = total <= allowed
        for place in range(low, high + 1):
            job = order[place]
            for item in range(items.first[job], items.first[job + 1]):
                machine_of[item] = trial[item] = trial[item] if accepted else machine_of[item]
        copy(order[low:] if accepted else sequence[low:], sequence[low:] if accepted else order[low:], high + 1 - low)
        if accepted:
            copy(trial_costs[low + 1 :], costs[low + 1 :], count - low)
            copy(trial_free[low + 1 :].ravel(), free[low + 1 :].ravel(), (count - low) * machines)
            if total < record * (1 - 1e-12):
                record = total
                copy(sequence, best, count)
                copy(machine_of, best[count:], len(machine_of))
        low, high, redone = _disturb(items, order, trial, greedy, state)
        allowed = costs[count] - temperature * math.log(uniform(state))
    return record


@kernel
def _place_greedily(items: Items, job: int, free: Array, machine_of: Array, scratch: Array) -> float:
    """Longest first where it ends soonest gives a completion; on identical machines, items then pack below it."""
    copy(free, scratch, len(free))
    end = soonest_ends(items, job, scratch, machine_of)
    if items.first[job + 1] - items.first[job] > 1 and items.speeds.min() == items.speeds.max():
        return tightest_fits(items, job, end, np.inf, free, machine_of)
    copy(scratch, free, len(free))
    return end


@kernel
def _disturb(items: Items, order: Array, machine_of: Array, greedy: bool, state: Array) -> tuple[int, int, int]:
    """Makes a move. Returns the first and last position touched, and how many to assign afresh from the first."""
    count, first = len(order), items.first
    low, high, kind = draw_move(state, count) if count > 1 else (0, 0, 2)
    choice = below(state, 16)
    if greedy or choice < 2:
        rearrange(order, low, high, kind)
        return (low, count - 1, count) if greedy or choice == 0 else (low, high, 0)
    if choice < 6:
        low = high = below(state, count)
    if first[order[low]] == first[order[low] + 1] or first[order[high]] == first[order[high] + 1]:
        return low, low, 0
    item = first[order[low]] + below(state, first[order[low] + 1] - first[order[low]])
    other = first[order[high]] + below(state, first[order[high] + 1] - first[order[high]])
    one, two = machine_of[item], machine_of[other] if choice >= 5 and choice < 13 else below(state, len(items.speeds))
    machine_of[item] = two
    if 5 <= choice < 13:
        machine_of[other] = one
    if choice < 10:
        return low, high, 0
    # The two machines also trade everything that comes later.
    for place in range(high + 1 if choice < 13 else low + 1, count):
        for later in range(first[order[place]], first[order[place] + 1]):
            machine_of[later] = (
                two if machine_of[later] == one else one if machine_of[later] == two else machine_of[later]
            )
    return low, count - 1, 0
