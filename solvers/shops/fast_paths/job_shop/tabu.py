"""Tabu search for the makespan of a job shop, on its disjunctive graph.

A *block* is a run of steps on one machine along a critical path. Only moves at a block's ends can shorten the path: the
neighbourhood N7 (Zhang et al. 2007). Moves are ranked by an estimate of the longest path through the steps that they
touch (Balas and Vazacopoulos 1998). A critical step may also go to another machine (Mastrolilli and Gambardella 2000).
"""

from typing import Any, NamedTuple

import numpy as np

from shopbound.data.numbers import Array
from shopbound.solvers.search.compiling import lean_kernel
from shopbound.solvers.search.primitives import HUGE, below, ints, is_over, shared, signed
from shopbound.solvers.shops.network.form import Network

_LONGEST_MOVE = 40
_TABU_SLOTS = 2**18
# Rows of `Graph.links`.
JOB_BEFORE, JOB_AFTER, BEFORE, AFTER, ORDER, PLACE = range(6)


class Graph(NamedTuple):
    """A solution. The step after the last stands for "none", and takes no time.

    Attributes:
        links: Each step's neighbours in its job and on its machine; a topological order, and each step's place in it.
        ends, leads: The longest path to a step's end, and from its start.
        tails, closing: What must follow each step from outside the graph, and the steps that can end a longest path.
        first_on: Each machine's first step.
        tabu: The iteration until which one step may not go before another, hashed; `tabu_option`, take an option.
    """

    links: Array
    option: Array
    length: Array
    ends: Array
    leads: Array
    tails: Array
    closing: Array
    first_on: Array
    path: Array
    scratch: Array
    marks: Array
    tabu: Array
    tabu_option: Array
    best_option: Array
    best_starts: Array

    @classmethod
    def of(cls, shop: Network, option: Array, order: Array, tails: Array | None = None) -> "Graph":
        """`order` lists the steps so that it keeps the arcs."""
        count, machine = len(option), shop.machine[option]
        links, first_on = np.full((6, count + 1), count, dtype=np.uint32), np.full(shop.machines.count, count)
        links[ORDER, :count], links[PLACE, order] = order, np.arange(count)
        by_machine = order[np.argsort(machine[order], kind="stable")]
        for before, chain, owner in ((JOB_BEFORE, np.arange(count), shop.job), (BEFORE, by_machine, machine)):
            follows = owner[chain[1:]] == owner[chain[:-1]]
            links[before, chain[1:][follows]], links[before + 1, chain[:-1][follows]] = (
                chain[:-1][follows],
                chain[1:][follows],
            )
        first_on[machine[by_machine[::-1]]] = by_machine[::-1]
        ends, leads, path, scratch, marks = np.zeros((5, count + 1), dtype=np.int64)
        tabu = np.zeros(min(_TABU_SLOTS, 1 << (count * len(shop.job_order)).bit_length()), dtype=np.int32)
        closing = ints(shop.closing_steps() if tails is None else np.arange(count))
        tails = ints(np.zeros(count) if tails is None else tails)
        lists = ends, leads, tails, closing, first_on, path, scratch, marks, tabu, np.zeros(len(shop.time), np.int32)
        return cls(links, ints(option), np.append(shop.time[option], 0), *lists, ints(option), 0 * order)


@lean_kernel
def tabu_search(
    shop: Network, graph: Graph, patience: int, tenure: int, target: Array, state: Array, stop: Array
) -> int:
    """Returns the best makespan, whose solution is in the graph, after `patience` iterations without a better one."""
    count, record, iteration, improved, low, high = len(graph.option), HUGE, 0, 0, 0, len(graph.option) - 1
    while True:
        update_paths(shop, graph, low, high)
        size, iteration = _critical_path(shop, graph, state), iteration + 1
        makespan = graph.ends[graph.path[0]] + graph.tails[graph.path[0]]
        if makespan < record:
            record, improved = makespan, iteration
            for step in range(count):
                graph.best_option[step], graph.best_starts[step] = (
                    graph.option[step],
                    graph.ends[step] - graph.length[step],
                )
        if (
            iteration > improved + patience
            or record <= shared(target)
            or is_over(stop, 2500 + 14 * count + 25 * (len(shop.time) - count))
        ):
            return record
        step, option, before, after = _best_move(shop, graph, size, iteration, record, state)
        if step < 0:
            return record
        _forbid_return(shop, graph, step, option, before, after, iteration + tenure + below(state, tenure + 1))
        low, high = _reinsert(shop, graph, step, option, before, after)


@lean_kernel
def update_paths(shop: Network, graph: Graph, low: int, high: int) -> None:
    """A move changes no end before place `low` of the order, and no lead after place `high`."""
    order, ends, leads, length = graph.links[ORDER], graph.ends, graph.leads, graph.length
    job_before, job_after, before, after = (
        graph.links[JOB_BEFORE],
        graph.links[JOB_AFTER],
        graph.links[BEFORE],
        graph.links[AFTER],
    )
    for place in range(np.uint64(low), np.uint64(len(graph.option))):
        step = order[place]
        ends[step] = max(max(shop.earliest[step], ends[job_before[step]]), ends[before[step]]) + length[step]
    for place in range(high, -1, -1):
        step = order[np.uint64(place)]
        leads[step] = max(max(graph.tails[step], leads[job_after[step]]), leads[after[step]]) + length[step]


@lean_kernel
def _critical_path(shop: Network, graph: Graph, state: Array) -> int:
    """Fills `path` with a random one, last step first, and returns its number of steps."""
    none, ends, ties, size = len(graph.option), graph.ends, 0, 0
    step, longest = none, 0
    for last in graph.closing:
        through = ends[np.uint64(last)] + graph.tails[np.uint64(last)]
        if through >= longest:
            ties = ties + 1 if through == longest else 1
            step, longest = step if ties > 1 and below(state, ties) else last, through
    while step < none:
        graph.path[size], size, start = step, size + 1, ends[step] - graph.length[step]
        in_job, on_machine = signed(graph.links[JOB_BEFORE, step]), signed(graph.links[BEFORE, step])
        by_job, by_machine = in_job < none and ends[in_job] == start, on_machine < none and ends[on_machine] == start
        step = in_job if by_job and (not by_machine or below(state, 2)) else on_machine if by_machine else none
    return size


@lean_kernel
def _best_move(
    shop: Network, graph: Graph, size: int, iteration: int, record: int, state: Array
) -> tuple[int, int, int, int]:
    """The step, its option and its new neighbours. A tabu move counts if it promises a record, or if all are tabu."""
    path, links, best, ties, chosen, last = graph.path, graph.links, HUGE, 0, (-1, 0, 0, 0), 0
    while last < size:
        first = last
        while first + 1 < size and links[BEFORE, path[first]] == path[first + 1]:
            first += 1
        for inner in range(last, first + 1):
            for kind in range(4):
                # To the block's end, to its beginning, the last step inwards, and the first step inwards.
                origin, place = (
                    (inner, last if kind == 0 else first) if kind < 2 else (last if kind == 2 else first, inner)
                )
                distance = abs(origin - place)
                repeats = (kind >= 2 and (distance < 2 or inner in (first, last))) or (kind == 1 and first - last == 1)
                if not 0 < distance <= _LONGEST_MOVE or repeats:
                    continue
                estimate, is_tabu = _estimate(shop, graph, origin, place, iteration)
                estimate = HUGE - 1 if is_tabu and record <= estimate < HUGE else estimate
                ties = 1 if estimate < best else ties + (estimate == best)
                if estimate <= best and estimate < HUGE and (ties == 1 or not below(state, ties)):
                    step, other, best = path[origin], path[place], estimate
                    before, after = (
                        (other, signed(links[AFTER, other]))
                        if place < origin
                        else (signed(links[BEFORE, other]), other)
                    )
                    chosen = (step, graph.option[step], before, after)
        last = first + 1
    for step in path[: size if len(shop.time) > len(graph.option) else 0]:
        for option in range(shop.modes_from[step], shop.modes_to[step]):
            if option != graph.option[step]:
                estimate, before, after = _best_gap(shop, graph, step, option)
                estimate = HUGE - 1 if graph.tabu_option[option] > iteration and record <= estimate < HUGE else estimate
                ties = 1 if estimate < best else ties + (estimate == best)
                if estimate <= best and estimate < HUGE and (ties == 1 or not below(state, ties)):
                    best, chosen = estimate, (step, option, before, after)
    return chosen


@lean_kernel
def _may_reach(graph: Graph, a: int, b: int) -> bool:
    """False only if no path leads from a to b: on one, b would start after a ends, and a would lead for longer."""
    if max(a, b) == len(graph.option):
        return False
    later = graph.ends[b] - graph.length[b] >= graph.ends[a] and graph.leads[a] - graph.length[a] >= graph.leads[b]
    return bool(a == b or (later and graph.links[PLACE, a] < graph.links[PLACE, b]))


@lean_kernel
def _slot(shop: Network, graph: Graph, earlier: int, later: int) -> Any:
    return np.uint64((earlier * len(shop.job_order) + shop.job[np.uint64(later)]) & (len(graph.tabu) - 1))


@lean_kernel
def _estimate(shop: Network, graph: Graph, origin: int, place: int, iteration: int) -> tuple[int, bool]:
    """For moving the path's step at `origin` just past that at `place`. HUGE if that could close a cycle."""
    path, links, ends, leads, starts = graph.path, graph.links, graph.ends, graph.leads, graph.scratch
    step, later, first, last = path[origin], place < origin, max(origin, place), min(origin, place)
    if (
        _may_reach(graph, signed(links[JOB_AFTER, step]), path[place])
        if later
        else _may_reach(graph, path[place], signed(links[JOB_BEFORE, step]))
    ):
        return HUGE, False
    time, is_tabu, shift = ends[links[BEFORE, path[first]]], False, -1 if later else 1
    for index in range(first, last - 1, -1):
        other = np.uint64(step if index == place else path[index + shift])
        starts[index] = max(time, max(shop.earliest[other], ends[links[JOB_BEFORE, other]]))
        time = starts[index] + graph.length[other]
        if index != place:
            pair = _slot(shop, graph, signed(other), step) if later else _slot(shop, graph, step, signed(other))
            is_tabu |= graph.tabu[pair] > iteration
    lead, longest = leads[links[AFTER, path[last]]], 0
    for index in range(last, first + 1):
        other = np.uint64(step if index == place else path[index + shift])
        lead = max(lead, max(graph.tails[other], leads[links[JOB_AFTER, other]])) + graph.length[other]
        longest = max(longest, starts[index] + lead)
    return longest, is_tabu


@lean_kernel
def _best_gap(shop: Network, graph: Graph, step: int, option: int) -> tuple[int, int, int]:
    """The shortest path through the step on another machine, and its neighbours there."""
    none, in_job, next_in_job = (
        len(graph.option),
        signed(graph.links[JOB_BEFORE, step]),
        signed(graph.links[JOB_AFTER, step]),
    )
    ready, rest = max(shop.earliest[step], graph.ends[in_job]), graph.leads[next_in_job]
    before, after, best = none, graph.first_on[shop.machine[option]], (HUGE, none, none)
    while not _may_reach(graph, next_in_job, before):
        through = max(ready, graph.ends[before]) + shop.time[option] + max(rest, graph.leads[after])
        if through < best[0] and not _may_reach(graph, after, in_job):
            best = (through, before, after)
        if after == none:
            break
        before, after = after, signed(graph.links[AFTER, after])
    return best


@lean_kernel
def _forbid_return(shop: Network, graph: Graph, step: int, option: int, before: int, after: int, until: int) -> None:
    if option != graph.option[step]:
        graph.tabu_option[graph.option[step]] = until
        return
    later = before < len(graph.option) and graph.links[PLACE, before] > graph.links[PLACE, step]
    other = step
    while other != (before if later else after):
        other = signed(graph.links[AFTER if later else BEFORE, other])
        graph.tabu[_slot(shop, graph, step, other) if later else _slot(shop, graph, other, step)] = until


@lean_kernel
def _reinsert(shop: Network, graph: Graph, step: int, option: int, before: int, after: int) -> tuple[int, int]:
    """Makes the move and mends the topological order. Returns the first and last place whose paths may have changed."""
    links, none, origin = graph.links, len(graph.option), signed(graph.links[PLACE, step])
    old_before, old_after = links[BEFORE, step], links[AFTER, step]
    links[AFTER, old_before], links[BEFORE, old_after] = old_after, old_before
    if old_before == none:
        graph.first_on[shop.machine[graph.option[step]]] = old_after
    links[BEFORE, step], links[AFTER, step], links[AFTER, before], links[BEFORE, after] = before, after, step, step
    if before == none:
        graph.first_on[shop.machine[option]] = step
    graph.option[step], graph.length[step] = option, shop.time[option]
    later = before < none and links[PLACE, before] > origin
    end = signed(links[PLACE, before]) if later else min(origin, signed(links[PLACE, after]))
    # Within the span, the step takes along all that has to stay behind it, or ahead of it.
    way, in_job, on_machine = (1, JOB_BEFORE, BEFORE) if later else (-1, JOB_AFTER, AFTER)
    carried, left = 0, origin
    for place in range(origin, end + way, way):
        other = links[ORDER, place]
        if place == origin or graph.marks[links[in_job, other]] or graph.marks[links[on_machine, other]]:
            graph.scratch[carried], graph.marks[other], carried = other, 1, carried + 1
        else:
            links[ORDER, left], links[PLACE, other], left = other, left, left + way
    for other in graph.scratch[:carried]:
        links[ORDER, left], links[PLACE, other], graph.marks[other], left = other, left, 0, left + way
    return min(origin, end), max(origin, end)
