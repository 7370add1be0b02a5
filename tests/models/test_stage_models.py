"""The builders for one stage, and the compact time-indexed model of any shop."""

import math

import highspy
import numpy as np
import pairs
import pyomo.environ as pyo
import pytest
from stages import StageDraw

import shopbound as sb
from shopbound.models.stage.shape import ADDITIVE_TERMS
from shopbound.models.stage.stage import Stage
from shopbound.solvers.backends.backend import Backend
from shopbound.solvers.backends.pyomo_program import ModelProgram
from shopbound.solvers.engine import Budget
from shopbound.solvers.stage.exact.arcs import arc_flow_program
from shopbound.solvers.stage.exact.assigning import assignment_program

SHORT_RULES = [rule for rule in pairs.ALL_RULES if rule != "own hours"]
DRAWS = {
    "arc-flow": {"terms": lambda rng: rng.sample(ADDITIVE_TERMS, rng.choice([1, 2])), "rules": SHORT_RULES},
    "time-indexed": {"rules": [rule for rule in SHORT_RULES if rule not in ("setups", "blocking")]},
    "assignment": {"terms": lambda rng: ["makespan"], "rules": ["release"]},
    "tour": {"terms": lambda rng: ["makespan"], "rules": ["release", "setups", "deadline"]},
}
TARDY = sb.ParallelMachines([4, 7, 3, 2.5], machines=2, due=[5, 9, 4, 3], objective="total-tardiness")
UNRELATED = sb.ParallelMachines([[4, 6], [7, None], [3, 3], [2.5, 1]])
INSTANCES = {
    "arc-flow": TARDY.replace(families=list("abab"), setups=[(k, "a", "b", 2) for k in TARDY.machines]),
    "time-indexed": TARDY,
    "assignment": UNRELATED,
    "tour": UNRELATED.replace(setups=[("M2", "J4", "J3", 2), ("M2", "J1", "J3", 1), ("M1", "J2", "J4", 3)]),
}


def built(name, shop, **options):
    return getattr(sb.models, name.replace("-", "_"))(shop, **options)


def hold_the_model(model, shop, optimum, solver):
    result = sb.solve_model(model.clone(), solver, threads=1, time_limit=60)
    assert (result.status, result.objective) == (("optimal", optimum) if optimum < math.inf else ("infeasible", None))
    if optimum < math.inf:
        compiled = ModelProgram(model)
        point = compiled.point_of(sb.solve(shop, "cp-sat", threads=1).schedule.indexed_by(shop))
        assert compiled.program.value(point) == pytest.approx(optimum)
        relaxed = sb.relax(model, solver)
        assert relaxed.bound <= optimum + 1e-6
        assert relaxed.rounded is None or sb.check(shop, relaxed.rounded) >= optimum
        assert relaxed.rounded is not None or {"deadline", "fixed", "max_wait"} & set(shop.side_constraints)
    assert all(family.formula for family in sb.describe(model).families)


@pytest.mark.parametrize("name", DRAWS)
def test_a_builder_has_the_optimum_and_takes_any_schedule(name, solver, claim_seeds, count_cases):
    for seed in claim_seeds(30 if solver == "highs" else 8):
        draw = StageDraw(37 * seed, **DRAWS[name])
        shop = draw.shop.replace(objective="makespan") if name in ("assignment", "tour") else draw.shop
        draw.shop, draw.is_tiny = shop, draw.is_tiny and shop == draw.shop
        hold_the_model(built(name, shop), shop, draw.known_optimum, solver)
        assert sb.solve(shop, name, solver=solver, threads=1).objective in (draw.known_optimum, None), seed
        count_cases()


@pytest.mark.parametrize("compact", [False, True])
def test_the_time_indexed_model_of_any_shop_has_the_optimum(compact, claim_seeds, count_cases):
    for seed in claim_seeds(80):
        draw = pairs.Draw(53 * seed + compact)
        if draw.is_tiny and not draw.rules & {"setups", "blocking", "own hours"}:
            assert next(draw.search.better_than(draw.optimum), None) is None
            hold_the_model(sb.models.time_indexed(draw.shop, compact=compact), draw.shop, draw.optimum, "highs")
            count_cases()


def test_the_compact_model_has_a_constraint_for_each_job_and_slot_and_no_more():
    shop = sb.generate("parallel-machines", jobs=10, machines=4, high=9, objective="total-completion")
    size = sb.describe(model := sb.models.time_indexed(shop, horizon=30))
    assert (size.count("row"), size.count("continuous")) == (10 + 30, 0)
    assert size.count("binary") == sum(31 - time for time in shop.times)
    wide = sb.models.time_indexed(shop, horizon=30, compact=False)
    assert (
        sb.relax(model).bound
        == pytest.approx(sb.relax(wide).bound)
        == sb.relax(built("arc-flow", shop, horizon=30)).bound
    )


def test_a_job_shop_keeps_the_variables_that_it_had():
    shop = sb.JobShop([[{"a": 2, "b": 2}], [{"a": 1, "b": 1}]], downtime={"a": [[0, 1]], "b": [[0, 1]]}, deadline=9)
    model = sb.models.time_indexed(shop)
    assert model.starts_at["J1", 0, "b", 0].ub == 0 and model.begun["J1", 0, "b", 1].is_variable_type()
    model.done["J2", 2].fix(0)
    assert sb.solve_model(model).objective == 3


@pytest.mark.parametrize("name", ["arc-flow", "time-indexed", "tour"])
@pytest.mark.parametrize("way", ["auto", "highs", "cbc"])
def test_a_users_constraints_mean_what_they_do_in_the_disjunctive_model(name, way):
    shop = INSTANCES[name]
    results = []
    for model, own_way in ((built(name, shop), way), (sb.models.disjunctive(shop), "highs")):
        model.wait = pyo.Constraint(expr=model.start["J3", 0] >= model.completion["J1"] + 1.5)
        model.soon = pyo.Constraint(expr=model.completion["J2"] + model.completion["J4"] <= 15)
        results.append(sb.solve_model(model, own_way))
    assert results[0].status == "optimal"
    assert results[0].objective == results[1].objective == sb.check(shop, results[0]) > sb.solve(shop).objective


@pytest.mark.parametrize("way", ["auto", "highs", "cbc"])
def test_a_users_constraint_on_the_assignment_holds(way):
    model = sb.models.assignment(UNRELATED)
    model.together = pyo.Constraint(expr=model.assigned["J1", 0, "M1"] == 1)
    model.light = pyo.Constraint(expr=model.machine_load["M2"] <= 3.5)
    result = sb.solve_model(model, way)
    assert (result.status, result.objective, sb.check(UNRELATED, result)) == ("optimal", 13.5, 13.5)


@pytest.mark.parametrize("name", INSTANCES)
def test_export_and_compare_take_it(name, solver, tmp_path):
    shop, optimum = INSTANCES[name], sb.solve(INSTANCES[name], "cp-sat").objective
    sb.export(shop, path := tmp_path / "model.mps", name)
    highs = highspy.Highs()
    highs.setOptionValue("output_flag", False)
    highs.readModel(str(path))
    highs.run()
    (row,) = sb.compare(shop, [name], solver=solver).rows
    assert highs.getObjectiveValue() == pytest.approx(optimum) and (row["status"], row["objective"]) == (
        "optimal",
        optimum,
    )


@pytest.mark.parametrize("name", ["arc-flow", "time-indexed"])
def test_too_large_a_model_is_refused_with_its_size_and_auto_goes_on(name):
    shop = sb.generate("parallel-machines", jobs=12, high=10**6, objective="total-completion")
    for instance, options in ((shop, {}), (TARDY, {"horizon": 10**9})):
        with pytest.raises(sb.MethodError, match=r"about \d\.\de\+\d+ terms"):
            built(name, instance, **options)
    result = sb.solve(shop, work_limit=1)
    assert 0.9 * result.objective < result.bound <= result.objective and not result.notes


def lp_of(program):
    return Backend(program.relaxed()).solve(Budget(60)).bound


def test_the_arrays_of_auto_are_the_arc_flow_builders(seeds):
    for seed in seeds(25):
        shop = StageDraw(seed, **DRAWS["arc-flow"]).shop.in_ticks()
        stage, own = Stage(shop), ModelProgram(sb.models.arc_flow(shop))
        arrays = arc_flow_program(stage, stage.starts_until(int(shop.horizon)), np.zeros(stage.size, dtype=bool))
        if not own.contradiction:
            assert (len(arrays.cost), arrays.integer.sum()) == (len(own.program.cost), own.program.integer.sum())
            assert lp_of(arrays) == pytest.approx(lp_of(own.program), abs=1e-5)


def test_the_arrays_of_auto_are_the_assignment_builders(seeds):
    for seed in seeds(10):
        shop = sb.generate("parallel-machines", kind="unrelated", spread=seed % 2 / 2, seed=seed).in_ticks()
        arrays = assignment_program(shop, np.arange(len(shop.steps.time)), 0, shop.horizon, has_release_dates=True)
        own = ModelProgram(sb.models.assignment(shop)).program
        assert arrays.matrix.shape == own.matrix.shape and lp_of(arrays) == pytest.approx(lp_of(own))
