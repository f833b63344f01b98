"""The ``pbs`` program: its list of commands, its logging, and the exit status for each kind of error."""

import atexit
import gc
import os
import sys
import traceback
from typing import Annotated, Any

import typer

import pbs
from pbs.arguments import python_spelling, set_spelling
from pbs.cli import (
    algos_command,
    bound_command,
    calibrate_command,
    check_command,
    compile_command,
    convert_command,
    fetch_command,
    generate_command,
    report_command,
    solve_command,
    status_command,
    sweep_command,
)
from pbs.cli.flags import INTERRUPTED_STATUS
from pbs.cli.spelling import as_flag
from pbs.cli.terminal_log import log_to_standard_error
from pbs.errors import InfeasibleError, InputError, RunError
from pbs.platform_packages import explain_import_error

_FAILURE_STATUS = 1
_BAD_INPUT_STATUS = 2
# Importing numba creates many objects and little garbage, so the collector runs only after this many allocations.
_GC_THRESHOLD = 100_000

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
    compile_command,
):
    command_name = module.__name__.removeprefix("pbs.cli.").removesuffix("_command")
    app.command(command_name)(module.command)


def _show_version(is_requested: bool) -> None:
    if is_requested:
        print(f"pbs {pbs.__version__}")
        raise typer.Exit


@app.callback(context_settings={"help_option_names": ["--help", "-h"], "max_content_width": 110})
def _root(
    version: Annotated[bool, typer.Option("--version", callback=_show_version, help="Show the version.")] = False,
) -> None:
    """Schedule jobs on parallel batch machines to minimise total weighted tardiness.

    \b
    Examples:
      pbs solve example --machines 3 --capacity 4 --gantt plan.html
      pbs sweep --algos ils,pils --reps 10
    """


def _configure_process() -> None:
    """Set up threads, memory and garbage collection, before the libraries that they affect are imported."""
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    os.environ.setdefault("ARROW_DEFAULT_MEMORY_POOL", "system")  # Arrow's own pool does not return freed memory
    gc.set_threshold(_GC_THRESHOLD)
    atexit.register(gc.freeze)  # a last collection of all objects would only delay the exit


def _configure_output() -> None:
    """Send the log to standard error, and escape any character that the terminal cannot encode."""
    streams: tuple[Any, ...] = sys.stdout, sys.stderr
    for stream in streams:
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors="backslashreplace")
    log_to_standard_error()


def main(arguments: list[str] | None = None) -> None:
    """Run a command and exit with its status. The arguments default to those of the process."""
    _configure_process()
    _configure_output()
    set_spelling(as_flag)
    try:
        # On Windows, typer would expand even a quoted glob. Only the commands that take a list of folders need that.
        app(arguments, prog_name="pbs", windows_expand_args=sys.argv[1:2] in (["report"], ["status"]))
    except (InputError, InfeasibleError, RunError, OSError) as error:
        if hasattr(error, "__notes__"):
            traceback.print_exception(error)
        print(f"Error: {error}", file=sys.stderr)
        sys.exit(_BAD_INPUT_STATUS if isinstance(error, InputError) else _FAILURE_STATUS)
    except ImportError as error:
        explanation = explain_import_error(error)
        if explanation is None:
            raise
        print(f"Error: {explanation}", file=sys.stderr)
        sys.exit(_BAD_INPUT_STATUS)
    except KeyboardInterrupt:
        sys.exit(INTERRUPTED_STATUS)
    finally:
        set_spelling(python_spelling)
