"""What has really happened in a shop, and the shop that it leaves to plan. The past is never held to any rule."""

from collections.abc import Iterator, Sequence
from fractions import Fraction
from functools import cached_property
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from shopbound.data.instances.job_shop import JobShop
from shopbound.data.instances.rules.machine_time import flattened
from shopbound.data.instances.rules.pools import listed_needs
from shopbound.data.instances.rules.waits import listed_waits
from shopbound.data.instances.shops import Shop
from shopbound.data.numbers import Array, Number, plain, plain_list
from shopbound.data.operation import NO_ITEM, Operation
from shopbound.data.schedules.schedule import STATES, Schedule

DONE, RUNNING = STATES
# The step of a fact whose operation has left the shop.
GONE = -1


class Fact(NamedTuple):
    """An operation that has run, or is running until `end`. `step` indexes the shop's steps."""

    job: int
    step: int
    machine: int
    start: Number
    end: Number
    state: str
    label: str | None = None


def steps_of_rows(shop: Shop, schedule: Schedule) -> Array:
    """Each row's step, whatever machine it is on. In a flow or open shop, a label names the machine it stands for."""
    rows, steps = schedule.indexed_by(shop), shop.steps
    if isinstance(shop, JobShop):
        own, listed = steps.item, rows.item_index.tolist()
    else:
        position = {name: at for at, name in enumerate(shop.machines)}
        labels: list[Any] = [None] * len(rows) if rows.steps is None else rows.steps.tolist()
        own = steps.machine
        listed = [position.get(label, at) for label, at in zip(labels, rows.machine_index.tolist())]
    known = {key: step for step, key in enumerate(zip(steps.job.tolist(), own.tolist()))}
    return np.array([known.get(key, GONE) for key in zip(rows.job_index.tolist(), listed)], dtype=np.int64)


def facts_of(shop: Shop, schedule: Schedule) -> list[Fact]:
    """The rows that have a state, if the shop still has their job and their machine."""
    if schedule.states is None:
        return []
    rows = schedule.indexed_by(shop)
    labels = [None] * len(rows) if rows.steps is None else rows.steps.tolist()
    places = (rows.job_index.tolist(), steps_of_rows(shop, schedule).tolist(), rows.machine_index.tolist())
    facts = map(Fact, *places, plain_list(rows.starts), plain_list(rows.ends), schedule.states.tolist(), labels)
    return [fact for fact in facts if fact.state and fact.job >= 0 and fact.machine >= 0]


class Rest:
    """`shop` has only the steps that are left, and none of them can start before `now`.

    A job with none left has no work, and so completes at its release date, which is its real end.

    Some rules tie the rest to a step that has run. Its last moment then stays as a fixed row, a *stub*. For setups and
    the makespan, a stub is a job of its own. If `holds_ties`, one stays in its job too, for a greatest wait, for
    blocking or for the job order.
    """

    def __init__(self, whole: Shop, facts: Sequence[Fact], now: Number, holds_ties: bool = False) -> None:
        self._whole, self._facts, self._now = whole, sorted(facts, key=lambda fact: fact.end), max(0, now)
        self._pauses = whole.pauses()
        self.is_open = np.ones(len(whole.steps.job), dtype=bool)
        self.is_open[[fact.step for fact in facts if fact.step != GONE]] = False
        self._has_work = np.bincount(whole.steps.job[self.is_open], minlength=len(whole.jobs)) > 0
        self._last_of_job = {fact.job: fact for fact in self._facts}
        self._last_on_machine = {fact.machine: fact for fact in self._facts}
        self._ready = self._ready_times()
        self._ties = dict(self._pending_ties()) if holds_ties else {}
        self._anchors = dict(self._anchor_stubs())
        self.has_ties = bool(self._ties)
        self.stubs = [*self._ties.values(), *self._anchors.values()]
        self.shop = whole.replace(**self._work() | self._dates() | self._rules() | self._lost_time())

    @cached_property
    def sunk_cost(self) -> Fraction:
        """What the objective of `shop` lacks: the setups between facts."""
        whole, family = self._whole, self._whole.family_index
        in_order = sorted(self._facts, key=lambda fact: fact.machine)
        pairs = [(a, b) for a, b in pairwise(in_order) if a.machine == b.machine]
        total = sum(whole.setup_table[a.machine, family[a.job], family[b.job]] for a, b in pairs)
        stubs = sorted(self.stubs, key=lambda row: (row.machine, row.end))
        family_of = {row: family[job] for own in (self._ties.items(), self._anchored_jobs()) for job, row in own}
        for a, b in ((a, b) for a, b in pairwise(stubs) if a.machine == b.machine):
            total -= whole.setup_table[whole.machines.index(a.machine), family_of[a], family_of[b]]
        return whole.objective_terms.get("total-setup", 0) * round(total / whole.resolution) * whole.resolution

    def planned(self, schedule: Schedule) -> Schedule:
        """Those rows of a plan for the whole shop that are for open steps, or for none of its steps."""
        steps = steps_of_rows(self._whole, schedule)
        is_planned = np.append(self.is_open, True)[steps]
        if schedule.states is not None:
            is_planned &= np.equal(schedule.states, None)  # type: ignore[call-overload]
        return schedule.with_columns(states=None).among(np.flatnonzero(is_planned))

    def with_facts(self, schedule: Schedule) -> Schedule:
        """The plan for the whole shop, from one for the rest."""
        whole, rows = self._whole, schedule.indexed_by(self._whole)
        is_open = np.append(self.is_open, False)[steps_of_rows(whole, schedule)]
        rows = rows.among(np.flatnonzero(is_open)).with_columns(steps=None, parts=None)
        facts, items = self._facts, np.append(whole.steps.item, NO_ITEM)
        columns = {
            "job_index": [fact.job for fact in facts],
            "machine_index": [fact.machine for fact in facts],
            "item_index": [items[fact.step] for fact in facts],
            "starts": [fact.start for fact in facts],
            "ends": [fact.end for fact in facts],
        }
        joined = {name: np.array([*own, *getattr(rows, name).tolist()]) for name, own in columns.items()}
        for name, labels in (("states", [fact.state for fact in facts]), ("steps", list(map(self._label, facts)))):
            if any(labels):
                joined[name] = np.array([*labels, *[None] * len(rows)], dtype=object)
        plan = rows.with_columns(**joined) if facts else rows
        return plan.among(np.lexsort((plan.machine_index, plan.starts)))

    def _label(self, fact: Fact) -> str | None:
        whole = self._whole
        if isinstance(whole, JobShop) or fact.step == GONE:
            return fact.label
        own = whole.steps.machine[fact.step]
        return None if own == fact.machine else whole.machines[own]

    def _ready_times(self) -> list[Number]:
        """When each job can go on, or when it ended."""
        whole = self._whole
        ready = np.maximum(whole.release, self._now * self._has_work).astype(float)
        for job, fact in self._last_of_job.items():
            is_waiting = self._has_work[job] and whole.least_waits is not None and fact.step != GONE
            wait = whole.least_waits[fact.step] if is_waiting and whole.least_waits is not None else 0
            ready[job] = max(fact.end + wait, self._now if self._has_work[job] else 0)
        joined = whole.conflicts.matrix() if len(whole.conflicts) else None
        for fact in self._running():
            rivals = [] if joined is None else joined[fact.job] & self._has_work
            ready[rivals] = np.maximum(ready[rivals], fact.end)
        return plain_list(ready)

    def _running(self) -> list[Fact]:
        return [fact for fact in self._facts if fact.end > self._now]

    def _stub(self, fact: Fact, job: str, item: int | None) -> Operation | None:
        """None if the fact ends before its machine first works."""
        length, pauses = float(self._whole.resolution), self._pauses.get(fact.machine)
        span = np.array([fact.end - length, fact.end])
        if pauses is not None:
            worked = pauses.worked(span[1:])
            span = np.append(pauses.moment(worked - length, is_end=False), pauses.moment(worked, is_end=True))
        start, end = plain_list(span)
        return Operation(job, self._whole.machines[fact.machine], start, end, item) if start >= 0 else None

    def _pending_ties(self) -> Iterator[tuple[int, Operation]]:
        """A limit that has run out is broken already, and so is no tie."""
        whole, steps = self._whole, self._whole.steps
        for job, fact in self._last_of_job.items():
            step = fact.step
            if step == GONE or step + 1 == steps.first[job + 1] or self.is_open[steps.first[job] : step].any():
                continue
            limit = np.inf if whole.greatest_waits is None else whole.greatest_waits[step]
            blocks = whole.is_blocking[fact.machine]
            stub = self._stub(fact, whole.jobs[job], int(steps.item[step]) if isinstance(whole, JobShop) else None)
            is_usable = self.is_open[step + 1] and (isinstance(whole, JobShop) or steps.machine[step] == fact.machine)
            if stub is None or not is_usable or (blocks and self._last_on_machine[fact.machine] is not fact):
                continue
            if (blocks or whole.permutation or limit < np.inf) and self._ready[job] <= stub.end + limit:
                yield job, stub

    def _anchor_stubs(self) -> Iterator[tuple[int, Operation]]:
        """By machine."""
        whole = self._whole
        taken = set(whole.jobs)
        for machine, fact in self._last_on_machine.items():
            is_needed = whole.setup_table[machine].any() or (whole.minimises("makespan") and fact is self._facts[-1])
            if not is_needed or (fact.job in self._ties and self._last_of_job[fact.job] is fact):
                continue
            name = f"{whole.jobs[fact.job]} (past on {whole.machines[machine]})"
            while name in taken:
                name += "'"
            taken.add(name)
            if stub := self._stub(fact, name, 0 if isinstance(whole, JobShop) else None):
                yield machine, stub

    def _anchored_jobs(self) -> list[tuple[int, Operation]]:
        return [(self._last_on_machine[machine].job, stub) for machine, stub in self._anchors.items()]

    def _work(self) -> dict[str, Any]:
        whole: Any = self._whole
        steps, length = whole.steps, plain(whole.resolution)
        closed = np.flatnonzero(~self.is_open)
        jobs = {"jobs": [*whole.jobs, *(stub.job for stub in self._anchors.values())]}
        if isinstance(whole, JobShop):
            routes: list[list[Any]] = [list(route) for route in whole.routes]
            for job, item in zip(steps.job[closed].tolist(), steps.item[closed].tolist()):
                routes[job][item] = dict.fromkeys(routes[job][item], 0)
            for job, stub in self._ties.items():
                routes[job][stub.item or 0] = {stub.machine: length}
            return jobs | {"routes": routes + [[{stub.machine: length}] for stub in self._anchors.values()]}
        times = np.pad(whole.times.astype(float), ((0, len(self._anchors)), (0, 0)))
        times[steps.job[closed], steps.machine[closed]] = 0
        for job in self._ties:
            times[job, self._last_of_job[job].machine] = length
        times[len(whole.jobs) + np.arange(len(self._anchors)), list(self._anchors)] = length
        return jobs | {"times": times}

    def _dates(self) -> dict[str, Any]:
        """An anchor costs nothing: it has no weight, and is less late than any job."""
        whole, count = self._whole, len(self._anchors)
        release = [self._ties[job].start if job in self._ties else ready for job, ready in enumerate(self._ready)]
        dates = {"release": release + [0] * count, "weights": np.pad(whole.weights, (0, count))}
        if whole.earliness_weights is not None:
            dates["earliness_weights"] = np.pad(whole.earliness_weights, (0, count))
        if whole.due is not None:
            dates["due"] = [*plain_list(whole.due), *(whole.due.max() + stub.end for stub in self._anchors.values())]
        if whole.deadline is not None:
            dates["deadline"] = np.append(np.where(self._has_work, whole.deadline, np.inf), [np.inf] * count)
        return dates

    def _rules(self) -> dict[str, Any]:
        whole, blank = self._whole, [None] * len(self._anchors)
        is_kept = self.is_open.copy()
        least = np.zeros(len(is_kept)) if whole.least_waits is None else whole.least_waits.astype(float)
        for job, stub in self._ties.items():
            is_kept[self._last_of_job[job].step] = True
            least[self._last_of_job[job].step] = self._ready[job] - stub.end
        kept = np.flatnonzero(is_kept)
        steps = whole.steps._replace(first=np.searchsorted(kept, whole.steps.first))
        families = list(whole.families or whole.jobs)
        fixed = (row for row, step in zip(whole.fixed, whole.steps.owner[whole.fixed_options]) if self.is_open[step])
        rules: dict[str, Any] = {
            "families": families + [families[job] for job, _ in self._anchored_jobs()],
            "resources": [*whole.resources, *blank],
            "conflicts": list(whole.stated_conflicts) if blank else whole.stated_conflicts,
            "precedence": [pair for pair in whole.precedence if pair[1] not in self._last_of_job],
            "fixed": [*fixed, *self.stubs],
            "min_wait": [*(listed_waits(least[kept], steps, 0) or ()), *blank] if least.any() else None,
        }
        if whole.greatest_waits is not None:
            # A limit is between two steps, and does not reach across one that was done out of turn.
            greatest = np.where(np.append(is_kept[1:], True), whole.greatest_waits, np.inf)
            rules["max_wait"] = [*(listed_waits(greatest[kept], steps, np.inf) or ()), *blank]
        if whole.need_table is not None:
            needs = (whole.need_table * self.is_open[:, None])[kept]
            rules["needs"] = [*(listed_needs(needs, tuple(whole.capacities), steps) or ()), *blank]
        return rules

    def _lost_time(self) -> dict[str, Any]:
        """Running work takes its machine and its pools. What was lost before then no longer matters."""
        whole = self._whole
        free = {whole.machines[fact.machine]: fact.end for fact in self._running()}
        stated = flattened(whole.downtime)
        downtime = [(name, max(begin, free.get(name, self._now)), end) for name, begin, end in stated]
        for name, until in free.items():
            stubs = [stub for stub in self.stubs if stub.machine == name and stub.end > self._now]
            edges = [self._now, *sorted(edge for stub in stubs for edge in (stub.start, stub.end)), until]
            downtime += [(name, begin, end) for begin, end in zip(edges[::2], edges[1::2])]
        absences = flattened(whole.absences)
        for fact in self._running() if whole.need_table is not None else ():
            needs = () if whole.need_table is None or fact.step == GONE else whole.need_table[fact.step].tolist()
            pieces = self._working_pieces(fact)
            absences += [(pool, *piece, units) for pool, units in zip(whole.capacities, needs) for piece in pieces]
        return {"downtime": [row for row in downtime if row[1] < row[2]], "absences": absences}

    def _working_pieces(self, fact: Fact) -> list[tuple[Number, Number]]:
        pauses = self._pauses.get(fact.machine)
        breaks = np.zeros(0) if pauses is None else np.column_stack((pauses.begins, pauses.ends)).ravel()
        edges = plain_list(np.clip(np.concatenate(([self._now], breaks, [fact.end])), self._now, fact.end))
        return [(begin, end) for begin, end in zip(edges[::2], edges[1::2]) if begin < end]


def rest_of_plan(shop: Shop, schedule: Schedule) -> tuple[Rest, Schedule]:
    """For a plan with states: the shop that its facts leave, and its other rows as a schedule of that."""
    facts = facts_of(shop, schedule)
    rest = Rest(shop, facts, max((fact.end if fact.state == DONE else fact.start for fact in facts), default=0))
    return rest, rest.planned(schedule).followed_by(Schedule(rest.stubs).dated(shop.calendar))
