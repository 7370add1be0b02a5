"""A bound for permutation flow shops of few jobs: dynamic programming over the sets of jobs that come first.

All orders of a set share one *state*. It has the least cost of any of them, the least maximum lateness, and for each
machine and family the soonest time at which any of them leaves the machine set up. No order does better in any of
these, and no job gains by a later start. A pass drops the states that cannot stay below a *limit*, which makes the
others later and dearer. So lower limits are tried too.

Why it is valid for what it leaves out. Conflicts, pools and maximum time lags only delay jobs. Precedence counts for
the order and the heads. A setup does not pause here. Earliness and the cost of setups are never negative.
"""

from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from shopbound.data.numbers import Array
from shopbound.solvers.engine import Budget
from shopbound.solvers.search.primitives import HUGE, is_over, lean_kernel, natural
from shopbound.solvers.shops.network.calendars import first_fit
from shopbound.solvers.shops.network.form import Costs, Machines, Network, whole
from shopbound.solvers.shops.network.limits import Limits
from shopbound.solvers.shops.network.parts import with_shortest_setups

NAME = "sets"
# The times of one level's states take four bytes each.
_MOST_TIMES, _LATEST_TIME = 30_000_000, 2**31 - 1
# The limits are bisected until they are this share of the first gap apart.
_RESOLUTION = 0.1
_NANOSECONDS_PER_OPERATION = 6
_SET, _COST, _LATENESS = range(3)
_GAVE_UP, _NO_STATE = -HUGE, -1


class _Line(NamedTuple):
    """The first five are by job and machine. `waits` come after an operation.

    Attributes:
        setups: By family before, and then by family after and machine in one row.
        predecessors: For each job, as bits.
        holds: By machine, whether a job stays until its next operation starts.
    """

    times: Array
    heads: Array
    latest: Array
    waits: Array
    tails: Array
    family: Array
    setups: Array
    predecessors: Array
    by_due: Array
    holds: Array
    machines: Machines
    costs: Costs


class _States(NamedTuple):
    """Two levels, which take turns. `place` is each set's within its level."""

    values: Array
    ready: Array
    place: Array


class _Children(NamedTuple):
    """By job, if it comes next: when it leaves each machine, and its cost; `HUGE` if it may not. The others are by
    machine, for the jobs that are due up to some date."""

    leaves: Array
    costs: Array
    loads: Array
    tails: Array


def set_bounds(limits: Limits, known: float, objective: Callable[[], float], budget: Budget) -> Iterator[int]:
    """Ever better bounds. There must be a schedule, and the horizon must fit 31 bits."""
    line, (jobs, machines) = _line_of(limits), (limits.network.jobs, limits.network.machines.count)
    width = line.setups.shape[1]
    room = min(_MOST_TIMES // width, 2**jobs) + jobs
    states = _States(
        np.empty((2, room, 3), np.int64), np.empty((2, room, width), np.int32), np.empty(2**jobs, np.int32)
    )
    children = _Children(
        np.zeros((jobs, machines), np.int32), *(whole([0] * size) for size in (jobs, machines, machines))
    )
    low, high = int(max(known, -HUGE // 2)), int(objective())
    step, limit = max(1, int(_RESOLUTION * (high - low))), (low + high + 1) // 2
    while low < limit and not budget.expired:
        states.place[:] = _NO_STATE
        found = _least_below(line, states, children, limit, budget.flag)
        if found > low:
            yield (low := found)
        if found < limit:
            high = limit - 1
        high = min(high, int(objective()))
        # While every limit holds, the best schedule may be optimal.
        limit = high if high == objective() else (low + high + 1) // 2
        if high < objective() and high - low < step:
            return


def _line_of(limits: Limits) -> _Line:
    network, machines = limits.network, limits.network.machines
    times, heads, latest, tails = (
        values.reshape(network.jobs, -1) for values in (limits.times, limits.heads, limits.latest, limits.job_tails)
    )
    waits = tails - np.pad(times + tails, ((0, 0), (0, 1)))[:, 1:]
    family, setups = _families_and_setups(network)
    predecessors = np.zeros(network.jobs, dtype=np.int64)
    earlier, later = network.job[network.arcs.rows()[:, :2].T]
    np.bitwise_or.at(predecessors, later, (earlier != later) << earlier)
    holds = machines.blocks if len(machines.blocks) else np.zeros(machines.count)
    tables = [*map(whole, (times, heads, latest, waits, tails, family)), np.array(setups, np.int32, order="C")]
    tables += map(whole, (predecessors, np.argsort(network.costs.due), holds))
    return _Line._make((*tables, machines, network.costs))


def _families_and_setups(network: Network) -> tuple[Array, Array]:
    """With the shortest setups, no job can start sooner than if it came next."""
    machines = with_shortest_setups(network).machines
    if not len(machines.setups):
        return np.zeros(network.jobs), np.zeros((1, machines.count))
    setups = machines.setups.transpose(1, 2, 0)
    return machines.family[network.first[:-1]], setups.reshape(len(setups), -1)


@lean_kernel
def _least_below(line: _Line, states: _States, children: _Children, limit: int, stop: Array) -> int:
    """A bound of at most the limit."""
    jobs, count, costs, least = len(line.times), 1, line.costs, limit
    states.values[0, 0, _SET], states.values[0, 0, _COST], states.values[0, 0, _LATENESS] = 0, 0, -HUGE
    for column in range(states.ready.shape[2]):
        states.ready[0, 0, column] = 0
    for level in range(jobs):
        now, made = level & 1, 0
        effort = _NANOSECONDS_PER_OPERATION * (jobs - level) * (line.times.shape[1] + states.ready.shape[2] // 8 + 4)
        for index in range(count):
            if is_over(stop, effort) or made + jobs > states.values.shape[1]:
                return _GAVE_UP
            state = states.values[now, index]
            if _bound_and_children(line, state, states.ready[now, index], children) >= limit:
                continue
            for job in range(jobs):
                if children.costs[job] < HUGE and not line.predecessors[job] & ~state[_SET]:
                    end = children.leaves[job, line.times.shape[1] - 1]
                    cost, lateness = state[_COST] + children.costs[job], max(state[_LATENESS], end - costs.due[job])
                    if level == jobs - 1:
                        least = min(least, cost + costs.lateness * lateness + costs.makespan * end)
                    else:
                        made += _merge(
                            line, states, 1 - now, made, state[_SET] | 1 << job, cost, lateness, children, job
                        )
        count = made
    return int(least)


@lean_kernel
def _bound_and_children(line: _Line, state: Array, ready: Array, children: _Children) -> int:
    """Each job costs at least what it does if it comes next. And on each machine, the last of those that are due by a
    date ends after all their work."""
    machines, costs, loads, tails = line.times.shape[1], line.costs, children.loads, children.tails
    has_maximum, total, lateness, makespan = costs.makespan + costs.lateness > 0, state[_COST], state[_LATENESS], 0
    for machine in range(machines if has_maximum else 0):
        loads[machine] = tails[machine] = HUGE
        for column in range(machine, len(ready), machines):
            loads[machine] = min(loads[machine], ready[column])
    for job in line.by_due:
        children.costs[job] = HUGE
        if state[_SET] >> job & 1:
            continue
        end = _time_next(line, ready, children.leaves[job], job)
        if end == HUGE:
            return HUGE
        late_by = end - costs.due[job]
        cost = costs.completion[job] * end + (costs.tardiness[job] * late_by + costs.late[job] if late_by > 0 else 0)
        children.costs[job], total = cost, total + cost
        for machine in range(machines if has_maximum else 0):
            loads[machine] += line.times[job, machine]
            tails[machine] = min(tails[machine], line.tails[job, machine])
            end = max(end, loads[machine] + tails[machine])
        lateness, makespan = max(lateness, end - costs.due[job]), max(makespan, end)
    return int(total + costs.lateness * lateness + costs.makespan * makespan)


@lean_kernel
def _time_next(line: _Line, ready: Array, leaves: Array, job: int) -> int:
    """Returns the job's completion, or `HUGE` if it misses a latest end."""
    machines, arrival, end = line.times.shape[1], 0, 0
    has_calendars = len(line.machines.downtime) + len(line.machines.breaks) > 0
    for machine in range(machines):
        start = max(arrival, ready[natural(line.family[job] * machines + machine)], line.heads[job, machine])
        end = start + line.times[job, machine]
        if has_calendars:
            start, end = first_fit(line.machines, machine, start, line.times[job, machine])
        if end > line.latest[job, machine]:
            return HUGE
        if machine and line.holds[machine - 1]:
            leaves[machine - 1] = start
        leaves[machine], arrival = end, end + line.waits[job, machine]
    return int(end)


@lean_kernel
def _merge(
    line: _Line,
    states: _States,
    level: int,
    count: int,
    members: int,
    cost: int,
    lateness: int,
    children: _Children,
    job: int,
) -> int:
    """Into the state of these members, of which the job is the last. Returns how many new places it took."""
    is_new = states.place[members] == _NO_STATE
    place = count if is_new else int(states.place[members])
    state, ready = states.values[level][natural(place)], states.ready[level][natural(place)]
    if is_new:
        states.place[members], state[_SET], state[_COST], state[_LATENESS] = place, members, cost, lateness
        for column in range(len(ready)):
            ready[column] = _LATEST_TIME
    state[_COST], state[_LATENESS] = min(state[_COST], cost), min(state[_LATENESS], lateness)
    leaves, setups = children.leaves[job], line.setups[line.family[job]]
    for first in range(0, len(ready), len(leaves)):
        for machine in range(len(leaves)):
            column = natural(first + machine)
            ready[column] = min(ready[column], leaves[machine] + setups[column])
    return int(is_new)
