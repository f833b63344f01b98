"""Progress on standard error, when that is a terminal."""

import contextlib
import math
import sys
from collections.abc import Callable, Iterator


@contextlib.contextmanager
def progress_bar(total: float | None) -> Iterator[Callable[[float, str], None]]:
    """Yields a function of the amount done and a text."""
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
        refresh_per_second=4,
        speed_estimate_period=300,
        redirect_stdout=False,
    ) as bar:
        task = bar.add_task("Starting", total=total)
        yield lambda done, text: bar.update(task, completed=done, description=text)


@contextlib.contextmanager
def search_progress(time_limit: float | None) -> Iterator[Callable[[float, float], None]]:
    with progress_bar(time_limit) as show:
        yield lambda seconds, cost: show(seconds, f"Best cost {cost:,.2f}" if cost < math.inf else "Starting")
