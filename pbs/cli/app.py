"""The ``pbs`` command. Each command imports what it needs when it runs, so that help comes at once."""

import atexit
import gc
import logging
import os
import sys
import traceback
from typing import Annotated, Any

import typer

import pbs
from pbs.arguments import in_python, set_spelling
from pbs.cli import (
    algos_command,
    bound_command,
    calibrate_command,
    check_command,
    convert_command,
    fetch_command,
    generate_command,
    report_command,
    solve_command,
    status_command,
    sweep_command,
)
from pbs.cli.spelling import as_flag
from pbs.errors import InfeasibleError, InputError, RunError

app = typer.Typer(add_completion=False, no_args_is_help=True, rich_markup_mode=None, pretty_exceptions_enable=False)
for module in (
    solve_command,
    check_command,
    bound_command,
    convert_command,
    sweep_command,
    status_command,
    report_command,
    calibrate_command,
    generate_command,
    fetch_command,
    algos_command,
):
    app.command(module.__name__.rpartition(".")[2].removesuffix("_command"))(module.command)


def _show_version(asked: bool) -> None:
    if asked:
        print(f"pbs {pbs.__version__}")
        raise typer.Exit


@app.callback(context_settings={"help_option_names": ["--help", "-h"], "max_content_width": 110})
def _root(
    version: Annotated[bool, typer.Option("--version", callback=_show_version, help="Show the version.")] = False,
) -> None:
    """Batch jobs on parallel machines so that weighted tardiness is least.

    \b
    Examples:
      pbs solve example --machines 3 --capacity 4 --gantt plan.html
      pbs sweep --algos ils,pils --reps 10
    """


class _ToStandardError(logging.Handler):
    """Looks the stream up each time, since a progress bar replaces it."""

    def emit(self, record: logging.LogRecord) -> None:
        print(record.getMessage(), file=sys.stderr)


def main(arguments: list[str] | None = None) -> None:
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    os.environ.setdefault("ARROW_DEFAULT_MEMORY_POOL", "system")  # its own pool holds on to what it has freed
    gc.set_threshold(100_000)  # importing numba makes many objects and little garbage
    atexit.register(gc.freeze)  # and collecting them all on the way out only delays the prompt
    streams: tuple[Any, ...] = sys.stdout, sys.stderr
    for stream in streams:
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors="backslashreplace")
    log = logging.getLogger("pbs")
    log.handlers, log.propagate = [_ToStandardError()], False
    log.setLevel(logging.INFO)
    set_spelling(as_flag)
    try:
        app(arguments, prog_name="pbs")
    except (InputError, InfeasibleError, RunError, OSError) as error:
        if hasattr(error, "__notes__"):
            traceback.print_exception(error)
        print(f"Error: {error}", file=sys.stderr)
        sys.exit(2 if isinstance(error, InputError) else 1)
    except KeyboardInterrupt:
        sys.exit(130)
    finally:
        set_spelling(in_python)
