"""Ctrl-C ends a search as its time limit would."""

import signal
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from pbs.core.primitives.stopwatch import is_compiling
from pbs.search.search import Search


@contextmanager
def interruptible(search: Search) -> Iterator[None]:
    """Let Ctrl-C end the search. A second Ctrl-C, or one during compilation, does not wait for the algorithm."""

    def on_ctrl_c(*_: Any) -> None:
        is_second = search.interrupted
        search.interrupted = True
        if is_second or is_compiling():
            raise KeyboardInterrupt

    # Only the main thread can handle signals, and a handler that the caller has installed is left alone.
    is_main_thread = threading.current_thread() is threading.main_thread()
    handles_ctrl_c = is_main_thread and signal.getsignal(signal.SIGINT) is signal.default_int_handler
    if handles_ctrl_c:
        signal.signal(signal.SIGINT, on_ctrl_c)
    try:
        yield
    except KeyboardInterrupt:
        search.interrupted = True
        if search.best is None:
            raise
    finally:
        if handles_ctrl_c:
            signal.signal(signal.SIGINT, signal.default_int_handler)
