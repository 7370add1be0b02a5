"""Which parts of the past stay as fixed rows, so that the solvers keep the rules that reach across from it."""

import math
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property
from itertools import pairwise
from typing import Any

import numpy as np

from shopbound.data import Calendar, JobShop, Schedule, violations
from shopbound.data.instances.rules.common.windows import flattened, windows_by_name
from shopbound.data.instances.rules.own_hours import with_hours_until
from shopbound.data.instances.shops import Shop
from shopbound.data.numbers import Number, as_numbers, plain, plain_list
from shopbound.data.operation import Operation
from shopbound.data.schedules.past import GONE, Fact, Past
from shopbound.data.schedules.rest import Stub, Stubs, rest_of
from shopbound.solvers.shops.network.limits import Limits
from shopbound.solvers.shops.network.lowering import network_of


@dataclass(frozen=True)
class Rest:
    """The shop that is left to plan, with its stubs. Its clock is `lead` ahead of the plant's, and so is `past`'s."""

    past: Past
    stubs: Stubs
    lead: int = 0

    @classmethod
    def of(cls, past: Past, holds_ties: bool) -> "Rest":
        """With as many ties as the past itself keeps, and none that a job could not keep even if it were alone."""
        lead = 0
        if not _Stubbing(past).has_room():
            past, lead = _with_room(past)
        stubbing = _Stubbing(past)
        for ties in stubbing.choices_of_ties() if holds_ties else ():
            rest = cls(past, stubbing.beside(ties), lead)
            if not ties or rest._is_consistent():
                hopeless = rest._hopeless_jobs()
                return cls(past, rest.stubs._replace(waived=rest.stubs.waived | hopeless), lead) if hopeless else rest
        return cls(past, stubbing.beside(()), lead)

    @cached_property
    def shop(self) -> Shop:
        return rest_of(self.past, self.stubs)

    @cached_property
    def sunk_cost(self) -> Fraction:
        """What the whole shop's objective has beyond that of `shop`."""
        past, factors = self.past, self.past.shop.objective_terms
        stubs = sorted((*self.stubs.ties, *self.stubs.anchors), key=lambda stub: (stub.fact.machine, stub.row.end))
        pairs = pairwise(stub.fact for stub in stubs)
        counted_twice = sum(past.setup(a, past.family_of(b)) for a, b in pairs if a.machine == b.machine)
        weight = sum(Fraction(str(weight)) for weight in past.shop.weights.tolist()) if self.lead else 0
        cost_of_lead = self.lead * (factors.get("makespan", 0) + factors.get("total-completion", 0) * weight)
        return Fraction(past.sunk_cost - factors.get("total-setup", 0) * counted_twice - cost_of_lead)

    def planned(self, plan: Schedule) -> Schedule:
        """The rows of a plan for the whole shop that are still to come, on this clock."""
        return _later(self.past.planned(plan), self.lead)

    def whole(self, schedule: Schedule) -> Schedule:
        """The plan for the whole shop, from one for the rest."""
        return _later(self.past.followed_by(schedule), -self.lead)

    def _is_consistent(self) -> bool:
        return all(found.rule in ("missing", "fixed") for found in violations(self.shop, Schedule(self.stubs.rows)))

    def _hopeless_jobs(self) -> frozenset[int]:
        if self.shop.greatest_waits is None:
            return frozenset()
        limits = Limits(network_of(self.shop.replace(deadline=None).in_ticks()))
        return frozenset(filter(limits.misses_latest_end, {stub.fact.job for stub in self.stubs.ties}))


class _Stubbing:
    def __init__(self, past: Past) -> None:
        self._past, self._shop, self._pauses = past, past.shop, past.shop.pauses()

    def has_room(self) -> bool:
        """Whether each stub lies after time 0, and the one that gives the makespan ends when its fact does."""
        facts = [*self._anchored(), *(self._past.last_of_job[job] for job in self._tied_jobs)]
        if any(self._span(fact, is_whole=False)[0] < 0 for fact in facts):
            return False
        last = self._last_for_makespan
        return last is None or self._span(last, is_whole=False)[1] == last.end

    def choices_of_ties(self) -> Iterator[tuple[Stub, ...]]:
        """Each job's last moment is enough, unless jobs skip machines: then any fact may be what orders two of them.

        Moments alone can also break a setup or a rule among themselves that the whole facts keep.
        """
        shop = self._shop
        is_ordered_by_all = shop.permutation and len(shop.steps.job) < len(shop.jobs) * len(shop.machines)
        for keeps_all in (True, False) if is_ordered_by_all else (False, True):
            yield tuple(self._all_facts() if keeps_all else self._last_moments())

    def beside(self, ties: tuple[Stub, ...]) -> Stubs:
        """These ties, with the anchors that they leave to be made. A lag that has run out is broken already."""
        past, shop, taken = self._past, self._shop, set(self._shop.jobs)
        tied, anchors = {stub.fact for stub in ties}, []
        for fact in (fact for fact in self._anchored() if fact not in tied):
            name = f"{shop.jobs[fact.job]} (past on {shop.machines[fact.machine]})"
            while name in taken:
                name += "'"
            taken.add(name)
            anchors.append(self._stub(fact, name, 0, is_whole=False))
        _, limits = shop.wait_limits
        last_facts = (past.last_of_job[job] for job in self._tied_jobs)
        run_out = (fact.job for fact in last_facts if past.ready[fact.job] > fact.end + limits[fact.step] + self._noise)
        return Stubs(ties, tuple(anchors), frozenset(run_out))

    @property
    def _noise(self) -> float:
        return 1e-6 * float(self._past.resolution)

    @cached_property
    def _last_for_makespan(self) -> Fact | None:
        """The last fact, if it can give the makespan."""
        past = self._past
        can_be_last = past.facts and (past.facts[-1].end > past.now or not past.has_work.any())
        return past.facts[-1] if can_be_last and self._shop.minimises("makespan") else None

    def _anchored(self) -> list[Fact]:
        last_facts, has_setups = self._past.last_on_machine.values(), self._shop.sets_up
        return [fact for fact in last_facts if has_setups[fact.machine] or fact is self._last_for_makespan]

    @cached_property
    def _in_turn(self) -> dict[int, list[Fact]]:
        """By job, the facts of those that have taken their first steps in turn, and whose stubs can stay in them."""
        past, shop, steps = self._past, self._shop, self._shop.steps
        by_job = defaultdict(list)
        for fact in (fact for fact in past.facts if fact.step != GONE and shop.has_routes):
            by_job[fact.job].append(fact)

        def can_stay(job: int, facts: list[Fact]) -> bool:
            is_in_turn = [fact.step for fact in facts] == list(range(steps.first[job], steps.first[job] + len(facts)))
            is_in_place = isinstance(shop, JobShop) or steps.machine[facts[-1].step] == facts[-1].machine
            # A stub would have to wait for the job's parts too.
            waits_for_parts = past.has_work[job] and past.parts_done[job] == math.inf
            return is_in_turn and is_in_place and facts[-1] is past.last_of_job[job] and not waits_for_parts

        return {job: facts for job, facts in by_job.items() if can_stay(job, facts)}

    @cached_property
    def _tied_jobs(self) -> list[int]:
        """The unfinished ones that a rule ties to their last fact. A job has left a machine that another has used."""
        past, shop, is_blocking, tied = self._past, self._shop, self._shop.is_blocking, []
        for job, (*_, fact) in self._in_turn.items():
            has_limit = shop.greatest_waits is not None and shop.greatest_waits[fact.step] < np.inf
            if is_blocking[fact.machine] and past.last_on_machine[fact.machine] is not fact:
                continue
            if past.has_work[job] and (is_blocking[fact.machine] or shop.permutation or has_limit):
                tied.append(job)
        return tied

    def _last_moments(self) -> Iterator[Stub]:
        return (self._tie(self._past.last_of_job[job], is_whole=False) for job in self._tied_jobs)

    def _all_facts(self) -> Iterator[Stub]:
        past, tied = self._past, set(self._tied_jobs)
        for job, facts in self._in_turn.items() if tied else ():
            if past.has_work[job] and job not in tied and self._shop.is_blocking[facts[-1].machine]:
                continue
            stubs = [self._tie(fact, is_whole=True) for fact in self._in_place(facts)]
            # A finished job would complete when its last stub does.
            if past.has_work[job] or stubs[-1].row.end == facts[-1].end:
                yield from (stub for stub in stubs if stub.row.start >= 0)

    def _in_place(self, facts: list[Fact]) -> list[Fact]:
        """Those of a job's facts that ran on their own machine. One that a setup follows needs the next to leave by."""
        past, shop, kept = self._past, self._shop, facts[-1:]
        sets_up_when_left = shop.is_blocking & shop.sets_up
        for fact in reversed(facts[:-1]):
            is_in_place = isinstance(shop, JobShop) or shop.steps.machine[fact.step] == fact.machine
            needs_next = sets_up_when_left[fact.machine] and past.last_on_machine[fact.machine] is fact
            if is_in_place and (kept[0].step == fact.step + 1 or not needs_next):
                kept.insert(0, fact)
        return kept

    def _tie(self, fact: Fact, is_whole: bool) -> Stub:
        return self._stub(fact, self._shop.jobs[fact.job], int(self._shop.steps.item[fact.step]), is_whole)

    def _stub(self, fact: Fact, job: str, item: int, is_whole: bool) -> Stub:
        start, end, time = self._span(fact, is_whole)
        row = Operation(job, self._shop.machines[fact.machine], start, end, item)
        return Stub(fact, row if isinstance(self._shop, JobShop) else row._replace(item=None), time)

    def _span(self, fact: Fact, is_whole: bool) -> tuple[Number, Number, Number]:
        """The start, end and time of the fact's last moment within its machine's hours, or of all that is within.

        The last moment is that in which its job holds the machine. A whole fact is held by its job's next stub.
        """
        exact, moment, pauses = self._past.exact, self._past.resolution, self._pauses.get(fact.machine)
        span = np.array([max(0, fact.start), fact.end if is_whole else self._past.vacated(fact)], dtype=float)
        since, until = map(exact, (span if pauses is None else pauses.worked(span)).tolist())
        since = min(since, until - moment) if is_whole else until - moment
        start, end = float(since), float(until)
        if pauses is not None:
            start, end = (
                pauses.moment(np.array([start]), is_end=False)[0],
                pauses.moment(np.array([end]), is_end=True)[0],
            )
        return plain(exact(start)), plain(exact(end)), plain(until - since)


def _with_room(past: Past) -> tuple[Past, int]:
    """The same past on a clock that begins before its facts end, with machines at work as they end. And its lead."""
    shop = with_hours_until(past.shop, rest_of(past).horizon)
    lead = max(0, math.ceil(past.resolution - past.exact(past.facts[0].end)))

    def later(rows: list[tuple[Any, ...]]) -> list[tuple[Any, ...]]:
        return [(name, begin + lead, end + lead, *rest) for name, begin, end, *rest in rows]

    breaks = flattened(windows_by_name(shop.machines, shop.break_machines, shop.break_windows))
    for fact in {*past.last_on_machine.values(), *past.last_of_job.values()}:
        name, since = shop.machines[fact.machine], plain(past.exact(fact.end) - past.resolution)
        breaks = [part for row in breaks for part in (_without(row, since, fact.end) if row[0] == name else [row])]
    pools, windows = list(shop.capacities), [] if shop.absence_windows is None else plain_list(shop.absence_windows)
    absences = zip(shop.absence_pools.tolist(), windows, shop.absence_units.tolist())
    dates = {name: getattr(shop, name) for name in ("release", "due", "deadline")}
    roomy = shop.replace(
        calendar=shop.calendar and Calendar(unit=shop.calendar.unit),
        breaks=later(breaks),
        downtime=later(flattened(shop.downtime)),
        absences=later([(pools[pool], *window, units) for pool, window, units in absences]),
        fixed=_later(Schedule(shop.fixed), lead),
        **{name: times + lead for name, times in dates.items() if times is not None},
    )
    if shop.initial_families or shop.setups_hold_pools:
        roomy = roomy.with_fields(initial_times=np.full(len(shop.machines), lead))
    facts = [fact._replace(start=fact.start + lead, end=plain(past.exact(fact.end) + lead)) for fact in past.facts]
    return Past(roomy, facts, past.now + lead), lead


def _without(row: tuple[str, Number, Number], since: Number, until: Number) -> list[tuple[str, Number, Number]]:
    name, begin, end = row
    return [part for part in ((name, begin, min(end, since)), (name, max(begin, until), end)) if part[1] < part[2]]


def _later(schedule: Schedule, lead: int) -> Schedule:
    if not lead:
        return schedule
    starts, ends = (
        as_numbers(times + lead, lambda _: "a time", negative=True) for times in (schedule.starts, schedule.ends)
    )
    return schedule.with_columns(starts=starts, ends=ends)
