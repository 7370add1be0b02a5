"""Prices with each machine's batches, and their certificates, against known optima, with each other side constraint."""

import math
from fractions import Fraction

import numpy as np
import pytest
from exact_rules import drawn_shop
from stages import STRIDE, KnownDraw, certified, give_three_families

import shopbound as sb
from shopbound.solvers.engine import Budget
from shopbound.solvers.engine.work import WorkBudget
from shopbound.solvers.shops.bounds.one_machine import Groups
from shopbound.solvers.shops.bounds.prices import ascent
from shopbound.solvers.shops.bounds.prices.bidding import Setups
from shopbound.solvers.shops.bounds.prices.market import Market, Multipliers
from shopbound.solvers.shops.network.lowering import network_of, solution_of

SUMS = ("total-completion", "total-tardiness", "late-orders")


class FamilyDraw(KnownDraw):
    def document_of(self, seed, rules, term):
        shapes = ((1, 1, 1), (2, 1, 1)) if self.is_tiny else ((2, 2, 2, 1), (1, 2, 1, 2, 1), (2, 0, 1, 2, 2, 1))
        document = drawn_shop(f"batches {seed}", shapes, 2 if self.is_tiny else 4, rules | {"setups"}, term)
        give_three_families(document, self.rng, 3 if self.is_tiny else 9)
        return document


def market_of(shop, horizon):
    groups = Groups(network_of(shop.in_ticks()))
    return Market(groups, Setups.of(groups.network, Budget(60)), horizon)


def test_any_multipliers_give_a_bound_and_the_checker_follows(claim_seeds, count_cases):
    for seed in claim_seeds(120):
        draw = FamilyDraw(STRIDE * seed, lambda rng: rng.sample(SUMS, rng.choice([1, 1, 2])))
        rng, shop, size = np.random.default_rng(seed), draw.shop, draw.rng.choice([1, 1, 2, 3, 5])
        market = market_of(shop, draw.rng.randint(size, 40))
        cells = -(-market.horizon // size)
        prices = rng.integers(1, 4, (len(market.units), cells)) * np.linspace(2, 0.25, cells).round(2)
        market.cut(size, prices)
        multipliers = Multipliers(prices, rng.integers(0, 12, len(shop.steps.job)).astype(float))
        value = market.value(multipliers, market.network.latest) * shop.objective_tick
        if not market.has_batches or math.isinf(value):
            continue
        proven = certified(shop, market.witness(multipliers))
        assert max(value, proven) <= draw.known_optimum, seed
        # The checker leaves out own hours, and its heads know less of calendars and precedence.
        if not draw.rules & {"own hours", "precedence", "breaks"}:
            assert proven == pytest.approx(value, abs=0.01), seed
        count_cases()


@pytest.mark.parametrize("most_cells", [6, 1000])
def test_the_best_multipliers_stay_below_the_optimum(most_cells, claim_seeds, count_cases, monkeypatch):
    """With most operations fixed, a bound has little slack in which a false premise could hide."""
    monkeypatch.setattr(ascent.Tuning, "BATCHES_SHARE", 1)
    monkeypatch.setattr(ascent.Tuning, "LEAST_CELLS", most_cells)
    monkeypatch.setattr(ascent.Tuning, "NANOSECONDS_PER_CELL", 8 if most_cells > 6 else 500)
    with_batches = 0
    for seed in claim_seeds(70):
        draw = FamilyDraw(STRIDE * seed + most_cells, lambda rng: [rng.choice([*SUMS, "makespan", "max-lateness"])])
        if draw.known.schedule is None or draw.shop.tick != 1:
            continue
        share = draw.rng.choice([0, 0, 0.6])
        rows = [row[:5] for row in draw.known.schedule if row in draw.shop.fixed or draw.rng.random() < share]
        shop = draw.shop.replace(fixed=rows)
        ticks = shop.in_ticks()
        guide = solution_of(ticks, draw.known.schedule)
        # A worse guide lets it try to refute the optimum too.
        guide = guide._replace(starts=guide.starts + 9)
        proofs = list(ascent.time_price_bounds(Groups(network_of(ticks)), guide, WorkBudget(0.1, Budget(60))))
        for proof in proofs[-1:]:
            assert proof.bound * shop.objective_tick <= draw.known_optimum, seed
            if "refuted" not in proof.witness and proof.witness["prices"].any():
                assert certified(shop, proof.witness) <= draw.known_optimum, seed
            with_batches += "batches" in proof.witness
            count_cases()
    assert with_batches > 10


def test_batches_see_the_setups_that_no_single_operation_needs():
    """Each job could follow one of its own family, so it pays no setup. The best is 2 + 4 + 6 + 18 + 20 + 22."""
    setups = {"M1": {"a": {"b": 10}, "b": {"a": 10}}}
    shop = sb.ParallelMachines(
        [2] * 6, machines=1, families=list("aaabbb"), setups=setups, objective="total-completion"
    )
    without_setups = sb.solve(shop.replace(setups=None)).objective
    assert without_setups + 15 < sb.lower_bound(shop, "prices") <= sb.solve(shop, "cp-sat").objective == 72


def test_a_certificate_keeps_what_the_batches_gain():
    shop = sb.generate("job-shop", jobs=20, machines=2, density=0, families=4, objective="total-completion")
    ticks, best = shop.in_ticks(), sb.solve(shop, work_limit=0.3)
    guide = solution_of(ticks, best.schedule)
    proofs = ascent.time_price_bounds(Groups(network_of(ticks)), guide, WorkBudget(1, Budget(60)))
    proof = max(proofs, key=lambda proof: proof.bound)
    plain = {key: value for key, value in proof.witness.items() if key != "batches"}
    assert certified(shop, plain) < Fraction(9999, 10000) * proof.bound <= certified(shop, proof.witness)
