"""From a finished run to the result that the user gets."""

import math
from fractions import Fraction
from functools import partial
from typing import Any

import numpy as np

from shopbound.data import FlowShop, Instance, Orders, Result, Schedule, ScheduleError, SolverError, check
from shopbound.data.instances.rules.own_hours import may_need_longer
from shopbound.data.instances.shops import Shop
from shopbound.data.numbers import Number, plain, rational
from shopbound.data.schedules.checker.job_order import sequence_of
from shopbound.data.schedules.result import Status
from shopbound.data.wording import option
from shopbound.models.scopes import UNIT_FLOW_SHOP
from shopbound.solvers.engine.bound_reason import bound_reason
from shopbound.solvers.engine.registry import methods
from shopbound.solvers.engine.run import Run


def in_user_units(run: Run, instance: Instance) -> tuple[Number | None, Number | None]:
    """The objective and the bound, each None if there is none."""
    with run.lock:
        values = run.objective, run.objective if run.closed else run.bound
    return _converted(values[0], instance), _converted(values[1], instance)


def _converted(value: float, instance: Instance) -> Number | None:
    return plain(Fraction(value) * instance.objective_tick) if math.isfinite(value) else None


def result_of(run: Run, instance: Instance, method: str) -> Result:
    with run.lock:
        found, closed, (_, bound) = run.schedule, run.closed, in_user_units(run, instance)
        stages = run.gains.details(partial(_converted, instance=instance))
        credits: dict[str, Any] = {"schedule_method": run.schedule_method, "bound_method": run.bound_method}
    schedule = objective = None
    status: Status = "infeasible" if closed else "unknown"
    if closed and found is None and isinstance(instance, Shop) and may_need_longer(instance):
        status = "unknown"
        run.notes.append(f"no schedule ends by {plain(instance.horizon)}, and the own hours were not followed further")
    elif found is None and not closed and not run.notes:
        limit = option("work_limit" if run.budget.counts_work else "time_limit")
        run.notes.append(f"the run ended with neither a schedule nor a proof that there is none; raise {limit}")
    if found is not None:
        schedule = found.scaled(instance.tick)
        objective = checked_objective(instance, schedule)
        status, bound = ("optimal", objective) if closed else ("feasible", bound)
    return Result(
        status=status,
        objective=objective,
        bound=bound,
        method=method,
        schedule=schedule,
        bound_reason=None if status == "infeasible" else bound_reason(instance, bound, _means(run), run.clique),
        guarantee=run.guarantee,
        details=run.details | stages,
        notes=tuple(run.notes),
        history=tuple(
            (round(at, 3), _converted(a, instance), _converted(b, instance)) for at, a, b in list(run.history)
        ),
        instance=instance,
        **credits,
        **job_order(instance, schedule),
        seconds=round(run.seconds, 3),
    )


def exact_bound(result: Result) -> Fraction | float:
    """The decimal that a result's bound stands for."""
    if result.bound is None:
        return math.inf if result.status == "infeasible" else -math.inf
    return rational(result.bound) or Fraction(result.bound)


def _means(run: Run) -> str:
    name = str(run.bound_method)
    named = (entry.means for entry in methods() if entry.name == name and run.instance.is_one_of(entry.problems))
    return run.means.get(name) or next(filter(None, named), f"the method {name}")


def checked_objective(instance: Instance, schedule: Schedule) -> Number:
    try:
        return check(instance, schedule)
    except ScheduleError as error:
        raise SolverError(
            f"the solver's schedule failed the check ({error.violations[0]}); please report this"
        ) from None


def job_order(instance: Instance, schedule: Schedule | None) -> dict[str, Any]:
    """The result's `sequence` and `paths`, where they exist."""
    if schedule is None or not isinstance(instance, FlowShop | Orders):
        return {}
    sequence = np.array(sequence_of(instance, schedule))
    fields: dict[str, Any] = {"sequence": tuple(instance.jobs[job] for job in sequence)} if sequence.size else {}
    if isinstance(instance, FlowShop) and UNIT_FLOW_SHOP.covers(instance):
        fields["paths"] = _paths(instance, schedule)
    return fields


def _paths(shop: FlowShop, schedule: Schedule) -> tuple[tuple[str, ...], ...]:
    """A job is followed by the one that is on machine 1 while it is on machine 2.

    That need not be the next in the sequence, if jobs wait between the machines.
    """
    slots = np.floor(schedule.indexed_by(shop).start_table() / shop.times[0, 0] + 1e-6).astype(np.int64)
    by_arrival = np.argsort(slots[:, 0])
    partner = by_arrival[np.searchsorted(slots[by_arrival, 0], slots[:, 1]).clip(max=len(slots) - 1)]
    linked = (slots[partner, 0] == slots[:, 1]) & ~shop.conflicts.joins(np.arange(len(slots)), partner)
    following, paths = np.where(linked, partner, -1).tolist(), []
    for job in by_arrival[~np.isin(by_arrival, partner[linked])].tolist():
        path = [job]
        while following[path[-1]] >= 0:
            path.append(following[path[-1]])
        paths.append(tuple(shop.jobs[member] for member in path))
    return tuple(paths)
