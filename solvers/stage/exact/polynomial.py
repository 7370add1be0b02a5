"""The polynomial cases of one stage. Each function gives an optimal schedule for a shop in ticks within its scope."""

import heapq
from fractions import Fraction

import numpy as np
from scipy.optimize import linear_sum_assignment

from shopbound.data import Schedule
from shopbound.data.instances.shops import Shop
from shopbound.data.numbers import Array
from shopbound.models.plans import assigned_schedule
from shopbound.models.stage.stage import Stage


def smith(shop: Shop) -> Schedule:
    """By falling weight for each unit of time. With equal weights, the machines take the jobs in turn."""
    stage = Stage(shop)
    ratios = list(map(Fraction, stage.costs.completion.tolist(), shop.steps.shortest.tolist()))
    return _in_turn(stage, np.array(sorted(range(stage.size), key=ratios.__getitem__, reverse=True)))


def jackson(shop: Shop) -> Schedule:
    """By release date for the makespan, and by due date for the lateness. Each is first made to keep the precedence."""
    stage = Stage(shop)
    if shop.objective == "makespan":
        return _in_turn(stage, np.argsort(stage.windows[0], kind="stable"))
    return _in_turn(stage, np.argsort(Stage(shop, latest=stage.costs.due).windows[1], kind="stable"))


def moore_hodgson(shop: Shop) -> Schedule:
    """By due date; whenever a job is late, the longest so far goes to the end."""
    stage, times = Stage(shop), shop.steps.shortest.tolist()
    due, is_late = stage.costs.due, np.zeros(stage.size, dtype=bool)
    on_time, load = list[tuple[int, int]](), 0
    for job in np.argsort(due, kind="stable").tolist():
        heapq.heappush(on_time, (-times[job], job))
        load += times[job]
        if load > due[job]:
            _, longest = heapq.heappop(on_time)
            is_late[longest] = True
            load -= times[longest]
    return _in_turn(stage, np.lexsort((due, is_late)))


def equal_times(shop: Shop) -> Schedule:
    """The ends are known beforehand, so the jobs are assigned to them."""
    stage = Stage(shop)
    (group,) = stage.groups
    ends = group.times[0] * (1 + np.arange(stage.size) // len(group.machines))
    return _in_turn(stage, linear_sum_assignment(stage.costs.at(ends[:, None]))[1])


def horn(shop: Shop) -> Schedule:
    """A job that is the k-th from the end of its machine adds k times its time, so jobs are assigned to such places."""
    steps, count = shop.steps, len(shop.steps.job)
    times = np.full((count, len(shop.machines)), np.inf)
    times[steps.owner, steps.machine] = steps.time
    _, places = linear_sum_assignment((np.arange(1, count + 1)[:, None] * times[:, None]).reshape(count, -1))
    from_the_end, machine = np.divmod(places, len(shop.machines))
    return assigned_schedule(shop, steps.option_of(steps.job, machine, steps.item), -from_the_end)


def _in_turn(stage: Stage, sequence: Array) -> Schedule:
    """For machines that are all alike."""
    (group,), rank = stage.groups, np.argsort(sequence)
    return assigned_schedule(stage.shop, group.options[rank % len(group.machines), np.arange(stage.size)], rank)
