"""Unit times: the branch and bound of Tellache (2017, 3.6)."""

import numpy as np

from shopbound.data import FlowShop
from shopbound.data.numbers import Array
from shopbound.models.plans import unit_schedule
from shopbound.solvers.engine import Run
from shopbound.solvers.search.compiling import kernel
from shopbound.solvers.search.primitives import bit, copy, ints, is_over, joined
from shopbound.solvers.two_machines.unit.lists import (
    agreement_bits,
    closed_form,
    fill_gaps,
    follow_on,
    least_length,
    list_sequence,
    members,
    root_bound,
)

_LAST_COMPILED_BOUND = 4


def bound_at_root(run: Run[FlowShop], bound: int) -> int:
    if bound <= _LAST_COMPILED_BOUND:
        return root_bound(run.instance, bound, run.budget.flag)
    from shopbound.solvers.two_machines.unit.lp_bounds import relaxed_length

    return relaxed_length(run.instance, bound, run.solver, run.budget)


def branch_and_bound(run: Run[FlowShop], bound: int, rule: str) -> None:
    shop, stop = run.instance, run.budget.flag
    for strategy in (1, 2):
        run.offer(unit_schedule(shop, list_sequence(shop, 1, strategy)), "unit-bb")
    run.details["nodes"] = 1
    run.prove(closed_form(shop) or bound_at_root(run, bound), "unit-bb")
    if run.closed or run.schedule is None:
        return
    best, degrees = ints(np.argsort(run.schedule.start_table()[:, 0])), shop.conflicts.degrees
    keys = {"decreasing": -degrees, "increasing": degrees, "heuristic": np.argsort(best), "input": 0 * degrees}[rule]
    priority = np.argsort(keys, kind="stable")
    if bound > _LAST_COMPILED_BOUND:
        from shopbound.solvers.two_machines.unit.lp_bounds import search_with_lps

        if search_with_lps(run, bound, priority.tolist()):
            run.prove(run.objective, "unit-bb")
        return
    nodes, finished = _search(*agreement_bits(shop), priority, bound, best, int(run.objective), int(run.bound), stop)
    run.details["nodes"] += nodes
    (run.prove_optimal if finished else run.offer)(unit_schedule(shop, best), "unit-bb")


@kernel
def _search(
    graph: Array, left: Array, priority: Array, bound: int, best: Array, record: int, floor: int, stop: Array
) -> tuple[int, bool]:
    """Depth first. `prefix[:depth]` is fixed and ends at `ends[depth]`; `tried[depth]` counts into `priority`."""
    count = len(priority)
    prefix, ends, tried = np.zeros(count, np.int64), np.zeros(count + 1, np.int64), np.zeros(count + 1, np.int64)
    jobs, degrees, listed, rest = np.empty(count, np.int64), np.empty(count, np.int64), best.copy(), best.copy()
    depth = nodes = 0
    while depth >= 0 and record > floor:
        if is_over(stop, 20 * count):
            return nodes, False
        if tried[depth] == count or depth == count - 1:
            depth -= 1
            left[prefix[depth] >> 6] |= bit(prefix[depth])
            continue
        job = priority[tried[depth]]
        tried[depth] += 1
        if not left[job >> 6] & bit(job):
            continue
        nodes, prefix[depth] = nodes + 1, job
        end = ends[depth] + 1 + (depth == 0 or not joined(graph, prefix[depth - 1], job))
        left[job >> 6] &= ~bit(job)
        size, cut_off = members(graph, left, jobs, degrees), True
        for word in range(len(left)):
            cut_off = cut_off and not graph[job, word] & left[word]
        # The rest may overlap this job by one slot, unless none of them agrees with it.
        lower = end + least_length(graph, left, jobs[:size], degrees, bound, stop) + cut_off - 1
        if lower < record:
            _by_degree(jobs[:size], degrees, listed)
            for strategy in range(2):
                idle = follow_on(graph, listed[:size], rest) if strategy else fill_gaps(graph, listed[:size], rest)
                backwards = not joined(graph, job, rest[0])
                upper = end + size + idle + (backwards and not joined(graph, job, rest[size - 1]))
                if upper < record:
                    record = upper
                    copy(prefix, best, depth + 1)
                    for place in range(size):
                        best[depth + 1 + place] = rest[size - 1 - place if backwards else place]
        if lower < record:
            depth += 1
            ends[depth], tried[depth] = end, 0
        else:
            left[job >> 6] |= bit(job)
    return nodes, True


@kernel
def _by_degree(jobs: Array, degrees: Array, listed: Array) -> None:
    """A counting sort by rising agreement, which is falling conflict."""
    first = np.zeros(len(jobs) + 1, dtype=np.int64)
    for job in jobs:
        first[degrees[job] + 1] += 1
    for degree in range(len(jobs)):
        first[degree + 1] += first[degree]
    for job in jobs:
        listed[first[degrees[job]]] = job
        first[degrees[job]] += 1
