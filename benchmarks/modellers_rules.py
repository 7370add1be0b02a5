"""Rules that modellers add to our models, beside CP-SAT with the same rule written by hand. Each has one thread.

The collection is the file that SHOPBOUND_RULES names. It has `RULES`, a `Case` that draws a shop and builds its model,
a `Hand` model in CP-SAT, and `checked`. A rule gives its rows for Pyomo, its constraints for CP-SAT, and a checker.
"""

import math
import os
import runpy
from functools import cache, partial
from itertools import combinations, permutations

import pyomo.environ as pyo
from common import Benchmark
from ortools.sat.python import cp_model
from structured_rules import structured_rules

import shopbound as sb

SEED, SLACK = 1, 1e-5


@cache
def _collection():
    return runpy.run_path(os.environ["SHOPBOUND_RULES"])


def _ours(case, add_rows, check, seconds):
    model = case.build()
    add_rows(model)
    result = sb.solve_model(model, time_limit=seconds, threads=1, seed=SEED)
    if result.schedule is not None:
        rows = [(case.names.index(row.job), case.machines.index(row.machine), row.start) for row in result.schedule]
        starts = {(job, case.on[job].index(machine)): start for job, machine, start in rows}
        jobs = case.kept() if hasattr(case, "kept") else case.J
        verdict = _collection()["checked"](case, check, starts, jobs, result.objective)
        if verdict != "ok":
            print(f"NOT CONFIRMED: {result.objective}, {verdict}")
    return result


def _by_hand(case, add_constraints, seconds):
    hand, solver = _collection()["Hand"](case, hasattr(case, "optional")), cp_model.CpSolver()
    scale = add_constraints(hand) or 1
    solver.parameters.num_workers = 1
    solver.parameters.max_time_in_seconds = seconds
    solver.parameters.random_seed = SEED
    has_schedule = solver.solve(hand.m) in (cp_model.OPTIMAL, cp_model.FEASIBLE)
    figures = {"objective": solver.objective_value / scale if has_schedule else None}
    figures["bound"] = solver.best_objective_bound / scale
    return sb.Result(status="unknown", method="cp-sat", seconds=seconds, schedule=None, **figures)


def _table(benchmark, rules, jobs, machines, seconds, beside_hand=True):
    warm = sb.models.p1(sb.generate("flow-shop", jobs=6, machines=3))
    warm.rule = pyo.Constraint(expr=warm.completion["J1"] + warm.completion["J2"] <= 1000)
    sb.solve_model(warm, time_limit=5, threads=1)
    print(f"\n## {jobs} x {machines}, {seconds} s\n\n| rule | objective | bound | by hand | its bound |")
    proven, behind, weaker = 0, [], []
    for name, (kind, rule, options) in rules.items():
        case = _collection()["Case"](kind, jobs, machines, SEED)
        add_rows, add_constraints, check = rule(case, **options)
        ours = hand = _ours(case, add_rows, check, seconds)
        if beside_hand:
            hand = benchmark.kept(f"{name}-{jobs}", partial(_by_hand, case, add_constraints, seconds))
        proven += ours.status == "optimal"
        own = math.inf if ours.objective is None else ours.objective
        if hand.objective is not None and own > hand.objective + 0.01 * abs(hand.objective):
            behind.append(name)
        if ours.bound is None or ours.bound < hand.bound - 0.02 * abs(hand.bound):
            weaker.append(name)
        elif hand.objective is not None and ours.bound > hand.objective + SLACK:
            print(f"FALSE BOUND: {name}")
        theirs = f"{hand.objective} | {hand.bound}" if beside_hand else " | "
        print(f"| {name} | {ours.objective} | {ours.bound} | {theirs} |", flush=True)
    print(f"Proven: {proven} of {len(rules)}. Over 1% behind: {behind}. A bound below 98% of CP-SAT's: {weaker}")


def small(benchmark):
    _table(benchmark, _collection()["RULES"], 8, 4, 30, beside_hand=False)


def medium(benchmark):
    _table(benchmark, _collection()["RULES"], 30, 5, 10)


def large(benchmark):
    _table(benchmark, _collection()["RULES"], 100, 5, 10)


def further_medium(benchmark):
    _table(benchmark, FURTHER, 30, 5, 10)


def further_large(benchmark):
    _table(benchmark, FURTHER, 100, 5, 10)


def structured_medium(benchmark):
    _table(benchmark, structured_rules(_collection(), trucks), 30, 5, 10)


def structured_large(benchmark):
    _table(benchmark, structured_rules(_collection(), trucks), 100, 5, 10)


def _first(case, model, a, b):
    names = case.names
    return model.before[names[a], names[b]] if a < b else 1 - model.before[names[b], names[a]]


def cleaning(case):
    """After a dirty job, the second machine stands for 15 before any clean one."""
    dirty = set(case.rng.sample(case.J, case.n // 4))
    pairs = [(a, b) for a, b in permutations(case.J, 2) if a in dirty and b not in dirty]

    def rows(model):
        model.cleaning = pyo.ConstraintList()
        for a, b in pairs:
            off = case.H * (1 - _first(case, model, a, b))
            model.cleaning.add(case.S(model, a, 1) + case.p[a][1] + 15 <= case.S(model, b, 1) + off)

    def constraints(hand):
        for a, b in pairs:
            hand.m.add(hand.e[a, 1] + 15 <= hand.s[b, 1]).only_enforce_if(hand.before[a, b])

    def check(starts):
        assert all(starts[b, 1] < starts[a, 1] or case.apart(starts, (a, 1), (b, 1), 15) for a, b in pairs)

    return rows, constraints, check


def flow_time(case):
    """The least total time in the shop, with all done within a fifth above the longest load."""
    limit, last = case.load + case.load // 5 + max(map(sum, case.p)), case.m - 1

    def rows(model):
        model.in_time = pyo.Constraint(case.J, rule=lambda model, job: case.C(model, job) <= limit)
        model.objective.expr = sum(case.C(model, job) - case.S(model, job, 0) for job in case.J)

    def constraints(hand):
        hand.m.add(hand.makespan <= limit)
        hand.m.minimize(sum(hand.e[job, last] - hand.s[job, 0] for job in case.J))

    def check(starts):
        assert all(case.end(starts, job) <= limit + SLACK for job in case.J)
        return sum(case.end(starts, job) - starts[job, 0] for job in case.J)

    return rows, constraints, check


def trucks(case):
    """A job leaves on the first truck after its end. Trucks go every 100, and their times are weighted."""

    def rows(model):
        model.truck = pyo.Var(case.J, domain=pyo.NonNegativeIntegers, bounds=(0, case.H // 100 + 1))
        model.catches = pyo.Constraint(case.J, rule=lambda model, job: case.C(model, job) <= 100 * model.truck[job])
        model.objective.expr = sum(case.w[job] * model.truck[job] for job in case.J)

    def constraints(hand):
        taken = [hand.m.new_int_var(0, case.H // 100 + 1, "") for _ in case.J]
        for job in case.J:
            hand.m.add(hand.C[job] <= 100 * taken[job])
        hand.m.minimize(sum(case.w[job] * taken[job] for job in case.J))

    def check(starts):
        return sum(case.w[job] * math.ceil(case.end(starts, job) / 100 - SLACK) for job in case.J)

    return rows, constraints, check


def places(case):
    """Five jobs are among the first third of the sequence, and five others among the last."""
    chosen, third = case.rng.sample(case.J, 10), case.n // 3
    ranges = {job: (0, third) if k < 5 else (case.n - third, case.n) for k, job in enumerate(chosen)}

    def rows(model):
        model.places = pyo.ConstraintList()
        for job, (low, high) in ranges.items():
            model.places.add((low, sum(_first(case, model, other, job) for other in case.J if other != job), high))

    def constraints(hand):
        for job, (low, high) in ranges.items():
            hand.m.add_linear_constraint(sum(hand.before[other, job] for other in case.J if other != job), low, high)

    def check(starts):
        for job, (low, high) in ranges.items():
            assert low <= sum(starts[other, 0] < starts[job, 0] for other in case.J) <= high

    return rows, constraints, check


def staggered(case):
    """No two jobs begin within 12 of each other, since one gate lets them in."""
    pairs = list(combinations(case.J, 2))

    def rows(model):
        model.enters_first, model.gate = pyo.Var(pairs, domain=pyo.Binary), pyo.ConstraintList()
        for a, b in pairs:
            gap, is_first = case.S(model, b, 0) - case.S(model, a, 0), model.enters_first[a, b]
            model.gate.add(gap >= 12 - 2 * case.H * (1 - is_first))
            model.gate.add(-gap >= 12 - 2 * case.H * is_first)

    def constraints(hand):
        hand.m.add_no_overlap([hand.m.new_fixed_size_interval_var(hand.s[job, 0], 12, "") for job in case.J])

    def check(starts):
        assert all(abs(starts[a, 0] - starts[b, 0]) >= 12 - SLACK for a, b in pairs)

    return rows, constraints, check


def fair_shares(case):
    """Three customers share the jobs. The worst of their total tardinesses is minimised."""
    groups = [case.J[first::3] for first in range(3)]

    def rows(model):
        model.late, model.worst = pyo.Var(case.J, domain=pyo.NonNegativeReals), pyo.Var(domain=pyo.NonNegativeReals)
        model.fair = pyo.ConstraintList()
        for job in case.J:
            model.fair.add(model.late[job] >= case.C(model, job) - case.due[job])
        for group in groups:
            model.fair.add(model.worst >= sum(model.late[job] for job in group))
        model.objective.expr = model.worst

    def constraints(hand):
        worst = hand.m.new_int_var(0, case.n * case.H, "")
        for group in groups:
            hand.m.add(worst >= sum(hand.positive_part(hand.C[job] - case.due[job], case.H) for job in group))
        hand.m.minimize(worst)

    def check(starts):
        return max(sum(max(0, case.end(starts, job) - case.due[job]) for job in group) for group in groups)

    return rows, constraints, check


# Rules that the reading of structure was not developed on.
FURTHER = {
    rule.__name__: (kind, rule, {})
    for kind, rules in (("flow", (cleaning, trucks, places)), ("job", (flow_time, staggered, fair_shares)))
    for rule in rules
}

if __name__ == "__main__":
    Benchmark(__doc__, small, medium, large, further_medium, further_large, structured_medium, structured_large)
