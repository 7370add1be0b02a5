"""The shop that a model's rows imply, and the rows that it leaves unsaid."""

import math
from collections import defaultdict
from collections.abc import Iterator
from contextlib import suppress
from itertools import accumulate, combinations, pairwise, product
from typing import Any

import numpy as np

from shopbound.data import FlowShop, InputError, JobShop
from shopbound.data.instances.shops import Shop
from shopbound.solvers.changed_models.structure.native_setups import Gaps, as_setups
from shopbound.solvers.changed_models.structure.terms import Column, Literal, Row
from shopbound.solvers.changed_models.structure.translation import Translation
from shopbound.solvers.from_scratch.finding.lags import DECIMALS, Choices, Lag, lags_of
from shopbound.solvers.from_scratch.finding.layout import Layout, Link
from shopbound.solvers.from_scratch.finding.lengths import Lengths, lengths_of
from shopbound.solvers.from_scratch.finding.pairs import Block, Mode, Pairs, Turn
from shopbound.solvers.from_scratch.finding.simplifying import drop_defined, simplify

# A common latest end that is this many times the work of a machine or a job is only a horizon.
_LOOSE_HORIZON = 2
_TOLERANCE = 10.0 ** -(DECIMALS + 1)


def find_shop(stated: Translation) -> "Found | None":
    """From a translation over the model's own variables."""
    translation = stated.copy()
    if any(not math.isfinite(row.limit) for row in translation.rows):
        return None
    choices = simplify(translation)
    pairs = Pairs(lags_of(translation), choices)
    if not pairs.turns:
        return None
    times = {time for turn in pairs.turns for time, _ in turn[:2]}
    bounds = [lag for time in sorted(times) for lag in _bounds_of(translation, time)]
    translation.rows = [*translation.rows, *(lag.row for lag in bounds)]
    pairs.plain += bounds
    layout = Layout(pairs, choices, translation.objective.terms)
    if lengths := lengths_of(layout):
        with suppress(InputError):  # Such as numbers that no instance can hold.
            return Found(translation, choices, pairs, layout, lengths)
    return None


def _bounds_of(translation: Translation, time: Column) -> Iterator[Lag]:
    low, high = translation.span(time)
    if low > -math.inf:
        yield Lag(None, time, low, {}, Row({time: -1.0}, -low))
    if high < math.inf:
        yield Lag(time, None, -high, {}, Row({time: 1.0}, high))


class Found:
    """Attributes:
    translation: Its rows are those that the shop leaves unsaid.
    operations: The variable of each of the shop's operations, in their order.
    machines: For each of them, the name of the machine of each mode.
    blocks: Those that the shop speaks for, each with its turns.
    orders: The literals that say that one operation comes before another.
    last_end: No solution of the model has a later one.
    """

    def __init__(
        self, translation: Translation, choices: Choices, pairs: Pairs, layout: Layout, lengths: Lengths
    ) -> None:
        self.translation, self.choices, self.pairs, self.lengths = translation, choices, pairs, lengths
        self._layout, self._routes = layout, layout.routes
        self.operations = [time for route in layout.routes for time in route]
        visited = (layout.machine_of[time, at] for time in self.operations for at in range(layout.modes[time]))
        self._names = {machine: f"M{number}" for number, machine in enumerate(dict.fromkeys(visited), 1)}
        self.machines = {
            time: [self._names[layout.machine_of[time, at]] for at in range(count)]
            for time, count in layout.modes.items()
        }
        self._links = defaultdict[tuple[Column | None, Column | None], list[Link]](list)
        for link in layout.links:
            self._links[link.early, link.late].append(link)
        # The least time before each operation: after its job's last one, or after 0.
        self._waits = {
            late: self._least_gap(early, late) for route in layout.routes for early, late in pairwise([None, *route])
        }
        self._conflicts = self._conflicting_jobs()
        self.shop = self._instance()
        self._longest = float(max(self.shop.job_work.max(), self._mean_or_greatest_load()))
        self.blocks, self.orders = self._take_blocks()
        self.last_end = max(-self._least_gap(route[-1], None) for route in layout.routes)
        self._take_links()
        translation.take_out([row for row in translation.rows if self._is_idle(row)], "a choice of machines")
        drop_defined(translation, choices, kept=layout.modes)

    def _least_gap(self, early: Column | None, late: Column | None) -> float:
        return max((float(self.lengths.between(link).min()) for link in self._links[early, late]), default=-math.inf)

    def _setup(self, before: Mode, after: Mode) -> float:
        """What the gap between two modes leaves between an end and a start. Below 0 if they may overlap."""
        time, at = after if self.lengths.are_ends else before
        gap = self._layout.gaps.get((before, after), -math.inf)
        return round(gap - float(self.lengths.of[time][at]), DECIMALS)

    def _conflicting_jobs(self) -> set[tuple[int, int]]:
        """Those of which any two operations take turns, and not just on a machine."""
        layout = self._layout
        modes = [[(time, at) for time in route for at in range(layout.modes[time])] for route in self._routes]
        apart = (turn for turn in self.pairs.turns if layout.machine_of[turn.first] != layout.machine_of[turn.second])
        return {
            (one, two)
            for one, two in set(map(self._jobs_of, apart))
            if one != two
            and all(min(self._setup(a, b), self._setup(b, a)) >= 0 for a, b in product(modes[one], modes[two]))
        }

    def _jobs_of(self, turn: Turn) -> tuple[int, int]:
        one, two = sorted(self._layout.job_of[time] for time, _ in turn[:2])
        return one, two

    def _instance(self) -> Shop:
        routes = [[dict(zip(self.machines[t], self.lengths.of[t].tolist())) for t in route] for route in self._routes]
        more: dict[str, Any] = {"release": [self._waits[route[0]] for route in self._routes]}
        more |= {"machines": list(self._names.values()), "conflicts": sorted(self._conflicts) or None}
        waits = [[self._waits[time] for time in route[1:]] for route in self._routes]
        if any(map(any, waits)):
            more["min_wait"] = waits
        if setups := list(self._setups()):
            more |= as_setups([self._layout.job_of[time] for time in self.operations], setups)
        if self._has_one_order():
            return FlowShop(
                [[next(iter(step.values())) for step in route] for route in routes], permutation=True, **more
            )
        return JobShop(routes, **more)

    def _setups(self) -> Iterator[Gaps]:
        number = {time: at for at, time in enumerate(self.operations)}
        for machine, modes in enumerate(self._layout.machines):
            table = np.array([[self._setup(before, after) for after in modes] for before in modes])
            table[~np.isfinite(table)] = 0
            if table.any():
                yield Gaps(self._names[machine], [number[time] for time, _ in modes], table)

    def _has_one_order(self) -> bool:
        """Whether all jobs visit all machines in turn, and one literal orders two jobs on all of them."""
        line = [[name] for name in self._names.values()]
        if len(line) < 2 or any([self.machines[time] for time in route] != line for route in self._routes):
            return False
        job_of, machine_of = self._layout.job_of, self._layout.machine_of
        ordering = defaultdict[tuple[tuple[int, int], Column, int], set[int]](set)
        for turn in self.pairs.turns:
            if turn.order and machine_of[turn.first] == machine_of[turn.second]:
                is_ahead = turn.order[1] ^ (job_of[turn.first[0]] > job_of[turn.second[0]])
                ordering[self._jobs_of(turn), turn.order[0], is_ahead].add(machine_of[turn.first])
        ordered = {jobs for (jobs, _, _), machines in ordering.items() if len(machines) == len(line)}
        return ordered.issuperset(combinations(range(len(self._routes)), 2))

    def _mean_or_greatest_load(self) -> float:
        steps = self.shop.steps
        has_no_choice = np.diff(steps.first_option) == 1
        own = np.bincount(steps.machine[steps.first_option[:-1]], steps.shortest * has_no_choice)
        return float(max(own.max(), steps.shortest.sum() / len(self.shop.machines)))

    def _take_blocks(self) -> tuple[dict[Block, list[Turn]], dict[Literal, tuple[Column, Column]]]:
        """Also those that a fixed binary has switched off, for any schedule that is not very long."""
        turns_of = {block: list[Turn]() for block in self.pairs.blocks}
        for turn in self.pairs.turns:
            turns_of[turn.block].append(turn)
        blocks, orders, rows = {}, dict[Literal, tuple[Column, Column]](), defaultdict[str, list[Row]](list)
        for block, turns in turns_of.items():
            readings = set(map(self._reading, turns)) or {"never binding" * (block.reach <= -self._longest)}
            if all(readings) and all(time in self._layout.modes for time in block.pair):
                blocks[block] = turns
                rows[min(readings)] += [lag.row for lag in block.lags]
                if turns and turns[0].order:
                    orders.setdefault(turns[0].order, block.pair)
        for words, own in rows.items():
            self.translation.take_out(own, words)
        return blocks, orders

    def _reading(self, turn: Turn) -> str:
        """What of the shop keeps this turn. Empty if nothing does."""
        layout, (first, second) = self._layout, turn[:2]
        if turn.forwards > layout.gaps[first, second] or turn.backwards > layout.gaps[second, first]:
            return ""
        if layout.machine_of[first] == layout.machine_of[second]:
            return "a machine with setups" if self.shop.sets_up[self._position(first)] else "a machine"
        if self._setup(first, second) > 0 or self._setup(second, first) > 0:
            return ""
        jobs = self._jobs_of(turn)
        return "a route" if jobs[0] == jobs[1] else "a conflict" * (jobs in self._conflicts)

    def _position(self, mode: Mode) -> int:
        return int(self.machines[mode[0]][mode[1]][1:]) - 1

    def _take_links(self) -> None:
        """Those that the routes imply, and the latest ends that are only a horizon."""
        layout, shortest = self._layout, {time: float(own.min()) for time, own in self.lengths.of.items()}
        soonest_end = dict[Column | None, float]({None: 0.0})
        for route in self._routes:
            soonest_end |= zip(route, accumulate(self._waits[time] + shortest[time] for time in route))
        rows, far = defaultdict[str, list[Row]](list), self.far
        for link in (link for link in layout.links if link.is_exact):
            early, late, need = link.early, link.late, float(self.lengths.between(link).max())
            if late in layout.modes and (early is None or layout.job_of.get(early) == layout.job_of[late]):
                if need <= soonest_end[late] - shortest[late] - soonest_end[early] + _TOLERANCE and (
                    soonest_end[early] < soonest_end[late]
                ):
                    rows["a route" if early else "a release date"].append(link.row)
            elif early in layout.modes and late not in layout.modes:
                last = self._routes[layout.job_of[early]][-1]
                way = soonest_end[last] - soonest_end[early] + self._least_gap(last, late)
                if late is None and -need >= far:
                    rows["a horizon"].append(link.row)
                elif early != last and need <= way + _TOLERANCE:
                    rows["implied by the route"].append(link.row)
        for words, own in rows.items():
            self.translation.take_out(own, words)

    @property
    def far(self) -> float:
        """A limit from here on is taken for one that no good schedule meets."""
        is_loose = self.last_end >= float(self.shop.release.max()) + _LOOSE_HORIZON * self._longest
        return min(self.shop.horizon, self.last_end - float(self.shop.job_work.max()) if is_loose else math.inf)

    def _is_idle(self, row: Row) -> bool:
        own = set(self.pairs.choice_of.values()) if row.terms.keys() <= self.translation.binaries else ()
        return bool(own) and all(self.choices.of(c) in own for c in row.terms) and self.choices.never_breaks(row)
