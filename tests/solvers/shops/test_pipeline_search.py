"""The exact search for small flow shops with conflicts, and the prices that bound it."""

import random
from itertools import combinations, product

import numpy as np
import oracles
import pytest

import shopbound as sb
from shopbound.solvers.engine.budget import Budget
from shopbound.solvers.engine.run import Run
from shopbound.solvers.shops import quick
from shopbound.solvers.shops.exact import operation_prices, pipeline_search
from shopbound.solvers.shops.general.intervals import proving


@pytest.fixture(autouse=True)
def few_price_lists(monkeypatch):
    monkeypatch.setattr(operation_prices, "_SAMPLES", 8)


def searched(shop, seconds=120):
    """From a poor schedule, so that the search has to find the optimum as well as prove it."""
    run = Run(shop, Budget(seconds))
    run.offer(quick.job_after_job(shop), "start")
    pipeline_search.prove_by_pipelines(run, run.budget)
    return run


def random_flow_shop(seed, jobs, machines):
    rng = random.Random(seed)
    high = rng.choice([2, 9, 1000])
    shop = sb.generate(
        "flow-shop", jobs=jobs, machines=machines, density=rng.choice([0.2, 0.5, 0.7]), high=high, seed=seed
    )
    return shop.replace(release=[rng.randint(0, 3 * high) for _ in range(jobs)]) if seed % 3 == 0 else shop


def test_it_agrees_with_exhaustive_search(seeds):
    for seed in seeds(40):
        shop = oracles.random_shop(seed, sb.FlowShop, skip=0, permutation=True)
        run = searched(shop)
        assert run.objective == run.bound == oracles.optimum(shop) and not run.notes


def test_it_agrees_with_cp_sat_where_pipelines_are_long(seeds, monkeypatch):
    for seed in seeds(24):
        shop = random_flow_shop(seed, *[(7, 2), (6, 3), (6, 4), (5, 5)][seed % 4])
        other = sb.solve(shop, "cp-sat", time_limit=120, threads=1)
        for bits in (3, 16):  # The smaller memory overflows.
            monkeypatch.setattr(pipeline_search, "_MOST_MEMORY_BITS", bits)
            run = searched(shop)
            assert run.objective == run.bound == other.objective == other.bound and not run.notes


def test_only_the_same_pipeline_at_no_sooner_times_is_dropped():
    memory = pipeline_search._Memory(np.zeros((8, 2), np.int64), np.zeros(8, np.uint8), np.zeros((8, 4), np.int32))

    def is_new(sequence, stages, heads):
        table, row = np.array([stages]), np.array(sequence)
        return pipeline_search._is_new(
            memory, pipeline_search._Path(table, table, row, row, table), 0, 0, 2, np.array(heads)
        )

    assert is_new([0, 1], [1, 1], [5, 5, 5, 5]) and not is_new([0, 1], [1, 1], [5, 6, 5, 5])
    assert is_new([1, 0], [1, 1], [5, 5, 5, 5]) and is_new([0, 1], [2, 1], [5, 5, 5, 5])
    assert is_new([0, 1], [1, 1], [9, 9, 9, 4])


def test_operations_that_can_run_at_once_cost_at_most_a_unit(seeds):
    for seed in seeds(10):
        shop = random_flow_shop(seed, 5, 3)
        conflicts, onwards = shop.conflicts.matrix(), operation_prices.priced_work(shop, Budget(120))
        prices, dearest = -np.diff(onwards, axis=1) / shop.times[:, :, None], 0
        for job_on in product([None, *range(5)], repeat=3):
            running = [(job, machine) for machine, job in enumerate(job_on) if job is not None]
            if running and not any(a == b or conflicts[a, b] for (a, _), (b, _) in combinations(running, 2)):
                dearest = max(dearest, sum(prices[operation] for operation in running).max())
        assert 0.99 * operation_prices.UNIT <= dearest <= operation_prices.UNIT


def test_it_claims_nothing_without_time_or_with_times_beyond_its_arithmetic():
    shop = sb.FlowShop([[1, 5, 4], [3, 1, 5], [3, 6, 3], [4, 2, 4]], [(0, 3), (1, 2)])
    assert searched(shop.replace(times=shop.times * 50_000)).bound == 25 * 50_000
    assert searched(shop.replace(times=shop.times * 10**6)).bound == -np.inf
    assert searched(shop, seconds=0).bound == -np.inf


def test_auto_proves_with_it_when_cp_sat_is_missing(monkeypatch):
    def missing(*arguments, **tuning):
        raise ImportError("no CP-SAT")

    shop = sb.generate("flow-shop", jobs=7, machines=3, seed=1)
    expected = sb.solve(shop, "cp-sat", time_limit=120).bound
    monkeypatch.setattr(proving, "prove_by_intervals", missing)
    result = sb.solve(shop, time_limit=120, threads=2)
    assert (result.status, result.objective, result.bound_method) == ("optimal", expected, "pipeline-search")
