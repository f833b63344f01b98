"""Warm algorithms up: run them on a tiny instance, which compiles their kernels or loads them from the cache.

``pbs compile`` and ``python -m pbs.search.warm_up`` do this for all built-in algorithms.
"""

import contextlib
from collections.abc import Iterable
from functools import cache

import numpy as np

from pbs.core.solution import pack_in_release_order
from pbs.errors import InputError
from pbs.model.instance import Instance
from pbs.model.job import Job
from pbs.search.registry import BOUND, BUILT_IN, DEFAULT, SHOP_DEFAULT, find
from pbs.search.search import Search

_ITERATIONS = 40  # enough to reach every phase of every algorithm
_JOBS = 12

# Everything built in. The defaults come first, so that an interrupted compilation has done what matters most.
ALL_ALGORITHMS = tuple(dict.fromkeys((DEFAULT, SHOP_DEFAULT, BOUND, *BUILT_IN)))


def _small_instance(mixed: bool) -> Instance:
    """Return an instance in which every job is late, so that no search ends early at a cost of 0."""
    jobs = []
    for index in range(_JOBS):
        family = index % 2
        processing_time = 2 + 3 * family
        if mixed:
            processing_time += index
        jobs.append(Job(family=family, processing_time=processing_time, release=index, due=index, weight=1 + index % 5))
    return Instance(jobs, machines=2, capacity=2)


@cache
def warm_up_algorithm(name: str, mixed: bool = False) -> None:
    """Run an algorithm briefly on a tiny instance, once per process.

    A first run spends tens of milliseconds on imports and first calls, which a short time limit cannot spare.
    With ``mixed``, the jobs of a family differ in processing time, for which an algorithm may have other kernels.
    """
    algorithm = find(name)
    run = algorithm.rehearsal
    if mixed and algorithm.rarer_kernels:
        run = algorithm.rarer_kernels
    if run:
        run(Search(_small_instance(mixed), 1, None, _ITERATIONS), algorithm.params())


def warm_up(names: Iterable[str]) -> None:
    """Load every kernel that these algorithms may need, so that a worker never seems to hang while it compiles."""
    # Any search that runs out of time falls back on this kernel.
    instance = _small_instance(mixed=False)
    pack_in_release_order(Search(instance, 1, None, 1).problem, np.arange(len(instance)))
    for name in names:
        # If this node lacks a package that the algorithm needs, the algorithm's runs will report it.
        with contextlib.suppress(InputError):
            warm_up_algorithm(name)
            warm_up_algorithm(name, mixed=True)


if __name__ == "__main__":
    warm_up(ALL_ALGORITHMS)
