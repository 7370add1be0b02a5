"""Machines that always work on the released order of highest priority."""

import numpy as np

from shopbound.data.numbers import Array
from shopbound.solvers.search.compiling import kernel
from shopbound.solvers.search.primitives import HUGE, bit, ints, lowest_bit


def priority_pieces(
    times: Array, ready: Array, sequences: Array, interrupting: bool
) -> tuple[Array, Array, Array, Array]:
    """The job, machine, start and end of each piece. Priority is one sequence, or a row of `sequences` per machine."""
    count, machines = times.shape
    sequences = ints(np.broadcast_to(sequences, (machines, count)))
    pieces = np.empty((4, 2 * np.count_nonzero(times)), dtype=np.int64)
    used = _run(ints(times.T), ints(ready), np.argsort(ready, kind="stable"), sequences, interrupting, pieces)
    job, machine, start, end = pieces[:, :used]
    return job, machine, start, end


@kernel
def _run(times: Array, ready: Array, arrivals: Array, sequences: Array, interrupting: bool, pieces: Array) -> int:
    """`waiting` is a bit set of ranks, with none set below `word`. `times` is used up."""
    count, used = len(ready), 0
    rank, waiting = np.empty(count, dtype=np.int64), np.zeros(count // 64 + 1, dtype=np.uint64)
    for machine in range(len(times)):
        for place in range(count):
            rank[sequences[machine, place]] = place
        time = arrived = present = word = 0
        while arrived < count or present:
            job = arrivals[min(arrived, count - 1)]
            if arrived < count and (ready[job] <= time or not present or not times[machine, job]):
                if times[machine, job]:
                    waiting[rank[job] >> 6] |= bit(rank[job])
                    time, present, word = max(time, ready[job]), present + 1, min(word, rank[job] >> 6)
                arrived += 1
                continue
            until = ready[job] if arrived < count and interrupting else HUGE
            while not waiting[word]:
                word += 1
            job = sequences[machine, 64 * word + lowest_bit(waiting[word])]
            length = min(times[machine, job], until - time)
            if not (used and pieces[0, used - 1] == job and pieces[1, used - 1] == machine):
                pieces[0, used], pieces[1, used], pieces[2, used], used = job, machine, time, used + 1
            pieces[3, used - 1] = time = time + length
            times[machine, job] -= length
            if not times[machine, job]:
                waiting[word] &= ~bit(rank[job])
                present -= 1
    return used
