"""Tellache's heuristics for flow shops and open shops with conflicts."""

from concurrent.futures import ProcessPoolExecutor
from itertools import product
from multiprocessing import get_context

import numpy as np
from common import THREADS, Benchmark, seed_of
from families.drawn_shops import DENSITIES, flow_conflicts, open_conflicts
from families.family import Source

import shopbound as sb


def flow_makespans(benchmark):
    """auto's makespan over that of each published heuristic, on the same instances."""
    instances = flow_conflicts(Source(), 20 if benchmark.full else 1)
    ours = benchmark.run("auto", instances, 10 if benchmark.full else 2)
    methods = ["h1-fsc", "h2-fsc", "random-list"]
    theirs = benchmark.run("H1, H2 and random lists", instances, 60, methods, threads=1, workers=2)
    makespans = {row["instance"]: row["objective"] for row in ours.rows}
    for method in methods:
        ratios = [makespans[row["instance"]] / row["objective"] for row in theirs.rows if row["method"] == method]
        print(f"auto is {1 - np.mean(ratios):.1%} below {method} on average, and at least {1 - max(ratios):.1%}")


def _deviations(benchmark, title, instances, methods):
    """From the source's own bounds, as the source reports it."""
    batch = benchmark.run(title, instances, 60, methods, threads=1, workers=2)
    source_bounds = ("gwmin", "gwmin2", "load", "bottleneck")
    bounds = {}
    for name, make in instances.items():
        shop = make()
        bounds[name] = max(
            sb.lower_bound(shop, entry.name) for entry in sb.methods(shop) if entry.name in source_bounds
        )
    for method, density in product(methods, DENSITIES):
        rows = [row for row in batch.rows if row["method"] == method and f"p={density}" in row["instance"]]
        print(f"{method}, p={density}: {np.mean([row['objective'] / bounds[row['instance']] - 1 for row in rows]):.1%}")


def heuristics(benchmark):
    """All 64 variants take hours on 200 jobs, so the sample compares them with the default on up to 50."""
    flow = flow_conflicts(Source(), 4 if benchmark.full else 1)
    default = {name: name for name in ("h1-fsc", "h2-fsc")}
    variants = {f"{name}, best variant": f"{name}:selection=all:priority=all" for name in default}
    _deviations(benchmark, "H1, H2 and random lists", flow, default | {"random-list": "random-list"})
    smaller = {name: make for name, make in flow.items() if benchmark.full or len(make().jobs) <= 50}
    _deviations(benchmark, "H1 and H2 with their variants", smaller, default | variants)


def open_beam(benchmark):
    """Tellache's Table 2.5.7."""
    shops = open_conflicts(Source(benchmark.data), range(1, 11 if benchmark.full else 4))
    _deviations(benchmark, "Beam search", shops, ["beam-osc"])


def _excess_of_variants(cell):
    """Instances by the 64 variants of H1."""
    machines, jobs, density = cell
    excess = []
    for copy in range(20):
        settings = {"jobs": jobs, "machines": machines, "density": density, "high": (10, 20)[copy % 2]}
        shop = sb.generate("flow-shop", seed=seed_of(f"{cell} #{copy}"), **settings)
        best = sb.solve(shop, threads=1)
        variants = (sb.solve(shop, "h1-fsc", selection=a, priority=b) for a, b in product(range(1, 9), repeat=2))
        excess.append([result.objective / best.bound - 1 for result in variants])
    return np.array(excess)


def heuristics_small(benchmark):
    """Tellache's Table 3.8.7: in each cell of 20 instances, H1's best variant against the optimum."""
    sizes = [(machines, jobs) for machines, most in ((2, 11), (3, 8), (5, 5)) for jobs in range(3, most + 1)]
    with ProcessPoolExecutor(THREADS, get_context("spawn")) as pool:
        for density in DENSITIES:
            cells = pool.map(_excess_of_variants, [(*size, density) for size in sizes])
            best = np.array([excess[:, excess.mean(axis=0).argmin()] for excess in cells])
            print(f"h1-fsc, p={density}: {best.mean():.1%} above the optimum, {(best == 0).mean():.0%} optimal")


if __name__ == "__main__":
    Benchmark(__doc__, flow_makespans, heuristics, heuristics_small, open_beam)
