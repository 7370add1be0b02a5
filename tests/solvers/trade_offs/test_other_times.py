"""retime and simulate."""

import copy
import json
import math

import numpy as np
import pytest
from exact_rules import Search
from pairs import Draw

import shopbound as sb
from shopbound.data.files.json_format import instance_draft

QUICK = {"threads": 1, "time_limit": 60}


def with_other_times(draw):
    document = copy.deepcopy(draw.document) | {"fixed": []}
    for job in document["jobs"]:
        for step in job.get("route", ()):
            step.update({machine: draw.rng.randint(1, 2) for machine, time in step.items() if time})
        if "times" in job:
            job["times"] = [time and draw.rng.randint(1, 2) for time in job["times"]]
    return document


def order_of(shop, schedule):
    """On each machine, in each job, and among each two jobs that conflict."""
    rows = sorted(sb.Schedule(schedule).indexed_by(shop), key=lambda row: row.start)
    groups = [[row for row in rows if row.machine == machine] for machine in shop.machines]
    for jobs in (*([job] for job in shop.jobs), *([shop.jobs[a], shop.jobs[b]] for a, b in shop.conflicts)):
        groups.append([row for row in rows if row.job in jobs])
    return [[(row.job, row.machine, row.item) for row in group] for group in groups]


@pytest.mark.parametrize("part", range(2))
def test_retime_keeps_the_order_and_finds_its_best_times(part, claim_seeds, count_cases):
    kept = 0
    for draw in (Draw(41 * (2 * seed + part)) for seed in claim_seeds(40)):
        if not draw.is_tiny or "own hours" in draw.rules or draw.result.schedule is None:
            continue
        document, wanted = with_other_times(draw), order_of(draw.shop, draw.result.schedule)
        other = instance_draft(document).build()
        search = Search(document, int(other.horizon) + 2)
        values = ((search.value(rows), rows) for rows in search.schedules())
        same = (
            value for value, rows in values if value < math.inf and order_of(other, search.as_schedule(rows)) == wanted
        )
        best = min(same, default=math.inf)
        count_cases()
        if best == math.inf:
            with pytest.raises(sb.ScheduleError):
                sb.retime(other, draw.result)
            continue
        timed = sb.retime(other, draw.result)
        assert order_of(other, timed) == wanted
        # Who takes a resource first is no part of the order, and goes by the old starts.
        assert sb.check(other, timed) == best or (other.capacities and sb.check(other, timed) > best)
        kept += 1
    assert kept > 5


def test_without_a_spread_every_run_is_the_plan(claim_seeds, count_cases):
    for draw in (Draw(43 * seed) for seed in claim_seeds(60)):
        if draw.result.schedule is not None:
            found = sb.simulate(draw.shop, draw.result, spread=0, runs=2)
            assert found.objectives.tolist() == [draw.result.objective] * 2 and not found.broken
            count_cases()


@pytest.mark.parametrize("rules", [{}, {"blocking": True}, {"max_wait": 0}])
def test_the_runs_are_those_of_the_recursion_for_a_flow_shop(rules):
    times = np.array([[4, 2, 6], [3, 7, 1], [5, 5, 2], [1, 4, 4]])
    shop = sb.FlowShop(times, due=[14, 18, 22, 17], **rules)
    plan = sb.solve(shop, **QUICK)
    found, sigma = sb.simulate(shop, plan, spread=0.3, runs=4000), math.sqrt(math.log(1.09))
    drawn = times * np.random.default_rng(5).lognormal(-(sigma**2) / 2, sigma, (20_000, 4, 3))
    free, ends = np.zeros((20_000, 4)), {}
    for job in map(shop.jobs.index, plan.sequence):
        own, leaves = drawn[:, job], np.zeros(20_000)
        if "max_wait" in rules:
            leaves = np.max(free[:, :3] - (own.cumsum(axis=1) - own), axis=1)
        for machine in range(3):
            leaves = np.maximum(leaves, free[:, machine]) + own[:, machine]
            leaves = np.maximum(leaves, free[:, machine + 1]) if "blocking" in rules else leaves
            free[:, machine] = leaves
        ends[job] = leaves
    assert found.mean == pytest.approx(free[:, 2].mean(), rel=0.01) and not found.broken
    assert found.quantile(0.9) == pytest.approx(np.quantile(free[:, 2], 0.9), rel=0.02)
    assert list(found.risk.values()) == pytest.approx(
        [np.mean(ends[job] > shop.due[job]) for job in range(4)], abs=0.03
    )


def test_orders_are_retimed_and_simulated_too():
    book = sb.Orders([[4, 2], [1, 5], [2, 2]], weights=[2, 1, 1])
    plan = sb.solve(book)
    assert (
        sb.check(book.replace(times=2 * book.times), sb.retime(book.replace(times=2 * book.times), plan))
        == 2 * plan.objective
    )
    assert sb.simulate(book, plan, spread=0, runs=1).mean == plan.objective


def test_what_does_not_fit_is_named():
    shop = sb.FlowShop([[1, 5], [3, 1]])
    plan = sb.solve(shop)
    with pytest.raises(sb.InputError, match="0 rows for the operation of job 'J3'"):
        sb.retime(sb.FlowShop([[1, 5], [3, 1], [1, 1]]), plan)
    with pytest.raises(sb.InputError, match="job 'J2' on 'M1', which the instance does not have"):
        sb.retime(sb.FlowShop([[1, 5]]), plan)
    with pytest.raises(sb.ScheduleError, match="deadline"):
        sb.retime(shop.replace(deadline=[None, 5]), plan)
    with pytest.raises(sb.InputError, match="for 15%"):
        sb.simulate(shop, plan, spread=15)
    with pytest.raises(sb.ScheduleError):
        sb.simulate(sb.FlowShop([[2, 5], [3, 1]]), plan)


def test_the_commands(cli, tmp_path):
    shop, paths = (
        sb.FlowShop([[1, 5], [3, 1]], jobs=["$a$", "<b>"], due=[7, 9]),
        [tmp_path / f"{k}.json" for k in range(3)],
    )
    for content, path in zip((shop, sb.solve(shop), shop.replace(times=[[4, 5], [3, 1]])), paths):
        sb.write(content, path)
    assert json.loads(cli("retime", paths[2], paths[1], "--json")[1])["objective"] == 10
    status, out, _ = cli("simulate", *paths[:2], "--runs", 200, "--json", "--plot", tmp_path / "risk.svg")
    assert status == 0 and json.loads(out)["jobs"][0]["job"] == "$a$" and "$a$" in (tmp_path / "risk.svg").read_text()
    assert "<b>" not in sb.simulate(shop, sb.solve(shop), runs=5)._repr_html_()
