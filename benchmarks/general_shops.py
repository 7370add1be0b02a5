"""Job shops, flow shops with setups or sums, and shops that mix every objective and side constraint."""

import random
from collections import defaultdict
from functools import partial
from itertools import product
from statistics import fmean

from common import Benchmark, first_word, generated, seed_of
from general_peers import plain_cp_sat, pyjobshop

import shopbound as sb

PEERS = {"plain CP-SAT": plain_cp_sat, "PyJobShop": pyjobshop}
OBJECTIVES = ("makespan", "total-completion", "total-tardiness", "late-orders", "max-lateness")
_COMPLETION_VALUES = "flow_shop/taillard/total_completion.csv"


def _files(benchmark, title, *patterns, step=2):
    paths = sorted(path for pattern in patterns for path in benchmark.data.glob(pattern))
    instances = by_name(benchmark, paths)
    benchmark.run(title, instances, 10, peers=PEERS, peer_step=1 if benchmark.full else step, best=True)


def by_name(benchmark, paths):
    return {
        path.relative_to(benchmark.data).as_posix(): partial(sb.read, path, problem=problem_of(path)) for path in paths
    }


def problem_of(path):
    return "job-shop" if "job_shop" in path.parts else "flow-shop"


def lawrence(benchmark):
    _files(benchmark, "Fisher and Thompson's, and Lawrence's job shops", "job_shop/ft*.txt", "job_shop/la*.txt")


def taillard_job(benchmark):
    _files(benchmark, "Taillard's job shops", "job_shop/ta*.txt", step=3)


def brandimarte(benchmark):
    _files(benchmark, "Brandimarte's flexible job shops", "job_shop/flexible/*.txt")


def setups(benchmark):
    _files(benchmark, "Flow shops with setups", "flow_shop/setups/*.txt", step=4)


def completion_instances(benchmark):
    """The first two of each of Taillard's sizes up to 200 jobs."""
    sizes = [*product((20, 50, 100), (5, 10, 20)), (200, 10), (200, 20)]
    files = [f"flow_shop/taillard/tai{jobs}_{machines}.txt" for jobs, machines in sizes]
    return {
        f"{file}#{k}": partial(sb.read, benchmark.data / file, instance=k, objective="total-completion")
        for file, k in product(files, range(1, 11 if benchmark.full else 3))
    }


def flow_completion(benchmark):
    instances, best = completion_instances(benchmark), _COMPLETION_VALUES
    benchmark.run("Taillard's flow shops, total completion time", instances, 10, peers=PEERS, peer_step=5, best=best)


def path_bounds(benchmark):
    """The best known values above the bound `paths` alone, with a second for each instance."""
    setups = sorted(benchmark.data.glob("flow_shop/setups/*.txt"))
    for title, instances, values in (
        ("setups", by_name(benchmark, setups), "values.csv"),
        ("total completion time", completion_instances(benchmark), _COMPLETION_VALUES),
    ):
        best, gaps = sb.Batch([], benchmark.data / values), defaultdict(list)
        for name, build in instances.items():
            gap = best.best_for(name) / sb.lower_bound(shop := build(), "paths", time_limit=1) - 1
            gaps[f"{len(shop.machines)} machines"].append(gap)
            gaps["all"].append(gap)
        print(f"{title}:", ", ".join(f"{group} {fmean(own):.1%}" for group, own in gaps.items()), flush=True)


def mixed_instances(copies=1):
    """Each shop with each objective, twice. Size and side constraints are drawn for each."""
    instances = {}
    for family, objective, copy in product(("job-shop", "flow-shop", "open-shop"), OBJECTIVES, range(2 * copies)):
        rng = random.Random(seed_of(f"{family} {objective} {copy}"))
        jobs = rng.choice((15, 20, 30) if copy % 2 else (50, 70, 100))
        parameters = {
            "jobs": jobs,
            "machines": rng.choice((4, 6, 10)),
            "density": rng.choice((0, 1 / jobs, 3 / jobs, 0.2)),
            "spread": rng.choice((0, 0.3)),
            "families": rng.choice((0, 4, 8)),
            "downtime": rng.choice((0, 1, 3)),
            "deadlines": rng.choice((0, 3)),
            "fixed": rng.choice((0, 2)),
        } | ({"options": rng.choice((1, 3))} if family == "job-shop" else {})
        instances |= generated(
            family, f"{family} {objective} n={jobs} #{copy}", objective=objective, high=99, **parameters
        )
    return instances


def mixed(benchmark):
    benchmark.run("Mixed shops", mixed_instances(3 if benchmark.full else 1), 10, peers=PEERS, group=first_word)


def _bound_over_objective(rows):
    return fmean(row["bound"] / row["objective"] if row["objective"] else 1 for row in rows)


def mixed_bounds(benchmark):
    """Thirty with sums, due dates or setups. They are drawn as `mixed` is, with other seeds."""
    later = list(mixed_instances(3).items())
    known = mixed_instances()
    fitting = [(n, build) for n, build in later if n not in known and (" makespan " not in n or build().setups)]
    batch = benchmark.run("Mixed shops", dict(random.Random(0).sample(fitting, 30)), 10, group=lambda n: n.split()[1])
    for objective in OBJECTIVES:
        rows = [row for row in batch.rows if row["group"] == objective]
        print(f"{objective}: bound over objective {_bound_over_objective(rows):.2f} on {len(rows)}" * bool(rows))
    print(f"all: {_bound_over_objective(batch.rows):.2f}")


def large(benchmark):
    parameters = {"jobs": 1000, "machines": 20, "families": 10, "downtime": 5, "objective": "total-tardiness"}
    instances = {}
    for family in ("job-shop", "flow-shop", "open-shop"):
        instances |= generated(family, family, density=0, **parameters)
    benchmark.run("20,000 operations with setups, downtime and due dates", instances, 30, group=str)


if __name__ == "__main__":
    tables = lawrence, taillard_job, brandimarte, setups, flow_completion, path_bounds, mixed, mixed_bounds, large
    Benchmark(__doc__, *tables)
