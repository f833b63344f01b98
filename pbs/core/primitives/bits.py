"""Bit masks in 64-bit words, and unsigned indices."""

from typing import Any

from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

from pbs.core.primitives.jit import inline

WORD_BITS = 64


@inline
def lowest_bits(count: int) -> int:
    """A word with its ``count`` lowest bits set: none for 0 or less, and all for 64 or more."""
    return -1 if count >= WORD_BITS else (1 << max(count, 0)) - 1


@intrinsic
def popcount(_: Any, word: Any) -> Any:
    """How many bits are set."""
    return types.int64(types.int64), lambda context, builder, signature, values: builder.ctpop(values[0])


@intrinsic
def trailing_zeros(_: Any, word: Any) -> Any:
    """The place of the lowest bit that is set, in a word that is not 0."""

    def build(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.cttz(values[0], cgutils.true_bit)

    return types.int64(types.int64), build


@intrinsic
def unsigned(_: Any, index: Any) -> Any:
    """An index that is known not to be negative, which spares numba's test for wrapping around."""

    def build(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return values[0]

    return types.uint64(types.int64), build


@inline
def select(condition: bool, if_true: int, if_false: int) -> int:
    """Like ``if_true if condition else if_false``, without a branch: for conditions that no processor can predict."""
    return if_false + condition * (if_true - if_false)
