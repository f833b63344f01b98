"""Arrays that take up memory only where they are used."""

import numba
import numpy as np
import psutil
import pytest

from pbs.core.primitives.lazy_zeros import lazy_zeros

RECORD = np.dtype([("row", "u4"), ("end", "f8")], align=True)


@pytest.mark.parametrize("shape", [(2, 3), (300, 1000)])
def test_kernels_cannot_tell_it_from_an_ordinary_array(shape):
    array = lazy_zeros(shape, RECORD)
    ordinary = np.zeros(shape, RECORD)
    assert np.array_equal(array, ordinary)
    assert numba.typeof(array) == numba.typeof(ordinary)


def test_writing_one_column_allocates_little():
    before = psutil.Process().memory_info().rss
    array = lazy_zeros((200, 50_000), RECORD)
    array["end"][:, 0] = 1.0
    assert psutil.Process().memory_info().rss - before < array.nbytes / 10
