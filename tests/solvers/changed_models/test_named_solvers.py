"""What we assume of the solvers: how they take limits, and what their own limits mean."""

import os
from types import SimpleNamespace

import pyomo.environ as pyo
import pytest

import shopbound as sb
from shopbound.solvers.backends.engines import cbc
from shopbound.solvers.changed_models import solving

OPTIMUM = 29


def scaled_model(factor=1, shift=0):
    model = sb.models.p1(sb.example("joinery"))
    model.objective.expr = factor * model.makespan + shift
    model.objective.sense = pyo.minimize if factor > 0 else pyo.maximize
    return model


@pytest.mark.parametrize(("factor", "shift"), [(1, 0), (10**6, -5 * 10**7), (-1, 100)])
@pytest.mark.parametrize(("solver", "name"), [("highs", "objective_bound"), ("cbc", "cutoff")])
def test_a_cutoff_is_in_the_users_units_and_proves_nothing(solver, name, factor, shift):
    optimum = factor * OPTIMUM + shift
    loose = sb.solve_model(scaled_model(factor, shift), solver, solver_options={name: optimum + 2 * factor}, threads=1)
    assert loose.objective == optimum
    tight = sb.solve_model(scaled_model(factor, shift), solver, solver_options={name: optimum - 2 * factor}, threads=1)
    assert tight.status in ("unknown", "feasible")
    assert tight.bound is None or (tight.bound - optimum) * factor <= 0


@pytest.mark.parametrize(
    ("solver", "options"),
    [
        ("highs", {"mip_max_improving_sols": 1}),
        ("highs", {"mip_max_nodes": 1}),
        ("highs", {"objective_target": 10**4}),
        ("highs", {"mip_rel_gap": 0.9}),
        ("cbc", {"maxNodes": 1}),
        ("cbc", {"maxSolutions": 1}),
        ("cbc", {"increment": 300}),
        ("cp-sat", {"stop_after_first_solution": True}),
        ("scip", {"limits/solutions": 1}),
    ],
)
def test_a_solvers_own_limit_ends_the_run_with_what_it_has(solver, options):
    shop = sb.generate("flow-shop", jobs=9, machines=4, density=0)
    result = sb.solve_model(sb.models.p1(shop), solver, solver_options=options, time_limit=120, threads=1)
    assert result.status in ("feasible", "unknown") and "solver_doubted" not in result.details
    assert (result.bound or 0) <= sb.solve(shop).objective


@pytest.mark.parametrize(
    "options", [{"search_branching": "FIXED_SEARCH"}, {"search_branching": 1}, {"ignore_subsolvers": ["max_lp"]}]
)
def test_cp_sat_takes_enums_and_lists(options):
    assert sb.solve_model(scaled_model(), "cp-sat", solver_options=options, threads=2).objective == OPTIMUM
    with pytest.raises(sb.InputError, match="search_branching"):
        sb.solve_model(scaled_model(), "cp-sat", solver_options={"search_branching": "SIDEWAYS"})


@pytest.mark.parametrize(("name", "option"), [("gurobi", "TimeLimit"), ("cplex_direct", "timelimit")])
def test_the_time_limit_goes_in_the_solvers_own_option(name, option, monkeypatch):
    given = {}

    def solve(model, options, **arguments):
        given.update(options)
        return pyo.SolverFactory("highs").solve(model, load_solutions=False)

    monkeypatch.setattr(solving, "pyomo_solver", lambda name: SimpleNamespace(solve=solve))
    assert sb.solve_model(scaled_model(), name, time_limit=100).objective == OPTIMUM
    assert 50 < given[option] <= 100


@pytest.mark.skipif(os.name != "posix", reason="the stand-in is a shell script")
def test_a_cbc_without_threads_runs(tmp_path, monkeypatch):
    (stand_in := tmp_path / "cbc").write_text(
        '#!/bin/sh\ncase "$*" in *-threads*) echo "No match for threads - ? for list of commands"; exit 0;; esac\n'
        f'exec "{cbc.executable()}" "$@"\n'
    )
    stand_in.chmod(0o755)
    monkeypatch.setenv("PATH", f"{tmp_path}{os.pathsep}{os.environ['PATH']}")
    assert sb.solve_model(scaled_model(), "cbc", threads=2).objective == OPTIMUM
