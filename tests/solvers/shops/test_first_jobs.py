"""The two dynamic programmes over a flow shop's sets of first jobs, against known optima and all orders."""

import itertools
import math
import random

import numpy as np
import pytest
from exact_rules import drawn_shop
from stages import STRIDE, KnownDraw, give_three_families, run_of

import shopbound as sb
from shopbound.solvers.engine import Budget
from shopbound.solvers.shops.bounds import first_jobs
from shopbound.solvers.shops.exact import flow_sets
from shopbound.solvers.shops.network.limits import Limits
from shopbound.solvers.shops.network.lowering import network_of


class LineDraw(KnownDraw):
    def document_of(self, seed, rules, term):
        shapes, high = (((2, 2),), 2) if self.is_tiny else (((2,) * 5, (3,) * 4), 6)
        drawn = (drawn_shop(f"line {seed} {k}", shapes, high, rules - {"choices"}, term) for k in itertools.count())
        document = next(own for own in drawn if own["problem"] == "flow-shop") | {"permutation": True}
        if "setups" in rules:
            give_three_families(document, self.rng, 2 * high)
        return document


def bounds_of(shop, objective):
    return list(first_jobs.set_bounds(Limits(network_of(shop.in_ticks())), -99, lambda: objective, Budget(60)))


def test_no_limit_gives_a_false_bound(claim_seeds, count_cases):
    reached = 0
    for seed in claim_seeds(200):
        draw = LineDraw(STRIDE * seed)
        if draw.known_optimum < math.inf:
            optimum = draw.known_optimum / draw.shop.objective_tick
            bound = max(bounds_of(draw.shop, optimum + draw.rng.choice([1, 5, 500])))
            assert bound <= optimum, seed
            reached += bound == optimum
            count_cases()
    assert reached > 40


def test_a_pass_that_runs_out_of_room_claims_nothing(monkeypatch):
    shop = sb.generate("flow-shop", jobs=9, machines=3, density=0, families=3, objective="total-completion")
    optimum = sb.solve(shop).objective
    assert 0.9 * optimum < max(bounds_of(shop, 2 * optimum)) <= optimum
    monkeypatch.setattr(first_jobs, "_MOST_TIMES", 100)
    assert max(bounds_of(shop, 9 * optimum), default=0) < 0.9 * optimum


def cost_of(shop, order):
    ends, total = np.zeros(len(shop.machines), dtype=int), 0
    for job in order:
        end = shop.release[job]
        for machine, time in enumerate(shop.times[job]):
            ends[machine] = end = max(end, ends[machine]) + time
        total += shop.weights[job] * max(0, end - shop.due[job] * (shop.objective == "total-tardiness"))
    return total


@pytest.mark.parametrize("objective", ["total-completion", "total-tardiness"])
def test_the_labels_hold_the_best_of_all_orders(objective, claim_seeds, count_cases):
    for seed in claim_seeds(20):
        rng = random.Random(seed)
        shop = sb.FlowShop(
            [[rng.randint(1, 9) for _ in range(2 + seed % 3)] for _ in range(6)],
            release=[rng.randint(0, 15) * (seed % 2) for _ in range(6)],
            due=[rng.randint(-3, 35) for _ in range(6)],
            weights=[rng.randint(0, 4) for _ in range(6)] if seed % 5 else None,
            objective=objective,
        )
        run = run_of(shop)
        if seed % 4:
            run.offer(sb.solve(shop, time_limit=0).schedule.scaled(1 / shop.tick), "first")
        flow_sets.prove_by_sets(run, run.budget)
        optimum = min(cost_of(shop, order) for order in itertools.permutations(range(6)))
        assert run.closed and run.objective * shop.objective_tick == optimum, seed
        count_cases()
