"""`auto` on a changed model agrees with the MILP solved alone, by Pyomo's own interface to HiGHS."""

import random

import pyomo.environ as pyo
import pytest
from tiny_instances import Numbers, general_shop, orders, plain_shop

import shopbound as sb
from shopbound.solvers.changed_models.auto import kits


def add_rows(model, rng):
    completion, block = list(model.completion.values()), model.rules.add
    starts = list(getattr(model, "start", model.completion).values()) or completion
    for _ in range(rng.randint(0, 3)):
        a, b, time = rng.choice(completion), rng.choice(starts), rng.randint(4, 30) / rng.choice([1, 1, 2, 3])
        kind = rng.choice(["deadline", "earliest", "lag", "sum", "ratio", "binary", "continuous", "order"])
        if kind == "binary":
            block(a <= time + 50 * model.choice[0])
            block(b >= time * (1 - model.choice[1]))
            block(model.choice[0] + model.choice[1] <= 1)
        elif kind == "order" and len(binaries := getattr(model, "before", ())):
            rng.choice(list(binaries.values())).fix(rng.randint(0, 1))
        else:
            rows = {
                "deadline": a <= 10 + time,
                "earliest": b >= time,
                "lag": a - b <= time - 3,
                "sum": a + 2 * b <= 4 * time,
                "ratio": 3 * a - 2 * b >= time,
            }
            row = rows.get(kind, a <= time + model.overtime)
            block(pyo.Constraint.Skip if isinstance(row, bool) else row)


def change(model, rng):
    """Returns whether the builder's rows still stand."""
    model.rules, model.choice, model.overtime = (
        pyo.ConstraintList(),
        pyo.Var([0, 1], domain=pyo.Binary),
        pyo.Var(bounds=(0, 40)),
    )
    own = [row for row in model.component_data_objects(pyo.Constraint) if row.has_ub() and not row.equality]
    add_rows(model, rng)
    completion, kind = list(model.completion.values()), rng.random()
    if kind < 0.25:
        model.objective.expr = sum(rng.randint(0, 4) * end for end in completion) + model.overtime
    elif kind < 0.4:
        model.objective.expr += 1.5 * model.overtime + model.choice[0] - 0.3 * completion[0]
    elif kind < 0.45:
        model.objective.deactivate()
        model.mine = pyo.Objective(expr=completion[0] - completion[1] - model.overtime, sense=pyo.maximize)
    if not own or rng.random() < 0.75:
        return True
    row = rng.choice(own)
    row.deactivate() if rng.random() < 0.5 else row.set_value(row.body <= row.ub + rng.choice([-1.5, 2]))
    return False


def milp_optimum(model):
    options = {"mip_rel_gap": 0, "mip_feasibility_tolerance": 1e-9, "threads": 1}
    results = pyo.SolverFactory("highs").solve(model, load_solutions=False, options=options)
    if not pyo.check_optimal_termination(results):
        return None
    model.solutions.load_from(results)
    return pyo.value(next(model.component_data_objects(pyo.Objective, active=True)))


@pytest.mark.parametrize("as_if_large", [False, True])
@pytest.mark.parametrize("make", [plain_shop, general_shop, orders])
def test_auto_agrees_with_the_milp(make, as_if_large, claim_seeds, count_cases, monkeypatch):
    if as_if_large:
        monkeypatch.setattr(kits, "_FEWEST_SEARCHED_STEPS", 0)
    for seed in claim_seeds(15):
        rng, instance = random.Random(f"{seed} {as_if_large}"), make(Numbers(f"{seed} {as_if_large}"))
        names = [entry for entry in sb.methods(instance) if entry.kind == "model" and entry.name != "time-indexed"]
        model = rng.choice(names).build(instance)
        print(seed, model.name, instance.arguments())
        stands = change(model, rng)
        print(*(row.expr for row in model.rules.values()), model.objective.expr, sep="\n")
        optimum, result = milp_optimum(model.clone()), sb.solve_model(model, time_limit=60, threads=1 + seed % 2)
        count_cases()
        if optimum is None:
            assert result.status == "infeasible"
            continue
        assert result.bound == pytest.approx(optimum, abs=1e-3)
        if result.status == "optimal" or (stands and make is not orders):
            assert (result.status, result.objective) == ("optimal", pytest.approx(optimum, abs=1e-5))
        if result.schedule is not None:
            assert not sb.violations(instance, result.schedule)


def test_an_optimum_between_whole_times_is_found():
    model = sb.models.p1(sb.example())
    model.third = pyo.Constraint(expr=3 * model.makespan - model.completion["table"] >= 91)
    optimum, result = milp_optimum(model.clone()), sb.solve_model(model)
    assert optimum != round(optimum) and (result.status, result.objective) == ("optimal", pytest.approx(optimum))


@pytest.mark.parametrize("family, build", [("flow-shop", "p1"), ("job-shop", "disjunctive"), ("orders", "ordering")])
def test_a_model_too_large_for_its_milp_gets_a_schedule(family, build):
    instance = sb.generate(family, jobs=20, machines=4)
    model, (a, b, c, *_) = getattr(sb.models, build)(instance), instance.jobs
    middle = sb.solve(instance, time_limit=0).schedule.ends.max() / 2
    model.rush = pyo.Constraint(expr=model.completion[a] + model.completion[b] <= 1.5 * middle)
    model.wait = pyo.Constraint(expr=model.completion[c] >= middle)
    result = sb.solve_model(model, time_limit=3)
    ends = {job: max(row.end for row in result.schedule if row.job == job) for job in (a, b, c)}
    assert ends[a] + ends[b] <= 1.5 * middle and ends[c] >= middle
    assert 0 < result.bound <= result.objective == sb.check(instance, result.schedule)


@pytest.mark.parametrize("solver", ["highs", "cbc", "cp-sat", "scip"])
def test_a_named_solver_takes_options_and_gives_its_log_and_nodes(solver, capfd):
    options = {"highs": {"presolve": "off"}, "cbc": {"cuts": "off"}, "cp-sat": {"symmetry_level": 0}}
    model = sb.models.p1(sb.example(), strengthen=True)
    model.rush = pyo.Constraint(expr=model.completion["table"] <= 15)
    result = sb.solve_model(
        model.clone(), solver, log=True, solver_options=options.get(solver, {"limits/nodes": 10**6})
    )
    assert (result.status, result.objective) == ("optimal", milp_optimum(model))
    assert result.details["nodes"] >= 0 and result.bound_method == solver and len(capfd.readouterr().out) > 200
    if solver != "scip":
        with pytest.raises(sb.InputError, match="no option 'nonsense'"):
            sb.solve_model(model, solver, solver_options={"nonsense": 1})


def test_an_unknown_or_absent_solver_is_named():
    with pytest.raises(sb.InputError, match="did you mean 'gurobi'"):
        sb.solve_model(sb.models.p1(sb.example()), "gurobbi")
    with pytest.raises(sb.SolverError, match="cannot find mosek"):
        sb.solve_model(sb.models.p1(sb.example()), "mosek")
