"""The decoder for operation lists: each operation in turn goes into the earliest gap that holds it."""

from typing import NamedTuple

import numpy as np

from shopbound.data.numbers import Array
from shopbound.solvers.search.compiling import kernel
from shopbound.solvers.search.primitives import HUGE, lowest_bit
from shopbound.solvers.shops.arrays import ShopArrays


class Calendars(NamedTuple):
    """For each job, then each machine, the sorted and merged intervals in which it cannot start work.

    Row r holds `counts[r]` numbers: begin, end, begin, end, ... `ready` is when each job's last placed operation ends.
    """

    spans: Array
    counts: Array
    ready: Array

    @classmethod
    def of(cls, shop: ShopArrays) -> "Calendars":
        jobs, machines = shop.times.shape
        width = 2 * (shop.times.size if len(shop.conflicts) else max(jobs, machines)) + 2
        spans = np.empty((jobs + machines, width), dtype=np.int64)
        return cls(spans, np.zeros(jobs + machines, dtype=np.int64), np.zeros(jobs, dtype=np.int64))


@kernel
def place_all(
    shop: ShopArrays,
    calendars: Calendars,
    order: Array,
    routed: bool,
    in_turn: bool,
    mirrored: bool,
    limit: int,
    starts: Array,
) -> int:
    """Places the operations `order`, each job * machines + machine. Returns the makespan, or HUGE if above `limit`.

    `routed` makes a job's operations keep their order in the list, and `in_turn` a machine's. When `mirrored`, time
    runs backwards, so a release date is time that must follow the job.
    """
    spans, counts, ready = calendars.spans, calendars.counts, calendars.ready
    jobs, machines = shop.times.shape
    for row in range(jobs + machines):
        counts[row] = 0
    for job in range(jobs):
        ready[job] = 0 if mirrored else shop.release[job]
    makespan = 0
    for operation in order:
        job = int(np.int64(np.uint32(operation) // np.uint32(machines)))
        machine = operation - job * machines
        length, time, row = shop.times[job, machine], ready[job], jobs + machine
        own = other = 0
        if in_turn and counts[row]:
            time, other = max(time, spans[row, counts[row] - 1]), counts[row]
        while True:
            if own < counts[job] and spans[job, own] < time + length:
                time = max(time, spans[job, own + 1])
                own += 2
            elif other < counts[row] and spans[row, other] < time + length:
                time = max(time, spans[row, other + 1])
                other += 2
            else:
                break
        starts[operation], end = time, time + length
        makespan = max(makespan, end + shop.release[job] * mirrored)
        if makespan > limit:
            return HUGE
        if routed:
            ready[job] = end
        else:
            _reserve(spans, counts, job, time, end)
        _reserve(spans, counts, row, time, end)
        for word in range(shop.conflicts.shape[1]):
            bits = shop.conflicts[job, word]
            while bits:
                _reserve(spans, counts, 64 * word + lowest_bit(bits), time, end)
                bits &= bits - np.uint64(1)
    return makespan


@kernel
def _reserve(spans: Array, counts: Array, row: int, begin: int, end: int) -> None:
    """Adds an interval to a row. It nearly always belongs at the end, so the search starts there."""
    count = after = counts[row]
    while after and spans[row, after - 2] > end:
        after -= 2
    first = after
    while first and spans[row, first - 1] >= begin:
        first -= 2
    if first < after:
        begin, end = min(begin, spans[row, first]), max(end, spans[row, after - 1])
    shift = first + 2 - after
    if shift > 0:
        for index in range(count - 1, after - 1, -1):
            spans[row, index + 2] = spans[row, index]
    elif shift < 0:
        for index in range(after, count):
            spans[row, index + shift] = spans[row, index]
    spans[row, first], spans[row, first + 1], counts[row] = begin, end, count + shift
