"""Compile, or load from the cache, the kernels of some algorithms. ``python -m pbs.algorithms.warm_up`` does all."""

from collections.abc import Iterable

from pbs.algorithms.execution import Request, execute
from pbs.algorithms.registry import BOUND, BUILT_IN
from pbs.formats.generator import generate

_KERNELS_OF = {"slots": ("slots", "ils"), BOUND: (BOUND, "ils"), "exact": (BOUND, "ils"), "mip": ()}


def warm_up(algorithms: Iterable[str]) -> None:
    """Algorithms from other packages are left out: what they do belongs in a run, where it can be timed out."""
    instance = generate(jobs=12, families=2, machines=2, capacity=2, beta=0.1)
    needed = [own for algorithm in algorithms for own in _KERNELS_OF.get(algorithm, [algorithm])]
    for name in dict.fromkeys(["twd", *needed]):
        if name in (*BUILT_IN, BOUND):
            request = Request(name, 1, None, 40)
            execute(request.new_search(instance), request)


if __name__ == "__main__":
    warm_up(BUILT_IN)
