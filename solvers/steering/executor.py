"""The one executor of `auto`: it gives each stage of a plan its time, and keeps account of what that gained."""

import importlib
from contextlib import suppress
from functools import partial

from shopbound.solvers.engine.budget import Budget, OutOfTime
from shopbound.solvers.engine.gains import Gain
from shopbound.solvers.engine.run import Run
from shopbound.solvers.steering.components import ALL_THAT_IS_LEFT, Component, Kit, Profile, Share, Turn
from shopbound.solvers.steering.planner import Course, kit_for, plan_opening, plan_workers


def solve_by_plan(run: Run, kit: Kit | None = None) -> None:
    """By default with the kit that the instance's problem has for it."""
    kit = kit or kit_for(run.instance)
    while kit is not None:
        (opening,) = plan_opening(kit, _profile(run)).courses
        execute(run, opening, None, run.budget)
        if run.budget.expired:
            return
        courses = plan_workers(kit, _profile(run)).courses
        run.on_workers(*(partial(execute, run, course, worker) for worker, course in enumerate(courses)))
        kit = None if run.budget.expired else kit.fallback_for(run.instance)


def execute(run: Run, course: Course, worker: int | None, budget: Budget) -> None:
    """The opening has no worker."""
    for stage in course:
        if run.closed:
            return
        is_essential = any(component.is_essential for component in stage.components())
        if (budget.expired and not is_essential) or (stage.only_if and not stage.only_if.holds(run)):
            continue
        if stage.component:
            _take_turn(run, stage.component, stage.share, worker, budget)
        elif stage.is_side_by_side:
            share = _part(budget, stage.share)
            run.together(*(partial(execute, run, (member,), worker, share) for member in stage.stages))
        else:
            execute(run, stage.stages, worker, _part(budget, stage.share))


def _part(budget: Budget, share: Share) -> Budget:
    return budget if share == ALL_THAT_IS_LEFT else budget.part(*share)


def _take_turn(run: Run, component: Component, share: Share, worker: int | None, budget: Budget) -> None:
    def work() -> None:
        if component.loads:
            importlib.import_module(component.loads)
        component.work(run, Turn(_part(budget, share), worker or 0))

    with run.gains.crediting(Gain(component.name, component.role, worker), budget.now), suppress(OutOfTime):
        if component.role in ("bound", "prove") and not component.is_essential:
            run.attempt(component.name, work)
        else:
            work()


def _profile(run: Run) -> Profile:
    return Profile(run.instance, run.threads, run.budget.remaining)
