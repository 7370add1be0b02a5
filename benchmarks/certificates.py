"""How much of the reported bound a certificate proves, and what it takes to make and to check one."""

import json
import time
from statistics import fmean

from common import THREADS, Benchmark
from families import FAMILIES
from families.family import Source, spread_sample

import shopbound as sb

_SAMPLE = 4
_FAMILIES = (
    "setups",
    "flow-completion",
    "taillard-job",
    "mixed",
    "tardiness-files",
    "flow-conflicts",
    "open-conflicts",
)


def shares(benchmark):
    means = []
    for family in _FAMILIES:
        instances = FAMILIES[family].instances(Source(benchmark.data))
        sample = spread_sample(instances, None if benchmark.full else _SAMPLE, family)
        rows = [_measured(name, build()) for name, build in sample.items()]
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
