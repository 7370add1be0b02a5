"""Annealing over the job sequence of a flow shop: a job is taken out, and put back at a place drawn by its cost."""

import numpy as np

from shopbound.data.numbers import Array
from shopbound.solvers.search.compiling import kernel
from shopbound.solvers.search.primitives import HUGE, below, copy, draw_place, is_over, move, shared
from shopbound.solvers.shops.arrays import ShopArrays
from shopbound.solvers.shops.rules.insertion import Paths, backward, forward, price_insertions


@kernel
def anneal_sequence(
    shop: ShopArrays,
    paths: Paths,
    sequence: Array,
    best: Array,
    record: int,
    temperature: float,
    target: Array,
    state: Array,
    stop: Array,
) -> int:
    """Walks on from `sequence` until stopped. Returns the lower of `record` and what it found, kept in `best`."""
    count = len(sequence)
    weights, stale = np.empty(count), 0
    while not is_over(stop, 5 * count * (shop.times.shape[1] + 6)) and record > shared(target):
        origin = below(state, count)
        move(sequence, origin, count - 1)
        without = forward(shop, paths, sequence, min(origin, stale), count - 1)
        backward(shop, paths, sequence, count - 1, count - 1)
        price_insertions(shop, paths, sequence, count - 1, sequence[count - 1])
        least, least_place = HUGE, 0
        for place in range(count):
            if paths.through[place] < least:
                least, least_place = paths.through[place], place
        if max(least, without) < record:
            record = max(least, without)
            copy(sequence, best, count)
            move(best, count - 1, least_place)
        stale = draw_place(paths.through, count, without, temperature, weights, state)
        move(sequence, count - 1, stale)
    return record
