"""Compiling kernels. Importing this imports Numba, so method modules import kernels only when run."""

import atexit
import gc
import os
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from functools import cache, cached_property, update_wrapper
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numba.core import event

from shopbound.solvers.engine.budget import CLOCK, OutOfTime
from shopbound.solvers.search import linking, records
from shopbound.solvers.search.caching import HelperCache, MachineCodeCache
from shopbound.solvers.search.claims import AlreadyCompiling, let_another_finish
from shopbound.solvers.search.fingerprints import digest, fingerprint

Function = TypeVar("Function", bound=Callable[..., Any])

# The compiler makes millions of objects. Collecting at Python's pace would take a sixth of its time.
_OBJECTS_BETWEEN_COLLECTIONS = 1_000_000
_IS_INTERPRETED = ContextVar("is_interpreted", default=False)
_IS_BRIEF = ContextVar("is_brief", default=False)


def kernel(function: Function) -> Function:
    """Compiles on first use, releases the GIL, and caches the code wherever a folder can be written."""
    return cast(Function, Kernel(function))


def lean_kernel(function: Function) -> Function:
    """A kernel that makes no arrays. It counts no references, and is inlined into the kernels that call it.

    A call costs more than a small helper does, and hides from the caller's loops what stays the same.
    """
    return cast(Function, Kernel(function, _nrt=False, forceinline=True))


def large_kernel(function: Function) -> Function:
    """As `lean_kernel`, but called: its work dwarfs a call, and each inlined copy would be slow to compile."""
    return cast(Function, Kernel(function, _nrt=False, forceinline=False))


def vector_kernel(function: Function) -> Function:
    """As `lean_kernel`, but optimised before it is inlined too, which vectorises short loops better."""
    return cast(Function, Kernel(function, linking.OptimisingHelperCompiler, _nrt=False, forceinline=True))


@contextmanager
def interpreted() -> Iterator[None]:
    """Within the block this thread runs kernels as plain Python: a hundred times slower, but with no compiling."""
    token = _IS_INTERPRETED.set(True)
    try:
        # Compiled arithmetic wraps around and divides by zero without a word.
        with np.errstate(all="ignore"):
            yield
    finally:
        _IS_INTERPRETED.reset(token)


@contextmanager
def brief_work(is_brief: bool) -> Iterator[None]:
    """Within the block, a kernel that another process is compiling is run as plain Python instead of waited for."""
    token = _IS_BRIEF.set(is_brief)
    try:
        yield
    finally:
        _IS_BRIEF.reset(token)


class Kernel:
    """A function that is compiled in two forms, each only when it is needed.

    The form that other kernels call lacks the code that takes Python's objects apart, which is half of the work. Nor
    does it become machine code by itself: see `linking`.
    """

    def __init__(self, function: Callable[..., Any], compiler: type = linking.HelperCompiler, **options: bool) -> None:
        update_wrapper(self, function)
        self._function, self._helper_compiler = function, compiler
        self._options = {"nogil": True, "error_model": "numpy", "no_cfunc_wrapper": True, **options}

    def __call__(self, *arguments: Any) -> Any:
        if _IS_INTERPRETED.get():
            return self._function(*arguments)
        if numba.config.DISABLE_JIT:
            with interpreted():
                return self._function(*arguments)
        while True:
            try:
                return self._for_python(*arguments)
            except AlreadyCompiling as obstacle:
                if _IS_BRIEF.get():
                    with interpreted():
                        return self._function(*arguments)
                let_another_finish(obstacle)

    @cached_property
    def _for_python(self) -> Any:
        return self._dispatcher(MachineCodeCache, forceinline=False)

    @cached_property
    def _for_kernels(self) -> Any:
        dispatcher = self._dispatcher(HelperCache, no_cpython_wrapper=True, pipeline_class=self._helper_compiler)
        template = dispatcher.get_call_template
        # Numba would compile a callee again for each constant that it is given.
        dispatcher.get_call_template = lambda types, keywords: template(
            tuple(map(numba.types.unliteral, types)), keywords
        )
        return dispatcher

    @property
    def _numba_type_(self) -> Any:
        return numba.types.Dispatcher(self._for_kernels)

    def _dispatcher(self, cache_class: type[HelperCache | MachineCodeCache], **options: Any) -> Any:
        dispatcher = numba.njit(**(self._options | options))(self._function)
        cache_class(self._function, self.stamp).attach_to(dispatcher)
        return dispatcher

    @cached_property
    def stamp(self) -> str:
        """Changes with anything that the compiled code holds: its own, its callees' and their constants."""
        compiler = self._options, self._helper_compiler.__name__, _stamp_of_the_compiler()
        return digest(repr((compiler, fingerprint(self._function, Kernel))))


@cache
def _stamp_of_the_compiler() -> str:
    files = __file__, linking.__file__, records.__file__
    return digest("".join(Path(file).read_text(encoding="utf-8") for file in files))


class _Compiling(event.Listener):  # type: ignore[misc]
    """Stops the clock while one of our kernels compiles. Numba also reports the user's own functions."""

    _depth, _thresholds = 0, gc.get_threshold()

    def on_start(self, compilation: Any) -> None:
        if self._is_ours(compilation):
            CLOCK.pause()
            if not self._depth:
                self._thresholds = gc.get_threshold()
                gc.set_threshold(_OBJECTS_BETWEEN_COLLECTIONS)
            self._depth += 1

    def on_end(self, compilation: Any) -> None:
        if self._is_ours(compilation):
            CLOCK.resume()
            self._depth -= 1
            if not self._depth:
                gc.set_threshold(*self._thresholds)

    @staticmethod
    def _is_ours(compilation: Any) -> bool:
        return str(compilation.data["dispatcher"].py_func.__module__).startswith("shopbound.")


event.register("numba:compile", _Compiling())


class _Exit(event.Listener):  # type: ignore[misc]
    """A run may leave the compiler at work, and inside LLVM it would crash the interpreter as that shuts down."""

    has_begun = False

    def wait(self) -> None:
        self.has_begun = True
        while CLOCK.compiling:
            time.sleep(0.01)

    def on_start(self, compiler_pass: Any) -> None:
        if self.has_begun and CLOCK.compiling and threading.current_thread().daemon:
            raise OutOfTime

    def on_end(self, compiler_pass: Any) -> None:
        pass


event.register("numba:run_pass", _exit := _Exit())
atexit.register(_exit.wait)
# A child of a fork has no compiler thread to wait for.
if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=lambda: atexit.unregister(_exit.wait))
