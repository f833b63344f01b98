"""What ``sweep`` and ``calibrate`` share."""

import contextlib
import logging
import sys
from collections.abc import Iterator

import typer

log = logging.getLogger("pbs")


@contextlib.contextmanager
def resumable(location: str) -> Iterator[None]:
    try:
        with contextlib.redirect_stdout(sys.stderr):  # Ray reports a dead worker on standard output
            yield
    except KeyboardInterrupt:
        log.warning("Interrupted. The finished runs are stored in %s. To resume, run the same command again.", location)
        raise typer.Exit(130) from None
