"""Faults of the surroundings: the compile cache, other users of Numba, quotas, and odd paths and names."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import shopbound as sb
from shopbound.solvers.backends.engines import highs_process
from shopbound.solvers.backends.engines.cbc import executable
from shopbound.solvers.engine import CLOCK, settings

# Prints NEH's makespan, and whether anything was compiled.
PROGRAM = """
import shopbound as sb
from numba.core import event
with event.install_recorder("numba:compile") as recorder:
    print(sb.solve(sb.generate("flow-shop", jobs=6, density=0), "neh").objective, bool(recorder.buffer))
"""


def test_a_damaged_stale_or_unwritable_cache_is_compiled_again(tmp_path):
    package, cache = tmp_path / "shopbound", tmp_path / "cache"
    for name in ("", "data", "models", "solvers"):
        home = Path((getattr(sb, name) if name else sb).__file__).parent
        shutil.copytree(home, package / name, ignore=shutil.ignore_patterns("__pycache__"), dirs_exist_ok=True)

    def run():
        environment = os.environ | {"PYTHONPATH": str(tmp_path), "NUMBA_CACHE_DIR": str(cache)}
        done = subprocess.run(
            [sys.executable, "-c", PROGRAM], env=environment, cwd=tmp_path, capture_output=True, text=True
        )
        assert (done.returncode, done.stderr) == (0, "")
        return done.stdout.split()

    makespan = str(sb.solve(sb.generate("flow-shop", jobs=6, density=0), "neh").objective)
    assert [run(), run()] == [[makespan, "True"], [makespan, "False"]]
    for number, path in enumerate(cache.rglob("*.nbc")):
        content = path.read_bytes()
        path.write_bytes(content[: len(content) // 2] if number % 2 else content[:200] + bytes(50) + content[250:])
    assert [run(), run()] == [[makespan, "True"], [makespan, "False"]]
    # A callee's file changes, and a folder stands where each new entry would go: even root cannot write that.
    for path in cache.rglob("*.nbc"):
        path.unlink()
        path.mkdir()
    callee = package / "solvers" / "search" / "primitives.py"
    callee.write_text(callee.read_text().replace("HUGE = 2**62", "HUGE = 2**62 - 1"))
    assert run() == [makespan, "True"]


def test_the_clock_runs_while_the_users_own_code_compiles():
    import numba
    from numba.core import event

    import shopbound.solvers.search.compiling  # noqa: F401

    paused = []

    class Watch(event.Listener):
        def on_start(self, _):
            paused.append(CLOCK.compiling)

        on_end = on_start

    with event.install_listener("numba:compile", Watch()):
        assert numba.njit(lambda x: x + 1)(1) == 2
    assert paused == [False, False]


@pytest.mark.skipif(sys.platform != "linux", reason="quotas are Linux's")
def test_a_containers_quota_limits_the_threads(file, monkeypatch):
    quota, exists, opened = file("100000 100000\n", "cpu.max"), os.path.exists, open
    monkeypatch.setattr(os.path, "exists", lambda path: path == "/sys/fs/cgroup/cpu.max" or exists(path))
    monkeypatch.setattr(
        "builtins.open", lambda p, *a, **k: opened(quota if p == "/sys/fs/cgroup/cpu.max" else p, *a, **k)
    )
    assert settings.new_run(sb.example(), "highs", 1, None, 0, {}).threads == 1


@pytest.mark.parametrize("ending", ["mps", "lp"])
def test_cbc_reads_an_export_with_long_names_that_are_not_latin(ending, tmp_path, caplog, capfd):
    names = ["заказ номер один для большого клиента", "订单" * 30, "C"]
    shop = sb.FlowShop([[6, 5], [0, 4], [2, 3]], [(0, 1)], jobs=names, machines=["πριόνι", "покраска"])
    sb.export(shop, path := tmp_path / f"model.{ending}", "p1")
    assert not caplog.records and capfd.readouterr() == ("", "")
    log = subprocess.run([executable(), path, "-solve"], capture_output=True, text=True, check=True).stdout
    assert float(log.partition("Objective value:")[2].split()[0]) == sb.solve(shop).objective


@pytest.mark.parametrize(
    "instance", [sb.example(name) for name in ("joinery", "garage", "bakery", "printers")], ids=repr
)
def test_no_export_prints_a_warning(instance, tmp_path, caplog, capfd, recwarn):
    for entry in sb.methods(instance):
        if entry.build and entry.name != "time-indexed":
            sb.export(instance, tmp_path / "model.lp", entry.name)
    assert not caplog.records and not recwarn.list and capfd.readouterr() == ("", "")


def test_a_path_object_in_sys_path(monkeypatch, tmp_path):
    monkeypatch.setattr(sys, "path", [*sys.path, tmp_path])
    monkeypatch.setattr(highs_process, "MOST_TERMS_IN_PROCESS", 0)
    assert sb.solve(sb.example(), "p1").bound == 29


@pytest.mark.parametrize("name", ["rows.jsonl", "rows.csv"])
def test_a_batch_without_a_limit_resumes_from_a_file_with_a_byte_order_mark(name, tmp_path):
    path = tmp_path / name
    rows = sb.bench([sb.example()], time_limit=None, workers=1, out=path).rows
    path.write_bytes(b"\xef\xbb\xbf" + path.read_bytes())
    assert rows[0]["objective"] == 29 and len(sb.read_batch(path)) == 1
    assert sb.bench([sb.example()], time_limit=None, workers=1, out=path).rows[0]["ended"] == rows[0]["ended"]


def test_check_names_the_row_as_the_sheet_numbers_it(file):
    plan = sb.read_schedule(file("Plan for Monday\n\njob,machine,start,end\nJ1,M1,0,3\nJ9,M1,3,4\n"))
    assert sb.violations(sb.FlowShop([[3]]), plan)[0].message.startswith("row 5 names job 'J9'")
