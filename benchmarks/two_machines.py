"""The branch and bound of Cheng, Steiner and Stephenson, for two machines with release dates."""

from common import Benchmark, first_word
from families.family import Source
from families.two_machines import RELEASE_SIZES, with_release_dates


def _variants(*names):
    return {name: f"release-bb:variant={name}:nodes=1000000" for name in names}


def release_bb(benchmark):
    instances = with_release_dates(Source(), 50 if benchmark.full else 10)
    benchmark.run("A1 at a million nodes", instances, 600, _variants("A1"), group=first_word, threads=1, workers=2)


def dominance(benchmark):
    """The source does not run A3 on 500 jobs either."""
    instances, methods = (
        with_release_dates(Source(), 50 if benchmark.full else 10, RELEASE_SIZES[:-1]),
        _variants("A1", "A2", "A3"),
    )
    batch = benchmark.run("With and without the dominance order", instances, 600, methods, threads=1, workers=2)
    left_open = {row["instance"] for row in batch.rows if row["status"] != "optimal"}
    for variant in methods:
        nodes = [r["details"]["nodes"] for r in batch.rows if r["method"] == variant and r["instance"] not in left_open]
        print(f"{variant}: {sum(nodes):,} nodes on the {len(nodes)} instances that all three prove")


if __name__ == "__main__":
    Benchmark(__doc__, release_bb, dominance)
