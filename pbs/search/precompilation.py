"""Compile the kernels of all built-in algorithms into the cache, and report the progress."""

from collections.abc import Callable
from typing import Any, NamedTuple

from numba.core import event

from pbs.core.primitives.jit import KERNELS
from pbs.core.primitives.kernel_cache import KERNEL_FOLDER, KernelFiles
from pbs.errors import RunError
from pbs.search.registry import find
from pbs.search.warm_up import ALL_ALGORITHMS, warm_up


class KernelCounts(NamedTuple):
    """How many kernels are ready to run, and how many of those were not in the cache."""

    ready: int
    compiled: int


class _KernelListener(event.Listener):
    """Calls a function whenever numba releases its compiler lock, as it does after compiling or loading a kernel."""

    def __init__(self, callback: Callable[[], None]) -> None:
        self.callback = callback

    def on_start(self, _: Any) -> None:
        """Do nothing. numba requires every listener to have this method."""

    def on_end(self, _: Any) -> None:
        self.callback()


def precompile(on_progress: Callable[[float, str], None]) -> KernelCounts:
    """Compile every kernel that the cache lacks. Raise ``RunError`` as soon as one cannot be stored.

    ``on_progress`` is called with the share of the kernels that are ready, and the name of the current algorithm.
    """
    for name in ALL_ALGORITHMS:
        find(name)  # Importing an algorithm defines its kernels, so that they can be counted.
    if KERNELS:  # There are none with NUMBA_DISABLE_JIT.
        for name in ALL_ALGORITHMS:
            _precompile_algorithm(name, on_progress)
    return KernelCounts(_count_ready(), sum(bool(kernel.stats.cache_misses) for kernel in KERNELS))


def _precompile_algorithm(name: str, on_progress: Callable[[float, str], None]) -> None:
    listener = _KernelListener(lambda: on_progress(_count_ready() / len(KERNELS), name))
    with event.install_listener("numba:compiler_lock", listener):
        warm_up([name])
    if error := KernelFiles.last_write_error:
        raise RunError(
            f"the compiled solver cannot be stored in {KERNEL_FOLDER}: {error.strerror or error}. "
            "Make room there, or set the environment variable PBS_CACHE to another folder"
        )


def _count_ready() -> int:
    return sum(bool(kernel.overloads) for kernel in KERNELS)
