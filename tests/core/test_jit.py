"""The kernel cache's list of sources, and binding a kernel's arguments."""

import re
from pathlib import Path

import numba
import numpy as np

import pbs
from pbs.core.primitives.jit import bind_arguments
from pbs.core.primitives.kernel_cache import kernel_sources


def test_the_cache_key_covers_every_file_that_contains_compiled_code():
    sources = Path(pbs.__file__).parent.rglob("*.py")
    compiled = {path for path in sources if re.search(r"^@(\w*kernel|inline|helper)", path.read_text("utf-8"), re.M)}
    assert len(compiled) > 20  # This guards against a pattern that no longer matches anything.
    assert compiled <= set(kernel_sources())


def test_bound_arguments_reach_the_version_that_was_compiled_for_their_types():
    @numba.njit
    def scaled_sum(values, factor):
        return values.sum() * factor

    floats = bind_arguments(scaled_sum, np.array([0.5, 1.0]))
    assert [floats(factor) for factor in (1.0, 2.0)] == [1.5, 3.0]
    # An integer array makes numba compile a second version, which must not be confused with the first.
    integers = bind_arguments(scaled_sum, np.array([1, 2], np.int8))
    assert [integers(factor) for factor in (1.0, 2.0)] == [3.0, 6.0]
    assert floats(4.0) == 6.0
