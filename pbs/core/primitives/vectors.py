"""Vectors of eight numbers, for kernels. Each number has a lane.

These are generic LLVM operations, which become vector instructions on any processor that has them.
"""

import operator
from collections.abc import Callable
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, models, overload, register_model

WIDTH = 8
HALF = WIDTH // 2
Vector = Any  # in annotations: a value that exists only inside compiled code
_CACHE_LINE_BYTES = 64
_I32 = ir.IntType(32)


class _VectorType(types.Type):
    def __init__(self, dtype: Any, width: int = WIDTH) -> None:
        self.dtype = dtype
        self.width = width
        super().__init__(name=f"Vector({dtype}, {width})")


@register_model(_VectorType)
class _VectorModel(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: _VectorType) -> None:
        super().__init__(manager, kind, ir.VectorType(manager.lookup(kind.dtype).get_value_type(), kind.width))


def whole_vectors(count: int) -> int:
    """The least multiple of the width that holds ``count`` numbers."""
    return -(-count // WIDTH) * WIDTH


def aligned_zeros(rows: int, columns: int) -> np.ndarray:
    """A float matrix that begins on a cache line, so that no vector straddles two."""
    spare = np.zeros(rows * columns + WIDTH)
    skip = -spare.ctypes.data % _CACHE_LINE_BYTES // spare.itemsize
    return spare[skip : skip + rows * columns].reshape(rows, columns)


def _shuffle(builder: Any, one: Any, other: Any, places: list[int]) -> Any:
    return builder.shuffle_vector(one, other, ir.Constant(ir.VectorType(_I32, len(places)), places))


def _broadcast(builder: Any, value: Any, width: int = WIDTH) -> Any:
    single = builder.insert_element(ir.Constant(ir.VectorType(value.type, width), None), value, _I32(0))
    return _shuffle(builder, single, single, [0] * width)


def _compare(builder: Any, sign: str, one: Any, other: Any) -> Any:
    whole = isinstance(one.type.element, ir.IntType)
    return builder.icmp_signed(sign, one, other) if whole else builder.fcmp_ordered(sign, one, other)


def _address(context: Any, builder: Any, kind: Any, matrix: Any, row: Any, column: Any) -> Any:
    view = context.make_array(kind)(context, builder, matrix)
    if context.enable_boundscheck:
        last = builder.add(column, column.type(WIDTH - 1))
        cgutils.get_item_pointer(context, builder, kind, view, [row, last], boundscheck=True)
    pointer = cgutils.get_item_pointer(context, builder, kind, view, [row, column])
    return builder.bitcast(pointer, context.get_value_type(_VectorType(kind.dtype)).as_pointer())


@intrinsic
def load(_: Any, matrix: Any, row: Any, column: Any) -> Any:
    """``matrix[row, column : column + 8]``."""

    def build(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.load(_address(context, builder, matrix, *values), align=4)

    return _VectorType(matrix.dtype)(matrix, types.intp, types.intp), build


@intrinsic
def store(_: Any, matrix: Any, row: Any, column: Any, lanes: Any) -> Any:
    """``matrix[row, column : column + 8] = lanes``."""

    def build(context: Any, builder: Any, signature: Any, values: Any) -> None:
        builder.store(values[3], _address(context, builder, matrix, *values[:3]), align=4)

    return types.void(matrix, types.intp, types.intp, _VectorType(matrix.dtype)), build


@intrinsic
def broadcast(_: Any, value: Any) -> Any:
    """One number in every lane."""
    return _VectorType(value)(value), lambda context, builder, signature, values: _broadcast(builder, values[0])


@intrinsic
def first_lane(_: Any, lanes: Any) -> Any:
    """The first lane."""
    return lanes.dtype(lanes), lambda context, builder, signature, values: builder.extract_element(values[0], _I32(0))


@intrinsic
def push_back(_: Any, lanes: Any, value: Any) -> Any:
    """Drop the first lane, and append a value."""

    def build(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return _shuffle(builder, values[0], _broadcast(builder, values[1]), list(range(1, WIDTH + 1)))

    return lanes(lanes, lanes.dtype), build


@intrinsic
def broadcast_half(_: Any, value: Any) -> Any:
    """Half a vector. Some processors take eight cycles to move a lane across the middle of a whole one."""

    def build(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return _broadcast(builder, values[0], HALF)

    return _VectorType(value, HALF)(value), build


@intrinsic
def slide(_: Any, before: Any, half: Any) -> Any:
    """The last lane of ``before``, and all but the last of ``half``."""

    def build(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return _shuffle(builder, values[0], values[1], list(range(HALF - 1, WIDTH - 1)))

    return half(half, half), build


@intrinsic
def join(_: Any, front: Any, back: Any) -> Any:
    """A whole vector from two halves."""

    def build(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return _shuffle(builder, values[0], values[1], list(range(WIDTH)))

    return _VectorType(front.dtype)(front, front), build


def _lanewise(emit: Callable[[Any, Any, Any], Any]) -> Any:
    def combine(_: Any, one: Any, other: Any) -> Any:
        return one(one, one), lambda context, builder, signature, values: emit(builder, *values)

    return intrinsic(combine)


minimum = _lanewise(lambda builder, one, other: builder.select(_compare(builder, "<", one, other), one, other))
maximum = _lanewise(lambda builder, one, other: builder.select(_compare(builder, ">", one, other), one, other))


def _define(symbol: Any, combine: Any) -> None:
    @overload(symbol, jit_options={"forceinline": True})
    def on_vectors(one: Any, other: Any) -> Any:
        def apply(one: Any, other: Any) -> Any:
            return combine(one, other)

        return apply if isinstance(one, _VectorType) and one == other and one.dtype == types.float64 else None


_define(operator.add, _lanewise(lambda builder, one, other: builder.fadd(one, other)))
_define(operator.sub, _lanewise(lambda builder, one, other: builder.fsub(one, other)))
_define(operator.mul, _lanewise(lambda builder, one, other: builder.fmul(one, other)))


@intrinsic
def total(_: Any, lanes: Any) -> Any:
    """The sum of float lanes, in a fixed order."""

    def build(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        sums = values[0]
        for step in (4, 2, 1):
            sums = builder.fadd(sums, _shuffle(builder, sums, sums, [lane ^ step for lane in range(WIDTH)]))
        return builder.extract_element(sums, _I32(0))

    return lanes.dtype(lanes), build


@intrinsic
def equal(_: Any, one: Any, other: Any) -> Any:
    """Whether all lanes are equal."""

    def build(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        differing = builder.bitcast(_compare(builder, "!=", *values), ir.IntType(WIDTH))
        return builder.icmp_unsigned("==", differing, differing.type(0))

    return types.boolean(one, one), build
