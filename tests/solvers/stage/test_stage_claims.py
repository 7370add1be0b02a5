"""The bounds, provers and certificates of one stage against exhaustive search, with each pair of side constraints."""

import itertools
import json
import math
import random
from fractions import Fraction

import numpy as np
import pytest
from known import FILES
from pairs import CLAIMS, COMBINATIONS
from stages import STRIDE, StageDraw, certified, run_of

import shopbound as sb
from shopbound.data.files.json_format import instance_draft
from shopbound.data.instances.objectives import SUMS
from shopbound.models.stage.shape import ADDITIVE_TERMS
from shopbound.models.stage.stage import Stage
from shopbound.solvers.engine import Budget
from shopbound.solvers.engine.work import WorkBudget
from shopbound.solvers.shops.fast_paths.components import list_annealing
from shopbound.solvers.stage import scopes
from shopbound.solvers.stage.columns.bounding import SumBound, column_proofs
from shopbound.solvers.stage.columns.generation import ColumnGeneration
from shopbound.solvers.stage.columns.relaxation import Relaxation
from shopbound.solvers.stage.exact import arcs, rounds, sets
from shopbound.solvers.stage.exact.arcs import prove_by_arcs
from shopbound.solvers.stage.exact.assigning import machine_weights, prove_by_assignment, weighted_loads
from shopbound.solvers.steering import tiny
from shopbound.solvers.steering.components import Turn

TEXTBOOK = [json.loads(line) for line in (FILES / "textbook-optima.jsonl").read_text().splitlines()]


def sums(rng):
    return rng.sample(ADDITIVE_TERMS, rng.choice([1, 1, 2]))


def maximum(rng):
    return [rng.choice(["makespan", "max-lateness"])]


def test_any_credits_horizon_and_cells_give_a_bound_and_the_checker_follows(claim_seeds, count_cases):
    for seed in claim_seeds(150):
        draw = StageDraw(STRIDE * seed, sums)
        shop, rng, run = draw.shop, draw.rng, run_of(draw.shop)
        stage = Stage(run.instance)
        relaxation = Relaxation(stage, rng.randint(0, draw.horizon), rng.choice([1, 1, 2, 3]))
        credits = np.array([rng.uniform(0, 30) for _ in range(stage.size)]) * float(relaxation.scale)
        search = ColumnGeneration(relaxation, credits, run.budget)
        if rng.random() < 0.7 and draw.known_optimum < math.inf:
            list(search.generate(lambda: False, run.budget))
        bound = (stage.constant + search.value / relaxation.scale) * shop.objective_tick
        proven = certified(shop, relaxation.witness(search.credits))
        assert max(bound, proven) <= draw.known_optimum, seed
        # The checker leaves out own hours, and earliness where there are breaks.
        assert proven >= bound or shop.break_windows is not None, seed
        count_cases()


def test_a_refuted_maximum_is_out_of_reach(claim_seeds, count_cases):
    refuted = 0
    for seed in claim_seeds(80):
        draw = StageDraw(STRIDE * seed, maximum)
        run = run_of(draw.shop)
        if start := sb.solve(draw.shop, "cp-sat", threads=1).schedule:
            # With no schedule in its way, it also tries the values that can be kept.
            run.schedule, run.objective = start, 3 * draw.horizon
            run.prove(-draw.horizon, "any")
            for proof in column_proofs(run, run.budget):
                assert proof.bound * draw.shop.objective_tick <= draw.known_optimum, seed
                if "own hours" not in draw.rules:
                    factor = sum(draw.shop.objective_terms.values())
                    assert certified(draw.shop, proof.witness) == proof.bound * draw.shop.tick * factor
                refuted += 1
            count_cases()
    assert refuted


def test_credits_that_are_no_numbers_give_a_true_bound():
    run = run_of(sb.ParallelMachines([2, 3, 4], machines=1, objective="total-completion"))
    relaxation = Relaxation(Stage(run.instance), 9)
    search = ColumnGeneration(relaxation, np.array([np.nan, np.inf, -np.inf]), run.budget)
    assert search.credits.min() == 0 and relaxation.in_units(search.value) <= 16


def test_column_generation_may_be_stopped_at_any_point():
    shop = sb.generate("parallel-machines", jobs=8, machines=2, objective="total-tardiness", downtime=2, seed=1)
    optimum = sb.solve(shop, "cp-sat", threads=1).objective
    relaxation = Relaxation(Stage(shop.in_ticks()), int(shop.horizon / shop.tick))
    for work in np.linspace(0, 0.02, 60):
        budget = WorkBudget(work, Budget(60))
        search = ColumnGeneration(relaxation, np.zeros(8), budget)
        list(search.generate(lambda: False, budget))
        assert relaxation.in_units(search.value) * shop.objective_tick <= optimum


@pytest.fixture
def many_rounds(monkeypatch):
    monkeypatch.setattr(rounds, "_FIRST_COLUMNS_PER_JOB", 1)


@pytest.mark.parametrize("branches_on_windows", [False, True])
def test_the_arcs_that_stay_hold_an_optimum(
    solver, branches_on_windows, claim_seeds, count_cases, many_rounds, monkeypatch
):
    if branches_on_windows:
        monkeypatch.setattr(arcs, "_milp_share", lambda stage: 0)
    for seed in claim_seeds(40 if solver == "highs" else 25):
        draw = StageDraw(STRIDE * seed + 1, sums)
        run = run_of(draw.shop, solver)
        if draw.rng.random() < 0.7 and (first := sb.solve(draw.shop, time_limit=0).schedule):
            run.offer(first.scaled(1 / draw.shop.tick), "first")
        stage = Stage(run.instance)
        relaxation = Relaxation(stage, stage.sufficient_horizon(run.objective))
        search = ColumnGeneration(relaxation, np.zeros(stage.size), run.budget)
        list(itertools.islice(search.generate(lambda: False, run.budget), draw.rng.choice([0, 3, 100])))
        prove_by_arcs(run, relaxation, search.credits, run.budget)
        assert run.closed and run.objective * draw.shop.objective_tick == draw.known_optimum, seed
        count_cases()


def test_branching_on_windows_closes_a_gap_of_the_lp(claim_seeds, count_cases, monkeypatch):
    """Ties and setups leave a gap even on few jobs, and a poor start leaves the tree its own schedules to find."""
    monkeypatch.setattr(arcs, "_milp_share", lambda stage: 0)
    gaps = 0
    for seed in claim_seeds(12):
        rules = [{"families": 3}, {"density": 0.3}, {"crew": 1, "assemblies": 3}, {"downtime": 2}][seed % 4]
        shop = sb.generate(
            "parallel-machines", jobs=8, machines=2, high=9, objective="total-tardiness", spread=0.3, seed=seed, **rules
        )
        run, optimum = run_of(shop), sb.solve(shop, "cp-sat", threads=1).objective
        run.offer(sb.solve(shop, time_limit=0).schedule.scaled(1 / shop.tick), "first")
        run.prove_all(column_proofs(run, run.budget), "columns")
        search = run.shared(SumBound).search
        prove_by_arcs(run, search.relaxation, search.credits, run.budget)
        assert run.closed and run.objective * shop.objective_tick == optimum, seed
        gaps += sb.lower_bound(shop, "arc-flow") <= optimum - 1
        count_cases()
    assert gaps >= 3


@pytest.mark.parametrize("case", TEXTBOOK, ids=lambda case: case["kind"])
def test_a_textbook_optimum_is_proven_and_no_certificate_passes_it(case):
    shop = instance_draft(case["instance"]).build()
    result = sb.solve(shop, work_limit=30)
    assert (result.status, result.objective) == ("optimal", case["optimum"])
    assert sb.verify(shop, result.certificate) <= case["optimum"]


def one_machine_draws(seeds):
    """Those that the search over sets takes."""
    draws = (StageDraw(STRIDE * seed + 3, sums) for seed in seeds)
    return (draw for draw in draws if scopes.ONE_MACHINE_SUMS.covers(draw.shop))


def test_sets_of_any_width_give_a_bound_and_the_widest_an_optimum(claim_seeds, count_cases, monkeypatch):
    monkeypatch.setattr(sets, "_FIRST_WIDTH", 1)
    for draw in one_machine_draws(claim_seeds(500)):
        run, rng = run_of(draw.shop), draw.rng
        stage = Stage(run.instance)
        relaxation = Relaxation(stage, rng.randint(0, draw.horizon))
        search = ColumnGeneration(relaxation, np.zeros(stage.size), run.budget)
        list(itertools.islice(search.generate(lambda: False, run.budget), rng.choice([0, 3, 100])))
        sets.search_sets(run, relaxation, search.credits, run.budget)
        assert run.closed and run.objective * draw.shop.objective_tick == draw.known_optimum, draw.document
        count_cases()


def test_annealing_on_lists_finds_small_optima(claim_seeds, count_cases):
    found = []
    for seed in claim_seeds(300):
        draw = StageDraw(STRIDE * seed + 4, sums)
        if list_annealing.honours.covers(draw.shop) and (first := sb.solve(draw.shop, time_limit=0).schedule):
            run = run_of(draw.shop)
            run.offer(first.scaled(1 / draw.shop.tick), "first")
            list_annealing.work(run, Turn(run.budget.part(0.002)))
            found.append(run.objective * draw.shop.objective_tick == draw.known_optimum)
            count_cases()
    assert len(found) > 15 and all(found)


def test_orders_of_one_operation_each_get_the_same_proofs(claim_seeds, count_cases):
    for seed in claim_seeds(12):
        rng, machines = random.Random(seed), 1 + seed % 2
        times = [np.roll([rng.randint(1, 12), *[0] * (machines - 1)], job) for job in range(9)]
        dates = {key: [rng.randint(0, high) for _ in times] for key, high in (("release", 25), ("due", 45))}
        objective, weights = SUMS[seed % 3], [rng.randint(1, 5) for _ in times]
        orders = sb.Orders(times, **dates, weights=weights, objective=objective)
        run, optimum = run_of(orders), sb.solve(orders, "cp-sat", threads=1).objective
        for proof in column_proofs(run, run.budget):
            assert proof.bound * orders.objective_tick <= optimum
        assert certified(orders, proof.witness) <= optimum
        search = run.shared(SumBound).search
        prove_by_arcs(run, search.relaxation, search.credits, run.budget)
        assert run.closed and run.objective * orders.objective_tick == optimum, seed
        count_cases()


def test_the_options_that_stay_hold_an_optimum(solver, claim_seeds, count_cases, many_rounds):
    for seed in claim_seeds(30):
        rng = random.Random(seed)
        times = [[rng.choice([None, *range(1, 9)]), rng.randint(1, 20), rng.randint(1, 9)] for _ in range(6)]
        shop = sb.ParallelMachines(times, release=[rng.randint(0, 9) * (seed % 2) for _ in times])

        def end(machine, chosen, times=times, shop=shop):
            own = [(date, row[machine]) for date, row, k in zip(shop.release, times, chosen) if k == machine]
            return max((date + sum(time for later, time in own if later >= date) for date, _ in own), default=0)

        choices = itertools.product(*([k for k in range(3) if row[k]] for row in times))
        optimum, run = min(max(end(k, chosen) for k in range(3)) for chosen in choices), run_of(shop, solver)
        proof, _ = weighted_loads(run.instance, weights := machine_weights(run.instance, run.budget))
        assert certified(shop, proof.witness) == proof.bound * shop.tick <= optimum
        prove_by_assignment(run, weights, run.budget)
        assert run.closed and run.objective * shop.tick == optimum
        count_cases()


@pytest.mark.parametrize("part", range(4))
def test_no_claim_of_auto_is_false(part, request, count_cases, monkeypatch):
    monkeypatch.setattr(tiny, "is_tiny", lambda instance: False)
    for seed in range(request.config.getoption("--draws") or len(COMBINATIONS) // 4)[part::4]:
        draw = StageDraw(STRIDE * seed + 2)
        assert draw.optimum == draw.known_optimum, seed
        for hold in CLAIMS:
            hold(draw)
        count_cases()


POLYNOMIAL_CASES = {
    "smith": [{"machines": 1, "weighted": True}, {"machines": 3}],
    "jackson": [
        {"machines": 1, "objective": "makespan", "release": True, "precedence": True},
        {"machines": 1, "objective": "max-lateness", "precedence": True},
    ],
    "moore-hodgson": [{"machines": 1, "objective": "late-orders"}],
    "equal-times": [{"machines": 2, "objective": "late-orders + 2*total-tardiness", "weighted": True, "high": 1}],
    "horn": [{"machines": 3, "unrelated": True}, {"speeds": [1, 3]}],
}


def drawn_case(rng, weighted=False, release=False, precedence=False, unrelated=False, high=9, **arguments):
    jobs = range(7)
    times = [3 * rng.randint(0 if job == 3 else 1, high) for job in jobs]
    if unrelated:
        times = [[rng.randint(1, 9), rng.choice([None, 2, 7]), rng.randint(1, 9)] for _ in jobs]
    return sb.ParallelMachines(
        times,
        **{"objective": "total-completion"} | arguments,
        due=[rng.randint(0, 8 * high) for _ in jobs],
        weights=[rng.randint(0, 4) for _ in jobs] if weighted else None,
        release=[rng.randint(0, 60) for _ in jobs] if release else None,
        precedence=rng.sample(list(itertools.combinations(rng.sample(jobs, 7), 2)), 5) if precedence else None,
    )


@pytest.mark.parametrize("name", POLYNOMIAL_CASES)
def test_a_polynomial_case_is_optimal_and_auto_takes_it(name, claim_seeds, count_cases):
    for seed, case in itertools.product(claim_seeds(10), POLYNOMIAL_CASES[name]):
        shop = drawn_case(random.Random(seed), **case)
        result, known = sb.solve(shop), sb.solve(shop, "cp-sat", threads=1)
        assert (result.status, known.status, result.bound_method) == ("optimal", "optimal", name)
        assert result.objective == known.objective
        count_cases()


def test_column_generation_reaches_the_lp_over_all_paths():
    """Without setups a path may repeat any job but the last, which is the time-indexed LP and a little more."""
    for seed in range(4):
        shop = sb.generate("parallel-machines", jobs=12, high=12, objective="total-tardiness", spread=0.3, seed=seed)
        lp = Fraction(sb.lower_bound(shop, "arc-flow"))
        assert lp - 1e-6 <= sb.lower_bound(shop, "columns") <= sb.solve(shop, "arc-flow").objective
