"""The search on machines' lists, the lanes of flow shops and the windows of large job shops, each against an oracle."""

import itertools
import random

import numpy as np
import pytest
from exact_rules import TERMS, drawn_shop

import shopbound as sb
from shopbound.data.files.json_format import instance_draft
from shopbound.models.plans import plain_flow_schedule
from shopbound.solvers.engine import Budget, Run
from shopbound.solvers.engine.work import WorkBudget
from shopbound.solvers.search import cooling
from shopbound.solvers.search.primitives import HUGE, random_state
from shopbound.solvers.shops import quick
from shopbound.solvers.shops.fast_paths.components import list_annealing
from shopbound.solvers.shops.fast_paths.flow_shop import lanes
from shopbound.solvers.shops.fast_paths.job_shop import windows
from shopbound.solvers.shops.fast_paths.job_shop.founders import Founders
from shopbound.solvers.shops.fast_paths.one_stage import exchanges, line, proposals, waiting
from shopbound.solvers.shops.fast_paths.one_stage.search import ListAnnealing
from shopbound.solvers.shops.general.goal import goal_of
from shopbound.solvers.shops.network.lowering import network_of
from shopbound.solvers.steering.components import Turn

STAGE_RULES = ("setups", "release", "downtime", "breaks", "initial_families", "attribute_setups", "fixed", "deadline")


def started(shop, work):
    run = Run(shop.in_ticks(), WorkBudget(work, Budget(60)))
    quick.schedule(run)
    return run


def stage(seed, jobs, rules=STAGE_RULES, terms=TERMS):
    rng = random.Random(seed)
    drawn = {"choices", *rng.sample(rules, rng.randint(0, 3))}
    document = drawn_shop(f"lists {seed}", ((1,) * jobs, (1,) * jobs + (0,)), 9, drawn, terms[0])
    document["objective"] = {
        term: rng.randint(1, 3) for term in rng.sample(terms, min(len(terms), rng.choice([1, 1, 2])))
    }
    return instance_draft(document).build()


def test_it_reaches_the_optimum_of_any_objective(seeds, count_cases):
    tried = reached = 0
    for seed in seeds(120):
        run = started(shop := stage(seed, 7), 0.3)
        if run.schedule is not None and list_annealing.honours.covers(shop):
            optimum = sb.solve(run.instance, "cp-sat", threads=1).objective
            run.prove(optimum, "cp-sat")
            list_annealing.work(run, Turn(run.budget))
            tried, reached = tried + 1, reached + (run.objective == optimum)
            count_cases()
    assert tried > 80 and reached > 0.95 * tried


def walked(run, moves):
    """Each proposed exchange, with the cost before it. It is made if it is allowed, once the caller has looked."""
    search, state = ListAnnealing(goal_of(run), 0, 0), random_state(0)
    search._begin_round()
    for _ in range(moves):
        one, other = proposals.propose(search._line, search._lists, state)
        if other.machine != proposals.NO_MACHINE:
            yield search._line, search._lists, search._walk, one, other


def total_cost(shop, lists):
    return sum(line.list_cost(shop, lists, machine) for machine in range(len(lists.lengths)))


def test_an_estimate_is_never_above_the_rise_and_the_rise_is_exact(seeds):
    regular, estimated = [term for term in TERMS if term != "total-earliness"], 0
    for seed in seeds(40):
        run = started(stage(seed, 14, ("setups", "release", "attribute_setups"), regular), 1)
        for shop, lists, walk, one, other in walked(run, 150):
            estimate, rise = (exchanges.rise(shop, lists, one, other, is_exact, np.inf) for is_exact in (False, True))
            assert estimate <= rise + 1e-6
            if rise < np.inf:
                before = total_cost(shop, lists)
                exchanges.exchange(lists, one, other, walk.spare)
                for machine in (one.machine, other.machine):
                    line.sum_up(shop, lists, machine, 0)
                assert total_cost(shop, lists) - before == pytest.approx(rise)
                estimated += estimate < rise - 1e-6
        assert sorted(np.concatenate([own[:n] for own, n in zip(lists.jobs, lists.lengths)])) == list(range(14))
    assert estimated > 100


def test_a_list_with_earliness_gets_its_best_times(seeds):
    for seed in seeds(30):
        rng, objective = np.random.default_rng(seed), "total-earliness + 2*total-tardiness"
        times, due, release, early, late = rng.integers([[1], [0], [0], [0], [1]], [[9], [60], [25], [6], [4]], (5, 8))
        shop = sb.ParallelMachines(
            times, machines=1, due=due, release=release, earliness_weights=early, weights=late, objective=objective
        )
        own, lists, walk, *_ = next(walked(run := started(shop, 1), 50))
        waiting.sum_up_with_waiting(own, lists, walk.waiting, 0)
        in_that_order = run.instance.replace(precedence=list(itertools.pairwise(lists.jobs[0, :8].tolist())))
        assert lists.sums[0, 8] == sb.solve(in_that_order, "cp-sat", threads=1).objective


@pytest.mark.parametrize("jobs", [5, 45])
def test_each_lane_has_the_cost_of_its_sequence(jobs):
    objective, rng = "total-completion + 2*total-tardiness", np.random.default_rng(jobs)
    shop = sb.generate("flow-shop", jobs=jobs, machines=4, density=0, spread=0.3, objective=objective).in_ticks()
    own, sequence = lanes.Line.of(network_of(shop)), rng.permutation(jobs)
    walk = lanes.Walk.of(own, sequence, rng, random_state(0))
    lanes.time_kept(own, walk, 0)

    def costs_in_lanes(first, width):
        for job in sequence[first + width :]:
            lanes._append_to_all(own, walk, job)
        return walk.totals[:width].tolist()

    for origin in rng.choice(jobs, 4).tolist():
        width = min(jobs, lanes.LANES)
        first = int(np.clip(origin - rng.integers(width), 0, jobs - width))
        lanes._insert_in_lanes(own, walk, origin, first, width)
        moved = (np.insert(np.delete(sequence, origin), first + k, sequence[origin]) for k in range(width))
        assert costs_in_lanes(first, width) == [sb.check(shop, plain_flow_schedule(shop, order)) for order in moved]
        lanes._swap_in_lanes(own, walk, origin, width := min(lanes.LANES, jobs - origin))
        swapped = np.tile(sequence, (width, 1))
        swapped[:, origin], swapped[range(width), range(origin, origin + width)] = (
            sequence[origin:][:width],
            sequence[origin],
        )
        assert costs_in_lanes(origin, width) == [sb.check(shop, plain_flow_schedule(shop, order)) for order in swapped]


def test_windows_of_a_job_shop_reach_near_its_optimum(monkeypatch):
    monkeypatch.setattr(windows, "_LEAST_STEPS", 20)
    monkeypatch.setattr(windows, "_WHOLE_SECONDS_PER_STEP", 0)
    shop = sb.generate("job-shop", jobs=9, machines=9, density=0, spread=0.2)
    run, optimum = started(shop, 0.5), sb.solve(shop.in_ticks(), "cp-sat", threads=1).objective
    first = run.objective
    windows.Windows(run).improve(0, run.budget)
    assert optimum <= run.objective <= 1.02 * optimum < first


def test_a_shop_without_slack_is_solved_by_its_windows():
    """Each machine's time is cut into operations, and a job goes on with one that starts as its last one ends."""
    rng, machines, length = np.random.default_rng(0), 20, 20_000
    cuts = [[0, *sorted(rng.choice(range(1, length), 19, replace=False).tolist()), length] for _ in range(machines)]
    jobs = []
    for start, end, machine in sorted((a, b, k) for k, own in enumerate(cuts) for a, b in itertools.pairwise(own)):
        ready = [job for job in jobs if job[-1][1] <= start and job[-1][2] != machine]
        if not ready:
            jobs.append([])
        (max(ready, key=lambda job: job[-1][1]) if ready else jobs[-1]).append((start, end, machine))
    result = sb.solve(sb.JobShop([[(k, b - a) for a, b, k in job] for job in jobs]), work_limit=1)
    assert (result.status, result.objective) == ("optimal", length)


def test_only_routes_that_drift_get_founders_in_johnsons_order():
    rng = np.random.default_rng(0)
    two_stages = [
        [(int(k), int(rng.integers(1, 99))) for k in (*rng.permutation(5), *(5 + rng.permutation(5)))]
        for _ in range(30)
    ]
    assert Founders(network_of(sb.JobShop(two_stages))).has_drift
    assert not Founders(network_of(sb.generate("job-shop", jobs=10, machines=10, density=0))).has_drift


def test_a_stretch_that_ends_before_any_move_keeps_nothing():
    """Even if there is no value to beat yet, as at the start of `untied-lists`."""
    records, kept = [HUGE, HUGE, 7], []
    walker = cooling.Walker(lambda *_: records.pop(0), kept.append, lambda: np.inf, is_done=lambda: not records)
    cooling.anneal(walker, cooling.Cooling(1.0, 10, 60), Budget(60))
    assert kept == [7]
