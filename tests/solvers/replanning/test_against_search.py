"""Progress, freezes, tolerances and promises on tiny shops with every rule, against a search over all start times."""

import copy
import itertools
import json
import math
import random

import pytest
from exact_rules import Search, drawn_shop

import shopbound as sb

SHAPES = ((2, 2), (2, 1, 1), (1, 1, 1), (3, 1))


class Case:
    """A drawn shop and all its valid schedules. A row is (job, place, machine, start, end, slots)."""

    def __init__(self, document, file):
        self.document, self.search = document, Search(document, 14)
        self.shop = sb.read(file(json.dumps(document), "shop.json"))
        values = ((rows, self.search.value(rows)) for rows in self.search.schedules())
        self.plans = [(rows, value) for rows, value in values if value < math.inf]

    def schedule(self, rows):
        has_items = self.document["problem"] == "job-shop"
        return sb.Schedule((f"J{r[0]}", r[2], r[3], r[4], r[1] if has_items else None) for r in rows)

    def after(self, past, now):
        """The plans that have these rows, and start no other before now."""
        return [(rows, value) for rows, value in self.plans if [row for row in rows if row[3] < now] == past]


@pytest.fixture
def cases(seeds, file):
    def drawn(count):
        for seed in seeds(count):
            if (case := Case(drawn_shop(seed, SHAPES, high=2), file)).plans:
                yield random.Random(seed), case

    return drawn


def an_early_plan(rng, plans):
    return rng.choice(sorted(plans, key=lambda plan: max(row[4] for row in plan[0]))[:12])[0]


def assert_same(found, rank_found, best):
    """The search ends at a horizon, so a plan that runs beyond it may be better."""
    is_beyond = found.schedule.ends.max() > 14
    assert rank_found == best or (is_beyond and rank_found < best)


def test_the_rest_is_best_after_what_really_happened(cases, file):
    for rng, reality in cases(25):
        rows, now = an_early_plan(rng, reality.plans), rng.randint(1, 4)
        past = [row for row in rows if row[3] < now]
        # The routing had other times for what has run, and the plan other starts.
        routed = copy.deepcopy(reality.document)
        for job, place, machine, *_ in past if "fixed" not in routed else ():
            if "route" in routed["jobs"][job]:
                routed["jobs"][job]["route"][place] = {rng.choice(routed["machines"]): rng.randint(1, 3)}
            else:
                routed["jobs"][job]["times"][routed["machines"].index(machine)] = rng.randint(1, 3)
        shop = sb.read(file(json.dumps(routed), "routed.json"))
        first_number = 1 if reality.document["problem"] == "open-shop" else rng.randint(0, 1)
        done = [
            {"job": f"J{job}", "step": place + first_number, "machine": machine, "start": start}
            | ({"end": end} if end <= now else {"remaining": sum(slot >= now for slot in slots)})
            for job, place, machine, start, end, slots in past
        ]
        old = sb.solve(shop).schedule or sb.Schedule()
        new = sb.replan(shop, old.among(slice(0)) if len(past) % 2 else old, now, done=done)
        if any("counted as done" in note for note in new.notes):
            continue
        assert (new.status, sb.check(shop, new)) == ("optimal", new.objective)
        assert sb.check(reality.shop, new.schedule.with_columns(states=None)) == new.objective
        assert_same(new, new.objective, min(value for _, value in reality.after(past, now)))


def lists_of(rows, among):
    ordered = sorted((row for row in rows if row[:2] in among), key=lambda row: (row[2], row[3]))
    return {machine: [row[:2] for row in own] for machine, own in itertools.groupby(ordered, lambda row: row[2])}


def free_steps(case, rows, now):
    fixed = {(row.job, row.machine, row.start) for row in case.shop.fixed}
    return {row[:2] for row in rows if row[3] >= now and (f"J{row[0]}", row[2], row[3]) not in fixed}


def test_a_freeze_keeps_the_heads_of_the_lists(cases):
    for rng, case in cases(25):
        old, now, freeze = an_early_plan(rng, case.plans), rng.randint(0, 2), rng.randint(1, 4)
        free = free_steps(case, old, now)
        frozen = lists_of(old, {row[:2] for row in old if row[3] < now + freeze} & free)
        values = [
            value
            for rows, value in case.after([row for row in old if row[3] < now], now)
            if all(lists_of(rows, free).get(machine, [])[: len(own)] == own for machine, own in frozen.items())
        ]
        new = sb.replan(case.shop, case.schedule(old), now, freeze=freeze)
        assert (new.status, sb.check(case.shop, new)) == ("optimal", new.objective)
        assert_same(new, new.objective, min(values))


def resequenced(old, new):
    """The fewest steps to take out, so that the others are on their old machines in their old order."""
    steps = [row[:2] for row in old]
    kept = (set(own) for size in range(len(steps), -1, -1) for own in itertools.combinations(steps, size))
    return len(steps) - len(next(own for own in kept if lists_of(old, own) == lists_of(new, own)))


def test_a_tolerance_buys_the_fewest_changes(cases):
    for rng, case in cases(15):
        old, tolerance = an_early_plan(rng, case.plans), rng.choice([0, 10, 40])
        new = sb.replan(case.shop, case.schedule(old), 0, tolerance=tolerance)
        best = new.details["best_objective"]
        limit = best + abs(best) * tolerance / 100
        assert best <= min(value for _, value in case.plans)
        assert sb.check(case.shop, new) == new.objective <= limit
        ranks = [
            (resequenced(old, rows), sum(abs(a[3] - b[3]) for a, b in zip(old, rows)))
            for rows, value in case.plans
            if value <= limit
        ]
        shift = sum(abs(change["start"] - change["old_start"]) for change in new.details["changes"])
        assert_same(new, (new.details["resequenced"], shift), min(ranks, default=(math.inf, 0)))


def ends_of(rows):
    return {job: max(row[4] for row in rows if row[0] == job) for job in {row[0] for row in rows}}


def test_a_promise_is_the_earliest_end_that_harms_nobody(cases):
    for rng, case in cases(25):
        new, now = len(case.shop.jobs) - 1, rng.randint(0, 2)
        plans = [plan for plan in case.plans if all(row[3] >= now for row in plan[0] if row[0] == new)]
        old = [row for row in an_early_plan(rng, plans) if row[0] != new] if plans else []
        if not old or {found.rule for found in sb.violations(case.shop, case.schedule(old))} - {"missing"}:
            continue
        limits = {job: max(end, case.shop.due[job]) for job, end in ends_of(old).items()}
        ends = [ends_of(rows) for rows, _ in case.after([row for row in old if row[3] < now], now)]
        found = sb.promise(case.shop, case.schedule(old), now)
        assert found.is_proven
        assert sb.check(case.shop, found.plan) == found.plan.objective
        assert found.plan.details["newly_late"] in ([], [f"J{new}"])
        assert found.end == min(own[new] for own in ends if all(own[job] <= end for job, end in limits.items()))
