"""The machines of one stage as a flow through time (Valério de Carvalho 1999; Kramer, Dell'Amico and Iori 2019).

A node is a moment at which a machine is set up for a family or, where there are setups, has just finished one. Only
the moments at which some job may start or end get a node.
"""

from typing import NamedTuple

import numpy as np

from shopbound.data.numbers import Array
from shopbound.models.stage.stage import Group, Stage, Starts

# The kinds of node. The head of an arc after which its machine does nothing more is `OUT`.
UNUSED, READY, DONE = range(3)
OUT = -1


class Flow(NamedTuple):
    """No node sends on more machines than it gets or has.

    Attributes:
        nodes: Rows of group, kind, family and working time.
        supply: The machines that begin at each node.
        tail, head: Of the arcs. The first are those of the starts, in their order; on the others machines wait or are
            set up.
        setup: How long each arc's setup is.
    """

    nodes: Array
    supply: Array
    tail: Array
    head: Array
    setup: Array


def flow_of(stage: Stage, starts: Starts) -> Flow:
    drawing = _Drawing(len(starts.job))
    for number, group in enumerate(stage.groups):
        own = np.flatnonzero(starts.group == number)
        if own.size:
            _draw_group(drawing, number, group, own, starts)
    return drawing.flow()


class _Line(NamedTuple):
    """Nodes of one kind and family, by rising time. They are numbered from `first`."""

    first: int
    times: Array

    def next_from(self, times: Array) -> Array:
        places = np.searchsorted(self.times, times)
        return np.where(places < len(self.times), self.first + places, OUT)


class _Drawing:
    def __init__(self, jobs_arcs: int) -> None:
        self.tail, self.head = np.zeros((2, jobs_arcs), dtype=np.int64)
        self._nodes, self._supply, self._arcs = [np.zeros((0, 4), dtype=np.int64)], list[int](), list[Array]()

    def line(self, group: int, kind: int, family: int, times: Array, supply: int = 0) -> _Line:
        """With an arc to wait from each node for the next."""
        line = _Line(len(self._supply), np.unique(times))
        self._nodes.append(np.column_stack(np.broadcast_arrays(group, kind, family, line.times)))
        self._supply += [supply] + [0] * (len(line.times) - 1)
        waiting = np.arange(line.first, len(self._supply) - 1)
        self.arcs(waiting, waiting + 1)
        return line

    def arcs(self, tails: Array, heads: Array, setup: int = 0) -> None:
        self._arcs.append(np.stack(np.broadcast_arrays(tails, heads, setup)))

    def flow(self) -> Flow:
        arcs = np.hstack((np.stack((self.tail, self.head, 0 * self.tail)), *self._arcs))
        return Flow(np.concatenate(self._nodes), np.array(self._supply), *arcs)


def _draw_group(drawing: _Drawing, number: int, group: Group, own: Array, starts: Starts) -> None:
    begins, families = starts.start[own], group.family[starts.place[own]]
    ends, count = begins + group.times[starts.place[own]], len(group.machines)
    if not group.has_setups:
        line = drawing.line(number, READY, 0, begins, count)
        drawing.tail[own], drawing.head[own] = line.next_from(begins), line.next_from(ends)
        return
    unused, ready, done = drawing.line(number, UNUSED, 0, np.zeros(1, dtype=np.int64), count), {}, {}
    for family in np.unique(families).tolist():
        is_own = families == family
        ready[family] = drawing.line(number, READY, family, begins[is_own])
        done[family] = drawing.line(number, DONE, family, ends[is_own])
        drawing.tail[own[is_own]] = ready[family].next_from(begins[is_own])
        drawing.head[own[is_own]] = done[family].next_from(ends[is_own])
        drawing.arcs(np.array([unused.first]), np.array([ready[family].first]))
    members = np.bincount(group.family)
    for before, line in done.items():
        for after in (after for after in ready if after != before or members[after] > 1):
            setup = int(group.setups[before, after])
            heads = ready[after].next_from(line.times + setup)
            # A machine can wait before its setup, so only the last way into each node is needed.
            is_last = (heads != OUT) & (heads != np.append(heads[1:], OUT))
            drawing.arcs(line.first + np.flatnonzero(is_last), heads[is_last], setup)


def machines_on_arcs(flow: Flow, jobs_arcs: int, chosen: Array, machines: Array) -> Array:
    """How many machines pass each other arc, if they take these jobs' arcs. Each machine's come in its order."""
    tails, heads = flow.tail[jobs_arcs:].tolist(), flow.head[jobs_arcs:].tolist()
    lines = list(map(tuple, flow.nodes[:, :3].tolist()))
    arc_into = {(tail, lines[head]): arc for arc, (tail, head) in enumerate(zip(tails, heads))}
    sources = {flow.nodes[node, 0]: node for node in np.flatnonzero(flow.supply).tolist()}
    used, position = np.zeros(len(tails)), dict[int, int]()
    for job_arc, machine in zip(chosen.tolist(), machines.tolist()):
        target = int(flow.tail[job_arc])
        node = position.get(machine, sources[flow.nodes[target, 0]])
        # It is set up as soon as it can be, and waits otherwise. A schedule that is not valid leads nowhere.
        while node not in (target, OUT):
            arc = arc_into.get((node, lines[target]), arc_into.get((node, lines[node])))
            if arc is None:
                break
            used[arc], node = used[arc] + 1, heads[arc]
        position[machine] = int(flow.head[job_arc])
    return used
