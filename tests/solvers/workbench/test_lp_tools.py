"""Warm starts, cuts, reduced costs and rays; the Lagrangian dual; and column generation."""

import itertools
import random

import numpy as np
import own_models
import pyomo.environ as pyo
import pytest
from pyomo.repn import generate_standard_repn
from scipy.optimize import linprog

import shopbound as sb


def assignment(seed, jobs=5, machines=2, sense=pyo.minimize):
    """The generalised assignment problem."""
    rng, m = random.Random(seed), pyo.ConcreteModel()
    pairs = list(itertools.product(range(jobs), range(machines)))
    costs, sizes = ({pair: rng.randint(1, 9) for pair in pairs} for _ in range(2))
    m.x = pyo.Var(pairs, domain=pyo.Binary)
    m.once = pyo.Constraint(range(jobs), rule=lambda m, j: sum(m.x[j, :]) == 1)
    room = 6 * jobs // machines
    m.room = pyo.Constraint(
        range(machines), rule=lambda m, i: sum(sizes[j, i] * m.x[j, i] for j in range(jobs)) <= room
    )
    m.cost = pyo.Objective(expr=sum(costs[pair] * m.x[pair] for pair in pairs), sense=sense)
    return m


def test_a_small_change_takes_few_pivots():
    model = assignment(1, 60, 8)
    cold = sb.relax(model)
    dearest = max(model.x.values(), key=cold.values.__getitem__)
    model.cut = pyo.Constraint(expr=dearest <= 0.5)
    warm, again = sb.relax(model), sb.relax(model.clone())
    assert warm.bound == pytest.approx(again.bound) and warm.pivots < again.pivots / 4
    model.cut.deactivate()
    model.more = pyo.Var(bounds=(0, 1))
    dearest.fix(0)
    assert sb.relax(model).bound == pytest.approx(sb.relax(model.clone()).bound)


@pytest.mark.parametrize("sense", [pyo.minimize, pyo.maximize])
def test_reduced_costs_agree_with_finite_differences(sense, solver):
    model = assignment(2, sense=sense)
    model.x.domain = pyo.UnitInterval
    for row in model.room.values():
        # With whole numbers the LP is degenerate, and has other slopes to the left and to the right.
        row.set_value(row.body <= row.ub - 1.37)
    for row in model.once.values():
        row.set_value(row.body == 0.9)
    relaxed = sb.relax(model, solver)
    idle = [x for x in model.x.values() if not relaxed.values[x] and abs(relaxed.reduced_costs[x]) > 0.1]
    for variable in idle:
        variable.setlb(1e-4)
        assert (sb.relax(model, solver).bound - relaxed.bound) / 1e-4 == pytest.approx(
            relaxed.reduced_costs[variable], abs=1e-2
        )
        variable.setlb(0)
    assert idle


def test_cuts_are_added_until_none_is_broken(solver):
    """Queyranne's inequalities give one machine's weighted completion time."""
    times, weights, model = [4, 2, 7, 3, 5], [1, 3, 2, 2, 5], pyo.ConcreteModel()
    model.c, model.cuts = pyo.Var(range(5), bounds=(0, None)), pyo.ConstraintList()
    model.cost = pyo.Objective(expr=sum(weight * model.c[job] for job, weight in enumerate(weights)))

    def separate(m):
        before, order = len(m.cuts), sorted(range(5), key=lambda job: m.c[job].value)
        for jobs in (order[:count] for count in range(1, 6)):
            least = (sum(times[j] for j in jobs) ** 2 + sum(times[j] ** 2 for j in jobs)) / 2
            if sum(times[j] * m.c[j].value for j in jobs) < least - 1e-5:
                m.cuts.add(sum(times[j] * m.c[j] for j in jobs) >= least)
        return len(m.cuts) - before

    relaxed = sb.relax(model, solver, cuts=separate)
    one = sb.ParallelMachines(times, machines=1, weights=weights, objective="total-completion")
    assert relaxed.status == "optimal" and relaxed.bound == pytest.approx(sb.solve(one).objective)
    assert relaxed.history[0] == 0 and relaxed.history[-1] == relaxed.bound and model.c[0].value is None
    with pytest.raises(sb.InputError, match="how many"):
        sb.relax(model, cuts=lambda m: None)
    assert sb.relax(model, cuts=lambda m: 1, time_limit=0.3).status == "stopped"


@pytest.mark.parametrize("is_built", [False, True])
def test_a_ray_proves_that_the_lp_has_no_solution(is_built, solver):
    model = sb.models.p1(sb.example("joinery")) if is_built else assignment(3)
    assert sb.relax(model).ray is None
    model.rush = pyo.Constraint(expr=model.completion["table"] <= 5 if is_built else sum(model.x.values()) >= 6)
    relaxed = sb.relax(model, solver)
    assert relaxed.status == "infeasible" and relaxed.ray[model.rush] and "ray" in relaxed._repr_html_()
    used = [(row, share) for row, share in relaxed.ray.items() if share]
    total = generate_standard_repn(sum(share * (row.body - (row.lb if share > 0 else row.ub)) for row, share in used))
    most = sum(
        factor * x.bounds[factor > 0] for x, factor in zip(total.linear_vars, total.linear_coefs) if abs(factor) > 1e-9
    )
    assert total.constant + most < -1e-6


def best_over_the_hull(model, relaxed):
    """The Lagrangian dual is the LP over mixtures of the points that keep the other rows (Geoffrion 1974)."""
    kept = model.room if relaxed is model.once else model.once
    costs, bodies = [], []
    for point in itertools.product((0, 1), repeat=len(model.x)):
        model.x.set_values(dict(zip(model.x, point)))
        if all(row.lslack() >= 0 <= row.uslack() for row in kept.values()):
            costs.append(model.cost.sense * pyo.value(model.cost))
            bodies.append([pyo.value(row.body) - row.ub for row in relaxed.values()])
    rows, zeros, ones = np.array(bodies).T, [0] * len(relaxed), np.ones((1, len(costs)))
    sides = {"A_eq": np.vstack((rows, ones)), "b_eq": [*zeros, 1]}
    sides = sides if relaxed is model.once else {"A_ub": rows, "b_ub": zeros, "A_eq": ones, "b_eq": [1]}
    found = linprog(costs, **sides).fun
    return None if found is None else model.cost.sense * found


@pytest.mark.parametrize("sense", [pyo.minimize, pyo.maximize])
def test_the_lagrangian_reaches_its_dual(sense, seeds):
    beyond_the_lp = 0
    for seed, name in itertools.product(seeds(4), ("once", "room")):
        model = assignment(seed, sense=sense)
        found, lp = sb.lagrangian(model, [model.component(name)]), sb.relax(model)
        assert all(x.value is None for x in model.x.values()) and len(found.multipliers) == len(model.component(name))
        if (best := best_over_the_hull(model, model.component(name))) is None:
            assert found.status == "infeasible"
            continue
        assert found.status == "optimal" and found.history[-1] == found.bound
        assert -1e-9 <= sense * (best - found.bound) < 5e-3
        beyond_the_lp += sense * (found.bound - lp.bound) > 0.05
    assert beyond_the_lp


@pytest.mark.parametrize("name", ["route", "turns", "ends"])
def test_any_rows_may_be_relaxed_though_the_rest_has_no_bound(name):
    shop = sb.generate("job-shop", jobs=3, machines=3, density=0, high=9)
    model, _ = own_models.starts(own_models.Data(shop))
    found = sb.lagrangian(model, model.component(name), rounds=30)
    assert sb.relax(model).bound - 1e-6 <= found.bound <= sb.solve(shop).objective


def test_only_the_models_own_constraints_can_be_relaxed():
    model = assignment(0)
    for rows, cause in (
        ([model.x], "expected constraints"),
        ([assignment(0).once], "no constraint"),
        ([], "at least one"),
        ("once", "expected"),
    ):
        with pytest.raises(sb.InputError, match=cause):
            sb.lagrangian(model, rows)


def test_the_columns_mix_to_their_bound():
    rng = random.Random(4)
    times, due = [rng.randint(1, 9) / 2 for _ in range(9)], [rng.randint(1, 12) / 2 for _ in range(9)]
    shop = sb.ParallelMachines(times, machines=2, due=due, objective="total-tardiness")
    found = sb.columns(shop)
    assert found.bound == sb.lower_bound(shop, "columns") <= sb.solve(shop).objective and list(found.history) == sorted(
        found.history
    )
    for column in found.columns:
        assert column.cost == sum(max(0, end - due[shop.jobs.index(job)]) for job, end in zip(column.jobs, column.ends))
    assert sum(column.share for column in found.columns) <= 2 + 1e-6 and set(found.duals) == set(shop.jobs)
    assert all(sum(column.share * column.jobs.count(job) for column in found.columns) >= 1 - 1e-6 for job in shop.jobs)
    assert found.bound - 0.5 <= sum(column.share * column.cost for column in found.columns) <= found.bound + 0.01
    assert (
        sb.columns(shop.replace(objective="makespan")).bound <= sb.solve(shop.replace(objective="makespan")).objective
    )
    with pytest.raises(sb.MethodError, match="one stage"):
        sb.columns(sb.example("joinery"))
