"""Li's heuristics for orders on flexible machines."""

from functools import partial

from common import Benchmark, print_ranking
from families.family import Source
from families.orders import flexible

import shopbound as sb

GRID = (20, 50, 100, 200), (2, 5, 10, 20), (2, 5, 10, 20, 50, 100)
TWO_PHASE = ["wstp-ls", "wstp-lpt", "wstp-bin", "wstp-mf", "wslm-lpt", "wsmm-mf", "wect-lpt", "wect-bin", "wect-mf"]


def _preemptive(make):
    return make().replace(preemptive=True)


def heuristics(benchmark):
    copies = 10 if benchmark.full else 1
    batch = benchmark.run(
        "The nine heuristics", flexible(Source(), "flexible-orders", GRID, copies), 60, TWO_PHASE, threads=1, workers=2
    )
    print_ranking(batch)
    instances = {
        name: partial(_preemptive, make) for name, make in flexible(Source(), "uniform-orders", GRID, copies).items()
    }
    batch = benchmark.run("hnp and hp", instances, 60, ["hnp", "hp"], threads=1, workers=2)
    fluid = {name: sb.lower_bound(make(), "fluid") for name, make in instances.items()}
    for method in ("hnp", "hp"):
        ratios = [row["objective"] / fluid[row["instance"]] for row in batch.rows if row["method"] == method]
        print(f"{method} over fluid: mean {sum(ratios) / len(ratios):.3f}, greatest {max(ratios):.3f}")


if __name__ == "__main__":
    Benchmark(__doc__, heuristics)
