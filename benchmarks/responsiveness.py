"""Start-up, time limits, Ctrl-C, hopeless files and large tables, all measured on whole commands. Needs POSIX."""

import json
import os
import random
import subprocess
import sys
import tempfile
import time
import zipfile
from itertools import product
from pathlib import Path
from statistics import median

import numpy as np
from common import Benchmark
from plants import HARD_PLANTS, write_tables

import shopbound as sb

# A cold run would leave a warm-up behind, beside the next measurement.
os.environ["SHOPBOUND_BACKGROUND_WARM_UP"] = "0"
from shopbound.data.limits import WORKBOOK_BYTES

COMMAND = [sys.executable, "-m", "shopbound"]
STOPWATCH = Path(__file__).with_name("stopwatch.py")
RUNS = ("auto", "cp-sat", "p1 --solver highs", "p1 --solver cbc")


def measured(arguments, interrupt_after=0, **environment):
    """Seconds (from the Ctrl-C, if there is one), peak megabytes and exit status."""
    words = map(str, (sys.executable, STOPWATCH, interrupt_after, *arguments))
    return json.loads(subprocess.check_output(list(words), env=os.environ | environment))


def start_up(benchmark):
    with tempfile.TemporaryDirectory() as folder:

        def solving(family, **parameters):
            sb.write(sb.generate(family, **parameters), path := Path(folder, f"{family}-{parameters['jobs']}.json"))
            return [*COMMAND, "solve", path]

        eight = solving("flow-shop", jobs=8, machines=3)
        print(f"first solve of eight jobs, compiling: {measured(eight, NUMBA_CACHE_DIR=folder)[0]:.1f} s")
        commands = {
            "import shopbound": [sys.executable, "-c", "import shopbound"],
            "--help": [*COMMAND, "--help"],
            "bench --help": [*COMMAND, "bench", "--help"],
            **{f"five jobs, {family}": solving(family, jobs=5) for family in ("flow-shop", "open-shop", "orders")},
            "five jobs, flexible-orders": solving("flexible-orders", jobs=5, machines=2, items=2),
            "eight jobs, flow-shop": eight,
        }
        for name, command in commands.items():
            print(f"{name}: {median(measured(command, NUMBA_CACHE_DIR=folder)[0] for _ in range(5)):.2f} s")


def limits(benchmark):
    with tempfile.TemporaryDirectory() as folder:
        instance = sb.generate("flow-shop", jobs=30, machines=10)
        sb.solve(instance, time_limit=1, threads=2)
        sb.write(instance, shop := Path(folder, "shop.json"))
        for run in RUNS:
            solve = [*COMMAND, "solve", shop, "--threads", 2, "--method", *run.split()]
            limited, interrupted = measured([*solve, "--time-limit", 5]), measured(solve, interrupt_after=7)
            assert limited[2] == interrupted[2] == 0
            print(f"{run}: --time-limit 5 ends after {limited[0]:.1f} s; Ctrl-C after {interrupted[0]:.1f} s")


def hard_plants(benchmark):
    """With a limit of 1 s, three times warm and once with nothing compiled. Each plan is then checked."""
    flags = ["--objective", "total-tardiness", "--origin", "2027-03-01", "--unit", "minutes"]
    measured([*COMMAND, "warm-up"])
    for name, tables in HARD_PLANTS.items():
        with tempfile.TemporaryDirectory() as folder, tempfile.TemporaryDirectory() as elsewhere:
            write_tables(Path(folder), tables(random.Random(name)))
            plan = Path(elsewhere, "plan.json")
            solve = [*COMMAND, "solve", folder, *flags, "--time-limit", 1, "--out", plan]
            for state, runs, environment in (("warm", 3, {}), ("cold", 1, {"NUMBA_CACHE_DIR": elsewhere})):
                seconds, megabytes, statuses = zip(*(measured(solve, **environment) for _ in range(runs)))
                assert not any(statuses) and measured([*COMMAND, "check", folder, plan, *flags])[2] == 0
                gap = json.loads(plan.read_text())["gap"]
                print(f"{name}, {state}: {max(seconds):.1f} s and {max(megabytes)} MB; gap {gap:.0%}", flush=True)


def hopeless_files(benchmark):
    contents = {
        "empty": b"",
        "truncated": b"3 2\n1 2\n3",
        "binary": np.random.default_rng(0).bytes(10**6),
        "nan": b"job,saw\nA,nan\n",
        "inf": b'{"jobs": [{"times": [Infinity]}]}',
        "a billion jobs": b"1000000000 2\n1 2\n",
        "nested": b"[" * 100_000 + b"]" * 100_000,
    }
    with tempfile.TemporaryDirectory() as folder:
        for name, content in contents.items():
            (path := Path(folder, "input")).write_bytes(content)
            seconds, megabytes, status = measured([*COMMAND, "solve", path, "--problem", "flow-shop"])
            print(f"{name}: exit {status} after {seconds:.2f} s, {megabytes} MB")


def large_tables(benchmark):
    with tempfile.TemporaryDirectory() as folder:
        shop, plan = Path(folder, "shop.csv"), Path(folder, "plan.csv")
        for jobs in (1000, 10_000, 100_000):
            write = (
                f"import shopbound as sb; shop = sb.generate('flow-shop', jobs={jobs}, density=0); "
                f"sb.write(shop, '{shop}'); sb.write(sb.solve(shop, 'neh', time_limit=0), '{plan}')"
            )
            subprocess.run([sys.executable, "-c", write], check=True)
            seconds, megabytes, status = measured([*COMMAND, "check", shop, plan, "--problem", "flow-shop"])
            print(f"{jobs:,} jobs on 5 machines: exit {status} after {seconds:.2f} s, {megabytes} MB")


def _write_padded_workbook(path, megabytes, kind):
    """A table of jobs, filled up to this unpacked size with rows, with formulas or with nothing but spaces."""
    sb.write(sb.generate("flow-shop", jobs=2, machines=10, density=0), small := path.with_name("small.xlsx"))
    formula = "<f>1+1</f>" if kind == "formulas" else ""
    with zipfile.ZipFile(small) as source, zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as book:
        for name in source.namelist():
            if name != "xl/worksheets/sheet1.xml":
                book.writestr(name, source.read(name))
                continue
            head, tail = source.read(name).split(b"</sheetData>")
            with book.open(name, "w") as sheet:
                size, row = sheet.write(head), 4
                while size < megabytes * 2**20:
                    cells = "".join(f'<c r="{column}{row}">{formula}<v>{row}</v></c>' for column in "ABCDEFGHIJK")
                    size += sheet.write((" " * 2**16 if kind == "spaces" else f'<row r="{row}">{cells}</row>').encode())
                    row += 1
                sheet.write(b"</sheetData>" + tail)


def large_workbooks(benchmark):
    with tempfile.TemporaryDirectory() as folder:
        for megabytes, kind in product((496, (WORKBOOK_BYTES >> 20) - 1), ("rows", "formulas", "spaces")):
            _write_padded_workbook(path := Path(folder, "jobs.xlsx"), megabytes, kind)
            seconds, peak, status = measured([*COMMAND, "convert", path, "--out", Path(folder, "jobs.json")])
            print(f"{megabytes} MB of {kind}: exit {status} after {seconds:.1f} s, {peak} MB", flush=True)


def large_model(benchmark):
    """`solve_model` on P1 at 300 x 10, with a limit of 10 s."""
    import pyomo.environ as pyo

    model = sb.models.p1(sb.generate("flow-shop", jobs=300, machines=10, density=0.02))
    model.rush = pyo.Constraint(expr=model.completion["J5"] <= 3000)
    for solver in ("auto", "auto", "highs", "cbc", "cp-sat"):
        began = time.monotonic()
        result = sb.solve_model(model, solver, time_limit=10, threads=2)
        print(f"{solver}: {result.status} after {time.monotonic() - began:.1f} s", flush=True)


def work_unit(benchmark):
    """How long a unit of work takes on models with a lag for every job, which make the search go back often."""
    import pyomo.environ as pyo

    for family, build in (("flow-shop", sb.models.p1), ("job-shop", sb.models.disjunctive)):
        shop = sb.generate(family, jobs=40, machines=5, density=0)
        model, work = build(shop), dict(zip(shop.jobs, shop.job_work.tolist()))
        first_step = dict(reversed(model.OPERATIONS))
        model.no_wait = pyo.ConstraintList()
        for job, step in first_step.items():
            model.no_wait.add(model.completion[job] - model.start[job, step] <= work[job] + 5)
        print(f"{family}: {sb.solve_model(model, work_limit=3).seconds / 3:.1f} s a unit", flush=True)


if __name__ == "__main__":
    Benchmark(
        __doc__, hopeless_files, large_tables, large_workbooks, large_model, work_unit, start_up, limits, hard_plants
    )
