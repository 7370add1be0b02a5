import math
import os
import subprocess
import sys
from contextlib import suppress

import pytest
from exact import optimum
from tiny_instances import HOSTILITIES, MAKERS, Numbers

import shopbound as sb
from shopbound.solvers.engine import Budget, OutOfTime, Run
from shopbound.solvers.engine.quick import without_kernels
from shopbound.solvers.engine.results import result_of
from shopbound.solvers.shops.general.first_schedule import Dispatcher


@pytest.mark.parametrize("maker", MAKERS)
def test_what_needs_no_kernels_makes_no_false_claim(maker, claim_seeds, count_cases):
    for seed in claim_seeds(12):
        try:
            instance = MAKERS[maker](Numbers(seed, (None, *HOSTILITIES)[seed % 6]))
        except sb.InputError as error:
            assert "round them" in str(error)
            continue
        run, best = Run(instance.in_ticks(), Budget(5)), optimum(instance)
        without_kernels(run, run.budget, True)
        result = result_of(run, instance, "auto")
        assert (result.status == "infeasible") == (best == math.inf)
        if best < math.inf:
            assert result.bound - 1e-12 * abs(best) <= float(best) <= result.objective + 1e-12 * abs(best)
        count_cases()


@pytest.mark.parametrize("jobs", [50, 5001])
def test_a_shop_with_a_crew_has_a_schedule_before_it_is_dispatched(jobs, monkeypatch):
    """Dispatching as Python takes minutes there. The other thread may have been the first to a bound."""

    def never_ending(*_):
        raise OutOfTime

    monkeypatch.setattr(Dispatcher, "start", never_ending)
    run = Run(sb.generate("job-shop", jobs=jobs, machines=2, crew=1, breaks=2).in_ticks(), Budget(60))
    run.prove(1, "one-machine")
    with suppress(OutOfTime):
        without_kernels(run, run.budget, False)
    assert run.schedule_method == "job-after-job"


@pytest.mark.parametrize("method", ["auto", "h1-fsc"])
def test_a_run_with_an_empty_cache_answers_and_points_to_the_warm_up(method, tmp_path):
    sb.write(shop := sb.generate("flow-shop", jobs=40, machines=5), path := tmp_path / "shop.json")
    script = (
        "import sys, shopbound as sb\n"
        "result = sb.solve(sb.read(sys.argv[1]), sys.argv[2], time_limit=0.2)\n"
        "sb.write(result, sys.argv[1])"
    )
    environment = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path)}
    ended = subprocess.run([sys.executable, "-c", script, path, method], env=environment, capture_output=True)
    result = sb.read_result(path)
    assert (ended.returncode, ended.stderr) == (0, b"")
    assert 0 < result.bound <= sb.check(shop, result)
    assert "weakened by compiling" in result.notes[0] and "shopbound.warm_up()" in result.notes[0]
