"""How much of the reported bound a certificate proves, and what it takes to make and to check one."""

import json
import time
from functools import partial
from itertools import product
from statistics import fmean

from common import THREADS, Benchmark, generated
from general_shops import by_name, completion_instances, mixed_instances

import shopbound as sb

_SAMPLE = 4


def _families(benchmark):
    def files(pattern):
        return by_name(benchmark, sorted(benchmark.data.glob(pattern)))

    def drawn(family, **grid):
        cells = (dict(zip(grid, values)) for values in product(*grid.values()))
        return {name: build for cell in cells for name, build in generated(family, f"{family} {cell}", **cell).items()}

    books = sorted(
        path for folder in ("completion", "tardiness") for path in (benchmark.data / "orders" / folder).iterdir()
    )
    grid = {"jobs": (20, 50, 100), "machines": (5, 10, 20), "density": (0.2, 0.5, 0.8)}
    return {
        "setups": files("flow_shop/setups/*.txt"),
        "total completion": completion_instances(benchmark),
        "job shops": files("job_shop/ta*.txt"),
        "mixed shops": mixed_instances(),
        "orders": {path.name: partial(sb.read, path, problem="orders") for path in books},
        "flow shops with conflicts": drawn("flow-shop", **grid),
        "open shops with conflicts": drawn("open-shop", **grid),
    }


def shares(benchmark):
    means = []
    for family, instances in _families(benchmark).items():
        step = 1 if benchmark.full else len(instances) // _SAMPLE + 1
        rows = [_measured(name, build()) for name, build in list(instances.items())[step // 3 :: step]]
        share, making, checking, size = zip(*rows)
        means.append(fmean(share))
        print(
            f"## {family}: {fmean(share):.1%} certified on {len(rows)}; at most {max(making):.1f} s to make, "
            f"{max(checking):.1f} s to check, {max(size) / 1e3:.0f} kB",
            flush=True,
        )
    print(f"## Mean of the families: {fmean(means):.1%}")


def _measured(name, instance):
    result = sb.solve(instance, time_limit=10, threads=THREADS)
    began = time.monotonic()
    certificate = result.certificate
    made = time.monotonic()
    bound = sb.verify(instance, certificate)
    kinds = [witness["kind"] for witness in certificate["witnesses"]]
    print(f"{name}: {bound} by {kinds}, of {result.bound} by {result.bound_method}", flush=True)
    share = 1 - (result.bound - bound) / abs(result.bound) if result.bound else 1
    return share, made - began, time.monotonic() - made, len(json.dumps(certificate))


if __name__ == "__main__":
    Benchmark(__doc__, shares)
