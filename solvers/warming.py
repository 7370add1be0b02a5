"""The public call `warm_up`. A kernel has one signature, so a short run that reaches it compiles it for good."""

import math
import time
from collections.abc import Callable, Iterator
from functools import partial

from shopbound.data import FlowShop, Instance, generate
from shopbound.solvers.bounding import lower_bound
from shopbound.solvers.engine import Budget, Run
from shopbound.solvers.engine.quick import quick
from shopbound.solvers.engine.registry import Method, methods
from shopbound.solvers.engine.stopgap import waiting_for_the_compiler
from shopbound.solvers.solving import solve
from shopbound.solvers.steering.planner import every_kit

_AUTO_WORK, _METHOD_WORK = 0.4, 0.05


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


def _steps() -> Iterator[Callable[[], object]]:
    yield _compile_last_resorts
    for kit in every_kit():
        done: list[Method] = []
        for instance in kit.samples():
            yield partial(solve, instance, work_limit=_AUTO_WORK)
            for entry in methods(instance):
                if entry not in done and _has_kernels(entry):
                    done.append(entry)
                    yield partial(_run_briefly, entry, instance)


def _has_kernels(entry: Method) -> bool:
    return entry.kind != "model" and entry.name not in ("auto", "cp-sat")


def _run_briefly(entry: Method, instance: Instance) -> None:
    if entry.solve is None:
        lower_bound(instance, entry.name, time_limit=_METHOD_WORK)
    else:
        solve(instance, entry.name, work_limit=_METHOD_WORK)


def _compile_last_resorts() -> None:
    """`auto` comes to these only on instances that are too hard for a sample."""
    from shopbound.solvers.orders.exact.time_network import CreditRelaxation
    from shopbound.solvers.two_machines.release.bounds import window_bounds
    from shopbound.solvers.two_machines.release.ready_johnson import Jobs

    run: Run = Run(generate("orders", jobs=3, machines=1), Budget(math.inf))
    quick(run.instance).schedule(run)
    CreditRelaxation(run).refine(run.budget)
    list(window_bounds(Jobs.of(FlowShop([[2, 3], [3, 1]], release=[0, 1])), 7, run.budget.flag))
