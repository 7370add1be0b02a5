"""Hybrid flow shops, weighted tardiness, and the rules of real shops. `--data` has the public instances in rules/."""

import json
import random
from functools import partial
from itertools import product
from pathlib import Path

from common import Benchmark, first_word, generated, seed_of
from general_peers import plain_cp_sat, pyjobshop, pyjobshop_can_state

import shopbound as sb
from shopbound.data.files.json_format import instance_draft

OBJECTIVES = (
    *("makespan", "total-tardiness") * 2,
    "total-completion",
    "max-lateness",
    "late-orders",
    "3*total-tardiness + total-earliness",
    "total-tardiness + 5*total-setup",
    "10*makespan + total-completion",
)
FAMILIES = (
    "hybrid-flow-shop",
    "tardiness-job-shop",
    "no-wait-flow-shop",
    "blocking-flow-shop",
    "operator-job-shop",
    "assembly-job-shop",
    "rcpsp",
    "earliness-tardiness-job-shop",
    "blocking-job-shop",
    "no-wait-job-shop",
    "time-lag-job-shop",
)


def _built(document):
    return instance_draft(document).build()


def _table(family):
    def run(benchmark):
        rows = [json.loads(line) for line in (benchmark.data / "rules" / f"{family}.jsonl").read_text().splitlines()]
        instances = {row["name"]: partial(_built, row["instance"]) for row in rows}
        best = {row["name"]: row["best"] for row in rows}
        is_stated = all(pyjobshop_can_state(build()) for build in instances.values())
        peers = {"PyJobShop": pyjobshop} if is_stated else None
        batch = benchmark.run(family, instances, 10, peers=peers, peer_step=1 if benchmark.full else 4, best=best)
        lower = {row["name"]: row["lower"] or 0 for row in rows}
        for row in batch.rows:
            if row["objective"] is not None and row["objective"] < lower[row["instance"]]:
                print(f"BELOW THE PUBLISHED BOUND: {row['instance']}: {row['objective']} < {lower[row['instance']]}")

    run.__name__ = family
    return run


def mixed_rules(benchmark):
    """Ten objectives on each kind of shop, with three or more of the newer rules and some of the older."""
    instances = {}
    for family, (number, objective) in product(("job-shop", "flow-shop", "open-shop"), enumerate(OBJECTIVES)):
        rng = random.Random(seed_of(f"{family} {number}"))
        rules = {"assemblies": 8, "crew": rng.choice((2, 3)), "breaks": rng.choice((1, 3))}
        if family != "open-shop":
            rules |= {"min_wait": 20, "max_wait": rng.choice((0, 30, 150)), "blocking": rng.choice((1, 2, 6))}
        parameters = dict(rng.sample(sorted(rules.items()), rng.randint(3, max(3, len(rules) - 1))))
        parameters |= {
            "jobs": rng.choice((15, 20, 30) if number % 2 else (50, 70, 100)),
            "machines": rng.choice((4, 6)),
            "density": rng.choice((0, 0, 0.05)),
            "spread": rng.choice((0, 0.3)),
            "families": 4 if "setup" in objective else rng.choice((0, 0, 4)),
            "downtime": rng.choice((0, 1)),
            "deadlines": rng.choice((0, 0, 2)),
            "absences": 2 if "crew" in parameters else 0,
        }
        if family == "job-shop":
            parameters["options"] = rng.choice((1, 3))
        name = f"{family} #{number} n={parameters['jobs']}"
        instances |= generated(family, name, objective=objective, high=99, **parameters)
    benchmark.run("Mixed rules", instances, 10, peers={"plain CP-SAT": plain_cp_sat}, group=first_word)


def large(benchmark):
    parameters = {"jobs": 1000, "machines": 20, "density": 0, "crew": 12, "breaks": 30, "assemblies": 600}
    instances = {}
    for family, objective in (("job-shop", "total-tardiness"), ("flow-shop", "makespan"), ("open-shop", "makespan")):
        instances |= generated(family, family, objective=objective, **parameters)
    benchmark.run("20,000 operations with a crew, breaks and assemblies", instances, 30, group=str)


def first_answer(benchmark):
    """20,000 operations with tardiness on one thread, beside the earliest due date rule."""
    instances = {}
    for jobs, machines in ((1000, 20), (5000, 4)):
        name = f"{jobs}x{machines}"
        instances |= generated("job-shop", name, jobs=jobs, machines=machines, objective="total-tardiness")
    for seconds in (2, 10):
        benchmark.run("Tardiness", instances, seconds, {"auto": "auto", "edd": "edd"}, group=str, threads=1)


def small(benchmark):
    """The known optima that the tests keep, all of them and on one thread."""
    path = Path(__file__).parents[1] / "tests" / "files" / "rule-optima.jsonl"
    known = [(_built(row["instance"]), row["optimum"]) for row in map(json.loads, path.read_text().splitlines())]
    for name in ("auto", "disjunctive"):
        shops = [(shop, optimum) for shop, optimum in known if name in (entry.name for entry in sb.methods(shop))]
        results = [(sb.solve(shop, name, time_limit=30, threads=1), optimum) for shop, optimum in shops]
        closed = [(result, optimum) for result, optimum in results if result.status in ("optimal", "infeasible")]
        false = sum(result.objective != optimum for result, optimum in closed)
        print(f"{name}: {len(closed)} of {len(shops)} proven, {false} of them falsely", flush=True)


if __name__ == "__main__":
    Benchmark(__doc__, *map(_table, FAMILIES), mixed_rules, large, first_answer, small)
