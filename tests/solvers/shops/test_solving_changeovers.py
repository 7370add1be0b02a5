"""The solvers on the rules of changeovers: known optima, the searches against the checker, `explain` and replanning."""

import json
import math
import random

import numpy as np
from exact_rules import CHANGEOVER_RULES, OLDER_RULES, RULES, TERMS, drawn_shop
from known import FILES

import shopbound as sb
from shopbound.data.files.json_format import instance_draft
from shopbound.solvers.engine import Budget, Run
from shopbound.solvers.engine.work import WorkBudget
from shopbound.solvers.shops.general.intervals.model import IntervalModel
from shopbound.solvers.shops.general.searches import Searches
from shopbound.solvers.shops.network.lowering import network_of, solution_of
from shopbound.solvers.shops.network.solutions import value_of

KNOWN = [json.loads(line) for line in (FILES / "changeover-optima.jsonl").read_text().splitlines()]
QUICK = {"threads": 1, "time_limit": 60}


def sample(cases, request, step):
    return cases if request.config.getoption("--all-cases") else cases[::step]


def searched(shop, work, seed=0):
    """A schedule that the checker rejects fails the test."""
    run = Run(shop.in_ticks(), WorkBudget(work, Budget(60)), seed=seed)
    (searches := Searches(run)).start(0.2)
    searches.anneal(0, run.budget)
    return run


def medium_shop(seed):
    rng = random.Random(f"medium {seed}")
    rules = {*rng.sample(CHANGEOVER_RULES, rng.randint(2, 5)), *rng.sample([*RULES, *OLDER_RULES], rng.randint(0, 3))}
    shapes = ((2, 3, 1, 2, 2, 3, 1), (1,) * 9, (2,) * 6)
    return instance_draft(drawn_shop(f"medium {seed}", shapes, 9, rules - {"deadline"}, rng.choice(TERMS))).build()


def test_auto_proves_the_known_optima(request, count_cases):
    for case in sample(KNOWN, request, 2):
        result = sb.solve(instance_draft(case["instance"]).build(), **QUICK)
        assert (result.objective, result.status in ("optimal", "infeasible")) == (case["optimum"], True), case
        count_cases()


def test_the_milp_proves_the_small_ones(request, count_cases):
    shops = ((instance_draft(case["instance"]).build(), case["optimum"]) for case in KNOWN)
    for shop, optimum in sample([pair for pair in shops if len(pair[0].steps.job) <= 7], request, 2):
        result = sb.solve_model(sb.models.disjunctive(shop), "highs", **QUICK)
        assert (result.objective, result.status in ("optimal", "infeasible")) == (optimum, True)
        count_cases()


def test_the_search_alone_reaches_most_of_them():
    reached = 0
    for case in KNOWN:
        run = searched(shop := instance_draft(case["instance"]).build(), 0.1)
        found = None if run.schedule is None else run.objective * shop.objective_tick
        assert found is None or found >= case["optimum"]
        reached += found == case["optimum"]
    assert reached > 0.8 * len(KNOWN)


def test_what_the_search_finds_is_valid_and_a_whole_solution_of_the_interval_model(seeds):
    from ortools.sat.python import cp_model

    found = 0
    for seed in seeds(120):
        run = searched(medium_shop(seed), 0.03, seed)
        if run.schedule is None:
            continue
        network, solution = network_of(run.instance), solution_of(run.instance, run.schedule)
        intervals = IntervalModel(network, max(int(run.instance.horizon), int(run.schedule.ends.max())), solution)
        intervals.model.minimize(intervals.objective())
        solver = cp_model.CpSolver()
        solver.parameters.fix_variables_to_their_hinted_value, solver.parameters.num_workers = True, 1
        assert solver.solve(intervals.model) == cp_model.OPTIMAL, seed
        assert solver.objective_value == value_of(network, solution) == run.objective, seed
        found += 1
    assert found > 80


def test_timing_waits_for_a_tool_that_could_not_stay_through_its_absence():
    stated = {"capacities": {"mould": 1}, "needs": {"mould": 1}, "tools": ["mould"], "absences": {"mould": [[7, 9, 1]]}}
    assert sb.solve(sb.ParallelMachines([3] * 4, machines=1, **stated), "spt").objective == 21


def test_explain_names_the_tool_that_cannot_stay():
    shop = sb.JobShop([[("P", 1), ("Q", 1), ("P", 1)]], capacities={"mould": 1}, needs={"mould": 1}, tools=["mould"])
    assert sb.solve(shop).status == "infeasible"
    assert [reason.name for reason in sb.explain(shop)] == ["tools[mould]", "capacities[mould]"]


def two_presses(**more):
    setups = {press: {"white": {"red": 2}, "red": {"blue": 3}, "blue": {"red": 3}} for press in "PQ"}
    stated = {"setups": setups, "initial_families": {"P": "white", "Q": "white"}}
    return sb.JobShop(**stated | more, machines=["P", "Q"])


def test_explain_names_the_initial_families_and_the_setter():
    needs = {press: {"setters": 1} for press in "PQ"}
    routes, families = [[("P", 4)], [("Q", 4)]], ["red", "red"]
    shop = two_presses(routes=routes, families=families, deadline=6, capacities={"setters": 1}, setup_needs=needs)
    kinds = [reason.name.partition("[")[0] for reason in sb.explain(shop)]
    assert kinds == ["deadline"] * 2 + ["initial_families"] * 2 + ["setup_needs"] * 2


def test_explain_job_blames_the_setter():
    needs = {press: {"setters": 1} for press in "PQ"}
    shop = two_presses(
        routes=[[("P", 4)], [("Q", 4)]], families=["red"] * 2, capacities={"setters": 1}, setup_needs=needs
    )
    story = sb.explain_job(shop, [("J1", "P", 2, 6, 0), ("J2", "Q", 4, 8, 0)], "J2")
    assert [(own.cause, own.length) for own in story.stretches] == [("crew", 2), ("setup", 2), ("work", 4)]


def test_a_machine_goes_on_from_the_family_of_its_last_operation():
    shop = two_presses(
        routes=[[("P", 4), ("P", 1)], [("P", 2)]], families=[["red", "blue"], "blue"], objective="total-setup"
    )
    done = [{"job": "J1", "machine": "P", "item": 0, "start": 2, "end": 6}]
    plan = sb.replan(shop, sb.solve(shop), 6, done=done)
    assert (plan.status, plan.objective, sb.check(shop, plan)) == ("optimal", 5, 5)
    assert [own[1:3] for own in plan.changeovers] == [("white", "red"), ("red", "blue")]


def test_a_machine_keeps_its_tool_until_the_past_has_taken_it_elsewhere():
    mould = {"capacities": {"mould": 1}, "needs": {"mould": 1}, "tools": ["mould"], "objective": "total-completion"}
    shop = sb.JobShop([[("P", 2)], [("P", 2)], [("Q", 1)]], release=[0, 10, 1], **mould)
    first = {"job": "J1", "machine": "P", "item": 0, "start": 0, "end": 2}
    # The mould has to stay for J2, so J3 comes last.
    assert sb.replan(shop, sb.solve(shop), 3, done=[first]).objective == 2 + 12 + 13
    elsewhere = {"job": "J3", "machine": "Q", "item": 0, "start": 2, "end": 3}
    assert sb.replan(shop, sb.solve(shop), 3, done=[first, elsewhere]).objective == 2 + 12 + 3


def test_a_setup_cannot_have_begun_while_the_facts_had_its_crew():
    needs = {press: {"setters": 1} for press in "PQ"}
    shop = two_presses(
        routes=[[("P", 4)], [("Q", 9)]], families=["red"] * 2, capacities={"setters": 1}, setup_needs=needs
    )
    running = [{"job": "J1", "machine": "P", "item": 0, "start": 3, "remaining": 4}]
    assert sb.replan(shop, sb.solve(shop), 3, done=running).objective == 3 + 2 + 9


def test_a_plant_with_moulds_is_planned_better_than_by_dispatching():
    rng, moulds, presses = np.random.default_rng(0), [f"T{k}" for k in range(20)], [f"P{k}" for k in range(6)]
    own = rng.choice(moulds, 120).tolist()
    shop = sb.ParallelMachines(
        rng.integers(20, 90, 120),
        machines=presses,
        families=[{"mould": mould, "colour": int(rng.integers(4))} for mould in own],
        attribute_setups={"mould": 40, "colour": 10},
        initial_families={press: {"mould": mould} for press, mould in zip(presses, moulds)},
        capacities=dict.fromkeys(moulds, 1) | {"setters": 1},
        setup_needs={press: {"setters": 1} for press in presses},
        tools=moulds,
        needs=[{mould: 1} for mould in own],
        objective="total-completion",
    )
    result = sb.solve(shop, work_limit=2)
    assert "untied-lists" in [stage["name"] for stage in result.details["stages"]]
    assert sb.verify(shop, result.certificate) <= result.bound < result.objective < sb.solve(shop, "spt").objective
    assert math.isfinite(result.bound)
