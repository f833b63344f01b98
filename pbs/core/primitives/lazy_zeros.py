"""Large arrays of which only small parts are ever used."""

import contextlib
import math
import mmap

import numpy as np

_MIN_BYTES = 2**20  # A smaller array is not worth a system call.


def lazy_zeros(shape: tuple[int, ...], dtype: np.dtype) -> np.ndarray:
    """Return an array of zeros that takes up memory only where it is used.

    On Linux, ``np.zeros`` asks for pages of 2 MB, so writing to the beginning of each row can allocate all of it.
    """
    size = math.prod(shape) * dtype.itemsize
    if size < _MIN_BYTES:
        return np.zeros(shape, dtype)
    memory = mmap.mmap(-1, size, access=mmap.ACCESS_COPY)
    if hasattr(mmap, "MADV_NOHUGEPAGE"):
        with contextlib.suppress(OSError):  # A system without huge pages refuses the advice.
            memory.madvise(mmap.MADV_NOHUGEPAGE)
    return np.frombuffer(memory, dtype).reshape(shape)
