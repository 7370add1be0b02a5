import json
import threading
import time

import pyomo.environ as pyo
import pytest

import shopbound as sb
from shopbound.solvers.steering.stopgap import NOT_REPEATABLE

CASES = {
    "flow shop": (sb.generate("flow-shop", jobs=40, machines=6), "auto"),
    "open shop": (sb.generate("open-shop", jobs=15, machines=10), "auto"),
    "job shop": (sb.generate("job-shop", jobs=15, machines=12, density=0), "auto"),
    "general": (sb.generate("job-shop", jobs=12, machines=4, families=3, objective="total-tardiness"), "auto"),
    "orders": (sb.generate("orders", jobs=50, machines=5), "auto"),
    "late orders": (sb.generate("late-orders", jobs=100, machines=10), "auto"),
    "flexible orders": (sb.generate("flexible-orders", jobs=15), "auto"),
    "CP-SAT": (sb.generate("flow-shop", jobs=14, machines=5), "cp-sat"),
    "a MILP": (sb.generate("flow-shop", jobs=9, machines=3), "p1"),
}


def outcome(result):
    return result.objective, result.bound, list(result.schedule)


def under_load(call):
    """A busy Python thread takes the GIL, and so delays every step by a different time."""
    done = threading.Event()

    def spin():
        while not done.is_set():
            sum(range(20_000))
            time.sleep(0)

    threading.Thread(target=spin, daemon=True).start()
    try:
        return call()
    finally:
        done.set()


@pytest.mark.parametrize("case", CASES)
def test_a_run_is_repeated_exactly(case):
    instance, method = CASES[case]
    first = sb.solve(instance, method, work_limit=0.25)
    assert not first.notes
    assert outcome(under_load(lambda: sb.solve(instance, method, work_limit=0.25, threads=3))) == outcome(first)


def test_cbc_is_repeated_too():
    runs = [sb.solve(*CASES["a MILP"], solver="cbc", work_limit=0.2) for _ in range(2)]
    assert outcome(runs[0]) == outcome(runs[1])


def test_a_changed_model_is_repeated():
    def solved():
        model = sb.models.p1(sb.generate("flow-shop", jobs=18, machines=4))
        model.rush = pyo.Constraint(expr=model.completion["J3"] <= 200)
        return outcome(sb.solve_model(model, work_limit=0.3))

    assert solved() == under_load(solved)


def test_a_time_limit_that_comes_first_is_noted():
    assert NOT_REPEATABLE in sb.solve(CASES["flow shop"][0], work_limit=1000, time_limit=0.1).notes


def test_the_commands_take_it_and_a_batch_tells_its_runs_apart(cli, tmp_path):
    sb.write(CASES["orders"][0], path := tmp_path / "orders.json")
    printed = json.loads(cli("solve", path, "--work-limit", 0.1, "--json")[1])
    for work in (0.1, 0.05, 0.1):
        assert cli("bench", path, "--work-limit", work, "--workers", 1, "--out", tmp_path / "rows.csv")[0] == 0
    rows = sb.read_batch(tmp_path / "rows.csv").rows
    assert [row["details"]["work_limit"] for row in rows] == [0.1, 0.05]
    assert (rows[0]["objective"], rows[0]["bound"]) == (printed["objective"], printed["bound"])


def test_a_limit_below_zero_is_refused():
    with pytest.raises(sb.InputError, match="work limit"):
        sb.solve(sb.example(), work_limit=-1)
