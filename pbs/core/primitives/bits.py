"""Integer operations for hot loops: bit masks in 64-bit words, unsigned indices, and selection without a branch.

An ``@intrinsic`` function runs at compile time. It receives numba's typing context, which kernels do not pass, and the
types of its arguments. It returns its signature and a function that generates the LLVM code.
"""

from typing import Any

from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

from pbs.core.primitives.jit import inline

WORD_BITS = 64  # Bit masks are stored in int64 words.


@inline
def lowest_bits(count: int) -> int:
    """Return a word with its ``count`` lowest bits set: none for 0 or less, and all for 64 or more."""
    if count >= WORD_BITS:
        return -1
    return (1 << max(count, 0)) - 1


@intrinsic
def popcount(_: Any, word: Any) -> Any:
    """Return the number of set bits."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.ctpop(arguments[0])

    return types.int64(types.int64), generate


@intrinsic
def trailing_zeros(_: Any, word: Any) -> Any:
    """Return the index of the lowest set bit. The word must not be 0."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.cttz(arguments[0], cgutils.true_bit)

    return types.int64(types.int64), generate


@intrinsic
def unsigned(_: Any, index: Any) -> Any:
    """Return a non-negative index as an unsigned integer, so that numba omits its test for negative indices."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return arguments[0]

    return types.uint64(types.int64), generate


@inline
def select(condition: bool, if_true: int, if_false: int) -> int:
    """Return ``if_true if condition else if_false`` without a branch. Use it where the condition is unpredictable."""
    return if_false + condition * (if_true - if_false)
