"""The one executor of `auto`: it gives each stage of a plan its time, and keeps account of what that gained."""

import importlib
from collections.abc import Iterator
from contextlib import contextmanager, nullcontext, suppress
from functools import partial

from shopbound.solvers.engine.budget import Budget, OutOfTime
from shopbound.solvers.engine.gains import Gain
from shopbound.solvers.engine.run import Run
from shopbound.solvers.search.claims import HAS_OTHER_WORK, AlreadyCompiling
from shopbound.solvers.steering.components import ALL_THAT_IS_LEFT, Component, Kit, Profile, Share, Turn
from shopbound.solvers.steering.overtime import Overtime
from shopbound.solvers.steering.planner import Course, kit_for, plan_opening, plan_workers


def solve_by_plan(run: Run, kit: Kit | None = None) -> None:
    """By default with the kit that the instance's problem has for it."""
    kit = kit or kit_for(run.instance)
    while kit is not None:
        (opening,) = plan_opening(kit, Profile.of(run)).courses
        execute(run, opening, None, run.budget)
        if run.budget.expired:
            return
        courses = plan_workers(kit, Profile.of(run)).courses
        run.on_workers(*(partial(execute, run, course, worker) for worker, course in enumerate(courses)))
        kit = None if run.budget.expired else kit.fallback_for(run.instance)


def execute(run: Run, course: Course, worker: int | None, *budgets: Budget) -> None:
    """The opening has no worker. The budgets are the worker's, and those of the blocks around the course."""
    for stage in course:
        if run.closed:
            return
        is_essential = any(component.is_essential for component in stage.components())
        if (budgets[-1].expired and not is_essential) or (stage.only_if and not stage.only_if.holds(run)):
            continue
        if stage.component:
            _take_turn(run, stage.component, stage.share, worker, budgets)
        elif stage.is_side_by_side:
            within = _with_part(budgets, stage.share)
            run.together(*(partial(execute, run, (member,), worker, *within) for member in stage.stages))
        else:
            execute(run, stage.stages, worker, *_with_part(budgets, stage.share))
        if stage.is_last:
            run.budget.stop()


def _with_part(budgets: tuple[Budget, ...], share: Share) -> tuple[Budget, ...]:
    return budgets if share == ALL_THAT_IS_LEFT else (*budgets, budgets[-1].part(*share))


def _take_turn(run: Run, component: Component, share: Share, worker: int | None, budgets: tuple[Budget, ...]) -> None:
    gain = Gain(component.name, component.role, worker)
    if component.means:
        run.means[component.name] = component.means

    def work() -> None:
        if component.loads:
            importlib.import_module(component.loads)
        within = _with_part(budgets, share)
        # A tireless search paces itself to end cold with its share, and so it always gains just then.
        if not (component.is_tireless or component.is_essential):
            gain.on_gain = Overtime(within).note
        is_followed = worker is not None and len(within) > 1 and not component.is_essential
        with _giving_way(run, component) if is_followed else nullcontext():
            component.work(run, Turn(within[-1], worker or 0, worker is None))

    with run.gains.crediting(gain, budgets[-1].now), suppress(OutOfTime):
        if component.role in ("bound", "prove") and not component.is_essential:
            run.attempt(component.name, work)
        else:
            work()


@contextmanager
def _giving_way(run: Run, component: Component) -> Iterator[None]:
    """A timed run leaves out a stage whose kernel another process is compiling. The later ones have work to do."""
    if run.is_patient or run.budget.counts_work:
        yield
        return
    token = HAS_OTHER_WORK.set(True)
    try:
        yield
    except AlreadyCompiling:
        run.lacked_kernels.append(component.name)
    finally:
        HAS_OTHER_WORK.reset(token)
