"""Compile, or load from the cache, the kernels of some algorithms. ``python -m pbs.algorithms.warm_up`` does all."""

from collections.abc import Iterable
from functools import cache

from pbs.algorithms.execution import Request, execute
from pbs.algorithms.registry import BOUND, BUILT_IN
from pbs.formats.generator import generate

_STAND_INS = {"exact": BOUND, "mip": "twd"}  # the same kernels, without starting HiGHS


@cache
def rehearse(algorithm: str) -> None:
    """A first run pays tens of milliseconds for imports and first calls, which a short time limit cannot spare.

    Algorithms from other packages are left out: what they do belongs in a run, where it can be timed out.
    """
    if algorithm in (*BUILT_IN, BOUND):
        request = Request(_STAND_INS.get(algorithm, algorithm), 1, None, 40)
        execute(request.new_search(generate(jobs=12, families=2, machines=2, capacity=2, beta=0.1)), request)


def warm_up(algorithms: Iterable[str]) -> None:
    """Also what only some instances need, so that a worker never seems to hang while it compiles."""
    for algorithm in ["twd", *algorithms]:
        rehearse(algorithm)
        if algorithm in ("slots", "exact", BOUND):
            rehearse("ils")


if __name__ == "__main__":
    warm_up(BUILT_IN)
