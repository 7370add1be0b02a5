"""Annealing for sums over the jobs of a permutation flow shop, in which no job skips a machine.

A sum has no speed-up like Taillard's, since every job behind a change must be timed again. But the sequences that put
one job at each of a window of places differ so little that they are timed side by side, one in each *lane* of the
processor's vectors. The same holds for those that swap it with each job there. One lane is then drawn by its cost.
"""

from typing import NamedTuple

import numpy as np

from shopbound.data.numbers import Array
from shopbound.solvers.search.compiling import lean_kernel, vector_kernel
from shopbound.solvers.search.primitives import below, copy, floats, is_over, move, natural
from shopbound.solvers.shops.network.form import Network

LANES = 32
# Behind the window, the lanes are held against the kept sequence after every so many jobs.
_JOBS_PER_LOOK = 6
_NOISES = 4096
# Of 8 moves, this many are swaps.
_SWAPS = 4


class Line(NamedTuple):
    """By job. Times have 32 bits, so that twice as many fit into a vector."""

    times: Array
    release: Array
    due: Array
    completion: Array
    tardiness: Array

    @classmethod
    def of(cls, network: Network) -> "Line":
        costs, times = network.costs, network.time.reshape(network.jobs, -1)
        due = np.clip(costs.due, -(2**52), 2**52)
        narrow = (np.array(own, np.int32, order="C") for own in (times, network.earliest[network.first[:-1]]))
        return cls(*narrow, *map(floats, (due, costs.completion, costs.tardiness)))


class Walk(NamedTuple):
    """The kept sequence, and the lanes.

    Attributes:
        ends, cost, slope: Before each place: when each machine is free, the jobs' cost, and what a delay of them costs.
        fronts, clock, totals: By lane: when each machine is free, when the job is done, and the cost so far.
        noise: Gumbel's, so that the cheapest lane less its noise is drawn as likely as exp(-cost / temperature).
    """

    sequence: Array
    best: Array
    ends: Array
    cost: Array
    slope: Array
    fronts: Array
    clock: Array
    totals: Array
    noise: Array
    state: Array

    @classmethod
    def of(cls, line: Line, sequence: Array, rng: np.random.Generator, state: Array) -> "Walk":
        jobs, machines = line.times.shape
        kept = np.zeros((jobs + 1, machines), np.int32), np.zeros(jobs + 1), np.zeros(jobs + 1)
        lanes = np.zeros((machines, LANES), np.int32), np.zeros(LANES, np.int32), np.zeros(LANES)
        return cls(sequence, sequence.copy(), *kept, *lanes, rng.gumbel(size=_NOISES + LANES), state)


@lean_kernel
def anneal_lanes(line: Line, walk: Walk, record: float, temperature: float, stop: Array) -> float:
    """Returns the least cost that it has met, if that is below the record. `best` then has that sequence."""
    (count, machines), timed = line.times.shape, 0
    while not is_over(stop, 300 + timed * (20 + 3 * machines)):
        origin, is_swap = below(walk.state, count), below(walk.state, 8) < _SWAPS
        if is_swap:
            first, width = origin, min(LANES, count - origin)
            _swap_in_lanes(line, walk, origin, width)
        else:
            width = min(LANES, count)
            first = min(max(0, origin - below(walk.state, LANES)), count - width)
            _insert_in_lanes(line, walk, origin, first, width)
        lane, timed = _draw_lane(line, walk, origin - first, first, width, temperature)
        if first + lane != origin:
            if is_swap:
                walk.sequence[origin], walk.sequence[first + lane] = walk.sequence[first + lane], walk.sequence[origin]
            else:
                move(walk.sequence, origin, first + lane)
            time_kept(line, walk, min(origin, first + lane))
            if walk.cost[count] < record:
                record = float(walk.cost[count])
                copy(walk.sequence, walk.best, count)
    return record


@vector_kernel
def _cost(line: Line, job: int, end: int) -> float:
    return float(line.completion[job] * end + line.tardiness[job] * max(0.0, end - line.due[job]))


@lean_kernel
def time_kept(line: Line, walk: Walk, first: int) -> None:
    for index in range(first, len(walk.sequence)):
        place, job = natural(index), natural(walk.sequence[natural(index)])
        time = line.release[job]
        for machine in range(line.times.shape[1]):
            time = np.int32(max(time, walk.ends[place, machine]) + line.times[job, machine])
            walk.ends[place + 1, machine] = time
        walk.cost[place + 1] = walk.cost[place] + _cost(line, job, time)
        walk.slope[place + 1] = walk.slope[place] + line.completion[job] + line.tardiness[job] * (time > line.due[job])


@vector_kernel
def _begin_lanes(walk: Walk, place: int) -> None:
    for machine in range(len(walk.fronts)):
        for lane in range(LANES):
            walk.fronts[machine, lane] = walk.ends[place, machine]
    for lane in range(LANES):
        walk.totals[lane] = walk.cost[place]


@vector_kernel
def _append(line: Line, walk: Walk, below_lane: int, in_lane: int, above_lane: int, marked: int) -> None:
    """Appends one job to the lanes below the marked one, another to that, and a third to those above."""
    low, own, high, clock = natural(below_lane), natural(in_lane), natural(above_lane), walk.clock
    mark = np.int32(marked)
    a, b, c = line.release[low], line.release[own], line.release[high]
    for lane in range(LANES):
        clock[lane] = a if np.int32(lane) < mark else b if np.int32(lane) == mark else c
    for machine in range(len(walk.fronts)):
        front, a, b, c = (
            walk.fronts[machine],
            line.times[low, machine],
            line.times[own, machine],
            line.times[high, machine],
        )
        for lane in range(LANES):
            time = a if np.int32(lane) < mark else b if np.int32(lane) == mark else c
            clock[lane] = front[lane] = np.int32(max(clock[lane], front[lane]) + time)
    for lane in range(LANES):
        job = low if lane < marked else own if lane == marked else high
        walk.totals[lane] += _cost(line, job, clock[lane])


@vector_kernel
def _append_to_all(line: Line, walk: Walk, job: int) -> None:
    clock, release = walk.clock, line.release[job]
    for lane in range(LANES):
        clock[lane] = release
    for machine in range(len(walk.fronts)):
        front, time = walk.fronts[machine], line.times[job, machine]
        for lane in range(LANES):
            clock[lane] = front[lane] = np.int32(max(clock[lane], front[lane]) + time)
    completion, tardiness, due = line.completion[job], line.tardiness[job], line.due[job]
    for lane in range(LANES):
        walk.totals[lane] += completion * clock[lane] + tardiness * max(0.0, clock[lane] - due)


@vector_kernel
def _insert_in_lanes(line: Line, walk: Walk, origin: int, first: int, width: int) -> None:
    """Lane k has the job at place `first + k`. The window holds its origin."""
    sequence = walk.sequence
    _begin_lanes(walk, first)
    for place in range(first, first + width):
        # The others keep their order, and stand one place later once the job has gone ahead of them.
        later = sequence[natural(max(first, place - 1 + (place > origin)))]
        sooner = sequence[natural(min(first + width - 1, place + (place >= origin)))]
        _append(line, walk, later, sequence[origin], sooner, place - first)


@vector_kernel
def _swap_in_lanes(line: Line, walk: Walk, origin: int, width: int) -> None:
    """Lane k swaps the job with the one k places behind it."""
    sequence = walk.sequence
    _begin_lanes(walk, origin)
    for lane in range(width):
        job = natural(sequence[natural(origin + lane)])
        walk.clock[lane] = line.release[job]
    for machine in range(len(walk.fronts)):
        for lane in range(width):
            time = line.times[natural(sequence[natural(origin + lane)]), machine]
            walk.clock[lane] = walk.fronts[machine, lane] = np.int32(
                max(walk.clock[lane], walk.fronts[machine, lane]) + time
            )
    for lane in range(width):
        walk.totals[lane] += _cost(line, natural(sequence[natural(origin + lane)]), walk.clock[lane])
    for lane in range(1, width):
        job = sequence[natural(origin + lane)]
        _append(line, walk, job, sequence[origin], job, lane)


@vector_kernel
def _draw_lane(line: Line, walk: Walk, kept: int, first: int, width: int, temperature: float) -> tuple[int, int]:
    """Times the jobs behind the window while any lane may beat the kept one. Also returns how many it timed."""
    count, noise = len(walk.sequence), walk.noise[below(walk.state, _NOISES) :]
    for lane in range(LANES):
        walk.totals[lane] -= temperature * (noise[lane] - noise[kept])
    for place in range(first + width, count):
        if not (place - first - width) % _JOBS_PER_LOOK and not _has_rival(walk, natural(place), kept, width):
            return kept, place - first
        _append_to_all(line, walk, natural(walk.sequence[natural(place)]))
    best = kept
    for lane in range(width):
        best = lane if walk.totals[lane] < walk.totals[best] else best
    return best, count - first


@vector_kernel
def _has_rival(walk: Walk, place: int, kept: int, width: int) -> bool:
    """No later job shifts by less than the least shift of a machine, and their cost is convex in that.

    A release date may take up a delay, so with those a good lane is now and then given up.
    """
    least = walk.clock
    for lane in range(LANES):
        least[lane] = np.int32(walk.fronts[0, lane] - walk.ends[place, 0])
    for machine in range(1, len(walk.fronts)):
        front, end = walk.fronts[machine], walk.ends[place, machine]
        for lane in range(LANES):
            least[lane] = min(least[lane], np.int32(front[lane] - end))
    slope = walk.slope[len(walk.sequence)] - walk.slope[place]
    for lane in range(width):  # noqa: SIM110
        if lane != kept and walk.totals[lane] + slope * least[lane] < walk.totals[kept]:
            return True
    return False
