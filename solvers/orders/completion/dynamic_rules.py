"""The two priority rules that look at the schedule so far: WSPL and WECT (Li 2005, Definitions 4.4 and 4.5)."""

import numpy as np

from shopbound.data.numbers import Array
from shopbound.solvers.search.compiling import kernel
from shopbound.solvers.search.primitives import floats, ints, is_over, move


def dynamic_sequence(times: Array, inverse_weights: Array, by_completion: bool, stop: Array) -> tuple[Array, bool]:
    """If stopped, the orders not yet placed follow by weighted total time."""
    totals = times.sum(axis=1) * inverse_weights
    # WSPL ties on every order that skips the busiest machine. The source is silent; the shortest goes first.
    sequence = np.arange(len(times)) if by_completion else np.argsort(totals, kind="stable")
    placed = _extend(ints(times), floats(inverse_weights), by_completion, sequence, stop)
    rest = sequence[placed:]
    sequence[placed:] = rest[np.argsort(totals[rest], kind="stable")]
    return sequence, placed == len(times)


@kernel
def _extend(times: Array, inverse_weights: Array, by_completion: bool, sequence: Array, stop: Array) -> int:
    """`load` is that of the placed orders, and `ends` holds their completions by position."""
    count, machines = times.shape
    load, ends = np.zeros(machines, dtype=np.int64), np.zeros(count, dtype=np.int64)
    for placed in range(count):
        if is_over(stop, (count - placed) * (2 + machines * by_completion)):
            return placed
        busiest, best, best_place = load.argmax(), np.inf, placed
        for place in range(placed, count):
            job = sequence[place]
            added = _completion(times, job, load) - load[busiest] if by_completion else times[job, busiest]
            if added * inverse_weights[job] < best:
                best, best_place = added * inverse_weights[job], place
        job, place = sequence[best_place], placed
        end, before = _completion(times, job, load), load.copy()
        # WECT lets an order overtake those that end no sooner, which it cannot delay.
        while by_completion and place and end <= ends[place - 1]:
            place -= 1
            before -= times[sequence[place]]
            ends[place + 1], end = ends[place], _completion(times, job, before)
        ends[place] = end
        move(sequence, best_place, place)
        load += times[job]
    return int(count)


@kernel
def _completion(times: Array, job: int, load: Array) -> int:
    end = 0
    for machine in range(len(load)):
        end = max(end, (load[machine] + times[job, machine]) * (times[job, machine] > 0))
    return end
