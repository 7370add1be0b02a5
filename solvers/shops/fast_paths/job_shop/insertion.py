"""Job shops with blocking or greatest waits: take a few jobs out, and put each back as well as a short search can.

Reversing one arc is rarely feasible there (Gröflin and Klinkert 2009; Pranzo and Pacciarelli 2016). The other jobs keep
their order but not their times, so a job that comes back may push them. Its steps are inserted one by one, depth first.
A place is given up if the pushing comes round to where it began, breaks a deadline, or makes the schedule too long.
"""

import math
from typing import NamedTuple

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
from shopbound.solvers.shops.fast_paths.job_shop.insertion_graph import (
    NO_LIMIT,
    NONE,
    Graph,
    Steps,
    Work,
    copy_graph,
    enter,
    find_heads,
    find_tails,
    leaving,
    link,
    push_successors,
    take_out,
    undo_pushes,
    unlink,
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
        copy_graph(kept, graph)
        sort_by(work.order, len(work.order), graph.heads)
        count = min(jobs, 1 + below(state, effort.jobs))
        for index in range(count):
            drawn = index + below(state, jobs - index)
            removed[index], removed[drawn] = removed[drawn], removed[index]
            take_out(steps, graph, work, removed[index])
        find_heads(steps, graph, work)
        limit, found = makespan - int(temperature * math.log(uniform(state))), 0
        for job in removed[:count]:
            if found <= limit:
                found = _insert(steps, graph, work, job, limit, effort.tries)
            work.is_in[steps.first[job] : steps.first[job + 1]] = 1
        if found <= limit:
            makespan = found
            copy_graph(graph, kept)
            if makespan < record:
                record = makespan
                copy(graph.heads, best_starts, len(best_starts))
    return record


@lean_kernel
def _insert(steps: Steps, graph: Graph, work: Work, job: int, limit: int, tries: int) -> int:
    """Returns the makespan with the job at the best places found; above `limit`, and without the job, if none fits."""
    first, length, frames = steps.first[job], steps.first[job + 1] - steps.first[job], work.frames
    floor = find_tails(steps, graph, work)
    enter(steps, graph, work, job)
    _bound_own_tails(steps, graph, work, first, length, limit)
    found, depth, tries_left = limit + 1, 0, tries * length
    work.tallies[0] = 0
    frames[0, 2] = max(floor, push_successors(steps, graph, work, first + length - 1, limit))
    frames[0, 1] = work.tallies[0]
    _list_places(steps, graph, work, first, 0, limit)
    while depth >= 0:
        step = first + depth
        place = _next_place(work, depth, found - 1) if tries_left > 0 and frames[depth, 2] < found else -2
        if place < NONE:
            depth -= 1
            if depth >= 0:
                unlink(steps, graph, first + depth)
                undo_pushes(graph, work, frames[depth, 1])
            continue
        tries_left -= 1
        frames[depth, 3] = place
        bound = max(frames[depth, 2], link(steps, graph, work, step, place, found - 1))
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
        unlink(steps, graph, step)
        undo_pushes(graph, work, frames[depth, 1])
    for index in range(length if found <= limit else 0):
        link(steps, graph, work, first + index, work.chosen[index], HUGE)
    return found


@lean_kernel
def _bound_own_tails(steps: Steps, graph: Graph, work: Work, first: int, length: int, limit: int) -> None:
    """From the back: each step's least tail, among the places at which it could keep the limit."""
    for step in range(first + length - 1, first - 1, -1):
        own = steps.least[step] + work.tails[step + 1] if steps.least[step] else steps.time[step]
        least, before, after = NO_LIMIT, NONE, graph.first_on[steps.machine[step]]
        while before == NONE or leaving(steps, graph, before) + own <= limit:
            tail = own if after == NONE else max(own, steps.time[step] + work.tails[natural(after)])
            if before == NONE or leaving(steps, graph, before) + tail <= limit:
                least = min(least, tail)
            if after == NONE:
                break
            before, after = after, graph.after[natural(after)]
        work.tails[step] = least


@lean_kernel
def _list_places(steps: Steps, graph: Graph, work: Work, step: int, depth: int, limit: int) -> None:
    """Its own earlier steps have tails that are only bounds, which is all that is needed here."""
    count, before, after = 0, NONE, graph.first_on[steps.machine[step]]
    while True:
        start = graph.heads[step] if before == NONE else max(graph.heads[step], leaving(steps, graph, before))
        if start + work.tails[step] > limit:
            break
        bound = start + work.tails[step]
        if after != NONE:
            bound = max(bound, start + steps.time[step] + work.tails[natural(after)])
        if bound <= limit:
            work.places[depth, count] = before
            work.bounds[depth, count] = bound
            count += 1
        if after == NONE:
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
