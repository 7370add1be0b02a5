"""Job shops as people write them in Pyomo, in several styles. Each takes a job shop, flexible or not."""

from itertools import combinations, pairwise

import pyomo.environ as pyo
from pyomo.gdp import Disjunction


class Data:
    """An operation is (job, step). `times` has its time on each of its machines."""

    def __init__(self, shop, big_m=None):
        self.shop, self.jobs = shop, range(len(shop.jobs))
        self.times = {(job, k): step for job, route in enumerate(shop.routes) for k, step in enumerate(route)}
        self.operations, self.options = list(self.times), [(*a, i) for a, own in self.times.items() for i in own]
        self.last = [(job, len(route) - 1) for job, route in enumerate(shop.routes)]
        self.in_turn = [(a, b) for a, b in pairwise(self.operations) if a[0] == b[0]]
        pairs = ((a, b) for a, b in combinations(self.operations, 2) if a[0] != b[0])
        self.meetings = [(a, b, i) for a, b in pairs for i in self.times[a] if i in self.times[b]]
        self.pairs = list(dict.fromkeys((a, b) for a, b, _ in self.meetings))
        self.release, self.horizon = shop.release.tolist(), shop.horizon
        self.big_m = big_m or shop.horizon

    def setup(self, a, b, machine):
        shop = self.shop
        return shop.setups_between(shop.machines.index(machine), a[0], b[0]).item() if shop.has_setups else 0

    def model(self):
        """With `on`, which is 1 for the machine that an operation takes."""
        m = pyo.ConcreteModel()
        m.x = pyo.Var([(*a, i) for a, own in self.times.items() if len(own) > 1 for i in own], domain=pyo.Binary)
        m.one_machine, m.route, m.turns = pyo.ConstraintList(), pyo.ConstraintList(), pyo.ConstraintList()
        for a in (a for a, own in self.times.items() if len(own) > 1):
            m.one_machine.add(sum(m.x[a, i] for i in self.times[a]) == 1)
        return m

    def on(self, m, a, machine):
        return m.x[a, machine] if len(self.times[a]) > 1 else 1

    def time(self, m, a):
        return sum(time * self.on(m, a, machine) for machine, time in self.times[a].items())

    def finish(self, m, start, end, with_routes=True):
        """Adds the routes and the objective. `start` and `end` give an operation's expressions."""
        for a, b in self.in_turn if with_routes else ():
            m.route.add(end(a) <= start(b))
        for job in (job for job in self.jobs if self.release[job]):
            m.route.add(start((job, 0)) >= self.release[job])
        if self.shop.objective == "makespan":
            m.makespan = pyo.Var(domain=pyo.NonNegativeReals)
            m.ends = pyo.Constraint(self.last, rule=lambda m, *a: m.makespan >= end(a))
            m.cost = pyo.Objective(expr=m.makespan)
        else:
            due, weights = self.shop.due.tolist(), self.shop.weights.tolist()
            m.late = pyo.Var(self.jobs, domain=pyo.NonNegativeReals)
            m.is_late = pyo.Constraint(self.jobs, rule=lambda m, job: m.late[job] >= end(self.last[job]) - due[job])
            m.cost = pyo.Objective(expr=sum(weights[job] * m.late[job] for job in self.jobs))

        def rows_of(m):
            for a, times in self.times.items():
                machine = max(times, key=lambda i: pyo.value(self.on(m, a, i)))
                begin = round(pyo.value(start(a)), 6)
                yield self.shop.jobs[a[0]], machine, begin, begin + times[machine], a[1]

        return m, lambda m: list(rows_of(m))


def starts(d):
    """Start times, and one binary for a pair (Manne 1960)."""
    m = d.model()
    m.s, m.y = pyo.Var(d.operations, domain=pyo.NonNegativeReals), pyo.Var(d.pairs, domain=pyo.Binary)
    for a, b, i in d.meetings:
        apart = 2 - d.on(m, a, i) - d.on(m, b, i)
        m.turns.add(m.s[a] + d.times[a][i] + d.setup(a, b, i) <= m.s[b] + d.big_m * (1 - m.y[a, b] + apart))
        m.turns.add(m.s[b] + d.times[b][i] + d.setup(b, a, i) <= m.s[a] + d.big_m * (m.y[a, b] + apart))
    return d.finish(m, lambda a: m.s[a], lambda a: m.s[a] + d.time(m, a))


def ends(d):
    """End times, and two binaries for a pair on each machine."""
    m, both = d.model(), [key for a, b, i in d.meetings for key in ((a, b, i), (b, a, i))]
    m.c, m.y = pyo.Var(d.operations, bounds=(0, d.horizon)), pyo.Var(both, domain=pyo.Binary)
    m.one_first = pyo.ConstraintList()
    for a, b, i in d.meetings:
        m.one_first.add(m.y[a, b, i] + m.y[b, a, i] == 1)
    for a, b, i in both:
        off = 3 - m.y[a, b, i] - d.on(m, a, i) - d.on(m, b, i)
        m.turns.add(m.c[b] >= m.c[a] + d.setup(a, b, i) + d.times[b][i] - d.big_m * off)
    m.begins = pyo.Constraint(d.jobs, rule=lambda m, job: m.c[job, 0] >= d.time(m, (job, 0)))
    return d.finish(m, lambda a: m.c[a] - d.time(m, a), lambda a: m.c[a])


def linked(d):
    """Starts, durations and ends; sharing a machine forces one of two binaries (Birgin et al. 2014)."""
    m, both = d.model(), [key for a, b in d.pairs for key in ((a, b), (b, a))]
    m.s, m.p, m.e = (pyo.Var(d.operations, domain=pyo.NonNegativeReals) for _ in range(3))
    m.y, m.meets = pyo.Var(both, domain=pyo.Binary), pyo.ConstraintList()
    m.lasts = pyo.Constraint(d.operations, rule=lambda m, *a: m.p[a] == d.time(m, a))
    m.is_end = pyo.Constraint(d.operations, rule=lambda m, *a: m.e[a] == m.s[a] + m.p[a])
    for a, b, i in d.meetings:
        m.meets.add(m.y[a, b] + m.y[b, a] >= d.on(m, a, i) + d.on(m, b, i) - 1)
    for a, b in both:
        m.turns.add(m.e[a] - d.big_m * (1 - m.y[a, b]) <= m.s[b])
    return d.finish(m, lambda a: m.s[a], lambda a: m.e[a])


def copies(d):
    """A start and an end on each machine, which are 0 unless it is chosen (Özgüven et al. 2010)."""
    m = d.model()
    m.s, m.c = (pyo.Var(d.options, domain=pyo.NonNegativeReals) for _ in range(2))
    m.y, m.runs = pyo.Var(d.meetings, domain=pyo.Binary), pyo.ConstraintList()
    for a, times in d.times.items():
        for i, time in times.items():
            m.runs.add(m.s[a, i] + m.c[a, i] <= 2 * d.horizon * d.on(m, a, i))
            m.runs.add(m.c[a, i] >= m.s[a, i] + time - d.big_m * (1 - d.on(m, a, i)))
    for a, b, i in d.meetings:
        m.turns.add(m.s[a, i] >= m.c[b, i] - d.big_m * m.y[a, b, i])
        m.turns.add(m.s[b, i] >= m.c[a, i] - d.big_m * (1 - m.y[a, b, i]))
    return d.finish(m, lambda a: sum(m.s[a, i] for i in d.times[a]), lambda a: sum(m.c[a, i] for i in d.times[a]))


def gdp(d):
    """A disjunction for each pair on a machine."""
    m = d.model()
    m.s = pyo.Var(d.operations, bounds=(0, d.horizon))

    def either(m, number):
        a, b, i = d.meetings[number]
        sides = [[m.s[u] + d.times[u][i] + d.setup(u, v, i) <= m.s[v]] for u, v in ((a, b), (b, a))]
        has_choice = len(d.times[a]) + len(d.times[b]) > 2
        return [*sides, [d.on(m, a, i) + d.on(m, b, i) <= 1]] if has_choice else sides

    m.either = Disjunction(range(len(d.meetings)), rule=either)
    return d.finish(m, lambda a: m.s[a], lambda a: m.s[a] + d.time(m, a))


def hull(d):
    """The same after Pyomo's hull transformation."""
    m, rows_of = gdp(d)
    pyo.TransformationFactory("gdp.hull").apply_to(m)
    return m, rows_of


def surplus(d):
    """Whole start times, with a surplus variable in place of a pair's second row (Liao and You 1992)."""
    m = d.model()
    m.s, m.y = pyo.Var(d.operations, domain=pyo.NonNegativeIntegers), pyo.Var(d.meetings, domain=pyo.Binary)
    m.q = pyo.Var(d.meetings, domain=pyo.NonNegativeReals)
    for a, b, i in d.meetings:
        apart = d.big_m * (2 - d.on(m, a, i) - d.on(m, b, i))
        lead = m.s[a] - m.s[b] - d.times[b][i] - d.setup(b, a, i)
        m.turns.add(d.big_m * m.y[a, b, i] + lead + apart == m.q[a, b, i])
        both = d.times[a][i] + d.times[b][i] + d.setup(a, b, i) + d.setup(b, a, i)
        m.turns.add(m.q[a, b, i] <= d.big_m - both + 2 * apart)
    return d.finish(m, lambda a: m.s[a], lambda a: m.s[a] + d.time(m, a))


STYLES = {style.__name__: style for style in (starts, ends, linked, copies, gdp, surplus)}
