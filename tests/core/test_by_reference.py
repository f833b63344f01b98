"""Named tuples that kernels pass by reference."""

import sys
from typing import NamedTuple

import numba
import numpy as np
import pytest

from pbs.core.primitives.by_reference import by_reference
from pbs.core.primitives.jit import helper


@by_reference
class Inner(NamedTuple):
    matrix: np.ndarray
    negate: bool


@by_reference
class Outer(NamedTuple):
    values: np.ndarray
    inner: Inner
    offset: float


@helper
def write_row_sums(outer):
    for row in range(len(outer.values)):
        outer.values[row] = outer.offset
        for column in range(outer.inner.matrix.shape[1]):
            outer.values[row] += outer.inner.matrix[row, column]
        if outer.inner.negate:
            outer.values[row] *= -1


@numba.njit
def row_sums(outer):
    write_row_sums(outer)


@pytest.mark.parametrize("negate", [False, True])
def test_every_kind_of_field_is_read_and_arrays_are_shared(negate):
    matrix = np.arange(12).reshape(3, 4)
    # Each of these has another type, and so needs its own compiled version.
    for variant in (matrix, matrix.astype(np.float32), matrix.T, matrix[:, ::2]):
        outer = Outer(np.zeros(len(variant)), Inner(variant, negate), 0.5)
        row_sums(outer)
        expected = variant.sum(axis=1) + 0.5
        assert outer.values.tolist() == (-expected if negate else expected).tolist()


def test_a_function_that_counts_references_neither_leaks_nor_frees_the_arrays():
    @numba.njit
    def corner(outer):
        return outer.inner.matrix[0, 0] + outer.values[0]

    outer = Outer(np.ones(1), Inner(np.ones((1, 1)), False), 0.0)
    corner(outer)
    before = sys.getrefcount(outer.values), sys.getrefcount(outer.inner.matrix)
    corner(outer)
    after = sys.getrefcount(outer.values), sys.getrefcount(outer.inner.matrix)
    assert after == before


def test_an_unknown_field_is_refused():
    with pytest.raises(numba.TypingError, match="Unknown attribute 'vector'"):
        numba.njit(lambda inner: inner.vector)(Inner(np.zeros((1, 1)), False))


def test_a_field_that_numba_cannot_type_is_refused():
    with pytest.raises(numba.TypingError):
        numba.njit(lambda inner: inner.negate)(Inner(object(), False))
