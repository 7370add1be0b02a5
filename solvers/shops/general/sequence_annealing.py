"""Annealing over one order of the jobs, which all machines keep."""

import math

import numpy as np

from shopbound.data.numbers import Array
from shopbound.solvers.search.compiling import lean_kernel
from shopbound.solvers.search.primitives import (
    below,
    copy,
    draw_move,
    draw_place,
    is_over,
    move,
    rearrange,
    uniform,
)
from shopbound.solvers.shops.arrays import ShopArrays
from shopbound.solvers.shops.general.linear_rules import LinearRules
from shopbound.solvers.shops.general.timing import Trial, extra_nanoseconds, time_sequence
from shopbound.solvers.shops.general.walk import RECORD, VIOLATION, Walk, latest_useful_end, price
from shopbound.solvers.shops.rules.insertion import Paths, backward, forward, price_insertions
from shopbound.solvers.shops.step_arrays import StepArrays

_LONGEST_BLOCK = 6
# Of 8 moves on a makespan, this many put a job where Taillard's speed-up finds a good place for it.
_GUIDED = 6


@lean_kernel
def anneal_jobs(
    shop: StepArrays,
    rules: LinearRules,
    trial: Trial,
    walk: Walk,
    plain: ShopArrays,
    paths: Paths,
    kept: Array,
    weights: Array,
    temperature: float,
    target: float,
    stop: Array,
) -> None:
    """`plain` is the shop with only its conflicts and release dates, or has no rows if that is no guide to the cost.

    A guided move draws a place by the plain makespan, so only what the other rules add to it is left to be tested.
    """
    sequence, state, count = walk.sequence, walk.state, len(walk.sequence)
    cost, low, high, stale, culprit, drawn_rise = np.inf, 0, count - 1, 0, -1, 0.0
    while True:
        allowed, found, violation, blamed = cost + drawn_rise - temperature * math.log(uniform(state)), np.inf, 0.0, -1
        if time_sequence(shop, rules, trial, sequence, min(low, stale), latest_useful_end(shop, rules, allowed)):
            found, violation, blamed = price(shop, rules, trial, walk)
        if found <= allowed:
            cost, walk.figures[VIOLATION], culprit, stale = found, violation, blamed, count
            copy(sequence[low:], kept[low:], high + 1 - low)
        else:
            copy(kept[low:], sequence[low:], high + 1 - low)
            stale = low
        low, high, drawn_rise = 0, 0, 0.0
        while low == high:
            if (
                is_over(stop, 200 + 4 * len(shop.job) + extra_nanoseconds(rules, trial))
                or walk.figures[RECORD] <= target
                or count < 2
            ):
                return
            if len(plain.times) and below(state, 8) < (_GUIDED if culprit < 0 else _GUIDED // 2):
                origin = below(state, count)
                place, drawn_rise = _reinsert(plain, paths, sequence, weights, origin, temperature, state)
                low, high = min(origin, place), max(origin, place)
            else:
                low, high = _disturb(shop, sequence, culprit, state)


@lean_kernel
def _reinsert(
    plain: ShopArrays, paths: Paths, sequence: Array, weights: Array, origin: int, temperature: float, state: Array
) -> tuple[int, float]:
    """Returns the job's new place, and how much longer the plain makespan is there."""
    count = len(sequence)
    move(sequence, origin, count - 1)
    without = forward(plain, paths, sequence, 0, count - 1)
    backward(plain, paths, sequence, count - 1, count - 1)
    price_insertions(plain, paths, sequence, count - 1, sequence[count - 1])
    place = draw_place(paths.through, count, without, temperature, weights, state)
    move(sequence, count - 1, place)
    return place, float(max(without, paths.through[place]) - max(without, paths.through[origin]))


@lean_kernel
def _disturb(shop: StepArrays, sequence: Array, culprit: int, state: Array) -> tuple[int, int]:
    """Moves a job, or a block of jobs, or swaps two. A job that breaks a limit is moved more often."""
    low, high, kind = draw_move(state, len(sequence))
    if culprit >= 0 and not below(state, 4):
        origin, distance = 0, high - low
        while sequence[origin] != shop.job[culprit]:
            origin += 1
        kind = int(below(state, 4) > 0)
        low, high = (max(0, origin - distance), origin) if kind else (origin, min(len(sequence) - 1, origin + distance))
    elif kind == 3 and (len(shop.setups) or len(shop.conflicts)):
        # Neighbours that suit each other move together.
        kind = below(state, 2)
        for _ in range(below(state, min(_LONGEST_BLOCK, high - low))):
            rearrange(sequence, low, high, kind)
    rearrange(sequence, low, high, kind)
    return low, high
