"""What a warm-up does. A kernel has one signature, so a short run that reaches it compiles it for good."""

import math
from collections.abc import Callable, Iterator
from functools import cache, partial
from typing import NamedTuple

import numpy as np

from shopbound.data import FlowShop, Instance, generate
from shopbound.solvers.bounding import lower_bound
from shopbound.solvers.engine import Budget, Run
from shopbound.solvers.engine.budget import waiting_for_the_compiler
from shopbound.solvers.engine.quick import quick
from shopbound.solvers.engine.registry import Method, methods
from shopbound.solvers.search.claims import IS_WARMING_UP, AlreadyCompiling, Claim
from shopbound.solvers.shops.general_kit import ANY_SHOP
from shopbound.solvers.solving import solve
from shopbound.solvers.steering.planner import every_kit

_AUTO_WORK, _METHOD_WORK = 0.4, 0.05
# Apart from compiling. Only a MILP takes so long over that work, and it needs no kernels.
_MOST_SECONDS = 2


class Step(NamedTuple):
    """It `is_basic` if it is for the first sample of its kit, which needs what most of that kit's instances do."""

    kit: str | None
    is_basic: bool
    work: Callable[[], object]


@cache
def steps() -> tuple[Step, ...]:
    """The same in every process. The basic ones come first: they take longest, and the others build on them."""
    return tuple(sorted(_steps(), key=lambda step: not step.is_basic))


def take_step(number: int) -> Claim | None:
    """Returns the claim that was in the way, if any was."""
    token = IS_WARMING_UP.set(True)
    try:
        with waiting_for_the_compiler():
            steps()[number].work()
    except AlreadyCompiling as obstacle:
        return obstacle.claim
    finally:
        IS_WARMING_UP.reset(token)
    return None


def _steps() -> Iterator[Step]:
    yield Step(ANY_SHOP.name, True, _compile_general_annealing)
    # The most general kits come last, and have the longest kernels.
    for kit in reversed(every_kit()):
        done: list[Method] = []
        for number, instance in enumerate(kit.samples()):
            step = partial(Step, kit.name, number == 0)
            yield step(partial(solve, instance, work_limit=_AUTO_WORK, time_limit=_MOST_SECONDS))
            for entry in methods(instance):
                if entry not in done and _has_kernels(entry):
                    done.append(entry)
                    yield step(partial(_run_briefly, entry, instance))
    yield Step(None, False, _compile_last_resorts)
    yield Step(None, False, _compile_retiming)


def _has_kernels(entry: Method) -> bool:
    return entry.kind != "model" and entry.name not in ("auto", "cp-sat")


def _run_briefly(entry: Method, instance: Instance) -> None:
    if entry.solve is None:
        lower_bound(instance, entry.name, time_limit=_METHOD_WORK)
    else:
        solve(instance, entry.name, work_limit=_METHOD_WORK)


def _compile_general_annealing() -> None:
    """The longest kernel by far. A run would come to it only after the dispatching rules, which can go beside it."""
    from shopbound.solvers.shops.general.goal import goal_of
    from shopbound.solvers.shops.general.lists.search import ListSearch

    run: Run = Run(generate("job-shop", jobs=3, machines=2).in_ticks(), Budget(math.inf))
    ListSearch(goal_of(run), 0, 0).take_sequence(np.arange(3), "warm-up")


def _compile_last_resorts() -> None:
    """`auto` comes to these only on instances that are too hard for a sample."""
    from shopbound.solvers.orders.exact.time_network import CreditRelaxation
    from shopbound.solvers.two_machines.release.bounds import window_bounds
    from shopbound.solvers.two_machines.release.ready_johnson import Jobs

    run: Run = Run(generate("orders", jobs=3, machines=1), Budget(math.inf))
    quick(run.instance).schedule(run)
    CreditRelaxation(run).refine(run.budget)
    list(window_bounds(Jobs.of(FlowShop([[2, 3], [3, 1]], release=[0, 1])), 7, run.budget.flag))


def _compile_retiming() -> None:
    from shopbound.solvers import simulate

    shop = generate("job-shop", jobs=6, machines=2)
    simulate(shop, solve(shop, work_limit=_METHOD_WORK), runs=2)
