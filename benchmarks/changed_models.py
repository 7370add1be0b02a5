"""Models with a user's rows or objective: auto beside HiGHS alone, and CP-SAT with the same rows written by hand."""

import math
import random
from dataclasses import replace
from functools import partial
from itertools import product
from typing import NamedTuple

import pyomo.environ as pyo
from common import THREADS, Benchmark, seed_of
from general_peers import PlainModel
from ortools.sat.python import cp_model
from peers import peer_result

import shopbound as sb

SLACK = 0.05
REFERENCE_SEED = 99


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


def by_model(builder, solver, rules_of, instance, **limits):
    """Building the model is the user's time, and is free. Without rules, the user writes the weighted sum."""
    if rules_of is None:
        model = builder(instance.replace(objective="makespan", weights=None))
        weights = zip(instance.jobs, instance.weights.tolist())
        model.objective.expr = sum(weight * model.completion[job] for job, weight in weights)
    else:
        model = with_rules(builder, instance, rules_of[instance])
    result = sb.solve_model(model, solver, **limits)
    # A row may hold a completion variable above the order's end. The table compares schedules.
    objective = result.schedule and sb.check(instance, result.schedule)
    return replace(result, objective=objective, details={"seconds": result.seconds})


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


def by_hand(rules_of, instance, **limits):
    plain = (PlainOrders if isinstance(instance, sb.Orders) else PlainModel)(instance)
    if rules_of is not None:
        rules, start = rules_of[instance], {} if isinstance(instance, sb.Orders) else plain.start
        early = {job: plain.model.new_bool_var("") for job in rules.candidates}
        add_rules(plain.model.add, start, plain.completion, early, rules, _horizon(instance))
    rows, solver, proven = plain.solve(**limits)
    return peer_result(instance, rows, solver.best_objective_bound, proven)


def _run(benchmark, title, builder, instances, seconds, peer_step=1, has_rules=True):
    """`above best` is the excess over the reference schedule."""
    references = {
        name: benchmark.kept(
            name, partial(sb.solve, case, time_limit=seconds / 4, threads=THREADS, seed=REFERENCE_SEED)
        )
        for name, case in instances.items()
    }
    rules = {case: rules_around(references[name].schedule, name) for name, case in instances.items()}
    rules = rules if has_rules else None
    peers = {"HiGHS alone": partial(by_model, builder, "highs", rules), "CP-SAT by hand": partial(by_hand, rules)}
    best = {name: result.objective for name, result in references.items()}
    ours = {"auto": partial(by_model, builder, "auto", rules)}
    benchmark.run(title, instances, seconds, ours, peers=peers, peer_step=peer_step, best=best)


def _flow_shops(grid):
    names = {f"n={n} m={m} p={p} #{copy}": {"jobs": n, "machines": m, "density": p} for n, m, p, copy in grid}
    return {name: sb.generate("flow-shop", seed=seed_of(name), **size) for name, size in names.items()}


def _larger_flow_shops(benchmark):
    sizes = enumerate(product((20, 50, 100), (5, 10), range(4 if benchmark.full else 1)))
    return _flow_shops((n, m, (0.2, 0.5, 0.3)[turn % 3], copy) for turn, (n, m, copy) in sizes)


def p1(benchmark):
    _run(benchmark, "Changed P1, 20 to 100 jobs", sb.models.p1, _larger_flow_shops(benchmark), 30)


def p1_small(benchmark):
    instances = _flow_shops(product([14], (2, 3, 4, 5), (0.1, 0.2, 0.3, 0.5, 0.8), range(3 if benchmark.full else 1)))
    _run(benchmark, "Changed P1, 14 jobs", sb.models.p1, instances, 60, peer_step=4)


def p1_sum(benchmark):
    instances = {
        name: shop.replace(objective="total-completion", weights=random.Random(name).choices(range(1, 11), k=count))
        for name, shop in _larger_flow_shops(benchmark).items()
        for count in [len(shop.jobs)]
    }
    _run(benchmark, "P1 with the user's weighted sum", sb.models.p1, instances, 20, has_rules=False)


def ordering(benchmark):
    names = {f"m={m} #{copy}": m for m, copy in product((2, 5, 10), range(7 if benchmark.full else 1))}
    instances = {name: sb.generate("orders", seed=seed_of(name), jobs=50, machines=m) for name, m in names.items()}
    _run(benchmark, "Changed ordering, 50 orders", sb.models.ordering, instances, 30, peer_step=2)


def disjunctive(benchmark):
    kinds = product(("open-shop", "job-shop"), (0, 0.3), range(5 if benchmark.full else 1))
    instances = {
        (name := f"{family} p={density} #{copy}"): sb.generate(
            family, seed=seed_of(name), jobs=10, machines=10, density=density
        )
        for family, density, copy in kinds
    }
    _run(benchmark, "Changed disjunctive, 10 by 10", sb.models.disjunctive, instances, 30, peer_step=2)


if __name__ == "__main__":
    Benchmark(__doc__, p1, p1_small, p1_sum, ordering, disjunctive)
