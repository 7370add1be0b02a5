"""Timing a step on its machine, where its setup needs a crew or it needs a tool.

What it holds depends on the step before it. So one that goes into a gap also changes the holds of the one behind.
"""

from typing import NamedTuple

from shopbound.data.instances.rules.changeovers.tools import MOUNTED, WITH_ITS_FAMILY
from shopbound.solvers.search.primitives import large_kernel, lean_kernel, natural
from shopbound.solvers.shops.network import profile as pools
from shopbound.solvers.shops.network.calendars import setup_before, setup_begin, working_span
from shopbound.solvers.shops.network.form import Network
from shopbound.solvers.shops.network.holding import mounts as tools
from shopbound.solvers.shops.network.holding.mounts import Mounts
from shopbound.solvers.shops.network.profile import Profile

# In place of a time, for a tool that does not stay.
_MOUNTED_ANEW = -1


class Turn(NamedTuple):
    """A step in a mode, behind the step `before` that ends at `ended`. `before` is -1 for a machine's first."""

    step: int
    mode: int
    before: int
    ended: int


@lean_kernel
def holds_on(network: Network, machine: int) -> bool:
    return len(network.holding.is_on) > 0 and network.holding.is_on[machine] > 0


@large_kernel
def fit(
    network: Network, profile: Profile, mounts: Mounts, turn: Turn, time: int, is_last: bool
) -> tuple[int, int, int]:
    """As `profile.fit`, once the machine is set up at `time`. No later start could help a tool that has to stay."""
    step, machines, machine = natural(turn.step), network.machines, natural(network.machine[turn.mode])
    setup, blocker = _setup_of(network, turn), -1
    while True:
        start, end, holder = pools.fit(network, profile, step, turn.mode, time)
        blocker = holder if holder >= 0 else blocker
        begin = later = setup_begin(machines, machine, start, setup)
        if setup and len(network.holding.crews):
            later, holder = pools.free_from(network, profile, network.holding.crews[machine], machine, begin, start)
        for column in network.holding.tools[step]:
            if column >= 0 and later == begin and _stays_since(network, turn, column) == _MOUNTED_ANEW:
                units = network.pools.needs[step, column]
                later, holder = tools.free_from(mounts, column - network.pools.shared, units, begin, end, is_last)
        if later == begin:
            return start, end, blocker
        time, blocker = working_span(machines, machine, later, setup)[1], holder


@lean_kernel
def may_follow(network: Network, profile: Profile, mounts: Mounts, old: Turn, new: Turn, start: int, end: int) -> bool:
    """Whether a step keeps its times behind another one. Its crew is reserved for the old turn, and no tool is."""
    machines, machine = network.machines, natural(network.machine[new.mode])
    begin = setup_begin(machines, machine, start, _setup_of(network, new))
    reserved_from = setup_begin(machines, machine, start, _setup_of(network, old))
    if len(network.holding.crews) and begin < reserved_from:
        crew = network.holding.crews[machine]
        if pools.free_from(network, profile, crew, machine, begin, reserved_from)[0] > begin:
            return False
    return shortage(network, mounts, new, start, end)[0] == 0


@lean_kernel
def shortage(network: Network, mounts: Mounts, turn: Turn, start: int, end: int) -> tuple[int, int]:
    """As `mounts.shortage`, for all the step's tools."""
    lacking, back_at = 0, -1
    for column in network.holding.tools[turn.step]:
        if column >= 0:
            since, units = _held_since(network, turn, column, start), network.pools.needs[turn.step, column]
            own, moment = tools.shortage(mounts, column - network.pools.shared, units, since, end)
            lacking, back_at = lacking + own, max(back_at, moment)
    return lacking, back_at


@large_kernel
def reserve(network: Network, profile: Profile, mounts: Mounts, turn: Turn, start: int, end: int, sign: int) -> None:
    """The setup's crew and the tools. A `sign` of -1 gives them back."""
    step, machine, setup = turn.step, natural(network.machine[turn.mode]), _setup_of(network, turn)
    if setup and len(network.holding.crews):
        begin = setup_begin(network.machines, machine, start, setup)
        pools.take(network, profile, network.holding.crews[machine], sign, step, machine, begin, start)
    reserve_tools(network, mounts, turn, start, end, sign)


@large_kernel
def reserve_tools(network: Network, mounts: Mounts, turn: Turn, start: int, end: int, sign: int) -> None:
    for column in network.holding.tools[turn.step]:
        if column >= 0:
            since, units = _held_since(network, turn, column, start), sign * network.pools.needs[turn.step, column]
            tools.take(mounts, column - network.pools.shared, units, since, end, turn.step)


@lean_kernel
def keeps_a_tool(network: Network, step: int, before: int) -> bool:
    """Whether one stays on the machine from the step before."""
    for column in network.holding.tools[step]:
        if column >= 0 and before >= 0 and network.pools.needs[before, column]:
            return True
    return False


@lean_kernel
def _setup_of(network: Network, turn: Turn) -> int:
    machine = natural(network.machine[turn.mode])
    return (
        0 if _is_past(network, machine, turn.step) else setup_before(network.machines, machine, turn.before, turn.step)
    )


@lean_kernel
def _is_past(network: Network, machine: int, step: int) -> bool:
    """In what is left of a shop, a fixed step may stand for a fact. What that held is among the absences."""
    return bool(network.latest[step] <= network.machines.opens_at[machine])


@lean_kernel
def _stays_since(network: Network, turn: Turn, column: int) -> int:
    machine, holding = natural(network.machine[turn.mode]), network.holding
    if turn.before >= 0 and not _is_past(network, machine, turn.before):
        return turn.ended if network.pools.needs[turn.before, column] else _MOUNTED_ANEW
    state = holding.mounts[machine, column]
    is_mounted = state == MOUNTED or (state == WITH_ITS_FAMILY and holding.has_initial_family[turn.mode] > 0)
    return int(network.machines.opens_at[machine]) if is_mounted else _MOUNTED_ANEW


@lean_kernel
def _held_since(network: Network, turn: Turn, column: int, start: int) -> int:
    since = _stays_since(network, turn, column)
    if since != _MOUNTED_ANEW:
        return min(since, start)
    return setup_begin(network.machines, natural(network.machine[turn.mode]), start, _setup_of(network, turn))
