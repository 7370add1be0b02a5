"""Random changes at a model's edges: bounds, far and decimal numbers, edited rows and clashing names.

The oracle is plain HiGHS, through Pyomo's own interface. `--claims 125` makes 20,000 draws.
"""

import logging
import math
import random

import pyomo.environ as pyo
import pytest
from tiny_instances import Numbers, flexible_orders, general_shop, orders, plain_shop, unit_shop

import shopbound as sb
from shopbound.models.formulation import blueprint_of
from shopbound.solvers.changed_models import auto

FAR = (1e6, 1e8, 1.7e9)
OUR_NAMES = ("start", "completion", "rank", "overlap", "makespan", "tardiness", "late", "before", "assigned", "time")
COST_ROWS = ("ends_by_makespan", "measures_tardiness", "marks_late", "measures_lateness")


class Tenths(Numbers):
    def time(self, multiple=1):
        return super().time(multiple) / 10


class Changer:
    def __init__(self, model, rng, unit):
        self.model, self.rng, self.unit = model, rng, unit
        self.completions = list(model.completion.values())
        self.builders_variables = [v for v in model.component_data_objects(pyo.Var) if v.is_continuous()]
        self.builders_rows = list(model.component_data_objects(pyo.Constraint))
        self.cost_rows = [row for row in self.builders_rows if row.parent_component().name in COST_ROWS]
        model.rules = pyo.ConstraintList()

    def time(self):
        return round(self.rng.randint(1, 25) * self.unit / self.rng.choice([1, 1, 1, 10]), 9)

    def end(self):
        return self.rng.choice(self.completions)

    def add(self, relation):
        if not isinstance(relation, bool):
            self.model.rules.add(relation)

    def variable(self, **arguments):
        names = [name for name in OUR_NAMES if self.model.component(name) is None]
        name = self.rng.choice([*names, f"mine{self.rng.getrandbits(32)}"])
        self.model.add_component(name, variable := pyo.Var(**arguments))
        return variable

    def bound(self):
        times = [v for v in self.builders_variables if v.parent_component().name in OUR_NAMES]
        variable = self.rng.choice(times or self.builders_variables or [self.variable()])
        # The earliest start as a user would type it, where the builder has a sum of floats.
        value = self.rng.choice([self.time(), self.time(), round(variable.lb or 0, 9), None])
        self.rng.choice([variable.setlb, variable.setub, variable.setub if value is None else variable.fix])(value)

    def far_trade(self):
        sold = self.variable(bounds=(0, self.rng.choice(FAR)))
        bought = self.variable(domain=pyo.NonNegativeReals)
        self.add(sold <= bought)
        self.model.objective.expr += bought - 2 * sold

    def far_date(self):
        origin = self.rng.choice(FAR)
        opens = self.variable(bounds=(origin, self.rng.choice([None, origin + 1e8])))
        ships = self.variable(domain=self.rng.choice([pyo.NonNegativeReals, pyo.Reals, pyo.NonNegativeIntegers]))
        self.add(ships >= opens + self.rng.choice([self.time(), self.end()]))
        if self.rng.random() < 0.5:
            self.model.objective.expr += ships - origin

    def overtime(self):
        low = self.rng.choice([0, 0, -self.time(), None])
        overtime = self.variable(bounds=(low, self.rng.choice([None, self.time(), *FAR])))
        for end in self.rng.sample(self.completions, self.rng.choice([1, len(self.completions)])):
            self.add(end <= self.time() + self.rng.choice([1, 1, 0.5]) * overtime)
        self.model.objective.expr += self.rng.choice([0, 0.3, 2]) * overtime

    def unused(self):
        self.variable(bounds=(self.rng.choice([None, 3]), None))

    def edit(self):
        rows = self.rng.choice([self.cost_rows, self.builders_rows])
        rows = [row for row in rows if row.active and row.has_ub() and not row.equality]
        if rows and self.rng.random() < 0.5:
            self.rng.choice(rows).deactivate()
        elif rows:
            row = self.rng.choice(rows)
            row.set_value(row.body <= row.ub + self.rng.choice([1, 1, -0.2]) * self.time())

    def window(self):
        self.add(self.rng.choice([self.end() >= self.time(), self.end() <= 10 * self.unit + self.time()]))

    def lag(self):
        self.add(self.end() - self.end() <= self.time() - 8 * self.unit)

    def objective(self):
        extra = sum(self.rng.choice([0, 0.01, 1, -0.3]) * end for end in self.completions)
        self.model.objective.expr = self.rng.choice([0, 1, 1]) * self.model.objective.expr + extra

    KINDS = (bound, bound, far_trade, far_date, overtime, unused, edit, edit, window, lag, objective)


def plain_highs(model, presolve):
    """The optimum; infinite if there is none, and None if HiGHS cannot tell."""
    model = model.clone()
    # Pyomo passes on only the variables that occur, and HiGHS has nothing to say of a model without any.
    model.anchor = pyo.Var(bounds=(0, 0))
    model.objective.expr += model.anchor
    for variable in model.component_data_objects(pyo.Var):
        low, high = -math.inf if variable.lb is None else variable.lb, math.inf if variable.ub is None else variable.ub
        if low > high + 1e-9 or (variable.fixed and not low - 1e-9 <= variable.value <= high + 1e-9):
            return math.inf
    options = {"mip_rel_gap": 0, "threads": 1, "presolve": presolve}
    results = pyo.SolverFactory("highs").solve(model, load_solutions=False, options=options)
    condition = results.solver.termination_condition
    if condition != pyo.TerminationCondition.optimal:
        return {pyo.TerminationCondition.infeasible: math.inf}.get(condition)
    model.solutions.load_from(results)
    return pyo.value(model.objective)


def agrees(result, optimum):
    if optimum is None:
        return True
    if optimum == math.inf:
        return result.schedule is None
    slack = 1e-4 + 1e-13 * abs(optimum)
    return (
        result.status != "infeasible"
        and (result.bound is None or result.bound <= optimum + slack)
        and (result.objective is None or result.objective >= optimum - slack)
    )


def draw(seed):
    rng = random.Random(seed)
    kind = rng.choice([Numbers, Numbers, Tenths])
    make = rng.choice([plain_shop, plain_shop, general_shop, general_shop, orders, orders, unit_shop, flexible_orders])
    instance = make(kind(seed))
    entries = [entry for entry in sb.methods(instance) if entry.kind == "model"]
    entries = [entry for entry in entries if entry.name not in ("lp1", "lp2", "time-indexed")]
    model = rng.choice(entries).build(instance)
    changer = Changer(model, rng, 0.1 if kind is Tenths else 1)
    for change in rng.choices(Changer.KINDS, k=rng.randint(1, 3)):
        change(changer)
    return instance, model, rng.choice(["auto", "auto", "auto", "highs", "cp-sat"])


def check_draw(seed):
    instance, model, solver = draw(seed)
    original = model.clone()
    try:
        result = sb.solve_model(model, solver, time_limit=0.3, threads=1)
    except sb.InputError as error:
        assert "unbounded" in str(error) and plain_highs(original, "off") is None, seed
        return "unbounded"
    # HiGHS itself errs now and then with far numbers, but hardly in the same way with and without its presolve.
    assert agrees(result, plain_highs(original, "on")) or agrees(result, plain_highs(original, "off")), seed
    if result.schedule is not None:
        assert not sb.violations(instance, result.schedule), seed
        assert result.objective == pytest.approx(pyo.value(model.objective), abs=1e-5), seed
    # A user who has loosened the builder's rows may have cut the completions loose from the schedule.
    if result.schedule is not None and not blueprint_of(original).changes(original).loosened:
        ends = [max((row.end for row in result.schedule if row.job == job), default=None) for job in instance.jobs]
        for end, stated in zip(ends, original.completion):
            if end is not None and any(f"completion[{stated}]" in str(row.expr) for row in model.rules.values()):
                assert pyo.value(model.completion[stated]) == pytest.approx(end), seed
    return result.status


def test_the_variables_hold_the_reported_solution_after_later_attempts():
    assert check_draw(13510) == "feasible"


@pytest.mark.parametrize("part", range(8))
def test_no_claim_contradicts_plain_highs(part, claim_seeds, count_cases, monkeypatch, caplog):
    caplog.set_level(logging.ERROR, "pyomo")
    if part % 4 == 0:
        monkeypatch.setattr(auto, "_FEWEST_SEARCHED_STEPS", 0)
    statuses = [check_draw(8 * seed + part) for seed in claim_seeds(20)]
    count_cases(len(statuses))
    assert sum(status in ("optimal", "infeasible") for status in statuses) > len(statuses) / 2
