"""One stage as the search reads it, and the machines' lists with the summaries of their stretches."""

from typing import NamedTuple

import numpy as np

from shopbound.data.instances.rules.changeovers.lookup import NO_FAMILY
from shopbound.data.numbers import Array
from shopbound.solvers.search.primitives import floats, ints, large_kernel, lean_kernel, natural
from shopbound.solvers.shops.network.calendars import first_fit, setup_of_families, working_span
from shopbound.solvers.shops.network.form import NEVER, Machines, Network, firsts

# Entries of `Line.aims`: the makespan and the greatest lateness that the search tries to get down to.
LAST_END, WORST_LATENESS = range(2)


class Prices(NamedTuple):
    """What the search pays for a unit of setup, of a machine's last end, and of an end or a lateness beyond its aim."""

    setup: float
    load: float
    late_end: float
    late_job: float


class Line(NamedTuple):
    """Its jobs are the network's steps.

    Attributes:
        times: By machine and job, with 0 where it may not run.
        first_choice, choices: Each job's machines, the quickest first.
        soonest: The start that a job does not go below. With earliness it is above `earliest` for a job that waits.
        has_calendars: Whether any machine has downtime or breaks.
    """

    machines: Machines
    times: Array
    first_choice: Array
    choices: Array
    earliest: Array
    soonest: Array
    latest: Array
    due: Array
    completion: Array
    tardiness: Array
    earliness: Array
    late: Array
    prices: Prices
    aims: Array
    has_calendars: bool

    @classmethod
    def of(cls, network: Network, prices: Prices, rng: np.random.Generator) -> "Line":
        (modes, steps), machines, costs = network.modes(), network.machines, network.costs
        times = np.zeros((machines.count, len(network.job)), dtype=np.int64)
        times[network.machine[modes], steps] = network.time[modes]
        by_time = np.lexsort((rng.random(len(modes)), network.time[modes], steps))
        return cls(
            machines=machines,
            times=times,
            first_choice=firsts(steps, len(network.job)),
            choices=ints(network.machine[modes[by_time]]),
            earliest=network.earliest,
            soonest=network.earliest.copy(),
            latest=network.latest,
            due=ints(costs.due[network.job]),
            completion=floats(costs.completion[network.job]),
            tardiness=floats(costs.tardiness[network.job]),
            earliness=floats(costs.earliness[network.job]),
            late=floats(costs.late[network.job]),
            prices=prices,
            aims=ints([NEVER, NEVER]),
            has_calendars=bool(len(machines.downtime) or len(machines.breaks)),
        )


class Lists(NamedTuple):
    """By machine and place. All but `jobs` have an entry more, and speak of the jobs before the place.

    So the difference of two entries sums up the stretch between them.

    Attributes:
        family, end: Of the job just before the place; at place 0, what the machine begins with.
        setups, idle: The time spent on setups, and that spent waiting.
        sums: The objective's sums over the jobs.
        cost: What the search pays for the jobs and their setups.
        slope: What it pays more if all of them end a unit later.
        lates: What those that are late cost for being so.
        worst: The greatest lateness.
        machine_of, place_of: By job.
    """

    jobs: Array
    lengths: Array
    family: Array
    end: Array
    setups: Array
    idle: Array
    worst: Array
    sums: Array
    cost: Array
    slope: Array
    lates: Array
    machine_of: Array
    place_of: Array

    @classmethod
    def empty(cls, line: Line) -> "Lists":
        count, jobs = line.times.shape
        shape = count, int(np.count_nonzero(line.times, axis=1).max()) + 1
        listed, family, end, setups, idle, worst = (np.zeros(shape, np.int64) for _ in range(6))
        family[:, 0], worst[:, 0] = line.machines.opening, -NEVER
        end[:, 0] = np.where(line.machines.opening == NO_FAMILY, 0, line.machines.opens_at)
        by_job = (np.zeros(jobs, np.int64) for _ in range(2))
        summed = (np.zeros(shape) for _ in range(4))
        return cls(listed, np.zeros(count, np.int64), family, end, setups, idle, worst, *summed, *by_job)


@lean_kernel
def setup_of(line: Line, machine: int, before: int, after: int) -> int:
    """Between two families. Either may be `NO_FAMILY`, at an end of a list."""
    if before == NO_FAMILY or after == NO_FAMILY or not len(line.machines.setups):
        return 0
    return setup_of_families(line.machines, machine, before, after)


@lean_kernel
def end_of(line: Line, machine: int, job: int, free: int, setup: int) -> int:
    """When the job ends if it comes next."""
    time = line.times[machine, job]
    if not line.has_calendars:
        return int(max(free + setup, line.soonest[job]) + time)
    ready = working_span(line.machines, machine, free, setup)[1] if setup else free
    return first_fit(line.machines, machine, max(ready, line.soonest[job]), time)[1]


@lean_kernel
def job_sums(line: Line, job: int, end: int) -> float:
    lateness = end - line.due[job]
    own = line.tardiness[job] * lateness + line.late[job] if lateness > 0 else -line.earliness[job] * lateness
    return float(line.completion[job] * end + own)


@lean_kernel
def job_cost(line: Line, job: int, end: int) -> float:
    beyond = max(0, end - line.due[job] - line.aims[WORST_LATENESS]) if line.prices.late_job else 0
    return job_sums(line, job, end) + line.prices.late_job * beyond


@lean_kernel
def end_cost(line: Line, end: int) -> float:
    """For a machine that is done at this time."""
    return float(line.prices.load * end + line.prices.late_end * max(0, end - line.aims[LAST_END]))


@lean_kernel
def list_cost(line: Line, lists: Lists, machine: int) -> float:
    length = natural(lists.lengths[machine])
    return float(lists.cost[machine, length] + (end_cost(line, lists.end[machine, length]) if length else 0))


@large_kernel
def sum_up(line: Line, lists: Lists, machine: int, first: int) -> None:
    """Times a list from this place on."""
    for index in range(first, lists.lengths[machine]):
        place, job = natural(index), natural(lists.jobs[machine, natural(index)])
        family, free = line.machines.family[job], lists.end[machine, place]
        setup = setup_of(line, machine, lists.family[machine, place], family)
        end = end_of(line, machine, job, free, setup)
        lateness = end - line.due[job]
        slope = line.completion[job] + line.tardiness[job] * (lateness > 0)
        slope += line.prices.late_job * (lateness > line.aims[WORST_LATENESS])
        lists.family[machine, place + 1], lists.end[machine, place + 1] = family, end
        lists.setups[machine, place + 1] = lists.setups[machine, place] + setup
        lists.idle[machine, place + 1] = lists.idle[machine, place] + end - free - setup - line.times[machine, job]
        lists.worst[machine, place + 1] = max(lists.worst[machine, place], lateness)
        lists.sums[machine, place + 1] = lists.sums[machine, place] + job_sums(line, job, end)
        lists.cost[machine, place + 1] = (
            lists.cost[machine, place] + job_cost(line, job, end) + line.prices.setup * setup
        )
        lists.slope[machine, place + 1] = lists.slope[machine, place] + slope
        lists.lates[machine, place + 1] = lists.lates[machine, place] + line.late[job] * (lateness > 0)
        lists.machine_of[job], lists.place_of[job] = machine, place
