"""The public call `warm_up`. A kernel has one signature, so a short run that reaches it compiles it for good."""

import math
import time
from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np

from shopbound.data import FlowShop, Instance, JobShop, generate
from shopbound.solvers.bounding import lower_bound
from shopbound.solvers.engine import Budget, Run
from shopbound.solvers.engine.quick import quick
from shopbound.solvers.engine.registry import Method, methods
from shopbound.solvers.engine.stopgap import waiting_for_the_compiler
from shopbound.solvers.solving import solve

# Each sample is hard enough that `auto` comes to all of its steps within this much work.
_AUTO_WORK, _METHOD_WORK = 0.4, 0.05
_SAMPLES: tuple[tuple[str, dict[str, Any]], ...] = (
    ("flow-shop", {"jobs": 40, "machines": 8, "density": 0.5}),
    ("flow-shop", {"jobs": 12, "machines": 5, "density": 0.4}),
    ("flow-shop", {"jobs": 20, "machines": 20, "density": 0}),
    ("flow-shop", {"jobs": 20, "machines": 10, "density": 0, "families": 20}),
    ("open-shop", {"jobs": 20, "machines": 10, "density": 0.5}),
    ("job-shop", {"jobs": 20, "machines": 15, "density": 0}),
    ("job-shop", {"jobs": 20, "machines": 6, "density": 0.1, "objective": "total-completion"}),
    ("job-shop", {"jobs": 20, "machines": 10, "blocking": 10}),
    ("job-shop", {"jobs": 20, "machines": 10, "max_wait": 0}),
    ("job-shop", {"jobs": 70, "machines": 4, "max_wait": 0}),
    ("job-shop", {"jobs": 30, "machines": 8, "high": 9, "crew": 4, "assemblies": 20}),
    ("unit", {"jobs": 30, "density": 0.95}),
    ("unit", {"jobs": 1500, "density": 0.01}),
    ("release", {"jobs": 30}),
    ("orders", {"jobs": 60, "machines": 5}),
    ("orders", {"jobs": 12, "machines": 3}),
    ("late-orders", {"jobs": 40, "machines": 5}),
    ("late-orders", {"jobs": 30, "machines": 1, "weighted": True}),
    ("flexible-orders", {"jobs": 10, "machines": 3, "items": 3}),
)


def warm_up(progress: bool = True) -> float:
    """Compiles all search code and keeps it on disk, so that no later run has to. It takes a minute or two, once.

    Args:
        progress: Show a progress bar, if standard error is a terminal or a notebook.

    Returns:
        The seconds that it took.

    Examples:
        >>> seconds = sb.warm_up(progress=False)
    """
    from rich.console import Console
    from rich.progress import track

    began, console = time.monotonic(), Console(stderr=True)
    is_shown = progress and (console.is_terminal or console.is_jupyter)
    with waiting_for_the_compiler():
        for step in track(list(_steps()), "Compiling", console=console, transient=True, disable=not is_shown):
            step()
    return time.monotonic() - began


def _steps() -> Iterator[Any]:
    done: list[Method] = []
    yield _compile_last_resorts
    for instance in _instances():
        yield partial(solve, instance, work_limit=_AUTO_WORK)
        # The models and CP-SAT have no kernels of their own.
        for entry in methods(instance):
            if entry not in done and entry.kind != "model" and entry.name not in ("auto", "cp-sat"):
                done.append(entry)
                if entry.solve is None:
                    yield partial(lower_bound, instance, entry.name, time_limit=_METHOD_WORK)
                else:
                    yield partial(solve, instance, entry.name, work_limit=_METHOD_WORK)


def _compile_last_resorts() -> None:
    """`auto` comes to these only on instances that are too hard for a sample."""
    from shopbound.solvers.orders.exact.time_network import CreditRelaxation
    from shopbound.solvers.two_machines.release.bounds import window_bounds
    from shopbound.solvers.two_machines.release.ready_johnson import Jobs

    run: Run = Run(generate("orders", jobs=3, machines=1), Budget(math.inf))
    quick(run.instance).schedule(run)
    CreditRelaxation(run).refine(run.budget)
    list(window_bounds(Jobs.of(FlowShop([[2, 3], [3, 1]], release=[0, 1])), 7, run.budget.flag))


def _instances() -> Iterator[Instance]:
    times = np.random.default_rng(0).integers(1, 99, (40, 6)).tolist()
    yield JobShop([[dict.fromkeys((2 * k, 2 * k + 1), time) for k, time in enumerate(job)] for job in times])
    for family, parameters in _SAMPLES:
        instance = generate(family, **parameters)
        yield instance
        if family == "flow-shop" and not parameters["density"]:
            yield instance.replace(objective="total-completion")
        elif family == "orders":
            yield instance.replace(release=instance.times[:, 0] * 3)  # type: ignore[attr-defined]
        elif family == "late-orders":
            yield instance.replace(objective="total-tardiness")
        elif family == "flexible-orders":
            yield instance.replace(preemptive=True)
