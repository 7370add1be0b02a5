"""Bounds on the makespan or the greatest lateness, by refuting ever larger values (Martin and Shmoys 1996).

A value gives each step a time window. Arcs and edge finding narrow the windows. *Shaving* supposes that a step starts
in the first part of its window, and cuts that part off if some window then closes.

Why it is valid for what it leaves out. Each step counts for its least time from its start. A slower machine, a break
or blocking only makes it hold its machine and its job for longer than that. Not so a pool, which it frees during a
break: a step that may pause is in no pool's group. Setups, absences, a common job order, pools that steps can share
and the maximum time lags from an end that is not known are dropped, which only admits more schedules.

Side 0 of a window is the soonest start, and side 1 is minus the latest end. In that mirror both follow the same rules.
"""

import math
from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from shopbound.data.numbers import Array
from shopbound.solvers.engine import Budget
from shopbound.solvers.search.primitives import is_over, kernel, lean_kernel, natural
from shopbound.solvers.shops.bounds.one_machine import Groups
from shopbound.solvers.shops.network.form import NEVER, Network, firsts, whole

NAME = "shaving"
# Edge finding takes the square of a group's size. Larger groups are left out.
_MOST_GROUP_STEPS = 150
# The first part that is tried, in typical steps. It doubles for as long as it can be cut off.
_FIRST_CUT = 0.25
# The next value lies this far from the last refuted one to the first that stood. A low one is refuted sooner.
_STRIDE = 0.2
# Of the time that is left, for one value.
_VALUE_SHARE = 0.5
# With less than this share of the time left, no value would be refuted any more.
_LEAST_SHARE = 0.15
_LOW = -NEVER // 2


class _Rules(NamedTuple):
    """Steps, followed by one for each window of downtime. The arrays with two rows have one for each side.

    Attributes:
        first_arc, target, gap: Each step's arcs: the target's side is at least the step's, plus its time and the gap.
        first_member, members: Each group's steps, nearly sorted by that side.
        first_group, groups: Each step's groups.
    """

    time: Array
    first_arc: Array
    target: Array
    gap: Array
    first_member: Array
    members: Array
    first_group: Array
    groups: Array


class _Agenda(NamedTuple):
    """Rings of the steps and the groups to look at again, each as 2 * number + side. `ends` has their two ends."""

    rings: Array
    ends: Array
    is_listed: Array
    scratch: Array


def shaving_bounds(groups: Groups, known: float, objective: Callable[[], float], budget: Budget) -> Iterator[int]:
    """Ever better bounds above the `known` one."""
    network, costs = groups.network, groups.network.costs
    if not costs.is_one_maximum or not len(network.job) or not math.isfinite(known):
        return
    rules = _rules(groups)
    agenda = _agenda(rules)
    factor, first_cut = costs.makespan + costs.lateness, int(_FIRST_CUT * network.typical)
    lowest = math.ceil(known / factor)
    standing = lowest + int(network.time.sum())
    least_seconds = _LEAST_SHARE * budget.remaining
    while budget.remaining > least_seconds:
        standing = int(min(standing, objective() / factor))
        if lowest >= standing:
            return
        value = lowest + int(_STRIDE * (standing - lowest))
        share = budget.part(_VALUE_SHARE)
        if _is_refuted(rules, agenda, _windows(groups, value), first_cut, share.flag):
            lowest = value + 1
            yield factor * lowest
        else:
            standing = value


def narrowed_middles(groups: Groups, bound: float, budget: Budget) -> Array | None:
    """The middle of each step's window if the objective is to meet this bound; None if it cannot."""
    network, rules = groups.network, _rules(groups)
    windows = _windows(groups, math.ceil(bound / (network.costs.makespan + network.costs.lateness)))
    if _is_refuted(rules, _agenda(rules), windows, NEVER, budget.flag):
        return None
    middles: Array = (windows[0] - windows[1])[: len(network.job)] / 2
    return middles


def _windows(groups: Groups, value: int) -> Array:
    network, downtime = groups.network, groups.network.machines.downtime
    due = network.costs.due[network.job] if network.costs.lateness else np.zeros_like(network.job)
    latest = np.minimum(network.latest, value + due)
    return whole([np.append(groups.limits.heads, downtime[:, 0]), -np.append(latest, downtime[:, 1])])


def _agenda(rules: _Rules) -> _Agenda:
    size = 2 * max(len(rules.time), len(rules.first_member)) + 1
    return _Agenda(*(whole(np.zeros(shape)) for shape in ((2, size), (2, 2), (2, size), (5, _MOST_GROUP_STEPS))))


def _rules(groups: Groups) -> _Rules:
    network, machines = groups.network, groups.network.machines
    steps, time = len(network.job), whole(np.append(groups.limits.times, np.diff(machines.downtime)))
    arcs = np.concatenate((network.arcs.rows(), _lags_as_arcs(network, time)))
    forwards, backwards = (arcs[np.argsort(arcs[:, side], kind="stable")] for side in (0, 1))
    sets = [*groups.exclusive_jobs()]
    for group in groups.all:
        if group.machine is not None:
            windows = np.arange(*machines.first_downtime[group.machine : group.machine + 2])
            sets.append(np.append(group.steps, steps + windows))
        elif group.pool is not None and group.is_one_at_a_time:
            sets.append(group.steps[~network.may_pause()[group.steps]])
    sets = [members for members in sets if 1 < len(members) <= _MOST_GROUP_STEPS]
    members = whole(np.concatenate([[], *sets]))
    owners = np.repeat(np.arange(len(sets)), whole([len(members) for members in sets]))
    by_step = np.argsort(members, kind="stable")
    return _Rules(
        time=time,
        first_arc=whole([firsts(forwards[:, 0], len(time)), firsts(backwards[:, 1], len(time))]),
        target=whole([forwards[:, 1], backwards[:, 0]]),
        gap=whole([forwards[:, 2], backwards[:, 2]]),
        first_member=firsts(owners, len(sets)),
        members=whole([members, members]),
        first_group=firsts(members[by_step], len(time)),
        groups=whole(owners[by_step]),
    )


def _lags_as_arcs(network: Network, time: Array) -> Array:
    """An end is a start plus a known time only for a step that has no choice and cannot pause."""
    steps, (later, earlier, most) = len(network.job), network.arcs.lags.T
    is_rigid = (network.modes_to - network.modes_from == 1) & ~network.may_pause()
    is_kept = (np.maximum(later, earlier) < 2 * steps) & ((earlier < steps) | is_rigid[earlier % steps])
    offset = np.append(np.zeros(steps, dtype=np.int64), time[:steps])
    later, earlier, most = later[is_kept], earlier[is_kept], most[is_kept]
    gap = offset[later] - offset[earlier] - most - time[later % steps]
    return np.column_stack((later % steps, earlier % steps, gap))


@kernel
def _is_refuted(rules: _Rules, agenda: _Agenda, windows: Array, first_cut: int, stop: Array) -> bool:
    """False also if the time ran out."""
    steps, trial = len(rules.time), windows.copy()
    _clear(agenda)
    for entry in range(2 * steps):
        _note(agenda, 0, entry)
    if not _narrow(rules, agenda, windows, stop):
        return True
    entry, idle = 0, 0
    while idle < 2 * steps and not is_over(stop, 10):
        step, side = entry >> 1, entry & 1
        idle += 1
        cut = first_cut
        while cut < -windows[1 - side, step] - rules.time[step] - windows[side, step]:
            for other in range(steps):
                trial[0, other] = windows[0, other]
                trial[1, other] = windows[1, other]
            trial[1 - side, step] = -(windows[side, step] + cut + rules.time[step])
            _note(agenda, 0, entry ^ 1)
            if _narrow(rules, agenda, trial, stop):
                break
            windows[side, step] += cut + 1
            _note(agenda, 0, entry)
            if not _narrow(rules, agenda, windows, stop):
                return True
            idle = 0
            cut = 2 * cut + 1
        entry = (entry + 1) % (2 * steps)
    return False


@kernel
def _narrow(rules: _Rules, agenda: _Agenda, windows: Array, stop: Array) -> bool:
    """Applies the rules until nothing changes, or the time is up. False if a window closes."""
    is_open = True
    while is_open:
        if agenda.ends[0, 0] != agenda.ends[0, 1]:
            if is_over(stop, 30):
                break
            is_open = _follow_arcs(rules, agenda, windows, _take(agenda, 0))
        elif agenda.ends[1, 0] != agenda.ends[1, 1]:
            entry = _take(agenda, 1)
            size = rules.first_member[(entry >> 1) + 1] - rules.first_member[entry >> 1]
            if is_over(stop, 3 * size * size):
                break
            is_open = _order_group(rules, agenda, windows, entry >> 1, entry & 1)
        else:
            return True
    _clear(agenda)
    return is_open


@lean_kernel
def _note(agenda: _Agenda, ring: int, entry: int) -> None:
    if not agenda.is_listed[ring, entry]:
        agenda.is_listed[ring, entry] = 1
        end = agenda.ends[ring, 1]
        agenda.rings[ring, end] = entry
        agenda.ends[ring, 1] = end + 1 if end + 1 < agenda.rings.shape[1] else 0


@lean_kernel
def _take(agenda: _Agenda, ring: int) -> int:
    begin = agenda.ends[ring, 0]
    entry: int = agenda.rings[ring, begin]
    agenda.is_listed[ring, entry] = 0
    agenda.ends[ring, 0] = begin + 1 if begin + 1 < agenda.rings.shape[1] else 0
    return entry


@lean_kernel
def _clear(agenda: _Agenda) -> None:
    for ring in range(2):
        while agenda.ends[ring, 0] != agenda.ends[ring, 1]:
            _take(agenda, ring)


@lean_kernel
def _follow_arcs(rules: _Rules, agenda: _Agenda, windows: Array, entry: int) -> bool:
    step, side = natural(entry >> 1), entry & 1
    end = windows[side, step] + rules.time[step]
    if end > -windows[1 - side, step]:
        return False
    for arc in range(rules.first_arc[side, step], rules.first_arc[side, step + 1]):
        target, start = rules.target[side, arc], end + rules.gap[side, arc]
        if start > windows[side, target]:
            windows[side, target] = start
            _note(agenda, 0, 2 * target + side)
    for at in range(rules.first_group[step], rules.first_group[step + 1]):
        _note(agenda, 1, 2 * rules.groups[at])
        _note(agenda, 1, 2 * rules.groups[at] + 1)
    return True


@lean_kernel
def _order_group(rules: _Rules, agenda: _Agenda, windows: Array, group: int, side: int) -> bool:
    """Delays each step behind those that it must follow. False if some steps do not fit between their limits."""
    members = rules.members[side, rules.first_member[group] : rules.first_member[group + 1]]
    count, scratch = len(members), agenda.scratch
    heads, limits, times, raised = scratch[0], scratch[1], scratch[2], scratch[3]
    for index in range(count):
        step, place = members[index], index
        while place and windows[side, members[place - 1]] > windows[side, step]:
            members[place] = members[place - 1]
            place -= 1
        members[place] = step
    longest = 0
    for index in range(count):
        step = natural(members[index])
        heads[index] = raised[index] = windows[side, step]
        limits[index] = -windows[1 - side, step]
        times[index] = rules.time[step]
        longest = max(longest, times[index])
    for index in range(count):
        if not _find_edges(scratch, count, limits[index], longest):
            return False
    for index in range(count):
        # A step that cannot end before another's latest start follows it.
        soonest_end, done = heads[index] + times[index], _LOW
        for other in range(count):
            if heads[other] >= soonest_end:
                break
            if other != index and limits[other] - times[other] < soonest_end:
                done = max(done, heads[other]) + times[other]
        start = max(raised[index], done)
        if start > heads[index]:
            windows[side, members[index]] = start
            _note(agenda, 0, 2 * members[index] + side)
    return True


@lean_kernel
def _find_edges(scratch: Array, count: int, limit: int, longest: int) -> bool:
    """A step that does not fit within the limit beside some of those that must, follows them all (Nuijten 1994)."""
    heads, limits, times, raised, done_from = scratch[0], scratch[1], scratch[2], scratch[3], scratch[4]
    work, done = 0, _LOW
    for back in range(count):
        index = natural(count - 1 - back)
        is_inside = limits[index] <= limit
        work += times[index] if is_inside else 0
        done = max(done, heads[index] + work if is_inside else _LOW)
        done_from[index] = done
    if done + longest <= limit:
        return True
    done_before = _LOW
    for index in range(count):
        if limits[index] <= limit:
            done_before = max(done_before, heads[index] + work)
            work -= times[index]
        elif done_before + times[index] > limit:
            raised[index] = max(raised[index], done)
        elif heads[index] + work + times[index] > limit:
            raised[index] = max(raised[index], done_from[index])
    return done <= limit
