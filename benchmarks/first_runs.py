"""Whole commands in a new installation. The table `wheel` needs `make wheel`."""

import json
import os
import subprocess
import sys
import tempfile
import time
import zipfile
from pathlib import Path

import numpy as np
import psutil
from common import THREADS, Benchmark
from families.drawn_shops import mixed
from families.family import Source
from planning import ONE_OF_EACH_FAMILY
from scoring.commits import ROOT, installed

import shopbound as sb

RELEASE = "2ff0dec"
ALONE = {"SHOPBOUND_BACKGROUND_WARM_UP": "0"}


def python(arguments, environment):
    """The seconds that it takes, and what it prints."""
    began = time.monotonic()
    command = [sys.executable, "-P", *map(str, arguments)]
    output = subprocess.run(command, env=os.environ | environment, check=True, capture_output=True, text=True).stdout
    return time.monotonic() - began, output


def first_run(benchmark):
    """Whole commands with a limit of 2 s and an empty cache."""
    overruns = []
    for family, parameters in ONE_OF_EACH_FAMILY.items():
        with tempfile.TemporaryDirectory() as folder:
            sb.write(instance := sb.generate(family, **parameters), source := Path(folder, "instance.json"))
            command = ["-m", "shopbound", "solve", source, "--time-limit", 2, "--threads", THREADS, "--json"]
            seconds, output = python(command, {"NUMBA_CACHE_DIR": folder} | ALONE)
            result = json.loads(output)
            assert result["bound"] <= sb.check(instance, result["schedule"])
            overruns.append(max(0, seconds - 2))
            print(f"{family}: {seconds:.1f} s, objective {result['objective']}, bound {result['bound']}")
    print(f"Mean overrun: {np.mean(overruns):.2f} s")


def _shops(benchmark):
    shops = mixed(Source(tag=f" draw {benchmark.draw}" * bool(benchmark.draw)))
    return {name: make() for name, make in list(shops.items())[:: 1 if benchmark.full else 3]}


def _solved(instance, seconds, environment):
    with tempfile.TemporaryDirectory() as folder:
        sb.write(instance, source := Path(folder, "instance.json"))
        command = ["-m", "shopbound", "solve", source, "--time-limit", seconds, "--threads", THREADS, "--json"]
        return json.loads(python(command, environment)[1])


def _excess(result, warm):
    """As a share of the larger objective, since a lateness may be near 0."""
    ours, theirs = result["objective"], warm["objective"]
    return (ours - theirs) / (max(abs(ours), abs(theirs)) or 1)


def _was_weakened(result):
    return any("compiling" in note for note in result.get("notes", ()))


def wheel(benchmark):
    """Each mixed shop at 5 s in a wheel that was just unpacked, with an empty home folder, beside a warm run."""
    python(["-m", "shopbound", "warm-up"], {})
    excesses = []
    for name, instance in _shops(benchmark).items():
        with tempfile.TemporaryDirectory() as folder:
            zipfile.ZipFile(max((ROOT / "dist").glob("*.whl"), key=os.path.getmtime)).extractall(folder)
            python(["-m", "compileall", "-q", folder], {})  # As pip does.
            first = _solved(instance, 5, {"PYTHONPATH": folder, "HOME": folder} | ALONE)
            compiled = [file for file in Path(folder).rglob("*.nbc") if file.parent.name != "shipped"]
        warm = _solved(instance, 5, {})
        excesses.append(_excess(first, warm))
        print(f"{name}: {first['objective']}, warm {warm['objective']}; {len(compiled)} kernels were compiled")
    print(f"The wheel's first run is {np.mean(excesses):.1%} above a warm one, and {max(excesses):.1%} at most")


def _end_the_warm_up(cache):
    for claim in Path(cache).rglob("warm-up.claim"):
        (process := psutil.Process(int(claim.read_text()))).kill()
        psutil.wait_procs([process], timeout=5)


def from_source(benchmark):
    """Each mixed shop three times at 10 s with no pause in between, from an empty cache, beside a warm run."""
    python(["-m", "shopbound", "warm-up"], {})
    excesses, weakened = [], []
    for name, instance in _shops(benchmark).items():
        with tempfile.TemporaryDirectory() as cache:
            runs = [_solved(instance, 10, {"NUMBA_CACHE_DIR": cache}) for _ in range(3)]
            _end_the_warm_up(cache)
        warm = _solved(instance, 10, {})
        excesses.append([_excess(run, warm) for run in runs])
        weakened.append(list(map(_was_weakened, runs)))
        shown = ", ".join(f"{run['objective']}{'*' * _was_weakened(run)} ({run['bound']})" for run in runs)
        print(f"{name}: {shown}; warm {warm['objective']} ({warm['bound']})", flush=True)
    for number, (own, notes) in enumerate(zip(np.transpose(excesses), np.transpose(weakened)), 1):
        print(f"Run {number}: {own.mean():.1%} above a warm one, {own.max():.1%} at most; {notes.sum()} say so (*)")


def warm_up(benchmark):
    """With an empty cache, beside the last release."""
    seconds = []
    for environment in (installed(RELEASE), {}):
        with tempfile.TemporaryDirectory() as cache:
            seconds.append(python(["-m", "shopbound", "warm-up"], environment | {"NUMBA_CACHE_DIR": cache})[0])
    print(f"{seconds[1]:.0f} s, which is {seconds[1] / seconds[0]:.2f} times the {seconds[0]:.0f} s of {RELEASE}")


if __name__ == "__main__":
    Benchmark(__doc__, first_run, wheel, from_source, warm_up)
