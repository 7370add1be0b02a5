"""Timing a list of steps: each starts as early as it can after all that stand before it on its machine."""

from typing import NamedTuple

from shopbound.data.numbers import Array
from shopbound.solvers.search.primitives import joined, large_kernel, lean_kernel, natural
from shopbound.solvers.shops.network import profile
from shopbound.solvers.shops.network.calendars import opened_at, set_up_at, setup_before
from shopbound.solvers.shops.network.form import NEVER, OPEN, Network
from shopbound.solvers.shops.network.holding import holds, mounts
from shopbound.solvers.shops.network.trial import (
    SETUPS,
    TIMED,
    UNMET,
    Trial,
    hold_back_for_lags,
    hold_back_for_tool,
    reserve_holds,
    turn_of,
)

# Lags that contradict the list would hold their steps back for ever.
_REWINDS_PER_LAG, _MOST_REWINDS_FOR_TOOLS = 3, 50


class Span(NamedTuple):
    """A list has changed from position `low` to `high`. If it may be rewound, `low` must be 0.

    If it was in order of start before, `margin` is the most time that can be asked for between one step's end and
    another's start. Else it is NEVER.
    """

    low: int
    high: int
    margin: int


@large_kernel
def time_list(
    network: Network, trial: Trial, order: Array, mode: Array, span: Span, fills_gaps: bool, give_up: float
) -> tuple[int, bool]:
    """Times what has changed. It knows nothing of blocking.

    If it `fills_gaps`, a step may go ahead of those that were timed with it, where it delays none of them.

    Returns the position at which it stopped, and False if that was because a step ended after `give_up`.
    """
    low, high, margin = span
    count = len(order)
    starts, ends = trial.times, trial.times[count:]
    rewinds_left = most_rewinds(network, trial)
    may_rewind = rewinds_left > 0
    if may_rewind:
        for place in range(count):
            trial.hold[place] = trial.floor[place]
            trial.place[order[place]] = place
    is_plain = _is_plain(network)
    place, changed_until = low, 0
    _restore_resources(network, trial, order, mode, place)
    while place < count:
        step = natural(order[natural(place)])
        # This step and all behind it started after everything that has changed, so they can stay where they are.
        if place > high and starts[step] - changed_until > margin:
            break
        chosen = natural(mode[step])
        machine = natural(network.machine[chosen])
        start, blocker = after_arcs(network, trial, step)
        back_at, old_end = -1, ends[step]
        if is_plain:
            start, blocker, slot = _plain_slot(trial, ends, machine, network.time[chosen], start, blocker, fills_gaps)
            end = start + network.time[chosen]
        else:
            start, blocker = _after_rivals(network, trial, order, place, start, blocker)
            if holds.holds_on(network, machine):
                start, end, blocker, back_at = _last_slot(network, trial, step, chosen, start, blocker)
                slot = trial.first_slot[machine] + trial.filled[machine]
            else:
                start, end, blocker, slot = _slot(network, trial, step, chosen, start, blocker, fills_gaps)
            trial.latest_end[place + 1] = max(trial.latest_end[place], end)
        if place <= high or end != old_end:
            changed_until = max(changed_until, max(end, old_end))
        starts[step] = start
        ends[step] = end
        trial.blocker[step] = blocker
        if fills_gaps:
            _insert(trial, machine, slot, step)
        else:
            trial.last[machine] = step
        place += 1
        if end > give_up:
            trial.tallies[TIMED] += place - low
            return count if may_rewind else place, False
        if rewinds_left:
            again = hold_back_for_lags(network, trial, step, place - 1)
            if again < 0 and back_at >= 0:
                again = hold_back_for_tool(network, trial, step, back_at)
            if again >= 0:
                trial.tallies[TIMED] += place - trial.place[again]
                place = trial.place[again]
                rewinds_left -= 1
                _restore_resources(network, trial, order, mode, place)
    trial.tallies[TIMED] += place - low
    if network.costs.setup:
        trial.tallies[SETUPS] = _sum_of_setups(network, trial, order, mode)
    return place, True


@lean_kernel
def most_rewinds(network: Network, trial: Trial) -> int:
    """How often timing may go back to a step that is held back: for a lag, or for the absence of a tool."""
    changes_of_tools = len(trial.mounts.blank) - (len(trial.mounts.first) - 1)
    return _REWINDS_PER_LAG * len(network.arcs.lags) + min(changes_of_tools, _MOST_REWINDS_FOR_TOOLS)


def margin_of(network: Network) -> int:
    """For `time_list`. NEVER where a change can be felt at any distance."""
    machines = network.machines
    if len(network.arcs.lags) or network.holds or (len(machines.setups) and len(machines.breaks)):
        return NEVER
    return int(max(network.arcs.gap.max(initial=0), machines.longest_setup))


@lean_kernel
def after_arcs(network: Network, trial: Trial, step: int) -> tuple[int, int]:
    """The soonest start that the step's hold and its arcs allow, and the step that it then waits for or -1."""
    arcs, ends = network.arcs, trial.times[len(network.job) :]
    start, blocker = trial.hold[step], -1
    arc, last = arcs.first_in[step], arcs.first_in[step + 1]
    while arc < last:
        earlier = natural(arcs.earlier[natural(arc)])
        ready = ends[earlier] + arcs.gap[natural(arc)]
        blocker = earlier if ready >= start else blocker
        start = max(start, ready)
        arc += 1
    return start, blocker


@lean_kernel
def _is_plain(network: Network) -> bool:
    """Whether a step only ever waits for its arcs and for the end of the step before it."""
    machines = network.machines
    tables = len(machines.setups) + len(machines.downtime) + len(machines.breaks) + len(network.pools.needs)
    return network.kind != OPEN and not tables and not len(network.conflicts)


@lean_kernel
def _plain_slot(
    trial: Trial, ends: Array, machine: int, length: int, start: int, blocker: int, fills_gaps: bool
) -> tuple[int, int, int]:
    """As `_slot`, for a plain network. Most of all searching is spent here."""
    before = trial.last[machine]
    free = ends[natural(before)] if before >= 0 else 0
    blocker = before if free > start else blocker
    start = max(start, free)
    if not fills_gaps:
        return start, blocker, 0
    slot, end_slot = _first_slot_ending_after(trial, ends, machine, start)
    while slot < end_slot and trial.times[natural(trial.slots[natural(slot)])] < start + length:
        blocker = trial.slots[natural(slot)]
        start = ends[natural(blocker)]
        slot += 1
    return start, blocker, slot


@lean_kernel
def _slot(
    network: Network, trial: Trial, step: int, mode: int, start: int, blocker: int, fills_gaps: bool
) -> tuple[int, int, int, int]:
    """The step's start, end and blocker after its machine and its pools, and its slot among those timed with it."""
    machines, machine, ends = network.machines, natural(network.machine[mode]), trial.times[len(network.job) :]
    slot, end_slot = _first_slot_ending_after(trial, ends, machine, start) if fills_gaps else (0, 0)
    ready = start
    while True:
        before = (
            trial.slots[natural(slot - 1)] if fills_gaps and slot > trial.first_slot[machine] else trial.last[machine]
        )
        start = ready
        if before >= 0:
            free = set_up_at(machines, machine, natural(before), ends[natural(before)], step)
            blocker = before if free > start else blocker
            start = max(start, free)
        else:
            start = max(start, opened_at(machines, machine, step))
        behind = natural(trial.slots[natural(slot)]) if slot < end_slot else -1
        if behind < 0 or start + network.time[mode] <= trial.times[behind]:
            start, end, holder = profile.fit(network, trial.profile, step, mode, start)
            if behind < 0 or set_up_at(machines, machine, step, end, behind) <= trial.times[behind]:
                profile.reserve(network, trial.profile, step, machine, start, end)
                return start, end, holder if holder >= 0 else blocker, slot
            if holder >= 0:
                # The pools have no room before then in any later slot either.
                ready, blocker = start, holder
        slot += 1


@large_kernel
def _last_slot(
    network: Network, trial: Trial, step: int, mode: int, start: int, blocker: int
) -> tuple[int, int, int, int]:
    """The same where setups hold pools. In place of a slot it returns the end of an absence that a tool met, or -1."""
    machines, machine, ends = network.machines, natural(network.machine[mode]), trial.times[len(network.job) :]
    timed = trial.filled[machine]
    before = trial.slots[natural(trial.first_slot[machine] + timed - 1)] if timed else trial.last[machine]
    if before >= 0:
        free = set_up_at(machines, machine, natural(before), ends[natural(before)], step)
    else:
        free = opened_at(machines, machine, step)
    blocker = before if free > start else blocker
    turn = turn_of(trial, step, mode, before)
    start, end, holder = holds.fit(network, trial.profile, trial.mounts, turn, max(start, free), True)
    trial.times[step], ends[step] = start, end
    profile.reserve(network, trial.profile, step, machine, start, end)
    return start, end, holder if holder >= 0 else blocker, reserve_holds(network, trial, step, mode, before)


@lean_kernel
def _first_slot_ending_after(trial: Trial, ends: Array, machine: int, time: int) -> tuple[int, int]:
    """With the slot behind the machine's last."""
    first = trial.first_slot[machine]
    slot = end_slot = first + trial.filled[machine]
    while slot > first and ends[natural(trial.slots[natural(slot - 1)])] > time:
        slot -= 1
    return slot, end_slot


@lean_kernel
def _insert(trial: Trial, machine: int, slot: int, step: int) -> None:
    later = trial.first_slot[machine] + trial.filled[machine]
    while later > slot:
        trial.slots[natural(later)] = trial.slots[natural(later - 1)]
        later -= 1
    trial.slots[natural(slot)] = step
    trial.filled[machine] += 1


@lean_kernel
def _after_rivals(
    network: Network, trial: Trial, order: Array, place: int, start: int, blocker: int
) -> tuple[int, int]:
    """After the earlier steps of conflicting jobs and, without a route, of its own."""
    if network.kind != OPEN and not len(network.conflicts):
        return start, blocker
    ends, job = trial.times[len(order) :], natural(network.job[natural(order[place])])
    # A step right behind its predecessor on the route starts after all that this one has waited for.
    if place > 0 and network.next_step[natural(order[natural(place - 1)])] == order[place]:
        return start, blocker
    while place > 0 and trial.latest_end[natural(place)] > start:
        place -= 1
        other = natural(order[natural(place)])
        rival = natural(network.job[other])
        if ends[other] > start and (
            rival == job or (len(network.conflicts) > 0 and joined(network.conflicts, job, rival))
        ):
            start, blocker = ends[other], other
    return start, blocker


@large_kernel
def _restore_resources(network: Network, trial: Trial, order: Array, mode: Array, place: int) -> None:
    """To what the steps before this position leave behind."""
    if len(network.pools.needs):
        profile.clear(trial.profile)
        for step in order[:place]:
            start, end = trial.times[step], trial.times[len(order) + step]
            profile.reserve(network, trial.profile, step, network.machine[mode[step]], start, end)
        trial.tallies[TIMED] += place >> 1
    if len(network.holding.is_on):
        _restore_holds(network, trial, order, mode, place)
    last, missing = trial.last, len(trial.last)
    for machine in range(len(last)):
        last[machine] = -1
        trial.filled[machine] = 0
    while missing and place:
        place -= 1
        step = natural(order[natural(place)])
        machine = natural(network.machine[natural(mode[step])])
        if last[machine] < 0:
            last[machine] = step
            missing -= 1


@large_kernel
def _restore_holds(network: Network, trial: Trial, order: Array, mode: Array, place: int) -> None:
    mounts.clear(trial.mounts)
    trial.tallies[UNMET] = 0
    for machine in range(len(trial.last)):
        trial.last[machine] = -1
    for step in order[:place]:
        machine = natural(network.machine[mode[step]])
        if holds.holds_on(network, machine):
            reserve_holds(network, trial, step, mode[step], trial.last[machine])
            trial.last[machine] = step
    trial.tallies[TIMED] += place


@lean_kernel
def _sum_of_setups(network: Network, trial: Trial, order: Array, mode: Array) -> int:
    total = 0
    for machine in range(len(trial.last)):
        trial.last[machine] = -1
    for step in order:
        machine = natural(network.machine[mode[step]])
        total += setup_before(network.machines, machine, trial.last[machine], step)
        trial.last[machine] = step
    return total
