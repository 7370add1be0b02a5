"""Job shops with blocking or greatest waits: take a few jobs out, and put each back as well as a short search can.

Reversing one arc is rarely feasible there (Gröflin and Klinkert 2009; Pranzo and Pacciarelli 2016). The other jobs keep
their order but not their times, so a job that comes back may push them. Its steps are inserted one by one, depth first.
A place is given up if the pushing comes round to where it began, or makes the schedule too long.
"""

import math
from typing import NamedTuple

import numpy as np

from shopbound.data.numbers import Array
from shopbound.solvers.search.primitives import (
    HUGE,
    below,
    copy,
    is_over,
    lean_kernel,
    natural,
    shared,
    sort_by,
    uniform,
)
from shopbound.solvers.shops.network.form import Network, Solution, whole
from shopbound.solvers.shops.network.solutions import successions

_NONE = -1
_NO_LIMIT = HUGE // 4


class Steps(NamedTuple):
    """By step. `least` and `most` run from its start to the next one's on the route; `least` is 0 for the last.

    A step gives its machine up `held_for` after the start of the step `leaves_with`: itself or, if it blocks, the next.
    """

    first: Array
    machine: Array
    time: Array
    earliest: Array
    least: Array
    most: Array
    leaves_with: Array
    held_for: Array

    @classmethod
    def of(cls, network: Network) -> "Steps":
        count, machine, time = len(network.job), network.machine, network.time
        least, most = np.zeros(count, np.int64), np.full(count, _NO_LIMIT)
        least[network.arcs.earlier] = time[network.arcs.earlier] + network.arcs.gap
        waiting = network.arcs.lags[:, 1] - count
        most[waiting] = time[waiting] + network.arcs.lags[:, 2]
        blocks = (network.next_step >= 0) & (
            network.machines.blocks[machine] > 0 if len(network.machines.blocks) else False
        )
        leaves_with, held_for = whole(np.arange(count) + blocks), whole(np.where(blocks, 0, time))
        return cls(network.first, machine, time, network.earliest, least, most, leaves_with, held_for)


class Graph(NamedTuple):
    """Each step's neighbours on its machine, each machine's first step, and the earliest starts."""

    before: Array
    after: Array
    first_on: Array
    heads: Array

    @classmethod
    def of(cls, network: Network, solution: Solution) -> "Graph":
        (before, after), first_on = np.full((2, len(network.job)), _NONE), np.full(network.machines.count, _NONE)
        earlier, later = successions(network, solution)
        before[later], after[earlier] = earlier, later
        first_on[network.machine[before == _NONE]] = np.flatnonzero(before == _NONE)
        return cls(before, after, first_on, solution.starts.copy())


class Work(NamedTuple):
    """Work space.

    Attributes:
        tails: The longest path from each step's start, without the job that is being inserted.
        trail: Rows of a step and the head that it had.
        places, bounds: For each depth: the steps that the next may go behind, and a bound on the makespan if it does.
        frames: For each depth: how many places there are, the trail's length, the bound so far, and the place on trial.
        chosen: The step that each of the job's went behind, in the best insertion.
        tallies: The trail's length, and the work done.
    """

    order: Array
    tails: Array
    is_in: Array
    queue: Array
    is_queued: Array
    trail: Array
    places: Array
    bounds: Array
    frames: Array
    chosen: Array
    removed: Array
    tallies: Array

    @classmethod
    def of(cls, network: Network) -> "Work":
        def zeros(*shape: int) -> Array:
            return np.zeros(shape, dtype=np.int64)

        count, depth = len(network.job), int(np.diff(network.first).max())
        width = int(np.bincount(network.machine).max()) + 1
        return cls(
            order=np.arange(count),
            tails=zeros(count),
            is_in=zeros(count) + 1,
            queue=zeros(count + 1),
            is_queued=zeros(count),
            trail=zeros(8 * count * (depth + 4), 2),
            places=zeros(depth, width),
            bounds=zeros(depth, width),
            frames=zeros(depth + 1, 4),
            chosen=zeros(depth),
            removed=np.arange(network.jobs),
            tallies=zeros(2),
        )


class Effort(NamedTuple):
    """The most jobs to take out, and the most places to try for each step of one."""

    jobs: int
    tries: int


@lean_kernel
def anneal_insertions(
    steps: Steps,
    graph: Graph,
    kept: Graph,
    best_starts: Array,
    work: Work,
    effort: Effort,
    record: int,
    temperature: float,
    target: Array,
    state: Array,
    stop: Array,
) -> int:
    """Walks on from `kept`. Returns the lower of `record` and what it found, which is then in `best_starts`."""
    jobs, removed, makespan = len(steps.first) - 1, work.removed, 0
    for step in range(len(steps.time)):
        makespan = max(makespan, kept.heads[step] + steps.time[step])
    while not is_over(stop, 500 + 12 * work.tallies[1]) and record > shared(target):
        work.tallies[1] = 0
        _copy(kept, graph)
        sort_by(work.order, len(work.order), graph.heads)
        count = min(jobs, 1 + below(state, effort.jobs))
        for index in range(count):
            drawn = index + below(state, jobs - index)
            removed[index], removed[drawn] = removed[drawn], removed[index]
            _take_out(steps, graph, work, removed[index])
        _find_heads(steps, graph, work)
        limit, found = makespan - int(temperature * math.log(uniform(state))), 0
        for job in removed[:count]:
            if found <= limit:
                found = _insert(steps, graph, work, job, limit, effort.tries)
            work.is_in[steps.first[job] : steps.first[job + 1]] = 1
        if found <= limit:
            makespan = found
            _copy(graph, kept)
            if makespan < record:
                record = makespan
                copy(graph.heads, best_starts, len(best_starts))
    return record


@lean_kernel
def _insert(steps: Steps, graph: Graph, work: Work, job: int, limit: int, tries: int) -> int:
    """Returns the makespan with the job at the best places found; above `limit`, and without the job, if none fits."""
    first, length, frames = steps.first[job], steps.first[job + 1] - steps.first[job], work.frames
    floor = _find_tails(steps, graph, work)
    for step in range(first, first + length):
        graph.heads[step] = steps.earliest[step]
        if step > first:
            graph.heads[step] = max(graph.heads[step], graph.heads[step - 1] + steps.least[step - 1])
    _bound_own_tails(steps, graph, work, first, length, limit)
    found, depth, tries_left = limit + 1, 0, tries * length
    work.tallies[0] = frames[0, 1] = 0
    frames[0, 2] = floor
    if length:
        _list_places(steps, graph, work, first, 0, limit)
    while depth >= 0 and length:
        step = first + depth
        place = _next_place(work, depth, found - 1) if tries_left > 0 and frames[depth, 2] < found else -2
        if place < _NONE:
            depth -= 1
            if depth >= 0:
                _unlink(steps, graph, first + depth)
                _undo_pushes(graph, work, frames[depth, 1])
            continue
        tries_left -= 1
        frames[depth, 3] = place
        bound = max(frames[depth, 2], _link(steps, graph, work, step, place, found - 1))
        if bound < found and depth + 1 < length:
            depth += 1
            frames[depth, 1] = work.tallies[0]
            frames[depth, 2] = bound
            _list_places(steps, graph, work, step + 1, depth, found - 1)
            continue
        if bound < found:
            found = bound
            for index in range(length):
                work.chosen[index] = work.frames[index, 3]
        _unlink(steps, graph, step)
        _undo_pushes(graph, work, frames[depth, 1])
    for index in range(length if found <= limit else 0):
        _link(steps, graph, work, first + index, work.chosen[index], HUGE)
    return found if length else floor


@lean_kernel
def _bound_own_tails(steps: Steps, graph: Graph, work: Work, first: int, length: int, limit: int) -> None:
    """From the back: each step's least tail, among the places at which it could keep the limit."""
    for step in range(first + length - 1, first - 1, -1):
        own = steps.least[step] + work.tails[step + 1] if steps.least[step] else steps.time[step]
        least, before, after = _NO_LIMIT, _NONE, graph.first_on[steps.machine[step]]
        while before == _NONE or _leave(steps, graph, before) + own <= limit:
            tail = own if after == _NONE else max(own, steps.time[step] + work.tails[natural(after)])
            if before == _NONE or _leave(steps, graph, before) + tail <= limit:
                least = min(least, tail)
            if after == _NONE:
                break
            before, after = after, graph.after[natural(after)]
        work.tails[step] = least


@lean_kernel
def _list_places(steps: Steps, graph: Graph, work: Work, step: int, depth: int, limit: int) -> None:
    """Its own earlier steps have tails that are only bounds, which is all that is needed here."""
    count, before, after = 0, _NONE, graph.first_on[steps.machine[step]]
    while True:
        start = graph.heads[step] if before == _NONE else max(graph.heads[step], _leave(steps, graph, before))
        if start + work.tails[step] > limit:
            break
        bound = start + work.tails[step]
        if after != _NONE:
            bound = max(bound, start + steps.time[step] + work.tails[natural(after)])
        if bound <= limit:
            work.places[depth, count] = before
            work.bounds[depth, count] = bound
            count += 1
        if after == _NONE:
            break
        before, after = after, graph.after[natural(after)]
        work.tallies[1] += 1
    work.frames[depth, 0] = count


@lean_kernel
def _next_place(work: Work, depth: int, limit: int) -> int:
    """Takes the place with the least bound off the list. -2 if none keeps the limit."""
    count, best = work.frames[depth, 0], 0
    for index in range(count):
        if work.bounds[depth, index] < work.bounds[depth, natural(best)]:
            best = index
    if not count or work.bounds[depth, best] > limit:
        return -2
    place = work.places[depth, best]
    work.places[depth, best] = work.places[depth, count - 1]
    work.bounds[depth, best] = work.bounds[depth, count - 1]
    work.frames[depth, 0] = count - 1
    return int(place)


@lean_kernel
def _link(steps: Steps, graph: Graph, work: Work, step: int, before: int, limit: int) -> int:
    """Puts the step behind another, and returns a bound on the makespan: HUGE on a cycle, or beyond the limit."""
    after = graph.first_on[steps.machine[step]] if before == _NONE else graph.after[before]
    graph.before[step] = before
    graph.after[step] = _NONE
    bound = graph.heads[step] + work.tails[step]
    if before == _NONE:
        graph.first_on[steps.machine[step]] = step
    else:
        graph.after[before] = step
    # The two new arcs go in one at a time, so that a cycle shows as a push on the step that the new one leaves.
    for arc in range(2):
        earlier, later = (before, step) if arc == 0 else (step, after)
        if arc == 1 and after != _NONE:
            graph.after[step] = after
            graph.before[after] = step
        if earlier != _NONE and later != _NONE and bound <= limit:
            origin = steps.leaves_with[earlier]
            bound = max(bound, _push(steps, graph, work, origin, later, _leave(steps, graph, earlier), limit))
    return int(bound)


@lean_kernel
def _push(steps: Steps, graph: Graph, work: Work, origin: int, step: int, start: int, limit: int) -> int:
    """Makes the step start no sooner, with all that follows. Returns the longest path through what has moved."""
    heads, queue = graph.heads, work.queue
    if start <= heads[step]:
        return 0
    bound, front, back = _raise(graph, work, step, start), 0, 1
    queue[0] = step
    while front != back:
        step = natural(queue[natural(front)])
        front = front + 1 if front + 1 < len(queue) else 0
        work.is_queued[step] = 0
        if step == origin or work.tallies[0] + 4 > len(work.trail):
            bound = HUGE
        for arc in range(4 if bound <= limit and bound < HUGE else 0):
            later, distance = _arc(steps, graph, step, arc)
            if later != _NONE and heads[step] + distance > heads[natural(later)]:
                bound = max(bound, _raise(graph, work, natural(later), heads[step] + distance))
                if not work.is_queued[natural(later)]:
                    work.is_queued[natural(later)] = 1
                    queue[natural(back)] = later
                    back = back + 1 if back + 1 < len(queue) else 0
    return bound


@lean_kernel
def _raise(graph: Graph, work: Work, step: int, start: int) -> int:
    length = natural(work.tallies[0])
    work.trail[length, 0] = step
    work.trail[length, 1] = graph.heads[step]
    work.tallies[0] += 1
    work.tallies[1] += 2
    graph.heads[step] = start
    return int(start + work.tails[step])


@lean_kernel
def _arc(steps: Steps, graph: Graph, step: int, arc: int) -> tuple[int, int]:
    """One of the four arcs that may leave a step's start: the step that it leads to or `_NONE`, and its length."""
    if arc == 0:
        return step + 1 if steps.least[step] else _NONE, steps.least[step]
    if arc == 1:
        return graph.after[step] if steps.leaves_with[step] == step else _NONE, steps.held_for[step]
    previous = natural(max(step - 1, 0))
    if not step or not steps.least[previous]:
        return _NONE, 0
    if arc == 2:
        return graph.after[previous] if steps.leaves_with[previous] == step else _NONE, 0
    return previous if steps.most[previous] < _NO_LIMIT else _NONE, -steps.most[previous]


@lean_kernel
def _leave(steps: Steps, graph: Graph, step: int) -> int:
    return int(graph.heads[natural(steps.leaves_with[natural(step)])] + steps.held_for[natural(step)])


@lean_kernel
def _undo_pushes(graph: Graph, work: Work, length: int) -> None:
    for entry in range(work.tallies[0] - 1, length - 1, -1):
        graph.heads[natural(work.trail[natural(entry), 0])] = work.trail[natural(entry), 1]
    work.tallies[0] = length


@lean_kernel
def _take_out(steps: Steps, graph: Graph, work: Work, job: int) -> None:
    for step in range(steps.first[job], steps.first[job + 1]):
        _unlink(steps, graph, step)
        work.is_in[step] = 0


@lean_kernel
def _unlink(steps: Steps, graph: Graph, step: int) -> None:
    before, after = graph.before[step], graph.after[step]
    if before == _NONE:
        graph.first_on[steps.machine[step]] = after
    else:
        graph.after[before] = after
    if after != _NONE:
        graph.before[after] = before
    graph.before[step] = graph.after[step] = _NONE


@lean_kernel
def _find_heads(steps: Steps, graph: Graph, work: Work) -> None:
    """Passes in the order of the old starts, until nothing moves. No subgraph of a schedule has a cycle to climb."""
    heads, has_moved = graph.heads, True
    copy(steps.earliest, heads, len(heads))
    while has_moved:
        has_moved = False
        for step in work.order:
            for arc in range(4 if work.is_in[natural(step)] else 0):
                later, distance = _arc(steps, graph, natural(step), arc)
                if later != _NONE and heads[natural(step)] + distance > heads[natural(later)]:
                    heads[natural(later)] = heads[natural(step)] + distance
                    has_moved = True
        work.tallies[1] += len(heads)


@lean_kernel
def _find_tails(steps: Steps, graph: Graph, work: Work) -> int:
    """Returns the makespan."""
    tails, has_moved, makespan = work.tails, True, 0
    sort_by(work.order, len(work.order), graph.heads)
    copy(steps.time, tails, len(tails))
    while has_moved:
        has_moved = False
        for place in range(len(tails) - 1, -1, -1):
            step = natural(work.order[natural(place)])
            for arc in range(4 if work.is_in[step] else 0):
                later, distance = _arc(steps, graph, step, arc)
                if later != _NONE and distance + tails[natural(later)] > tails[step]:
                    tails[step] = distance + tails[natural(later)]
                    has_moved = True
        work.tallies[1] += len(tails)
    for step in range(len(tails)):
        if work.is_in[step]:
            makespan = max(makespan, graph.heads[step] + steps.time[step])
    return makespan


@lean_kernel
def _copy(source: Graph, target: Graph) -> None:
    copy(source.before, target.before, len(source.before))
    copy(source.after, target.after, len(source.after))
    copy(source.first_on, target.first_on, len(source.first_on))
    copy(source.heads, target.heads, len(source.heads))
