"""Two machines: unit times with conflicts, path covers, and release dates."""

from functools import partial
from itertools import product

import numpy as np
from common import generated

import shopbound as sb
from families.family import PLAIN_CP_SAT, Family

RELEASE_SIZES = (40, 60, 80, 100, 200, 500)
_DENSITIES = (0.8, 0.85, 0.88, 0.89, 0.9, 0.91, 0.92, 0.93, 0.94, 0.95, 0.96, 0.97, 0.98, 0.99, 1)
_SPREADS = (0.2, 0.4, 0.5, 0.6, 0.8, 1.0)
_PEERS = (PLAIN_CP_SAT,)


def _unit_small(source):
    instances = {}
    for jobs, density, copy in product((10, 20, 30, 40, 50), _DENSITIES, range(10)):
        instances |= generated("unit", f"n={jobs} p={density} #{copy}{source.tag}", jobs=jobs, density=density)
    return instances


def _dense_shop(density, jobs=20_000):
    rng, matrix = np.random.default_rng(0), np.zeros((jobs, jobs), dtype=bool)
    for job in range(jobs):
        matrix[job, :job] = rng.random(job) < density
    return sb.FlowShop(np.ones((jobs, 2)), matrix)


def _unit_large(_):
    return {f"p={density}": partial(_dense_shop, density) for density in (0.2, 0.5, 0.8)}


def _sparse(source):
    instances = {}
    for jobs, degree, copy in product((500, 2000), range(2, 11), range(20)):
        name = f"n={jobs} degree={degree} #{copy}{source.tag}"
        instances |= generated("unit", name, jobs=jobs, density=1 - degree / (jobs - 1))
    return instances


def _graphs(source):
    files = sorted((source.data / "graphs").iterdir())
    return {file.name: partial(sb.read, file, problem="path-cover") for file in files}


def with_release_dates(source, copies=50, sizes=RELEASE_SIZES):
    instances = {}
    for spread, jobs, copy in product(_SPREADS, sizes, range(copies)):
        instances |= generated("release", f"R={spread} n={jobs} #{copy}{source.tag}", jobs=jobs, spread=spread)
    return instances


FAMILIES = (
    Family("unit-small", "Unit times with conflicts, 10 to 50 jobs", _unit_small, None, 30, seconds=1, peers=_PEERS),
    Family("unit-large", "The same, 20,000 jobs", _unit_large, 1),
    Family("sparse", "The same, 500 and 2,000 jobs that agree with few others", _sparse, 18, 6, peers=_PEERS),
    Family("graphs", "Path covers from TSPLIB, FHCP and DIMACS", _graphs, None, is_public=True, peers=_PEERS),
    Family("release", "Release dates, 40 to 500 jobs", with_release_dates, 180, 36, peers=_PEERS),
    Family("release-large", "The same, 5,000 jobs", partial(with_release_dates, copies=1, sizes=[5000]), None),
)
