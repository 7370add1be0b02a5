"""Every bound, guarantee and claim of optimality, held against exhaustive search on seeded random instances."""

import math
from functools import partial

import numpy as np
import oracles
import pytest

import shopbound as sb
from shopbound.solvers.steering import tiny


def two_short(seed):
    return oracles.random_shop(seed, sb.OpenShop, 10, machines=2, high=2, release=None)


def three_unit(seed):
    return oracles.random_shop(seed, sb.OpenShop, machines=3, high=1, density=0.7, release=None)


def single_operations(seed):
    shop = oracles.random_shop(seed, sb.FlowShop, 12, machines=2, release=None)
    return shop.replace(times=np.eye(2)[np.random.default_rng(seed).integers(0, 2, len(shop.jobs))])


def no_conflicts(seed):
    return oracles.random_shop(seed, most_operations=10, machines=2 + seed % 2, density=0, release=None)


def common_due_date(seed):
    return oracles.random_orders(seed, "late-orders", dated=False, due=4 + seed % 20)


def even_orders(seed):
    rng = np.random.default_rng(seed)
    return sb.Orders(rng.integers(1, 9, (5, 1)) * rng.integers(2, 5 + seed % 3, (5, 3)), weights=rng.integers(1, 9, 5))


FAMILIES = {
    "shops": (oracles.random_shop, oracles.optimum, 40),
    "two-short": (two_short, oracles.optimum, 12),
    "three-unit": (three_unit, oracles.optimum, 8),
    "single-operations": (single_operations, oracles.optimum, 8),
    "no-conflicts": (no_conflicts, oracles.optimum, 20),
    "unit": (oracles.random_unit_shop, oracles.unit_optimum, 20),
    "release": (partial(oracles.random_release_shop, most_jobs=7), oracles.release_optimum, 30),
    "orders": (oracles.random_orders, oracles.optimum, 80),
    "lateness": (partial(oracles.random_orders, objective="max-lateness"), oracles.optimum, 40),
    "common-due-date": (common_due_date, oracles.optimum, 20),
    "even-orders": (even_orders, oracles.optimum, 10),
    "flexible": (oracles.random_flexible, oracles.optimum, 30),
}


def hold(entry, instance, optimum, **settings):
    if entry.gives_bound:
        assert sb.lower_bound(instance, entry.name, solver=settings.get("solver", "highs")) <= optimum + 1e-9
    if entry.kind == "bound":
        return
    result = sb.solve(instance, entry.name, time_limit=120, **settings)
    assert not result.notes
    if optimum == math.inf:
        assert (result.status, result.schedule) == ("infeasible", None)
        return
    assert result.bound - 1e-9 <= optimum <= result.objective + 1e-9
    assert result.status == "optimal" or entry.kind not in ("exact", "model")
    assert result.guarantee is None or result.objective <= result.guarantee * optimum + 1e-9


def as_if_larger(instance, monkeypatch):
    """What `auto` gives without its shortcut for a handful of jobs."""
    with monkeypatch.context() as patch:
        patch.setattr(tiny, "is_tiny", lambda instance: False)
        return sb.solve(instance, time_limit=120)


@pytest.mark.parametrize("family", FAMILIES)
def test_methods_keep_their_promises(family, seeds, monkeypatch):
    make, search, count = FAMILIES[family]
    for seed in seeds(count):
        instance = make(seed)
        optimum = search(instance)
        for entry in sb.methods(instance):
            if entry.build is None:
                print(seed, entry.name)
                hold(entry, instance, optimum, threads=1 + seed % 2)
        result = as_if_larger(instance, monkeypatch)
        assert result.status in ("optimal", "infeasible") and not result.notes
        assert result.objective == (None if optimum == math.inf else pytest.approx(optimum, abs=1e-9))


@pytest.mark.parametrize(
    "make", [partial(oracles.random_shop, most_operations=8), oracles.random_orders, oracles.random_flexible]
)
def test_models_keep_their_promises(make, solver, seeds):
    for seed in seeds(15):
        instance = make(seed)
        optimum = oracles.optimum(instance)
        for entry in sb.methods(instance):
            if entry.build is not None:
                print(seed, entry.name)
                plain = {"strengthen": False} if "strengthen" in entry.options and seed % 3 == 0 else {}
                hold(entry, instance, optimum, solver=solver, threads=1, **plain)


@pytest.mark.parametrize("high", [10**5, 10**7, 10**10])
def test_large_times_give_no_false_claim(high, solver, seeds):
    for seed in seeds(5):
        shop = oracles.random_shop(seed, high=high, most_operations=8)
        optimum = oracles.optimum(shop)
        assert sb.solve(shop).objective == optimum
        for entry in sb.methods(shop):
            if entry.kind == "model":
                for result in (sb.solve(shop, entry.name, solver=solver), sb.solve_model(entry.build(shop), solver)):
                    assert optimum * (1 - 1e-4) <= result.bound <= optimum <= result.objective


@pytest.mark.parametrize("make", [oracles.random_shop, oracles.random_orders])
def test_decimal_times_scale_the_optimum(make, seeds):
    for seed in seeds(12):
        whole = make(seed)
        scaled = whole.replace(**{name: values * 0.035 for name, values in whole.time_arrays().items()})
        factor = 1 if whole.objective == "late-orders" else 0.035
        result, optimum = sb.solve(scaled), oracles.optimum(whole)
        assert result.objective == (None if optimum == math.inf else pytest.approx(optimum * factor, abs=1e-12))
