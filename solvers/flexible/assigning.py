"""Li's rules that assign one order's items to machines, and the heuristics built on them (2005, 5.2 and 6.2).

`free` holds when each machine is free; a rule advances it, fills `machine_of`, and returns the order's completion.
"""

import numpy as np

from shopbound.data.numbers import Array
from shopbound.solvers.flexible.items import Items
from shopbound.solvers.search.compiling import kernel
from shopbound.solvers.search.primitives import copy, is_over, move

LIST, BIN, MULTIFIT = range(3)
_BISECTIONS = 20


@kernel
def assign(items: Items, job: int, rule: int, free: Array, machine_of: Array, scratch: Array) -> float:
    """LIST is LS, or LPT if the items are sorted. BIN aims at its completion; MULTIFIT bisects below that of BIN."""
    if rule == LIST:
        return soonest_ends(items, job, free, machine_of)
    copy(free, scratch, len(free))
    target = soonest_ends(items, job, scratch, machine_of)
    if rule == MULTIFIT and target > 0:
        work = items.work[items.first[job] : items.first[job + 1]]
        copy(free, scratch, len(free))
        low = np.ceil(free.min() + max(work.sum() / len(free), work[0]))
        high = tightest_fits(items, job, target, np.inf, scratch, machine_of)
        for _ in range(_BISECTIONS):
            if low >= high:
                break
            middle = np.floor((low + high) / 2)
            copy(free, scratch, len(free))
            if tightest_fits(items, job, middle, middle, scratch, machine_of) <= middle:
                high = target = middle
            else:
                low = middle + 1
    return tightest_fits(items, job, target, np.inf, free, machine_of)


@kernel
def soonest_ends(items: Items, job: int, free: Array, machine_of: Array) -> float:
    """Each item goes to the machine that ends it first."""
    completion = 0.0
    for item in range(items.first[job], items.first[job + 1]):
        best, end = 0, np.inf
        for machine in range(len(free)):
            time = free[machine] + items.work[item] / items.speeds[machine]
            best, end = (machine, time) if time < end else (best, end)
        machine_of[item], free[best], completion = best, end, max(completion, end)
    return completion


@kernel
def tightest_fits(items: Items, job: int, target: float, give_up: float, free: Array, machine_of: Array) -> float:
    """Each item goes where it ends last but by `target`. If it fits nowhere, it goes where it ends first, which becomes
    the target; past `give_up` the rest are not placed."""
    completion = 0.0
    for item in range(items.first[job], items.first[job + 1]):
        fitting, latest, soonest, earliest = -1, -1.0, 0, np.inf
        for machine in range(len(free)):
            time = free[machine] + items.work[item] / items.speeds[machine]
            fitting, latest = (machine, time) if latest < time <= target else (fitting, latest)
            soonest, earliest = (machine, time) if time < earliest else (soonest, earliest)
        if fitting < 0:
            fitting, latest, target = soonest, earliest, earliest
        machine_of[item], free[fitting], completion = fitting, latest, max(completion, latest)
        if completion > give_up:
            break
    return completion


@kernel
def assign_all(items: Items, sequence: Array, rule: int, afresh: bool, machine_of: Array) -> Array:
    """The completion of each order: in sequence or, if `afresh`, each alone on empty machines."""
    free, scratch, completions = np.zeros(len(items.speeds)), np.zeros(len(items.speeds)), np.zeros(len(sequence))
    for job in sequence:
        free *= not afresh
        completions[job] = assign(items, job, rule, free, machine_of, scratch)
    return completions


@kernel
def choose_greedily(items: Items, sequence: Array, rule: int, machine_of: Array, stop: Array) -> bool:
    """WECT: next comes the order that adds least to the latest completion, per weight. False if stopped."""
    free, trial, scratch = np.zeros(len(items.speeds)), np.zeros(len(items.speeds)), np.zeros(len(items.speeds))
    for placed in range(len(sequence)):
        best, best_place, latest = np.inf, placed, free.max()
        for place in range(placed, len(sequence)):
            if is_over(stop, 6 * len(free) * (1 + len(items.work) // len(sequence))):
                return False
            copy(free, trial, len(free))
            added = assign(items, sequence[place], rule, trial, machine_of, scratch) - latest
            if added / max(items.weights[sequence[place]], 1e-30) < best:
                best, best_place = added / max(items.weights[sequence[place]], 1e-30), place
        move(sequence, best_place, placed)
        assign(items, sequence[placed], rule, free, machine_of, scratch)
    return True


def two_phase(items: Items, sequencing: str, rule: int, stop: Array) -> tuple[Array, Array, bool]:
    """The sequence, each item's machine, and whether the heuristic ran to its end."""
    machine_of, sequence, finished = np.zeros(len(items.work), dtype=np.int64), items.by_weighted(items.totals()), True
    if sequencing == "wect":
        finished = choose_greedily(items, sequence, rule, machine_of, stop)
    elif sequencing != "wstp":
        sequence = items.by_weighted(assign_all(items, sequence, rule, True, machine_of))
    completions = assign_all(items, sequence, rule, False, machine_of)
    # The source's shifts: an order that ends sooner than one before it moves ahead of it on every machine.
    return (np.argsort(completions, kind="stable") if sequencing == "wect" else sequence), machine_of, finished
