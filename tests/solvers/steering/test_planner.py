"""The planner and the executor on scripted components, and what holds for the plans of all real kits."""

import json
import math
from dataclasses import replace
from functools import cache
from itertools import chain

import pyomo.environ as pyo
import pytest

import shopbound as sb
from shopbound.models.scopes import EVERY_SHOP, PLAIN_OPEN_SHOP
from shopbound.solvers.engine import Budget, Run
from shopbound.solvers.engine.work import WorkBudget
from shopbound.solvers.shops.interval_kit import CP_SAT_ALONE
from shopbound.solvers.steering.components import (
    FIRST_SEARCH,
    NO_SCHEDULE_YET,
    Block,
    Component,
    Kit,
    Profile,
    Share,
    most_jobs,
)
from shopbound.solvers.steering.executor import solve_by_plan
from shopbound.solvers.steering.planner import every_kit, kit_for, plan_opening, plan_workers

SHOP = sb.FlowShop([[3, 2], [1, 4]], deadline=[50, 50])
ROWS = [("J1", "M1", 0, 3), ("J1", "M2", 3, 5), ("J2", "M1", 3, 4), ("J2", "M2", 5, 9)]


def scripted(name, log, role="improve", then=lambda run: None, uses=1, **more):
    """It notes its worker and its units of work, and uses this share of them."""

    def work(run, turn):
        log.append((name, turn.worker, round(turn.budget.remaining, 1)))
        then(run)
        turn.budget.spend(1e9 * uses * turn.budget.remaining)

    return Component(name=name, role=role, work=work, **{"honours": EVERY_SHOP} | more)


def executed(units, **parts):
    run = Run(SHOP.in_ticks(), WorkBudget(units, Budget(math.inf)))
    solve_by_plan(run, Kit(name="scripted", scope=EVERY_SHOP, **{"opening": (), "searches": ()} | parts))
    return run


def test_each_stage_gets_its_share_of_what_is_left():
    log = []
    bounds = (scripted("a", log, share=Share(0.5)), scripted("b", log, share=Share(1, most=1)))
    executed(
        100,
        opening=(scripted("first", log, share=Share(0.2)),),
        first_worker=(FIRST_SEARCH.given(Share(0.5)), Block(name="bounds", entries=bounds, share=Share(0.5))),
        searches=(scripted("search", log),),
    )
    assert log == [("first", 0, 20), ("search", 0, 20), ("a", 0, 5), ("b", 0, 1), ("search", 0, 14), ("search", 1, 40)]


def test_a_component_is_skipped_with_its_reason():
    searches = (
        scripted("no deadlines", [], honours=replace(EVERY_SHOP, side_constraints=())),
        scripted(
            "relaxing bound", [], "bound", honours=replace(EVERY_SHOP, side_constraints=()), relaxes=("deadline",)
        ),
        scripted("too small", []).where(most_jobs(1)),
        scripted("other problem", [], honours=PLAIN_OPEN_SHOP),
        scripted("tireless", [], is_tireless=True),
        scripted("too late", []),
    )
    phase = plan_workers(Kit(name="", scope=EVERY_SHOP, opening=(), searches=searches), Profile(SHOP, 3, 10))
    assert [[stage.name for stage in course] for course in phase.courses] == [["relaxing bound", "tireless"]] * 3
    assert phase.skipped == {
        "no deadlines": "cannot honour deadlines",
        "too small": "is for up to 1 jobs",
        "too late": "tireless has all the time",
    }


def test_only_essential_stages_run_without_time():
    log = []
    essential = Block(name="", entries=(scripted("other", log), scripted("essential", log, is_essential=True)))
    executed(0, opening=(scripted("shortcut", log), essential), searches=(scripted("search", log),))
    assert log == [("essential", 0, 0)]


def test_a_condition_is_asked_when_its_stage_comes():
    log = []
    finds = scripted("finds", log, then=lambda run: run.offer(sb.Schedule(ROWS).indexed_by(SHOP), "finds"), uses=0)
    executed(1, opening=(finds.provided(NO_SCHEDULE_YET), scripted("again", log).provided(NO_SCHEDULE_YET)))
    assert [name for name, *_ in log] == ["finds"]


def test_a_last_block_ends_the_run_for_all_workers():
    log = []
    last = Block(name="", entries=(scripted("last", log),), share=Share(0.5), is_last=True)
    run = executed(8, first_worker=(last,), searches=(scripted("search", log),))
    assert log == [("last", 0, 2)] and run.budget.expired


def test_a_prover_that_fails_is_left_out_and_a_kit_that_ends_early_hands_over():
    def fail(run):
        raise ImportError("no solver")

    log = []
    fallback = Kit(name="", scope=EVERY_SHOP, opening=(scripted("fallback", log),), searches=())
    run = executed(8, first_worker=(scripted("prover", log, "prove", fail),), fallback=fallback)
    assert (log, run.notes) == ([("prover", 0, 8), ("fallback", 0, 8)], ["prover failed and was left out: no solver"])


def test_a_stage_is_not_credited_with_what_a_run_of_its_own_gains():
    def bound(run):
        Run(run.instance, Budget(1)).prove(6, "part")
        run.prove(3, "own")
        run.prove(5, "own")

    (gain,) = executed(1, opening=(scripted("bound", [], "bound", bound),)).gains.stages
    assert (gain.reached, gain.amounts) == ({"bound": 5}, {"bound": 2})


def gaining(log, steps):
    """A bound that rises by each of these steps in turn, one for each unit of work, for as long as it has time."""

    def work(run, turn):
        run.offer(sb.Schedule(ROWS).indexed_by(SHOP), "rows")
        bound = -1000
        for step in steps:
            if not turn.budget.expired:
                run.prove(bound := bound + step, "gaining")
                turn.budget.spend(1e9)
        log.append(round(turn.budget.now()))

    return Component(name="gaining", role="bound", work=work, honours=EVERY_SHOP, share=Share(0.5))


@pytest.mark.parametrize(
    ("steps", "ends_at"),
    [([1] * 99, 8), ([50] * 5 + [0] * 94, 8), ([50] * 8 + [0] * 91, 10), ([50] * 99, 16)],
    ids=["slowly", "only at first", "up to its end", "all the time"],
)
def test_a_stage_that_still_gains_gets_more_time_and_its_block_loses_none(steps, ends_at):
    log = []
    block = Block(name="", entries=(gaining(log, steps), scripted("next", log)), share=Share(0.16))
    executed(100, opening=(block, scripted("last", log)))
    assert log == [ends_at, ("next", 0, 8), ("last", 0, 92 - ends_at)]


def test_overtime_leaves_half_of_the_rest_and_is_not_for_a_tireless_search():
    bound = gaining(log := [], [50] * 99)
    for stage in (bound, replace(bound, is_tireless=True)):
        executed(16, opening=(stage,))
    assert log == [12, 8]


@cache
def samples():
    return [instance for kit in every_kit() for instance in kit.samples()]


def courses_of(instance, seconds=10):
    kit, profile = kit_for(instance), Profile(instance.in_ticks(), 2, seconds)
    phases = plan_opening(kit, profile), plan_workers(kit, profile)
    return [[own for stage in course for own in stage.components()] for phase in phases for course in phase.courses]


# The kit of CP-SAT alone waits for a side constraint that the network lacks, and tests/extension adds one.
@pytest.mark.parametrize("kit", [kit for kit in every_kit() if kit is not CP_SAT_ALONE], ids=lambda kit: kit.name)
def test_every_component_is_planned_for_a_sample_of_its_kit(kit):
    own_samples = [instance for instance in kit.samples() if kit_for(instance) is kit]
    planned = {own.work for instance in own_samples for course in courses_of(instance) for own in course}
    for_this_kit = [own for own in kit.components() if set(own.honours.objectives) & set(kit.scope.objectives)]
    assert not [own.name for own in for_this_kit if own.work not in planned]


@pytest.mark.parametrize("seconds", [0.1, 10, 3600])
def test_the_opening_has_a_schedule_and_a_bound_and_only_shortcuts_come_before_them(seconds):
    for instance in samples():
        opening = courses_of(instance, seconds)[0]
        essential = [place for place, own in enumerate(opening) if own.is_essential]
        assert {opening[place].role for place in essential} == {"construct", "bound"}
        early = {own.name for own in opening[: essential[-1]] if not own.is_essential}
        is_tiny = len(instance.jobs) <= 5
        for_one_stage = ("smith", "jackson", "moore-hodgson", "equal-times", "horn")
        assert early <= {"johnson", "lapt", "max-flow", "matching", *for_one_stage, *("cp-sat", "exhaustive") * is_tiny}


def names(stages):
    return {name for stage in stages for name in (stage["name"], *names(stage["stages"]))}


def test_a_run_takes_the_stages_of_its_plan_and_their_gains_add_up():
    for instance in samples()[::2]:
        plan, result = sb.solve(instance, work_limit=0.1, dry_run=True), sb.solve(instance, work_limit=0.1)
        stages = result.details["stages"]
        assert {stage["name"] for stage in stages} <= names(chain(plan.opening, *plan.workers))
        assert min(stage.get("objective", math.inf) for stage in stages) == pytest.approx(result.objective)
        assert max(stage.get("bound", -math.inf) for stage in stages) == pytest.approx(result.bound)


def test_gains_are_in_the_users_units_also_from_the_threads_of_cp_sat():
    shop = sb.generate("open-shop", jobs=7, machines=7, density=0.3, seed=3)
    shop = shop.replace(times=shop.times / 4)
    start = sb.solve(shop, time_limit=0)
    result = sb.solve(shop, start=start, threads=6, time_limit=60)
    assert start.objective - result.objective > 0
    assert (
        sum(stage.get("objective_gain", 0) for stage in result.details["stages"]) == start.objective - result.objective
    )


def test_a_dry_run_solves_and_writes_nothing(cli, tmp_path, monkeypatch):
    monkeypatch.setattr(Run, "offer", None)
    sb.write(sb.generate("job-shop", jobs=20, machines=15, density=0), shop := tmp_path / "shop.json")
    status, text, _ = cli(
        "solve", shop, "--dry-run", "--threads", "2", "--time-limit", "10", "--out", tmp_path / "a.csv"
    )
    assert status == 0 and list(tmp_path.iterdir()) == [shop]
    assert text.strip() == str(plan := sb.solve(sb.read(shop), dry_run=True, threads=2, time_limit=10))
    assert "tabu-search" in text and plan.skipped["annealing"] == "tabu-search has all the time"
    as_json = cli("solve", shop, "--dry-run", "--json", "--threads", "2", "--time-limit", "10")[1]
    assert json.loads(as_json)["skipped"] == plan.skipped
    assert "disjunctive alone" in str(sb.solve(sb.read(shop), "disjunctive", dry_run=True))
    with pytest.raises(sb.MethodError):
        sb.solve(sb.read(shop), "johnson", dry_run=True)


def changed_models():
    shop = sb.generate("job-shop", jobs=6, machines=4, density=0, objective="total-completion")
    added, loosened = sb.models.disjunctive(shop), sb.models.disjunctive(shop)
    added.rush = pyo.Constraint(expr=added.completion["J1"] + added.completion["J2"] >= 2 * shop.job_work.max())
    next(loosened.component_data_objects(pyo.Constraint)).deactivate()
    maximised = sb.models.disjunctive(shop)
    next(maximised.component_objects(pyo.Objective)).deactivate()
    maximised.early = pyo.Objective(expr=-sum(maximised.completion.values()), sense=pyo.maximize)
    return {"added": added, "loosened": loosened, "maximised": maximised}


@pytest.mark.parametrize("change", ["added", "loosened", "maximised"])
def test_a_changed_model_has_a_plan_and_takes_its_stages(change):
    model = changed_models()[change]
    plan, result = sb.solve_model(model, work_limit=1, dry_run=True), sb.solve_model(model, work_limit=1)
    assert ("is not an instance" in plan.summary) == (change == "loosened")
    stages, best = result.details["stages"], max if change == "maximised" else min
    assert {stage["name"] for stage in stages} <= names(chain(plan.opening, *plan.workers))
    assert best(stage["objective"] for stage in stages if "objective" in stage) == result.objective
    assert all(stage.get("objective_gain", 0) >= 0 for stage in json.loads(json.dumps(stages)))
    assert "cbc alone" in str(sb.solve_model(model, "cbc", dry_run=True))
    with pytest.raises(sb.ShopboundError, match="no-such"):
        sb.solve_model(model, "no-such", dry_run=True)
