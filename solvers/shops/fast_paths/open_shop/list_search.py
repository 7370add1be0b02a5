"""Annealing over operation lists, for open shops and for flow shops whose conflicting jobs interleave.

Each step disturbs the order of the current schedule and places the operations again, with time running the other way.
Undisturbed, that never lengthens a schedule, and it pulls the slack from one end to the other.
"""

import math
from typing import NamedTuple

import numpy as np

from shopbound.data.numbers import Array
from shopbound.solvers.search.compiling import kernel
from shopbound.solvers.search.primitives import HUGE, below, copy, ints, is_over, move, shared, sort_by, uniform
from shopbound.solvers.shops.arrays import ShopArrays
from shopbound.solvers.shops.fast_paths.open_shop.placement import Calendars, place_all

OPEN, ROUTED, PERMUTATION = range(3)


class Walk(NamedTuple):
    """The current schedule, and the best, over operations job * machines + machine.

    `keys` are the start times seen from the direction of the next step, which `values[1]` holds beside the makespan
    in `values[0]` and the best makespan in `values[2]`. `order` and `sequence` list operations and jobs that way too.
    """

    keys: Array
    order: Array
    sequence: Array
    values: Array
    best_starts: Array

    @classmethod
    def of(cls, shop: ShopArrays, starts: Array, sequence: Array) -> "Walk":
        keys, real = ints(starts).ravel(), np.flatnonzero(shop.times)
        makespan = (keys + shop.times.ravel())[real].max(initial=0)
        order = ints(real[np.argsort(keys[real], kind="stable")])
        return cls(keys, order, ints(sequence), ints([makespan, 0, makespan]), keys.copy())


@kernel
def anneal_list(
    shop: ShopArrays,
    calendars: Calendars,
    walk: Walk,
    kind: int,
    temperature: float,
    target: Array,
    state: Array,
    stop: Array,
) -> None:
    times, values = shop.times.ravel(), walk.values
    order, sequence, keys, starts = walk.order.copy(), walk.sequence.copy(), walk.keys.copy(), walk.keys.copy()
    cursors = np.zeros(len(sequence) + shop.times.shape[1], dtype=np.int64)
    while not is_over(stop, len(order) * (100 + 8 * len(shop.conflicts))) and values[2] > shared(target):
        mirrored = values[1] > 0
        if kind == PERMUTATION:
            copy(walk.sequence, sequence, len(sequence))
            copy(walk.keys, keys, len(keys))
            _disturb_sequence(shop.times, walk, sequence, keys, state)
            _list_in_sequence(shop.times, sequence, keys, mirrored, cursors, order)
        else:
            copy(walk.order, order, len(order))
            _disturb_list(order, shop.times.shape[1], state)
            if kind == ROUTED:
                _follow_routes(shop.times, mirrored, cursors, order)
        limit = values[0] + int(-temperature * math.log(uniform(state)))
        makespan = place_all(shop, calendars, order, kind != OPEN, kind == PERMUTATION, mirrored, limit, starts)
        if makespan == HUGE:
            continue
        values[0], values[1] = makespan, not mirrored
        for index, operation in enumerate(order):
            walk.keys[operation] = makespan - starts[operation] - times[operation]
            walk.order[len(order) - 1 - index] = operation
        for index, job in enumerate(sequence):
            walk.sequence[len(sequence) - 1 - index] = job
        if kind != PERMUTATION:
            sort_by(walk.order, len(order), walk.keys)
        if makespan < values[2]:
            values[2] = makespan
            copy(walk.keys if mirrored else starts, walk.best_starts, len(starts))


@kernel
def _disturb_list(order: Array, machines: int, state: Array) -> None:
    count = len(order)
    for _ in range(1 + (below(state, 3) == 0)):
        first, choice = below(state, count), below(state, 4)
        second = below(state, count)
        if choice == 0:
            second = min(count - 1, max(0, first + below(state, 4 * machines + 1) - 2 * machines))
        if choice == 1:
            # The next operation of the same job from there on takes this one's place.
            while order[second] // machines != order[first] // machines:
                second = (second + 1) % count
            order[first], order[second] = order[second], order[first]
        else:
            move(order, first, second)


@kernel
def _follow_routes(times: Array, mirrored: bool, steps: Array, order: Array) -> None:
    """Keeps the jobs' places in the list, and gives each job's places to its operations in the order of the route."""
    jobs, machines = times.shape
    direction = -1 if mirrored else 1
    for job in range(jobs):
        steps[job] = machines - 1 if mirrored else 0
    for index in range(len(order)):
        job = order[index] // machines
        while not times[job, steps[job]]:
            steps[job] += direction
        order[index] = job * machines + steps[job]
        steps[job] += direction


@kernel
def _disturb_sequence(times: Array, walk: Walk, sequence: Array, keys: Array, state: Array) -> None:
    """Changes the job sequence, or lets a few operations of a job go sooner or later."""
    jobs, machines = times.shape
    first, second, choice = below(state, jobs), below(state, jobs), below(state, 8)
    if choice >= 6:
        # One job moves and runs without a break; all others keep their times.
        job, time = sequence[first], walk.keys[sequence[second] * machines + below(state, machines) * (choice - 6)]
        move(sequence, first, second)
        for machine in range(machines):
            keys[job * machines + machine] = time
        return
    if choice < 3:
        # The keys stay at their positions, and so does the pattern of interleaving.
        if choice == 0:
            sequence[first], sequence[second] = sequence[second], sequence[first]
        else:
            move(sequence, first, second if choice == 1 else min(jobs - 1, max(0, first + below(state, 5) - 2)))
        for place in range(jobs):
            for machine in range(machines):
                keys[sequence[place] * machines + machine] = walk.keys[walk.sequence[place] * machines + machine]
        return
    job, machine = sequence[first], below(state, machines)
    shift = int((uniform(state) - 0.5) * 4 * walk.values[0] / jobs)
    lowest, highest = (0, machine) if choice == 3 else (machine, machines - 1) if choice == 4 else (machine, machine)
    for step in range(lowest, highest + 1):
        keys[job * machines + step] += shift


@kernel
def _list_in_sequence(times: Array, sequence: Array, keys: Array, mirrored: bool, places: Array, order: Array) -> None:
    """Lists by rising key, among the operations whose predecessors on their machine and their route are listed."""
    jobs, machines = times.shape
    for machine in range(machines):
        places[machine] = 0
    for index in range(len(order)):
        best, best_machine, previous = HUGE, 0, jobs
        for step in range(machines):
            machine = machines - 1 - step if mirrored else step
            while places[machine] < previous and not times[sequence[places[machine]], machine]:
                places[machine] += 1
            if places[machine] < previous and keys[sequence[places[machine]] * machines + machine] < best:
                best, best_machine = keys[sequence[places[machine]] * machines + machine], machine
            previous = places[machine]
        order[index] = sequence[places[best_machine]] * machines + best_machine
        places[best_machine] += 1
