"""Our own compiler pipeline. These tests notice if a new version of numba no longer works with it."""

import signal
import subprocess
import sys

import numba
import numpy as np
import pytest
from numba.core import types
from numba.core.compiler_machinery import _pass_registry

from pbs.core.primitives import jit
from tests.processes import ROOT

own_pipeline = pytest.mark.skipif(not jit.USES_OWN_PIPELINE, reason="this version of numba uses its own pipeline")


def test_the_pinned_numba_uses_our_pipeline():
    pins = dict(line.split("==") for line in (ROOT / "constraints.txt").read_text().splitlines() if "==" in line)
    major, minor = pins["numba"].split(".")[:2]
    assert (int(major), int(minor)) in jit._PIPELINE_NUMBA_VERSIONS


@own_pipeline
def test_a_helper_is_compiled_once_for_all_literals_and_gets_no_machine_code():
    @jit.helper
    def scaled(value, factor, negate):
        return -value * factor if negate else value * factor

    @numba.njit
    def total(value):
        return scaled(value, 2, True) + scaled(value, 5, negate=False)

    assert total(1.5) == 4.5
    (version,) = scaled.overloads.values()
    assert version.library._compiled_object is None


@own_pipeline
def test_the_passes_that_are_left_out_exist():
    from pbs.core.primitives.pipeline import _UNUSED_PASSES

    assert {step.name() for step in _pass_registry._registry} >= _UNUSED_PASSES


@own_pipeline
def test_the_loops_of_a_kernel_are_not_vectorized():
    def double(values):
        for index in range(len(values)):
            values[index] *= 2

    compiled = jit._jit(double, "KernelPipeline")
    values = np.arange(100.0)
    compiled(values)
    assert values.tolist() == list(range(0, 200, 2))
    assert " x double>" not in compiled.inspect_llvm(compiled.signatures[0])


def test_numba_is_left_as_it_was_after_an_error():
    before = types.BaseFunction.get_call_type
    with pytest.raises(numba.TypingError):
        jit._jit(lambda value: value + "text", "KernelPipeline")(1)
    assert types.BaseFunction.get_call_type is before


def test_an_index_error_in_a_helper_reaches_python():
    read = jit._jit(lambda values: values[3], "HelperPipeline", no_cpython_wrapper=True, boundscheck=True)
    with pytest.raises(IndexError):
        jit._jit(lambda values: read(values), "KernelPipeline")(np.zeros(3))


def test_a_helper_can_print():
    """Without its environment, a helper that prints makes its kernel hang. So this runs in a process of its own."""
    script = """
from pbs.core.primitives import jit
show = jit.helper(lambda value: print("value", value))
jit._jit(lambda value: show(value), "KernelPipeline", nogil=True)(3)
"""
    assert subprocess.check_output([sys.executable, "-c", script], cwd=ROOT, text=True, timeout=120) == "value 3\n"


@own_pipeline
def test_ctrl_c_is_not_lost_while_llvm_delivers_the_machine_code(monkeypatch):
    from pbs.core.primitives.pipeline import _KernelLibrary

    def store_after_ctrl_c(library, code):
        if code is not None:
            signal.raise_signal(signal.SIGINT)
        library.code = code

    attribute = property(lambda library: library.code, store_after_ctrl_c)
    monkeypatch.setattr(_KernelLibrary, "_compiled_object", attribute, raising=False)
    previous_handler = signal.signal(signal.SIGINT, signal.default_int_handler)  # A background job ignores the signal.
    try:
        with pytest.raises(KeyboardInterrupt):
            jit._jit(lambda value: value + 1, "KernelPipeline")(1)
    finally:
        signal.signal(signal.SIGINT, previous_handler)


def test_an_untested_numba_gives_the_same_schedule_with_its_own_pipeline(tmp_path, monkeypatch):
    script = """
import sys
import numba
if sys.argv[1] == "untested":
    numba.version_info = numba.version_info._replace(short=(0, 1000))
import pbs
print(pbs.solve(pbs.generate(jobs=40), "twd").schedule.batches)
print("pbs.core.primitives.pipeline" in sys.modules)
"""
    usual = subprocess.check_output([sys.executable, "-c", script, "usual"], cwd=ROOT, text=True).splitlines()
    monkeypatch.setenv("PBS_CACHE", str(tmp_path))
    untested = subprocess.check_output([sys.executable, "-c", script, "untested"], cwd=ROOT, text=True).splitlines()
    assert untested == [usual[0], "False"]
