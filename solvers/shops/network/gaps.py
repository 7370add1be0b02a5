"""Putting a step between two others on its machine, or last, with all that it holds there."""

from shopbound.data.numbers import Array
from shopbound.solvers.search.primitives import large_kernel, lean_kernel, natural
from shopbound.solvers.shops.network import profile
from shopbound.solvers.shops.network.calendars import set_up_at
from shopbound.solvers.shops.network.form import NEVER, Network
from shopbound.solvers.shops.network.holding import holds
from shopbound.solvers.shops.network.holding.holds import Turn
from shopbound.solvers.shops.network.trial import Trial, turn_of


@lean_kernel
def fit(network: Network, trial: Trial, mode: Array, turn: Turn, behind: int, time: int) -> tuple[int, int]:
    """The first start from `time` on, and its end. Both are `NEVER` if `behind`, unless -1, would have to move."""
    if behind >= 0 and _is_in_the_way(network, trial, turn, time + network.time[turn.mode], behind):
        return NEVER, NEVER
    if not holds.holds_on(network, natural(network.machine[turn.mode])):
        start, end, _ = profile.fit(network, trial.profile, natural(turn.step), turn.mode, time)
        return (NEVER, NEVER) if behind >= 0 and _is_in_the_way(network, trial, turn, end, behind) else (start, end)
    # A tool that stayed on the machine for the step behind is free for this one.
    _reserve_tools(network, trial, mode, turn.before, behind, -1)
    start, end, _ = holds.fit(network, trial.profile, trial.mounts, turn, time, behind < 0)
    fits = behind < 0 or _leaves_room(network, trial, mode, turn, start, end, natural(behind))
    _reserve_tools(network, trial, mode, turn.before, behind, 1)
    return (start, end) if fits else (NEVER, NEVER)


@lean_kernel
def lacks_a_tool(network: Network, trial: Trial, turn: Turn, start: int, end: int) -> bool:
    is_held = holds.holds_on(network, natural(network.machine[turn.mode]))
    return is_held and holds.shortage(network, trial.mounts, turn, start, end)[0] > 0


@lean_kernel
def enter(network: Network, trial: Trial, mode: Array, step: int, sign: int) -> None:
    """For a step that has its times and its neighbours. With a `sign` of -1, the last one to enter leaves again."""
    reserve(network, trial, mode, step, sign)
    behind = trial.next_on_machine[step]
    if behind >= 0 and holds.holds_on(network, natural(network.machine[mode[step]])):
        for its_sign in range(-1, 2, 2):
            reserve(network, trial, mode, natural(behind), its_sign)
            trial.previous[behind] = step if sign > 0 else trial.previous[step]


@large_kernel
def reserve(network: Network, trial: Trial, mode: Array, step: int, sign: int) -> None:
    """A `sign` of -1 gives back what the step holds."""
    machine, start, end = natural(network.machine[mode[step]]), trial.times[step], trial.times[len(network.job) + step]
    if profile.needs_pools(network, step):
        profile.take(network, trial.profile, network.pools.needs[step], sign, step, machine, start, end)
    if holds.holds_on(network, machine):
        turn = turn_of(trial, step, mode[step], trial.previous[step])
        holds.reserve(network, trial.profile, trial.mounts, turn, start, end, sign)


@lean_kernel
def _reserve_tools(network: Network, trial: Trial, mode: Array, before: int, step: int, sign: int) -> None:
    if step >= 0:
        start, end = trial.times[step], trial.times[len(network.job) + step]
        holds.reserve_tools(network, trial.mounts, turn_of(trial, step, mode[step], before), start, end, sign)


@lean_kernel
def _leaves_room(network: Network, trial: Trial, mode: Array, turn: Turn, start: int, end: int, behind: int) -> bool:
    """Whether both the step and the one behind it have all that they need."""
    if _is_in_the_way(network, trial, turn, end, behind) or lacks_a_tool(network, trial, turn, start, end):
        return False
    old, new = turn_of(trial, behind, mode[behind], turn.before), Turn(behind, mode[behind], turn.step, end)
    its_start, its_end = trial.times[behind], trial.times[len(network.job) + behind]
    return holds.may_follow(network, trial.profile, trial.mounts, old, new, its_start, its_end)


@lean_kernel
def _is_in_the_way(network: Network, trial: Trial, turn: Turn, end: int, behind: int) -> bool:
    machine = natural(network.machine[turn.mode])
    return bool(set_up_at(network.machines, machine, turn.step, end, natural(behind)) > trial.times[natural(behind)])
