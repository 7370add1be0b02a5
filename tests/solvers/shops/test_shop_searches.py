"""The searches for shops: the parts that small instances would not reach."""

import itertools

import numpy as np
import oracles
import pytest
from scipy.optimize import linprog

import shopbound as sb
from shopbound.solvers.engine.budget import Budget
from shopbound.solvers.search.primitives import HUGE
from shopbound.solvers.shops.arrays import ShopArrays
from shopbound.solvers.shops.fast_paths.flow_shop import flow_beam
from shopbound.solvers.shops.rules.insertion import Paths, backward, forward, price_insertions


def test_an_insertion_is_priced_as_the_sequence_would_be(seeds):
    for seed in seeds(60):
        shop = ShopArrays.of(oracles.random_shop(seed, sb.FlowShop, 24))
        count, paths = len(shop.times) - 1, Paths.of(shop)
        without = forward(shop, paths, np.arange(count + 1), 0, count)
        backward(shop, paths, np.arange(count + 1), count, count)
        price_insertions(shop, paths, np.arange(count + 1), count, count)
        exact = [
            forward(shop, Paths.of(shop), np.insert(np.arange(count), at, count), 0, count + 1)
            for at in range(count + 1)
        ]
        assert np.maximum(paths.through, without)[: count + 1].tolist() == exact


def test_every_pass_of_the_flow_beam_gives_a_valid_bound(seeds):
    for seed in seeds(30):
        shop = ShopArrays.of(oracles.random_shop(seed, sb.FlowShop, 24, skip=0, density=0))
        count, paths = len(shop.times), Paths.of(shop)
        optimum = min(forward(shop, paths, np.array(order), 0, count) for order in itertools.permutations(range(count)))
        bounds = [found.bound for found in itertools.islice(flow_beam.passes(shop, np.full(1, HUGE), Budget(60)), 8)]
        assert max(bounds) == bounds[-1] == optimum


def test_clique_and_configuration_bounds_are_exact(seeds):
    for seed in seeds(12):
        shop = sb.generate("open-shop", jobs=10, machines=2 + seed % 4, density=0.2 + seed % 3 * 0.3, seed=seed)
        work, joined = shop.times.sum(axis=1), shop.conflicts.matrix()
        sets = np.array(list(itertools.product((0, 1), repeat=10)))
        edges, sizes = np.einsum("si,ij,sj->s", sets, joined.astype(int), sets), sets.sum(axis=1)
        agreeing = sets[(edges == 0) & (sizes <= len(shop.machines))]
        assert sb.lower_bound(shop, "clique") == (sets[edges == sizes * (sizes - 1)] @ work).max()
        assert sb.lower_bound(shop, "configuration") == pytest.approx(
            linprog(np.ones(len(agreeing)), -agreeing.T, -work).fun
        )


@pytest.mark.parametrize(
    "method, options",
    [("h1-fsc", ("selection", "priority")), ("h2-fsc", ("selection", "priority")), ("beam-osc", ("rule", "beam"))],
)
def test_all_variants_give_the_best_single_one(method, options):
    shop = sb.generate(
        "open-shop" if method == "beam-osc" else "flow-shop", jobs=9, machines=5, density=0.3, low=0, high=30
    )
    ranges = [range(1, 4 if option == "beam" else 9) for option in options]
    single = {sb.solve(shop, method, **dict(zip(options, values))).objective for values in itertools.product(*ranges)}
    assert len(single) > 1 and sb.solve(shop, method, **dict.fromkeys(options, "all")).objective == min(single)


def test_preemptive_open_shops_match_unit_pieces(seeds):
    for seed in seeds(20):
        shop = oracles.random_shop(seed, sb.OpenShop, 8, machines=2, high=2, release=None)
        result = sb.solve(shop.replace(preemptive=True))
        assert result.objective == result.bound == oracles.optimum(shop)
