"""The baseline of Tellache (2017, 3.8.2): the best of many random job lists, each operation as soon as possible."""

import numpy as np

from shopbound.data.numbers import Array
from shopbound.solvers.search.compiling import kernel
from shopbound.solvers.search.primitives import HUGE, below, copy, is_over
from shopbound.solvers.shops.arrays import ShopArrays
from shopbound.solvers.shops.fast_paths.open_shop.placement import Calendars, place_all


@kernel
def best_random_list(shop: ShopArrays, calendars: Calendars, lists: int, state: Array, best: Array, stop: Array) -> int:
    """Leaves the best start times in `best`, and returns how many lists were tried: at least one."""
    jobs, machines = shop.times.shape
    sequence, order, starts = np.arange(jobs), np.zeros(jobs * machines, np.int64), best.copy()
    record, tried = HUGE, 0
    while not tried or (tried < lists and not is_over(stop, len(order) * (40 + 8 * len(shop.conflicts)))):
        count = 0
        for place in range(jobs):
            drawn = place + below(state, jobs - place)
            sequence[place], sequence[drawn] = sequence[drawn], sequence[place]
            for machine in range(machines):
                order[count] = sequence[place] * machines + machine
                count += shop.times[sequence[place], machine] > 0
        makespan, tried = place_all(shop, calendars, order[:count], True, True, False, record, starts), tried + 1
        if makespan < record:
            record = makespan
            copy(starts, best, len(best))
    return tried
