"""Small shops with each pair of rules and each objective, and what every claim about one must withstand."""

import copy
import itertools
import math
import random
from fractions import Fraction
from functools import cached_property

import pyomo.environ as pyo
from exact_rules import CHANGEOVER_RULES, OLDER_RULES, RULES, TERMS, Search, drawn_shop

import shopbound as sb
from shopbound.data.files.json_format import instance_draft
from shopbound.solvers.certificates.certifying import Certifier
from shopbound.solvers.engine import Budget, Run
from shopbound.solvers.engine.bound_reason import _Evidence
from shopbound.solvers.engine.work import WorkBudget
from shopbound.solvers.shops.bounds.one_machine import Groups
from shopbound.solvers.shops.bounds.shaving import shaving_bounds
from shopbound.solvers.shops.general.searches import Searches
from shopbound.solvers.shops.network.lowering import network_of

ALL_RULES = (*RULES, *OLDER_RULES, "own hours")
COMBINATIONS = list(itertools.product(itertools.combinations(ALL_RULES, 2), TERMS))
# A pair with a rule of changeovers takes three of the terms, in turn.
_WITH_CHANGEOVERS = [*itertools.product(CHANGEOVER_RULES, ALL_RULES), *itertools.combinations(CHANGEOVER_RULES, 2)]
COMBINATIONS += zip(3 * _WITH_CHANGEOVERS, itertools.cycle(TERMS))
# The first are searched exhaustively. On the others the methods are held against each other's checked schedules.
TINY_SHAPES = ((2, 1), (2, 2), (1, 1, 1), (2, 1, 1), (3, 1), (2, 0, 1))
SMALL_SHAPES = ((1, 2, 2), (2, 2, 2), (3, 2, 1), (1, 1, 1, 1, 2), (2, 0, 3, 1))
QUICK = {"threads": 1, "time_limit": 60}
ALWAYS = "Mon-Sun 00:00-24:00"


class Draw:
    """`document` states own hours as the breaks and absences of the first week, and `shop` as a calendar."""

    def __init__(self, seed):
        (pair, term), self.rng = COMBINATIONS[seed % len(COMBINATIONS)], random.Random(f"pairs {seed}")
        self.rules = {*pair, *self.rng.sample(ALL_RULES, self.rng.choice([0, 0, 1, 2]))}
        if self.rules & set(CHANGEOVER_RULES):
            self.rules |= {"setups", *self.rng.sample(CHANGEOVER_RULES, self.rng.choice([0, 1, 2]))}
        self.is_tiny = self.rng.random() < 0.6
        shapes, high = (TINY_SHAPES, 2) if self.is_tiny else (SMALL_SHAPES, self.rng.choice([3, 7]))
        drawn = self.rules | ({"breaks"} if "own hours" in self.rules else set())
        self.document = drawn_shop(f"pairs {seed}", shapes, high, drawn, term)
        if "needs" in self.rules and self.rng.random() < 0.5:
            # A crew that does one thing at a time, and is always there.
            self.document["absences"]["crew"] = []
            for needs in (needs for job in self.document["jobs"] for needs in job["needs"]):
                needs["crew"] = 2 * bool(needs["crew"])
        self.horizon = int(instance_draft(self.document).build().horizon) + 2
        stated = with_own_hours(self.document, "breaks" in self.rules) if "own hours" in self.rules else self.document
        self.shop = instance_draft(stated).build()

    @cached_property
    def search(self):
        return Search(self.document, self.horizon)

    @cached_property
    def result(self):
        return sb.solve(self.shop, **QUICK)

    @property
    def optimum(self):
        return math.inf if self.result.objective is None else self.result.objective

    def perhaps_pinned(self):
        """With most rows of an optimum fixed, a bound has no slack in which a false premise could hide."""
        if self.result.schedule is None or self.rng.random() < 0.5:
            return self.shop
        rows = [row[:5] for row in self.result.schedule if row in self.shop.fixed or self.rng.random() < 0.8]
        return self.shop.replace(fixed=rows)


def with_own_hours(document, keeps_a_break):
    def hours(windows):
        edges = [0, *(edge for window in windows for edge in window[:2]), 7 * 24]
        spans = [(a, b) for a, b in zip(edges[::2], edges[1::2]) if a < b]
        days = (
            (name, [(max(a - 24 * day, 0), min(b - 24 * day, 24)) for a, b in spans])
            for day, name in enumerate(("Mon", "Tue", "Wed", "Thu", "Fri", "Sat", "Sun"))
        )
        texts = ((name, ",".join(f"{a:02}:00-{b:02}:00" for a, b in own if a < b)) for name, own in days)
        return "; ".join(f"{name} {text}" for name, text in texts if text)

    stated = copy.deepcopy(document)
    own = {machine: windows[keeps_a_break:] for machine, windows in stated["breaks"].items()}
    stated["breaks"] = {machine: windows[:keeps_a_break] for machine, windows in stated["breaks"].items()}
    stated["calendar"] = {"origin": "2027-03-01", "unit": "hours", "open": ALWAYS}
    stated["calendar"]["machines"] = {machine: hours(windows) for machine, windows in own.items()}
    if whole_crew := [row for row in stated.get("absences", {}).get("crew", ()) if row[2] == 2]:
        stated["calendar"]["crews"] = {"crew": hours(whole_crew)}
        stated["absences"]["crew"] = [row for row in stated["absences"]["crew"] if row[2] != 2]
    return stated


def doubled(document):
    """The same shop in half ticks. Its objective is twice the other's."""

    def twice(value):
        if isinstance(value, dict):
            return {key: twice(own) for key, own in value.items()}
        return list(map(twice, value)) if isinstance(value, list) else value and 2 * value

    other = copy.deepcopy(document)
    for job in other["jobs"]:
        job |= {key: twice(job[key]) for key in job.keys() & {"route", "times", "release", "due", "deadline"}}
        job |= {key: twice(job[key]) for key in job.keys() & {"min_wait", "max_wait"}}
    other |= {key: twice(other[key]) for key in other.keys() & {"breaks", "downtime", "setups"}}
    for row in itertools.chain.from_iterable(other.get("absences", {}).values()):
        row[:2] = twice(row[:2])
    for row in other.get("attribute_setups", ()):
        row["time"] *= 2
    for row in other.get("fixed", ()):
        row |= {"start": 2 * row["start"], "end": 2 * row["end"]}
    other["objective"] = {name: (1 + (name == "late-orders")) * own for name, own in other["objective"].items()}
    return other


def hold_the_verdict(draw):
    """`optimal` and `infeasible` speak of all that `check` accepts, also between the ticks."""
    assert draw.result.status in ("optimal", "infeasible")
    assert draw.result.schedule is None or sb.check(draw.shop, draw.result) == draw.optimum
    # Each figure that `why not better` may give is a bound by itself.
    assert all(value <= draw.optimum + 1e-9 for value, _ in _Evidence(draw.shop, None).witnesses())
    if not draw.is_tiny:
        return
    assert next(draw.search.better_than(draw.optimum), None) is None
    if "breaks" in draw.document and len(draw.search.steps) <= 3:
        halves = Search(doubled(draw.document), 2 * draw.horizon)
        for rows in itertools.islice(halves.better_than(2 * draw.optimum), 20):
            between = [(job, machine, a / 2, b / 2, *item) for job, machine, a, b, *item in halves.as_schedule(rows)]
            assert {found.rule for found in sb.violations(draw.shop, between)} == {"break"}, between


def hold_the_bounds(draw):
    shop = draw.perhaps_pinned()
    entries = [entry for entry in sb.methods(shop) if entry.gives_bound]
    # A model that lasts for weeks of own hours would take too long to build.
    models = [entry for entry in entries if entry.kind != "bound" and "own hours" not in draw.rules]
    for entry in [entry for entry in entries if entry.kind == "bound"] + draw.rng.sample(models, bool(models)):
        run = Run(shop.in_ticks(), WorkBudget(0.02, Budget(60)), options=entry.settled_options({}))
        bound = entry.bound(run)
        assert (bound if math.isinf(bound) else Fraction(bound) * shop.objective_tick) <= draw.optimum, entry.name
    # A good schedule keeps shaving from trying any value above it, which would hide a false refutation.
    groups = Groups(network_of(shop.in_ticks()))
    for bound in shaving_bounds(groups, groups.bound(), lambda: math.inf, WorkBudget(0.02, Budget(60))):
        assert bound * shop.objective_tick <= draw.optimum, "shaving"
    run = Run(shop.in_ticks(), WorkBudget(0.005, Budget(60)))
    (searches := Searches(run)).start(0.2)
    searches.anneal(0, run.budget)
    assert run.schedule is None or run.objective * shop.objective_tick >= draw.optimum


def hold_the_certificate(draw):
    """It is not told the optimum, so it claims all that its witnesses prove."""
    shop = draw.perhaps_pinned()
    certificate = Certifier(shop, seconds=0.02)()
    assert sb.verify(shop, certificate) <= draw.optimum


def as_report(rows, now):
    return [
        {key: row[key] for key in row.keys() & {"job", "machine", "item", "start"}}
        | ({"end": row["end"]} if row["end"] <= now else {"remaining": row["end"] - max(now, row["start"])})
        for row in rows
    ]


def hold_the_replanning(draw):
    """From a past that kept every rule, and from one that did not."""
    if draw.result.schedule is None:
        return
    rng, shop, old = draw.rng, draw.shop, draw.result.schedule
    now = rng.randint(1, int(old.ends.max()))
    started = [row for row in old.to_dicts() if row["start"] < now]
    if rng.random() < 0.4:
        # The old plan is still the best, and its own past ties it to nothing that it cannot keep.
        facts = [row | {"state": "done" if row["end"] <= now else "running"} for row in started]
        plan = facts + [row for row in old.to_dicts() if row["start"] >= now]
        new = sb.replan(shop, plan, now, **QUICK)
        assert (new.status, new.objective, new.schedule.waived) == ("optimal", draw.optimum, None)
        assert sb.check(shop, plan) == sb.check(shop, new.schedule.with_columns(states=None)) == draw.optimum
        for other in neighbours(shop, new.schedule, now, rng):
            as_a_whole = {found.rule for found in sb.violations(shop, other.with_columns(states=None))}
            assert bool(sb.violations(shop, other)) == bool(as_a_whole), other.to_dicts()
        return
    now, done = now + rng.choice([0, 0, 0.5]), None
    if rng.random() < 0.6:
        shift = rng.choice([0, 0, 0.5, -0.5, -3])
        reported = [row for row in started if rng.random() < 0.85] + rng.sample(old.to_dicts(), rng.random() < 0.2)
        spans = {(row["job"], row["machine"], row.get("item")): row for row in reported}.values()
        starts = [min(now, row["start"] + shift) for row in spans]
        rows = (
            row | {"start": a, "end": max(a + 0.5, row["end"] + shift + rng.randint(-1, 1))}
            for row, a in zip(spans, starts)
        )
        done = as_report(rows, now)
    if rng.random() < 0.5:
        begin = math.ceil(now) + rng.randint(0, 2)
        lost = {rng.choice(shop.machines): [[begin, begin + rng.randint(1, 6)]]}
        shop = shop.replace(
            downtime=[(name, *own) for part in (shop.downtime, lost) for name in part for own in part[name]]
        )
    new = sb.replan(shop, old, now, done=done, freeze=rng.choice([None, None, None, 2]), **QUICK)
    if new.schedule is None:
        limits = {"deadline", "fixed", "own hours"} & draw.rules or ("setups" in draw.rules and shop.steps.job.size)
        assert new.status == "infeasible" and (limits or any("frozen" in note for note in new.notes))
        return
    assert new.bound <= sb.check(shop, new) == new.objective
    assert (new.schedule.waived is not None) == any("waived" in note for note in new.notes)
    now = math.ceil(now) if any("for starts from" in note for note in new.notes) else now
    for other in neighbours(shop, new.schedule, now, rng) if "frozen" not in new.details else ():
        assert sb.violations(shop, other) or sb.check(shop, other) >= new.bound, other.to_dicts()


def neighbours(shop, plan, now, rng):
    """Plans in which some of the rows that are still to come have moved a little."""
    is_free = (plan.starts >= now) & (True if plan.states is None else ~plan.states.astype(bool))
    for _ in range(6 * is_free.any()):
        step = rng.choice([1, 1, 2, 0.5])
        shifts = [rng.choice([0, -step, -step, step]) * free for free in is_free.tolist()]
        if (plan.starts + shifts)[is_free].min() >= now:
            yield plan.with_columns(starts=plan.starts + shifts, ends=plan.ends + shifts)


def one_truck(model, rng):
    """A resource on variables that have a cost."""
    pairs, gap = list(itertools.combinations(model.JOBS, 2)), rng.choice([1, 2, 3.5])
    model.ship, model.first = pyo.Var(model.JOBS, bounds=(0, 150)), pyo.Var(pairs, domain=pyo.Binary)
    for job in model.JOBS:
        model.rules.add(model.ship[job] >= model.completion[job])
    for j, k in pairs:
        model.rules.add(model.ship[j] + gap <= model.ship[k] + 200 * (1 - model.first[j, k]))
        model.rules.add(model.ship[k] + gap <= model.ship[j] + 200 * model.first[j, k])
    return sum(model.ship.values())


def optional_visits(model, rng):
    """A resource whose tasks are present at a reward."""
    pairs, gap, date = list(itertools.combinations(model.JOBS, 2)), rng.randint(1, 4), rng.randint(3, 12)
    model.served, model.sooner = pyo.Var(model.JOBS, domain=pyo.Binary), pyo.Var(pairs, domain=pyo.Binary)
    for job in model.JOBS:
        model.rules.add(model.completion[job] <= date + 200 * (1 - model.served[job]))
    for j, k in pairs:
        one, two, absent = model.completion[j], model.completion[k], 2 - model.served[j] - model.served[k]
        model.rules.add(one + gap <= two + 200 * (1 - model.sooner[j, k] + absent))
        model.rules.add(two + gap <= one + 200 * (model.sooner[j, k] + absent))
    return -rng.randint(1, 9) * sum(model.served.values())


def worst_lateness(model, rng):
    """It may be negative, and its factor has no decimal form."""
    model.worst = pyo.Var(bounds=(-200, 200))
    for job in model.JOBS:
        model.rules.add(model.completion[job] - rng.randint(0, 60) <= model.worst)
    return model.worst / rng.choice([60, 3, 7, 1])


def distance_from_a_date(model, rng):
    job, date = rng.choice(list(model.JOBS)), rng.randint(2, 24) / 2
    model.distance = pyo.Var(bounds=(0, 200))
    model.rules.add(model.distance >= model.completion[job] - date)
    model.rules.add(model.distance >= rng.randint(1, 2) * (date - model.completion[job]))
    return model.distance / rng.choice([1, 1, 3])


def finer_limits(model, rng):
    one, two = rng.sample(list(model.start.values()), 2)
    model.rules.add(rng.choice(list(model.completion.values())) >= rng.randint(2, 30) / rng.choice([2, 4]))
    model.rules.add(one - two <= rng.randint(-4, 12) / 2)
    return 0


CHANGES = (one_truck, optional_visits, worst_lateness, distance_from_a_date, finer_limits)


def hold_a_changed_model(draw):
    """`auto` reads the rows by their structure, and HiGHS takes them as they are."""
    rng, names = draw.rng, [entry.name for entry in sb.methods(draw.shop)]
    builders = [name for name in ("disjunctive", "p1", "p2") if name in names]
    if not builders:
        return
    model = getattr(sb.models, rng.choice(builders))(draw.shop, horizon=draw.horizon)
    model.rules = pyo.ConstraintList()
    costs = sum(change(model, rng) for change in rng.sample(CHANGES, rng.choice([1, 1, 2])))
    model.objective.expr = costs + model.objective.expr * int(isinstance(costs, int) or rng.random() < 0.5)
    plain, result = sb.solve_model(model.clone(), "highs", **QUICK), sb.solve_model(model, **QUICK)
    assert result.status == plain.status and result.status in ("optimal", "infeasible")
    assert result.schedule is None or (
        abs(result.objective - plain.objective) < 1e-5 and sb.check(draw.shop, result) >= draw.optimum
    )


CLAIMS = (hold_the_verdict, hold_the_bounds, hold_the_certificate, hold_the_replanning, hold_a_changed_model)
