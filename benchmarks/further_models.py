"""Four models from scratch that the recognition was not developed on. Each function draws a shop and its builder."""

import random
from itertools import combinations, pairwise, permutations, product

import pyomo.environ as pyo
from pyomo.gdp import Disjunct, Disjunction

import shopbound as sb


def open_shop(seed):
    """Completion times in a block for each job, mutable parameters, and the sum of the completions."""
    shop = sb.generate("open-shop", jobs=15, machines=8, density=0, seed=seed).replace(objective="total-completion")
    jobs, machines = range(15), range(8)

    def build(shop):
        m = pyo.ConcreteModel()
        m.p = pyo.Param(jobs, machines, mutable=True, initialize=lambda m, j, i: int(shop.times[j, i]))
        m.big = pyo.Param(mutable=True, initialize=100_000)

        @m.Block(jobs)
        def job(b, j):
            b.end, b.done = pyo.Var(machines, domain=pyo.NonNegativeReals), pyo.Var(domain=pyo.NonNegativeReals)
            b.begins = pyo.Constraint(machines, rule=lambda b, i: b.end[i] >= m.p[j, i])
            b.completes = pyo.Constraint(machines, rule=lambda b, i: b.done >= b.end[i])

        pairs = [(*a, *b) for a, b in combinations(product(jobs, machines), 2) if a[0] == b[0] or a[1] == b[1]]
        m.z, m.apart = pyo.Var(pairs, domain=pyo.Binary), pyo.ConstraintList()
        for j, i, k, r in pairs:
            lead = m.job[k].end[r] - m.job[j].end[i]
            m.apart.add(lead + m.big * (1 - m.z[j, i, k, r]) >= m.p[k, r])
            m.apart.add(m.big * m.z[j, i, k, r] - lead >= m.p[j, i])
        m.cost = pyo.Objective(expr=sum(m.job[j].done for j in jobs))

        def rows_of(m):
            ends = {(j, i): m.job[j].end[i].value for j, i in product(jobs, machines)}
            return [(shop.jobs[j], shop.machines[i], end - m.p[j, i].value, end) for (j, i), end in ends.items()]

        return m, rows_of

    return shop, build


def hybrid_flow_shop(seed):
    """Three identical machines at each of three stages, release dates, and the weight of the late jobs."""
    rng, jobs, stages, units = random.Random(seed), range(30), range(3), range(3)
    p = [[rng.randint(5, 60) for _ in stages] for _ in jobs]
    release, weights = [rng.randint(0, 150) for _ in jobs], [rng.randint(1, 9) for _ in jobs]
    due = [release[j] + int(sum(p[j]) * rng.uniform(1.1, 2)) for j in jobs]
    routes = [[{f"S{s}U{u}": p[j][s] for u in units} for s in stages] for j in jobs]
    shop = sb.JobShop(routes, release=release, due=due, weights=weights, objective="late-orders")

    def build(shop):
        m, big = pyo.ConcreteModel(), 150 + sum(map(sum, p))
        m.t = pyo.Var(jobs, stages, bounds=lambda m, j, s: (release[j], None))
        m.x, m.late = pyo.Var(jobs, stages, units, domain=pyo.Binary), pyo.Var(jobs, domain=pyo.Binary)
        m.same, m.first = (pyo.Var(list(combinations(jobs, 2)), stages, domain=pyo.Binary) for _ in range(2))
        m.rows = pyo.ConstraintList()
        for j, s in product(jobs, stages):
            m.rows.add(sum(m.x[j, s, :]) == 1)
            m.rows.add(m.t[j, s] + p[j][s] <= (m.t[j, s + 1] if s < 2 else due[j] + big * m.late[j]))
        for (j, k), s in product(combinations(jobs, 2), stages):
            for u in units:
                m.rows.add(m.same[j, k, s] >= m.x[j, s, u] + m.x[k, s, u] - 1)
            m.rows.add(m.t[k, s] >= m.t[j, s] + p[j][s] - big * (2 - m.same[j, k, s] - m.first[j, k, s]))
            m.rows.add(m.t[j, s] >= m.t[k, s] + p[k][s] - big * (1 - m.same[j, k, s] + m.first[j, k, s]))
        m.cost = pyo.Objective(expr=sum(weights[j] * m.late[j] for j in jobs))

        def rows_of(m):
            chosen = (key for key, x in m.x.items() if x.value > 0.5)
            return [(shop.jobs[j], f"S{s}U{u}", m.t[j, s].value, m.t[j, s].value + p[j][s], s) for j, s, u in chosen]

        return m, rows_of

    return shop, build


def just_in_time(seed):
    """Named disjuncts, jobs that return to a machine, limited waits, and earliness and tardiness in one equation."""
    rng, jobs, steps = random.Random(seed), range(15), range(6)
    routes = [[(f"M{rng.randrange(5)}", rng.randint(2, 30)) for _ in steps] for _ in jobs]
    due = [sum(time for _, time in route) + rng.randint(0, 250) for route in routes]
    objective = {"total-tardiness": 3, "total-earliness": 1}
    shop = sb.JobShop(routes, due=due, max_wait=40, objective=objective)

    def build(shop):
        m = pyo.ConcreteModel()
        m.start, m.rows = pyo.Var(jobs, steps, bounds=(0, 3000)), pyo.ConstraintList()
        m.finish = pyo.Expression(jobs, steps, rule=lambda m, j, k: m.start[j, k] + routes[j][k][1])
        m.early, m.tardy = (pyo.Var(jobs, domain=pyo.NonNegativeReals) for _ in range(2))
        for j in jobs:
            m.rows.add(m.finish[j, 5] - due[j] == m.tardy[j] - m.early[j])
            for k, following in pairwise(steps):
                m.rows.add((0, m.start[j, following] - m.finish[j, k], 40))
        rivals = [(*a, *b) for a, b in permutations(m.start, 2) if routes[a[0]][a[1]][0] == routes[b[0]][b[1]][0]]
        m.ahead = Disjunct(rivals)
        for key in rivals:
            m.ahead[key].holds = pyo.Constraint(expr=m.finish[key[:2]] <= m.start[key[2:]])
        once = [key for key in rivals if key[:2] < key[2:]]
        m.either = Disjunction(once, rule=lambda m, *key: [m.ahead[key], m.ahead[key[2:] + key[:2]]])
        m.cost = pyo.Objective(expr=sum(3 * m.tardy[j] + m.early[j] for j in jobs))

        def rows_of(m):
            return [(shop.jobs[j], routes[j][k][0], s.value, m.finish[j, k](), k) for (j, k), s in m.start.items()]

        return m, rows_of

    return shop, build


def successors(seed):
    """Unrelated machines with setups, and a binary for a job that directly follows another (Vallada and Ruiz 2011)."""
    rng, jobs, machines = random.Random(seed), range(1, 31), range(4)
    p = {(j, i): rng.randint(1, 99) for j in jobs for i in machines}
    setup = {(j, k, i): rng.randint(1, 49) * bool(j) for j in (0, *jobs) for k in jobs if j != k for i in machines}
    listed = [(f"M{i + 1}", f"J{j}", f"J{k}", time) for (j, k, i), time in setup.items() if j]
    shop = sb.ParallelMachines([[p[j, i] for i in machines] for j in jobs], setups=listed)

    def build(shop):
        m, big = pyo.ConcreteModel(), 5000
        m.x, m.rows = pyo.Var(list(setup), domain=pyo.Binary), pyo.ConstraintList()
        m.c, m.span = pyo.Var((0, *jobs), machines, domain=pyo.NonNegativeReals), pyo.Var()
        for j in jobs:
            m.rows.add(sum(m.x[:, j, :]) == 1)
            m.rows.add(sum(m.x[j, :, :]) <= 1)
        for i in machines:
            m.rows.add(sum(m.x[0, :, i]) <= 1)
            m.c[0, i].fix(0)
        for j, i in p:
            m.rows.add(sum(m.x[j, :, i]) <= sum(m.x[:, j, i]))
            m.rows.add(m.span >= m.c[j, i])
        for (j, k, i), time in setup.items():
            m.rows.add(m.c[k, i] + big * (1 - m.x[j, k, i]) >= m.c[j, i] + time + p[k, i])
        m.cost = pyo.Objective(expr=m.span)

        def rows_of(m):
            chosen = ((k, i) for (_, k, i), x in m.x.items() if x.value > 0.5)
            return [(f"J{k}", f"M{i + 1}", m.c[k, i].value - p[k, i], m.c[k, i].value) for k, i in chosen]

        return m, rows_of

    return shop, build


MODELS = (open_shop, hybrid_flow_shop, just_in_time, successors)
