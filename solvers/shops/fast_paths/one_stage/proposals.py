"""Drawing two blocks to exchange. Most exchanges add much setup or much time, so the best of a few is proposed."""

from shopbound.data.instances.rules.changeovers.lookup import NO_FAMILY
from shopbound.data.numbers import Array
from shopbound.solvers.search.primitives import HUGE, below, lean_kernel, mostly_small, natural
from shopbound.solvers.shops.fast_paths.one_stage.exchanges import Block
from shopbound.solvers.shops.fast_paths.one_stage.line import LAST_END, Line, Lists, setup_of

# Chances, in sixteenths. The pairs are for a move between two lists, and for one within a list.
_WHOLE = 16
_OWN_MACHINE, _ONE_JOB, _RUN_OF_A_FAMILY, _LIKE_PLACE = 2, 8, 4, 8
_NO_PARTNER, _BEST_CUT = (6, 12), (4, 12)
# The longest block; and how many of its ends, and of the places for it, are compared at most.
_LONGEST_BLOCK, _MOST_CUTS, _MOST_PLACES = 32, 16, 30
# A like place lies within this distance. For a makespan, a job is drawn again so often if its machine ends in time.
_NEAR, _REDRAWS = 3, 2
NO_MACHINE = -1


@lean_kernel
def propose(line: Line, lists: Lists, state: Array) -> tuple[Block, Block]:
    """The second block has `NO_MACHINE` if there is nothing to try. Within a list, the earlier comes first."""
    job = _job(line, lists, state)
    machine, choices = lists.machine_of[job], line.first_choice[job + 1] - line.first_choice[job]
    if choices > 1 and not _happens(state, _OWN_MACHINE):
        machine = line.choices[natural(line.first_choice[job] + mostly_small(state, choices) - 1)]
    stays = int(machine == lists.machine_of[job])
    one = _block_at(line, lists, job, _BEST_CUT[stays], state)
    size = 0 if _happens(state, _NO_PARTNER[stays]) else _size(state, lists.lengths[machine])
    other = _partner(line, lists, one, natural(machine), size, state)
    return (other, one) if other.machine == one.machine and other.first < one.first else (one, other)


@lean_kernel
def _happens(state: Array, chance: int) -> bool:
    return below(state, _WHOLE) < chance


@lean_kernel
def _size(state: Array, most: int) -> int:
    return 1 if most < 2 or _happens(state, _ONE_JOB) else mostly_small(state, min(most, _LONGEST_BLOCK))


@lean_kernel
def _job(line: Line, lists: Lists, state: Array) -> int:
    job = natural(below(state, len(line.due)))
    for _ in range(_REDRAWS if line.prices.late_end else 0):
        machine = natural(lists.machine_of[job])
        if lists.end[machine, lists.lengths[machine]] > line.aims[LAST_END]:
            break
        job = natural(below(state, len(line.due)))
    return job


@lean_kernel
def _block_at(line: Line, lists: Lists, job: int, cutting: int, state: Array) -> Block:
    """It begins with the job. Or it is the run of the job's family, or that run up to the job or from it on."""
    machine, first = natural(lists.machine_of[job]), natural(lists.place_of[job])
    length, last = lists.lengths[machine], first + 1
    if len(line.machines.setups) and _happens(state, _RUN_OF_A_FAMILY):
        family, sides = lists.family[machine, last], below(state, 4)
        while sides != 0 and last < length and lists.family[machine, natural(last + 1)] == family:
            last += 1
        while sides != 1 and first > 0 and lists.family[machine, natural(first)] == family:
            first -= 1
        if last - first > 1:
            return Block(machine, first, last)
    if len(line.machines.setups) and _happens(state, cutting):
        return Block(machine, first, _best_cut(line, lists, machine, first, state))
    return Block(machine, first, first + _size(state, length - first))


@lean_kernel
def _best_cut(line: Line, lists: Lists, machine: int, first: int, state: Array) -> int:
    """Where a block should end so that its gap closes with the least setup, among a few neighbouring places."""
    length, before = lists.lengths[machine], lists.family[machine, first]
    soonest = first + mostly_small(state, min(_LONGEST_BLOCK, length - first))
    best, least = soonest, HUGE
    for last in range(soonest, min(length, soonest + 1 + below(state, _MOST_CUTS))):
        place = natural(last)
        added = setup_of(line, machine, before, lists.family[machine, place + 1])
        added -= lists.setups[machine, place + 1] - lists.setups[machine, place]
        best = last if added < least else best
        least = min(least, added)
    return best


@lean_kernel
def _partner(line: Line, lists: Lists, one: Block, machine: int, size: int, state: Array) -> Block:
    """The block of this size that adds the least time, among a few neighbouring ones."""
    places = lists.lengths[machine] - size + 1
    if places < 1:
        return Block(NO_MACHINE, 0, 0)
    is_about_time = len(line.machines.setups) > 0 or (size > 0 and machine != one.machine and line.prices.load > 0)
    width = min(places, 1 + below(state, _MOST_PLACES)) if is_about_time else 1
    place = below(state, places)
    # Lists that run side by side have jobs of like urgency at like places.
    if _happens(state, _LIKE_PLACE):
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
    return Block(machine if best >= 0 else NO_MACHINE, best, best + size)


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
