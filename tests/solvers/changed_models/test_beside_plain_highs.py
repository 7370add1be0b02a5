"""Random changes at a model's edges: bounds, far and decimal numbers, edited rows and clashing names. And the
structures that are recognised, with big Ms that are too small as well.

The oracle is plain HiGHS, through Pyomo's own interface. `--claims 125` makes 30,000 draws.
"""

import logging
import math
import random
from itertools import combinations, pairwise, product

import pyomo.environ as pyo
import pytest
from pairs import Draw
from pyomo.gdp import Disjunction
from tiny_instances import Numbers, flexible_orders, general_shop, orders, plain_shop, unit_shop

import shopbound as sb
from shopbound.models.formulation import blueprint_of
from shopbound.solvers.changed_models.auto import kits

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

    def starts(self):
        """Each with its operation's time, where a model has such variables."""
        start = blueprint_of(self.model).components.get("start")
        if start is None or start.dim() != 2 or start.ctype is not pyo.Var:
            return [(end, self.time()) for end in self.completions]
        times = self.model.least_time if hasattr(self.model, "least_time") else self.model.time
        return [(variable, times[key]) for key, variable in start.items()]

    def big_m(self):
        """Often too small to switch its row off."""
        return self.rng.choice([1000 * self.unit, 1000 * self.unit, self.time(), 2 * self.time()])

    def block(self):
        self.model.add_component(f"block{self.rng.getrandbits(32)}", block := pyo.Block())
        return block

    def resource(self):
        rng, starts, big_m = self.rng, self.starts(), self.big_m()
        chosen = rng.sample(starts, min(len(starts), rng.randint(2, 4)))
        tasks = [(start, rng.choice([time, time, self.time()]), 0) for start, time in chosen]
        if rng.random() < 0.4:
            tasks.append((self.variable(bounds=(0, self.time())), self.time(), 0))
        if rng.random() < 0.3:
            tasks = [(start, time, self.variable(domain=pyo.Binary)) for start, time, _ in tasks]
            self.model.objective.expr += sum(self.time() * absent for *_, absent in tasks)
        for (a, time_a, out_a), (b, time_b, out_b) in combinations(tasks, 2):
            first = self.variable(domain=pyo.Binary)
            self.add(a + time_a <= b + big_m * (1 - first + out_a + out_b))
            self.add(b + time_b <= a + big_m * (first + out_a + out_b))

    def waits(self):
        starts, most = self.starts(), self.rng.choice([0, self.time()])
        for (a, time), (b, _) in self.rng.sample(list(pairwise(starts)), min(len(starts[1:]), 3)):
            self.add(self.rng.choice([b <= a + time + most, b >= a + time + most, b >= a + time]))

    def blocking(self):
        model, big_m = self.model, self.big_m()
        if model.name == "p1" and len(model.OPERATIONS) == len(model.JOBS) * len(model.MACHINES):
            for (j, k), (i, r) in product(model.JOB_PAIRS, pairwise(model.MACHINES)):
                self.add(model.start[j, r] <= model.start[k, i] + big_m * (1 - model.before[j, k]))
                self.add(model.start[k, r] <= model.start[j, i] + big_m * model.before[j, k])

    def deviations(self):
        rng = self.rng
        self.model.objective.expr *= rng.choice([0, 1])
        for end in rng.sample(self.completions, rng.randint(1, len(self.completions))):
            due, early, tardy = (
                self.time(),
                self.variable(bounds=(0, None)),
                self.variable(bounds=(0, rng.choice([None, 9]))),
            )
            for relation in rng.choice([[end + early - tardy == due], [early >= due - end, tardy >= end - due]]):
                self.add(relation)
            late = self.variable(domain=pyo.Binary)
            self.add(end <= rng.choice([due, self.time()]) + self.big_m() * late)
            self.model.objective.expr += sum(rng.choice([0, 0.5, 2]) * cost for cost in (early, tardy, late))

    def piecewise(self):
        rng, block, last = self.rng, self.block(), self.rng.choice([30, 300]) * self.unit
        points = sorted({0, last, *(round(rng.randint(1, 29) * self.unit, 9) for _ in range(3))})
        values = {point: rng.randint(0, 20) for point in points}
        block.done, block.cost = pyo.Var(bounds=(0, last)), pyo.Var()
        self.add(block.done == self.end())
        form = rng.choice(["SOS2", "INC", "DCC", "CC", "MC", "BIGM_BIN"])
        sense = rng.choice(["EQ", "LB"])
        block.curve = pyo.Piecewise(
            block.cost, block.done, pw_pts=points, f_rule=lambda _, t: values[t], pw_constr_type=sense, pw_repn=form,
            force_pw=True, warning_tol=-1.0,
        )  # fmt: skip
        self.model.objective.expr += block.cost

    def disjunction(self):
        (a, time), (b, _), block = self.rng.choice(self.starts()), self.rng.choice(self.starts()), self.block()
        sides = [[a + time <= b], [b + self.time() <= a], [a >= self.time(), b <= 20 * self.unit]]
        if (
            a is not b
            and a.is_variable_type()
            and b.is_variable_type()
            and a.has_ub()
            and b.has_ub()
            and a.has_lb()
            and b.has_lb()
        ):
            block.either = Disjunction(expr=sides[: self.rng.randint(2, 3)], xor=self.rng.random() < 0.8)

    def ships(self):
        group, ships = (
            self.rng.sample(self.completions, self.rng.randint(1, len(self.completions))),
            self.variable(bounds=(0, None)),
        )
        for end in group:
            self.add(ships >= end - self.rng.choice([0, 0, self.time()]))
        self.model.objective.expr = self.rng.choice([0, 1]) * self.model.objective.expr + 0.7 * ships

    def operators(self):
        rng, starts, big_m, people = self.rng, self.starts(), self.big_m(), range(self.rng.choice([2, 2, 3]))
        tasks = [
            (*task, [self.variable(domain=pyo.Binary) for _ in people])
            for task in rng.sample(starts, min(len(starts), 4))
        ]
        for *_, runs in tasks:
            self.add(sum(runs) == 1)
            if rng.random() < 0.2:
                rng.choice(runs).fix(rng.randint(0, 1))
        for (a, time_a, runs_a), (b, time_b, runs_b) in combinations(tasks, 2):
            first = self.variable(domain=pyo.Binary)
            for apart in (2 - runs_a[person] - runs_b[person] for person in people):
                self.add(a + time_a <= b + big_m * (1 - first + apart))
                self.add(b + time_b <= a + big_m * (first + apart))

    def refusals(self):
        span, big_m = self.variable(bounds=(self.rng.choice([0, 0, -self.time()]), None)), self.big_m()
        self.model.objective.expr = self.rng.choice([0, 0, 1]) * self.model.objective.expr + span
        for end in self.completions:
            is_out = self.variable(domain=pyo.Binary) if self.rng.random() < 0.8 else 0
            self.add(end <= span + self.rng.choice([0, 0, self.time()]) + big_m * is_out)
            self.model.objective.expr += self.time() / 3 * is_out

    def orders(self):
        """The builder's binaries on two operations of one machine, each with their starts and times."""
        model = self.model
        if model.name == "p1" and len(model.OPERATIONS) == len(model.JOBS) * len(model.MACHINES):
            keys = [(model.before[j, k], (j, i), (k, i)) for (j, k), i in product(model.JOB_PAIRS, model.MACHINES)]
        else:
            keys = [(model.goes_first[key], key[:2], key[2:]) for key in getattr(model, "EXCLUSIVE_PAIRS", ())]
        return [(first, *((model.start[a], model.least_time[a]) for a in both)) for first, *both in keys]

    def fixed_order(self):
        for first, *_ in self.rng.sample(self.orders(), min(len(self.orders()), self.rng.randint(1, 3))):
            first.fix(self.rng.randint(0, 1))

    def setups(self):
        big_m = self.big_m()
        for first, (a, time_a), (b, time_b) in self.orders():
            self.add(a + time_a + self.rng.choice([0, self.time()]) <= b + big_m * (1 - first))
            self.add(b + time_b + self.rng.choice([0, self.time()]) <= a + big_m * first)

    def days(self):
        self.model.objective.expr *= self.rng.choice([0, 1])
        for end in self.completions:
            days = self.variable(domain=self.rng.choice([pyo.NonNegativeIntegers, pyo.NonNegativeReals]))
            self.add(self.rng.choice([2, 3, 7]) * self.unit * days >= end - self.rng.choice([0, self.time()]))
            self.model.objective.expr += self.rng.randint(1, 3) * days

    def hull(self):
        known = set(map(id, self.model.component_objects(Disjunction)))
        self.disjunction()
        for own in list(self.model.component_objects(Disjunction)):
            if id(own) not in known and own.xor:
                pyo.TransformationFactory("gdp.hull").apply_to(own.parent_block())

    HIDDEN = (operators, refusals, fixed_order, setups, days, hull)
    KINDS = (bound, bound, far_trade, far_date, overtime, unused, edit, edit, window, lag, objective)
    STRUCTURES = (resource, resource, waits, blocking, deviations, deviations, piecewise, disjunction, ships)


class Entangler(Changer):
    """Its changes use each other's variables and the builder's cost variables, which so play two parts at once."""

    def __init__(self, model, rng, unit):
        super().__init__(model, rng, unit)
        own = (model.component(name) for name in ("makespan", "tardiness", "earliness", "late", "lateness"))
        self.known = [v for variables in own if isinstance(variables, pyo.Var) for v in variables.values()]

    def variable(self, **arguments):
        alike = [v for v in self.known if v.is_binary() == (arguments.get("domain") is pyo.Binary)]
        if alike and self.rng.random() < 0.3:
            return self.rng.choice(alike)
        self.known.append(variable := super().variable(**arguments))
        return variable

    def starts(self):
        times = [(v, self.time()) for v in self.known if v.is_continuous() and v.has_lb() and v.has_ub()]
        return times if len(times) > 1 and self.rng.random() < 0.4 else super().starts()

    def complement(self):
        binaries = [v for v in self.known if v.is_binary()]
        one = self.rng.choice(binaries) if binaries else self.variable(domain=pyo.Binary)
        self.known.append(two := Changer.variable(self, domain=pyo.Binary))
        self.add(self.rng.choice([one + two, two + one]) == 1)
        for switch in self.rng.choice([[two], [one, two]]):
            self.add(self.rng.choice([self.end(), -self.end()]) <= self.time() + self.big_m() * switch)

    def shipping_dates(self):
        for end in self.completions:
            ships = self.variable(bounds=(self.rng.choice([0, 0, -99 * self.unit]), 99 * self.unit))
            self.add(ships >= end - self.rng.choice([0, 0, self.time(), 40 * self.unit]))
            self.model.objective.expr += self.rng.choice([0, 1, 1 / 60, -1 / 7]) * ships

    def other_costs(self):
        costed = [v for v in self.known if v.has_lb() and v.has_ub()]
        chosen = self.rng.sample(costed, min(len(costed), self.rng.randint(0, 2)))
        self.model.objective.expr = self.end() + sum(self.rng.choice([1, 1 / 3, -1]) * v for v in chosen)

    STRUCTURES = (*Changer.STRUCTURES, complement, complement, shipping_dates, other_costs, other_costs)


def with_plain_rows(model):
    """By Pyomo's own transformation and, for SOS2, the textbook's: no two that are not neighbours are both used."""
    model = model.clone()
    if any(model.component_data_objects(Disjunction, active=True)):
        pyo.TransformationFactory("gdp.bigm").apply_to(model, bigM=5000)
    model.used, model.neighbours = pyo.VarList(domain=pyo.Binary), pyo.ConstraintList()
    for sos in list(model.component_data_objects(pyo.SOSConstraint, active=True)):
        weights = list(sos.get_variables())
        used = [model.used.add() for _ in weights]
        for at, (weight, flag) in enumerate(zip(weights, used)):
            model.neighbours.add(weight <= flag)
            for other in used[at + 2 :]:
                model.neighbours.add(flag + other <= 1)
        sos.parent_component().deactivate()
    return model


def plain_highs(model, presolve):
    """The optimum; infinite if there is none, and None if HiGHS cannot tell."""
    model = with_plain_rows(model)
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


def hidden_draw(seed):
    rng, pair = random.Random(seed), Draw(seed)
    has_model = "own hours" not in pair.rules and "disjunctive" in (entry.name for entry in sb.methods(pair.shop))
    instance = pair.shop if has_model and rng.random() < 0.4 else rng.choice([plain_shop, general_shop])(Numbers(seed))
    model = rng.choice([entry for entry in sb.methods(instance) if entry.name in ("disjunctive", "p1")]).build(instance)
    changer = Changer(model, rng, 1)
    for change in (
        *rng.choices(Changer.HIDDEN, k=rng.randint(1, 2)),
        *rng.choices(Changer.STRUCTURES, k=rng.randint(0, 1)),
    ):
        change(changer)
    return instance, model, "auto"


def draw(seed, structures=False):
    rng = random.Random(seed)
    kind = rng.choice([Numbers, Numbers, Tenths])
    make = rng.choice([plain_shop, plain_shop, general_shop, general_shop, orders, orders, unit_shop, flexible_orders])
    instance = make(kind(seed))
    entries = [entry for entry in sb.methods(instance) if entry.kind == "model"]
    entries = [entry for entry in entries if entry.name not in ("lp1", "lp2", "time-indexed")]
    model = rng.choice(entries).build(instance)
    changer = Changer(model, rng, 0.1 if kind is Tenths else 1)
    structured = rng.choices(Changer.STRUCTURES, k=rng.randint(1, 2)) if structures else []
    for change in [*structured, *rng.choices(Changer.KINDS, k=rng.randint(0, 1) if structures else rng.randint(1, 3))]:
        change(changer)
    return instance, model, rng.choice(["auto", "auto", "auto", "highs", "cp-sat"])


def entangled_draw(seed):
    rng, pair = random.Random(seed), Draw(seed)
    has_model = "own hours" not in pair.rules and "disjunctive" in (entry.name for entry in sb.methods(pair.shop))
    instance = pair.shop if has_model else rng.choice([general_shop, orders])(Numbers(seed))
    entries = [entry for entry in sb.methods(instance) if entry.name in ("disjunctive", "p1", "p2", "ordering")]
    model = rng.choice(entries).build(instance)
    changer = Entangler(model, rng, 1)
    for change in rng.choices(Entangler.STRUCTURES, k=rng.randint(2, 4)):
        change(changer)
    return instance, model, rng.choice(["auto", "auto", "cp-sat"])


def check_draw(seed, structures=False, drawing=None):
    instance, model, solver = drawing(seed) if drawing else draw(seed, structures)
    original = model.clone()
    try:
        result = sb.solve_model(model, solver, time_limit=0.3, threads=1)
    except sb.InputError as error:
        if structures and "a finite" in str(error):
            return "refused"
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


@pytest.mark.parametrize("part", range(12))
def test_no_claim_contradicts_plain_highs(part, claim_seeds, count_cases, monkeypatch, caplog):
    caplog.set_level(logging.ERROR, "pyomo")
    if part % 4 == 0:
        monkeypatch.setattr(kits, "_FEWEST_SEARCHED_STEPS", 0)
    statuses = [check_draw(8 * seed + part, structures=part >= 8) for seed in claim_seeds(20)]
    count_cases(len(statuses))
    assert sum(status in ("optimal", "infeasible") for status in statuses) > len(statuses) / 2


@pytest.mark.parametrize("part", range(4))
def test_nor_does_one_where_variables_play_two_parts(part, claim_seeds, count_cases, monkeypatch, caplog):
    caplog.set_level(logging.ERROR, "pyomo")
    if part % 2:
        monkeypatch.setattr(kits, "_FEWEST_SEARCHED_STEPS", 0)
    statuses = [check_draw(4 * seed + part, structures=True, drawing=entangled_draw) for seed in claim_seeds(40)]
    count_cases(len(statuses))
    assert sum(status in ("optimal", "infeasible") for status in statuses) > len(statuses) / 2


@pytest.mark.parametrize("part", range(4))
def test_nor_does_one_where_rows_hide_operators_setups_and_the_like(
    part, claim_seeds, count_cases, monkeypatch, caplog
):
    caplog.set_level(logging.ERROR, "pyomo")
    if part:
        monkeypatch.setattr(kits, "_FEWEST_SEARCHED_STEPS", 0)
    statuses = [check_draw(4 * seed + part, structures=True, drawing=hidden_draw) for seed in claim_seeds(30)]
    count_cases(len(statuses))
    assert sum(status in ("optimal", "infeasible") for status in statuses) > len(statuses) / 2
