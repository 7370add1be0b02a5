"""The newer rules in models, explanations, replanning, calendars and the generator."""

import math

import pyomo.environ as pyo
import pytest
from exact_rules import drawn_shop

import shopbound as sb
from shopbound.data.files.json_format import instance_draft
from shopbound.models.formulation import formulation_of
from shopbound.solvers.backends.pyomo_checking import first_broken


def drawn(seed):
    return instance_draft(drawn_shop(seed)).build()


def builders(shop):
    return [getattr(sb.models, entry.name) for entry in sb.methods(shop) if entry.name in ("disjunctive", "p1", "p2")]


def test_a_schedule_is_a_solution_of_each_model_with_its_objective(seeds, count_cases):
    for shop in map(drawn, seeds(80)):
        result = sb.solve(shop, threads=1)
        for build in builders(shop) if result.schedule else ():
            model = build(shop, strengthen=True)
            formulation_of(model).assign(model, result.schedule)
            assert first_broken(model, 1) is None
            assert pyo.value(model.objective) == result.objective
            assert next(formulation_of(model).schedules(model)) == result.schedule
            assert "min " in repr(sb.describe(model))
            count_cases()


def test_a_changed_model_with_rules_has_the_optimum_that_highs_finds(seeds, count_cases):
    for shop in map(drawn, seeds(40)):
        for build in builders(shop)[:1]:
            model = build(shop)
            model.late_start = pyo.Constraint(expr=model.start[model.OPERATIONS.first()] >= 3)
            ours, theirs = (sb.solve_model(model, solver, threads=1) for solver in ("auto", "highs"))
            assert (ours.status, ours.objective) == (theirs.status, theirs.objective)
            assert ours.status in ("optimal", "infeasible")
            count_cases()


def test_a_method_that_cannot_take_a_rule_names_one_that_can():
    shop = sb.FlowShop([[2, 3], [3, 1]], capacities={"crew": 1}, needs={"crew": 1}, breaks={"M1": [[1, 2]]})
    for method in ("disjunctive", "p1", "neh"):
        with pytest.raises(sb.MethodError, match=r"cannot honour .*; auto can"):
            sb.solve(shop, method)
    with pytest.raises(sb.MethodError, match=r"cannot honour blocking; auto can"):
        sb.solve(shop.replace(blocking=True), "time-indexed")


@pytest.mark.parametrize(
    ("rules", "names"),
    [
        ({"deadline": {"J2": 7}, "precedence": [(0, 1)]}, ["deadline[J2]", "precedence[J1,J2]"]),
        ({"deadline": {"J1": 6}, "min_wait": 2}, ["deadline[J1]", "min_wait[J1]"]),
        ({"deadline": {"J1": 6}, "breaks": {"a": [[1, 3]], "b": [[20, 30]]}}, ["deadline[J1]", "breaks[a,1]"]),
        ({"deadline": 7, "capacities": {"c": 1}, "needs": {"c": 1}}, ["deadline[J1]", "deadline[J2]", "capacities[c]"]),
        ({"max_wait": 0, "setups": [("b", "J2", "J2", 1)]}, ["max_wait[J2]"]),
        ({"blocking": True, "setups": [("b", "J2", "J2", 1)]}, ["blocking[b]"]),
    ],
)
def test_explain_names_the_rules_that_leave_no_schedule(rules, names):
    shop = sb.JobShop([[("a", 2), ("b", 3)], [("b", 2), ("b", 1)]], **rules)
    assert sb.solve(shop).status == "infeasible"
    assert [reason.name for reason in sb.explain(shop)] == names


def test_replanning_keeps_the_past_and_an_unchanged_plan(seeds, count_cases):
    for shop in map(drawn, seeds(50)):
        plan = sb.solve(shop, threads=1)
        if plan.schedule:
            now = math.ceil(plan.schedule.ends.max() / 2)
            again = sb.replan(shop, plan, now, threads=1)
            assert (sb.check(shop, again), again.details["moved"]) == (plan.objective, 0)
            count_cases()


def test_an_assembly_is_done_again_with_its_part():
    shop = sb.JobShop([[("a", 2)], [("b", 3)]], precedence=[(0, 1)])
    result = sb.replan(shop.replace(downtime={"a": [[1, 2]]}), sb.solve(shop), now=3)
    assert [(row.start, row.end) for row in result.schedule] == [(3, 5), (5, 8)]


def test_machines_and_crews_keep_their_own_hours():
    hours = {"machines": {"oven": "Mon-Fri 06:00-22:00"}, "crews": {"bakers": "Mon-Fri 10:00-14:00"}}
    week = sb.Calendar("2027-03-01T06:00", "hours", "Mon-Fri 08:00-16:00", **hours)
    shop = sb.JobShop(
        [[("saw", 10), ("oven", 3)]], calendar=week, capacities={"bakers": 1}, needs=[[{}, {"bakers": 1}]]
    )
    result = sb.solve(shop)
    # The saw works on Monday from 8 to 16 and on Tuesday until 10, when the bakers come.
    assert (result.status, str(week.date_of(result.objective, True))) == ("optimal", "2027-03-02 13:00:00")
    assert [(row.start, row.end) for row in result.schedule] == [(2, 20), (20, 23)]
    too_long = shop.replace(routes=[[("saw", 10), ("oven", 5)]])
    assert sb.solve(too_long).status == "infeasible"
    assert [reason.name for reason in sb.explain(too_long)] == ["capacities[bakers]", "calendar"]


@pytest.mark.parametrize("family", ["job-shop", "flow-shop", "open-shop"])
def test_a_generated_shop_with_every_rule_has_a_schedule(family, seeds):
    rules = {"assemblies": 3, "crew": 1, "absences": 2, "breaks": 2, "deadlines": 1, "fixed": 1, "families": 2}
    rules |= {} if family == "open-shop" else {"min_wait": 5, "max_wait": 0, "blocking": 1}
    for seed in seeds(4):
        shop = sb.generate(family, seed=seed, jobs=5, machines=2, objective="total-earliness + makespan", **rules)
        assert {"precedence", "needs", "breaks", "deadline", "fixed"} <= set(shop.side_constraints)
        assert not sb.explain(shop)


def test_a_plan_beyond_the_hours_that_are_followed_is_not_called_infeasible():
    week = sb.Calendar("2027-03-01", "hours", "Mon 08:00-18:00", crews={"crew": "Mon 08:00-11:00"})
    chain = sb.JobShop([[("saw", 2)] * 400], calendar=week, capacities={"crew": 1}, needs={"crew": 1})
    assert sb.solve(chain, time_limit=5).status != "infeasible"
