"""The planner and the executor on scripted components, and what holds for the plans of all real kits."""

import json
import math
from dataclasses import replace
from functools import cache
from itertools import chain

import pytest

import shopbound as sb
from shopbound.models.scopes import BEYOND_THE_NETWORK, EVERY_SHOP, PLAIN_OPEN_SHOP
from shopbound.solvers import warming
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
from shopbound.solvers.steering.planner import kit_for, kits_of, plan_opening, plan_workers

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


@cache
def samples():
    """Those of `warm_up`, and some for the components without a kernel of their own."""
    line = sb.generate("flow-shop", jobs=30, machines=4, density=0)
    book = sb.generate("late-orders", jobs=12, machines=3)
    return [
        *warming._instances(),
        *(
            line.replace(**rule)
            for rule in ({"max_wait": 0}, {"precedence": [(0, 1)], "objective": "total-completion"})
        ),
        *(
            sb.generate(kind, jobs=jobs, machines=2, density=0)
            for kind in ("flow-shop", "open-shop")
            for jobs in (3, 9)
        ),
        sb.OpenShop([[1, 2], [2, 1], [1, 1]] * 3, conflicts=[(0, 1)], preemptive=True),
        sb.OpenShop([[1, 2], [2, 1], [1, 1]] * 3, conflicts=[(0, 1)]),
        sb.generate("job-shop", jobs=20, machines=6, density=0.1),
        sb.generate("job-shop", jobs=3, machines=2),
        sb.generate("orders", jobs=3, machines=2),
        sb.generate("orders", jobs=30, machines=1),
        book.replace(objective="max-lateness"),
        book.replace(objective="max-lateness", release=book.times[:, 0]),
        sb.generate("flexible-orders", jobs=3, machines=2, items=2),
    ]


def declared(entries):
    for entry in entries:
        if isinstance(entry, Component):
            yield entry
        elif isinstance(entry.entries, tuple):
            yield from declared(entry.entries)


def courses_of(instance, seconds=10):
    kit, profile = kit_for(instance), Profile(instance.in_ticks(), 2, seconds)
    phases = plan_opening(kit, profile), plan_workers(kit, profile)
    return [[own for stage in course for own in stage.components()] for phase in phases for course in phase.courses]


def test_every_component_is_planned_for_some_sample():
    kits = {kit.name: kit for instance in samples() for kit in kits_of(instance)}
    # This one waits for a side constraint that the network lacks, and tests/extension adds one.
    kits = [kit for kit in kits.values() if kit is not CP_SAT_ALONE or BEYOND_THE_NETWORK]
    entries = [entry for kit in kits for entry in (*kit.opening, *kit.first_worker, *kit.second_worker, *kit.searches)]
    planned = {own.work for instance in samples() for course in courses_of(instance) for own in course}
    assert not [own.name for own in declared(entries) if own.work not in planned]


@pytest.mark.parametrize("seconds", [0.1, 10, 3600])
def test_the_opening_has_a_schedule_and_a_bound_and_only_shortcuts_come_before_them(seconds):
    for instance in samples():
        opening = courses_of(instance, seconds)[0]
        essential = [place for place, own in enumerate(opening) if own.is_essential]
        assert {opening[place].role for place in essential} == {"construct", "bound"}
        early = {own.name for own in opening[: essential[-1]] if not own.is_essential}
        is_tiny = len(instance.jobs) <= 5
        assert early <= {"johnson", "lapt", "max-flow", "matching", *("cp-sat", "exhaustive") * is_tiny}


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
