"""CP-SAT models as a user would first write them, with default parameters: for the sources' own problems."""

import math
import time
from functools import partial
from itertools import combinations, pairwise

import numpy as np
from ortools.sat.python import cp_model

import shopbound as sb


def plain_cp_sat(instance, time_limit, threads, seed):
    """Building the model is not counted against the limit, but a model that takes the limit to build is given up."""
    model, deadline = cp_model.CpModel(), time.monotonic() + time_limit
    build = {"orders": _orders, "flexible-orders": _flexible}.get(instance.problem, _shop)
    try:
        rows_from, unit = build(model, instance, deadline)
    except TimeoutError:
        return peer_result(instance, None, None, False)
    solver = cp_model.CpSolver()
    solver.parameters.max_time_in_seconds, solver.parameters.num_workers = time_limit, threads
    solver.parameters.random_seed = seed
    status = solver.solve(model)
    rows = rows_from(solver.value) if status in (cp_model.OPTIMAL, cp_model.FEASIBLE) else None
    return peer_result(instance, rows, solver.best_objective_bound / unit, status == cp_model.OPTIMAL)


def peer_result(instance, rows, bound, proven):
    schedule = None if rows is None else sb.Schedule(rows)
    objective = None if rows is None else sb.check(instance, schedule)
    status = "unknown" if rows is None else "optimal" if proven else "feasible"
    bound = objective if proven else bound
    return sb.Result(status=status, objective=objective, bound=bound, method="peer", seconds=0, schedule=schedule)


def _until(deadline, entries):
    for entry in entries:
        if time.monotonic() > deadline:
            raise TimeoutError
        yield entry


def _intervals(model, instance):
    times, horizon = instance.times.tolist(), int(instance.release.max() + instance.times.sum())
    start, interval = {}, {}
    for job, machine in np.argwhere(instance.times).tolist():
        start[job, machine] = model.new_int_var(int(instance.release[job]), horizon, "")
        interval[job, machine] = model.new_fixed_size_interval_var(start[job, machine], times[job][machine], "")
    for machine in range(len(instance.machines)):
        model.add_no_overlap(interval[job, machine] for job in range(len(times)) if times[job][machine])

    def rows_from(value):
        jobs, machines = instance.jobs, instance.machines
        return [(jobs[j], machines[i], value(s), value(s) + times[j][i]) for (j, i), s in start.items()]

    return start, interval, horizon, rows_from


def _shop(model, shop, deadline):
    start, interval, horizon, rows_from = _intervals(model, shop)
    times, makespan = shop.times.tolist(), model.new_int_var(0, horizon, "")
    routes = [np.flatnonzero(row).tolist() for row in shop.times]
    for job, route in enumerate(routes):
        model.add_no_overlap(interval[job, machine] for machine in route)
        for machine in route:
            model.add(start[job, machine] + times[job][machine] <= makespan)
        for machine, following in pairwise(route if shop.problem == "flow-shop" else ()):
            model.add(start[job, machine] + times[job][machine] <= start[job, following])
    for pair in _until(deadline, shop.conflicts):
        model.add_no_overlap(interval[job, machine] for job in pair for machine in routes[job])
    if getattr(shop, "permutation", False) and len(shop.machines) == 2 and not len(shop.conflicts):
        rows_from = partial(_in_first_machines_order, shop, start)
    elif getattr(shop, "permutation", False):
        for a, b in _until(deadline, combinations(range(len(times)), 2)):
            a_first = model.new_bool_var("")
            for machine in set(routes[a]) & set(routes[b]):
                model.add(start[a, machine] + times[a][machine] <= start[b, machine]).only_enforce_if(a_first)
                model.add(start[b, machine] + times[b][machine] <= start[a, machine]).only_enforce_if(~a_first)
    model.minimize(makespan)
    return rows_from, 1


def _in_first_machines_order(shop, start, value):
    """On two machines without conflicts one order loses nothing, so the model need not pay for it."""
    rows, free = [], 0
    for job in sorted(range(len(shop.jobs)), key=lambda job: value(start[job, 0])):
        begin, (first, second) = value(start[job, 0]), shop.times[job].tolist()
        free = max(free, begin + first) + second
        rows.append((shop.jobs[job], shop.machines[0], begin, begin + first))
        rows.append((shop.jobs[job], shop.machines[1], free - second, free))
    return rows


def _orders(model, orders, deadline):
    start, _, horizon, rows_from = _intervals(model, orders)
    costs = [model.new_int_var(0, 1 if orders.objective == "late-orders" else horizon, "") for _ in orders.jobs]
    for (job, machine), variable in _until(deadline, start.items()):
        end = variable + int(orders.times[job, machine])
        if orders.objective == "late-orders":
            model.add(end <= int(orders.due[job])).only_enforce_if(~costs[job])
        else:
            model.add(costs[job] >= end - (int(orders.due[job]) if orders.objective == "total-tardiness" else 0))
    model.minimize(sum(weight * cost for weight, cost in zip(orders.weights.tolist(), costs)))
    return rows_from, 1


def _flexible(model, orders, deadline):
    """With speeds, durations are rounded up to a thousandth; the schedule is then closed up, and there is no bound."""
    speeds = orders.speeds.tolist()
    unit = 1 if max(speeds) == 1 else 1000
    horizon = math.ceil(sum(items.sum() + len(items) for items in orders.times) * unit / min(speeds))
    ends = [model.new_int_var(0, horizon, "") for _ in orders.jobs]
    choices, on_machine = [], [[] for _ in speeds]
    for job, items in _until(deadline, enumerate(orders.times)):
        for item, work in enumerate(items.tolist()):
            start, options = model.new_int_var(0, horizon, ""), [model.new_bool_var("") for _ in speeds]
            model.add_exactly_one(options)
            for machine, chosen in enumerate(options):
                length = math.ceil(work * unit / speeds[machine])
                on_machine[machine].append(model.new_optional_fixed_size_interval_var(start, length, chosen, ""))
                model.add(ends[job] >= start + length).only_enforce_if(chosen)
                choices.append((start, chosen, job, item, machine, work / speeds[machine]))
    for intervals in on_machine:
        model.add_no_overlap(intervals)
    model.minimize(sum(weight * end for weight, end in zip(orders.weights.tolist(), ends)))

    def rows_from(value):
        free, rows = [0] * len(speeds), []
        for _, _, job, item, machine, length in sorted((c for c in choices if value(c[1])), key=lambda c: value(c[0])):
            rows.append((orders.jobs[job], orders.machines[machine], free[machine], free[machine] + length, item))
            free[machine] += length
        return rows

    return rows_from, unit if unit == 1 else math.inf
