"""Compile, or load from the cache, the kernels of some algorithms. ``python -m pbs.search.warm_up`` does all."""

import contextlib
from collections.abc import Iterable
from functools import cache

import numpy as np

from pbs.core.solution import pack_in_release_order
from pbs.errors import InputError
from pbs.model.instance import Instance
from pbs.model.job import Job
from pbs.search.registry import BUILT_IN, find
from pbs.search.search import Search

_ITERATIONS = 40  # enough to reach every phase of every algorithm


def _small_instance(mixed: bool) -> Instance:
    """Every job is late, so that no search ends early at a cost of 0."""
    jobs = [
        Job(family=at % 2, processing_time=2 + 3 * (at % 2) + mixed * at, release=at, due=at, weight=1 + at % 5)
        for at in range(12)
    ]
    return Instance(jobs, machines=2, capacity=2)


@cache
def rehearse(name: str, mixed: bool = False) -> None:
    """A first run pays tens of milliseconds for imports and first calls, which a short time limit cannot spare.

    With ``mixed``, the jobs of a family differ in length, for which an algorithm may have other kernels.
    """
    algorithm = find(name)
    if rehearsal := (mixed and algorithm.rarer_kernels) or algorithm.rehearsal:
        rehearsal(Search(_small_instance(mixed), 1, None, _ITERATIONS), algorithm.params())


def warm_up(names: Iterable[str]) -> None:
    """All that any instance may need, so that a worker never seems to hang while it compiles."""
    small = _small_instance(mixed=False)
    pack_in_release_order(Search(small, 1, None, 1).problem, np.arange(len(small)))  # any search that runs out of time
    for name in names:
        with contextlib.suppress(InputError):  # a package that this node lacks: its runs will say so
            rehearse(name)
            rehearse(name, mixed=True)


if __name__ == "__main__":
    warm_up(BUILT_IN)
