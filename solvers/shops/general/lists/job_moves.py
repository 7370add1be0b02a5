"""Moves on a sequence of jobs. Each returns the first and last position that it touched."""

from typing import NamedTuple

import numpy as np

from shopbound.data.numbers import Array
from shopbound.solvers.search.primitives import below, draw_move, draw_place, lean_kernel, move, rearrange
from shopbound.solvers.shops.arrays import ShopArrays
from shopbound.solvers.shops.general.lists.walk import Walk
from shopbound.solvers.shops.network.form import Network
from shopbound.solvers.shops.rules.insertion import Paths, backward, forward, price_insertions

_LONGEST_BLOCK = 6
# Of 8 moves on a makespan, this many put a job where Taillard's speed-up finds a good place for it.
_GUIDED = 6


class Guide(NamedTuple):
    """A flow shop with only its conflicts and release dates. It has no rows if that is no guide to the cost."""

    table: ShopArrays
    paths: Paths
    weights: Array

    @classmethod
    def of(cls, table: ShopArrays) -> "Guide":
        return cls(table, Paths.of(table), np.zeros(len(table.times)))


@lean_kernel
def move_jobs(network: Network, walk: Walk, guide: Guide, culprit: int, temperature: float) -> tuple[int, int, float]:
    """Also returns the rise in the guide's makespan. The draw has allowed for that, so only the rest is tested."""
    sequence, state = walk.sequence, walk.state
    if len(guide.table.times) and below(state, 8) < (_GUIDED if culprit < 0 else _GUIDED // 2):
        origin = below(state, len(sequence))
        place, rise = _reinsert(guide, sequence, origin, temperature, state)
        return min(origin, place), max(origin, place), rise
    low, high = _disturb(network, sequence, culprit, state)
    return low, high, 0.0


@lean_kernel
def _reinsert(guide: Guide, sequence: Array, origin: int, temperature: float, state: Array) -> tuple[int, float]:
    """Returns the job's new place, and how much longer the guide's makespan is there."""
    table, paths, others = guide.table, guide.paths, len(sequence) - 1
    move(sequence, origin, others)
    without = forward(table, paths, sequence, 0, others)
    backward(table, paths, sequence, others, others)
    price_insertions(table, paths, sequence, others, sequence[others])
    place = draw_place(paths.through, len(sequence), without, temperature, guide.weights, state)
    move(sequence, others, place)
    return place, float(max(without, paths.through[place]) - max(without, paths.through[origin]))


@lean_kernel
def _disturb(network: Network, sequence: Array, culprit: int, state: Array) -> tuple[int, int]:
    """Moves a job, or a block of jobs, or swaps two. A job that breaks a limit is moved more often, mostly forward."""
    low, high, kind = draw_move(state, len(sequence))
    block = 1
    if culprit >= 0 and not below(state, 4):
        origin, distance = 0, high - low
        while sequence[origin] != network.job[culprit]:
            origin += 1
        if below(state, 4):
            low, high, kind = max(0, origin - distance), origin, 1
        else:
            low, high, kind = origin, min(len(sequence) - 1, origin + distance), 0
    elif kind == 3 and (len(network.machines.setups) or len(network.conflicts) or len(network.arcs.lags)):
        # Neighbours that suit each other move together.
        kind = below(state, 2)
        block += below(state, min(_LONGEST_BLOCK, high - low))
    for _ in range(block):
        rearrange(sequence, low, high, kind)
    return low, high
