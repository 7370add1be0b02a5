"""Drawing two blocks to exchange. Most exchanges add much setup or much time, so the best of a few is proposed."""

import math

from shopbound.data.instances.rules.changeovers.lookup import NO_FAMILY
from shopbound.data.numbers import Array
from shopbound.solvers.search.primitives import HUGE, below, lean_kernel, natural, uniform
from shopbound.solvers.stage.lists.exchanges import Block
from shopbound.solvers.stage.lists.line import LAST_END, Line, Lists, setup_of

_NEAR = 3


@lean_kernel
def propose(line: Line, lists: Lists, state: Array, T: Array) -> tuple[Block, Block]:
    """The second block's machine is -1 if there is nothing to try. Within a list, the earlier comes first."""
    job = natural(below(state, len(line.due)))
    for _ in range(T[0] if line.prices.late_end else 0):
        machine = natural(lists.machine_of[job])
        if lists.end[machine, lists.lengths[machine]] > line.aims[LAST_END]:
            break
        job = natural(below(state, len(line.due)))
    one = _block_at(line, lists, job, state, T)
    choices = line.first_choice[job + 1] - line.first_choice[job]
    machine = one.machine
    if choices > 1 and below(state, 16) >= T[1]:
        machine = line.choices[natural(line.first_choice[job] + _mostly_small(state, choices) - 1)]
    size = 0 if below(state, 16) < T[2] else _size(state, min(T[4], lists.lengths[machine]), T)
    other = _partner(line, lists, one, natural(machine), size, state, T)
    return (other, one) if other.machine == one.machine and other.first < one.first else (one, other)


@lean_kernel
def _mostly_small(state: Array, most: int) -> int:
    """From 1 to `most`, with every scale equally likely."""
    return min(most, int(math.exp(uniform(state) * math.log(most + 1))))


@lean_kernel
def _size(state: Array, most: int, T: Array) -> int:
    return 1 if below(state, 16) < T[3] or most < 2 else _mostly_small(state, most)


@lean_kernel
def _block_at(line: Line, lists: Lists, job: int, state: Array, T: Array) -> Block:
    """It begins with the job, or is the run of its family, or the rest of that run."""
    machine, first = natural(lists.machine_of[job]), natural(lists.place_of[job])
    length, last = lists.lengths[machine], first + 1
    if len(line.machines.setups) and below(state, 16) < T[5]:
        family, sides = lists.family[machine, last], below(state, 4)
        while sides != 0 and last < length and lists.family[machine, natural(last + 1)] == family:
            last += 1
        while sides != 1 and first > 0 and lists.family[machine, natural(first)] == family:
            first -= 1
        if last - first > 1:
            return Block(machine, first, last)
    return Block(machine, first, first + _size(state, min(T[4], length - first), T))


@lean_kernel
def _partner(line: Line, lists: Lists, one: Block, machine: int, size: int, state: Array, T: Array) -> Block:
    """The block of this size that adds the least time, among a few neighbouring ones."""
    places = lists.lengths[machine] - size + 1
    if places < 1:
        return Block(-1, 0, 0)
    width = min(places, 1 + below(state, T[6]))
    # Lists that run side by side have jobs of like urgency at like places.
    place = below(state, places)
    if below(state, 16) < T[7]:
        place = one.first * lists.lengths[machine] // lists.lengths[one.machine] - width // 2
        place = min(max(place + below(state, 2 * _NEAR + 1) - _NEAR, 0), places - width)
    best, least = -1, HUGE
    for _ in range(width):
        is_apart = machine != one.machine or place >= one.last + (size == 0) or place + max(1, size) <= one.first
        if is_apart:
            added = _added_time(line, lists, one, Block(machine, place, place + size)) if width > 1 else 0
            if added < least:
                best, least = place, added
        place = place + 1 if place + 1 < places else 0
    return Block(machine if best >= 0 else -1, best, best + size)


@lean_kernel
def _added_time(line: Line, lists: Lists, one: Block, other: Block) -> int:
    """Roughly, and only what depends on where the other block lies."""
    here, there, first, last = natural(one.machine), natural(other.machine), natural(other.first), natural(other.last)
    added = 0
    if len(line.machines.setups):
        behind = lists.family[there, last + 1] if last < lists.lengths[there] else NO_FAMILY
        added += setup_of(line, there, lists.family[there, first], lists.family[here, natural(one.first + 1)])
        added += setup_of(line, there, lists.family[here, natural(one.last)], behind)
        if behind != NO_FAMILY:
            added -= lists.setups[there, last + 1] - lists.setups[there, last]
        if last > first:
            behind = lists.family[here, natural(one.last + 1)] if one.last < lists.lengths[here] else NO_FAMILY
            added += setup_of(line, here, lists.family[here, natural(one.first)], lists.family[there, first + 1])
            added += setup_of(line, here, lists.family[there, last], behind)
            added -= lists.setups[there, first + 1] - lists.setups[there, first]
    if last > first and here != there:
        job = natural(lists.jobs[there, first])
        added += line.times[here, job] - line.times[there, job] if line.times[here, job] else HUGE // 2
    return added
