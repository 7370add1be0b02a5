"""Job shops, objectives and side constraints, against known optima and exhaustive search."""

import json
import math
import random

import exact
import pytest
from known import FILES
from tiny_instances import Numbers, general_shop

import shopbound as sb
from shopbound.data.files.json_format import instance_draft
from shopbound.solvers.steering import tiny

ROWS = [json.loads(line) for line in (FILES / "shop-optima.jsonl").read_text().splitlines()]
CASES = [
    (instance_draft(row["instance"]).build(), math.inf if row["optimum"] is None else row["optimum"]) for row in ROWS
]


def hold(entry, shop, optimum, seconds):
    if entry.gives_bound:
        assert sb.lower_bound(shop, entry.name, time_limit=seconds) <= optimum
    if entry.kind != "bound":
        result = sb.solve(shop, entry.name, time_limit=seconds, threads=1)
        assert (result.bound if result.status != "infeasible" else math.inf) <= optimum
        assert result.objective is None or result.objective >= optimum
        return result
    return None


@pytest.mark.parametrize("part", range(4))
def test_auto_proves_every_known_optimum(part):
    for shop, optimum in CASES[part::4]:
        result = sb.solve(shop, time_limit=300)
        assert (result.status, result.objective) == (
            ("infeasible", None) if optimum == math.inf else ("optimal", optimum)
        )
        assert (optimum == math.inf) == any("cannot all hold" in note for note in result.notes)


@pytest.mark.parametrize("name", sorted({entry.name for shop, _ in CASES for entry in sb.methods(shop)} - {"auto"}))
def test_every_other_method_is_valid_on_the_known_optima(name, request, count_cases):
    fitting = [(entry, *case) for case in CASES for entry in sb.methods(case[0]) if entry.name == name]
    count = len(fitting) if request.config.getoption("--all-cases") else 3 if fitting[0][0].build else 12
    for entry, shop, optimum in random.Random(name).sample(fitting, min(count, len(fitting))):
        hold(entry, shop, optimum, seconds=0.5)
        count_cases()


@pytest.mark.parametrize("name", ["auto", "cp-sat", "p1", "p2", "disjunctive", "time-indexed"])
def test_exact_methods_agree_with_exhaustive_search(name, seeds, monkeypatch):
    monkeypatch.setattr(tiny, "is_tiny", lambda instance: False)
    for seed in seeds(40):
        shop = general_shop(Numbers(seed, high=2 if name == "time-indexed" else 9))
        for entry in (entry for entry in sb.methods(shop) if entry.name == name):
            print(seed, shop.arguments())
            result = hold(entry, shop, exact.optimum(shop), seconds=120)
            assert result.status in ("optimal", "infeasible") and "solver_doubted" not in result.details


@pytest.mark.parametrize(
    "objective", ["makespan", "total-completion", "total-tardiness", "late-orders", "max-lateness"]
)
@pytest.mark.parametrize("family", ["job-shop", "flow-shop", "open-shop"])
def test_a_shop_with_everything_gets_a_schedule_and_a_bound(family, objective):
    rules = {"density": 0.1, "spread": 0.2, "families": 3, "downtime": 2, "deadlines": 2, "fixed": 1}
    shop = sb.generate(family, jobs=25, machines=4, objective=objective, **rules)
    result = sb.solve(shop, time_limit=1)
    assert not result.notes and result.bound <= result.objective == sb.check(shop, result.schedule)
    assert result.bound > 0 or objective not in ("makespan", "total-completion")


@pytest.mark.parametrize(
    "shop",
    [
        sb.generate("job-shop", jobs=15, machines=8),
        sb.generate("job-shop", jobs=15, machines=8, options=3, spread=0.2),
        sb.generate("flow-shop", jobs=30, density=0, families=30),
        sb.generate("flow-shop", jobs=30, density=0).replace(objective="total-completion"),
    ],
    ids=repr,
)
def test_the_fast_paths_beat_the_dispatching_rules(shop):
    assert sb.solve(shop, time_limit=2).objective < min(sb.solve(shop, rule).objective for rule in ("mwkr", "spt"))
