"""Textbook problems beside the MILP that a student would write for them, each on one thread for 30 s.

The collection is the file that SHOPBOUND_TEXTBOOK names. It has `draw`, which makes an instance of a kind such as
P3|r|wT, and `solve`, which runs the MILP on HiGHS. `textbook-optima.jsonl` lies beside it.
"""

import json
import os
import random
import runpy
import time
from functools import cache
from pathlib import Path

from common import Benchmark

import shopbound as sb
from shopbound.data.files.json_format import instance_draft

SECONDS, DRAWS = 30, 60
_SUMS = ("C", "wC", "T", "wT", "wU", "wE+wT")
_RULES = ("r", "deadlines", "down", "prec", "crew", "conflicts")


@cache
def _collection():
    return runpy.run_path(os.environ["SHOPBOUND_TEXTBOOK"])


def _ours(document):
    began = time.monotonic()
    result = sb.solve(instance_draft(document).build(), time_limit=SECONDS, threads=1)
    return result, time.monotonic() - began


def _compared(cases, most, takes_all):
    """Unless it takes all, only the cases that the MILP by hand proves count."""
    _ours(_collection()["draw"]("P2|r|wT", 0, 12))
    rows = []
    for kind, document in cases:
        began = time.monotonic()
        theirs, their_seconds = _collection()["solve"](document, SECONDS), time.monotonic() - began
        if not (takes_all or theirs["proven"]):
            print(f"{kind}, {len(document['jobs'])} jobs: not proven by hand", flush=True)
            continue
        result, seconds = _ours(document)
        assert result.bound <= theirs["objective"], kind
        assert theirs["objective"] <= result.objective or not theirs["proven"], kind
        rows.append((result.status == "optimal", seconds, theirs["seconds"], their_seconds))
        figures = f"{result.bound} to {result.objective} by {result.bound_method}"
        print(
            f"{kind}, {len(document['jobs'])} jobs: {figures}, {seconds:.1f} s; by hand {theirs['seconds']} s",
            flush=True,
        )
        if len(rows) == most:
            break
    proven, ours, solving, whole = map(sum, zip(*rows))
    print(
        f"## {proven} of {len(rows)} proven in {ours:.0f} s; by hand {solving:.0f} s, and {whole:.0f} s with building"
    )


def known(benchmark):
    """The instances that come with the collection."""
    lines = Path(os.environ["SHOPBOUND_TEXTBOOK"]).with_name("textbook-optima.jsonl").read_text().splitlines()
    _compared(((case["kind"], case["instance"]) for case in map(json.loads, lines)), len(lines), takes_all=True)


def drawn_kind(rng):
    """With its jobs and its longest time: any that the MILP by hand can state."""
    shape, machines = rng.choice("11PPPRRF"), rng.randint(2, 4)
    if shape == "F":
        return f"F{machines}|{rng.choice(['', 'r'])}|{rng.choice('CT')}", rng.randint(10, 16), 99
    if shape != "1" and rng.random() < 0.12:
        return f"{shape}{machines + 1}||Cmax", rng.randint(20, 60), 99
    rules = rng.sample(_RULES, rng.choice([0, 1, 1, 2]))
    if shape != "R" and rng.random() < 0.15:
        rules = ["setups", *["r"] * rng.randint(0, 1)]
    return f"{shape}{machines if shape != '1' else ''}|{','.join(rules)}|{rng.choice(_SUMS)}", rng.randint(12, 25), 20


def fresh(benchmark):
    """New draws over all shapes and side constraints."""

    def cases():
        rng = random.Random(f"textbook {benchmark.draw}")
        while True:
            kind, jobs, longest = drawn_kind(rng)
            yield kind, _collection()["draw"](kind, rng.randrange(2**32), jobs, longest)

    _compared(cases(), DRAWS, takes_all=False)


if __name__ == "__main__":
    Benchmark(__doc__, known, fresh)
