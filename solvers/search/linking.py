"""Compiling a kernel that only other kernels call, into code that is linked and never run by itself.

Numba optimises each function and makes machine code of it, and does both again in every caller, and in their callers.
Here a helper stays in LLVM's intermediate form, so that work is done once, in the kernel that Python calls.
"""

from types import SimpleNamespace
from typing import Any

from llvmlite import binding as llvm
from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Compiler, compile_result


class _Library(JITCodeLibrary):  # type: ignore[misc]
    is_optimised_alone = False

    def _optimize_final_module(self) -> None:
        if self.is_optimised_alone:
            super()._optimize_final_module()

    def _finalize_final_module(self) -> None:
        self._finalize_dynamic_globals()
        self._finalized = True

    def get_pointer_to_function(self, name: str) -> int:
        return 0

    @property
    def codegen(self) -> Any:
        """There is no machine code to hold a pointer to Python's objects, which no helper reads."""
        return SimpleNamespace(set_env=lambda name, environment: None)

    def bitcode(self) -> bytes:
        return bytes(self._final_module.as_bitcode())

    def take_bitcode(self, bitcode: bytes) -> None:
        self._final_module = llvm.parse_bitcode(bitcode)
        self._finalize_final_module()


class HelperCompiler(Compiler):  # type: ignore[misc]
    optimises_alone = False

    def compile_extra(self, function: Any) -> Any:
        self.state.library = _Library(self.state.targetctx.codegen(), function.__qualname__)
        self.state.library.is_optimised_alone = self.optimises_alone
        return super().compile_extra(function)


class OptimisingHelperCompiler(HelperCompiler):
    optimises_alone = True


class HelperPacking:
    """What a helper's cache file holds."""

    def reduce(self, compiled: Any) -> tuple[Any, ...]:
        description = compiled.fndesc
        # Only compiling needs these, and not all of them can be pickled.
        description.typemap = description.calltypes = None
        return compiled.library.bitcode(), description, compiled.environment, compiled.signature

    def rebuild(self, context: Any, payload: tuple[Any, ...]) -> Any:
        bitcode, description, environment, signature = payload
        library = _Library(context.codegen(), description.qualname)
        library.take_bitcode(bitcode)
        return compile_result(
            typing_context=context.typing_context,
            target_context=context,
            entry_point=context.get_executable(library, description, environment),
            library=library,
            fndesc=description,
            environment=environment,
            signature=signature,
            objectmode=False,
            lifted=(),
            reload_init=[],
        )
