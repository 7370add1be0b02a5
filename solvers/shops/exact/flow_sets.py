"""A small flow shop's sum of completion times or tardiness: dynamic programming over the sets of jobs that come first.

A *label* is a partial sequence: its set, its cost, and when it leaves each machine. A label that leaves no machine more
than t later than another with the same set delays no other job by more than t. So it makes the other needless if it
costs less by t times the weight that is still to come.
"""

from typing import NamedTuple

import numpy as np

from shopbound.data import FlowShop
from shopbound.data.numbers import Array
from shopbound.models.plans import plain_flow_schedule
from shopbound.solvers.engine import Budget, Run
from shopbound.solvers.search.compiling import lean_kernel
from shopbound.solvers.search.primitives import HUGE, copy, ints, is_over, shared

NAME = "set-search"
_MOST_NUMBERS = 40_000_000
# A label's numbers. Those of one set are linked by `_NEXT`, and the machines' times follow the last.
_SET, _COST, _NEXT, _PARENT, _JOB, _ENDS = range(6)
_NONE, _GAVE_UP = -1, -2


class _Shop(NamedTuple):
    """Completion time is tardiness with due dates of 0. `by_time` has each machine's jobs from the shortest."""

    times: Array
    tails: Array
    release: Array
    due: Array
    weights: Array
    by_time: Array
    by_due: Array


def prove_by_sets(run: Run[FlowShop], budget: Budget) -> None:
    """Gives up, with time left, if the labels do not fit."""
    own, times = run.instance, run.instance.times
    due = own.due if own.objective == "total-tardiness" and own.due is not None else 0 * own.release
    tails = times[:, ::-1].cumsum(axis=1)[:, ::-1] - times
    shop = _Shop(*map(ints, (times, tails, own.release, due, own.weights, np.argsort(times.T), np.argsort(due))))
    width = _ENDS + len(own.machines)
    labels, first = np.empty((_MOST_NUMBERS // width, width), np.int64), np.full(2 ** len(own.jobs), _NONE, np.int32)
    children, ends = np.zeros((len(own.jobs), width), np.int64), np.zeros(len(own.jobs), np.int64)
    best = _search(shop, labels, first, children, ends, run.incumbent, budget.flag)
    if best == _GAVE_UP:
        return
    sequence = []
    while best > 0:
        sequence.append(labels[best, _JOB])
        best = labels[best, _PARENT]
    if sequence:
        run.offer(plain_flow_schedule(own, np.array(sequence[::-1])), NAME)
    run.prove(run.objective, NAME)


@lean_kernel
def _search(
    shop: _Shop, labels: Array, first: Array, children: Array, ends: Array, incumbent: Array, stop: Array
) -> int:
    """Returns the best whole sequence that beats the incumbent. Labels are made, and so extended, level by level."""
    jobs, count, best, index = len(shop.times), 1, _NONE, 0
    for column in range(labels.shape[1]):
        labels[0, column] = 0
    while index < count:
        label, index = labels[index], index + 1
        if label[_SET] == len(first) - 1:
            best = index - 1 if best == _NONE or label[_COST] < labels[best, _COST] else best
        elif label[_SET] != _NONE:
            if is_over(stop, 15 * shop.times.size) or count + jobs > len(labels):
                return _GAVE_UP
            alone, weight = _extend(shop, label, index - 1, children)
            if label[_COST] + max(alone, _by_positions(shop, label, children, ends)) < shared(incumbent):
                for job in range(jobs):
                    if not label[_SET] >> job & 1:
                        count += _keep(labels, first, count, children[job], weight - shop.weights[job])
    return best


@lean_kernel
def _extend(shop: _Shop, label: Array, index: int, children: Array) -> tuple[int, int]:
    """Puts each other job next. No job costs less later. Returns the sum of those costs, and of the jobs' weights."""
    costs = weight = 0
    for job in range(len(shop.times)):
        if not label[_SET] >> job & 1:
            child, end = children[job], shop.release[job]
            for machine in range(shop.times.shape[1]):
                child[_ENDS + machine] = end = max(end, label[_ENDS + machine]) + shop.times[job, machine]
            cost = shop.weights[job] * max(0, end - shop.due[job])
            child[_SET], child[_COST], child[_PARENT], child[_JOB] = (
                label[_SET] | 1 << job,
                label[_COST] + cost,
                index,
                job,
            )
            costs, weight = costs + cost, weight + shop.weights[job]
    return costs, weight


@lean_kernel
def _by_positions(shop: _Shop, label: Array, children: Array, ends: Array) -> int:
    """The k-th job to come ends no sooner than any machine's k shortest do. Due dates are best met in order."""
    lightest, total = HUGE, 0
    for place in range(len(ends)):
        ends[place] = 0
    for machine in range(shop.times.shape[1]):
        start = tail = HUGE
        for job in range(len(ends)):
            if not label[_SET] >> job & 1:
                start = min(start, children[job, _ENDS + machine] - shop.times[job, machine])
                tail, lightest = min(tail, shop.tails[job, machine]), min(lightest, shop.weights[job])
        place, completions = 0, 0
        for job in shop.by_time[machine]:
            if not label[_SET] >> job & 1:
                start += shop.times[job, machine]
                completions += start + shop.tails[job, machine] - shop.due[job]
                ends[place], place = max(ends[place], start + tail), place + 1
        total = max(total, completions)
    place = tardiness = 0
    for job in shop.by_due:
        if not label[_SET] >> job & 1:
            tardiness, place = tardiness + max(0, ends[place] - shop.due[job]), place + 1
    return lightest * max(total, tardiness)


@lean_kernel
def _keep(labels: Array, first: Array, count: int, child: Array, weight: int) -> int:
    """Adds the child unless it is needless, and drops those that it makes so. Returns how many new places it took."""
    place, previous, other = count, _NONE, int(first[child[_SET]])
    while other != _NONE:
        later = sooner = 0
        for column in range(_ENDS, len(child)):
            later, sooner = (
                max(later, labels[other, column] - child[column]),
                max(sooner, child[column] - labels[other, column]),
            )
        if labels[other, _COST] + weight * later <= child[_COST]:
            return 0
        if child[_COST] + weight * sooner > labels[other, _COST]:
            previous = other
        else:
            place, labels[other, _SET] = other, _NONE
            if previous == _NONE:
                first[child[_SET]] = labels[other, _NEXT]
            else:
                labels[previous, _NEXT] = labels[other, _NEXT]
        other = labels[other, _NEXT]
    child[_NEXT], first[child[_SET]] = first[child[_SET]], place
    copy(child, labels[place], len(child))
    return int(place == count)
