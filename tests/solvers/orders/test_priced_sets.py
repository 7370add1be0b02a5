"""The provers that use prices, against the programme over all sets. They start from a poor schedule or the best."""

import random

import numpy as np
import pytest

import shopbound as sb
from shopbound.solvers.engine import Budget, Run
from shopbound.solvers.engine.work import WorkBudget
from shopbound.solvers.orders import quick, sum_kit
from shopbound.solvers.orders.completion.rules import pooled_bound
from shopbound.solvers.orders.costs import OrderArrays
from shopbound.solvers.orders.exact import time_network
from shopbound.solvers.orders.exact.priced_sets import Guide, search_sets
from shopbound.solvers.orders.machine_dominance import deciding_machines


def book(seed, machines):
    """Few distinct numbers make many ties, which is where a dominance rule goes wrong."""
    rng = random.Random(seed)
    count, high = rng.randint(2, 12), rng.choice([2, 5, 40])
    times = [[rng.randint(machines == 1, high) for _ in range(machines)] for _ in range(count)]
    due = [rng.randint(-high, rng.choice([1, count]) * high // 2) for _ in range(count)]
    weights = [rng.randint(0, rng.choice([2, 10])) for _ in range(count)]
    more = {"release": [rng.randint(0, 3 * high) for _ in range(count)], "preproduction": True} if seed % 5 == 0 else {}
    objective = "total-completion" if seed % 7 == 0 else "total-tardiness"
    return sb.Orders(times, weights=weights, due=due, objective=objective, **more).in_ticks()


def started(orders):
    run = Run(orders, WorkBudget(5, Budget(1000)))
    quick.schedule(run)
    return run


@pytest.mark.parametrize("probing_width", [1, 100])
def test_the_time_network_proves_the_optimum(probing_width, monkeypatch, claim_seeds, count_cases):
    monkeypatch.setattr(time_network, "_PROBING_WIDTH", probing_width)
    for seed in claim_seeds(60):
        run = started(orders := book(seed, 1))
        assert time_network.suits_time_network(OrderArrays.of(orders))
        time_network.prove_by_network(run, run.budget)
        assert (run.objective, run.closed, run.notes) == (sb.solve(orders, "subset-dp").objective, True, [])
        count_cases()


def test_prices_cut_the_sets_of_several_machines_soundly(claim_seeds, count_cases):
    for seed in claim_seeds(25):
        run = started(orders := book(seed, 3))
        (best := sum_kit.BestPrices(run)).find(run.budget.part(most=0.03))
        if best.prices:
            best.search_sets(run.budget)
            assert (run.objective, run.closed, run.notes) == (sb.solve(orders, "subset-dp").objective, True, [])
            count_cases()


def test_a_narrow_pass_still_gives_a_true_bound(seeds):
    for seed in seeds(30):
        run = started(orders := book(seed, 2))
        search_sets(run, Guide(orders.times, np.zeros(len(orders.jobs)), lambda job, _: 0.0 * job), 2, run.budget)
        assert run.bound <= sb.solve(orders, "subset-dp").objective <= run.objective


def test_the_pooled_bound_is_one(seeds):
    for seed in seeds(40):
        orders = book(7 * seed, 3)
        assert pooled_bound(orders) <= sb.solve(orders, "subset-dp").objective


def test_a_machine_that_is_never_slower_is_ignored():
    orders = sb.Orders([[3, 2, 1, 3], [4, 4, 9, 4], [1, 0, 1, 1]])
    assert deciding_machines(orders).tolist() == [0, 2]
    assert sb.solve(orders, "tabu").details["ignored_machines"] == 2
