"""The order of a shop with blocking or greatest waits as a graph, in which a new step pushes the others back."""

from typing import NamedTuple

import numpy as np

from shopbound.data.numbers import Array
from shopbound.solvers.search.primitives import (
    HUGE,
    copy,
    large_kernel,
    lean_kernel,
    natural,
    sort_by,
)
from shopbound.solvers.shops.network.calendars import first_ending_after
from shopbound.solvers.shops.network.form import Network, Solution, firsts, whole
from shopbound.solvers.shops.network.solutions import successions

NONE = -1
NO_LIMIT = HUGE // 4
# Along the route, to the next on its machine, to the next on the machine that it frees, and back by a greatest wait.
_OWN_ARCS = 4


class Steps(NamedTuple):
    """By step. `least` and `most` run from its start to the next one's on the route; `least` is 0 for the last.

    A step gives its machine up `held_for` after the start of the step `leaves_with`: itself or, if it blocks, the next.
    `ties` has a row for each precedence: a job's last step, and another's first. A step's own begin at `first_tie`.
    The machines' `downtime` only puts heads off. Tails leave it out, and so stay lower bounds.
    """

    first: Array
    machine: Array
    time: Array
    earliest: Array
    least: Array
    most: Array
    leaves_with: Array
    held_for: Array
    latest_start: Array
    ties: Array
    first_tie: Array
    downtime: Array
    first_downtime: Array

    @classmethod
    def of(cls, network: Network) -> "Steps":
        count, machine, time = len(network.job), network.machine, network.time
        least, most = np.zeros(count, np.int64), np.full(count, NO_LIMIT)
        earlier, later, gap = network.arcs.rows().T
        on_route = network.job[earlier] == network.job[later]
        least[earlier[on_route]] = (time[earlier] + gap)[on_route]
        ties = whole(np.unique(np.column_stack((earlier, later))[~on_route], axis=0))
        waiting = network.arcs.lags[:, 1] - count
        most[waiting] = time[waiting] + network.arcs.lags[:, 2]
        blocks = (network.next_step >= 0) & (
            network.machines.blocks[machine] > 0 if len(network.machines.blocks) else False
        )
        leaves_with, held_for = whole(np.arange(count) + blocks), whole(np.where(blocks, 0, time))
        limits = whole(np.minimum(network.latest, NO_LIMIT) - time), ties, firsts(ties[:, 0], count)
        downtime = network.machines.downtime, network.machines.first_downtime
        return cls(
            network.first, machine, time, network.earliest, least, most, leaves_with, held_for, *limits, *downtime
        )


class Graph(NamedTuple):
    """Each step's neighbours on its machine, each machine's first step, and the earliest starts."""

    before: Array
    after: Array
    first_on: Array
    heads: Array

    @classmethod
    def of(cls, network: Network, solution: Solution) -> "Graph":
        (before, after), first_on = np.full((2, len(network.job)), NONE), np.full(network.machines.count, NONE)
        earlier, later = successions(network, solution)
        before[later], after[earlier] = earlier, later
        first_on[network.machine[before == NONE]] = np.flatnonzero(before == NONE)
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
            trail=zeros(8 * count * (depth + 4) + len(network.arcs.earlier), 2),
            places=zeros(depth, width),
            bounds=zeros(depth, width),
            frames=zeros(depth + 1, 4),
            chosen=zeros(depth),
            removed=np.arange(network.jobs),
            tallies=zeros(2),
        )


@lean_kernel
def link(steps: Steps, graph: Graph, work: Work, step: int, before: int, limit: int) -> int:
    """Puts the step behind another, and returns a bound on the makespan: HUGE on a cycle, or beyond the limit."""
    after = graph.first_on[steps.machine[step]] if before == NONE else graph.after[before]
    graph.before[step] = before
    graph.after[step] = NONE
    bound = graph.heads[step] + work.tails[step] if graph.heads[step] <= steps.latest_start[step] else HUGE
    if before == NONE:
        graph.first_on[steps.machine[step]] = step
    else:
        graph.after[before] = step
    # The two new arcs go in one at a time, so that a cycle shows as a push on the step that the new one leaves.
    for arc in range(2):
        earlier, later = (before, step) if arc == 0 else (step, after)
        if arc == 1 and after != NONE:
            graph.after[step] = after
            graph.before[after] = step
        if earlier != NONE and later != NONE and bound <= limit:
            origin = steps.leaves_with[earlier]
            bound = max(bound, _push(steps, graph, work, origin, later, leaving(steps, graph, earlier), limit))
    return int(bound)


@lean_kernel
def enter(steps: Steps, graph: Graph, work: Work, job: int) -> None:
    """Gives the job the heads that it has before it is on any machine."""
    first, last = steps.first[job], steps.first[job + 1] - 1
    graph.heads[first] = steps.earliest[first]
    for tie in range(len(steps.ties)):
        part = steps.ties[tie, 0]
        if steps.ties[tie, 1] == first and work.is_in[part]:
            graph.heads[first] = max(graph.heads[first], graph.heads[part] + steps.time[part])
    for step in range(first + 1, last + 1):
        graph.heads[step] = max(steps.earliest[step], graph.heads[step - 1] + steps.least[step - 1])
    # A step that downtime puts off takes the later ones with it, and by their greatest waits the earlier ones.
    step = first if len(steps.downtime) else last + 1
    while step <= last:
        start = graph.heads[step] if step == first else graph.heads[step - 1] + steps.least[step - 1]
        graph.heads[step] = _clear_of_downtime(steps, step, max(graph.heads[step], start))
        if step > first and graph.heads[step] - steps.most[step - 1] > graph.heads[step - 1]:
            graph.heads[step - 1] = graph.heads[step] - steps.most[step - 1]
            step -= 1
        else:
            step += 1
    for step in range(first, last + 1):
        work.is_in[step] = 1


@lean_kernel
def _clear_of_downtime(steps: Steps, step: int, start: int) -> int:
    """The soonest start from this one on."""
    if not len(steps.downtime):
        return start
    machine = natural(steps.machine[step])
    last = steps.first_downtime[machine + 1]
    at = first_ending_after(steps.downtime, steps.first_downtime[machine], last, start)
    while at < last and steps.downtime[natural(at), 0] < start + steps.time[step]:
        start = steps.downtime[natural(at), 1]
        at += 1
    return start


@lean_kernel
def push_successors(steps: Steps, graph: Graph, work: Work, last: int, limit: int) -> int:
    """Those jobs that must follow the one with this last step. Returns a bound on the makespan, as `link` does."""
    bound = 0
    for tie in range(steps.first_tie[last], steps.first_tie[last + 1]):
        if work.is_in[steps.ties[tie, 1]] and bound <= limit:
            end = graph.heads[last] + steps.time[last]
            bound = max(bound, _push(steps, graph, work, last, steps.ties[tie, 1], end, limit))
    return bound


@large_kernel
def _push(steps: Steps, graph: Graph, work: Work, origin: int, step: int, start: int, limit: int) -> int:
    """Makes the step start no sooner, with all that follows. Returns the longest path through what has moved."""
    heads, queue = graph.heads, work.queue
    if start <= heads[step]:
        return 0
    bound, front, back = _raise(steps, graph, work, step, start), 0, 1
    queue[0] = step
    while front != back:
        step = natural(queue[natural(front)])
        front = front + 1 if front + 1 < len(queue) else 0
        work.is_queued[step] = 0
        if step == origin or work.tallies[0] + _OWN_ARCS + len(steps.ties) > len(work.trail):
            bound = HUGE
        for arc in range(_OWN_ARCS if bound <= limit and bound < HUGE else 0):
            later, distance = _arc(steps, graph, step, arc)
            if later != NONE and heads[step] + distance > heads[natural(later)]:
                bound = max(bound, _raise(steps, graph, work, natural(later), heads[step] + distance))
                back = _enqueue(work, natural(later), back)
        # The ties have a loop of their own, since one of a fixed length is unrolled.
        if len(steps.ties) and bound <= limit and bound < HUGE:
            for tie in range(steps.first_tie[step], steps.first_tie[natural(step + 1)]):
                later, end = steps.ties[tie, 1], heads[step] + steps.time[step]
                if work.is_in[later] and end > heads[later]:
                    bound = max(bound, _raise(steps, graph, work, natural(later), end))
                    back = _enqueue(work, natural(later), back)
    return bound


@lean_kernel
def _enqueue(work: Work, step: int, back: int) -> int:
    """Returns the new back of the queue, which is a ring."""
    if work.is_queued[step]:
        return back
    work.is_queued[step] = 1
    work.queue[natural(back)] = step
    return back + 1 if back + 1 < len(work.queue) else 0


@lean_kernel
def _raise(steps: Steps, graph: Graph, work: Work, step: int, start: int) -> int:
    length, start = natural(work.tallies[0]), _clear_of_downtime(steps, step, start)
    work.trail[length, 0] = step
    work.trail[length, 1] = graph.heads[step]
    work.tallies[0] += 1
    work.tallies[1] += 2
    graph.heads[step] = start
    return int(start + work.tails[step]) if start <= steps.latest_start[step] else HUGE


@lean_kernel
def _arc(steps: Steps, graph: Graph, step: int, arc: int) -> tuple[int, int]:
    """One of a step's own arcs: the step that it leads to or `NONE`, and its length from start to start."""
    if arc == 0:
        return step + 1 if steps.least[step] else NONE, steps.least[step]
    if arc == 1:
        return graph.after[step] if steps.leaves_with[step] == step else NONE, steps.held_for[step]
    previous = natural(max(step - 1, 0))
    if not step or not steps.least[previous]:
        return NONE, 0
    if arc == 2:
        return graph.after[previous] if steps.leaves_with[previous] == step else NONE, 0
    return previous if steps.most[previous] < NO_LIMIT else NONE, -steps.most[previous]


@lean_kernel
def leaving(steps: Steps, graph: Graph, step: int) -> int:
    return int(graph.heads[natural(steps.leaves_with[natural(step)])] + steps.held_for[natural(step)])


@lean_kernel
def undo_pushes(graph: Graph, work: Work, length: int) -> None:
    for entry in range(work.tallies[0] - 1, length - 1, -1):
        graph.heads[natural(work.trail[natural(entry), 0])] = work.trail[natural(entry), 1]
    work.tallies[0] = length


@lean_kernel
def take_out(steps: Steps, graph: Graph, work: Work, job: int) -> None:
    for step in range(steps.first[job], steps.first[job + 1]):
        unlink(steps, graph, step)
        work.is_in[step] = 0


@lean_kernel
def unlink(steps: Steps, graph: Graph, step: int) -> None:
    before, after = graph.before[step], graph.after[step]
    if before == NONE:
        graph.first_on[steps.machine[step]] = after
    else:
        graph.after[before] = after
    if after != NONE:
        graph.before[after] = before
    graph.before[step] = graph.after[step] = NONE


@lean_kernel
def find_heads(steps: Steps, graph: Graph, work: Work) -> None:
    """Passes in the order of the old starts, until nothing moves. No subgraph of a schedule has a cycle to climb."""
    heads, has_moved = graph.heads, True
    copy(steps.earliest, heads, len(heads))
    while has_moved:
        has_moved = False
        for step in work.order:
            start = _clear_of_downtime(steps, natural(step), heads[natural(step)])
            if start > heads[natural(step)]:
                heads[natural(step)] = start
                has_moved = True
            for arc in range(_OWN_ARCS if work.is_in[natural(step)] else 0):
                later, distance = _arc(steps, graph, natural(step), arc)
                if later != NONE and heads[natural(step)] + distance > heads[natural(later)]:
                    heads[natural(later)] = heads[natural(step)] + distance
                    has_moved = True
        for tie in range(len(steps.ties)):
            earlier, later = steps.ties[tie, 0], steps.ties[tie, 1]
            if work.is_in[earlier] and work.is_in[later] and heads[earlier] + steps.time[earlier] > heads[later]:
                heads[later] = heads[earlier] + steps.time[earlier]
                has_moved = True
        work.tallies[1] += len(heads)


@lean_kernel
def find_tails(steps: Steps, graph: Graph, work: Work) -> int:
    """Returns the makespan."""
    tails, has_moved, makespan = work.tails, True, 0
    sort_by(work.order, len(work.order), graph.heads)
    copy(steps.time, tails, len(tails))
    while has_moved:
        has_moved = False
        for place in range(len(tails) - 1, -1, -1):
            step = natural(work.order[natural(place)])
            for arc in range(_OWN_ARCS if work.is_in[step] else 0):
                later, distance = _arc(steps, graph, step, arc)
                if later != NONE and distance + tails[natural(later)] > tails[step]:
                    tails[step] = distance + tails[natural(later)]
                    has_moved = True
        for tie in range(len(steps.ties)):
            earlier, later = steps.ties[tie, 0], steps.ties[tie, 1]
            if work.is_in[earlier] and work.is_in[later] and steps.time[earlier] + tails[later] > tails[earlier]:
                tails[earlier] = steps.time[earlier] + tails[later]
                has_moved = True
        work.tallies[1] += len(tails)
    for step in range(len(tails)):
        if work.is_in[step]:
            makespan = max(makespan, graph.heads[step] + steps.time[step])
    return makespan


@lean_kernel
def copy_graph(source: Graph, target: Graph) -> None:
    copy(source.before, target.before, len(source.before))
    copy(source.after, target.after, len(source.after))
    copy(source.first_on, target.first_on, len(source.first_on))
    copy(source.heads, target.heads, len(source.heads))
