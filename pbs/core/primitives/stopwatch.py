"""A clock that excludes the time that numba spends compiling, so that compilation does not use up a time limit.

Each thread has its own clock. Importing this module registers two listeners with numba: one measures the compilations,
and the other tells the user about the first.
"""

import contextlib
import logging
import threading
import time
from typing import Any

from numba.core import event

from pbs.core.primitives.kernel_cache import KERNEL_FOLDER
from pbs.locks import locked

log = logging.getLogger("pbs")


class _ThreadState(threading.local):
    """What one thread knows about its compilations."""

    depth = 0  # The nesting depth of numba's compiler lock, which is re-entrant.
    started_at = 0.0  # When the outermost compilation began.
    excluded_seconds = 0.0  # The total time that this thread's clock leaves out.
    cache_lock: contextlib.ExitStack  # Holds the lock on the kernel cache during a compilation.


_thread = _ThreadState()


class _CompileTimer(event.Listener):
    """Adds up the time spent under numba's compiler lock, which also covers loading kernels from the cache."""

    def on_start(self, _: Any) -> None:
        _thread.depth += 1
        if _thread.depth == 1:
            _thread.started_at = time.perf_counter()
            # The file lock lets the first process on a node compile, while the others wait and then load the result.
            # The stack is created anew each time, so that a forked process does not reuse its parent's.
            _thread.cache_lock = contextlib.ExitStack()
            _thread.cache_lock.enter_context(locked(KERNEL_FOLDER / "lock"))

    def on_end(self, _: Any) -> None:
        _thread.depth -= 1
        if _thread.depth == 0:
            _thread.cache_lock.close()
            _thread.excluded_seconds += time.perf_counter() - _thread.started_at


class _CompileNotice(event.Listener):
    """Explains the delay when this process first compiles one of the package's kernels."""

    shown = False
    text = (
        "Compiling the solver, which takes 10 to 40 seconds and does not count as run time. Later runs reuse it. "
        "The command pbs compile does this in advance for every kind of instance."
    )

    def on_start(self, compilation: Any) -> None:
        if not self.shown and compilation.data["dispatcher"].py_func.__module__.startswith("pbs."):
            self.shown = True
            log.warning(self.text)

    def on_end(self, _: Any) -> None:
        """Do nothing. numba requires every listener to have this method."""


event.register("numba:compiler_lock", _CompileTimer())
event.register("numba:compile", _CompileNotice())


def set_compile_notice(text: str) -> None:
    """Replace the message that explains the first compilation."""
    _CompileNotice.text = text


def now() -> float:
    """Return the time in seconds on this thread's clock. Only differences between two readings are meaningful."""
    return time.perf_counter() - _thread.excluded_seconds


def compile_seconds() -> float:
    """Return the total time that this thread's clock has excluded so far."""
    return _thread.excluded_seconds


def exclude_seconds(seconds: float) -> None:
    """Exclude from this thread's clock the time that it spent waiting for another thread's compilation."""
    _thread.excluded_seconds += seconds


def is_compiling() -> bool:
    """Return whether this thread is compiling a kernel or loading one from the cache."""
    return _thread.depth > 0
