"""A user's constraints, for our Pyomo models and for a CP-SAT model that is written by hand."""

import math
import random
from typing import NamedTuple

import pyomo.environ as pyo
from general_peers import PlainModel
from ortools.sat.python import cp_model
from peers import peer_result

import shopbound as sb

SLACK = 0.05


class Rules(NamedTuple):
    """Eight to twelve rows: `enough` of the `candidates` end by `noon`, and the others are by job."""

    deadlines: dict
    earliest: dict
    stays: dict
    summed: list
    cap: int
    candidates: list
    noon: int
    enough: int = 2


def rules_around(schedule, name):
    """Each row leaves the reference schedule about 5% of slack. The solvers are not shown that schedule."""
    rng, rows = random.Random(name), {}
    for row in sorted(schedule, key=lambda row: row.start):
        rows.setdefault(row.job, []).append(row)
    ends = {job: max(row.end for row in own) for job, own in rows.items()}

    def draw(least, most):
        return rng.sample(sorted(rows), rng.randint(least, most))

    def loose(value):
        return math.ceil(value * (1 + SLACK))

    summed, candidates = draw(3, 5), draw(4, 4)
    return Rules(
        {job: loose(ends[job]) for job in draw(2, 4)},
        {(job, rows[job][0].machine): int(rows[job][0].start * (1 - SLACK)) for job in draw(2, 3)},
        {(job, rows[job][0].machine): loose(ends[job] - rows[job][0].start) for job in draw(2, 3)},
        summed,
        loose(sum(ends[job] for job in summed)),
        candidates,
        loose(sorted(ends[job] for job in candidates)[1]),
    )


def add_rules(add, start, completion, binary, rules, big_m):
    """For Pyomo and for CP-SAT. `ordering` has no starts, so it takes the rows on completions alone."""
    for job, date in rules.deadlines.items():
        add(completion[job] <= date)
    for (job, machine), date in rules.earliest.items():
        add((start[job, machine] if start else completion[job]) >= date)
    for (job, machine), time in rules.stays.items() if start else ():
        add(completion[job] - start[job, machine] <= time)
    add(sum(completion[job] for job in rules.summed) <= rules.cap)
    for job in rules.candidates:
        add(completion[job] <= rules.noon + big_m * (1 - binary[job]))
    add(sum(binary[job] for job in rules.candidates) >= rules.enough)


def _horizon(instance):
    return int(instance.release.max() + instance.steps.time.sum())


def _starts(model, instance):
    """By job and machine. A job shop's model has them by job and step."""
    if not isinstance(instance, sb.JobShop):
        return dict(getattr(model, "start", {}).items())
    routes = zip(instance.jobs, instance.routes)
    return {(job, *step): model.start[job, item] for job, route in routes for item, step in enumerate(route)}


def with_rules(builder, instance, rules):
    model = builder(instance)
    model.rules, model.early = pyo.ConstraintList(), pyo.Var(rules.candidates, domain=pyo.Binary)
    add_rules(model.rules.add, _starts(model, instance), model.completion, model.early, rules, _horizon(instance))
    return model


def with_weighted_sum(builder, instance):
    """The user builds the model for the makespan, and then writes the instance's objective into it."""
    model = builder(instance.replace(objective="makespan", weights=None))
    weights = zip(instance.jobs, instance.weights.tolist())
    model.objective.expr = sum(weight * model.completion[job] for job, weight in weights)
    return model


class PlainOrders(PlainModel):
    def __init__(self, orders):
        self.model, self.options, horizon = cp_model.CpModel(), [], _horizon(orders)
        self.completion = {job: self.model.new_int_var(0, horizon, "") for job in orders.jobs}
        for job, times in zip(orders.jobs, orders.times.tolist()):
            for machine, time in zip(orders.machines, times):
                start = self.model.new_int_var(0, horizon, "")
                interval = self.model.new_fixed_size_interval_var(start, time, "")
                self.options.append((job, machine, start, start + time, None, True, interval))
            self.model.add_max_equality(self.completion[job], [row[3] for row in self.options if row[0] == job])
        for machine in orders.machines:
            self.model.add_no_overlap(row[6] for row in self.options if row[1] == machine)
        self.model.minimize(sum(weight * end for weight, end in zip(orders.weights.tolist(), self.completion.values())))


def by_hand(instance, rules, **limits):
    plain = (PlainOrders if isinstance(instance, sb.Orders) else PlainModel)(instance)
    start = {} if isinstance(instance, sb.Orders) else plain.start
    early = {job: plain.model.new_bool_var("") for job in rules.candidates}
    add_rules(plain.model.add, start, plain.completion, early, rules, _horizon(instance))
    rows, solver, proven = plain.solve(**limits)
    return peer_result(instance, rows, solver.best_objective_bound, proven)
