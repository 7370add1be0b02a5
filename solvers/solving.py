"""The public calls `solve` and `solve_model`."""

import difflib
import inspect
import math
import os
from collections.abc import Callable, Iterable, Mapping
from contextlib import suppress
from dataclasses import replace
from typing import TYPE_CHECKING, Any, Literal, overload

from shopbound.data import InputError, Instance, MethodError, Result, Schedule, ScheduleError, read_schedule
from shopbound.data.files.disk import PathLike
from shopbound.data.instances.forms import Rows
from shopbound.data.instances.rules.own_hours import may_need_longer
from shopbound.data.instances.shops import Shop
from shopbound.data.schedules.checker.rules import require_valid
from shopbound.data.schedules.schedule import as_schedule
from shopbound.data.wording import option, worded
from shopbound.solvers.certificates.certifying import Certifier
from shopbound.solvers.engine import CLOCK, OutOfTime, Progress, Run
from shopbound.solvers.engine.budget import Budget
from shopbound.solvers.engine.quick import left_shifted, quick, without_kernels
from shopbound.solvers.engine.reasons import explain_instance
from shopbound.solvers.engine.registry import Method, find
from shopbound.solvers.engine.results import in_user_units, result_of
from shopbound.solvers.engine.settings import DEFAULT_TIME_LIMIT, new_run, restated
from shopbound.solvers.engine.supervisor import INTERRUPTED, supervise
from shopbound.solvers.ranking.levels import solve_ranked
from shopbound.solvers.steering.dry_run import Plan, plan_of
from shopbound.solvers.steering.stopgap import Stopgap

if TYPE_CHECKING:
    from pyomo.environ import ConcreteModel

Start = Result | Schedule | Rows | PathLike | None
_PROGRESS_SECONDS = 0.2
_EXPLAINING_SECONDS = 10


@overload
def solve(
    instance: Instance,
    method: str = ...,
    *,
    solver: str = ...,
    time_limit: float | None = ...,
    work_limit: float | None = ...,
    threads: int | None = ...,
    seed: int = ...,
    start: Start = ...,
    options: Mapping[str, object] | None = ...,
    progress: Callable[[Progress], object] | None = ...,
    dry_run: Literal[False] = ...,
    **more_options: object,
) -> Result: ...
@overload
def solve(instance: Instance, method: str = ..., *, dry_run: Literal[True], **settings: Any) -> Plan: ...
def solve(
    instance: Instance,
    method: str = "auto",
    *,
    solver: str = "highs",
    time_limit: float | None = DEFAULT_TIME_LIMIT,
    work_limit: float | None = None,
    threads: int | None = None,
    seed: int = 0,
    start: Start = None,
    options: Mapping[str, object] | None = None,
    progress: Callable[[Progress], object] | None = None,
    dry_run: bool = False,
    **more_options: object,
) -> Result | Plan:
    """Finds a checked schedule and a proven lower bound. Ctrl-C returns the best found so far.

    Args:
        instance: What to schedule.
        method: A name from `methods()`.
        solver: highs or cbc, for the models.
        time_limit: Seconds for the whole call; None for no limit. With a work limit there is none by default.
        work_limit: Units of work, each about a second of one core. The same input, seed and version then give the same
            schedule and bound, whatever the machine's load. The parts take turns on one thread.
        threads: By default the available cores, up to 8.
        seed: Of all random choices.
        start: A valid schedule to improve on: a schedule, a result or a file. The result is never worse.
        options: The method's options.
        progress: Called in the caller's thread on each improvement, and five times a second.
        dry_run: Solves nothing, and returns the `Plan`: each stage with its share, and what is skipped and why.
        **more_options: The method's options, as keywords.

    Returns:
        The result. Its status is `optimal` only if that is proven. With `auto`, `details["stages"]` says what each
        stage gained. With ranked objectives, `objective` and `bound` are the first's, and `details["objectives"]` has
        them all.

    Examples:
        >>> result = sb.solve(sb.example("joinery"), time_limit=10)
        >>> result.status, result.objective, result.bound
        ('optimal', 29, 29)
    """
    entry = find(method, instance)
    if entry.solve is None:
        call = worded(python=f"lower_bound(instance, {entry.name!r})", command_line="`shopbound bound`")
        raise MethodError(f"{entry.name} gives a bound and no schedule; use {call}")
    _refuse_misspelt_keywords(name for name in more_options if name not in entry.options)
    settled = entry.settled_options({**(options or {}), **more_options})
    instance = restated(instance, settled)
    run = new_run(instance, solver, time_limit, threads, seed, settled, work_limit)
    if dry_run:
        return plan_of(run, entry)
    if isinstance(instance, Shop) and instance.tie_breakers:
        if entry.name != "auto":
            raise MethodError(f"{entry.name} minimises one objective; ranked ones need auto")
        return solve_ranked(
            instance, run, solve, solver=solver, start=start, options=options, progress=progress, **more_options
        )
    if settled.get("preproduction"):
        run.notes.append(
            f"this result is for the instance with preproduction; check it with {option('preproduction', True)}"
        )
    if start is not None:
        _offer_start(run, _valid_start(instance, start).scaled(1 / instance.tick))
    reporter = _Reporter(run, instance, progress)
    _carry_out(entry, run, reporter)
    if run.bound == math.inf and isinstance(instance, Shop) and not may_need_longer(instance):
        reasons = explain_instance(instance, min(_EXPLAINING_SECONDS, run.limit - run.seconds), run.threads)
        run.notes.append(f"these cannot all hold: {'; '.join(reason.text for reason in reasons)}")
    reporter.poll()
    result = result_of(run, instance, entry.name)
    if result.bound is None:
        return result
    bound = run.objective if result.status == "optimal" else run.bound
    return replace(result, _certifier=Certifier(instance, bound, dict(run.proofs), run.schedule, run.clique))


def _refuse_misspelt_keywords(names: Iterable[str]) -> None:
    """They would be taken for options of the method."""
    for name in names:
        for meant in difflib.get_close_matches(name, inspect.signature(solve).parameters, 1, cutoff=0.8):
            raise InputError(f"solve has no keyword {name!r}; did you mean {meant!r}?")


def _carry_out(entry: Method, run: Run, reporter: "_Reporter") -> None:
    # A named method's result is its own, so what is found without kernels only stands by for it.
    is_auto, first = entry.name == "auto", quick(run.instance)
    spare = run if is_auto else Run(run.instance, Budget(math.inf))
    stopgap = Stopgap(
        run,
        lambda budget: without_kernels(spare, budget, is_auto),
        lambda: spare.schedule is not None or spare.closed,
    )

    def work() -> None:
        assert entry.solve is not None
        with suppress(OutOfTime):
            entry.solve(run)
        if run.bound_method is None:
            first.bound(run)

    def poll() -> None:
        stopgap.poll()
        reporter.poll()

    is_interrupted = supervise(work, run.budget, poll, lambda: run.schedule is not None, stopgap.is_held_up)
    run.notes += [INTERRUPTED] * is_interrupted + stopgap.finish()
    if run.schedule is None and spare.schedule is not None:
        run.offer(spare.schedule, str(spare.schedule_method))
    if run.bound_method is None:
        run.prove(spare.bound, str(spare.bound_method))
    if run.bound_method is None and not is_interrupted:
        # The work overran, and was left behind before it came to its bound.
        first.bound(run)


@overload
def solve_model(
    model: "ConcreteModel",
    solver: str = ...,
    *,
    time_limit: float | None = ...,
    work_limit: float | None = ...,
    threads: int | None = ...,
    seed: int = ...,
    start: Start = ...,
    solver_options: Mapping[str, Any] | None = ...,
    log: bool = ...,
    dry_run: Literal[False] = ...,
) -> Result: ...
@overload
def solve_model(
    model: "ConcreteModel",
    solver: str = ...,
    *,
    time_limit: float | None = ...,
    work_limit: float | None = ...,
    threads: int | None = ...,
    dry_run: Literal[True],
) -> Plan: ...
def solve_model(
    model: "ConcreteModel",
    solver: str = "auto",
    *,
    time_limit: float | None = DEFAULT_TIME_LIMIT,
    work_limit: float | None = None,
    threads: int | None = None,
    seed: int = 0,
    start: Start = None,
    solver_options: Mapping[str, Any] | None = None,
    log: bool = False,
    dry_run: bool = False,
) -> Result | Plan:
    """Solves any linear Pyomo model as it stands: one from `shopbound.models`, changed or not, or your own.

    In your own, `auto` looks for operations that take turns, and searches as for a shop.

    Args:
        model: The model. Its variables hold the solution afterwards.
        solver: `auto` joins the compiled search, CP-SAT, the instance's bounds and the MILP. `highs`, `cbc`, `cp-sat`
            or the name of any Pyomo solver gives that one.
        time_limit: Seconds for the whole call; None for no limit.
        work_limit: As for `solve`. Not for solvers other than the four named above.
        threads: By default the available cores, up to 8.
        seed: Of all random choices.
        start: A valid schedule, which is used if it keeps the model's constraints. A model of your own starts from
            the values in its variables instead.
        solver_options: A named solver's own options.
        log: Prints a named solver's log.
        dry_run: Returns the `Plan`, and solves nothing.

    Returns:
        A result whose status and bound speak of this model. `details` has the node count, and the instance's objective
        if the model has another. That of a model of your own has a schedule only after `attach`.

    Examples:
        >>> model = sb.models.p1(sb.example("joinery"))
        >>> model.rush = pyo.Constraint(expr=model.completion["table"] <= 15)
        >>> sb.solve_model(model).status
        'optimal'
    """
    from shopbound.models.formulation import formulation_of
    from shopbound.solvers.backends.engine import Tuning
    from shopbound.solvers.changed_models.solving import plan_for_model
    from shopbound.solvers.from_scratch.solving import solve_any_model, steering_of

    instance = formulation_of(model).instance
    run = new_run(instance, "highs", time_limit, threads, seed, {}, work_limit)
    if dry_run:
        return plan_for_model(model, run, solver, steering_of(model))
    tuning = Tuning(dict(solver_options or {}), log)
    if start is not None and formulation_of(model).is_from_scratch:
        raise InputError("a schedule does not say what your own variables are; give them its values, as the start")
    schedule = None if start is None else _valid_start(instance, start)
    return solve_any_model(model, run, solver, schedule, tuning)


def _valid_start(instance: Instance, start: Any) -> Schedule:
    schedule = read_schedule(start) if isinstance(start, str | os.PathLike) else as_schedule(start)
    # A start has to keep every rule, even in its past.
    schedule = schedule.with_columns(states=None)
    try:
        require_valid(instance, schedule)
    except ScheduleError as error:
        raise InputError(f"cannot start from this schedule, because {error}") from None
    return Schedule(row for row in schedule if row.end > row.start).indexed_by(instance)


def _offer_start(run: Run, start: Schedule) -> None:
    """The searches count in whole ticks, so a start that lies between them is closed up too."""
    run.offer(start, "start")
    if (
        start.starts.dtype.kind == "f"
        and not run.instance.preemptive
        and (closed_up := left_shifted(run.instance, start))
    ):
        run.offer(closed_up, "start")


class _Reporter:
    def __init__(self, run: Run, instance: Instance, callback: Callable[[Progress], object] | None) -> None:
        self._run, self._instance, self._callback = run, instance, callback
        self._last: Progress | None = None

    def poll(self) -> None:
        if self._callback is None:
            return
        objective, bound = in_user_units(self._run, self._instance)
        now, last = Progress(self._run.seconds, objective, bound, CLOCK.compiling), self._last
        changed = last is None or (last.objective, last.bound, last.compiling) != (objective, bound, now.compiling)
        if changed or (last is not None and now.seconds >= last.seconds + _PROGRESS_SECONDS):
            self._last = now
            self._callback(now)
