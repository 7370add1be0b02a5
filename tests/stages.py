"""Small shops with known optima, for each pair of side constraints and each objective; above all of one stage."""

import copy
import math
import random
from functools import cached_property

from exact_rules import drawn_shop
from pairs import ALL_RULES, COMBINATIONS, Draw, with_own_hours

import shopbound as sb
from shopbound.data.files.json_format import instance_document, instance_draft
from shopbound.solvers.certificates import checker
from shopbound.solvers.certificates.entries import Entries
from shopbound.solvers.engine import Budget, Run
from shopbound.solvers.engine.work import WorkBudget

# It has no factor in common with the number of combinations, so that any run of seeds spreads over them.
STRIDE = 101
TINY_SHAPES = ((1, 1), (1, 1, 1), (1, 0, 1, 1))
SMALL_SHAPES = ((1,) * 5, (1,) * 6, (1, 1, 0, 1, 1, 1, 1))


class KnownDraw(Draw):
    """The tiny shops are searched exhaustively. A subclass has its own `document_of`."""

    def __init__(self, seed, terms=None, rules=None):
        (pair, term), self.rng = COMBINATIONS[seed % len(COMBINATIONS)], random.Random(f"stages {seed}")
        self.rules = {*pair, *self.rng.sample(ALL_RULES, self.rng.choice([0, 0, 1, 2]))}
        self.rules = self.rules if rules is None else {rule for rule in rules if self.rng.random() < 0.6}
        self.is_tiny = self.rng.random() < 0.5
        self.document = self.document_of(seed, self.rules | ({"breaks"} if "own hours" in self.rules else set()), term)
        if terms is not None:
            self.document["objective"] = {own: self.rng.randint(1, 2) for own in terms(self.rng)}
        self.horizon = int(instance_draft(self.document).build().horizon) + 2
        has_own_hours = "own hours" in self.rules
        stated = with_own_hours(self.document, "breaks" in self.rules) if has_own_hours else self.document
        self.shop = instance_draft(stated | {"problem": self.stated_problem()}).build()

    def stated_problem(self):
        return self.document["problem"]

    @cached_property
    def known(self):
        """By a way that owes nothing to the bounds that are tested."""
        result = sb.solve(self.shop, "cp-sat", threads=1, time_limit=60)
        assert result.status in ("optimal", "infeasible")
        return result

    @cached_property
    def known_optimum(self):
        optimum = math.inf if self.known.objective is None else self.known.objective
        assert not self.is_tiny or next(self.search.better_than(optimum), None) is None
        return optimum


class StageDraw(KnownDraw):
    """The machines are unrelated, identical, or one."""

    def document_of(self, seed, rules, term):
        shapes, high = (TINY_SHAPES, 3) if self.is_tiny else (SMALL_SHAPES, self.rng.choice([3, 7]))
        document = drawn_shop(f"stages {seed}", shapes, high, rules | {"choices"}, term)
        if "setups" in rules and self.rng.random() < 0.5:
            _give_families_of_their_own(document, self.rng)
        if (count := self.rng.choice([0, 1, 2])) and "fixed" not in rules:
            _make_alike(document, count)
        return document

    def stated_problem(self):
        return self.rng.choice(["job-shop", "parallel-machines"])


def run_of(shop, solver="highs"):
    return Run(shop.in_ticks(), WorkBudget(5, Budget(60)), solver=solver)


def certified(shop, witness):
    """What the checker makes of a witness, in the user's units."""
    read = checker.Shop(instance_document(shop), shop.tick, shop.objective_tick)
    entry = Entries(shop.in_ticks(), read).of(witness)
    return checker.KINDS[entry["kind"]](read, entry)[1] * shop.objective_tick


def give_three_families(document, rng, longest):
    """Their setups break the triangle inequality, and a family may need one after itself."""
    for job in document["jobs"]:
        is_by_step = isinstance(job["family"], list)
        job["family"] = rng.choices("abc", k=len(job["family"])) if is_by_step else rng.choice("abc")
    names, within = _families(document), rng.choice([0, 0, 1])
    document["setups"] = {
        machine: {a: {b: rng.randint(0, within if a == b else longest) for b in names} for a in names}
        for machine in document["machines"]
    }


def _give_families_of_their_own(document, rng):
    for job in document["jobs"]:
        job["family"] = rng.choice([job["name"], job["name"], "a"])
    names = _families(document)
    document["setups"] = {
        machine: {a: {b: rng.choice([0, 1, 2, 9]) for b in names} for a in names} for machine in document["machines"]
    }


def _families(document):
    stated = [job["family"] for job in document["jobs"]] + list(document.get("initial_families", {}).values())
    return sorted({name for own in stated for name in (own if isinstance(own, list) else [own])})


def _make_alike(document, count):
    machines = document["machines"] = document["machines"][:count]
    for job in document["jobs"]:
        job["route"] = [dict.fromkeys(machines, max(job["route"][0].values()))]
    for key in document.keys() & {"setups", "downtime", "breaks", "setup_needs"}:
        first = next(iter(document[key].values()), {})
        document[key] = {machine: copy.deepcopy(first) for machine in machines}
    if "initial_families" in document:
        initial = document["initial_families"]
        document["initial_families"] = {machine: initial[machine] for machine in machines if machine in initial}
    if "attribute_setups" in document:
        document["attribute_setups"] = [row for row in document["attribute_setups"] if row["machine"] is None]
    if "blocking" in document:
        document["blocking"] = machines
