"""Checks a certificate of a lower bound:  python checker.py INSTANCE.json CERTIFICATE.json

It needs Python 3.11 and nothing else. All arithmetic is exact, and nothing is searched for. No number in the
certificate is trusted: each witness is valid whatever its multipliers are, and they decide only its strength.

The proof is for a relaxation. Greatest waits, blocking, earliness, the cost of setups, a crew's hours, initial families
and what is held outside the operations are left out, since they only remove schedules or add to their cost. In what is
left, an earlier end never costs more. So if all times are whole ticks, a best schedule has whole ticks too, and its
cost is a whole number of units. Only `by_columns` counts earliness and setups, and says why it may.

A machine's own hours also add schedules, since an operation frees its pools while it pauses. They are not worked out
here: if any machine has them, every operation may pause at any time.

The instance is read as shopbound reads it. A key that this file does not know is refused: it might add schedules too.
"""

import hashlib
import heapq
import json
import math
import re
import sys
from collections import Counter
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field
from fractions import Fraction
from graphlib import TopologicalSorter
from itertools import accumulate, combinations, pairwise
from typing import Any

FORMAT = 1
# A witness bounds one of these. The sums are those of completion times, tardiness and late jobs.
SUMS, MAKESPAN, LATENESS, SUMS_AND_MAKESPAN = "sums", "makespan", "max-lateness", "sums and makespan"
_MOST_DELAYS, _MOST_CELLS = 100_000, 1_000_000
_PROBLEMS = "flow-shop open-shop job-shop parallel-machines orders flexible-orders"
_KEYS = """format problem jobs machines speeds objective permutation preemptive preproduction calendar conflicts
    agreements precedence setups downtime breaks fixed blocking capacities absences dates labels name comment
    description initial_families setup_needs tools family_attributes attribute_setups concurrent_setups"""
_JOB_KEYS = """route time times release due deadline weight earliness_weight family resources min_wait max_wait needs
    name comment description"""
_TERMS = "makespan total-completion late-orders total-tardiness max-lateness total-earliness total-setup"
_CALENDAR_KEYS = "origin unit open closed machines crews"
Exact = Any  # An int or a Fraction.
Entry = dict[str, Any]


class Rejected(Exception):
    """The certificate does not prove its bound for this instance."""


def require(holds: object, reason: str) -> None:
    if not holds:
        raise Rejected(reason)


# Reading the instance ------------------------------------------------------------------------------------------------


@dataclass
class Step:
    """`time` is the least of its `options`. `head` is its soonest start, and `tail` its job's rest."""

    job: "Job" = field(repr=False)
    options: dict[str, Exact]
    place: int
    wait: Exact = 0
    needs: dict[str, int] = field(default_factory=dict)
    earliest: Exact = 0
    latest: Exact = math.inf
    time: Exact = 0
    head: Exact = 0
    tail: Exact = 0
    family: str = ""


@dataclass
class Job:
    """`alone` is its soonest completion. Costs are in units: for a tick, a tick late, being late, a tick early."""

    name: str
    family: str
    release: Exact
    due: Exact = 0
    steps: list[Step] = field(default_factory=list)
    alone: Exact = 0
    completion: Exact = 0
    tardiness: Exact = 0
    late: Exact = 0
    earliness: Exact = 0

    def cost(self, end: Exact) -> Exact:
        end = max(end, self.alone)
        return self.completion * end + (self.tardiness * (end - self.due) + self.late if end > self.due else 0)


def exact(value: Any) -> Exact:
    """A decimal as it is written. A float that stands for a simple fraction, as 0:20 hours do, is that."""
    require(not isinstance(value, str), f"the instance has {value!r} for a number; `shopbound convert` replaces dates")
    if type(value) is int:
        return value
    for scale in (10**9, 27 * 10**7, Fraction(value).limit_denominator(10**5).denominator):
        nearest = Fraction(round(Fraction(str(value)) * scale), scale)
        if abs(nearest - Fraction(str(value))) <= abs(nearest) / 10**15:
            return nearest
    raise Rejected(f"the instance's number {value} has too many decimals")


def require_known(words: Iterable[str], known: str, noun: str) -> None:
    for word in words:
        require(word in known.split(), f"this checker does not know the {noun} {word!r}")


def without_repeats(entries: list[tuple[str, Any]]) -> Entry:
    require(len(dict(entries)) == len(entries), "a key stands twice in an object")
    return dict(entries)


def rows_of(value: Any) -> list[tuple[Any, ...]]:
    """Nested objects and lists as rows, each starting with its keys."""
    if isinstance(value, dict):
        return [(key, *rest) for key, inner in value.items() for rest in rows_of(inner)]
    if isinstance(value, list):
        return [tuple(row) if isinstance(row, list) else (row,) for row in value]
    return [] if value is None else [(value,)]


def merged(windows: Iterable[tuple[Exact, Exact]]) -> list[list[Exact]]:
    joined: list[list[Exact]] = []
    for begin, end in sorted((max(begin, 0), end) for begin, end in windows if end > max(begin, 0)):
        if joined and begin <= joined[-1][1]:
            joined[-1][1] = max(joined[-1][1], end)
        else:
            joined.append([begin, end])
    return joined


class Shop:
    """An instance, with times in ticks and costs in units."""

    def __init__(self, document: Entry, tick: Fraction, unit: Fraction) -> None:
        listed = document["jobs"]
        self.problem: str = document.get("problem", "job-shop" if "route" in listed[0] else "")
        require(self.problem, "the instance does not say its problem")
        require(document.get("format", FORMAT) == FORMAT, f"this checker reads instances of format {FORMAT}")
        require_known([self.problem], _PROBLEMS, "problem")
        require_known(document, _KEYS, "key")
        require_known((key for job in listed for key in job), _JOB_KEYS, "job's key")
        require(not ("route" in listed[0] and document.get("speeds")), "this checker takes no speeds beside routes")
        self.is_routed = self.problem in ("flow-shop", "job-shop", "parallel-machines")
        self.is_shop = self.is_routed or self.problem == "open-shop"
        self.one_order = self.problem == "flow-shop" and document.get("permutation") is not False
        self.is_whole = self.problem != "flexible-orders" and not document.get("preemptive")
        self._document, self._tick, self._unit = document, tick, unit
        self._ignored: list[Any] = [bool(document.get("preemptive"))]
        self._read_machines()
        self._read_objective()
        self._attributes: dict[str, dict[str, str]] = {}
        for family, attribute, value in rows_of(document.get("family_attributes")):
            self._family({"name": family, attribute: value})
        self.jobs = [self._read_job(number, entry) for number, entry in enumerate(listed, 1)]
        self.job = {job.name: job for job in self.jobs}
        require(len(self.job) == len(self.jobs), "two jobs have the same name")
        self.steps = [step for job in self.jobs for step in job.steps]
        self._read_pairs()
        self._read_machine_time()
        self._read_changeovers()
        self._read_hours()
        self.fingerprint = self._fingerprint()
        self._join_families()
        self._read_fixed_rows()
        self._follow_routes()

    def _whole(self, value: Exact, divisor: Fraction, noun: str) -> Exact:
        count = value if divisor == 1 else value / divisor
        require(
            count.denominator == 1 or not self.is_whole, f"{noun} is no multiple of {divisor}: it is another instance"
        )
        return int(count) if count.denominator == 1 else count

    def _ticks(self, value: Any, speed: Exact = 1) -> Exact:
        time = exact(value) if speed == 1 else exact(value) / Fraction(speed)
        return self._whole(time, self._tick, f"the time {value}")

    def _machine(self, stated: Any) -> str:
        """A number is a position from 0, unless a machine's name was given as a number."""
        is_position = type(stated) is int and not self._are_numbered
        name = self.machines[stated] if is_position and stated >= 0 else str(stated)
        require(name in self.speeds, f"the instance has no machine {stated!r}")
        return name

    def _read_machines(self) -> None:
        document, first = self._document, self._document["jobs"][0]
        names, speeds = document.get("machines"), document.get("speeds")
        if names is None and "route" in first:
            steps = (step for job in document["jobs"] for step in job["route"])
            names = list(
                dict.fromkeys(name for step in steps for name in (step if isinstance(step, dict) else step[:1]))
            )
            names = max(names) + 1 if all(type(name) is int for name in names) else names
        lists = (job["times"] for job in document["jobs"] if isinstance(job.get("times"), list))
        names = len(speeds or next(lists)) if names is None else names
        self._are_numbered = isinstance(names, list) and any(type(name) is int for name in names)
        self.machines = [f"M{k + 1}" for k in range(names)] if isinstance(names, int) else list(map(str, names))
        self._divisors = dict(zip(self.machines, map(exact, speeds or [1] * len(self.machines)), strict=True))
        # On parallel machines the speeds go into the times, as if the machines were unrelated.
        self.speeds = dict.fromkeys(self.machines, 1) if self.is_shop else self._divisors

    def _read_objective(self) -> None:
        stated = self._document.get("objective") or (MAKESPAN if self.is_shop else "total-completion")
        number = r"[0-9.]+(?:[eE][-+]?[0-9]+)?"
        terms = list(stated.items()) if isinstance(stated, dict) else []
        for term in [] if terms else re.split(r"(?<![0-9.][eE])\+", stated):
            parts: Any = re.fullmatch(rf"\s*(?:({number})\s*\*?\s*)?([a-z-]+)(?:\s*\*\s*({number}))?\s*", term)
            terms.append((parts[2], float(parts[1] or 1) * float(parts[3] or 1)))
        require_known((name for name, _ in terms), _TERMS, "objective")
        self._factors = {name: sum(exact(f) for own, f in terms if own == name) for name, factor in terms if factor}
        require(min(self._factors.values()) > 0, "a factor of the objective is negative")
        self.makespan, self.lateness = self._cost(MAKESPAN, self._tick), self._cost(LATENESS, self._tick)
        self.setup_cost = self._cost("total-setup", self._tick)

    def _cost(self, term: str, amount: Exact) -> Exact:
        return self._whole(self._factors.get(term, 0) * amount, self._unit, f"a cost of {term}")

    def _read_job(self, number: int, entry: Entry) -> Job:
        entry = {key: value for key, value in entry.items() if value is not None}
        name, weight = str(entry.get("name", f"J{number}")), exact(entry.get("weight", 1))
        early_weight = exact(entry.get("earliness_weight", entry.get("weight", 1)))
        job = Job(name, name, self._ticks(entry.get("release", 0)))
        job.completion = self._cost("total-completion", weight * self._tick)
        job.tardiness = self._cost("total-tardiness", weight * self._tick)
        job.late = self._cost("late-orders", weight)
        job.earliness = self._cost("total-earliness", early_weight * self._tick)
        if self._factors.keys() & {"total-tardiness", "late-orders", "total-earliness", LATENESS}:
            job.due = self._ticks(entry["due"])
        for place, stated in enumerate(self._route(entry)):
            options = {machine: self._ticks(time, self._divisors[machine]) for machine, time in stated}
            require(
                min(job.release, weight, early_weight, *options.values()) >= 0, f"job {name!r} has a negative number"
            )
            if any(options.values()):
                earliest = 0 if self._document.get("preproduction") else job.release
                job.steps.append(Step(job, options, place, earliest=earliest))
        needs, families = entry.get("needs", {}), entry.get("family", name)
        families = families if isinstance(families, list) else [families] * len(job.steps)
        for index, step in enumerate(job.steps):
            family = families[index if len(families) == len(job.steps) else step.place]
            step.family = name if family is None else self._family(family)
            own = needs if isinstance(needs, dict) else needs[index if len(needs) == len(job.steps) else step.place]
            step.needs = {pool: int(units) for pool, units in (own or {}).items() if units}
            step.latest = self._ticks(entry["deadline"]) if "deadline" in entry else math.inf
        stated = entry.get("family", name)
        first = next(iter(stated), None) if isinstance(stated, list) else stated
        job.family = job.steps[0].family if job.steps else name if first is None else self._family(first)
        for step, wait in zip(job.steps[1:], self._waits(job, entry.get("min_wait"), 0)):
            step.wait = self._whole(wait, self._tick, "a least wait")
        self._ignored += [self._waits(job, entry.get("max_wait"), math.inf), weight]
        self._ignored += [exact(entry.get("due", 0)), early_weight]
        return job

    def _family(self, stated: Any) -> str:
        """Its name. It may be stated by its attributes."""
        if not isinstance(stated, dict):
            return str(stated)
        values = {str(attribute): str(value) for attribute, value in stated.items() if value is not None}
        name = values.pop("name", None) or ", ".join(f"{key} {value}" for key, value in sorted(values.items()))
        for attribute, value in values.items():
            known = self._attributes.setdefault(name, {}).setdefault(attribute, value)
            require(known == value, f"the family {name!r} has two values of {attribute!r}")
        return name

    def _route(self, entry: Entry) -> list[list[tuple[str, Any]]]:
        """For each step, its machines with their times."""
        if "route" in entry:
            steps = (step.items() if isinstance(step, dict) else [step] for step in entry["route"])
            return [[(self._machine(machine), time) for machine, time in step] for step in steps]
        if self.problem == "parallel-machines":
            times = entry["time"] if "time" in entry else entry["times"]
            pairs = zip(self.machines, times if isinstance(times, list) else [times] * len(self.machines), strict=True)
            return [[(machine, time) for machine, time in pairs if time is not None]]
        if self.problem == "flexible-orders":
            return [[(machine, time) for machine in self.machines] for time in entry["times"]]
        return [[(self.machines[place], time)] for place, time in enumerate(entry["times"])]

    @staticmethod
    def _waits(job: Job, stated: Any, default: Exact) -> list[Exact]:
        """For each gap between its steps. A list may also count the steps of time 0; the waits around those add up."""
        gaps = max(0, len(job.steps) - 1)
        waits = [
            default if wait is None else exact(wait)
            for wait in (stated if isinstance(stated, list) else [stated] * gaps)
        ]
        return waits if len(waits) == gaps else [sum(waits[a.place : b.place]) for a, b in pairwise(job.steps)]

    def _read_pairs(self) -> None:
        document, users = self._document, dict[str, list[str]]()
        self.rivals = {name: set[str]() for name in self.job}
        pairs = [(str(a), str(b)) for a, b in document.get("conflicts") or ()]
        if document.get("agreements") is not None:
            agreeing = {frozenset(map(str, pair)) for pair in document["agreements"]}
            pairs = [pair for pair in combinations(self.job, 2) if frozenset(pair) not in agreeing]
        for job, entry in zip(self.jobs, document["jobs"]):
            for (resource,) in set(rows_of(entry.get("resources"))):
                users.setdefault(str(resource), []).append(job.name)
        for a, b in [*pairs, *(pair for names in users.values() for pair in combinations(names, 2))]:
            self.rivals[a].add(b)
            self.rivals[b].add(a)
        self._precedence = sorted({(str(a), str(b)) for a, b in document.get("precedence") or ()})

    def _read_machine_time(self) -> None:
        def windows(key: str) -> dict[str, list[list[Exact]]]:
            listed: dict[str, list[tuple[Exact, Exact]]] = {machine: [] for machine in self.machines}
            for machine, begin, end in rows_of(document.get(key)):
                listed[self._machine(machine)].append((exact(begin), exact(end)))
            return {
                machine: [[self._whole(edge, self._tick, key) for edge in window] for window in merged(own)]
                for machine, own in listed.items()
            }

        document = self._document
        self.downtime, self.breaks = windows("downtime"), windows("breaks")
        setups = (row for row in rows_of(document.get("setups")) if row[3])
        self.setups = {(self._machine(machine), str(a), str(b)): self._ticks(time) for machine, a, b, time in setups}
        self.capacities = {str(pool): int(units) for pool, units in rows_of(document.get("capacities"))}
        absences = ((str(pool), max(exact(a), 0), exact(b), n) for pool, a, b, n in rows_of(document.get("absences")))
        # An absence counts only for the whole ticks within it.
        self.absences = sorted(
            (pool, math.ceil(a / self._tick), math.floor(b / self._tick), int(n))
            for pool, a, b, n in absences
            if n and a < b
        )
        blocking = document.get("blocking") or []
        blocked = self.machines if blocking is True else [self._machine(name) for (name,) in rows_of(blocking)]
        self._ignored.append(sorted(set(blocked)))
        self._fixed = sorted((self._fixed_row(row) for row in document.get("fixed") or ()), key=str)

    def _read_changeovers(self) -> None:
        """The setups by attribute. The rest only tells this instance from others, if it has any of it."""
        document, keys = self._document, ("attribute", "before", "after", "time", "machine")
        stated, rows = document.get("attribute_setups") or [], []
        for row in rows_of(stated) if isinstance(stated, dict) else stated:
            if isinstance(row, dict):
                require_known(row, " ".join(keys), "key of a setup")
                row = [row.get(key) for key in keys]
            rows.append([row[0], *[None] * (4 - len(row)), *row[1:], None][:5])
        self._changes: dict[tuple[Any, ...], Exact] = {}
        for attribute, *values, time, machine in rows:
            names = (None if value is None else str(value) for value in values)
            self._changes[str(attribute), None if machine is None else self._machine(machine), *names] = self._ticks(
                time
            )
            require(exact(time) >= 0, "a setup is negative")
        self._changing = sorted({attribute for attribute, *_ in self._changes})
        self._join_setups = max if document.get("concurrent_setups") else sum
        self.has_setups = bool(self.setups) or any(self._changes.values())
        initial = document.get("initial_families") or []
        listed = initial.items() if isinstance(initial, dict) else initial
        opening = [(self._machine(machine), self._family(family)) for machine, family in listed if family is not None]
        telling = {*(step.family for step in self.steps), *self._attributes, *(before for _, before, _ in self.setups)}
        crews = rows_of(document.get("setup_needs"))
        parts = [
            sorted({row for row in opening if row[1] in telling}),
            sorted({(self._machine(machine), str(pool), int(units)) for machine, pool, units in crews if units}),
            sorted({str(tool) for (tool,) in rows_of(document.get("tools"))}),
            self._attributes,
            sorted(map(str, self._changes.items())),
            bool(document.get("concurrent_setups")),
            [(step.job.name, step.place, step.family) for step in self.steps if step.family != step.job.family],
        ]
        self._ignored += [parts] if any(parts) else []

    def _join_families(self) -> None:
        """Those that no setup tells apart count as one, under the name of the first."""
        named, first = {family for _, *pair in self.setups for family in pair}, dict[Any, str]()
        for step in self.steps if self._changes else ():
            values = tuple(self._attributes.get(step.family, {}).get(attribute) for attribute in self._changing)
            step.family = first.setdefault((step.family if step.family in named else None, values), step.family)

    def setup(self, machine: str, before: str, after: str) -> Exact:
        """Of an attribute's rows, one for the machine goes before one for all, and then the more exact one."""
        parts = [self.setups.get((machine, before, after), 0)]
        for attribute in self._changing:
            old, new = (self._attributes.get(family, {}).get(attribute) for family in (before, after))
            pairs = [(old, new)] * (old is not None and new is not None) + [(None, new), (None, None)] * (old != new)
            keys = ((attribute, own, *pair) for own in (machine, None) for pair in pairs)
            parts.append(next((self._changes[key] for key in keys if key in self._changes), 0))
        return self._join_setups(parts)

    def _read_hours(self) -> None:
        """Times count only while the plant is open, so its own hours and closed days change no number."""
        calendar = {key: value for key, value in (self._document.get("calendar") or {}).items() if value}
        require_known(calendar, _CALENDAR_KEYS, "calendar's key")
        if "machines" in calendar or "crews" in calendar:
            self._ignored.append(calendar)
        self.may_pause = {machine: "machines" in calendar or bool(self.breaks[machine]) for machine in self.machines}
        # Pauses between the ticks can let operations share a pool in a way that no schedule of whole ticks does.
        self.rounds_up = self.is_whole and not ("machines" in calendar and any(step.needs for step in self.steps))

    def _fixed_row(self, row: Any) -> tuple[str, int, str, Exact, Exact]:
        row = row if isinstance(row, dict) else dict(zip(("job", "machine", "start", "end", "item"), row))
        job, machine, item = self.job[str(row["job"])], self._machine(str(row["machine"])), row.get("item")
        is_numbered = item is not None and self.problem == "job-shop"
        (at,) = (
            k for k, step in enumerate(job.steps) if machine in step.options and (not is_numbered or step.place == item)
        )
        return job.name, at, machine, self._ticks(row["start"]), self._ticks(row["end"])

    def _read_fixed_rows(self) -> None:
        for name, at, machine, start, end in self._fixed:
            step = self.job[name].steps[at]
            step.options = {machine: step.options[machine]}
            step.earliest, step.latest = max(step.earliest, start), min(step.latest, end)

    def _fingerprint(self) -> str:
        """Of the instance as it was read, so that the file's layout makes no difference."""

        def texts(value: Any) -> Any:
            if isinstance(value, dict):
                return texts(sorted(value.items()))
            return [texts(entry) for entry in value] if isinstance(value, list | tuple) else str(value)

        jobs = [(job.name, job.family, job.release, sorted(self.rivals[job.name]), len(job.steps)) for job in self.jobs]
        steps = [(step.options, step.wait, step.needs, step.earliest, step.latest) for step in self.steps]
        parts = [
            self.problem,
            self.one_order,
            self._tick,
            self._factors,
            list(self.speeds.items()),
            jobs,
            steps,
            self._precedence,
        ]
        parts += [self.downtime, self.breaks, self.setups, self.capacities, self.absences, self._fixed, self._ignored]
        return hashlib.sha256(json.dumps(texts(parts)).encode()).hexdigest()

    def _follow_routes(self) -> None:
        """Heads and tails. Between orders, precedence only speaks of the sequence, and so is left out."""
        self.before = {name: list[str]() for name in self.job}
        for earlier, later in self._precedence if self.is_shop else ():
            self.before[later].append(earlier)
        self.order = [self.job[name] for name in TopologicalSorter(self.before).static_order()]
        done: dict[str, Exact] = {}
        for job in self.order:
            ready = max((done[name] for name in self.before[job.name]), default=0)
            ends = [ready]
            for step in job.steps:
                step.time = min(step.options.values())
                soonest = max(step.earliest, ends[-1] + step.wait if self.is_routed else ready)
                spans = [self._span(machine, soonest, time) for machine, time in step.options.items()]
                step.head = min(start for start, _ in spans)
                ends.append(min(end for _, end in spans))
            if self.problem == "open-shop" and job.steps:
                ends.append(min(step.head for step in job.steps) + sum(step.time for step in job.steps))
            done[job.name] = max(job.release, *ends)
            job.alone = done[job.name] if job.steps else job.release
            for following, step in pairwise(reversed(job.steps)) if self.is_routed else ():
                step.tail = following.wait + following.time + following.tail

    def _span(self, machine: str, start: Exact, time: Exact) -> tuple[Exact, Exact]:
        """A soonest start and end: work does not overlap downtime, and pauses in breaks."""
        for begin, end in self.downtime[machine]:
            if begin < start + time and start < end:
                start = end
        return start, self.finish(machine, start, time)

    def finish(self, machine: str, start: Exact, time: Exact) -> Exact:
        finish = start + time
        for begin, end in self.breaks[machine]:
            if begin < finish and start < end:
                finish += end - max(begin, start)
        return finish

    def worked(self, machine: str, moment: int) -> int:
        """The time up to this moment, less the machine's breaks."""
        return moment - sum(max(0, min(moment, end) - begin) for begin, end in self.breaks[machine])

    def least_setup(self, machine: str, family: str, families: Iterable[str]) -> Exact:
        return min((self.setup(machine, before, family) for before in families), default=0)


# Witnesses -----------------------------------------------------------------------------------------------------------


def wholes(values: Any, count: int | None, noun: str, least: float = 0) -> list[int]:
    require(
        isinstance(values, list) and count in (None, len(values)), f"the {noun} must be a list of {count or 'some'}"
    )
    require(all(type(value) is int and value >= least for value in values), f"the {noun} must be whole, from {least}")
    return list(values)


def positive(witness: Entry, key: str) -> int:
    return wholes([witness[key]], 1, key, 1)[0]


def clique_of(shop: Shop, names: list[str]) -> list[Job]:
    """Jobs of which only one step runs at a time."""
    require(
        shop.is_shop and isinstance(names, list) and len(set(names)) == len(names),
        "a clique needs distinct jobs of a shop",
    )
    for a, b in combinations(names, 2):
        require(b in shop.rivals[a], f"the jobs {a!r} and {b!r} do not conflict")
    return [shop.job[name] for name in names]


def group_of(shop: Shop, group: Entry) -> tuple[list[tuple[Step, int]], Exact]:
    """Steps with the units that each holds while it works, and how many units there are."""
    if "jobs" in group:
        return [(step, 1) for job in clique_of(shop, group["jobs"]) for step in job.steps], 1
    if "pool" in group:
        pool = group["pool"]
        needs = [(step, step.needs[pool]) for step in shop.steps if pool in step.needs]
        if group.get("halves"):
            return [(step, 1) for step, units in needs if 2 * units > shop.capacities[pool]], 1
        return needs, shop.capacities[pool]
    machines = set(group["machines"])
    capacity = Fraction(sum(shop.speeds[machine] for machine in machines), max(shop.speeds.values()))
    steps = [(step, 1) for step in shop.steps if step.options.keys() <= machines]
    return steps, int(capacity) if capacity.denominator == 1 else capacity


def by_priority(tasks: list[tuple[Exact, Exact, Any]]) -> Iterator[tuple[int, Exact, Exact]]:
    """A machine that runs the ready task with the least key. Yields the pieces of the tasks (head, time, key)."""
    arrivals = sorted(range(len(tasks)), key=lambda task: tasks[task][0], reverse=True)
    ready: list[tuple[Any, int, Exact]] = []
    now: Exact = 0
    while arrivals or ready:
        now = now if ready else max(now, tasks[arrivals[-1]][0])
        while arrivals and tasks[arrivals[-1]][0] <= now:
            task = arrivals.pop()
            heapq.heappush(ready, (tasks[task][2], task, tasks[task][1]))
        key, task, left = heapq.heappop(ready)
        piece = min(left, tasks[arrivals[-1]][0] - now) if arrivals else left
        yield task, now, now + piece
        now += piece
        if piece < left:
            heapq.heappush(ready, (key, task, left - piece))


def by_load(shop: Shop, witness: Entry) -> tuple[str, Exact]:
    """A group is at best one machine, as many times as fast as it has units, whose work may be interrupted.

    Running the longest tail first is then optimal for the greatest end plus tail (Jackson's rule; Carlier 1982).
    """
    term, (members, capacity) = witness["term"], group_of(shop, witness["group"])
    require(term in (MAKESPAN, LATENESS) and members, "a load needs steps, and bounds the makespan or the lateness")
    after = {job.name: -job.due if term == LATENESS else 0 for job in shop.jobs}
    for job in reversed(shop.order):
        for name in shop.before[job.name] if job.steps else ():
            after[name] = max(after[name], after[job.name] + sum(step.time + step.wait for step in job.steps))
    tails = [step.tail + after[step.job.name] for step, _ in members]
    tasks = [(step.head * capacity, step.time * units, -tail) for (step, units), tail in zip(members, tails)]
    machines = set(witness["group"]["machines"]) if witness["group"].keys() == {"machines"} else set()
    heads, work = sorted(step.head for step, _ in members), sum(step.time for step, _ in members)
    bounds = []
    if len(machines) == 1:
        (machine,) = machines
        tasks += [(a, b - a, -math.inf) for a, b in merged(map(tuple, shop.downtime[machine] + shop.breaks[machine]))]
        bounds.append(_with_setups(shop, machine, work) + min(tails))
    elif machines and shop.is_whole:
        # Each machine that is used works from a head of its own to a tail of its own.
        spans = accumulate(head + tail for head, tail, _ in zip(heads, sorted(tails), machines))
        bounds.append(min(Fraction(work + span, used) for used, span in enumerate(spans, 1)))
    pieces = by_priority(tasks)
    return term, max(
        [*bounds, *(Fraction(end, capacity) + tails[task] for task, _, end in pieces if task < len(tails))]
    )


def _with_setups(shop: Shop, machine: str, work: Exact) -> Exact:
    """When the machine is done. The first step of each family, but for one, follows a step of another family."""
    visitors = [step for step in shop.steps if machine in step.options]
    present = {step.family for step in visitors} if shop.has_setups else set()
    needed = {step.family for step in visitors if len(step.options) == 1} & present
    setups = sorted(shop.least_setup(machine, family, present - {family}) for family in needed)
    return min(step.head for step in visitors) + work + sum(setups[:-1])


def by_queues(shop: Shop, witness: Entry) -> tuple[str, Exact]:
    """A part of each job's cost is taken as weights on its completion, one for each group.

    In a group, the weighted mean busy time is least if the most weight per work runs first (Goemans 1997). A job ends
    after its mean busy time by at least half its work over the capacity, and by the mean of its tails and half times.
    """
    scale, total, taken = positive(witness, "scale"), Fraction(0), dict.fromkeys(shop.job, 0)
    for queue in witness["queues"]:
        members, capacity = group_of(shop, queue["group"])
        weights = dict(zip(shop.job, wholes(queue["weights"], len(shop.jobs), "weights")))
        by_job: dict[str, list[tuple[Step, int]]] = {}
        for step, units in members:
            by_job.setdefault(step.job.name, []).append((step, units))
        tasks = []
        for name, own in by_job.items():
            work = sum(step.time * units for step, units in own)
            spread = Fraction(sum(step.time * units * (2 * step.tail + step.time) for step, units in own), 2 * work)
            rest = max(spread, Fraction(work, 2 * capacity) + min(step.tail for step, _ in own))
            total += _rounded_down(weights[name] * rest)
            taken[name] += weights[name]
            tasks.append((min(step.head for step, _ in own) * capacity, work, -Fraction(weights[name], work)))
        for task, begin, end in by_priority(tasks):
            total += _rounded_down(-tasks[task][2] * (end * end - begin * begin) / (2 * capacity))
    for job in shop.jobs:
        require(
            taken[job.name] <= scale * (job.completion + job.tardiness), f"job {job.name!r} is weighted above its cost"
        )
        # What is left of the cost falls or rises up to the due date, and never falls after it.
        total += min(scale * job.cost(end) - taken[job.name] * end for end in (job.alone, max(job.alone, job.due)))
    return SUMS, total / scale


def _rounded_down(value: Fraction) -> Fraction:
    """Keeps the denominator of a long sum short."""
    return Fraction(math.floor(value * 1024), 1024)


def by_late_jobs(shop: Shop, witness: Entry) -> tuple[str, Exact]:
    """The jobs that are on time fit into a group by their due dates.

    If parts of jobs may be dropped, each for its share, it is optimal to drop the cheapest work at each missed date.
    """
    members, capacity = group_of(shop, witness["group"])
    members = [(step, units) for step, units in members if step.job.alone <= step.job.due]
    work, tails = dict.fromkeys(shop.job, 0), dict[str, Exact]()
    for step, units in members:
        work[step.job.name] += step.time * units
        tails[step.job.name] = min(step.tail, tails.get(step.job.name, math.inf))
    opening, load, dropped = min((step.head for step, _ in members), default=0), 0, Fraction(0)
    kept: list[tuple[Fraction, Exact]] = []
    for due, name in sorted((shop.job[name].due - tail, name) for name, tail in tails.items()):
        heapq.heappush(kept, (Fraction(shop.job[name].late, work[name]), work[name]))
        load += work[name]
        while load > capacity * (due - opening):
            density, left = heapq.heappop(kept)
            part = min(left, load - capacity * (due - opening))
            load, dropped = load - part, dropped + density * part
            if part < left:
                heapq.heappush(kept, (density, left - part))
    return SUMS, dropped + sum(job.cost(job.alone) for job in shop.jobs)


class Curve:
    """The worth of a resource's time from 0 on, for prices that are constant within cells and 0 outside them."""

    def __init__(self, prices: list[int], cell: int) -> None:
        self.prices, self.cell = prices, cell
        self.paid = [0, *accumulate(price * cell for price in prices)]

    def along(self, moment: int, count: int) -> list[int]:
        """Up to this moment, and up to each of those that follow a cell apart."""
        first, past = divmod(moment, self.cell)
        ahead = min(count, max(0, -first))
        cells = slice(max(0, first), max(0, first + count))
        within = [paid + past * price for paid, price in zip(self.paid[cells], self.prices[cells])]
        return [0] * ahead + within + [self.paid[-1]] * (count - ahead - len(within))

    def span(self, begin: int, end: int) -> int:
        return self.along(end, 1)[0] - self.along(begin, 1)[0]

    def least_span(self, first: int, last: int, length: int) -> Exact:
        """Over the begins from `first` to `last`, less than a cell apart. It is linear until an end crosses an edge."""
        begins = {first, last, first + -first % self.cell, first + -(first + length) % self.cell}
        return min((self.span(begin, begin + length) for begin in begins if first <= begin <= last), default=math.inf)


def by_prices(shop: Shop, witness: Entry) -> tuple[str, Exact]:
    """Each job pays for the time that it holds, and no schedule pays more in all than all time is worth.

    So the jobs' cheapest schedules, less that worth, bound the sums. With `refuted`, the jobs have no costs but must
    keep that makespan or lateness; if they then pay more than the worth, no schedule keeps it. A machine's prices go by
    the time that it has worked, without its breaks. With `batches`, the setups between families pay too.
    """
    require(shop.is_whole, "prices need operations that are not interrupted")
    cell, term, refuted = positive(witness, "cell"), witness["term"], witness.get("refuted")
    require((term == SUMS) == (refuted is None) and term in (SUMS, MAKESPAN, LATENESS), "prices need a term to bound")
    scale, count = positive(witness, "scale") if term == SUMS else 0, positive(witness, "cells")
    limits: dict[str, Exact] = dict.fromkeys(shop.job, math.inf)
    if refuted is not None:
        refuted = wholes([refuted], 1, "refuted value", -math.inf)[0]
        limits = {job.name: refuted + (job.due if term == LATENESS else 0) for job in shop.jobs}
    closing = min(cell * count, max(0, *limits.values()))
    machines = {name: Curve(wholes(row, count, "prices"), cell) for name, row in witness["machines"].items()}
    pools = {name: Curve(wholes(row, count, "prices"), cell) for name, row in witness["pools"].items()}
    leads, cliques, worth = _leads(shop), {name: list[list[int]]() for name in shop.job}, 0
    batches = Batches(shop, cell, count, machines, leads, witness.get("batches"))
    for name, curve in machines.items():
        # A setup counts as lying just before its step, and so may fall into the end of a downtime.
        windows = ([shop.worked(name, edge) for edge in window] for window in shop.downtime[name])
        lost = ((begin, max(begin, end - batches.longest[name])) for begin, end in windows)
        until = cell * count if refuted is None else min(cell * count, shop.worked(name, max(0, *limits.values())))
        worth += curve.span(0, until) - sum(curve.span(min(begin, until), min(end, until)) for begin, end in lost)
    for name, curve in pools.items():
        absences = [row[1:] for row in shop.absences if row[0] == name]
        for a, b in pairwise(sorted({0, closing, *(min(edge, closing) for row in absences for edge in row[:2])})):
            absent = sum(units for begin, end, units in absences if begin <= a < end)
            worth += max(0, shop.capacities[name] - absent) * curve.span(a, b)
    for clique in witness["cliques"]:
        worth += Curve(wholes(clique["prices"], count, "prices"), cell).span(0, closing)
        for job in clique_of(shop, clique["jobs"]):
            cliques[job.name].append(clique["prices"])
    tariff, paid = Tariff(shop, cell, count, machines, pools, leads), 0
    for job in shop.jobs:
        routes = tariff.routes(job, cliques[job.name], limits[job.name], scale)
        paid += routes.cheapest + (batches.take_bids(job, routes) if routes.cheapest < math.inf else 0)
    paid -= batches.greatest_gain()
    if refuted is None:
        require(paid < math.inf, "a job cannot keep its deadline even alone")
        return SUMS, Fraction(paid - worth, scale)
    require(paid > worth, f"the prices do not refute a {term} of {refuted} ticks")
    return term, refuted + 1


def _leads(shop: Shop) -> dict[str, dict[str, int]]:
    """By machine and family, the least setup after any other step. So long before a step, the machine is idle."""
    visits = {machine: dict[str, int]() for machine in shop.machines}
    for step in shop.steps if shop.has_setups else ():
        for machine in step.options:
            visits[machine][step.family] = visits[machine].get(step.family, 0) + 1
    return {
        machine: {
            own: shop.least_setup(machine, own, (f for f in counts if f != own or counts[f] > 1)) for own in counts
        }
        for machine, counts in visits.items()
    }


@dataclass
class Placing:
    """A step on one machine. By the delay of its start: its price, and the delay of its end."""

    machine: str
    base: int
    prices: list[Exact]
    ends: list[int]


class Routes:
    """The ways to run a job. `costs` are by the delay of its completion, and each step has its placings."""

    def __init__(self, steps: list[list[Placing]], costs: list[Exact], is_routed: bool) -> None:
        self._steps, self._costs, self._is_routed = steps, costs, is_routed
        # For each step, the least price if it ends with at most each delay. On a route, that includes the steps before.
        self._least: list[list[Exact]] = [[0] * len(costs)]
        for placings in steps:
            ends: list[Exact] = [math.inf] * len(costs)
            for placing in placings:
                for before, price, end in zip(self._least[-1 if is_routed else 0], placing.prices, placing.ends):
                    ends[end] = min(ends[end], before + price)
            self._least.append(list(accumulate(ends, min)))
        self._totals = list(map(sum, zip(costs, *self._least[-1 if is_routed else 0 :])))
        self.cheapest = min(self._totals)

    def regrets(self) -> Iterator[tuple[int, Placing, list[Exact]]]:
        """For each step's placings, by the delay of the start: how much more than the cheapest the job then pays."""
        onward = self._costs
        for index, placings in reversed(list(enumerate(self._steps))):
            if not self._is_routed:
                onward = [a - b if a < math.inf else a for a, b in zip(self._totals, self._least[index + 1])]
            rest, onward = list(accumulate(reversed(onward), min))[::-1], [math.inf] * len(onward)
            for placing in placings:
                own = [price + rest[end] for price, end in zip(placing.prices, placing.ends)]
                onward = list(map(min, onward, own))
                before = self._least[index if self._is_routed else 0]
                yield index, placing, [a + b - self.cheapest for a, b in zip(before, own)]


class Batches:
    """A machine runs batches of one family, and pays for the setups between them.

    A job pays at least any mean of its steps' regrets, by their `shares`. For each start, a step bids its share of what
    its regret lacks of its `reach`. Its share of its regret is then at least its highest bid less the bid that it
    gets. A batch gets at most each step's best bid within its cells, so the machines' greatest gains cover those bids.

    Before a batch lies its lead, before that the time for entering its family, and before that the time for leaving
    the other, which pays the least price nearby.
    """

    def __init__(
        self,
        shop: Shop,
        cell: int,
        count: int,
        machines: dict[str, Curve],
        leads: dict[str, dict[str, int]],
        witness: Entry | None,
    ) -> None:
        self._shop, self._cell, self._count, self._machines, self._leads = shop, cell, count, machines, leads
        self.longest = {name: max(own.values(), default=0) for name, own in leads.items()}
        # By machine and family: the least times for leaving and entering it, beyond the leads; and its bids.
        self._changes: dict[str, dict[str, tuple[int, int]]] = {}
        self._bids: dict[tuple[str, str], tuple[list[int], list[int]]] = {}
        if witness is None:
            return
        self._whole = positive(witness, "whole")
        self._steps = zip(*(wholes(witness[key], len(shop.steps), key) for key in ("shares", "reach")))
        for name, stated in witness["leaving"].items():
            families = leads[name]
            leaving = dict(zip(families, wholes([stated[own] for own in families], None, "times for leaving")))
            self._changes[name] = {}
            for own, lead in families.items():
                setups = (shop.setup(name, other, own) - leaving[other] for other in families if other != own)
                self._changes[name][own] = leaving[own], min(setups) - lead
                require(self._changes[name][own][1] >= 0, "a time for leaving a family is above its setups")
                self._bids[name, own] = [0] * count, [0] * count
            self.longest[name] = max(leaving.values()) + max(
                b + families[f] for f, (_, b) in self._changes[name].items()
            )

    def take_bids(self, job: Job, routes: Routes) -> Exact:
        """Returns the sum of the highest. The reach is cut to the regret of any start that needs no batch."""
        if not self._changes or not job.steps:
            return 0
        shares, reach = map(list, zip(*(next(self._steps) for _ in job.steps)))
        require(sum(shares) <= self._whole, f"the shares of job {job.name!r} are more than the whole")
        by_cell = []
        for index, placing, regrets in routes.regrets() if any(shares) else ():
            # The starts of one delay lie in up to two cells.
            (shift, spill), own = divmod(placing.base, self._cell), [math.inf] * self._count
            inside = max(0, min(self._count - shift - bool(spill), len(regrets) - 1)) * (
                placing.machine in self._changes
            )
            reach[index] = min(reach[index], *regrets[inside:])
            for delay, regret in enumerate(regrets[:inside]):
                for cell in (
                    range(max(0, delay + shift), delay + shift + 1 + bool(spill)) if regret < reach[index] else ()
                ):
                    own[cell] = min(own[cell], regret)
            by_cell += [(index, placing.machine, own)] if inside else []
        for index, machine, regrets in by_cell:
            bids = [shares[index] * max(0, reach[index] - regret) for regret in regrets]
            # Raised to one peak, the best bid in a stretch is the first plus the rises after it.
            bids = list(map(min, accumulate(bids, max), list(accumulate(reversed(bids), max))[::-1]))
            standing, rises = self._bids[machine, job.steps[index].family]
            for cell, (before, bid) in enumerate(pairwise([0, *bids])):
                standing[cell] += bid
                rises[cell] += max(0, bid - before)
        return Fraction(sum(share * own for share, own in zip(shares, reach)), self._whole)

    def greatest_gain(self) -> Exact:
        return sum(Fraction(self._gain_of(machine), self._whole) for machine in self._changes)

    def _gain_of(self, machine: str) -> Exact:
        """In each cell it keeps its family; or it leaves it, runs a brief batch of any others, and enters one."""
        changes, curve = self._changes[machine], self._machines.get(machine, Curve([0] * self._count, self._cell))
        gains: dict[str, Exact] = dict.fromkeys(changes, 0)
        for cell in range(self._count):
            first, after = (self._shop.worked(machine, edge * self._cell) for edge in (cell, cell + 1))
            last_cell = max(0, after - 1) // self._cell
            price = min(
                curve.prices[min(max(0, first - self.longest[machine]) // self._cell, last_cell) : last_cell + 1]
            )
            standing, entering, brief, left = (dict[str, Exact]() for _ in range(4))
            for own, (out, into) in changes.items():
                before = self._leads[machine][own] + into
                entering[own] = self._whole * curve.least_span(max(0, first - before), after - 1 - before, into)
                standing[own], rise = (bids[cell] for bids in self._bids[machine, own])
                brief[own] = max(0, standing[own] - self._whole * price * out - entering[own])
                gains[own] += rise
                left[own] = gains[own] - self._whole * price * out - brief[own]
            leaders, briefs = heapq.nlargest(2, left, key=left.__getitem__), sum(brief.values())
            for own in changes:
                entered = left[leaders[own == leaders[0]]] + standing[own] - brief[own]
                gains[own] = max(gains[own], max(left[own], entered) + briefs - entering[own])
        return max(gains.values())


@dataclass
class Tariff:
    """A step's *delay* counts the cells by which it starts later than in a job that never waits.

    Along a route the delay cannot fall. For each delay, a step is charged its least price over the starts that have it.
    The last delay lies beyond all prices, and stands for all later ones.
    """

    shop: Shop
    cell: int
    count: int
    machines: dict[str, Curve]
    pools: dict[str, Curve]
    leads: dict[str, dict[str, int]]

    def routes(self, job: Job, cliques: list[list[int]], limit: Exact, scale: int) -> Routes:
        is_routed = self.shop.is_routed and bool(job.steps)
        origin = job.release + job.steps[0].time + job.steps[0].tail if is_routed else 0
        reach = max((s.tail + s.time - origin for s in job.steps), default=0)
        lead = max((self.leads[machine].get(s.family, 0) for s in job.steps for machine in s.options), default=0)
        delays = self.count + max(0, reach + lead) // self.cell + 3
        require(delays <= _MOST_DELAYS, "the cells are too short for this instance")
        steps = [
            [self._placing(step, machine, cliques, origin, min(limit, step.latest), delays) for machine in step.options]
            for step in job.steps
        ]
        return Routes(steps, [scale * job.cost(origin + delay * self.cell) for delay in range(delays)], is_routed)

    def _placing(
        self, step: Step, machine: str, cliques: list[list[int]], origin: int, latest: Exact, delays: int
    ) -> Placing:
        time, base = step.options[machine], origin - step.tail - step.time
        placing = Placing(machine, base, [], [])
        for delay, price in enumerate(self._prices(step, machine, cliques, base, latest, delays)):
            finish = base + delay * self.cell + time
            if self.shop.breaks[machine] and price < math.inf:
                soonest = max(0, finish - time)
                finish = self.shop.finish(machine, soonest, time)
                price += self._worked_price(step, machine, soonest) if delay < delays - 1 else 0
            placing.ends.append(min((finish - base - step.time) // self.cell, delays - 1))
            placing.prices.append(price if finish <= latest else math.inf)
        return placing

    def _worked_price(self, step: Step, machine: str, soonest: int) -> Exact:
        """On a machine with breaks: the least over the starts within a cell's length of the soonest."""
        if machine not in self.machines:
            return 0
        time, lead, cell = step.options[machine], self.leads[machine].get(step.family, 0), self.cell
        first, last = self.shop.worked(machine, soonest), self.shop.worked(machine, soonest + cell - 1)
        return self.machines[machine].least_span(first - lead, last - lead, lead + time)

    def _prices(
        self, step: Step, machine: str, cliques: list[list[int]], base: int, latest: Exact, delays: int
    ) -> list[Exact]:
        """A step is charged for its own time from its start on. If it may pause, only by its cliques."""
        time, lead, cell = step.options[machine], self.leads[machine].get(step.family, 0), self.cell
        pools = [] if self.shop.may_pause[machine] else [pool for pool in step.needs if pool in self.pools]
        rows = [*cliques, *([step.needs[pool] * price for price in self.pools[pool].prices] for pool in pools)]
        curves = [(Curve(list(map(sum, zip(*rows))), cell), 0)] if rows else []
        curves += [(self.machines[machine], lead)] if machine in self.machines and not self.shop.breaks[machine] else []
        least: list[Exact] = [math.inf] * delays
        # The price is linear in the start, until the setup, the start or the end crosses the edge of a cell.
        for offset in {0, cell - 1, -base % cell, (lead - base) % cell, (-time - base) % cell}:
            prices = [0] * delays
            for curve, before in curves:
                spans = zip(
                    prices, curve.along(base + offset - before, delays), curve.along(base + offset + time, delays)
                )
                prices = [price + until - since for price, since, until in spans]
            least = list(map(min, least, prices))
        barred = [range(min(delays - 1, (step.head - base) // cell))]
        barred += [range(max(0, (latest - time - base) // cell + 1), delays)] if latest < math.inf else []
        for begin, end in self.shop.downtime[machine]:
            barred.append(range(max(0, (begin - time - base) // cell + 1), min(delays - 1, (end - base) // cell)))
        for delay in (delay for span in barred for delay in span):
            least[delay] = math.inf
        return least


def by_weighted_loads(shop: Shop, witness: Entry) -> tuple[str, Exact]:
    """The makespan is at least any weighted mean of the loads, which is least if each step goes where it adds least."""
    weights = dict(zip(shop.machines, wholes(witness["weights"], len(shop.machines), "weights")))
    require(sum(weights.values()), "the weights are all 0")
    total = sum(min(weights[machine] * time for machine, time in step.options.items()) for step in shop.steps)
    return MAKESPAN, Fraction(total, sum(weights.values()))


def by_columns(shop: Shop, witness: Entry) -> tuple[str, Exact]:
    """On one stage, each job is paid a credit when it runs. Each machine then takes its cheapest schedule by itself.

    The credits and those schedules bound the sums. A job that runs outside the horizon pays its least cost there, so
    its credit counts up to that. With `refuted`, jobs have no costs but must keep that makespan or lateness, and a
    total above 0 shows that they cannot. Earliness counts unless a machine has breaks: the times for each order of the
    jobs are then bounded by differences with whole constants, so that some best schedule still has whole ticks.
    """
    is_one_stage = shop.is_whole and all(len(job.steps) <= 1 for job in shop.jobs)
    require(is_one_stage, "columns need one stage, and operations that are not interrupted")
    term, refuted = witness["term"], witness.get("refuted")
    require((term == SUMS) == (refuted is None) and term in (SUMS, MAKESPAN, LATENESS), "columns need a term to bound")
    scale, cell = positive(witness, "scale") if term == SUMS else 0, positive(witness, "cell")
    horizon, credits = (
        wholes([witness["horizon"]], 1, "horizon")[0],
        wholes(witness["credits"], len(shop.steps), "credits"),
    )
    require(horizon // cell <= _MOST_CELLS, "the cells are too short for this horizon")
    limits = {job.name: min((step.latest for step in job.steps), default=math.inf) for job in shop.jobs}
    if refuted is not None:
        refuted = wholes([refuted], 1, "refuted value", -math.inf)[0]
        limits |= {j.name: min(limits[j.name], refuted + j.due * (term == LATENESS)) for j in shop.jobs if j.steps}
    for job in reversed(shop.order):
        for name in shop.before[job.name]:
            limits[name] = min(limits[name], limits[job.name] - sum(step.time for step in job.steps))
    latest = [limits[step.job.name] for step in shop.steps]
    lines = Counter(Line.of(shop, machine, latest) for machine in shop.machines)
    for line in lines:
        for number, cost in line.costs_outside(shop, scale, horizon, cell):
            credits[number] = min(credits[number], cost)
    total = sum(credits) + sum(
        count * line.cheapest(shop, scale, horizon, cell, credits) for line, count in lines.items()
    )
    if refuted is None:
        return SUMS, Fraction(total, scale) + sum(
            _cost_at(shop, job, job.release) for job in shop.jobs if not job.steps
        )
    require(total > 0, f"the credits do not refute a {term} of {refuted} ticks")
    return term, refuted + 1


def _cost_at(shop: Shop, job: Job, end: Exact) -> Exact:
    return job.cost(end) + (0 if any(shop.may_pause.values()) else job.earliness * max(0, job.due - end))


Label = tuple[Exact, int]


@dataclass(frozen=True)
class Line:
    """A machine, in the time that it has worked. Those that are equal have the same cheapest schedule.

    Starts, lengths and setups are rounded down to cells, which keeps every schedule. `tasks` has each step's number,
    time, and first and last start.
    """

    machine: str = field(compare=False)
    tasks: tuple[tuple[int, int, int, Exact], ...]
    downtime: tuple[tuple[int, ...], ...]
    breaks: tuple[tuple[int, ...], ...]
    setups: frozenset[tuple[tuple[str, str], int]]

    @classmethod
    def of(cls, shop: Shop, machine: str, latest: list[Exact]) -> "Line":
        def worked(moment: Exact) -> Exact:
            return shop.worked(machine, moment)

        times = ((number, step.options[machine]) for number, step in enumerate(shop.steps) if machine in step.options)
        tasks = ((k, time, worked(shop.steps[k].head), worked(latest[k]) - time) for k, time in times)
        downtime = (tuple(map(worked, window)) for window in shop.downtime[machine])
        families = {step.family for step in shop.steps if machine in step.options} if shop.has_setups else set()
        setups = frozenset(((a, b), time) for a in families for b in families if (time := shop.setup(machine, a, b)))
        return cls(machine, tuple(tasks), tuple(downtime), tuple(map(tuple, shop.breaks[machine])), setups)

    def _least_cost(self, shop: Shop, scale: int, number: int, time: int, first: int, last: Exact) -> Exact:
        """Over these starts. A cost is linear up to the due date, and never falls after it."""
        for begin, end in self.downtime:
            first = end if begin < first + time and first < end else first
        if first > last or not scale:
            return math.inf if first > last else 0
        job, end = shop.steps[number].job, shop.finish(self.machine, 0, first + time)
        due = max(end, min(job.due, last + time))
        return scale * min(_cost_at(shop, job, end), _cost_at(shop, job, due))

    def costs_outside(self, shop: Shop, scale: int, horizon: int, cell: int) -> Iterator[tuple[int, Exact]]:
        """A step that is shorter than a cell is always outside."""
        cells = shop.worked(self.machine, horizon) // cell
        for number, time, first, last in self.tasks:
            outside = (cells - time // cell + 1) * cell if time >= cell else 0
            yield number, self._least_cost(shop, scale, number, time, max(first, outside), last)

    def _setups(self, shop: Shop, cell: int) -> tuple[list[int], list[list[int]]]:
        """Each task's family, and their setups. None is longer than the way through steps that are outside."""
        stated, names = dict(self.setups), [shop.steps[task[0]].family for task in self.tasks]
        present = sorted(set(names))
        table = [[stated.get((a, b), 0) for b in present] for a in present]
        if not any(map(any, table)):
            return [0] * len(names), [[0]]
        families = list(map(present.index, names))
        for via in {family for family, task in zip(families, self.tasks) if task[1] < cell}:
            table = [[min(direct, row[via] + onward) for direct, onward in zip(row, table[via])] for row in table]
        return families, table

    def cheapest(self, shop: Shop, scale: int, horizon: int, cell: int, credits: list[Exact]) -> Exact:
        """A shortest path through time. It may repeat a task: but not at once, and not after one other if both are
        alone in their families. So two labels are enough, the shortest and the shortest that bars another task.
        """
        cells, (families, setups) = shop.worked(self.machine, horizon) // cell, self._setups(shop, cell)
        alone = {family: task for task, family in enumerate(families) if families.count(family) == 1}
        arriving = [[list[Label]() for _ in range(cells + 1)] for _ in setups]
        ready, done, best = [[[(0, -1), _NO_LABEL]] for _ in setups], [[_NO_LABEL] * 2 for _ in setups], 0
        for end in range(1, cells + 1):
            for task, (number, time, first, last) in enumerate(self.tasks):
                start, own = end - time // cell, families[task]
                if not 0 <= start < end or start * cell > last:
                    continue
                starts = max(first, start * cell), min(last, start * cell + cell - 1)
                cost = self._least_cost(shop, scale, number, time, *starts) - credits[number]
                for length, before in ready[own][start]:
                    label = length + cost, before if own in alone else task
                    if before == task or label[0] >= done[own][1][0]:
                        continue
                    if (kept := _two_best([*done[own], label])) == done[own]:
                        continue
                    done[own], best = kept, min(best, label[0])
                    for family, setup in enumerate(setups[own]):
                        total, moment = label[0] + scale * shop.setup_cost * setup, end + setup // cell
                        is_worth_it = moment <= cells and total < ready[family][-1][1][0]
                        if is_worth_it and alone.get(family) not in (task, label[1]):
                            arriving[family][moment].append((total, task))
            for labels, new in zip(ready, arriving):
                labels.append(_two_best(labels[-1] + new[end]) if new[end] else labels[-1])
        return best


_NO_LABEL = (math.inf, -1)


def _two_best(labels: list[Label]) -> list[Label]:
    best = min(labels)
    return [best, min((label for label in labels if label[1] != best[1]), default=_NO_LABEL)]


def times_of_line(shop: Shop) -> list[list[int]]:
    """For each job: its release date, and its time on each machine."""
    is_full = all(len(job.steps) == len(shop.machines) for job in shop.jobs)
    require(
        shop.one_order and shop.is_whole and is_full, "paths need a flow shop with one job order and no skipped machine"
    )
    return [[job.release, *(step.time for step in job.steps)] for job in shop.jobs]


def least_assignment(costs: Iterable[list[Exact]], duals: list[int]) -> Exact:
    """Whatever is taken off each column, no assignment costs less than that plus each row's least rest."""
    return sum(duals) + sum(min(cost - dual for cost, dual in zip(row, duals)) for row in costs)


def by_positions(shop: Shop, witness: Entry) -> tuple[str, Exact]:
    """The k-th completion is at least as late as any path to it, through the grid of positions and machines, is long.

    Its cost is sent back along such paths: `upwards` to the position before, and the rest to the machine before. What
    passes a cell is the price of the time of the job there. Tardiness is least with the due dates in order, and is at
    least any share of the lateness.
    """
    times, scale, count = times_of_line(shop), positive(witness, "scale"), len(shop.jobs)
    shares, width = wholes(witness["shares"], count, "shares"), len(times[0])
    require(max(shares) <= scale and len(witness["upwards"]) == count, "the shares or the paths do not fit the jobs")
    plain, tardy = min(job.completion for job in shop.jobs), min(job.tardiness for job in shop.jobs)
    flows, from_later = [], [0] * width
    for position in reversed(range(count)):
        upwards, flow = wholes(witness["upwards"][position], width, "paths"), [0] * width
        passing = plain * scale + tardy * shares[position] + shop.makespan * scale * (position == count - 1)
        for column in reversed(range(width)):
            flow[column] = passing = passing + from_later[column]
            require(upwards[column] <= (passing if position and column else 0), "more leaves a cell than enters it")
            passing -= upwards[column]
        flows.append(flow)
        from_later = upwards
    costs = ([sum(a * b for a, b in zip(flow, own)) for own in times] for flow in flows)
    total = least_assignment(costs, wholes(witness["duals"], count, "duals", -math.inf))
    total -= tardy * sum(share * due for share, due in zip(shares, sorted(job.due for job in shop.jobs)))
    return SUMS_AND_MAKESPAN, Fraction(total, scale) + sum((job.completion - plain) * job.alone for job in shop.jobs)


def by_successors(shop: Shop, witness: Entry) -> tuple[str, Exact]:
    """A path follows the first job to one machine, stays there, and follows the last job out.

    A weighted mean of those paths is a sum over each job and its successor, with one more node before and after all.
    """
    times, weights = times_of_line(shop), wholes(witness["weights"], len(shop.machines), "weights")
    require(sum(weights), "the weights are all 0")
    used = [(k + 1, machine, weight) for k, (machine, weight) in enumerate(zip(shop.machines, weights)) if weight]

    def row(job: Job, own: list[int]) -> list[Exact]:
        work = sum(weight * own[k] for k, _, weight in used)
        setups = (
            sum(w * shop.setup(machine, job.steps[k - 1].family, b.steps[k - 1].family) for k, machine, w in used)
            for b in shop.jobs
        )
        following = [math.inf if other is job else work + setup for other, setup in zip(shop.jobs, setups)]
        return [*following, sum(weight * sum(own[k:]) for k, _, weight in used)]

    opening = [*(sum(weight * sum(own[:k]) for k, _, weight in used) for own in times), math.inf]
    duals = wholes(witness["duals"], len(times) + 1, "duals", -math.inf)
    return MAKESPAN, Fraction(least_assignment([*map(row, shop.jobs, times), opening], duals), sum(weights))


class Sets:
    """Sets of agreeing jobs, as bits. The jobs are numbered by falling price; those without a price are left out."""

    def __init__(self, shop: Shop, prices: list[int]) -> None:
        order = sorted((k for k, price in enumerate(prices) if price), key=lambda k: -prices[k])
        self.jobs, self.prices = [shop.jobs[k] for k in order], [prices[k] for k in order]
        bit = {job.name: 1 << k for k, job in enumerate(self.jobs)}
        self.rivals = [sum(bit.get(name, 0) for name in shop.rivals[job.name] - {job.name}) for job in self.jobs]
        self.room = len({machine for step in shop.steps for machine in step.options})

    def uncovered(self, candidates: int, room: int, allowed: int) -> list[int]:
        """Puts the candidates into cliques. A set has at most one job of each, and pays at most the first job's price.

        Returns those that would take the `room` dearest cliques above what is allowed.
        """
        left_out = []
        while candidates and room:
            first = (candidates & -candidates).bit_length() - 1
            candidates ^= 1 << first
            if self.prices[first] > allowed:
                left_out.append(first)
                continue
            allowed, room = allowed - self.prices[first], room - 1
            joining = candidates & self.rivals[first]
            while joining:
                lowest = joining & -joining
                candidates ^= lowest
                joining &= self.rivals[lowest.bit_length() - 1]
        return left_out

    def follow(self, cases: Iterator[int], candidates: int, room: int, allowed: int) -> None:
        """`cases` has a number of jobs, and for each the job and the cases of the sets that hold it."""
        require(allowed >= 0 and room >= 0, "a set of jobs that can run together costs too much")
        for _ in range(next(cases)):
            job = next(cases)
            require(job < len(self.jobs) and candidates >> job & 1, "a case names a job that is no candidate")
            candidates ^= 1 << job
            self.follow(cases, candidates & ~self.rivals[job], room - 1, allowed - self.prices[job])
        require(not self.uncovered(candidates, room, allowed), "the cases leave out sets that may cost too much")


def by_configurations(shop: Shop, witness: Entry) -> tuple[str, Exact]:
    """The jobs that run at one moment agree, and have a machine each. No such set costs more than `dearest`.

    So the makespan times that is at least the jobs' priced work.
    """
    require(shop.is_shop, "only a shop's job is on one machine at a time")
    sets, dearest = Sets(shop, wholes(witness["prices"], len(shop.jobs), "prices")), positive(witness, "dearest")
    sets.follow(iter(wholes(witness["cases"], None, "cases")), (1 << len(sets.jobs)) - 1, sets.room, dearest)
    work = sum(price * step.time for job, price in zip(sets.jobs, sets.prices) for step in job.steps)
    return MAKESPAN, Fraction(work, dearest)


KINDS: dict[str, Callable[[Shop, Entry], tuple[str, Exact]]] = {
    "load": by_load,
    "queues": by_queues,
    "late-jobs": by_late_jobs,
    "prices": by_prices,
    "weighted-loads": by_weighted_loads,
    "columns": by_columns,
    "positions": by_positions,
    "successors": by_successors,
    "configurations": by_configurations,
}


# The verdict ---------------------------------------------------------------------------------------------------------


def total_of(shop: Shop, found: Iterable[tuple[str, Exact]]) -> Exact:
    """In units: the best bound on each term, added up. Without a witness, each job ends as soon as it can alone."""
    best: dict[str, Exact] = {
        SUMS: sum(job.cost(job.alone) for job in shop.jobs),
        MAKESPAN: max((job.alone for job in shop.jobs if job.steps), default=0),
        LATENESS: max(job.alone - job.due for job in shop.jobs),
        SUMS_AND_MAKESPAN: 0,
    }
    for term, bound in found:
        best[term] = max(best[term], math.ceil(bound) if shop.rounds_up else bound)
    both = max(best[SUMS] + shop.makespan * best[MAKESPAN], best[SUMS_AND_MAKESPAN])
    return both + shop.lateness * best[LATENESS]


def verify(instance: Any, certificate: Any) -> Fraction:
    """The certificate's bound, if its witnesses prove it. Raises `Rejected` with the reason if not."""
    part = "the certificate"
    try:
        require(isinstance(certificate, dict) and "witnesses" in certificate, "this is not a certificate")
        require(certificate["format"] == FORMAT, f"this checker reads format {FORMAT}, not {certificate['format']!r}")
        require(type(certificate["bound"]) in (int, float), "the certificate's bound is not a number")
        claimed, tick, unit = (Fraction(str(certificate[key])) for key in ("bound", "tick", "unit"))
        require(tick > 0 and unit > 0, "the tick and the unit must be above 0")
        fingerprint, witnesses = certificate["instance"], list(certificate["witnesses"])
        part = "the instance"
        shop, found = Shop(instance, tick, unit), []
        require(shop.fingerprint == fingerprint, "the certificate was made for another instance")
        for number, witness in enumerate(witnesses, 1):
            part = f"witness {number}"
            found.append(KINDS[witness["kind"]](shop, witness))
        proven = total_of(shop, found) * unit
    except (
        LookupError,
        TypeError,
        ValueError,
        ArithmeticError,
        AttributeError,
        StopIteration,
        RecursionError,
    ) as error:
        raise Rejected(f"{part} is damaged ({type(error).__name__}: {error})") from None
    require(claimed <= proven, f"the witnesses prove {float(proven):.12g}, and not the bound {certificate['bound']}")
    return claimed


def main(paths: list[str]) -> int:
    if len(paths) != 2:
        print("usage: python checker.py INSTANCE.json CERTIFICATE.json", file=sys.stderr)
        return 2
    documents = []
    try:
        for path in paths:
            with open(path, "rb") as file:
                documents.append(json.load(file, object_pairs_hook=without_repeats))
        verify(*documents)
    except (OSError, ValueError, RecursionError) as error:
        print(f"rejected: {path} is damaged or missing ({error})")
        return 1
    except Rejected as reason:
        print(f"rejected: {reason}")
        return 1
    print(f"verified: no schedule is better than {documents[1]['bound']}")
    return 0


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
