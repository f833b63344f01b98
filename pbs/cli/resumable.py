"""The handling of Ctrl-C that ``pbs sweep`` and ``pbs calibrate`` share."""

import contextlib
import logging
import sys
from collections.abc import Iterator

import typer

log = logging.getLogger("pbs")

# The conventional exit status after Ctrl-C: 128 plus the number of SIGINT.
_INTERRUPTED_STATUS = 130


@contextlib.contextmanager
def resumable(location: str) -> Iterator[None]:
    """Run a block that stores runs in ``location``. If it is interrupted, tell the user how to resume, and exit."""
    try:
        # Ray reports a dead worker on standard output, which must carry only the command's result.
        with contextlib.redirect_stdout(sys.stderr):
            yield
    except KeyboardInterrupt:
        log.warning("Interrupted. The finished runs are stored in %s. To resume, run the same command again.", location)
        raise typer.Exit(_INTERRUPTED_STATUS) from None
