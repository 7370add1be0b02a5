"""The specialised searches: what each of them gains, and how they fare with one side constraint more than they know."""

import json
import random
from functools import partial
from itertools import pairwise, permutations
from statistics import fmean
from unittest.mock import patch

from common import THREADS, Benchmark
from families import FAMILIES
from families.family import spread_sample
from families.public import from_document

import shopbound as sb
from shopbound.solvers.shops import table_kit
from shopbound.solvers.shops.fast_paths import components as fast_paths
from shopbound.solvers.steering.components import Entry

# Each specialised search, with the family of the scoreboard that it is for.
SEARCHES = {
    "tabu-search": (fast_paths.tabu_search, "taillard-job"),
    "window-search": (fast_paths.window_search, "large-job-shop"),
    "list-annealing": (fast_paths.list_annealing, "unrelated-setups"),
    "untied-lists": (fast_paths.untied_lists, "moulding"),
    "lanes": (fast_paths.lane_search, "flow-tardiness"),
    "job-insertion": (fast_paths.job_insertion, "blocking-job-shop"),
    "timetabling": (fast_paths.timetabling, "no-wait-job-shop"),
    "best-fit": (fast_paths.best_fit, "long-held-job-shop"),
    "tour": (fast_paths.tour, "no-wait-flow-shop"),
    "block insertion": (fast_paths.block_insertion, "setups"),
    "completion beams": (fast_paths.completion_beams, "flow-completion"),
    "stage-search": (fast_paths.stage_search, "hybrid-flow-shop"),
    "justification": (fast_paths.justification, "rcpsp"),
    "beam-search": (table_kit.beams, "taillard-flow"),
    "conflict beams": (table_kit.chains, "flow-conflicts"),
    "sequence-search": (table_kit.sequences, "flow-conflicts"),
    "list-search": (table_kit.lists, "large-open-conflicts"),
    "open dispatching": (table_kit.pressures, "large-open-conflicts"),
}
SECONDS, ABLATED_SECONDS, ABLATED_INSTANCES = 10, 5, 4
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


def _drawn(name, seed):
    kind, size = SHOPS[name]
    return sb.generate(kind, **{"density": 0, "high": 99, "seed": seed} | size).replace(weights=None)


def _public(benchmark, family):
    rows = (benchmark.data / "rules" / f"{family}.jsonl").read_text().splitlines()
    return partial(from_document, json.loads(rows[-3])["instance"])


def _left_out(search):
    """The planner passes over it, so its time goes to the stages that follow."""
    obstacle = Entry.obstacle

    def without(entry, profile):
        return "is left out" if getattr(entry, "work", None) is search.work else obstacle(entry, profile)

    return patch.object(Entry, "obstacle", without)


def paths(benchmark):
    """`auto` with each specialised search and without it, on a sample of its family. One that is not ahead goes."""
    solve = partial(sb.solve, time_limit=ABLATED_SECONDS, threads=THREADS)
    for name, (search, family) in SEARCHES.items():
        sample = spread_sample(FAMILIES[family].fixed(benchmark.data, is_full=True), ABLATED_INSTANCES, family)
        shops = [make() for make in sample.values()]
        own = [solve(shop).objective for shop in shops]
        with _left_out(search):
            losses = [solve(shop).objective / objective - 1 for shop, objective in zip(shops, own)]
        print(f"{name:18}{family:23}worse without it by", *(f"{loss:6.1%}" for loss in losses), flush=True)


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
        losses += own.values()
        # The noise: what the plain shop itself loses with another seed.
        own["(another seed)"] = solve(shop, seed=1).objective / plain.objective - 1
        print(f"{name:18}", *(f"{rule} {loss:6.1%}" for rule, loss in own.items()), sep="  ", flush=True)
    print(f"{len(losses)} runs: {fmean(losses):.1%} worse on average, and at most {max(losses):.1%}")


if __name__ == "__main__":
    Benchmark(__doc__, paths, one_more_rule)
