"""Whole commands before anything is compiled."""

import json
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
from common import THREADS, Benchmark, first_word
from families.drawn_shops import mixed
from families.family import Source
from planning import ONE_OF_EACH_FAMILY

import shopbound as sb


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
            seconds, output = python(command, {"NUMBA_CACHE_DIR": folder})
            result = json.loads(output)
            assert result["bound"] <= sb.check(instance, result["schedule"])
            overruns.append(max(0, seconds - 2))
            print(f"{family}: {seconds:.1f} s, objective {result['objective']}, bound {result['bound']}")
    print(f"Mean overrun: {np.mean(overruns):.2f} s")


def cold_cache(benchmark):
    """The mixed shops at 10 s with an empty cache, beside a warm run."""

    def cold(instance, time_limit, threads, seed):
        with tempfile.TemporaryDirectory() as folder:
            sb.write(instance, source := Path(folder, "instance.json"))
            command = ["-m", "shopbound", "solve", source, "--time-limit", time_limit, "--threads", threads]
            python([*command, "--out", Path(folder, "result.json")], {"NUMBA_CACHE_DIR": folder})
            return sb.read_result(Path(folder, "result.json"))

    instances = dict(list(mixed(Source()).items())[:: 1 if benchmark.full else 3])
    benchmark.run("Mixed shops", instances, 10, peers={"empty cache": cold}, group=first_word)


if __name__ == "__main__":
    Benchmark(__doc__, first_run, cold_cache)
