"""Kernels take our records of arrays by reference.

Numba passes a named tuple field by field, and an array is seven fields. A network then is some 700 arguments at each
call of each helper, and most of the compiler's work goes into copying them. Here a record that comes from Python is
laid out once, and kernels read the fields that they need through a pointer. They may read a record's fields and pass
it on, but cannot unpack or return it.
"""

from collections.abc import Iterator
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.core.imputils import impl_ret_borrowed
from numba.core.registry import cpu_target
from numba.core.typing.templates import AttributeTemplate
from numba.extending import (
    NativeValue,
    infer_getattr,
    lower_getattr_generic,
    models,
    register_model,
    typeof_impl,
    unbox,
)

from shopbound.solvers.search.fingerprints import digest, field_names

# Smaller records are cheap to copy.
_FEWEST_ARRAYS = 4
_ALIGNMENT = 8
_ANY_POINTER = ir.IntType(8).as_pointer()


class Reference(types.Type):  # type: ignore[misc]
    """A pointer to a record that nothing changes while the kernel runs. The arrays in it may be written."""

    def __init__(self, record: Any) -> None:
        self.record, self.fields, self.types = record, record.fields, record.types
        super().__init__(f"&{record.name}")

    @property
    def key(self) -> Any:
        return self.record

    @property
    def mangling_args(self) -> tuple[str, tuple[Any, ...]]:
        return self.record.instance_class.__name__, (digest(repr((self.name, field_names([self])))),)


def _arrays_in(kind: Any) -> int:
    return sum(map(_arrays_in, kind.types)) if isinstance(kind, types.BaseTuple) else isinstance(kind, types.Array)


def _as_passed(kind: Any) -> Any:
    is_large = isinstance(kind, types.BaseNamedTuple) and _arrays_in(kind) >= _FEWEST_ARRAYS
    return Reference(kind) if is_large else kind


_numbas_type_of = typeof_impl.dispatch(tuple)


@typeof_impl.register(tuple)  # type: ignore[untyped-decorator]
def _type_of(value: tuple[Any, ...], context: Any) -> Any:
    """Other programs' tuples are left as they are. A record within one of ours lies in it, and is no second pointer."""
    kind = _numbas_type_of(value, context)
    if kind is None or not type(value).__module__.startswith("shopbound."):
        return kind
    inline = [member.record if isinstance(member, Reference) else member for member in kind.types]
    return _as_passed(types.BaseTuple.from_types(inline, type(value)))


@register_model(Reference)
class _Pointer(models.PrimitiveModel):  # type: ignore[misc]
    def __init__(self, manager: Any, kind: Reference) -> None:
        super().__init__(manager, kind, _ANY_POINTER)
        self.layout = manager.lookup(kind.record).get_value_type()

    def from_argument(self, builder: Any, pointer: Any) -> Any:
        """Promises LLVM that it may read a field at any time, and need not read it again after writing to an array."""
        pointer.add_attribute("noalias")
        set.add(pointer.attributes, "readonly")  # llvmlite's list of attributes lacks this one.
        pointer.attributes.dereferenceable = cpu_target.target_context.get_abi_sizeof(self.layout)
        pointer.attributes.align = _ALIGNMENT
        return pointer


@infer_getattr
class _Fields(AttributeTemplate):  # type: ignore[misc]
    key = Reference

    def generic_resolve(self, kind: Reference, name: str) -> Any:
        return _as_passed(kind.types[kind.fields.index(name)]) if name in kind.fields else None


@lower_getattr_generic(Reference)  # type: ignore[untyped-decorator]
def _read_field(context: Any, builder: Any, kind: Reference, pointer: Any, name: str) -> Any:
    index = kind.fields.index(name)
    record = builder.bitcast(pointer, context.get_value_type(kind.record).as_pointer())
    member, address = kind.types[index], cgutils.gep_inbounds(builder, record, 0, index)
    if isinstance(_as_passed(member), Reference):
        return builder.bitcast(address, pointer.type)
    return impl_ret_borrowed(context, builder, member, builder.load(address))


@unbox(Reference)  # type: ignore[untyped-decorator]
def _lay_out(kind: Reference, value: Any, unboxer: Any) -> NativeValue:
    """On the stack of the call, field by field."""
    context, builder = unboxer.context, unboxer.builder
    place = cgutils.alloca_once(builder, context.get_value_type(kind.record))
    fields = list(_innermost_fields(unboxer, kind.record, value, place))
    failed = cgutils.false_bit
    for member, item, address in fields:
        native = unboxer.unbox(member, item)
        builder.store(native.value, address)
        failed = builder.or_(failed, native.is_error)

    def let_go() -> None:
        for member, _, address in fields if context.enable_nrt else ():
            context.nrt.decref(builder, member, builder.load(address))

    return NativeValue(builder.bitcast(place, _ANY_POINTER), is_error=failed, cleanup=let_go)


def _innermost_fields(unboxer: Any, record: Any, value: Any, place: Any) -> Iterator[tuple[Any, Any, Any]]:
    """Each with its type, its Python object and its address."""
    for index, member in enumerate(record.types):
        item = unboxer.pyapi.tuple_getitem(value, index)
        address = cgutils.gep_inbounds(unboxer.builder, place, 0, index)
        if isinstance(member, types.BaseTuple):
            yield from _innermost_fields(unboxer, member, item, address)
        else:
            yield member, item, address
