"""Generated shops. Each function takes a `Source`, and gives a function for each instance by name."""

import json
import random
from functools import partial
from itertools import product
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
from common import generated, seed_of
from plants import HARD_PLANTS, write_tables

import shopbound as sb
from families.family import Known
from families.public import from_document

DENSITIES = (0.2, 0.5, 0.8)
SHOPS = ("job-shop", "flow-shop", "open-shop")
_OPEN_SIZES = (4, 5, 7, 10, 15, 20)
_TIME_RANGES = ((1, 10), (1, 20), (1, 50), (50, 100))
_OBJECTIVES = ("makespan", "total-completion", "total-tardiness", "late-orders", "max-lateness")
_OBJECTIVES_AND_MIXES = (
    *("makespan", "total-tardiness") * 2,
    "total-completion",
    "max-lateness",
    "late-orders",
    "3*total-tardiness + total-earliness",
    "total-tardiness + 5*total-setup",
    "10*makespan + total-completion",
)


def _with_conflicts(path, density, name):
    shop = sb.read(path, problem="open-shop")
    graph = sb.generate("unit", jobs=len(shop.jobs), density=density, seed=seed_of(name)).conflicts
    return shop.replace(conflicts=graph)


def open_conflicts(source, numbers=range(1, 11)):
    """Taillard's times, with drawn conflicts."""
    instances = {}
    for size, number, density in product(_OPEN_SIZES, numbers, DENSITIES):
        name = f"{size}x{size} #{number} p={density} graph 0{source.tag}"
        path = source.data / f"open_shop/taillard/ta{size}x{size}_{number}os.txt"
        instances[name] = partial(_with_conflicts, path, density, name)
    return instances


def large_open_conflicts(source):
    instances = {}
    for jobs, machines, density in ((30, 10, 0.5), (100, 20, 0.5)):
        name = f"n={jobs} m={machines} p={density}{source.tag}"
        instances |= generated("open-shop", name, jobs=jobs, machines=machines, density=density, high=99)
    return instances


def long_held_job_shops(source):
    instances, size = {}, {"jobs": 100, "machines": 8, "density": 0, "high": 99}
    for name, rule in (("no waits", {"max_wait": 0}), ("blocking", {"blocking": 8})):
        instances |= generated("job-shop", name + source.tag, **size, **rule)
    return instances


def flow_conflicts(source, copies=1):
    """Tellache's grid. The four ranges of times take turns."""
    instances = {}
    grid = product((10, 20, 50, 100, 200), (5, 10, 20), DENSITIES, range(copies))
    for turn, (jobs, machines, density, copy) in enumerate(grid):
        low, high = _TIME_RANGES[turn % len(_TIME_RANGES)]
        name = f"n={jobs} m={machines} p={density} {low}..{high} #{copy}{source.tag}"
        instances |= generated("flow-shop", name, jobs=jobs, machines=machines, density=density, low=low, high=high)
    return instances


def small_flow(source):
    instances = {}
    for turn, (jobs, machines, density, copy) in enumerate(product((6, 8, 10, 12), (2, 3, 4, 5), DENSITIES, range(2))):
        name, high = f"n={jobs} m={machines} p={density} #{copy}{source.tag}", (10, 20)[turn % 2]
        instances |= generated("flow-shop", name, jobs=jobs, machines=machines, density=density, high=high)
    return instances


def _planted(jobs, machines, density, overlap, name):
    """A shop and its optimum. Conflicts are drawn only between jobs that a hidden schedule keeps apart.

    It starts the jobs at an even pace that keeps `overlap` of them at work. Its last job is released just in time,
    which makes it optimal.
    """
    rng = np.random.default_rng(seed_of(name))
    times = rng.integers(1, 100, (jobs, machines))
    pace = times.sum() / jobs / overlap
    starts, free = np.zeros_like(times), np.zeros(machines, dtype=int)
    for job in range(jobs):
        ready = int(job * pace)
        for machine in range(machines):
            starts[job, machine] = max(ready, free[machine])
            free[machine] = ready = starts[job, machine] + times[job, machine]
    is_apart = (starts[:, -1] + times[:, -1])[:, None] <= starts[:, 0]
    conflicts, shuffled = is_apart & (rng.random((jobs, jobs)) < density), rng.permutation(jobs)
    release = np.append(np.zeros(jobs - 1, dtype=int), free[-1] - times[-1].sum())
    matrix = (conflicts | conflicts.T)[np.ix_(shuffled, shuffled)]
    return sb.FlowShop(times[shuffled], matrix, release=release[shuffled]), int(free[-1])


def planted(source, is_hidden=False):
    """Without the release date that gives it away, the planted makespan is only an upper bound."""
    instances = {}
    for jobs, density, overlap in product((100, 300), (0.5, 0.8), (4, 8)):
        name = f"n={jobs} p={density} overlap={overlap}{source.tag}"
        shop, optimum = _planted(jobs, 10, density, overlap, name)
        release, lower = (None, None) if is_hidden else (shop.release, optimum)
        instances[name] = Known(partial(shop.replace, release=release), optimum, lower)
    return instances


def _jobs(rng, turn):
    return rng.choice((15, 20, 30) if turn % 2 else (50, 70, 100))


def mixed(source):
    """Each shop with each objective, twice. Size and side constraints are drawn for each."""
    instances = {}
    for family, objective, copy in product(SHOPS, _OBJECTIVES, range(2)):
        rng = random.Random(seed_of(f"{family} {objective} {copy}{source.tag}"))
        jobs = _jobs(rng, copy)
        parameters = {
            "jobs": jobs,
            "machines": rng.choice((4, 6, 10)),
            "density": rng.choice((0, 1 / jobs, 3 / jobs, 0.2)),
            "spread": rng.choice((0, 0.3)),
            "families": rng.choice((0, 4, 8)),
            "downtime": rng.choice((0, 1, 3)),
            "deadlines": rng.choice((0, 3)),
            "fixed": rng.choice((0, 2)),
        }
        if family == "job-shop":
            parameters["options"] = rng.choice((1, 3))
        name = f"{family} {objective} n={jobs} #{copy}{source.tag}"
        instances |= generated(family, name, objective=objective, high=99, **parameters)
    return instances


def mixed_rules(source):
    """Ten objectives on each kind of shop, with three or more of assemblies, crews, breaks, lags and blocking."""
    instances = {}
    for family, (number, objective) in product(SHOPS, enumerate(_OBJECTIVES_AND_MIXES)):
        rng = random.Random(seed_of(f"{family} {number}{source.tag}"))
        rules = {"assemblies": 8, "crew": rng.choice((2, 3)), "breaks": rng.choice((1, 3))}
        if family != "open-shop":
            rules |= {"min_wait": 20, "max_wait": rng.choice((0, 30, 150)), "blocking": rng.choice((1, 2, 6))}
        parameters = dict(rng.sample(sorted(rules.items()), rng.randint(3, max(3, len(rules) - 1))))
        parameters |= {
            "jobs": _jobs(rng, number),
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
        name = f"{family} #{number} n={parameters['jobs']}{source.tag}"
        instances |= generated(family, name, objective=objective, high=99, **parameters)
    return instances


def known_optima(file, _):
    """Those that the tests keep. The infeasible ones have no value."""
    lines = (Path(__file__).parents[2] / "tests" / "files" / file).read_text().splitlines()
    rows = enumerate(map(json.loads, lines), 1)
    return {f"#{k}": Known(partial(from_document, row["instance"]), row["optimum"], row["optimum"]) for k, row in rows}


def _from_arrays(kind):
    rng, jobs = np.random.default_rng(0), 2000
    return kind(rng.integers(1, 100, (jobs, 20)), np.triu(rng.random((jobs, jobs)) < 0.5, 1))


def large_conflicts(_):
    return {kind.problem: partial(_from_arrays, kind) for kind in (sb.FlowShop, sb.OpenShop)}


def _large(source, objectives, **parameters):
    instances, size = {}, {"jobs": 1000, "machines": 20, "density": 0}
    for family, objective in zip(SHOPS, objectives):
        instances |= generated(family, family + source.tag, objective=objective, **size, **parameters)
    return instances


def large_setups(source):
    return _large(source, ["total-tardiness"] * 3, families=10, downtime=5)


def large_crews(source):
    return _large(source, ("total-tardiness", "makespan", "makespan"), crew=12, breaks=30, assemblies=600)


def _plant(tables, name):
    with TemporaryDirectory() as folder:
        write_tables(Path(folder), tables(random.Random(name)))
        return sb.read(folder, objective="total-tardiness", origin="2027-03-01", unit="minutes")


def plants(source):
    return {name + source.tag: partial(_plant, tables, name + source.tag) for name, tables in HARD_PLANTS.items()}
