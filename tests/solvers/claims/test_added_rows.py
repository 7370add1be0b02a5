"""Random rows, bounds and domains on each builder, against an enumeration of the schedules."""

import itertools
import math
import random
import sys

import exact
import pyomo.environ as pyo
import pytest

import shopbound as sb

HORIZON = 9


def shop(kind, shape=(2, 2), **arguments):
    def make(rng):
        times = [[rng.randint(1, 2) for _ in range(shape[1])] for _ in range(shape[0])]
        return kind(times, **{"conflicts": [(0, 1)] * rng.randint(0, 1)} | arguments)

    return make


def unit_shop(rng):
    return sb.FlowShop([[1, 1]] * 3, rng.sample([(0, 1), (0, 2), (1, 2)], rng.randint(0, 2)))


def orders(objective):
    def make(rng):
        times = [[rng.randint(1, 3), rng.randint(0, 3)] for _ in range(3)]
        return sb.Orders(
            times, weights=rng.choices(range(1, 5), k=3), due=rng.sample(range(2, 8), 3), objective=objective
        )

    return make


def flexible(rng):
    return sb.FlexibleOrders([[rng.randint(1, 3) for _ in range(count)] for count in (2, 1, 1)], [1, 1])


BUILDERS = {
    "p1": (sb.models.p1, shop(sb.FlowShop)),
    "p2": (sb.models.p2, shop(sb.FlowShop, permutation=False, objective="total-completion")),
    "positional": (sb.models.positional, shop(sb.FlowShop, conflicts=None)),
    "disjunctive": (sb.models.disjunctive, shop(sb.OpenShop)),
    "time-indexed": (sb.models.time_indexed, shop(sb.FlowShop, objective="total-completion")),
    "p3": (sb.models.p3, unit_shop),
    "p4": (sb.models.p4, unit_shop),
    "p5": (sb.models.p5, unit_shop),
    "ordering": (sb.models.ordering, orders("total-tardiness")),
    "on-time": (sb.models.on_time, orders("late-orders")),
    "lp1": (sb.models.lp1, orders("total-completion")),
    "lp2": (sb.models.lp2, orders("total-completion")),
    "assignment": (sb.models.assignment, flexible),
}


def solutions(name, instance):
    """The completions and the cost of each schedule that the builder stands for."""
    if name == "on-time":
        for late in itertools.product((0, 1), repeat=3):
            sequence = sorted(range(3), key=lambda job: (late[job], instance.due[job]))
            loads = instance.times[sequence].cumsum(axis=0) * (instance.times[sequence] > 0)
            ends = [loads[sequence.index(job)].max() for job in range(3)]
            if all(late[job] or ends[job] <= instance.due[job] for job in range(3)):
                yield ends, instance.weights @ late
        return
    if isinstance(instance, sb.Orders | sb.FlexibleOrders):
        found = (exact.order_completions if isinstance(instance, sb.Orders) else exact.flexible_completions)(instance)
    else:
        found = unit_completions(name, instance) if len(instance.jobs) == 3 else timed_completions(instance)
    yield from ((ends, exact.cost(instance, ends)) for ends in set(found) if max(ends) <= HORIZON)


def unit_completions(name, instance):
    for ends in itertools.permutations(range(2, HORIZON + 1), 3):
        order = sorted(range(3), key=ends.__getitem__)
        idle = [ends[b] - ends[a] - 1 - ((a, b) in instance.conflicts) for a, b in itertools.pairwise(order)]
        if min(idle) >= 0 and (name != "p4" or (not any(idle) and min(ends) == 2)):
            yield ends


def timed_completions(instance):
    times, clash = instance.times.ravel().tolist(), len(instance.conflicts)
    pairs = [(0, 1), (2, 3), (0, 2), (1, 3)] + [(0, 3), (1, 2)] * clash
    for s in itertools.product(*(range(HORIZON + 1 - time) for time in times)):
        if any(s[a] < s[b] + times[b] and s[b] < s[a] + times[a] for a, b in pairs):
            continue
        keeps_route, keeps_order = s[0] < s[1] and s[2] < s[3], (s[0] < s[2]) == (s[1] < s[3])
        if isinstance(instance, sb.OpenShop) or (keeps_route and (keeps_order or not instance.permutation)):
            yield max(s[0] + times[0], s[1] + times[1]), max(s[2] + times[2], s[3] + times[3])


def add_rule(block, completion, rng, may_delay):
    """Adds a rule, and returns the test of it. Only the shops' models can be made to wait."""
    a, b = rng.sample(range(len(completion)), 2)
    late, early, top = rng.randint(4, HORIZON), rng.randint(2, 7), rng.choice([1e20, 1e30, sys.maxsize, 1e15, None])
    kinds = ["deadline", "range", "parameter", "fixed", "off", "closed block", "sum", "steps", "list", "count", "bound"]
    kind = rng.choice(kinds * 3 + ["wait", "lag", "tie"] * 5 * may_delay + ["empty range", "empty bounds"])
    print(kind, a, b, late, early, top)
    if kind in ("deadline", "off", "closed block"):
        block.row = pyo.Constraint(expr=completion[a] <= (late if kind == "deadline" else 1))
        if kind != "deadline":
            (block.row if kind == "off" else block).deactivate()
        return lambda ends: ends[a] <= late or kind != "deadline"
    if kind in ("range", "wait", "empty range"):
        low, high = {"range": (top and -top, late), "wait": (early, top), "empty range": (late + 1, late)}[kind]
        # Pyomo takes an empty range only if an end is a parameter.
        block.low = pyo.Param(initialize=low or 0, mutable=True)
        block.row = pyo.Constraint(expr=(block.low if kind == "empty range" else low, completion[a], high))
        return lambda ends: (low or 0) <= ends[a] <= (high or math.inf)
    if kind in ("parameter", "fixed", "bound", "empty bounds"):
        block.limit = pyo.Param(initialize=0, mutable=True) if kind == "parameter" else pyo.Var(bounds=(0, top))
        block.row = pyo.Constraint(expr=completion[a] <= block.limit)
        getattr(block.limit, {"parameter": "set_value", "fixed": "fix"}.get(kind, "setub"))(late)
        if kind == "empty bounds":
            block.limit.setlb(late + 1)
        return lambda ends: ends[a] <= late and kind != "empty bounds"
    if kind == "sum":
        block.row = pyo.Constraint(expr=completion[a] + 2 * completion[b] <= 2 * late + early)
        return lambda ends: ends[a] + 2 * ends[b] <= 2 * late + early
    if kind == "lag":
        block.row = pyo.Constraint(expr=completion[a] - completion[b] >= early - 4)
        return lambda ends: ends[a] - ends[b] >= early - 4
    if kind == "count":
        block.early = pyo.Var([a, b], domain=pyo.Binary)
        block.row = pyo.Constraint([a, b], rule=lambda _, j: completion[j] <= early + 20 * (1 - block.early[j]))
        block.enough = pyo.Constraint(expr=block.early[a] + block.early[b] >= 1)
        return lambda ends: min(ends[a], ends[b]) <= early
    values = range(early % 3, 24, 3) if kind != "list" else sorted(rng.sample(range(1, 12), 4))
    block.VALUES = pyo.Set(initialize=values) if kind == "list" else pyo.RangeSet(values[0], values[-1], 3)
    block.slot = pyo.Var(domain=block.VALUES)
    block.limit = pyo.Constraint(expr=block.slot <= late)
    block.row = pyo.Constraint(expr=completion[a] == block.slot if kind == "tie" else completion[a] <= block.slot)
    return lambda ends: any(ends[a] == v if kind == "tie" else ends[a] <= v for v in values if v <= late)


@pytest.mark.parametrize("name", BUILDERS)
def test_a_changed_model_means_what_pyomo_says(name, claim_seeds, count_cases):
    build, make = BUILDERS[name]
    for seed in claim_seeds(6):
        rng = random.Random(f"{name} {seed}")
        instance = make(rng)
        model, is_relaxation = build(instance, horizon=HORIZON), name.startswith("lp")
        model.rules, completion = pyo.Block(range(rng.randint(1, 3))), [model.completion[job] for job in instance.jobs]
        may_delay = isinstance(instance, sb.FlowShop | sb.OpenShop)
        rules = [add_rule(block, completion, rng, may_delay) for block in model.rules.values()]
        kept = [cost for ends, cost in solutions(name, instance) if all(rule(ends) for rule in rules)]
        for solver in ("auto", "highs", "cbc"):
            print(seed, solver, instance.arguments())
            result = sb.solve_model(model.clone(), solver, threads=1, time_limit=60)
            count_cases()
            if result.schedule is not None and name != "lp2":
                ends = [max(row.end for row in result.schedule if row.job == job) for job in instance.jobs]
                assert all(rule(ends) for rule in rules)
            if is_relaxation:
                assert not kept or (result.status != "infeasible" and result.bound <= min(kept))
            else:
                assert (result.status, result.objective) == (("optimal", min(kept)) if kept else ("infeasible", None))


@pytest.mark.parametrize("solver", ["auto", "highs", "cbc"])
def test_a_solution_that_calls_an_early_order_late_still_gives_a_schedule(solver):
    model = sb.models.on_time(sb.Orders([[3, 1], [1, 3], [1, 1]], due=[7, 5, 6], objective="late-orders"))
    model.first = pyo.Constraint(expr=model.completion["J3"] <= 1)
    model.all_by_five = pyo.Constraint(model.JOBS, rule=lambda m, job: m.completion[job] <= 5)
    result = sb.solve_model(model, solver)
    assert (result.status, result.objective) == ("optimal", 1)
    assert max(row.end for row in result.schedule if row.job == "J3") == 1


def test_what_cannot_be_honoured_is_refused_by_name():
    additions = {
        "is not linear": lambda m: pyo.Constraint(expr=m.makespan * m.completion["table"] <= 900),
        "LogicalConstraint": lambda m: pyo.LogicalConstraint(expr=pyo.lnot(m.flag)),
    }
    for (words, make), solver in itertools.product(additions.items(), ("auto", "highs")):
        model = sb.models.p1(sb.example())
        model.flag = pyo.BooleanVar()
        model.mine = make(model)
        with pytest.raises(sb.InputError, match=f"mine.*{words}"):
            sb.solve_model(model, solver)


def test_a_relaxed_p1_blames_no_added_constraint():
    model = sb.models.p1(sb.example())
    pyo.TransformationFactory("core.relax_integer_vars").apply_to(model)
    result = sb.solve_model(model, "highs")
    assert result.bound == pytest.approx(sb.lower_bound(sb.example(), "p1"), abs=1e-3)
    assert "was relaxed" in result.notes[0] and "added" not in " ".join(result.notes)


def test_a_relaxation_that_ran_out_of_time_is_marked():
    book = sb.generate("orders", jobs=300)
    assert sb.lower_bound(book, "lp1", time_limit=0).stopped
    assert not hasattr(sb.lower_bound(sb.example("bakery"), "lp1"), "stopped")
    assert sb.relax(sb.models.lp1(book), time_limit=0).status == "stopped"
