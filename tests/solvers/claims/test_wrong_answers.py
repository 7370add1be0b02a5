"""Small inputs at the edges of changed models. Each true value is confirmed by plain HiGHS, or can be seen by hand."""

import pyomo.environ as pyo
import pytest

import shopbound as sb

TIMES = [[3, 2], [1, 4], [2, 2]]


def solve(model):
    return sb.solve_model(model, time_limit=5, threads=1)


def by_highs(model):
    copy = model.clone()
    pyo.SolverFactory("highs").solve(copy, options={"mip_rel_gap": 0})
    return pytest.approx(pyo.value(copy.objective), abs=1e-4)


@pytest.mark.parametrize(
    ("operation", "bound", "value", "optimum"),
    [(("table", "saw"), "setlb", 5, 29), (("table", "paint"), "setub", 21, 30)],
)
def test_a_bound_on_a_start_of_p1_leaves_a_schedule(operation, bound, value, optimum):
    model = sb.models.p1(sb.example("joinery"))
    getattr(model.start[operation], bound)(value)
    assert by_highs(model) == optimum
    result = solve(model)
    assert (result.status, result.objective) == ("optimal", optimum)


def test_the_schedule_of_on_time_keeps_a_row_on_a_completion():
    model = sb.models.on_time(sb.Orders([[2], [3], [1]], due=[7, 8, 3], objective="late-orders"))
    model.not_before = pyo.Constraint(expr=model.completion["J1"] >= 3)
    result = solve(model)
    assert result.objective == 0  # J3, J1, J2
    assert max(row.end for row in result.schedule if row.job == "J1") >= 3


def test_a_large_upper_bound_gives_no_false_optimum():
    model = sb.models.p1(sb.FlowShop(TIMES))
    model.sold, model.bought = pyo.Var(bounds=(0, 1e8)), pyo.Var(domain=pyo.NonNegativeReals)
    model.stock = pyo.Constraint(expr=model.sold <= model.bought)
    model.objective.expr = model.makespan + model.bought - 2 * model.sold
    assert by_highs(model) == 9 - 1e8
    result = solve(model)
    assert result.bound is None or result.bound <= 9 - 1e8


def test_a_large_lower_bound_gives_no_false_infeasible():
    model = sb.models.p1(sb.FlowShop(TIMES))
    model.opens, model.ships = pyo.Var(bounds=(1.7e9, 1.8e9)), pyo.Var(domain=pyo.NonNegativeReals)
    model.later = pyo.Constraint(expr=model.ships >= model.opens + 5)
    assert by_highs(model) == 9
    assert solve(model).status != "infeasible"


def test_a_decimal_bound_at_the_earliest_start_is_not_infeasible():
    model = sb.models.p1(sb.FlowShop([[0.2, 0.2], [0.1, 0.4]], release=[0.1, 0]))
    model.start["J1", "M2"].setub(0.3)  # The builder's lower bound is 0.1 + 0.2 in floats.
    assert by_highs(model) == 0.9
    assert solve(model).status != "infeasible"


def test_the_objective_is_the_models_after_a_due_date_row_is_edited():
    model = sb.models.p1(sb.FlowShop(TIMES, objective="total-tardiness", due=[5, 5, 5]))
    model.measures_tardiness["J2"].set_value(model.completion["J2"] - 20 <= model.tardiness["J2"])
    assert by_highs(model) == 2
    result = solve(model)
    assert result.objective == pytest.approx(pyo.value(model.objective))
    assert (result.status, result.objective) == ("optimal", 2)


def test_a_job_can_be_left_out_of_the_makespan():
    model = sb.models.p1(sb.FlowShop(TIMES))
    model.ends_by_makespan["J2", "M2"].deactivate()
    assert by_highs(model) == 7
    assert solve(model).objective == 7


def test_a_users_variable_may_be_called_start():
    model = sb.models.ordering(sb.Orders(TIMES))
    model.start = pyo.Var(model.JOBS, bounds=(0, 9))
    model.begins = pyo.Constraint(model.JOBS, rule=lambda m, job: m.start[job] <= m.completion[job])
    assert by_highs(model) == 15
    assert solve(model).objective == 15


def test_cp_sat_takes_a_builders_variable_that_no_row_uses():
    model = sb.models.on_time(sb.Orders([[3], [0], [5]], due=[12, 4, 7], objective="late-orders"))
    model.objective.expr = model.completion["J1"]
    assert sb.solve_model(model, "cp-sat", time_limit=5, threads=1).bound == 3


def test_explain_does_not_say_that_an_impossible_row_has_a_schedule():
    """Two orders cannot leave one machine at the same time. An empty list means 'there is a schedule'."""
    model = sb.models.ordering(sb.Orders([[3], [2]]), horizon=30)
    model.together = pyo.Constraint(expr=model.completion["J1"] == model.completion["J2"])
    with pytest.raises(sb.SolverError, match="bounds only from below"):
        sb.explain(model, time_limit=5, threads=1)


def test_a_users_objective_has_a_bound():
    """At least the instance's own bound on the makespan holds here."""
    shop = sb.generate("flow-shop", jobs=20, machines=5, density=0, seed=1)
    model = sb.models.p1(shop)
    model.objective.expr = model.makespan + 0.01 * model.completion["J1"]
    assert (solve(model).bound or 0) >= sb.lower_bound(shop)


@pytest.mark.parametrize(
    ("solver", "options"),
    [
        ("highs", {"mip_max_improving_sols": 1}),
        ("highs", {"objective_target": 10**4}),
        ("cbc", {"cutoff": 10}),
        ("cp-sat", {"subsolvers": ["no_lp"]}),
    ],
)
def test_a_solvers_own_limit_is_no_error_and_no_proof(solver, options):
    model = sb.models.disjunctive(sb.generate("job-shop", jobs=7, machines=5, density=0))
    assert sb.solve_model(model, solver, solver_options=options, time_limit=8, threads=1).status != "infeasible"
