"""A clock that stands still while numba compiles."""

import contextlib
import logging
import threading
import time
from typing import Any

from numba.core import event

from pbs.core.primitives.kernel_cache import KERNEL_FOLDER
from pbs.locks import locked

log = logging.getLogger("pbs")


class _CompilerTime(event.Listener):
    """Sums the time under numba's compiler lock, which covers loading from the cache too."""

    def __init__(self) -> None:
        self.local = threading.local()

    def on_start(self, _: Any) -> None:
        depth = getattr(self.local, "depth", 0)
        self.local.depth = depth + 1
        if depth == 0:
            self.local.since = time.perf_counter()
            # With this lock, a node's first process compiles and the others load.
            self.local.cache_lock = contextlib.ExitStack()  # a new one each time: none survives a fork
            self.local.cache_lock.enter_context(locked(KERNEL_FOLDER / "lock"))

    def on_end(self, _: Any) -> None:
        self.local.depth -= 1
        if self.local.depth == 0:
            self.local.cache_lock.close()
            self.local.seconds = self.seconds() + time.perf_counter() - self.local.since

    def seconds(self) -> float:
        return getattr(self.local, "seconds", 0.0)


class _CompileNotice(event.Listener):
    said = False

    def on_start(self, compiling: Any) -> None:
        if not self.said and compiling.data["dispatcher"].py_func.__module__.startswith("pbs."):
            self.said = True
            log.warning("Compiling: this happens once for each algorithm, takes about a minute, and is not run time.")

    def on_end(self, _: Any) -> None:
        """Nothing to add when a compilation ends."""


_compiler = _CompilerTime()
event.register("numba:compiler_lock", _compiler)
event.register("numba:compile", _CompileNotice())


def now() -> float:
    """Seconds on a clock that skips this thread's compilations."""
    return time.perf_counter() - _compiler.seconds()


def compile_seconds() -> float:
    """What this thread's clock has skipped so far."""
    return _compiler.seconds()


def skip(seconds: float) -> None:
    """Set this thread's clock back by a time that it waited for another's compilation."""
    _compiler.local.seconds = _compiler.seconds() + seconds


def compiling() -> bool:
    return getattr(_compiler.local, "depth", 0) > 0
