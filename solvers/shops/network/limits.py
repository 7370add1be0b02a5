"""Heads and tails: the time that must pass before each step, and after it. All sums are in Python's integers."""

from bisect import bisect_right
from functools import cached_property
from operator import itemgetter

import numpy as np

from shopbound.data.numbers import Array
from shopbound.solvers.shops.network.form import NEVER, OPEN, Network, whole
from shopbound.solvers.shops.network.solutions import completions, pauses_of


class Limits:
    """What holds for each step if no other job is in its way.

    Attributes:
        times: Its least working time.
        heads, ends: Its soonest start and end, after the arcs into it, downtime and breaks.
        latest: Its latest end, before the arcs that leave it.
        alone: Each job's soonest completion.
    """

    def __init__(self, network: Network) -> None:
        self.network, self.times = network, network.shortest()
        # A job's steps are numbered along its route, so this order keeps all arcs.
        self._order = np.argsort(np.argsort(network.job_order)[network.job], kind="stable").tolist()
        self._downtime = [network.machines.downtime_of(k).tolist() for k in range(network.machines.count)]
        self._pauses = pauses_of(network)
        self._breaks = {k: network.machines.breaks_of(k).tolist() for k in self._pauses}
        self.heads, self.ends = self._follow_arcs()
        self.alone = completions(network, self.ends)
        if network.kind == OPEN:
            soonest = np.full(network.jobs, NEVER)
            np.minimum.at(soonest, network.job, self.heads)
            self.alone = np.maximum(self.alone, np.where(soonest < NEVER, soonest + network.job_work(), 0))

    @cached_property
    def latest(self) -> Array:
        return -self.tails(-self.network.latest) if len(self.network.limited) else self.network.latest

    @cached_property
    def job_tails(self) -> Array:
        """From each step's end to its own job's completion."""
        network, arcs = self.network, self.network.arcs.rows()
        waits = np.zeros(len(network.job), dtype=np.int64)
        on_route = network.next_step[arcs[:, 0]] == arcs[:, 1]
        np.maximum.at(waits, arcs[on_route, 1], arcs[on_route, 2])
        done = np.append(0, np.cumsum(self.times + waits))
        return np.where(network.next_step < 0, 0, done[network.first[network.job + 1]] - done[1:])

    def tails(self, own: Array) -> Array:
        """The longest path from each step's end, where ending at a step adds `own`."""
        arcs, tails, times = self.network.arcs, own.tolist(), self.times.tolist()
        first_out, later, gap = arcs.first_out.tolist(), arcs.later.tolist(), arcs.gap_out.tolist()
        for step in reversed(self._order):
            for arc in range(first_out[step], first_out[step + 1]):
                if tails[later[arc]] > -NEVER:
                    tails[step] = max(tails[step], gap[arc] + times[later[arc]] + tails[later[arc]])
        return whole(tails)

    def misses_latest_end(self, job: int) -> bool:
        """Whether the job, even alone, has no way past its machines' calendars that keeps its maximum time lags."""
        network, steps = self.network, range(*self.network.first[job : job + 2])
        heads, ends = ({step: int(times[step]) for step in steps} for times in (self.heads, self.ends))
        is_moving = True
        while is_moving:
            before = dict(heads)
            # A step that has to start late draws the one before it along, and that one pushes on all that follow.
            for step in reversed(steps[:-1]):
                ends[step] = max(ends[step], heads[step + 1] - self._greatest_waits.get(step, NEVER))
                heads[step] = max(heads[step], self._soonest_start_to_end_at(step, ends[step]))
            for step in steps:
                heads[step], end = self._soonest_span(step, heads[step])
                ends[step] = max(ends[step], end)
                if ends[step] > network.latest[step]:
                    return True
                if step + 1 in steps:
                    heads[step + 1] = max(heads[step + 1], ends[step] + self._least_waits[step])
            is_moving = heads != before
        return False

    @cached_property
    def _least_waits(self) -> dict[int, int]:
        arcs = self.network.arcs.rows()
        return dict(arcs[self.network.next_step[arcs[:, 0]] == arcs[:, 1]][:, [0, 2]].tolist())

    @cached_property
    def _greatest_waits(self) -> dict[int, int]:
        count, lags = len(self.network.job), self.network.arcs.lags.tolist()
        return {start - 1: most for start, end, most in lags if end == count + start - 1}

    def modes_of(self, step: int) -> list[tuple[int, int]]:
        """Each machine that can do the step, with its time there."""
        modes, first, last = self._modes
        return modes[first[step] : last[step]]

    @cached_property
    def _modes(self) -> tuple[list[tuple[int, int]], list[int], list[int]]:
        network = self.network
        modes = list(zip(network.machine.tolist(), network.time.tolist()))
        return modes, network.modes_from.tolist(), network.modes_to.tolist()

    def _soonest_span(self, step: int, head: int) -> tuple[int, int]:
        starts, ends = zip(*(self.span(machine, head, time) for machine, time in self.modes_of(step)))
        return min(starts), min(ends)

    def _soonest_start_to_end_at(self, step: int, end: int) -> int:
        """Or later than that. Its last tick of work is then no sooner than the one before `end`."""
        starts = []
        for machine, time in self.modes_of(step):
            pauses, last_tick = self._pauses.get(machine), np.array([end - 1])
            starts.append(
                end - time if pauses is None else pauses.moment(pauses.worked(last_tick) + 1 - time, False)[0]
            )
        return int(min(starts))

    def _follow_arcs(self) -> tuple[Array, Array]:
        network, arcs = self.network, self.network.arcs
        first_in, earlier, gap = arcs.first_in.tolist(), arcs.earlier.tolist(), arcs.gap.tolist()
        heads, times = network.earliest.tolist(), self.times.tolist()
        ends = [0] * len(heads)
        has_calendars = len(network.machines.downtime) + len(network.machines.breaks) > 0
        for step in self._order:
            for arc in range(first_in[step], first_in[step + 1]):
                heads[step] = max(heads[step], ends[earlier[arc]] + gap[arc])
            ends[step] = heads[step] + times[step]
            if has_calendars:
                heads[step], ends[step] = self._soonest_span(step, heads[step])
        return whole(heads), whole(ends)

    def span(self, machine: int, start: int, length: int) -> tuple[int, int]:
        """The first start from this one on that the machine's calendar allows, and its end."""
        downtime, breaks = self._downtime[machine], self._breaks.get(machine, [])
        while True:
            at = bisect_right(breaks, start, key=itemgetter(1))
            if at < len(breaks) and breaks[at][0] <= start:
                start, at = breaks[at][1], at + 1
            end = start + length
            while at < len(breaks) and breaks[at][0] < end:
                end, at = end + breaks[at][1] - breaks[at][0], at + 1
            at = bisect_right(downtime, start, key=itemgetter(1))
            if at == len(downtime) or downtime[at][0] >= end:
                return start, end
            start = downtime[at][1]
