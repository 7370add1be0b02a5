"""Rows that say what an instance can say by itself: waits, precedence, blocking, setups, pools and dates.

Restated so, they reach the same searches, bounds and interval model as if the instance had come with them.
"""

from collections import defaultdict
from collections.abc import Callable
from contextlib import suppress
from typing import Any

import numpy as np

from shopbound.data import InputError
from shopbound.data.instances.rules.pools import listed_needs
from shopbound.data.instances.rules.waits import listed_waits
from shopbound.data.instances.shops import Shop
from shopbound.solvers.changed_models.structure.native_setups import Gaps, as_setups
from shopbound.solvers.changed_models.structure.switches import Implication
from shopbound.solvers.changed_models.structure.terms import Column, Row
from shopbound.solvers.changed_models.structure.translation import Translation, difference

_MOST_POOLS = 50


class NativeRules:
    def __init__(self, translation: Translation) -> None:
        self._translation, self._steps = translation, translation.instance.steps
        self._job, self._first = self._steps.job.tolist(), self._steps.first.tolist()
        self._machine = self._steps.machine[self._steps.first_option[:-1]].tolist()
        self._has_routes = getattr(translation.instance, "has_routes", False)
        self._has_one_order = getattr(translation.instance, "permutation", False)

    @property
    def _shop(self) -> Any:
        return self._translation.instance

    def read(self, implications: list[Implication]) -> None:
        self._drop_implied(implications)
        if self._has_routes:
            lags = [implication for implication in implications if not implication.literals]
            self._read_waits(lags)
            self._read_precedence(lags)
            self._read_blocking(implications)
        self._read_setups(implications)

    def _restate(self, rows: list[Row], words: str, changes: Callable[[], dict[str, Any]]) -> bool:
        """What the instance refuses, such as a circle of precedence or a third of a unit, stays as rows."""
        if isinstance(self._shop, Shop) and self._shop.break_windows is None:
            with suppress(InputError):
                self._translation.instance = self._shop.replace(**changes())
                self._translation.take_out(rows, words)
                return True
        return False

    def _as_start(self, column: Column) -> tuple[int, float] | None:
        """The step whose start this time is, and by how much it is later."""
        if column[0] == "start":
            return column[1], 0.0
        if column[0] != "completion" or not self._has_routes:
            return None
        first, last = self._first[column[1] : column[1] + 2]
        time = self._translation.step_time(last - 1) if last > first else 0
        return (last - 1, time) if time else None

    def _between_starts(self, implication: Implication) -> tuple[int, int, float] | None:
        early, late = self._as_start(implication.early), self._as_start(implication.late)
        return early and late and (early[0], late[0], difference(implication.gap, late[1] - early[1]))

    def _orders(self, implication: Implication, one: int, two: int) -> bool:
        """Whether a literal says that the step `one` goes before `two`."""
        for column, value in implication.literals:
            if column[0] == "before":
                a, b = column[1:] if value else column[:0:-1]
                is_same_order = self._has_one_order and self._machine[a] == self._machine[b]
                is_same_order &= self._machine[one] == self._machine[two]
                if (a, b) == (one, two) or (
                    is_same_order and (self._job[a], self._job[b]) == (self._job[one], self._job[two])
                ):
                    return True
        return False

    def _drop_implied(self, implications: list[Implication]) -> None:
        """Every schedule keeps them, as it does a builder's row that the user has given a further switch."""
        implied = [
            implication.row
            for implication in implications
            if implication.early[0] == implication.late[0] == "start"
            and implication.gap <= self._translation.step_time(implication.early[1])
            and self._orders(implication, implication.early[1], implication.late[1])
        ]
        self._translation.take_out(implied, "implied by the shop")

    def _read_waits(self, lags: list[Implication]) -> None:
        shop, rows = self._shop, []
        least, greatest = (limits.astype(float) for limits in shop.wait_limits)
        for lag in lags:
            a, b, gap = self._between_starts(lag) or (0, 0, 0)
            time = abs(a - b) == 1 and self._job[a] == self._job[b] and self._translation.step_time(min(a, b))
            if time and a < b:
                least[a] = max(least[a], difference(gap, time))
            elif time:
                greatest[b] = min(greatest[b], difference(-gap, time))
            rows += [lag.row] if time else []
        if rows:
            waits = {
                "min_wait": listed_waits(least, self._steps, 0),
                "max_wait": listed_waits(greatest, self._steps, np.inf),
            }
            self._restate(rows, "waits", lambda: waits)

    def _read_precedence(self, lags: list[Implication]) -> None:
        pairs, rows = list(self._shop.precedence), []
        for lag in lags:
            if (found := self._between_starts(lag)) is None:
                continue
            (a, b, gap), earlier, later = found, self._job[found[0]], self._job[found[1]]
            is_whole = a == self._first[earlier + 1] - 1 and b == self._first[later] and earlier != later
            if is_whole and 0 < gap == self._translation.step_time(a):
                pairs.append((earlier, later))
                rows.append(lag.row)
        if rows:
            self._restate(rows, "precedence", lambda: {"precedence": pairs})

    def _read_blocking(self, implications: list[Implication]) -> None:
        """A machine blocks if every job that follows another on it waits until that one's next step starts."""
        shop, job, held = self._shop, self._job, defaultdict[int, dict[tuple[int, int], Row]](dict)
        if len(self._steps.time) > len(job) or shop.has_setups or shop.has_tools:
            return
        for implication in implications:
            if (
                len(implication.literals) == 1
                and not implication.gap
                and implication.early[0] == implication.late[0] == "start"
            ):
                a, b = implication.early[1] - 1, implication.late[1]
                if (
                    a >= 0
                    and job[a] == job[a + 1]
                    and self._machine[a] == self._machine[b]
                    and self._orders(implication, a, b)
                ):
                    held[self._machine[a]][a, b] = implication.row
        blocking, rows = np.flatnonzero(shop.is_blocking).tolist(), list[Row]()
        for machine, own in held.items():
            here = np.flatnonzero(np.array(self._machine) == machine).tolist()
            if all((a, b) in own for a in here if a + 1 < self._first[job[a] + 1] for b in here if job[b] != job[a]):
                blocking.append(machine)
                rows += own.values()
        if rows:
            self._restate(rows, "blocking", lambda: {"blocking": blocking})

    def _read_setups(self, implications: list[Implication]) -> None:
        """Not where a setup would mean more than a gap: beside blocking, tools, other setups or a cost on them."""
        shop, time, machine = self._shop, self._translation.step_time, self._machine
        is_plain = not (shop.blocking or shop.has_setups or shop.families or shop.tools or shop.setup_needs)
        if not is_plain or shop.minimises("total-setup") or len(self._steps.time) > len(machine):
            return
        stated = defaultdict[int, list[tuple[int, int, float, Row]]](list)
        for implication in implications:
            if len(implication.literals) == 1 and (found := self._between_starts(implication)):
                a, b, gap = found
                if machine[a] == machine[b] and gap > time(a) and self._orders(implication, a, b):
                    stated[machine[a]].append((a, b, difference(gap, time(a)), implication.row))
        machines, rows = [], list[Row]()
        for number, own in stated.items():
            here = np.flatnonzero(np.array(machine) == number).tolist()
            place, table = {step: at for at, step in enumerate(here)}, np.zeros((len(here), len(here)))
            for a, b, gap, _ in own:
                table[place[a], place[b]] = max(gap, table[place[a], place[b]])
            machines.append(Gaps(shop.machines[number], here, table))
            is_kept = machines[-1].kept_by_setups(np.array(list(map(time, here))))
            rows += [row for a, b, _, row in own if is_kept[place[a], place[b]]]
        if machines and np.diff(self._first).all():
            self._restate(rows, "setups", lambda: as_setups(self._job, machines))

    def read_pools(self) -> None:
        """A resource that whole steps hold is a pool of one unit."""
        translation, shop = self._translation, self._shop
        whole = [
            tasks
            for tasks in translation.resources
            if all(
                c[0] == "start" and length == translation.step_time(c[1]) and not present
                for c, length, present in tasks
            )
        ]
        if not 0 < len(whole) <= _MOST_POOLS or not isinstance(shop, Shop):
            return
        longest = max(map(len, shop.capacities), default=0)
        capacities = dict(shop.capacities) | {f"{'_' * longest}resource {k}": 1 for k in range(len(whole))}
        table = np.zeros((len(self._job), len(capacities)), dtype=np.int64)
        table[:, : len(shop.capacities)] = 0 if shop.need_table is None else shop.need_table
        for pool, tasks in enumerate(whole, len(shop.capacities)):
            table[[task.column[1] for task in tasks], pool] = 1
        needs = listed_needs(table, tuple(capacities), self._steps)
        if self._restate([], "", lambda: {"capacities": capacities, "needs": needs}):
            translation.resources = [tasks for tasks in translation.resources if tasks not in whole]

    def read_windows(self, rows: list[Row]) -> None:
        """Only if all these rows are windows: with deadlines, a shop loses the fast paths that give it a start."""
        shop = self._shop
        release = shop.release.astype(float)
        deadline = np.full(len(release), np.inf) if shop.deadline is None else shop.deadline.astype(float)
        for row in rows:
            if len(row.terms) != 1:
                return
            ((column, factor),) = row.terms.items()
            if factor > 0 and column[0] == "completion" and self._first[column[1]] < self._first[column[1] + 1]:
                deadline[column[1]] = min(deadline[column[1]], row.limit / factor)
            elif (
                factor < 0
                and column[0] == "start"
                and self._has_routes
                and column[1] == self._first[self._job[column[1]]]
            ):
                release[self._job[column[1]]] = max(release[self._job[column[1]]], row.limit / factor)
            else:
                return
        if rows:
            dates = [None if date == np.inf else date for date in deadline.tolist()]
            self._restate(rows, "a window", lambda: {"release": release, "deadline": dates})
