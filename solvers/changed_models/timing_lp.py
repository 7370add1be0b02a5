"""The best times, and values of the user's variables, for the order of operations that a schedule has."""

import math
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
from scipy import sparse

from shopbound.data import Schedule
from shopbound.data.instances.rules.pauses import ends_of
from shopbound.data.instances.shops import Shop
from shopbound.data.numbers import Array
from shopbound.data.schedules.usage import job_ends
from shopbound.solvers.backends.backend import Backend
from shopbound.solvers.backends.program import Program
from shopbound.solvers.backends.pyomo_reading import Domain
from shopbound.solvers.changed_models.changed_model import ChangedModel
from shopbound.solvers.changed_models.solutions import feature_values, offer_translated
from shopbound.solvers.changed_models.structure.curves import exact_time
from shopbound.solvers.changed_models.structure.terms import Column, Row
from shopbound.solvers.changed_models.structure.translation import Translation
from shopbound.solvers.engine import Budget
from shopbound.solvers.shops.network.form import Solution
from shopbound.solvers.shops.network.lowering import network_of
from shopbound.solvers.shops.network.solutions import start_distances


def retime(
    changed: ChangedModel,
    translation: Translation,
    schedule: Schedule,
    budget: Budget,
    method: str,
    may_move: bool = True,
) -> None:
    """An LP, or a small MILP if the user has integer variables. It also finds times between the points of the grid."""
    instance, steps = translation.instance, translation.instance.steps
    option, starts = schedule.options_and_starts(steps)
    count, jobs = len(starts), len(instance.jobs)
    pauses = instance.pauses() if isinstance(instance, Shop) else {}
    lengths = (
        ends_of(pauses, steps.machine[option], starts, steps.time[option]) - starts if pauses else steps.time[option]
    )
    domains, features = translation.domains, feature_values(translation, schedule, [])
    if any(domain.listed or (domain.step and not domain.is_integer) for domain in domains):
        return
    first = {"start": 0, "completion": count, "variable": count + jobs, "curve": count + jobs + len(domains)}

    def as_row(row: Row) -> tuple[dict[int, float], float]:
        settled = sum(factor * features(column) for column, factor in row.terms.items() if column[0] not in first)
        return {
            first[column[0]] + column[1]: factor for column, factor in row.terms.items() if column[0] in first
        }, row.limit - settled

    rows = [as_row(row) for row in (*translation.rows, *translation.measures, *_curve_rows(translation, features))]
    if any(limit == -math.inf or (not terms and limit < 0) for terms, limit in rows):
        return
    rows = [row for row in rows if row[0]]
    ends = job_ends(instance, schedule)
    for step in range(count):
        job, length = int(steps.job[step]), float(lengths[step])
        rows.append(({step: 1, count + job: -1}, -length))
        rows += [({step: -1, count + job: 1}, length)] * bool(
            starts[step] + length >= ends[job] > instance.release[job]
        )
    soonest, latest = _windows(changed, instance, option, starts, lengths) if may_move else (starts, starts)
    cost, terms = np.zeros(first["curve"] + len(translation.curves)), as_row(translation.objective)[0]
    cost[list(terms)] = list(terms.values())
    domains = [*domains, *[Domain(-math.inf, math.inf)] * len(translation.curves)]
    deadlines = np.where(ends > instance.release, np.inf if instance.deadline is None else instance.deadline, ends)
    lower, upper = (
        [*soonest, *instance.release, *(d.low for d in domains)],
        [*latest, *deadlines, *(d.high for d in domains)],
    )
    program = Program.of(cost, lower, upper, np.array([False] * (count + jobs) + [d.is_integer for d in domains]))
    program = program.with_terms({column: column for column in range(len(cost))}, rows)
    if may_move:
        # The order is that of the starts as they are, which need not be whole ticks.
        before, after, gaps = start_distances(
            network_of(instance.in_ticks()), Solution(option, starts / float(instance.tick))
        )
        gaps = gaps * float(instance.tick)
        arcs = sparse.csr_array(
            (np.repeat([1.0, -1.0], len(gaps)), (np.tile(np.arange(len(gaps)), 2), np.append(before, after))),
            shape=(len(gaps), len(cost)),
        )
        program = program.with_rows(arcs, upper=-gaps)
    values = Backend(program.tightened(), resolution=float(instance.tick)).solve(budget).values
    if values is not None:
        values = changed.snapped(np.where(program.integer, np.rint(values), values))
        timed = changed.on_grid(Schedule.from_options(instance, steps, option, values[:count]))
        offer_translated(changed, translation, timed, values[first["variable"] : first["curve"]].tolist(), method)


def _curve_rows(translation: Translation, value_of: Callable[[Column], float]) -> Iterator[Row]:
    """On a curve that is not convex, a time stays on its piece."""
    for number, curve in enumerate(translation.curves):
        lines = curve.hull
        if not curve.is_convex:
            piece = curve.piece_at(exact_time(value_of(curve.column)))
            lines = [(piece.slope, piece.intercept)]
            yield from (Row({curve.column: -1.0}, -float(piece.low)), Row({curve.column: 1.0}, float(piece.high)))
        yield from (Row({curve.column: float(slope), ("curve", number): -1.0}, float(-at_0)) for slope, at_0 in lines)


def _windows(changed: ChangedModel, instance: Any, option: Array, starts: Array, lengths: Array) -> tuple[Array, Array]:
    """Each step stays within its release date and the horizon, on its side of all downtime and breaks, or fixed."""
    steps = instance.steps
    soonest = instance.first_start[steps.job].astype(float)
    latest = np.full(len(starts), changed.formulation.horizon)
    if isinstance(instance, Shop):
        for machine, (begin, end) in zip(
            instance.downtime_machines, () if instance.downtime_windows is None else instance.downtime_windows
        ):
            is_here, is_after = steps.machine[option] == machine, starts > (begin + end) / 2
            soonest, latest = (
                np.maximum(soonest, end * (is_here & is_after)),
                np.where(is_here & ~is_after, np.minimum(latest, begin), latest),
            )
    latest, tick = latest - lengths, float(changed.instance.tick)
    for machine, pauses in instance.pauses().items() if isinstance(instance, Shop) else ():
        here = np.flatnonzero(steps.machine[option] == machine)
        opens, closes = np.append(-np.inf, pauses.ends), np.append(pauses.begins, np.inf)
        begun_in = np.searchsorted(pauses.begins, starts[here], side="right")
        ended_in = np.searchsorted(pauses.ends, starts[here] + lengths[here], side="left")
        # The builder's rows keep a tick of work on each side of a break.
        soonest[here] = np.max([soonest[here], opens[begun_in], opens[ended_in] + tick - lengths[here]], axis=0)
        latest[here] = np.min([latest[here], closes[begun_in] - tick, closes[ended_in] - lengths[here]], axis=0)
    latest = np.maximum(soonest, latest)
    fixed = steps.owner[instance.fixed_options] if isinstance(instance, Shop) else []
    soonest[fixed] = latest[fixed] = starts[fixed]
    return soonest, latest
