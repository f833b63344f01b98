"""The clock that excludes compilation."""

import multiprocessing
import time

import numba
import pytest

from pbs.core.primitives import stopwatch


def compile_something():
    assert numba.njit(lambda value: value + 1)(1) == 2


def test_the_clock_excludes_compilation():
    excluded_before = time.perf_counter() - stopwatch.now()
    compile_something()
    excluded_after = time.perf_counter() - stopwatch.now()
    assert excluded_after > excluded_before + 1e-3  # Even this small compilation takes more than a millisecond.


@pytest.mark.filterwarnings("ignore:.*fork")
def test_a_forked_process_can_compile():
    """The clock takes a file lock for each compilation, and that must still work after a fork."""
    compile_something()
    child = multiprocessing.get_context("fork").Process(target=compile_something)
    child.start()
    child.join(120)
    assert child.exitcode == 0
