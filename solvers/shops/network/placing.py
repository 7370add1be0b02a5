"""Placing whole jobs, one after another, each at the first times that fit between those that are there.

Blocking and greatest waits tie a job's steps together, so that most lists of single steps have no timing at all. A
sequence of jobs always has one, since a job can go behind all others.
"""

import numpy as np

from shopbound.data.numbers import Array
from shopbound.solvers.search.primitives import joined, large_kernel, lean_kernel, natural
from shopbound.solvers.shops.network import gaps, profile
from shopbound.solvers.shops.network.calendars import opened_at, set_up_at, setup_before, setup_between
from shopbound.solvers.shops.network.form import NEVER, Network
from shopbound.solvers.shops.network.holding import holds, mounts
from shopbound.solvers.shops.network.timing import after_arcs
from shopbound.solvers.shops.network.trial import SETUPS, TIMED, UNMET, Trial, hold_back_for_lags, turn_of

# A job starts no sooner than the first of this many jobs before it. Gaps further back are long filled.
_LOOK_BACK = 60
# How often each of a job's steps may be timed, before its lags count as contradicting each other.
_MOST_TRIES_PER_STEP = 2000


def needs_placing(network: Network) -> bool:
    """With blocking or maximum time lags, most lists of operations stand for no schedule."""
    a, b, _ = network.arcs.lags.T
    count = len(network.job)
    # A lag from a step's end to the start of the next on its route.
    has_greatest_waits = np.any((b >= count) & (network.next_step[b % max(count, 1)] == a))
    return bool(len(network.machines.blocks) or has_greatest_waits)


@large_kernel
def place_jobs(network: Network, trial: Trial, sequence: Array, mode: Array, low: int, give_up: float) -> bool:
    """Places the jobs from position `low` on, and picks each step's mode. With one job order no gap is used.

    Returns False as soon as a job ends after `give_up`.
    """
    count = len(network.job)
    for place in range(low, len(sequence)):
        for step in range(network.first[sequence[place]], network.first[sequence[place] + 1]):
            trial.place[step] = place
    _restore_resources(network, trial, mode, low)
    for place in range(low, len(sequence)):
        first, last = network.first[sequence[place]], network.first[sequence[place] + 1]
        if first == last:
            continue
        for step in range(first, last):
            trial.hold[step] = trial.floor[step]
        if place > _LOOK_BACK and not network.one_order:
            trial.hold[first] = max(trial.hold[first], _first_recent_start(network, trial, sequence, place))
        _time_job(network, trial, sequence, mode, place)
        for step in range(first, last):
            machine = natural(network.machine[mode[step]])
            _occupy(network, trial, natural(step), machine)
            if not len(network.holding.is_on):
                profile.reserve(network, trial.profile, step, machine, trial.times[step], trial.times[count + step])
        if trial.times[count + last - 1] > give_up:
            return False
    _tally(network, trial)
    return True


@lean_kernel
def _first_recent_start(network: Network, trial: Trial, sequence: Array, place: int) -> int:
    soonest = NEVER
    for job in sequence[place - _LOOK_BACK : place]:
        if network.first[job] < network.first[job + 1]:
            soonest = min(soonest, trial.times[network.first[job]])
    return soonest if soonest < NEVER else 0


@lean_kernel
def _time_job(network: Network, trial: Trial, sequence: Array, mode: Array, place: int) -> None:
    """Step by step. If one comes too late for the step before it, that is held back, and the timing goes on there."""
    count, job = len(network.job), sequence[place]
    first, last = network.first[job], network.first[job + 1]
    step, tries_left = natural(first), _MOST_TRIES_PER_STEP * (last - first)
    while step < last:
        ready = after_arcs(network, trial, step)[0]
        least_end = NEVER
        for choice in range(network.modes_from[step], network.modes_to[step]):
            start, end, before, behind = _first_gap(network, trial, sequence, mode, step, natural(choice), ready)
            is_bad = behind < 0 and gaps.lacks_a_tool(network, trial, turn_of(trial, step, choice, before), start, end)
            rank = end + NEVER // 2 * (is_bad or _blocks_own_setup(network, mode, step, natural(choice)))
            if rank < least_end:
                mode[step], least_end = choice, rank
                trial.times[step] = start
                trial.times[count + step] = end
                trial.previous[step] = before
                trial.next_on_machine[step] = behind
        trial.tallies[TIMED] += 2
        tries_left -= 1
        again = hold_back_for_lags(network, trial, step, place) if tries_left > 0 else -1
        again = again if first <= again < last else -1
        if step > first and _overstays(network, trial, mode, step - 1):
            trial.hold[step - 1] = trial.times[trial.next_on_machine[step - 1]]
            again = step - 1 if again < 0 else min(again, step - 1)
        if len(network.holding.is_on):
            _keep_or_give_back(network, trial, mode, step, again)
        step = natural(again if again >= 0 else step + 1)


@large_kernel
def _keep_or_give_back(network: Network, trial: Trial, mode: Array, step: int, again: int) -> None:
    """A setup may run beside the job's earlier steps. So each reserves its pools at once, until it is timed again."""
    last, first, sign = (step - 1, again, -1) if again >= 0 else (step, step, 1)
    for own in range(last, first - 1, -1):
        gaps.enter(network, trial, mode, natural(own), sign)


@lean_kernel
def _blocks_own_setup(network: Network, mode: Array, step: int, choice: int) -> bool:
    """Whether the job would go on on a machine that it blocks, with a setup in between, from this step or to it."""
    machines, machine, following = network.machines, natural(network.machine[choice]), network.next_step[step]
    if not len(machines.blocks) or not machines.blocks[machine]:
        return False
    stays = step > network.first[network.job[step]] and network.machine[mode[step - 1]] == machine
    if stays and setup_between(machines, machine, step - 1, step):
        return True
    has_one_way = following >= 0 and network.modes_to[following] - network.modes_from[following] == 1
    must_stay = has_one_way and network.machine[network.modes_from[following]] == machine
    return bool(must_stay and setup_between(machines, machine, step, following))


@lean_kernel
def _overstays(network: Network, trial: Trial, mode: Array, step: int) -> bool:
    """Whether the job, by waiting on this step's machine, is in the way of the step behind its gap."""
    machine, behind = natural(network.machine[mode[step]]), trial.next_on_machine[step]
    if behind < 0 or not len(network.machines.blocks) or not network.machines.blocks[machine]:
        return False
    return bool(set_up_at(network.machines, machine, step, trial.times[step + 1], behind) > trial.times[behind])


@lean_kernel
def _first_gap(
    network: Network, trial: Trial, sequence: Array, mode: Array, step: int, choice: int, start: int
) -> tuple[int, int, int, int]:
    """The step's start and end in this mode, and the steps that are then before and behind it on the machine or -1."""
    machines, machine = network.machines, natural(network.machine[choice])
    slots = trial.slots[trial.first_slot[machine] : trial.first_slot[machine] + trial.filled[machine]]
    slot = len(slots) if network.one_order else _slots_begun_by(trial, slots, start)
    own_visit = _own_last_visit(network, mode, step, machine)
    while True:
        before = slots[natural(slot - 1)] if slot else -1
        if own_visit >= 0 and (before < 0 or trial.times[own_visit] > trial.times[before]):
            before = own_visit
        if before >= 0:
            left_at = _leave(network, trial, natural(before), machine, step)
            start = max(start, set_up_at(machines, machine, before, left_at, step))
        else:
            start = max(start, opened_at(machines, machine, step))
        behind = slots[natural(slot)] if slot < len(slots) else -1
        begins, end = gaps.fit(network, trial, mode, turn_of(trial, step, choice, before), behind, start)
        if begins == NEVER:
            slot += 1
            continue
        start = _clear_of_rivals(network, trial, sequence, step, begins, end)
        if start == begins:
            return start, end, before, behind


@lean_kernel
def _slots_begun_by(trial: Trial, slots: Array, time: int) -> int:
    low, high = 0, len(slots)
    while low < high:
        middle = natural((low + high) >> 1)
        if trial.times[natural(slots[middle])] <= time:
            low = middle + 1
        else:
            high = middle
    return low


@lean_kernel
def _own_last_visit(network: Network, mode: Array, step: int, machine: int) -> int:
    """The job's last step on this machine so far, or -1. Without setups or tools its route keeps the two apart."""
    if len(network.machines.setups) or len(network.holding.is_on):
        for earlier in range(step - 1, network.first[network.job[step]] - 1, -1):
            if network.machine[mode[earlier]] == machine:
                return earlier
    return -1


@lean_kernel
def _leave(network: Network, trial: Trial, step: int, machine: int, newcomer: int) -> int:
    """If the newcomer is the step that ends the job's wait there, no setup can lie between; `_tally` finds that."""
    following = network.next_step[step]
    if len(network.machines.blocks) and network.machines.blocks[machine] and following >= 0 and following != newcomer:
        return int(trial.times[following])
    return int(trial.times[natural(len(network.job) + step)])


@lean_kernel
def _clear_of_rivals(network: Network, trial: Trial, sequence: Array, step: int, start: int, end: int) -> int:
    """The latest end among the conflicting jobs' steps that overlap this span; else its start."""
    count, clear_at = len(network.job), start
    if len(network.conflicts):
        for rival in sequence[: trial.place[step]]:
            last = network.first[rival + 1]
            if trial.times[count + last - 1] > start and joined(network.conflicts, network.job[step], rival):
                for other in range(network.first[rival], last):
                    if trial.times[other] < end:
                        clear_at = max(clear_at, trial.times[count + other])
    return clear_at


@lean_kernel
def _occupy(network: Network, trial: Trial, step: int, machine: int) -> None:
    slots, slot = trial.slots[trial.first_slot[machine] :], trial.filled[machine]
    while slot and trial.times[natural(slots[natural(slot - 1)])] > trial.times[step]:
        slots[natural(slot)] = slots[natural(slot - 1)]
        slot -= 1
    slots[natural(slot)] = step
    trial.filled[machine] += 1


@large_kernel
def _restore_resources(network: Network, trial: Trial, mode: Array, place: int) -> None:
    """Takes the jobs from this position on out."""
    for machine in range(network.machines.count):
        slots, kept = trial.slots[trial.first_slot[machine] :], 0
        for slot in range(trial.filled[machine]):
            slots[natural(kept)] = slots[slot]
            kept += trial.place[natural(slots[slot])] < place
        trial.filled[machine] = kept
        for slot in range(kept if holds.holds_on(network, machine) else 0):
            trial.previous[natural(slots[slot])] = slots[natural(slot - 1)] if slot else -1
    if len(network.pools.needs):
        profile.clear(trial.profile)
        mounts.clear(trial.mounts)
        for step in range(len(network.job)):
            if trial.place[step] < place:
                gaps.reserve(network, trial, mode, step, 1)
    trial.tallies[TIMED] += len(network.job) >> 2


@lean_kernel
def _tally(network: Network, trial: Trial) -> None:
    """Sums the setups, and those that have no room because a job goes on on the machine that it blocks.

    The time for which a tool is lacking is unmet too.
    """
    machines = network.machines
    trial.tallies[SETUPS] = 0
    trial.tallies[UNMET] = mounts.overload(trial.mounts)
    for machine in range(machines.count if len(machines.setups) else 0):
        if trial.filled[machine]:
            trial.tallies[SETUPS] += setup_before(machines, machine, -1, trial.slots[trial.first_slot[machine]])
        for slot in range(trial.first_slot[machine] + 1, trial.first_slot[machine] + trial.filled[machine]):
            before, after = trial.slots[slot - 1], trial.slots[slot]
            setup = setup_between(machines, machine, before, after)
            trial.tallies[SETUPS] += setup
            if network.next_step[before] == after and len(machines.blocks) and machines.blocks[machine]:
                trial.tallies[UNMET] += setup
