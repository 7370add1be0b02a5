"""What a modeller writes with Pyomo's own tools, how it is read, and what-if studies."""

from itertools import combinations, compress, islice, pairwise, permutations, product

import pyomo.environ as pyo
import pytest
from pyomo.gdp import Disjunction

import shopbound as sb

TIMES = [[3, 2, 4], [1, 5, 2], [4, 1, 3], [2, 3, 1]]
SHOP = sb.FlowShop(TIMES)


def readings(model):
    return {family.name: family.read_as for family in sb.describe(model).families if not family.is_builders}


def test_rows_are_read_by_their_structure():
    model = sb.models.p1(SHOP)
    model.window = pyo.Constraint(expr=2 * model.completion["J1"] <= 30)
    model.lag = pyo.Constraint(expr=model.start["J2", "M1"] - model.start["J3", "M3"] >= -9)
    model.mixed = pyo.Constraint(expr=model.completion["J1"] + 3 * model.completion["J2"] <= 60)
    found = readings(model)
    assert ("window" in found["window"], "lag" in found["lag"], "linear constraint" in found["mixed"]) == (
        True,
        True,
        True,
    )


@pytest.mark.parametrize("wait", [0, 1])
def test_limited_waits_give_the_optimum_of_the_shops_own_rule(wait):
    model = sb.models.p1(SHOP)
    model.waits = pyo.ConstraintList()
    for job in SHOP.jobs:
        for one, two in pairwise(SHOP.machines):
            model.waits.add(model.start[job, two] - model.start[job, one] - model.time[job, one] <= wait)
    result = sb.solve_model(model)
    assert (result.status, result.objective) == ("optimal", sb.solve(SHOP.replace(max_wait=wait)).objective)


@pytest.mark.parametrize("transformation", [None, "gdp.bigm", "gdp.hull"])
def test_disjunctions_make_a_shared_operator(transformation):
    model = sb.models.p1(SHOP)
    pairs = [((a, "M1"), (b, "M3")) for a, b in permutations(SHOP.jobs, 2)]

    def apart(m, number):
        return [[m.start[a] + m.time[a] <= m.start[b]] for a, b in permutations(pairs[number])]

    model.operator = Disjunction(range(len(pairs)), rule=apart)
    if transformation:
        pyo.TransformationFactory(transformation).apply_to(model)
    crewed = SHOP.replace(capacities={"crew": 1}, needs=[[{"crew": 1}, None, {"crew": 1}]] * 4)
    result = sb.solve_model(model)
    assert (result.status, result.objective) == ("optimal", sb.solve(crewed).objective)


@pytest.mark.parametrize("representation", ["SOS2", "CC", "DCC", "MC", "INC", "LOG"])
def test_a_piecewise_cost_in_each_representation(representation):
    model, points, costs = sb.models.p1(SHOP, horizon=32), [0, 10, 12, 20, 32], [0, 0, 9, 10, 40]
    model.cost, model.end = pyo.Var(SHOP.jobs), pyo.Var(SHOP.jobs, bounds=(0, 32))
    model.ends = pyo.Constraint(SHOP.jobs, rule=lambda m, job: m.end[job] == m.completion[job])
    settings = {"pw_pts": points, "f_rule": costs, "pw_constr_type": "EQ", "pw_repn": representation}
    model.curve = pyo.Piecewise(SHOP.jobs, model.cost, model.end, **settings)
    model.objective.expr = sum(model.cost.values())

    def cost_of(sequence):
        ends, total = [0, 0, 0], 0
        for row in sequence:
            for machine, time in enumerate(row):
                ends[machine] = max(ends[machine], ends[machine - 1] if machine else 0) + time
            at = next(k for k, point in enumerate(points) if point > ends[-1]) - 1
            total += costs[at] + (costs[at + 1] - costs[at]) * (ends[-1] - points[at]) / (points[at + 1] - points[at])
        return total

    result = sb.solve_model(model)
    assert (result.status, result.objective) == ("optimal", pytest.approx(min(map(cost_of, permutations(TIMES)))))


def test_a_product_is_refused_by_name():
    model = sb.models.p1(SHOP)
    model.area = pyo.Constraint(expr=model.completion["J1"] * model.completion["J2"] <= 99)
    with pytest.raises(sb.InputError, match="area"):
        sb.solve_model(model)


def test_a_changed_parameter_is_read_again_and_the_instances_is_refused():
    model = sb.models.p1(SHOP)
    model.date = pyo.Param(mutable=True, initialize=30)
    model.in_time = pyo.Constraint(expr=model.completion["J4"] <= model.date)
    for date in (30, 6, 9, 5):
        model.date = date
        found, expected = sb.solve_model(model), sb.solve(SHOP.replace(deadline={"J4": date}))
        assert (found.status, found.objective) == (expected.status, expected.objective)
    with pytest.raises(sb.InputError, match=r"release is the instance's.*replace"):
        model.release["J1"] = 4


def one_machine(lengths, with_turns):
    m = pyo.ConcreteModel()
    m.start, m.end = pyo.Var(range(3), bounds=(0, 20)), pyo.Var()
    m.first, m.rows = pyo.Var(list(combinations(range(3), 2)), domain=pyo.Binary), pyo.ConstraintList()
    for job, length in enumerate(lengths):
        m.rows.add(m.start[job] + length <= m.end)
    for a, b in m.first if with_turns else ():
        m.rows.add(m.start[a] + lengths[a] <= m.start[b] + 30 * (1 - m.first[a, b]))
        m.rows.add(m.start[b] + lengths[b] <= m.start[a] + 30 * m.first[a, b])
    m.objective = pyo.Objective(expr=m.end)
    return m, lambda m: [(f"J{k + 1}", "M1", m.start[k].value, m.start[k].value + lengths[k]) for k in range(3)]


def test_compare_checks_models_from_scratch():
    entrants = {"right": one_machine([2, 3, 4], True), "wrong": one_machine([2, 3, 4], False), "ours": "p1"}
    with pytest.warns(UserWarning, match="CONTRADICTION"):
        right, wrong, ours = sb.compare(sb.FlowShop([[2], [3], [4]]), entrants).rows
    assert (right["status"], right["objective"], right["checked"], right["lp_bound"]) == ("optimal", 9, 9, 4)
    assert (wrong["status"], "overlap" in wrong["checked"], ours["objective"]) == ("invalid", True, 9)


def shop_with_pairs(jobs=6):
    shop = sb.generate("job-shop", jobs=jobs, machines=3, density=0, high=9, seed=3)
    return shop, sb.models.disjunctive(shop)


def reading_of(model, name):
    return next(family.read_as for family in sb.describe(model).families if family.name.endswith(name))


def test_operators_that_binaries_choose_are_a_crew():
    shop, model = shop_with_pairs()
    tasks = list(model.OPERATIONS)
    model.second, model.turns = pyo.Var(tasks, domain=pyo.Binary), pyo.ConstraintList()
    model.earlier = pyo.VarList(domain=pyo.Binary)
    for a, b in combinations(tasks, 2):
        earlier = model.earlier.add()
        for apart in (model.second[a] + model.second[b], 2 - model.second[a] - model.second[b]):
            model.turns.add(model.start[a] + model.time[a] <= model.start[b] + 500 * (1 - earlier + apart))
            model.turns.add(model.start[b] + model.time[b] <= model.start[a] + 500 * (earlier + apart))
    result = sb.solve_model(model, time_limit=60, threads=1)
    crew = shop.replace(capacities={"crew": 2}, needs=[{"crew": 1}] * 6)
    assert reading_of(model, "turns") == "a resource" and result.bound_method == "workloads"
    assert (result.status, result.objective) == ("optimal", sb.solve(crew).objective)


def test_refused_jobs_are_the_best_of_all_subsets():
    (shop, model), prices = shop_with_pairs(5), [9, 3, 6, 2, 8]
    model.out, model.span = pyo.Var(shop.jobs, domain=pyo.Binary), pyo.Var(domain=pyo.NonNegativeReals)
    model.counts = pyo.Constraint(shop.jobs, rule=lambda m, job: m.completion[job] <= m.span + 500 * m.out[job])
    model.objective.expr = model.span + sum(price * model.out[job] for job, price in zip(shop.jobs, prices))
    costs = [sum(prices)]
    for kept in islice(product((0, 1), repeat=5), 1, None):
        span = sb.solve(sb.JobShop(list(compress(shop.routes, kept))), threads=1).objective
        costs.append(span + sum(price for price, stays in zip(prices, kept) if not stays))
    result = sb.solve_model(model, time_limit=60, threads=1)
    assert (result.status, result.objective) == ("optimal", min(costs))


def test_gaps_in_one_order_are_setups_and_a_hull_is_its_disjunction():
    shop, model = shop_with_pairs()
    model.cleaning = pyo.ConstraintList()
    for key, first in model.goes_first.items():
        model.cleaning.add(model.start[key[:2]] + model.time[key[:2]] + 1 <= model.start[key[2:]] + 500 * (1 - first))
    assert reading_of(model, "cleaning") == "setups"
    setups = [(machine, *pair, 1) for machine in shop.machines for pair in combinations(shop.jobs, 2)]
    assert sb.solve_model(model).objective == sb.solve(shop.replace(setups=setups)).objective
    a, b = model.start["J1", 0], model.start["J2", 0]
    model.either = Disjunction(expr=[[a + 20 <= b], [b + 20 <= a]])
    optimum = sb.solve_model(model).objective
    pyo.TransformationFactory("gdp.hull").apply_to(model)
    assert "a resource" in reading_of(model, "transformedConstraints") and sb.solve_model(model).objective == optimum


def test_a_large_flow_shop_gets_a_chain_within_its_windows():
    shop = sb.generate("flow-shop", jobs=60, machines=4, density=0.5, seed=1)
    model = sb.models.p1(shop)
    model.soon = pyo.Constraint(expr=model.completion["J7"] + model.completion["J9"] <= 900)
    model.late = pyo.Constraint(expr=model.start["J3", "M1"] >= 800)
    result = sb.solve_model(model, work_limit=1)
    assert "beam-search" in (stage["name"] for stage in result.details["stages"])
    assert result.objective == sb.check(shop, result) and pyo.value(model.soon.body) <= 900
