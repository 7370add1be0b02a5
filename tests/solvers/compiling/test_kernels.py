import os
import subprocess
import sys
import threading
from collections import namedtuple
from types import ModuleType

import numba
import numpy as np
import pytest

import shopbound as sb
from shopbound.solvers.engine import Budget, Run
from shopbound.solvers.search.compiling import kernel
from shopbound.solvers.search.fingerprints import field_names
from shopbound.solvers.shops.network.calendars import first_ending_after

SOURCE = """
@kernel
def helper(x):
    return x + {in_helper}

@kernel
def outer(x):
    return helper(x) + CONSTANT + settings.LIMIT + TABLE[1] + sum([NESTED for _ in range(2)])
"""


def stamp(in_helper=1, constant=1, limit=1, entry=1, nested=1, unread=1):
    settings = ModuleType("settings")
    settings.LIMIT, settings.UNREAD = limit, unread
    scope = {"kernel": kernel, "settings": settings, "CONSTANT": constant, "NESTED": nested, "__name__": "sample"}
    exec(SOURCE.format(in_helper=in_helper), scope := scope | {"TABLE": np.array([0, entry])})
    return scope["outer"].stamp


@pytest.mark.parametrize("change", ["in_helper", "constant", "limit", "entry", "nested"])
def test_the_cache_key_follows_all_that_a_kernel_reads(change):
    assert stamp() == stamp(unread=2) != stamp(**{change: 2})


def test_the_cache_key_follows_the_fields_of_a_record():
    one, two = (numba.typeof(namedtuple("Pair", names)(1, 2)) for names in ("a b", "b a"))
    assert field_names((one,)) != field_names((two,))


@pytest.mark.skipif(not numba.config.BOUNDSCHECK, reason="for make test-indices")
def test_an_index_out_of_bounds_is_an_error():
    with pytest.raises(IndexError):
        first_ending_after(np.zeros((1, 2), dtype=np.int64), 0, 9, 5)


WITHOUT_JIT = """
import shopbound as sb
from shopbound.solvers.steering.planner import every_kit
for instance in (instance for kit in every_kit() for instance in kit.samples()):
    if len(instance.jobs) <= 60:
        result = sb.solve(instance, work_limit=0.004)
        assert result.bound <= sb.check(instance, result)
"""


def test_every_problem_is_solved_without_the_compiler():
    environment = os.environ | {"NUMBA_DISABLE_JIT": "1"}
    ended = subprocess.run([sys.executable, "-c", WITHOUT_JIT], env=environment, capture_output=True, text=True)
    assert (ended.returncode, ended.stderr) == (0, "")


def test_one_threads_patience_is_not_anothers():
    """The tests' own thread waits for the compiler."""
    runs = [Run(sb.example(), Budget(1))]
    other = threading.Thread(target=lambda: runs.append(Run(sb.example(), Budget(1))))
    other.start()
    other.join()
    runs[0].together(lambda: runs.append(Run(sb.example(), Budget(1))))
    assert [run.is_patient for run in runs] == [True, False, True]


TWO_CALLERS = """
import numpy as np
from shopbound.solvers.search.compiling import kernel, vector_kernel

@vector_kernel
def square(x):
    return x * x

@kernel
def squares(count):
    if count < 0:
        raise ValueError("negative")
    return np.arange(count) * square(count)

@kernel
def total(count):
    return squares(count).sum()

@kernel
def last(count):
    return squares(count)[-1]
"""


def test_a_cached_helper_is_linked_into_a_new_caller(tmp_path):
    (tmp_path / "callers.py").write_text(TWO_CALLERS)

    def printed(expression):
        command = [sys.executable, "-c", f"from callers import *; print({expression})"]
        ended = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)
        return (ended.stdout or ended.stderr).splitlines()[-1]

    assert printed("total(3)") == "27"
    assert printed("last(3), total(3), squares._for_kernels.stats.cache_hits.total()") == "18 27 1"
    assert printed("last(-1)") == "ValueError: negative"
