"""The checker: what each problem asks of a schedule, and its side constraints. It shares no code with the solvers."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from fractions import Fraction
from itertools import chain, islice

import numpy as np

from shopbound.data.errors import ShopboundError
from shopbound.data.instances.forms import Rows
from shopbound.data.instances.instance import Instance
from shopbound.data.instances.orders import FlexibleOrders, Orders
from shopbound.data.instances.shops import Shop
from shopbound.data.numbers import Array, Number, plain
from shopbound.data.operation import NO_ITEM
from shopbound.data.schedules.checker.across import Line
from shopbound.data.schedules.checker.job_order import common_sequence, cycle_in_words
from shopbound.data.schedules.checker.timeline import Timeline
from shopbound.data.schedules.past import Past
from shopbound.data.schedules.rest import rest_of
from shopbound.data.schedules.schedule import GONE_ITEM, HasSchedule, Schedule, as_schedule

_MOST_PER_RULE = 1000
# Violations are listed in this order, and those of any other name after them.
_LISTED_FIRST = (
    *("unknown", "duration", "missing", "preemption", "release", "machine-overlap", "job-overlap", "conflict"),
    *("eligibility", "route", "setup", "downtime", "break", "blocking", "wait", "precedence", "capacity", "fixed"),
    *("permutation", "deadline", "calendar"),
)


@dataclass(frozen=True)
class Violation:
    """One broken constraint. `rule` is its short name, and `message` says where.

    Examples:
        >>> sb.violations(sb.FlowShop([[3]]), [])[0].rule
        'missing'
    """

    rule: str
    message: str

    def __str__(self) -> str:
        return f"{self.rule}: {self.message}"


class ScheduleError(ShopboundError):
    """A schedule breaks the constraints in `violations`.

    Examples:
        >>> try:
        ...     sb.check(sb.FlowShop([[3]]), [("J1", "M1", 0, 2)])
        ... except sb.ScheduleError as error:
        ...     print(error.violations[0].rule)
        duration
    """

    def __init__(self, violations: list[Violation]) -> None:
        super().__init__(violations)
        self.violations = violations

    def __str__(self) -> str:
        more = [f"and {len(self.violations) - 20:,} more"] if len(self.violations) > 20 else []
        return "\n  ".join(["the schedule is not valid:", *map(str, self.violations[:20]), *more])


def check(instance: Instance, schedule: Schedule | HasSchedule | Rows) -> Number:
    """The schedule's objective. Raises `ScheduleError`, with every broken constraint, if it is not valid.

    Rows whose state is `done` or `running` are facts: they are taken as they are, and the others must fit after them.
    An operation may name in `waived` what the facts leave it no way to keep: `wait`, `blocking` or `permutation`.

    Args:
        instance: The instance.
        schedule: A schedule, a result, or operations as tuples or mappings.

    Returns:
        The objective, computed exactly.

    Examples:
        >>> sb.check(sb.FlowShop([[3]]), [("J1", "M1", 1, 4)])
        4
    """
    rows, line = _laid_out(instance, as_schedule(schedule))
    if broken := _broken_rules(rows, line):
        raise ScheduleError(broken)
    return plain(line.objective(rows) if line else rows.objective())


def require_valid(instance: Instance, schedule: Schedule) -> None:
    broken = violations(instance, schedule)
    if broken:
        raise ScheduleError(broken)


def violations(instance: Instance, schedule: Schedule | HasSchedule | Rows) -> list[Violation]:
    """Every constraint that the schedule breaks, in up to 1,000 places each. Empty for a valid schedule.

    Args:
        instance: The instance.
        schedule: A schedule, a result, or operations as tuples or mappings.

    Returns:
        The broken constraints.

    Examples:
        >>> [found.rule for found in sb.violations(sb.FlowShop([[3]], release=2), [("J1", "M1", 1, 4)])]
        ['release']
    """
    return _broken_rules(*_laid_out(instance, as_schedule(schedule)))


def _laid_out(instance: Instance, schedule: Schedule) -> tuple[Timeline, Line | None]:
    """With facts, the other rows are laid against the shop that is left. A part of an operation is never a fact."""
    if schedule.states is None or not isinstance(instance, Shop) or instance.preemptive:
        return Timeline(instance, schedule), None
    past = Past.of_plan(instance, schedule)
    return Timeline(rest_of(past), past.planned(schedule)), Line(past, schedule)


def _broken_rules(rows: Timeline, line: Line | None) -> list[Violation]:
    found: dict[str, list[Iterable[str]]] = {rule: [] for rule in _LISTED_FIRST}
    for rule, messages in _checks(rows):
        found.setdefault(rule, []).append(messages)
    for breach in [breach for breach in line.breaches() if not line.is_waived(breach)] if line else []:
        found[breach.rule].append([breach.message])
    return [Violation(rule, message) for rule, own in found.items() for message in islice(chain(*own), _MOST_PER_RULE)]


def _checks(rows: Timeline) -> Iterator[tuple[str, Iterator[str]]]:
    """What the problem itself asks, and then its side constraints."""
    instance = rows.instance
    yield "unknown", _unknown_names(rows)
    yield "duration", _durations(rows)
    yield "missing", _missing(rows)
    yield "preemption", _preemptions(rows)
    yield "machine-overlap", _overlaps(rows, rows.machine)
    yield "calendar", _dates(rows.schedule, instance)
    if isinstance(instance, Shop):
        yield "job-overlap", _overlaps(rows, rows.job)
        yield "eligibility", _ineligible(rows)
        if instance.has_routes:
            yield "route", _routes(rows)
        if instance.permutation:
            yield "permutation", _sequence(rows, ())
    if isinstance(instance, Orders) and instance.precedence:
        yield "precedence", _sequence(rows, instance.precedence)
    if isinstance(instance, FlexibleOrders):
        yield "item-overlap", _overlaps(rows, rows.task)
    for entry in instance.RECORDS:
        if entry.check:
            yield entry.violation or entry.name, entry.check(rows)


def _unknown_names(rows: Timeline) -> Iterator[str]:
    for index in rows.unknown:
        row = rows.schedule[int(index)]
        if rows.indexed.job_index[index] < 0:
            yield f"{rows.schedule.place(index)} names job {row.job!r}, which the instance does not have"
        elif rows.indexed.machine_index[index] < 0:
            yield f"{rows.schedule.place(index)} names machine {row.machine!r}, which the instance does not have"
        elif rows.indexed.item_index[index] == NO_ITEM:
            yield f"{rows.schedule.place(index)} does not say which item of job {row.job!r} it makes"
        elif rows.indexed.item_index[index] == GONE_ITEM and rows.schedule.steps is not None:
            step = rows.schedule.steps[index]
            yield f"{rows.schedule.place(index)} names step {step!r}, which job {row.job!r} does not have"
        else:
            yield f"{rows.schedule.place(index)} names item {row.item} of job {row.job!r}, which has no such item"


def _durations(rows: Timeline) -> Iterator[str]:
    for index in rows.backwards:
        yield f"{rows.schedule.place(index)} ends before it starts"
    worked = rows.working_time(rows.machine, rows.start, rows.end)
    done = np.bincount(rows.task, worked * rows.speed, len(rows.needed))
    allowance = np.bincount(rows.task, rows.slack * rows.speed, len(rows.needed))
    # Errors in many short pieces must not add up to a whole step.
    for task in np.flatnonzero((rows.pieces > 0) & (np.abs(done - rows.needed) > np.minimum(allowance, 0.5))):
        yield f"{rows.task_name(task)} gets {rows.time(done[task])} but needs {rows.time(rows.needed[task])}"


def _missing(rows: Timeline) -> Iterator[str]:
    for task in np.flatnonzero((rows.pieces == 0) & (rows.needed > 0)):
        yield f"{rows.task_name(task)} is not scheduled"


def _preemptions(rows: Timeline) -> Iterator[str]:
    if not rows.instance.preemptive:
        for task in np.flatnonzero(rows.pieces > 1):
            yield f"{rows.task_name(task)} has {rows.pieces[task]} rows, but may not be interrupted"


def _overlaps(rows: Timeline, owner: Array) -> Iterator[str]:
    """Rows with the same owner that run at the same time."""
    order = np.argsort(owner, kind="stable")
    same = owner[order[1:]] == owner[order[:-1]]
    clashing = same & (rows.start[order[1:]] < rows.end[order[:-1]] - rows.slack[order[:-1]])
    # Any overlap shows between neighbours in time; those owners are then searched in full.
    for culprit in np.unique(owner[order[1:]][clashing]):
        for pairs in rows.concurrent(np.flatnonzero(owner == culprit)):
            yield from (rows.overlap_in_words(*pair) for pair in pairs)


def _routes(rows: Timeline) -> Iterator[str]:
    order = np.argsort(rows.task, kind="stable")
    before, after = order[:-1], order[1:]
    wrong = (rows.job[before] == rows.job[after]) & (rows.start[after] < rows.start[before])
    for first, second in zip(before[wrong], after[wrong]):
        yield f"{rows.row_name(second)} comes before {rows.row_name(first)}"


def _sequence(rows: Timeline, precedence: tuple[tuple[int, int], ...]) -> Iterator[str]:
    _, cycle = common_sequence(rows, precedence)
    if cycle:
        yield cycle_in_words(rows, cycle)


def exact_objective(instance: Instance, schedule: Schedule) -> Fraction:
    """The objective before it is rounded to a float. The schedule is not checked."""
    return Timeline(instance, schedule).objective()


def _ineligible(rows: Timeline) -> Iterator[str]:
    for index in rows.ineligible:
        row = rows.schedule[int(index)]
        yield f"{rows.schedule.place(index)}: {row.machine!r} cannot do step {row.item} of job {row.job!r}"


def _dates(schedule: Schedule, instance: Instance) -> Iterator[str]:
    for index in schedule.rows_off_calendar(instance.calendar).tolist():
        row = schedule[index : index + 1]
        both = (np.asarray(rows.dates) for rows in (row, row.dated(instance.calendar)))
        stated, true = (" to ".join(map(str, dates.ravel())) for dates in both)
        yield f"{schedule.place(index)} is dated {stated}, but its times are {true}; mend one, or drop the dates"
