"""Annealing for the makespan of a permutation flow shop with setups or blocking, in which no job skips a machine.

A block of jobs is taken out, priced at every place at once (Taillard 1990; Ruiz and Stützle 2008), and put back at a
place drawn by its cost. Setups make neighbours worth keeping together, which is why blocks move and not only jobs.
"""

from typing import NamedTuple

import numpy as np

from shopbound.data.numbers import Array
from shopbound.solvers.search.compiling import kernel, lean_kernel
from shopbound.solvers.search.primitives import below, copy, draw_place, ints, is_over, natural
from shopbound.solvers.shops.network.form import Network

_LONGEST_BLOCK = 6


class Line(NamedTuple):
    """`setups[before, after]` has the machines last, and a last family, without setups, for "no job".

    `blocks` says which machines a job holds until it starts on the next. It is empty if none does.
    """

    times: Array
    release: Array
    family: Array
    setups: Array
    blocks: Array

    @classmethod
    def of(cls, network: Network) -> "Line":
        machines, opening = network.machines, network.first[:-1]
        present, family = np.unique(machines.family[opening], return_inverse=True)
        setups = np.pad(
            [machines.lookup.table(own, present) for own in range(machines.count)], ((0, 0), (0, 1), (0, 1))
        )
        return cls(
            times=ints(network.time.reshape(network.jobs, -1)),
            release=network.earliest[opening],
            family=ints(family),
            setups=ints(setups.transpose(1, 2, 0)),
            blocks=machines.blocks,
        )


@kernel
def anneal_blocks(
    shop: Line, sequence: Array, best: Array, record: int, temperature: float, state: Array, stop: Array
) -> int:
    """`heads[q]` is when each machine ends the job before position q; `tails[q]`, how long it takes from q on."""
    (count, machines), none = shop.times.shape, len(shop.setups) - 1
    heads, tails = np.zeros((count + 1, machines), np.int64), np.zeros((count + 1, machines), np.int64)
    through, weights, block, row = (
        np.zeros(count, np.int64),
        np.zeros(count),
        sequence.copy(),
        np.zeros(machines, np.int64),
    )
    stale = 0
    while not is_over(stop, 13 * count * (machines + 2)):
        size = 1 if below(state, 2) else 1 + below(state, min(count, _LONGEST_BLOCK))
        origin, rest = below(state, count - size + 1), count - size
        copy(sequence[origin:], block, size)
        copy(sequence[origin + size :], sequence[origin:], rest - origin)
        for place in range(min(origin, stale), rest):
            _append(
                shop,
                heads[place],
                shop.family[sequence[place - 1]] if place else none,
                sequence[place],
                heads[place + 1],
            )
        floor, tails[rest] = 0, 0
        for place in range(rest, -1, -1):
            following = shop.family[sequence[place]] if place < rest else none
            if place < rest:
                _prepend(
                    shop,
                    sequence[place],
                    shop.family[sequence[place + 1]] if place + 1 < rest else none,
                    tails[place + 1],
                    tails[place],
                )
                floor = max(floor, shop.release[sequence[place]] + tails[place, 0])
            _append(shop, heads[place], shop.family[sequence[place - 1]] if place else none, block[0], row)
            for index in range(1, size):
                _append(shop, row, shop.family[block[index - 1]], block[index], row)
            longest, setups = floor, shop.setups[shop.family[block[size - 1]], following]
            for machine in range(machines):
                longest = max(longest, row[machine] + setups[machine] + tails[place, machine])
            through[place] = longest
        stale = draw_place(through, rest + 1, 0, temperature, weights, state)
        for place in range(rest - 1, stale - 1, -1):
            sequence[place + size] = sequence[place]
        copy(block, sequence[stale:], size)
        if through[stale] < record:
            record = through[stale]
            copy(sequence, best, count)
    return record


@lean_kernel
def _append(shop: Line, free: Array, family: int, job: int, ends: Array) -> None:
    time, setups, times = shop.release[job], shop.setups[family, shop.family[job]], shop.times[job]
    if not len(shop.blocks):
        for machine in range(len(times)):
            ends[machine] = time = max(time, free[machine] + setups[machine]) + times[machine]
        return
    for machine in range(len(times)):
        time = max(time, free[machine] + setups[machine])
        if machine and shop.blocks[natural(machine - 1)]:
            ends[natural(machine - 1)] = time
        ends[machine] = time = time + times[machine]


@lean_kernel
def _prepend(shop: Line, job: int, family: int, following: Array, leads: Array) -> None:
    time, setups, times = 0, shop.setups[shop.family[job], family], shop.times[job]
    for machine in range(len(times) - 1, -1, -1):
        index = natural(machine)
        time = max(time, following[index] + setups[index]) + times[index]
        if len(shop.blocks) and machine and shop.blocks[natural(machine - 1)]:
            # The next job gets the machine before this one only once this job starts here.
            time = max(time, following[natural(machine - 1)] + setups[natural(machine - 1)])
        leads[index] = time
