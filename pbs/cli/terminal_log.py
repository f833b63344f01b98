"""Sending the log of pbs to standard error, and remembering its warnings for --json."""

import logging
import sys

_WARNING_PREFIX = "Warning: "


class _StandardErrorHandler(logging.Handler):
    """A log handler that looks up ``sys.stderr`` for each message, because a progress bar replaces that stream."""

    def __init__(self) -> None:
        super().__init__()
        self.warnings: list[str] = []

    def emit(self, record: logging.LogRecord) -> None:
        message = record.getMessage()
        if message.startswith(_WARNING_PREFIX):
            self.warnings.append(message.removeprefix(_WARNING_PREFIX))
        print(message, file=sys.stderr)


def log_to_standard_error() -> None:
    """Send the log to standard error, and to nowhere else."""
    log = logging.getLogger("pbs")
    log.handlers = [_StandardErrorHandler()]
    log.propagate = False
    log.setLevel(logging.INFO)


def warnings_shown() -> list[str]:
    """Return every warning that the command has printed, whichever thread or step it came from."""
    handlers = [handler for handler in logging.getLogger("pbs").handlers if isinstance(handler, _StandardErrorHandler)]
    return [warning for handler in handlers for warning in handler.warnings]
