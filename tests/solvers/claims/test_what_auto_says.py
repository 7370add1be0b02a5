"""Explanations, bounds that come at once, and runs that could end early."""

import random

import numpy as np
import pytest
from pairs import Draw

import shopbound as sb
from shopbound.solvers.engine import reasons
from shopbound.solvers.engine.registry import find
from shopbound.solvers.engine.settings import new_run
from shopbound.solvers.orders import due_date_kits
from shopbound.solvers.shops.network import profile
from shopbound.solvers.two_machines.release import widening

QUICK = {"threads": 1, "time_limit": 30}


@pytest.mark.parametrize(
    "rule",
    [
        {"downtime": {"A": [[0, 9]]}},
        {"breaks": {"A": [[1, 9]]}},
        {"min_wait": 9},
        {"setups": {"A": {"J1": {"J1": 9}}}},
        {"capacities": {"crew": 1}, "needs": {"crew": 1}, "absences": {"crew": [[0, 9, 1]]}},
        {"fixed": [("J1", "A", 9, 11, 0)]},
    ],
    ids=lambda rule: next(iter(rule)),
)
def test_a_job_that_a_rule_delays_is_not_called_on_time_by_itself(rule):
    result = sb.solve(sb.JobShop([[("A", 2), ("A", 1)]], due=[5], objective="total-tardiness", **rule), **QUICK)
    assert result.objective > 0 and "no job would be late" not in result.bound_reason


def test_hours_that_play_no_part_are_not_blamed():
    week = sb.Calendar("2027-03-08", "hours", "Mon-Fri 06:00-22:00", machines={"saw": "Mon-Fri 06:00-14:00"})
    shop = sb.JobShop([[("saw", 12)]], calendar=week)
    assert [reason.name for reason in sb.explain(shop.replace(deadline=11))] == ["deadline[J1]"]
    assert [reason.name for reason in sb.explain(shop.replace(deadline=13))] == ["deadline[J1]", "calendar"]


def test_of_a_started_assembly_it_is_the_rest_that_waits_for_the_part():
    shop = sb.JobShop([[("A", 10)], [("B", 1), ("C", 1)]], jobs=["part", "whole"], precedence=[("part", "whole")])
    done = [{"job": "part", "machine": "A", "start": 0, "remaining": 7}]
    done += [{"job": "whole", "machine": "B", "start": 2, "end": 3}]
    story = sb.explain_job(shop, sb.replan(shop, sb.solve(shop, **QUICK), 3, done=done, **QUICK), "whole")
    causes = [(stretch.cause, stretch.length) for stretch in story.stretches if stretch.job == "whole"]
    assert causes == [("idle", 2), ("work", 1), ("part", 7), ("work", 1)]


def test_an_explanation_cannot_hold_and_has_nothing_to_spare(claim_seeds, count_cases):
    for draw in (Draw(7 * seed) for seed in claim_seeds(90)):
        shop = draw.shop.replace(deadline=[draw.rng.randint(3, 12) for _ in draw.shop.jobs])
        if not (found := sb.explain(shop, **QUICK)):
            continue
        entries = {reason.name: entry for reason, entry in reasons._droppable(shop)}
        entries |= {"calendar": ("calendar", shop.calendar)} if shop.calendar else {}
        for spared in (None, *found):
            kept = {name: [] for name, _ in entries.values()}
            for name, entry in (entries[reason.name] for reason in found if reason != spared):
                kept[name].append(entry)
            assert (sb.solve(reasons._with_only(shop, kept), **QUICK).status == "infeasible") == (spared is None)
        assert found.is_minimal
        count_cases()


@pytest.mark.parametrize(
    ("method", "family", "parameters"),
    [
        (
            "shaving",
            "flow-shop",
            {"jobs": 15, "machines": 2, "density": 0.7, "objective": "max-lateness", "min_wait": 9},
        ),
        ("shaving", "flow-shop", {"jobs": 15, "machines": 5, "density": 0.3}),
        ("disjunctive", "job-shop", {"jobs": 15, "machines": 2, "objective": "total-completion"}),
    ],
)
def test_auto_reports_no_less_than_a_bound_that_comes_at_once(method, family, parameters):
    shop = sb.generate(family, seed=62, **parameters)
    entry = find(method, shop)
    at_once = entry.bound(new_run(shop, "highs", None, 1, 0, entry.settled_options({}), 0.1))
    assert sb.solve(shop, work_limit=3).bound >= at_once * shop.objective_tick


@pytest.mark.parametrize(("objective", "seed"), [("total-completion", 2), ("total-tardiness", 0)])
def test_nor_does_it_for_orders_with_release_dates(objective, seed):
    orders = sb.generate("orders", jobs=18, machines=4, spread=0.4, seed=seed)
    orders = orders.replace(objective=objective, due=orders.release + 2 * orders.times.max(axis=1))
    at_once = max(sb.lower_bound(orders, name, threads=1) for name in ("prices", "ordering"))
    assert sb.solve(orders, work_limit=5).bound >= at_once


def test_orders_that_are_too_many_for_a_prover_are_still_searched(monkeypatch):
    rng = np.random.default_rng(0)
    dates = {"release": rng.integers(0, 900, 60), "due": rng.integers(0, 1500, 60)}
    pairs = [(a, a + 1) for a in range(0, 40, 2)]
    book = sb.Orders(rng.integers(1, 50, (60, 3)), precedence=pairs, objective="max-lateness", **dates)
    monkeypatch.setattr(due_date_kits, "_MOST_LATENESS_TERMS", 0)
    assert sb.solve(book, work_limit=0.5).objective < sb.solve(book, time_limit=0).objective


def test_a_kit_that_runs_out_of_means_hands_over(monkeypatch):
    monkeypatch.setattr(widening, "_MOST_STATES", 0)
    shops = [sb.generate("release", jobs=12, seed=seed) for seed in range(25)]
    assert {sb.solve(shop, **QUICK).status for shop in shops} == {"optimal"}


def crew_behind(jobs):
    rng = random.Random(0)
    week = sb.Calendar("2027-03-01", "minutes", "Mon-Fri 06:00-22:00", crews={"crew": "Mon-Fri 06:00-14:00"})
    routes = [[dict.fromkeys(pair, rng.randint(15, 190)) for pair in ("AB", "CD")] for _ in range(jobs)]
    dates = {"due": [rng.randrange(9000) for _ in routes], "objective": "total-tardiness", "calendar": week}
    return sb.JobShop(routes, capacities={"crew": 2}, needs={"crew": 1}, **dates)


def test_a_crew_that_is_far_behind_has_a_plan_and_a_bound_near_it():
    """Its profile has enough rows for jams, whose schedules the checker then sees."""
    result = sb.solve(crew_behind(profile._ROWS_OF_A_JAM * 2), work_limit=0.05)
    assert 0.8 * result.objective < result.bound <= result.objective
