import multiprocessing
import time

import numba
import pytest

from pbs.core.primitives import stopwatch


def compile_something():
    assert numba.njit(lambda value: value + 1)(1) == 2


def test_the_clock_leaves_out_compilation():
    skipped = time.perf_counter() - stopwatch.now()
    compile_something()
    assert time.perf_counter() - stopwatch.now() > skipped + 1e-3


@pytest.mark.filterwarnings("ignore:.*fork")
def test_a_forked_process_can_compile():
    compile_something()
    child = multiprocessing.get_context("fork").Process(target=compile_something)
    child.start()
    child.join(120)
    assert child.exitcode == 0
