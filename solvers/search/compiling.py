"""Compiling kernels. Importing this imports Numba, so method modules import kernels only when run."""

import atexit
import hashlib
import os
import pickle
import sys
import threading
import time
import uuid
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from dataclasses import dataclass
from functools import cache, cached_property, update_wrapper
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numba.core import event, serialize
from numba.core.caching import FunctionCache

from shopbound.solvers.engine.budget import CLOCK, OutOfTime
from shopbound.solvers.search import linking
from shopbound.solvers.search.fingerprints import field_names, fingerprint

Function = TypeVar("Function", bound=Callable[..., Any])

_DIGEST_BYTES = 32
_IS_INTERPRETED = ContextVar("is_interpreted", default=False)


def kernel(function: Function) -> Function:
    """Compiles on first use, releases the GIL, and caches the code wherever a folder can be written."""
    return cast(Function, Kernel(function))


def lean_kernel(function: Function) -> Function:
    """A kernel that makes no arrays. It counts no references, and is inlined into the kernels that call it.

    A call would copy each field of every record of arrays that it passes, which costs more than a small helper does.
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
        return self._for_python(*arguments)

    @cached_property
    def _for_python(self) -> Any:
        return self._dispatcher(_Cache)

    @cached_property
    def _for_kernels(self) -> Any:
        dispatcher = self._dispatcher(_HelperCache, no_cpython_wrapper=True, pipeline_class=self._helper_compiler)
        template = dispatcher.get_call_template
        # Numba would compile a callee again for each constant that it is given.
        dispatcher.get_call_template = lambda types, keywords: template(
            tuple(map(numba.types.unliteral, types)), keywords
        )
        return dispatcher

    @property
    def _numba_type_(self) -> Any:
        return numba.types.Dispatcher(self._for_kernels)

    def _dispatcher(self, cache_class: type["_Cache"], **options: Any) -> Any:
        dispatcher = numba.njit(**self._options, **options)(self._function)
        with suppress(RuntimeError):  # No folder can be written.
            cache_class(self._function).attach_to(dispatcher, self.stamp)
        return dispatcher

    @cached_property
    def stamp(self) -> str:
        """Changes with anything that the compiled code holds: its own, its callees' and their constants."""
        compiler = self._options, self._helper_compiler.__name__, _stamp_of_the_compiler()
        return _digest(repr((compiler, fingerprint(self._function, Kernel))))


class _Cache(FunctionCache):  # type: ignore[misc]
    """Numba's cache, in files that say when they are stale or damaged. Either way the kernel is compiled again."""

    caller = "python"

    def attach_to(self, dispatcher: Any, stamp: str) -> None:
        source = Path(dispatcher.py_func.__code__.co_filename)
        self._cache_file = _Files(Path(self.cache_path), f"{source.stem}.{dispatcher.__name__}.{self.caller}", stamp)
        dispatcher._cache = self

    def save_overload(self, signature: Any, compiled: Any) -> None:
        with suppress(OSError):
            super().save_overload(signature, compiled)


class _HelperCache(_Cache):
    caller, _impl_class = "kernel", linking.HelperCaching


@dataclass(frozen=True)
class _Files:
    """A file for each signature, with no index that two processes could race for. It starts with its checksum."""

    folder: Path
    name: str
    stamp: str

    def load(self, key: Any) -> Any:
        with suppress(OSError):
            content = self._path(key).read_bytes()
            if hashlib.sha256(content[_DIGEST_BYTES:]).digest() == content[:_DIGEST_BYTES]:
                return pickle.loads(content[_DIGEST_BYTES:])
        return None

    def save(self, key: Any, compiled: Any) -> None:
        for other in self.folder.glob(f"{self.name}.*.nbc"):
            if self.stamp not in other.name:
                other.unlink(missing_ok=True)
        content, draft = serialize.dumps(compiled), self.folder / f"{uuid.uuid4().hex}.tmp"
        try:
            draft.write_bytes(hashlib.sha256(content).digest() + content)
            draft.replace(self._path(key))
        finally:
            draft.unlink(missing_ok=True)

    def _path(self, key: Any) -> Path:
        signature, processor, *_ = key
        versions = numba.__version__, np.__version__, sys.version
        setting = repr((signature, field_names(signature), processor, versions, bool(numba.config.BOUNDSCHECK)))
        return self.folder / f"{self.name}.{self.stamp}.{_digest(setting)}.nbc"


@cache
def _stamp_of_the_compiler() -> str:
    return _digest("".join(Path(file).read_text(encoding="utf-8") for file in (__file__, linking.__file__)))


def _digest(text: str) -> str:
    return hashlib.sha256(text.encode()).hexdigest()[:12]


class _PauseClock(event.Listener):  # type: ignore[misc]
    """Numba also reports the user's own functions, which are no reason to stop the clock."""

    def on_start(self, compilation: Any) -> None:
        if self._is_ours(compilation):
            CLOCK.pause()

    def on_end(self, compilation: Any) -> None:
        if self._is_ours(compilation):
            CLOCK.resume()

    @staticmethod
    def _is_ours(compilation: Any) -> bool:
        return str(compilation.data["dispatcher"].py_func.__module__).startswith("shopbound.")


event.register("numba:compile", _PauseClock())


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
