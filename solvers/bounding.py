"""The public calls `lower_bound` and `lower_bounds`."""

import math
from collections.abc import Mapping
from fractions import Fraction
from typing import Any

from shopbound.data import InputError, Instance, MethodError
from shopbound.data.numbers import Number, plain
from shopbound.solvers.engine import Budget
from shopbound.solvers.engine.registry import Method, find, methods
from shopbound.solvers.engine.settings import DEFAULT_TIME_LIMIT, new_run, restated, seconds_of
from shopbound.solvers.engine.supervisor import supervise


def lower_bound(
    instance: Instance,
    method: str | None = None,
    *,
    solver: str = "highs",
    time_limit: float | None = DEFAULT_TIME_LIMIT,
    threads: int | None = None,
    options: Mapping[str, object] | None = None,
    **more_options: object,
) -> Number:
    """A number that no schedule's objective is below; infinite if the bound shows that there is no schedule.

    A model's name gives its LP relaxation, which is not rounded up. Without a name, the best of `lower_bounds`. At
    the time limit the bound is still valid, but may be weaker.

    Args:
        instance: The instance.
        method: A bound or a model from `methods()`.
        solver: highs or cbc, for the LPs.
        time_limit: Seconds for the whole call; None for no limit.
        threads: By default the available cores, up to 8.
        options: The method's options.
        **more_options: The same, as keywords.

    Returns:
        The bound. If time cut a relaxation short, it has the attribute `stopped`.

    Examples:
        >>> sb.lower_bound(sb.example("joinery"), "load") <= 29
        True
    """
    given = {**(options or {}), **more_options}
    if method is None:
        if given:
            raise InputError("options need the name of a method")
        return max(lower_bounds(instance, solver=solver, time_limit=time_limit, threads=threads).values())
    entry = find(method, instance)
    if entry.bound is None:
        known = [other.name for other in methods(instance) if other.gives_bound]
        raise MethodError(f"{entry.name} is not a bound or a model; choose from {', '.join(known)}")
    return _bound_by(entry, instance, solver, time_limit, threads, given)


def lower_bounds(
    instance: Instance,
    *,
    solver: str = "highs",
    time_limit: float | None = DEFAULT_TIME_LIMIT,
    threads: int | None = None,
) -> dict[str, Number]:
    """Every bound and relaxation that fits the instance, by name. They share the time limit.

    Args:
        instance: The instance.
        solver: highs or cbc, for the LPs.
        time_limit: Seconds for the whole call; None for no limit.
        threads: By default the available cores, up to 8.

    Returns:
        Each bound as `lower_bound` gives it.

    Examples:
        >>> "p1" in sb.lower_bounds(sb.example("joinery"))
        True
    """
    entries = sorted((entry for entry in methods(instance) if entry.gives_bound), key=lambda e: e.kind != "bound")
    budget = Budget(seconds_of(time_limit))
    bounds = {}
    for done, entry in enumerate(entries):
        # Most take no time, so each may have half of what is left.
        seconds = budget.remaining / min(2, len(entries) - done)
        bounds[entry.name] = _bound_by(entry, instance, solver, seconds, threads, {})
    return bounds


def _bound_by(
    entry: Method, instance: Instance, solver: str, seconds: float | None, threads: int | None, given: Mapping[str, Any]
) -> Number:
    settled = entry.settled_options(given)
    instance = restated(instance, settled)
    run = new_run(instance, solver, seconds, threads, 0, settled)
    found: list[float | Fraction] = [-math.inf]

    def work() -> None:
        assert entry.bound is not None
        found.append(entry.bound(run))

    if supervise(work, run.budget):
        raise KeyboardInterrupt
    bound = max(found)
    if bound == math.inf:
        return math.inf
    marked = _stopped if run.budget.expired and not run.closed else plain
    if bound == -math.inf:
        # Stopped before it had anything: every objective is at least that of ending all jobs at time 0.
        return marked(_least_lateness(run.instance) * instance.objective_tick)
    return marked((_tidy(bound) if run.grid else Fraction(bound)) * instance.objective_tick)


def _least_lateness(ticks: Any) -> int:
    factor = int(ticks.objective_terms.get("max-lateness", 0))
    return -factor * int(ticks.due.min()) if factor else 0


class Stopped:
    """Marks a bound whose method ran out of time. It is valid, but may be below the method's true value."""

    stopped = True


class StoppedInt(Stopped, int):
    pass


class StoppedFloat(Stopped, float):
    pass


def _stopped(value: Fraction | float) -> Number:
    number = plain(value)
    return StoppedInt(number) if isinstance(number, int) else StoppedFloat(number)


def _tidy(bound: float | Fraction) -> Fraction:
    """Drops the digits that are only an LP's safety margin: 82.99999999997 is 83, which rounding up would give."""
    nearest = round(bound)
    close = 0 <= nearest - bound <= min(1e-7, 1e-10 * max(1.0, abs(float(bound))))
    return Fraction(nearest if close else bound)
