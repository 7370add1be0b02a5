"""Orders on dedicated and on flexible machines."""

from functools import partial
from itertools import product

import numpy as np
from common import generated, seed_of

import shopbound as sb
from families.family import PLAIN_CP_SAT, ROUGH, Family
from families.public import in_files

DIVERSITIES = ("two", "all", "ratio", "balanced", "random")
_MACHINES = (2, 5, 10, 20)
_DELTAS = (0.2, 0.4, 0.6, 0.8, 1.0)
_PEERS = (PLAIN_CP_SAT,)


def for_completion(source, sizes, copies=6, weighted=True, diversities=DIVERSITIES, spread=0.0):
    """Li's groups."""
    instances = {}
    for jobs, machines, diversity, copy in product(sizes, _MACHINES, diversities, range(copies)):
        name = f"n={jobs} m={machines} {diversity} {'weighted' if weighted else 'plain'} #{copy}{source.tag}"
        size = {"jobs": jobs, "machines": machines}
        instances |= generated("orders", name, **size, diversity=diversity, weighted=weighted, spread=spread)
    return instances


def _small(source):
    unweighted = for_completion(source, [20], weighted=False, diversities=("two", "all", "random"))
    return for_completion(source, [20]) | unweighted


def _on_one_machine(jobs, tardiness, spread, name):
    """As Potts and Van Wassenhove (1985) draw them."""
    rng = np.random.default_rng(seed_of(name))
    times, weights = rng.integers(1, 101, jobs), rng.integers(1, 11, jobs)
    low, high = (int(times.sum() * (1 - tardiness + side * spread / 2)) for side in (-1, 1))
    due = np.maximum(rng.integers(low, high + 1, jobs), 0)
    return sb.Orders(times[:, None], weights=weights, due=due, objective="total-tardiness")


def _one_machine(source):
    grid = product((40, 50, 100), _DELTAS, _DELTAS)
    names = {"n={} tardiness={} spread={}".format(*cell) + source.tag: cell for cell in grid}
    return {name: partial(_on_one_machine, *cell, name) for name, cell in names.items()}


def _late(source):
    instances = {}
    for jobs, machines, spread, tightness in product((20, 50, 100, 200), _MACHINES, _DELTAS, _DELTAS):
        name = f"n={jobs} m={machines} spread={spread} tightness={tightness}{source.tag}"
        instances |= generated("late-orders", name, jobs=jobs, machines=machines, spread=spread, tightness=tightness)
    return instances


def _coflow(source):
    read = partial(sb.read, source.data / "orders" / "FB2010-1Hr-150-0.txt")
    return {"with arrivals": read, "without arrivals": lambda: read().replace(release=None)}


def _large(source):
    (book,) = generated("late-orders", f"late-orders{source.tag}", jobs=10_000, machines=50, weighted=True).values()
    objectives = ("total-completion", "total-tardiness", "late-orders", "max-lateness")
    return {name + source.tag: lambda name=name: book().replace(objective=name) for name in objectives}


def flexible(source, family, grid=((20, 200), (2, 20), (2, 10, 100)), copies=1):
    """`grid` lists the numbers of orders, of machines, and of items that an order has at most."""
    instances = {}
    for jobs, machines, items, copy in product(*grid, range(copies)):
        name = f"n={jobs} m={machines} k={items} #{family} {copy}{source.tag}"
        instances |= generated(family, name, jobs=jobs, machines=machines, items=items)
    return instances


def _large_flexible(source):
    grid = [2000], [50], [100]
    return flexible(source, "flexible-orders", grid) | flexible(source, "uniform-orders", grid)


_completion = partial(for_completion, sizes=(50, 100, 200))
_arrivals = partial(for_completion, sizes=(15, 50), spread=0.4)
_files = partial(in_files, settings={"problem": "orders"}, peers=_PEERS)
_flexible = partial(Family, sample=4, fresh=1, seconds=5, peers=_PEERS)

ON_DEDICATED_MACHINES = (
    Family("small-orders", "Completion time, 20 orders", _small, 32, 8, seconds=2, peers=_PEERS),
    Family("completion", "The same, 50 to 200 orders", _completion, 3, 1, peers=_PEERS),
    Family("arrivals", "The same with release dates, 15 and 50 orders", _arrivals, 2, 1),
    _files("completion-files", "The same without, of Framinan and Perez-Gonzalez", ["orders/completion/*"], 2),
    _files("tardiness-files", "Total tardiness", ["orders/tardiness/*"], 2),
    Family("one-machine", "Weighted tardiness on one machine, 40 to 100 jobs", _one_machine, 12, 2),
    Family("late", "Late orders, 20 to 200 orders", _late, 32, 4, peers=_PEERS),
    Family("coflow", "The Facebook trace, with and without arrival times", _coflow, None, is_public=True),
    Family("large-orders", "10,000 weighted orders on 50 machines, each objective", _large, None, noise=ROUGH),
)
ON_FLEXIBLE_MACHINES = (
    _flexible("identical", "20 or 200 orders on 2 or 20 machines", partial(flexible, family="flexible-orders")),
    _flexible("uniform", "The same, with speeds from 1 to 50", partial(flexible, family="uniform-orders")),
    Family("large-flexible", "2,000 orders of up to 100 items on 50 machines", _large_flexible, None),
)
