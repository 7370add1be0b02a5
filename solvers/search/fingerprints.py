"""All that compiling bakes into a kernel, as text: its code, and every value that the code names."""

import dis
import hashlib
from collections.abc import Iterator
from types import CodeType, FunctionType, ModuleType
from typing import Any

import numpy as np


def digest(text: str) -> str:
    return hashlib.sha256(text.encode()).hexdigest()[:12]


def fingerprint(value: Any, kernel_class: type) -> str:
    """A callee of `kernel_class` stands for itself by its `stamp`. Where a value was imported from plays no part."""
    if isinstance(value, kernel_class):
        return str(value.stamp)  # type: ignore[attr-defined]
    if hasattr(value, "_defn"):  # It is compiled as an instruction of its own.
        return fingerprint(value._defn, kernel_class)
    if isinstance(value, FunctionType) and not value.__module__.startswith(("numpy", "numba")):
        held = [cell.cell_contents for cell in value.__closure__ or ()]
        named = list(_globals_read(value.__code__, value.__globals__))
        return fingerprint((value.__code__, value.__defaults__, held, named), kernel_class)
    if isinstance(value, CodeType):
        return fingerprint((value.co_code, value.co_names, value.co_varnames, value.co_consts), kernel_class)
    if isinstance(value, tuple | list):
        return repr([getattr(value, "_fields", ()), *(fingerprint(entry, kernel_class) for entry in value)])
    if isinstance(value, frozenset):
        return repr(sorted(map(repr, value)))
    if isinstance(value, np.ndarray):
        return repr((value.dtype, value.shape, value.tobytes()))
    if hasattr(value, "__name__"):
        return repr((value.__name__, getattr(value, "_fields", ())))
    return repr(value)


def _globals_read(code: CodeType, scope: dict[str, Any]) -> Iterator[Any]:
    """Also what is read through a module or a class, as in `limits.JOBS`."""
    owner = None
    for instruction in dis.get_instructions(code):
        if instruction.opname == "LOAD_GLOBAL":
            owner = scope.get(instruction.argval)
            yield owner
        elif instruction.opname in ("LOAD_ATTR", "LOAD_METHOD") and isinstance(owner, ModuleType | type):
            owner = getattr(owner, instruction.argval, None)
            yield owner
        elif instruction.opname != "EXTENDED_ARG":
            owner = None
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _globals_read(constant, scope)


def field_names(types: Any) -> list[Any]:
    """Of the records among a kernel's arguments. Numba's name for a record's type leaves them out."""
    members = getattr(types, "args", types)
    return [(kind.fields, field_names(kind.types)) for kind in members if isinstance(getattr(kind, "fields", 0), tuple)]
