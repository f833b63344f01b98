"""What ``sweep`` and ``calibrate`` share."""

import contextlib
import dataclasses
import logging
import sys
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import typer

from pbs.formats.options import ReadOptions
from pbs.runner.task import Task, read_task
from pbs.suites.selection import Selection, select

log = logging.getLogger("pbs")


def task_of(file: Path | None, **flags: Any) -> Task:
    return (read_task(file) if file else Task()).with_flags(**flags)


def instances_of(task: Task, options: ReadOptions) -> Selection:
    if not task.instances:
        log.info("No --instances given: using demo, a generated suite of six small instances.")
    own: dict[str, Any] = {
        name: getattr(task, name)
        for name in ("machines", "capacity", "shop", "objective")
        if getattr(options, name) is None
    }
    options = dataclasses.replace(options, **own)
    selection = select(task.instances or ["demo"], options, task.sample)
    if options.changes_the_instance:
        selection.suite_of.clear()  # these are no longer the suite's instances
    return selection


@contextlib.contextmanager
def resumable(location: str) -> Iterator[None]:
    try:
        with contextlib.redirect_stdout(sys.stderr):  # Ray reports a dead worker on standard output
            yield
    except KeyboardInterrupt:
        log.warning("Interrupted. The finished runs are stored in %s. To resume, run the same command again.", location)
        raise typer.Exit(130) from None
