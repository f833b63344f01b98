"""Progress bars on standard error. They appear only if that is a terminal."""

import contextlib
import math
import sys
from collections.abc import Callable, Iterator

_REFRESHES_PER_SECOND = 4
_SPEED_WINDOW_SECONDS = 300  # the time left is estimated from the progress in this period


@contextlib.contextmanager
def progress_bar(total: float | None) -> Iterator[Callable[[float, str], None]]:
    """Show a progress bar, and yield a function that updates it with the amount done and a text.

    Without a total, only the text is shown.
    """
    if not sys.stderr.isatty():
        yield lambda done, text: None
        return
    from rich.console import Console
    from rich.progress import BarColumn, Progress, TextColumn, TimeRemainingColumn

    columns = [BarColumn(), TimeRemainingColumn(), TextColumn("left")] if total else []
    with Progress(
        TextColumn("{task.description}", markup=False),
        *columns,
        console=Console(stderr=True),
        transient=True,
        refresh_per_second=_REFRESHES_PER_SECOND,
        speed_estimate_period=_SPEED_WINDOW_SECONDS,
        redirect_stdout=False,
    ) as bar:
        task = bar.add_task("Starting", total=total)
        yield lambda done, text: bar.update(task, completed=done, description=text)


@contextlib.contextmanager
def search_progress(time_limit: float | None) -> Iterator[Callable[[float, float], None]]:
    """Show a search's progress, and yield a function that updates it with the run time and the best cost."""
    with progress_bar(time_limit) as update_bar:

        def update(seconds: float, cost: float) -> None:
            text = f"Best cost {cost:,.2f}" if cost < math.inf else "Starting"
            update_bar(seconds, text)

        yield update
