"""Solve a model with HiGHS in a separate process.

During presolve or a large LP, HiGHS responds neither to its time limit nor to Ctrl-C. A process can always be killed.
"""

import contextlib
import math
import pickle
import queue
import subprocess
import sys
import tempfile
import threading
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import IO, Any, NamedTuple

import numpy as np

from pbs.errors import RunError
from pbs.exact.model import Model

# The optional extra of pbs that installs HiGHS, and the module that it provides.
REQUIREMENTS = ("exact", "highspy")
# The default time limit of the MIP algorithms. A proof takes far longer than finding a good schedule.
DEFAULT_SECONDS = 60.0

# The integer options of HiGHS have 32 bits.
_MAX_INTEGER_OPTION = 2**31 - 1
# How long to wait for a report before the time limit is checked again.
_POLL_SECONDS = 0.005


class Report(NamedTuple):
    """One progress message from HiGHS."""

    bound: float  # the dual bound, or -inf if the message has none
    nodes: int  # the branch-and-bound nodes so far, or 0 if the message has no count
    values: np.ndarray | None  # the variables' values in the best solution, if the message has one
    finished: bool


def optimise(
    model: Model, in_time: Callable[[], bool], seed: int, max_nodes: float, warm_start: bool = True, **options: Any
) -> Iterator[Report]:
    """Yield HiGHS's reports until it finishes or ``in_time`` returns False. ``options`` are passed to HiGHS."""
    options = {"mip_rel_gap": 0.0, "random_seed": seed % (_MAX_INTEGER_OPTION + 1), **options}
    if max_nodes < math.inf:
        options["mip_max_nodes"] = int(min(max_nodes, _MAX_INTEGER_OPTION))
    task = (model.arrays(), options, warm_start)
    command = [sys.executable, "-P", str(Path(__file__).with_name("highs_process.py"))]
    reports: queue.SimpleQueue[Report | None] = queue.SimpleQueue()
    with tempfile.TemporaryFile() as error_log:
        process = subprocess.Popen(
            command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, stderr=error_log, start_new_session=True
        )
        threading.Thread(target=_communicate, args=(process, task, reports), daemon=True).start()
        try:
            while in_time():
                try:
                    report = reports.get(timeout=_POLL_SECONDS)
                except queue.Empty:
                    continue
                if report is None:
                    raise _early_exit_error(process.wait(), error_log)
                yield report
                if report.finished:
                    return
        finally:
            process.kill()
            process.wait()  # A child's CPU time counts as ours only once we have waited for it.


def _communicate(process: Any, task: Any, reports: queue.SimpleQueue[Report | None]) -> None:
    """Send the task to the process, and queue its reports. Queue None once its output ends."""
    with contextlib.suppress(EOFError, OSError, pickle.UnpicklingError), process:
        pickle.dump(task, process.stdin, protocol=5)
        process.stdin.flush()
        while True:
            reports.put(Report(*pickle.load(process.stdout)))
    reports.put(None)


def _early_exit_error(exit_status: int, error_log: IO[bytes]) -> RunError:
    """Return the error for a process that ended without a final report. Its last line of output gives the cause."""
    error_log.seek(0)
    output = error_log.read().decode(errors="replace").strip()
    last_line = output.rpartition("\n")[2]
    return RunError(last_line or f"HiGHS ended with the exit status {exit_status}. It may have run out of memory")
