"""Waits, blocking, precedence, pools, breaks and mixed objectives, against known optima and exhaustive search."""

import json
import math
import random
from functools import cache

import pytest
from exact_rules import Search, drawn_shop
from known import FILES

import shopbound as sb
from shopbound.data.files.json_format import instance_draft
from shopbound.solvers.engine import Budget, Run
from shopbound.solvers.engine.work import WorkBudget
from shopbound.solvers.shops.appending import appended
from shopbound.solvers.shops.general import tuning
from shopbound.solvers.shops.general.searches import Searches
from shopbound.solvers.shops.network.limits import Limits
from shopbound.solvers.shops.network.lowering import network_of, schedule_of
from shopbound.solvers.steering import tiny

KNOWN = [json.loads(line) for line in (FILES / "rule-optima.jsonl").read_text().splitlines()]
LARGER_SHAPES = ((3,) * 8, (4, 2, 0, 3, 1, 4, 2, 3, 3), (2,) * 12)


@cache
def solved(seed):
    document = drawn_shop(seed)
    shop = instance_draft(document).build()
    # Beyond the product's own horizon, which is under test too.
    search = Search(document, int(shop.horizon) + 2)
    return shop, search, search.optimum()


def verdict(optimum):
    return ("infeasible", None) if optimum in (None, math.inf) else ("optimal", optimum)


@pytest.mark.parametrize("part", range(4))
@pytest.mark.parametrize("name", ["auto", "disjunctive"])
def test_the_known_optima_are_proven(name, part, request, count_cases):
    step = 4 if request.config.getoption("--all-cases") else 12 if name == "auto" else 60
    for row in KNOWN[part::step]:
        shop = instance_draft(row["instance"]).build()
        if name in (entry.name for entry in sb.methods(shop)):
            result = sb.solve(shop, name, time_limit=300, threads=1)
            assert (result.status, result.objective) == verdict(row["optimum"]), row
            count_cases()


def test_the_checker_agrees_with_the_oracle_on_any_rows(seeds, count_cases):
    for seed in seeds(60):
        (shop, search, _), rng = solved(seed), random.Random(seed)
        for rows in ([rng.choice(own) for own in search.choices] for _ in range(40 * all(search.choices))):
            is_paired = all(search.go_together(a, b) for at, b in enumerate(rows) for a in rows[:at])
            value, schedule = search.value(rows) if is_paired else math.inf, search.as_schedule(rows)
            assert (math.inf if sb.violations(shop, schedule) else sb.check(shop, schedule)) == value, (seed, rows)
            count_cases()


@pytest.mark.parametrize("part", range(2))
def test_every_method_that_takes_the_rules_keeps_its_promise(part, seeds, count_cases, monkeypatch):
    monkeypatch.setattr(tiny, "is_tiny", lambda instance: False)
    for seed in seeds(60)[part::2]:
        shop, _, optimum = solved(seed)
        for entry in sb.methods(shop):
            if entry.gives_bound:
                assert sb.lower_bound(shop, entry.name, time_limit=0.2) <= optimum, (seed, entry.name)
            if entry.kind != "bound":
                result = sb.solve(shop, entry.name, time_limit=120, threads=1)
                if entry.kind in ("exact", "model"):
                    assert (result.status, result.objective) == verdict(optimum), (seed, entry.name)
                    assert not any("discarded" in note for note in result.notes), (seed, entry.name)
                assert result.objective is None or result.bound <= optimum <= result.objective, (seed, entry.name)
            count_cases()


@pytest.mark.parametrize("search", ["anneal", "solve_neighbourhoods"])
def test_the_searches_offer_only_valid_schedules(search, seeds, monkeypatch):
    """`Run.offer` raises an error for any other. The windows are made small enough to be used."""
    monkeypatch.setattr(tuning.Neighbourhoods, "MOST_MOVING_STEPS", 16)
    monkeypatch.setattr(tuning.Neighbourhoods, "MOST_PAIRED_STEPS", 16)
    improved = []
    for seed in seeds(100 if search == "anneal" else 30):
        shop = instance_draft(drawn_shop(seed, LARGER_SHAPES, high=9)).build()
        run = Run(shop.in_ticks(), WorkBudget(0.03 if search == "anneal" else 0.3, Budget(math.inf)))
        searches = Searches(run)
        searches.start(0)
        first = run.objective
        getattr(searches, search)(0, run.budget)
        assert not run.notes
        improved.append(run.objective < first)
    assert sum(improved) >= len(improved) / 3


def test_jobs_appended_in_plain_python_keep_the_rules_that_it_knows(seeds):
    for seed in seeds(60):
        rules = {"min_wait", "precedence", "needs", "breaks", "setups", "downtime", "release", "choices"}
        document = drawn_shop(seed, LARGER_SHAPES, 9, set(random.Random(seed).sample(sorted(rules), 5)))
        network = network_of(shop := instance_draft(document).build().in_ticks())
        assert not sb.violations(shop, schedule_of(shop, appended(Limits(network), network.job_order))), seed
