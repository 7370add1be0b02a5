"""Records of arrays that kernels take by reference."""

import sys
from collections import namedtuple

import numba
import numpy as np
import pytest

from shopbound.solvers.search.compiling import kernel, large_kernel, lean_kernel
from shopbound.solvers.search.records import Reference

Inner = namedtuple("Inner", "a b c d", module="shopbound.sample")
Outer = namedtuple("Outer", "flag inner pair table scale", module="shopbound.sample")


@pytest.fixture
def record():
    inner = Inner(*(np.arange(4) + 10 * number for number in range(4)))
    return Outer(True, inner, (3, np.ones(2, np.int32)), np.arange(6.0).reshape(2, 3), 0.5)


@large_kernel
def _bump(inner):
    inner.b[0] += 1


@lean_kernel
def _sum_after_bumps(outer):
    before = outer.inner.b[0]
    _bump(outer.inner)
    return before + outer.inner.b[0] + outer.flag + outer.pair[0] + outer.pair[1][1] + outer.table[1, 2] * outer.scale


@kernel
def _tail(outer):
    return outer.inner.d[1:]


def test_fields_are_read_and_a_callees_writes_are_seen(record):
    assert isinstance(numba.typeof(record), Reference)
    assert [_sum_after_bumps(record), _sum_after_bumps(record)] == [28.5, 30.5]
    _bump(record.inner)
    assert record.inner.b[0] == 13


def test_an_array_that_is_returned_stays_alive_and_none_is_leaked(record):
    _tail(record)
    references = [sys.getrefcount(array) for array in record.inner]
    tail = _tail(record)
    assert tail.tolist() == [31, 32, 33]
    assert sys.getrefcount(record.inner.d) > references[3] - 1
    del tail
    assert [sys.getrefcount(array) for array in record.inner] == references


def test_other_programs_tuples_are_left_alone():
    theirs = namedtuple("Theirs", "a b c d")(*(np.arange(2),) * 4)
    assert isinstance(numba.typeof(theirs), numba.types.NamedUniTuple)
