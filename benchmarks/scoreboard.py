"""Runs `auto` on every family, and names each false claim and what is worse than in the saved run.

It ends with status 1 if it has named anything. It needs the machine to itself, unless it is --repeatable.
"""

import argparse
import random
import sys
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from pathlib import Path

from common import THREADS
from families import FAMILIES
from scoring.commits import ROOT, Package
from scoring.comparing import changes, faults, regressions
from scoring.rows import OURS, of_family, paired, read_rows, write_rows
from scoring.tables import family_table, figures, peer_table, with_tables
from scoring.worker import Order

SAVED, MANUAL = ROOT / "benchmarks" / "saved", ROOT / "docs" / "evidence" / "benchmarks.md"


def _arguments(words):
    parser = argparse.ArgumentParser(description=__doc__)
    add = parser.add_argument
    add("families", nargs="*", metavar="FAMILY", help=f"of {', '.join(FAMILIES)}; all by default")
    add("--data", type=Path, help="the folder of public instances; without it their families are left out")
    add("--repeatable", action="store_true", help="a few instances under a work limit, on which nothing may differ")
    other = parser.add_mutually_exclusive_group().add_argument
    other("--against", type=Path, metavar="FILE", help="compare with these rows, and not with the saved ones")
    other("--commit", help="compare with this commit, which runs each family in turn with the checkout")
    add("--save", action="store_true", help="make this run the saved one for its families, and rewrite the manual")
    add("--out", type=Path, metavar="FILE", default=ROOT / "build" / "scoreboard.csv", help="where the rows go")
    add("--full", action="store_true", help="every instance of a family, and not its sample")
    add("--peers", action="store_true", help="also run the other solvers, on the fixed instances")
    add("--seed", type=int, default=0, help="of the solvers")
    add("--draw", type=int, default=random.randrange(10**6), help="of the fresh instances; by default a new one")
    arguments = parser.parse_args(words)
    for name in arguments.families:
        if name not in FAMILIES:
            parser.error(f"there is no family {name}; choose from {', '.join(FAMILIES)}")
        if FAMILIES[name].is_public and not arguments.data:
            parser.error(f"the family {name} needs --data")
    if arguments.data and not (arguments.data / "values.csv").is_file():
        parser.error(f"{arguments.data} is not the folder of public instances: it has no values.csv")
    if arguments.against and not arguments.against.is_file():
        parser.error(f"there is no file {arguments.against}")
    if arguments.peers and arguments.repeatable:
        parser.error("the peers have no work limit, so --peers does not go with --repeatable")
    return arguments


def _run_family(arguments, package, earlier, saved, family):
    """Its rows, and those to compare them with."""
    order = Order(
        family.name,
        data=arguments.data and str(arguments.data.resolve()),
        draw=None if arguments.repeatable else arguments.draw,
        seed=arguments.seed,
        is_full=arguments.full,
        is_repeatable=arguments.repeatable,
    )
    rows = package.run(order)
    for peer in family.peers if arguments.peers else ():
        rows += package.run(order._replace(solver=peer.name, draw=None))
    return rows, earlier.run(order) if earlier else of_family(saved, family)


def _report(family, rows, others, is_repeatable):
    """Prints the family's figures, and returns its findings."""
    ours = of_family(rows, family)
    worse = changes(ours, others) if is_repeatable else regressions(family, ours, others)
    findings = [f"{family.name}: {text}" for text in (*faults(ours, others), *worse)]
    findings += [f"{family.name}, {r.solver}: {r.remark}" for r in rows if r.solver != OURS and r.status == "error"]
    print(f"{family.name}: {len(paired(ours, others))} of {len(ours)} instances compared")
    for label, own in () if is_repeatable else (("now", ours), ("was", others)):
        if own:
            print(f"  {label}", "; ".join(f"{key.lower()} {text}" for key, text in figures(own).items() if text))
    print(end="".join(f"  {text}\n" for text in findings), flush=True)
    return findings


def _save(rows, path, is_repeatable):
    """The families and the peers that did not run keep their rows."""
    replaced, order = {(row.family, row.solver) for row in rows}, list(FAMILIES)
    saved = read_rows(path) if path.exists() else []
    kept = [row for row in saved if row.family in FAMILIES and (row.family, row.solver) not in replaced]
    rows = sorted([*kept, *rows], key=lambda row: order.index(row.family))
    write_rows(rows, path)
    if not is_repeatable:
        MANUAL.write_text(with_tables(MANUAL.read_text(encoding="utf-8"), rows), encoding="utf-8")


def main(words=None):
    arguments = _arguments(words)
    chosen = [FAMILIES[name] for name in dict.fromkeys(arguments.families or FAMILIES)]
    families = [family for family in chosen if arguments.data or not family.is_public]
    if len(families) < len(chosen):
        print(f"Without --data, {len(chosen) - len(families)} families of public instances are left out.")
    path = SAVED / ("repeatable.csv" if arguments.repeatable else "scoreboard.csv")
    saved = read_rows(arguments.against or path) if arguments.against or path.exists() else []
    package, earlier = Package(), arguments.commit and Package(arguments.commit)
    for own in filter(None, (package, earlier)):
        own.warm_up()

    rows, findings = [], []
    run_family = partial(_run_family, arguments, package, earlier, saved)
    with ThreadPoolExecutor(THREADS) as pool:
        # The machine's load makes no difference under a work limit.
        runs = (pool.map if arguments.repeatable else map)(run_family, families)
        for family, (own, others) in zip(families, runs):
            findings += _report(family, own, others, arguments.repeatable)
            rows += own
            write_rows(rows, arguments.out)

    if not arguments.repeatable:
        print(f"\n{family_table(families, rows)}\n{peer_table(rows)}")
    print("\n".join(findings) or f"Nothing is false, and nothing {'differs' if arguments.repeatable else 'is worse'}.")
    if arguments.save:
        _save(rows, path, arguments.repeatable)
    return int(bool(findings))


if __name__ == "__main__":
    sys.exit(main())
