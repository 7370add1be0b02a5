"""Public instances of hybrid flow shops, weighted tardiness, and the rules of real shops. `--data` has them in rules/."""

import json
from functools import partial

from common import Benchmark
from general_peers import pyjobshop

from shopbound.data.files.json_format import instance_draft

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
        peers, step = {"PyJobShop": pyjobshop}, 1 if benchmark.full else 3
        batch = benchmark.run(family, instances, 10, peers=peers, peer_step=step, best=best)
        lower = {row["name"]: row["lower"] or 0 for row in rows}
        for row in batch.rows:
            if row["objective"] is not None and row["objective"] < lower[row["instance"]]:
                print(f"BELOW THE PUBLISHED BOUND: {row['instance']}: {row['objective']} < {lower[row['instance']]}")

    run.__name__ = family
    return run


if __name__ == "__main__":
    Benchmark(__doc__, *map(_table, FAMILIES))
