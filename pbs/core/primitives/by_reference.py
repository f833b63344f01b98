"""The decorator ``by_reference``, which makes kernels pass a named tuple of arrays as one pointer.

numba passes a tuple by value, with seven or more words per array. A search's state then takes hundreds of arguments in
every call of a helper, and generating and optimising the code that copies them is a large part of compiling.

The module ``bits`` explains how to read the functions here, which run at compile time.
"""

import hashlib
from typing import Any, TypeVar

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.core.imputils import impl_ret_borrowed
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

TupleClass = TypeVar("TupleClass", bound=type)

_NAME_DIGITS = 16  # The number of hexadecimal digits of a hash that go into a name.


def by_reference(tuple_class: TupleClass) -> TupleClass:
    """Make kernels pass the instances of a named tuple by reference.

    Compiled code can read the fields of such a tuple by name, and pass it on. It cannot unpack it or return it.
    """
    typeof_impl.register(tuple_class)(_type_of)
    return tuple_class


class _Reference(types.Type):
    """The numba type of a named tuple that is passed by reference."""

    def __init__(self, class_name: str, fields: dict[str, Any]) -> None:
        self.fields = fields
        # numba tells types apart by their names. It also copies them into every symbol, so they should be short.
        super().__init__(name=f"{class_name}_{_short_hash(repr(fields))}")


def _type_of(value: Any, context: Any) -> _Reference | None:
    fields = {name: typeof_impl(field, context) for name, field in value._asdict().items()}
    if None in fields.values():
        return None
    return _Reference(type(value).__name__, fields)


@register_model(_Reference)
class _ReferenceModel(models.PrimitiveModel):
    """Tells numba to represent a ``_Reference`` as an untyped pointer."""

    def __init__(self, manager: Any, reference: _Reference) -> None:
        super().__init__(manager, reference, cgutils.voidptr_t)


def _layout(context: Any, reference: _Reference) -> Any:
    """Return the LLVM structure that a reference points to."""
    return ir.LiteralStructType([context.get_value_type(field) for field in reference.fields.values()])


@unbox(_Reference)
def _unbox(reference: _Reference, python_tuple: Any, unboxer: Any) -> Any:
    """Copy the fields to the stack of the function through which Python calls a kernel, and return their address."""
    context = unboxer.context
    builder = unboxer.builder
    structure = cgutils.alloca_once(builder, _layout(context, reference))
    failed = cgutils.false_bit
    unboxed = []
    for index, field_type in enumerate(reference.fields.values()):
        field = unboxer.unbox(field_type, unboxer.pyapi.tuple_getitem(python_tuple, index))
        builder.store(field.value, cgutils.gep_inbounds(builder, structure, 0, index))
        failed = builder.or_(failed, field.is_error)
        unboxed.append((field_type, field))

    def release_fields() -> None:
        for field_type, field in unboxed:
            if field.cleanup:
                field.cleanup()
            if context.enable_nrt:  # Kernels do not count references, but ordinary numba functions do.
                context.nrt.decref(builder, field_type, field.value)

    return NativeValue(builder.bitcast(structure, cgutils.voidptr_t), is_error=failed, cleanup=release_fields)


@infer_getattr
class _FieldTypes(AttributeTemplate):
    """Tells numba the type of each field."""

    key = _Reference

    def generic_resolve(self, reference: _Reference, name: str) -> Any:
        return reference.fields.get(name)


@lower_getattr_generic(_Reference)
def _read_field(context: Any, builder: Any, reference: _Reference, pointer: Any, name: str) -> Any:
    structure = builder.bitcast(pointer, _layout(context, reference).as_pointer())
    address = cgutils.gep_inbounds(builder, structure, 0, list(reference.fields).index(name))
    field = builder.call(_loader(builder.module, address.type), [address])
    return impl_ret_borrowed(context, builder, reference.fields[name], field)


def _loader(module: Any, pointer_type: Any) -> Any:
    """Return the module's function that loads a field of this type. Calling it takes less code than each load would."""
    name = f"pbs.load.{_short_hash(str(pointer_type.pointee))}"
    if name in module.globals:
        return module.globals[name]
    function = ir.Function(module, ir.FunctionType(pointer_type.pointee, [pointer_type]), name)
    function.linkage = "linkonce_odr"
    function.attributes.add("alwaysinline")
    builder = ir.IRBuilder(function.append_basic_block())
    builder.ret(_emit_invariant_load(builder, function.args[0]))
    return function


def _emit_invariant_load(builder: Any, address: Any) -> Any:
    """Load a value that never changes, so that LLVM may keep it in registers while the kernel writes to arrays.

    The promise holds because numba never inlines a kernel into the function that unboxes its arguments. A structure is
    loaded member by member, since LLVM forgets the promise when it splits a load itself.
    """
    value_type = address.type.pointee
    if not isinstance(value_type, ir.Aggregate):
        value = builder.load(address)
        value.set_metadata("invariant.load", builder.module.add_metadata([]))
        return value
    value = ir.Constant(value_type, ir.Undefined)
    for index in range(len(value_type)):
        member = _emit_invariant_load(builder, cgutils.gep_inbounds(builder, address, 0, index))
        value = builder.insert_value(value, member, index)
    return value


def _short_hash(text: str) -> str:
    return hashlib.sha256(text.encode()).hexdigest()[:_NAME_DIGITS]
