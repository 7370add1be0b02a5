"""The state of one list search: the solution on trial, the one that it has kept, and the best."""

from typing import NamedTuple

import numpy as np

from shopbound.data.numbers import Array
from shopbound.solvers.search.primitives import lean_kernel, natural
from shopbound.solvers.shops.network.form import OPEN, Network
from shopbound.solvers.shops.network.trial import Trial

# What a move works on: a list of steps; a sequence of jobs that is timed as a list; or one that is placed in gaps.
BY_STEPS, BY_JOBS, IN_GAPS = range(3)
# Entries of `Walk.figures`: the best value, the kept solution's violation, and what a unit of violation costs.
RECORD, VIOLATION, PENALTY = range(3)


class Kept(NamedTuple):
    """The solution that a move starts from. `costly` lists the jobs whose earlier end would gain something."""

    order: Array
    sequence: Array
    mode: Array
    times: Array
    blocker: Array
    floor: Array
    place: Array
    final: Array
    costly: Array


class Walk(NamedTuple):
    """`order`, `sequence` and `mode` are on trial.

    Attributes:
        order: The steps, in an order that keeps the arcs.
        sequence, offset: The jobs, and where in `order` the steps of each position begin.
        final: Each job's step that ends last.
        delayed: The events' times once early jobs have been pushed towards their due dates; empty if none are.
        x, distance: The columns of the linear rules, and their work space.
        path, marks, line, block: Work space for the moves.
    """

    order: Array
    sequence: Array
    offset: Array
    mode: Array
    final: Array
    delayed: Array
    kept: Kept
    figures: Array
    best_starts: Array
    best_mode: Array
    best_x: Array
    x: Array
    distance: Array
    path: Array
    marks: Array
    line: Array
    block: Array
    state: Array

    @classmethod
    def of(cls, network: Network, columns: int, pushes: bool, penalty: float, state: Array) -> "Walk":
        def zeros(size: int) -> Array:
            return np.zeros(size, dtype=np.int64)

        steps, jobs = len(network.job), network.jobs
        kept = Kept(
            order=zeros(steps),
            sequence=zeros(jobs),
            mode=zeros(steps),
            times=zeros(2 * steps),
            blocker=zeros(steps),
            floor=zeros(steps),
            place=zeros(steps),
            final=zeros(jobs),
            costly=zeros(jobs + 2),
        )
        return cls(
            order=np.arange(steps),
            sequence=np.arange(jobs),
            offset=zeros(jobs + 1),
            mode=network.modes_from.copy(),
            final=network.first[1:] - 1,
            delayed=zeros(2 * steps + jobs if pushes else 0),
            kept=kept,
            figures=np.array([np.inf, 0, penalty]),
            best_starts=zeros(steps),
            best_mode=zeros(steps),
            best_x=np.zeros(columns),
            x=np.zeros(columns),
            distance=np.zeros(columns),
            path=zeros(steps),
            marks=zeros(steps + jobs + network.machines.count + 1),
            line=zeros(steps + 1),
            block=zeros(steps),
            state=state,
        )


@lean_kernel
def expand(network: Network, walk: Walk, low: int, high: int) -> None:
    """Writes the steps of the sequence's positions from `low` to `high` into the list."""
    place = walk.offset[low]
    for index in range(low, high + 1):
        job = natural(walk.sequence[natural(index)])
        for step in range(network.first[job], network.first[job + 1]):
            walk.order[natural(place)] = step
            place += 1
        walk.offset[natural(index + 1)] = place


@lean_kernel
def keep(network: Network, trial: Trial, walk: Walk, low: int, end: int, sorts: bool) -> None:
    """Takes the trial, which differs from position `low` up to `end`.

    If it `sorts`, the list is put in order of start, so that near in the list is near in time.
    """
    count, kept, order = len(walk.order), walk.kept, walk.order
    first_moved = low
    for index in range(low, end):
        step = natural(order[natural(index)])
        kept.times[step] = trial.times[step]
        kept.times[natural(count + step)] = trial.times[natural(count + step)]
        kept.blocker[step] = trial.blocker[step]
        kept.mode[step] = walk.mode[step]
        kept.floor[step] = trial.floor[step]
        place = index
        while sorts and place and trial.times[natural(order[natural(place - 1)])] > trial.times[step]:
            order[natural(place)] = order[natural(place - 1)]
            place -= 1
        order[natural(place)] = step
        first_moved = min(first_moved, place)
    for index in range(first_moved, end):
        step = natural(order[natural(index)])
        kept.order[natural(index)] = step
        kept.place[step] = index
    _note_latest_ends(network, trial, order, first_moved, end)


@lean_kernel
def take_back(network: Network, trial: Trial, walk: Walk, low: int, high: int, timed_from: int, end: int) -> None:
    """Undoes a move between two positions, and its timing from `timed_from` up to `end`."""
    count, kept = len(walk.order), walk.kept
    for index in range(low, high + 1):
        step = natural(kept.order[natural(index)])
        walk.order[natural(index)] = step
        walk.mode[step] = kept.mode[step]
        trial.floor[step] = kept.floor[step]
    for index in range(timed_from, max(end, high + 1)):
        step = natural(kept.order[natural(index)])
        trial.times[step] = kept.times[step]
        trial.times[natural(count + step)] = kept.times[natural(count + step)]
    _note_latest_ends(network, trial, walk.order, timed_from, max(end, high + 1))


@lean_kernel
def _note_latest_ends(network: Network, trial: Trial, order: Array, low: int, end: int) -> None:
    if network.kind == OPEN or len(network.conflicts):
        for index in range(low, end):
            step_end = trial.times[natural(len(order) + order[natural(index)])]
            trial.latest_end[natural(index + 1)] = max(trial.latest_end[natural(index)], step_end)
