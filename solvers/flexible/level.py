"""The preemptive heuristic: each order in turn by the level algorithm (Li 2005, 6.3; Horvath, Lam and Sethi 1977).

The source lets the items of a level take turns in every interval, which cuts an order into thousands of pieces. Here
the level algorithm only decides how long the order keeps each machine. The items then fill exactly that time with a
few interruptions each (Gonzalez and Sahni 1978), so every order completes just when it does in the source.
"""

from bisect import bisect_left
from itertools import pairwise

import numpy as np

from shopbound.data import FlexibleOrders, Schedule
from shopbound.data.numbers import Array
from shopbound.solvers.engine import Budget
from shopbound.solvers.flexible.items import Items
from shopbound.solvers.search.compiling import kernel
from shopbound.solvers.search.primitives import copy, draw_move, is_over, rearrange, uniform

# A track is a list of (start, end, machine), in order of time and never overlapping. It serves as one machine.
Track = list[tuple[float, float, int]]


def level_schedule(orders: FlexibleOrders, sequence: Array, budget: Budget) -> Schedule | None:
    """None if time ran out."""
    items, rows = Items.of(orders), []
    fastest_first = np.argsort(-items.speeds, kind="stable")
    speeds, free = items.speeds[fastest_first], np.zeros(len(items.speeds))
    for job in sequence.tolist():
        if budget.expired:
            return None
        work, begins = items.work[items.first[job] : items.first[job + 1]], free.copy()
        run_levels(work, speeds, free)
        tracks = _tracks(begins.tolist(), free.tolist())
        for item, track in enumerate(_shares(work.tolist(), tracks, speeds.tolist()), items.first[job]):
            rows += [(job, items.original[item] - orders.first_item[job], *piece) for piece in track]
    job, item, start, end, machine = np.array(rows, dtype=float).reshape(-1, 5).T
    return Schedule.from_columns(
        orders, job.astype(int), fastest_first[machine.astype(int)], start, end, item.astype(int)
    )


@kernel
def run_levels(work: Array, speeds: Array, free: Array) -> float:
    """The items with most work left share the fastest free machines. Advances `free`, and returns the completion.

    Both arrays are falling. Group g has `sizes[g]` items that each have `levels[g]` left, and work at `rates[g]`.
    """
    levels, sizes, rates = work.copy(), np.ones(len(work), dtype=np.int64), np.zeros(len(work) + 1)
    groups, time = len(work), free.min()
    while groups:
        group, served, step = 0, 0, np.inf
        rates[:] = 0
        for machine in range(len(speeds)):
            if free[machine] > time:
                step = min(step, free[machine] - time)
            elif group < groups:
                rates[group] += speeds[machine] / sizes[group]
                group, served = (group + 1, 0) if served + 1 == sizes[group] else (group, served + 1)
        event = -1
        for group in range(groups):
            below = levels[group + 1] if group + 1 < groups else 0.0
            if rates[group] > rates[group + 1] and (levels[group] - below) / (rates[group] - rates[group + 1]) < step:
                event, step = group, max(0.0, (levels[group] - below) / (rates[group] - rates[group + 1]))
        until, users = time + step, sizes[:groups].sum()
        for machine in range(len(speeds)):
            if event < 0 and free[machine] > time and free[machine] - time == step:
                until = free[machine]
        for machine in range(len(speeds)):
            if free[machine] <= time and users:
                free[machine], users = until, users - 1
        for group in range(groups):
            levels[group] -= rates[group] * step
        time = until
        if event >= 0:
            groups -= 1
            if event < groups:
                sizes[event + 1] += sizes[event]
            for group in range(event, groups):
                levels[group], sizes[group] = levels[group + 1], sizes[group + 1]
    return float(time * (len(work) > 0))


def _tracks(begins: list[float], ends: list[float]) -> list[Track]:
    """Track k has, at each time, the k-th fastest machine in use."""
    tracks: list[Track] = [[] for _ in begins]
    for start, end in pairwise(sorted({*begins, *ends})):
        in_use = (machine for machine in range(len(begins)) if begins[machine] <= start and end <= ends[machine])
        for track, machine in zip(tracks, in_use):
            joins = track and track[-1][1:] == (start, machine)
            track.append((track.pop()[0] if joins else start, end, machine))
    return tracks


def _shares(work: list[float], tracks: list[Track], speeds: list[float]) -> list[Track]:
    """Each item starts on the last track that could hold it and ends on the next; the rest of both is one track."""

    def capacity(track: Track) -> float:
        return sum((end - start) * speeds[machine] for start, end, machine in track)

    tracks, shares = [*tracks, []], []
    capacities = [capacity(track) for track in tracks]
    for amount in work:
        index = min(len(tracks) - 2, max(0, bisect_left(capacities, True, key=lambda room: room < amount) - 1))
        first, second = tracks[index : index + 2]
        time = _switching_time(first, second, amount - capacities[index + 1], speeds)
        shares.append(_before(first, time) + _after(second, time))
        tracks[index : index + 2] = [_before(second, time) + _after(first, time)]
        capacities[index : index + 2] = [capacity(tracks[index])]
        tracks.append([])
        capacities.append(0)
    return shares


def _switching_time(first: Track, second: Track, needed: float, speeds: list[float]) -> float:
    """When the first track is `needed` ahead of the second."""
    changes = sorted(
        (time, sign * side * speeds[machine])
        for track, sign in ((first, 1), (second, -1))
        for start, end, machine in track
        for time, side in ((start, 1), (end, -1))
    )
    rate = 0.0
    for (time, change), (following, _) in pairwise(changes):
        rate += change
        if rate > 0 and rate * (following - time) >= needed:
            return time + max(0, needed) / rate
        needed -= rate * (following - time)
    return np.inf


def _before(track: Track, time: float) -> Track:
    return [(start, min(end, time), machine) for start, end, machine in track if min(end, time) - start > 1e-14 * end]


def _after(track: Track, time: float) -> Track:
    return [(max(start, time), end, machine) for start, end, machine in track if end - max(start, time) > 1e-14 * end]


@kernel
def anneal_levels(
    items: Items,
    speeds: Array,
    sequence: Array,
    best: Array,
    record: float,
    temperature: float,
    state: Array,
    stop: Array,
) -> float:
    """Anneals the level algorithm's sequence. Returns the lower of `record` and what it found, kept in `best`."""
    free, current, low, high, kind = np.zeros(len(speeds)), np.inf, 0, 0, 2
    while True:
        free[:], total = 0, 0.0
        for job in sequence:
            total += items.weights[job] * run_levels(items.work[items.first[job] : items.first[job + 1]], speeds, free)
        if total <= current - temperature * np.log(uniform(state)):
            current = total
        else:
            rearrange(sequence, low, high, kind if kind >= 2 else 1 - kind)
        if total < record:
            record = total
            copy(sequence, best, len(best))
        if is_over(stop, 15 * len(items.work) * len(speeds)) or len(sequence) < 2:
            return record
        low, high, kind = draw_move(state, len(sequence))
        rearrange(sequence, low, high, kind)
