"""Processes that share a cache, the code that a wheel ships, and the warm-up."""

import json
import os
import random
import shutil
import subprocess
import sys
import threading
import time
from functools import partial

import psutil
import pytest

import shopbound as sb
from shopbound.models.scopes import EVERY_SHOP
from shopbound.solvers.engine import Budget, Run
from shopbound.solvers.engine.budget import CLOCK
from shopbound.solvers.engine.supervisor import supervise
from shopbound.solvers.search.claims import HAS_OTHER_WORK, IS_WARMING_UP, AlreadyCompiling, Claim, let_another_finish
from shopbound.solvers.search.compiling import Kernel, brief_work, kernel
from shopbound.solvers.shops.relaxing.relaxed_run import RelaxedRun
from shopbound.solvers.steering.components import Kit, Share, component
from shopbound.solvers.steering.executor import solve_by_plan
from shopbound.solvers.steering.planner import every_kit
from shopbound.solvers.steering.stopgap import Stopgap
from shopbound.solvers.warming.agenda import Agenda

# Prints a kernel's result, and whether it had to be compiled.
CALL = """
import sys
from pathlib import Path
from numba.core import event
from shopbound.solvers.search import caching, claims
from shopbound.solvers.search.primitives import below, random_state

caching.SHIPPED = Path(sys.argv[1])
exec(sys.argv[2])
with event.install_recorder("numba:compile") as recorder:
    print(below(random_state(1), 1000), bool(recorder.buffer))
"""


@pytest.fixture
def call(tmp_path):
    """In a new process with an empty cache, and with the folder `shipped` in place of the wheel's."""

    def run(before="", **environment):
        shutil.rmtree(tmp_path / "cache", ignore_errors=True)
        environment = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path / "cache")} | environment
        command = [sys.executable, "-c", CALL, tmp_path / "shipped", before]
        ended = subprocess.run(command, env=environment, capture_output=True, text=True)
        assert (ended.returncode, ended.stderr) == (0, "")
        return ended.stdout.split()

    return run


def test_shipped_code_is_taken_where_it_fits_and_else_compiled_again(call, tmp_path):
    value, _ = call(NUMBA_CPU_NAME="generic", NUMBA_CPU_FEATURES="")
    (tmp_path / "shipped").mkdir()
    (file,) = (tmp_path / "cache").rglob("*.python.*.nbc")
    shipped = tmp_path / "shipped" / file.name
    shutil.copy(file, shipped)
    assert call() == [value, "False"]
    assert call("caching.cache_folder = lambda function: None") == [value, "False"]
    for misfit in (
        "claims.IS_WARMING_UP.set(True)",
        "caching.llvmlite.__version__ = '0.1'",
        "caching.sysconfig.get_config_vars()['EXT_SUFFIX'] = '.cp311-win_amd64.pyd'",
    ):
        assert call(misfit) == [value, "True"], misfit
    shipped.write_bytes(shipped.read_bytes()[:-9])
    assert call() == [value, "True"]


@pytest.fixture
def other_process():
    with subprocess.Popen([sys.executable, "-c", "input()"], stdin=subprocess.PIPE) as process:
        yield process
        process.kill()


@pytest.fixture
def claim(tmp_path, other_process):
    """The other process holds it."""
    (path := tmp_path / "kernel.claim").write_text(str(other_process.pid))
    return Claim(path)


def test_a_claim_ends_with_its_process_and_with_age(claim, other_process):
    assert claim.is_held_by_another() and not claim.take()
    os.utime(claim.path, (0, time.time() - 1000))
    assert not claim.is_held_by_another()
    claim.path.touch()
    other_process.kill()
    other_process.wait()
    assert claim.take() and not claim.is_held_by_another()


@pytest.mark.parametrize("content", ["", "none", "-5", "9" * 30, "\u00e9"])
def test_a_damaged_claim_is_nobodys(claim, content):
    claim.path.write_text(content, encoding="utf-8")
    assert claim.take()


def test_a_solve_waits_for_a_claim_and_that_counts_as_compiling(claim):
    waiting = threading.Thread(target=let_another_finish, args=(AlreadyCompiling(claim),))
    waiting.start()
    while not CLOCK.compiling:
        assert waiting.is_alive()
    claim.release()
    waiting.join()
    assert not CLOCK.compiling


@pytest.fixture
def claimed(claim):
    """A kernel that the other process is compiling."""

    def busy(*_):
        raise AlreadyCompiling(claim)

    twice = kernel(lambda x: 2 * x)
    vars(twice)["_for_python"] = busy
    return twice


def test_brief_work_is_interpreted_instead_of_waited_for(claimed):
    with brief_work(True):
        assert claimed(4) == 8


@pytest.mark.parametrize("is_nested", [False, True])
def test_a_timed_run_leaves_out_a_stage_that_would_wait_and_says_so(claimed, is_nested):
    reached = []
    slow = component("slow", "bound", EVERY_SHOP, share=Share(0.5))(lambda run, turn: claimed(1))
    after = component("after", "improve", EVERY_SHOP)(lambda run, turn: reached.append(True))
    kit = Kit(name="", scope=EVERY_SHOP, opening=(), first_worker=(slow,), searches=(after,), workers=lambda _: 1)
    run = Run(sb.example().in_ticks(), Budget(60))
    solving = RelaxedRun(run, run.instance, "nothing", run.budget) if is_nested else run
    run.is_patient = solving.is_patient = False
    stopgap = Stopgap(run, lambda budget: None, lambda: True)
    solve_by_plan(solving, kit)
    assert reached and "was not done in time for slow" in stopgap.finish()[0]


@pytest.mark.parametrize("kit", [kit for kit in every_kit() if list(kit.samples())], ids=lambda kit: kit.name)
def test_stages_that_are_left_out_halfway_make_no_false_claim(kit, claim, claim_seeds, monkeypatch):
    """Any kernel may be the one that another process is at."""
    call = Kernel.__call__

    def sometimes_busy(self, *arguments):
        if HAS_OTHER_WORK.get() and random.Random(f"{seed} {self.__name__}").random() < 0.4:
            raise AlreadyCompiling(claim)
        return call(self, *arguments)

    monkeypatch.setattr(Kernel, "__call__", sometimes_busy)
    for instance in kit.samples():
        runs = []
        for seed in claim_seeds(2):  # noqa: B007
            runs.append(run := Run(instance.in_ticks(), Budget(0.2), threads=2))
            run.is_patient = False
            supervise(partial(solve_by_plan, run), run.budget)
        best = min(run.objective for run in runs)
        assert max(run.bound for run in runs) <= best + 1e-9 * abs(best)


def test_a_warm_up_turns_to_other_work_and_comes_back(claim, claimed):
    token = IS_WARMING_UP.set(True)
    with pytest.raises(AlreadyCompiling) as obstacle:
        claimed(1)
    IS_WARMING_UP.reset(token)
    agenda = Agenda([7, 8])
    agenda.end(agenda.begin_next(), obstacle.value.claim)
    assert [agenda.begin_next(), agenda.begin_next()] == [8, None]
    agenda.end(8, None)
    claim.release()
    assert (len(agenda), agenda.begin_next()) == (1, 7)


SHORT_RUN = "import shopbound as sb; print(sb.solve(sb.generate('orders', jobs=300), time_limit=0.3).notes)"


def _wait_until(is_so):
    for _ in range(6000):
        if found := is_so():
            return found
        time.sleep(0.05)
    pytest.fail("it never came to that")


def test_a_short_run_leaves_a_warm_up_that_ends_with_its_cache(tmp_path):
    environment = os.environ | {"NUMBA_CACHE_DIR": "cache", "SHOPBOUND_BACKGROUND_WARM_UP": ""}
    ended = subprocess.run([sys.executable, "-c", SHORT_RUN], env=environment, cwd=tmp_path, capture_output=True)
    owner = _wait_until(lambda: "".join(path.read_text() for path in tmp_path.rglob("warm-up.claim")))
    warm_up = psutil.Process(int(owner))
    try:
        assert b"in the background" in ended.stdout
        _wait_until(lambda: list(tmp_path.rglob("annealing.anneal.python.*.nbc")))
        warm_up.suspend()
        shutil.rmtree(tmp_path / "cache")
        warm_up.resume()
        _wait_until(lambda: not warm_up.is_running() or warm_up.status() == psutil.STATUS_ZOMBIE)
        assert not list(tmp_path.rglob("tabu.tabu_search.*"))
    finally:
        if warm_up.is_running():
            warm_up.kill()


def test_the_background_warm_up_can_be_switched_off(tmp_path):
    environment = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path), "SHOPBOUND_BACKGROUND_WARM_UP": "0"}
    printed = subprocess.run([sys.executable, "-c", SHORT_RUN], env=environment, capture_output=True).stdout
    assert b"weakened by compiling" in printed and b"background" not in printed


IN_A_POOL = """
import multiprocessing
import shopbound as sb
from shopbound.solvers.warming import steps

first = steps.steps()[:1]
steps.steps = lambda: first
with multiprocessing.get_context("fork").Pool(1) as pool:
    print(pool.apply(sb.warm_up) > 0)
"""


@pytest.mark.skipif(not hasattr(os, "fork"), reason="needs fork")
def test_a_process_that_may_have_no_children_warms_up_by_itself():
    assert subprocess.run([sys.executable, "-c", IN_A_POOL], capture_output=True, text=True).stdout == "True\n"


def test_the_command_ends_quietly():
    ended = subprocess.run([sys.executable, "-m", "shopbound", "warm-up"], capture_output=True, text=True)
    assert (ended.returncode, ended.stderr) == (0, "") and "is compiled" in ended.stdout


CHECK_AFTER_WARM_UP = """
import inspect, json, pkgutil, importlib, shopbound as sb, shopbound.solvers
from shopbound.solvers.search.compiling import Kernel
from shopbound.solvers.warming.steps import steps, take_step

for number in range(len(steps())):
    while take_step(number):  # Another test is compiling that kernel.
        pass
modules = [importlib.import_module(m.name) for m in pkgutil.walk_packages(sb.solvers.__path__, "shopbound.solvers.")]
kernels = {value for module in modules for value in vars(module).values() if isinstance(value, Kernel)}
called = {kernel for kernel in kernels if "_for_python" in vars(kernel)}
left = list(called)
while left:
    function = left.pop().__wrapped__
    names = function.__code__.co_names
    named = [function.__globals__.get(name) for name in names]
    named += [vars(module).get(name) for module in named if inspect.ismodule(module) for name in names]
    callees = {value for value in named if isinstance(value, Kernel)}
    left += callees - called
    called |= callees
print(json.dumps(sorted(kernel.__name__ for kernel in kernels - called)))
"""


def test_the_warm_up_reaches_every_kernel():
    printed = subprocess.run([sys.executable, "-c", CHECK_AFTER_WARM_UP], capture_output=True, check=True).stdout
    assert json.loads(printed) == []
