"""Every method and both solvers, on tiny instances with hostile numbers, against exhaustive search in fractions."""

import math

import exact
import pyomo.environ as pyo
import pytest
from tiny_instances import HOSTILITIES, MAKERS, Numbers

import shopbound as sb
from shopbound.solvers.steering import tiny

SECONDS = 2
# time-indexed grows with the horizon, and a large one would only use up the time.
MOST_SLOTS = 60


def assert_true(result, optimum, may_lack_schedule=False):
    if optimum == math.inf:
        assert result.status in ("infeasible", "unknown")
        return
    # Results are floats, and so are the times of flexible orders.
    value, noise = float(optimum), 2e-12 * abs(optimum) * isinstance(result.instance, sb.FlexibleOrders)
    assert result.status != "infeasible" and (result.bound is None or result.bound <= value + noise)
    if result.schedule is None:
        assert may_lack_schedule
        return
    assert result.objective >= value - noise
    assert result.status != "optimal" or abs(result.objective - value) <= noise


def hold(entry, instance, optimum, solver, horizon):
    """Returns the number of runs."""
    runs, settings = 0, {"solver": solver, "time_limit": SECONDS, "threads": 1}
    if entry.gives_bound:
        noise = 2e-12 * abs(optimum) if isinstance(instance, sb.FlexibleOrders) else 0
        assert sb.lower_bound(instance, entry.name, **settings) <= float(optimum) + noise
        runs += 1
    if entry.kind != "bound":
        is_limited = {"deadline", "fixed"} & set(instance.side_constraints)
        assert_true(sb.solve(instance, entry.name, **settings), optimum, is_limited and entry.kind == "heuristic")
        runs += 1
    if entry.build and not (horizon and entry.name in ("p3", "time-indexed")):
        assert_true(sb.solve_model(entry.build(instance, horizon=horizon), **settings), optimum)
        runs += 1
    return runs


@pytest.mark.parametrize("hostility", HOSTILITIES)
@pytest.mark.parametrize("kind", MAKERS)
def test_no_method_makes_a_false_claim(kind, hostility, claim_seeds, count_cases, monkeypatch):
    for seed in claim_seeds(2):
        numbers = Numbers(f"{kind} {seed}", hostility)
        try:
            instance = MAKERS[kind](numbers)
        except sb.InputError as error:
            assert "round them" in str(error)
            continue
        optimum, horizon = exact.optimum(instance), 10 ** numbers.rng.randint(7, 12) if "horizon" in hostility else None
        for entry in sb.methods(instance):
            if (
                entry.name == "time-indexed"
                and instance.steps.time.sum() + instance.release.max() > MOST_SLOTS * instance.tick
            ):
                continue
            for solver in ("highs", "cbc") if entry.build else ("highs",) * (not horizon):
                print(seed, entry.name, solver, instance.arguments())
                count_cases(hold(entry, instance, optimum, solver, horizon))
        with monkeypatch.context() as patch:
            patch.setattr(tiny, "is_tiny", lambda instance: False)
            assert_true(sb.solve(instance, time_limit=SECONDS), optimum)
            count_cases()


@pytest.mark.parametrize("method", ["auto", "ordering", "on-time"])
def test_minutes_written_as_hours_keep_their_proof(method, solver):
    minutes = [[40, 25], [70, 10], [100, 55], [70, 95], [20, 35], [65, 5]]
    book = sb.Orders(
        [[round(time / 60, 6) for time in row] for row in minutes], due=[3.5, 1.5, 3, 2, 1, 4], objective="late-orders"
    )
    result = sb.solve(book, method, solver=solver)
    assert (result.status, result.objective, result.notes) == ("optimal", exact.optimum(book), ())


def test_a_withheld_proof_has_a_note_that_says_what_would_help():
    model = sb.models.p1(sb.example(), horizon=10**9)
    model.third = pyo.Constraint(expr=3 * model.makespan - model.completion["table"] >= 90)
    result = sb.solve_model(model, "cbc", time_limit=2)
    assert result.status == "feasible" and "a shorter horizon" in result.notes[-1]
