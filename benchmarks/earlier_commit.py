"""First runs and speeds, beside an earlier commit. SHOPBOUND_COMMIT chooses it; the scoreboard compares results."""

import json
import os
import subprocess
import sys
import tempfile
import time
from itertools import product
from pathlib import Path

import numpy as np
from common import THREADS, Benchmark, first_word
from families.drawn_shops import mixed
from families.family import Source
from scoring.commits import installed

import shopbound as sb

COMMIT = os.environ.get("SHOPBOUND_COMMIT", "08427b9")
# The first call loads the solvers, as a batch's worker has done before its runs.
TABU = """
import sys, time, numpy as np, shopbound as sb
from shopbound.solvers.search.primitives import random_state
instance = sb.generate("job-shop", jobs=int(sys.argv[1]), machines=int(sys.argv[2]), density=0, high=99)
option, starts = sb.solve(instance, "mwkr").schedule.options_and_starts(instance.steps)
try:
    from shopbound.solvers.shops.fast_paths.job_shop.tabu import Graph, tabu_search
    from shopbound.solvers.shops.network.lowering import network_of
    shop, starts = network_of(instance.in_ticks()), np.argsort(starts, kind="stable")
except ImportError:
    from shopbound.solvers.shops.search.job_shop_tabu import Graph, tabu_search
    from shopbound.solvers.shops.step_arrays import StepArrays
    shop = StepArrays.of(instance)
for moves in (10, 50_000):
    cost, began = 2500 + 14 * len(option), time.perf_counter()
    stop = np.array([0, moves * cost])
    tabu_search(shop, Graph.of(shop, option, starts), 10**9, 4, np.zeros(1, int), random_state(0), stop)
print((moves - stop[1] / cost) / (time.perf_counter() - began))
"""
BUILDING = """
import os, time, pyomo.environ as pyo, shopbound as sb
from shopbound.solvers.changed_models.auto import Routes
def changed(jobs):
    model = sb.models.p1(sb.generate("flow-shop", jobs=jobs, machines=10, density=0.3))
    model.rush = pyo.Constraint(expr=model.completion["J1"] <= 10_000)
    return model
def report(*_):
    print(built - began, time.perf_counter() - built, flush=True)
    os._exit(0)
sb.solve_model(changed(30), time_limit=5, threads=1)
began, model, built = time.perf_counter(), changed(300), time.perf_counter()
# Both versions call this once they have read the model.
Routes.solve = report
sb.solve_model(model, time_limit=120, threads=1)
"""
PROBLEMS = {
    "flow-shop": {"jobs": 50, "machines": 10},
    "open-shop": {"jobs": 30, "machines": 10, "density": 0.6},
    "unit": {"jobs": 1000, "density": 0.995},
    "release": {"jobs": 500},
    "orders": {"jobs": 100, "machines": 10},
    "late-orders": {"jobs": 200, "machines": 10},
    "flexible-orders": {"jobs": 50},
}


def python(arguments, environment):
    """The seconds that it takes, and what it prints."""
    began = time.monotonic()
    command = [sys.executable, "-P", *map(str, arguments)]
    output = subprocess.run(command, env=os.environ | environment, check=True, capture_output=True, text=True).stdout
    return time.monotonic() - began, output


def first_run(benchmark):
    """Whole commands with a limit of 2 s and an empty cache."""
    overruns = {"now": [], COMMIT: []}
    for (family, parameters), (name, environment) in product(
        PROBLEMS.items(), (("now", {}), (COMMIT, installed(COMMIT)))
    ):
        with tempfile.TemporaryDirectory() as folder:
            sb.write(instance := sb.generate(family, **parameters), source := Path(folder, "instance.json"))
            command = ["-m", "shopbound", "solve", source, "--time-limit", 2, "--threads", THREADS, "--json"]
            seconds, output = python(command, environment | {"NUMBA_CACHE_DIR": folder})
            result = json.loads(output)
            assert result["bound"] <= sb.check(instance, result["schedule"])
            overruns[name].append(max(0, seconds - 2))
            print(f"{family}, {name}: {seconds:.1f} s, objective {result['objective']}, bound {result['bound']}")
    print("Mean overrun:", ", ".join(f"{name} {np.mean(seconds):.2f} s" for name, seconds in overruns.items()))


def cold_cache(benchmark):
    """The mixed shops at 10 s with an empty cache, beside a warm run."""

    def cold(instance, time_limit, threads, seed):
        with tempfile.TemporaryDirectory() as folder:
            sb.write(instance, source := Path(folder, "instance.json"))
            command = ["-m", "shopbound", "solve", source, "--time-limit", time_limit, "--threads", threads]
            python([*command, "--out", Path(folder, "result.json")], {"NUMBA_CACHE_DIR": folder})
            return sb.read_result(Path(folder, "result.json"))

    instances = dict(list(mixed(Source()).items())[:: 1 if benchmark.full else 3])
    benchmark.run("Mixed shops", instances, 10, peers={"empty cache": cold}, group=first_word)


def workbook(benchmark):
    """`check` on a plan of 10,000 orders on 10 machines, each version on the workbook that it wrote."""
    write = "import sys, shopbound as sb; sb.write(sb.solve(sb.read(sys.argv[1]), 'wstp'), sys.argv[2])"
    with tempfile.TemporaryDirectory() as folder:
        source, plan = Path(folder, "orders.xlsx"), Path(folder, "plan.xlsx")
        sb.write(sb.generate("orders", jobs=10_000, machines=10, diversity="all"), source)
        for name, environment in (("now", {}), (COMMIT, installed(COMMIT))):
            python(["-c", write, source, plan], environment)
            seconds = min(python(["-m", "shopbound", "check", source, plan], environment)[0] for _ in range(2))
            print(f"{name}: {seconds:.2f} s")


def tabu_moves(benchmark):
    """Moves a second of the job-shop tabu search. A work limit counts the same cost for each move in both versions."""
    for jobs, machines in ((15, 15), (30, 20), (100, 20)):
        rates = {name: [] for name in ("now", COMMIT)}
        for name, environment in [("now", {}), (COMMIT, installed(COMMIT))] * 3:
            rates[name].append(float(python(["-c", TABU, jobs, machines], environment)[1]))
        now, before = (max(found) for found in rates.values())
        print(f"{jobs} x {machines}: now {now:,.0f}, {COMMIT} {before:,.0f}; {now / before:.2f} times as many")


def building(benchmark):
    """`p1` at 300 x 10: building it, and a call of `solve_model` until it has read the model."""
    seconds = {}
    for name, environment in (("now", {}), (COMMIT, installed(COMMIT))):
        seconds[name] = [float(figure) for figure in python(["-c", BUILDING], environment)[1].split()]
        print("{}: {:.1f} s to build, {:.1f} s to read".format(name, *seconds[name]))
    print(f"{sum(seconds[COMMIT]) / sum(seconds['now']):.1f} times as fast")


if __name__ == "__main__":
    Benchmark(__doc__, first_run, cold_cache, workbook, tabu_moves, building)
