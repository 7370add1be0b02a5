"""The fast paths by themselves. `Run.offer` raises an error for any schedule that the checker refuses."""

import collections
import itertools
import math
import random

import pytest

import shopbound as sb
from shopbound.solvers.engine import Budget, Run
from shopbound.solvers.engine.work import WorkBudget
from shopbound.solvers.shops.fast_paths import components
from shopbound.solvers.shops.general.components import searches_of
from shopbound.solvers.steering.components import Turn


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


def held_and_tied(rng):
    """The first schedule keeps the deadlines."""
    order = rng.sample(range(5), 5)
    shop = held(rng).replace(precedence=rng.sample(list(itertools.combinations(order, 2)), rng.randint(1, 4)))
    rows = sb.solve(shop, "spt").schedule
    return shop.replace(
        deadline={job: max(row.end for row in rows if row.job == job) for job in rng.sample(shop.jobs, 2)}
    )


def windows(rng, longest):
    starts = [rng.randint(0, 25) for _ in range(rng.randint(1, 3))]
    return [(rng.choice("abc"), start, start + rng.randint(1, longest)) for start in starts]


def held_and_down(rng):
    shop = held(rng)
    return shop.replace(downtime=windows(rng, 9), precedence=[rng.sample(range(5), 2)] * rng.randint(0, 1))


def rigid_and_limited(rng):
    """Two jobs share a tool, and the first schedule keeps the deadline."""
    users = rng.sample(range(5), 2)

    def needs(least):
        return [[{"tool": int(job in users)}] + [{}] * len(own) for job, own in enumerate(least)]

    shop = routed(rng, max_wait=lambda least: least, needs=needs, capacities={"tool": 1})
    shop = shop.replace(precedence=[rng.sample(range(5), 2)], downtime=windows(rng, 1)[:1])
    job = rng.choice(shop.jobs)
    return shop.replace(deadline={job: max(row.end for row in sb.solve(shop, "spt").schedule if row.job == job)})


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


PATHS = [
    ("job_insertion", held_and_tied),
    ("job_insertion", held),
    ("timetabling", lambda rng: routed(rng, max_wait=lambda least: least)),
    ("job_insertion", held_and_down),
    ("timetabling", rigid_and_limited),
    ("justification", project),
    ("tour", lambda rng: line(rng, min_wait=1, max_wait=1)),
    ("block_insertion", lambda rng: line(rng, blocking=rng.choice([True, [0], [1]]))),
]


@pytest.mark.parametrize(("path", "draw"), PATHS)
def test_a_fast_path_offers_valid_schedules_and_mostly_reaches_the_optimum(path, draw, seeds, count_cases):
    reached = []
    for seed in seeds(12):
        shop = draw(random.Random(seed))
        optimum = sb.solve(shop, "cp-sat", threads=1)
        run = Run(shop.in_ticks(), WorkBudget(0.1, Budget(math.inf)))
        searches_of(run).start(0)
        if run.schedule is None:
            run.offer(sb.solve(run.instance, work_limit=1).schedule, "start")
        getattr(components, path).work(run, Turn(run.budget, seed % 2))
        assert optimum.status == "optimal"
        assert not run.notes
        assert run.bound * shop.tick <= optimum.objective <= run.objective * shop.tick
        reached.append(run.objective * shop.tick == optimum.objective)
        count_cases()
    assert sum(reached) >= 0.7 * len(reached)


def first_come_first_served(routes, order, heads, tails):
    """The makespan if the first stage takes the jobs in this order.

    Each goes to the machine on which it ends first, and of two such to the one that was busy last.
    """
    ends, free = list(heads), collections.Counter()
    for stage in zip(*routes):
        for job in order:
            ends[job], _, machine = min((max(free[k], ends[job]) + time, -free[k], k) for k, time in stage[job].items())
            free[machine] = ends[job]
        order = sorted(order, key=ends.__getitem__)
    return max(end + tail for end, tail in zip(ends, tails))


@pytest.mark.parametrize("is_mirrored", [False, True])
def test_the_stage_search_finds_the_best_order_of_the_first_stage(is_mirrored, seeds, count_cases):
    """No such order need be optimal: the tabu search that follows in `auto` frees the later stages."""
    for seed in seeds(12):
        shop = staged(random.Random(seed))
        routes, dates = shop.routes, (shop.release.tolist(), [0] * 5)
        if is_mirrored:
            routes, dates = [route[::-1] for route in routes], dates[::-1]
        best = min(first_come_first_served(routes, order, *dates) for order in itertools.permutations(range(5)))
        run = Run(shop.in_ticks(), WorkBudget(0.1, Budget(math.inf)))
        searches_of(run).start(0)
        components.stage_search.work(run, Turn(run.budget, int(is_mirrored)))
        assert not run.notes
        optimum = sb.solve(shop, "cp-sat", threads=1)
        assert optimum.status == "optimal"
        assert run.bound * shop.tick <= optimum.objective <= run.objective * shop.tick <= best
        count_cases()
