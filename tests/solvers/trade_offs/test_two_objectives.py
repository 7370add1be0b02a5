"""Ranked objectives and the front of two, against exhaustive search with every side constraint."""

import itertools
import json
import math
import random

import pytest
from exact_rules import TERMS, Search
from pairs import Draw

import shopbound as sb
from shopbound.solvers.ranking import limited

QUICK = {"threads": 1, "time_limit": 60}


def tiny_draws(seeds):
    return (draw for seed in seeds if (draw := Draw(37 * seed)).is_tiny and "own hours" not in draw.rules)


def all_values(draw, names):
    """Of each valid schedule, up to a horizon after every due date."""
    horizon = int(draw.shop.replace(objective=dict.fromkeys(TERMS, 1)).horizon) + 1
    searches = [Search(draw.document | {"objective": {name: 1}}, horizon) for name in names]
    values = set()
    for rows in searches[0].schedules():
        if (first := searches[0].value(rows)) < math.inf:
            values.add((first, *(search.value(rows) for search in searches[1:])))
    return values


def values_of(shop, names, schedule):
    return tuple(sb.check(shop.replace(objective=name), schedule) for name in names)


@pytest.mark.parametrize("part", range(4))
def test_the_front_and_the_ranking_are_those_of_exhaustive_search(part, claim_seeds, count_cases, monkeypatch):
    if part % 2:
        # The search for large shops then comes first.
        monkeypatch.setattr(limited, "_SMALL_OPERATIONS", 0)
        monkeypatch.setattr(limited, "_SEARCH_SHARE", 0.05)
    for draw in tiny_draws(4 * seed + part for seed in claim_seeds(14)):
        names = draw.rng.sample(TERMS, 3)
        if "total-earliness" not in names and draw.rng.random() < 0.3:
            # In so tiny a shop most other pairs have one best schedule.
            names[draw.rng.randrange(2)] = "total-earliness"
        values = all_values(draw, names)
        ranked = sb.solve(draw.shop.replace(objective=names), **QUICK)
        front = sb.pareto(draw.shop, *names[:2], **QUICK)
        pairs = {own[:2] for own in values}
        efficient = sorted(a for a in pairs if not any(b != a and b[0] <= a[0] and b[1] <= a[1] for b in pairs))
        assert [point.values for point in front] == efficient and front.complete
        assert all(point.proven and values_of(draw.shop, names[:2], point.schedule) == point.values for point in front)
        assert ranked.status == ("optimal" if values else "infeasible")
        if values:
            assert (
                values_of(draw.shop, names, ranked.schedule)
                == min(values)
                == tuple(ranked.details["objectives"].values())
            )
        count_cases(2)


@pytest.mark.parametrize(
    "names", [("total-tardiness", "total-setup"), ("total-setup", "makespan"), ("total-completion", "max-lateness")]
)
def test_seven_jobs_on_one_machine_with_decimals(names):
    rng = random.Random(names[0])
    times, due, families = ([rng.randint(low, high) / 10 for _ in range(7)] for low, high in ((1, 9), (5, 40), (1, 3)))
    families = list(map(str, families))
    setups = [("M1", a, b, rng.randint(1, 6) / 10) for a, b in itertools.permutations(sorted(set(families)), 2)]
    shop = sb.ParallelMachines(times, machines=1, due=due, families=families, setups=setups)
    gap, pairs = {(a, b): time for _, a, b, time in setups}, set()
    for order in itertools.permutations(range(7)):
        changes = [0, *(gap.get((families[a], families[b]), 0) for a, b in itertools.pairwise(order))]
        ends = list(itertools.accumulate(times[job] + change for job, change in zip(order, changes)))
        late = [end - due[job] for job, end in zip(order, ends)]
        terms = {"total-tardiness": sum(max(0, own) for own in late), "total-setup": sum(changes), "makespan": ends[-1]}
        terms |= {"total-completion": sum(ends), "max-lateness": max(late)}
        pairs.add(tuple(round(terms[name], 6) for name in names))
    efficient = sorted(a for a in pairs if not any(b != a and b[0] <= a[0] and b[1] <= a[1] for b in pairs))
    assert [point.values for point in sb.pareto(shop, *names, **QUICK)] == efficient
    assert values_of(shop, names, sb.solve(shop.replace(objective=list(names)), **QUICK).schedule) == efficient[0]


def test_what_is_not_proven_is_not_called_so():
    shop = sb.generate("job-shop", jobs=15, machines=8, density=0, objective="total-tardiness")
    front = sb.pareto(shop, "total-completion", "total-tardiness", work_limit=1)
    assert front and not front.complete and not any(point.proven for point in front)
    assert [point.values for point in sb.pareto(shop, "total-completion", "total-tardiness", work_limit=1)] == [
        point.values for point in front
    ]
    loose = shop.replace(due=[10**5] * 15, objective=["total-tardiness", "total-completion"])
    result = sb.solve(loose, work_limit=0.5)
    assert (result.status, result.objective, result.bound) == ("feasible", 0, 0) and "total-completion" in result.notes[
        -1
    ]


def test_a_later_objective_has_a_bound_on_a_shop_too_large_for_proofs(monkeypatch):
    monkeypatch.setattr(limited, "_MOST_TERMS", 0)
    shop = sb.generate("job-shop", jobs=15, machines=8, density=0, objective="total-tardiness")
    details = sb.solve(shop.replace(objective=["total-tardiness", "makespan"]), work_limit=0.5).details
    assert shop.job_work.max() <= details["bounds"]["makespan"] <= details["objectives"]["makespan"]


@pytest.mark.parametrize("name", ["shop.json", "shop.csv", "shop.xlsx"])
def test_a_ranking_is_kept_by_files_and_copies(name, tmp_path):
    shop = sb.FlowShop([[1, 5], [3, 1]], due=[9, 4], objective=["makespan", {"total-tardiness": 2, "total-setup": 1}])
    sb.write(shop, tmp_path / name)
    assert sb.read(tmp_path / name) == shop == shop.replace(release=0) != shop.replace(objective="makespan")
    assert "|Lex(" in shop.three_field_name


def test_what_cannot_be_ranked_is_refused():
    shop = sb.FlowShop([[1, 5], [3, 1]])
    for objective, cause in (
        (["makespan", "makespan"], "twice"),
        (["makespan", "total-tardiness"], "due date"),
        ([], "must be"),
    ):
        with pytest.raises(sb.InputError, match=cause):
            shop.replace(objective=objective)
    with pytest.raises(sb.InputError, match="only shops"):
        sb.Orders([[1]], due=[1], objective=["total-completion", "late-orders"])
    with pytest.raises(sb.MethodError, match="need auto"):
        sb.solve(shop.replace(objective="makespan, total-completion"), "neh")
    with pytest.raises(sb.InputError, match="both are makespan"):
        sb.pareto(shop, "makespan", "makespan")


def test_a_revision_says_that_it_ranks_nothing():
    shop = sb.FlowShop([[1, 5], [3, 1]], due=[9, 4], objective="makespan then total-tardiness")
    assert "makespan alone" in sb.replan(shop, sb.solve(shop), now=1).notes[0]


def test_the_commands_on_a_table(cli, file, tmp_path):
    table = file("job,saw,mill,due\n$A$,1,5,9\nB,3,1,4\n", "shop.csv"), "--problem", "flow-shop"
    outputs = "--out", tmp_path / "plan.json", "--plot", tmp_path / "front.svg"
    status, out, _ = cli("pareto", table[0], "makespan", "total-tardiness", *table[1:], *outputs, "--json")
    assert status == 0 and [point["values"] for point in json.loads(out)["points"]] == [[7, 3], [9, 0]]
    assert (
        sb.read_schedule(tmp_path / "plan-2.json")[0].job == "B"
        and "whole front" in (tmp_path / "front.svg").read_text()
    )
    assert "then makespan" in cli("solve", *table, "--objective", "total-tardiness, makespan")[1]
