"""Exhaustive search over all start times, slot by slot, for shops with every rule and small whole numbers.

It reads an instance's JSON, and uses none of the product's code.
"""

import collections
import itertools
import math
import random

TERMS = (
    "makespan",
    "total-completion",
    "total-tardiness",
    "late-orders",
    "max-lateness",
    "total-earliness",
    "total-setup",
)
RULES = ("min_wait", "max_wait", "blocking", "precedence", "needs", "breaks")
OLDER_RULES = ("conflicts", "setups", "downtime", "release", "deadline", "fixed", "choices")
# Each brings setups with it. They are drawn only where they are asked for.
CHANGEOVER_RULES = ("step_families", "initial_families", "setup_needs", "tools", "attribute_setups")
ROUTED_RULES = {"min_wait", "max_wait", "blocking"}


def drawn_shop(
    seed, shapes=((2, 2), (2, 2), (2, 1, 1), (1, 1, 1, 1), (3, 1), (2, 0, 2)), high=3, rules=None, term=None
):
    """A JSON document. Unless the rules are given, each is in it with a chance of a third or so."""
    rng = random.Random(seed)
    problem, shape = rng.choice(["job-shop", "job-shop", "flow-shop", "open-shop"]), rng.choice(shapes)
    if rules is None:
        rules = {rule for rule in (*RULES, *OLDER_RULES) if rng.random() < (0.4 if rule in RULES else 0.25)}
        rules -= ROUTED_RULES if problem == "open-shop" else set()
    elif "choices" in rules or (problem == "open-shop" and rules & ROUTED_RULES):
        problem = "job-shop"
    rules = rules | {"setups"} if rules & set(CHANGEOVER_RULES) else rules
    machines, span = [f"M{k}" for k in range(max(2, *shape))], high * sum(shape)
    names = [f"J{k}" for k in range(len(shape))]

    def windows():
        # Early ones are in the way of every schedule.
        edges = sorted(
            rng.sample(
                range(
                    span if term is None else rng.choice([span, 2 * high + 1]),
                ),
                4,
            )
        )
        return [edges[:2], edges[2:]][: rng.randint(1, 2)]

    def job(name, steps):
        entry = {"name": name, "due": rng.randint(1, span), "weight": rng.randint(1, 3), "family": rng.choice("ab")}
        entry["earliness_weight"] = rng.randint(0, 3)
        if problem == "job-shop":
            count = 1 + ("choices" in rules)
            route = [{k: rng.randint(1, high) for k in rng.choices(machines, k=count)} for _ in range(steps)]
            entry["route"] = route or [{"M0": 0}]
        else:
            visited = rng.sample(machines, steps)
            entry["times"] = [rng.randint(1, high) if machine in visited else 0 for machine in machines]
        least = [rng.randint(0, 2) * ("min_wait" in rules) for _ in range(steps - 1)]
        optional = {
            "min_wait": least,
            "max_wait": [rng.choice([wait, wait, wait + 1, None]) for wait in least],
            "needs": [{"crew": rng.randint(0, 2)} for _ in range(steps)],
            "release": rng.randint(0, high),
            "deadline": rng.choice([None, rng.randint(span // 2, 2 * span)]),
        }
        return entry | {key: value for key, value in optional.items() if key in rules}

    terms = rng.sample(TERMS, rng.choice([1, 1, 2, 3]))
    terms = terms if term is None else [term, *terms[2:]]
    document = {"problem": problem, "machines": machines, "jobs": list(map(job, names, shape))}
    document["objective"] = {term: rng.randint(1, 3) for term in terms}
    pairs = list(itertools.combinations(rng.sample(names, len(names)), 2))
    optional = {
        "blocking": rng.sample(machines, rng.randint(1, len(machines))),
        "precedence": [list(pair) for pair in rng.sample(pairs, rng.randint(1, min(len(pairs), len(names))))],
        "conflicts": [list(rng.choice(pairs))],
        "breaks": {machine: windows() for machine in rng.sample(machines, rng.randint(1, 2))},
        "downtime": {rng.choice(machines): windows()},
        "setups": {
            k: {a: {b: rng.choice([0, 1, 2 * (a != b), 5 * (a != b)]) for b in "ab"} for a in "ab"} for k in machines
        },
    }
    document |= {key: value for key, value in optional.items() if key in rules}
    if "needs" in rules:
        document["capacities"] = {"crew": 2}
        document["absences"] = {"crew": [[*window, rng.randint(0, 2)] for window in windows()]}
    if problem == "flow-shop":
        document["permutation"] = rng.random() < 0.6
    if "fixed" in rules:
        job, item, options = rng.choice(steps_of(document))
        machine, time = rng.choice(list(options.items()))
        slots = working_slots(document, machine, rng.randrange(span), time)
        row = {"job": names[job], "machine": machine, "start": slots[0], "end": slots[-1] + 1}
        document["fixed"] = [row | ({"item": item} if problem == "job-shop" else {})]
    add_changeovers(document, rules, shape, rng, windows)
    return document


def add_changeovers(document, rules, shape, rng, windows):
    machines, jobs = document["machines"], document["jobs"]

    def add_pool(name, units):
        document.setdefault("capacities", {})[name] = units
        document.setdefault("absences", {})[name] = [[*window, 1] for window in windows() if rng.random() < 0.3]

    if "step_families" in rules:
        for job, steps in zip(jobs, shape):
            job["family"] = rng.choices("ab", k=steps) or job["family"]
    if "initial_families" in rules:
        some = rng.sample(machines, rng.randint(1, len(machines)))
        document["initial_families"] = {machine: rng.choice("abc") for machine in some}
        for machine in machines:
            document["setups"][machine]["c"] = {family: rng.choice([0, 1, 2, 5]) for family in "ab"}
    if "setup_needs" in rules:
        add_pool("setters", rng.choice([1, 1, 2]))
        # A crew may both set the machines up and run them.
        pools = [pool for pool in ("setters", "setters", "crew") if pool in document["capacities"]]
        crews = ({pool: rng.randint(1, document["capacities"][pool]) for pool in rng.choices(pools)} for _ in machines)
        document["setup_needs"] = {machine: crew for machine, crew in zip(machines, crews) if rng.random() < 0.9}
    if "tools" in rules:
        document["tools"] = ["die", "jig"]
        for tool in document["tools"]:
            add_pool(tool, rng.choice([1, 1, 2]))
        for job, steps in zip(jobs, shape):
            for needs in job.setdefault("needs", [{} for _ in range(steps)]):
                for tool in rng.choice([[], ["die"], ["die"], ["jig"], ["die", "jig"]]):
                    needs[tool] = rng.randint(1, document["capacities"][tool])
        if rng.random() < 0.2:
            del document["setups"][machines[0]]
    if "attribute_setups" in rules:
        values = {"mould": ["die", "jig"], "colour": ["red", "white", "white", None]}
        described = ({key: value for key in values if (value := rng.choice(values[key]))} for _ in "abc")
        document["family_attributes"] = dict(zip("abc", described))
        document["family_attributes"]["unused"] = {"colour": "red"}
        changes = [("mould", None, None), ("mould", None, "die"), ("colour", "red", "white"), ("colour", None, None)]
        changes += [("colour", "white", "white"), ("mould", "jig", "die")]
        places = rng.sample(list(itertools.product(changes, [None, None, machines[0]])), 5)
        keys = ("attribute", "before", "after", "machine")
        listed = dict.fromkeys((*change, machine) for change, machine in places)
        document["attribute_setups"] = [dict(zip(keys, row), time=rng.choice([0, 1, 1, 2])) for row in listed]
        document["concurrent_setups"] = rng.random() < 0.4
        if rng.random() < 0.5:
            del document["setups"]


def setup_time(document, machine, before, after):
    """Of the rows for an attribute that fit, the machine's own go first, and then the most exact."""
    parts = [document.get("setups", {}).get(machine, {}).get(before, {}).get(after, 0)]
    rows, described = document.get("attribute_setups", ()), document.get("family_attributes", {})
    for attribute in {row["attribute"] for row in rows}:
        old, new = (described.get(family, {}).get(attribute) for family in (before, after))
        fitting = [
            (row["machine"] is not None, row["before"] is not None, row["after"] is not None, row["time"])
            for row in rows
            if row["attribute"] == attribute and row["machine"] in (None, machine)
            if (
                (row["before"], row["after"]) == (old, new)
                if row["before"]
                else old != new and row["after"] in (None, new)
            )
        ]
        parts.append(max(fitting, default=[0])[-1])
    return (max if document.get("concurrent_setups") else sum)(parts)


def steps_of(document):
    """(job, place among its operations, the machines with their times)."""
    listed = []
    for number, job in enumerate(document["jobs"]):
        route = job.get("route") or [{machine: time} for machine, time in zip(document["machines"], job["times"])]
        listed += [(number, place, step) for place, step in enumerate(s for s in route if any(s.values()))]
    return listed


def working_slots(document, machine, start, time):
    breaks = document.get("breaks", {}).get(machine, ())
    slots = (slot for slot in itertools.count(start) if not any(begin <= slot < end for begin, end in breaks))
    return list(itertools.islice(slots, time))


class Search:
    """A row is (job, place, machine, start, end, the slots in which it works)."""

    def __init__(self, document, horizon):
        self.shop, self.jobs, self.steps = document, document["jobs"], steps_of(document)
        number = {job["name"]: k for k, job in enumerate(self.jobs)}
        self.rivals = {frozenset(map(number.get, pair)) for pair in document.get("conflicts", ())}
        self.before = {tuple(map(number.get, pair)) for pair in document.get("precedence", ())}
        for via in range(len(self.jobs)):
            self.before |= {(a, c) for a, b in self.before for d, c in self.before if b == d == via}
        self.choices = [list(self.rows_of(step, horizon)) for step in self.steps]

    def rows_of(self, step, horizon):
        job, place, options = step
        ready = max(self.jobs[k].get("release", 0) for k in (job, *(a for a, b in self.before if b == job)))
        for (machine, time), start in itertools.product(options.items(), range(ready, horizon)):
            slots = working_slots(self.shop, machine, start, time)
            is_down = any(a <= slots[-1] and start < b for a, b in self.shop.get("downtime", {}).get(machine, ()))
            is_as_fixed = all(
                (row["machine"], row["start"]) == (machine, start)
                for row in self.shop.get("fixed", ())
                if row["job"] == self.jobs[job]["name"]
                and row.get("item", place if row["machine"] == machine else -1) == place
            )
            if slots[0] == start and slots[-1] < horizon and not is_down and is_as_fixed:
                yield job, place, machine, start, slots[-1] + 1, slots

    def go_together(self, one, two):
        """`one` was listed first."""
        overlap = one[3] < two[4] and two[3] < one[4]
        if overlap and (one[0] == two[0] or one[2] == two[2] or {one[0], two[0]} in self.rivals):
            return False
        if one[0] == two[0] and one[1] + 1 == two[1] and self.shop["problem"] != "open-shop":
            job, wait = self.jobs[one[0]], two[3] - one[4]
            least, most = (job[key][one[1]] if key in job else None for key in ("min_wait", "max_wait"))
            return (least or 0) <= wait and (most is None or wait <= most)
        return all(b[3] >= a[4] for a, b in ((one, two), (two, one)) if (a[0], b[0]) in self.before)

    def schedules(self, rows=()):
        if len(rows) == len(self.steps):
            yield rows
            return
        for row in self.choices[len(rows)]:
            if all(self.go_together(earlier, row) for earlier in rows):
                yield from self.schedules((*rows, row))

    def family(self, row):
        stated = self.jobs[row[0]]["family"]
        return stated if isinstance(stated, str) else stated[row[1]]

    def needs(self, row):
        return self.jobs[row[0]]["needs"][row[1]] if "needs" in self.jobs[row[0]] else {}

    def holds(self, before, row, setup):
        """The pools that a row and its setup hold, each with the slots and the units."""
        shop, machine, breaks = self.shop, row[2], self.shop.get("breaks", {}).get(row[2], ())
        earlier = (slot for slot in range(row[3] - 1, -1, -1) if not any(a <= slot < b for a, b in breaks))
        setup_slots = list(itertools.islice(earlier, setup))
        for pool, units in shop.get("setup_needs", {}).get(machine, {}).items():
            yield pool, setup_slots, units
        initial = shop.get("initial_families", {}).get(machine)
        for pool, units in self.needs(row).items():
            if pool not in shop.get("tools", ()):
                yield pool, row[5], units
            elif before and self.needs(before).get(pool):
                yield pool, range(before[4], row[4]), units
            elif not before and (initial == self.family(row) or pool in self.values_of(initial)):
                yield pool, range(row[4]), units
            else:
                yield pool, range(min(setup_slots, default=row[3]), row[4]), units

    def values_of(self, family):
        return self.shop.get("family_attributes", {}).get(family, {}).values()

    def value(self, rows):
        """Infinite if a rule on several rows is broken."""
        shop, jobs, setups, orders, held = self.shop, self.jobs, 0, set(), collections.Counter()
        for machine in shop["machines"]:
            for one, two in itertools.pairwise(
                [None, *sorted((r for r in rows if r[2] == machine), key=lambda r: r[3])]
            ):
                family = self.family(one) if one else shop.get("initial_families", {}).get(machine)
                following = [row[3] for row in rows if one and row[:2] == (one[0], one[1] + 1)]
                leaves = following[0] if following and machine in shop.get("blocking", ()) else one[4] if one else 0
                setup = setup_time(shop, machine, family, self.family(two)) if family else 0
                if two[3] < (working_slots(shop, machine, leaves, setup)[-1] + 1 if setup else leaves):
                    return math.inf
                setups += setup
                orders |= {(one[0], two[0])} if one else set()
                for pool, slots, units in self.holds(one, two, setup) if "capacities" in shop else ():
                    held.update(dict.fromkeys(((pool, slot) for slot in slots), units))
        sequences = itertools.permutations(range(len(jobs)))
        if shop.get("permutation") and not any(all(s.index(a) < s.index(b) for a, b in orders) for s in sequences):
            return math.inf
        for (pool, slot), needed in held.items():
            absent = sum(units for begin, end, units in shop["absences"][pool] if begin <= slot < end)
            if needed > max(0, shop["capacities"][pool] - absent):
                return math.inf
        ends = [max([job.get("release", 0), *(r[4] for r in rows if r[0] == k)]) for k, job in enumerate(jobs)]
        if any(end > (job.get("deadline") or math.inf) for job, end in zip(jobs, ends)):
            return math.inf
        lateness = [(job, end - job["due"]) for job, end in zip(jobs, ends)]
        terms = {
            "makespan": max(row[4] for row in rows),
            "total-completion": sum(job["weight"] * end for job, end in zip(jobs, ends)),
            "total-tardiness": sum(job["weight"] * max(late, 0) for job, late in lateness),
            "late-orders": sum(job["weight"] for job, late in lateness if late > 0),
            "max-lateness": max(late for _, late in lateness),
            "total-earliness": sum(job["earliness_weight"] * max(-late, 0) for job, late in lateness),
            "total-setup": setups,
        }
        return sum(factor * terms[name] for name, factor in shop["objective"].items())

    def least_cost(self, rows):
        """Of any schedule that has these rows: earliness and setups count as 0, and no job ends sooner than so far."""
        ends = [max([job.get("release", 0), *(r[4] for r in rows if r[0] == k)]) for k, job in enumerate(self.jobs)]
        lateness = [(job["weight"], end - job["due"]) for job, end in zip(self.jobs, ends)]
        terms = {
            "makespan": max((row[4] for row in rows), default=0),
            "total-completion": sum(job["weight"] * end for job, end in zip(self.jobs, ends)),
            "total-tardiness": sum(weight * max(late, 0) for weight, late in lateness),
            "late-orders": sum(weight for weight, late in lateness if late > 0),
            "max-lateness": max(late for _, late in lateness),
        }
        return sum(factor * terms.get(name, 0) for name, factor in self.shop["objective"].items())

    def better_than(self, value, rows=()):
        """The valid schedules that cost less."""
        if self.least_cost(rows) >= value:
            return
        if len(rows) == len(self.steps):
            yield from [rows] * (self.value(rows) < value)
            return
        for row in self.choices[len(rows)]:
            if all(self.go_together(earlier, row) for earlier in rows):
                yield from self.better_than(value, (*rows, row))

    def optimum(self):
        return min(map(self.value, self.schedules()), default=math.inf)

    def as_schedule(self, rows):
        is_job_shop = self.shop["problem"] == "job-shop"
        return [
            (self.jobs[j]["name"], machine, start, end, *[place] * is_job_shop)
            for j, place, machine, start, end, _ in rows
        ]
