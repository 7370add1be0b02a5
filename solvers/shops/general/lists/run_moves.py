"""Moves of a *run*, the neighbours of one family on a machine, within a list of steps.

A step that leaves its run alone mostly adds two setups, so single moves seldom get a family to another place. As in
the search on one stage, the place is the one among a few that adds the least setup.
"""

from shopbound.solvers.search.primitives import HUGE, below, lean_kernel, mostly_small, natural
from shopbound.solvers.shops.general.lists.carrying import carry
from shopbound.solvers.shops.general.lists.walk import Walk
from shopbound.solvers.shops.network.calendars import setup_before
from shopbound.solvers.shops.network.form import Network

# Only so many of a machine's steps on either side are looked at, and so many of the places among them compared.
_REACH, _MOST_PLACES, _LONGEST_BLOCK = 40, 12, 6
NOTHING = (1, 0)


@lean_kernel
def move_run(network: Network, walk: Walk, step: int) -> tuple[int, int]:
    """To another place on its machine, or on another. Returns the first and last position that it touched."""
    machine, state, line = natural(network.machine[walk.mode[step]]), walk.state, walk.line
    length, at = _gather(network, walk, machine, walk.kept.place[step])
    first, last = _run_at(network, walk, length, at)
    size, choices = last - first, network.modes_to[step] - network.modes_from[step]
    for index in range(size):
        walk.block[index] = line[natural(first + index)]
    target = natural(network.machine[network.modes_from[step] + below(state, choices)]) if below(state, 2) else machine
    if target == machine:
        for index in range(last, length):
            line[natural(index - size)] = line[natural(index)]
        length, at = length - size, first
    else:
        for index in range(size):
            if _mode_on(network, natural(walk.block[index]), target) < 0:
                return NOTHING
        length, at = _gather(network, walk, target, walk.kept.place[step])
    place = _best_place(network, walk, target, size, length, at, target == machine)
    if place < 0:
        return NOTHING
    for index in range(size):
        walk.mode[walk.block[index]] = _mode_on(network, natural(walk.block[index]), target)
    return _put_between(network, walk, size, line[place - 1] if place else -1, line[place] if place < length else -1)


@lean_kernel
def _gather(network: Network, walk: Walk, machine: int, position: int) -> tuple[int, int]:
    """Fills `line` with the machine's steps around a position. Returns how many, and how many of them lie before it."""
    start, before = position, 0
    while start and before < _REACH:
        start -= 1
        before += network.machine[natural(walk.mode[natural(walk.order[natural(start)])])] == machine
    length = 0
    while start < len(walk.order) and length <= before + _REACH:
        step = natural(walk.order[natural(start)])
        walk.line[natural(length)] = step
        length += network.machine[natural(walk.mode[step])] == machine
        start += 1
    return length, before


@lean_kernel
def _run_at(network: Network, walk: Walk, length: int, at: int) -> tuple[int, int]:
    """The whole run, or its part up to or from this place. A step that is alone may take a few neighbours along."""
    line, sides = walk.line, below(walk.state, 4)
    first, last = at, at + 1
    while sides != 0 and last < length and _are_alike(network, line[natural(last)], line[at]):
        last += 1
    while sides != 1 and first and _are_alike(network, line[natural(first - 1)], line[at]):
        first -= 1
    if last - first == 1:
        last = first + mostly_small(walk.state, min(_LONGEST_BLOCK, length - first))
    return first, last


@lean_kernel
def _are_alike(network: Network, one: int, other: int) -> bool:
    """With tools, the steps that share the first of them are a run too."""
    tools = network.holding.tools
    shares_a_tool = tools.shape[1] > 0 and tools[one, 0] >= 0 and tools[one, 0] == tools[other, 0]
    return bool(shares_a_tool or network.machines.family[one] == network.machines.family[other])


@lean_kernel
def _mode_on(network: Network, step: int, machine: int) -> int:
    for mode in range(network.modes_from[step], network.modes_to[step]):
        if network.machine[natural(mode)] == machine:
            return mode
    return -1


@lean_kernel
def _best_place(network: Network, walk: Walk, machine: int, size: int, length: int, at: int, stays: bool) -> int:
    """Among a few places of `line` near `at`; or -1. If the block `stays` on its machine, it came from there."""
    machines, line, state = network.machines, walk.line, walk.state
    way, distance = 2 * below(state, 2) - 1, mostly_small(state, length + 1) - (not stays)
    place, best, least = min(length, max(0, at + way * distance)), -1, HUGE
    for _ in range(1 + below(state, _MOST_PLACES)):
        if 0 <= place <= length and not (stays and place == at):
            before = line[natural(place - 1)] if place else -1
            added = setup_before(machines, machine, before, walk.block[0])
            if place < length:
                added += setup_before(machines, machine, walk.block[size - 1], line[place])
                added -= setup_before(machines, machine, before, line[place])
            best = place if added < least else best
            least = min(least, added)
        place += way
    return best


@lean_kernel
def _put_between(network: Network, walk: Walk, size: int, before: int, behind: int) -> tuple[int, int]:
    """The block's steps go behind the one step and ahead of the other, each with all that must stay on its side."""
    place = walk.kept.place
    low, high = place[walk.block[0]], place[walk.block[size - 1]]
    last_of_block = high
    if before >= 0 and place[before] > low:
        carry(network, walk, low, place[before], size)
        high = max(high, place[before])
    if behind >= 0 and place[behind] < last_of_block:
        # It lies behind `before`, so the first carry has left it where it was.
        carry(network, walk, last_of_block, place[behind], size)
        low = min(low, place[behind])
    return low, high
