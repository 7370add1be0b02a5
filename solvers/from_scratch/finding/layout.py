"""Operations into routes, and their modes into machines. A time is an operation if it takes turns with another."""

import math
from collections import defaultdict
from graphlib import CycleError, TopologicalSorter
from itertools import product
from typing import NamedTuple

import numpy as np

from shopbound.data.numbers import Array
from shopbound.solvers.changed_models.structure.terms import Column, Row
from shopbound.solvers.from_scratch.finding.lags import Choices, Lag, as_decimals
from shopbound.solvers.from_scratch.finding.pairs import Mode, Pairs


class Link(NamedTuple):
    """A plain lag with its least gap for each two modes. It `is_exact` if no other binary has a say."""

    early: Column | None
    late: Column | None
    gaps: Array
    is_exact: bool
    row: Row


class Layout:
    """Attributes:
    links: The plain lags that have an operation.
    gaps: For two modes of which one has to wait for the other: the least time from the first to the second, if they
        come in that order.
    routes, machines: Lists of operations, and of modes.
    """

    def __init__(self, pairs: Pairs, choices: Choices, costs: dict[Column, float]) -> None:
        self.gaps: dict[tuple[Mode, Mode], float] = {}
        for first, second, forwards, backwards, *_ in pairs.turns:
            if forwards + backwards > self.gaps.get((first, second), 0) + self.gaps.get((second, first), 0):
                self.gaps[first, second], self.gaps[second, first] = forwards, backwards
        self.modes = {time: pairs.modes(time) for time in sorted({time for (time, _), _ in self.gaps})}
        own = (lag for lag in pairs.plain if lag.early in self.modes or lag.late in self.modes)
        self.links = [self._link(lag, pairs, choices) for lag in own]
        ordered = [
            (link.early, link.late, link.gaps)
            for link in self.links
            if link.early in self.modes and link.late in self.modes and link.gaps.min() > 0
        ]
        self.routes = self._routes([(early, late) for early, late, _ in ordered], costs)
        self.job_of = {time: job for job, route in enumerate(self.routes) for time in route}
        for early, late, gaps in ordered:
            if self.job_of[early] != self.job_of[late]:
                for one, two in product(range(self.modes[early]), range(self.modes[late])):
                    self.gaps.setdefault(((early, one), (late, two)), float(gaps[one, two]))
                    self.gaps.setdefault(((late, two), (early, one)), math.inf)
        self.machines = self._machines()
        self.machine_of = {mode: machine for machine, own in enumerate(self.machines) for mode in own}

    def _link(self, lag: Lag, pairs: Pairs, choices: Choices) -> Link:
        own = [pairs.choice_of.get(time) if time in self.modes else None for time in (lag.early, lag.late)]
        by_early, by_late = (choices.parts(choice, lag.terms) if choice else [0.0] for choice in own)
        gaps = np.add.outer(by_early, by_late) + (lag.gap + choices.least(lag.terms, without=own))
        is_exact = all(choices.of(binary) in own for binary in lag.terms)
        return Link(lag.early, lag.late, as_decimals(gaps, lag.size), is_exact, lag.row)

    def _routes(self, ordered: list[tuple[Column, Column]], costs: dict[Column, float]) -> list[list[Column]]:
        """Chains of lags, the most direct first. An operation with a cost of its own is taken for a job's last."""
        before, depth = defaultdict[Column, list[Column]](list), dict[Column, int]()
        for early, late in ordered:
            before[late].append(early)
        try:
            for time in TopologicalSorter(before).static_order():
                depth[time] = max((depth[early] + 1 for early in before.get(time, ())), default=0)
        except CycleError:
            ordered = []
        closing = {*costs, *(own[0] for own in self.measured().values() if len(own) == 1)}

        def directness(pair: tuple[Column, Column]) -> tuple[int, bool, int]:
            early, late = pair
            return depth[late] - depth[early], ((early, 0), (late, 0)) in self.gaps, abs(late[1] - early[1])

        following, followers = dict[Column, Column](), set[Column]()
        for early, late in sorted(ordered, key=directness):
            if early not in following and late not in followers and early not in closing:
                following[early] = late
                followers.add(late)
        routes = [[time] for time in self.modes if time not in followers]
        for route in routes:
            while route[-1] in following:
                route.append(following[route[-1]])
        return routes

    def measured(self) -> dict[Column, list[Column]]:
        """For each variable that is no operation, the operations that it follows."""
        found = defaultdict[Column, dict[Column, None]](dict)
        for early, late, *_ in self.links:
            if early and late and late not in self.modes:
                found[late][early] = None
        return {variable: list(times) for variable, times in found.items()}

    def _machines(self) -> list[list[Mode]]:
        """Greedy cliques of modes that take turns. A route keeps its own operations apart, and those join last."""
        rivals = defaultdict[Mode, set[Mode]](set)
        for first, second in self.gaps:
            rivals[first].add(second)
        left = {(time, at) for time, count in self.modes.items() for at in range(count)}
        machines = []
        for seed in sorted(left):
            if seed not in left:
                continue
            near = rivals[seed] & left
            candidates = sorted(near, key=lambda mode: (-len(rivals[mode] & near), mode))
            candidates += [
                mode
                for time in self.routes[self.job_of[seed[0]]]
                for mode in product([time], range(self.modes[time]))
                if mode in left and not rivals[mode].isdisjoint(near)
            ]
            machine = [seed]
            for may_return in (False, True):
                for mode in candidates:
                    if self._fits(mode, machine, rivals[mode], may_return):
                        machine.append(mode)
            left.difference_update(machine)
            machines.append(sorted(machine))
        return machines

    def _fits(self, mode: Mode, machine: list[Mode], rivals: set[Mode], may_return: bool) -> bool:
        job = self.job_of[mode[0]]
        return all(
            may_return and other[0] != mode[0] if self.job_of[other[0]] == job else other in rivals for other in machine
        )
