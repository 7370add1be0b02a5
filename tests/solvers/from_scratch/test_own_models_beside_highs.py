"""Random models from scratch: shops in every style, with big Ms that are too small, with rows that fit no structure or
that were dropped, and programs that are no shop at all.

The oracle is plain HiGHS, through Pyomo's own interface. `--claims 16` makes 5,120 draws.
"""

import logging
import math
import random

import own_models
import pyomo.environ as pyo
import pytest
from pyomo.gdp import Disjunction

import shopbound as sb


def drawn_shop(rng):
    unit, machines = rng.choice([1, 1, 1, 0.1, 7]), [f"M{k}" for k in range(rng.randint(1, 3))]
    most_options, jobs = rng.choice([1, 1, 2, 3]), rng.randint(2, 4)

    def time(most=9):
        return round(rng.randint(1, most) * unit, 9)

    def step():
        return {machine: time() for machine in rng.choices(machines, k=rng.randint(1, most_options))}

    more = {"release": [time() * rng.randint(0, 1) for _ in range(jobs)]} if rng.random() < 0.4 else {}
    if rng.random() < 0.3:
        names = [f"J{job + 1}" for job in range(jobs)]
        more["setups"] = [
            (i, a, b, time(12)) for i in machines for a in names for b in names if a != b and rng.random() < 0.7
        ]
    if rng.random() < 0.5:
        more |= {"objective": "total-tardiness", "due": [time(15) for _ in range(jobs)]}
        more["weights"] = [rng.choice([0, 1, 2, 0.5]) for _ in range(jobs)]
    routes = [[step() for _ in range(rng.randint(1, 3 if jobs < 4 else 2))] for _ in range(jobs)]
    return sb.JobShop(routes, machines=machines, **more), unit


class Changer:
    """It knows nothing of the style: a time is any variable that is no binary."""

    def __init__(self, model, rng, unit):
        self.model, self.rng, self.unit = model, rng, unit
        variables = list(model.component_data_objects(pyo.Var))
        self.times, self.binaries = [v for v in variables if not v.is_binary()], [v for v in variables if v.is_binary()]
        model.more, model.extra = pyo.ConstraintList(), pyo.VarList()

    def time(self, most=25):
        return round(self.rng.randint(1, most) * self.unit / self.rng.choice([1, 1, 1, 2]), 9)

    def some(self):
        return self.rng.choice(self.times)

    def add(self, relation):
        if not isinstance(relation, bool):
            self.model.more.add(relation)

    def variable(self, domain, most=None):
        variable = self.model.extra.add()
        variable.domain, variable.bounds = domain, (0, most)
        return variable

    def window(self):
        self.add(self.rng.choice([self.some() >= self.time(), self.some() <= self.time(40)]))

    def lag(self):
        difference, gap = self.some() - self.some(), self.time() - 8 * self.unit
        self.add(self.rng.choice([difference <= gap, difference <= gap, difference == gap]))

    def any_row(self):
        terms = self.rng.sample(self.times + self.binaries, min(3, len(self.times)))
        self.add(sum(self.rng.choice([1, 1, -1, 2, -0.5]) * term for term in terms) <= self.time(40) - 10 * self.unit)

    def logic(self):
        chosen = self.rng.sample(self.binaries, min(len(self.binaries), self.rng.randint(1, 3)))
        self.add(self.rng.choice([sum(chosen) <= 1, sum(chosen) >= 1, sum(chosen) == 1]))

    def fix(self):
        if self.binaries and self.rng.random() < 0.7:
            self.rng.choice(self.binaries).fix(self.rng.randint(0, 1))
        elif (variable := self.some()).is_continuous():
            variable.setub(self.time(40))

    def drop(self):
        self.rng.choice(list(self.model.component_data_objects(pyo.Constraint))).deactivate()

    def edit(self):
        rows = [row for row in self.model.component_data_objects(pyo.Constraint, active=True) if not row.equality]
        if rows and (row := self.rng.choice(rows)).has_ub():
            row.set_value(row.body <= row.ub + self.rng.choice([1, -1]) * self.time(5))

    def other_cost(self):
        terms = self.rng.sample(self.times + self.binaries, min(2, len(self.times)))
        self.model.cost.expr += sum(self.rng.choice([1, 0.25, 3, -0.5]) * term for term in terms)

    def deviation(self):
        early, late = (self.variable(pyo.Reals) for _ in range(2))
        self.add(self.some() + early - late == self.time())
        self.model.cost.expr += self.rng.choice([0, 1]) * early + self.rng.choice([0, 2]) * late

    def count(self):
        count = self.variable(self.rng.choice([pyo.Integers, pyo.Binary]), self.rng.choice([None, 3]))
        self.add(self.some() <= self.time(9) * count + self.time())
        self.model.cost.expr += self.time(5) * count

    def resource(self):
        a, b, first = self.some(), self.some(), self.variable(pyo.Binary)
        big_m = self.rng.choice([500 * self.unit, self.time()])
        self.add(a + self.time(5) <= b + big_m * (1 - first))
        self.add(b + self.time(5) <= a + big_m * first)

    def turn_round(self):
        self.model.cost.expr, self.model.cost.sense = 3 - self.model.cost.expr, -self.model.cost.sense

    KINDS = (window, lag, any_row, logic, fix, drop, edit, other_cost, deviation, count, resource, turn_round)


def any_program(rng):
    model = pyo.ConcreteModel()
    model.x, model.rows = pyo.VarList(), pyo.ConstraintList()
    for _ in range(rng.randint(2, 7)):
        variable = model.x.add()
        variable.domain = rng.choice([pyo.Binary, pyo.Binary, pyo.Integers, pyo.Reals, pyo.Reals])
        variable.bounds = rng.choice([0, 0, -3]), rng.choice([1, 7, 20, None])
    variables = list(model.x.values())
    for _ in range(rng.randint(1, 7)):
        body = sum(
            rng.choice([1, 1, -1, -1, 2, 5, -10, 0.5]) * x
            for x in rng.sample(variables, rng.randint(1, min(4, len(variables))))
        )
        end = rng.randint(-3, 12)
        model.rows.add(rng.choice([body <= end, body <= end, body >= end - 6, body == end]))
    model.cost = pyo.Objective(expr=sum(rng.randint(-2, 5) * x for x in variables))
    return model


def draw(seed):
    rng = random.Random(seed)
    if rng.random() < 0.1:
        return any_program(rng)
    shop, unit = drawn_shop(rng)
    styles = [*own_models.STYLES.values(), own_models.hull]
    big_m = rng.choice([None, None, None, 1000 * unit, round(rng.uniform(0.2, 0.7) * shop.horizon, 1)])
    data = own_models.Data(shop, big_m)
    model, _ = rng.choice(styles if data.meetings else styles[:1])(data)
    changer = Changer(model, rng, unit)
    for change in rng.choices(Changer.KINDS, k=rng.choice([0, 1, 1, 2, 3])):
        change(changer)
    return model


def plain_highs(model, presolve):
    """The optimum, as if it were minimised; infinite if there is none, and None if HiGHS cannot tell."""
    model = model.clone()
    if any(model.component_data_objects(Disjunction, active=True)):
        pyo.TransformationFactory("gdp.bigm").apply_to(model, bigM=5000)
    model.anchor = pyo.Var(bounds=(0, 0))
    model.cost.expr += model.anchor
    if any(v.has_lb() and v.has_ub() and v.lb > v.ub for v in model.component_data_objects(pyo.Var)):
        return math.inf
    options = {
        "mip_rel_gap": 0,
        "threads": 1,
        "presolve": presolve,
        "mip_feasibility_tolerance": 1e-9,
        "time_limit": 20,
    }
    results = pyo.SolverFactory("highs").solve(model, load_solutions=False, options=options)
    if (condition := results.solver.termination_condition) != pyo.TerminationCondition.optimal:
        return {pyo.TerminationCondition.infeasible: math.inf}.get(condition)
    model.solutions.load_from(results)
    return model.cost.sense * pyo.value(model.cost)


def agrees(result, sense, optimum):
    if optimum is None or optimum == math.inf:
        return optimum is None or result.objective is None
    bound, value = (None if own is None else sense * own for own in (result.bound, result.objective))
    return (
        result.status != "infeasible"
        and (bound is None or bound <= optimum + 1e-4)
        and (value is None or value >= optimum - 1e-4)
        and (result.status != "optimal" or value <= optimum + 1e-4)
    )


def state_of(model):
    parts = model.component_data_objects((pyo.Constraint, pyo.Objective, Disjunction))
    variables = model.component_data_objects(pyo.Var)
    return [(id(own), own.active) for own in parts], [(v.fixed, v.bounds) for v in variables], sorted(vars(model))


def check_draw(seed):
    model = draw(seed)
    original, before = model.clone(), state_of(model)
    try:
        result = sb.solve_model(model, ("auto", "auto", "auto", "highs", "cp-sat")[seed % 5], time_limit=1, threads=1)
    except sb.InputError as error:
        assert "unbounded" in str(error) and plain_highs(original, "off") in (None, math.inf), seed
        return "unbounded"
    sense = int(model.cost.sense)
    assert any(agrees(result, sense, plain_highs(original, presolve)) for presolve in ("on", "off")), seed
    assert result.objective is None or result.objective == pytest.approx(pyo.value(model.cost), abs=1e-6), seed
    assert state_of(model) == before, seed
    return result.status


@pytest.mark.parametrize("part", range(8))
def test_no_claim_about_a_model_from_scratch_contradicts_plain_highs(part, claim_seeds, count_cases, caplog):
    caplog.set_level(logging.ERROR, "pyomo")
    statuses = [check_draw(8 * seed + part) for seed in claim_seeds(40)]
    count_cases(len(statuses))
    assert sum(status in ("optimal", "infeasible") for status in statuses) > 0.7 * len(statuses)
