"""The two insertion heuristics for the flow shop with conflicts (Tellache 2017, 3.7)."""

import numpy as np

from shopbound.data import FlowShop, Schedule
from shopbound.data.numbers import Array
from shopbound.solvers.engine import Budget
from shopbound.solvers.search.compiling import kernel
from shopbound.solvers.search.primitives import HUGE, floats, ints, is_over, move
from shopbound.solvers.shops.arrays import ShopArrays
from shopbound.solvers.shops.bounds.cliques import greedy_independent_sets
from shopbound.solvers.shops.rules.dispatching import dispatch_sequence
from shopbound.solvers.shops.rules.insertion import neh


def rule_keys(rule: int, conflict_degree: Array, agreement_degree: Array, length: Array) -> Array:
    """Sorting by rising key gives the source's order 1 to 8, which serve for operations, jobs and sets alike."""
    length = np.maximum(length, 1e-9)
    base = (conflict_degree / length, agreement_degree / length, -length, -conflict_degree + 0 * length)[
        (rule - 1) // 2
    ]
    return floats(base if rule % 2 else -base)


class InsertionHeuristics:
    """Holds what all 64 variants share: the independent sets, each in its NEH sequence."""

    def __init__(self, instance: FlowShop, by_sets: bool, budget: Budget) -> None:
        self._instance, self._shop, self._budget = instance, ShopArrays.of(instance), budget
        self._conflict = instance.conflicts.degrees
        self._agreement = len(instance.jobs) - 1 - self._conflict
        sets = greedy_independent_sets(instance.conflicts.matrix(), only_first=not by_sets)
        sequenced = [neh(self._shop, members, budget.flag) for members in sets]
        if by_sets:
            self._first, self._blocks = np.zeros(0, dtype=np.int64), [sequence for sequence, _ in sequenced]
            self._lengths = np.array([makespan for _, makespan in sequenced])
        else:
            others = np.setdiff1d(np.arange(len(instance.jobs)), sets[0])
            self._first, self._blocks = sequenced[0][0], list(others[:, None])
            self._lengths = instance.times[others].sum(axis=1)

    def schedule(self, selection: int, priority: int) -> Schedule:
        conflict, agreement = (
            np.array([d[block].sum() for block in self._blocks]) for d in (self._conflict, self._agreement)
        )
        order = np.argsort(rule_keys(priority, conflict, agreement, self._lengths), kind="stable")
        blocks = [self._blocks[block] for block in order]
        sequence, ends = (
            ints(np.concatenate([self._first, *blocks])),
            ints(np.cumsum([len(self._first), *map(len, blocks)])),
        )
        urgency, starts = self.urgency(selection), np.zeros_like(self._shop.times)
        _insert_blocks(self._shop, sequence, ends, urgency, starts, self._budget.flag)
        dispatch_sequence(self._shop, sequence, urgency, starts)
        return Schedule.from_starts(self._instance, starts)

    def urgency(self, selection: int) -> Array:
        return rule_keys(selection, self._conflict[:, None], self._agreement[:, None], self._shop.times)


@kernel
def _insert_blocks(shop: ShopArrays, sequence: Array, ends: Array, urgency: Array, starts: Array, stop: Array) -> None:
    """Moves each block `sequence[ends[k]:ends[k + 1]]` in turn to the first best place among the jobs before it."""
    for block in range(len(ends) - 1):
        size, end = ends[block + 1] - ends[block], ends[block + 1]
        best, best_place = HUGE, ends[block]
        for place in range(ends[block], -1, -1):
            if is_over(stop, 10 * end * shop.times.shape[1] ** 2):
                return
            makespan = dispatch_sequence(shop, sequence[:end], urgency, starts)
            if makespan <= best:
                best, best_place = makespan, place
            if place:
                move(sequence, place - 1, place - 1 + size)
        for place in range(best_place):
            move(sequence, place + size, place)
