"""Building a list greedily, by priorities.

Next comes the step with the least *score*: its start, plus its priority in units of time. With priorities too small to
outweigh a unit of time this is a non-delay dispatching rule; larger ones let a machine wait for an urgent job.

Each machine keeps the modes that wait for it in order of priority, and remembers its best. So a choice costs a look at
each machine, and not at each job.
"""

from typing import NamedTuple

import numpy as np

from shopbound.data.numbers import Array
from shopbound.solvers.search.primitives import (
    bit,
    is_over,
    joined,
    large_kernel,
    lean_kernel,
    lowest_bit,
    move,
    natural,
)
from shopbound.solvers.shops.general.tuning import Dispatching
from shopbound.solvers.shops.network import profile
from shopbound.solvers.shops.network.calendars import first_fit, opened_at, set_up_at, setup_before, setup_between
from shopbound.solvers.shops.network.form import NEVER, OPEN, ROUTED, Network, firsts, whole
from shopbound.solvers.shops.network.holding import holds, mounts
from shopbound.solvers.shops.network.holding.mounts import Mounts
from shopbound.solvers.shops.network.profile import Profile

# Added to the score of a step that would be in the way of a fixed row, or whose tool cannot stay for it.
_IN_THE_WAY = 1e17
# How often the time that a step takes longer than on its quickest machine counts.
_DETOUR_WEIGHT = 2
_WINDOW_WITH_POOLS, _HURRIED_WINDOW = Dispatching.WINDOW_WITH_POOLS, Dispatching.HURRIED_WINDOW
_HURRIED_WINDOW_WITH_POOLS = Dispatching.HURRIED_WINDOW_WITH_POOLS
_DONE, _STALE = -1, -2


class Floor(NamedTuple):
    """The shop floor during dispatching.

    Attributes:
        ready, job_ready: When each step's arcs allow it; when each job's other steps and its rivals do.
        waiting: How many steps, and its release, each step still waits for. `_DONE` once it is listed.
        free, last: When each machine is free, and its last step.
        fixed_of: Indexes the next fixed row that each job, then each machine, has to keep clear of.
    """

    priority: Array
    setup_weight: float
    ready: Array
    job_ready: Array
    waiting: Array
    free: Array
    last: Array
    fixed_of: Array
    profile: Profile
    mounts: Mounts

    @classmethod
    def of(cls, network: Network, priority: Array, setup_weight: float) -> "Floor":
        machines = network.machines.count
        return cls(
            priority=priority,
            setup_weight=float(setup_weight),
            ready=network.earliest.copy(),
            job_ready=np.zeros(network.jobs, np.int64),
            waiting=np.diff(network.arcs.first_in) + 1,
            free=np.zeros(machines, np.int64),
            last=np.full(machines, -1),
            fixed_of=np.zeros(network.jobs + machines, np.int64),
            profile=Profile.of(network),
            mounts=Mounts.of(network),
        )


class Queues(NamedTuple):
    """The modes, by machine and then by priority. A mode's *rank* is its place in that order.

    Attributes:
        modes, steps, detours: By rank. A detour is the time that a mode takes longer than its step's quickest.
        is_waiting: A bit for each rank.
        lowest: No rank of a machine below this one is waiting.
        best, best_score: Each machine's best rank when it was last looked at, -1 or `_STALE`.
        by_release: The steps, by their earliest start plus their priority.
    """

    modes: Array
    steps: Array
    detours: Array
    rank_of: Array
    first_rank: Array
    is_waiting: Array
    lowest: Array
    best: Array
    best_score: Array
    by_release: Array

    @classmethod
    def of(cls, network: Network, priority: Array) -> "Queues":
        modes, steps = network.modes()
        order = np.lexsort((priority[steps], network.machine[modes]))
        modes, steps, rank_of = modes[order], steps[order], np.zeros(len(network.time), np.int64)
        rank_of[modes] = np.arange(len(modes))
        first_rank = firsts(network.machine[modes], network.machines.count)
        return cls(
            modes=whole(modes),
            steps=whole(steps),
            detours=whole(network.time[modes] - network.shortest()[steps]),
            rank_of=rank_of,
            first_rank=first_rank,
            is_waiting=np.zeros(len(modes) // 64 + 1, np.uint64),
            lowest=first_rank[1:].copy(),
            best=np.full(network.machines.count, -1),
            best_score=np.full(network.machines.count, np.inf),
            by_release=whole(np.argsort(network.earliest + priority, kind="stable")),
        )


@lean_kernel
def dispatch(network: Network, floor: Floor, queues: Queues, order: Array, mode: Array, stop: Array) -> None:
    """Fills `order` and `mode`. Once stopped, it looks at fewer of each machine's steps, but still by priority."""
    profile.clear(floor.profile)
    mounts.clear(floor.mounts)
    window = _WINDOW_WITH_POOLS if len(network.pools.needs) else NEVER
    place = released = 0
    while place < len(order):
        machine = 0
        for other in range(len(queues.best)):
            if queues.best_score[other] < queues.best_score[machine]:
                machine = other
        rank = queues.best[machine]
        if rank == _STALE:
            looks = _find_best(network, floor, queues, machine, window)
            if is_over(stop, 40 * looks + 2 * len(queues.best)):
                window = _HURRIED_WINDOW_WITH_POOLS if len(network.pools.needs) else _HURRIED_WINDOW
            continue
        # No score is below a step's earliest start plus its priority, so until then the step need not be looked at.
        step = queues.by_release[min(released, len(order) - 1)]
        if released < len(order) and network.earliest[step] + floor.priority[step] <= queues.best_score[machine]:
            _count_down(floor, queues, network, step)
            released += 1
            continue
        step = queues.steps[rank]
        score, start, end = _score(network, floor, queues, rank)
        if floor.waiting[step] != _DONE and score <= queues.best_score[machine]:
            order[place] = step
            mode[step] = queues.modes[rank]
            place += 1
            if holds.holds_on(network, machine):
                holds.reserve(network, floor.profile, floor.mounts, _turn(network, floor, queues, rank), start, end, 1)
            _occupy(network, floor, step, machine, start, end)
            _delay_rivals(network, floor, network.job[step], end)
            _release_successors(network, floor, queues, step, end)
        _make_stale(queues, machine)


@lean_kernel
def _make_stale(queues: Queues, machine: int) -> None:
    queues.best[machine] = _STALE
    queues.best_score[machine] = -np.inf


@lean_kernel
def _release_successors(network: Network, floor: Floor, queues: Queues, step: int, end: int) -> None:
    arcs = network.arcs
    for arc in range(arcs.first_out[step], arcs.first_out[step + 1]):
        floor.ready[arcs.later[arc]] = max(floor.ready[arcs.later[arc]], end + arcs.gap_out[arc])
        _count_down(floor, queues, network, arcs.later[arc])
    if len(network.fixed) and network.latest[step] == end:
        # Other steps may have been in this one's way, and no longer are.
        for machine in range(len(queues.best)):
            if queues.best_score[machine] > _IN_THE_WAY / 2:
                _make_stale(queues, machine)


@lean_kernel
def _count_down(floor: Floor, queues: Queues, network: Network, step: int) -> None:
    """A step that waits for nothing more joins the queues of its machines."""
    floor.waiting[step] -= 1
    if floor.waiting[step]:
        return
    for mode in range(network.modes_from[step], network.modes_to[step]):
        machine, rank = network.machine[mode], queues.rank_of[mode]
        queues.is_waiting[rank >> 6] |= bit(rank)
        queues.lowest[machine] = min(queues.lowest[machine], rank)
        # Its score is no lower than this. If that beats the machine's best, it is worked out when the machine is next.
        least = max(floor.ready[step], floor.free[machine]) + floor.priority[step]
        if least < queues.best_score[machine]:
            queues.best[machine] = _STALE
            queues.best_score[machine] = least


@lean_kernel
def _find_best(network: Network, floor: Floor, queues: Queues, machine: int, window: int) -> int:
    """Returns its effort, in looks at a step."""
    end_rank, rank = queues.first_rank[machine + 1], queues.lowest[machine]
    best, best_score, looks, passed = -1, np.inf, 0, 0
    queues.lowest[machine] = end_rank
    while rank < end_rank and (looks < window or best_score > _IN_THE_WAY / 2):
        word = queues.is_waiting[rank >> 6] >> np.uint64(rank & 63)
        if not word & np.uint64(1):
            rank += lowest_bit(word) if word else 64 - (rank & 63)
            continue
        step = queues.steps[rank]
        if floor.waiting[step] == _DONE:
            queues.is_waiting[rank >> 6] ^= bit(rank)
            continue
        queues.lowest[machine] = min(queues.lowest[machine], rank)
        # No step starts before the machine is free, and those further on have no better priority.
        if floor.free[machine] + floor.priority[step] >= best_score:
            break
        soonest = max(floor.ready[step], floor.job_ready[network.job[step]])
        # With setups the best step may stand far back. One that its setup rules out costs little, and is not counted.
        if window == _WINDOW_WITH_POOLS and len(network.machines.setups):
            set_up = floor.free[machine] + setup_before(network.machines, machine, floor.last[machine], step)
            if _score_at(network, floor, queues, rank, max(soonest, set_up)) >= best_score:
                rank, passed = rank + 1, passed + 1
                continue
        looks += 1
        if soonest + floor.priority[step] < best_score:
            score = _score(network, floor, queues, rank)[0]
            if score < best_score:
                best, best_score = rank, score
        rank += 1
    queues.best[machine] = best
    queues.best_score[machine] = best_score
    return looks + passed // 4


@large_kernel
def _score(network: Network, floor: Floor, queues: Queues, rank: int) -> tuple[float, int, int]:
    """With the mode's start and end."""
    step, mode = natural(queues.steps[rank]), natural(queues.modes[rank])
    machine = natural(network.machine[mode])
    ready = max(floor.ready[step], floor.job_ready[network.job[step]])
    start, lacks_a_tool = max(ready, _set_up(network, floor, machine, step)), False
    if holds.holds_on(network, machine):
        turn = _turn(network, floor, queues, rank)
        start, end, _ = holds.fit(network, floor.profile, floor.mounts, turn, start, True)
        lacks_a_tool = holds.shortage(network, floor.mounts, turn, start, end)[0] > 0
    else:
        start, end, _ = profile.fit(network, floor.profile, step, mode, start)
    score = _score_at(network, floor, queues, rank, start)
    if lacks_a_tool or (len(network.fixed) and _is_in_the_way(network, floor, step, machine, end)):
        score += _IN_THE_WAY
    return score, start, end


@lean_kernel
def _score_at(network: Network, floor: Floor, queues: Queues, rank: int, start: int) -> float:
    step, machine = natural(queues.steps[rank]), natural(network.machine[natural(queues.modes[rank])])
    score = start + _DETOUR_WEIGHT * queues.detours[rank] + floor.priority[step]
    if len(network.machines.setups):
        ready = max(floor.ready[step], floor.job_ready[network.job[step]])
        setup = setup_before(network.machines, machine, floor.last[machine], step)
        score += (floor.setup_weight - 1) * min(setup, start - max(ready, floor.free[machine]))
    return float(score)


@lean_kernel
def _turn(network: Network, floor: Floor, queues: Queues, rank: int) -> holds.Turn:
    machine = natural(network.machine[queues.modes[rank]])
    return holds.Turn(queues.steps[rank], queues.modes[rank], floor.last[machine], floor.free[machine])


@lean_kernel
def dispatch_jobs(network: Network, floor: Floor, sequence: Array, stop: Array) -> None:
    """One order for all machines: next comes the job that leaves them idle least, plus its steps' mean priority.

    `sequence` comes in order of priority, and keeps the arcs.
    """
    profile.clear(floor.profile)
    window = NEVER
    for place in range(len(sequence)):
        best_score, best_place, index = np.inf, place, place
        while index < len(sequence) and (index - place < window or best_score > _IN_THE_WAY / 2):
            first = network.first[sequence[index]]
            if first < network.first[sequence[index] + 1] and floor.priority[first] >= best_score:
                break
            score = _job_score(network, floor, sequence[index])
            if score < best_score:
                best_score, best_place = score, index
            index += 1
        if is_over(stop, 8 * (index - place) * len(network.job) // len(sequence)):
            window = _HURRIED_WINDOW
        move(sequence, best_place, place)
        _append_job(network, floor, sequence[place])


@lean_kernel
def _job_score(network: Network, floor: Floor, job: int) -> float:
    """Infinite while the job waits for another."""
    first, last = network.first[job], network.first[job + 1]
    if first < last and floor.waiting[first] > 1:
        return np.inf
    score, ready = 0.0, floor.job_ready[job]
    for step in range(first, last):
        machine, start, end = _appended(network, floor, step, ready)
        setup = setup_before(network.machines, machine, floor.last[machine], step)
        score += (start - floor.free[machine] + (floor.setup_weight - 1) * setup + floor.priority[step]) / (
            last - first
        )
        if len(network.fixed) and _is_in_the_way(network, floor, step, machine, end):
            score += _IN_THE_WAY
        if network.kind == ROUTED:
            ready = end
    return score


@lean_kernel
def _append_job(network: Network, floor: Floor, job: int) -> None:
    arcs, ready, job_end = network.arcs, floor.job_ready[job], 0
    for step in range(network.first[job], network.first[job + 1]):
        machine, start, end = _appended(network, floor, step, ready)
        _occupy(network, floor, step, machine, start, end)
        job_end = max(job_end, end)
        for arc in range(arcs.first_out[step], arcs.first_out[step + 1]):
            floor.ready[arcs.later[arc]] = max(floor.ready[arcs.later[arc]], end + arcs.gap_out[arc])
            floor.waiting[arcs.later[arc]] -= 1
    _delay_rivals(network, floor, job, job_end)


@lean_kernel
def _appended(network: Network, floor: Floor, step: int, ready: int) -> tuple[int, int, int]:
    """The machine, start and end of a step that has no choice of machines."""
    mode = natural(network.modes_from[step])
    machine = natural(network.machine[mode])
    ready = max(max(ready, floor.ready[step]), _set_up(network, floor, machine, step))
    start, end = first_fit(network.machines, machine, ready, network.time[mode])
    return machine, start, end


@lean_kernel
def _set_up(network: Network, floor: Floor, machine: int, step: int) -> int:
    if floor.last[machine] < 0:
        return opened_at(network.machines, machine, step)
    return set_up_at(network.machines, machine, floor.last[machine], floor.free[machine], step)


@lean_kernel
def _occupy(network: Network, floor: Floor, step: int, machine: int, start: int, end: int) -> None:
    floor.waiting[step] = _DONE
    floor.free[machine] = end
    floor.last[machine] = step
    if network.kind == OPEN:
        floor.job_ready[network.job[step]] = end
    profile.reserve(network, floor.profile, step, machine, start, end)


@lean_kernel
def _delay_rivals(network: Network, floor: Floor, job: int, end: int) -> None:
    for word in range(network.conflicts.shape[1]):
        bits = network.conflicts[job, word]
        while bits:
            rival = 64 * word + lowest_bit(bits)
            floor.job_ready[rival] = max(floor.job_ready[rival], end)
            bits &= bits - np.uint64(1)


@lean_kernel
def _is_in_the_way(network: Network, floor: Floor, step: int, machine: int, end: int) -> bool:
    """Whether the step would end too late for the next fixed row of its machine, its job or a conflicting job."""
    job = network.job[step]
    for owner in (job, len(floor.job_ready) + machine):
        fixed = _next_fixed(network, floor, owner)
        if fixed < 0 or fixed == step or (network.job[fixed] == job and network.kind != OPEN):
            continue
        setup = 0 if owner == job else setup_between(network.machines, machine, step, fixed)
        if end + setup > network.earliest[fixed]:
            return True
    return False


@lean_kernel
def _next_fixed(network: Network, floor: Floor, owner: int) -> int:
    """The first fixed row that is not listed yet and that this job or machine has to keep clear of; or -1."""
    jobs = len(floor.job_ready)
    while floor.fixed_of[owner] < len(network.fixed):
        fixed = network.fixed[floor.fixed_of[owner]]
        other = network.job[fixed]
        if owner >= jobs:
            clashes = network.machine[network.modes_from[fixed]] == owner - jobs
        elif other == owner:
            clashes = network.kind == OPEN
        else:
            clashes = len(network.conflicts) > 0 and joined(network.conflicts, owner, other)
        if clashes and floor.waiting[fixed] != _DONE:
            return int(fixed)
        floor.fixed_of[owner] += 1
    return -1
