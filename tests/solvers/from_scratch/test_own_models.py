"""What is found in a model from scratch, and the workbench on one."""

import itertools
import random

import highspy
import own_models
import pyomo.environ as pyo
import pytest

import shopbound as sb

WHOLE = "an instance can state all of this by itself, so it is solved as one"
QUICK = {"threads": 1, "time_limit": 60}


def job_shop(jobs=5, options=1, **more):
    return sb.generate("job-shop", jobs=jobs, machines=3, density=0, options=options, high=20, **more)


def knapsack():
    model = pyo.ConcreteModel()
    model.x = pyo.Var(range(4), domain=pyo.Binary)
    model.room = pyo.Constraint(expr=sum(size * model.x[k] for k, size in enumerate([5, 4, 3, 3])) <= 9)
    model.worth = pyo.Objective(
        expr=sum(worth * model.x[k] for k, worth in enumerate([8, 5, 4, 3])), sense=pyo.maximize
    )
    return model


@pytest.mark.parametrize("objective", ["makespan", "total-tardiness"])
@pytest.mark.parametrize("options", [1, 3])
@pytest.mark.parametrize("style", [*own_models.STYLES.values(), own_models.hull])
def test_each_style_is_found_whole_and_proven(style, options, objective):
    shop = job_shop(options=options, objective=objective)
    model, rows_of = style(own_models.Data(shop))
    notes = sb.describe(sb.attach(model, shop, rows_of)).notes
    assert (
        "5 jobs, 3 machines, 15 operations" in notes[0]
        and WHOLE in notes
        and f"the objective is its {objective}" in notes
    )
    result = sb.solve_model(model, **QUICK)
    assert (result.status, result.objective) == ("optimal", sb.solve(shop, **QUICK).objective)
    assert sb.check(shop, result) == result.objective


@pytest.mark.parametrize("big_m", [None, 10**9])
@pytest.mark.parametrize("style", [own_models.starts, own_models.ends])
def test_setups_decimals_and_release_dates_are_found(style, big_m):
    rng, shop = random.Random(1), job_shop(options=2)
    setups = [
        (i, a, b, rng.randint(10, 19) / 10) for i in shop.machines for a, b in itertools.permutations(shop.jobs, 2)
    ]
    shop = shop.replace(setups=setups, release=[0, 2.5, 0, 7, 1])
    model, rows_of = style(own_models.Data(shop, big_m))
    assert "setups" in sb.describe(model).notes[0] and WHOLE in sb.describe(model).notes
    result = sb.solve_model(sb.attach(model, shop, rows_of), **QUICK)
    assert (result.status, result.objective) == ("optimal", sb.solve(shop, **QUICK).objective)


def test_one_job_order_and_conflicts_are_found():
    shop, m = sb.generate("flow-shop", jobs=6, machines=3, density=0.3, seed=2), pyo.ConcreteModel()
    jobs, machines, p, big = range(6), range(3), shop.times.tolist(), 5000
    m.s, m.span, m.rows = pyo.Var(jobs, machines, bounds=(0, None)), pyo.Var(), pyo.ConstraintList()
    m.y = pyo.VarList(domain=pyo.Binary)

    def take_turns(a, b, first):
        m.rows.add(m.s[a] + p[a[0]][a[1]] <= m.s[b] + big * (1 - first))
        m.rows.add(m.s[b] + p[b[0]][b[1]] <= m.s[a] + big * first)

    for j, i in itertools.product(jobs, machines):
        m.rows.add(m.s[j, i] + p[j][i] <= (m.s[j, i + 1] if i < 2 else m.span))
    for j, k in itertools.combinations(jobs, 2):
        first = m.y.add()
        for i, r in itertools.product(machines, machines):
            if i == r or (j, k) in set(shop.conflicts):
                take_turns((j, i), (k, r), first if i == r else m.y.add())
    m.cost = pyo.Objective(expr=m.span)
    notes = sb.describe(m).notes
    assert (
        notes[0].startswith(f"found a flow shop: 6 jobs, 3 machines, {len(shop.conflicts)} conflicts")
        and WHOLE in notes
    )
    assert sb.solve_model(m, **QUICK).objective == sb.solve(shop, **QUICK).objective


def test_a_model_without_a_shop_goes_to_the_milp(solver, tmp_path):
    model = knapsack()
    assert "solved as a MILP" in str(sb.describe(model)) and sb.relax(model, solver).bound > 13
    for name in ("auto", solver, "cp-sat"):
        result = sb.solve_model(knapsack(), name)
        assert (result.status, result.objective, result.bound, result.schedule) == ("optimal", 13, 13, None)
    assert "optimal" in result._repr_html_() and "highs" in str(sb.solve_model(model, dry_run=True))
    sb.export(model, tmp_path / "model.mps")
    highs = highspy.Highs()
    highs.readModel(str(tmp_path / "model.mps"))
    highs.run()
    assert abs(highs.getObjectiveValue()) == 13


@pytest.mark.parametrize(
    "tool", [sb.solve_model, sb.relax, sb.describe, sb.explain, lambda m: sb.export(m, "never.lp")]
)
def test_what_is_not_one_linear_program_is_named(tool, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    models = [knapsack() for _ in range(4)]
    models[0].product = pyo.Constraint(expr=models[0].x[0] * models[0].x[1] <= 1)
    models[1].worth.expr = models[1].x[0] ** 2
    models[2].worth.deactivate()
    models[3].second = pyo.Objective(expr=models[3].x[0])
    causes = (
        "product is not linear",
        "worth is not linear",
        "activate worth",
        "worth, second",
        "abstract",
        "Pyomo model",
    )
    for model, cause in zip([*models, pyo.AbstractModel(), "model"], causes):
        with pytest.raises(sb.InputError, match=cause):
            tool(model)
    assert not list(tmp_path.iterdir())


def test_an_instances_bound_is_not_taken_for_a_model_that_allows_more():
    shop = job_shop()
    model, rows_of = own_models.starts(own_models.Data(shop))
    model.turns.deactivate()
    result = sb.solve_model(sb.attach(model, shop, rows_of), **QUICK)
    assert (result.status, result.schedule, result.bound) == ("unknown", None, shop.job_work.max())
    assert "no schedule of the instance" in result.notes[0] and result.details["instance_bound"] > result.bound
    with pytest.raises(sb.ScheduleError):
        sb.schedule_of(model)


def test_an_attached_model_is_drawn_and_so_is_its_clone(tmp_path):
    shop = job_shop()
    model, _ = own_models.starts(own_models.Data(shop))
    with pytest.raises(sb.InputError, match="attach"):
        sb.solve_model(model) and sb.schedule_of(model)

    def rows_of(m):
        steps = ((j, k, *step.items()) for j, route in enumerate(shop.routes) for k, step in enumerate(route))
        return [(shop.jobs[j], i, m.s[j, k].value, m.s[j, k].value + time) for j, k, (i, time) in steps]

    twin = sb.attach(model, shop, rows_of).clone()
    twin.late_start = pyo.Constraint(expr=twin.s[0, 0] >= 100)
    result = sb.solve_model(twin, **QUICK)
    assert result.schedule == sb.schedule_of(twin) != sb.schedule_of(model)
    sb.gantt(result, tmp_path / "plan.svg")
    sb.plot_relaxation(relaxed := sb.relax(twin), tmp_path / "lp.svg")
    assert sb.check(shop, relaxed.rounded) and "J1" in (tmp_path / "plan.svg").read_text()


@pytest.mark.parametrize("style", [own_models.starts, own_models.gdp])
def test_explain_names_rows_that_are_each_needed(style):
    model, _ = style(own_models.Data(sb.JobShop([[("a", 4), ("b", 3)], [("a", 5)], [("b", 2)]])))
    assert not sb.explain(model)
    model.rush = pyo.Constraint(expr=model.s[0, 1] <= 3)
    assert {reason.name for reason in sb.explain(model)} >= {"route[1]", "rush"}
    model.rush.set_value(model.s[0, 0] + model.s[1, 0] <= 3)
    reasons = sb.explain(model)
    assert reasons.is_minimal and "rush" in {reason.name for reason in reasons} and len(reasons) <= 7
    assert sb.solve_model(model).status == "infeasible"


def test_a_work_limit_repeats_and_the_variables_are_a_start():
    def solved(**limits):
        model, _ = own_models.ends(own_models.Data(job_shop(12, 2, objective="total-tardiness")))
        return model, sb.solve_model(model, **limits)

    (model, result), (_, again) = solved(work_limit=0.3), solved(work_limit=0.3)
    assert result.objective == again.objective == pyo.value(model.cost)
    assert sb.solve_model(model, "highs", time_limit=0.5, threads=1).objective <= result.objective
