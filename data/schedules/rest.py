"""The shop that a past leaves to plan.

It has only the open steps, and none of them can start before `now`. A job with none left has no work, and so
completes at its release date, which is its real end.

Some rules tie the rest to a step that has run. The checker tests those by itself. For a solver, a part of that step
stays in the shop as a fixed row, a *stub*.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from shopbound.data.errors import InputError
from shopbound.data.instances.job_shop import JobShop
from shopbound.data.instances.rules.changeovers.tools import MOUNTED, NOT_MOUNTED
from shopbound.data.instances.shops import Shop
from shopbound.data.instances.side_constraints import OF_SHOPS
from shopbound.data.instances.steps import Steps
from shopbound.data.numbers import Array, Number, as_numbers, plain_list
from shopbound.data.operation import Operation
from shopbound.data.schedules.past import GONE, Fact, Past, last_told


class Stub(NamedTuple):
    """`row` stands for the fact, and works for `time`."""

    fact: Fact
    row: Operation
    time: Number


class Stubs(NamedTuple):
    """What stays of the past.

    Attributes:
        ties: Those that stay in their jobs, in the order of their steps: for a maximum time lag, for blocking or for
            the job order.
        anchors: Those that are jobs of their own: for a setup or for the makespan.
        waived: The jobs whose maximum time lag from their last fact is given up.
    """

    ties: tuple[Stub, ...] = ()
    anchors: tuple[Stub, ...] = ()
    waived: frozenset[int] = frozenset()

    @property
    def rows(self) -> list[Operation]:
        return [stub.row for stub in (*self.ties, *self.anchors)]


NO_STUBS = Stubs()


@dataclass(frozen=True)
class Leftover:
    """What a side constraint needs to know to state itself in the shop that is left."""

    past: Past
    stubs: Stubs

    @property
    def whole(self) -> Shop:
        return self.past.shop

    @cached_property
    def is_kept(self) -> Array:
        """For each step of the whole shop: whether it is open, or stays in its job as a stub."""
        is_kept = self.past.is_open.copy()
        is_kept[[stub.fact.step for stub in self.stubs.ties]] = True
        return is_kept

    @cached_property
    def steps(self) -> Steps:
        """Only its `first` counts among the kept steps, which is enough to list their values by job."""
        return self.whole.steps._replace(first=np.searchsorted(np.flatnonzero(self.is_kept), self.whole.steps.first))

    @property
    def ready(self) -> Array:
        return np.array(self.past.ready, dtype=float)

    @property
    def blanks(self) -> list[None]:
        """One for each anchor."""
        return [None] * len(self.stubs.anchors)

    def with_anchors(self, by_job: Array, value: float) -> Array:
        """An anchor must cost nothing, and be in no rule's way."""
        return np.append(by_job, np.full(len(self.stubs.anchors), value))

    def leads_on(self, fact: Fact) -> bool:
        """Whether its job goes on from this fact."""
        return bool(self.past.has_work[fact.job]) and self.past.last_of_job[fact.job] is fact

    def held_by_facts(self) -> list[tuple[str, Number, Number, int]]:
        """Rows of pool, from, to and units. A planned setup may have begun already, so its pools count at all times."""
        whole, holds = self.whole, self.past.layout.holds
        reaches_back = whole.is_tool
        if whole.setup_need_table is not None:
            reaches_back = reaches_back | whole.setup_need_table.any(axis=0)
        begins = np.maximum(holds.begin, np.where(reaches_back[holds.pool], _origin(whole), self.past.now))
        pools = np.array(list(whole.capacities), dtype=object)[holds.pool]
        rows = zip(pools, plain_list(begins), plain_list(holds.end), holds.units.tolist())
        return [row for row in rows if row[1] < row[2]]


def rest_of(past: Past, stubs: Stubs = NO_STUBS) -> Shop:
    changes, leftover = _work(past, stubs), Leftover(past, stubs)
    for entry in OF_SHOPS:
        if entry.left:
            changes |= entry.left(leftover)
        elif entry.stated_in(past.shop):
            raise InputError(f"a shop with {entry.words} cannot have a plan with work that is done or running")
    rest: Shop = past.shop.replace(**changes)
    if past.facts and past.shop.setups_hold_pools:
        rest = rest.with_fields(**_as_left_by_facts(past, stubs, rest))
    # What counts as a sliver must not depend on which of the past's times the rest still has.
    return rest.with_fields(finest_step=np.array([float(past.resolution)])) if rest.forbids_slivers else rest


def _origin(shop: Shop) -> float:
    """Time 0 of the plant. A solver's clock may begin before it."""
    return 0 if shop.initial_times is None else float(shop.initial_times.max())


def _as_left_by_facts(past: Past, stubs: Stubs, rest: Shop) -> dict[str, Any]:
    """A machine keeps the family of its last fact, and its tools unless the past has needed them elsewhere since."""
    whole, last = past.shop, past.last_on_machine
    since = [max(_origin(whole), past.vacated(last[own]) if own in last else 0) for own in range(len(whole.machines))]
    needs = np.ones_like(whole.mounts)
    mounts = whole.mounts.copy()
    for machine, fact in last.items():
        needs[machine] = 0 if fact.step == GONE or whole.need_table is None else whole.need_table[fact.step]
        mounts[machine] = np.where(needs[machine] > 0, MOUNTED, NOT_MOUNTED)
    windows, capacities = rest.absence_windows, list(whole.capacities.values())
    for at in () if windows is None else np.flatnonzero(windows[:, 0] <= last_told(past.facts)).tolist():
        assert windows is not None
        pool, units = rest.absence_pools[at], rest.absence_units[at]
        mounts[(windows[at, 1] > since) & (needs[:, pool] + units > capacities[pool]), pool] = NOT_MOUNTED
    tools = [(at, pool) for at, pool in enumerate(whole.capacities) if pool in whole.tools]
    has_stub = {stub.fact.machine for stub in (*stubs.ties, *stubs.anchors)}
    bare = (fact for machine, fact in last.items() if machine not in has_stub and whole.sets_up[machine])
    return {
        "initial_times": as_numbers(since, lambda _: "the end of a fact"),
        "carried_families": {whole.machines[fact.machine]: past.family_of(fact) for fact in bare},
        "carried_mounts": {
            (name, tool): own[at] for name, own in zip(whole.machines, mounts.tolist()) for at, tool in tools
        },
    }


def _work(past: Past, stubs: Stubs) -> dict[str, Any]:
    whole: Any = past.shop
    steps, closed = whole.steps, np.flatnonzero(~past.is_open)
    jobs = {"jobs": [*whole.jobs, *(stub.row.job for stub in stubs.anchors)]}
    if isinstance(whole, JobShop):
        routes: list[list[Any]] = [list(route) for route in whole.routes]
        for job, item in zip(steps.job[closed].tolist(), steps.item[closed].tolist()):
            routes[job][item] = dict.fromkeys(routes[job][item], 0)
        for fact, row, time in stubs.ties:
            routes[fact.job][row.item or 0] = {row.machine: time}
        return jobs | {"routes": routes + [[{row.machine: time}] for _, row, time in stubs.anchors]}
    times = np.pad(whole.times.astype(float), ((0, len(stubs.anchors)), (0, 0)))
    times[steps.job[closed], steps.machine[closed]] = 0
    for fact, _, time in stubs.ties:
        times[fact.job, fact.machine] = time
    for job, (fact, _, time) in enumerate(stubs.anchors, len(whole.jobs)):
        times[job, fact.machine] = time
    return jobs | {"times": times}
