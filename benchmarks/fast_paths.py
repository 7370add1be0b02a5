"""Each fast path beside the general lanes, on a family that its scope covers. One that does not win should go."""

import json
from functools import partial

from common import Benchmark, generated

import shopbound as sb
from shopbound.data.files.json_format import instance_draft
from shopbound.solvers.shops import auto

PUBLIC = (
    "hybrid-flow-shop",
    "no-wait-flow-shop",
    "blocking-flow-shop",
    "rcpsp",
    "blocking-job-shop",
    "no-wait-job-shop",
)


def general_lanes(instance, **limits):
    table, auto.LANES = auto.LANES, auto.LANES[-1:]
    try:
        return sb.solve(instance, **limits)
    finally:
        auto.LANES = table


def _built(document):
    return instance_draft(document).build()


def paths(benchmark):
    size = {"jobs": 50, "machines": 10, "density": 0, "high": 99}
    instances = generated("job-shop", "job-shop", **size | {"jobs": 30, "machines": 20})
    instances |= generated("flow-shop", "setups", families=50, **size)
    instances |= generated("flow-shop", "completion", objective="total-completion", **size)
    for family in PUBLIC:
        rows = [json.loads(line) for line in (benchmark.data / "rules" / f"{family}.jsonl").read_text().splitlines()]
        instances[family] = partial(_built, rows[-3]["instance"])
    benchmark.run("Fast paths", instances, 5, {"auto": "auto", "general lanes": general_lanes}, group=str)


if __name__ == "__main__":
    Benchmark(__doc__, paths)
