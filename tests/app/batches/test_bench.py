import json
import os
import socket
import subprocess
import sys
import time
from collections import Counter
from contextlib import ExitStack
from functools import partial

import pandas as pd
import psutil
import pytest
from known import FILES
from samples import TAILLARD

import shopbound as sb

SMALL = {f"shop {seed}": sb.generate("flow-shop", jobs=5, machines=3, seed=seed) for seed in range(2)}
SLOW = [
    "bench",
    "--family",
    "flow-shop",
    "--set",
    "jobs=40",
    "--count",
    "8",
    "--time-limit",
    "0.4",
    "--out",
    "rows.jsonl",
]


def command(arguments, folder):
    return psutil.Popen(
        [sys.executable, "-m", *arguments], cwd=folder, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL
    )


def wait_for_rows(path, count, process):
    while not path.exists() or path.read_text().count("\n") < count:
        assert process.poll() is None
        time.sleep(0.02)


def runs_in(path):
    return Counter((row["instance"], row["status"]) for row in map(json.loads, path.read_text().splitlines()))


EACH_ONCE = Counter({(f"flow-shop jobs=40#{seed}", "feasible"): 1 for seed in range(8)})


def test_rows_summary_and_resuming(tmp_path):
    methods = {"auto": "auto", "cbc": "p1:solver=cbc", "unfit": "lp1", "dies": lambda *_, **__: os._exit(1)}
    settings = {
        "seeds": 2,
        "out": tmp_path / "rows.jsonl",
        "best": {name: sb.solve(shop).objective for name, shop in SMALL.items()},
    }
    batch = sb.bench(dict(list(SMALL.items())[:1]), methods, **settings)
    lines = {line["method"]: line for line in batch.summary()}
    assert [lines[name]["proven"] for name in methods] == [1, 1, 0, 0] and lines["cbc"]["above_best"] == 0
    assert batch.rows[0].keys() >= {"versions", "time_limit", "threads", "seed"}
    assert "died" in batch.rows[-1]["error"] and "not for flow-shop" in batch.rows[4]["error"]
    assert [row["ended"] for row in sb.bench(SMALL, ["auto"], **settings).rows[:2]] == [
        row["ended"] for row in batch.rows[:2]
    ]
    assert len(sb.read_batch(settings["out"])) == 10
    sb.bench({"shop 0": SMALL["shop 1"]}, ["auto"], **settings)
    assert len(sb.read_batch(settings["out"])) == 12


def test_rows_in_csv_resume_too(tmp_path):
    path, instances = tmp_path / "rows.csv", {'Tür, "1"': SMALL["shop 0"]}
    first = sb.bench(instances, ["neh", "lp1"], out=path, workers=1)
    with path.open("a") as journal:
        journal.write("cut,sh")
    assert sb.bench(instances, ["neh", "lp1"], out=path).summary() == first.summary()
    assert pd.read_csv(path)["objective"].tolist()[0] == first.rows[0]["objective"] and len(pd.read_csv(path)) == 2


def test_the_command_writes_tables_and_a_profile(cli, file, tmp_path):
    best = file("file,instance,value\nshops_1.txt,1,10\nshops_1.txt,2,20\n", "best.csv")
    outputs = [part for name in ("t.csv", "t.md", "t.tex") for part in ("--table", tmp_path / name)]
    arguments = [file(TAILLARD * 2, "shops_1.txt"), "--method", "auto", "--method", "neh", "--best", best, *outputs]
    status, out, _ = cli("bench", *arguments, "--profile", tmp_path / "profile.svg")
    assert status == 0 and "72.50%" in out
    assert "above_best" in (tmp_path / "t.csv").read_text() and "| auto | 2 |" in (tmp_path / "t.md").read_text()
    assert r"shops\_1.txt & auto & 2 & 100.0\%" in (tmp_path / "t.tex").read_text()
    assert "neh" in (tmp_path / "profile.svg").read_text()


@pytest.mark.parametrize(
    "settings, message",
    [
        ({"threads": 200}, "cores"),
        ({"methods": ["p11"]}, "no method"),
        ({"methods": ["p1:strong=1"]}, "no option"),
        ({"time_limit": -1}, "time limit"),
    ],
)
def test_a_bad_batch_is_refused_before_it_starts(settings, message):
    with pytest.raises(sb.InputError, match=message):
        sb.bench(SMALL, **settings)


@pytest.mark.parametrize("content", ["my notes", "my\nnotes\n", '{"format": 1, "problem": "orders"}'])
def test_another_file_is_never_taken_for_results(content, file):
    with pytest.raises(sb.InputError, match="not a row"):
        sb.bench(SMALL, out=(path := file(content)))
    assert path.read_text() == content


@pytest.mark.parametrize("name", ["batch.jsonl", "batch.csv"])
def test_format_1_of_the_rows_opens(name):
    assert [line["proven"] for line in sb.read_batch(FILES / "format-1" / name).summary()] == [1, 0]


def test_a_killed_batch_resumes_with_each_run_once(tmp_path):
    batch, rows = command(["shopbound", *SLOW], tmp_path), tmp_path / "rows.jsonl"
    wait_for_rows(rows, 3, batch)
    workers = batch.children()
    batch.kill()
    assert not [
        worker for worker in psutil.wait_procs(workers, timeout=10)[1] if worker.status() != psutil.STATUS_ZOMBIE
    ]
    assert 3 <= runs_in(rows).total() < 8
    with rows.open("a") as journal:
        journal.write('{"format": 1, "instance": "cut sh')
    assert command(["shopbound", *SLOW], tmp_path).wait(300) == 0
    assert runs_in(rows) == EACH_ONCE


def test_a_worker_ends_with_its_parent_where_getppid_does_not_change():
    """As on Windows."""
    parent = psutil.Popen([sys.executable, "-c", "import time; time.sleep(60)"])
    script = f"import os, time; os.getppid = lambda: {parent.pid}; "
    script += "from shopbound.solvers.engine.supervisor import follow_parent; "
    worker = psutil.Popen([sys.executable, "-c", script + f"follow_parent({parent.pid}); time.sleep(60)"])
    parent.kill()
    assert worker.wait(30) == 1 and parent.wait()


def test_a_cluster_that_loses_a_worker_gives_every_row(tmp_path):
    import distributed

    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        port = probe.getsockname()[1]
    address, quiet = (
        f"tcp://127.0.0.1:{port}",
        ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"],
    )
    (elsewhere := tmp_path / "workers").mkdir()
    with ExitStack() as stack:

        def started(arguments, folder):
            process = command(arguments, folder)
            stack.callback(lambda: process.poll() is None and (process.kill(), process.wait()))
            return process

        started(["dask", "scheduler", "--port", str(port), *quiet], elsewhere)
        workers = [
            started(["dask", "worker", address, "--nthreads", "1", "--no-nanny", *quiet], elsewhere) for _ in range(2)
        ]
        with distributed.Client(address, timeout=120, set_as_default=False) as client:
            client.wait_for_workers(2, timeout=120)
        batch = started(["shopbound", *SLOW, "--scheduler", address], tmp_path)
        wait_for_rows(tmp_path / "rows.jsonl", 2, batch)
        workers[0].kill()
        assert batch.wait(300) == 0
    assert runs_in(tmp_path / "rows.jsonl") == EACH_ONCE


def test_a_cluster_without_workers_ends_the_batch_with_its_rows_whole(tmp_path, monkeypatch):
    import distributed

    from shopbound.batches import pools

    monkeypatch.setattr(pools, "_NEXT_WORKER_SECONDS", 0.5)
    rows = tmp_path / "rows.jsonl"
    cluster = distributed.LocalCluster(1, threads_per_worker=1, processes=False, dashboard_address=None)

    def instance(number):
        if number == 8:
            cluster.scale(0)
            while cluster.scheduler.workers:
                time.sleep(0.05)
        return sb.example()

    instances = {str(number): partial(instance, number) for number in range(12)}
    with cluster, pytest.raises(sb.SolverError, match="no worker left"):
        sb.bench(instances, ["neh"], scheduler=cluster.scheduler_address, out=rows)
    assert 4 <= len(sb.read_batch(rows).rows) <= 8
    assert len(sb.bench(dict.fromkeys(instances, sb.example()), ["neh"], workers=1, out=rows).rows) == 12
    assert len(sb.read_batch(rows).rows) == 12


def test_a_name_in_a_csv_of_results_stays_text(tmp_path):
    batch = sb.bench({"=1+1": sb.example()}, ["neh"], workers=1, out=tmp_path / "rows.csv", group=str)
    assert "'=1+1," in batch.table("csv")
    assert (tmp_path / "rows.csv").read_text().splitlines()[1].startswith("'=1+1,")
    assert [row["instance"] for row in sb.read_batch(tmp_path / "rows.csv").rows] == ["=1+1"]
