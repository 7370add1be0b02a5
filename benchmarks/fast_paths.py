"""The specialised searches: beside the general ones, and with one side constraint more than they know."""

import json
import random
from dataclasses import replace
from functools import partial
from itertools import pairwise, permutations
from statistics import fmean

from common import THREADS, Benchmark, generated
from families.public import from_document

import shopbound as sb

PUBLIC = (
    "hybrid-flow-shop",
    "no-wait-flow-shop",
    "blocking-flow-shop",
    "rcpsp",
    "blocking-job-shop",
    "no-wait-job-shop",
)
SECONDS = 10
# The shops of `one-more-rule`, one for each specialised search. The draw gives their seeds and the rules' places.
SHOPS = {
    "tabu-search": ("job-shop", {"jobs": 20, "machines": 15}),
    "job-insertion": ("job-shop", {"jobs": 15, "machines": 10, "blocking": 10}),
    "timetabling": ("job-shop", {"jobs": 20, "machines": 10, "max_wait": 0}),
    "beam-search": ("flow-shop", {"jobs": 50, "machines": 20}),
    "completion beams": ("flow-shop", {"jobs": 50, "machines": 10, "objective": "total-completion"}),
    "block insertion": ("flow-shop", {"jobs": 50, "machines": 10, "families": 50}),
    "tour": ("flow-shop", {"jobs": 100, "machines": 10, "max_wait": 0}),
    "conflict beams": ("flow-shop", {"jobs": 50, "machines": 5, "density": 0.5}),
    "list-search": ("open-shop", {"jobs": 20, "machines": 10, "density": 0.5}),
}


def general_searches(instance, **limits):
    from shopbound.solvers.shops import auto
    from shopbound.solvers.shops.general.components import GENERAL_SEARCHES
    from shopbound.solvers.shops.general_kit import ANY_SHOP

    kits, auto.KITS = auto.KITS, (replace(ANY_SHOP, searches=GENERAL_SEARCHES),)
    try:
        return sb.solve(instance, **limits)
    finally:
        auto.KITS = kits


def _drawn(name, seed):
    kind, size = SHOPS[name]
    return sb.generate(kind, **{"density": 0, "high": 99, "seed": seed} | size).replace(weights=None)


def _public(benchmark, family):
    rows = (benchmark.data / "rules" / f"{family}.jsonl").read_text().splitlines()
    return partial(from_document, json.loads(rows[-3])["instance"])


def paths(benchmark):
    """One that does not win should go."""
    size = {"jobs": 50, "machines": 10, "density": 0, "high": 99}
    instances = generated("job-shop", "job-shop", **size | {"jobs": 30, "machines": 20})
    instances |= generated("flow-shop", "setups", families=50, **size)
    instances["completion"] = partial(_drawn, "completion beams", benchmark.draw)
    instances |= {family: _public(benchmark, family) for family in PUBLIC}
    benchmark.run("Fast paths", instances, 5, {"auto": "auto", "general searches": general_searches}, group=str)


def _kept_rules(shop, schedule, rng):
    """By name, the keywords of side constraints that this schedule keeps with no slack, at random places."""
    rows = {job: [row for row in schedule if row.job == job] for job in shop.jobs}
    spans = {job: (min(row.start for row in own), max(row.end for row in own)) for job, own in rows.items() if own}
    job = rng.choice(list(spans))
    yield "deadline", {"deadline": {job: spans[job][1]}}
    if pairs := [(a, b) for a, b in permutations(spans, 2) if spans[a][1] <= spans[b][0]]:
        known = [(shop.jobs[a], shop.jobs[b]) for a, b in shop.precedence]
        yield "precedence", {"precedence": [*known, rng.choice(pairs)]}
    if not shop.capacities:
        users = rng.choice([(a, b) for a, b in permutations(rng.sample(list(schedule), 20), 2) if a.end <= b.start])
        places = [(row.job, shop.machines.index(row.machine) if row.item is None else row.item) for row in users]
        needs = {job: [{"tool": int((job, place) in places)} for place in range(len(rows[job]))] for job, _ in places}
        yield "tool", {"capacities": {"tool": 1}, "needs": needs}
    typical, gaps = fmean(row.end - row.start for row in schedule), []
    for machine in shop.machines:
        own = sorted((row for row in schedule if row.machine == machine), key=lambda row: row.start)
        gaps += [(machine, b.start - min(b.start - a.end, round(typical / 4)), b.start) for a, b in pairwise(own)]
    for gap in rng.sample(gaps, len(gaps)):
        if gap[1] < gap[2] and not sb.violations(shop.replace(downtime=[gap]), schedule):
            yield "downtime", {"downtime": [gap]}
            return


def one_more_rule(benchmark):
    """How much worse a run ends with a side constraint that the plain run's schedule keeps anyway."""
    shops = {name: partial(_drawn, name, benchmark.draw) for name in SHOPS}
    shops |= {"stage-search": _public(benchmark, "hybrid-flow-shop"), "justification": _public(benchmark, "rcpsp")}
    solve, losses = partial(sb.solve, time_limit=SECONDS, threads=THREADS), []
    for name, make in shops.items():
        plain, own = solve(shop := make()), {}
        for rule, keywords in _kept_rules(shop, plain.schedule, random.Random(f"{name} {benchmark.draw}")):
            sb.check(other := shop.replace(**keywords), plain.schedule)
            own[rule] = solve(other).objective / plain.objective - 1
        print(f"{name:18}", *(f"{rule} {loss:6.1%}" for rule, loss in own.items()), sep="  ", flush=True)
        losses += own.values()
    print(f"{len(losses)} runs: {fmean(losses):.1%} worse on average, and at most {max(losses):.1%}")


if __name__ == "__main__":
    Benchmark(__doc__, paths, one_more_rule)
