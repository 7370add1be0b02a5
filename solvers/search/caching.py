"""Where compiled kernels are kept: in this machine's cache, and in the folder that a wheel brings.

A file's name says all that its code depends on, and its content starts with a checksum. So a file that is stale,
damaged or made for another system is never loaded, and the kernel is compiled instead. No index is kept that two
processes could race for.
"""

import hashlib
import pickle
import sysconfig
import uuid
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any

import llvmlite
import numba
import numpy as np
from numba.core import serialize
from numba.core.caching import CompileResultCacheImpl, NullCache

from shopbound.solvers.search import claims, linking
from shopbound.solvers.search.fingerprints import digest, field_names

SHIPPED = Path(__file__).with_name("shipped")
# LLVM's name for the processor that every one of a platform can stand in for, and its list of further features.
GENERIC_PROCESSOR = ("generic", "")
_CHECKSUM_BYTES = 32


def cache_folder(function: Callable[..., Any]) -> Path | None:
    """Numba's choice for the function's file. None if no folder can be written."""
    try:
        return Path(CompileResultCacheImpl(function).locator.get_cache_path())
    except RuntimeError:
        return None


class _Cache(NullCache):  # type: ignore[misc]
    """Takes the place of a dispatcher's own cache. It has a file for each signature and processor."""

    caller: str
    packing: Any

    def __init__(self, function: Callable[..., Any], stamp: str) -> None:
        self._folder, self._stamp = cache_folder(function), stamp
        self._name = f"{Path(function.__code__.co_filename).stem}.{function.__name__}.{self.caller}"

    def attach_to(self, dispatcher: Any) -> None:
        dispatcher._cache = self

    def load_overload(self, signature: Any, context: Any) -> Any:
        return self._load(self._own_file(signature, context.codegen()), context)

    def save_overload(self, signature: Any, compiled: Any) -> None:
        file = self._own_file(signature, compiled.codegen)
        # Such code holds addresses that are good in this process alone.
        if file is None or compiled.library.has_dynamic_globals:
            return
        with suppress(OSError):
            for other in file.parent.glob(f"{self._name}.*.nbc"):
                if self._stamp not in other.name:
                    other.unlink(missing_ok=True)
            _write(file, serialize.dumps(self.packing.reduce(compiled)))

    def _own_file(self, signature: Any, codegen: Any) -> Path | None:
        _, *processor = codegen.magic_tuple()
        return self._folder and self._folder / self._file_name(signature, tuple(processor))

    def _file_name(self, signature: Any, processor: tuple[str, ...]) -> str:
        # The suffix of extension modules names the version of Python, the system and the family of processors.
        system = sysconfig.get_config_var("EXT_SUFFIX"), processor
        libraries = numba.__version__, llvmlite.__version__, np.__version__.partition(".")[0]
        setting = signature, field_names(signature), system, libraries, bool(numba.config.BOUNDSCHECK)
        return f"{self._name}.{self._stamp}.{digest(repr(setting))}.nbc"

    def _load(self, file: Path | None, context: Any) -> Any:
        if file is None or (payload := _read(file)) is None:
            return None
        context.refresh()
        return self.packing.rebuild(context, payload)


class HelperCache(_Cache):
    """For the form of a kernel that other kernels call."""

    caller, packing = "kernel", linking.HelperPacking()


class _MachineCodePacking(CompileResultCacheImpl):  # type: ignore[misc]
    def __init__(self) -> None:
        """Numba's would look for a folder, and fail without one."""

    def reduce(self, compiled: Any) -> Any:
        """Without the annotated source, which is large and names the folders of the machine that compiled it."""
        return super().reduce(compiled._replace(type_annotation=None))


class MachineCodeCache(_Cache):
    """For the form that Python calls. This machine's own code comes before the wheel's, since it is faster."""

    caller, packing = "python", _MachineCodePacking()

    def load_overload(self, signature: Any, context: Any) -> Any:
        compiled = super().load_overload(signature, context)
        if compiled is None and not claims.IS_WARMING_UP.get():
            compiled = self._load(SHIPPED / self._file_name(signature, GENERIC_PROCESSOR), context)
        if compiled is None and (file := self._own_file(signature, context.codegen())):
            claim = claims.Claim.on(file)
            if not claim.take() and claim.is_held_by_another():
                raise claims.AlreadyCompiling(claim)
        return compiled

    def save_overload(self, signature: Any, compiled: Any) -> None:
        super().save_overload(signature, compiled)
        if file := self._own_file(signature, compiled.codegen):
            claims.Claim.on(file).release()


def _read(file: Path) -> Any:
    # Unpickling runs the code of other libraries, which may raise anything if their versions have changed.
    with suppress(Exception):
        content = file.read_bytes()
        if hashlib.sha256(content[_CHECKSUM_BYTES:]).digest() == content[:_CHECKSUM_BYTES]:
            return pickle.loads(content[_CHECKSUM_BYTES:])
    return None


def _write(file: Path, content: bytes) -> None:
    draft = file.with_name(f"{uuid.uuid4().hex}.tmp")
    try:
        draft.write_bytes(hashlib.sha256(content).digest() + content)
        draft.replace(file)
    finally:
        draft.unlink(missing_ok=True)
