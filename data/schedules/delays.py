"""What a job waits for in a plan, step by step."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import asdict, dataclass
from typing import Any

import numpy as np

from shopbound.data.display import html_table
from shopbound.data.errors import InputError, suggest
from shopbound.data.instances.shops import Shop
from shopbound.data.numbers import Array, Number, plain, plain_list
from shopbound.data.schedules.past import GONE, steps_of_rows
from shopbound.data.schedules.schedule import Schedule
from shopbound.data.schedules.usage import job_ends, lost_time, pool_loads, working_times

_NAMED_JOBS = 4
_Span = tuple[float, float]


@dataclass(frozen=True)
class Stretch:
    """Time that a job spends on one `cause` at one step: `work`, or a kind of wait. `text` says it in words."""

    job: str
    step: str
    machine: str
    cause: str
    length: Number
    since: Number
    text: str


@dataclass(frozen=True, repr=False)
class JobStory:
    """How a job's time goes, from its release to its end.

    Attributes:
        summary: When it ends beside its due date, and how much of its time is work.
        stretches: The job's own, which add up to that time; then those of the part that it waits for longest, and so
            on. Each has a `job`, `step`, `machine`, `cause`, `length`, `since` and `text`.

    Examples:
        >>> shop = sb.FlowShop([[3], [2]])
        >>> story = sb.explain_job(shop, [("J1", "M1", 0, 3), ("J2", "M1", 3, 5)], "J2")
        >>> [(stretch.cause, stretch.length) for stretch in story.stretches]
        [('machine', 3), ('work', 2)]
    """

    summary: str
    stretches: tuple[Stretch, ...]
    _moments: tuple[str, ...]

    def cells(self) -> list[list[Any]]:
        """The header and a row for each stretch."""
        rows = zip(self.stretches, self._moments)
        return [["job", "step", "from", "for", "what"], *([s.job, s.step, at, s.length, s.text] for s, at in rows)]

    def to_dict(self) -> dict[str, Any]:
        return {"summary": self.summary, "stretches": list(map(asdict, self.stretches))}

    def __repr__(self) -> str:
        return "\n".join([self.summary, *("{} {}, from {} for {}: {}".format(*row) for row in self.cells()[1:])])

    def _repr_html_(self) -> str:
        return html_table(self.cells()[0], self.cells()[1:], self.summary)


def story_of(shop: Shop, schedule: Schedule, job: str) -> JobStory:
    if job not in shop.jobs:
        raise InputError(f"there is no job {job!r}; {suggest(job, shop.jobs)}")
    plan = _Plan(shop, schedule)
    own: int | None = shop.jobs.index(job)
    if own not in plan.rows.job_index:
        raise InputError(f"the plan has no operations of job {job!r}")
    stretches: list[Stretch] = []
    while own is not None:
        found = list(plan.stretches(own))
        stretches += found
        own = plan.last_part(own) if any(stretch.cause == "part" for stretch in found) else None
    moments = tuple(plan.moment(stretch.since, False) for stretch in stretches)
    return JobStory(plan.summary(shop.jobs.index(job), stretches), tuple(stretches), moments)


class _Plan:
    def __init__(self, shop: Shop, schedule: Schedule) -> None:
        rows = schedule.indexed_by(shop)
        known = np.flatnonzero((rows.job_index >= 0) & (rows.machine_index >= 0))
        known = known[np.argsort(rows.starts[known], kind="stable")]
        self._shop, self._steps = shop, steps_of_rows(shop, schedule)[known]
        self.rows = rows.among(known).labelled(shop)
        self._ends, self._worked = job_ends(shop, self.rows), working_times(shop, self.rows)
        self._lost = lost_time(shop, self.rows)
        self._loads = {load.name: load for load in pool_loads(shop, self.rows)}

    def moment(self, time: float, is_end: bool) -> str:
        calendar = self._shop.calendar
        return f"{calendar.date_of(time, is_end):%a %Y-%m-%d %H:%M}" if calendar and calendar.origin else f"{time}"

    def summary(self, job: int, stretches: list[Stretch]) -> str:
        shop, end = self._shop, plain(self._ends[job])
        unit = f" {shop.calendar.unit}" if shop.calendar else ""
        text = f"{shop.jobs[job]} ends at {self.moment(end, True)}"
        if shop.due is not None:
            lateness = _rounded(end - shop.due[job])
            text += f", {abs(lateness)}{unit} {'after' if lateness > 0 else 'before'} its due date"
            text += f" of {self.moment(plain(shop.due[job]), True)}"
        totals = defaultdict[str, float](float)
        for stretch in (stretch for stretch in stretches if stretch.job == shop.jobs[job]):
            totals[stretch.cause] += stretch.length
        text += f"; it is worked on for {_rounded(totals.pop('work', 0))}{unit}"
        shares = (f"{cause} {_rounded(time)}" for cause, time in sorted(totals.items(), key=lambda own: -own[1]))
        return text + (f" and waits for {_rounded(sum(totals.values()))} ({', '.join(shares)})" if totals else "")

    def last_part(self, job: int) -> int | None:
        parts = (earlier for earlier, later in self._shop.precedence if later == job)
        return max(parts, key=self._ends.__getitem__, default=None)

    def stretches(self, job: int) -> Iterator[Stretch]:
        shop, rows = self._shop, self.rows
        ready, before = float(shop.release[job]), None
        for number, row in enumerate(np.flatnonzero(rows.job_index == job).tolist(), 1):
            label = str(number) if rows.steps is None or rows.steps[row] is None else rows.steps[row]
            start, end, machine = rows.starts[row], rows.ends[row], shop.machines[rows.machine_index[row]]
            waits, open_spans = [], [(ready, float(start))]
            for cause, text, spans in self._causes(row, before, ready):
                taken, open_spans = _split(open_spans, spans)
                if length := _rounded(sum(until - since for since, until in taken)):
                    waits.append(Stretch(shop.jobs[job], label, machine, cause, length, _rounded(taken[0][0]), text))
            yield from sorted(waits, key=lambda wait: wait.since)
            for cause, length, text in (
                ("work", self._worked[row], f"runs on {machine}"),
                ("closed", end - start - self._worked[row], f"pauses while {machine} is closed"),
            ):
                if _rounded(length) or cause == "work":
                    yield Stretch(shop.jobs[job], label, machine, cause, _rounded(length), plain(start), text)
            ready, before = max(ready, float(end)), row

    def _causes(self, row: int, before: int | None, ready: float) -> Iterator[tuple[str, str, list[_Span]]]:
        """What stood in the way between `ready` and the row's start. Of two at once, the first is blamed."""
        shop, rows = self._shop, self.rows
        job, machine, start = rows.job_index[row], rows.machine_index[row], rows.starts[row]
        name = shop.machines[machine]
        if before is not None and shop.least_waits is not None and self._steps[before] != GONE:
            yield (
                "wait",
                "must wait after the operation before",
                [(ready, ready + shop.least_waits[self._steps[before]])],
            )
        # A fact may have gone ahead of the job's parts. Then it is a later row that waits for them.
        if (part := self.last_part(job)) is not None and self._ends[part] <= start:
            yield "part", f"waits until {shop.jobs[part]} is complete", [(ready, self._ends[part])]
            ready = max(ready, self._ends[part])
        yield "closed", f"waits while {name} is closed", self._lost_on("break", machine)
        yield "downtime", f"waits while {name} is down", self._lost_on("downtime", machine)
        is_near = (rows.ends > ready) & (rows.starts < start) & (rows.job_index != job)
        yield self._busy("machine", f"waits while {name} does", is_near & (rows.machine_index == machine))
        yield "setup", f"waits while {name} is set up", self._lost_on("setup", machine)
        yield "blocked", f"waits while a finished job blocks {name}", self._lost_on("blocked", machine)
        if len(shop.conflicts):
            yield self._busy("conflict", "may not run beside", is_near & shop.conflicts.matrix()[job, rows.job_index])
        needs = () if shop.need_table is None or self._steps[row] == GONE else shop.need_table[self._steps[row]]
        is_set_up = any(ready < end <= start for _, end in self._lost_on("setup", machine))
        for_setup = shop.setup_needs.get(name, {}) if is_set_up else {}
        for pool, units in [
            *((pool, units) for pool, units in zip(shop.capacities, needs) if units),
            *for_setup.items(),
        ]:
            load = self._loads.get(pool)
            short = () if load is None else np.flatnonzero((load.available - load.used)[:-1] < units)
            yield "crew", f"waits for {pool}", [(load.moments[at], load.moments[at + 1]) for at in short if load]
        text = f"{name} is free, but the gap is too short, kept for other work, or past"
        yield "idle", text, [(-np.inf, np.inf)]

    def _lost_on(self, kind: str, machine: int) -> list[_Span]:
        machines, begins, ends = self._lost[kind]
        return list(zip(begins[machines == machine].tolist(), ends[machines == machine].tolist()))

    def _busy(self, cause: str, words: str, among: Array) -> tuple[str, str, list[_Span]]:
        rows = self.rows
        jobs = list(dict.fromkeys(self._shop.jobs[job] for job in rows.job_index[among].tolist()))
        more = f" and {len(jobs) - _NAMED_JOBS} more" if len(jobs) > _NAMED_JOBS else ""
        spans = list(zip(plain_list(rows.starts[among]), plain_list(rows.ends[among])))
        return cause, f"{words} {', '.join(jobs[:_NAMED_JOBS])}{more}", spans


def _split(spans: list[_Span], cuts: list[_Span]) -> tuple[list[_Span], list[_Span]]:
    """The parts of the spans inside the cuts, and those outside."""
    inside, outside, cuts = [], [], sorted(cuts)
    for since, until in spans:
        for begin, end in cuts:
            if max(begin, since) < min(end, until):
                outside += [(since, begin)] if since < begin else []
                inside.append((max(begin, since), min(end, until)))
                since = min(end, until)
        outside += [(since, until)] if since < until else []
    return inside, outside


def _rounded(time: float) -> Number:
    return plain(round(float(time), 6))
