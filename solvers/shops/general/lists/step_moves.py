"""Moves on a list of steps. Any list that keeps the arcs is a schedule, so no move can make a cycle.

Most reverse two steps on a *critical path*: the chain of blockers behind a job that costs something, or behind a step
that breaks a limit. No other reversal can make that job end sooner.

Each returns the first and last position that it touched, with the first above the last if it found nothing to do.
"""

import math

from shopbound.data.numbers import Array
from shopbound.solvers.search.primitives import below, lean_kernel, move, natural, sort_by, uniform
from shopbound.solvers.shops.general.lists.carrying import carry
from shopbound.solvers.shops.general.lists.run_moves import NOTHING, move_run
from shopbound.solvers.shops.general.lists.walk import Walk
from shopbound.solvers.shops.network.form import OPEN, Network

# Of 32 moves, those below each figure are: on a critical path, of any step, of a whole job. The rest trade two jobs.
# A sum gains from shifting any job; a greatest end or lateness, mostly from its one path.
_FOR_SUMS, _FOR_MAXIMA = (14, 16, 30), (22, 26, 30)
# Of 8 moves of a job, this many take only a part of it.
_PARTS = 5
# With setups, this many of 32 moves take a run of one family instead.
_RUNS = 12


@lean_kernel
def move_steps(network: Network, walk: Walk, end: int) -> tuple[int, int]:
    """`end` is the step that the critical path leads to."""
    state, choice = walk.state, below(walk.state, 32)
    step = below(state, len(walk.order))
    if len(network.machines.setups) and not network.one_order and below(state, 32) < _RUNS:
        return move_run(network, walk, _on_critical_path(network, walk, end)[0] if below(state, 2) else step)
    critical, any_step, whole_job = _FOR_MAXIMA if network.costs.makespan or network.costs.lateness else _FOR_SUMS
    if choice >= any_step and len(network.job) > len(walk.sequence):
        if choice >= whole_job or network.one_order:
            low, high = _trade_jobs(network, walk, step)
        else:
            low, high = _shift_job(network, walk, end if not below(state, 4) else step)
        return low, high
    origin, place = walk.kept.place[step], -1
    # Where jobs are pushed late, the earliest times say little about what is in whose way.
    if choice < critical and not (len(walk.delayed) and below(state, 4)):
        step, origin, place = _on_critical_path(network, walk, end)
    elif network.modes_to[step] - network.modes_from[step] == 1 or below(state, 2):
        place = _past_neighbours(network, walk, step)
    if place < 0:
        if network.modes_to[step] - network.modes_from[step] == 1:
            return NOTHING
        place = _change_mode(network, walk, step)
    carry(network, walk, origin, place, 0)
    return min(origin, place), max(origin, place)


@lean_kernel
def keeps_arcs(network: Network, walk: Walk, low: int, high: int) -> bool:
    """Whether the list does, if it did before these positions changed."""
    arcs, marks = network.arcs, walk.marks
    marks[-1] += 1
    for place in range(low, high + 1):
        step = natural(walk.order[natural(place)])
        marks[step] = marks[-1]
        for arc in range(arcs.first_out[step], arcs.first_out[step + 1]):
            if marks[natural(arcs.later[natural(arc)])] == marks[-1]:
                return False
    return True


@lean_kernel
def reach(state: Array, count: int) -> int:
    """A distance from 1 to about `count`, with short ones far more likely."""
    share = uniform(state)
    return int(math.exp(share * math.sqrt(share) * math.log(count + 1)))


@lean_kernel
def _on_critical_path(network: Network, walk: Walk, end: int) -> tuple[int, int, int]:
    """A step, its position, and the position to carry it to; -1 for that if it should change its mode."""
    kept, path, state, length = walk.kept, walk.path, walk.state, 0
    while end >= 0 and length < len(path):
        path[natural(length)] = end
        end = kept.blocker[natural(end)]
        length += 1
    later = below(state, length)
    step = path[later]
    if network.modes_to[step] - network.modes_from[step] > 1 and not below(state, 3):
        return step, kept.place[step], -1
    while later + 1 < length and _has_arc(network, natural(path[later + 1]), path[later]):
        later += 1
    if later + 1 == length:
        return step, kept.place[step], -1
    jump = 1 if below(state, 2) else reach(state, length)
    if below(state, 2):
        return path[later], kept.place[path[later]], kept.place[path[min(length - 1, later + jump)]]
    return path[later + 1], kept.place[path[later + 1]], kept.place[path[max(0, later + 1 - jump)]]


@lean_kernel
def _has_arc(network: Network, earlier: int, later: int) -> bool:
    for arc in range(network.arcs.first_out[earlier], network.arcs.first_out[earlier + 1]):
        if network.arcs.later[natural(arc)] == later:
            return True
    return False


@lean_kernel
def _past_neighbours(network: Network, walk: Walk, step: int) -> int:
    """A position nearby. If only its machine orders a step, it is one past a few of the steps there."""
    count, place, way = len(walk.order), walk.kept.place[step], 2 * below(walk.state, 2) - 1
    if network.kind == OPEN or len(network.conflicts) or len(network.pools.needs):
        return int(min(count - 1, max(0, place + way * reach(walk.state, count))))
    machine, found = network.machine[walk.mode[step]], -1
    left = reach(walk.state, count // network.machines.count)
    while left and 0 <= place + way < count:
        place += way
        if network.machine[natural(walk.mode[natural(walk.order[natural(place)])])] == machine:
            found = place
            left -= 1
    return found


@lean_kernel
def _change_mode(network: Network, walk: Walk, step: int) -> int:
    """Returns a position nearby that keeps the step's arcs."""
    arcs, kept, count = network.arcs, walk.kept, len(walk.order)
    first, choices = network.modes_from[step], network.modes_to[step] - network.modes_from[step]
    walk.mode[step] = first + (walk.mode[step] - first + 1 + below(walk.state, choices - 1)) % choices
    place = min(count - 1, max(0, kept.place[step] + (2 * below(walk.state, 2) - 1) * (reach(walk.state, count) - 1)))
    for arc in range(arcs.first_in[step], arcs.first_in[step + 1]):
        place = max(place, kept.place[arcs.earlier[arc]] + 1)
    for arc in range(arcs.first_out[step], arcs.first_out[step + 1]):
        place = min(place, kept.place[arcs.later[arc]] - 1)
    return int(place)


@lean_kernel
def _shift_job(network: Network, walk: Walk, step: int) -> tuple[int, int]:
    """Moves a job's steps the same number of places: all of them, its first few ahead, or its last few back."""
    count, job, state = len(walk.order), network.job[step], walk.state
    way, shortest = 2 * below(state, 2) - 1, count / (4 * len(walk.sequence))
    distance = 1 + int(shortest * math.exp(uniform(state) * math.log(count / shortest)))
    first, last = network.first[job], network.first[job + 1]
    if below(state, 8) < _PARTS:
        if way > 0:
            first += below(state, last - first)
        else:
            last -= below(state, last - first)
    steps = last - first
    for index in range(steps):
        walk.path[index] = first + index
    sort_by(walk.path, steps, walk.kept.place)
    low, high, limit = count, 0, count - 1 if way > 0 else 0
    for index in range(steps):
        origin = walk.kept.place[walk.path[steps - 1 - index if way > 0 else index]]
        place = min(limit, origin + distance) if way > 0 else max(limit, origin - distance)
        move(walk.order, origin, place)
        low = min(low, min(origin, place))
        high = max(high, max(origin, place))
        limit = place - way
    return low, high


@lean_kernel
def _trade_jobs(network: Network, walk: Walk, step: int) -> tuple[int, int]:
    """Two jobs with as many steps take each other's places in the list."""
    count, place, one = len(walk.order), walk.kept.place, network.job[step]
    two = network.job[walk.order[min(count - 1, place[step] + reach(walk.state, count))]]
    steps = network.first[one + 1] - network.first[one]
    # With one job order, a job that skips a machine could end up ahead of another here and behind it there.
    skips = network.one_order and count < len(walk.sequence) * network.machines.count
    if one == two or steps != network.first[two + 1] - network.first[two] or skips:
        return NOTHING
    low, high = count, 0
    for index in range(steps):
        a, b = network.first[one] + index, network.first[two] + index
        walk.order[place[a]] = b
        walk.order[place[b]] = a
        low = min(low, min(place[a], place[b]))
        high = max(high, max(place[a], place[b]))
    return low, high
