"""Bounds for flow shops with one job order and no skipped machine, from mixtures of paths.

A completion is at least as late as any path through the grid of positions and machines is long. So a weighted mean of
paths is a bound that is linear in the choice of jobs, and one assignment finds its least value. Any weights are valid,
and the rounds only tune them. They are whole numbers, small enough for the assignment to be exact in floats.

Why they are valid for what they leave out. A path needs only that a machine takes the jobs in their order and a job
its machines in theirs, each for at least its time. Every other rule keeps that, and only delays jobs or removes orders.
"""

import math
from collections.abc import Iterator
from fractions import Fraction
from itertools import count

import numpy as np
from scipy.optimize import linear_sum_assignment

from shopbound.data.numbers import Array
from shopbound.solvers.engine import Budget
from shopbound.solvers.engine.run import Proof
from shopbound.solvers.search.primitives import lean_kernel
from shopbound.solvers.shops.network.form import ROUTED, Network

NAME = "paths"
_MOST_JOBS, _MOST_ROUNDS = 500, 3000
_EXACT_UP_TO, _FINEST_WEIGHT, _COARSEST_WEIGHT = 2**50, 2**20, 2**8
# How much longer than the others a path must be to take most of the weight: at first, in typical steps for each job.
_SOFTNESS = 0.04
# How far a machine's weight follows its share of the longest path.
_MACHINE_STEP = 8.0
# Under a work limit: a round's cost, and that for each pair of jobs.
_NANOSECONDS, _NANOSECONDS_PER_PAIR = 60_000, 80


def is_line(network: Network) -> bool:
    is_full = len(network.job) == network.jobs * network.machines.count == len(network.time)
    return network.kind == ROUTED and network.one_order and is_full and 1 < network.jobs <= _MOST_JOBS


def path_bounds(network: Network, budget: Budget, any_makespan: bool = False) -> Iterator[Proof]:
    """For the terms that paths can bound. The others cost at least 0, which lateness need not.

    Without setups a makespan has better bounds, but none with as short a witness.
    """
    costs = network.costs
    if not is_line(network) or costs.lateness:
        return
    if costs.completion.min() or costs.tardiness.min():
        yield from _by_positions(network, budget)
    elif costs.makespan and len(network.machines.setups):
        yield from _by_successors(network, budget)
    elif costs.makespan and any_makespan:
        yield from _by_positions(network, budget)


def _whole_weight(largest_cost: float) -> int:
    """The weight that stands for 1; 0 if the numbers leave no room for one."""
    weight = min(_FINEST_WEIGHT, int(_EXACT_UP_TO / max(1.0, largest_cost)))
    return weight if weight >= _COARSEST_WEIGHT else 0


def _rounds(network: Network, budget: Budget) -> Iterator[int]:
    for number in count(1):
        yield number
        budget.spend(_NANOSECONDS + _NANOSECONDS_PER_PAIR * network.jobs**2)
        if budget.expired or number == _MOST_ROUNDS:
            return


def _by_successors(network: Network, budget: Budget) -> Iterator[Proof]:
    """Each path follows the first job to one machine, stays there, and follows the last job out.

    The last node of the assignment stands before the first job and after the last.
    """
    jobs, family = network.jobs, network.machines.family.reshape(network.jobs, -1).T
    times = network.time.reshape(jobs, -1).T
    lengths = np.zeros((len(times), jobs + 1, jobs + 1))
    lengths[:, :jobs, :jobs] = [network.machines.lookup.table(machine, own) for machine, own in enumerate(family)]
    lengths[:, :jobs, jobs] = times.sum(axis=0) - np.cumsum(times, axis=0)
    lengths[:, jobs, :jobs] = np.cumsum(times, axis=0) - times + network.earliest[network.first[:-1]]
    lengths[:, :jobs] += times[:, :, None]
    one, preference = _whole_weight(lengths.max() * (jobs + 1)), np.zeros(len(times))
    for number in _rounds(network, budget) if one else ():
        shares = np.exp(preference - preference.max())
        weights = np.floor(one * shares / shares.sum())
        mixed = np.tensordot(weights, lengths, axes=1)
        np.fill_diagonal(mixed, np.inf)
        nodes, successors = linear_sum_assignment(mixed)
        bound = network.costs.makespan * Fraction(int(mixed[nodes, successors].sum()), int(weights.sum()))
        yield Proof(bound, {"kind": "successors", "weights": weights, "costs": mixed})
        by_machine = lengths[:, nodes, successors].sum(axis=1)
        preference += _MACHINE_STEP * (by_machine / by_machine.mean() - 1) / math.sqrt(number)


def _by_positions(network: Network, budget: Budget) -> Iterator[Proof]:
    """Paths end at each position, with what a unit of its completion costs at least.

    Tardiness is least if the due dates are sorted into the positions, and any share of a lateness bounds it from below.
    The weights are those of the longest paths for a running mean of the assignments.
    """
    jobs, costs = network.jobs, network.costs
    times = np.column_stack((network.earliest[network.first[:-1]], network.time.reshape(jobs, -1))).astype(float)
    due, plain, tardy = np.sort(costs.due), int(costs.completion.min()), int(costs.tardiness.min())
    # What a job's completion costs beyond the least weight, even if it is alone.
    rest = sum(int(a) * int(b) for a, b in zip(costs.completion - plain, times.sum(axis=1)))
    one = _whole_weight((plain + tardy + costs.makespan) * jobs * jobs * times.sum(axis=1).max())
    mean = np.tile(times.mean(axis=0), (jobs, 1))
    ends = np.zeros_like(mean)
    for number in _rounds(network, budget) if one else ():
        softness = _SOFTNESS * jobs * network.typical / math.sqrt(number)
        _soft_ends(mean, softness, ends)
        shares = np.floor(one * (1 + np.tanh((ends[:, -1] - due) / (4 * softness))) / 2).astype(np.int64)
        supply = plain * one + tardy * shares
        supply[-1] += costs.makespan * one
        flow, upwards = np.zeros((2, *mean.shape), dtype=np.int64)
        _flow_back(ends, mean, softness, supply, flow, upwards)
        priced = flow @ times.T
        positions, chosen = linear_sum_assignment(priced)
        allowance = tardy * sum(int(share) * int(date) for share, date in zip(shares, due)) if tardy else 0
        bound = rest + Fraction(int(priced[positions, chosen].sum()) - allowance, one)
        yield Proof(bound, {"kind": "positions", "scale": one, "shares": shares, "flow": flow, "upwards": upwards})
        mean += (times[chosen] - mean) * 2 / (number + 2)


@lean_kernel
def _soft_ends(times: Array, softness: float, ends: Array) -> None:
    """Longest paths, with a soft maximum. Column 0 is the release date, which does not follow the one before."""
    for position in range(times.shape[0]):
        ends[position, 0] = times[position, 0]
        for column in range(1, times.shape[1]):
            ready = ends[position, column - 1]
            if position:
                free = ends[position - 1, column]
                ready = max(ready, free) + softness * math.log1p(math.exp(-abs(ready - free) / softness))
            ends[position, column] = ready + times[position, column]


@lean_kernel
def _flow_back(ends: Array, times: Array, softness: float, supply: Array, flow: Array, upwards: Array) -> None:
    """The weight of the paths through each cell, and the part of it that goes on to the position before.

    It is split in whole numbers, so none is lost or made.
    """
    last_position, last_column = flow.shape[0] - 1, flow.shape[1] - 1
    for position in range(last_position + 1):
        for column in range(last_column + 1):
            flow[position, column] = supply[position] if column == last_column else 0
    for position in range(last_position, -1, -1):
        for column in range(last_column, 0, -1):
            weight = flow[position, column]
            if position:
                start = ends[position, column] - times[position, column]
                share = math.exp(min(0.0, ends[position - 1, column] - start) / softness)
                upwards[position, column] = min(weight, int(weight * share))
                flow[position - 1, column] += upwards[position, column]
            flow[position, column - 1] += weight - upwards[position, column]
