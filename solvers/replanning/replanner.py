"""The public call `replan`."""

import time
from collections.abc import Callable
from datetime import timedelta
from numbers import Real
from typing import Any

from shopbound.data import Schedule, SolverError, violations
from shopbound.data.errors import InputError, brief
from shopbound.data.files.disk import PathLike
from shopbound.data.instances.forms import Rows, When
from shopbound.data.instances.shops import Shop
from shopbound.data.schedules.checker.across import WAIVABLE, Line
from shopbound.data.schedules.past import Past
from shopbound.data.schedules.result import Result
from shopbound.data.schedules.schedule import as_texts
from shopbound.solvers.engine.bound_reason import bound_reason
from shopbound.solvers.engine.faults import fault
from shopbound.solvers.engine.results import job_order
from shopbound.solvers.engine.run import Progress
from shopbound.solvers.engine.settings import DEFAULT_TIME_LIMIT, limit_beside, seconds_of
from shopbound.solvers.engine.supervisor import INTERRUPTED
from shopbound.solvers.replanning.changes import late_jobs
from shopbound.solvers.replanning.freezing import frozen_until
from shopbound.solvers.replanning.revising import Limits, Revision
from shopbound.solvers.replanning.situation import Situation, situation_of


def replan(
    shop: Shop,
    plan: Result | Schedule | Rows | PathLike,
    now: When,
    *,
    done: Any = None,
    as_planned: bool = False,
    freeze: float | str | timedelta | None = None,
    tolerance: float | None = None,
    time_limit: float | None = DEFAULT_TIME_LIMIT,
    work_limit: float | None = None,
    threads: int | None = None,
    seed: int = 0,
    progress: Callable[[Progress], object] | None = None,
) -> Result:
    """A new plan after a rush job, a breakdown, a longer operation or a cancelled job.

    Rows that started before `now` stay, and nothing else starts before it. An operation that downtime hits is done
    again. The objective comes first, then the fewest operations with another machine or start.

    Args:
        shop: The shop as it is now.
        plan: The old plan: a result, a schedule or a file.
        now: A number or, if the shop has a calendar, a date.
        done: What has really happened, in place of the plan's past: a file, a data frame or a list of dicts, with job,
            step, machine, start, and end or remaining. It is `--progress` on the command line.
        as_planned: Whether an operation that `done` leaves out went as planned. Otherwise it has not started.
        freeze: For this long after `now` each machine keeps its list: a number, or a length such as `4h`.
        tolerance: Accepts an objective within so many per cent of the best found, and then resequences the fewest
            steps and shifts them least.
        time_limit: Seconds for the whole call; None for no limit.
        work_limit: As for `solve`.
        threads: By default the available cores, up to 8.
        seed: Of all random choices.
        progress: As for `solve`.

    Returns:
        A result whose status and bound speak of the plans with this past and this freeze. Its `details` count the steps
        that are `moved` and `resequenced`, list the `changes`, and name the jobs that are `late` and `newly_late`.

    Examples:
        >>> shop = sb.example("joinery")
        >>> sb.replan(shop, sb.solve(shop), now=10).details["moved"]
        0
    """
    if progress is not None and not callable(progress):
        raise InputError("`progress` is a function to call during the run; give what has happened as `done`")
    if tolerance is not None and (not isinstance(tolerance, Real) or not 0 <= tolerance < 1e6):
        raise InputError(f"the tolerance must be a number of per cent, from 0, not {brief(tolerance)}")
    limits = Limits(seconds_of(limit_beside(time_limit, work_limit)), work_limit, threads, seed, progress)
    notes: list[str] = []
    situation = situation_of(shop, plan, now, done, as_planned, notes)
    return revised(situation, freeze, tolerance, limits, notes)


def revised(
    situation: Situation,
    freeze: Any,
    tolerance: float | None,
    limits: Limits,
    notes: list[str],
    restate: Callable[[Situation], Situation] = lambda situation: situation,
) -> Result:
    """For the whole shop. `restate` may change what is asked of the shop that is left."""
    shop, until = situation.shop, None if freeze is None else frozen_until(situation.shop, situation.now, freeze)
    result = Revision(asked := restate(situation), until, limits, notes).result(tolerance)
    while result.schedule is None and situation.looser and INTERRUPTED not in notes:
        is_proven, situation = result.status == "infeasible", situation.looser()
        result = Revision(asked := restate(situation), until, limits.remaining(), notes).result(tolerance)
        if not is_proven and result.schedule is not None:
            notes.append("no plan was found in time that keeps every constraint from the past into the rest")
    # The stages' figures speak of the shop that was left, and not of the whole plan.
    details = {key: value for key, value in result.details.items() if key != "stages"}
    fields: dict[str, Any] = {"sequence": None, "paths": None, "details": details}
    for name in ("objective", "bound"):
        if getattr(result, name) is not None:
            fields[name] = asked.with_sunk_cost(getattr(result, name))
    if result.schedule is not None:
        fields["schedule"] = _with_waivers(shop, situation.whole(result.schedule), notes)
        fields |= job_order(shop, result.schedule) if situation.rest is None else {}
    if result.schedule is not None and shop.due is not None:
        late, was_late = late_jobs(shop, fields["schedule"]), set(late_jobs(shop, situation.plan))
        fields["details"] |= {"late": late, "newly_late": [job for job in late if job not in was_late]}
    if limits.work is not None:
        fields["details"]["work_limit"] = limits.work
    if result.bound_reason:
        # The past is downtime only to the solver, so the sentence speaks of the shop as the user knows it.
        means = "going on from what has started"
        fields["bound_reason"] = None if situation.rest else bound_reason(shop, result.bound, means, None)
    fields |= {"notes": tuple(dict.fromkeys([*notes, *result.notes])), "instance": shop, "method": "replan"}
    return result.revised(**fields, seconds=round(time.monotonic() - limits.began, 3))


def _with_waivers(shop: Shop, plan: Schedule, notes: list[str]) -> Schedule:
    """Marks the rows that do not keep a rule towards the facts, and says so. The plan then passes the checker."""
    if plan.states is None:
        return plan
    breaches = [breach for breach in Line(Past.of_plan(shop, plan), plan).breaches() if breach.rule in WAIVABLE]
    waived = [""] * len(plan)
    for rule, row, _ in breaches:
        waived[row] += f" {rule}"
    plan = plan.with_columns(waived=as_texts(rules.strip() or None for rules in waived))
    if breaches:
        more = f", and {len(breaches) - 1} more" * (len(breaches) > 1)
        notes.append(
            "what has happened breaks a maximum time lag, blocking or the permutation, which hold again from here; "
            f"the column `waived` marks the operations: {breaches[0].message}{more}"
        )
    if broken := violations(shop, plan):
        raise SolverError(fault(f"replan produced a plan that is not valid ({broken[0]}); please report this"))
    return plan
