"""SIMD vectors for kernels. A vector holds eight numbers, each in its own *lane*.

The functions emit generic LLVM operations, which become vector instructions on any processor that has them. Vectors
exist only inside compiled code, where vectors of doubles also support ``+``, ``-`` and ``*``. The module ``bits``
explains how to read an ``@intrinsic`` function.
"""

import operator
from collections.abc import Callable
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, models, overload, register_model

WIDTH = 8  # The number of lanes in a vector.
HALF_WIDTH = WIDTH // 2  # The number of lanes in a half vector.
Vector = Any  # Used in annotations only, since a vector has no Python type.
_CACHE_LINE_BYTES = 64
_MIN_ALIGNMENT_BYTES = 4  # Loads and stores may begin at any element, so they promise LLVM no more than this.
_LANE_INDEX = ir.IntType(32)  # The LLVM type of a lane number.


class _VectorType(types.Type):
    """The numba type of a vector."""

    def __init__(self, dtype: Any, width: int = WIDTH) -> None:
        self.dtype = dtype
        self.width = width
        super().__init__(name=f"Vector({dtype}, {width})")


@register_model(_VectorType)
class _VectorModel(models.PrimitiveModel):
    """Tells numba to represent a ``_VectorType`` as an LLVM vector."""

    def __init__(self, manager: Any, vector_type: _VectorType) -> None:
        lane_type = manager.lookup(vector_type.dtype).get_value_type()
        super().__init__(manager, vector_type, ir.VectorType(lane_type, vector_type.width))


def round_up_to_width(count: int) -> int:
    """Round ``count`` up to a multiple of the vector width."""
    return (count + WIDTH - 1) // WIDTH * WIDTH


def aligned_zeros(rows: int, columns: int) -> np.ndarray:
    """Return a float matrix of zeros that begins on a cache line, so that whole vectors do not straddle two lines."""
    padded = np.zeros(rows * columns + WIDTH)
    bytes_to_next_line = -padded.ctypes.data % _CACHE_LINE_BYTES
    begin = bytes_to_next_line // padded.itemsize
    return padded[begin : begin + rows * columns].reshape(rows, columns)


def _emit_shuffle(builder: Any, left: Any, right: Any, lanes: list[int]) -> Any:
    """Emit a vector of the given lanes, which are numbered through ``left`` and then through ``right``."""
    mask = ir.Constant(ir.VectorType(_LANE_INDEX, len(lanes)), lanes)
    return builder.shuffle_vector(left, right, mask)


def _emit_broadcast(builder: Any, value: Any, width: int = WIDTH) -> Any:
    zeros = ir.Constant(ir.VectorType(value.type, width), None)
    in_first_lane = builder.insert_element(zeros, value, _LANE_INDEX(0))
    return _emit_shuffle(builder, in_first_lane, in_first_lane, [0] * width)


def _emit_comparison(builder: Any, relation: str, left: Any, right: Any) -> Any:
    if isinstance(left.type.element, ir.IntType):
        return builder.icmp_signed(relation, left, right)
    return builder.fcmp_ordered(relation, left, right)


def _emit_address(context: Any, builder: Any, matrix_type: Any, matrix: Any, row: Any, column: Any) -> Any:
    """Emit a pointer to the vector that begins at ``matrix[row, column]``."""
    array = context.make_array(matrix_type)(context, builder, matrix)
    if context.enable_boundscheck:
        last_column = builder.add(column, column.type(WIDTH - 1))
        cgutils.get_item_pointer(context, builder, matrix_type, array, [row, last_column], boundscheck=True)
    pointer = cgutils.get_item_pointer(context, builder, matrix_type, array, [row, column])
    vector_type = context.get_value_type(_VectorType(matrix_type.dtype))
    return builder.bitcast(pointer, vector_type.as_pointer())


@intrinsic
def load(_: Any, matrix: Any, row: Any, column: Any) -> Any:
    """Return ``matrix[row, column : column + 8]`` as a vector."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        address = _emit_address(context, builder, matrix, *arguments)
        return builder.load(address, align=_MIN_ALIGNMENT_BYTES)

    return _VectorType(matrix.dtype)(matrix, types.intp, types.intp), generate


@intrinsic
def store(_: Any, matrix: Any, row: Any, column: Any, vector: Any) -> Any:
    """Write a vector to ``matrix[row, column : column + 8]``."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        address = _emit_address(context, builder, matrix, *arguments[:3])
        builder.store(arguments[3], address, align=_MIN_ALIGNMENT_BYTES)

    return types.void(matrix, types.intp, types.intp, _VectorType(matrix.dtype)), generate


@intrinsic
def broadcast(_: Any, value: Any) -> Any:
    """Return a vector with ``value`` in every lane."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return _emit_broadcast(builder, arguments[0])

    return _VectorType(value)(value), generate


@intrinsic
def first_lane(_: Any, vector: Any) -> Any:
    """Return the number in the first lane."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.extract_element(arguments[0], _LANE_INDEX(0))

    return vector.dtype(vector), generate


@intrinsic
def push_back(_: Any, vector: Any, value: Any) -> Any:
    """Return the vector without its first lane, and with ``value`` appended."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        appended = _emit_broadcast(builder, arguments[1])
        return _emit_shuffle(builder, arguments[0], appended, list(range(1, WIDTH + 1)))

    return vector(vector, vector.dtype), generate


@intrinsic
def broadcast_half(_: Any, value: Any) -> Any:
    """Return a half vector with ``value`` in every lane.

    Half vectors exist because some processors take eight cycles to move a lane across the middle of a whole vector.
    """

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return _emit_broadcast(builder, arguments[0], HALF_WIDTH)

    return _VectorType(value, HALF_WIDTH)(value), generate


@intrinsic
def slide(_: Any, previous: Any, half: Any) -> Any:
    """Return a half vector made of the last lane of ``previous``, followed by all but the last lane of ``half``."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return _emit_shuffle(builder, arguments[0], arguments[1], list(range(HALF_WIDTH - 1, WIDTH - 1)))

    return half(half, half), generate


@intrinsic
def join_halves(_: Any, front: Any, back: Any) -> Any:
    """Return the whole vector that consists of two half vectors."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return _emit_shuffle(builder, arguments[0], arguments[1], list(range(WIDTH)))

    return _VectorType(front.dtype)(front, front), generate


def _lanewise(emit: Callable[[Any, Any, Any], Any]) -> Any:
    """Return an intrinsic that combines two vectors of one type, with the code from ``emit(builder, left, right)``."""

    def combine(_: Any, left: Any, right: Any) -> Any:
        def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
            return emit(builder, *arguments)

        return left(left, left), generate

    return intrinsic(combine)


def _emit_minimum(builder: Any, left: Any, right: Any) -> Any:
    return builder.select(_emit_comparison(builder, "<", left, right), left, right)


def _emit_maximum(builder: Any, left: Any, right: Any) -> Any:
    return builder.select(_emit_comparison(builder, ">", left, right), left, right)


minimum = _lanewise(_emit_minimum)
maximum = _lanewise(_emit_maximum)
add = _lanewise(lambda builder, left, right: builder.fadd(left, right))
subtract = _lanewise(lambda builder, left, right: builder.fsub(left, right))
multiply = _lanewise(lambda builder, left, right: builder.fmul(left, right))


def _overload_operator(python_operator: Any, combine: Any) -> None:
    """Make a binary operator call the intrinsic ``combine`` when both operands are float vectors of one width."""

    @overload(python_operator, jit_options={"forceinline": True})
    def choose_implementation(left: Any, right: Any) -> Any:
        def implementation(left: Any, right: Any) -> Any:
            return combine(left, right)

        are_float_vectors = isinstance(left, _VectorType) and left == right and left.dtype == types.float64
        return implementation if are_float_vectors else None


_overload_operator(operator.add, add)
_overload_operator(operator.sub, subtract)
_overload_operator(operator.mul, multiply)


@intrinsic
def sum_lanes(_: Any, vector: Any) -> Any:
    """Return the sum of a float vector's lanes. The order of the additions is fixed, so the result is reproducible."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        sums = arguments[0]
        for distance in (4, 2, 1):  # Each round adds the lanes in pairs that are this far apart.
            partners = _emit_shuffle(builder, sums, sums, [lane ^ distance for lane in range(WIDTH)])
            sums = builder.fadd(sums, partners)
        return builder.extract_element(sums, _LANE_INDEX(0))

    return vector.dtype(vector), generate


@intrinsic
def all_lanes_equal(_: Any, left: Any, right: Any) -> Any:
    """Return whether two vectors are equal in every lane."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        lane_differs = _emit_comparison(builder, "!=", *arguments)
        mask = builder.bitcast(lane_differs, ir.IntType(WIDTH))
        return builder.icmp_unsigned("==", mask, mask.type(0))

    return types.boolean(left, left), generate


def _emit_larger(builder: Any, left: Any, right: Any) -> Any:
    function_type = ir.FunctionType(left.type, [left.type, left.type])
    name = f"llvm.maxnum.v{left.type.count}{left.type.element.intrinsic_name}"
    function = cgutils.get_or_insert_function(builder.module, function_type, name)
    return builder.call(function, [left, right], fastmath=("nnan", "nsz"))


# The maximum of floats that are not NaN. Use it to update a vector in memory: with `maximum`, LLVM makes that a masked
# store, which takes some processors twenty times as long.
larger = _lanewise(_emit_larger)


@intrinsic
def lanes_above(_: Any, left: Any, right: Any) -> Any:
    """Return a bit mask of the lanes in which ``left`` is greater than ``right``."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        is_above = _emit_comparison(builder, ">", *arguments)
        return builder.zext(builder.bitcast(is_above, ir.IntType(WIDTH)), ir.IntType(64))

    return types.int64(left, left), generate


@intrinsic
def where_above(_: Any, left: Any, right: Any, values: Any) -> Any:
    """Return ``values`` in the lanes in which ``left`` is greater than ``right``, and 0 in the others."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        is_above = _emit_comparison(builder, ">", arguments[0], arguments[1])
        return builder.select(is_above, arguments[2], ir.Constant(arguments[2].type, None))

    return left(left, left, left), generate


@intrinsic
def suffix_maximum(_: Any, vector: Any) -> Any:
    """Return a vector in which each lane holds the maximum of that lane and all later ones."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        result = arguments[0]
        for lanes in ([1, 1, 3, 3, 5, 5, 7, 7], [2, 2, 2, 3, 6, 6, 6, 7], [4, 4, 4, 4, 4, 5, 6, 7]):
            result = _emit_maximum(builder, result, _emit_shuffle(builder, result, result, lanes))
        return result

    return vector(vector), generate


@intrinsic
def smallest_lane(_: Any, vector: Any) -> Any:
    """Return the smallest number in a vector."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        result = arguments[0]
        for distance in (4, 2, 1):
            partners = _emit_shuffle(builder, result, result, [lane ^ distance for lane in range(WIDTH)])
            result = _emit_minimum(builder, result, partners)
        return builder.extract_element(result, _LANE_INDEX(0))

    return vector.dtype(vector), generate
