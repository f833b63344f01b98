"""What an algorithm declares about itself."""

import subprocess
import sys

import pytest

import pbs
from pbs.search import registry
from tests.processes import ROOT


def test_the_default_budget_is_the_algorithms_own(monkeypatch):
    limits = []

    def run(search, params):
        limits.append(search.time_limit)
        search.submit([[job] for job in range(len(search.instance))])

    algorithm = pbs.Algorithm(run, default_seconds=lambda instance: 1e6 * len(instance))
    monkeypatch.setattr("pbs.algorithms.vns.ALGORITHM", algorithm)
    pbs.solve(pbs.generate(jobs=6), "vns")
    assert limits == [pytest.approx(6e6, rel=1e-3)]


def test_a_missing_extra_is_named_before_any_work(monkeypatch):
    algorithm = pbs.Algorithm(registry.find("twd").run, needs=("exact", "no_such_module"))
    monkeypatch.setattr("pbs.algorithms.vns.ALGORITHM", algorithm)
    with pytest.raises(pbs.InputError, match=r"no_such_module, of the extra exact"):
        pbs.solve(pbs.generate(jobs=6), "vns")


def test_after_the_warm_up_no_kind_of_instance_needs_the_compiler():
    script = """
import pickle
import pbs
from numba.core import event
from pbs.search.warm_up import warm_up
from tests.shop.oracle import random_shop
from tests.support import KINDS, random_instance

warm_up(["slots", "shop"])
with event.install_recorder("numba:compiler_lock") as recorder:  # loading from the cache takes the lock too
    for kind in KINDS:
        pbs.solve(random_instance(1, kind, jobs=40), iterations=400)
    for seed in range(20):
        pbs.solve(random_shop(seed, jobs=20, limits=False), iterations=50)
    used = random_shop(1, jobs=20, limits=False)
    pbs.solve(used, iterations=50)
    buffers = []  # as Ray sends it: its arrays arrive read-only
    sent = pickle.dumps(used, protocol=5, buffer_callback=buffers.append)
    pbs.solve(pickle.loads(sent, buffers=map(bytes, buffers)), iterations=50)
    pbs.solve(pbs.Instance(pbs.generate().jobs, [pbs.Machine(1, downtime=[(9, 20)])], 4), iterations=2000)
print(len(recorder.buffer))
"""
    assert subprocess.check_output([sys.executable, "-c", script], cwd=ROOT, text=True).strip() == "0"


def test_the_warm_up_reaches_every_kernel():
    script = """
import importlib, pkgutil
from numba.core.caching import FunctionCache
import pbs.core
from pbs.search.warm_up import ALL_ALGORITHMS, warm_up

warm_up(ALL_ALGORITHMS)
modules = [importlib.import_module(found.name) for found in pkgutil.walk_packages(pbs.core.__path__, "pbs.core.")]
values = [value for module in modules for value in vars(module).values()]
kernels = [value for value in values if isinstance(getattr(value, "_cache", None), FunctionCache)]
assert len(kernels) > 20
print(*{kernel.__name__ for kernel in kernels if not kernel.overloads})
"""
    assert subprocess.check_output([sys.executable, "-c", script], cwd=ROOT, text=True).split() == []
