"""What the benchmark scripts share: their arguments, and running and reporting one table."""

import argparse
import zlib
from collections import defaultdict
from functools import partial
from pathlib import Path
from statistics import fmean

import shopbound as sb

THREADS = 2


class Benchmark:
    """A script's tables are its functions; each takes this object."""

    def __init__(self, description, *functions):
        tables = {function.__name__.replace("_", "-"): function for function in functions}
        parser = argparse.ArgumentParser(description=description)
        parser.add_argument("tables", nargs="*", help=f"which of {', '.join(tables)}; all by default")
        parser.add_argument("--data", type=Path, help="the folder of public instances, with values.csv")
        parser.add_argument("--full", action="store_true", help="the whole family instead of a sample")
        parser.add_argument("--no-peers", action="store_true", help="leave out the other solvers")
        parser.add_argument("--out", type=Path, help="a folder for the rows; a rerun resumes from it")
        parser.add_argument("--draw", type=int, default=0, help="another number gives some tables other instances")
        self._parser, self._arguments = parser, parser.parse_args()
        self.full, self.draw, self.has_peers = self._arguments.full, self._arguments.draw, not self._arguments.no_peers
        for name in self._arguments.tables or tables:
            if name not in tables:
                parser.error(f"there is no table {name}")
            self._name = name
            tables[name](self)

    @property
    def data(self):
        return self._arguments.data or self._parser.error(f"the table {self._name} needs --data")

    def kept(self, name, solve):
        """The result of a call that a table needs beforehand. With --out, a rerun gets the same one."""
        if not self._arguments.out:
            return solve()
        path = self._arguments.out / self._name / f"{name}.json"
        if not path.exists():
            path.parent.mkdir(parents=True, exist_ok=True)
            sb.write(solve(), path)
        return sb.read_result(path)

    def run(self, title, instances, time_limit, methods=None, *, peers=None, group=None, **more):
        """Runs our methods on every instance, and then the peers."""
        out = self._arguments.out
        if out:
            out.mkdir(parents=True, exist_ok=True)
        run = partial(
            sb.bench,
            time_limit=time_limit,
            out=out and out / f"{self._name}.jsonl",
            **{"threads": THREADS, "workers": 1} | more,
        )
        methods = methods or {"auto": "auto"}
        batch = run(instances, methods, group=group)
        report(f"{title}, {time_limit} s", batch)
        if peers and self.has_peers:
            theirs = run(instances, peers).rows
            report("Beside the peers", sb.Batch(overall([*batch.rows, *theirs]), batch.best))
            print_duels(batch.rows, theirs)
        return batch


def overall(rows):
    return [row | {"group": ""} for row in rows]


def report(title, batch):
    print(f"\n## {title}\n")
    totals = overall(batch.rows) if any(row["group"] for row in batch.rows) else []
    print(sb.Batch([*batch.rows, *(row | {"group": "overall"} for row in totals)], batch.best).table("markdown"))
    print(f"\nPeak memory: {max(row.get('peak_megabytes') or 0 for row in batch.rows)} MB", flush=True)
    gaps = defaultdict(list)
    for row in batch.rows:
        if (best := batch.best_for(row["instance"])) is not None and row["bound"]:
            gaps[row["method"]].append(best / row["bound"] - 1)
    for method, own in gaps.items():
        print(f"The best known values are {fmean(own):.1%} above the bounds of {method}")
    for row in batch.rows:
        best = batch.best_for(row["instance"])
        if row["status"] == "error" or row.get("notes"):
            print(f"{row['method']} on {row['instance']}: {row.get('error') or row['notes']}")
        elif best is not None and row["bound"] is not None and row["bound"] > best:
            print(f"FALSE BOUND: {row['method']} on {row['instance']}: {row['bound']} > {best}")


def print_duels(ours, theirs):
    """On how many instances each peer is behind us and ahead, and by what share of the larger objective."""
    own = {row["instance"]: row["objective"] for row in ours}
    for peer in dict.fromkeys(row["method"] for row in theirs):
        pairs = [(own[row["instance"]], row["objective"]) for row in theirs if row["method"] == peer]
        leads = [(b - a) / max(abs(a), abs(b), 1) for a, b in pairs if a is not None and b is not None]
        print(
            f"{peer}: no schedule on {sum(b is None for _, b in pairs)} of {len(pairs)}; of the others we are ahead on "
            f"{sum(lead > 0 for lead in leads)} and behind on {sum(lead < 0 for lead in leads)}, "
            f"by {fmean(leads or [0]):.2%} on average"
        )


def print_ranking(batch):
    """Methods by their mean excess over the best of them on each instance."""
    best = {}
    for row in batch.rows:
        best[row["instance"]] = min(best.get(row["instance"], row["objective"]), row["objective"])
    lines = sorted(sb.Batch(overall(batch.rows), best).summary(), key=lambda line: line["above_best"])
    print("Ranking:", ", ".join(f"{line['method']} {line['above_best']:.2%}" for line in lines))


def seed_of(name):
    """A seed of its own for each instance, whatever else the sample holds."""
    return zlib.crc32(name.encode())


def generated(family, name, **parameters):
    return {name: partial(sb.generate, family, seed=seed_of(name), **parameters)}


def first_word(name):
    return name.split()[0]
