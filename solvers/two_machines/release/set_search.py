"""Release dates on two machines: is there a schedule that ends by T?

There is exactly if each job leaves machine 1 by T less the machine 2 work of itself and all later jobs. So all that
matters of the jobs placed so far is their set and when machine 1 is free, and states with the same set merge.
"""

from typing import NamedTuple

import numpy as np

from shopbound.data.numbers import Array
from shopbound.solvers.search.compiling import kernel
from shopbound.solvers.search.primitives import HUGE, bit, copy, ints, is_over, lowest_bit
from shopbound.solvers.two_machines.release.ready_johnson import Jobs

FEASIBLE, INFEASIBLE, UNKNOWN = range(3)
# Columns of a state: when machine 1 is free, the work left on each machine, the set's hash, and how it was reached.
TIME, FIRST, SECOND, CODE, PARENT, JOB = range(6)


class Question(NamedTuple):
    """The jobs in order of release, with `johnson` listing them in Johnson's order."""

    release: Array
    first: Array
    second: Array
    johnson: Array
    codes: Array
    original: Array

    @classmethod
    def of(cls, jobs: Jobs) -> "Question":
        order = jobs.by_release()
        release, first = jobs.release[order], jobs.first[order]
        codes = np.random.default_rng(0).integers(0, 2**62, len(order))
        return cls(release, first, jobs.second[order], ints(np.argsort(order)), codes, jobs.original[order])


def decide(question: Question, deadline: int, width: int, thrift: float, stop: Array) -> tuple[int, Array]:
    """A beam of at most `width` states a level; INFEASIBLE only if none was dropped. Also returns the sequence.

    States are ranked by machine 2's slack, less `thrift` times machine 1's idle time.
    """
    sequence = np.empty(len(question.release), dtype=np.int64)
    verdict = _beam(question, deadline, width, float(thrift), sequence, stop)
    return verdict, question.original[sequence] if verdict == FEASIBLE else sequence


@kernel
def _beam(question: Question, deadline: int, width: int, thrift: float, sequence: Array, stop: Array) -> int:
    count = len(sequence)
    words, room = count // 64 + 1, 4 * width + count
    states, children = np.zeros((width, 6), np.int64), np.empty((room, 6), np.int64)
    sets, child_sets = np.zeros((width, words), np.uint64), np.empty((width, words), np.uint64)
    history, ranks = np.empty((count, width, 2), np.int32), np.empty(room)
    table = np.empty(4 * room, dtype=np.int64)
    for job in range(count):
        sets[0, job >> 6] |= bit(job)
    states[0, FIRST], states[0, SECOND] = question.first.sum(), question.second.sum()
    size, complete = 1, True
    for level in range(count):
        slots = min(len(table), 16 * size + 4 * count)
        table[:slots] = -1
        found = 0
        for parent in range(size):
            if is_over(stop, 12 * count):
                return UNKNOWN
            if found + count > min(room, slots // 2):
                if found > width:
                    found, complete = _keep_best(children, found, width, thrift, ranks), False
                slots = min(len(table), 2 * slots)
                _index(children, found, table[:slots])
            found = _expand(question, deadline, states, sets, parent, children, found, table[:slots])
        if found > width:
            found, complete = _keep_best(children, found, width, thrift, ranks), False
        if not found:
            return INFEASIBLE if complete else UNKNOWN
        for child in range(found):
            parent, job = children[child, PARENT], children[child, JOB]
            history[level, child, 0], history[level, child, 1] = parent, job
            copy(children[child], states[child], 6)
            copy(sets[parent], child_sets[child], words)
            child_sets[child, job >> 6] &= ~bit(job)
        size, sets, child_sets = found, child_sets, sets
    node = 0
    for level in range(count - 1, -1, -1):
        node, sequence[level] = history[level, node, 0], history[level, node, 1]
    return FEASIBLE


@kernel
def _expand(
    question: Question,
    deadline: int,
    states: Array,
    sets: Array,
    parent: int,
    children: Array,
    found: int,
    table: Array,
) -> int:
    """Adds the parent's children, given the set of jobs that it has left.

    A ready job that is no longer on machine 1 than on machine 2 goes next if it can: it gains the others at least the
    time that it takes. And no job goes next if another could be done before it is even released.
    """
    release, first, second = question.release, question.first, question.second
    time, left = states[parent, TIME], sets[parent]
    latest, soonest_end, forced, last = deadline - states[parent, SECOND], HUGE, -1, len(release)
    for word in range(len(left)):
        bits = left[word]
        while bits and forced < 0 and last == len(release):
            job = 64 * word + lowest_bit(bits)
            bits &= bits - np.uint64(1)
            if release[job] >= soonest_end:
                last = job
            elif release[job] <= time and first[job] <= second[job] and time + first[job] <= latest:
                forced = job
            soonest_end = min(soonest_end, max(time, release[job]) + first[job])
    if forced < 0 and not _may_finish(question, deadline, states[parent], left):
        return found
    for word in range(len(left)):
        bits = left[word] if forced < 0 else bit(forced) * np.uint64(word == forced >> 6)
        while bits:
            job = 64 * word + lowest_bit(bits)
            bits &= bits - np.uint64(1)
            end, work = max(time, release[job]) + first[job], states[parent, FIRST] - first[job]
            if job >= last:
                return found
            if end > latest or end + work > deadline:
                continue
            code = states[parent, CODE] ^ question.codes[job]
            slot = code % len(table)
            while table[slot] >= 0 and not _same_set(children[table[slot]], code, sets, parent, job):
                slot = (slot + 1) % len(table)
            if table[slot] < 0:
                table[slot], children[found, TIME], found = found, HUGE, found + 1
            child = children[table[slot]]
            if end < child[TIME]:
                child[TIME], child[FIRST], child[SECOND] = end, work, states[parent, SECOND] - second[job]
                child[CODE], child[PARENT], child[JOB] = code, parent, job
    return found


@kernel
def _same_set(child: Array, code: int, sets: Array, parent: int, job: int) -> bool:
    """The sets themselves are compared, so that no proof rests on a hash."""
    if child[CODE] != code:
        return False
    for word in range(sets.shape[1]):
        one = sets[parent, word] & ~(bit(job) * np.uint64(word == job >> 6))
        if one != sets[child[PARENT], word] & ~(bit(child[JOB]) * np.uint64(word == child[JOB] >> 6)):
            return False
    return True


@kernel
def _may_finish(question: Question, deadline: int, state: Array, left: Array) -> bool:
    """Johnson's bound for the jobs left, if machine 1 could start them all now."""
    one, two = state[TIME], 0
    for job in question.johnson:
        present = np.int64((left[job >> 6] >> np.uint64(job & 63)) & np.uint64(1))
        one += question.first[job] * present
        two = max(two, one) + question.second[job] * present
    return bool(two <= deadline)


@kernel
def _keep_best(children: Array, found: int, width: int, thrift: float, ranks: Array) -> int:
    """Keeps at most `width` children of least rank, by bisection on the rank."""
    for child in range(found):
        time = children[child, TIME]
        ranks[child] = time + children[child, SECOND] + thrift * (time + children[child, FIRST])
        ranks[child] += children[child, CODE] % 1024 / 2048
    low, high = ranks[:found].min(), ranks[:found].max()
    for _ in range(22):
        middle, within = (low + high) / 2, 0
        for child in range(found):
            within += ranks[child] <= middle
        low, high = (middle, high) if within <= width else (low, middle)
    kept = 0
    for child in range(found):
        if ranks[child] <= low and kept < width:
            copy(children[child], children[kept], 6)
            kept += 1
    return kept


@kernel
def _index(children: Array, found: int, table: Array) -> None:
    table[:] = -1
    for child in range(found):
        slot = children[child, CODE] % len(table)
        while table[slot] >= 0:
            slot = (slot + 1) % len(table)
        table[slot] = child
