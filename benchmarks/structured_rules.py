"""Additions to a model whose rows hide a structure, for the tables of `modellers_rules.py` and in its form."""

import math
from itertools import combinations, permutations

import pyomo.environ as pyo

SLACK = 1e-5


def is_first(case, model, a, b):
    """1 if operation a goes before operation b of its machine, in the builder's own variables."""
    if a > b:
        return 1 - is_first(case, model, b, a)
    if case.kind == "flow":
        return model.before[case.names[a[0]], case.names[b[0]]]
    return model.goes_first[(*case.key(*a), *case.key(*b))]


def _time(case, operation):
    return case.p[operation[0]][operation[1]]


def operators(case, with_skills=False):
    """One of two operators runs each operation of the first three machines. With skills, a fifth have no choice."""
    tasks = [a for machine in range(3) for a in case.on_machine(machine)]
    only = {a: case.rng.randrange(2) for a in tasks if with_skills and case.rng.random() < 0.2}
    pairs = [(a, b) for a, b in combinations(tasks, 2) if a[0] != b[0] and case.on[a[0]][a[1]] != case.on[b[0]][b[1]]]

    def rows(model):
        model.runs = pyo.Var(tasks, range(2), domain=pyo.Binary)
        model.is_run = pyo.Constraint(tasks, rule=lambda model, *a: model.runs[a, 0] + model.runs[a, 1] == 1)
        for a, operator in only.items():
            model.runs[a, operator].fix(1)
        model.earlier, model.turns = pyo.Var(range(len(pairs)), domain=pyo.Binary), pyo.ConstraintList()
        for earlier, (a, b) in zip(model.earlier.values(), pairs):
            for operator in range(2):
                apart = 2 - model.runs[a, operator] - model.runs[b, operator]
                first, second = case.S(model, *a), case.S(model, *b)
                model.turns.add(first + _time(case, a) <= second + case.H * (1 - earlier + apart))
                model.turns.add(second + _time(case, b) <= first + case.H * (earlier + apart))
        case.operator_of = lambda a: round(model.runs[a, 1].value)

    def constraints(hand):
        second = {a: hand.m.new_bool_var("") for a in tasks}
        for a, operator in only.items():
            hand.m.add(second[a] == operator)
        for literals in (second, {a: ~literal for a, literal in second.items()}):
            hand.m.add_no_overlap(
                hand.m.new_optional_fixed_size_interval_var(hand.s[a], _time(case, a), literals[a], "") for a in tasks
            )

    def check(starts):
        chosen = {a: case.operator_of(a) for a in tasks}
        assert only.items() <= chosen.items()
        assert all(case.apart(starts, a, b) for a, b in pairs if chosen[a] == chosen[b])

    return rows, constraints, check


def fixed_order(case):
    """As many pairs as there are jobs have their order fixed: in the sequence, or on one of the first two machines."""
    rank, pairs = case.rng.sample(case.J, case.n), set()
    while len(pairs) < case.n:
        pairs.add(tuple(sorted(case.rng.sample(case.on_machine(case.rng.randrange(2)), 2))))
    ordered = [sorted(pair, key=lambda a: rank[a[0]]) for pair in sorted(pairs)]

    def rows(model):
        for a, b in ordered:
            is_first(case, model, min(a, b), max(a, b)).fix(int(a < b))

    def constraints(hand):
        for a, b in ordered:
            hand.m.add(hand.e[a] <= hand.s[b])

    def check(starts):
        assert all(starts[a] < starts[b] for a, b in ordered)

    return rows, constraints, check


def setups(case):
    """Two machines need a setup of 5 to 10 between jobs of different families, of which there are six."""
    family = [case.rng.randrange(6) for _ in case.J]
    table = [[case.rng.randint(5, 10) * (a != b) for b in range(6)] for a in range(6)]
    gaps = {
        (a, b): table[family[a[0]]][family[b[0]]]
        for machine in (1, 3)
        for a, b in permutations(case.on_machine(machine), 2)
    }

    def rows(model):
        model.sets_up = pyo.ConstraintList()
        for (a, b), gap in gaps.items():
            off = (case.H + gap) * (1 - is_first(case, model, a, b))
            model.sets_up.add(case.S(model, *a) + _time(case, a) + gap <= case.S(model, *b) + off)

    def constraints(hand):
        for a, b in (pair for pair in gaps if pair[0] < pair[1]):
            literal = hand.before[a[0], b[0]] if case.kind == "flow" else hand.m.new_bool_var("")
            hand.m.add(hand.e[a] + gaps[a, b] <= hand.s[b]).only_enforce_if(literal)
            hand.m.add(hand.e[b] + gaps[b, a] <= hand.s[a]).only_enforce_if(~literal)

    def check(starts):
        for (a, b), gap in gaps.items():
            assert starts[b] < starts[a] or starts[a] + _time(case, a) + gap <= starts[b] + SLACK

    return rows, constraints, check


def days_late(case):
    """Each day of 24 that a job is late, or part of one, costs its weight."""

    def rows(model):
        model.days = pyo.Var(case.J, domain=pyo.NonNegativeIntegers)
        model.is_late = pyo.Constraint(
            case.J, rule=lambda model, job: 24 * model.days[job] >= case.C(model, job) - case.due[job]
        )
        model.objective.expr = sum(case.w[job] * model.days[job] for job in case.J)

    def constraints(hand):
        days = [hand.m.new_int_var(0, case.H // 24 + 1, "") for _ in case.J]
        for job in case.J:
            hand.m.add(24 * days[job] >= hand.C[job] - case.due[job])
        hand.m.minimize(sum(case.w[job] * days[job] for job in case.J))

    def check(starts):
        late = [max(0, case.end(starts, job) - case.due[job]) for job in case.J]
        return sum(weight * math.ceil(time / 24 - SLACK) for weight, time in zip(case.w, late))

    return rows, constraints, check


def structured_rules(collection, trucks):
    """Two of the collection's own rules come with another option."""
    return {
        "operators": ("job", operators, {}),
        "operators_with_skills": ("job", operators, {"with_skills": True}),
        "parked_job": ("job", collection["reject"], {"relaxed": False}),
        "parked_flow": ("flow", collection["reject"], {"relaxed": False}),
        "gdp_hull": ("job", collection["maintenance"], {"gdp": "gdp.hull"}),
        "fixed_order_flow": ("flow", fixed_order, {}),
        "fixed_order_job": ("job", fixed_order, {}),
        "setups_flow": ("flow", setups, {}),
        "setups_job": ("job", setups, {}),
        "trucks_flow": ("flow", trucks, {}),
        "days_late_job": ("job", days_late, {}),
    }
