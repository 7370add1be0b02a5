"""The public call `replan`."""

import os
import time
from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np

from shopbound.data import Schedule
from shopbound.data.calendars.dates import as_time
from shopbound.data.errors import InputError
from shopbound.data.files.disk import PathLike
from shopbound.data.files.reading import read_schedule
from shopbound.data.instances.forms import Rows, When
from shopbound.data.instances.shops import Shop
from shopbound.data.numbers import as_numbers, common_divisor, common_unit, in_units, plain_list
from shopbound.data.schedules.result import Result, Status
from shopbound.data.schedules.schedule import as_schedule
from shopbound.solvers.engine.bound_reason import bound_reason
from shopbound.solvers.engine.results import checked_objective, job_order
from shopbound.solvers.engine.run import Progress
from shopbound.solvers.engine.settings import DEFAULT_TIME_LIMIT, limit_beside, new_run, seconds_of
from shopbound.solvers.engine.supervisor import INTERRUPTED, supervise
from shopbound.solvers.replanning.past import old_plan, pushed_back, with_past
from shopbound.solvers.replanning.staying import FewestMoves, moved_steps
from shopbound.solvers.solving import solve

# The objective gets this share of the time, unless it is proven sooner. The rest goes to moving few rows.
_OBJECTIVE_SHARE = 0.7


def replan(
    shop: Shop,
    plan: Result | Schedule | Rows | PathLike,
    now: When,
    *,
    time_limit: float | None = DEFAULT_TIME_LIMIT,
    work_limit: float | None = None,
    threads: int | None = None,
    seed: int = 0,
    progress: Callable[[Progress], object] | None = None,
) -> Result:
    """A new plan after a rush job, a breakdown, a longer operation or a cancelled job.

    Rows that started before `now` stay, and nothing else starts before it. An operation that downtime hits is done
    again. The objective comes first, then the fewest rows with another machine or start.

    Args:
        shop: The shop as it is now, with the jobs that have started or ended.
        plan: The old plan: a result, a schedule or a file.
        now: A number or, if the shop has a calendar, a date.
        time_limit: Seconds for the whole call; None for no limit.
        work_limit: As for `solve`.
        threads: By default the available cores, up to 8.
        seed: Of all random choices.
        progress: As for `solve`.

    Returns:
        A result whose status and bound speak of the plans with this past. `details["moved"]` counts the moved rows.

    Examples:
        >>> shop = sb.example("joinery")
        >>> sb.replan(shop, sb.solve(shop), now=10).details["moved"]
        0
    """
    if not isinstance(shop, Shop) or shop.preemptive:
        raise InputError("replan is for flow shops, open shops and job shops without preemption")
    began, seconds, notes = time.monotonic(), seconds_of(limit_beside(time_limit, work_limit)), list[str]()
    moment = plain_list(as_numbers([as_time(now, shop.calendar, False)], lambda _: "the time `now`", negative=True))[0]
    rows = read_schedule(plan, calendar=shop.calendar) if isinstance(plan, str | os.PathLike) else as_schedule(plan)
    old = old_plan(shop, rows, moment, notes)
    settled = with_past(shop, old, max(0, moment), notes)
    # The old starts need not be multiples of the shop's own unit of time.
    unit = common_divisor([settled.tick, common_unit([*settled.time_arrays().values(), old.starts])])
    fine, old = settled.in_units_of(unit), old._replace(starts=in_units(old.starts, unit))
    start = pushed_back(fine, old)
    result = solve(
        settled,
        time_limit=max(0.0, _OBJECTIVE_SHARE * seconds - (time.monotonic() - began)),
        work_limit=work_limit and _OBJECTIVE_SHARE * work_limit,
        threads=threads,
        seed=seed,
        start=start and start.scaled(unit),
        progress=progress,
    )
    if result.schedule is not None:
        found = result.schedule.with_columns(
            starts=in_units(result.schedule.starts, unit), ends=in_units(result.schedule.ends, unit)
        )
        fewest = FewestMoves(fine, old, found)
        fewest.offer(start or found)
        left = 0 if INTERRUPTED in result.notes else max(0.0, seconds - (time.monotonic() - began))
        run = new_run(settled, "highs", left, threads, seed, {}, work_limit and (1 - _OBJECTIVE_SHARE) * work_limit)
        if supervise(lambda: run.attempt("cp-sat", partial(fewest.minimise, run)), run.budget):
            notes.append(INTERRUPTED)
        result = _with_schedule(result, settled, fewest.schedule.scaled(unit))
        result.details["moved"] = int(np.sum(moved_steps(fine, old, fewest.schedule) | old.is_displaced))
        notes += ["it is not proven that no plan as good moves fewer rows"] * (fewest.least < fewest.moved)
    notes = [*notes, *result.notes]
    result.details.update({} if work_limit is None else {"work_limit": work_limit})
    if result.bound_reason:
        # The past is downtime only to the solver, so the sentence speaks of the shop as the user knows it.
        result = replace(result, bound_reason=bound_reason(shop, result.bound, "replan", None))
    return replace(
        result, method="replan", instance=shop, notes=tuple(notes), seconds=round(time.monotonic() - began, 3)
    )


def _with_schedule(result: Result, settled: Shop, schedule: Schedule) -> Result:
    objective = checked_objective(settled, schedule)
    status: Status = "optimal" if objective == result.bound else "feasible"
    return replace(result, schedule=schedule, objective=objective, status=status, **job_order(settled, schedule))
