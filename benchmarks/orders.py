"""Li's roundings and priority rules for orders on dedicated machines."""

from common import Benchmark, first_word, generated, print_ranking
from families.family import Source
from families.orders import DIVERSITIES, for_completion


def roundings(benchmark):
    instances = {}
    for diversity in DIVERSITIES:
        instances |= generated("orders", f"{diversity} n=200 m=20", jobs=200, machines=20, diversity=diversity)
    benchmark.run("LP roundings, 200 orders on 20 machines", instances, 60, ["lp1", "lp2"], group=first_word)


def rules(benchmark):
    for weighted, methods in (
        (False, ["stpt", "smpt", "smct", "sptl", "ect"]),
        (True, ["wstp", "wsmp", "wsmc", "wspl", "wect"]),
    ):
        diversities = DIVERSITIES if weighted else ("two", "all", "random")
        instances = for_completion(Source(), (20, 50, 100, 200), 6 if benchmark.full else 1, weighted, diversities)
        methods += ["lp2", "lp2:growth=1.189"] * weighted
        print_ranking(benchmark.run("Priority rules", instances, 60, methods, threads=1, workers=2))


if __name__ == "__main__":
    Benchmark(__doc__, roundings, rules)
