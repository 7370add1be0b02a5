"""A schedule in plain Python, which comes at once where kernels run as Python would take minutes.

The jobs are taken one after another, and each step goes behind all that its machine and its pools have so far. It
knows nothing of latest ends, maximum time lags or blocking, so its schedule may not be valid.
"""

from bisect import bisect_right
from operator import itemgetter

import numpy as np

from shopbound.data.numbers import Array
from shopbound.solvers.shops.network.calendars import setup_before
from shopbound.solvers.shops.network.form import Network, Solution, whole
from shopbound.solvers.shops.network.limits import Limits

_MOST_UNITS = 500


class _Unit:
    """One of a pool. The k-th is absent whenever fewer than k are there."""

    def __init__(self, network: Network, pool: int, number: int) -> None:
        moments, is_absent = network.pools.moments, network.pools.levels[:-1, pool] < number
        self.free, self._absences = 0, np.column_stack((moments[:-1], moments[1:]))[is_absent].tolist()

    def back_at(self, start: int, end: int) -> int:
        """The end of its first absence within this span; else the start."""
        at = bisect_right(self._absences, start, key=itemgetter(1))
        return int(self._absences[at][1]) if at < len(self._absences) and self._absences[at][0] < end else start


def appended(limits: Limits, sequence: Array) -> Solution | None:
    """The sequence keeps the arcs. None for a shop with conflicts, tools, crews for setups or very large pools."""
    network, machines, arcs = limits.network, limits.network.machines, limits.network.arcs
    capacities = network.pools.levels[-1].tolist()
    if len(network.conflicts) or network.holds or sum(capacities) > _MOST_UNITS:
        return None
    pools = [[_Unit(network, pool, k + 1) for k in range(capacity)] for pool, capacity in enumerate(capacities)]
    needs = network.pools.needs.tolist() or [[]] * len(network.job)
    first, first_in, earlier, gap = (own.tolist() for own in (network.first, arcs.first_in, arcs.earlier, arcs.gap))
    starts, ends, chosen = limits.heads.tolist(), [0] * len(needs), [0] * len(needs)
    last = [-1] * machines.count

    def first_fit(step: int, machine: int, time: int, units: list[_Unit]) -> tuple[int, int]:
        start, before = starts[step], last[machine]
        free = ends[before] if before >= 0 else 0
        if len(machines.setups):
            setup = int(setup_before(machines, machine, before, step))
            free = limits.span(machine, max(free, machines.opens_at[machine]), setup)[1] if setup else free
        start = max(start, free)
        while True:
            start, end = limits.span(machine, start, time)
            if (back := max((unit.back_at(start, end) for unit in units), default=start)) == start:
                return end, start
            start = back

    for job in sequence.tolist():
        for step in range(first[job], first[job + 1]):
            units = [u for pool, count in zip(pools, needs[step]) for u in sorted(pool, key=lambda u: u.free)[:count]]
            arrivals = (ends[earlier[arc]] + gap[arc] for arc in range(first_in[step], first_in[step + 1]))
            own = ends[step - 1] if step > first[job] else 0
            starts[step] = max(starts[step], own, *arrivals, *(unit.free for unit in units))
            modes = limits.modes_of(step)
            fits = ((*first_fit(step, machine, time, units), at) for at, (machine, time) in enumerate(modes))
            ends[step], starts[step], chosen[step] = min(fits)
            last[modes[chosen[step]][0]] = step
            for unit in units:
                unit.free = ends[step]
    return Solution(network.modes_from + whole(chosen), whole(starts))
