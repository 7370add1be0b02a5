"""The work space in which an order is timed."""

from typing import NamedTuple

import numpy as np

from shopbound.data.numbers import Array
from shopbound.solvers.search.primitives import large_kernel, lean_kernel, natural
from shopbound.solvers.shops.network.form import Network, firsts
from shopbound.solvers.shops.network.holding import holds
from shopbound.solvers.shops.network.holding.mounts import Mounts
from shopbound.solvers.shops.network.profile import Profile

# Entries of `Trial.tallies`: the sum of all setups, if that costs; the time by which a rule is broken that timing
# cannot mend; and the steps that have been timed, for a work limit.
SETUPS, UNMET, TIMED = range(3)


class Trial(NamedTuple):
    """The schedule that was timed last.

    Attributes:
        times: By event: each step's start, then each step's end, then each job's completion.
        blocker: The step whose end made a step start when it does, or -1.
        floor: The start that a step does not go below. A search raises it for jobs that would be early.
        hold: That, as lags and blocking have raised it further. The same array if there are neither.
        place: Each step's position in a list, or its job's in a sequence.
        last: The last step on each machine.
        latest_end: The latest end before each position of a list.
        first_slot, slots, filled: Each machine's steps in order of time, where gaps are filled.
        previous: The step before each on its machine, or -1, where setups hold pools.
        next_on_machine: For a step of the job that is being placed, the step behind its gap, or -1.
    """

    times: Array
    blocker: Array
    floor: Array
    hold: Array
    place: Array
    last: Array
    latest_end: Array
    first_slot: Array
    slots: Array
    filled: Array
    previous: Array
    next_on_machine: Array
    profile: Profile
    mounts: Mounts
    tallies: Array

    @classmethod
    def of(cls, network: Network) -> "Trial":
        def zeros(size: int) -> Array:
            return np.zeros(size, dtype=np.int64)

        steps, machines, floor = len(network.job), network.machines.count, network.earliest.copy()
        is_ever_held = len(network.arcs.lags) or len(network.machines.blocks) or network.holds
        return cls(
            times=zeros(2 * steps + network.jobs),
            blocker=zeros(steps),
            floor=floor,
            hold=floor.copy() if is_ever_held else floor,
            place=zeros(steps),
            last=zeros(machines),
            latest_end=zeros(steps + 1),
            first_slot=firsts(np.sort(network.machine), machines),
            slots=zeros(len(network.machine)),
            filled=zeros(machines),
            previous=zeros(steps),
            next_on_machine=zeros(steps),
            profile=Profile.of(network),
            mounts=Mounts.of(network),
            tallies=zeros(3),
        )


@lean_kernel
def turn_of(trial: Trial, step: int, mode: int, before: int) -> holds.Turn:
    return holds.Turn(step, mode, before, trial.times[natural(len(trial.previous) + before)] if before >= 0 else 0)


@large_kernel
def reserve_holds(network: Network, trial: Trial, step: int, mode: int, before: int) -> int:
    """For a step that has its times. A lacking tool counts as unmet. Returns the end of an absence to blame, or -1."""
    turn, start, end = turn_of(trial, step, mode, before), trial.times[step], trial.times[len(network.job) + step]
    lacking, back_at = holds.shortage(network, trial.mounts, turn, start, end)
    holds.reserve(network, trial.profile, trial.mounts, turn, start, end, 1)
    trial.tallies[UNMET] += lacking
    trial.previous[step] = before
    return back_at


@lean_kernel
def hold_back_for_tool(network: Network, trial: Trial, step: int, back_at: int) -> int:
    """A tool cannot stay through its absence, so the step that mounts it waits for that. Returns it, or -1."""
    first = step
    while holds.keeps_a_tool(network, first, trial.previous[first]):
        first = natural(trial.previous[first])
    if first == step or trial.hold[first] >= back_at:
        return -1
    trial.hold[first] = back_at
    return first


@lean_kernel
def hold_back_for_lags(network: Network, trial: Trial, step: int, timed_up_to: int) -> int:
    """Keeps the step's lags by holding their other ends back. Returns the first step to time again, or -1.

    Only steps with a place below `timed_up_to`, or with that place and a number up to this one's, have their times.
    """
    arcs, count, again = network.arcs, len(network.job), -1
    for index in range(arcs.first_lag[step], arcs.first_lag[step + 1]):
        lag = arcs.lags_of[index]
        late_event, held_event = arcs.lags[lag, 0], arcs.lags[lag, 1]
        excess = trial.times[late_event] - trial.times[held_event] - arcs.lags[lag, 2]
        late = late_event - count if late_event >= count else late_event
        held = held_event - count if held_event >= count else held_event
        other = late + held - step
        is_timed = trial.place[other] < timed_up_to or (trial.place[other] == timed_up_to and other <= step)
        if excess > 0 and is_timed:
            trial.hold[held] = max(trial.hold[held], trial.times[held] + excess)
            if again < 0 or (trial.place[held], held) < (trial.place[again], again):
                again = held
    return again
