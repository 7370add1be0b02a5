"""With earliness, the earliest times for an order are not its best. This pushes steps later while that pays.

From the back of the list, each early job is moved with its *train*: all steps that it would push without slack. The
result is the best timing unless several trains would have to push one step together.
"""

from shopbound.solvers.search.primitives import copy, lean_kernel, natural
from shopbound.solvers.shops.general.lists.walk import Walk
from shopbound.solvers.shops.network.calendars import setup_between
from shopbound.solvers.shops.network.form import NEVER, ROUTED, Network
from shopbound.solvers.shops.network.trial import TIMED, Trial

# A train is given up once it would cost this many times what its first step gains.
_HOPELESS = 4


def can_be_pushed(network: Network) -> bool:
    """Only where nothing but arcs and the next step on its machine can be in a step's way."""
    machines, costs = network.machines, network.costs
    tables = (
        network.conflicts,
        network.pools.needs,
        network.arcs.lags,
        machines.downtime,
        machines.breaks,
        machines.blocks,
    )
    is_plain = network.kind == ROUTED and not any(map(len, tables))
    return is_plain and bool(costs.earliness.any()) and not costs.makespan and not costs.lateness


@lean_kernel
def push_early_jobs(network: Network, trial: Trial, walk: Walk) -> None:
    """Fills `walk.delayed`."""
    count, behind = len(walk.order), trial.next_on_machine
    copy(trial.times, walk.delayed, 2 * count)
    for machine in range(len(trial.last)):
        trial.last[machine] = -1
    for place in range(count - 1, -1, -1):
        step = natural(walk.order[natural(place)])
        machine = natural(network.machine[natural(walk.mode[step])])
        behind[step] = trial.last[machine]
        trial.last[machine] = step
        while _slope(network, walk, step)[0] < 0:
            length, shift = _gather_train(network, trial, walk, step)
            trial.tallies[TIMED] += 2 * length
            if shift <= 0:
                break
            for member in walk.path[:length]:
                walk.delayed[natural(member)] += shift
                walk.delayed[natural(count + member)] += shift


@lean_kernel
def _slope(network: Network, walk: Walk, step: int) -> tuple[int, int]:
    """What a unit of delay costs at this step, and for how many units that holds."""
    costs, job, end = network.costs, natural(network.job[step]), walk.delayed[natural(len(walk.order) + step)]
    room = network.latest[step] - end
    if network.next_step[step] >= 0:
        return 0, room
    if end < costs.due[job]:
        return costs.completion[job] - costs.earliness[job], min(room, costs.due[job] - end)
    return costs.completion[job] + costs.tardiness[job], 0 if costs.late[job] and end == costs.due[job] else room


@lean_kernel
def _gather_train(network: Network, trial: Trial, walk: Walk, first: int) -> tuple[int, int]:
    """Fills `walk.path`. Returns its length, and how far it can go with a gain."""
    arcs, count, train, marks = network.arcs, len(walk.order), walk.path, walk.marks
    marks[-1] += 1
    train[0] = first
    marks[first] = marks[-1]
    length, done, total, shift = 1, 0, 0, NEVER
    gain = -_slope(network, walk, first)[0]
    while done < length:
        step = natural(train[natural(done)])
        done += 1
        slope, room = _slope(network, walk, step)
        total += slope
        shift = min(shift, room)
        if shift <= 0 or total > _HOPELESS * gain:
            return done, 0
        end, last_arc = walk.delayed[natural(count + step)], arcs.first_out[step + 1]
        for arc in range(arcs.first_out[step], last_arc + (trial.next_on_machine[step] >= 0)):
            if arc < last_arc:
                later, gap = natural(arcs.later[natural(arc)]), arcs.gap_out[natural(arc)]
            else:
                later = natural(trial.next_on_machine[step])
                gap = setup_between(network.machines, network.machine[natural(walk.mode[step])], step, later)
            if marks[later] == marks[-1]:
                continue
            if walk.delayed[later] > end + gap:
                shift = min(shift, walk.delayed[later] - end - gap)
            else:
                marks[later] = marks[-1]
                train[natural(length)] = later
                length += 1
    return length, shift if total < 0 else 0
