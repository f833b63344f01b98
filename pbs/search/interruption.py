"""Ctrl-C ends a search as its time limit would."""

import signal
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from pbs.core.primitives.stopwatch import compiling
from pbs.search.search import Search


@contextmanager
def interruptible(search: Search) -> Iterator[None]:
    """A second Ctrl-C, or one during compilation, does not wait for the algorithm."""

    def on_ctrl_c(*_: Any) -> None:
        impatient, search.interrupted = search.interrupted, True
        if impatient or compiling():
            raise KeyboardInterrupt

    ours = threading.current_thread() is threading.main_thread()
    ours = ours and signal.getsignal(signal.SIGINT) is signal.default_int_handler
    if ours:
        signal.signal(signal.SIGINT, on_ctrl_c)
    try:
        yield
    except KeyboardInterrupt:
        search.interrupted = True
        if search.best is None:
            raise
    finally:
        if ours:
            signal.signal(signal.SIGINT, signal.default_int_handler)
