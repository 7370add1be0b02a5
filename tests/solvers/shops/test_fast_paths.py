"""The fast paths by themselves. `Run.offer` raises an error for any schedule that the checker refuses."""

import math
import random

import pytest

import shopbound as sb
from shopbound.solvers.engine import Budget, Run
from shopbound.solvers.engine.work import WorkBudget
from shopbound.solvers.shops import auto
from shopbound.solvers.shops.general.searches import Searches


def routed(rng, high=9, **rules):
    """A machine may recur, and the routes differ in length."""
    routes = [[(rng.randrange(3), rng.randint(1, high)) for _ in range(rng.randint(1, 4))] for _ in range(5)]
    least = [[rng.choice([0, 0, 2]) for _ in route[1:]] for route in routes]
    rules = {name: rule(least) if callable(rule) else rule for name, rule in rules.items()}
    return sb.JobShop(routes, machines=list("abc"), min_wait=least, **rules)


def held(rng):
    def greatest(least):
        return [[rng.choice([wait, wait + 3, None]) for wait in own] for own in least]

    blocking = rng.sample("abc", rng.randint(1, 3))
    return routed(rng, blocking=blocking, max_wait=greatest, release=[rng.randint(0, 5) for _ in range(5)])


def project(rng):
    def needs(least):
        return [[{"crew": rng.randint(0, 3), "crane": rng.randint(0, 1)} for _ in range(len(own) + 1)] for own in least]

    return routed(rng, capacities={"crew": 4, "crane": 1}, needs=needs, precedence=[rng.sample(range(5), 2)])


def staged(rng):
    def stage(first):
        return {machine: rng.randint(1, 9) for machine in (first, first + 1)}

    return sb.JobShop([[stage(0), stage(2), stage(4)] for _ in range(5)], release=[rng.randint(0, 5) for _ in range(5)])


def line(rng, **rules):
    times = [[rng.randint(1, 9) for _ in range(3)] for _ in range(6)]
    setups = [(k, f"J{a}", f"J{b}", rng.randint(0, 4)) for k in range(3) for a in range(1, 7) for b in range(1, 7)]
    return sb.FlowShop(times, setups=rng.choice([None, setups]), **rules)


PATHS = {
    "job_shop.reinserting.by_insertion": held,
    "no_wait.timetabling.by_timetabling": lambda rng: routed(rng, max_wait=lambda least: least),
    "projects.path.by_justification": project,
    "stages.path.by_stages": staged,
    "no_wait.tours.by_tours": lambda rng: line(rng, min_wait=1, max_wait=1),
    "flow_shop.paths.by_blocks": lambda rng: line(rng, blocking=rng.choice([True, [0], [1]])),
}


@pytest.mark.parametrize("path", PATHS)
def test_a_fast_path_offers_valid_schedules_and_mostly_reaches_the_optimum(path, seeds, count_cases):
    reached = []
    for seed in seeds(12):
        shop = PATHS[path](random.Random(seed))
        optimum = sb.solve(shop, "cp-sat", threads=1)
        run = Run(shop.in_ticks(), WorkBudget(0.1, Budget(math.inf)))
        searches = Searches(run)
        searches.start(0)
        auto._loaded(f"shops.fast_paths.{path}")(run, searches)(seed % 2, run.budget)
        assert optimum.status == "optimal"
        assert not run.notes
        assert run.bound * shop.tick <= optimum.objective <= run.objective * shop.tick
        reached.append(run.objective * shop.tick == optimum.objective)
        count_cases()
    assert sum(reached) >= 0.7 * len(reached)
