"""Limits, starts, faults, Ctrl-C, and solves side by side."""

import os
import sys
from concurrent.futures import ThreadPoolExecutor

import psutil
import pytest

import shopbound as sb
from shopbound.solvers.backends.engines import highs_process
from shopbound.solvers.engine.budget import Budget
from shopbound.solvers.engine.run import Run

HARD = sb.generate("flow-shop", jobs=30, machines=10, seed=1)
POSIX = pytest.mark.skipif(os.name != "posix", reason="needs signals and shell scripts")


@pytest.mark.parametrize("method, solver", [("auto", "highs"), ("cp-sat", "highs"), ("p1", "highs"), ("p1", "cbc")])
@pytest.mark.parametrize("seconds", [0, 0.5])
def test_a_stopped_run_has_a_schedule_and_a_bound(method, solver, seconds, capfd):
    result = sb.solve(HARD, method, solver=solver, time_limit=seconds)
    assert result.status == "feasible" and 0 < result.bound < result.objective == sb.check(HARD, result.schedule)
    assert capfd.readouterr() == ("", "")


def test_a_stopped_solver_reports_its_bound(solver):
    shop = sb.generate("flow-shop", jobs=30, machines=15, density=0)
    result = sb.solve(shop, "positional", solver=solver, time_limit=6, threads=1)
    assert (result.status, result.bound_method) == ("feasible", "positional")
    assert sb.lower_bound(shop, "positional") - 1 <= result.bound < result.objective


def test_a_model_without_time_is_unknown(solver):
    result = sb.solve_model(sb.models.p1(sb.example()), solver, time_limit=0)
    assert (result.status, result.schedule, result.objective) == ("unknown", None, None)


@pytest.mark.parametrize("name", ["joinery", "garage", "bakery", "printers"])
def test_every_method_answers_without_time_and_keeps_its_start(name):
    instance = sb.example(name)
    best = sb.solve(instance)
    for entry in sb.methods(instance):
        if entry.gives_bound:
            assert sb.lower_bound(instance, entry.name, time_limit=0) <= best.objective
        if entry.kind != "bound":
            hurried = sb.solve(instance, entry.name, time_limit=0)
            assert hurried.bound <= best.objective <= hurried.objective
            assert sb.solve(instance, entry.name, time_limit=0, start=best).objective == best.objective


@pytest.mark.parametrize("family", ["release", "unit", "open-shop", "orders"])
def test_a_start_between_whole_times_still_ends_in_a_proof(family):
    instance = sb.generate(family, jobs=7)
    best = sb.solve(instance)
    late = [row._replace(start=row.start + 0.5, end=row.end + 0.5) for row in best.schedule]
    result = sb.solve(instance, start=late)
    assert (result.objective, result.bound) == (best.objective, best.objective)


def test_the_thread_count_can_change(solver):
    assert [sb.solve(sb.example(), "p1", solver=solver, threads=count).bound for count in (1, 2, 3, 1)] == [29] * 4


def test_highs_in_a_child_process_gives_the_same(monkeypatch):
    monkeypatch.setattr(highs_process, "MOST_TERMS_IN_PROCESS", 0)
    before = set(psutil.Process().children())
    assert sb.solve(sb.example(), "p1").bound == sb.solve_model(sb.models.p1(sb.example())).objective == 29
    assert set(psutil.Process().children()) <= before


def test_solves_side_by_side_do_not_disturb_each_other():
    calls = [
        ("joinery", "p1", "highs", 1),
        ("joinery", "p1", "cbc", 2),
        ("garage", "cp-sat", "highs", 2),
        ("bakery", "ordering", "highs", 2),
    ]
    with ThreadPoolExecutor(len(calls) + 1) as pool:
        cut_short = pool.submit(sb.solve, HARD, "p1", time_limit=0.3)
        results = list(
            pool.map(lambda c: sb.solve(sb.example(c[0]), c[1], solver=c[2], threads=c[3], time_limit=120), calls)
        )
    assert [result.bound for result in results] == [sb.solve(sb.example(call[0])).objective for call in calls]
    assert cut_short.result().status == "feasible"


def test_progress_only_improves():
    seen = []
    result = sb.solve(HARD, time_limit=0.7, progress=seen.append)
    objectives = [step.objective for step in seen if step.objective]
    assert objectives == sorted(objectives, reverse=True) and objectives[-1] == result.objective
    assert result.history[-1][1:] == (result.objective, result.bound)


def test_a_bound_above_a_checked_schedule_is_discarded(faults):
    run = Run(sb.example(), Budget(9))
    run.prove(25, "honest")
    run.prove(31, "wrong")
    run.offer(sb.solve(sb.example()).schedule, "search")
    run.prove(29, "wrong")
    assert (run.bound, run.closed) == (25, False) and "discarded" in run.notes[0]
    assert faults.pop().getMessage() == run.notes[0]


def test_auto_goes_on_without_a_back_end(monkeypatch):
    for module in (
        "shopbound.solvers.shops.general.intervals.proving",
        "shopbound.solvers.backends.engines.highs_process",
    ):
        monkeypatch.setitem(sys.modules, module, None)
    result = sb.solve(sb.generate("flow-shop", jobs=10, machines=5, density=0.2, seed=15), time_limit=4, threads=2)
    left_out = {note.split()[0] for note in result.notes}
    assert result.status == "feasible" and left_out >= {"configuration", "cp-sat", "pipeline-search"}
    with pytest.raises(sb.SolverError, match="cannot be loaded"):
        sb.solve(sb.example(), "p1")


@POSIX
def test_a_crash_of_cbc_is_reported(file, monkeypatch):
    program = file("#!/bin/sh\nkill -SEGV $$\n", "cbc")
    program.chmod(0o755)
    monkeypatch.setenv("PATH", str(program.parent), prepend=os.pathsep)
    with pytest.raises(sb.SolverError, match="CBC crashed"):
        sb.solve(sb.example(), "p1", solver="cbc")
    result = sb.solve(sb.generate("orders", jobs=60), solver="cbc", time_limit=6, threads=2)
    assert result.status == "feasible" and "CBC crashed" in result.notes[0]


@POSIX
def test_a_cbc_that_has_to_be_killed_keeps_its_root_bound(file, monkeypatch):
    lines = [
        f"#!{sys.executable} -I",
        "import signal, time",
        "signal.signal(signal.SIGINT, signal.SIG_IGN)",
        "print('Continuous objective value is 20.5 - 0.00 seconds')",
        "time.sleep(600)",
    ]
    program = file("\n".join(lines), "cbc")
    program.chmod(0o755)
    monkeypatch.setenv("PATH", str(program.parent), prepend=os.pathsep)
    assert sb.solve_model(sb.models.p1(sb.example()), "cbc", time_limit=3).bound == pytest.approx(21, abs=0.51)


@pytest.mark.parametrize("method", ["auto", "cp-sat"])
def test_an_interrupt_in_python_returns_the_best_so_far(method):
    def interrupt_once(progress, seen=[]):  # noqa: B006
        if progress.seconds > 0.5 and progress.objective and not seen:
            seen.append(progress)
            raise KeyboardInterrupt

    result = sb.solve(HARD, method, time_limit=None, progress=interrupt_once)
    assert result.status == "feasible" and "Ctrl-C" in result.notes[-1]
